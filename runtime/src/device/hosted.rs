//! The controller's model run on a host, for a board that only plays back step times.
//!
//! It has two clocks. The monitor keeps to real time, since it regulates real heaters. The motion
//! runs ahead, so that its steps can be sent before they are due.
//!
//! A step's time is where the motor's position, taken as a straight line through the sample,
//! crosses the half step at which the interpolator makes it.

use std::vec::Vec;

use super::homing::HomingMove;
use super::{Device, Inputs};
use crate::command::Heater;
use crate::motion::SAMPLES_PER_TICK;
use crate::protocol::{BlockFlags, StateFlags, SwitchFlags, fault, register};

/// A [`Device`] that is driven by calls, and not by its pins.
pub struct Hosted {
    /// Its registers and its queue are used as those of any controller.
    pub device: Device,
    /// The motion's own clock.
    ticks: u32,
}

/// One step of a motor.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Step {
    /// X, Y, Z or the extruder.
    pub motor: usize,
    /// Its direction, whatever level its driver wants for that.
    pub is_forward: bool,
    /// How far into the tick it is due, from 0 to 1.
    pub at: f64,
}

impl Default for Hosted {
    fn default() -> Self {
        Self { device: Device::with(Self::BLOCKS), ticks: 0 }
    }
}

impl Hosted {
    /// The only optional block that needs no hardware.
    pub const BLOCKS: BlockFlags = BlockFlags::FLOW_TRIM;

    /// Whether any of these flags of the state is set.
    pub fn has(&self, flags: StateFlags) -> bool {
        !(self.device.read(register::STATE) & flags).is_empty()
    }

    /// A value of [`fault`].
    pub fn fault(&self) -> u8 {
        self.device.fault
    }

    /// Whether a fault has ended the job without braking.
    pub fn is_stopped_at_once(&self) -> bool {
        !self.has(StateFlags::RUNNING) && self.fault() != fault::NONE
    }

    /// For motors that an earlier host may have left on.
    pub fn keep_motors_on(&mut self) {
        self.device.state |= StateFlags::MOTORS;
    }

    /// Runs the switches, the heaters and the watchdog for a millisecond.
    pub fn monitor(&mut self, active: SwitchFlags, counts: [u16; 2]) {
        self.device.monitor(active, &Inputs { counts, elapsed: 1, ..Inputs::default() });
    }

    /// Runs the motion for a tick, and adds its steps to `due`. `closed` are the switches that homing
    /// has found. With `brakes`, it slows down along the path as in a hold, which its state does not
    /// show.
    pub fn advance(&mut self, closed: SwitchFlags, brakes: bool, due: &mut Vec<Step>) {
        let device = &mut self.device;
        self.ticks = self.ticks.wrapping_add(1);
        if device.is(StateFlags::RUNNING) {
            device.sequence(closed);
        }
        device.motion.hold(brakes || device.is_held());
        for sample in 0..SAMPLES_PER_TICK {
            if !device.is(StateFlags::RUNNING) {
                break;
            }
            device.phase = sample;
            let before = device.motion.step_phases();
            let steps = device.step(closed, self.ticks);
            for motor in (0..4).filter(|&motor| steps[motor] != 0) {
                let (count, is_forward) = (steps[motor], steps[motor] > 0);
                let travel = f64::from(count) + device.motion.step_phases()[motor] - before[motor];
                for made in 0..count.abs() {
                    let crossing = f64::from(if is_forward { made + 1 } else { -made });
                    let within = match device.is(StateFlags::HOMING) {
                        true => device.homing.step_time(),
                        false => ((crossing - before[motor]) / travel).clamp(0.0, 1.0),
                    };
                    let at = (f64::from(sample) + within) / f64::from(SAMPLES_PER_TICK);
                    due.push(Step { motor, is_forward, at });
                }
            }
        }
    }

    /// The move that homing is at.
    pub fn homing_move(&self) -> Option<HomingMove> {
        self.device.is(StateFlags::HOMING).then(|| self.device.homing.current_move())
    }

    /// Whether that move has made all the steps that it may.
    pub fn is_homing_move_spent(&self) -> bool {
        self.device.homing.is_spent()
    }

    /// The motors have stood still, so homing must start slowly again.
    pub fn rest_homing(&mut self) {
        self.device.homing.rest();
    }

    /// Does what any frame does: the host is still there.
    pub fn hear_host(&mut self) {
        (self.device.silence, self.device.unattended) = (0, 0);
    }

    /// Does what a hold frame does.
    pub fn hold(&mut self) {
        self.device.state |= StateFlags::HELD;
    }

    /// Latches a fault.
    pub fn trip(&mut self, cause: u8) {
        self.device.trip(cause);
    }

    /// Has a heater switch fully on and off, this many C under and over its target, in place of its
    /// PID.
    pub fn set_max_delta(&mut self, heater: Heater, celsius: Option<f64>) {
        self.device.heaters[heater as usize].max_delta =
            celsius.map(|celsius| (celsius * f64::from(1 << super::heater::DELTA_BITS)) as i32);
    }

    /// The part fan's duty, of 65535.
    pub fn part_fan(&self) -> u16 {
        self.device.part_fan
    }
}
