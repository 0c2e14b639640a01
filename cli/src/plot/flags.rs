//! The values of `plot`'s flags.

use std::ops::{Range, RangeInclusive};
use std::str::FromStr;

const SIDES: RangeInclusive<u32> = 200..=6000;

/// `A`, `A-B`, `A-` or `-B`, with `..`, `..=` or `:` for the dash.
fn ends<T: FromStr>(text: &str) -> Option<[Option<T>; 2]> {
    let halves = ["..=", "..", ":", "-"].into_iter().find_map(|dash| text.split_once(dash));
    let (first, last) = halves.unwrap_or((text, text));
    let end = |text: &str| {
        if text.trim().is_empty() { Some(None) } else { text.trim().parse().ok().map(Some) }
    };
    Some([end(first)?, end(last)?]).filter(|ends| ends.iter().any(Option::is_some))
}

/// Counted from 0, where the text counts from 1 and includes both ends.
pub fn layers(text: &str) -> Result<Range<usize>, &'static str> {
    let range = |[first, last]: [Option<usize>; 2]| {
        Some(first.unwrap_or(1).checked_sub(1)?..last.unwrap_or(usize::MAX))
    };
    let range = ends(text).and_then(range).filter(|range| !range.is_empty());
    range.ok_or("layers count from 1; write one, as in `7`, or a range, as in `3-10` or `50-`")
}

pub fn seconds(text: &str) -> Result<Range<f64>, &'static str> {
    let range = ends(text).map(|[first, last]| first.unwrap_or(0.0)..last.unwrap_or(f64::INFINITY));
    range.filter(|range| !range.is_empty()).ok_or("write a range of seconds, as in `2.5-4`")
}

pub fn size(text: &str) -> Result<[u32; 2], &'static str> {
    let side = |text: &str| text.trim().parse().ok().filter(|side| SIDES.contains(side));
    let size = text
        .split_once(['x', 'X', '×'])
        .and_then(|(width, height)| Some([side(width)?, side(height)?]));
    size.ok_or("write the width and the height, each from 200 to 6000, as in `1500x1000`")
}

pub fn angle(text: &str) -> Result<[f64; 2], &'static str> {
    let within = |text: &str, range: RangeInclusive<f64>| {
        text.trim().parse().ok().filter(|n| range.contains(n))
    };
    let both = |(turn, tilt)| Some([within(turn, -360.0..=360.0)?, within(tilt, 0.0..=90.0)?]);
    text.split_once(',')
        .and_then(both)
        .ok_or("write a turn and a tilt from 0 to 90, in degrees, as in `-45,20`")
}
