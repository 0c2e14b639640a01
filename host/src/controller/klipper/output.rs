//! One output of the board: on or off, or with PWM.
//!
//! A new duty must be scheduled at a clock that has not passed, and it restarts a software PWM's
//! cycle. So it is scheduled a little ahead, at a whole number of cycles after the last.

use cbml_runtime::hardware::board::{self, Pin, Pwm};

use super::clock::Clock;
use super::link::{Link, Timing};
use super::setup::{Oid, Setup};
use crate::controller::Wire;
use crate::error::Outcome;

/// How far ahead a duty is scheduled, in s. Less would leave no time to repeat a lost frame, and
/// more would delay the heaters' control.
pub(super) const LEAD: f64 = 0.15;
/// A command that is due within this many s may not arrive in time.
pub(super) const TOO_LATE: f64 = 0.02;
/// The longest cycle that a new duty waits for the end of, in s. No heater has a longer one.
pub(super) const MAX_CYCLE: f64 = 0.3;
/// The slots of the move queue that one pin with PWM can have at once.
const SLOTS: usize = 4;
/// The least time between two duties, in s, which keeps a pin within [`SLOTS`].
const LEAST_GAP: f64 = 0.1;

pub(super) struct Output {
    /// Each pin, and whether it is inverted.
    pins: Vec<(Oid, bool)>,
    kind: Kind,
    /// What it was last given; `None` if that may not have arrived.
    value: Option<f64>,
    /// The clock from which it has that value.
    since: u64,
}

#[derive(Clone, Copy)]
enum Kind {
    Digital,
    /// With the ticks of a cycle.
    Software(i64),
    /// With the value for a duty of 1.
    Hardware(f64),
}

impl Output {
    /// It has the value `start` from its configuration on, or off if that needs software PWM. With
    /// a `max_duration` in s, the board shuts down if it is on for that long without a new value.
    pub fn configure(
        setup: &mut Setup,
        output: &board::Output,
        start: f64,
        max_duration: Option<f64>,
    ) -> Outcome<Self> {
        let cycle = output.pwm.map_or(0, |pwm| setup.ticks(pwm.cycle).max(1));
        let kind = match output.pwm {
            None => Kind::Digital,
            Some(Pwm { is_hardware: false, .. }) => Kind::Software(cycle),
            Some(_) => Kind::Hardware(setup.dictionary.number_within("PWM_MAX", [1.0, 65_535.0])?),
        };
        let max_duration = ("max_duration", max_duration.map_or(0, |it| setup.ticks(it)));
        let mut pins = Vec::new();
        for pin in &output.pins {
            let (command, [value, default]) = match kind {
                Kind::Hardware(full) => {
                    setup.dictionary.require(&["queue_pwm_out oid clock value"], &[])?;
                    let values = [start, output.shutdown];
                    ("config_pwm_out", values.map(|it| level(it, pin.is_inverted, full)))
                }
                _ => {
                    let values = [start.floor(), output.shutdown.round()];
                    ("config_digital_out", values.map(|it| level(it, pin.is_inverted, 1.0)))
                }
            };
            let (number, cycle) = (("pin", setup.pin(pin)?), ("cycle_ticks", cycle));
            let arguments =
                [number, cycle, ("value", value), ("default_value", default), max_duration];
            let oid = setup.object(command, &arguments)?;
            if let Kind::Software(_) = kind {
                setup.command("set_digital_out_pwm_cycle", &[("oid", oid), cycle])?;
            }
            setup.reserved_slots += SLOTS * usize::from(output.pwm.is_some());
            pins.push((oid, pin.is_inverted));
        }
        Ok(Self { pins, kind, value: None, since: 0 })
    }

    /// Pins that are off at the start and in shutdown.
    pub fn configure_digital(setup: &mut Setup, pins: Vec<Pin>) -> Outcome<Self> {
        Self::configure(setup, &board::Output { pins, pwm: None, shutdown: 0.0 }, 0.0, None)
    }

    pub fn value(&self) -> Option<f64> {
        self.value
    }

    pub fn since(&self) -> u64 {
        self.since
    }

    /// The last value may not have arrived, so the next one is sent even if it is the same.
    pub fn forget(&mut self) {
        self.value = None;
    }

    /// Sends a value from 0 to 1, unless it has that value or has only just been given another.
    pub fn set(&mut self, link: &mut Link<impl Wire>, clock: &Clock, value: f64) -> Outcome {
        if self.value == Some(value) { Ok(()) } else { self.renew(link, clock, value) }
    }

    /// The same, even if it has that value.
    pub fn renew(&mut self, link: &mut Link<impl Wire>, clock: &Clock, value: f64) -> Outcome {
        let soonest = clock.now() + clock.ticks(LEAD);
        let at = match self.kind {
            Kind::Digital => clock.now(),
            _ if soonest < self.since + clock.ticks(LEAST_GAP) => return Ok(()),
            Kind::Software(cycle) if cycle as u64 <= clock.ticks(MAX_CYCLE) => {
                self.since + (soonest - self.since).next_multiple_of(cycle as u64)
            }
            _ => soonest,
        };
        for &(oid, is_inverted) in &self.pins {
            let (oid, time, timing) = (("oid", oid), ("clock", at as i64), Timing::Output(at));
            match self.kind {
                Kind::Digital => {
                    let value = ("value", level(value, is_inverted, 1.0));
                    link.send(Timing::Any, "update_digital_out", [oid, value])?
                }
                Kind::Software(cycle) => {
                    let on = ("on_ticks", level(value, is_inverted, cycle as f64));
                    link.send(timing, "queue_digital_out", [oid, time, on])?
                }
                Kind::Hardware(full) => {
                    let value = ("value", level(value, is_inverted, full));
                    link.send(timing, "queue_pwm_out", [oid, time, value])?
                }
            };
        }
        (self.value, self.since) = (Some(value), at);
        Ok(())
    }

    /// Turns it off at once. The board allows that only while it has no duty scheduled, so
    /// otherwise this is scheduled too.
    pub fn cut(&mut self, link: &mut Link<impl Wire>, clock: &Clock) -> Outcome {
        let is_pending = self.since > clock.surely_past();
        if is_pending || matches!(self.kind, Kind::Hardware(_)) {
            return self.set(link, clock, 0.0);
        }
        for &(oid, is_inverted) in &self.pins {
            link.send(
                Timing::Any,
                "update_digital_out",
                [("oid", oid), ("value", is_inverted.into())],
            )?;
        }
        (self.value, self.since) = (Some(0.0), clock.now());
        Ok(())
    }
}

/// What the pin itself must have, of `full`.
fn level(value: f64, is_inverted: bool, full: f64) -> i64 {
    (full * if is_inverted { 1.0 - value } else { value }).round() as i64
}
