//! The registers that the host watches.

use crate::motion::POSITION_BITS;
use crate::protocol::{register, state};

pub(super) const FIRST: u8 = register::STATE;
pub(super) const COUNT: u8 = register::CLOCK + 1 - FIRST;

/// They are read one after another, so they agree with each other only while the machine is still.
#[derive(Clone, Copy, Default)]
pub(super) struct Status(pub [u32; COUNT as usize]);

impl Status {
    pub fn get(&self, address: u8) -> u32 {
        self.0[usize::from(address - FIRST)]
    }

    /// Whether any of these bits of the state is set.
    pub fn is(&self, bits: u32) -> bool {
        self.get(register::STATE) & bits != 0
    }

    pub fn fault(&self) -> u8 {
        self.get(register::FAULT) as u8
    }

    /// Whether nothing moves now. It may start again unless it is held.
    pub fn stands(&self) -> bool {
        self.is(state::STILL) || !self.is(state::RUNNING)
    }

    pub fn is_closed(&self, switches: u8) -> bool {
        self.get(register::SWITCHES) as u8 & switches != 0
    }

    /// In 1/256 units. The filament's wraps.
    pub fn position(&self, axis: u8) -> i32 {
        self.get(register::POSITION + axis).cast_signed()
    }

    /// Where a flush leaves the nozzle, in units.
    pub fn lattice(&self) -> [i32; 3] {
        [0, 1, 2]
            .map(|axis| self.position(axis).wrapping_add(1 << (POSITION_BITS - 1)) >> POSITION_BITS)
    }
}
