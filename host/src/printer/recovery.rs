//! Starting a job, and finding the place again in one that another host has left.
//!
//! All that a recovery does here is make the journal say where the job and the nozzle are, and get
//! the controller running with an empty queue. It then takes the same way back as any resume.

use std::sync::Arc;

use cbml_runtime::hardware::{Axis, Hardware};

use super::active::ActiveJob;
use super::monitor::Monitor;
use super::requests::Handled;
use super::route::homing_axes;
use super::streaming::Streaming;
use super::{Printer, State, Then};
use crate::controller::{Brake, Controller};
use crate::error::{Error, Outcome};
use crate::event::{Event, Notice};
use crate::job::moves::fine;
use crate::job::plan::Plan;
use crate::journal::{Course, Journal, Store, candidates};
use crate::request::Refusal;

/// After a reset while the filament may have been moving, the nozzle is purged with this many mm more
/// than can have been drawn back. It makes up for what has oozed out.
const PURGE: f64 = 1.0;

impl<C: Controller, S: Store> Printer<C, S> {
    /// Whether this printer has begun this job before and not finished it, so that a part may be on
    /// the bed.
    pub fn is_unfinished(&mut self, plan: &Plan) -> Outcome<bool> {
        let mark = self.controller.mark()?;
        let Some(journal) = self.keeper.store.find_own(mark, plan.checksum) else {
            return Ok(false);
        };
        let has_ended = mark == Some(journal.mark) && self.controller.snapshot().has_ended;
        let has_printed = journal.top.is_some() || matches!(journal.course, Course::OnPath { .. });
        Ok(has_printed && !has_ended)
    }

    pub(super) fn begin(&mut self, plan: Option<Arc<Plan>>) -> Handled {
        self.keeper.begin_job();
        self.job = None;
        self.check_free()?;
        if let Some(plan) = plan {
            if self.is_unfinished(&plan)? {
                let text = "warning: this job was interrupted and starts over, so a part may still be on the bed";
                self.tell(Notice::Warning, text);
            }
            let journal = Journal::new(&plan, 0);
            self.job = Some(ActiveJob::new(plan, journal));
        }
        Ok(self.brake(Brake::Hold, Then::Start)?)
    }

    /// Starts the controller with the nozzle taken to be at home, for a job from its start or for
    /// none.
    pub(super) fn start(&mut self) -> Outcome {
        let (mark, hardware) =
            (self.new_mark(), self.job.as_ref().map(|job| job.journal.hardware(&job.plan)));
        let hardware = hardware.as_ref().unwrap_or(&self.hardware);
        self.controller.start(hardware, hardware.motion.home, mark)?;
        self.attach();
        self.answer(Ok(()));
        let Some(job) = &mut self.job else { return Ok(()) };
        (job.journal.mark, job.is_disturbed) = (mark, false);
        self.fit_z_adjust();
        self.rejoin()
    }

    pub(super) fn recover(&mut self, plan: Arc<Plan>) -> Handled {
        self.keeper.begin_job();
        self.job = None;
        let mark = self.controller.mark()?;
        let journal = self.keeper.store.find(mark, plan.checksum)?.ok_or(Error::NoJournal)?;
        journal.check(&plan)?;
        self.check_fault()?;
        let is_remembered = mark == Some(journal.mark);
        if mark == Some(journal.stale_mark()) {
            return Err(
                Error::Unrecoverable("it went on while its journal could not be written").into()
            );
        } else if !is_remembered {
            self.check_free()?;
        } else if self.controller.snapshot().is_running {
            self.controller.take_over(&journal.hardware(&plan))?;
        }
        self.job = Some(ActiveJob::new(plan, journal));
        Ok(self.brake(Brake::Hold, Then::Recover)?)
    }

