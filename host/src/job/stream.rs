//! The records that are sent for a job from some place on, and the way back from the controller's
//! count of them to the place in the job.
//!
//! A stream depends only on the job, its first place and the overrides. So a host that has crashed
//! makes the same stream again from its journal, and finds the place that the controller has
//! reached.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use cbml_runtime::command::{Command, MotionLimits};
use cbml_runtime::hardware::length;
use cbml_runtime::motion::FilamentCounter;
use cbml_runtime::record::{Curve, MIN_LIMIT, Record};
use cbml_runtime::units;

use super::moves::Moves;
use super::objects;
use super::overrides::{MAX_Z_ADJUST, Overrides};
use super::place::{JobPosition, point_on, remainder};
use super::plan::Plan;
use super::state::{JobState, chord, mean_flow};

/// The travel past a cancelled object goes this many mm over the part. More would clear more of
/// what is left of that object, and take longer in every layer.
pub const SKIP_LIFT: f64 = 1.0;
/// The records that are kept after they have run, for [`Stream::locate_nozzle`]. Smoothing lags by
/// a few dozen milliseconds, in which at most about this many can pass.
const KEPT: u32 = 256;
/// That search looks at points this many mm apart, and ends this many mm past the nearest.
const SEARCH_STEP: f64 = 0.02;
const SEARCH_BEYOND: f64 = 3.0;

/// A place, and the count of filament that the controller must have when it goes on from there.
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Bookmark {
    pub place: JobPosition,
    pub filament: i32,
}

struct Item {
    record: Record,
    /// The job's record, and the part of its parameter, that this stands for. What the host adds
    /// stands for no part of the record that it leads to.
    number: usize,
    part: [f64; 2],
    start: [i32; 3],
    /// The count of filament before that whole record, and after it.
    filament: [i32; 2],
}

pub struct Stream {
    plan: Arc<Plan>,
    overrides: Overrides,
    /// The ranges that are still to be left out.
    skipped: VecDeque<Range<usize>>,
    origin: Bookmark,
    /// What has been made and is still of use, and the controller's number for the first of it.
    items: VecDeque<Item>,
    first: u32,
    /// How many of them have been handed out.
    sent: usize,
    /// Where the next item starts, and the job's state before that record.
    next: Bookmark,
    state: JobState,
    /// The motion limits that the controller has after the last item.
    limits: Option<MotionLimits>,
    counter: FilamentCounter,
}

impl Stream {
    /// `first` is the controller's number for the first record. The origin must not be left out.
    pub fn new(plan: &Arc<Plan>, overrides: &Overrides, origin: Bookmark, first: u32) -> Self {
        let mut skipped = VecDeque::from(objects::skipped(plan, &overrides.canceled));
        skipped.retain(|range| range.start >= origin.place.record);
        Self {
            plan: Arc::clone(plan),
            overrides: overrides.clone(),
            skipped,
            origin,
            items: VecDeque::new(),
            first,
            sent: 0,
            next: origin,
            state: plan.state_at(origin.place.record),
            limits: None,
            counter: FilamentCounter::default(),
        }
    }

    /// The number of the job's record that the next one to send stands for; `None` at the end.
    pub fn peek(&mut self) -> Option<usize> {
        while self.sent == self.items.len() && self.next.place.record < self.plan.records().len() {
            self.extend();
        }
        self.items.get(self.sent).map(|item| item.number)
    }

    /// The next record to send.
    pub fn pop(&mut self) -> Option<Record> {
        self.peek()?;
        self.sent += 1;
        Some(self.items[self.sent - 1].record)
    }

    /// Lets go of what ran well before the controller's record `running`. After a crash, this also
    /// makes all up to there again.
    pub fn advance_to(&mut self, running: u32) {
        loop {
            let Some(index) = self.index(running) else { return };
            if index > KEPT as usize && self.sent > 0 {
                self.items.pop_front();
                (self.first, self.sent) = (self.first.wrapping_add(1), self.sent - 1);
            } else if index <= self.sent || self.pop().is_none() {
                self.peek();
                return;
            }
        }
    }

