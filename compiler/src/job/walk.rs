//! The records of a job in mm and s, each with the position and the pace that it finds.

use cbml_runtime::command::{Command, Pace};
use cbml_runtime::record::{Curve, FULL_FLOW, Record};
use cbml_runtime::units;
use glam::IVec3;

use super::Job;
use crate::geometry::{Cubic, Point};
use crate::toolpath::{Cursor, Flow, Shape};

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

/// A curve record in its place.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Segment {
    /// The record's own integers.
    pub curve: Curve,
    /// The path, in mm.
    pub path: Cubic,
    /// The pace in force.
    pub pace: Pace,
}

impl Segment {
    /// The filament fed for each mm of path, at the parameter `u`.
    pub fn rate(&self, u: f64) -> f64 {
        let [p, v, a, j] = flow_terms(&self.curve).map(f64::from);
        (((j * u + a) * u + v) * u + p) * units::full_flow_ratio(self.pace.full_flow)
    }

    /// The length of the path and the filament fed along it, in mm.
    pub fn length_and_filament(&self) -> (f64, f64) {
        let (straight, flow) = (Shape::of(&self.curve).is_line(), self.curve.flow);
        let length = if straight { self.path.v.length() } else { self.path.length() };
        let even = [flow.v, flow.a, flow.j] == [0; 3];
        (length, if even { length * self.rate(0.0) } else { self.path.integrate(|u| self.rate(u)) })
    }
}

fn flow_terms(curve: &Curve) -> [f32; 4] {
    let flow = curve.flow;
    [flow.p, flow.v, flow.a, flow.j].map(|term| f32::from(term) / f32::from(FULL_FLOW))
}

/// A curve's flow, in shares of the full flow.
pub(super) fn flow_of(curve: &Curve) -> Flow {
    Flow(flow_terms(curve))
}

/// What the records so far have left.
#[derive(Clone, Copy)]
pub(super) struct Walker {
    pub cursor: Cursor,
    pub pace: Pace,
}

impl Walker {
    pub fn at_start(job: &Job) -> Self {
        Self { cursor: Cursor::at_home(IVec3::from_array(job.basis.start)), pace: Pace::default() }
    }

    pub fn pass(&mut self, record: &Record) {
        if let Some(curve) = record.curve() {
            self.cursor.at = self.cursor.at.wrapping_add(Shape::of(&curve).rise());
            return;
        }
        match Command::read(record) {
            Some(Command::Pace(pace) | Command::Filament(_, pace)) => self.pace = pace,
            Some(Command::Home(axes)) => self.cursor.go_home(axes),
            _ => {}
        }
    }

    pub fn read(&mut self, job: &Job, number: usize) -> Entry {
        let (record, resolution) = (&job.records[number], job.basis.resolution);
        let content = match record.curve() {
            Some(curve) => {
                let path = Shape::of(&curve).cubic(self.cursor.at, resolution);
                Content::Curve(Segment { curve, path, pace: self.pace })
            }
            None => Command::read(record).map_or(Content::Unknown, Content::Command),
        };
        let from = self.cursor.at.as_dvec3() * resolution;
        self.pass(record);
        Entry { record: number, from, content }
    }
}

impl Job {
    /// Every record, in order.
    pub fn entries(&self) -> impl Iterator<Item = Entry> {
        let mut walker = Walker::at_start(self);
        (0..self.records.len()).map(move |number| walker.read(self, number))
    }

    /// Cuts the job where the machine is at rest, into parts that can be timed apart. Each comes
    /// with the state at its start; the last state is that at the job's end.
    pub(super) fn parts(&self) -> (Vec<(std::ops::Range<usize>, Walker)>, Walker) {
        const LEAST_RECORDS: usize = 2000;
        let (mut walker, count) = (Walker::at_start(self), self.records.len());
        let mut parts = vec![(0..count, walker)];
        for (number, record) in self.records.iter().enumerate() {
            if let Some((last, _)) = parts.last_mut()
                && number - last.start >= LEAST_RECORDS
                && let Some(Command::Filament(stroke, _)) = Command::read(record)
                && stroke.start_limit == cbml_runtime::record::MIN_LIMIT
            {
                last.end = number;
                parts.push((number..count, walker));
            }
            walker.pass(record);
        }
        (parts, walker)
    }
}
