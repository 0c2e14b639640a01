//! Tells the host how much filament records feed, by the sampler's own arithmetic.

use std::boxed::Box;

use super::FILAMENT;
use super::fifo::Fifo;
use super::sampler::Sampler;
use crate::record::Record;

/// Follows the records that come after a start or a flush.
pub struct FilamentCounter {
    fifo: Box<Fifo>,
    sampler: Sampler,
    /// The distance that the sampler has yet to be given.
    distance: i64,
}

impl Default for FilamentCounter {
    fn default() -> Self {
        // Further than any job goes, so that the sampler never waits for the look-ahead.
        Self { fifo: Box::default(), sampler: Sampler::default(), distance: 1 << 62 }
    }
}

impl FilamentCounter {
    /// The filament that the next record feeds, in 1/256 units, exactly.
    pub fn count(&mut self, record: Record) -> i64 {
        self.fifo.write(record);
        let mut fed = 0;
        while self.sampler.record() != self.fifo.written {
            let distance = core::mem::take(&mut self.distance);
            let moved = self.sampler.advance(&self.fifo, self.fifo.written, distance, &mut |_| {});
            fed += moved.change[FILAMENT];
        }
        fed
    }
}
