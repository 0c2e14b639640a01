//! `cbmlc machine import`.

use std::path::{Path, PathBuf};

use cbml_compiler::diagnostic::Sources;
use cbml_compiler::machine::{klipper, sliced};
use cbml_compiler::{container, text};

use crate::failure::{Failure, Outcome, say};
use crate::input::{Disk, read_input};
use crate::output;
use crate::report::Reporter;

#[derive(clap::Args)]
pub struct Args {
    /// A file that a slicer made for the printer; or Klipper's configuration, with the files that
    /// it includes beside it
    #[arg(value_name = "FILE")]
    file: PathBuf,
    /// Which sliced plate of a .gcode.3mf to take
    #[arg(long, value_name = "N")]
    plate: Option<u32>,
    /// Where to write the profile [default: standard output]
    #[arg(short, long, value_name = "OUT.toml")]
    output: Option<PathBuf>,
    /// The machine's name in messages [default: that of OUT, or else of FILE]
    #[arg(long)]
    name: Option<String>,
    #[command(flatten)]
    reporter: Reporter,
}

pub fn run(Args { file, plate, output, name, reporter }: &Args) -> Outcome {
    let (shown, target) = (file.display().to_string(), output.as_deref().unwrap_or(Path::new("-")));
    let bytes = read_input(file).map_err(|error| reporter.refuse(&shown, error))?;
    let bytes = container::open(bytes, *plate).map_err(|error| reporter.refuse(&shown, error))?;
    let text = text::decode(bytes).map_err(|error| reporter.refuse(&shown, error))?;
    let stem = [target, file].into_iter().filter_map(Path::file_stem).find(|stem| *stem != "-");
    let name =
        name.clone().unwrap_or(stem.map_or("printer".into(), |stem| stem.display().to_string()));

    let (mut sources, mut diagnostics) = (Sources::default(), Vec::new());
    let is_sliced = sliced::is_sliced(&text);
    let file = sources.add(shown, text);
    let imported = match is_sliced {
        true => sliced::import(&mut sources, file, &name, &mut diagnostics),
        false => klipper::import(&mut sources, file, &name, &Disk, &mut diagnostics),
    };
    reporter.show(diagnostics, &sources)?;
    let imported = imported.ok_or(Failure::Reported)?;
    output::save(target, |out| out.write_all(imported.profile.as_bytes()))?;
    if !reporter.is_json() {
        say(&format!("{}:\n  {}", imported.heading, imported.notes.join("\n  ")));
    }
    Ok(())
}
