//! Walks a person through the first power-up of a printer: its sensors, switches, motors and heaters.
//!
//! The order is such that each check relies only on those before it. Nothing homes, so the nozzle's
//! place is never known. `docs/selftest.md` describes each check.

mod heat;
mod motors;
mod part;
mod session;
mod switches;

use cbml_runtime::command::Heater;
use cbml_runtime::hardware::Hardware;

pub use self::part::Part;
pub use self::session::{Person, Reply};
use self::session::{Session, Stop};
use crate::controller::Controller;
use crate::error::Error;
use crate::journal::Store;
use crate::printer::Printer;

/// How the check of one part came out.
#[derive(Clone, Debug, PartialEq)]
pub enum Verdict {
    /// With what was seen.
    Passed(String),
    /// With the cause and the cure.
    Failed(String),
    /// With the reason.
    Skipped(String),
}

/// What a self-test has found.
#[derive(Clone, Debug, PartialEq)]
pub struct Summary {
    /// One for each part that the machine has, in the order of the checks.
    pub verdicts: Vec<(Part, Verdict)>,
    /// What ended the test early, if no verdict tells of it.
    pub error: Option<Error>,
}

/// The machine as the test's printer must be given it: the extruder may turn while it is cold.
pub fn hardware(machine: &Hardware) -> Hardware {
    Hardware { min_extrude_temp: 0.0, ..machine.clone() }
}

/// Runs the test on an idle printer, and leaves it idle with its heaters off.
pub fn run<C: Controller, S: Store>(
    printer: &mut Printer<C, S>,
    hardware: &Hardware,
    person: &mut impl Person<C>,
) -> Summary {
    let mut session = Session::new(printer, hardware, person);
    let unchecked = |part| (part, Verdict::Skipped("the test ended early".into()));
    let verdicts = Part::all(hardware).into_iter().map(unchecked).collect();
    let mut summary = Summary { verdicts, error: None };
    let ended = Part::all(hardware).into_iter().try_for_each(|part| {
        let verdict = check(&mut session, part, &summary)?;
        session.say(&format!("{part}: {verdict}"));
        summary.set(part, verdict);
        Ok(())
    });
    match ended.map_err(|stop: Stop| stop.blame(hardware)) {
        Ok(()) | Err(Stop::Quit) => {}
        Err(Stop::Unsafe(part, text)) => summary.set(part, Verdict::Failed(text)),
        Err(Stop::Error(error)) => summary.error = Some(error),
    }
    summary.error = session.close().or(summary.error);
    summary
}

impl Summary {
    fn set(&mut self, part: Part, verdict: Verdict) {
        self.verdicts.iter_mut().filter(|it| it.0 == part).for_each(|it| it.1 = verdict.clone());
    }
}

fn check<C: Controller, S: Store>(
    session: &mut Session<'_, C, S>,
    part: Part,
    so_far: &Summary,
) -> Result<Verdict, Stop> {
    let has_failed = |heater: Heater| {
        let mut verdicts = so_far.verdicts.iter();
        verdicts.any(|it| matches!(it, (Part::Sensor(of), Verdict::Failed(_)) if *of == heater))
    };
    // A running controller takes an end switch that closes for a crash.
    session.set_running(!matches!(part, Part::Switch(_)))?;
    match part {
        Part::Sensor(heater) => session.check_sensor(heater),
        Part::Switch(switch) => session.check_switch(switch),
        Part::Motor(motor) => session.check_motor(motor),
        Part::Heater(heater) if has_failed(heater) => {
            Ok(Verdict::Skipped("its sensor has failed".into()))
        }
        Part::Heater(heater) => session.check_heater(heater),
    }
}

impl std::fmt::Display for Verdict {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Self::Passed(text) => write!(out, "passed: {text}"),
            Self::Failed(text) => write!(out, "FAILED: {text}"),
            Self::Skipped(text) => write!(out, "skipped: {text}"),
        }
    }
}
