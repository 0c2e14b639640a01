//! Finds a job's layers, when it is compiled or when a file of format 1 is read.
//!
//! A layer starts wherever the source marks one. If the source marks none, or if the nozzle climbs
//! far within one, the beads themselves are searched: a layer then starts at each step in height,
//! and each time that a climbing path has turned through 360 degrees. A layer can start only
//! between two records, so a turn of a spiral may be out by the length of one curve.

use std::f64::consts::TAU;

use super::model::{Job, Layer};
use super::segment::Segment;
use super::walk::Content;

/// Beads that differ in height by less than this are in one layer, in mm.
const LEAST_HEIGHT: f64 = 0.02;
/// A greater rise says nothing of a bead's height, in mm.
const GREATEST_HEIGHT: f64 = 1.5;
/// A purge line has at most this many curves, and lies less than this many mm under the first
/// layer.
const PURGE_CURVES: usize = 6;
const PURGE_STEP: f64 = 0.15;
/// A gentle spiral has level curves, since Z is rounded. It ends after more than this many in a
/// row.
const LEVEL_CURVES: usize = 8;
/// A turn of a spiral takes the median height of this many layers on either side.
const NEIGHBOURS: usize = 4;

/// A curve that feeds filament.
struct BeadCurve {
    record: usize,
    z: [f64; 2],
    /// From end to end, in mm.
    length: f64,
    /// The angle that the path has turned through since the end of the bead before, if it climbs.
    turn: f64,
}

impl Job {
    /// `marks` are the first records of the layers that the source marks, in order.
    pub(super) fn find_layers(&self, marks: &[u32]) -> Vec<Layer> {
        let beads = self.beads();
        let from = |record: usize| beads.partition_point(|bead| bead.record < record);
        let mut marks: Vec<usize> = marks.iter().map(|&record| record as usize).collect();
        let is_marked = !marks.is_empty();
        marks.extend(beads.first().filter(|_| !is_marked).map(|bead| bead.record));

        let mut starts = Vec::new();
        for (index, &mark) in marks.iter().enumerate() {
            let own = &beads[from(mark)..marks.get(index + 1).map_or(beads.len(), |&r| from(r))];
            let rise = own.last().map_or(0.0, |last| last.z[1] - own[0].z[0]);
            starts.push(mark);
            if !is_marked || rise > GREATEST_HEIGHT {
                // One turn of a wavy ring may climb that far too, and run a little past its start.
                let found = unmarked_starts(own);
                if !is_marked || found.len() > 1 {
                    starts.extend(found);
                }
            }
        }

        let own = |index: usize| {
            &beads[from(starts[index])..starts.get(index + 1).map_or(beads.len(), |&r| from(r))]
        };
        let (mut z, mut level, mut height) = (0.0, 0.0, Layer::USUAL_HEIGHT);
        let layer = |index: usize| {
            if let Some(last) = own(index).last() {
                let new = if winds(own(index)) { mean_z(own(index)) } else { last.z[1] };
                // A part that follows another starts from the bed again.
                let rise = if new < level { new } else { new - level };
                if (LEAST_HEIGHT..GREATEST_HEIGHT).contains(&rise) {
                    height = rise;
                } else if let Some(&stated) = self.labels.heights.get(last.record, 0.0) {
                    height = stated.into();
                }
                (z, level) = (last.z[1], new);
            }
            Layer { record: starts[index], z, height }
        };
        let rough: Vec<Layer> = (0..starts.len()).map(layer).collect();

        // A spiral's turns end only between curves, and its first and last are partial.
        let steadied = |(index, &layer): (usize, &Layer)| {
            let near =
                &rough[index.saturating_sub(NEIGHBOURS)..rough.len().min(index + NEIGHBOURS + 1)];
            let mut heights: Vec<f64> = near.iter().map(|layer| layer.height).collect();
            heights.sort_by(f64::total_cmp);
            if winds(own(index)) {
                Layer { height: heights[heights.len() / 2], ..layer }
            } else {
                layer
            }
        };
        rough.iter().enumerate().map(steadied).collect()
    }

    fn beads(&self) -> Vec<BeadCurve> {
        let (mut beads, mut heading) = (Vec::new(), glam::DVec2::ZERO);
        let mut level_curves = LEVEL_CURVES;
        for entry in self.entries() {
            let Content::Curve(segment @ Segment { path, .. }) = entry.content else { continue };
            if segment.rate(0.5) <= 0.0 {
                continue;
            }
            let (z, mut turn) = ([path.p.z, path.end().z], 0.0);
            level_curves = if z[0] == z[1] { level_curves + 1 } else { 0 };
            for u in [0.01, 0.5, 0.99] {
                let next = path.velocity(u).truncate();
                if level_curves <= LEVEL_CURVES {
                    turn += heading.perp_dot(next).atan2(heading.dot(next));
                }
                heading = next;
            }
            beads.push(BeadCurve {
                record: entry.record,
                z,
                length: path.p.distance(path.end()),
                turn,
            });
        }
        beads
    }
}

fn winds(beads: &[BeadCurve]) -> bool {
    beads.iter().rev().take(2).any(|bead| bead.turn != 0.0)
}

fn mean_z(beads: &[BeadCurve]) -> f64 {
    let moment: f64 = beads.iter().map(|bead| bead.length * (bead.z[0] + bead.z[1]) / 2.0).sum();
    moment / beads.iter().map(|bead| bead.length).sum::<f64>().max(f64::MIN_POSITIVE)
}

/// The first record of each layer of these beads but the first.
fn unmarked_starts(beads: &[BeadCurve]) -> Vec<usize> {
    let (mut starts, mut turned) = (Vec::new(), 0.0);
    for (index, pair) in beads.windows(2).enumerate() {
        let (last, bead) = (&pair[0], &pair[1]);
        turned += last.turn;
        let step = bead.z[0] - last.z[1];
        // A purge line seldom has the height of the first layer, but is counted with it.
        let ends_purge =
            starts.is_empty() && step < if index < PURGE_CURVES { PURGE_STEP } else { 0.0 };
        let steps = step.abs() > LEAST_HEIGHT && !ends_purge;
        if steps || turned.abs() > 0.999 * TAU {
            starts.push(last.record + 1);
            turned = if steps { 0.0 } else { turned - TAU.copysign(turned) };
        }
    }
    starts
}
