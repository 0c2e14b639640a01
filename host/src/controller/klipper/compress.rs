//! Packs one motor's step times into runs, each of which is one `queue_step` command.
//!
//! The board makes step k of a run at `k * interval + k (k - 1) / 2 * add` ticks after the step before the
//! run. Divided by k, that is `interval + add * (k - 1) / 2`: a straight line, whose slope is `add`. Each
//! step has a window of time in which it may fall, so a run is a line that passes through a row of windows.
//! The slopes of such lines are tracked with the convex hulls of the windows' two ends, in constant time a
//! step on average. The run grows for as long as a line with a whole slope and intercept is found.

use std::collections::VecDeque;

/// The most seconds between a step and its ideal time. More would save link bytes, and blur the path.
const TOLERANCE: f64 = 24e-6;
/// A step moves towards its neighbour by at most the gap over this. Less would save link bytes in fast
/// moves, and let the speed jump where two runs meet.
const GAP_PARTS: u64 = 3;
/// The board compares times by their signed 32-bit difference, so the gaps within a run stay below this.
const LONGEST_GAP: u64 = 1 << 31;
/// Ticks by which each window is widened. No further whole line gets in, and rounding loses none.
const SLACK: f64 = 0.25;
/// How many values of `add` are tried in the search for a whole line. More would rarely lengthen a run.
const ADDS_TRIED: i64 = 7;

/// Steps in one direction, with an interval that changes evenly.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Run {
    pub forward: bool,
    /// Ticks from the step before to the first step, modulo 2^32.
    pub interval: u32,
    pub count: u16,
    /// Ticks by which the interval grows with each step.
    pub add: i16,
    /// The clock at which the board makes the first step.
    pub first: u64,
    /// The clock at which the board makes the last step.
    pub last: u64,
}

/// A step that is in no run yet. It may fall at any clock from `earliest` to `latest`.
#[derive(Clone, Copy)]
struct Step {
    ideal: u64,
    /// The ideal clock, or later if the step before is too close.
    due: u64,
    earliest: u64,
    latest: u64,
    forward: bool,
}

/// Takes the ideal times of one motor's steps, and gives runs.
pub(super) struct Compressor {
    tolerance: u64,
    least_gap: u64,
    /// The clock from which the next run's interval counts.
    origin: u64,
    /// When the newest step is due.
    newest: u64,
    pending: VecDeque<Step>,
    lines: Lines,
}

impl Compressor {
    /// For a board of `frequency` ticks a second, with at least `least_gap` ticks between two steps.
    pub fn new(frequency: f64, least_gap: u32) -> Self {
        Self {
            tolerance: (frequency * TOLERANCE) as u64,
            least_gap: least_gap.max(1).into(),
            origin: 0,
            newest: 0,
            pending: VecDeque::new(),
            lines: Lines::default(),
        }
    }

    /// Drops what is pending. The next interval counts from `origin`, as if a step were made there.
    pub fn reset(&mut self, origin: u64) {
        self.pending.clear();
        self.origin = origin;
        self.newest = origin;
    }

    /// Adds a step whose ideal time is `clock`.
    pub fn push(&mut self, clock: u64, forward: bool) {
        let due = clock.max(self.newest + self.least_gap);
        let gap = due - self.newest;
        let play = self.tolerance.min(gap / GAP_PARTS);
        // A step may be late only once it is known that this leaves room for the next.
        if let Some(before) = self.pending.back_mut() {
            let latest =
                (before.due + play).min(before.ideal + self.tolerance).min(due - self.least_gap);
            before.latest = latest.max(before.due);
        }
        self.pending.push_back(Step {
            ideal: clock,
            due,
            earliest: due - play,
            latest: due,
            forward,
        });
        self.newest = due;
    }

    /// The ideal time of the first pending step.
    pub fn earliest(&self) -> Option<u64> {
        self.pending.front().map(|step| step.ideal)
    }

