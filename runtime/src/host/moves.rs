//! The records that the host makes itself: to park, to come back, and to end a curve half run.

use std::vec::Vec;

use super::plan::WHOLE;
use crate::command::{Command, MAX_STROKE, Pace, Stroke};
use crate::hardware::Hardware;
use crate::motion::POSITION_BITS;
use crate::record::{Curve, MIN_LIMIT, Record, Terms};
use crate::units;

/// The host's own moves go no faster than this, in mm/s.
const TRAVEL_SPEED: f64 = 120.0;
/// The longest straight record, in units, with room for rounding.
const LONGEST_LINE: f64 = 32_000.0;
/// No part of a curve has terms over 6 times its own, so eight pieces always fit.
const MAX_PIECES: u32 = 8;

/// Records under construction, and where they leave the nozzle.
pub(super) struct Moves<'a> {
    hardware: &'a Hardware,
    /// In units.
    pub at: [i32; 3],
    pub records: Vec<Record>,
}

impl<'a> Moves<'a> {
    pub fn new(hardware: &'a Hardware, at: [i32; 3]) -> Self {
        Self { hardware, at, records: Vec::new() }
    }

    pub fn command(&mut self, command: Command) {
        self.records.push(command.into());
    }

    /// A straight line from rest to rest, within the limits of each axis that it moves.
    pub fn travel(&mut self, to: [i32; 3]) {
        let (from, hardware) = (self.at, self.hardware);
        if from == to {
            return;
        }
        let least = |limits: [f64; 4]| {
            (0..3)
                .filter(|&axis| from[axis] != to[axis])
                .map(|axis| limits[axis])
                .fold(f64::MAX, f64::min)
        };
        let (speed, accel) =
            (least(hardware.max_speed).min(TRAVEL_SPEED), least(hardware.max_accel));
        self.command(Command::Pace(self.pace(speed, accel)));
        let way = [0, 1, 2].map(|axis| f64::from(to[axis]) - f64::from(from[axis]));
        let length = way.iter().map(|part| part * part).sum::<f64>().sqrt();
        let pieces = (length / LONGEST_LINE).ceil();
        // A little under the device's own acceleration, which is rounded down.
        let after = |pieces_left: f64| {
            let mm = length * pieces_left / pieces * hardware.units.resolution;
            units::limit((1.99 * accel * mm).sqrt().min(speed))
        };
        for piece in (1..=pieces as u32).map(f64::from) {
            let end =
                [0, 1, 2].map(|axis| from[axis] + (way[axis] * piece / pieces).round() as i32);
            let line = |axis: usize| {
                let (p, v) = (self.at[axis] as i16, (end[axis] - self.at[axis]) as i16);
                Terms { p, v, ..Terms::default() }
            };
            // An odd limit keeps the speed override from raising the speed.
            let (start_limit, end_limit) = (after(piece - 1.0) | 1, after(pieces - piece));
            let axes = [0, 1, 2].map(line);
            self.records
                .push(Curve { axes, flow: Terms::default(), start_limit, end_limit }.into());
            self.at = end;
        }
    }

    /// Moves the filament by `length`, in 1/256 units, at up to `speed` mm/s.
    pub fn stroke(&mut self, mut length: i32, speed: f64) {
        let Hardware { units, max_speed, max_accel, .. } = self.hardware;
        let (speed, accel) = (units.speed(speed.min(max_speed[3])), units.accel(max_accel[3]));
        while length != 0 {
            let part = length.clamp(-MAX_STROKE, MAX_STROKE);
            let stroke =
                Stroke { length: part, speed, accel, start_limit: MIN_LIMIT, end_limit: MIN_LIMIT };
            self.command(Command::Filament(stroke, self.pace(max_speed[2], max_accel[2])));
            length -= part;
        }
    }

    fn pace(&self, speed: f64, accel: f64) -> Pace {
        let (speed, accel) = (self.hardware.units.speed(speed), self.hardware.units.accel(accel));
        Pace { travel: speed, print: speed, accel, turn: accel, melt: speed, full_flow: 0 }
    }
}

/// A length in mm, in 1/256 units.
pub(super) fn fine(hardware: &Hardware, mm: f64) -> i32 {
    (mm / hardware.units.resolution * f64::from(1 << POSITION_BITS)).round() as i32
}

/// What is left of a record that starts at `start`, from `share` on: the lattice point where that
/// begins, and records of equal shares that run it from rest.
pub(super) fn remainder(record: &Record, start: [i32; 3], share: u32) -> ([i32; 3], Vec<Record>) {
    let from = f64::from(share) / f64::from(WHOLE);
    let Some(curve) = record.curve() else {
        let Some(Command::Filament(stroke, pace)) = Command::read(record) else {
            return (start, std::vec![*record]);
        };
        let length = (f64::from(stroke.length) * (1.0 - from)) as i32;
        let rest = Stroke { length, start_limit: MIN_LIMIT, ..stroke };
        return (start, std::vec![Command::Filament(rest, pace).into()]);
    };
    let split = |pieces: u32| {
        let at = |piece: u32| from + (1.0 - from) * f64::from(piece) / f64::from(pieces);
        (0..pieces).map(|piece| part(&curve, start, at(piece), at(piece + 1))).collect()
    };
    let records = (1..=MAX_PIECES).find_map(split).unwrap_or_default();
    ([0, 1, 2].map(|axis| start[axis] + rise(curve.axes[axis], from)), records)
}

/// The curve between two parameters; `None` if its terms do not fit.
fn part(curve: &Curve, start: [i32; 3], from: f64, to: f64) -> Option<Record> {
    let cut = |terms: Terms, origin: i32| {
        let (span, [a, j]) = (to - from, [terms.a, terms.j].map(f64::from));
        let a = ((a + 3.0 * j * from) * span * span).round() as i32;
        let j = (j * span.powi(3)).round() as i32;
        let v = rise(terms, to) - rise(terms, from) - a - j;
        let p = (origin + rise(terms, from)) as i16;
        Some(Terms { j: j.try_into().ok()?, a: a.try_into().ok()?, v: v.try_into().ok()?, p })
    };
    let [x, y, z] = [0, 1, 2].map(|axis| cut(curve.axes[axis], start[axis]));
    let flow = cut(curve.flow, curve.flow.p.into())?;

    Some(Curve { axes: [x?, y?, z?], flow, ..*curve }.into())
}

fn rise(terms: Terms, u: f64) -> i32 {
    (((f64::from(terms.j) * u + f64::from(terms.a)) * u + f64::from(terms.v)) * u).round() as i32
}
