//! Plans the speed limit at each end of each curve, over the whole job.
//!
//! The device does the rest: between two limits it goes as fast as its ramps, the curvature and the
//! flow allow. No speed carries over a stop, so the stretches between stops are planned apart.

pub(crate) mod dips;
mod leg;
mod limits;
mod motors;

pub(crate) use leg::{Leg, Motion};
pub(crate) use limits::{Limits, Side, widened};
pub(crate) use motors::Motors;

use std::ops::Range;

use cbml_runtime::units;

use crate::survey::{least, slowing};
use crate::toolpath::action::Wait;
use crate::toolpath::{Action, Cursor, Step, Toolpath};
use leg::Maker;

/// The least steps in a section, which is one thread's task.
const SECTION_STEPS: usize = 2000;
/// A curve is split where lowering its limits would cost this many seconds, and this share of
/// its own time. The first is a little over what the fitter gives for a record, so that fitted
/// curves stay whole when they come back as CBML.
const WORTH_SPLITTING: (f32, f32) = (6e-4, 0.004);
/// Each round splits every curve that is worth it, at its deepest dip.
const SPLIT_ROUNDS: usize = 4;
/// A lower speed takes two command records, and this is their price in seconds.
const COMMAND_PRICE: f32 = 1e-3;

/// Steps that start and end at rest.
pub(crate) struct Section {
    pub steps: Range<usize>,
    /// The full flow at its start.
    full_flow: f32,
    /// Where the nozzle starts. Only a machine with [`Motors`] has it worked out.
    start: Cursor,
}

/// Cuts a toolpath at stops. The cuts do not depend on the number of threads.
pub(crate) fn sections(toolpath: &Toolpath, motors: Option<&Motors>) -> Vec<Section> {
    let (steps, start) = (toolpath.steps(), toolpath.start());
    let (mut sections, mut full_flow) =
        (vec![Section { steps: 0..steps.len(), full_flow: 0.0, start }], 0.0);
    for (index, step) in steps.iter().enumerate() {
        let Step::Action(action, _) = step else { continue };
        if let Action::FullFlow(ratio) = **action {
            full_flow = ratio as f32;
        }
        let after_curve = matches!(steps[index.saturating_sub(1)], Step::Curve(_));
        let stroke = matches!(**action, Action::Filament { length, .. } if length.abs() > 1e-4);
        if let Some(last) = sections.last_mut()
            && index - last.steps.start >= SECTION_STEPS
            && (needs_stop(action) || (stroke && after_curve))
        {
            last.steps.end = index;
            sections.push(Section { steps: index..steps.len(), full_flow, start });
        }
    }
    if let Some(motors) = motors {
        motors.place(&mut sections, steps, start);
    }
    sections
}

/// Whether the machine stands still for an action.
pub(crate) fn needs_stop(action: &Action) -> bool {
    match action {
        Action::Temperature { wait, .. } => *wait != Wait::No,
        Action::Dwell(_) | Action::Pause(_) | Action::ChangeFilament(_) => true,
        Action::Home(_) | Action::MotorsOff => true,
        _ => false,
    }
}

/// The legs of a section, with limits that a record can hold.
pub(crate) fn plan(
    steps: &[Step],
    section: &Section,
    limits: &Limits,
    motors: Option<&Motors>,
) -> Vec<Leg> {
    let mut legs = match motors {
        Some(motors) => motors::legs(motors, steps, section),
        None => legs_of(steps, section, limits),
    };
    let mut ideal = ideal_speeds(&legs, limits);
    for _ in 0..SPLIT_ROUNDS {
        let Some(finer) = split_at_dips(&legs, &ideal, steps, limits) else { break };
        legs = finer;
        ideal = ideal_speeds(&legs, limits);
    }
    for (leg, ends) in legs.iter_mut().zip(ideal.windows(2)) {
        cure_dips(leg, [ends[0], ends[1]], limits);
    }
    brake(&mut legs, limits);
    legs
}

