//! The interpolator: turns each motor's change of position into whole steps.
//!
//! It is a digital differential analyser. Each sample adds `change * steps per unit` to a phase.
//! The whole part of the phase leaves as that sample's steps, which the hardware spaces evenly, and
//! the fraction stays. So after each sample a motor is within half a step of its exact position,
//! unless it is asked for more than [`MAX_STEPS_PER_SAMPLE`]. Such steps come late, and none is
//! dropped.

use super::{POSITION_BITS, STEP_SCALE_BITS};

/// A pulse takes 2 us, and a sample 31.25 us.
pub const MAX_STEPS_PER_SAMPLE: i32 = 15;
pub(super) const PHASE_BITS: u32 = POSITION_BITS + STEP_SCALE_BITS;

#[derive(Clone)]
pub(super) struct Interpolator {
    /// Steps not yet given, with 32 fraction bits: 48 bits each.
    phase: [i64; 4],
}

impl Default for Interpolator {
    /// Starts half way to the next step, so that each motor is at the nearest one.
    fn default() -> Self {
        Self { phase: [1 << (PHASE_BITS - 1); 4] }
    }
}

impl Interpolator {
    /// Steps that do not fit into the sample are given in the next: none is dropped.
    #[inline]
    pub fn sample(&mut self, change: [i64; 4], scale: [u32; 4]) -> [i32; 4] {
        core::array::from_fn(|motor| {
            let gain = change[motor].wrapping_mul(scale[motor].into());
            let phase = self.phase[motor].wrapping_add(gain);
            let steps =
                ((phase >> PHASE_BITS) as i32).clamp(-MAX_STEPS_PER_SAMPLE, MAX_STEPS_PER_SAMPLE);
            self.phase[motor] = phase - (i64::from(steps) << PHASE_BITS);
            steps
        })
    }

    /// Homing ends on a whole step.
    pub fn reset_phase(&mut self, motor: usize) {
        self.phase[motor] = 1 << (PHASE_BITS - 1);
    }

    #[cfg(feature = "std")]
    #[inline]
    pub fn phases(&self) -> [f64; 4] {
        self.phase.map(|phase| phase as f64 / (1_u64 << PHASE_BITS) as f64)
    }

    pub fn is_drained(&self) -> bool {
        self.phase.iter().all(|phase| phase >> PHASE_BITS == 0)
    }
}
