//! Turns readings of the bead's width into the flow trim.

use cbml_runtime::hardware::TrimConfig;
use cbml_runtime::motion::TRIM_BITS;
use cbml_runtime::protocol::{StateFlags, register};
use cbml_runtime::units::TICK;

use crate::status::Status;

/// One reading moves the trim by at most this fraction of its error, however long since the last.
/// More would settle sooner, and would follow the sensor's noise.
const MAX_GAIN: f64 = 0.3;
/// A reading under half of the wanted width, or over twice it, is taken for a mistake.
const PLAUSIBLE: std::ops::RangeInclusive<f64> = 0.5..=2.0;

/// An integrator whose sum is the controller's own trim, so it cannot wind up, and a host that
/// takes a job over carries on with it.
#[derive(Default)]
pub(crate) struct WidthLoop {
    /// The controller's clock and filament at the last reading.
    last: Option<(u32, i32)>,
}

/// Why a reading changed nothing.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Ignored {
    /// No bead has been laid since the last.
    Idle,
    Implausible,
    /// The machine has no trim.
    Off,
}

impl WidthLoop {
    /// Takes the measured width over the wanted one, and returns a value for `FLOW_TRIM`.
    pub fn take(
        &mut self,
        ratio: f64,
        config: &TrimConfig,
        status: &Status,
    ) -> Result<u32, Ignored> {
        if !config.is_on() {
            return Err(Ignored::Off);
        } else if !PLAUSIBLE.contains(&ratio) {
            return Err(Ignored::Implausible);
        }
        let (clock, filament) = (status.get(register::CLOCK), status.position(3));
        let (then, before) = self.last.replace((clock, filament)).ok_or(Ignored::Idle)?;
        if filament.wrapping_sub(before) <= 0 || status.is(StateFlags::HOLDS | StateFlags::STILL) {
            return Err(Ignored::Idle);
        }
        let gain =
            (f64::from(clock.wrapping_sub(then)) * TICK / config.response_time).min(MAX_GAIN);
        let trim = (1.0 + status.trim()) * (1.0 + gain * (ratio.recip() - 1.0)) - 1.0;
        Ok(((trim * f64::from(1 << TRIM_BITS)).round() as i16).cast_unsigned().into())
    }
}
