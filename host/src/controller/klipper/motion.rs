//! Runs the model's motion ahead of the board, and decides what to do when either falls behind.
//!
//! ```text
//!  now          brakes under     confirmed, sent     worked out
//!   |--------------------|---------------|--------------|
//!   0                   0.3 s       0.45 to 0.5 s      0.6 s
//! ```
//!
//! Homing is the model's own. The motors come to rest between its moves, and only then is it shown
//! the switches, so it never runs ahead of what they have found.

use cbml_runtime::device::{HomingMove, Hosted};
use cbml_runtime::hardware::Hardware;
use cbml_runtime::protocol::{StateFlags, SwitchFlags, fault};
use cbml_runtime::units::TICK;

use super::clock::Clock;
use super::dictionary::Response;
use super::history::{History, Place};
use super::link::{Link, Ticket};
use super::output::{Output, TOO_LATE};
use super::stepping::{Rest, Stepping};
use super::switches::Switches;
use super::triggers::{REPORT_TIME, Watch};
use crate::controller::Wire;
use crate::error::Outcome;

// Times in s. A longer lead rides out a longer stall of the host, and makes a pause take longer.

/// How far ahead steps are worked out, and in what portions. Larger portions fill frames better.
const LEAD: f64 = 0.6;
const PORTION: f64 = 0.05;
/// Steps are sent this far behind those that are worked out, so that runs of them can be long.
const LOOK_AHEAD: f64 = 0.1;
/// A motion from rest begins at least this far ahead.
const START_LEAD: f64 = 0.25;
/// The machine brakes when the board has steps for less than the first of these, and goes on when
/// it has them for the second. A motion from rest is given the third to build that up.
const BRAKE_UNDER: f64 = 0.3;
const GO_ON_FROM: f64 = 0.42;
const BUILD_UP: f64 = 0.1;
/// The history that is kept, for a stop that is heard of late.
const KEPT: f64 = 1.0;

/// The model's motion, and the steps that come of it.
pub(super) struct Motion {
    pub stepping: Stepping,
    history: History,
    /// The clock at which the model's next tick begins.
    front: f64,
    /// The homing move that the motors last rested before, and the switches that it has found.
    homing: Option<HomingMove>,
    closed: SwitchFlags,
    watch: Watch,
    began_at: u64,
    /// The last clock at which a trigger had not fired, or the motors rested. A switch or a loss of
    /// power may have stopped them at any time since.
    seen_at: u64,
    /// Whether the motion was halted because the time of its last step had passed.
    has_run_out: bool,
    is_behind: bool,
    /// How often it has braked because it was behind.
    pub slowdowns: u32,
    /// Whether the history is cut off where the motors were stopped at once.
    is_cut_off: bool,
    /// Whether that was for lack of steps.
    pub was_late: bool,
}

/// What the motion works with.
pub(super) struct Parts<'a, W> {
    pub link: &'a mut Link<W>,
    pub clock: &'a Clock,
    pub model: &'a mut Hosted,
    pub hardware: &'a Hardware,
    pub switches: &'a Switches,
    pub enable: &'a mut Output,
}

impl Motion {
    pub fn new(stepping: Stepping, model: &Hosted) -> Self {
        Self {
            history: History::at(Place::new(model, stepping.steps())),
            stepping,
            front: 0.0,
            homing: None,
            closed: SwitchFlags::empty(),
            watch: Watch::Guard(SwitchFlags::empty()),
            began_at: 0,
            seen_at: 0,
            has_run_out: false,
            is_behind: false,
            slowdowns: 0,
            is_cut_off: false,
            was_late: false,
        }
    }

    /// The motors rest, and the model has been flushed or started anew where they are.
    pub fn restart(&mut self, model: &Hosted) {
        self.history = History::at(Place::new(model, self.stepping.steps()));
        (self.is_cut_off, self.was_late) = (false, false);
    }

    /// A place that the machine has surely reached.
    pub fn place(&self, clock: &Clock) -> &Place {
        self.history.place(self.reached(clock.now().min(self.seen_at)))
    }

    /// Where it should be this many ticks from now.
    pub fn place_ahead(&self, clock: &Clock, ahead: u64) -> &Place {
        self.history.place(self.reached(clock.now() + ahead))
    }

