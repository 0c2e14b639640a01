//! Estimates the time of each record, and which limit sets its speed, from the records alone.
//!
//! It follows the device's own rules, but along the path and not tick by tick. A straight record
//! with an even flow is a trapezoid in closed form. Any other is integrated over the 16 samples of
//! `sampling`. `compiler/tests/job/timing.rs` holds the estimate to the simulated device.

use std::ops::Range;

use cbml_runtime::command::{Command, FilamentMove};
use cbml_runtime::units::{TICK, Units};

use super::corners::cornered;
use super::limit::{AT_LIMIT, limit_v2};
use super::walk::Walker;
use super::{Content, Entry, Job, Limit, Segment, Timing};
use crate::geometry::Point;
use crate::machine::MAX_UNITS_PER_SECOND;
use crate::plan::LAG;
use crate::sampling::{CurveSamples, LAST, PARAMETERS, max, min, traversal_time};
use crate::toolpath::Shape;

/// A stop waits until the lead of pressure advance is under 1/256 unit. From 0.05 mm, that takes
/// this many seconds.
const LEAD_SETTLING: f32 = 9.0 * LAG;

/// A point of a record's speed profile. The acceleration from one to the next is about constant.
#[derive(Clone, Copy)]
pub(super) struct Knot {
    /// The curve's parameter.
    pub u: f32,
    /// Along the record's own path, in mm/s.
    pub speed: f32,
    /// Since the knot before.
    pub seconds: f32,
}

/// A record that moves. Speeds are squared.
struct Speeds {
    start: f32,
    end: f32,
    set: f32,
    accel: f32,
    /// What its last ramp brakes for.
    falling_to: Limit,
}

/// Times the records of one part of a job, in order.
pub(super) struct Estimator<'a> {
    job: &'a Job,
    units: Units,
    first: usize,
    /// For each record of the part: whether its end ramp leads to a corner.
    cornered: Vec<bool>,
    /// Order 1, which has no ramps and no limit of curvature.
    instant: bool,
    /// The greatest speed of each motor, in mm/s.
    motor_speeds: Point,
    z_accel: f32,
    v2: f32,
    /// What the last slowing was for.
    rising_from: Limit,
    moving: bool,
    /// The pressure advance, in samples, and whether the last motion left the filament a lead.
    advance: u16,
    has_lead: bool,
    /// If it is `Some`, each record that moves adds its speed profile. Order 1 has none.
    pub knots: Option<Vec<Knot>>,
}

impl<'a> Estimator<'a> {
    /// With no `causes` every ramp counts as acceleration, which saves a pass.
    pub fn new(job: &'a Job, part: Range<usize>, walker: Walker, causes: bool) -> Self {
        let [x, y, z] = job.settings.axes.map(|axis| axis.limits);
        let per_degree = job.settings.kinematics.bed_turn().map_or(1.0, |turn| turn / 360.0);
        Self {
            job,
            units: job.units(),
            first: part.start,
            cornered: if causes { cornered(job, part, walker) } else { Vec::new() },
            instant: job.settings.order == 1,
            motor_speeds: Point::new(x.max_velocity, y.max_velocity * per_degree, z.max_velocity),
            z_accel: z.max_accel as f32,
            v2: 0.0,
            rising_from: Limit::Acceleration,
            moving: false,
            advance: walker.advance,
            has_lead: false,
            knots: None,
        }
    }

    pub fn time(&mut self, entry: &Entry) -> Timing {
        let mut timing = Timing::default();
        match entry.content {
            Content::Curve(segment) => return self.curve(&segment, entry.record),
            Content::Command(Command::Filament(filament, _)) => return self.filament(&filament),
            Content::Command(Command::Advance(samples)) => self.advance = samples,
            Content::Command(command) if command.needs_stop() => {
                self.v2 = 0.0;
                if std::mem::take(&mut self.moving) {
                    let lead = if self.has_lead { LEAD_SETTLING } else { 0.0 };
                    timing.add(Limit::Acceleration, self.job.settings.settling as f32 + lead, 0.0);
                }
                if let Command::Dwell(ticks) = command {
                    timing.add(Limit::Waits, (f64::from(ticks) * TICK) as f32, 0.0);
                }
            }
            _ => {}
        }
        timing
    }

