//! Homing: finds each axis's end switch. It makes its own steps, at most one a sample, beside the
//! motion pipeline.
//!
//! An axis seeks its switch fast, backs off, touches it again slowly, and then goes a set number of
//! steps to its home position. Axes take turns. A delta's carriages go together, and each stops at
//! its own switch. The slow touch sees the effect of each step before it makes the next, so it
//! stops on the very step that closes the switch.

use super::{LATENCY, Registers};
use crate::protocol::{OptionFlags, SwitchFlags, fault, register};

/// The second touch goes at the speed of the first, shifted right by this. Slower is kinder to the
/// switch, and takes longer. Each phase also starts and stops at this speed.
pub(super) const SLOW_SHIFT: u32 = 2;
/// The second touch waits to see each step's effect on the switch before it makes the next.
pub(super) const MAX_TOUCH_RATE: u16 = (0x10000 / (LATENCY + 2)) as u16;
/// Each tick the speed changes by the greatest, shifted right by this. A slower ramp asks less
/// torque, and needs more room.
pub(super) const RAMP_SHIFT: u32 = 6;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Phase {
    /// Picks the next axis.
    #[default]
    Choose,
    Seek,
    Back,
    Touch,
    Return,
}

/// One of the moves that homing makes, each in one direction.
#[cfg(feature = "std")]
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct HomingMove {
    phase: Phase,
    /// The switches that are being homed to.
    pub switches: SwitchFlags,
}

#[cfg(feature = "std")]
impl HomingMove {
    /// Whether it goes towards the switches, and must stop as they close.
    pub fn is_approach(self) -> bool {
        matches!(self.phase, Phase::Seek | Phase::Touch)
    }
}

/// What came of a tick.
pub(super) enum Progress {
    Busy,
    Done,
    Failed(u8),
}

#[derive(Clone, Default)]
pub(super) struct Homing {
    phase: Phase,
    /// The index in the order of homing: 2 bits.
    order_index: u32,
    /// The axis whose speed and distances apply.
    axis: usize,
    /// The switches that are being homed to; none between axes.
    pub switches: SwitchFlags,
    /// The steps that this phase may still make.
    left: u32,
    /// In 2^-16 steps a sample, and what has added up of it.
    rate: u16,
    sum: u16,
}

impl Homing {
    /// After a hold it starts slowly again.
    pub fn rest(&mut self) {
        self.rate = 0;
    }

    /// `active` are the debounced switches.
    pub fn tick(&mut self, axes: [bool; 3], active: SwitchFlags, settings: &Registers) -> Progress {
        let (closed, open) = (active & self.switches, !active & self.switches);
        let (axis, spent) = (self.axis, self.left == 0);
        let back = settings.get(register::HOME_BACK, axis);
        let failure = |fault: u8, switches: SwitchFlags| {
            Progress::Failed(fault + axes_of(switches).trailing_zeros() as u8)
        };
        match self.phase {
            Phase::Choose if self.order_index == 3 => return Progress::Done,
            Phase::Choose => self.choose(axes, settings),
            Phase::Seek if open.is_empty() => self.begin(Phase::Back, back),
            Phase::Touch if open.is_empty() => {
                let homing = (0..3).filter(|axis| axes_of(closed) >> axis & 1 == 1);
                let distances = homing.map(|axis| settings.get(register::HOME_RETURN, axis));
                self.begin(Phase::Return, distances.fold(0, u32::max));
            }
            Phase::Seek | Phase::Touch if spent => return failure(fault::NO_SWITCH, open),
            Phase::Back if spent && !closed.is_empty() => {
                return failure(fault::STUCK_SWITCH, closed);
            }
            Phase::Back if spent => self.begin(Phase::Touch, back << 1),
            Phase::Return if spent => {
                self.switches = SwitchFlags::empty();
                self.begin(Phase::Choose, 0);
            }
            _ => {
                let fast = settings.short(register::HOME_RATE, axis);
                let slows =
                    self.phase == Phase::Touch || (self.phase == Phase::Return && self.left < back);
                let change = if slows { -(fast >> RAMP_SHIFT) } else { (fast >> RAMP_SHIFT) + 1 };
                self.rate = (i32::from(self.rate) + change).clamp(fast >> SLOW_SHIFT, fast) as u16;
                if self.phase == Phase::Touch {
                    self.rate = self.rate.min(MAX_TOUCH_RATE);
                }
            }
        }
        Progress::Busy
    }

    /// `raw` are the switches before debouncing. No step goes into a closed one, so the touch is
    /// exact to the step however long the debouncing takes.
    pub fn sample(&mut self, raw: SwitchFlags, settings: &Registers) -> [i32; 4] {
        let towards = matches!(self.phase, Phase::Seek | Phase::Touch);
        let mut steps = [0; 4];
        let moving = axes_of(if towards { self.switches & !raw } else { self.switches });
        if self.left == 0 || moving == 0 {
            return steps;
        }
        let carry;
        (self.sum, carry) = self.sum.overflowing_add(self.rate);
        if carry {
            self.left -= 1;
            let forward = towards == settings.option(OptionFlags::HOME_TO_MAX, self.axis);
            for axis in (0..3).filter(|axis| moving >> axis & 1 == 1) {
                // A carriage with less far to go starts later.
                let is_due = self.left < settings.get(register::HOME_RETURN, axis);
                if self.phase != Phase::Return || is_due {
                    steps[axis] = if forward { 1 } else { -1 };
                }
            }
        }
        settings.coupling().mix(steps)
    }

    fn choose(&mut self, axes: [bool; 3], settings: &Registers) {
        let axis = (settings.get(register::HOME_ORDER, 0) >> (2 * self.order_index) & 3) as usize;
        self.order_index += 1;
        if axes.get(axis) != Some(&true) {
            return;
        }
        let to_max = settings.option(OptionFlags::HOME_TO_MAX, axis);
        let end = if to_max { SwitchFlags::MAX } else { SwitchFlags::MIN };
        (self.axis, self.switches) = (axis, end.nth(axis));
        if settings.option(OptionFlags::DELTA, 0) {
            (self.switches, self.order_index) = (end.each(axes), 3);
        }
        self.begin(Phase::Seek, settings.get(register::HOME_TRAVEL, axis));
    }

    fn begin(&mut self, phase: Phase, steps: u32) {
        (self.phase, self.left, self.rate) = (phase, steps, 0);
    }
}

#[cfg(feature = "std")]
impl Homing {
    pub fn current_move(&self) -> HomingMove {
        HomingMove { phase: self.phase, switches: self.switches }
    }

    pub fn is_spent(&self) -> bool {
        self.left == 0
    }

    /// How far into the last sample its step was due, from 0 to 1.
    pub fn step_time(&self) -> f64 {
        1.0 - f64::from(self.sum) / f64::from(self.rate.max(1))
    }
}

/// A bit for each axis that one of these end switches belongs to.
fn axes_of(switches: SwitchFlags) -> u32 {
    (switches.field(SwitchFlags::MIN) | switches.field(SwitchFlags::MAX)) & 7
}