    /// The record that the controller has under this number, if it is of this stream.
    pub fn record(&self, number: u32) -> Option<&Record> {
        self.items.get(self.index(number)?).map(|item| &item.record)
    }

    /// The place in the job at a fraction of the controller's record.
    pub fn place(&self, number: u32, fraction: f64) -> JobPosition {
        let Some(index) = self.index(number) else { return self.origin.place };
        let Some(&Item { number, part: [from, to], .. }) = self.items.get(index) else {
            return self.next.place;
        };
        JobPosition::within(number, from + (to - from) * fraction)
    }

    /// The same, with the filament that goes with it.
    pub fn locate(&self, number: u32, fraction: f64) -> Bookmark {
        let Some(index) = self.index(number) else { return self.origin };
        let Some(item) = self.items.get(index) else { return self.next };
        let (place, [before, after]) = (self.place(number, fraction), item.filament);
        if !place.is_begun() {
            return Bookmark {
                place,
                filament: if place.record > item.number { after } else { before },
            };
        }
        // What is left of a record is rounded anew, so its filament is counted as it will be sent.
        let overrides = Overrides { canceled: Vec::new(), ..self.overrides.clone() };
        let mut rest = Self::new(&self.plan, &overrides, Bookmark { place, filament: 0 }, 0);
        rest.extend();
        Bookmark { place, filament: after.wrapping_sub(rest.next.filament) }
    }

    /// The place at which a nozzle is that was stopped at once. Smoothing makes it lag behind the
    /// controller's place, so this goes back along the path to the point that is nearest to it.
    pub fn locate_nozzle(&self, number: u32, fraction: f64, motors: [i32; 3]) -> Bookmark {
        let hardware = &self.plan.hardware;
        let mm = |units: f64| units * hardware.units.resolution;
        let (mut nearest, mut beyond) = ((f64::MAX, number, fraction), 0.0);
        let count = self.index(number).map_or(0, |index| index + 1).min(self.items.len());
        for (index, item) in self.items.iter().enumerate().take(count).rev() {
            let Some(curve) = item.record.curve() else { continue };
            let own = self.first.wrapping_add(index as u32);
            let end = if own == number { fraction } else { 1.0 };
            // Unlike the chord, this is never less than the curve's length.
            let terms = curve.axes.map(|it| [it.v, it.a, it.j].map(|term| f64::from(term).abs()));
            let bound = mm(length(terms.map(|[v, a, j]| v + 2.0 * a + 3.0 * j))) * end;
            let steps = (bound / SEARCH_STEP).ceil().max(1.0) as u32;
            let mut last = point_on(&item.record, item.start, end);
            for u in (0..=steps).rev().map(|step| end * f64::from(step) / f64::from(steps)) {
                let point = point_on(&item.record, item.start, u);
                let gap = |other| mm(length(hardware.offset(point, other).map(f64::from)));
                beyond += gap(std::mem::replace(&mut last, point));
                if gap(motors) < nearest.0 {
                    (nearest, beyond) = ((gap(motors), own, u), 0.0);
                } else if beyond > SEARCH_BEYOND {
                    return self.locate(nearest.1, nearest.2);
                }
            }
        }
        self.locate(nearest.1, nearest.2)
    }

    /// `None` for a record that comes before the stream.
    fn index(&self, number: u32) -> Option<usize> {
        usize::try_from(number.wrapping_sub(self.first).cast_signed()).ok()
    }

    /// Makes the items for one more record of the job, or for a range that is left out.
    fn extend(&mut self) {
        let (plan, first_new, before) = (Arc::clone(&self.plan), self.items.len(), self.next);
        let number = before.place.record;
        let skip = self.skipped.front().filter(|range| range.start == number).cloned();
        if let Some(range) = &skip {
            self.skipped.pop_front();
            self.skip(range.clone());
        } else {
            let record = &plan.records()[number];
            self.add(record, before.place);
            self.state.pass(record, &plan.hardware);
        }
        let place = JobPosition::before(skip.as_ref().map_or(number + 1, |range| range.end));
        self.next.place = place;
        let after = self.next.filament;
        for item in self.items.range_mut(first_new..) {
            item.filament = [if skip.is_some() { after } else { before.filament }, after];
        }
    }