    fn filament(&mut self, filament: &FilamentMove) -> Timing {
        let speeds = Speeds {
            start: limit_v2(filament.start_limit),
            end: limit_v2(filament.end_limit),
            set: (self.units.speed_mm(filament.speed) as f32).powi(2),
            accel: self.units.accel_mm(filament.accel) as f32,
            falling_to: Limit::Acceleration,
        };
        self.has_lead = false;
        let length = self.units.fine_mm(filament.length.abs().into()) as f32;
        self.straight(&speeds, length, Limit::Feed).all_at(Limit::Retracts)
    }

    fn curve(&mut self, segment: &Segment, record: usize) -> Timing {
        let (curve, limits, units) = (&segment.curve, &segment.limits, self.units);
        let speed = segment.own_speed(units) as f32;
        let cornered = self.cornered.get(record - self.first) == Some(&true);
        let speeds = Speeds {
            start: limit_v2(curve.start_limit),
            end: limit_v2(curve.end_limit),
            set: speed * speed,
            accel: units.accel_mm(limits.accel) as f32,
            falling_to: if cornered { Limit::Corners } else { Limit::Acceleration },
        };
        if speeds.accel == 0.0 {
            return Timing::default();
        }
        self.has_lead = self.advance > 0 && segment.flow().at(1.0) > 0.0;
        let (shape, melt_v2) = (Shape::of(curve), segment.melt_v2(units));
        let timing = if shape.is_line() && segment.flow().is_constant() {
            let limit = if melt_v2(0.0) < speeds.set { Limit::Flow } else { Limit::Feed };
            let speeds = Speeds { set: min(speeds.set, melt_v2(0.0)), ..speeds };
            self.straight(&speeds, segment.own_path().v.length() as f32, limit)
        } else {
            self.bent(&speeds, segment)
        };
        if segment.is_mapped() {
            return self.for_nozzle(timing, segment, speed.into());
        } else if shape.v.z | shape.a.z | shape.j.z == 0 {
            return timing;
        }
        let slope = |u: f64| segment.path.velocity(u).normalize_or_zero().z.abs() as f32;
        let slope = [0.0, 0.25, 0.5, 0.75, 1.0].map(slope).into_iter().fold(0.0, max);
        let steep = slope * speed > AT_LIMIT * self.motor_speeds.z as f32
            || slope * speeds.accel > AT_LIMIT * self.z_accel;
        if steep { timing.all_at(Limit::Z) } else { timing }
    }

    /// `speed` is the set speed along the motors' path.
    fn for_nozzle(&self, mut timing: Timing, segment: &Segment, speed: f64) -> Timing {
        timing.peak /= segment.mean_stretch() as f32;
        let (own, most) = (segment.own_path(), self.motor_speeds * f64::from(AT_LIMIT));
        let binds = |u: f64| (own.velocity(u).normalize_or_zero().abs() * speed).cmpgt(most).any();
        let is_at_top = speed > f64::from(AT_LIMIT) * MAX_UNITS_PER_SECOND * self.units.resolution;
        let is_bound = is_at_top || [0.0, 0.5, 1.0].into_iter().any(binds);
        if is_bound { timing.moved(Limit::Feed, Limit::Motors) } else { timing }
    }

