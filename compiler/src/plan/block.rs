//! A block is the planner's unit: one record's worth of motion, and the limits that follow from it
//! alone.
//!
//! A curve of the toolpath becomes one block, unless it bends back or hides a hairpin. The device
//! would run those slowly, so they are split first. Each split rounds the halves to the lattice
//! again, which moves the path by under one unit.

use cbml_runtime::command::MAX_FILAMENT_MOVE;
use cbml_runtime::motion::POSITION_BITS;
use glam::IVec3;

use super::extruder::{ExtruderSide, Extrusion};
use super::limits::{JunctionSide, MachineLimits, NominalLimits};
use super::limits::{MIN_KEPT_ACCEL, NEW_ACCEL_FRACTION, keep};
use super::minima::SpeedMinima;
use crate::geometry::snap_to_lattice;
use crate::sampling::{CurveSamples, LAST, PARAMETERS, max, min, min_turning_v2};
use crate::toolpath::{Curve, Feed, Flow, Shape, shape};

/// A curve under this many units long is not split, because rounding would distort its halves.
const MIN_SPLIT_LENGTH: f32 = 16.0;
/// How often one curve may be halved. Ten halvings isolate a cusp to a thousandth of its curve.
const MAX_SPLITS: u8 = 10;

/// What a block moves.
#[derive(Clone, Copy, Debug)]
pub(crate) enum BlockKind {
    /// With its flow in fractions of the full flow.
    Curve(Shape, Flow),
    /// Of the filament alone, in 1/256 units.
    Filament(i32),
}

/// All speeds here are squared, except those in `nominal`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Block {
    /// The number of the step of the toolpath that this is, or is a part of.
    pub step: usize,
    /// The parameter of that step at which it starts, if the step is mapped to motors in pieces.
    pub start: f32,
    pub kind: BlockKind,
    pub nominal: NominalLimits,
    /// Along the path, in mm.
    pub length: f32,
    /// In a straight line, in mm.
    pub chord: f32,
    /// The greatest squared speed at the start and at the end. Planning lowers them.
    pub end_v2: [f32; 2],
    /// The machine stops before this block.
    pub from_rest: bool,
    /// The start speed from which the machine could brake for all of the curve.
    pub(super) safe_start: f32,
    pub(super) minima: SpeedMinima,
    pub(super) sides: [JunctionSide; 2],
    extrusion: Extrusion,
    splits_left: u8,
}

/// A curve, with its lengths in mm.
struct Measured {
    shape: Shape,
    flow: Flow,
    /// Filament for each mm of path.
    rate: Flow,
    chord: f32,
    /// `None` for a line with an even flow.
    samples: Option<CurveSamples>,
    length: f32,
}

/// Makes blocks for one step of the toolpath.
#[derive(Clone, Copy)]
pub(super) struct BlockBuilder<'a> {
    pub limits: &'a MachineLimits,
    pub step: usize,
    pub extrusion: Extrusion,
}