    /// Takes the longest good run that starts at the first pending step.
    pub fn take(&mut self) -> Option<Run> {
        let forward = self.pending.front()?.forward;
        let (count, line) = self.longest();
        let run = Run {
            forward,
            interval: line.interval as u32,
            count: count as u16,
            add: line.add as i16,
            first: self.origin + line.interval as u64,
            last: self.origin + line.time(count) as u64,
        };
        self.pending.drain(..count as usize);
        self.origin = run.last;
        Some(run)
    }

    /// The count and the line of the longest run. At least one step is pending.
    fn longest(&mut self) -> (i64, Line) {
        let since = |clock: u64| clock as i64 - self.origin as i64;
        let least_gap = self.least_gap as i64;
        let mut before = self.pending[0];
        let mut best = (1, Line { interval: since(before.due), add: 0 });
        if before.latest - self.origin >= LONGEST_GAP {
            return best;
        }
        self.lines.start(since(before.earliest), since(before.latest));
        for (k, &step) in (2..=i64::from(u16::MAX)).zip(self.pending.range(1..)) {
            if step.forward != before.forward || step.latest - before.earliest >= LONGEST_GAP {
                break;
            }
            let (earliest, latest) = (since(step.earliest), since(step.latest));
            self.lines.pass_through(k, earliest, latest);
            let fits = |line: &Line| {
                (earliest..=latest).contains(&line.time(k)) && line.gap(k) >= least_gap
            };
            match Some(best.1).filter(fits).or_else(|| self.lines.whole(k, least_gap).filter(fits))
            {
                Some(line) => best = (k, line),
                None => break,
            }
            before = step;
        }
        best
    }
}

/// The timing of a run, in ticks.
#[derive(Clone, Copy)]
struct Line {
    interval: i64,
    add: i64,
}

impl Line {
    /// From the origin to step `k`, which counts from 1.
    fn time(self, k: i64) -> i64 {
        k * self.interval + k * (k - 1) / 2 * self.add
    }

    /// From the step before to step `k`.
    fn gap(self, k: i64) -> i64 {
        self.interval + (k - 1) * self.add
    }
}

/// The lines that pass through all windows so far.
#[derive(Default)]
struct Lines {
    /// The windows' early ends, which a line passes over.
    early: Hull,
    /// Their late ends, upside down.
    late: Hull,
    /// The least and the greatest slope.
    adds: [f64; 2],
}

impl Lines {
    /// Starts again, with the window of the first step.
    fn start(&mut self, earliest: i64, latest: i64) {
        let [early, late] = Self::ends(1, earliest, latest);
        self.early.start(early);
        self.late.start(late);
        self.adds = [i16::MIN.into(), i16::MAX.into()];
    }

    /// Keeps the lines that pass through the window of step `k`.
    fn pass_through(&mut self, k: i64, earliest: i64, latest: i64) {
        let [early, late] = Self::ends(k, earliest, latest);
        let least = -self.late.tangent([early[0], -early[1]]);
        let most = self.early.tangent([late[0], -late[1]]);
        self.adds = [self.adds[0].max(least), self.adds[1].min(most)];
        self.early.push(early);
        self.late.push(late);
    }

    /// The window of step `k`, as a point of each hull.
    fn ends(k: i64, earliest: i64, latest: i64) -> [[f64; 2]; 2] {
        [earliest, -latest].map(|ticks| [(k - 1) as f64 / 2.0, (ticks as f64 - SLACK) / k as f64])
    }

    /// A whole line for `count` steps that are `least_gap` apart or more. It is near the middle, where it
    /// is likeliest to suit later steps too.
    fn whole(&self, count: i64, least_gap: i64) -> Option<Line> {
        let adds = self.adds[0].ceil() as i64..=self.adds[1].floor() as i64;
        let middle = (adds.start() + adds.end()).div_euclid(2);
        let outwards =
            (0..ADDS_TRIED).map(|turn| if turn % 2 == 0 { -turn / 2 } else { turn / 2 + 1 });
        outwards.map(|away| middle + away).filter(|add| adds.contains(add)).find_map(|add| {
            let least = self.early.intercept(add as f64).ceil() as i64;
            let least = least.max(least_gap).max(least_gap - (count - 1) * add);
            let most = (-self.late.intercept(-add as f64)).floor() as i64;
            (least <= most).then_some(Line { interval: (least + most) / 2, add })
        })
    }
}