fn legs_of(steps: &[Step], section: &Section, limits: &Limits) -> Vec<Leg> {
    let mut legs = Vec::with_capacity(section.steps.len());
    let (mut full_flow, mut at_rest) = (section.full_flow, true);
    for step in section.steps.clone() {
        let (maker, first) = (Maker { limits, step, full_flow }, legs.len());
        match &steps[step] {
            Step::Curve(curve) => maker.curve(curve, &mut legs),
            Step::Action(action, _) => match **action {
                Action::FullFlow(ratio) => full_flow = ratio as f32,
                Action::Filament { length, speed, accel } => {
                    maker.stroke(length, speed, accel, &mut legs);
                }
                _ => at_rest |= needs_stop(action),
            },
        }
        if let Some(leg) = legs.get_mut(first) {
            leg.from_rest = std::mem::take(&mut at_rest);
        }
    }
    legs
}

/// The squared speed at each joint, first and last included, of a device that could see ahead.
fn ideal_speeds(legs: &[Leg], limits: &Limits) -> Vec<f32> {
    let mut speeds = vec![0.0; legs.len() + 1];
    for (index, leg) in legs.iter().enumerate().skip(1).rev() {
        let braked = speeds[index + 1] + 2.0 * leg.gait.accel * leg.chord;
        let own = least(leg.safe_start, least(leg.set(), legs[index - 1].set()));
        speeds[index] = least(least(braked, own), leg.joint(&legs[index - 1], limits));
    }
    for (index, leg) in legs.iter().enumerate() {
        let reached = speeds[index] + 2.0 * leg.gait.accel * leg.length;
        speeds[index + 1] = least(speeds[index + 1], reached);
    }
    speeds
}

/// `None` if no leg is worth splitting.
fn split_at_dips(legs: &[Leg], ideal: &[f32], steps: &[Step], limits: &Limits) -> Option<Vec<Leg>> {
    let place_to_split = |index: usize| {
        let leg = Some(&legs[index]).filter(|leg| leg.can_split())?;
        let dip = leg.dips.deepest(leg.set())?;
        let cure = leg.dips.cure(leg.set(), [ideal[index], ideal[index + 1]], leg.gait.accel);
        let bar = WORTH_SPLITTING.0 + WORTH_SPLITTING.1 * leg.length / leg.gait.speed;
        (cure.seconds > bar).then_some(dip.at)
    };
    let first = (0..legs.len()).find(|&index| place_to_split(index).is_some())?;
    let mut finer = legs[..first].to_vec();
    for (index, leg) in legs.iter().enumerate().skip(first) {
        match (place_to_split(index), &steps[leg.step]) {
            (Some(at), Step::Curve(whole)) => Maker::split(limits, leg, whole, at, &mut finer),
            _ => finer.push(*leg),
        }
    }
    Some(finer)
}

/// Lowers a leg's limits, or else its speed, so that the device passes under its dips.
fn cure_dips(leg: &mut Leg, ideal: [f32; 2], limits: &Limits) {
    let Some(&dips::Dip { floor, .. }) = leg.dips.deepest(leg.set()) else { return };
    let accel = leg.gait.accel;
    let cure = leg.dips.cure(leg.set(), ideal, accel);
    let by_speed = leg.length * (1.0 / floor.sqrt() - 1.0 / leg.gait.speed)
        + slowing(ideal[0], floor, accel)
        + slowing(ideal[1], floor, accel);
    if cure.seconds <= by_speed + COMMAND_PRICE {
        leg.limits = [least(leg.limits[0], cure.start), least(leg.limits[1], cure.end)];
    } else {
        (leg.gait.speed, leg.gait.capped) = (limits.device_speed(floor.sqrt()), true);
    }
}

/// Goes back from the end, so that each limit can be braked for from the one before.
fn brake(legs: &mut [Leg], limits: &Limits) {
    let held = |square: f32| (units::limit_mm(units::limit(widened(square.sqrt()))) as f32).powi(2);
    let mut end = held(0.0);
    for index in (0..legs.len()).rev() {
        let leg = &legs[index];
        let joint = index.checked_sub(1).map_or(0.0, |before| leg.joint(&legs[before], limits));
        let leg = &mut legs[index];
        let mut start = least(joint, end + 2.0 * leg.gait.accel * leg.chord);
        // A dip over the set speed matters only to the override, and is no reason to slow down.
        let exposed = |dip: &dips::Dip| start > dip.by_start && end > dip.by_end;
        if !leg.gait.capped && leg.dips.iter().any(exposed) {
            (leg.gait.capped, start) = (true, least(start, leg.set()));
        }
        leg.limits = [held(start), end];
        end = leg.limits[0];
    }
}
