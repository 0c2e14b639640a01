//! Whether a job may run on a machine.

use cbml_runtime::command::{Command, Heater, PARTS_PER_CELSIUS};

use super::Job;
use super::basis::settings;
use crate::geometry::Bounds;
use crate::machine::{AXES, Kinematics, Machine};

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
    /// The job leaves a range that is smaller than the one that it was compiled for.
    #[error("it goes to {job}, and this machine's `{key}` is {machine}")]
    Range {
        /// As `table.key`.
        key: String,
        /// The job's furthest position, in mm.
        job: f64,
        /// The end of the machine's range.
        machine: f64,
    },
    /// The records are for the motors of another kind of machine.
    #[error("it was compiled for a {} machine, and this one is {}", job.name(), machine.name())]
    Kinematics {
        /// The job's kind. CoreXY counts as Cartesian.
        job: Kinematics,
        /// The machine's.
        machine: Kinematics,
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

impl Job {
    /// Checks that the job was compiled with this machine's settings, fits in its range, and is
    /// not too hot for it.
    pub fn check_machine(&self, machine: &Machine) -> Result<(), Mismatch> {
        let (job, own) = (self.basis.kinematics(), machine.kinematics);
        if job != own && (job.is_round() || own.is_round()) {
            return Err(Mismatch::Kinematics { job, machine: own });
        }
        // What a delta or a polar machine can reach is no box, so its range must be the same.
        let is_box =
            |key: &str| !own.is_round() && (key.ends_with(".min") || key.ends_with(".max"));
        let known = settings(machine);
        let resolution = ("motion.resolution".to_owned(), self.basis.resolution);
        for (key, job) in self.basis.settings.iter().chain([&resolution]) {
            match known.iter().find(|(known, _)| known == key) {
                None => return Err(Mismatch::UnknownSetting(key.clone())),
                Some(&(_, machine)) if machine != *job && !is_box(key) => {
                    return Err(Mismatch::Setting { key: key.clone(), job: *job, machine });
                }
                Some(_) => {}
            }
        }
        let extent = Bounds { min: self.totals.min.into(), max: self.totals.max.into() };
        if let Some((axis, _)) = machine.overshoot(extent).filter(|_| !own.is_round()) {
            let range = machine.range();
            let (end, job, machine) = match extent.max[axis] > range.max[axis] {
                true => ("max", extent.max[axis], range.max[axis]),
                false => ("min", extent.min[axis], range.min[axis]),
            };
            let key = format!("{}.{end}", AXES[axis]);
            // Rounding may take a curve a little past the range that it was compiled for.
            if machine != self.basis.setting(&key) {
                return Err(Mismatch::Range { key, job: (job * 1e3).round() / 1e3, machine });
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
