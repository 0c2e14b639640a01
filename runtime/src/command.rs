//! Command records: everything in a job that is not a curve.

/// A heater of the machine.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Heater {
    /// The nozzle's.
    Hotend,
    /// The bed's.
    Bed,
}

/// Whether a job waits for a heater.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wait {
    /// It goes on at once.
    No,
    /// It waits while the heater is under its target.
    Heating,
    /// It waits until the heater is at its target, from either side.
    Settled,
}