    /// Whether the motors rest, and the model has nothing that they have yet to do.
    pub fn is_at_rest(&self, clock: &Clock) -> bool {
        self.stepping.is_resting() && self.history.ends_by(clock.now())
    }

    pub fn take(&mut self, response: &Response, after: Ticket, clock: &Clock) {
        let is_armed = response.integer("can_trigger") == Some(1);
        if let Some(low) = response.integer("clock").filter(|_| is_armed) {
            self.seen_at = self.seen_at.max(clock.widen(low as u32));
        }
        self.stepping.take(response, after);
    }

    /// The board has shut down, and may have told its clock then. One that is far from its last
    /// report may be that of a board which was reset unheard, and is not believed. Returns
    /// whether it is known where the motors have stopped.
    pub fn shut_down(&mut self, at: Option<u32>, clock: &Clock) -> bool {
        let plausible = self.seen_at..self.seen_at + clock.ticks(2.0 * REPORT_TIME);
        let at = at.map(|low| clock.widen(low)).filter(|at| plausible.contains(at));
        let is_known = at.is_some() || self.stepping.is_resting();
        self.abandon(at.unwrap_or(self.seen_at));
        is_known
    }

    /// The motors have stopped for good, at this clock or after it.
    fn abandon(&mut self, at: u64) {
        if !std::mem::replace(&mut self.is_cut_off, true) {
            self.history = History::at(*self.history.place(self.reached(at)));
        }
        self.stepping.abandon();
    }

    /// Does all that is due.
    pub fn work(&mut self, parts: &mut Parts<impl Wire>) -> Outcome {
        let clock = parts.clock;
        if let Some(rest) = self.stepping.follow(parts.link, clock, parts.switches)? {
            self.come_to_rest(parts, &rest);
        }
        self.watch_lead(parts)?;
        let is_due = self.front < (clock.now() + clock.ticks(self.lead() - PORTION)) as f64;
        while (is_due || self.stepping.is_resting()) && self.may_tick(parts) {
            self.tick(parts)?;
        }
        if parts.model.is_stopped_at_once() {
            self.stepping.halt(parts.link, clock)?;
            if self.stepping.is_resting() {
                self.abandon(clock.now());
            }
        } else if !self.is_cut_off {
            // The monitor turns the part fan off.
            self.history.push(self.front as u64, Place::new(parts.model, self.stepping.steps()));
        }
        if self.stepping.is_moving() {
            let until = match self.is_waiting(parts.model) {
                // The time-out moves on in portions, though no more steps will come.
                true => (clock.now() + clock.ticks(LEAD)).next_multiple_of(clock.ticks(PORTION)),
                false => self.front as u64 - clock.ticks(LOOK_AHEAD),
            };
            self.stepping.send(parts.link, clock, until)?;
        }
        self.history.forget_before(self.reached(clock.now()).saturating_sub(clock.ticks(KEPT)));
        Ok(())
    }

    /// The motors cannot be past the time-out that the board is known to have.
    fn reached(&self, clock: u64) -> u64 {
        if self.stepping.is_resting() { clock } else { clock.min(self.stepping.confirmed()) }
    }

    fn lead(&self) -> f64 {
        if self.stepping.is_resting() { START_LEAD + PORTION } else { LEAD }
    }

    /// Halts a motion that is over, or that the board may run out of, and brakes one that is behind.
    fn watch_lead(&mut self, parts: &mut Parts<impl Wire>) -> Outcome {
        let (clock, now) = (parts.clock, parts.clock.now());
        if self.stepping.is_resting() {
            // Nothing moves, so the model's time may skip what the host has missed.
            self.front = self.front.max((now + clock.ticks(START_LEAD)) as f64);
            self.seen_at = now;
        }
        if !self.stepping.is_moving() {
            return Ok(());
        }
        let lead = self.stepping.confirmed().saturating_sub(now);
        let is_past = |at: u64| at > self.stepping.last_step() + clock.ticks(TICK);
        self.has_run_out =
            parts.model.has(StateFlags::STILL) && is_past(self.reached(clock.surely_past()));
        if self.has_run_out || self.stepping.is_over() || lead < clock.ticks(TOO_LATE) {
            return self.stepping.halt(parts.link, clock);
        }
        let least = if self.is_behind { GO_ON_FROM } else { BRAKE_UNDER };
        let is_behind = lead < clock.ticks(least) && now >= self.began_at + clock.ticks(BUILD_UP);
        self.slowdowns +=
            u32::from(is_behind && !self.is_behind && !parts.model.has(StateFlags::STILL));
        self.is_behind = is_behind;
        Ok(())
    }

