//! The steps that a stepper loses when its pulses stop at once.
//!
//! A motor can stop at once from its homing speed, since homing does that at the switch. From any
//! faster, its load carries it on by `v^2 / 2a`. It then settles where its coils hold it again,
//! which is a whole number of their cycles further on.

use cbml_runtime::hardware::Hardware;
use cbml_runtime::units::TICK;

/// How hard a motor that has lost its grip brakes, in mm/s^2.
const BRAKING: f64 = 20_000.0;
/// The coils' currents repeat after this many full steps.
const CYCLE_STEPS: f64 = 4.0;

#[derive(Clone)]
pub(crate) struct Momentum {
    steps_per_mm: f64,
    /// The pulses in a cycle of the coils.
    cycle: f64,
    /// The most pulses in a tick from which it can stop at once.
    safe: i64,
    /// The count of pulses at the end of each of the last three ticks, the latest first.
    history: [i64; 3],
}

impl Momentum {
    pub fn new(hardware: &Hardware, motor: usize, pulses: i64) -> Self {
        let steps_per_mm = hardware.steps_per_mm[motor];
        Self {
            steps_per_mm,
            cycle: CYCLE_STEPS * f64::from(hardware.wiring.motors[motor].microsteps),
            safe: (hardware.wiring.ends[motor].speed * steps_per_mm * TICK).ceil() as i64 + 1,
            history: [pulses; 3],
        }
    }

    /// Takes the count of pulses at the end of a tick. Returns the steps by which the motor runs
    /// on.
    pub fn overrun(&mut self, pulses: i64) -> i64 {
        let [last, before, earlier] = self.history;
        // The pulses may have stopped part of the way through the last tick, so look at the one
        // before.
        let rate = before - earlier;
        if pulses != last || rate.abs() <= self.safe {
            self.history = [pulses, last, before];
            return 0;
        }
        self.history = [pulses; 3];
        let speed = rate as f64 / TICK / self.steps_per_mm;
        let steps = speed * speed / (2.0 * BRAKING) * self.steps_per_mm;
        ((steps / self.cycle).ceil() * self.cycle) as i64 * rate.signum()
    }
}
