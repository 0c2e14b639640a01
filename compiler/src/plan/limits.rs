//! Applies the machine's limits to one curve, or to the junction between two.
//!
//! A junction uses Klipper's junction deviation, so `square_corner_velocity` means the same in
//! both. The limits of single axes are checked at the 16 samples of `sampling`, and are exact for a
//! straight line.

use cbml_runtime::motion::{LOAD_WORK, MAX_OVERRIDE, NORMAL_SPEED};
use cbml_runtime::motion::{SAMPLE_WORK, SAMPLES_PER_TICK, TICK_WORK, TICKS_PER_SECOND};
use cbml_runtime::units::Units;
use glam::{IVec3, Vec3};

use super::extruder::{ExtruderLimits, ExtruderSide, Extrusion, FLOW_STEPS};
use crate::machine::Machine;
use crate::sampling::{PARAMETERS, min};
use crate::toolpath::{Feed, Flow, Shape};

/// The most that the override multiplies a speed by.
pub(crate) const MAX_OVERRIDE_FACTOR: f32 = MAX_OVERRIDE as f32 / NORMAL_SPEED as f32;
/// At a corner, an axis's speed may jump by what its own acceleration gives in this many seconds.
/// More gives faster corners into a move of Z, and a harder jolt.
const AXIS_JUMP_TIME: f32 = 0.008;

/// New limits take a command record, so the previous acceleration is kept if it is at least this
/// fraction of the best.
pub(super) const MIN_KEPT_ACCEL: f64 = 0.88;
/// A new acceleration is set at this fraction of the best, so that the next curves can keep it.
pub(super) const NEW_ACCEL_FRACTION: f64 = 0.96;

/// The figures of a machine that planning needs, in mm and s.
#[derive(Clone, Debug)]
pub(crate) struct MachineLimits {
    pub units: Units,
    pub resolution: f32,
    pub speed: f32,
    pub accel: f32,
    axis_speed: Vec3,
    axis_accel: Vec3,
    /// Whether [`Self::nominal`] applies those two.
    limits_axes: bool,
    /// The square corner velocity squared, times sqrt(2) - 1.
    corner: f32,
    pub extruder: ExtruderLimits,
}

/// The speed and the accelerations that a command record sets for a curve, in mm and s.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct NominalLimits {
    pub speed: f32,
    pub accel: f32,
    /// The acceleration across the path.
    pub lateral_accel: f32,
    /// The override may not raise the speed.
    pub capped: bool,
    /// The fraction of the acceleration that a slow axis leaves. Corners scale with it.
    pub accel_fraction: f32,
    /// The acceleration that the axes allow, before the extruder lowers it.
    pub corner_accel: f32,
}

impl NominalLimits {
    /// The speed with the greatest override.
    pub fn fastest(&self) -> f32 {
        if self.capped { self.speed } else { MAX_OVERRIDE_FACTOR * self.speed }
    }

    /// One speed that the override may not raise, and one acceleration in every direction.
    pub fn fixed(speed: f32, accel: f32) -> Self {
        let (lateral_accel, corner_accel) = (accel, accel);
        Self { speed, accel, lateral_accel, capped: true, accel_fraction: 1.0, corner_accel }
    }
}

/// One side of a junction.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct JunctionSide {
    pub tangent: Vec3,
    pub extruder: ExtruderSide,
    /// Of the curve, in mm.
    pub length: f32,
    pub accel: f32,
    pub accel_fraction: f32,
}

impl MachineLimits {
    pub fn of(machine: &Machine) -> Self {
        let motion = &machine.motion;
        Self {
            units: Units { resolution: motion.resolution },
            resolution: motion.resolution as f32,
            speed: motion.max_velocity as f32,
            accel: motion.max_accel as f32,
            axis_speed: machine.each_axis(|axis| axis.max_velocity).as_vec3(),
            axis_accel: machine.each_axis(|axis| axis.max_accel).as_vec3(),
            limits_axes: true,
            corner: (motion.square_corner_velocity.powi(2) * (2_f64.sqrt() - 1.0)) as f32,
            extruder: ExtruderLimits::of(machine),
        }
    }

    /// The same, for a caller that keeps each axis's own limits along a curve itself.
    pub fn without_axes(self) -> Self {
        Self { limits_axes: false, ..self }
    }

    /// What the source asks for, within the limits of the path as a whole.
    pub fn asked(&self, feed: Feed) -> Feed {
        Feed { speed: min(feed.speed, self.speed), accel: min(feed.accel, self.accel) }
    }

    /// Whether Z's own limits slow a straight move in this direction.
    pub fn is_steep(&self, direction: Vec3, feed: Feed) -> bool {
        let (asked, slope) = (self.asked(feed), direction.z.abs());
        slope * asked.speed > self.axis_speed.z || slope * asked.accel > self.axis_accel.z
    }

