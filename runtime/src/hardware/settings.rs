//! Turns a machine into the controller's registers, and degrees into its readings.

use super::{Axis, Hardware, Level, Modulation, Sensor, bits};
use crate::command::{
    Command, GAIN_BITS, Heater, INTEGRAL_BITS, PARTS_PER_CELSIUS, SLOPE_BITS, Setpoint,
};
use crate::device::{CYCLE_SLOTS, Registers};
use crate::layout::{entry, opcode};
use crate::motion::SAMPLES_PER_SECOND;
use crate::protocol::{OptionFlags, register, time};
use crate::record::Record;
use crate::units::TICK;

pub(super) const CLOCK_HZ: f64 = 48e6;
const FULL_SCALE: f64 = 65_535.0;
const HEAT_PERIOD: f64 = time::HEAT_PERIOD as f64 * TICK;
/// Over-temperature is this far over the highest target.
const HEADROOM: f64 = 10.0;
/// The gain that heating must make in its time, and that an unpowered heater must not, in C.
const CHANGE: f64 = 2.0;
/// A smaller change of the reading could be noise.
const LEAST_CHANGE: f64 = 8.0;
/// The coldest room that a sensor is trusted in, and the coldest that heating is judged for.
const COLDEST: [f64; 2] = [-15.0, 15.0];
/// Counts this near either end of the scale are a broken sensor, whatever its type.
const RAIL: f64 = 100.0;
/// Homing looks for its switch over this many times the axis's length.
const SEARCH: f64 = 1.1;
/// The widest count of steps in homing.
const MAX_STEPS: f64 = 16_777_215.0;

impl Hardware {
    /// The controller's settings for this machine, with the origin at home.
    pub fn registers(&self) -> Registers {
        let mut registers = Registers::default();
        let wiring = &self.wiring;
        let microsteps = wiring
            .motors
            .iter()
            .map(|motor| motor.microsteps.clamp(1, super::MAX_PIN_MICROSTEPS).ilog2());
        let options = [
            OptionFlags::MICROSTEPS.each(microsteps.flat_map(|log| [log & 1 != 0, log & 2 != 0])),
            OptionFlags::DIR_LOW.each(wiring.motors.map(|motor| motor.dir == Level::Low)),
            OptionFlags::ENABLE_HIGH.each(wiring.motors.map(|motor| motor.enable == Level::High)),
            OptionFlags::HOME_TO_MAX.each(wiring.ends.map(|ends| ends.to_max)),
            OptionFlags::FALLING.each(wiring.heaters.map(|heater| heater.sensor.falls())),
            OptionFlags::DELTA.each([self.kinematics.shares_z()]),
        ];
        registers.set(register::OPTIONS, &[OptionFlags::from_iter(options).bits()]);
        registers.set_motion(&self.motion);
        let low = bits(self.switches().map(|level| level == Some(Level::Low)));
        registers.set(register::SWITCH_LOW, &[low]);
        registers.set(register::SWITCH_GUARD, &[self.monitored_switches().bits()]);
        self.set_homing(&mut registers);
        self.set_heat(&mut registers);
        self.set_blocks(&mut registers);
        let [hotend, bed] = wiring.heaters.map(|heater| heater.frequency);
        let frequencies = [hotend, bed, wiring.fan_frequency];
        let modulators =
            [0, 1, 2].map(|load| modulator(frequencies[load], wiring.blocks.modulations[load]));
        registers.set(register::MODULATOR_SPEED, &modulators.map(|(speed, _)| speed));
        registers.set(register::MODULATOR_PRESCALE, &modulators.map(|(_, prescale)| prescale));
        registers
    }

    /// A target in the device's terms; 0 C is off.
    pub fn setpoint(&self, heater: Heater, celsius: f64) -> Setpoint {
        let heating = &self.wiring.heaters[heater as usize];
        if celsius <= 0.0 || !heating.sensor.is_fitted() {
            return Setpoint::default();
        }
        let degree = heating.sensor.degree(celsius);
        let scaled = |gain: f64, fraction_bits: u32| {
            (gain * FULL_SCALE / degree * f64::from(1 << fraction_bits)).round() as u16
        };
        let [proportional, integral, derivative] = heating.gains;
        Setpoint {
            target: (heating.sensor.reading(celsius).round() as u16).max(1),
            degree: (degree as u16).max(1),
            proportional: scaled(proportional, GAIN_BITS).max(1),
            integral: scaled(integral * HEAT_PERIOD, INTEGRAL_BITS).max(1),
            derivative: scaled(derivative / HEAT_PERIOD / f64::from(1 << SLOPE_BITS), GAIN_BITS),
        }
    }

