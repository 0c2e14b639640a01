//! The look-ahead planner: finds the speed limit at the start and the end of every record.
//!
//! The device makes the speed profile itself. Between a record's two limits it goes as fast as its
//! acceleration, the curvature and the flow allow. So the planner only has to choose limits from
//! which the device can always brake in time. For each section between two stops, it takes these
//! steps:
//!
//! 1. `block` turns each curve into blocks, one for each record, with their nominal limits from
//!    `limits` and `extruder`. On a delta or a polar machine, `motors` then maps those to the
//!    motors' positions.
//! 2. A backward and a forward pass give the ideal speed at each junction.
//! 3. `minima` finds the points inside a curve that the device could not brake for by itself. The
//!    curve is split there, or its limits are lowered, whichever costs less time.
//! 4. A last backward pass lowers each limit until the next one can be reached by braking.
//!
//! Every limit is rounded down to what a record holds, so rounding never makes the machine faster
//! than planned. The result is not proven to be the fastest: `compiler/tests/job/optimum.rs`
//! measures how near it comes.

mod block;
mod extruder;
mod limits;
pub(crate) mod minima;
mod motors;
mod section;

pub(crate) use block::{Block, BlockKind};
pub(crate) use extruder::{ExtruderLimits, ExtruderSide, Extrusion, LAG};
pub(crate) use limits::{JunctionSide, MAX_OVERRIDE_FACTOR, MachineLimits, round_up};
pub(crate) use motors::Motors;

use cbml_runtime::units;

use crate::sampling::{min, slowdown_time};
use crate::toolpath::{Step, Toolpath};
use minima::SpeedMinimum;
pub(crate) use section::Section;
use section::blocks_of;

/// A curve is split if lowering its limits would cost more than this many seconds plus this
/// fraction of its own time. Lower values give a faster print and more records. The seconds are a
/// little over the fitter's `MAX_TIME_LOSS`, so that fitted curves stay whole when they come back
/// as CBML.
const MIN_SPLIT_GAIN: (f32, f32) = (6e-4, 0.004);
/// Each round splits every curve that is worth it, at its deepest minimum. More rounds find a
/// little more time in curves with several bends, and each takes another pass over the section.
const SPLIT_ROUNDS: usize = 4;
/// Lowering a block's nominal speed takes two command records. That is chosen over lowering its end
/// limits only if it saves this many seconds.
const COMMAND_COST: f32 = 1e-3;

/// Cuts a toolpath at stops. The cuts do not depend on the number of threads. `advance` is the
/// pressure advance at its start, in s.
pub(crate) fn sections(toolpath: &Toolpath, advance: f64, motors: Option<&Motors>) -> Vec<Section> {
    let extrusion = Extrusion { full_flow: 0.0, advance: advance as f32 };
    let mut sections = section::split(toolpath, extrusion);
    if let Some(motors) = motors {
        motors.locate(&mut sections, toolpath.steps(), toolpath.start());
    }
    sections
}

/// The blocks of a section, with limits that a record can hold.
pub(crate) fn plan(
    steps: &[Step],
    section: &Section,
    limits: &MachineLimits,
    motors: Option<&Motors>,
) -> Vec<Block> {
    let mut blocks = match motors {
        Some(motors) => motors::blocks(motors, steps, section),
        None => blocks_of(steps, section, limits),
    };
    let mut ideal = ideal_speeds(&blocks, limits);
    for _ in 0..SPLIT_ROUNDS {
        let Some(finer) = split_at_minima(&blocks, &ideal, steps, limits) else { break };
        blocks = finer;
        ideal = ideal_speeds(&blocks, limits);
    }
    for (block, ends) in blocks.iter_mut().zip(ideal.windows(2)) {
        respect_minima(block, [ends[0], ends[1]], limits);
    }
    brake(&mut blocks, limits);
    blocks
}

