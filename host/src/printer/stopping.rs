//! What follows once the machine has braked, and the one way back into a job.

use super::active::ActiveJob;
use super::moving::Task;
use super::{Printer, State, Then};
use crate::controller::{Brake, Controller};
use crate::error::{Error, Outcome};
use crate::event::Notice;
use crate::journal::Store;
use crate::request::Refusal;

impl<C: Controller, S: Store> Printer<C, S> {
    /// The first cancel brakes with the heaters off. Another one stops at once.
    pub(super) fn cancel(&mut self) -> Outcome {
        let is_ending = match &self.state {
            State::Braking(then) => matches!(then, Then::Cancel { .. }),
            State::Moving(moving) => moving.task == Task::Lift,
            _ => false,
        };
        if is_ending {
            return self.interrupt(Brake::Stop, Then::Cancel { lifts: false });
        }
        self.tell(Notice::Canceling, "Braking, with the heaters off");
        self.interrupt(Brake::Abort, Then::Cancel { lifts: true })
    }

    pub(super) fn keep_braking(&mut self) -> Outcome {
        if !self.controller.has_stopped() {
            return Ok(());
        }
        let next = if self.has_controller() { State::Waiting } else { State::Idle };
        let State::Braking(then) = std::mem::replace(&mut self.state, next) else {
            return Ok(());
        };
        match then {
            Then::Start => self.start(),
            Then::Recover => self.recover_from_controller(),
            _ if self.controller.snapshot().has_ended => {
                self.end(Ok(()));
                Ok(())
            }
            Then::Fail => self.fail(),
            Then::Cancel { lifts } => self.finish_cancel(lifts),
            Then::Hold => self.leave_path().and_then(|()| self.wait(false)),
            Then::Park => self.leave_path().and_then(|()| self.wait(true)),
            Then::Change(change) => {
                self.leave_path()?;
                let (holds, waits) = (self.controller.snapshot().holds, change.waits);
                self.apply(change);
                self.answer(Ok(()));
                // Nobody has asked to go on from the button, nor from a runout.
                match holds.button || holds.runout {
                    true => self.wait(true),
                    false => self.go_back(waits),
                }
            }
        }
    }

    /// Writes down where the machine stands, and drops what it has queued.
    pub(super) fn leave_path(&mut self) -> Outcome {
        self.note_standstill();
        self.controller.set_z_adjust(self.controller.snapshot().z_adjust);
        self.controller.flush()
    }

    pub(super) fn note_standstill(&mut self) {
        if let Some(job) = &mut self.job {
            job.note_standstill(self.controller.snapshot());
        }
        self.save();
    }

    /// Waits for the operator, where the machine is or at the parking place.
    fn wait(&mut self, parks: bool) -> Outcome {
        let now = *self.controller.snapshot();
        self.state = State::Waiting;
        let Some(job) = &mut self.job else { return Ok(()) };
        let steps = job.route(&now).to_park();
        if let Some(text) = job.own_pause().filter(|_| !job.has_asked) {
            let message =
                format!("The job pauses{}{text}", if text.is_empty() { "" } else { ": " });
            job.has_asked = true;
            self.tell(Notice::Asked, message);
            self.refuse_resumes();
        }
        if parks && !now.holds.button && !self.options.never_parks {
            return self.begin_task(Task::Park, steps);
        }
        self.tell_here(Notice::Held, "the job is held");
        self.answer(if parks && now.holds.button { Err(Refusal::AfterButton) } else { Ok(()) });
        Ok(())
    }

    /// What keeps a job from going on, whichever way it was stopped.
    pub(super) fn obstacle(&self) -> Option<Refusal> {
        let now = self.controller.snapshot();
        let button = now.is_button_down.then_some(Refusal::ButtonDown);
        button.or(now.is_filament_out.then_some(Refusal::NoFilament))
    }

    /// The one way back into a job. The machine stands with an empty queue, and the journal says
    /// where. With `waits`, the heaters are brought up to the job's temperatures first.
    pub(super) fn go_back(&mut self, waits: bool) -> Outcome {
        let (now, obstacle) = (*self.controller.snapshot(), self.obstacle());
        self.job.iter_mut().for_each(ActiveJob::pass_canceled);
        self.fit_z_adjust();
        let Some(job) = &mut self.job else { return Ok(()) };
        if std::mem::take(&mut job.is_disturbed) {
            let text = "warning: something else has used the machine since this job stopped; feed filament until the nozzle is full, and then resume";
            self.tell(Notice::Warning, text);
        } else if obstacle.is_none() && job.own_pause().is_none() {
            job.is_parked = false;
            let steps = job.route(&now).back(waits);
            self.answer(Ok(()));
            return self.begin_task(Task::Back, steps);
        }
        self.answer(obstacle.map_or(Ok(()), Err));
        self.wait(true)
    }

    fn finish_cancel(&mut self, lifts: bool) -> Outcome {
        let now = *self.controller.snapshot();
        if now.fault.is_some_and(|fault| !fault.is_harmless()) || self.controller.cause().is_some()
        {
            return self.fail();
        }
        self.note_standstill();
        // After the button, nothing moves that the operator has not asked for by name.
        let may_move = lifts && now.is_running && !now.holds.button;
        let job = self.job.as_ref().filter(|_| may_move);
        let steps = job.map_or(Vec::new(), |job| job.route(&now).off_part());
        if steps.is_empty() {
            return Err(Error::Cancelled);
        }
        self.controller.clear_fault()?;
        self.leave_path()?;
        self.begin_task(Task::Lift, steps)
    }

    fn fail(&mut self) -> Outcome {
        let fault = self.fault();
        self.note_standstill();
        Err(self.controller.cause().unwrap_or(fault.map_or(Error::Reset, Error::Fault)))
    }
}