impl BlockBuilder<'_> {
    /// Adds a curve, in parts if it bends back or hides a hairpin.
    pub fn curve(&self, curve: &Curve, blocks: &mut Vec<Block>) {
        self.part(curve, if curve.fitted { 0 } else { MAX_SPLITS }, blocks);
    }

    /// Adds the two parts of a block on either side of the parameter `at`.
    pub fn split(&self, block: &Block, whole: &Curve, at: f32, blocks: &mut Vec<Block>) {
        let BlockKind::Curve(shape, flow) = block.kind else { return };
        let first = blocks.len();
        self.halves(&Curve { shape, flow, ..*whole }, at.into(), block.splits_left, blocks);
        if let Some(first) = blocks.get_mut(first) {
            first.from_rest = block.from_rest;
        }
    }

    fn halves(&self, curve: &Curve, at: f64, splits_left: u8, blocks: &mut Vec<Block>) {
        let (cubic, mut from) = (curve.shape.cubic(IVec3::ZERO, 1.0), IVec3::ZERO);
        for half in [[0.0, at], [at, 1.0]] {
            let ends = [from, snap_to_lattice(cubic.at(half[1]))];
            shape::round_in_parts(&cubic.part(half[0], half[1]), ends, 1, |shape, range| {
                let flow = curve.flow.part(half).part(range);
                self.part(&Curve { shape, flow, ..*curve }, splits_left - 1, blocks);
                from += shape.rise();
            });
        }
    }

    fn part(&self, curve: &Curve, splits_left: u8, blocks: &mut Vec<Block>) {
        let (limits, shape) = (self.limits, curve.shape);
        let measured = self.measure(shape, curve.flow);
        let Measured { ref rate, chord, ref samples, length, .. } = measured;
        let splits_left =
            if length < MIN_SPLIT_LENGTH * limits.resolution { 0 } else { splits_left };
        if let Some(samples) = samples.as_ref().filter(|_| splits_left > 0) {
            if let Some(sample) = samples.sharp_turn {
                return self.halves(curve, sharpest(&shape, sample), splits_left, blocks);
            } else if samples.bends_back(chord) {
                return self.halves(curve, 0.5, splits_left, blocks);
            }
        }
        let mut nominal = limits.nominal(&shape, length, rate, curve.feed, self.extrusion);
        // An acceleration that the extruder sets changes with every small change of flow.
        if nominal.accel < nominal.corner_accel {
            let last = blocks.last().map_or(0.0, |last| last.nominal.accel);
            nominal.accel =
                limits.device_accel(keep(nominal.accel, last, MIN_KEPT_ACCEL, NEW_ACCEL_FRACTION));
        }
        blocks.push(self.block(&measured, nominal, splits_left));
    }

    /// The block of a curve that stays whole, with nominal limits no higher than `ceiling`.
    pub fn unsplit(&self, shape: Shape, flow: Flow, ceiling: NominalLimits) -> Block {
        let (measured, feed) =
            (self.measure(shape, flow), Feed { speed: ceiling.speed, accel: ceiling.accel });
        let own =
            self.limits.nominal(&shape, measured.length, &measured.rate, feed, self.extrusion);
        let (lateral_accel, capped) =
            (self.limits.device_accel(ceiling.lateral_accel), own.capped || ceiling.capped);
        self.block(&measured, NominalLimits { lateral_accel, capped, ..own }, 0)
    }

    #[inline(always)]
    fn measure(&self, shape: Shape, flow: Flow) -> Measured {
        let (rate, resolution) = (flow.scaled(self.extrusion.full_flow), self.limits.resolution);
        let chord = shape.rise().as_vec3().length() * resolution;
        let plain = shape.is_line() && rate.is_constant();
        let samples = (!plain).then(|| CurveSamples::of(&shape, resolution));
        let length = samples.as_ref().map_or(chord, CurveSamples::length);
        Measured { shape, flow, rate, chord, samples, length }
    }

    #[inline(always)]
    fn block(&self, measured: &Measured, mut nominal: NominalLimits, splits_left: u8) -> Block {
        let limits = self.limits;
        let Measured { shape, flow, rate, chord, ref samples, length } = *measured;
        let melt_v2 = |rate: f32| (limits.extruder.melt / max(rate, 1e-9)).powi(2);
        let (mut ends, mut minima) = ([melt_v2(rate.at(0.0)); 2], SpeedMinima::default());
        let mut safe_start = ends[0];
        if let Some(samples) = samples {
            if samples.sharp_turn.is_some() {
                // The device may not see this turn at all.
                let slowest = limits.device_speed(min_turning_v2(nominal.lateral_accel).sqrt());
                (nominal.speed, nominal.capped) = (min(nominal.speed, slowest), true);
            }
            let fastest = nominal.fastest();
            let mut reached = samples.curvature_v2(nominal.lateral_accel, f32::INFINITY);
            for (v2, u) in reached.iter_mut().zip(PARAMETERS) {
                *v2 = min(*v2, melt_v2(rate.at(u)));
            }
            samples.accelerate(&mut reached, f32::INFINITY, nominal.accel);
            ends = [reached[0], reached[LAST]];
            reached = reached.map(|v2| min(v2, fastest * fastest));
            let mut safe = reached;
            samples.brake(&mut safe, nominal.accel);
            (safe_start, minima) =
                (safe[0], SpeedMinima::find(samples, &reached, &safe, nominal.accel));
        }
        let (tangents, advance) = (shape.tangents(), self.extrusion.advance);
        let extruder = ExtruderSide::of(&rate, length, advance, [nominal.fastest(), nominal.accel]);
        let side = |end: usize| JunctionSide {
            tangent: tangents[end],
            extruder: extruder[end],
            length,
            accel: nominal.corner_accel,
            accel_fraction: nominal.accel_fraction,
        };
        Block {
            step: self.step,
            start: 0.0,
            kind: BlockKind::Curve(shape, flow),
            nominal,
            length,
            chord,
            end_v2: ends,
            from_rest: false,
            safe_start,
            minima,
            sides: [side(0), side(1)],
            extrusion: self.extrusion,
            splits_left,
        }
    }

    /// Adds a move of the filament alone, in parts if it is long.
    pub fn filament(&self, mm: f64, [speed, accel]: [Option<f64>; 2], blocks: &mut Vec<Block>) {
        let limits = self.limits;
        let within = |asked: Option<f64>, ceiling: f32| {
            asked.map_or(ceiling, |asked| ceiling.min(asked as f32))
        };
        let speed = limits.device_speed(within(speed, limits.extruder.speed));
        let unwinding =
            blocks.last().map_or(0.0, |last| last.sides[1].extruder.lead() * last.nominal.accel);
        let most = limits.extruder.filament_accel(speed.copysign(mm as f32), unwinding);
        let accel = limits.device_accel(within(accel, most));
        let mut rest =
            (mm / limits.units.resolution * f64::from(1 << POSITION_BITS)).round() as i64;
        while rest != 0 {
            let part = rest.clamp((-MAX_FILAMENT_MOVE).into(), MAX_FILAMENT_MOVE.into());
            let length = limits.units.fine_mm(part.abs()) as f32;
            rest -= part;
            blocks.push(Block {
                step: self.step,
                start: 0.0,
                kind: BlockKind::Filament(part as i32),
                nominal: NominalLimits::fixed(speed, accel),
                length,
                chord: length,
                end_v2: [f32::INFINITY; 2],
                from_rest: false,
                safe_start: f32::INFINITY,
                minima: SpeedMinima::default(),
                sides: Default::default(),
                extrusion: self.extrusion,
                splits_left: 0,
            });
        }
    }
}

