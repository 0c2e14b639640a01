//! Chooses the nominal speed and accelerations along the motors' path of one piece.
//!
//! The device measures speed along the record's own path, which here is the motors'. The *stretch*
//! is that speed divided by the nozzle's, and it varies along a piece. So the limits of the nozzle
//! and of each motor are converted to the motors' path at 16 samples, and the least is taken. The
//! nozzle may exceed its feed by `MAX_OVERSPEED`; every limit of the machine holds at the samples.

use cbml_runtime::units::TICK;

use super::{INSET, Motors};
use crate::geometry::{Cubic, Point};
use crate::plan::limits::{
    MAX_OVERRIDE_FACTOR, MIN_KEPT_ACCEL, NEW_ACCEL_FRACTION, NominalLimits, keep,
};
use crate::sampling::{PARAMETERS, SAMPLES};

/// One speed serves a whole piece, so the nozzle may be this fraction faster than its feed. Less
/// would take shorter pieces.
const MAX_OVERSPEED: f64 = 0.02;
/// A piece is halved if a single speed loses both this many seconds and this fraction of its time.
/// Lower values give a faster print and more records.
const MIN_HALVING_GAIN: (f64, f64) = (3e-4, 0.003);
/// New limits take a command record, so the previous speed is kept if it is at least this fraction
/// of the best.
const MIN_KEPT_SPEED: f64 = 0.99;
/// The fraction of a motor's acceleration that curvature may use, and of the nozzle's that a change
/// of the stretch may use. The rest is for speeding up, so more gives faster bends and slower
/// ramps.
const CURVATURE_FRACTION: f64 = 0.6;
/// The device slows by the curvature of the motors' path. Where that is under this fraction of the
/// nozzle's curvature, it would see too little, so the piece's nominal speed is lowered instead.
const MIN_CURVATURE_RATIO: f64 = 0.25;
/// At the speed that an acceleration gives in this many seconds, even a reversal is within it.
const HALF_TICK: f64 = TICK / 2.0;

pub(super) struct NominalPlanner<'a> {
    pub motors: &'a Motors,
    /// That of the last block.
    pub last: Option<NominalLimits>,
}

/// One sample of a piece. Lengths and speeds are along the motors' path.
struct Sample {
    /// The length of path that this sample stands for.
    length: f64,
    stretch: f64,
    /// The size of each motor's part of the tangent, and of the curvature.
    tangent: Point,
    curvature: Point,
    /// The nozzle's acceleration along its path at a steady speed of the motors, over the square of
    /// that speed.
    stretch_accel: f64,
    /// What the greatest speeds allow, and what the accelerations across the paths do.
    by_speed: f64,
    by_curvature: f64,
}

