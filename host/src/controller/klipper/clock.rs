//! Tells what the board's clock reads now, from the host's own.
//!
//! The board reads its clock some time between a query and its response. So each reading bounds the
//! estimate from both sides, and the estimate moves only as far as it must to lie within them. A
//! slow or repeated frame only widens the bounds, and cannot mislead. The rate comes from two
//! readings that are far enough apart for their round trips not to matter.

use std::time::Duration;

use super::dictionary::Response;
use super::link::{Link, Ticket, Timing};
use crate::controller::Wire;
use crate::error::Outcome;

/// The time between two readings.
const PERIOD: Duration = Duration::from_millis(500);
/// The rate is measured once it can be known to within this fraction. A finer one takes longer.
const RATE_PRECISION: f64 = 1e-4;
/// No oscillator is further than this fraction from its nominal rate.
const MAX_DRIFT: f64 = 0.02;
/// What the rate's error can add to that of the estimate between two readings, in s.
const SLACK: f64 = 0.01;
/// The count of the board's 32 bits.
const WRAP: f64 = (1_u64 << 32) as f64;

/// A reading in 64 bits, and the host's times in s between which it was taken.
#[derive(Clone, Copy)]
struct Reading {
    ticks: f64,
    between: [f64; 2],
}

/// Clocks here have 64 bits, of which the board has the low 32.
pub(super) struct Clock {
    /// The nominal ticks in a second, by which steps are timed.
    pub frequency: f64,
    /// The ticks in one of the host's seconds, and the estimate at the host's time 0.
    rate: f64,
    offset: f64,
    /// The earlier of the two readings for the rate.
    base: Reading,
    /// The shortest round trip so far, in s. The estimate is out by no more.
    quickest: f64,
    /// The last estimate, which no later one may be under.
    latest: u64,
    /// The last query, and when it was queued.
    asked: (Ticket, Duration),
}

impl Clock {
    /// Takes the first readings.
    pub fn start(link: &mut Link<impl Wire>) -> Outcome<Self> {
        let frequency = link.dictionary.number_within("CLOCK_FREQ", [1e6, 7e8])?;
        let mut read = || -> Outcome<_> {
            let asked = link.wire.now();
            let low = link.query(("get_clock", []), "clock", |it| it.integer("clock"))?;
            Ok((low as u32, [asked, link.wire.now()].map(|time| time.as_secs_f64())))
        };
        let (low, between) = read()?;
        let mut clock = Self::new(frequency, low, between);
        for _ in 0..4 {
            let (low, between) = read()?;
            clock.correct(low, between);
        }
        Ok(clock)
    }

    fn new(frequency: f64, low: u32, between: [f64; 2]) -> Self {
        // One wrap is added, so that times a little before the first reading are positive.
        let base = Reading { ticks: WRAP + f64::from(low), between };
        let (offset, asked) = (base.ticks - frequency * between[0], Default::default());
        let quickest = between[1] - between[0];
        Self { frequency, rate: frequency, offset, base, quickest, latest: 0, asked }
    }

    /// Brings [`Clock::now`] up to this time of the host's.
    pub fn update(&mut self, time: Duration) {
        self.latest = self.latest.max(self.estimate(time.as_secs_f64()) as u64);
    }

    /// The board's clock as of the last update. It never goes back.
    pub fn now(&self) -> u64 {
        self.latest
    }

    /// A clock that the board has surely passed.
    pub fn surely_past(&self) -> u64 {
        self.latest.saturating_sub(self.ticks(self.quickest + SLACK))
    }

    pub fn ticks(&self, seconds: f64) -> u64 {
        (seconds * self.frequency).round() as u64
    }

    /// The clock with these low bits that is nearest to the last estimate.
    pub fn widen(&self, low: u32) -> u64 {
        self.latest.wrapping_add_signed(low.wrapping_sub(self.latest as u32).cast_signed().into())
    }

    /// Asks for a reading, if one is due.
    pub fn ask(&mut self, link: &mut Link<impl Wire>) -> Outcome {
        let now = link.wire.now();
        if now >= self.asked.1 + PERIOD && link.has_taken(self.asked.0) {
            self.asked = (link.send(Timing::Any, "get_clock", [])?, now);
        }
        Ok(())
    }

    pub fn take(&mut self, response: &Response, after: Ticket, now: Duration) {
        if let Some(low) = response.integer("clock").filter(|_| after >= self.asked.0) {
            self.correct(low as u32, [self.asked.1, now].map(|time| time.as_secs_f64()));
        }
    }

    fn estimate(&self, seconds: f64) -> f64 {
        self.offset + self.rate * seconds
    }

    fn correct(&mut self, low: u32, between: [f64; 2]) {
        let [earliest, latest] = between.map(|seconds| self.estimate(seconds));
        // A computer's clock may stand while it sleeps, so a reading that is far off lies ahead.
        let floor = earliest - 0.5 * self.frequency;
        let ticks = floor + (f64::from(low) - floor).rem_euclid(WRAP);
        self.offset += ticks - ticks.clamp(earliest, latest);

        let (base, middle) = (self.base, |[from, to]: [f64; 2]| (from + to) / 2.0);
        let [span, base_span] = [between, base.between].map(|[from, to]| to - from);
        self.quickest = self.quickest.min(span);
        let baseline = middle(between) - middle(base.between);
        if (span + base_span) / 2.0 < RATE_PRECISION * baseline {
            let (rate, now) = ((ticks - base.ticks) / baseline, between[1]);
            if (rate / self.frequency - 1.0).abs() < MAX_DRIFT {
                (self.offset, self.rate) = (self.estimate(now) - rate * now, rate);
            }
        } else if span >= base_span / 2.0 {
            return;
        }
        self.base = Reading { ticks, between };
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn a_drifting_clock_is_followed_through_wraps_slow_responses_and_a_long_gap() {
        let mut random = rand_pcg::Pcg64::seed_from_u64(1);
        for (frequency, drift) in [(16e6, 1e-4), (16e6, -5e-3), (400e6, -1e-4), (72e6, 1e-2)] {
            let truth = |seconds: f64| WRAP - 1e6 + frequency * (1.0 + drift) * seconds;
            let mut clock = Clock::new(frequency, truth(0.001) as u64 as u32, [0.0, 0.002]);
            let mut now = 0.002;
            for round in 0..1000 {
                now += if round == 900 { 20.0 } else { PERIOD.as_secs_f64() };
                let error = (clock.estimate(now) - WRAP - truth(now)) / frequency;
                assert!(error.abs() < if round < 200 { 0.03 } else { 0.005 }, "{round}: {error}");
                let mut delay = || if random.random_ratio(1, 10) { 0.3 } else { 0.001 };
                let (read, heard) = (now + delay(), delay());
                clock.correct(truth(read) as u64 as u32, [now, read + heard]);
                now = read + heard;
            }
            assert!((clock.rate / frequency - 1.0 - drift).abs() < RATE_PRECISION);
        }
    }
}