/// The upper convex hull of points that come from left to right.
#[derive(Default)]
struct Hull {
    corners: Vec<[f64; 2]>,
    /// The corners before this one touch only lines that are too steep.
    first: usize,
}

impl Hull {
    fn start(&mut self, point: [f64; 2]) {
        self.corners.clear();
        self.corners.push(point);
        self.first = 0;
    }

    fn push(&mut self, point: [f64; 2]) {
        while let [.., before, last] = self.corners[self.first..]
            && !is_over(last, before, point)
        {
            self.corners.pop();
        }
        self.corners.push(point);
    }

    /// The slope of the steepest line that passes over the hull and through a point to its right.
    fn tangent(&mut self, point: [f64; 2]) -> f64 {
        while let [first, next, ..] = self.corners[self.first..]
            && is_over(next, first, point)
        {
            self.first += 1;
        }
        let [x, y] = self.corners[self.first];
        (point[1] - y) / (point[0] - x)
    }

    /// The least intercept of a line with this slope that passes over the hull.
    fn intercept(&self, slope: f64) -> f64 {
        self.corners[self.first..].iter().map(|[x, y]| y - slope * x).fold(f64::MIN, f64::max)
    }
}

/// Whether `point` is over the line from `left` to `right`.
fn is_over(point: [f64; 2], left: [f64; 2], right: [f64; 2]) -> bool {
    (point[1] - left[1]) * (right[0] - left[0]) > (right[1] - left[1]) * (point[0] - left[0])
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_pcg::Pcg64;

    use super::*;

    /// Compresses `steps` with `look_ahead` ticks in hand, and plays the runs as a board does.
    /// Gives the runs and the clock of each step.
    fn replay(
        frequency: f64,
        least_gap: u32,
        look_ahead: u64,
        steps: &[(u64, bool)],
    ) -> (Vec<Run>, Vec<u64>) {
        let mut compressor = Compressor::new(frequency, least_gap);
        let mut runs = Vec::new();
        for &(clock, forward) in steps {
            compressor.push(clock, forward);
            while compressor.earliest().is_some_and(|earliest| clock - earliest >= look_ahead) {
                runs.extend(compressor.take());
            }
        }
        runs.extend(std::iter::from_fn(|| compressor.take()));

        let (mut clock, mut made) = (0, Vec::new());
        for run in &runs {
            let turns = (run.first - clock) >> 32;
            assert!(run.count == 1 || run.count > 1 && run.first - clock < 1 << 31, "{run:?}");
            clock += turns << 32;
            assert_eq!(clock + u64::from(run.interval), run.first);
            let mut interval = run.interval;
            for _ in 0..run.count {
                assert!(run.count == 1 || interval < 1 << 31, "{run:?}");
                clock += u64::from(interval);
                interval = interval.wrapping_add_signed(run.add.into());
                assert_eq!(run.forward, steps[made.len()].1);
                made.push(clock);
            }
            assert_eq!(clock, run.last);
        }
        assert_eq!(made.len(), steps.len());
        (runs, made)
    }

    /// Stretches of smooth, rough and crowded steps, with reversals and rests between them.
    fn random_steps(random: &mut Pcg64, frequency: f64) -> Vec<(u64, bool)> {
        let (mut seconds, mut forward, mut steps) = (1.0, true, Vec::new());
        for _ in 0..12 {
            forward ^= random.random_bool(0.4);
            if random.random_bool(0.2) {
                seconds += 10f64.powf(random.random_range(-2.0..3.0));
            }
            let gap = 10f64.powf(random.random_range(-6.0..-1.5));
            let swing = random.random_range(0.0..1.0) * f64::from(random.random_bool(0.8));
            let noise = random.random_range(0.0..1.0) * f64::from(random.random_bool(0.3));
            let period = random.random_range(3.0..300.0);
            for k in 0..random.random_range(1..400) {
                let smooth = 1.0 + swing * (f64::from(k) / period).sin();
                seconds += gap * smooth * (1.0 + noise * random.random_range(-1.0..1.0));
                steps.push(((seconds * frequency) as u64, forward));
            }
        }
        steps
    }

    #[test]
    fn every_step_is_made_near_its_time_and_clear_of_its_neighbours() {
        for seed in 0..300 {
            let mut random = Pcg64::seed_from_u64(seed);
            let frequency = [12e6, 16e6, 50e6, 72e6, 180e6, 550e6][seed as usize % 6];
            let least_gap = (frequency * random.random_range(0.5e-6..10e-6)) as u32;
            let look_ahead = (frequency * [0.0, 0.002, 0.1, 1e6][random.random_range(0..4)]) as u64;
            let steps = random_steps(&mut random, frequency);
            let (_, made) = replay(frequency, least_gap, look_ahead, &steps);

            let (least_gap, tolerance) = (u64::from(least_gap), (frequency * 24e-6) as u64);
            assert!(made.windows(2).all(|pair| pair[1] >= pair[0] + least_gap), "seed {seed}");
            let mut soonest = 0;
            for (k, (&(ideal, _), &made)) in steps.iter().zip(&made).enumerate() {
                soonest = ideal.max(soonest + least_gap);
                let before = k.checked_sub(1).map_or(u64::MAX, |k| ideal - steps[k].0);
                let after = steps.get(k + 1).map_or(u64::MAX, |next| next.0 - ideal);
                assert!(
                    made + tolerance.min(before.max(least_gap) / 2) >= ideal,
                    "seed {seed}: step {k} is early"
                );
                assert!(
                    made <= soonest.max(ideal + tolerance).min(soonest + after / 2),
                    "seed {seed}: step {k} is late"
                );
            }
        }
    }

    #[test]
    fn an_evenly_changing_interval_takes_one_run() {
        let steps: Vec<_> = (1..=900).map(|k| (k * 5000 - k * (k - 1) / 2 * 3, true)).collect();
        let (runs, _) = replay(16e6, 64, u64::MAX, &steps);
        assert_eq!(runs.iter().map(|run| (run.count, run.add)).collect::<Vec<_>>(), [(900, -3)]);
    }

    #[test]
    fn a_run_ends_when_its_count_is_full() {
        let steps: Vec<_> = (1..=70_000).map(|k| (k * 1000, false)).collect();
        let (runs, _) = replay(72e6, 64, u64::MAX, &steps);
        assert_eq!(runs.iter().map(|run| run.count).collect::<Vec<_>>(), [65_535, 4465]);
    }

    #[test]
    fn a_ramp_from_rest_takes_few_runs() {
        // 3000 mm/s² up to 150 mm/s, at 80 steps a millimetre.
        let time = |k: u32| (2.0 * (f64::from(k) - 0.5) / 80.0 / 3000.0).sqrt();
        let steps: Vec<_> = (1..=300).map(|k| ((time(k) * 16e6) as u64, true)).collect();
        let (runs, _) = replay(16e6, 64, u64::MAX, &steps);
        assert!(runs.len() <= 10, "{runs:?}");
    }

    #[test]
    fn a_reset_drops_the_pending_steps_and_moves_the_origin() {
        let mut compressor = Compressor::new(16e6, 64);
        compressor.push(9_000_000, true);
        compressor.reset(5000);
        assert_eq!(compressor.earliest(), None);
        compressor.push(7000, false);
        let run = Run { forward: false, interval: 2000, count: 1, add: 0, first: 7000, last: 7000 };
        assert_eq!([compressor.take(), compressor.take()], [Some(run), None]);
    }
}
