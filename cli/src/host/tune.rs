//! `cbmlc tune`: finds a heater's gains.

use std::time::{Duration, Instant};

use cbml_host::{Event, Journal, Report, Request, User};
use cbml_runtime::command::Heater;
use clap::ValueEnum;

use super::connect::Connection;
use super::controls::Controls;
use super::screen::Screen;
use super::{explain, watcher};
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

/// Shows the temperatures, and cancels on a signal or the button.
struct TuneUser {
    screen: Screen,
    controls: Option<Controls>,
    pressed: bool,
    shown: Instant,
}

pub fn run(args: &Args) -> Outcome {
    let machine = args.machine.load(&args.reporter)?;
    let hardware = machine.hardware();
    let (heater, table, limits) = match args.heater {
        HeaterArg::Hotend => (Heater::Hotend, "hotend", &machine.hotend),
        HeaterArg::Bed => (Heater::Bed, "bed", &machine.bed),
    };
    if !hardware.wiring.heaters[heater as usize].sensor.is_fitted() || limits.max_temp < LEAST {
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
    let user = TuneUser {
        screen: Screen::new(true),
        controls: None,
        pressed: false,
        shown: Instant::now(),
    };
    let mut session = endpoint.open(&hardware, user, false)?;
    say(&format!("Tuning the {table} at {celsius} C; this takes some minutes on a real printer"));
    let outcome = session.tune(heater, celsius);
    endpoint.close(session.wire())?;
    drop(session);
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

impl User for TuneUser {
    fn request(&mut self) -> Option<Request> {
        let signal = self.controls.get_or_insert_with(|| Controls::new(false)).next();
        signal.or(std::mem::take(&mut self.pressed).then_some(Request::Cancel))
    }

    fn report(&mut self, report: &Report) {
        if self.screen.is_live() && self.shown.elapsed() >= Duration::from_millis(100) {
            self.shown = Instant::now();
            self.screen.live(&[watcher::temperatures(report)]);
        }
    }

    fn event(&mut self, event: Event) {
        if event == Event::Button {
            self.screen.note("The big red button was pressed");
            self.pressed = true;
        }
    }

    fn save(&mut self, _: &Journal) {}
}
