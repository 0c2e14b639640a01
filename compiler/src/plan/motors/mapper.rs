//! Maps the nozzle's blocks to blocks in the motors' positions, by adaptive subdivision.
//!
//! Each piece is tried as the cubic Hermite curve that has the motors' exact positions and
//! velocities at both ends. It is halved unless it passes three checks. The nozzle must stay within
//! `MAX_MAPPING_ERROR` (4 units) of its path at 16 samples, the flow must be within 0.5 %, and one
//! nominal speed must suit the whole piece. Halving ends at pieces of 2 units, so it always ends.

use glam::IVec3;

use super::Motors;
use super::nominal::NominalPlanner;
use crate::geometry::{Cubic, Point, snap_to_lattice};
use crate::plan::block::{Block, BlockBuilder, BlockKind};
use crate::plan::limits::{MachineLimits, NominalLimits};
use crate::plan::section::{Section, blocks_of};
use crate::sampling::{CurveSamples, PARAMETERS};
use crate::toolpath::shape::MAX_MAPPING_ERROR;
use crate::toolpath::{Action, Flow, MAX_FLOW_TERM, Shape, Step};

/// A piece under this many units long is not halved: the motors go straight to its end. That ends
/// the halving at the middle of a polar bed, which then turns under the nozzle.
const MIN_PIECE: f64 = 2.0;
/// A piece is halved only for its path once it is under this many units long, and the motors' path
/// under twice that. A lower value would follow speed and flow more closely, with many tiny
/// records.
const MIN_REFINED_PIECE: f64 = 16.0;
/// The greatest error of the flow, as a fraction of the piece's peak. Less takes more records.
const FLOW_TOLERANCE: f64 = 0.005;
/// On a short piece it may stray by this many units over the piece's length, up to this fraction.
/// The error changes its sign twice, so filament then lies within about 2 units of its place.
const SHORT_FLOW_TOLERANCE: (f64, f64) = (10.0, 0.25);
/// The longest straight record, in units, with room for rounding.
const LONGEST_LINE: f64 = 32_000.0;
/// A straight record turns a bed by at most one part in this many, so that a cubic can picture it.
const MIN_PARTS_OF_TURN: f64 = 24.0;

/// Maps one section, in order.
struct Mapper<'a> {
    motors: &'a Motors,
    planner: NominalPlanner<'a>,
    /// For the current step.
    builder: BlockBuilder<'a>,
    blocks: Vec<Block>,
    /// The motors' position.
    at: IVec3,
    /// For the next block: whether the machine stops before it, and its squared start limit.
    from_rest: bool,
    entry: f32,
    /// Flow times length that no record has taken yet, in mm.
    residual: f64,
    /// The parameter of the nozzle's block at which the current piece starts.
    start: f32,
}

/// A part of one of the nozzle's blocks.
struct Piece<'a> {
    block: &'a Block,
    /// In mm.
    path: Cubic,
    flow: Flow,
    /// Where it ends, in mm. A block's own end is exact, so that no rounding depends on the
    /// halving.
    end: Point,
    /// The range of the block's parameter.
    range: [f32; 2],
}

/// The motors' blocks of a section.
pub(crate) fn blocks(motors: &Motors, steps: &[Step], section: &Section) -> Vec<Block> {
    let (own, mut cursor) = (blocks_of(steps, section, &motors.nozzle), section.start);
    let mut mapper = Mapper {
        motors,
        planner: NominalPlanner { motors, last: None },
        builder: BlockBuilder { limits: &motors.path, step: 0, extrusion: section.extrusion },
        blocks: Vec::with_capacity(2 * own.len()),
        at: motors.lattice(motors.in_mm(cursor.at), IVec3::ZERO),
        from_rest: true,
        entry: f32::INFINITY,
        residual: 0.0,
        start: 0.0,
    };
    let (mut own, mut before) = (own.iter().peekable(), None);
    for step in section.steps.clone() {
        if let Step::Action(action, _) = &steps[step]
            && let Action::Home(axes) = **action
        {
            cursor.go_home(axes);
            mapper.home(axes, step);
        }
        while let Some(block) = own.next_if(|block| block.step == step) {
            mapper.block(block, before.replace(block), &mut cursor.at);
        }
    }
    mapper.blocks
}

