//! The records that the host makes itself: to park, to come back, and to end a curve half run.

use cbml_runtime::command::{Command, FilamentMove, MAX_FILAMENT_MOVE};
use cbml_runtime::hardware::{Hardware, length};
use cbml_runtime::motion::POSITION_BITS;
use cbml_runtime::record::{Curve, MIN_LIMIT, Record, Terms};
use cbml_runtime::units;

use crate::journal::RECORD_END;

/// The host's own moves go no faster than this, in mm/s.
const TRAVEL_SPEED: f64 = 120.0;
/// No part of a curve has terms over 6 times its own, so eight pieces always fit.
const MAX_PIECES: u32 = 8;

/// Records under construction, and where they leave the nozzle.
pub(crate) struct Moves<'a> {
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

    /// Goes straight up or down to a height in units, or as high as the motors go.
    pub fn lift(&mut self, height: i32) {
        self.travel(self.hardware.at_height(self.at, height));
    }

    /// Goes from rest to rest, within the limits of each axis that it moves. The way is straight,
    /// but for the spiral that a polar machine's arm and bed make together.
    pub fn travel(&mut self, to: [i32; 3]) {
        let (hardware, resolution) = (self.hardware, self.hardware.units.resolution);
        let stops = hardware.waypoints(self.at, to);
        let starts = std::iter::once(self.at).chain(stops.iter().copied());
        let offsets = starts.zip(&stops).map(|(from, &to)| hardware.offset(from, to));
        let offsets: Vec<[i32; 3]> = offsets.filter(|offset| *offset != [0; 3]).collect();
        if offsets.is_empty() {
            return;
        }
        let least = |maxima: [f64; 4]| {
            let moving = (0..3).filter(|&axis| offsets.iter().any(|offset| offset[axis] != 0));
            moving.map(|axis| maxima[axis]).fold(f64::MAX, f64::min)
        };
        let fraction = hardware.travel_fraction();
        let (speed, accel) = (
            fraction * least(hardware.max_speed).min(TRAVEL_SPEED),
            fraction * least(hardware.max_accel),
        );
        self.command(Command::Limits(hardware.units.limits(speed, accel)));
        let mm = |offset: &[i32; 3]| length(offset.map(f64::from)) * resolution;
        let (whole, mut done) = (offsets.iter().map(mm).sum::<f64>(), 0.0);
        // A little under the device's own acceleration, which is rounded down.
        let after = |mm: f64| units::limit((1.99 * accel * mm.max(0.0)).sqrt().min(speed));
        for offset in &offsets {
            // An odd limit keeps the speed override from raising the speed.
            let start_limit = after(done) | 1;
            done += mm(offset);
            let axes = [0, 1, 2].map(|axis| Terms {
                p: self.at[axis] as i16,
                v: offset[axis] as i16,
                ..Terms::default()
            });
            let end_limit = after(whole - done);
            self.records
                .push(Curve { axes, flow: Terms::default(), start_limit, end_limit }.into());
            self.at = [0, 1, 2].map(|axis| self.at[axis].wrapping_add(offset[axis]));
        }
    }

    /// Moves the filament by `length`, in 1/256 units, at up to `speed` mm/s.
    pub fn move_filament(&mut self, mut length: i32, speed: f64) {
        let Hardware { units, max_speed, max_accel, .. } = self.hardware;
        let (speed, accel) = (units.speed(speed.min(max_speed[3])), units.accel(max_accel[3]));
        while length != 0 {
            let part = length.clamp(-MAX_FILAMENT_MOVE, MAX_FILAMENT_MOVE);
            let filament_move = FilamentMove {
                length: part,
                speed,
                accel,
                start_limit: MIN_LIMIT,
                end_limit: MIN_LIMIT,
            };
            self.command(Command::Filament(
                filament_move,
                units.limits(max_speed[2], max_accel[2]),
            ));
            length -= part;
        }
    }
}

/// A length in mm, in 1/256 units.
pub(crate) fn fine(hardware: &Hardware, mm: f64) -> i32 {
    (mm / hardware.units.resolution * f64::from(1 << POSITION_BITS)).round() as i32
}

/// What is left of a record that starts at `start`, from `u` on: the lattice point where that
/// begins, and records of equal fractions that run it from rest.
pub(crate) fn remainder(record: &Record, start: [i32; 3], u: u32) -> ([i32; 3], Vec<Record>) {
    let from = f64::from(u) / f64::from(RECORD_END);
    let Some(curve) = record.curve() else {
        let Some(Command::Filament(filament_move, limits)) = Command::read(record) else {
            return (start, vec![*record]);
        };
        let length = (f64::from(filament_move.length) * (1.0 - from)) as i32;
        let rest = FilamentMove { length, start_limit: MIN_LIMIT, ..filament_move };
        return (start, vec![Command::Filament(rest, limits).into()]);
    };
    let split = |pieces: u32| {
        let at = |piece: u32| from + (1.0 - from) * f64::from(piece) / f64::from(pieces);
        (0..pieces).map(|piece| part(&curve, start, at(piece), at(piece + 1))).collect()
    };
    let records = (1..=MAX_PIECES).find_map(split).unwrap_or_default();
    ([0, 1, 2].map(|axis| start[axis].wrapping_add(rise(curve.axes[axis], from))), records)
}

/// The curve between two parameters; `None` if its terms do not fit.
fn part(curve: &Curve, start: [i32; 3], from: f64, to: f64) -> Option<Record> {
    let cut = |terms: Terms, origin: i32| {
        let (span, [a, j]) = (to - from, [terms.a, terms.j].map(f64::from));
        let a = ((a + 3.0 * j * from) * span * span).round() as i32;
        let j = (j * span.powi(3)).round() as i32;
        let v = rise(terms, to) - rise(terms, from) - a - j;
        let p = origin.wrapping_add(rise(terms, from)) as i16;
        Some(Terms { j: j.try_into().ok()?, a: a.try_into().ok()?, v: v.try_into().ok()?, p })
    };
    let [x, y, z] = [0, 1, 2].map(|axis| cut(curve.axes[axis], start[axis]));
    let flow = cut(curve.flow, curve.flow.p.into())?;

    Some(Curve { axes: [x?, y?, z?], flow, ..*curve }.into())
}

fn rise(terms: Terms, u: f64) -> i32 {
    (((f64::from(terms.j) * u + f64::from(terms.a)) * u + f64::from(terms.v)) * u).round() as i32
}