    fn straight(&mut self, speeds: &Speeds, length: f32, cruising: Limit) -> Timing {
        let mut timing = Timing::default();
        self.moving = true;
        if self.instant {
            timing.add(cruising, length / speeds.set.sqrt(), speeds.set);
            return timing;
        }
        let gain = 2.0 * speeds.accel * length;
        let start = min(min(self.v2, speeds.start), min(speeds.set, speeds.end + gain));
        let end = min(min(speeds.end, speeds.set), start + gain);
        let peak = min(speeds.set, (start + end + gain) / 2.0);
        let ramp = |from: f32| (peak.sqrt() - from.sqrt()) / speeds.accel;
        let whole = traversal_time([start, end], [speeds.set; 2], speeds.accel, length);
        if peak >= speeds.set {
            timing.add(cruising, max(whole - ramp(start) - ramp(end), 0.0), peak);
        }
        timing.add(self.rising_from, ramp(start), if start < peak { peak } else { 0.0 });
        timing.add(speeds.falling_to, ramp(end), peak);
        if let Some(knots) = &mut self.knots {
            let knot = |u: f32, v2: f32, seconds| Knot { u, speed: v2.sqrt(), seconds };
            knots.extend([
                knot(0.0, start, 0.0),
                knot((peak - start) / gain, peak, ramp(start)),
                knot(1.0 - (peak - end) / gain, peak, max(whole - ramp(start) - ramp(end), 0.0)),
                knot(1.0, end, ramp(end)),
            ]);
        }
        self.leave(end, speeds);
        timing
    }

    fn bent(&mut self, speeds: &Speeds, segment: &Segment) -> Timing {
        let samples = CurveSamples::of(&Shape::of(&segment.curve), self.units.resolution as f32);
        let melt_v2 = PARAMETERS.map(segment.melt_v2(self.units));
        let turn = self.units.accel_mm(segment.limits.turn) as f32;
        let turning = samples.curvature_v2(if self.instant { 1e20 } else { turn }, speeds.set);
        let limits = std::array::from_fn(|sample| min(turning[sample], melt_v2[sample]));
        let braking =
            samples.chord_to_end.map(|distance| speeds.end + 2.0 * speeds.accel * distance);
        let mut v2s = limits;
        if !self.instant {
            v2s = std::array::from_fn(|sample| min(limits[sample], braking[sample]));
            samples.accelerate(&mut v2s, min(self.v2, speeds.start), speeds.accel);
        }
        let times = samples.times(&v2s, &limits, speeds.accel);
        if let Some(knots) = &mut self.knots {
            let knot =
                |i: usize| Knot { u: PARAMETERS[i], speed: v2s[i].sqrt(), seconds: times[i] };
            knots.extend((0..=LAST).map(knot));
        }
        let mut timing = Timing::default();
        let mut binding = |sample: usize| {
            if v2s[sample] < AT_LIMIT * limits[sample] {
                return if v2s[sample] >= braking[sample] {
                    speeds.falling_to
                } else {
                    self.rising_from
                };
            }
            self.rising_from = Limit::Acceleration;
            match limits[sample] {
                limit if limit >= speeds.set => Limit::Feed,
                limit if limit >= melt_v2[sample] => Limit::Flow,
                _ => Limit::Curvature,
            }
        };
        // Each sample takes half of the way to either neighbour.
        for sample in 0..=LAST {
            let seconds = (times[sample] + times.get(sample + 1).unwrap_or(&0.0)) / 2.0;
            timing.add(binding(sample), seconds, v2s[sample]);
        }
        self.moving = true;
        self.leave(v2s[LAST], speeds);
        timing
    }

    fn leave(&mut self, v2: f32, speeds: &Speeds) {
        self.v2 = v2;
        if v2 >= speeds.end {
            self.rising_from = speeds.falling_to;
        } else if v2 >= speeds.set {
            self.rising_from = Limit::Acceleration;
        }
    }
}

impl Job {
    /// Every record, in order, with an estimate of how the device runs it.
    pub fn timings(&self) -> impl Iterator<Item = (Entry, Timing)> {
        self.sections().0.into_iter().flat_map(move |(part, mut walker)| {
            let mut estimator = Estimator::new(self, part.clone(), walker, true);
            part.map(move |number| {
                let entry = walker.read(self, number);
                (entry, estimator.time(&entry))
            })
        })
    }
}