impl Mapper<'_> {
    /// A bed with no switch is turned to home, once the other motors are there.
    fn home(&mut self, axes: [bool; 3], step: usize) {
        let (motors, homing) = (self.motors, self.motors.kinematics.homing_motors(axes));
        self.at = IVec3::select(homing.into(), motors.home, self.at);
        (self.from_rest, self.entry) = (true, f32::INFINITY);
        if let Some(turn) = motors.turn.filter(|_| homing != axes) {
            let delta = (motors.home.y - self.at.y + turn / 2).rem_euclid(turn) - turn / 2;
            let arc = f64::from(delta.abs()) / f64::from(turn) * std::f64::consts::TAU;
            let MachineLimits { speed, accel, .. } = motors.nozzle;
            self.builder = BlockBuilder { step, ..self.builder };
            let length = arc * motors.in_mm(self.at).x;
            self.straight(IVec3::Y * delta, length, 0.0, &NominalLimits::fixed(speed, accel));
        }
    }

    /// `nozzle` is where the block starts, and is moved to its end.
    fn block(&mut self, block: &Block, before: Option<&Block>, nozzle: &mut IVec3) {
        let motors = self.motors;
        self.from_rest |= block.from_rest;
        let BlockKind::Curve(shape, flow) = block.kind else {
            self.entry = f32::INFINITY;
            return self.push(*block);
        };
        let path = shape.cubic(*nozzle, motors.resolution);
        if let Some(before @ Block { kind: BlockKind::Curve(last, _), .. }) = before {
            // The motors' speed carries over a corner, so the nozzle's is greatest on one side.
            let last = last.cubic(*nozzle - last.rise(), motors.resolution);
            let stretch = motors.stretch(&last, 1.0).min(motors.stretch(&path, 0.0)) as f32;
            self.entry = self.entry.min(block.junction(before, &motors.nozzle) * stretch * stretch);
        }
        *nozzle += shape.rise();
        self.builder = block.builder(&motors.path);
        self.piece(&Piece { block, path, flow, end: motors.in_mm(*nozzle), range: [0.0, 1.0] });
        self.start = 0.0;
        if let Some(turn) = motors.turn {
            self.at.y %= turn;
        }
    }

    fn piece(&mut self, piece: &Piece) {
        let (motors, Piece { block, path, flow, range: [from, to], .. }) = (self.motors, piece);
        self.start = *from;
        let (length, fed) = (path.length(), path.integrate(|u| flow.at(u as f32).into()));
        if length < MIN_PIECE * motors.resolution {
            let delta = motors.lattice(piece.end, self.at) - self.at;
            return self.straight(delta, length, fed, &block.nominal);
        }
        let whole = self.shape(piece).and_then(|shape| {
            if shape == Shape::default() {
                return Some(None);
            }
            let own = shape.cubic(IVec3::ZERO, motors.resolution);
            let is_last = length.max(own.length() / 2.0) < MIN_REFINED_PIECE * motors.resolution;
            if !is_last
                && !shape.is_line()
                && CurveSamples::of(&shape, motors.path.resolution).is_sharp()
            {
                return None;
            }
            let (nominal, is_close) = self.planner.curve(path, &own, &block.nominal);
            let (flow, is_accurate) = self.flow(piece, &own, fed);
            (is_last || (is_close && is_accurate)).then_some(Some((shape, flow, nominal)))
        });
        match whole {
            Some(Some((shape, flow, nominal))) => self.curve(shape, flow, nominal, fed),
            Some(None) => self.residual += fed,
            None => {
                for (half, end) in [([0.0, 0.5], path.at(0.5)), ([0.5, 1.0], piece.end)] {
                    let (path, flow) = (path.part(half[0], half[1]), flow.part(half));
                    let range = half.map(|u| from + (to - from) * u as f32);
                    self.piece(&Piece { block, path, flow, end, range });
                }
            }
        }
    }

    /// The cubic with the motors' own velocities at both ends, if it keeps the nozzle on the piece.
    fn shape(&self, piece: &Piece) -> Option<Shape> {
        let (motors, path) = (self.motors, &piece.path);
        let exact = |nozzle: Point| {
            let (at, turns) = motors.exact(nozzle, self.at);
            at + turns.as_dvec3()
        };
        let rise = exact(piece.end) - exact(path.p);
        let [v, end] = [0.0, 1.0].map(|u| motors.motor_velocity(path, u) / motors.resolution);
        let terms = [v, 3.0 * rise - 2.0 * v - end, v + end - 2.0 * rise].map(|it| it.as_vec3a());
        let shape = Shape::round(terms, (motors.lattice(piece.end, self.at) - self.at).as_vec3a())?;
        let own = shape.cubic(self.at, motors.resolution);
        let follows = |u: f64| {
            let nozzle = Point::from(motors.kinematics.nozzle(own.at(u).into()));
            // The worst error may lie between two samples, so 5 % is held back.
            nozzle.distance(path.at(u)) <= 0.95 * MAX_MAPPING_ERROR * motors.resolution
        };
        PARAMETERS.into_iter().map(f64::from).all(follows).then_some(shape)
    }

    /// The flow along the motors' path that feeds `fed`, and whether it is within its tolerance.
    fn flow(&self, piece: &Piece, own: &Cubic, fed: f64) -> (Flow, bool) {
        if piece.flow == Flow::NONE {
            return (Flow::NONE, true);
        }
        let wanted =
            |u: f64| f64::from(piece.flow.at(u as f32)) / self.motors.stretch(&piece.path, u);
        let shaped = Cubic::through(|u| Point::splat(wanted(u)));
        let short = (fed - own.integrate(|u| shaped.at(u).x)) / own.length();
        let flow =
            Flow([shaped.p.x + short, shaped.v.x, shaped.a.x, shaped.j.x].map(|it| it as f32));
        let if_short = SHORT_FLOW_TOLERANCE.0 * self.motors.resolution / piece.path.length();
        let tolerance =
            if_short.clamp(FLOW_TOLERANCE, SHORT_FLOW_TOLERANCE.1) * f64::from(flow.peak());
        let is_accurate =
            [0.15, 0.5, 0.85].iter().all(|&u| (shaped.at(u).x - wanted(u)).abs() <= tolerance);
        match is_accurate && flow.0.iter().all(|term| term.abs() < MAX_FLOW_TERM) {
            true => (flow, true),
            false => (even(fed, own.length()), false),
        }
    }

    /// Moves the motors straight by `delta`, while the nozzle goes `length` and feeds `fed`.
    fn straight(&mut self, delta: IVec3, length: f64, fed: f64, asked: &NominalLimits) {
        if delta == IVec3::ZERO {
            self.residual += fed;
            return;
        }
        let (motors, from) = (self.motors, self.at);
        let own = motors.in_mm(delta);
        let nominal = self.planner.line(own, length, asked);
        let longest = motors.turn.map_or(LONGEST_LINE, |turn| f64::from(turn) / MIN_PARTS_OF_TURN);
        let parts = (delta.as_dvec3().length() / longest.min(LONGEST_LINE)).ceil();
        for part in (1..=parts as u32).map(f64::from) {
            let v =
                (from + snap_to_lattice(delta.as_dvec3() * part / parts) - self.at).as_i16vec3();
            let shape = Shape { v, ..Shape::default() };
            self.curve(shape, even(fed, own.length()), nominal, fed / parts);
        }
    }

    /// Adds a block that feeds `fed`, and up to 2 % more or less to make up the residual.
    fn curve(&mut self, shape: Shape, mut flow: Flow, nominal: NominalLimits, fed: f64) {
        if self.residual != 0.0 && flow.peak() < 0.9 * MAX_FLOW_TERM {
            let taken = self.residual.clamp(-0.02 * fed.abs(), 0.02 * fed.abs());
            flow.0[0] += (taken / shape.length(self.motors.resolution)) as f32;
            self.residual -= taken;
        }
        self.planner.last = Some(nominal);
        self.at += shape.rise();
        self.push(self.builder.unsplit(shape, flow, nominal));
    }

    fn push(&mut self, mut block: Block) {
        (block.start, block.from_rest) = (self.start, std::mem::take(&mut self.from_rest));
        block.end_v2[0] = block.end_v2[0].min(std::mem::replace(&mut self.entry, f32::INFINITY));
        self.blocks.push(block);
    }
}

/// The even flow that feeds `fed` along this length, as far as a record holds it.
fn even(fed: f64, length: f64) -> Flow {
    let flow = ((fed / length) as f32).clamp(-MAX_FLOW_TERM, MAX_FLOW_TERM);
    Flow::linear(flow, flow)
}
