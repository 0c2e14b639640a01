//! The registers that the host watches.

use cbml_runtime::device::Device;
use cbml_runtime::motion::{POSITION_BITS, TRIM_BITS};
use cbml_runtime::protocol::{StateFlags, SwitchFlags, register};

pub(crate) const FIRST: u8 = register::STATE;
/// The registers that a machine needs without optional blocks, and with them.
pub(crate) const BASE_COUNT: u8 = register::TRIM - FIRST;
pub(crate) const FULL_COUNT: u8 = register::FOLLOWING - FIRST;

/// They are read one after another, so they agree with each other only while the machine is still.
#[derive(Clone, Copy, Default)]
pub(crate) struct Status([u32; FULL_COUNT as usize]);

impl Status {
    /// From the values of the first registers. The rest are 0.
    pub fn new(values: &[u32]) -> Self {
        Self(std::array::from_fn(|place| values.get(place).copied().unwrap_or(0)))
    }

    /// Straight from the model.
    pub fn of(device: &Device) -> Self {
        Self(std::array::from_fn(|place| device.read(FIRST + place as u8)))
    }

    pub fn get(&self, address: u8) -> u32 {
        self.0[usize::from(address - FIRST)]
    }

    /// Whether any of these flags of the state is set.
    pub fn is(&self, flags: StateFlags) -> bool {
        !(self.get(register::STATE) & flags).is_empty()
    }

    pub fn fault(&self) -> u8 {
        self.get(register::FAULT) as u8
    }

    /// Whether nothing moves now. It may start again unless it is held.
    pub fn is_stationary(&self) -> bool {
        self.is(StateFlags::STILL) || !self.is(StateFlags::RUNNING)
    }

    pub fn is_closed(&self, switches: SwitchFlags) -> bool {
        !(self.get(register::SWITCHES) & switches).is_empty()
    }

    /// In 1/256 units. The filament's wraps, and leaves out what the trim has added.
    pub fn position(&self, axis: u8) -> i32 {
        let trimmed = if axis == 3 { self.get(register::TRIMMED) } else { 0 };
        self.get(register::POSITION + axis).wrapping_sub(trimmed).cast_signed()
    }

    /// The fraction that is added to the flow.
    pub fn trim(&self) -> f64 {
        f64::from(self.get(register::TRIM).cast_signed()) / f64::from(1 << TRIM_BITS)
    }

    /// Where a flush leaves the nozzle, in units.
    pub fn lattice(&self) -> [i32; 3] {
        [0, 1, 2]
            .map(|axis| self.position(axis).wrapping_add(1 << (POSITION_BITS - 1)) >> POSITION_BITS)
    }
}