    /// Whether the model waits for the motors to rest, and so makes no step.
    fn is_waiting(&self, model: &Hosted) -> bool {
        let homing = model.homing_move();
        let is_spent = homing.is_some() && model.is_homing_move_spent();
        self.stepping.is_moving()
            && (homing != self.homing || is_spent || !model.has(StateFlags::RUNNING))
    }

    fn may_tick(&self, parts: &Parts<impl Wire>) -> bool {
        let clock = parts.clock;
        let mut limit = clock.now() + clock.ticks(self.lead());
        // Steps that are worked out cannot be taken back, so a brake would come only after them.
        if let Some(unsent) = self.stepping.first_unsent() {
            limit = limit.min(unsent.max(clock.now()) + clock.ticks(LOOK_AHEAD + 2.0 * PORTION));
        }
        let is_stopping = !self.stepping.is_resting() && !self.stepping.is_moving();
        self.front < limit as f64
            && parts.model.has(StateFlags::RUNNING)
            && !is_stopping
            && !self.is_waiting(parts.model)
    }

    fn tick(&mut self, parts: &mut Parts<impl Wire>) -> Outcome {
        let homing = parts.model.homing_move();
        if std::mem::replace(&mut self.homing, homing) != homing {
            self.closed = SwitchFlags::empty();
        }
        let mut steps = Vec::new();
        parts.model.advance(self.closed, self.is_behind, &mut steps);
        if !steps.is_empty() && self.stepping.is_resting() {
            self.watch = match parts.model.homing_move() {
                Some(it) if it.is_approach() => Watch::Home(it.switches),
                Some(_) => Watch::Guard(SwitchFlags::empty()),
                None => Watch::Guard(parts.hardware.monitored_switches() - parts.switches.active()),
            };
            parts.enable.set(parts.link, parts.clock, 1.0)?;
            let first = self.front as u64;
            self.stepping.begin(parts.link, parts.clock, parts.hardware, self.watch, first)?;
            self.began_at = parts.clock.now();
        }
        let length = parts.clock.frequency * TICK;
        for step in steps {
            self.stepping.push(step.motor, (self.front + step.at * length) as u64, step.is_forward);
        }
        self.front += length;
        self.history.push(self.front as u64, Place::new(parts.model, self.stepping.steps()));
        Ok(())
    }

    fn come_to_rest(&mut self, parts: &mut Parts<impl Wire>, rest: &Rest) {
        let model = &mut *parts.model;
        model.rest_homing();
        self.is_behind = false;
        let is_complete = match self.watch {
            Watch::Home(switches) => {
                self.closed = rest.closed;
                // The steps after the switch closed were never to be made, so their time is not
                // waited for.
                self.front = parts.clock.now() as f64;
                self.history = History::at(Place::new(model, self.stepping.steps()));
                self.has_run_out || rest.closed == switches
            }
            Watch::Guard(_) => {
                // Backing off must have opened the switch, which is judged once the move is spent.
                let is_backed_off = self.homing.is_some_and(|it| !it.is_approach());
                self.closed = if is_backed_off { parts.switches.active() } else { self.closed };
                // Counts alone would miss a closed loop that was never made.
                self.has_run_out && rest.is_whole && rest.closed.is_empty()
            }
        };
        if is_complete && !model.is_stopped_at_once() {
            return;
        }
        if matches!(self.watch, Watch::Guard(_)) && !rest.closed.is_empty() {
            model.trip(fault::SWITCH + rest.closed.bits().trailing_zeros() as u8);
        } else if !model.is_stopped_at_once() {
            self.was_late = true;
            model.trip(fault::STOPPED);
        }
        let (all, margin) = (self.stepping.steps(), parts.clock.ticks(TOO_LATE));
        let made = std::array::from_fn(|motor| all[motor] - rest.missing[motor]);
        // A switch may have stopped the motors long before the host heard of it.
        let [from, to] = rest.between;
        let from = if rest.closed.is_empty() { from } else { from.min(self.seen_at) };
        let between = [from.saturating_sub(margin), to + margin];
        self.history = History::at(self.history.find(between, made, parts.hardware));
        self.is_cut_off = true;
    }
}
