//! Pressure advance: feeds extra filament in proportion to the filament's speed.
//!
//! Melt leaves the nozzle only once it is under pressure, so the filament has to lead its nominal
//! position by `speed * time`. The speed jumps at corners and a position cannot, so the lead
//! follows that target through a first-order low-pass filter: `lead += (speed * time - lead) /
//! 2^LAG_BITS`.
//!
//! Each sample adds the change of the rounded lead. These changes sum to the lead itself, which is
//! within 1/256 unit of its target at a steady speed and is 0 at rest. So no filament is gained or
//! lost.

/// The filter's time constant is 2 to this power of samples, which is 4 ms. A shorter one builds
/// the pressure sooner, and asks the extruder for a higher peak speed.
pub(super) const LAG_BITS: u32 = 7;
/// That time constant, in samples.
pub const ADVANCE_LAG: u32 = 1 << LAG_BITS;

#[derive(Clone, Default)]
pub(super) struct PressureAdvance {
    /// The time, in samples.
    pub samples: u16,
    /// In 1/256 units, with [`LAG_BITS`] more fraction bits: 36 bits.
    lead: i64,
}

impl PressureAdvance {
    /// Takes the filament extruded in a sample, and returns what the lead adds to that sample.
    pub fn sample(&mut self, extruded: i64) -> i64 {
        let before = self.lead >> LAG_BITS;
        self.lead += extruded * i64::from(self.samples) - before;
        (self.lead >> LAG_BITS) - before
    }

    /// Whether all of the lead has been taken back.
    pub fn is_empty(&self) -> bool {
        self.lead >> LAG_BITS == 0
    }
}
