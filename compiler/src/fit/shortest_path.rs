//! Covers a run for `-O size`, as a shortest path by dynamic programming.
//!
//! The graph's vertices are endpoints: each node's faired point, and each vertex of the moves. An
//! edge is a cubic between two of them that is within the tolerance, with any tangents. It costs
//! the time that it loses plus `RECORD_COST`. Each endpoint keeps only its cheapest path, and the
//! corner at the next curve is timed against that path. The search is also pruned, so the result is
//! near the optimum but not proven to be it.

use glam::Vec3A;

use super::candidate::{Fitter, Span, TimeCost, line};
use super::least_squares::LeastSquares;
use crate::plan::JunctionSide;
use crate::sampling::slowdown_time;

/// What one record is worth, in s. More gives fewer records and a slower print.
const RECORD_COST: f64 = 0.030;
/// An edge is tried only if it could beat the best path so far by this many seconds. More compiles
/// faster, and misses small gains.
const MIN_GAIN: f64 = 0.002;
/// No edge leaves an endpoint if one that is `BEAM` to `2 BEAM` further on costs no more. Less
/// compiles faster, and misses some better paths.
const BEAM: usize = 4;
/// The search from an endpoint stops after more than this many ends in a row that no curve reaches.
/// More finds a few longer curves, and slows the compile.
const MAX_MISSES: u32 = 2;

/// Where a curve may end, and the cheapest path to there so far.
#[derive(Clone, Copy, Default)]
struct Endpoint {
    node: usize,
    point: Vec3A,
    /// In s.
    cost: f64,
    before: usize,
    span: Span,
    /// The squared speed and the direction with which that path arrives.
    exit: f32,
    side: Option<JunctionSide>,
}

pub(super) fn cover(fitter: &mut Fitter, spans: &mut Vec<Span>) {
    let (mut endpoints, mut least_squares) = (endpoints(fitter), LeastSquares::default());
    (endpoints[0].cost, endpoints[0].exit) = (0.0, fitter.nodes[0].v2);
    let mut junction = 0;
    for from in 0..endpoints.len() - 1 {
        let start = endpoints[from];
        if junction <= start.node {
            junction = fitter.run.next_junction(fitter.nodes, start.node);
        }
        let mut ahead = endpoints[from..].iter().skip(BEAM).take(BEAM);
        if start.cost.is_infinite()
            || ahead.any(|endpoint| endpoint.node <= junction && endpoint.cost <= start.cost)
        {
            continue;
        }
        let mut misses = 0;
        for end in &mut endpoints[from + 1..] {
            if end.node > junction || misses > MAX_MISSES {
                break;
            } else if end.node == start.node || end.cost <= start.cost + RECORD_COST + MIN_GAIN {
                continue;
            }
            misses += 1;
            for span in candidates(fitter, &mut least_squares, &start, end).into_iter().flatten() {
                misses = 0;
                let arrival = arrive(fitter, &start, span);
                if let Some(arrival) = arrival.filter(|arrival| arrival.cost < end.cost) {
                    *end = Endpoint { node: end.node, point: end.point, before: from, ..arrival };
                }
            }
        }
    }
    let mut at = endpoints.len() - 1;
    debug_assert!(endpoints[at].cost.is_finite(), "lines from node to node always get through");
    while at > 0 {
        spans.push(endpoints[at].span);
        at = endpoints[at].before;
    }
    spans.reverse();
}

fn endpoints(fitter: &Fitter) -> Vec<Endpoint> {
    let (mut endpoints, last) = (Vec::new(), fitter.nodes.len() - 1);
    for (index, node) in fitter.nodes.iter().enumerate() {
        let endpoint =
            |point| Endpoint { node: index, point, cost: f64::INFINITY, ..Endpoint::default() };
        let (faired, vertex) = (node.faired.round(), node.source.round());
        if node.on_vertex && vertex != faired && (1..last).contains(&index) {
            endpoints.push(endpoint(vertex));
        }
        endpoints.push(endpoint(faired));
    }
    endpoints
}

/// The straight line, the curve with the faired tangents and the curve with free tangents, each if
/// it is within the tolerance.
fn candidates(
    fitter: &mut Fitter,
    least_squares: &mut LeastSquares,
    start: &Endpoint,
    end: &Endpoint,
) -> [Option<Span>; 3] {
    let (from, to, nodes) = (start.node, end.node, fitter.nodes);
    let one_move = nodes[to - 1].passed == nodes[from].passed;
    let straight = line(start.point, end.point).and_then(|shape| match one_move {
        // Both ends are within the tolerance of the move, so the line between them is too.
        true => Some(Span { to, shape, taper: [1.0; 2] }),
        false => fitter.verified(shape, start.point, from, to),
    });
    let is_faired = |endpoint: &Endpoint| endpoint.point == nodes[endpoint.node].faired.round();
    let smooth = (is_faired(start) && is_faired(end)).then(|| fitter.smooth(from, to)).flatten();
    let (ends, tolerance) = ([start.point, end.point], fitter.run.tolerance);
    let accept = |shape| fitter.verified(shape, start.point, from, to);
    let unconstrained = (straight.is_none() && !one_move)
        .then(|| least_squares.fit(&nodes[from..=to], ends, tolerance, accept));
    [straight, smooth, unconstrained.flatten()]
}

/// The path to `start`, extended by this span; `None` if the device could not run it well.
fn arrive(fitter: &Fitter, start: &Endpoint, span: Span) -> Option<Endpoint> {
    if span.shape == Default::default() {
        return Some(Endpoint { span, ..*start });
    }
    let accel = fitter.run.vertices[fitter.nodes[start.node].passed + 1].feed.accel;
    let chord = span.shape.rise().as_vec3().length() * fitter.limits.resolution;
    let [first, last] = span.shape.tangents();
    let side = |tangent, length: f32| JunctionSide {
        tangent,
        extruder: Default::default(),
        length,
        accel,
        accel_fraction: 1.0,
    };
    let junction = start
        .side
        .map_or(start.exit, |before| fitter.limits.junction(&before, &side(first, chord)));
    let TimeCost { loss, exit, length } =
        fitter.time_cost(start.node, &span, start.exit, junction)?;
    // The previous span was charged for speeding up after its end, and this one has timed that too.
    let refund = slowdown_time(fitter.nodes[start.node].v2, start.exit, accel);
    let cost = start.cost + RECORD_COST + f64::from(loss - refund);
    Some(Endpoint { cost, span, exit, side: Some(side(last, length)), ..*start })
}
