//! One cubic for the way between two nodes, and the time that it loses.

use glam::{IVec3, Vec3A};

use super::k;
use super::nodes::Node;
use super::runs::Run;
use super::verify::{Arc, Mark, verify};
use crate::geometry::{Cubic, Point};
use crate::plan::Limits;
use crate::plan::dips::Dips;
use crate::survey::{LAST, Survey, least, most, slowing};
use crate::toolpath::{Shape, shape};

/// A curve that ends at a node, and starts where the span before it ends.
#[derive(Clone, Copy, Default)]
pub(super) struct Span {
    pub to: usize,
    pub shape: Shape,
    /// The flow at the start and at the end, in any unit.
    pub taper: [f32; 2],
    /// Against the reference, in s.
    pub loss: f32,
}

#[derive(Default)]
pub(super) struct Scratch {
    marks: Vec<Mark>,
}

pub(super) struct Fitter<'a> {
    pub run: &'a Run,
    pub nodes: &'a [Node],
    pub limits: &'a Limits,
    pub scratch: &'a mut Scratch,
}

impl Fitter<'_> {
    /// The cubic that has the faired curve's points and tangents at both nodes, if it is true to
    /// the moves and the device can run it.
    pub fn smooth(&mut self, from: usize, to: usize) -> Option<Span> {
        let nodes = &self.nodes[from..=to];
        let (first, last) = (&nodes[0], &nodes[nodes.len() - 1]);
        let [start, end] = handles(nodes)?;
        let (v, way) = (first.tangent * start, last.faired - first.faired);
        let j = v + last.tangent * end - 2.0 * way;
        let cubic =
            Cubic { p: Point::ZERO, v: v.as_dvec3(), a: (way - v - j).as_dvec3(), j: j.as_dvec3() };
        let start = lattice(first.faired);
        let shape = Shape::round(&cubic, lattice(last.faired) - start)?;
        let taper = self.verify(&shape, start, nodes)?;
        let loss = self.loss(&Survey::of(&shape, self.limits.resolution), first, last)?;
        Some(Span { to, shape, taper, loss })
    }

    /// The straight line to the next node. Both ends are within the tolerance of one move, so it
    /// needs no check.
    pub fn straight(&self, from: usize) -> Span {
        let rise = lattice(self.nodes[from + 1].faired) - lattice(self.nodes[from].faired);
        let shape = Shape::line(rise);
        debug_assert!(shape.is_some(), "nodes are close enough for a record");
        Span { to: from + 1, shape: shape.unwrap_or_default(), taper: [1.0; 2], loss: 0.0 }
    }

    fn verify(&mut self, shape: &Shape, start: IVec3, nodes: &[Node]) -> Option<[f32; 2]> {
        let taper = verify(&Arc::of(shape, start), self.run, nodes, &mut self.scratch.marks)?;
        let inside = self.run.room.is_none_or(|[low, high]| {
            let bounds = shape.cubic(start, 1.0).bounds();
            (low.as_dvec3() - bounds.min).max(bounds.max - high.as_dvec3()).max_element() < 1e-6
        });
        inside.then_some(taper)
    }

    /// The time on the curve, and that of the slower speeds that it forces on its neighbours, less
    /// the reference's. `None` if the planner would have to slow all of it.
    fn loss(&self, survey: &Survey, first: &Node, last: &Node) -> Option<f32> {
        if survey.swerve.is_some() {
            return None;
        }
        let pace = self.run.vertices[first.passed + 1].pace;
        let (accel, set) = (pace.accel, pace.speed * pace.speed);
        let limits = survey.turning_limits(accel, set);
        let mut reached = limits;
        survey.accelerate(&mut reached, f32::INFINITY, accel);
        let mut safe = reached;
        survey.brake(&mut safe, f32::INFINITY, accel);

        let mut ends = [least(first.square, safe[0]), least(last.square, safe[LAST])];
        let cure = Dips::find(survey, &reached, &safe, accel).cure(set, ends, accel);
        if cure.seconds.is_infinite() {
            return None;
        }
        ends = [least(ends[0], cure.start), least(ends[1], cure.end)];
        let (mut squares, mut along) = (safe, 0.0);
        for ((square, step), to_end) in squares.iter_mut().zip(survey.step).zip(survey.to_end) {
            along += step;
            *square = least(
                *square,
                least(ends[0] + 2.0 * accel * along, ends[1] + 2.0 * accel * to_end),
            );
        }
        let inside: f32 = survey.times(&squares, &limits, accel).iter().sum();
        let outside =
            slowing(first.square, squares[0], accel) + slowing(last.square, squares[LAST], accel);
        Some(inside + k!("OUTSIDE", 1.0) * outside - (last.time - first.time) as f32)
    }
}

pub(super) fn lattice(point: Vec3A) -> IVec3 {
    shape::nearest(point.as_dvec3())
}

/// The sizes of the first derivative at both ends that bring the cubic nearest to the faired
/// points between them, by least squares. An error along the curve counts for little.
fn handles(nodes: &[Node]) -> Option<[f32; 2]> {
    let (first, last) = (&nodes[0], &nodes[nodes.len() - 1]);
    let length = (last.along - first.along) as f32;
    let natural = [first.stretch * length, last.stretch * length];
    let (way, per_length) = (last.faired - first.faired, length.recip());
    let slide = 1.0 - k!("SLIDE", 0.01);
    let pull = k!("PULL", 1e-6) * length;
    let (mut aa, mut ab, mut bb, mut ar, mut br) = (pull, 0.0, pull, 0.0, 0.0);
    for pair in nodes[1..].windows(2) {
        let node = &pair[0];
        let u = (node.along - first.along) as f32 * per_length;
        let (a, b) =
            (first.tangent * (u * (1.0 - u) * (1.0 - u)), last.tangent * (u * u * (u - 1.0)));
        let rest = node.faired
            - first.faired
            - way * (u * u * (3.0 - 2.0 * u))
            - a * natural[0]
            - b * natural[1];
        let weight = node.spacing + pair[1].spacing;
        let across =
            |vector: Vec3A| (vector - node.tangent * (slide * vector.dot(node.tangent))) * weight;
        let (a_across, b_across) = (across(a), across(b));
        aa += a_across.dot(a);
        ab += a_across.dot(b);
        bb += b_across.dot(b);
        ar += a_across.dot(rest);
        br += b_across.dot(rest);
    }
    let determinant = aa * bb - ab * ab;
    let change = [ar * bb - br * ab, br * aa - ar * ab].map(|product| product / determinant);
    let sizes = [0, 1].map(|end| most(natural[end] + change[end], 0.1 * natural[end]));
    (sizes[0] + sizes[1] < 6.0 * length).then_some(sizes)
}
