//! The status in the user's units.

use cbml_runtime::command::Heater;
use cbml_runtime::fault::Fault;

use super::active::ActiveJob;
use super::moving::Task;
use super::{Printer, State};
use crate::controller::{Controller, HeaterState};
use crate::event::{Phase, Progress, Status};
use crate::job::place::JobPosition;
use crate::journal::Store;

/// A machine that stands with a heater this far under its target is said to be heating, in C.
const UNDER_TARGET: f64 = 1.0;

impl<C: Controller, S: Store> Printer<C, S> {
    /// How things stand, as of the last step.
    pub fn status(&self) -> Status<'_> {
        let now = self.controller.snapshot();
        Status {
            state: self.phase(),
            elapsed_s: self.monitor.seconds(now),
            position_mm: self.hardware.nozzle(now.motors),
            hotend: now.heaters[Heater::Hotend],
            bed: now.heaters[Heater::Bed],
            flow_trim: now.trim,
            job: self.job.as_ref().map(progress),
        }
    }

    /// What the machine is at.
    pub fn phase(&self) -> Phase {
        let now = self.controller.snapshot();
        let is_under = |heater: &HeaterState| {
            heater.temp_c.is_some_and(|celsius| heater.target_c - celsius > UNDER_TARGET)
        };
        let is_blocked = now.is_still && now.record != self.controller.next_number();
        let is_parked = self.job.as_ref().is_some_and(|job| job.is_parked);
        let waiting = if is_parked { Phase::Paused } else { Phase::Held };
        match &self.state {
            _ if !self.has_controller() => Phase::Idle,
            State::Braking(_) => Phase::Braking,
            State::Idle | State::Asking(_) | State::Waiting => waiting,
            _ if now.is_homing => Phase::Homing,
            _ if now.is_reheating || (is_blocked && now.heaters.iter().any(is_under)) => {
                Phase::Heating
            }
            State::Printing => Phase::Printing,
            State::Moving(moving) => match moving.task {
                Task::Park => Phase::Parking,
                Task::Feed => Phase::Feeding,
                Task::Jog | Task::Run => Phase::Jogging,
                Task::Set => waiting,
                Task::Back => Phase::Returning,
                Task::Lift => Phase::Lifting,
            },
        }
    }

    /// The controller's fault, with the job's record that it struck at.
    pub(super) fn fault(&self) -> Option<Fault> {
        let fault = self.controller.snapshot().fault?;
        Some(Fault {
            record: fault.record.and_then(|number| self.job_record(number as u32)),
            ..fault
        })
    }

    /// The job's record that the controller has under this number.
    pub(crate) fn job_record(&self, number: u32) -> Option<usize> {
        let job = self.job.as_ref()?;
        Some(job.streaming.as_ref().map_or(job.place().record, |it| it.job_record(number)))
    }
}

fn progress(active: &ActiveJob) -> Progress<'_> {
    let (plan, place, overrides) = (&active.plan, active.place(), &active.journal.overrides);
    let (job, count, source) = (plan.job(), plan.records().len(), active.source());
    let (done, total) = (plan.seconds_to(place), plan.seconds_to(JobPosition::before(count)));
    Progress {
        progress: if place.record >= count { 1.0 } else { done / total.max(1e-9) },
        time_left_s: (total - done) / overrides.speed / overrides.slowdown,
        layer: plan.layer_number(place.record),
        layers: job.layers().len(),
        record: place.record,
        file: source.map(|source| source.file),
        line: source.map(|source| source.line),
        role: job.role_at(place.record, place.fraction()),
        object: job.object_at(place.record, place.fraction()),
        speed_factor: overrides.speed,
        flow_factor: overrides.flow,
        z_adjust_mm: active.journal.z_in_force(),
        canceled_objects: &overrides.canceled,
    }
}
