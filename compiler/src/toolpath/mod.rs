//! The path of a job as cubics, with the actions between them. Both front ends end here.

pub mod action;

pub use action::Action;

use crate::diagnostic::FileId;
use crate::geometry::Cubic;
use crate::machine::Machine;

/// The source line that a step came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Origin {
    /// The text.
    pub file: FileId,
    /// Counted from 1.
    pub line: u32,
}

/// The speed and acceleration that the source asks for. The machine's limits cap both.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pace {
    /// In mm/s; infinite leaves it to the machine.
    pub speed: f32,
    /// In mm/s^2; infinite leaves it to the machine.
    pub accel: f32,
}

/// Everything that a job does, in order, from the machine's home position.
#[derive(Clone, Debug, Default)]
pub struct Toolpath {
    steps: usize,
}

impl Toolpath {
    /// An empty toolpath on this machine's lattice.
    pub(crate) fn new(_machine: &Machine) -> Self {
        Self::default()
    }

    /// Adds a curve that starts where the last one ended and stays in the machine's range.
    /// `flow` holds Bezier control values from -1 to 1, as shares of the current full flow.
    pub(crate) fn curve(&mut self, _curve: &Cubic, _flow: [f64; 4], _pace: Pace, _origin: Origin) {
        self.steps += 1;
    }

    /// Adds an action. After `Home`, those axes are at the machine's home position.
    pub(crate) fn action(&mut self, _action: Action, _origin: Origin) {
        self.steps += 1;
    }

    /// The number of curves and actions so far.
    pub fn step_count(&self) -> usize {
        self.steps
    }
}
