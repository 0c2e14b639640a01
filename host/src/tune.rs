//! Finds a heater's gains by the relay method: full power under the target, and none over it.
//!
//! The temperature then oscillates, at the period at which a proportional controller would. The
//! gain that such a controller would need, the ultimate gain, is the first harmonic of the power
//! over that of the temperature. [`RULE`] turns the two into gains. The method takes the
//! temperature for a sine wave, so it is an estimate, and the rule leaves a wide margin.

use std::f64::consts::PI;

use cbml_runtime::command::{Command, Heater, Setpoint, Wait};
use cbml_runtime::hardware::Hardware;

use crate::error::{Error, Outcome};
use crate::event::Status;
use crate::request::Request;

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

/// Measures the cycles of one heater, from a printer's statuses.
pub struct Tuning {
    heater: Heater,
    celsius: f64,
    max_power: f64,
    cycles: Vec<Cycle>,
    /// When the temperature last rose through the target, and when it has fallen through it since.
    rose: Option<f64>,
    fell: Option<f64>,
    /// The lowest and the highest temperature since that rise.
    extremes: [f64; 2],
}

impl Tuning {
    /// Also returns the request that makes an open printer's heater oscillate about `celsius`,
    /// until it is cancelled.
    pub fn new(hardware: &Hardware, heater: Heater, celsius: f64) -> (Self, Request) {
        let relay = Setpoint {
            proportional: u16::MAX,
            integral: 0,
            derivative: 0,
            ..hardware.setpoint(heater, celsius)
        };
        // The dwell keeps the controller from taking this for a long pause.
        let commands =
            [Command::Heat { heater, setpoint: relay, wait: Wait::No }, Command::Dwell(u32::MAX)];
        let (max_power, cycles) = (hardware.wiring.heaters[heater].max_power, Vec::new());
        let tuning = Self {
            heater,
            celsius,
            max_power,
            cycles,
            rose: None,
            fell: None,
            extremes: [celsius; 2],
        };
        (tuning, Request::Run(commands.map(Into::into).into()))
    }

    /// Takes a status, and returns `kp`, `ki` and `kd` once enough cycles have passed.
    pub fn watch(&mut self, status: &Status) -> Outcome<Option<[f64; 3]>> {
        let Some(measured) = [status.hotend, status.bed][self.heater].temp_c else {
            return Err(Error::NoOscillation);
        };
        let (now, [lowest, highest]) = (status.elapsed_s, self.extremes);
        self.extremes = [lowest.min(measured), highest.max(measured)];
        match self.fell {
            None if measured < self.celsius - HYSTERESIS => self.fell = Some(now),
            Some(fell) if measured > self.celsius + HYSTERESIS => {
                if let Some(seconds) = self.rose.map(|rose| now - rose) {
                    let amplitude = (highest - lowest) / 2.0;
                    self.cycles.push(Cycle { seconds, amplitude, on: (now - fell) / seconds });
                }
                (self.rose, self.fell, self.extremes) = (Some(now), None, [measured; 2]);
            }
            _ if now > self.rose.map_or(4.0 * TIMEOUT, |rose| rose + TIMEOUT) => {
                return Err(Error::NoOscillation);
            }
            _ => {}
        }
        Ok(self.cycles.get(SETTLING..SETTLING + MEASURED).map(|cycles| self.gains(cycles)))
    }

    fn gains(&self, cycles: &[Cycle]) -> [f64; 3] {
        let mean = |of: fn(&Cycle) -> f64| cycles.iter().map(of).sum::<f64>() / cycles.len() as f64;
        // The first harmonic of the power, over that of the temperature.
        let harmonic = 2.0 * self.max_power * (PI * mean(|it| it.on)).sin() / PI;
        let (kp, period) = (RULE[0] * harmonic / mean(|it| it.amplitude), mean(|it| it.seconds));
        [kp, kp / (RULE[1] * period), kp * RULE[2] * period]
    }
}
