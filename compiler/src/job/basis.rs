//! The machine settings that a job's records depend on.
//!
//! Steps for each mm, resonances and all else that only the device uses are left out, so a job
//! outlives a calibration.

use cbml_runtime::command::{Command, Heater, PARTS_PER_CELSIUS};
use serde::{Deserialize, Serialize};

use super::Job;
use crate::machine::Machine;
use crate::toolpath::Cursor;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Basis {
    pub name: String,
    pub resolution: f64,
    /// In units.
    pub start: [i32; 3],
    /// The time for which smoothing runs on after a stop, in s.
    pub settling: f64,
    /// By key, so that a later release can add to them with no new format.
    settings: Vec<(String, f64)>,
}

/// Why a job may not run on a machine.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Mismatch {
    /// The records were planned with another value of a setting.
    #[error("it was compiled with `{key}` at {job}, and this machine has {machine}")]
    Setting {
        /// As `table.key`.
        key: String,
        /// The job's value.
        job: f64,
        /// The machine's value.
        machine: f64,
    },
    /// The job depends on a setting that this release does not have.
    #[error("it depends on `{0}`, which this version of the compiler does not know")]
    UnknownSetting(String),
    /// The job sets a heater over its limit.
    #[error("it heats to {job} C, and this machine's `{key}` is {machine}")]
    TooHot {
        /// As `table.key`.
        key: &'static str,
        /// The job's target.
        job: f64,
        /// The machine's limit.
        machine: f64,
    },
}

impl Basis {
    pub fn of(machine: &Machine, start: Cursor) -> Self {
        let slowest =
            machine.axes.iter().fold(f64::INFINITY, |least, axis| axis.resonance.min(least));
        Self {
            name: machine.name.clone(),
            resolution: machine.motion.resolution,
            start: start.at.to_array(),
            settling: f64::from(machine.motion.order.saturating_sub(2)) / slowest,
            settings: settings(machine),
        }
    }

    /// A setting's value; infinite if the job does not hold it.
    pub fn setting(&self, key: &str) -> f64 {
        self.settings.iter().find(|(known, _)| known == key).map_or(f64::INFINITY, |found| found.1)
    }
}

fn settings(machine: &Machine) -> Vec<(String, f64)> {
    let (motion, extruder) = (&machine.motion, &machine.extruder);
    let mut settings = Vec::new();
    let mut add = |table: &str, values: &[(&str, f64)]| {
        settings.extend(values.iter().map(|(key, value)| (format!("{table}.{key}"), *value)));
    };
    add(
        "motion",
        &[
            ("resolution", motion.resolution),
            ("order", motion.order.into()),
            ("max_velocity", motion.max_velocity),
            ("max_accel", motion.max_accel),
            ("square_corner_velocity", motion.square_corner_velocity),
        ],
    );
    for (table, axis) in ["x", "y", "z"].into_iter().zip(&machine.axes) {
        add(table, &[("min", axis.min), ("max", axis.max), ("home", axis.home)]);
        add(table, &[("max_velocity", axis.max_velocity), ("max_accel", axis.max_accel)]);
    }
    add(
        "extruder",
        &[
            ("filament_diameter", extruder.filament_diameter),
            ("max_velocity", extruder.max_velocity),
            ("max_accel", extruder.max_accel),
            ("instantaneous_corner_velocity", extruder.instantaneous_corner_velocity),
            ("max_volumetric_flow", extruder.max_volumetric_flow),
            ("pressure_advance", extruder.pressure_advance),
        ],
    );
    settings
}

impl Job {
    /// Checks that the job was compiled with this machine's settings, and is not too hot for it.
    pub fn check_machine(&self, machine: &Machine) -> Result<(), Mismatch> {
        let known = settings(machine);
        let resolution = ("motion.resolution".to_owned(), self.basis.resolution);
        for (key, job) in self.basis.settings.iter().chain([&resolution]) {
            match known.iter().find(|(known, _)| known == key) {
                None => return Err(Mismatch::UnknownSetting(key.clone())),
                Some(&(_, machine)) if machine != *job => {
                    return Err(Mismatch::Setting { key: key.clone(), job: *job, machine });
                }
                Some(_) => {}
            }
        }
        for record in self.records.iter().filter(|record| record.curve().is_none()) {
            let Some(Command::Temperature { heater, target, .. }) = Command::read(record) else {
                continue;
            };
            let (key, machine) = match heater {
                Heater::Hotend => ("hotend.max_temp", machine.hotend.max_temp),
                Heater::Bed => ("bed.max_temp", machine.bed.max_temp),
            };
            let parts = f64::from(PARTS_PER_CELSIUS);
            if f64::from(target) > (machine * parts).round() {
                return Err(Mismatch::TooHot { key, job: f64::from(target) / parts, machine });
            }
        }
        Ok(())
    }
}
