//! What must hold before a job or a profile may drive a machine. Every front end asks these before
//! it opens a port, since opening one can reset a printer that is at work.

use cbml_compiler::job::Job;
use cbml_compiler::machine::{Machine, Unstated};
use cbml_runtime::command::{Command, Heater};
use cbml_runtime::hardware::{Axis, Hardware, MAX_PIN_MICROSTEPS};

use crate::job::plan::Plan;

/// Why something may not run. It displays as the cause and the cure.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Unfit {
    /// The job heats without a thermistor, at this `file:line: `.
    #[error(
        "{0}this heats the {table}, which has no thermistor; set `thermistor` under `[{table}]`, \
         or take this out",
        table = .1.table()
    )]
    NoThermistor(String, Heater),
    /// The job homes without a switch.
    #[error(
        "{0}this homes {table}, which has no end switch; set `min_switch` or `max_switch` under \
         `[{table}]`, or take this out",
        table = .1.table()
    )]
    NoSwitch(String, Axis),
    /// The job moves these axes, and never homes them.
    #[error(
        "it moves {0} and never homes, so the nozzle's place would be a guess; add `home` (or `G28`)"
    )]
    Unhomed(String),
    /// The profile with this name lacks these lines.
    #[error(
        "the profile `{0}` does not state its thermistors, polarities and end switches, and real \
         hardware never runs on guesses; add these lines to a profile of your own, with your \
         printer's values in place of the dots, and name it with `-m`:{1}"
    )]
    Unstated(String, String),
}

/// Refuses a job that heats without a thermistor, or homes without a switch.
pub fn check_parts(job: &Job, hardware: &Hardware) -> Result<(), Unfit> {
    for (number, record) in job.records().iter().enumerate().filter(|it| it.1.curve().is_none()) {
        let source = || job.source(number).map_or(String::new(), |line| format!("{line}: "));
        match Command::read(record) {
            Some(Command::Temperature { heater, target: 1.., .. })
                if !hardware.wiring.heaters[heater].sensor.is_fitted() =>
            {
                return Err(Unfit::NoThermistor(source(), heater));
            }
            Some(Command::Home(axes)) => {
                let lacks_switch = |&axis: &Axis| axes[axis] && !hardware.can_home(axis);
                if let Some(axis) = Axis::ALL.into_iter().find(lacks_switch) {
                    return Err(Unfit::NoSwitch(source(), axis));
                }
            }
            _ => {}
        }
    }
    Ok(())
}

/// For real hardware: refuses a job that moves an axis which it never homes.
pub fn check_homing(plan: &Plan) -> Result<(), Unfit> {
    let axes: Vec<_> = plan.unhomed.iter().map(Axis::to_string).collect();
    if axes.is_empty() { Ok(()) } else { Err(Unfit::Unhomed(axes.join(", "))) }
}

/// For real hardware: refuses a profile that leaves its wiring to the defaults. The lines that it
/// needs are shown without values, since one that is pasted unread is still a guess.
pub fn check_wiring(machine: &Machine) -> Result<(), Unfit> {
    let (unstated, mut lines) = (machine.unstated_wiring(), String::new());
    for table in unstated.chunk_by(|a, b| a.table == b.table) {
        lines += &format!("\n\n[{}]", table[0].table);
        for Unstated { key, values, .. } in table {
            lines += &format!("\n{:<22}# {values}", format!("{key} = ..."));
        }
    }
    if lines.is_empty() { Ok(()) } else { Err(Unfit::Unstated(machine.name.clone(), lines)) }
}

/// What the controller cannot do for this machine, so that its user must.
pub fn left_to_user(machine: &Machine) -> Vec<String> {
    let mut notes = Vec::new();
    let motors = machine.microsteps_set_at_driver();
    if !motors.is_empty() {
        let each: Vec<_> = motors.iter().map(|(motor, count)| format!("{motor} {count}")).collect();
        notes.push(format!(
            "the controller's pins select at most {MAX_PIN_MICROSTEPS} microsteps, so these must be set at the driver: {}",
            each.join(", ")
        ));
    }
    if !machine.left_out.is_empty() {
        let list = machine.left_out.join("\n  ");
        notes.push(format!("this is not carried over from the Klipper configuration:\n  {list}"));
    }
    notes
}