    fn add(&mut self, record: &Record, place: JobPosition) {
        let (number, from, start) = (place.record, place.fraction(), self.state.position);
        let whole = match (record.curve(), Command::read(record)) {
            (Some(curve), _) => {
                let is_for_beads = mean_flow(&curve) >= 0.0;
                let needed = self.state.limits.map(|own| self.overrides.limits(own, is_for_beads));
                if let Some(limits) = needed.filter(|_| needed != self.limits) {
                    self.push(Command::Limits(limits).into(), number, [from; 2], start);
                }
                self.brake_for_skip(self.overrides.curve(curve), number).into()
            }
            (_, Some(command)) => self.overrides.command(command, number).into(),
            _ => *record,
        };
        if !place.is_begun() {
            return self.push(whole, number, [0.0, 1.0], start);
        }
        let pieces = remainder(&whole, start, from);
        let at = |piece: usize| from + (1.0 - from) * piece as f64 / pieces.len() as f64;
        for (piece, &record) in pieces.iter().enumerate() {
            let part = [at(piece), at(piece + 1)];
            self.push(record, number, part, point_on(&whole, start, part[0]));
        }
    }

    /// Retracts as far as the job would have, and goes over the part to the end of the range.
    fn skip(&mut self, range: Range<usize>) {
        let (plan, before) = (Arc::clone(&self.plan), self.state);
        let (hardware, mut retract) = (&plan.hardware, 0);
        for record in &plan.records()[range.clone()] {
            self.state.pass(record, hardware);
            retract = retract.max(self.state.retracted);
        }
        // The Z adjustment may change while these records wait in the queue.
        let mut moves = Moves::new(hardware, before.position, MAX_Z_ADJUST);
        let end = self.state.position;
        let level = before.top.unwrap_or(i32::MIN).max(moves.height()).max(hardware.height(end));
        let clear = (level + hardware.units.lattice(SKIP_LIFT)).min(moves.ceiling_towards(end));
        moves.move_filament(-retract);
        moves.go_to_height(clear.max(level));
        moves.travel(hardware.at_height(end, moves.height()));
        moves.travel(end);
        moves.move_filament(retract);
        for command in self.overrides.restore(&self.state, range.end) {
            moves.command(command);
        }
        let mut start = before.position;
        for record in moves.records {
            self.push(record, range.end, [0.0; 2], start);
            start = point_on(&record, start, 1.0);
        }
    }

    /// The job was planned to run on into the range that is left out. This lowers a curve's end
    /// limit to the speed from which the curves up to that range have room to stop.
    fn brake_for_skip(&self, curve: Curve, number: usize) -> Curve {
        let (Some(skip), Some(mut limits)) = (self.skipped.front(), self.state.limits) else {
            return curve;
        };
        let (scale, planned) = (self.plan.hardware.units, units::limit_mm(curve.end_limit));
        let mut square = 0.0;
        for record in &self.plan.records()[number + 1..skip.start] {
            if let Some(later) = record.curve() {
                let accel = scale.accel_mm(self.overrides.limits(limits, true).accel);
                square += 2.0 * accel * chord(&later) * scale.resolution;
            } else if let Some(Command::Limits(new) | Command::Filament(_, new)) =
                Command::read(record)
            {
                limits = new;
            }
            if square >= planned * planned {
                return curve;
            }
        }
        Curve { end_limit: units::limit(square.sqrt()).clamp(MIN_LIMIT, curve.end_limit), ..curve }
    }

    fn push(&mut self, record: Record, number: usize, part: [f64; 2], start: [i32; 3]) {
        if let Some(Command::Limits(limits) | Command::Filament(_, limits)) = Command::read(&record)
        {
            self.limits = Some(limits);
        }
        self.next.filament = self.next.filament.wrapping_add(self.counter.count(record) as i32);
        self.items.push_back(Item { record, number, part, start, filament: [0; 2] });
    }
}
