//! Decodes the records of a job into mm and s, each with the position and the motion limits in
//! force.

use cbml_runtime::command::{Command, MotionLimits};
use cbml_runtime::record::Record;
use glam::IVec3;

use super::{Job, Segment};
use crate::geometry::{Cubic, Point, snap_to_lattice};
use crate::toolpath::shape::MAX_MAPPING_ERROR;
use crate::toolpath::{Cursor, Shape};

/// Rounding a delta's carriages to the lattice moves the nozzle up or down by under this many
/// units.
const Z_ROUNDING: f64 = 1.75;

/// One record, read.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Entry {
    /// Its number in the job.
    pub record: usize,
    /// Where the nozzle is before it, in mm.
    pub from: Point,
    /// What it holds.
    pub content: Content,
}

/// What a record holds.
#[derive(Clone, Copy, Debug)]
pub enum Content {
    /// A curve.
    Curve(Segment),
    /// A command.
    Command(Command),
    /// Something that the device will refuse.
    Unknown,
}

/// What the records so far have left.
#[derive(Clone, Copy)]
pub(super) struct Walker {
    /// Of the motors.
    cursor: Cursor,
    /// The nozzle's lattice point, where that is not the motors'.
    nozzle: IVec3,
    limits: MotionLimits,
    /// The pressure advance, in samples.
    pub advance: u16,
}

impl Walker {
    pub fn at_start(job: &Job) -> Self {
        let cursor = Cursor::at_home(IVec3::from_array(job.settings.start));
        let nozzle = snap_to_lattice(job.nozzle(cursor.at.as_dvec3()));
        Self { cursor, nozzle, limits: MotionLimits::default(), advance: 0 }
    }

    /// Where the nozzle is, in mm.
    pub fn at(&self, job: &Job) -> Point {
        let at = if job.is_mapped() { self.nozzle } else { self.cursor.at };
        at.as_dvec3() * job.settings.resolution
    }

    pub fn pass(&mut self, job: &Job, record: &Record) {
        if let Some(curve) = record.curve() {
            self.cursor.at = self.cursor.at.wrapping_add(Shape::of(&curve).rise());
        } else {
            match Command::read(record) {
                Some(Command::Limits(limits) | Command::Filament(_, limits)) => {
                    return self.limits = limits;
                }
                Some(Command::Advance(samples)) => return self.advance = samples,
                Some(Command::Home(axes)) => self.cursor.go_home(axes),
                _ => return,
            }
        }
        if job.is_mapped() {
            let (at, level) = (job.nozzle(self.cursor.at.as_dvec3()), self.nozzle.z);
            self.nozzle = snap_to_lattice(at);
            if job.settings.kinematics.shares_z() && (at.z - f64::from(level)).abs() < Z_ROUNDING {
                self.nozzle.z = level;
            }
        }
    }

    pub fn read(&mut self, job: &Job, number: usize) -> Entry {
        let (record, before) = (&job.records[number], *self);
        self.pass(job, record);
        let content = match record.curve() {
            Some(curve) => {
                let (shape, resolution) = (Shape::of(&curve), job.settings.resolution);
                let (path, motor_unit) = match job.is_mapped() {
                    true => (before.nozzle_path(job, &shape, self.nozzle), Some(resolution)),
                    false => (shape.cubic(before.cursor.at, resolution), None),
                };
                Content::Curve(Segment { curve, path, limits: self.limits, motor_unit })
            }
            None => Command::read(record).map_or(Content::Unknown, Content::Command),
        };
        Entry { record: number, from: before.at(job), content }
    }

    /// The nozzle's way to `end` while the motors follow a shape, in mm. What is level within the
    /// rounding of the records is made exactly level, so that layers and arcs can be told.
    fn nozzle_path(&self, job: &Job, shape: &Shape, end: IVec3) -> Cubic {
        let (own, [from, to]) =
            (shape.cubic(self.cursor.at, 1.0), [self.nozzle, end].map(|at| at.as_dvec3()));
        let misses = [from - job.nozzle(own.p), to - job.nozzle(own.end())];
        let point = |u: f64| {
            let at = job.nozzle(own.at(u)) + misses[0].lerp(misses[1], u);
            let is_level = from.z == to.z && (at.z - from.z).abs() < MAX_MAPPING_ERROR + Z_ROUNDING;
            (if is_level { at.with_z(from.z) } else { at }) * job.settings.resolution
        };
        Cubic::through(point)
    }
}

impl Job {
    /// Whether the records are in the positions of a delta's or a polar machine's motors.
    pub(crate) fn is_mapped(&self) -> bool {
        !self.settings.kinematics.is_linear()
    }

    /// Where the motors put the nozzle. Both are in units.
    fn nozzle(&self, motors: Point) -> Point {
        let resolution = self.settings.resolution;
        Point::from(self.settings.kinematics.nozzle((motors * resolution).into())) / resolution
    }

    /// Every record, in order.
    pub fn entries(&self) -> impl Iterator<Item = Entry> {
        let mut walker = Walker::at_start(self);
        (0..self.records.len()).map(move |number| walker.read(self, number))
    }

    /// Cuts the job where the machine is at rest, into sections that can be timed apart. Each comes
    /// with the state at its start; the last state is that at the job's end.
    pub(super) fn sections(&self) -> (Vec<(std::ops::Range<usize>, Walker)>, Walker) {
        const LEAST_RECORDS: usize = 2000;
        let (mut walker, count) = (Walker::at_start(self), self.records.len());
        let mut parts = vec![(0..count, walker)];
        for (number, record) in self.records.iter().enumerate() {
            if let Some((last, _)) = parts.last_mut()
                && number - last.start >= LEAST_RECORDS
                && let Some(Command::Filament(filament, _)) = Command::read(record)
                && filament.start_limit == cbml_runtime::record::MIN_LIMIT
            {
                last.end = number;
                parts.push((number..count, walker));
            }
            walker.pass(self, record);
        }
        (parts, walker)
    }
}