impl Block {
    /// A builder of more blocks for the same step.
    pub(super) fn builder<'a>(&self, limits: &'a MachineLimits) -> BlockBuilder<'a> {
        BlockBuilder { limits, step: self.step, extrusion: self.extrusion }
    }

    pub(super) fn can_split(&self) -> bool {
        self.splits_left > 0
    }

    /// The set speed, squared.
    pub(super) fn nominal_v2(&self) -> f32 {
        self.nominal.speed * self.nominal.speed
    }

    /// The squared speed at which this block may follow `before`.
    pub(super) fn junction(&self, before: &Block, limits: &MachineLimits) -> f32 {
        let by_shape = match (before.kind, self.kind) {
            _ if self.from_rest => 0.0,
            (BlockKind::Curve(..), BlockKind::Curve(..)) => {
                limits.junction(&before.sides[1], &self.sides[0])
            }
            (BlockKind::Filament(a), BlockKind::Filament(b)) if a.signum() == b.signum() => {
                f32::INFINITY
            }
            _ => 0.0,
        };
        // The set speed stays out of the limit where it can, so that the override may raise it.
        let slower = self.nominal.speed < before.nominal.speed
            || (self.nominal.capped && !before.nominal.capped);
        let by_speed = if slower { self.nominal_v2() } else { f32::INFINITY };
        min(min(by_shape, by_speed), min(before.end_v2[1], self.end_v2[0]))
    }
}

/// The parameter at which to split a curve that turns sharply just before `sample`. It is the tip
/// of a hairpin if there is one nearby, found by bisection, and else the middle of the turn.
fn sharpest(shape: &Shape, sample: usize) -> f64 {
    let cubic = shape.cubic(IVec3::ZERO, 1.0);
    let slowing_down = |u: f64| cubic.velocity(u).dot(cubic.acceleration(u)) < 0.0;
    let mut low = f64::from(PARAMETERS[sample.saturating_sub(2).max(1)]);
    let mut high = f64::from(PARAMETERS[(sample + 2).min(LAST - 1)]);
    if !slowing_down(low) || slowing_down(high) {
        let after = sample.clamp(2, LAST - 1);
        return f64::from(PARAMETERS[after] + PARAMETERS[after - 1]) / 2.0;
    }
    for _ in 0..24 {
        let middle = (low + high) / 2.0;
        if slowing_down(middle) { low = middle } else { high = middle }
    }
    low
}