    /// The machine stands.
    pub(super) fn recover_from_controller(&mut self) -> Outcome {
        let (now, mark) = (*self.controller.snapshot(), self.controller.mark()?);
        // It may have tripped while it braked.
        self.check_fault()?;
        let is_known = |job: &&mut ActiveJob| now.has_place && mark == Some(job.journal.mark);
        let Some(job) = self.job.as_mut().filter(is_known) else {
            return self.ask(mark);
        };
        if now.has_ended {
            self.attach();
            self.answer(Ok(()));
            self.end(Ok(()));
            return Ok(());
        }
        if let Course::OnPath { first, .. } = job.journal.course {
            job.streaming = Some(Streaming::new(job, first, &now));
        }
        let (hardware, is_z_known) = (&job.plan.hardware, !now.is_z_lost);
        let height = hardware.height(now.motors) + hardware.units.lattice(now.z_adjust);
        let (origin, homes_z) =
            (hardware.at_height(now.motors, height), homing_axes(hardware)[Axis::Z]);
        self.note_standstill();
        if now.is_running {
            // With a fault still latched, the flush's nudge would count as braking.
            self.controller.clear_fault()?;
            self.leave_path()?;
            self.attach();
            self.go_back(true)
        } else if is_z_known || homes_z {
            self.restart(origin)
        } else {
            self.ask(mark)
        }
    }

    /// Asks where the nozzle is, unless the journal says or the bed must still be empty. `mark` is
    /// the controller's.
    fn ask(&mut self, mark: Option<u32>) -> Outcome {
        let has_place = self.controller.snapshot().has_place;
        let Some(job) = &mut self.job else { return Ok(()) };
        let (hardware, was_reset) = (&job.plan.hardware, mark != Some(job.journal.mark));
        // A console or another job has had the machine since, and may have moved it anywhere.
        job.is_disturbed = was_reset && mark.is_some();
        let found = candidates(&job.plan, &job.journal, job.is_disturbed);
        if found.is_empty() {
            return self.start_over();
        } else if (was_reset || !has_place)
            && !(hardware.can_home(Axis::X) && hardware.can_home(Axis::Y))
        {
            return Err(Error::Unrecoverable(match hardware.turns(Axis::Y) {
                true => "the controller has forgotten the bed's angle, and the bed has no switch",
                false => "the controller has forgotten X and Y, and one of them has no switch",
            }));
        }
        // The mark shows that the motors have held since the journal was saved.
        if let Some(height) = job.journal.exact_height().filter(|_| !was_reset && !has_place) {
            let around = job.plan.state_within(job.journal.from.place).position;
            let origin = hardware.at_height(around, height);
            return self.restart(origin);
        }
        let under = Some(mark.unwrap_or(0));
        let is_repeat = std::mem::replace(&mut job.journal.asked_under, under) == under;
        self.save();
        self.answer(Ok(()));
        let layers = found.iter().map(|candidate| candidate.shown).collect();
        self.events.push_back(Event::Confirm { layers, is_repeat });
        self.state = State::Asking(found);
        Ok(())
    }

    pub(super) fn confirm(&mut self, layer: usize, nozzle_z: Option<f64>) -> Handled {
        let (State::Asking(found), Some(job)) = (&self.state, &mut self.job) else {
            return Err(Refusal::NoJob.into());
        };
        let Some(&candidate) = found.iter().find(|it| it.shown.layer == layer) else {
            return Err(
                Refusal::Value(format!("the print cannot have stopped in layer {layer}")).into()
            );
        };
        if layer == 0 {
            return Ok(self.start_over()?);
        }
        let (plan, journal) = (Arc::clone(&job.plan), &mut job.journal);
        let (hardware, z) = (&plan.hardware, &plan.machine.axes[Axis::Z]);
        if let Some(mm) = nozzle_z {
            Refusal::unless_within(mm, [z.min, z.max], "the nozzle's height", "mm")?;
        }
        let height = hardware.units.lattice(nozzle_z.unwrap_or(candidate.shown.nozzle_z_mm));
        let state = plan.state_within(candidate.place);
        if let Course::OnPath { .. } = journal.course {
            journal.from.filament = candidate.retracted - state.retracted;
            journal.course = Course::standing(height);
            plan_purge(journal, hardware);
        }
        (journal.from.place, journal.top) = (candidate.place, candidate.top);
        // An axis with no switch is where the controller has counted it, if that still knows.
        let now = *self.controller.snapshot();
        let is_remembered = now.has_place && self.controller.mark()? == Some(journal.mark);
        let around = if is_remembered { now.motors } else { state.position };
        Ok(self.restart(hardware.at_height(around, height))?)
    }

