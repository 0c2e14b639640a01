//! The registers that the host writes, and the settings that the blocks read from them.

use super::Switching;
use crate::motion::{BeltCoupling, COORDINATE_BITS, NORMAL_SPEED, Settings};
use crate::protocol::{OptionFlags, register};

const SPARE_BITS: u32 = u32::BITS - COORDINATE_BITS;
const COUNT: usize = (register::BLOCKS_END - register::JOB) as usize;

/// The registers from [`register::JOB`] on.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Registers {
    values: [u32; COUNT],
    /// Whether those of the optional blocks are among the settings.
    pub has_blocks: bool,
}

impl Default for Registers {
    fn default() -> Self {
        Self { values: [0; COUNT], has_blocks: false }
    }
}

impl Registers {
    /// The register `index` places after `first`.
    #[inline]
    pub fn get(&self, first: u8, index: usize) -> u32 {
        self.values[usize::from(first - register::JOB) + index]
    }

    /// Sets the registers from `first` on.
    pub fn set(&mut self, first: u8, values: &[u32]) {
        self.values[usize::from(first - register::JOB)..][..values.len()].copy_from_slice(values);
    }

    /// Each setting, with its address.
    pub fn settings(&self) -> impl Iterator<Item = (u8, u32)> + '_ {
        let blocks = (register::MAX_TRIM..register::BLOCKS_END).filter(|_| self.has_blocks);
        (register::ORDER..register::END)
            .chain(blocks)
            .map(|address| (address, self.get(address, 0)))
    }

    /// Whether a register reads as it was written, and so whether it can be.
    pub(super) fn holds(&self, address: u8) -> bool {
        (register::JOB..register::END).contains(&address)
            || (self.has_blocks && (register::FLOW_TRIM..register::BLOCKS_END).contains(&address))
    }

    /// The settings of the hotend's, the bed's or the part fan's modulator.
    pub fn switching(&self, load: usize) -> Switching {
        Switching {
            speed: self.get(register::MODULATOR_SPEED, load) as u8 & 127,
            prescale: self.get(register::MODULATOR_PRESCALE, load) as u16,
            mode: self.get(register::MODULATION, 0) >> (2 * load) & 3,
        }
    }

    /// Sets the pipeline's settings, and puts the origin at home.
    pub fn set_motion(&mut self, motion: &Settings) {
        self.set(register::ORDER, &[motion.order.into()]);
        self.set(register::LIMIT_SCALE, &[motion.limit_scale]);
        self.set(register::MAX_SPEED, &[motion.max_speed]);
        self.set(register::WINDOW, &motion.windows.map(u32::from));
        self.set(register::STEP_SCALE, &motion.step_scale);
        self.set(register::HOME, &motion.home.map(i32::cast_unsigned));
        self.set(register::ORIGIN, &motion.home.map(i32::cast_unsigned));
        let mut options = self.options();
        options.set(OptionFlags::COREXY, motion.coupling == BeltCoupling::Xy);
        options.set(OptionFlags::COREXZ, motion.coupling == BeltCoupling::Xz);
        options.set(OptionFlags::ENDLESS_Y, motion.endless_y);
        self.set(register::OPTIONS, &[options.bits()]);
    }

    /// Each value is cut to the width that the pipeline has for it.
    pub(super) fn motion(&self) -> Settings {
        Settings {
            order: (self.get(register::ORDER, 0) as u8 & 7).clamp(1, 4),
            coupling: self.coupling(),
            endless_y: self.option(OptionFlags::ENDLESS_Y, 0),
            limit_scale: self.get(register::LIMIT_SCALE, 0),
            max_speed: self.get(register::MAX_SPEED, 0),
            windows: core::array::from_fn(|axis| self.get(register::WINDOW, axis) as u16),
            step_scale: core::array::from_fn(|motor| self.get(register::STEP_SCALE, motor)),
            home: self.point(register::HOME),
        }
    }

    pub(super) fn coupling(&self) -> BeltCoupling {
        match [OptionFlags::COREXY, OptionFlags::COREXZ].map(|bit| self.option(bit, 0)) {
            [true, _] => BeltCoupling::Xy,
            [false, true] => BeltCoupling::Xz,
            [false, false] => BeltCoupling::None,
        }
    }

    /// Three registers, each cut to the width of a position.
    pub(super) fn point(&self, first: u8) -> [i32; 3] {
        core::array::from_fn(|axis| self.get(first, axis).cast_signed() << SPARE_BITS >> SPARE_BITS)
    }

    /// A register of 16 bits.
    #[inline]
    pub(super) fn short(&self, first: u8, index: usize) -> i32 {
        (self.get(first, index) & 0xFFFF).cast_signed()
    }

    /// The register of that name, as flags.
    #[inline]
    pub fn options(&self) -> OptionFlags {
        OptionFlags::from_bits_retain(self.get(register::OPTIONS, 0))
    }

    #[inline]
    pub(super) fn option(&self, first: OptionFlags, index: usize) -> bool {
        self.options().contains(first.nth(index))
    }

    pub(super) fn begin_job(&mut self) {
        self.set(register::SPEED, &[NORMAL_SPEED.into()]);
        self.set(register::Z_ADJUST, &[0]);
    }
}
