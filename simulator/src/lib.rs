//! Simulation. A [`Printer`] sees only pins, and a [`Rig`] wires it to a controller.
//! A [`Simulation`] runs a job on the motion pipeline alone.

#![doc(hidden)]

mod bridge;
mod extruder;
mod gauge;
mod injection;
pub mod klipper;
mod model;
mod momentum;
mod motors;
mod printer;
mod rig;
#[cfg(unix)]
mod serve;
mod thermal;
mod trace;

pub use extruder::Bead;
pub use gauge::Gauge;
pub use injection::{FaultKind, Injection};
pub use motors::Motors;
pub use printer::Printer;
pub use rig::{Controller, Electronics, Rig};
#[cfg(unix)]
pub use serve::{ServeError, Server};
pub use trace::Trace;

use cbml_runtime::command::Command;
use cbml_runtime::fault::Fault;
use cbml_runtime::hardware::Kinematics;
use cbml_runtime::motion::{PathPosition, Pipeline, SAMPLES_PER_TICK, Settings};
use cbml_runtime::record::Record;
use cbml_runtime::units::Units;

/// The printer at one moment.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Row {
    /// Milliseconds of device time.
    pub tick: u64,
    /// The X, Y and Z at which the interpolator has the nozzle, and the filament, in mm.
    pub position: [f64; 4],
    /// The pulses that each motor has had, counted with their direction.
    pub steps: [i64; 4],
    /// The true temperatures of the hotend and the bed, in C.
    pub temperatures: [f64; 2],
    /// Their power, from 0 to 1.
    pub power: [f64; 2],
}

/// A row's position, from those of the four motors.
fn at_nozzle(kinematics: &Kinematics, [x, y, z, filament]: [f64; 4]) -> [f64; 4] {
    let [x, y, z] = kinematics.nozzle([x, y, z]);
    [x, y, z, filament]
}

/// A record that the pipeline did not take.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{cause}")]
pub struct RefusedRecord {
    /// The number of the record.
    pub record: usize,
    /// What was wrong with it.
    pub cause: Fault,
}

/// A job under way on the motion pipeline alone: homing is a jump, and nothing waits for heat. As
/// an iterator it gives a row for each millisecond, until the job ends or the machine
/// has stopped for a fault.
pub struct Simulation<'a> {
    motion: Box<Pipeline>,
    /// Ticks spent at the current dwell.
    dwell_ticks: u32,
    units: Units,
    kinematics: Kinematics,
    records: &'a [Record],
    sent: usize,
    tick: u64,
    steps: [i64; 4],
    fault: Option<RefusedRecord>,
    over: bool,
}

impl<'a> Simulation<'a> {
    /// A printer at its home position, about to run these records.
    pub fn new(settings: Settings, units: Units, records: &'a [Record]) -> Self {
        let motion = Box::new(Pipeline::new(settings));
        Self {
            motion,
            dwell_ticks: 0,
            units,
            kinematics: Kinematics::Cartesian,
            records,
            sent: 0,
            tick: 0,
            steps: [0; 4],
            fault: None,
            over: false,
        }
    }

    /// The same on a machine of this kinematics, in place of a Cartesian one.
    #[must_use]
    pub fn on(self, kinematics: Kinematics) -> Self {
        Self { kinematics, ..self }
    }

    /// The number of the record under way.
    pub fn record(&self) -> usize {
        self.motion.path_position().record as usize
    }

    /// How far the path has come. Smoothing makes the rows lag behind it.
    pub fn path_position(&self) -> PathPosition {
        self.motion.path_position()
    }

    /// What stopped the job, if anything did.
    pub fn fault(&self) -> Option<RefusedRecord> {
        self.fault
    }

    fn feed(&mut self) {
        let motion = &mut self.motion;
        while let Some(&record) = self.records.get(self.sent)
            && self.fault.is_none()
            && motion.room() > 0
        {
            match motion.push(record) {
                Ok(()) => self.sent += 1,
                Err(cause) => self.fault = Some(RefusedRecord { record: self.sent, cause }),
            }
        }
    }
}

impl Iterator for Simulation<'_> {
    type Item = Row;

    fn next(&mut self) -> Option<Row> {
        if self.over {
            return None;
        }
        let position = self.motion.position().map(|at| self.units.fine_mm(at));
        let row = Row {
            tick: self.tick,
            position: at_nozzle(&self.kinematics, position),
            steps: self.steps,
            temperatures: [thermal::AMBIENT; 2],
            power: [0.0; 2],
        };
        self.feed();
        self.over = self.motion.is_still() && self.record() == self.sent;
        match self.motion.stopped_at() {
            None => {}
            Some(Command::Dwell(ticks)) if self.dwell_ticks < ticks => self.dwell_ticks += 1,
            Some(command) => {
                (self.dwell_ticks, self.over) = (0, command == Command::End);
                self.motion.release();
            }
        }
        for _ in 0..SAMPLES_PER_TICK {
            let steps = self.motion.sample(|_| {});
            self.steps = std::array::from_fn(|motor| self.steps[motor] + i64::from(steps[motor]));
        }
        self.tick += 1;
        Some(row)
    }
}
