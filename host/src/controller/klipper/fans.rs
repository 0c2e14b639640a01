//! The fans, and what decides their speeds.

use cbml_runtime::hardware::board::{self, FanControl};

use super::clock::Clock;
use super::link::Link;
use super::output::Output;
use super::setup::Setup;
use crate::controller::{HeaterState, Wire};
use crate::error::Outcome;

/// A heater's fan stops this many C under the temperature at which it starts, so that noise does
/// not switch it.
const HYSTERESIS: f64 = 1.0;
/// A fan is kicked when it starts, and when its duty rises by more than this.
const KICK_RISE: f64 = 0.5;

/// What the fans follow.
pub(super) struct Demand {
    /// The job's speed for the part fan, from 0 to 1.
    pub part: f64,
    pub heaters: [HeaterState; 2],
    pub has_motors_on: bool,
}

pub(super) struct Fan {
    pub output: Output,
    enable: Output,
    settings: board::Fan,
    /// The duty that it last had to have, and the clock at which its kick ends.
    duty: f64,
    kick_end: u64,
    /// When what a controller's fan follows was last on.
    active_at: Option<u64>,
}

impl Fan {
    pub fn configure(setup: &mut Setup, fan: &board::Fan) -> Outcome<Self> {
        Ok(Self {
            output: Output::configure(setup, &fan.output, 0.0, None)?,
            enable: Output::configure_digital(setup, fan.enable.clone())?,
            settings: fan.clone(),
            duty: 0.0,
            kick_end: 0,
            active_at: None,
        })
    }

    pub fn drive(&mut self, link: &mut Link<impl Wire>, clock: &Clock, demand: &Demand) -> Outcome {
        let speed = self.speed(clock, demand);
        let board::Fan { max_power, off_below, kick_start, .. } = self.settings;
        let duty = if speed < off_below { 0.0 } else { speed * max_power };
        let before = std::mem::replace(&mut self.duty, duty);
        if duty > 0.0 && (before == 0.0 || duty - before > KICK_RISE) {
            self.kick_end = clock.now() + clock.ticks(kick_start);
        }
        let is_kicked = duty > 0.0 && clock.now() < self.kick_end;
        self.enable.set(link, clock, f64::from(duty > 0.0))?;
        self.output.set(link, clock, if is_kicked { max_power } else { duty })
    }

    /// Runs a heater's fan until the temperature is known, since a reset has stopped it.
    pub fn start(&mut self, link: &mut Link<impl Wire>, clock: &Clock) -> Outcome {
        let FanControl::Heater { .. } = self.settings.control else { return Ok(()) };
        self.enable.set(link, clock, 1.0)?;
        self.output.set(link, clock, self.settings.max_power)
    }

    /// Whether the board has been given the duty that the fan should keep.
    pub fn is_settled(&self) -> bool {
        self.output.value() == Some(self.duty)
    }

    fn speed(&mut self, clock: &Clock, demand: &Demand) -> f64 {
        let followed = |which: [bool; 2]| {
            demand.heaters.into_iter().zip(which).filter(|it| it.1).map(|it| it.0)
        };
        match self.settings.control {
            FanControl::Part => demand.part,
            FanControl::Heater { heaters, from, speed } => {
                let from = from - f64::from(self.duty > 0.0) * HYSTERESIS;
                let is_hot = |it: HeaterState| it.temp_c.is_none_or(|celsius| celsius > from);
                speed * f64::from(followed(heaters).any(|it| it.target_c > 0.0 || is_hot(it)))
            }
            FanControl::Controller { heaters, motors, speed, idle: (idle_speed, seconds) } => {
                if (motors && demand.has_motors_on) || followed(heaters).any(|it| it.target_c > 0.0)
                {
                    self.active_at = Some(clock.now());
                    return speed;
                }
                let is_recent = |at: u64| clock.now() < at + clock.ticks(seconds);
                idle_speed * f64::from(self.active_at.is_some_and(is_recent))
            }
        }
    }
}
