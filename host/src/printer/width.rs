//! Turns readings of the bead's width into the flow trim.

use cbml_runtime::hardware::TrimConfig;
use cbml_runtime::units::TICK;

use crate::controller::Snapshot;
use crate::request::Refusal;

/// One reading moves the trim by at most this fraction of its error, however long since the last.
/// More would settle sooner, and would follow the sensor's noise.
const MAX_GAIN: f64 = 0.3;
/// A reading under half of the wanted width, or over twice it, is taken for a mistake.
const PLAUSIBLE: std::ops::RangeInclusive<f64> = 0.5..=2.0;

/// An integrator whose sum is the controller's own trim, so it cannot wind up, and a host that
/// takes a job over carries on with it.
#[derive(Default)]
pub(super) struct WidthLoop {
    /// The controller's clock and filament at the last reading.
    last: Option<(u32, i32)>,
}

impl WidthLoop {
    /// Takes the measured width over the wanted one, and returns the new trim; `None` if no bead
    /// has been laid since the last reading.
    pub fn take(
        &mut self,
        ratio: f64,
        config: &TrimConfig,
        now: &Snapshot,
    ) -> Result<Option<f64>, Refusal> {
        if !config.is_on() {
            return Err(Refusal::CannotTrim);
        } else if !PLAUSIBLE.contains(&ratio) {
            return Err(Refusal::ImplausibleWidth);
        }
        let last = self.last.replace((now.clock, now.filament));
        let is_laying = |&(_, before): &(u32, i32)| {
            now.filament.wrapping_sub(before) > 0 && !now.holds.any() && !now.is_still
        };
        Ok(last.filter(is_laying).map(|(then, _)| {
            let seconds = f64::from(now.clock.wrapping_sub(then)) * TICK;
            let gain = (seconds / config.response_time).min(MAX_GAIN);
            (1.0 + now.trim) * (1.0 + gain * (ratio.recip() - 1.0)) - 1.0
        }))
    }
}
