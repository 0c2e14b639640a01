//! Where the model was at each clock. It runs ahead of the motors, so the machine is where the
//! model was a moment ago.

use std::collections::VecDeque;

use cbml_runtime::device::Hosted;
use cbml_runtime::hardware::Hardware;
use cbml_runtime::motion::POSITION_BITS;
use cbml_runtime::protocol::{StateFlags, register};

use crate::controller::status::{FILAMENT, Registers};

/// The registers that say where the machine is, and the flags that do.
const REGISTERS: [u8; 8] = [
    register::POSITION,
    register::POSITION + 1,
    register::POSITION + 2,
    FILAMENT,
    register::RECORD,
    register::SHARE,
    register::Z_ADJUSTED,
    register::TRIMMED,
];
const FLAGS: StateFlags = StateFlags::STILL.union(StateFlags::HOMING);

/// The part of the model's state that follows the motion.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Place {
    values: [u32; REGISTERS.len()],
    state: StateFlags,
    /// Each motor's steps so far.
    steps: [i64; 4],
    pub part_fan: u16,
}

/// Each place with the clock from which it holds. It is never empty.
pub(super) struct History(VecDeque<(u64, Place)>);

impl Place {
    pub fn new(model: &Hosted, steps: [i64; 4]) -> Self {
        Self {
            values: REGISTERS.map(|address| model.device.read(address)),
            state: model.device.read(register::STATE) & FLAGS,
            steps,
            part_fan: model.part_fan(),
        }
    }

    /// Puts it in place of the model's own.
    pub fn show(&self, registers: &mut Registers) {
        REGISTERS.into_iter().zip(self.values).for_each(|(at, value)| registers.set(at, value));
        let others = registers.get(register::STATE) & !FLAGS;
        registers.set(register::STATE, (others | self.state).bits());
    }

    /// The same with its motors at these steps, which are within a millisecond of its own.
    fn moved_to(mut self, steps: [i64; 4], hardware: &Hardware) -> Self {
        let coupling = hardware.motion.coupling;
        let motors =
            [0, 1, 2, 3].map(|it| (steps[it] - self.steps[it]) as f64 / hardware.steps_per_mm[it]);
        // Mixing again gives twice each coupled axis.
        for (axis, mm) in coupling.mix(motors).into_iter().enumerate() {
            let mm = if coupling.couples(axis) { mm / 2.0 } else { mm };
            let fine = mm / hardware.units.resolution * f64::from(1 << POSITION_BITS);
            self.values[axis] = self.values[axis].wrapping_add_signed(fine.round() as i32);
        }
        self
    }
}

impl History {
    /// For a machine that is at this place already.
    pub fn at(place: Place) -> Self {
        Self([(0, place)].into())
    }

    pub fn push(&mut self, clock: u64, place: Place) {
        if self.0.back().is_none_or(|last| last.1 != place) {
            self.0.push_back((clock, place));
        }
    }

    pub fn forget_before(&mut self, clock: u64) {
        self.0.drain(..self.index(clock));
    }

    pub fn place(&self, clock: u64) -> &Place {
        &self.0[self.index(clock)].1
    }

    /// Whether nothing changes after this clock.
    pub fn ends_by(&self, clock: u64) -> bool {
        self.index(clock) + 1 == self.0.len()
    }

    /// Where motors that stopped between these clocks are, if they have made these steps.
    pub fn find(&self, [from, to]: [u64; 2], steps: [i64; 4], hardware: &Hardware) -> Place {
        let distance = |place: &&Place| {
            place.steps.into_iter().zip(steps).map(|(a, b)| a.abs_diff(b)).sum::<u64>()
        };
        let places = self.0.range(self.index(from)..=self.index(to.max(from))).map(|it| &it.1);
        let place = *places.min_by_key(distance).unwrap_or(self.place(from));
        // Homing's steps do not count in the position.
        if place.state.contains(StateFlags::HOMING) {
            place
        } else {
            place.moved_to(steps, hardware)
        }
    }

    fn index(&self, clock: u64) -> usize {
        self.0.partition_point(|&(from, _)| from <= clock).saturating_sub(1)
    }
}
