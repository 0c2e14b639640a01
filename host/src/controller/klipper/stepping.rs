//! Sends the motors' steps, and finds out at each rest how many the board has made.
//!
//! ```text
//! Resting --first step--> Moving --last step, a trigger, or a halt--> Stopping --counts--> Resting
//! ```

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::time::Duration;

use cbml_runtime::hardware::Hardware;
use cbml_runtime::hardware::board::Board;
use cbml_runtime::protocol::SwitchFlags;

use super::clock::Clock;
use super::compress::Compressor;
use super::dictionary::Response;
use super::link::{ASK_AGAIN, Link, Ticket, Timing};
use super::setup::Setup;
use super::switches::Switches;
use super::triggers::{Stepper, Triggers, Watch};
use crate::controller::Wire;
use crate::error::Outcome;

/// The time-out lies this many s before the first step that has not been sent. It covers the
/// compression's error.
const TIME_OUT_GAP: f64 = 0.001;
/// The time-out is moved on only by this many s or more, since each move costs bytes.
const LEAST_EXTENSION: f64 = 0.01;
/// No more steps are queued while this many bytes wait for the link. More would delay the heaters'
/// commands and a brake.
const MAX_BACKLOG: usize = 192;

enum State {
    Resting,
    Moving,
    /// The triggers were fired after the first command, and the counts last asked for by the second.
    Stopping {
        after: Ticket,
        asked: (Ticket, Duration),
    },
}

/// What a stepper has been told, and what it has said.
struct Count {
    is_inverted: bool,
    direction: Option<bool>,
    /// The board's count at the last rest, and at this one.
    before: i32,
    now: Option<i32>,
}

/// How a motion has ended.
pub(super) struct Rest {
    /// The steps of each motor that were worked out and not made.
    pub missing: [i64; 4],
    /// Whether every stepper has made every step.
    pub is_whole: bool,
    /// The switches that stopped it.
    pub closed: SwitchFlags,
    /// The clocks between which the motors stopped.
    pub between: [u64; 2],
}

pub(super) struct Stepping {
    state: State,
    steppers: Vec<Stepper>,
    counts: Vec<Count>,
    triggers: Triggers,
    compressors: [Compressor; 4],
    /// Each motor's steps, with their direction: in all, and as of the last rest.
    steps: [i64; 4],
    steps_at_rest: [i64; 4],
    last_step: u64,
    /// The slots of the move queue that steps may have, and when each that is taken comes free.
    pub slots: usize,
    taken: BinaryHeap<Reverse<u64>>,
    /// The command after which the triggers were armed.
    armed_after: Ticket,
    /// The time-outs that are on their way, and the last that the board is known to have.
    time_outs: Vec<(Ticket, u64)>,
    confirmed: u64,
    /// The earliest clock at which a halt can have stopped the motors.
    halted_at: u64,
}

impl Stepping {
    pub fn configure(
        setup: &mut Setup,
        switches: &mut Switches,
        (board, hardware): (&Board, &Hardware),
        clock: &Clock,
    ) -> Outcome<Self> {
        let (mut steppers, mut counts) = (Vec::new(), Vec::new());
        for (motor, drivers) in board.motors.iter().enumerate() {
            for driver in drivers {
                let arguments = [
                    ("step_pin", setup.pin(&driver.step)?),
                    ("dir_pin", setup.pin(&driver.dir)?),
                    ("invert_step", driver.step.is_inverted.into()),
                    ("step_pulse_ticks", setup.ticks(driver.pulse)),
                ];
                let oid = setup.object("config_stepper", &arguments)?;
                let endstop = driver.endstop.as_ref().zip(hardware.wiring.ends.get(motor));
                let endstop = endstop.map(|(pin, ends)| {
                    let end = if ends.to_max { SwitchFlags::MAX } else { SwitchFlags::MIN };
                    switches.configure(setup, pin, end.nth(motor))
                });
                steppers.push(Stepper { oid, motor, endstop: endstop.transpose()? });
                let is_inverted = driver.dir.is_inverted;
                counts.push(Count { is_inverted, direction: None, before: 0, now: None });
            }
        }
        let compressors = board.motors.each_ref().map(|drivers| {
            let pulse = drivers.iter().map(|driver| driver.pulse).fold(0.0, f64::max);
            Compressor::new(clock.frequency, clock.ticks(2.0 * pulse).max(1) as u32)
        });
        Ok(Self {
            state: State::Moving,
            triggers: Triggers::configure(setup, &steppers)?,
            steppers,
            counts,
            compressors,
            steps: [0; 4],
            steps_at_rest: [0; 4],
            last_step: 0,
            slots: 0,
            taken: BinaryHeap::new(),
            armed_after: 0,
            time_outs: Vec::new(),
            confirmed: 0,
            halted_at: 0,
        })
    }