/// The squared speed at each junction, first and last included, of a device that could see ahead.
fn ideal_speeds(blocks: &[Block], limits: &MachineLimits) -> Vec<f32> {
    let mut speeds = vec![0.0; blocks.len() + 1];
    for (index, block) in blocks.iter().enumerate().skip(1).rev() {
        let braked = speeds[index + 1] + 2.0 * block.nominal.accel * block.chord;
        let own = min(block.safe_start, min(block.nominal_v2(), blocks[index - 1].nominal_v2()));
        speeds[index] = min(min(braked, own), block.junction(&blocks[index - 1], limits));
    }
    for (index, block) in blocks.iter().enumerate() {
        let reached = speeds[index] + 2.0 * block.nominal.accel * block.length;
        speeds[index + 1] = min(speeds[index + 1], reached);
    }
    speeds
}

/// `None` if no block is worth splitting.
fn split_at_minima(
    blocks: &[Block],
    ideal: &[f32],
    steps: &[Step],
    limits: &MachineLimits,
) -> Option<Vec<Block>> {
    let split_parameter = |index: usize| {
        let block = Some(&blocks[index]).filter(|block| block.can_split())?;
        let minimum = block.minima.deepest(block.nominal_v2())?;
        let ends = [ideal[index], ideal[index + 1]];
        let end_limits = block.minima.end_limits(block.nominal_v2(), ends, block.nominal.accel);
        let threshold = MIN_SPLIT_GAIN.0 + MIN_SPLIT_GAIN.1 * block.length / block.nominal.speed;
        (end_limits.seconds > threshold).then_some(minimum.at)
    };
    let first = (0..blocks.len()).find(|&index| split_parameter(index).is_some())?;
    let mut finer = blocks[..first].to_vec();
    for (index, block) in blocks.iter().enumerate().skip(first) {
        match (split_parameter(index), &steps[block.step]) {
            (Some(at), Step::Curve(whole)) => {
                block.builder(limits).split(block, whole, at, &mut finer)
            }
            _ => finer.push(*block),
        }
    }
    Some(finer)
}

/// Lowers a block's limits, or else its speed, so that the device passes under its minima.
fn respect_minima(block: &mut Block, ideal: [f32; 2], limits: &MachineLimits) {
    let Some(&SpeedMinimum { floor, .. }) = block.minima.deepest(block.nominal_v2()) else {
        return;
    };
    let accel = block.nominal.accel;
    let end_limits = block.minima.end_limits(block.nominal_v2(), ideal, accel);
    let by_speed = block.length * (1.0 / floor.sqrt() - 1.0 / block.nominal.speed)
        + slowdown_time(ideal[0], floor, accel)
        + slowdown_time(ideal[1], floor, accel);
    if end_limits.seconds <= by_speed + COMMAND_COST {
        block.end_v2 =
            [min(block.end_v2[0], end_limits.start), min(block.end_v2[1], end_limits.end)];
    } else {
        (block.nominal.speed, block.nominal.capped) = (limits.device_speed(floor.sqrt()), true);
    }
}

/// Goes back from the end, so that each limit can be braked for from the one before.
fn brake(blocks: &mut [Block], limits: &MachineLimits) {
    let held = |v2: f32| (units::limit_mm(units::limit(round_up(v2.sqrt()))) as f32).powi(2);
    let mut end = held(0.0);
    for index in (0..blocks.len()).rev() {
        let block = &blocks[index];
        let junction =
            index.checked_sub(1).map_or(0.0, |before| block.junction(&blocks[before], limits));
        let block = &mut blocks[index];
        let mut start = min(junction, end + 2.0 * block.nominal.accel * block.chord);
        // A minimum over the set speed matters only to the override, and is no reason to slow down.
        let exposed = |minimum: &SpeedMinimum| start > minimum.by_start && end > minimum.by_end;
        if !block.nominal.capped && block.minima.iter().any(exposed) {
            (block.nominal.capped, start) = (true, min(start, block.nominal_v2()));
        }
        block.end_v2 = [held(start), end];
        end = block.end_v2[0];
    }
}
