//! The state in which the job's own records run: sends them, follows them and keeps the journal.

use std::time::Duration;

use cbml_runtime::command::Command;

use super::active::ActiveJob;
use super::{Printer, State, Then};
use crate::controller::{Brake, Controller, Snapshot};
use crate::error::Outcome;
use crate::event::Notice;
use crate::job::place::JobPosition;
use crate::job::state::Span;
use crate::job::stream::{Bookmark, Stream};
use crate::journal::{Course, Store};

/// The journal is saved when the job has gone this many records past it, or else this often. Saving
/// more often narrows what is printed twice after a power cut, and costs a sync of the disk.
const SAVE_RECORDS: usize = 256;
const SAVE_PERIOD: Duration = Duration::from_secs(2);
/// A queue that is being filled is written down in this many parts, however long it is.
const HORIZON_PARTS: usize = 8;
/// The nozzle has surely passed a place that the controller was at this many ms ago. Smoothing
/// makes it lag by less.
const LAG: u32 = 100;
/// A queue that holds more than this many records is worth telling of once it has the whole job.
const LONG_QUEUE: usize = 1 << 12;

pub(super) struct Streaming {
    stream: Stream,
    place: JobPosition,
    /// Places that the controller was at: the newer at the clock's `noted_at`, and the older at
    /// least [`LAG`] before that.
    passed: [JobPosition; 2],
    noted_at: u32,
    /// The controller does not count a dwell aloud. This is the number of the record under way, the
    /// ms that it has stood there, and the clock at the last snapshot.
    standing: (u32, u32, u32),
    /// The Z adjustment that the controller was given, in mm.
    z_given: f64,
    saved_at: Duration,
    is_uploaded: bool,
}

impl Streaming {
    pub fn new(job: &ActiveJob, first: u32, now: &Snapshot) -> Self {
        let from = job.journal.from;
        Self {
            stream: Stream::new(&job.plan, &job.journal.overrides, from, first),
            place: from.place,
            passed: [from.place; 2],
            noted_at: now.clock,
            standing: (now.record, 0, now.clock),
            z_given: now.z_adjust,
            saved_at: Duration::ZERO,
            is_uploaded: false,
        }
    }

    pub fn place(&self) -> JobPosition {
        self.place
    }

    /// The job's record that the controller has under this number.
    pub fn job_record(&self, number: u32) -> usize {
        self.stream.place(number, 0.0).record
    }

    pub fn reached(&self) -> JobPosition {
        self.passed[0]
    }

    pub fn has_sent_all(&mut self) -> bool {
        self.stream.peek().is_none()
    }

    pub fn follow(&mut self, now: &Snapshot) {
        self.stream.advance_to(now.record);
        let (record, stood, clock) = self.standing;
        let counts = now.is_still && !now.holds.any() && !now.is_reheating;
        let stood = stood + u32::from(counts) * now.clock.wrapping_sub(clock);
        self.standing = (now.record, if record == now.record { stood } else { 0 }, now.clock);
        self.place = self.stream.place(now.record, self.fraction(now));
        if now.clock.wrapping_sub(self.noted_at) >= LAG {
            (self.passed, self.noted_at) = ([self.passed[1], self.place], now.clock);
        }
    }

    /// Where the job goes on from, for a machine that stands.
    pub fn bookmark(mut self, now: &Snapshot) -> Bookmark {
        self.follow(now);
        let last = now.record.wrapping_sub(1);
        let is_pause = matches!(self.command(last), Some(Command::Pause(_)));
        match now.is_still {
            _ if now.holds.pause && is_pause => self.stream.locate(last, 0.0),
            true => self.stream.locate(now.record, self.fraction(now)),
            false => self.stream.locate_nozzle(now.record, now.fraction, now.motors),
        }
    }

    fn fraction(&self, now: &Snapshot) -> f64 {
        match self.command(now.record) {
            Some(Command::Dwell(ticks)) => {
                f64::from(self.standing.1.min(ticks)) / (f64::from(ticks) + 1.0)
            }
            _ => now.fraction,
        }
    }

    fn command(&self, number: u32) -> Option<Command> {
        Command::read(self.stream.record(number)?)
    }
}

