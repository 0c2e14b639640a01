//! Finds the records that are left out when objects of a plate are cancelled.
//!
//! Slicers do not agree on whose label a travel or a retract gets, so only beads decide. A range
//! runs from the bead before the cancelled ones to the bead after them, and one travel of the
//! host's takes its place. A command for which the machine stops, such as a pause or the end, is
//! never left out: a range then ends with its last bead, or starts with its first. So the nozzle is
//! primed at both ends of every range.

use std::ops::Range;

use cbml_runtime::command::Command;

use super::plan::Plan;
use super::state::is_bead;

/// A fitted curve lies within one object, so its middle stands for it.
fn label(plan: &Plan, record: usize) -> Option<&str> {
    plan.job().object_at(record, 0.5)
}

/// The labels of the objects that have beads, in the order of their first ones.
pub fn labels(plan: &Plan) -> Vec<&str> {
    let beads = plan.records().iter().enumerate().filter(|(_, record)| is_bead(record));
    let (mut labels, mut last) = (Vec::new(), None);
    for label in beads.filter_map(|(record, _)| label(plan, record)) {
        if last.replace(label) != Some(label) && !labels.contains(&label) {
            labels.push(label);
        }
    }
    labels
}

/// The ranges of records to leave out, in order.
pub fn skipped(plan: &Plan, canceled: &[String]) -> Vec<Range<usize>> {
    let mut ranges = Vec::new();
    if canceled.is_empty() {
        return ranges;
    }
    let (mut after_bead, mut open) = (None, None::<Range<usize>>);
    for (number, record) in plan.records().iter().enumerate() {
        if !is_bead(record) {
            if Command::read(record).is_some_and(|command| command.needs_stop()) {
                ranges.extend(open.take());
                after_bead = None;
            }
        } else if label(plan, number).is_some_and(|own| canceled.iter().any(|it| it == own)) {
            let start = open.map(|range| range.start).or(after_bead).unwrap_or(number);
            open = Some(start..number + 1);
        } else {
            ranges.extend(open.take().map(|range| range.start..number));
            after_bead = Some(number + 1);
        }
    }
    ranges
}
