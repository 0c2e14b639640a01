//! Keeps the extruder within its speed and its acceleration, with pressure advance included.
//!
//! Without advance the filament goes at `u = r v`, where `v` is the nozzle's speed and `r` the
//! filament for each mm of path. An advance of `K` seconds adds a *lead* of `K u` to its position.
//! So an acceleration `u'` asks for the extra speed `K u'`, and a jump in `u` asks for a jump in
//! position. Only the device's filters, the lag of the advance and the smoothing, keep those
//! finite. With `h` for their impulse response:
//!
//! | Cause | Most speed | Most acceleration |
//! | --- | --- | --- |
//! | `u'` swings between `-g` and `g` | `u + K g` | `g (1 + 2 K max h)` |
//! | The lead jumps by `d` | `d max h` | `d max abs(h')` |
//!
//! The filters are linear, so the two rows add up. Up to `JUMP_FRACTION` of each limit is kept for
//! jumps. The rest gives `g`, which bounds a curve's acceleration and how fast its flow may change.
//! What the curves on both sides leave bounds the speed at a junction. The limits hold as means over
//! `WINDOW`.

use cbml_runtime::motion::{ADVANCE_LAG, SAMPLES_PER_SECOND};

use crate::machine::Machine;
use crate::sampling::{max, min};
use crate::toolpath::{Action, Flow};

/// Speeds and accelerations are differences over this many samples, which is 4 ms. A shorter window
/// would follow briefer peaks, and slow the print for them.
const WINDOW: usize = 128;
/// The fraction of each limit that jumps of the lead may use. More gives faster junctions where the
/// flow changes, and slower ramps.
const JUMP_FRACTION: f32 = 0.2;
/// Two things that both want more of a limit each get this fraction of it.
const EVEN_SHARE: f32 = 0.5;
/// The lead never quite returns to 0, so a retract may add this fraction to the greatest speed.
const RETRACT_SLACK: f32 = 0.01;
/// The device changes a flow in steps of up to one part in this many of the full flow.
pub(super) const FLOW_STEPS: f32 = 64.0;
/// The time constant with which the lead follows its target, in s.
pub(crate) const LAG: f32 = ADVANCE_LAG as f32 / SAMPLES_PER_SECOND as f32;

/// The settings of a job that turn a flow into motion of the filament.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Extrusion {
    /// The filament for each mm of path at flow 1.
    pub full_flow: f32,
    /// In s.
    pub advance: f32,
}

impl Extrusion {
    pub fn follow(&mut self, action: &Action) {
        match *action {
            Action::FullFlow(ratio) => self.full_flow = ratio as f32,
            Action::Advance(seconds) => self.advance = seconds as f32,
            _ => {}
        }
    }
}

/// The extruder on one side of a junction.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ExtruderSide {
    /// Filament for each mm of path.
    pub rate: f32,
    /// In s.
    pub advance: f32,
    /// The most that `u'` can be on the curve.
    flow_accel: f32,
}

impl ExtruderSide {
    /// The start and the end of a curve that is run at up to this speed and acceleration.
    pub fn of(rate: &Flow, length: f32, advance: f32, [speed, accel]: [f32; 2]) -> [Self; 2] {
        let flow_accel = rate.peak() * accel + rate.peak_slope() / length * speed * speed;
        [0.0, 1.0].map(|u| Self { rate: rate.at(u), advance, flow_accel })
    }

    /// The lead for each mm/s of the nozzle. A wipe has none.
    pub fn lead(self) -> f32 {
        self.advance * max(self.rate, 0.0)
    }
}

/// The extruder's figures, in mm of filament and s.
#[derive(Clone, Debug)]
pub(crate) struct ExtruderLimits {
    pub speed: f32,
    pub accel: f32,
    /// The speed that the hotend can melt.
    pub melt: f32,
    /// The most that the speed may jump at a junction.
    jump: f32,
    /// Order 1, where the speed jumps from 0 to its full value.
    instant: bool,
    /// Other firmware runs the job, so only the speed of the flow is planned.
    is_exported: bool,
    response: Response,
}

