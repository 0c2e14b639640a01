//! Carries on with a job after a crash of the host, a fault or a power cut.

use cbml_runtime::protocol::{StateFlags, action, register};

use crate::journal::{JobPosition, Journal};
use crate::moves::fine;
use crate::plan::{Layer, Plan};
use crate::{Error, Outcome, Session, User, Wire};

impl<W: Wire, U: User> Session<'_, W, U> {
    /// Carries on from where the job stopped, and runs it to its end.
    ///
    /// If the controller has forgotten the job, `confirm` is given the layers that it may have
    /// stopped in, and returns the number of one. The nozzle must be at that one's `nozzle_z`.
    pub fn resume(
        &mut self,
        plan: &Plan,
        journal: Journal,
        confirm: impl FnOnce(&mut U, &[Layer]) -> Option<usize>,
    ) -> Result<(), Error> {
        if !journal.is_for(plan) {
            return Err(Error::OtherJob);
        }
        self.journal = journal;
        self.with_safe_stop(|session| {
            session.check_fault()?;
            if session.link.read(register::JOB, 1)? != [session.journal.token] {
                return session.resume_forgotten(plan, confirm);
            }
            session.hold()?;
            if session.status().is(StateFlags::ENDED) {
                return Ok(());
            }
            // It may have tripped while it braked.
            session.check_fault()?;
            if session.status().is(StateFlags::RUNNING) {
                session.take_over()?;
            } else if session.hardware.motion.coupling.couples(2) {
                return Err(Error::Unrecoverable(
                    "a sudden stop may have moved Z, which shares its motors with X; switch the \
                     controller off and on, and `--resume` will say how high to put the nozzle",
                ));
            } else {
                // It stopped dead, so X and Y may have lost steps. Z is too slow to lose any.
                let (position, fed) = (session.job_position(), session.status().position(3));
                let goal = session.journal.filament_goal.map(|goal| goal.wrapping_sub(fed));
                session.restart(plan, position, session.status().lattice(), goal)?;
            }
            session.return_to_job(plan, false, 0)?;
            session.stream(plan)
        })
    }

    /// The controller still has the job, and knows exactly where it is.
    fn take_over(&mut self) -> Outcome {
        let origin = register::ORIGIN..register::ORIGIN + 3;
        let registers = self.hardware.registers();
        self.check_settings(registers.settings().filter(|(address, _)| !origin.contains(address)))?;
        let steps = self.link.read(register::Z_ADJUST, 1)?[0] as i16;
        self.z_adjust = f64::from(steps) / self.hardware.steps_per_mm[2];
        self.token = self.journal.token;
        // The hold stays. With a fault still latched, the flush's nudge would count as braking.
        self.link.write(register::ACTION, action::CLEAR);
        self.leave_job()?;
        self.attach();
        Ok(())
    }

    fn resume_forgotten(
        &mut self,
        plan: &Plan,
        confirm: impl FnOnce(&mut U, &[Layer]) -> Option<usize>,
    ) -> Outcome {
        self.check_free()?;
        let Journal { reached, first, parked_at, .. } = self.journal;
        let furthest = reached.record + first.map_or(0, |_| self.send_window());
        let numbers = plan.layer_at(reached.record).max(1)..=plan.layer_at(furthest);
        let mut possible: Vec<Layer> =
            plan.layers().iter().filter(|layer| numbers.contains(&layer.number)).copied().collect();
        if possible.is_empty() && plan.state_at(furthest).top.is_none() {
            // Nothing can have been printed, so the bed is clear.
            return self.print_afresh(plan);
        }
        if self.hardware.turns(1) && !self.hardware.can_home(1) {
            let cause = "the controller has forgotten the bed's angle, and the bed has no switch";
            return Err(Error::Unrecoverable(cause));
        }
        if possible.is_empty() {
            possible.extend(plan.layers().first());
        }
        let in_mm = |height: i32| f64::from(height) * self.hardware.units.resolution;
        for layer in &mut possible {
            if let Some(height) = parked_at {
                layer.nozzle_z = in_mm(height);
            } else if layer.record < reached.record {
                layer.nozzle_z = plan.lowest_bead_from(reached.record).map_or(layer.z, in_mm);
            }
        }
        let number = confirm(&mut self.user, &possible);
        let layer =
            possible.iter().find(|layer| Some(layer.number) == number).ok_or(Error::Unconfirmed)?;
        let position = reached.max(JobPosition { record: layer.record, u: 0 });

        self.journal.from = position;
        let (point, _) = self.resume_point(plan, &plan.state_at(position.record));
        let on_layer = self.hardware.height(point).min(self.hardware.units.lattice(layer.nozzle_z));
        let origin = self.hardware.at_height(point, parked_at.unwrap_or(on_layer));
        self.restart(plan, position, origin, None)?;
        let retracted =
            parked_at.map_or(0, |_| fine(self.hardware, self.hardware.wiring.park.retract));
        self.return_to_job(plan, false, retracted)?;
        self.stream(plan)
    }

    /// Starts the controller anew at `origin`, with X and Y, or a delta's carriages, yet to be
    /// homed.
    fn restart(
        &mut self,
        plan: &Plan,
        position: JobPosition,
        origin: [i32; 3],
        filament_goal: Option<i32>,
    ) -> Outcome {
        let (hardware, top) = (self.hardware, plan.state_at(position.record).top);
        if hardware.kinematics.shares_z() && top >= Some(hardware.height(hardware.motion.home)) {
            return Err(Error::Unrecoverable("homing would end below the top of the part"));
        }
        let (checksum, token, parked_at) =
            (self.journal.checksum, self.token, self.journal.parked_at);
        let (from, reached, first) = (position, position, None);
        self.journal = Journal {
            checksum,
            token,
            from,
            first,
            pieces: 0,
            reached,
            filament_goal,
            parked_at,
            rehome: true,
        };
        self.user.save(&self.journal);
        self.start(origin)
    }
}
