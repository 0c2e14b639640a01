//! Finds a heater's gains by the relay method: full power under the target, and none over it.
//!
//! The temperature then oscillates, at the period at which a proportional controller would. The
//! gain that such a controller would need, the ultimate gain, is the first harmonic of the power
//! over that of the temperature. [`RULE`] turns the two into gains. The method takes the
//! temperature for a sine wave, so it is an estimate, and the rule leaves a wide margin.

use std::f64::consts::PI;
use std::time::Duration;

use cbml_runtime::command::{Command, Heater, Setpoint, Wait};
use cbml_runtime::protocol::register;
use cbml_runtime::units::TICK;

use crate::{Error, Outcome, Session, User, Wire};

/// The cycles that are left to settle, and those that are measured. More average out noise, and
/// take longer.
const SETTLING: usize = 2;
const MEASURED: usize = 4;
/// A cycle may take this long, in s; and the first, with the heating, four times that.
const TIMEOUT: f64 = 600.0;
/// The temperature has crossed the target once it is this far past it, in C. It must be over the
/// reading's noise, and more would delay each crossing.
const HYSTERESIS: f64 = 0.05;
/// The proportional gain over the ultimate one, and the integral and derivative times over the
/// period. They are far gentler than Ziegler and Nichols's, so that the heater barely overshoots.
const RULE: [f64; 3] = [0.35, 1.5, 0.2];

/// From one rise through the target to the next.
struct Cycle {
    seconds: f64,
    /// Half the way from the lowest to the highest temperature.
    amplitude: f64,
    /// The fraction of the time spent under the target, with the power on.
    on: f64,
}

impl<W: Wire, U: User> Session<'_, W, U> {
    /// Makes a heater oscillate about `celsius`, turns it off, and returns its `kp`, `ki` and `kd`.
    pub fn tune(&mut self, heater: Heater, celsius: f64) -> Result<[f64; 3], Error> {
        self.begin()?;
        let cycles = self.with_safe_stop(|session| session.oscillate(heater, celsius))?;
        self.end()?;
        let mean = |of: fn(&Cycle) -> f64| cycles.iter().map(of).sum::<f64>() / cycles.len() as f64;
        // The first harmonic of the power, over that of the temperature.
        let power = self.hardware.wiring.heaters[heater as usize].max_power;
        let ultimate = 2.0 * power * (PI * mean(|it| it.on)).sin() / PI / mean(|it| it.amplitude);
        let (kp, period) = (RULE[0] * ultimate, mean(|it| it.seconds));
        Ok([kp, kp / (RULE[1] * period), kp * RULE[2] * period])
    }

    fn oscillate(&mut self, heater: Heater, celsius: f64) -> Outcome<Vec<Cycle>> {
        let relay = Setpoint {
            proportional: u16::MAX,
            integral: 0,
            derivative: 0,
            ..self.hardware.setpoint(heater, celsius)
        };
        self.push(Command::Heat { heater, setpoint: relay, wait: Wait::No }.into());
        // The dwell keeps the device from taking this for a long pause.
        self.push(Command::Dwell(u32::MAX).into());
        // A simulated printer may run many times faster than the clock.
        self.link.poll_period = Duration::ZERO;
        let sensor = self.hardware.wiring.heaters[heater as usize].sensor;
        let (mut cycles, mut rose, mut fell) = (Vec::new(), None, None);
        let (mut lowest, mut highest) = (celsius, celsius);
        while cycles.len() < SETTLING + MEASURED {
            self.step()?;
            let status = self.status();
            let now = f64::from(status.get(register::CLOCK).wrapping_sub(self.start_clock)) * TICK;
            let measured = sensor.celsius(status.get(register::READING + heater as u8) as u16);
            (lowest, highest) = (lowest.min(measured), highest.max(measured));
            match fell {
                None if measured < celsius - HYSTERESIS => fell = Some(now),
                Some(fell_at) if measured > celsius + HYSTERESIS => {
                    if let Some(seconds) = rose.map(|rose| now - rose) {
                        let amplitude = (highest - lowest) / 2.0;
                        cycles.push(Cycle { seconds, amplitude, on: (now - fell_at) / seconds });
                    }
                    (rose, fell, lowest, highest) = (Some(now), None, measured, measured);
                }
                _ if now > rose.map_or(4.0 * TIMEOUT, |rose| rose + TIMEOUT) => {
                    return Err(Error::NoOscillation);
                }
                _ => {}
            }
        }
        Ok(cycles.split_off(SETTLING))
    }
}
