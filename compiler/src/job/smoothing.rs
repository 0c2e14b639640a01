//! Finds where the smoothing of orders 3 and 4 pulls a bead inward.
//!
//! Smoothing puts the nozzle at the mean of its planned positions over one resonance period `T`. In
//! a bend with the acceleration `a` across it, that mean lies inside by `a T^2 / 24`, and by twice
//! that at order 4. A corner, or a bend that is shorter than the period, has no such formula. So
//! the nozzle's position is sampled in time from the estimate's speed profile, and the mean is taken
//! as the device takes it. The *pull* is the part of its offset that lies across the motion.
//!
//! Only a period that is all bead counts, since nobody sees the path of a travel.

use std::collections::VecDeque;
use std::f64::consts::SQRT_2;
use std::ops::Range;

use rayon::prelude::*;

use super::timing::{Estimator, Knot};
use super::walk::Walker;
use super::{Content, Job, codes};
use crate::diagnostic::{Diagnostic, FileId, Sources};
use crate::geometry::Point;
use crate::machine::Machine;

/// A pull of more than this many mm gets a warning: about a quarter of a bead's width.
const MAX_PULL: f64 = 0.1;
/// The pull is known to about this many mm, so it must be over the limit by as much.
const PULL_ERROR: f64 = 0.005;
/// The samples in the longest period. It is odd, so that one is in the middle. More would find the
/// tip of a corner more closely, and take longer.
const PERIOD_SAMPLES: usize = 13;

/// The device's averages, as one weighted mean of samples.
struct Average {
    /// The time between samples, in s.
    step: f64,
    /// Of each axis.
    weights: Vec<Point>,
}

impl Average {
    fn of(machine: &Machine) -> Self {
        let periods = machine.each_axis(|axis| axis.resonance.recip());
        let step = periods.max_element() / PERIOD_SAMPLES as f64;
        // A sample weighs as much of its own step as lies within the period.
        let weight = |index: usize| {
            let from_middle = index.abs_diff(PERIOD_SAMPLES / 2) as f64;
            let half = periods / (2.0 * step);
            let inside = half.min(Point::splat(from_middle + 0.5))
                - (-half).max(Point::splat(from_middle - 0.5));
            inside.max(Point::ZERO) / (2.0 * half)
        };
        let mut weights = vec![Point::ONE];
        for _ in 2..machine.motion.order {
            let mut wider = vec![Point::ZERO; weights.len() + PERIOD_SAMPLES - 1];
            for (start, &old) in weights.iter().enumerate() {
                (0..PERIOD_SAMPLES).for_each(|index| wider[start + index] += old * weight(index));
            }
            weights = wider;
        }
        Self { step, weights }
    }

    /// The pull at the middle one of as many samples as there are weights.
    fn pull(&self, samples: &VecDeque<(Point, usize)>) -> f64 {
        let mean: Point = samples.iter().zip(&self.weights).map(|((at, _), w)| at * w).sum();
        let [first, middle, last] = [0, 1, 2].map(|half| samples[half * (samples.len() / 2)].0);
        (mean - middle).reject_from_normalized((last - first).normalize_or_zero()).length()
    }
}

impl Machine {
    /// The pull in a long bend, in mm for each mm/s^2 across it.
    fn pull_per_accel(&self) -> f64 {
        f64::from(self.motion.order.saturating_sub(2)) * self.longest_period().powi(2) / 24.0
    }

    fn longest_period(&self) -> f64 {
        self.each_axis(|axis| axis.resonance.recip()).max_element()
    }

    /// Whether any job could get the warning of [`Job::smoothing_warning`].
    pub fn smoothing_may_pull(&self) -> bool {
        // A shallow corner makes the velocity jump by under twice the square corner's speed.
        let by_corner = 2.0 * self.motion.square_corner_velocity * self.longest_period() / 6.0;
        let by_bend = SQRT_2 * self.motion.max_accel * self.pull_per_accel();
        self.motion.order > 2 && by_bend + by_corner > MAX_PULL + PULL_ERROR
    }
}

