//! What the host writes down so that it can find its place in a job again.

use cbml_runtime::motion::PARAMETER_BITS;
use serde::{Deserialize, Serialize};

use crate::plan::Plan;

/// The parameter at the end of a record.
pub(crate) const RECORD_END: u32 = 1 << PARAMETER_BITS;

/// A place in a job.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct JobPosition {
    pub record: usize,
    /// The parameter reached on that record, of [`RECORD_END`].
    pub u: u32,
}

/// What it takes to find a job's place again from the controller's own count of records.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Journal {
    /// Of the job's records.
    pub(crate) checksum: u32,
    /// The controller holds this for as long as it remembers the job.
    pub(crate) token: u32,
    /// Where the job was last taken up or left.
    pub(crate) from: JobPosition,
    /// The controller's number for the first record from there on; `None` while the job is left.
    pub(crate) first: Option<u32>,
    /// The records that stand for the rest of the one at `from`, if that was begun.
    pub(crate) pieces: u32,
    /// The job has come at least this far. No record is sent past the session's lead on it.
    pub(crate) reached: JobPosition,
    /// Where the controller's filament count must end; `None` if it has no meaning yet.
    pub(crate) filament_goal: Option<i32>,
    /// The nozzle's height in units, while it is parked.
    pub(crate) parked_at: Option<i32>,
    /// X and Y must be homed before the job goes on.
    pub(crate) rehome: bool,
}

impl Journal {
    /// The job's place, from the controller's.
    pub(crate) fn locate(&self, record: u32, u: u32) -> JobPosition {
        let Some(since) = self.since_first(record) else { return self.from };
        if since < self.pieces {
            let done = u64::from(since) * u64::from(RECORD_END) + u64::from(u.min(RECORD_END));
            let left = u64::from(RECORD_END - self.from.u);
            let more = left * done / u64::from(self.pieces) / u64::from(RECORD_END);
            return JobPosition { u: self.from.u + more as u32, ..self.from };
        }
        JobPosition { record: self.next() + (since - self.pieces) as usize, u: u.min(RECORD_END) }
    }

    /// `None` while the controller is still on its way back to the job.
    pub(crate) fn since_first(&self, record: u32) -> Option<u32> {
        u32::try_from(record.wrapping_sub(self.first?).cast_signed()).ok()
    }

    /// The first of the job's records that is sent as it is.
    pub(crate) fn next(&self) -> usize {
        self.from.record + usize::from(self.from.u > 0)
    }

    pub(crate) fn is_for(&self, plan: &Plan) -> bool {
        let is_within = |at: JobPosition| at.record <= plan.records.len() && at.u <= RECORD_END;
        self.checksum == plan.checksum && is_within(self.from) && is_within(self.reached)
    }
}
