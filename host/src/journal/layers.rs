//! Works out from a journal alone where a print can have stopped, for a controller that has
//! forgotten it. The operator then says which layer it was, and how high the nozzle is.

use cbml_runtime::command::Command;
use cbml_runtime::hardware::Axis;
use serde::Serialize;

use super::{Course, Journal};
use crate::job::place::JobPosition;
use crate::job::plan::{Layer, Plan};
use crate::job::state::{Span, is_bead};
use crate::job::stream::SKIP_LIFT;

/// Heights within this many mm count as one. It covers the rounding of the records and a step.
const SAME_HEIGHT: f64 = 0.025;

/// A layer that the print may have stopped in. Heights include the Z adjustment.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct PossibleLayer {
    /// Counted from 1. It is 0 if the part may not have been begun, and the job then starts over.
    pub layer: usize,
    /// Where its last bead ends.
    #[serde(serialize_with = "crate::json::rounded::<3, _>")]
    pub z_mm: f64,
    /// Where the nozzle is taken to be, unless the operator gives its height. It is the lowest that
    /// is likely, since a nozzle that is taken for higher than it is would be driven into the part.
    #[serde(serialize_with = "crate::json::rounded::<3, _>")]
    pub nozzle_z_mm: f64,
    /// The lowest and the highest that the nozzle can be.
    #[serde(serialize_with = "crate::json::each::<3, 2, _>")]
    pub nozzle_range_mm: [f64; 2],
    /// Whether the layer says where the nozzle is: at that height, or on its way to the next layer.
    pub certain: bool,
}

/// A possible layer, and how the job goes on in it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Candidate {
    pub shown: PossibleLayer,
    pub place: JobPosition,
    /// The highest that plastic can be.
    pub top: Option<i32>,
    /// The furthest that the job can have drawn the filament back.
    pub retracted: i32,
}

/// In order. It is empty if no layer can have been begun. With `is_disturbed`, the nozzle may have
/// been moved since the journal was saved.
pub(crate) fn candidates(plan: &Plan, journal: &Journal, is_disturbed: bool) -> Vec<Candidate> {
    let (reached, horizon) = journal.window();
    // The controller cannot pass a pause without the host, which would have written that down.
    let is_pause = |&at: &usize| matches!(plan.command(at), Some(Command::Pause(_)));
    let end = horizon.min(plan.records().len());
    let end = (reached.record..end).find(is_pause).unwrap_or(end).max(reached.record + 1);
    let numbers = plan.layer_number(reached.record)..=plan.layer_number(end - 1);
    let layers = plan.layers.iter().enumerate().filter(|it| numbers.contains(&it.1.number));
    let mut found: Vec<_> = layers
        .map(|(index, layer)| in_layer(plan, journal, layer, plan.layers.get(index + 1), end))
        .collect();
    for Candidate { shown, .. } in &mut found {
        // A machine that homes upward with all its motors finds its height by itself.
        shown.certain = (shown.certain && !is_disturbed) || plan.hardware.kinematics.shares_z();
    }
    if *numbers.start() == 0 && !found.is_empty() {
        let (z_mm, nozzle_z_mm, nozzle_range_mm) = Default::default();
        let shown = PossibleLayer { layer: 0, z_mm, nozzle_z_mm, nozzle_range_mm, certain: true };
        found
            .insert(0, Candidate { shown, place: JobPosition::default(), top: None, retracted: 0 });
    }
    found
}

/// `end` is the first record that cannot have been begun.
fn in_layer(
    plan: &Plan,
    journal: &Journal,
    layer: &Layer,
    next: Option<&Layer>,
    end: usize,
) -> Candidate {
    let (hardware, units) = (&plan.hardware, plan.hardware.units);
    let (same, mm) = (units.lattice(SAME_HEIGHT), |at: i32| f64::from(at) * units.resolution);
    let place = journal.window().0.max(JobPosition::before(layer.beads.start));
    let state = plan.state_within(place);
    let (mut top, mut retracted) = (journal.top.max(state.top), state.retracted);
    let (heights, likely, certain) = match journal.course {
        Course::Aside { heights, is_z_lost, .. } => {
            (heights, heights.low, !is_z_lost && heights.high - heights.low <= same)
        }
        Course::OnPath { z_adjust, .. } => {
            let end = next.map_or(end, |next| end.min(next.beads.start));
            let mut all = Span::at(hardware.height(state.position));
            let (mut to_last_bead, mut lowest_bead) = (all, None::<i32>);
            for (record, extent, after) in plan.walk(place.record..end) {
                all = all.union(extent.heights);
                (top, retracted) = (top.max(after.top), retracted.max(after.retracted));
                if is_bead(record) {
                    let low = extent.heights.low;
                    (to_last_bead, lowest_bead) =
                        (all, Some(lowest_bead.map_or(low, |it| it.min(low))));
                } else if matches!(Command::read(record), Some(Command::Home(axes)) if axes[Axis::Z])
                {
                    let [low, high] = hardware.range[Axis::Z].map(|mm| units.lattice(mm));
                    all = all.union(Span { low, high });
                }
            }
            if !journal.overrides.canceled.is_empty() {
                all.high = all.high.max(top.unwrap_or(all.high)) + units.lattice(SKIP_LIFT);
                to_last_bead = all;
            }
            let likely = lowest_bead.unwrap_or(all.low);
            let next_start =
                next.map(|next| hardware.height(plan.state_at(next.beads.start).position));
            let certain = !hardware.mixes_z()
                && to_last_bead.high - all.low + z_adjust.high - z_adjust.low <= same
                && all.high <= next_start.unwrap_or(likely).max(likely) + same;
            (all.plus(z_adjust), likely + z_adjust.low, certain)
        }
    };
    let shown = PossibleLayer {
        layer: layer.number,
        z_mm: layer.z + journal.z_in_force(),
        nozzle_z_mm: mm(likely),
        nozzle_range_mm: [heights.low, heights.high].map(mm),
        certain,
    };
    Candidate { shown, place, top, retracted }
}
