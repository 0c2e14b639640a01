//! Runs a job on the motion model, and tells where on the path the nozzle is, and how fast.
//!
//! The velocity is the central difference of the model's smoothed position, over two ticks.
//! Smoothing delays that position, so the place on the path is delayed to match, to the nearest
//! tick.

use std::collections::VecDeque;

use cbml_compiler::geometry::Point;
use cbml_runtime::command::Command;
use cbml_runtime::motion::{PathPosition, SAMPLES_PER_TICK};
use cbml_runtime::record::Record;
use cbml_runtime::units::TICK;
use cbml_simulator::Simulation;

use crate::{Error, Subject};

/// A dwell is simulated for at most this many ticks, and the rest is added to the clock. That is
/// long enough for the smoothing to come to rest, and keeps a dwell of an hour from being
/// simulated.
const LONGEST_DWELL: u32 = 500;
/// Ticks between two reports of progress.
const PROGRESS_TICKS: u64 = 4096;
/// The device counts the parameter of a curve in this many steps.
const PARAMETER_STEPS: f64 = 65536.0;

/// The nozzle in one millisecond.
#[derive(Clone, Copy, Default)]
pub struct Tick {
    /// Heating, homing and pauses for the user take no time.
    pub seconds: f64,
    pub record: usize,
    /// The parameter that is reached on that record.
    pub u: f64,
    /// After smoothing, in mm/s.
    pub velocity: Point,
}

/// Hands each tick to `take`, until that returns `false` or the job ends.
pub fn run(subject: Subject, mut take: impl FnMut(Tick) -> bool) -> Result<(), Error> {
    let Subject { job, machine, progress } = subject;
    let command = |record: usize| job.records().get(record).and_then(Command::read);
    let shortened = |record: &Record| match Command::read(record) {
        Some(Command::Dwell(ticks)) => Command::Dwell(ticks.min(LONGEST_DWELL)).into(),
        _ => *record,
    };
    let records: Vec<Record> = job.records().iter().map(shortened).collect();
    let settings = machine.motion_settings();
    let mut simulation = Simulation::new(settings, job.units(), &records).on(machine.kinematics);

    // Each average runs a tick and half a window behind the path, and the speed another tick.
    let window = f64::from(settings.windows.into_iter().fold(0, u16::max));
    let lag = 1.0 + window / f64::from(2 * SAMPLES_PER_TICK);
    let lag = (f64::from(settings.order.saturating_sub(2)) * lag).round() as usize + 1;
    let mut places = VecDeque::from(vec![simulation.path_position(); lag]);

    let whole = job.totals().motion_seconds;
    let (mut at, mut step, mut skipped) = (machine.home(), Point::ZERO, 0.0);
    let (mut last_record, mut stay) = (0, 0);
    loop {
        let (before, now) = (places[places.len() - 1], simulation.path_position());
        let Some(row) = simulation.next() else { break };
        let [x, y, z, _] = row.position;
        let is_homing = |record: u32| matches!(command(record as usize), Some(Command::Home(_)));
        let jumps = row.tick == 0 || (before.record..now.record).any(is_homing);
        let moved = Point::new(x, y, z) - std::mem::replace(&mut at, Point::new(x, y, z));
        let moved = if jumps { Point::ZERO } else { moved };
        let velocity = (moved + std::mem::replace(&mut step, moved)) / (2.0 * TICK);

        places.push_back(now);
        let PathPosition { record, parameter } = places.pop_front().unwrap_or(now);
        let record = record as usize;
        stay = if std::mem::replace(&mut last_record, record) == record { stay + 1 } else { 0 };
        if stay == LONGEST_DWELL / 2
            && let Some(Command::Dwell(ticks)) = command(record)
        {
            skipped += f64::from(ticks.saturating_sub(LONGEST_DWELL)) * TICK;
        }
        let seconds = row.tick.saturating_sub(1) as f64 * TICK;
        if row.tick.is_multiple_of(PROGRESS_TICKS) {
            progress(seconds / whole);
        }
        let u = f64::from(parameter) / PARAMETER_STEPS;
        if !take(Tick { seconds: seconds + skipped, record, u, velocity }) {
            return Ok(());
        }
    }
    match simulation.fault() {
        None => Ok(()),
        Some(fault) => Err(Error::Refused { record: fault.record, cause: fault.to_string() }),
    }
}
