//! Streams a job, and keeps its journal.

use std::time::Duration;

use cbml_runtime::motion::filament_fed;
use cbml_runtime::protocol::{StateFlags, register};
use cbml_runtime::record::Record;

use crate::journal::Journal;
use crate::plan::Plan;
use crate::session::DesiredState;
use crate::{Error, Outcome, Phase, Session, User, Wire};

/// The journal is saved when the job has gone this many records past it, or else this often. Saving
/// more often narrows what is printed twice after a power cut, and costs a sync of the disk.
const SAVE_RECORDS: usize = 256;
const SAVE_PERIOD: Duration = Duration::from_secs(2);
/// The controller hears from the host once in this many records that are added up.
const RECORDS_BETWEEN_POLLS: usize = 1 << 15;

impl<W: Wire, U: User> Session<'_, W, U> {
    /// Runs a job from its start to its end.
    pub fn print(&mut self, plan: &Plan) -> Result<(), Error> {
        self.with_safe_stop(|session| session.print_afresh(plan))
    }

    pub(crate) fn print_afresh(&mut self, plan: &Plan) -> Outcome {
        self.check_free()?;
        let filament_goal = Some(filament_fed(plan.records.iter().copied()) as i32);
        let (checksum, token) = (plan.checksum, self.token);
        self.journal =
            Journal { checksum, token, first: Some(0), filament_goal, ..Journal::default() };
        self.start(self.hardware.motion.home)?;
        self.user.save(&self.journal);
        self.stream(plan)
    }

    /// Sends the backlog and then the job from the journal's place, and sees it to its end.
    pub(crate) fn stream(&mut self, plan: &Plan) -> Outcome {
        let (mut next, mut saved) = (self.journal.next(), self.link.wire.now());
        while !self.status().is(StateFlags::ENDED) {
            self.send_backlog();
            let end = plan.records.len().min(self.journal.reached.record + self.send_window());
            while self.backlog.is_empty() && next < end && self.has_credit() {
                self.push(plan.records[next]);
                next += 1;
            }
            self.all_sent = self.backlog.is_empty() && next >= plan.records.len();
            self.step()?;

            if self.journal.since_first(self.status().get(register::RECORD)).is_some() {
                self.phase = Phase::Printing;
                let (position, journal) = (self.job_position(), &mut self.journal);
                let (gone, now) =
                    (position.record.saturating_sub(journal.reached.record), self.link.wire.now());
                if journal.rehome
                    || gone >= SAVE_RECORDS
                    || (gone > 0 && now >= saved + SAVE_PERIOD)
                {
                    (journal.reached.record, journal.reached.u) = (position.record, 0);
                    (journal.rehome, saved) = (false, now);
                    self.user.save(journal);
                }
            }
            self.refuse_to_feed();
            if (self.desired != DesiredState::Run || self.status().is(StateFlags::HOLDS))
                && self.interrupt(plan)?
            {
                next = self.journal.next();
            }
        }
        self.user.report(&self.report());
        Ok(())
    }

    /// The low bits of the filament that records feed. Millions of them take seconds.
    pub(crate) fn filament_of<'r>(&mut self, records: impl Iterator<Item = &'r Record>) -> i32 {
        let polling = records.enumerate().map(|(count, &record)| {
            if (count + 1).is_multiple_of(RECORDS_BETWEEN_POLLS) {
                // A wire that has failed fails again at the next step.
                self.link.poll(Vec::new()).ok();
            }
            record
        });
        filament_fed(polling) as i32
    }
}
