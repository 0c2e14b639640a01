//! A job as the host sees it: what is in force at each record, and its layers.

use cbml_runtime::command::{Command, MotionLimits};
use cbml_runtime::hardware::Hardware;
use cbml_runtime::protocol::frame::{CRC_START, crc_step};
use cbml_runtime::record::Record;

/// What the records before a place have left in force.
#[derive(Clone, Default)]
pub(crate) struct JobState {
    /// Of the motors, in units.
    pub position: [i32; 3],
    /// The highest bead so far, in units.
    pub top: Option<i32>,
    pub limits: Option<MotionLimits>,
    pub advance: u16,
    pub fan: u16,
    /// In 1/100 C.
    pub targets: [u16; 2],
    /// Whether the position of each axis is the true one.
    pub known: [bool; 3],
}

impl JobState {
    fn pass(&mut self, record: &Record, hardware: &Hardware) {
        if let Some(curve) = record.curve() {
            let from = hardware.height(self.position);
            self.position = [0, 1, 2].map(|n| self.position[n].wrapping_add(curve.axes[n].rise()));
            if curve.has_flow() {
                self.top = self.top.max(Some(from.max(hardware.height(self.position))));
            }
            return;
        }
        match Command::read(record) {
            Some(Command::Limits(limits) | Command::Filament(_, limits)) => {
                self.limits = Some(limits)
            }
            Some(Command::Advance(samples)) => self.advance = samples,
            Some(Command::Fan(duty)) => self.fan = duty,
            Some(Command::Temperature { heater, target, .. }) => {
                self.targets[heater as usize] = target
            }
            Some(Command::Home(axes)) => {
                for axis in (0..3).filter(|&axis| axes[axis]) {
                    (self.position[axis], self.known[axis]) = (hardware.motion.home[axis], true);
                }
                // A bed with no switch is at whatever angle the job then takes it for.
                self.known[1] |= axes[0] && hardware.turns(1);
            }
            Some(Command::MotorsOff) => self.known = [false; 3],
            _ => {}
        }
    }
}

/// One layer of a job.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Layer {
    /// Counted from 1.
    pub number: usize,
    /// The number of the record of its first bead.
    pub record: usize,
    /// Where its last bead ends, in mm.
    pub z: f64,
    /// The height, in mm, that the nozzle is taken to be at if the job resumes in this layer after
    /// a reset. That is its lowest bead, since a nozzle that is taken for higher than it is would
    /// be driven into the part.
    pub nozzle_z: f64,
}

/// A job, ready to be streamed.
pub struct Plan<'a> {
    pub(crate) records: &'a [Record],
    /// Tells this job from others.
    pub(crate) checksum: u32,
    /// Those that have beads.
    layers: Vec<Layer>,
    hardware: Hardware,
    homes: [bool; 3],
    moves: [bool; 3],
}

impl<'a> Plan<'a> {
    /// `layers` are those that the job states, each as its first record and its Z in mm.
    pub fn new(records: &'a [Record], layers: &[(usize, f64)], hardware: &Hardware) -> Self {
        let bytes = records.iter().flat_map(|record| record.0).flat_map(u16::to_be_bytes);
        let table: [u32; 256] = std::array::from_fn(|byte| crc_step(0, byte as u8));
        let checksum =
            bytes.fold(CRC_START, |crc, byte| crc >> 8 ^ table[usize::from(crc as u8 ^ byte)]);
        let mut plan = Self {
            records,
            checksum,
            layers: Vec::new(),
            hardware: hardware.clone(),
            homes: [false; 3],
            moves: [false; 3],
        };

        let mut state = JobState { position: hardware.motion.home, ..JobState::default() };
        for (number, record) in records.iter().enumerate() {
            let from = hardware.height(state.position);
            state.pass(record, hardware);
            let Some(curve) = record.curve() else {
                plan.homes = [0, 1, 2].map(|axis| plan.homes[axis] || state.known[axis]);
                continue;
            };
            for (moves, terms) in plan.moves.iter_mut().zip(curve.axes) {
                *moves |= [terms.v, terms.a, terms.j] != [0; 3];
            }
            let begun = layers.partition_point(|layer| layer.0 <= number);
            if !curve.has_flow() || begun == 0 {
                continue;
            }
            let lowest = from.min(hardware.height(state.position));
            let (z, nozzle_z) =
                (layers[begun - 1].1, f64::from(lowest) * hardware.units.resolution);
            match plan.layers.last_mut().filter(|layer| layer.number == begun) {
                Some(layer) => layer.nozzle_z = layer.nozzle_z.min(nozzle_z),
                None => plan.layers.push(Layer { number: begun, record: number, z, nozzle_z }),
            }
        }
        plan
    }

    /// The layers that have beads, in order.
    pub fn layers(&self) -> &[Layer] {
        &self.layers
    }

    /// The number of the layer that a record belongs to; 0 before the first.
    pub fn layer_at(&self, record: usize) -> usize {
        let begun = &self.layers[..self.layers.partition_point(|layer| layer.record <= record)];
        begun.last().map_or(0, |layer| layer.number)
    }

    /// The height of the lowest bead from a record to the end of its layer, in units.
    pub(crate) fn lowest_bead_from(&self, first: usize) -> Option<i32> {
        let next = self.layers.iter().map(|layer| layer.record).find(|&record| record > first);
        let mut state = self.state_at(first);
        let lower_end = |record: &Record| {
            let height = self.hardware.height(state.position);
            state.pass(record, &self.hardware);
            let lower = height.min(self.hardware.height(state.position));
            record.curve().filter(|curve| curve.has_flow()).map(|_| lower)
        };
        let rest = self.records.iter().take(next.unwrap_or(usize::MAX)).skip(first);
        rest.filter_map(lower_end).min()
    }

    /// For X, Y and Z, whether the job moves the axis and never homes it. A turning bed may
    /// start at any angle.
    pub fn unhomed(&self) -> [bool; 3] {
        [0, 1, 2].map(|axis| self.moves[axis] && !self.homes[axis] && !self.hardware.turns(axis))
    }

    /// An axis that the job never homes is taken to start at home.
    pub(crate) fn state_at(&self, record: usize) -> JobState {
        let known = self.homes.map(|homes| !homes);
        let mut state =
            JobState { position: self.hardware.motion.home, known, ..JobState::default() };
        for record in self.records.iter().take(record) {
            state.pass(record, &self.hardware);
        }
        state
    }
}
