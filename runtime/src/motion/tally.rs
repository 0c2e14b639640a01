//! Tells the host how much filament some records feed, by the follower's own arithmetic.

use std::boxed::Box;

use super::FILAMENT;
use super::fifo::Fifo;
use super::follower::Follower;
use crate::record::Record;

/// The filament that these records feed after a start or a flush, in 1/256 units, exactly.
pub fn filament_fed(records: impl IntoIterator<Item = Record>) -> i64 {
    let (mut fifo, mut follower) = (Box::new(Fifo::new()), Follower::default());
    // Further than any job goes, so that the follower never waits for the scout.
    let (mut distance, mut fed) = (1 << 62, 0);
    for record in records {
        fifo.write(record);
        while follower.record() != fifo.written {
            let moved = follower.advance(&fifo, fifo.written, distance, &mut |_| {});
            (distance, fed) = (0, fed + moved.change[FILAMENT]);
        }
    }
    fed
}
