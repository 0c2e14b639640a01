//! The profile engine: chooses the speed along the path, once a tick.
//!
//! The target is the least of six limits: the set speed, the hotend's melt rate, the curvature, the
//! ramp up from the segment's start, the ramp down to its end, and the ramp that the queued records
//! have room for. The speed then moves towards the target by at most one tick's acceleration.
//!
//! The ramps are `v = sqrt(v0^2 + 2 a s)`, corrected to the middle of the tick. They depend on
//! distance and not on time, so rounding cannot build up.
//!
//! A tick does not end at a junction, so the tick that crosses one may be up to a tick's
//! acceleration over its limit. That must not reach the next segment, which may move an axis with a
//! hundredth of that acceleration. So the tick goes no further into that segment than its own
//! limits allow, and the next tick may still brake at the first segment's rate.
//!
//! Speeds are in 2^-14 units a tick and have 23 bits. Their squares have 48.

use super::arithmetic::{BRAKING_SHIFT, braking, norm, root};
use super::lookahead::{ActiveSegment, Lookahead};
use super::spline::BEND_BITS;
use super::{LIMIT_SCALE_BITS, NORMAL_SPEED, POSITION_BITS, SPEED_BITS, Settings};
use crate::command::Rate;
use crate::record::{FULL_FLOW, MIN_LIMIT};

const UNBOUNDED: i64 = Rate::MAX as i64;
/// Extra fraction bits of the curvature limit's square root. Each one halves its rounding error,
/// and widens the dividend by two bits.
pub(super) const GUARD_BITS: u32 = 6;
/// Brings the quotient under that root to the square of a speed for each length, with guard bits.
pub(super) const CURVATURE_SHIFT: u32 = SPEED_BITS + BEND_BITS + 2 * GUARD_BITS - 2 * POSITION_BITS;

#[derive(Clone)]
pub(super) struct ProfileEngine {
    pub speed: i64,
    /// Brake along the path, and stay still.
    pub hold: bool,
    /// Scales the set speed; [`NORMAL_SPEED`] leaves it as it is.
    pub speed_override: u16,
    last_accel: i64,
}

impl Default for ProfileEngine {
    fn default() -> Self {
        Self { speed: 0, hold: false, speed_override: NORMAL_SPEED, last_accel: 0 }
    }
}

impl ProfileEngine {
    /// Chooses the speed for the tick that starts where the look-ahead stands.
    pub fn tick(&mut self, ahead: &Lookahead, settings: &Settings) {
        let set = self.set_speed(&ahead.segment, settings);
        let steady = if self.hold { 0 } else { set.min(melt_limit(ahead)) };
        if settings.order == 1 {
            self.speed = steady;
            return;
        }
        let accel = i64::from(ahead.segment.accel.value());
        let target = steady.min(curvature_limit(ahead)).min(ramp_limit(ahead, settings));
        // After a segment with less acceleration, the speed may be over this one's end ramp by half
        // of the difference. Braking at `accel` only follows that ramp, and would never catch up.
        let brake = self.last_accel.max(accel + ((accel - self.last_accel) >> 1));
        self.last_accel = accel;
        self.speed = target.clamp(self.speed - brake, self.speed + accel);
    }

    /// The greatest speed of a tick that begins at the start of this segment.
    pub fn entry_speed(&self, segment: &ActiveSegment, settings: &Settings) -> i64 {
        if settings.order == 1 {
            return self.set_speed(segment, settings);
        }
        speed_of(segment.start_limit, settings) + (i64::from(segment.accel.value()) >> 1)
    }

    fn set_speed(&self, segment: &ActiveSegment, settings: &Settings) -> i64 {
        let set = i64::from(segment.speed.value());
        let most = if segment.capped { set } else { settings.max_speed.into() };
        (set * i64::from(self.speed_override) / i64::from(NORMAL_SPEED)).min(most).max(1)
    }
}

/// The speed at which the current flow feeds all that the hotend can melt.
fn melt_limit(ahead: &Lookahead) -> i64 {
    let at_full_flow = i64::from(ahead.limits.melt.value());
    match ahead.spline.flow() {
        ..=0 => UNBOUNDED,
        flow => (at_full_flow * 2 * i64::from(FULL_FLOW) / flow).max(1),
    }
}

/// `sqrt(turn / curvature)`, where the curvature is the bend across the sub-step over the square
/// of its length.
fn curvature_limit(ahead: &Lookahead) -> i64 {
    let (spline, turn) = (&ahead.spline, i64::from(ahead.limits.turn.value()));
    if spline.depth == 0 || spline.length == 0 {
        return UNBOUNDED;
    }
    let (chord, bend) = (spline.chord, spline.bend());
    let cross_term =
        |(a, b): (usize, usize)| (chord[a] * bend[b] - chord[b] * bend[a]) / spline.length;
    match norm([(1, 2), (2, 0), (0, 1)].map(cross_term)) {
        0 => UNBOUNDED,
        // At half a tick's acceleration even a reversal is within the limit.
        across => ((spline.length * root((turn << CURVATURE_SHIFT) / across)) >> GUARD_BITS)
            .max(turn / 2 + 1),
    }
}

/// The speed that a record's start or end limit stands for.
fn speed_of(limit: u16, settings: &Settings) -> i64 {
    ((i64::from(limit) * i64::from(settings.limit_scale)) >> LIMIT_SCALE_BITS).min(UNBOUNDED)
}

/// The least of the start ramp, the end ramp and the queued path, taken at the middle of the tick.
fn ramp_limit(ahead: &Lookahead, settings: &Settings) -> i64 {
    let speed_of = |limit| speed_of(limit, settings);
    let accel = i64::from(ahead.segment.accel.value());
    let half = accel >> 1;
    let ramp = |square: i64, distance: i64| {
        root(half * half + square + (braking(accel, distance) << BRAKING_SHIFT))
    };
    let end_square =
        speed_of(ahead.segment.end_limit).pow(2).min(ahead.queued_braking << BRAKING_SHIFT);
    let starting = ramp(speed_of(ahead.segment.start_limit).pow(2), ahead.travelled()) + half;
    let ending = ramp(end_square, ahead.remaining()) - half;
    // Without a floor, a curve that ends where it starts would never get going.
    starting.min(ending).max(speed_of(MIN_LIMIT))
}