    /// Lowers a feed for the limits that the device does not know: those of each axis, of the
    /// extruder, and of its own clock cycles. `rate` is the filament for each mm of path.
    pub fn nominal(
        &self,
        shape: &Shape,
        length: f32,
        rate: &Flow,
        feed: Feed,
        extrusion: Extrusion,
    ) -> NominalLimits {
        let asked = self.asked(feed);
        let (mut ceiling, mut accel, mut lateral_accel) = (f32::INFINITY, asked.accel, asked.accel);
        let moves = (shape.v | shape.a | shape.j).as_ivec3().cmpne(IVec3::ZERO);
        let limited = self.axis_speed.is_finite_mask() | self.axis_accel.is_finite_mask();
        if self.limits_axes && (moves & limited).any() {
            let places = if shape.is_line() { &PARAMETERS[..1] } else { &PARAMETERS[..] };
            let [v, a, j] = [shape.v, shape.a, shape.j].map(|term| term.as_vec3());
            for &u in places {
                let velocity = (3.0 * j * u + 2.0 * a) * u + v;
                let Some(tangent) = velocity.try_normalize() else { continue };
                ceiling = ceiling.min((self.axis_speed / tangent.abs()).min_element());
                accel = accel.min((self.axis_accel / tangent.abs()).min_element());
                let across = (6.0 * j * u + 2.0 * a).reject_from_normalized(tangent);
                let curvature = across / (velocity.length_squared() * self.resolution);
                let allowed = (self.axis_accel / curvature.abs()).min_element();
                if allowed < asked.speed * asked.speed {
                    lateral_accel = lateral_accel.min(allowed * curvature.length());
                } else if allowed * curvature.length() < asked.accel {
                    ceiling = ceiling.min(allowed.sqrt());
                }
            }
        }
        let (corner_accel, raised) = (accel, min(MAX_OVERRIDE_FACTOR * asked.speed, self.speed));
        let [by_extruder, accel] = self.extruder.curve(
            rate,
            length,
            extrusion,
            [asked.speed, min(raised, ceiling), accel],
        );
        ceiling = min(ceiling, by_extruder);

        let mut depth = shape.depth();
        if !rate.is_constant() {
            let steps = rate.peak_slope() / rate.peak() * FLOW_STEPS;
            depth = depth.max((steps as u32).next_power_of_two().ilog2());
        }
        let work_per_second = TICK_WORK.min(SAMPLE_WORK * SAMPLES_PER_TICK) * TICKS_PER_SECOND;
        ceiling = min(ceiling, work_per_second as f32 * length / ((1 << depth) + LOAD_WORK) as f32);

        NominalLimits {
            speed: self.device_speed(min(asked.speed, ceiling)),
            accel: self.device_accel(accel),
            lateral_accel: self.device_accel(lateral_accel),
            capped: ceiling < raised,
            accel_fraction: corner_accel / asked.accel,
            corner_accel: self.device_accel(corner_accel),
        }
    }

    /// The nearest speed below that a command can hold.
    pub fn device_speed(&self, speed: f32) -> f32 {
        self.units.speed_mm(self.units.speed(round_up(speed))) as f32
    }

    /// The nearest acceleration below that a command can hold.
    pub fn device_accel(&self, accel: f32) -> f32 {
        self.units.accel_mm(self.units.accel(round_up(accel))) as f32
    }

    /// The squared speed through a junction. It is the least that four rules allow: the corner
    /// speed, the circle that fits within half of each neighbour, the jump in each axis's speed, and
    /// the jump in the filament's.
    pub fn junction(&self, before: &JunctionSide, after: &JunctionSide) -> f32 {
        let mean_length = (before.length + after.length) / 2.0;
        let by_flow = self.extruder.junction(before.extruder, after.extruder, mean_length);
        // These are of half the turn. Unlike a dot product, they stay precise when the turn is
        // small.
        let sine = (after.tangent - before.tangent).length() / 2.0;
        let cosine = (after.tangent + before.tangent).length() / 2.0;
        if sine < 1e-7 {
            return by_flow;
        }
        let accel_fraction = min(before.accel_fraction, after.accel_fraction);
        let by_corner = self.corner * accel_fraction * cosine * (1.0 + cosine) / (sine * sine);
        let accel_length = min(before.accel * before.length, after.accel * after.length);
        let by_circle = accel_length * cosine / (2.0 * sine);
        // An axis's jump must be what it can gain in a short time, and before the next junction.
        let per_second = (self.axis_accel / (after.tangent - before.tangent).abs()).min_element();
        let by_axes = min(
            (per_second * AXIS_JUMP_TIME).powi(2),
            per_second * min(before.length, after.length),
        );
        min(min(by_flow, by_axes), min(by_corner, by_circle))
    }
}

/// The `last` value if it is at most the `best` and at least the fraction `least` of it, and else
/// the fraction `taken` of the best.
pub(super) fn keep(best: f32, last: f32, least: f64, taken: f64) -> f32 {
    let is_good = (least..=1.0).contains(&f64::from(last / best));
    if is_good { last } else { best * taken as f32 }
}

/// Undoes the rounding to `f32`, which would cost a command's value one count.
pub(crate) fn round_up(value: f32) -> f64 {
    f64::from(value) * (1.0 + 2e-7)
}
