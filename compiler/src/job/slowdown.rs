//! Finds how much a compiled job must be slowed to take more pressure advance or more flow.
//!
//! Running a job at the fraction `s` of its pace multiplies every speed by `s` and every
//! acceleration by `s^2`, so its plan stays valid. Each record and each junction is put to the
//! planner's rules for the extruder again, with the new values, and the least `s` is taken.

use cbml_runtime::command::Command;
use cbml_runtime::motion::SAMPLES_PER_SECOND;
use cbml_runtime::units;

use super::limit::limit_v2;
use super::{Content, Job, Segment};
use crate::machine::Machine;
use crate::plan::{ExtruderLimits, ExtruderSide, Extrusion, MAX_OVERRIDE_FACTOR};
use crate::sampling::{max, min};
use crate::toolpath::Flow;

/// A curve record as the extruder sees it, along the record's own path.
struct Load {
    flow: Flow,
    length: f32,
    /// The greatest speed that it can reach, with the override.
    speed: f32,
    accel: f32,
    /// The squared limit at its start.
    start_v2: f32,
    /// As it was planned, and as it is to be run.
    extrusions: [Extrusion; 2],
}

impl Job {
    /// The fraction of its pace, from 0 to 1, at which this job keeps the extruder's limits with
    /// another pressure advance, in s, and with its flow multiplied by `flow`. With `None` it has
    /// its own advances.
    ///
    /// The caller multiplies every speed and every start and end limit by the result, and every
    /// acceleration by its square. The melt speed takes the lesser of the result and `1 / flow`.
    pub fn slowdown(&self, machine: &Machine, advance: Option<f64>, flow: f64) -> f64 {
        let planned = ExtruderLimits::of(machine);
        let extruders = [planned.clone(), planned.with_flow(flow as f32)];
        let (mut slowdown, mut own_advance, mut before) = (1.0, 0.0, None::<Load>);
        for entry in self.entries() {
            match entry.content {
                Content::Curve(segment) => {
                    let full_flow = units::full_flow_ratio(segment.limits.full_flow) as f32;
                    let extrusions =
                        [(1.0, None), (flow, advance)].map(|(flow, advance)| Extrusion {
                            full_flow: full_flow * flow as f32,
                            advance: advance.map_or(own_advance, |it| it as f32),
                        });
                    let load = self.load(&segment, extrusions);
                    slowdown = min(slowdown, load.slowdown(&extruders));
                    if let Some(before) = &before {
                        slowdown = min(slowdown, load.junction_slowdown(before, &extruders));
                    }
                    before = Some(load);
                }
                Content::Command(Command::Filament(filament, _)) => {
                    let Some(before) = before.take() else { continue };
                    let speed =
                        self.units().speed_mm(filament.speed).copysign(filament.length.into());
                    let accel = self.units().accel_mm(filament.accel) as f32;
                    let [planned, new] = [0, 1].map(|case| {
                        let unwinding = before.sides(case)[1].lead() * before.accel;
                        extruders[case].filament_accel(speed as f32, unwinding)
                    });
                    slowdown = min(slowdown, fraction(accel, planned, new).sqrt());
                }
                Content::Command(Command::Advance(samples)) => {
                    own_advance = f32::from(samples) / SAMPLES_PER_SECOND as f32;
                }
                _ => {}
            }
        }
        slowdown.into()
    }

    fn load(&self, segment: &Segment, extrusions: [Extrusion; 2]) -> Load {
        let (units, curve) = (self.units(), segment.curve);
        let (length, accel) =
            (segment.own_path().length() as f32, units.accel_mm(segment.limits.accel) as f32);
        let raised = if curve.is_capped() { 1.0 } else { MAX_OVERRIDE_FACTOR };
        let [start_v2, end_v2] = [curve.start_limit, curve.end_limit].map(limit_v2);
        let melt_v2 = segment.melt_v2(units);
        let by_melt = [0.0, 0.25, 0.5, 0.75, 1.0].map(melt_v2).into_iter().fold(0.0, max);
        let by_ramps = (start_v2 + end_v2) / 2.0 + accel * length;
        let speed = min(raised * segment.own_speed(units) as f32, min(by_ramps, by_melt).sqrt());
        Load { flow: segment.flow(), length, speed, accel, start_v2, extrusions }
    }
}

impl Load {
    /// As it was planned in case 0, and as it is to be run in case 1.
    fn sides(&self, case: usize) -> [ExtruderSide; 2] {
        let Extrusion { full_flow, advance } = self.extrusions[case];
        ExtruderSide::of(
            &self.flow.scaled(full_flow),
            self.length,
            advance,
            [self.speed, self.accel],
        )
    }

    fn slowdown(&self, extruders: &[ExtruderLimits; 2]) -> f32 {
        let [planned, new] = [0, 1].map(|case| {
            let extrusion = self.extrusions[case];
            let rate = self.flow.scaled(extrusion.full_flow);
            extruders[case].curve(
                &rate,
                self.length,
                extrusion,
                [self.speed, self.speed, self.accel],
            )
        });
        min(
            fraction(self.speed, planned[0], new[0]),
            fraction(self.accel, planned[1], new[1]).sqrt(),
        )
    }

    fn junction_slowdown(&self, before: &Self, extruders: &[ExtruderLimits; 2]) -> f32 {
        let [planned, new] = [0, 1].map(|case| {
            let mean_length = (before.length + self.length) / 2.0;
            extruders[case].junction(before.sides(case)[1], self.sides(case)[0], mean_length)
        });
        fraction(min(self.start_v2, min(before.speed, self.speed).powi(2)), planned, new).sqrt()
    }
}

/// The fraction of a value that a new bound allows. Rounding may have left the value a little over
/// its planned bound, which is no reason to slow down.
fn fraction(value: f32, planned: f32, new: f32) -> f32 {
    let used = min(value, planned);
    if new >= used * (1.0 - 1e-4) { 1.0 } else { new / used }
}
