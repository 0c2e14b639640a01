//! The layers of a job as they are printed, whether or not its source marks them.

use std::f64::consts::TAU;

use super::{Content, Job, Segment};

/// Beads that differ in height by less than this are in one layer, in mm.
const LEAST_HEIGHT: f64 = 0.02;
/// A greater rise says nothing of a bead's height, in mm.
const GREATEST_HEIGHT: f64 = 1.5;
/// A layer's height until the layers show one, in mm.
const USUAL_HEIGHT: f64 = 0.2;

/// One layer, or one turn of a spiral. It ends where the next starts.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Layer {
    /// The number of its first record.
    pub record: usize,
    /// Where its last bead ends, in mm.
    pub z: f64,
    /// The height of its beads, in mm: its rise over the layer before.
    pub height: f64,
}

/// A curve that feeds filament.
struct Bead {
    record: usize,
    z: [f64; 2],
    /// The angle that the path has turned through since the end of the bead before, if it climbs.
    turn: f64,
}

impl Job {
    /// The layers that the source marks. Where it marks none, or climbs far within one, a layer
    /// starts at each new height and at each turn of a spiral.
    pub fn printed_layers(&self) -> Vec<Layer> {
        let beads = self.beads();
        let from = |record: usize| beads.partition_point(|bead| bead.record < record);
        let mut marks: Vec<usize> = self.layers.iter().map(|&record| record as usize).collect();
        marks.retain(|&record| record < self.records.len());
        marks.sort_unstable();
        let is_marked = !marks.is_empty();
        marks.extend(beads.first().filter(|_| !is_marked).map(|bead| bead.record));

        let mut starts = Vec::new();
        for (index, &mark) in marks.iter().enumerate() {
            let own = &beads[from(mark)..marks.get(index + 1).map_or(beads.len(), |&r| from(r))];
            let rise = own.last().map_or(0.0, |last| last.z[1] - own[0].z[0]);
            starts.push(mark);
            if !is_marked || rise > GREATEST_HEIGHT {
                starts.extend(guess(own));
            }
        }

        let (mut z, mut height) = (0.0, USUAL_HEIGHT);
        let layer = |(index, &record): (usize, &usize)| {
            let end = starts.get(index + 1).map_or(beads.len(), |&next| from(next));
            if let Some(last) = beads[from(record)..end].last() {
                // A part that follows another starts from the bed again.
                let rise = if last.z[1] < z { last.z[1] } else { last.z[1] - z };
                height =
                    if (LEAST_HEIGHT..GREATEST_HEIGHT).contains(&rise) { rise } else { height };
                z = last.z[1];
            }
            Layer { record, z, height }
        };
        starts.iter().enumerate().map(layer).collect()
    }

    fn beads(&self) -> Vec<Bead> {
        let (mut beads, mut heading) = (Vec::new(), glam::DVec2::ZERO);
        for entry in self.entries() {
            let Content::Curve(segment @ Segment { path, .. }) = entry.content else { continue };
            if segment.rate(0.5) <= 0.0 {
                continue;
            }
            let (z, mut turn) = ([path.p.z, path.end().z], 0.0);
            for u in [0.01, 0.5, 0.99] {
                let next = path.velocity(u).truncate();
                turn += heading.perp_dot(next).atan2(heading.dot(next));
                heading = next;
            }
            let climbs = beads.iter().rev().take(8).any(|bead: &Bead| bead.z[0] != bead.z[1]);
            let turn = if climbs || z[0] != z[1] { turn } else { 0.0 };
            beads.push(Bead { record: entry.record, z, turn });
        }
        beads
    }
}

/// The first record of each layer of these beads but the first.
fn guess(beads: &[Bead]) -> Vec<usize> {
    let (mut starts, mut turned) = (Vec::new(), 0.0);
    let mut floor = beads.first().map_or(0.0, |bead| bead.z[0]);
    for pair in beads.windows(2) {
        let (last, bead) = (&pair[0], &pair[1]);
        turned += last.turn;
        let step = bead.z[0] - last.z[1];
        // A purge line is often thicker than the first layer, and is counted with it.
        let steps = step > LEAST_HEIGHT || (step < -LEAST_HEIGHT && !starts.is_empty());
        let wound = turned.abs() > 0.999 * TAU;
        if steps || (wound && bead.z[0] > floor + LEAST_HEIGHT) {
            starts.push(last.record + 1);
            floor = bead.z[0];
        }
        if steps || wound {
            turned = if steps { 0.0 } else { turned - TAU.copysign(turned) };
        }
    }
    starts
}
