//! Covers a run for size: the cheapest chain of curves, where each record has a price in seconds.
//!
//! A curve may end on the faired curve or on a vertex, with any tangent. Each such place keeps only
//! the best way to it, and the corner at the next curve is timed against that one.

use glam::Vec3A;

use super::attempt::{Fitter, Span, line};
use super::free::FreeFit;
use crate::plan::Side;
use crate::survey::slowing;

/// What a record is worth, in s.
const PRICE: f64 = 0.030;
/// A way to a place is tried only if it could be this many seconds better than the best so far.
const LEAST_GAIN: f64 = 0.002;
/// A place is not gone on from if one of the places this far ahead costs no more.
const BEAM: usize = 4;
/// The search from a place ends after this many ends in a row that no curve reaches.
const MAX_MISSES: u32 = 2;

/// Where a curve may end, and the best way there so far.
#[derive(Clone, Copy)]
struct Place {
    node: usize,
    point: Vec3A,
    /// In s.
    cost: f64,
    before: usize,
    span: Span,
    /// The squared speed and the side of the joint that this way arrives with.
    exit: f32,
    side: Option<Side>,
}

pub(super) fn cover(fitter: &mut Fitter, spans: &mut Vec<Span>) {
    let (mut places, mut free) = (places(fitter), FreeFit::default());
    (places[0].cost, places[0].exit) = (0.0, fitter.nodes[0].square);
    let mut joint = 0;
    for from in 0..places.len() - 1 {
        let start = places[from];
        if joint <= start.node {
            joint = fitter.run.next_joint(fitter.nodes, start.node);
        }
        let mut ahead = places[from..].iter().skip(BEAM).take(BEAM);
        if start.cost.is_infinite()
            || ahead.any(|place| place.node <= joint && place.cost <= start.cost)
        {
            continue;
        }
        let mut misses = 0;
        for end in &mut places[from + 1..] {
            if end.node > joint || misses > MAX_MISSES {
                break;
            } else if end.node == start.node || end.cost <= start.cost + PRICE + LEAST_GAIN {
                continue;
            }
            misses += 1;
            for span in candidates(fitter, &mut free, &start, end).into_iter().flatten() {
                misses = 0;
                let arrival = arrive(fitter, &start, span);
                if let Some(arrival) = arrival.filter(|arrival| arrival.cost < end.cost) {
                    *end = Place { node: end.node, point: end.point, before: from, ..arrival };
                }
            }
        }
    }
    let mut at = places.len() - 1;
    debug_assert!(places[at].cost.is_finite(), "lines from node to node always get through");
    while at > 0 {
        spans.push(places[at].span);
        at = places[at].before;
    }
    spans.reverse();
}

fn places(fitter: &Fitter) -> Vec<Place> {
    let (mut places, last) = (Vec::new(), fitter.nodes.len() - 1);
    for (index, node) in fitter.nodes.iter().enumerate() {
        let place = |point: Vec3A| Place {
            node: index,
            point,
            cost: f64::INFINITY,
            before: 0,
            span: Span::default(),
            exit: 0.0,
            side: None,
        };
        let (faired, vertex) = (node.faired.round(), node.source.round());
        if node.on_vertex && vertex != faired && (1..last).contains(&index) {
            places.push(place(vertex));
        }
        places.push(place(faired));
    }
    places
}

/// The straight line, the curve with the faired tangents and the free curve, where they are true.
fn candidates(
    fitter: &mut Fitter,
    free: &mut FreeFit,
    start: &Place,
    end: &Place,
) -> [Option<Span>; 3] {
    let (from, to, nodes) = (start.node, end.node, fitter.nodes);
    let one_move = nodes[to - 1].passed == nodes[from].passed;
    let straight = line(start.point, end.point).and_then(|shape| match one_move {
        // Both ends are within the tolerance of the move, so the line between them is too.
        true => Some(Span { to, shape, taper: [1.0; 2] }),
        false => fitter.verified(shape, start.point, from, to),
    });
    let is_faired = |place: &Place| place.point == nodes[place.node].faired.round();
    let smooth = (is_faired(start) && is_faired(end)).then(|| fitter.smooth(from, to)).flatten();
    let (ends, tolerance) = ([start.point, end.point], fitter.run.tolerance);
    let accept = |shape| fitter.verified(shape, start.point, from, to);
    let freed = (straight.is_none() && !one_move)
        .then(|| free.fit(&nodes[from..=to], ends, tolerance, accept));
    [straight, smooth, freed.flatten()]
}

/// The way on from `start` by this span; `None` if the device could not run it well.
fn arrive(fitter: &Fitter, start: &Place, span: Span) -> Option<Place> {
    if span.shape == Default::default() {
        return Some(Place { span, ..*start });
    }
    let accel = fitter.run.vertices[fitter.nodes[start.node].passed + 1].pace.accel;
    let chord = span.shape.rise().as_vec3().length() * fitter.limits.resolution;
    let [first, last] = span.shape.tangents();
    let side =
        |tangent, length: f32| Side { tangent, rate: 0.0, grip: accel * length, agility: 1.0 };
    let joint =
        start.side.map_or(start.exit, |before| fitter.limits.joint(&before, &side(first, chord)));
    let trial = fitter.trial(start.node, &span, start.exit, joint)?;
    // The last trial charged for the climb from its exit, which this one has timed in full.
    let refund = slowing(fitter.nodes[start.node].square, start.exit, accel);
    let cost = start.cost + PRICE + f64::from(trial.loss - refund);
    Some(Place { cost, span, exit: trial.exit, side: Some(side(last, trial.length)), ..*start })
}
