//! The look-ahead: walks the path once a tick, ahead of the sampler, and tells the profile engine
//! what limits the speed there.
//!
//! It keeps the current sub-step, the limits of the current segment (a curve or a filament move),
//! the distance since that segment's start and the distance to its end. It also keeps a running sum
//! of how much braking the queued records have room for, so it never has to scan the FIFO.
//!
//! Both distances ahead are measured along straight lines, which are never longer than the curves.
//! So the machine may brake a little early on a bent curve, and never brakes late.

use super::arithmetic::norm;
use super::fifo::Fifo;
use super::spline::{Spline, interpolate};
use super::validator::{curve_braking, filament_braking};
use super::{LOAD_WORK, POSITION_BITS, SPEED_BITS, TICK_WORK};
use crate::command::{Command, MotionLimits, Rate};

/// The fraction bits that a tick's distance has beyond those of a position.
pub(super) const LOOKAHEAD_SHIFT: u32 = SPEED_BITS - POSITION_BITS;

/// What bounds the speed on the current curve or filament move.
#[derive(Clone, Copy, Default)]
pub(super) struct ActiveSegment {
    pub speed: Rate,
    pub accel: Rate,
    pub start_limit: u16,
    pub end_limit: u16,
    /// The override may not raise the speed.
    pub capped: bool,
    /// From the start, in 1/256 units; `None` on a filament move.
    end: Option<[i64; 3]>,
}

#[derive(Clone, Default)]
pub(super) struct Lookahead {
    /// The number of the next record to read.
    pub next: u32,
    pub spline: Spline,
    pub limits: MotionLimits,
    pub segment: ActiveSegment,
    /// The sum of acceleration times length, over the records not yet read: 50 bits.
    pub queued_braking: i64,
    /// The distance into the sub-step, in 2^-14 units: 30 bits.
    along: i64,
    /// The sub-steps of this segment that are done, in 1/256 units.
    finished_length: i64,
    /// What is left of this tick's work.
    work: u32,
}

impl Lookahead {
    pub fn starting_at(next: u32) -> Self {
        Self { next, ..Self::default() }
    }

    /// Renews the work allowed, and takes up the next segment if there is none.
    pub fn begin_tick(&mut self, fifo: &Fifo) {
        self.work = TICK_WORK;
        self.advance(fifo, 0, |_| 0);
    }

    /// Goes `distance` on, in 2^-14 units, and returns how far it came. It falls short at an
    /// empty FIFO, at a command that needs a stop, and when the tick's work is spent.
    ///
    /// The distance was chosen for the segment in which the tick began. So it also falls short
    /// where it would go further into another one than `entry_speed` gives for that.
    pub fn advance(
        &mut self,
        fifo: &Fifo,
        mut distance: i64,
        entry_speed: impl Fn(&ActiveSegment) -> i64,
    ) -> i64 {
        self.along += distance;
        loop {
            if self.spline.is_idle() {
                if self.work < LOAD_WORK || !self.load(fifo) {
                    break;
                }
                self.work -= LOAD_WORK;
                if !self.spline.is_idle() {
                    distance -= self.along;
                    self.along = self.along.min(entry_speed(&self.segment));
                    distance += self.along;
                }
            } else if self.along < self.spline.length << LOOKAHEAD_SHIFT {
                return distance;
            } else {
                self.along -= self.spline.length << LOOKAHEAD_SHIFT;
                self.finished_length += self.spline.length;
                self.spline.step();
                self.work = self.work.saturating_sub(1);
                if self.work == 0 {
                    break;
                }
            }
        }
        distance - core::mem::take(&mut self.along)
    }

    /// Whether it stands because it may not read on, and not merely for this tick.
    pub fn is_blocked(&self) -> bool {
        self.spline.is_idle() && self.work >= LOAD_WORK
    }

    /// The path since the start of the segment, in 1/256 units.
    pub fn travelled(&self) -> i64 {
        self.finished_length + (self.along >> LOOKAHEAD_SHIFT)
    }

    /// The straight line to the end of the segment, in 1/256 units. It needs no look ahead.
    pub fn remaining(&self) -> i64 {
        let (spline, along) = (&self.spline, self.along >> LOOKAHEAD_SHIFT);
        let Some(end) = self.segment.end else { return spline.length - along };
        let (offset, part) = (spline.offset(), interpolate(spline.chord, along, spline.length));
        norm([0, 1, 2].map(|axis| end[axis] - offset[axis] - part[axis]))
    }

    fn load(&mut self, fifo: &Fifo) -> bool {
        let Some(record) = fifo.read(self.next) else { return false };
        if let Some(curve) = record.curve() {
            self.spline.load(&curve);
            self.queued_braking -= curve_braking(&curve, self.limits.accel.value().into());
            self.segment = ActiveSegment {
                speed: if curve.has_flow() { self.limits.print } else { self.limits.travel },
                accel: self.limits.accel,
                start_limit: curve.start_limit,
                end_limit: curve.end_limit,
                capped: curve.is_capped(),
                end: Some(curve.axes.map(|axis| i64::from(axis.rise()) << POSITION_BITS)),
            };
        } else {
            match Command::read(record) {
                Some(Command::Limits(limits)) => self.limits = limits,
                Some(Command::Filament(filament, limits)) => {
                    self.spline.load_filament_move(filament.length.abs().into());
                    self.queued_braking -= filament_braking(&filament);
                    self.limits = limits;
                    self.segment = ActiveSegment {
                        speed: filament.speed,
                        accel: filament.accel,
                        start_limit: filament.start_limit,
                        end_limit: filament.end_limit,
                        capped: true,
                        end: None,
                    };
                }
                Some(command) if !command.needs_stop() => {}
                _ => return false,
            }
        }
        self.finished_length = 0;
        self.next = self.next.wrapping_add(1);
        true
    }
}
