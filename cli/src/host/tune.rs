//! `cbmlc tune`: finds a heater's gains.

use std::time::{Duration, Instant};

use cbml_host::{Error, Request, Tuning};
use cbml_runtime::command::Heater;
use clap::ValueEnum;

use super::connect::Connection;
use super::manual::Manual;
use super::screen::Screen;
use super::{display, explain};
use crate::failure::{Failure, Outcome, say};
use crate::input::MachineChoice;
use crate::output;
use crate::report::Reporter;

/// The least temperature that a heater can oscillate about, in C.
const LEAST: f64 = 40.0;
/// The range of each gain in a profile.
const GAINS: [(&str, f64, f64); 3] =
    [("kp", 0.001, 10.0), ("ki", 0.00001, 1.0), ("kd", 0.0, 100.0)];

#[derive(Clone, Copy, ValueEnum)]
enum HeaterArg {
    Hotend,
    Bed,
}

#[derive(clap::Args)]
pub struct Args {
    #[arg(value_enum)]
    heater: HeaterArg,
    /// The temperature to tune at [default: the heater's `print_temp`]
    #[arg(long, value_name = "C")]
    temperature: Option<f64>,
    #[command(flatten)]
    machine: MachineChoice,
    #[command(flatten)]
    connection: Connection,
    #[command(flatten)]
    reporter: Reporter,
}

pub fn run(args: &Args) -> Outcome {
    let machine = args.machine.load(&args.reporter)?;
    let hardware = machine.hardware();
    let (heater, table, limits) = match args.heater {
        HeaterArg::Hotend => (Heater::Hotend, "hotend", &machine.hotend),
        HeaterArg::Bed => (Heater::Bed, "bed", &machine.bed),
    };
    if !hardware.wiring.heaters[heater].sensor.is_fitted() || limits.max_temp < LEAST {
        return Err(Failure::Input(format!(
            "this machine has no heated {table}; set `thermistor` and `max_temp` under `[{table}]`"
        )));
    }
    let (celsius, most) =
        (args.temperature.unwrap_or(limits.print_temp.max(LEAST)), limits.max_temp);
    if !(LEAST..=most).contains(&celsius) {
        return Err(Failure::Usage(format!(
            "the {table} cannot be tuned at {celsius} C; give {LEAST} to {most}"
        )));
    }
    let endpoint = args.connection.find(&machine, &args.reporter)?;
    let mut manual = Manual::open(&endpoint, &hardware, false)?;
    manual.printer.controller().cbml().into_iter().for_each(|it| it.poll_without_pause());
    say(&format!("Tuning the {table} at {celsius} C; this takes some minutes on a real printer"));
    let outcome = oscillate(&mut manual, Tuning::new(&hardware, heater, celsius));
    let outcome = manual.close(&endpoint, outcome)?;
    let gains = outcome.map_err(|error| explain::failure(&error, &endpoint.name()))?;
    say("The heater is off again. Put these lines into the machine's profile:");
    output::print(|out| {
        writeln!(out, "[{table}]")?;
        let mut each = GAINS.into_iter().zip(gains);
        each.try_for_each(|((key, least, most), gain)| {
            writeln!(out, "{key} = {:.5}", gain.clamp(least, most))
        })
    })
}

fn oscillate(
    manual: &mut Manual,
    (mut tuning, request): (Tuning, Request),
) -> Result<[f64; 3], Error> {
    let (screen, mut shown) = (Screen::new(true), Instant::now());
    manual.run(Request::Open)?;
    manual.printer.request("", request);
    loop {
        manual.step()?;
        let status = manual.printer.status();
        if let Some(gains) = tuning.watch(&status)? {
            return Ok(gains);
        }
        if screen.is_live() && shown.elapsed() >= Duration::from_millis(100) {
            shown = Instant::now();
            screen.live(&[display::temperatures(&status)]);
        }
    }
}