/// What is left of an impulse after the device's filters and the means over `WINDOW`.
#[derive(Clone, Copy, Debug)]
struct Response {
    /// The greatest speed after a jump of 1 mm.
    speed_of_jump: f32,
    /// The greatest acceleration after that jump.
    accel_of_jump: f32,
    /// The greatest acceleration after a step of 1 mm/s in speed.
    accel_of_step: f32,
}

impl Response {
    fn of(machine: &Machine) -> Self {
        let (settings, rate) = (machine.motion_settings(), SAMPLES_PER_SECOND as f32);
        let [.., period] = settings.windows.map(|window| usize::from(window.max(1)));
        let lagged = (0..2 * (period + WINDOW)).map(|n| (-(n as f32) / rate / LAG).exp() / LAG);
        let smoothed = (2..settings.order).fold(lagged.collect(), |h: Vec<_>, _| mean(&h, period));
        let once = mean(&smoothed, WINDOW);
        let twice = mean(&once, WINDOW);
        let slopes = twice.windows(2).map(|pair| (pair[1] - pair[0]).abs() * rate);
        Self {
            speed_of_jump: once.iter().copied().fold(0.0, max),
            accel_of_jump: slopes.fold(0.0, max),
            accel_of_step: twice.iter().copied().fold(0.0, max),
        }
    }
}

/// The moving average of a signal that is 0 before its start.
fn mean(signal: &[f32], window: usize) -> Vec<f32> {
    let leaving = std::iter::repeat_n(&0.0, window).chain(signal);
    let means = signal.iter().zip(leaving).scan(0.0, |sum, (enters, leaves)| {
        *sum += (enters - leaves) / window as f32;
        Some(*sum)
    });
    means.collect()
}

impl ExtruderLimits {
    pub fn of(machine: &Machine) -> Self {
        let extruder = &machine.extruder;
        Self {
            speed: extruder.max_velocity as f32,
            accel: extruder.max_accel as f32,
            melt: (extruder.max_volumetric_flow / extruder.filament_area()) as f32,
            jump: extruder.instantaneous_corner_velocity as f32,
            instant: machine.motion.order == 1,
            is_exported: extruder.is_exported,
            response: Response::of(machine),
        }
    }

    /// The same for a job whose flow is multiplied as it runs. Its jumps of speed grow with it.
    pub fn with_flow(self, flow: f32) -> Self {
        Self { jump: self.jump * flow, ..self }
    }

    /// The jump of the lead that takes `JUMP_FRACTION` of a limit, in mm.
    fn greatest_lead_jump(&self) -> f32 {
        let Response { speed_of_jump, accel_of_jump, .. } = self.response;
        JUMP_FRACTION * min(self.speed / speed_of_jump, self.accel / accel_of_jump)
    }

    /// The jump that every curve leaves room for, with this advance.
    fn lead_jump(&self, advance: f32) -> f32 {
        min(advance * self.jump, self.greatest_lead_jump())
    }

    /// The jump that fits into what these two curves leave of each limit. It takes only a share,
    /// since another junction may be near.
    fn spare_lead_jump(&self, advance: f32, sides: [ExtruderSide; 2]) -> f32 {
        let (flow_accel, response) = (max(sides[0].flow_accel, sides[1].flow_accel), self.response);
        let speed = self.speed - self.melt - advance * flow_accel;
        let accel = self.accel - flow_accel * (1.0 + 2.0 * advance * response.accel_of_step);
        EVEN_SHARE * min(speed / response.speed_of_jump, accel / response.accel_of_jump)
    }

    /// The speed that jumps of the lead leave for the rest, and the greatest `u'`.
    fn budget(&self, advance: f32) -> [f32; 2] {
        let (lead_jump, response) = (self.lead_jump(advance), self.response);
        let accel = self.accel - lead_jump * response.accel_of_jump;
        [
            self.speed - lead_jump * response.speed_of_jump,
            accel / (1.0 + 2.0 * advance * response.accel_of_step),
        ]
    }

