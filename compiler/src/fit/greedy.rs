//! Covers a run for time: each curve goes as far as it can while it loses next to no time.

use super::attempt::{Fitter, Span, line};

/// The most time that one curve may lose against the faired curve, in s.
const ALLOWED_LOSS: f32 = 0.5e-3;
/// The first attempt spans at least this many nodes.
const LEAST_STRIDE: usize = 4;

pub(super) fn cover(fitter: &mut Fitter, spans: &mut Vec<Span>) {
    let (mut from, mut joint, mut strides) = (0, 0, [LEAST_STRIDE; 2]);
    while from < fitter.nodes.len() - 1 {
        if joint <= from {
            joint = fitter.run.next_joint(fitter.nodes, from);
        }
        let span = longest(fitter, from, joint, strides.into_iter().fold(LEAST_STRIDE, usize::max));
        (from, strides) = (span.to, [strides[1], span.to - from]);
        spans.push(span);
    }
}

/// Grows the curve until it fails, then bisects.
fn longest(fitter: &mut Fitter, from: usize, joint: usize, stride: usize) -> Span {
    let offered = fitter.nodes[from].square;
    let mut attempt = |to: usize, allowed: f32| {
        let span = fitter.smooth(from, to)?;
        (fitter.trial(from, &span, offered, offered)?.loss <= allowed).then_some(span)
    };
    let (mut best, mut good, mut bad) = (None, from + 1, joint + 1);
    while bad - good > 1 {
        let grown = (from + stride.max((good - from) * 3 / 2 + 1)).min(joint);
        let to = if bad > joint { grown } else { good.midpoint(bad) };
        match attempt(to, ALLOWED_LOSS) {
            Some(span) => (best, good) = (Some(span), to),
            None => bad = to,
        }
    }
    best.or_else(|| attempt(from + 1, f32::INFINITY)).unwrap_or_else(|| {
        // Both ends are within the tolerance of one move, so the line between them is too.
        let shape = line(fitter.nodes[from].faired.round(), fitter.nodes[from + 1].faired.round());
        debug_assert!(shape.is_some(), "nodes are close enough for a record");
        Span { to: from + 1, shape: shape.unwrap_or_default(), taper: [1.0; 2] }
    })
}
