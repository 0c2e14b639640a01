//! A job that is ready to run on a machine: what is in force at each place, its layers and its time.

use std::ops::Range;

use cbml_compiler::job::Job;
use cbml_compiler::machine::Machine;
use cbml_runtime::command::Command;
use cbml_runtime::hardware::{Axis, Hardware};
use cbml_runtime::record::Record;

use super::place::{JobPosition, point_on};
use super::state::{Extent, JobState, Setting, is_bead};
use crate::guards::{self, Unfit};

/// The state is kept once in this many records. More would save memory, and make each pause and
/// each Z adjustment walk further.
const CHECKPOINT_RECORDS: usize = 512;

/// A layer that has beads.
#[derive(Clone, Debug)]
pub(crate) struct Layer {
    /// Counted from 1, as the job counts them.
    pub number: usize,
    /// The records from its first bead to its last.
    pub beads: Range<usize>,
    /// Where its last bead ends, and its rise over the layer before, in mm.
    pub z: f64,
    pub height: f64,
}

struct Checkpoint {
    state: JobState,
    /// Of all records from there to the job's end.
    rest: Extent,
}

/// Making one takes a walk over the whole job, so it is done before the controller is started.
pub struct Plan {
    job: Job,
    pub(crate) machine: Machine,
    pub(crate) hardware: Hardware,
    /// Tells this job from others.
    pub(crate) checksum: u32,
    pub(crate) layers: Vec<Layer>,
    /// The number of records that run before Z has been homed.
    pub(crate) unhomed_records: usize,
    /// The axes that the job moves and never homes.
    pub(crate) unhomed: Vec<Axis>,
    checkpoints: Vec<Checkpoint>,
    /// The seconds that the job has run when each record starts, and at its end.
    times: Vec<f32>,
}

impl Plan {
    /// Refuses a job that needs a part which the machine lacks.
    pub fn new(job: Job, machine: &Machine) -> Result<Self, Unfit> {
        let hardware = machine.hardware();
        guards::check_parts(&job, &hardware)?;
        let mut checksum = crc32fast::Hasher::new();
        job.records().iter().for_each(|record| checksum.update(&record.pack()));
        let mut sum = 0.0;
        let ends = job.timings().map(|(_, timing)| {
            sum += f64::from(timing.seconds());
            sum as f32
        });
        let mut plan = Self {
            times: [0.0].into_iter().chain(ends).collect(),
            job,
            machine: machine.clone(),
            hardware,
            checksum: checksum.finalize(),
            layers: Vec::new(),
            unhomed_records: 0,
            unhomed: Vec::new(),
            checkpoints: Vec::new(),
        };
        let known = plan.find_homing();
        plan.survey(known);
        Ok(plan)
    }

    /// The job.
    pub fn job(&self) -> &Job {
        &self.job
    }

    /// Returns the axes that the job never homes, which are taken to start at home.
    fn find_homing(&mut self) -> [bool; 3] {
        let (mut state, mut homes, mut moves) = (JobState::default(), [false; 3], [false; 3]);
        for (number, record) in self.job.records().iter().enumerate() {
            if let Some(curve) = record.curve() {
                let is_moved = |axis: Axis| curve.axes[axis];
                let is_moved = Axis::ALL.map(is_moved).map(|it| [it.v, it.a, it.j] != [0; 3]);
                moves = Axis::ALL.map(|axis| moves[axis] || is_moved[axis]);
                continue;
            }
            state.pass(record, &self.hardware);
            if state.known[Axis::Z] && !homes[Axis::Z] {
                self.unhomed_records = number + 1;
            }
            homes = Axis::ALL.map(|axis| homes[axis] || state.known[axis]);
        }
        // A turning bed may start at any angle.
        let is_unhomed = |&axis: &Axis| moves[axis] && !homes[axis] && !self.hardware.turns(axis);
        self.unhomed = Axis::ALL.into_iter().filter(is_unhomed).collect();
        homes.map(|homes| !homes)
    }