    /// For a job that has laid no part yet, so that Z can be homed too.
    fn start_over(&mut self) -> Outcome {
        let Some(job) = &mut self.job else { return Ok(()) };
        if !job.plan.unhomed.is_empty() {
            return Err(Error::Unrecoverable(
                "it never homes, so the nozzle's place would be a guess",
            ));
        }
        let (hardware, journal) = (&job.plan.hardware, &mut job.journal);
        if matches!(journal.course, Course::Aside { .. }) {
            // The job's own start would not make up for filament that was drawn back in a pause.
            let is_homed = job.plan.state_within(journal.from.place).known[Axis::Z];
            journal.unhomed[Axis::Z] |= is_homed && hardware.can_home(Axis::Z);
            let home = hardware.motion.home;
            return self.restart(home);
        }
        let old = std::mem::replace(&mut job.journal, Journal::new(&job.plan, 0));
        let journal = &mut job.journal;
        (journal.z_offset, journal.saved_z_offset) = (old.z_offset, old.saved_z_offset);
        journal.overrides = old.overrides;
        self.start()
    }

    /// Starts the controller anew, with the motors truly at `origin` but for the axes that home.
    fn restart(&mut self, origin: [i32; 3]) -> Outcome {
        let (mark, now) = (self.new_mark(), *self.controller.snapshot());
        let Some(job) = &mut self.job else { return Ok(()) };
        let (hardware, state) =
            (job.journal.hardware(&job.plan), job.plan.state_within(job.journal.from.place));
        let axes = homing_axes(&hardware);
        if axes[Axis::Z] && !job.route(&now).homes_over_part() {
            return Err(Error::Unrecoverable("homing would end below the top of the part"));
        }
        let journal = &mut job.journal;
        if let Course::Aside { filament, is_feeding, .. } = journal.course {
            journal.from.filament = journal.from.filament.wrapping_sub(filament);
            if is_feeding {
                plan_purge(journal, &hardware);
            }
        }
        journal.unhomed =
            Axis::ALL.map(|axis| journal.unhomed[axis] || axes[axis] && state.known[axis]);
        // Where the job does not know Z either, any origin will do, and this one needs no move.
        let origin = if state.known[Axis::Z] { origin } else { state.position };
        (journal.mark, journal.asked_under) = (mark, None);
        journal.course = Course::standing(hardware.height(origin));
        self.save();
        self.controller.start(&hardware, origin, mark)?;
        self.attach();
        self.go_back(true)
    }

    fn attach(&mut self) {
        self.monitor = Monitor::new(self.controller.snapshot());
        self.state = State::Waiting;
    }

    /// It differs from the job's last, so that a start that was cut short is never taken for whole.
    fn new_mark(&mut self) -> u32 {
        let old = self.job.as_ref().map_or(0, |job| job.journal.mark);
        loop {
            self.options.seed = self.options.seed.wrapping_add(1);
            if ![0, old].contains(&self.options.seed) {
                return self.options.seed;
            }
        }
    }

    /// Refuses a fault that someone has to look into first.
    fn check_fault(&self) -> Outcome {
        let fault = self.controller.snapshot().fault;
        let latched = fault.filter(|fault| !fault.is_harmless() && !self.options.reset);
        latched.map_or(Ok(()), |fault| Err(Error::Latched(fault)))
    }

    /// Refuses a controller that is not free for a new job.
    fn check_free(&self) -> Outcome {
        self.check_fault()?;
        let now = self.controller.snapshot();
        let is_busy = now.is_running && now.fault.is_none() && !self.options.reset;
        if is_busy { Err(Error::Busy) } else { Ok(()) }
    }
}

/// For a journal that counts the filament as far back as it can be. It may be further forward, so it
/// is made up for away from the part.
fn plan_purge(journal: &mut Journal, hardware: &Hardware) {
    let more = fine(hardware, hardware.wiring.park.retract + PURGE);
    (journal.from.filament, journal.needs_purge) = (journal.from.filament.wrapping_add(more), true);
}
