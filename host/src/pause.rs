//! Holds, parks, and comes back to the same point.
//!
//! To park, the host notes the place, flushes the FIFO and sends moves of its own. To come back it
//! sends the way there, what is left of the curve, and the job from the next record on.

use cbml_runtime::command::{Command, Heater, PARTS_PER_CELSIUS, Wait};
use cbml_runtime::protocol::{StateFlags, SwitchFlags, action, register};
use cbml_runtime::record::Record;

use crate::moves::{Moves, fine, remainder};
use crate::plan::{JobState, Plan};
use crate::session::DesiredState;
use crate::{Event, Outcome, Phase, Session, User, Wire};

/// The speed at which the user's filament is fed, in mm/s. It is drawn back at that of a retract.
const FEED_SPEED: f64 = 3.0;
/// A retract needs the hotend this far over the least temperature, in C.
const HEAT_MARGIN: f64 = 2.0;
/// X and Y further than this from the path are reached from above, in mm.
const NEAR: f64 = 0.02;

impl<W: Wire, U: User> Session<'_, W, U> {
    /// Stops for whatever asks for it, and goes on when the user says. Returns whether the FIFO was
    /// flushed, so that the job must be sent from the journal's place.
    pub(crate) fn interrupt(&mut self, plan: &Plan) -> Outcome<bool> {
        let phase = std::mem::replace(&mut self.phase, Phase::Braking);
        self.hold()?;
        let status = *self.status();
        if status.is(StateFlags::PAUSED) {
            let record =
                self.job_position().record.checked_sub(1).and_then(|at| plan.records.get(at));
            if let Some(Command::Pause(message)) = record.and_then(Command::read) {
                self.user.event(Event::Asked(message));
            }
        }
        if status.is(StateFlags::RUNOUT) {
            self.user.event(Event::Runout);
        }
        // After the button nothing moves until the user says so.
        if status.is(StateFlags::BUTTON) {
            self.desired = DesiredState::Hold;
        } else if status.is(StateFlags::PAUSED | StateFlags::RUNOUT) {
            self.desired = DesiredState::Pause;
        }
        let left = self.desired != DesiredState::Run
            && !status.is(StateFlags::ENDED)
            && self.wait_for_user(plan)?;
        if !left {
            self.phase = phase;
            self.link.write(register::ACTION, action::RESUME);
        }
        self.sync().map(|()| left)
    }

    /// Returns whether it left the job, and has set out to come back.
    fn wait_for_user(&mut self, plan: &Plan) -> Outcome<bool> {
        let (mut parked, mut fed) = (None, false);
        self.phase = Phase::Held;
        // Half way through homing, the position is not known.
        let can_park = !self.status().is(StateFlags::HOMING);
        if self.desired == DesiredState::Hold || !can_park {
            self.user.event(Event::Held);
        }
        loop {
            match (self.desired, &parked) {
                (DesiredState::Run, _) => match self.reason_to_wait() {
                    Some(reason_to_wait) => {
                        self.user.event(reason_to_wait);
                        self.desired = DesiredState::Hold;
                    }
                    None => break,
                },
                (DesiredState::Pause, None) if can_park => parked = Some(self.park(plan)?),
                (_, Some(state)) if self.to_feed != 0.0 && self.is_meant_hot(state) => {
                    self.feed(state.targets[0])?;
                    fed = true;
                }
                _ => self.refuse_to_feed(),
            }
            self.step()?;
        }
        self.user.event(Event::Resumed);
        if parked.is_some() {
            self.return_to_job(plan, fed, 0)?;
        }
        Ok(parked.is_some())
    }

    /// What keeps the job from going on.
    fn reason_to_wait(&self) -> Option<Event> {
        let is_active =
            |switch| self.status().is_closed(switch & self.hardware.monitored_switches());
        let button = is_active(SwitchFlags::BUTTON).then_some(Event::ButtonStillDown);
        button.or(is_active(SwitchFlags::RUNOUT).then_some(Event::StillNoFilament))
    }

    pub(crate) fn refuse_to_feed(&mut self) {
        if std::mem::take(&mut self.to_feed) != 0.0 {
            self.user.event(Event::CannotFeed);
        }
    }

    /// Notes the place of a machine that is held and still, and drops the records after it.
    pub(crate) fn leave_job(&mut self) -> Outcome {
        let position = self.job_position();
        (self.journal.from, self.journal.reached, self.journal.first) = (position, position, None);
        self.user.save(&self.journal);
        self.backlog.clear();
        self.all_sent = false;
        self.link.write(register::ACTION, action::FLUSH);
        self.sync()?;
        self.written = self.status().get(register::WRITTEN);
        Ok(())
    }

    fn park(&mut self, plan: &Plan) -> Outcome<JobState> {
        self.phase = Phase::Parking;
        self.leave_job()?;
        let (hardware, state) = (self.hardware, plan.state_at(self.journal.from.record));
        let mut moves = Moves::new(hardware, self.status().lattice());
        if self.is_meant_hot(&state) && self.is_hot() {
            moves.move_filament(-fine(hardware, hardware.wiring.park.retract), f64::MAX);
        }
        if state.known == [true; 3] && !self.journal.rehome {
            let on_path = hardware.height(self.resume_point(plan, &state).0);
            moves.lift(self.clearance(&state, on_path).max(hardware.height(moves.at)));
            let [x, y] = hardware.wiring.park.at;
            let place = hardware.motors([x, y, hardware.nozzle(moves.at)[2]]);
            // Near its towers, a delta may not get as high as the part's middle.
            if hardware.can_travel(moves.at, place) && state.top <= Some(hardware.height(moves.at))
            {
                moves.travel(place);
            }
        }
        self.run(&moves.records)?;
        self.journal.parked_at = Some(hardware.height(moves.at));
        self.user.save(&self.journal);
        self.phase = Phase::Paused;
        self.user.event(Event::Parked);
        Ok(state)
    }

    /// The user's filament is no part of the job's, so the goal moves with it.
    fn feed(&mut self, target: u16) -> Outcome {
        let mm = std::mem::take(&mut self.to_feed);
        let length = fine(self.hardware, mm);
        self.journal.filament_goal =
            self.journal.filament_goal.map(|goal| goal.wrapping_add(length));
        self.user.save(&self.journal);
        let mut moves = Moves::new(self.hardware, self.status().lattice());
        moves.command(Command::Temperature { heater: Heater::Hotend, target, wait: Wait::Heating });
        moves.move_filament(length, if mm > 0.0 { FEED_SPEED } else { f64::MAX });
        self.phase = Phase::Feeding;
        self.run(&moves.records)?;
        self.phase = Phase::Paused;
        Ok(())
    }

    /// Queues the way from wherever the nozzle is to the journal's place, and releases the hold.
    /// `primed` says that the user has filled the nozzle. `shortfall` is the filament to make up,
    /// in 1/256 units, if the journal cannot tell.
    pub(crate) fn return_to_job(&mut self, plan: &Plan, primed: bool, shortfall: i32) -> Outcome {
        let (hardware, state) = (self.hardware, plan.state_at(self.journal.from.record));
        let (point, pieces) = self.resume_point(plan, &state);
        let limits = state.limits.map(|limits| Command::Limits(limits).into());
        let rest = plan.records.get(self.journal.next()..).unwrap_or(&[]);
        let still_to_feed = self.filament_of(limits.iter().chain(&pieces).chain(rest));
        let retract = if primed { fine(hardware, hardware.wiring.park.retract) } else { 0 };
        let without_more = self.status().position(3).wrapping_add(still_to_feed);
        let goal = self.journal.filament_goal.unwrap_or(without_more.wrapping_add(shortfall));
        let goal = goal.wrapping_sub(retract);

        let mut moves = Moves::new(hardware, self.status().lattice());
        for wait in [Wait::No, Wait::Heating] {
            for heater in [Heater::Bed, Heater::Hotend] {
                moves.command(Command::Temperature {
                    heater,
                    target: state.targets[heater as usize],
                    wait,
                });
            }
        }
        moves.move_filament(-retract, f64::MAX);
        let rehome = self.journal.rehome && state.known == [true; 3];
        let z = self.clearance(&state, hardware.height(point)).max(hardware.height(moves.at));
        let above = hardware.at_height(point, z);
        let aside = hardware.offset(hardware.at_height(point, hardware.height(moves.at)), moves.at);
        if rehome || aside.iter().any(|offset| offset.abs() > hardware.units.lattice(NEAR)) {
            moves.lift(z);
            if rehome {
                let axes =
                    [hardware.can_home(0), hardware.can_home(1), hardware.kinematics.shares_z()];
                moves.command(Command::Home(axes));
                for axis in (0..3).filter(|&axis| axes[axis]) {
                    moves.at[axis] = hardware.motion.home[axis];
                }
            }
            moves.travel(above);
        }
        moves.travel(point);
        if self.is_meant_hot(&state) || self.is_hot() {
            moves.move_filament(goal.wrapping_sub(without_more).wrapping_add(retract), f64::MAX);
        }
        moves.command(Command::Advance(state.advance));
        moves.command(Command::Fan(state.fan));
        moves.records.extend(limits);

        let journal = &mut self.journal;
        journal.first = Some(self.written.wrapping_add(moves.records.len() as u32));
        (journal.pieces, journal.filament_goal, journal.parked_at) =
            (pieces.len() as u32, Some(goal), None);
        self.user.save(journal);
        self.backlog.extend(moves.records.into_iter().chain(pieces));
        self.phase = Phase::Returning;
        self.link.write(register::ACTION, action::RESUME);
        self.sync()
    }

    /// The lattice point of the journal's place, and the records that end the one begun there.
    pub(crate) fn resume_point(&self, plan: &Plan, state: &JobState) -> ([i32; 3], Vec<Record>) {
        let from = self.journal.from;
        match plan.records.get(from.record).filter(|_| from.u > 0) {
            Some(record) => remainder(record, state.position, from.u),
            None => (state.position, Vec::new()),
        }
    }

    /// The height at which the nozzle clears the path at `z` and all that has been printed.
    fn clearance(&self, state: &JobState, z: i32) -> i32 {
        let (hardware, top) = (self.hardware, state.top.unwrap_or(z).max(z));
        let ceiling = hardware.units.lattice(hardware.range[2][1]);
        (top + hardware.units.lattice(hardware.wiring.park.lift)).min(ceiling).max(z)
    }

    fn is_meant_hot(&self, state: &JobState) -> bool {
        f64::from(state.targets[0]) / f64::from(PARTS_PER_CELSIUS) >= self.hardware.min_extrude_temp
    }

    fn is_hot(&self) -> bool {
        let (least, sensor) =
            (self.hardware.min_extrude_temp, self.hardware.wiring.heaters[0].sensor);
        least <= 0.0
            || f64::from(self.status().get(register::READING))
                >= sensor.reading(least + HEAT_MARGIN)
    }
}
