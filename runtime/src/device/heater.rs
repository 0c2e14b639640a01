//! One heater: its proportional-integral-derivative (PID) controller, and its protection from
//! thermal runaway.
//!
//! Every 128 ms the duty becomes `kp * error + integral - kd * slope`, clamped to its limit. The
//! slope is the reading less a low-pass copy of it, so a new target gives no kick. The integral
//! stands still while the duty is clamped. The protection sorts the heater into a [`Zone`], and
//! checks that the reading gains while it should and does not while it should not.
//!
//! All is in ADC readings, which have 16 bits and rise with heat. They are not linear in
//! temperature, so each target comes with the gains and the size of a degree that hold there.
//! Thresholds in degrees are therefore exact only near the target. A wait ends within one degree of
//! it.

use super::Registers;
use super::sensor::SensorFilter;
use crate::command::{GAIN_BITS, INTEGRAL_BITS, SLOPE_BITS, Setpoint, Wait};
use crate::protocol::{OptionFlags, fault, register};

/// The PID's inputs stay within this, so that its sum has 32 bits.
pub(super) const MAX_ERROR: i32 = (1 << 14) - 1;
/// From 2 to this power of degrees under the target, heating must make progress. A narrower band
/// finds a weak heater sooner, and may take a draught for a fault.
pub(super) const UNDER_SHIFT: u32 = 2;
/// 2 to this power of degrees under a target that was reached is a fault at once. A smaller drop
/// finds a loose sensor sooner, and may trip when the part fan starts.
pub(super) const FALLEN_SHIFT: u32 = 4;

/// Fraction bits of [`Heater::max_delta`].
pub(super) const DELTA_BITS: u32 = 4;

#[derive(Clone, Copy, Default, PartialEq)]
enum Zone {
    /// Near the target, with power on.
    #[default]
    Steady,
    /// Well under the target.
    Under,
    /// The power has just gone off, and heat still soaks through to the sensor.
    Soaking,
    /// The power has been off for a while.
    Off,
}

#[derive(Clone, Default)]
pub(super) struct Heater {
    pub setpoint: Setpoint,
    /// The setpoint's target, or 0 while the heater must be off.
    pub target: i32,
    pub duty: i32,
    pub sensor: SensorFilter,
    /// For on-off control, which only a host has: the degrees from the target at which it switches.
    pub max_delta: Option<i32>,
    /// The reading of about a second ago: 19 bits.
    delayed: i32,
    /// 26 bits.
    integral: i32,

    zone: Zone,
    /// The reading when `periods` was last 0.
    zone_mark: i32,
    periods: i32,
    reached: bool,
    /// It is off, and cools no further.
    at_ambient: bool,
}

impl Heater {
    /// Between jobs it forgets its target, and its checks begin anew: new settings move the
    /// reading.
    pub fn rest(&mut self) {
        (self.setpoint, self.zone) = (Setpoint::default(), Zone::Steady);
    }

    /// Each tick: turns the heater on or off, takes a count, and returns a fault of the sensor.
    /// `index` is 0 for the hotend and 1 for the bed.
    pub fn tick(
        &mut self,
        allowed: bool,
        count: u16,
        settings: &Registers,
        index: usize,
    ) -> Option<u8> {
        let target = if allowed { self.setpoint.target.into() } else { 0 };
        self.reached &= target == self.target;
        self.target = target;
        if target == 0 {
            (self.duty, self.integral) = (0, 0);
        }
        let open = i32::from(count) > settings.short(register::OPEN, index);
        let is_sound = !open && i32::from(count) >= settings.short(register::SHORT, index);
        let rising = if settings.option(OptionFlags::FALLING, index) { !count } else { count };
        let cause = if open { fault::OPEN } else { fault::SHORT };
        self.sensor.tick(is_sound.then_some(rising)).then_some(cause)
    }

    /// Each heat period: sets the duty, and returns a fault of the temperature.
    pub fn regulate(&mut self, settings: &Registers, index: usize) -> Option<u8> {
        let slope = self.sensor.reading() - (self.delayed >> SLOPE_BITS);
        self.delayed += slope;
        if let Some(degrees) = self.max_delta.filter(|_| self.target != 0) {
            let band = (degrees * i32::from(self.setpoint.degree)) >> DELTA_BITS;
            let is_on = self.error() > if self.duty == 0 { band } else { -band };
            self.duty = i32::from(is_on) * settings.short(register::MAX_DUTY, index);
        } else if self.target != 0 {
            let Setpoint { proportional, integral, derivative, .. } = self.setpoint;
            let [error, slope] = [self.error(), slope].map(|n| n.clamp(-MAX_ERROR, MAX_ERROR));
            let pd_terms = error * i32::from(proportional) - slope * i32::from(derivative);
            let wanted = (pd_terms >> GAIN_BITS) + (self.integral >> INTEGRAL_BITS);
            let most = settings.short(register::MAX_DUTY, index);
            self.duty = wanted.clamp(0, most);
            // Summing while the output is at a limit would wind up, and overshoot.
            if self.duty == wanted {
                self.integral =
                    (self.integral + error * i32::from(integral)).clamp(0, most << INTEGRAL_BITS);
            }
        }
        self.check_runaway(settings, index)
    }

    /// Whether a job that waits in this way may go on.
    pub fn has_arrived(&self, wait: Wait) -> bool {
        let degree = i32::from(self.setpoint.degree);
        let error = i32::from(self.setpoint.target) - self.sensor.reading();
        let cooled = wait != Wait::Settled || -error <= degree || self.at_ambient;
        self.setpoint.target == 0 || (error <= degree && cooled)
    }

    fn error(&self) -> i32 {
        self.target - self.sensor.reading()
    }

    fn check_runaway(&mut self, settings: &Registers, index: usize) -> Option<u8> {
        let setting = |first| settings.short(first, index);
        let (reading, error, degree) =
            (self.sensor.reading(), self.error(), i32::from(self.setpoint.degree));
        let (patience, progress) = (setting(register::PATIENCE), setting(register::PROGRESS));
        let (too_hot, climb) = (setting(register::TOO_HOT), setting(register::CLIMB));
        // A heater at full power that stays just short would be waited for without end.
        let short = !self.reached && error > degree && self.duty == setting(register::MAX_DUTY);
        let zone = match self.zone {
            _ if short || error > degree << UNDER_SHIFT => Zone::Under,
            _ if self.duty != 0 => Zone::Steady,
            Zone::Off => Zone::Off,
            _ => Zone::Soaking,
        };
        let gain = reading - self.zone_mark;
        self.reached |= error <= degree;
        self.at_ambient &= zone == Zone::Off;
        self.periods = (self.periods + 1).min(patience);
        let mut cause = None;
        if zone != self.zone || (zone == Zone::Under && gain >= progress) {
            (self.zone, self.zone_mark, self.periods) = (zone, reading, 0);
        } else if zone == Zone::Under {
            if self.reached && (self.periods == patience || error > degree << FALLEN_SHIFT) {
                cause = Some(fault::FALLING);
            } else if self.periods == patience {
                cause = Some(fault::NO_PROGRESS);
            }
        } else if zone == Zone::Off && gain > climb {
            (cause, self.zone_mark) = (Some(fault::CLIMBING), reading);
        } else if zone != Zone::Steady && self.periods >= patience >> 1 {
            self.at_ambient = zone == Zone::Off && -gain <= progress >> 2;
            (self.zone, self.zone_mark, self.periods) = (Zone::Off, reading, 0);
        }
        if reading > too_hot { Some(fault::TOO_HOT) } else { cause }
    }
}
