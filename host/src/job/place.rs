//! Places in a job, and what is left of a record that was stopped half way.

use cbml_runtime::command::{Command, FilamentMove};
use cbml_runtime::record::{Curve, MIN_LIMIT, Record, Terms};
use serde::{Deserialize, Serialize};

/// The parameter at the end of a record.
const RECORD_END: u32 = 1 << 16;
/// No part of a curve has terms over 6 times its own, so eight pieces always fit.
const MAX_PIECES: u32 = 8;

/// A place in a job.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct JobPosition {
    pub record: usize,
    /// The parameter reached on that record, under [`RECORD_END`].
    u: u32,
}

impl JobPosition {
    pub fn before(record: usize) -> Self {
        Self { record, u: 0 }
    }

    /// The end of one record is the start of the next.
    pub fn within(record: usize, fraction: f64) -> Self {
        match (fraction * f64::from(RECORD_END)).round() as u32 {
            u @ ..RECORD_END => Self { record, u },
            _ => Self::before(record + 1),
        }
    }

    pub fn fraction(self) -> f64 {
        (f64::from(self.u) / f64::from(RECORD_END)).min(1.0)
    }

    pub fn is_begun(self) -> bool {
        self.u > 0
    }
}

/// The lattice point at the parameter `u` of a record that starts at `start`.
pub fn point_on(record: &Record, start: [i32; 3], u: f64) -> [i32; 3] {
    let Some(curve) = record.curve() else { return start };
    std::array::from_fn(|axis| start[axis].wrapping_add(rise(curve.axes[axis], u)))
}

/// Records that run the rest of one from rest, from the parameter `from` on. Each takes an equal
/// part of the parameter.
pub fn remainder(record: &Record, start: [i32; 3], from: f64) -> Vec<Record> {
    let Some(curve) = record.curve() else {
        let rest = match Command::read(record) {
            Some(Command::Filament(whole, limits)) => {
                let length = (f64::from(whole.length) * (1.0 - from)) as i32;
                Command::Filament(FilamentMove { length, start_limit: MIN_LIMIT, ..whole }, limits)
            }
            Some(Command::Dwell(ticks)) => Command::Dwell((f64::from(ticks) * (1.0 - from)) as u32),
            _ => return vec![*record],
        };
        return vec![rest.into()];
    };
    let split = |pieces: u32| {
        let at = |piece: u32| from + (1.0 - from) * f64::from(piece) / f64::from(pieces);
        (0..pieces).map(|piece| part(&curve, start, at(piece), at(piece + 1))).collect()
    };
    (1..=MAX_PIECES).find_map(split).unwrap_or_default()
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
    let [x, y, z] = std::array::from_fn(|axis| cut(curve.axes[axis], start[axis]));
    let flow = cut(curve.flow, curve.flow.p.into())?;
    Some(Curve { axes: [x?, y?, z?], flow, ..*curve }.into())
}

fn rise(terms: Terms, u: f64) -> i32 {
    (((f64::from(terms.j) * u + f64::from(terms.a)) * u + f64::from(terms.v)) * u).round() as i32
}
