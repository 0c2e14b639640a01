//! The controller: the motion pipeline, and the sequencer that runs the commands it stops at.

use crate::command::Command;
use crate::motion::{Motion, SAMPLES_PER_TICK, Settings};

/// The controller, a sample at a time.
#[derive(Clone)]
pub struct Device {
    /// The pipeline, which takes the records.
    pub motion: Motion,
    /// Samples spent at the current dwell: 37 bits.
    dwelt: u64,
    ended: bool,
}

impl Device {
    /// A controller at rest at the home position.
    pub fn new(settings: Settings) -> Self {
        Self { motion: Motion::new(settings), dwelt: 0, ended: false }
    }

    /// Runs one sample, and returns the steps of each motor.
    #[inline]
    pub fn sample(&mut self) -> [i32; 4] {
        let steps = self.motion.sample(|_| {});
        match self.motion.stopped_at() {
            None => {}
            Some(Command::Dwell(ticks))
                if self.dwelt < u64::from(ticks) * u64::from(SAMPLES_PER_TICK) =>
            {
                self.dwelt += 1;
            }
            Some(command) => {
                self.dwelt = 0;
                self.ended = command == Command::End;
                self.motion.release();
            }
        }
        steps
    }

    /// Whether the job's last record has run.
    pub fn has_ended(&self) -> bool {
        self.ended
    }
}
