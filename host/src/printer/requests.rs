//! The queue of requests, and what each does in each state.

use cbml_runtime::command::Heater;

use super::active::ActiveJob;
use super::moving::Task;
use super::route::Step;
use super::{Printer, State, Then};
use crate::controller::{Brake, Controller};
use crate::error::{Error, Outcome};
use crate::event::Notice;
use crate::journal::Store;
use crate::request::{Refusal, Request};

/// The most filament that one request may move, in mm. It is longer than any Bowden tube.
const MAX_FEED: f64 = 2000.0;
/// Each request may cost a sync of the disk, so more in one step would keep the controller, and a
/// cancel, waiting.
const REQUESTS_IN_A_STEP: usize = 8;

/// How a request can fail.
pub(super) enum Failure {
    /// It changed nothing.
    Refused(Refusal),
    /// It ended the job.
    Ended(Error),
}

impl From<Refusal> for Failure {
    fn from(refusal: Refusal) -> Self {
        Self::Refused(refusal)
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Ended(error)
    }
}

/// A handler that returns `Ok` has answered its request, or has entered a state that will.
pub(super) type Handled = Result<(), Failure>;

impl<C: Controller, S: Store> Printer<C, S> {
    /// Whether a job stands and waits for a resume that would be accepted.
    pub fn can_resume(&self) -> bool {
        let is_waiting = matches!(self.state, State::Waiting) && self.job.is_some();
        is_waiting && self.requests.is_empty() && self.obstacle().is_none()
    }

    pub(super) fn take_requests(&mut self) -> Outcome {
        let mut count = 0;
        while let Some((label, request)) = self.next_request(count < REQUESTS_IN_A_STEP) {
            count += 1;
            if request.overtakes() {
                self.overtake(label, request)?;
                continue;
            }
            self.current = Some(label);
            match self.handle(request) {
                Ok(()) => {}
                Err(Failure::Refused(refusal)) => self.answer(Err(refusal)),
                Err(Failure::Ended(error)) => return Err(error),
            }
        }
        Ok(())
    }

    /// The first request if the printer has time and is free for it, or else the first that overtakes.
    fn next_request(&mut self, has_time: bool) -> Option<(String, Request)> {
        let is_free = match (&self.state, &self.requests.front()?.1) {
            // The controller is not this printer's yet, but will be within a moment.
            (State::Braking(Then::Start | Then::Recover), _) => return None,
            (State::Idle | State::Asking(_), _) => true,
            (State::Braking(_), _) => false,
            (State::Moving(moving), _) if moving.task != Task::Back => false,
            // A change would have homing begin again.
            (_, first) => !(first.changes_records() && self.controller.snapshot().is_homing),
        };
        if is_free && has_time {
            return self.requests.pop_front();
        }
        let place = self.requests.iter().position(|(_, request)| request.overtakes())?;
        let found = self.requests.remove(place)?;
        if !matches!(found.1, Request::Width { .. }) {
            let overtaken: Vec<_> = self.requests.drain(..place).collect();
            let (dropped, kept): (Vec<_>, _) = overtaken.into_iter().partition(|it| it.1.moves());
            kept.into_iter().rev().for_each(|kept| self.requests.push_front(kept));
            dropped.into_iter().for_each(|(label, _)| self.reply(label, Err(Refusal::Interrupted)));
        }
        Some(found)
    }

    /// A resume that is already in the queue is no answer to what the operator has only now been
    /// told.
    pub(super) fn refuse_resumes(&mut self) {
        for (label, request) in std::mem::take(&mut self.requests) {
            match request {
                Request::Resume => self.reply(label, Err(Refusal::Interrupted)),
                _ => self.requests.push_back((label, request)),
            }
        }
    }

    fn overtake(&mut self, label: String, request: Request) -> Outcome {
        let answer = match request {
            Request::Cancel if !matches!(self.state, State::Idle) => Ok(()),
            _ if !self.has_controller() || self.job.is_none() => Err(Refusal::NoJob),
            Request::Width { measured, wanted } => self.trim_flow(measured, wanted),
            _ => Ok(()),
        };
        let is_accepted = answer.is_ok();
        self.reply(label, answer);
        match (request, &self.state) {
            _ if !is_accepted => Ok(()),
            (Request::Cancel, State::Asking(_)) => Err(Error::Cancelled),
            (Request::Cancel, _) => self.cancel(),
            (Request::Hold, State::Braking(Then::Cancel { .. })) => {
                self.state = State::Braking(Then::Cancel { lifts: false });
                Ok(())
            }
            (Request::Hold, State::Waiting | State::Braking(Then::Fail)) => Ok(()),
            (Request::Hold, _) => self.stop_moving(),
            _ => Ok(()),
        }
    }