    /// A job's record as it is sent: the same, unless it holds degrees.
    pub fn for_device(&self, record: Record) -> Record {
        if record.0[entry::OPCODE] == opcode::TEMPERATURE
            && let Some(Command::Temperature { heater, target, wait }) = Command::read(&record)
        {
            let setpoint = self.setpoint(heater, f64::from(target) / f64::from(PARTS_PER_CELSIUS));
            return Command::Heat { heater, setpoint, wait }.into();
        }
        record
    }

    fn set_homing(&self, registers: &mut Registers) {
        let order = self.wiring.home_order.iter().rfold(0, |order, &axis| order << 2 | axis as u32);
        registers.set(register::HOME_ORDER, &[order]);
        for (axis, ends) in self.wiring.ends.iter().enumerate() {
            let steps = |mm: f64| (mm * self.steps_per_mm[axis]).round().clamp(1.0, MAX_STEPS);
            let mut set =
                |first: u8, value: f64| registers.set(first + axis as u8, &[value as u32]);
            let a_second = steps(ends.speed.min(self.max_speed[axis]));
            let rate = a_second / f64::from(SAMPLES_PER_SECOND) * FULL_SCALE;
            set(register::HOME_RATE, rate.clamp(4.0, FULL_SCALE));
            let length = match self.kinematics.bed_turn() {
                Some(turn) if self.turns(Axis::ALL[axis]) => turn,
                _ => self.switch_position(axis, true) - self.switch_position(axis, false),
            };
            // With no switch to find, it fails on the spot.
            let has_switch = self.can_home(Axis::ALL[axis]);
            set(register::HOME_TRAVEL, f64::from(has_switch) * steps(SEARCH * length));
            set(register::HOME_BACK, steps(ends.backoff));
            set(register::HOME_RETURN, self.steps_to_switch(axis, ends.to_max).abs() as f64);
        }
    }

    fn set_heat(&self, registers: &mut Registers) {
        for (index, heating) in self.wiring.heaters.iter().enumerate() {
            let mut set = |first: u8, value: f64| {
                registers.set(first + index as u8, &[(value.round() as u16).into()]);
            };
            let (sensor, highest) = (heating.sensor, self.max_temp[index]);
            if !sensor.is_fitted() {
                for limit in [register::OPEN, register::TOO_HOT, register::CLIMB] {
                    set(limit, FULL_SCALE);
                }
                continue;
            }
            let [short, open] = plausible_counts(&sensor, highest);
            set(register::SHORT, short);
            set(register::OPEN, open);
            set(register::TOO_HOT, sensor.reading(highest + HEADROOM));
            set(register::MAX_DUTY, heating.max_power * FULL_SCALE);
            set(register::PATIENCE, heating.progress_time / HEAT_PERIOD);
            // A degree is not the same number of counts everywhere: err towards no false alarm.
            let span = highest - COLDEST[1];
            let degrees = (0..=32).map(|n| sensor.degree(COLDEST[1] + span * f64::from(n) / 32.0));
            let least = degrees.clone().fold(f64::MAX, f64::min);
            set(register::PROGRESS, (CHANGE * least).max(LEAST_CHANGE));
            set(register::CLIMB, (CHANGE * degrees.fold(0.0, f64::max)).max(LEAST_CHANGE));
        }
        let sensor = self.wiring.heaters[0].sensor;
        let from = |celsius: f64| match celsius {
            ..=0.0 => 0,
            _ if sensor.is_fitted() => sensor.reading(celsius).ceil() as u32,
            _ => u16::MAX.into(),
        };
        registers.set(register::COLD, &[from(self.min_extrude_temp)]);
        registers.set(register::FAN_ON, &[from(self.wiring.hotend_fan_temp)]);
    }
}

/// The least and the greatest count of a sound sensor. They reach far past over-temperature, so
/// that the two faults are told apart.
pub(super) fn plausible_counts(sensor: &Sensor, highest: f64) -> [f64; 2] {
    let [cold, hot] = [COLDEST[0], highest + 10.0 * HEADROOM].map(|at| sensor.count(at));
    [cold.min(hot).max(RAIL), cold.max(hot).min(FULL_SCALE - RAIL)]
}

/// The speed and the prescale that draw, or begin a cycle, no more often than `hertz`.
fn modulator(hertz: f64, modulation: Modulation) -> (u32, u32) {
    let slots = if modulation == Modulation::Ppm { 1 } else { CYCLE_SLOTS };
    let clocks = CLOCK_HZ / hertz / f64::from(slots);
    let prescaler = (clocks / 128.0).ceil().clamp(1.0, 65_536.0);
    let divider = (clocks / prescaler).ceil().clamp(1.0, 128.0);
    (128 - divider as u32, prescaler as u32 - 1)
}
