//! Cuts a toolpath at its stops, into sections that can be planned apart.

use std::ops::Range;

use super::block::{Block, BlockBuilder};
use super::extruder::Extrusion;
use super::limits::MachineLimits;
use crate::toolpath::{Action, Cursor, Step, Toolpath};

/// The least steps in a section, which is one thread's task. Fewer would cost more in scheduling,
/// and more would leave cores idle on a small job.
const SECTION_STEPS: usize = 2000;

/// Steps that start and end at rest.
pub(crate) struct Section {
    pub steps: Range<usize>,
    /// At its start.
    pub(super) extrusion: Extrusion,
    /// Where the nozzle starts. Only a machine with mapped motors has it worked out.
    pub(super) start: Cursor,
}

/// Cuts a toolpath at stops. The cuts do not depend on the number of threads.
pub(super) fn split(toolpath: &Toolpath, mut extrusion: Extrusion) -> Vec<Section> {
    let (steps, start) = (toolpath.steps(), toolpath.start());
    let mut sections = vec![Section { steps: 0..steps.len(), extrusion, start }];
    for (index, step) in steps.iter().enumerate() {
        let Step::Action(action, _) = step else { continue };
        extrusion.follow(action);
        let after_curve = matches!(steps[index.saturating_sub(1)], Step::Curve(_));
        let filament = matches!(**action, Action::Filament { length, .. } if length.abs() > 1e-4);
        if let Some(last) = sections.last_mut()
            && index - last.steps.start >= SECTION_STEPS
            && (action.needs_stop() || (filament && after_curve))
        {
            last.steps.end = index;
            sections.push(Section { steps: index..steps.len(), extrusion, start });
        }
    }
    sections
}

/// The blocks of a section, before their junction speeds are planned.
pub(super) fn blocks_of(steps: &[Step], section: &Section, limits: &MachineLimits) -> Vec<Block> {
    let mut blocks = Vec::with_capacity(section.steps.len());
    let (mut extrusion, mut at_rest) = (section.extrusion, true);
    for step in section.steps.clone() {
        let (builder, first) = (BlockBuilder { limits, step, extrusion }, blocks.len());
        match &steps[step] {
            Step::Curve(curve) => builder.curve(curve, &mut blocks),
            Step::Action(action, _) => match **action {
                Action::Filament { length, speed, accel } => {
                    builder.filament(length, [speed, accel], &mut blocks);
                }
                _ => {
                    extrusion.follow(action);
                    at_rest |= action.needs_stop();
                }
            },
        }
        if let Some(block) = blocks.get_mut(first) {
            block.from_rest = std::mem::take(&mut at_rest);
        }
    }
    blocks
}
