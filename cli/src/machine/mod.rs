//! `cbmlc machine`: lists, shows, imports and checks profiles.

mod import;

use std::path::PathBuf;

use cbml_compiler::machine::Machine;
use cbml_stdlib::machines;

use crate::failure::{Failure, Outcome};
use crate::input::read_profile;
use crate::output;
use crate::report::Reporter;

#[derive(clap::Subcommand)]
pub enum Command {
    /// List the built-in machines
    List,
    /// Print a profile, and the values that it leaves to another
    Show {
        /// A built-in machine, a profile, or a Klipper configuration
        #[arg(value_name = "NAME|FILE", default_value = "default")]
        machine: PathBuf,
        #[command(flatten)]
        reporter: Reporter,
    },
    /// Make a profile from a sliced file or a Klipper configuration
    Import(import::Args),
    /// Say whether `run` may drive the board of a Klipper configuration
    Check {
        /// A Klipper configuration, or a profile that extends one
        #[arg(value_name = "FILE")]
        machine: PathBuf,
        #[command(flatten)]
        reporter: Reporter,
    },
}

pub fn run(command: &Command) -> Outcome {
    match command {
        Command::List => list(),
        Command::Show { machine, reporter } => {
            let (machine, text) = read_profile(machine, reporter)?;
            show(&machine, &text)
        }
        Command::Import(args) => import::run(args),
        Command::Check { machine, reporter } => check(&read_profile(machine, reporter)?.0),
    }
}

/// Needs no board, so a pin that the firmware lacks shows only when `run` connects.
fn check(machine: &Machine) -> Outcome {
    let (name, refusals) = (&machine.name, machine.board_refusals());
    let verdict = if refusals.is_empty() { "may be driven" } else { "may not be driven" };
    let (label, lines) =
        if refusals.is_empty() { ("note", machine.board_notes()) } else { ("refused", refusals) };
    let printed = output::print(|out| {
        // The names in them come from files, and a terminal must not obey them.
        let plain = |text: &str| text.replace(char::is_control, "\u{fffd}");
        lines.iter().try_for_each(|line| writeln!(out, "{label}: {}", plain(line)))?;
        writeln!(out, "The board of `{}` {verdict}.", plain(name))
    });
    if refusals.is_empty() { printed } else { Err(Failure::Reported) }
}

fn list() -> Outcome {
    output::print(|out| {
        for name in machines::names() {
            let (Some(machine), Some(text)) = (Machine::built_in(name), machines::profile(name))
            else {
                continue;
            };
            let [x, y, z] = machine.range().max.to_array();
            let title = text.lines().next().unwrap_or("").trim_start_matches("# ");
            let size = match machine.kinematics.bed_radius() {
                Some(radius) => format!("{} round x {z} mm", 2.0 * radius),
                None => format!("{x} x {y} x {z} mm"),
            };
            writeln!(out, "{name:<19}{size:<24}{title}")?;
        }
        Ok(())
    })
}

/// The defaults stay comments, so that a saved copy states no wiring that nobody has checked.
fn show(machine: &Machine, text: &str) -> Outcome {
    output::print(|out| {
        writeln!(out, "{}", text.trim_end())?;
        writeln!(out, "\n# The keys that are left out have these values:")?;
        let values = machine.unstated_values();
        values.iter().try_for_each(|(key, value)| writeln!(out, "#   {key} = {value}"))
    })
}
