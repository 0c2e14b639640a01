//! The second-order CIC upsampler: a straight ramp from one tick's distance to the next.

use super::SAMPLES_PER_TICK;

/// The gain is 32 squared, so the output has this many more fraction bits than the input.
pub(super) const GAIN_BITS: u32 = 2 * SAMPLES_PER_TICK.ilog2();

/// The comb has 24 bits and the integrator 28. The second integrator is spline B's own.
#[derive(Clone, Default)]
pub(super) struct Cic {
    last: i64,
    comb: i64,
    output: i64,
}

impl Cic {
    /// Takes the distance of a tick.
    pub fn tick(&mut self, distance: i64) {
        self.comb = distance - self.last;
        self.last = distance;
    }

    /// Gives the distance of a sample.
    pub fn sample(&mut self) -> i64 {
        self.output += self.comb;
        self.output
    }

    /// Whether all that went in has come out.
    pub fn is_empty(&self) -> bool {
        self.last == 0 && self.output == 0
    }
}
