//! The state in which the host's own moves run, one step at a time.
//!
//! The journal is saved before each step, and the next is sent only when the machine stands. So a
//! host that dies leaves the controller with at most one move, which the journal describes.

use std::collections::VecDeque;

use cbml_runtime::hardware::Axis;
use cbml_runtime::record::Record;

use super::route::Step;
use super::{Printer, State, Then};
use crate::controller::{Brake, Controller};
use crate::error::Outcome;
use crate::event::Notice;
use crate::journal::{Course, Store};

/// What the moves are for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Task {
    Park,
    Feed,
    Jog,
    /// Setting a heater or the fan of a machine that waits.
    Set,
    /// The way back into the job.
    Back,
    /// Leaving the part after a cancel.
    Lift,
    /// Records that came with no job.
    Run,
}

pub(super) struct Moving {
    pub task: Task,
    /// The step under way, and those after it.
    step: Option<Step>,
    steps: VecDeque<Step>,
    /// The step's records that have not been sent.
    backlog: VecDeque<Record>,
}

impl<C: Controller, S: Store> Printer<C, S> {
    /// The machine stands, with an empty queue.
    pub(super) fn begin_task(&mut self, task: Task, steps: Vec<Step>) -> Outcome {
        self.release()?;
        self.next_step(task, steps.into())
    }

    pub(super) fn begin_run(&mut self, records: Vec<Record>) -> Outcome {
        let (task, step, steps) = (Task::Run, None, VecDeque::new());
        self.state = State::Moving(Moving { task, step, steps, backlog: records.into() });
        Ok(())
    }

    pub(super) fn keep_moving(&mut self) -> Outcome {
        let now = *self.controller.snapshot();
        let State::Moving(moving) = &mut self.state else { return Ok(()) };
        let task = moving.task;
        if now.holds.button {
            return self.stop_moving();
        } else if task == Task::Back && (now.holds.runout || now.is_filament_out) {
            return self.stop_for_runout();
        }
        while self.controller.has_room()
            && let Some(record) = moving.backlog.pop_front()
        {
            self.controller.send(record);
        }
        if !(moving.backlog.is_empty() && self.controller.is_idle()) {
            // Unloading trips the runout switch, and a long wait cools the hotend.
            return self.release();
        }
        let (step, steps) = (moving.step, std::mem::take(&mut moving.steps));
        if let Some(job) = &mut self.job {
            if step == Some(Step::Home) {
                job.journal.unhomed = [false; 3];
            }
            job.note_standstill(&now);
        }
        self.next_step(task, steps)
    }

    /// Brakes, for a hold or the button. A job that is being cancelled then ends.
    pub(super) fn stop_moving(&mut self) -> Outcome {
        match &self.state {
            State::Moving(Moving { task: Task::Lift, .. }) => {
                self.interrupt(Brake::Abort, Then::Cancel { lifts: false })
            }
            _ => self.interrupt(Brake::Hold, Then::Hold),
        }
    }

    fn release(&mut self) -> Outcome {
        if self.controller.snapshot().holds.any() { self.controller.release() } else { Ok(()) }
    }

    /// Begins the first of these steps that has anything to do.
    fn next_step(&mut self, task: Task, mut steps: VecDeque<Step>) -> Outcome {
        let now = *self.controller.snapshot();
        while let Some(job) = &mut self.job
            && let Some(step) = steps.pop_front()
        {
            let (route, z_target) = (job.route(&now), job.z_target());
            let moves = route.moves(step);
            let z_adjust = match step {
                Step::AdjustZ => Some(z_target).filter(|&mm| mm != now.z_adjust),
                // Homing Z undoes the adjustment, and there may be no room for it at home.
                Step::Home => Some(0.0).filter(|_| job.journal.unhomed[Axis::Z]),
                _ => None,
            };
            if moves.records.is_empty() && z_adjust.is_none() {
                continue;
            }
            let (heights, backlog) = (route.heights(step, &moves), moves.records.into());
            let (filament, is_feeding) =
                (now.filament.wrapping_add(moves.fed.min(0)), moves.fed != 0);
            // A reset would stop it at once.
            let is_z_lost =
                job.plan.hardware.mixes_z() && (moves.at != now.motors || step == Step::Home);
            job.journal.course = Course::Aside { heights, filament, is_feeding, is_z_lost };
            self.save();
            z_adjust.into_iter().for_each(|mm| self.controller.set_z_adjust(mm));
            self.state = State::Moving(Moving { task, step: Some(step), steps, backlog });
            return Ok(());
        }
        self.finish_task(task)
    }

    fn finish_task(&mut self, task: Task) -> Outcome {
        match task {
            Task::Back => return self.rejoin(),
            Task::Lift => return self.brake(Brake::Abort, Then::Cancel { lifts: false }),
            Task::Park => self.job.iter_mut().for_each(|job| job.is_parked = true),
            Task::Feed | Task::Jog | Task::Set | Task::Run => {}
        }
        self.save();
        self.state = State::Waiting;
        if task == Task::Park {
            self.tell(Notice::Paused, "Paused");
        }
        self.answer(Ok(()));
        Ok(())
    }
}