    fn handle(&mut self, request: Request) -> Handled {
        let has_job = self.has_controller() && self.job.is_some();
        match (request, &self.state) {
            (Request::Invalid(cause), _) => Err(Refusal::Value(cause).into()),
            (Request::Start(plan), State::Idle) => self.begin(Some(plan)),
            (Request::Open, State::Idle) => self.begin(None),
            (Request::Recover(plan), State::Idle) => self.recover(plan),
            (Request::Confirm { layer, nozzle_z }, State::Asking(_)) => {
                self.confirm(layer, nozzle_z)
            }
            (Request::Run(records), State::Waiting) if !has_job => Ok(self.begin_run(records)?),
            (_, State::Idle) => Err(Refusal::NoJob.into()),
            (Request::Start(_) | Request::Open | Request::Recover(_), _)
            | (Request::Confirm { .. } | Request::Run(_), _) => Err(Refusal::Busy.into()),
            _ if !has_job => Err(Refusal::NoJob.into()),
            (Request::Pause, State::Waiting) => self.park(),
            (Request::Pause, _) => Ok(self.brake(Brake::Hold, Then::Park)?),
            (Request::Resume, State::Waiting) => self.resume(),
            (Request::Resume, _) => self.done(),
            (Request::Feed(mm), _) => self.feed(mm),
            (Request::Jog(axis, mm), _) => {
                let now = *self.controller.snapshot();
                let step = self.parked()?.route(&now).jog(axis, mm)?;
                Ok(self.begin_task(Task::Jog, vec![step])?)
            }
            (Request::Home, _) => self.home(),
            (adjustment, _) => self.adjust(adjustment),
        }
    }

    pub(super) fn done(&mut self) -> Handled {
        self.answer(Ok(()));
        Ok(())
    }

    /// The job of a machine that waits, and that may move.
    fn waiting(&mut self) -> Result<&mut ActiveJob, Refusal> {
        match &mut self.job {
            _ if self.controller.snapshot().holds.button => Err(Refusal::AfterButton),
            Some(job) if matches!(self.state, State::Waiting) => Ok(job),
            _ => Err(Refusal::NotParked),
        }
    }

    fn parked(&mut self) -> Result<&mut ActiveJob, Refusal> {
        Some(self.waiting()?).filter(|job| job.is_parked).ok_or(Refusal::NotParked)
    }

    fn park(&mut self) -> Handled {
        let now = *self.controller.snapshot();
        let job = self.waiting()?;
        if job.is_parked {
            return self.done();
        }
        let steps = job.route(&now).to_park();
        Ok(self.begin_task(Task::Park, steps)?)
    }

    fn resume(&mut self) -> Handled {
        self.obstacle().map_or(Ok(()), Err)?;
        self.job.iter_mut().for_each(ActiveJob::pass_own_pause);
        self.tell(Notice::Resumed, "Resumed");
        Ok(self.go_back(true)?)
    }

    fn feed(&mut self, mm: f64) -> Handled {
        Refusal::unless_within(mm, [-MAX_FEED, MAX_FEED], "a feed", "mm")?;
        let now = *self.controller.snapshot();
        let job = self.parked()?;
        if !job.route(&now).is_set_hot() {
            return Err(Refusal::TooCold.into());
        }
        job.journal.needs_purge = true;
        Ok(self.begin_task(Task::Feed, vec![Step::Heat(Heater::Hotend), Step::Feed(mm)])?)
    }

    fn home(&mut self) -> Handled {
        let now = *self.controller.snapshot();
        let job = self.parked()?;
        let route = job.route(&now);
        let (axes, steps) = (route.check_homing()?, route.to_home());
        job.journal.unhomed = std::array::from_fn(|axis| job.journal.unhomed[axis] || axes[axis]);
        Ok(self.begin_task(Task::Jog, steps)?)
    }
}
