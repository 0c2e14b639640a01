//! The job that a printer has, and how its journal follows the machine to a stop.

use std::sync::Arc;

use cbml_compiler::job::SourceLine;
use cbml_runtime::command::Command;
use cbml_runtime::hardware::Axis;

use super::route::Route;
use super::streaming::Streaming;
use crate::controller::Snapshot;
use crate::job::objects;
use crate::job::overrides::MAX_Z_ADJUST;
use crate::job::place::JobPosition;
use crate::job::plan::Plan;
use crate::job::state::Span;
use crate::journal::{Course, Journal};

/// Past the first layer, the nozzle is lowered by at most this fraction of a layer's height in each
/// layer. More would press the nozzle into the layer below.
const LOWERING: f64 = 0.5;

pub(super) struct ActiveJob {
    pub plan: Arc<Plan>,
    pub journal: Journal,
    /// `None` while the job is left.
    pub streaming: Option<Streaming>,
    /// Whether the nozzle has been taken off the path for a pause.
    pub is_parked: bool,
    /// Whether the operator has been told of the pause that the job is at.
    pub has_asked: bool,
    /// Whether something else has had the machine since, so that its filament must be looked at.
    pub is_disturbed: bool,
}

impl ActiveJob {
    pub fn new(plan: Arc<Plan>, journal: Journal) -> Self {
        Self {
            plan,
            journal,
            streaming: None,
            is_parked: false,
            has_asked: false,
            is_disturbed: false,
        }
    }

    /// As of the last snapshot.
    pub fn place(&self) -> JobPosition {
        self.streaming.as_ref().map_or(self.journal.from.place, Streaming::place)
    }

    pub fn source(&self) -> Option<SourceLine<'_>> {
        let (place, last) = (self.place(), self.plan.records().len().checked_sub(1)?);
        self.plan.job().source_at(place.record.min(last), place.fraction())
    }

    pub fn route<'a>(&'a self, now: &'a Snapshot) -> Route<'a> {
        Route::new(&self.plan, &self.journal, now, self.z_target())
    }

    /// The Z adjustment that the controller should have, in mm.
    pub fn z_target(&self) -> f64 {
        let is_homed = self.place().record >= self.plan.unhomed_records;
        if is_homed { self.journal.z_in_force() } else { 0.0 }
    }

    /// Sets how far the nozzle may be lowered, if the job has come to another layer.
    pub fn note_layer(&mut self, now: &Snapshot) {
        let (plan, (number, z_adjust)) = (&self.plan, now.ahead);
        let record =
            self.streaming.as_ref().map_or(self.place().record, |it| it.job_record(number));
        let layer = plan.layer_at(record).filter(|it| it.number != plan.layers[0].number);
        let floor = layer.map_or((0, -MAX_Z_ADJUST), |layer| {
            // A stop at once may leave the job in a layer that has had its lowering already.
            if layer.number < self.journal.z_floor.0 {
                return (layer.number, z_adjust);
            }
            // A layer that was lowered half way through is still as high where it began.
            let under = if self.journal.z_floor.0 == 0 { z_adjust } else { self.journal.z_peak };
            (layer.number, z_adjust.min(under - LOWERING * layer.height))
        });
        if floor.0 != self.journal.z_floor.0 {
            (self.journal.z_floor, self.journal.z_peak) = (floor, -MAX_Z_ADJUST);
        }
    }

    /// The least and the greatest Z adjustment that keep the rest of the job in range, in mm.
    pub fn z_room(&self) -> [f64; 2] {
        let (extent, unit) =
            (self.plan.extent_from(self.place().record), self.plan.hardware.units.resolution);
        let under = f64::from(extent.heights.low) * unit - self.plan.machine.axes[Axis::Z].min;
        let over = f64::from(extent.headroom) * unit;
        [-under.clamp(0.0, MAX_Z_ADJUST), over.clamp(0.0, MAX_Z_ADJUST)]
    }

    /// The message of the job's own pause, if it has been left at one.
    pub fn own_pause(&self) -> Option<&str> {
        let Command::Pause(number) = self.plan.command(self.journal.from.place.record)? else {
            return None;
        };
        Some(self.plan.job().message(number))
    }

    /// The operator has resumed, which answers the pause that they were told of.
    pub fn pass_own_pause(&mut self) {
        if std::mem::take(&mut self.has_asked) && self.own_pause().is_some() {
            self.journal.from.place = JobPosition::before(self.journal.from.place.record + 1);
        }
    }

    /// Moves the place on to the end of a cancelled object that it is in. The nozzle is primed there.
    pub fn pass_canceled(&mut self) {
        let (from, plan) = (&mut self.journal.from, &self.plan);
        let skipped = objects::skipped(plan, &self.journal.overrides.canceled);
        if let Some(range) = skipped.iter().find(|range| range.contains(&from.place.record)) {
            from.filament = from.filament.wrapping_add(plan.state_within(from.place).retracted);
            from.place = JobPosition::before(range.end);
        }
    }

    /// Brings the journal up to what the stream is known to have reached. Returns whether all of
    /// the job has been sent.
    pub fn note_progress(&mut self) -> bool {
        let Some(streaming) = &mut self.streaming else { return false };
        if let Course::OnPath { reached, .. } = &mut self.journal.course {
            *reached = streaming.reached().max(*reached);
        }
        streaming.has_sent_all()
    }

    /// Makes the journal say exactly where the job, the nozzle and the filament are. The machine
    /// must stand, and the controller must not go on with what it has queued.
    pub fn note_standstill(&mut self, now: &Snapshot) {
        if let Some(streaming) = self.streaming.take() {
            let (plan, journal) = (&self.plan, &mut self.journal);
            let mut from = streaming.bookmark(now);
            // Homing that was cut short is done again as a step of the way back.
            if let Some(Command::Home(axes)) =
                plan.command(from.place.record).filter(|_| now.is_homing)
            {
                from.place = JobPosition::before(from.place.record + 1);
                journal.unhomed = axes;
            }
            (journal.from, journal.top) =
                (from, journal.top.max(plan.state_within(from.place).top));
            self.has_asked = false;
            // It may have begun a layer while it braked.
            self.note_layer(now);
            self.journal.z_peak = self.journal.z_peak.max(now.z_adjust);
        }
        let hardware = &self.plan.hardware;
        if self.journal.needs_purge {
            // What has left the nozzle is no part of the job's filament.
            let purged = now.filament.wrapping_sub(self.route(now).count_primed()).max(0);
            self.journal.from.filament = self.journal.from.filament.wrapping_add(purged);
        }
        let height = hardware.height(now.motors) + hardware.units.lattice(now.z_adjust);
        let (heights, filament, is_z_lost) = (Span::at(height), now.filament, now.is_z_lost);
        self.journal.course = Course::Aside { heights, filament, is_feeding: false, is_z_lost };
    }

    pub fn finish(&mut self) {
        self.streaming = None;
        self.journal.from.place = JobPosition::before(self.plan.records().len());
    }
}