impl NominalPlanner<'_> {
    /// For the motors' path `own` under the nozzle's `path`; and whether halving would gain little.
    pub fn curve(&self, path: &Cubic, own: &Cubic, asked: &NominalLimits) -> (NominalLimits, bool) {
        let stretches = PARAMETERS.map(|u| self.motors.stretch(path, u.into()));
        let samples: [Sample; SAMPLES] = std::array::from_fn(|index| {
            let (u, stretch) =
                (f64::from(PARAMETERS[index]).clamp(INSET, 1.0 - INSET), stretches[index]);
            let (before, after) = (index.saturating_sub(1), (index + 1).min(SAMPLES - 1));
            let delta = own.velocity(u) * f64::from(PARAMETERS[after] - PARAMETERS[before]) / 2.0;
            let change = (stretches[after].recip() - stretches[before].recip()).abs();
            let stretch_accel = change / (2.0 * delta.length()).max(1e-9);
            let turning =
                stretch * (f64::from(asked.lateral_accel) / curvature_of(path, u).length()).sqrt();
            let by_stretch = (CURVATURE_FRACTION * f64::from(asked.accel) / stretch_accel).sqrt();
            let floor = stretch * f64::from(asked.lateral_accel.min(asked.accel)) * HALF_TICK;
            let by_nozzle = turning.min(by_stretch).max(floor);
            Sample { stretch_accel, ..self.sample(delta, curvature_of(own, u), stretch, by_nozzle) }
        });
        let nominal = self.nominal(&samples, asked);
        let seconds = |speed: &dyn Fn(&Sample) -> f64| -> f64 {
            samples.iter().map(|sample| sample.length / speed(sample)).sum()
        };
        let best = seconds(&|at| {
            (f64::from(asked.speed) * at.stretch).min(at.by_speed).min(at.by_curvature)
        });
        let taken = seconds(&|at| at.speed(nominal.speed.into(), nominal.lateral_accel.into()));
        let is_close = taken - best <= MIN_HALVING_GAIN.0.max(MIN_HALVING_GAIN.1 * best);
        (self.kept(nominal, &samples), is_close)
    }

    /// For a straight `delta` of the motors, on which the nozzle goes `length`.
    pub fn line(&self, delta: Point, length: f64, asked: &NominalLimits) -> NominalLimits {
        let stretch = delta.length() / length.max(1e-9);
        let samples = [self.sample(delta, Point::ZERO, stretch, f64::INFINITY)];
        self.kept(self.nominal(&samples, asked), &samples)
    }

    fn sample(&self, delta: Point, curvature: Point, stretch: f64, by_nozzle: f64) -> Sample {
        let Motors { speeds, accels, nozzle, path, .. } = self.motors;
        let (tangent, curvature) = (delta.normalize_or_zero().abs(), curvature.abs());
        let by_paths = (f64::from(nozzle.speed) * stretch).min(path.speed.into());
        let by_motors =
            (CURVATURE_FRACTION * accels / curvature).map(f64::sqrt).max(accels * HALF_TICK);
        Sample {
            length: delta.length(),
            stretch,
            tangent,
            curvature,
            stretch_accel: 0.0,
            by_speed: (speeds / tangent).min_element().min(by_paths),
            by_curvature: by_motors.min_element().min(by_nozzle),
        }
    }

    /// The highest nominal limits that keep every limit of the machine at every sample.
    fn nominal(&self, samples: &[Sample], asked: &NominalLimits) -> NominalLimits {
        let length: f64 = samples.iter().map(|at| at.length).sum();
        let mean = length / samples.iter().map(|at| at.length / at.stretch).sum::<f64>();
        let stretch = least(samples, |at| at.stretch);
        let set = f64::from(asked.speed) * mean.min((1.0 + MAX_OVERSPEED) * stretch);
        let raised = f64::from(MAX_OVERRIDE_FACTOR) * set;

        let most = f64::from(self.motors.path.accel);
        let least_turn = MIN_CURVATURE_RATIO * f64::from(asked.lateral_accel) * stretch;
        let lateral_accel = least(samples, |at| match at.by_curvature < raised {
            true => (at.by_curvature * at.by_curvature * at.curvature.length())
                .max(least_turn)
                .min(most),
            false => most,
        });
        let ceiling = least(samples, |at| {
            match at.speed(f64::INFINITY, lateral_accel) > 1.001 * at.by_curvature {
                true => at.by_speed.min(at.by_curvature),
                false => at.by_speed,
            }
        });
        let capped = asked.capped || ceiling < raised;
        let fastest = if capped { set.min(ceiling) } else { raised };
        let accel = least(samples, |at| {
            let v2 = at.speed(fastest, lateral_accel).powi(2);
            let (whole, accels) = (f64::from(asked.accel), self.motors.accels);
            // At the lowest speeds, curvature may seem to need more than its fraction.
            let for_nozzle = whole - (at.stretch_accel * v2).min(CURVATURE_FRACTION * whole);
            let for_motors = accels - (at.curvature * v2).min(CURVATURE_FRACTION * accels);
            (for_motors / at.tangent).min_element().min(for_nozzle * at.stretch)
        });
        let [speed, accel, lateral_accel] =
            [set.min(ceiling), accel.min(most), lateral_accel].map(|it| it as f32);
        NominalLimits {
            speed,
            accel,
            lateral_accel,
            capped,
            accel_fraction: 1.0,
            corner_accel: accel,
        }
    }

    /// The same, with those values of the last block that are as safe and nearly as good.
    fn kept(&self, best: NominalLimits, samples: &[Sample]) -> NominalLimits {
        let last = self.last.unwrap_or(NominalLimits::fixed(0.0, 0.0));
        // A limit of turning that never binds is as good as any.
        let fastest = f64::from(best.fastest());
        let needed = -least(samples, |at| -at.curvature.length()) * fastest * fastest;
        let least_lateral = (needed / f64::from(best.lateral_accel)).clamp(0.01, MIN_KEPT_ACCEL);
        NominalLimits {
            speed: keep(best.speed, last.speed, MIN_KEPT_SPEED, 1.0),
            accel: keep(best.accel, last.accel, MIN_KEPT_ACCEL, NEW_ACCEL_FRACTION),
            lateral_accel: keep(
                best.lateral_accel,
                last.lateral_accel,
                least_lateral,
                NEW_ACCEL_FRACTION,
            ),
            ..best
        }
    }
}

impl Sample {
    /// What the device makes of a set speed here, with this acceleration across the path.
    fn speed(&self, set: f64, lateral_accel: f64) -> f64 {
        set.min((lateral_accel / self.curvature.length()).sqrt())
    }
}

fn least(samples: &[Sample], value: impl Fn(&Sample) -> f64) -> f64 {
    samples.iter().map(value).fold(f64::INFINITY, f64::min)
}

/// It points to the middle of the bend, and is 0 where the curve is at rest.
fn curvature_of(curve: &Cubic, u: f64) -> Point {
    let velocity = curve.velocity(u);
    velocity.try_normalize().map_or(Point::ZERO, |tangent| {
        curve.acceleration(u).reject_from_normalized(tangent) / velocity.length_squared()
    })
}