    pub fn is_resting(&self) -> bool {
        matches!(self.state, State::Resting)
    }

    pub fn is_moving(&self) -> bool {
        matches!(self.state, State::Moving)
    }

    /// Each motor's steps that have been worked out, with their direction.
    pub fn steps(&self) -> [i64; 4] {
        self.steps
    }

    /// The clock of the last of those.
    pub fn last_step(&self) -> u64 {
        self.last_step
    }

    /// The clock of the first step that has not been queued.
    pub fn first_unsent(&self) -> Option<u64> {
        self.compressors.iter().filter_map(Compressor::earliest).min()
    }

    /// The clock up to which the board is known to have every step.
    pub fn confirmed(&self) -> u64 {
        self.confirmed
    }

    /// Whether the board has stopped the motors by itself.
    pub fn is_over(&self) -> bool {
        self.triggers.is_over()
    }

    /// Begins a motion whose first step is at this clock or soon after.
    pub fn begin(
        &mut self,
        link: &mut Link<impl Wire>,
        clock: &Clock,
        hardware: &Hardware,
        watch: Watch,
        first: u64,
    ) -> Outcome {
        let start = first - clock.ticks(TIME_OUT_GAP);
        (self.state, self.confirmed) = (State::Moving, start);
        // Responses to the commands up to the first of these are of an earlier motion.
        self.armed_after = link.last_ticket();
        self.compressors.iter_mut().for_each(|compressor| compressor.reset(start));
        self.triggers.arm(link, clock, (&self.steppers, hardware), watch, start)
    }

    pub fn push(&mut self, motor: usize, at: u64, is_forward: bool) {
        self.compressors[motor].push(at, is_forward);
        self.steps[motor] += if is_forward { 1 } else { -1 };
        self.last_step = self.last_step.max(at);
    }

    /// Queues the steps before the clock `until`, as far as the link and the board have room, and
    /// moves the time-out on behind them. No step will be pushed that is before `until`.
    pub fn send(&mut self, link: &mut Link<impl Wire>, clock: &Clock, until: u64) -> Outcome {
        // A slot is free once its first step is made, if not before.
        while self.taken.peek().is_some_and(|&Reverse(at)| at < clock.surely_past()) {
            self.taken.pop();
        }
        while link.backlog() < MAX_BACKLOG
            && let Some(first) = self.first_unsent().filter(|&first| first < until)
            && let Some(motor) = self.compressors.iter().position(|it| it.earliest() == Some(first))
            && self.taken.len() + self.steppers.iter().filter(|it| it.motor == motor).count()
                <= self.slots
            && let Some(run) = self.compressors[motor].take()
        {
            let all = self.steppers.iter().zip(&mut self.counts);
            for (stepper, count) in all.filter(|(stepper, _)| stepper.motor == motor) {
                let (oid, is_high) = (("oid", stepper.oid), run.forward != count.is_inverted);
                if count.direction.replace(is_high) != Some(is_high) {
                    link.send(Timing::Motion, "set_next_step_dir", [oid, ("dir", is_high.into())])?;
                }
                let (interval, add) = (("interval", run.interval.into()), ("add", run.add.into()));
                let arguments = [oid, interval, ("count", run.count.into()), add];
                link.send(Timing::Motion, "queue_step", arguments)?;
                self.taken.push(Reverse(run.first));
            }
        }
        let time_out = self.first_unsent().unwrap_or(until).min(until) - clock.ticks(TIME_OUT_GAP);
        if time_out >= self.last_time_out() + clock.ticks(LEAST_EXTENSION) {
            self.triggers.extend(link, time_out)?;
            self.time_outs.push((link.last_ticket(), time_out));
        }
        Ok(())
    }