impl Job {
    /// The greatest pull in mm, and its record. The job must have been built for this machine.
    pub fn smoothing_pull(&self, machine: &Machine) -> (f64, usize) {
        let average = Average::of(machine);
        let parts = self.sections().0.into_par_iter();
        let pulls: Vec<_> = parts.map(|(part, walker)| self.pull(part, walker, &average)).collect();
        pulls.into_iter().fold((0.0, 0), greater)
    }

    fn pull(&self, part: Range<usize>, mut walker: Walker, average: &Average) -> (f64, usize) {
        let mut estimator = Estimator::new(self, part.clone(), walker, false);
        // `next` is the time from the current knot to the next sample.
        let (mut samples, mut next, mut worst) = (VecDeque::new(), 0.0, (0.0, 0));
        let margin = average.weights.len() as f64 * average.step;
        for entry in part.map(|number| walker.read(self, number)) {
            estimator.knots.get_or_insert_default().clear();
            let takes_time = estimator.time(&entry).seconds() > 0.0;
            let path = match entry.content {
                Content::Curve(segment) if segment.prints() => segment.path,
                _ => {
                    if takes_time {
                        samples.clear();
                    }
                    continue;
                }
            };
            for pair in estimator.knots.iter().flat_map(|knots| knots.windows(2)) {
                let seconds = f64::from(pair[1].seconds);
                while next < seconds {
                    let u = parameter(pair[0], pair[1], (next / seconds) as f32);
                    samples.push_back((path.at(u.into()), entry.record));
                    if samples.len() == average.weights.len() {
                        let record = samples[samples.len() / 2].1;
                        worst = greater(worst, (average.pull(&samples), record));
                        samples.pop_front();
                    }
                    next += average.step;
                    // Between two knots the pull hardly changes, so a slow bead's middle is left out.
                    if next > margin && next < seconds - 2.0 * margin {
                        next = seconds - margin;
                        samples.clear();
                    }
                }
                next -= seconds;
            }
        }
        worst
    }

    /// A warning if smoothing pulls a bead too far inward. `main` is the text that the job was built
    /// from, for this machine.
    pub fn smoothing_warning(
        &self,
        machine: &Machine,
        sources: &Sources,
        main: FileId,
    ) -> Option<Diagnostic> {
        let (pull, record) = machine.smoothing_may_pull().then(|| self.smoothing_pull(machine))?;
        if pull <= MAX_PULL + PULL_ERROR {
            return None;
        }
        let span = self.span(record, sources, main).unwrap_or_else(|| sources.line_span(main, 1));
        let (order, period) = (machine.motion.order, 1000.0 * machine.longest_period());
        let accel = (MAX_PULL / machine.pull_per_accel()).min(machine.motion.max_accel);
        let message = format!("smoothing pulls the path {pull:.2} mm inward");
        let warning = Diagnostic::new(codes::PULLED_INWARD, span, message)
            .label("the pull is greatest here")
            .note(format!(
                "order {order} averages the motion over {period:.0} ms, which cuts fast bends and corners"
            ))
            .help(format!(
                "print more slowly, keep the acceleration under {accel:.0} mm/s^2, or set `order = {}`",
                order - 1
            ));
        Some(warning)
    }
}

/// The first of two, unless the second has the greater pull.
fn greater(first: (f64, usize), second: (f64, usize)) -> (f64, usize) {
    if second.0 > first.0 { second } else { first }
}

/// The curve's parameter after a fraction of the time between two knots.
fn parameter(from: Knot, to: Knot, time: f32) -> f32 {
    let mean_speed = from.speed + (to.speed - from.speed) * time / 2.0;
    from.u + (to.u - from.u) * time * mean_speed / ((from.speed + to.speed) / 2.0 + 1e-9)
}