    /// The nozzle's greatest speed and acceleration on a curve, which would otherwise be run at
    /// `set`, at up to `fastest` with the override, and at `accel`. `rate` is the filament for each
    /// mm of path.
    pub fn curve(
        &self,
        rate: &Flow,
        length: f32,
        extrusion: Extrusion,
        [set, fastest, accel]: [f32; 3],
    ) -> [f32; 2] {
        let (peak, values) = (rate.peak(), rate.control_values());
        if peak == 0.0 || self.is_exported {
            return [self.speed / peak, accel];
        }
        let [feeds, wipes] = [1.0, -1.0].map(|sign| values.iter().any(|it| sign * it > 0.0));
        let advance = if feeds { extrusion.advance } else { 0.0 };
        let [speed, mut flow_accel] = self.budget(advance);

        // The filament's speed is shared between the flow and the lead.
        let slope = rate.peak_slope() / length;
        let for_lead = advance * min(flow_accel, peak * accel + slope * fastest * fastest);
        let for_lead = min(for_lead, EVEN_SHARE * speed);
        let for_flow = match self.instant {
            true => self.speed / (1.0 + advance * self.response.speed_of_jump),
            false => speed - for_lead,
        };
        let melt = if wipes { f32::INFINITY } else { self.melt };
        let mut ceiling = if melt <= for_flow { f32::INFINITY } else { for_flow / peak };
        let flow_speed = min(min(melt, for_flow), peak * fastest);
        if advance > 0.0 && !self.instant {
            flow_accel = min(flow_accel, max(speed - flow_speed, for_lead) / advance);
        }
        if wipes {
            let [most, bead_accel] = self.budget(extrusion.advance);
            let unwinding = min(extrusion.advance * bead_accel, most);
            flow_accel = min(flow_accel, self.filament_accel(-flow_speed, unwinding));
        }

        // Its acceleration is shared between the change of flow and the ramps.
        if slope > 0.0 {
            // Each step of the flow is a jump of the lead.
            let step = min(rate.peak_slope(), extrusion.full_flow / FLOW_STEPS);
            let by_steps = self.greatest_lead_jump() / (advance * step);
            ceiling = min(ceiling, min((EVEN_SHARE * flow_accel / slope).sqrt(), by_steps));
            // The ramps give up nothing for the sake of the override.
            if flow_accel - slope * fastest * fastest < peak * accel {
                ceiling = min(ceiling, set);
            }
            flow_accel -= slope * min(ceiling, fastest).powi(2);
        }
        [ceiling, min(accel, flow_accel / peak)]
    }

    /// The greatest acceleration of a move of the filament alone, at a `speed` with its sign. The
    /// lead of the bead before it is still being taken back, at first at the speed `unwinding`.
    pub fn filament_accel(&self, speed: f32, unwinding: f32) -> f32 {
        if speed > 0.0 {
            // The end of that motion is an acceleration forwards.
            return max(self.accel - unwinding * self.response.accel_of_step, self.accel / 2.0);
        }
        // That motion must have died down by the time that the retract is at its speed.
        let spare = (1.0 + RETRACT_SLACK) * self.speed + speed;
        min(self.accel, -speed / (LAG * max((unwinding / spare).ln(), 0.0)))
    }

    /// The squared speed of the nozzle through a junction, between curves of this mean length.
    pub fn junction(&self, before: ExtruderSide, after: ExtruderSide, length: f32) -> f32 {
        // The rounding of flow is no jump.
        let change =
            |from: f32, to: f32| Some((to - from).abs()).filter(|&it| it > 1e-3 * from.abs());
        let by_flow = change(before.rate, after.rate).map(|change| (self.jump / change).powi(2));
        let of_lead = change(before.lead(), after.lead()).filter(|_| !self.is_exported);
        let by_lead = of_lead.map(|change| {
            let advance = max(before.advance, after.advance);
            let speed =
                max(self.lead_jump(advance), self.spare_lead_jump(advance, [before, after]))
                    / change;
            // Jumps that follow each other within the filters' response add up.
            speed * min(speed, length * self.response.accel_of_step)
        });
        by_flow.into_iter().chain(by_lead).fold(f32::INFINITY, min)
    }
}