    /// Finds the checkpoints and the layers' beads.
    fn survey(&mut self, known: [bool; 3]) {
        let (hardware, stated) = (&self.hardware, self.job.layers());
        let mut state = JobState { position: hardware.motion.home, known, ..JobState::default() };
        for (block, records) in self.job.records().chunks(CHECKPOINT_RECORDS).enumerate() {
            let mut checkpoint = Checkpoint { state, rest: Extent::at(state.position, hardware) };
            for (at, record) in (block * CHECKPOINT_RECORDS..).zip(records) {
                checkpoint.rest = checkpoint.rest.union(state.pass(record, hardware));
                let number = stated.partition_point(|layer| layer.record <= at);
                if number == 0 || !is_bead(record) {
                    continue;
                }
                let (beads, own) = (at..at + 1, &stated[number - 1]);
                match self.layers.last_mut().filter(|layer| layer.number == number) {
                    Some(layer) => layer.beads.end = beads.end,
                    None => self.layers.push(Layer { number, beads, z: own.z, height: own.height }),
                }
            }
            self.checkpoints.push(checkpoint);
        }
        let mut rest = Extent::at(state.position, hardware);
        if self.job.records().len().is_multiple_of(CHECKPOINT_RECORDS) {
            self.checkpoints.push(Checkpoint { state, rest });
        }
        for checkpoint in self.checkpoints.iter_mut().rev() {
            rest = rest.union(checkpoint.rest);
            checkpoint.rest = rest;
        }
    }

    pub(crate) fn records(&self) -> &[Record] {
        self.job.records()
    }

    pub(crate) fn command(&self, record: usize) -> Option<Command> {
        Command::read(self.records().get(record)?)
    }

    /// The state before a record.
    pub(crate) fn state_at(&self, record: usize) -> JobState {
        let record = record.min(self.records().len());
        let block = record / CHECKPOINT_RECORDS;
        let mut state = self.checkpoints[block].state;
        for passed in &self.records()[block * CHECKPOINT_RECORDS..record] {
            state.pass(passed, &self.hardware);
        }
        state
    }

    /// The same within a record. A bead that is begun counts whole towards the top.
    pub(crate) fn state_within(&self, place: JobPosition) -> JobState {
        let before = self.state_at(place.record);
        let Some(record) = self.records().get(place.record).filter(|_| place.is_begun()) else {
            return before;
        };
        let mut after = before;
        after.pass(record, &self.hardware);
        let done = if is_bead(record) { 1.0 } else { place.fraction() };
        JobState {
            position: point_on(record, before.position, place.fraction()),
            top: after.top,
            retracted: before.retracted
                + (f64::from(after.retracted - before.retracted) * done) as i32,
            ..before
        }
    }

    /// Each of these records, with its extent and the state after it.
    pub(crate) fn walk(
        &self,
        records: Range<usize>,
    ) -> impl Iterator<Item = (&Record, Extent, JobState)> {
        let mut state = self.state_at(records.start);
        let within = self.records().iter().take(records.end).skip(records.start);
        within.map(move |record| (record, state.pass(record, &self.hardware), state))
    }

    /// The extent of the job from a record to its end.
    pub(crate) fn extent_from(&self, record: usize) -> Extent {
        let block = record / CHECKPOINT_RECORDS + 1;
        let start = Extent::at(self.state_at(record).position, &self.hardware);
        let near = self.walk(record..block * CHECKPOINT_RECORDS).map(|(_, extent, _)| extent);
        near.chain(self.checkpoints.get(block).map(|far| far.rest)).fold(start, Extent::union)
    }

    /// The first record after this one that gives a setting another value.
    pub(crate) fn next_change(&self, setting: Setting, record: usize) -> usize {
        let value = self.state_at(record + 1).settings.get(setting);
        let changes = |&at: &usize| {
            let set = self.command(at).and_then(Setting::of);
            set.is_some_and(|(which, new)| which == setting && new != value)
        };
        (record + 1..self.records().len()).find(changes).unwrap_or(usize::MAX)
    }

    /// The last layer whose first bead is this record or an earlier one.
    pub(crate) fn layer_at(&self, record: usize) -> Option<&Layer> {
        self.layers[..self.layers.partition_point(|layer| layer.beads.start <= record)].last()
    }

    /// That layer's number, or 0 before the first.
    pub(crate) fn layer_number(&self, record: usize) -> usize {
        self.layer_at(record).map_or(0, |layer| layer.number)
    }

    /// The estimated seconds from the start to a place, without heating and homing.
    pub(crate) fn seconds_to(&self, place: JobPosition) -> f64 {
        let time = |record: usize| f64::from(self.times[record.min(self.times.len() - 1)]);
        let start = time(place.record);
        start + place.fraction() * (time(place.record + 1) - start)
    }
}