    /// Stops the motors at once, if they have not stopped, and asks where they are.
    pub fn halt(&mut self, link: &mut Link<impl Wire>, clock: &Clock) -> Outcome {
        if !self.is_moving() {
            return Ok(());
        }
        link.withdraw(|timing| timing == Timing::Motion);
        self.halted_at = clock.now().min(self.confirmed);
        self.counts.iter_mut().for_each(|count| (count.direction, count.now) = (None, None));
        self.compressors.iter_mut().for_each(|compressor| compressor.reset(0));
        let after = link.last_ticket();
        self.triggers.fire(link)?;
        self.state = State::Stopping { after, asked: self.ask(link)? };
        Ok(())
    }

    /// The board has shut down, and so stopped its motors and dropped its queue.
    pub fn abandon(&mut self) {
        self.state = State::Resting;
    }

    pub fn take(&mut self, response: &Response, after: Ticket) {
        match (response.name(), &self.state) {
            ("trsync_state", _) if after > self.armed_after => self.triggers.take(response),
            ("stepper_position", &State::Stopping { after: fired, .. }) if after > fired => {
                let is_meant = |it: &Stepper| response.integer("oid") == Some(it.oid);
                if let Some(place) = self.steppers.iter().position(is_meant) {
                    self.counts[place].now = response.integer("pos").map(|pos| pos as i32);
                }
            }
            _ => {}
        }
    }

    /// Notes what the board has acknowledged. Returns how the motion ended, once that and the
    /// switches' states are known.
    pub fn follow(
        &mut self,
        link: &mut Link<impl Wire>,
        clock: &Clock,
        switches: &Switches,
    ) -> Outcome<Option<Rest>> {
        if self.is_moving() {
            let count = self.time_outs.iter().take_while(|it| link.has_taken(it.0)).count();
            let newest = self.time_outs.drain(..count).next_back();
            self.confirmed = newest.map_or(self.confirmed, |(_, time_out)| time_out);
        }
        let State::Stopping { after, asked } = self.state else { return Ok(None) };
        if !(self.triggers.have_all_fired() && self.counts.iter().all(|it| it.now.is_some())) {
            if link.has_taken(asked.0) && link.wire.now() >= asked.1 + ASK_AGAIN {
                self.triggers.ask_again(link)?;
                self.state = State::Stopping { after, asked: self.ask(link)? };
            }
            return Ok(None);
        }
        Ok(switches.are_read_after(after).then(|| self.rest(clock)))
    }

    fn last_time_out(&self) -> u64 {
        self.time_outs.last().map_or(self.confirmed, |&(_, time_out)| time_out)
    }

    /// Asks only for the counts that have not been heard, since a board drops the responses that it
    /// has no room for.
    fn ask(&self, link: &mut Link<impl Wire>) -> Outcome<(Ticket, Duration)> {
        for (stepper, _) in self.steppers.iter().zip(&self.counts).filter(|it| it.1.now.is_none()) {
            link.send(Timing::Any, "stepper_get_position", [("oid", stepper.oid)])?;
        }
        Ok((link.last_ticket(), link.wire.now()))
    }

    fn rest(&mut self, clock: &Clock) -> Rest {
        let between = [self.halted_at, clock.now().min(self.last_time_out())];
        let mut rest =
            Rest { missing: [0; 4], is_whole: true, closed: self.triggers.closed(), between };
        // In reverse, so that an axis's first stepper has the last word.
        for (&Stepper { motor, .. }, count) in self.steppers.iter().zip(&mut self.counts).rev() {
            let now = count.now.unwrap_or(count.before);
            let made = i64::from(now.wrapping_sub(std::mem::replace(&mut count.before, now)));
            let wanted = self.steps[motor] - self.steps_at_rest[motor];
            rest.missing[motor] = wanted - if count.is_inverted { -made } else { made };
            rest.is_whole &= rest.missing[motor] == 0;
        }
        (self.state, self.steps_at_rest) = (State::Resting, self.steps);
        self.taken.clear();
        self.time_outs.clear();
        rest
    }
}
