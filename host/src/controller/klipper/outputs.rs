//! All of the board's outputs but the steps: heaters, fans, the motors' enables and fixed pins.

use cbml_runtime::command::Heater;
use cbml_runtime::hardware::Hardware;
use cbml_runtime::hardware::board::Board;

use super::clock::Clock;
use super::fans::{Demand, Fan};
use super::heat::HeaterChannel;
use super::link::{Link, Timing};
use super::output::{Output, TOO_LATE};
use super::setup::Setup;
use crate::controller::{HeaterState, Wire};
use crate::error::Outcome;

pub(super) struct Outputs {
    pub heaters: Vec<HeaterChannel>,
    /// The enable pins of all motors. They have no value while an earlier host's may hold.
    pub enable: Output,
    fans: Vec<Fan>,
    /// Each with the value that it keeps.
    fixed: Vec<(Output, f64)>,
}

/// What the model asks of the outputs.
pub(super) struct Wanted {
    pub heaters: [HeaterState; 2],
    /// From 0 to 1.
    pub part_fan: f64,
    /// Whether the motors are to be off. They are turned on with each motion.
    pub is_released: bool,
}

impl Outputs {
    pub fn configure(setup: &mut Setup, board: &Board, hardware: &Hardware) -> Outcome<Self> {
        let mut enables: Vec<_> =
            board.motors.iter().flatten().flat_map(|it| it.enable.clone()).collect();
        enables.sort_by(|a, b| a.name.cmp(&b.name));
        enables.dedup_by(|a, b| a.name == b.name);
        let enable = Output::configure_digital(setup, enables)?;
        let (mut heaters, mut fans, mut fixed) = (Vec::new(), Vec::new(), Vec::new());
        for heater in Heater::ALL {
            if let Some(pins) = &board.heaters[heater] {
                let sensor = hardware.wiring.heaters[heater].sensor;
                heaters.push(HeaterChannel::configure(setup, heater, pins, sensor)?);
            }
        }
        for fan in &board.fans {
            fans.push(Fan::configure(setup, fan)?);
        }
        for pin in &board.fixed {
            fixed.push((Output::configure(setup, &pin.output, pin.value, None)?, pin.value));
        }
        Ok(Self { heaters, enable, fans, fixed })
    }

    /// For a board that has just been taken over: has it report its sensors, and cools meanwhile.
    pub fn start(&mut self, link: &mut Link<impl Wire>, clock: &Clock) -> Outcome {
        self.heaters.iter().try_for_each(|heater| heater.start_reports(link, clock))?;
        self.fans.iter_mut().try_for_each(|fan| fan.start(link, clock))
    }

    /// What the monitor sees of the hotend and the bed in its next millisecond.
    pub fn next_counts(&mut self) -> [u16; 2] {
        let mut counts = [u16::MAX; 2];
        self.heaters.iter_mut().for_each(|it| counts[it.heater] = it.next_count());
        counts
    }

    /// Sends what has changed, and what has not reached the board in time.
    pub fn drive(&mut self, link: &mut Link<impl Wire>, clock: &Clock, wanted: &Wanted) -> Outcome {
        let soon = clock.now() + clock.ticks(TOO_LATE + link.delay());
        if link.withdraw(|timing| matches!(timing, Timing::Output(at) if at < soon)) {
            self.heaters.iter_mut().for_each(|it| it.output.forget());
            self.fans.iter_mut().for_each(|it| it.output.forget());
            self.fixed.iter_mut().for_each(|it| it.0.forget());
        }
        if wanted.is_released {
            self.enable.set(link, clock, 0.0)?;
        }
        for channel in &mut self.heaters {
            channel.drive(link, clock, wanted.heaters[channel.heater].power)?;
        }
        let has_motors_on = self.enable.value() != Some(0.0);
        let demand = Demand { part: wanted.part_fan, heaters: wanted.heaters, has_motors_on };
        self.fans.iter_mut().try_for_each(|fan| fan.drive(link, clock, &demand))?;
        self.fixed.iter_mut().try_for_each(|(output, value)| output.set(link, clock, *value))
    }

    /// Whether the heaters are off, and each fan has been given the duty that it should keep.
    pub fn are_safe_to_leave(&self, clock: &Clock) -> bool {
        let is_off = |it: &Output| it.value() == Some(0.0) && it.since() <= clock.surely_past();
        self.heaters.iter().all(|it| is_off(&it.output)) && self.fans.iter().all(Fan::is_settled)
    }
}
