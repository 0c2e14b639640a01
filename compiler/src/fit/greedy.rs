//! Covers a run for time: each curve goes as far as it can while it loses next to no time.

use super::attempt::{Fitter, Span};
use super::k;

pub(super) fn cover(fitter: &mut Fitter, spans: &mut Vec<Span>) {
    let (nodes, vertices) = (fitter.nodes, &fitter.run.vertices);
    let (mut from, mut joint, mut stride) = (0, 0, 4);
    while from < nodes.len() - 1 {
        while joint <= from || !(nodes[joint].on_vertex && vertices[nodes[joint].passed].joint) {
            joint += 1;
        }
        let span = longest(fitter, from, joint, stride);
        stride = k!("STRIDE", 4.0) as usize;
        from = span.to;
        spans.push(span);
    }
}

/// Grows the curve until it fails, then bisects.
fn longest(fitter: &mut Fitter, from: usize, joint: usize, stride: usize) -> Span {
    let allowed = k!("LOSS", 0.7) * 1e-3;
    let (mut best, mut good, mut bad) = (None, from + 1, joint + 1);
    while bad - good > 1 {
        let grown = (from + stride.max(2 * (good - from))).min(joint);
        let to = if bad > joint { grown } else { good.midpoint(bad) };
        match fitter.smooth(from, to).filter(|span| span.loss <= allowed) {
            Some(span) => (best, good) = (Some(span), to),
            None => bad = to,
        }
    }
    best.or_else(|| fitter.smooth(from, from + 1)).unwrap_or_else(|| fitter.straight(from))
}
