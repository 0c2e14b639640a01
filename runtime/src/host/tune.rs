//! Finds a heater's gains by the relay method: full power under the target and none over it. The
//! swing that follows shows the gain and the period at which a plain regulator would oscillate.

use std::f64::consts::PI;
use std::time::Duration;
use std::vec::Vec;

use super::{Error, Outcome, Session, User, Wire};
use crate::command::{Command, Heater, Setpoint, Wait};
use crate::protocol::register;
use crate::units::TICK;

/// The swings that are left to settle, and those that are measured.
const SETTLING: usize = 2;
const MEASURED: usize = 4;
/// A swing may take this long, in s; and the first, with the heating, four times that.
const PATIENCE: f64 = 600.0;
/// The temperature has crossed the target once it is this far past it, in C.
const HYSTERESIS: f64 = 0.05;
/// The proportional gain over the ultimate one, and the integral and derivative times over the
/// period. They are far gentler than Ziegler and Nichols's, so that the heater barely overshoots.
const RULE: [f64; 3] = [0.35, 1.5, 0.2];

/// From one rise through the target to the next.
struct Swing {
    seconds: f64,
    /// Half the way from the lowest to the highest temperature.
    amplitude: f64,
    /// The share of the time spent under the target, with the power on.
    on: f64,
}

impl<W: Wire, U: User> Session<'_, W, U> {
    /// Swings a heater about `celsius`, turns it off, and returns its `kp`, `ki` and `kd`.
    pub fn tune(&mut self, heater: Heater, celsius: f64) -> Result<[f64; 3], Error> {
        self.begin()?;
        let swings = self.guarded(|session| session.swing(heater, celsius))?;
        self.end()?;
        let mean = |of: fn(&Swing) -> f64| swings.iter().map(of).sum::<f64>() / swings.len() as f64;
        // The first harmonic of the power, over that of the temperature.
        let power = self.hardware.wiring.heaters[heater as usize].max_power;
        let ultimate =
            2.0 * power * (PI * mean(|swing| swing.on)).sin() / PI / mean(|swing| swing.amplitude);
        let (kp, period) = (RULE[0] * ultimate, mean(|swing| swing.seconds));
        Ok([kp, kp / (RULE[1] * period), kp * RULE[2] * period])
    }

    fn swing(&mut self, heater: Heater, celsius: f64) -> Outcome<Vec<Swing>> {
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
        let (mut swings, mut rose, mut fell) = (Vec::new(), None, None);
        let (mut lowest, mut highest) = (celsius, celsius);
        while swings.len() < SETTLING + MEASURED {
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
                        swings.push(Swing { seconds, amplitude, on: (now - fell_at) / seconds });
                    }
                    (rose, fell, lowest, highest) = (Some(now), None, measured, measured);
                }
                _ if now > rose.map_or(4.0 * PATIENCE, |rose| rose + PATIENCE) => {
                    return Err(Error::NoSwing);
                }
                _ => {}
            }
        }
        Ok(swings.split_off(SETTLING))
    }
}