impl<C: Controller, S: Store> Printer<C, S> {
    /// Begins the stream. The nozzle is at the journal's place, and the queue is empty.
    pub(super) fn rejoin(&mut self) -> Outcome {
        let now = *self.controller.snapshot();
        let Some(job) = &mut self.job else { return Ok(()) };
        let lead_in = job.route(&now).lead_in().records;
        let first = self.controller.next_number().wrapping_add(lead_in.len() as u32);
        let (reached, z_adjust) =
            (job.journal.from.place, Span::at(job.plan.hardware.units.lattice(now.z_adjust)));
        let horizon = reached.record + SAVE_RECORDS;
        job.journal.course = Course::OnPath { first, reached, horizon, z_adjust };
        job.journal.needs_purge = false;
        job.streaming = Some(Streaming::new(job, first, &now));
        self.controller.set_speed(job.journal.overrides.speed);
        self.save();
        lead_in.into_iter().for_each(|record| self.controller.send(record));
        self.state = State::Printing;
        self.keep_printing()
    }

    pub(super) fn keep_printing(&mut self) -> Outcome {
        let now = *self.controller.snapshot();
        if now.has_ended {
            self.end(Ok(()));
            return Ok(());
        }
        if let Some(streaming) = self.job.as_mut().and_then(|job| job.streaming.as_mut()) {
            streaming.follow(&now);
        }
        // A runout that began just before a release has left no hold, so the switch counts too.
        if now.holds.runout || now.is_filament_out {
            return self.stop_for_runout();
        } else if now.holds.any() {
            return self.brake(Brake::Hold, if now.holds.pause { Then::Park } else { Then::Hold });
        }
        self.follow_z(&now);
        self.send_job();
        Ok(())
    }

    pub(super) fn stop_for_runout(&mut self) -> Outcome {
        self.tell_here(Notice::Runout, "the filament ran out");
        self.brake(Brake::Hold, Then::Park)
    }

    /// Gives the controller as much of the operator's Z adjustment as this layer allows.
    fn follow_z(&mut self, now: &Snapshot) {
        let Some(job) = &mut self.job else { return };
        job.note_layer(now);
        let (target, hardware) = (job.z_target(), &job.plan.hardware);
        job.journal.z_peak = job.journal.z_peak.max(target);
        let (Some(streaming), Course::OnPath { z_adjust, .. }) =
            (&mut job.streaming, &mut job.journal.course)
        else {
            return;
        };
        let (old, at) = (*z_adjust, |mm| Span::at(hardware.units.lattice(mm)));
        let is_new = std::mem::replace(&mut streaming.z_given, target) != target;
        let step = hardware.steps_per_mm[cbml_runtime::hardware::Axis::Z].recip();
        if is_new {
            *z_adjust = old.union(at(target));
        } else if (now.z_adjust - target).abs() < step * 0.51 {
            *z_adjust = at(now.z_adjust);
        }
        if *z_adjust != old {
            self.save();
        }
        if is_new {
            self.controller.set_z_adjust(target);
        }
    }

    /// Fills the queue. No record is sent before the journal allows for it.
    fn send_job(&mut self) {
        let (time, capacity) = (self.controller.now(), self.controller.capacity());
        while let Some(job) = &mut self.job
            && let (Some(streaming), Course::OnPath { reached, horizon, .. }) =
                (&mut job.streaming, &mut job.journal.course)
        {
            let next = streaming.stream.peek().filter(|_| self.controller.has_room());
            let is_due = streaming.reached().record >= reached.record + SAVE_RECORDS
                || (streaming.reached() > *reached && time >= streaming.saved_at + SAVE_PERIOD);
            let beyond = next.filter(|next| next >= horizon);
            if is_due || beyond.is_some() {
                let ahead = SAVE_RECORDS.max(capacity / HORIZON_PARTS);
                (*horizon, streaming.saved_at) =
                    (beyond.map_or(*horizon, |next| next + ahead), time);
                job.note_progress();
                self.save();
            } else if let Some(record) = next.and_then(|_| streaming.stream.pop()) {
                self.controller.send(record);
            } else {
                let is_uploaded = capacity > LONG_QUEUE
                    && streaming.has_sent_all()
                    && self.controller.has_delivered();
                if !std::mem::replace(&mut streaming.is_uploaded, is_uploaded) && is_uploaded {
                    let text = "The controller has the whole job, and needs this computer only for a pause";
                    self.tell(Notice::Uploaded, text);
                }
                return;
            }
        }
    }
}
