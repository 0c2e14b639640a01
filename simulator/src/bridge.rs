//! A coil on an H-bridge, with the shunt, the filter and the comparator that watch its current.

use cbml_runtime::hardware::STROBE;

/// In V.
const SUPPLY: f64 = 24.0;
/// The lag of the filter on the reference pin, in s.
const REFERENCE_LAG: f64 = 20e-6;
/// After a high switch comes on, the shunt rings over any limit for this many strobes.
const RINGING: u8 = 2;
/// In A. A current that decayed without end would be slow to compute with.
const NEGLIGIBLE: f64 = 1e-9;
const HIGH_GATES: u8 = 0b0101;

#[derive(Clone, Default)]
pub(crate) struct Coil {
    ohms: f64,
    henries: f64,
    /// In A, from the first leg to the second.
    pub current: f64,
    /// The comparator's threshold, in A.
    limit: f64,
    gates: u8,
    ringing: u8,
}

impl Coil {
    pub fn new(ohms: f64, henries: f64) -> Self {
        Self { ohms, henries, ..Self::default() }
    }

    /// Runs a strobe, and returns the comparator. `gates` are high and low of each leg, `reference`
    /// is the limit that the pin asks for now, and `emf` is the motor's own voltage.
    #[inline]
    pub fn strobe(&mut self, gates: u8, reference: f64, emf: f64) -> bool {
        // A leg with both switches off is at the rail whose diode carries the current.
        let leg = |pair: u8, outflow: f64| match pair {
            0b01 => SUPPLY,
            0b00 if outflow < 0.0 => SUPPLY,
            _ => 0.0,
        };
        let (first, second) = (gates & 3, gates >> 2);
        let volts = leg(first, self.current) - leg(second, -self.current);
        let current =
            self.current + (volts - emf - self.ohms * self.current) * (STROBE / self.henries);
        let is_blocked = (first == 0 || second == 0) && current * self.current <= 0.0;
        self.current = if is_blocked || current.abs() < NEGLIGIBLE { 0.0 } else { current };

        // The tiny term keeps the limit from numbers that are slow to compute with.
        self.limit += (reference + 1e-12 - self.limit) * (STROBE / REFERENCE_LAG);
        let switched_on = gates & !std::mem::replace(&mut self.gates, gates) & HIGH_GATES != 0;
        self.ringing = if switched_on { RINGING } else { self.ringing.saturating_sub(1) };
        // The shunt is in the supply's return, so it sees only what the supply gives.
        self.ringing != 0 || self.current * volts / SUPPLY > self.limit
    }
}
