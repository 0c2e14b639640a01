//! The heaters' pins and sensors. The model of the controller regulates them and watches them.
//!
//! The board is the second guard. It shuts down if a heater that is on gets no new duty, and if a
//! sensor stays out of range.

use cbml_runtime::command::Heater;
use cbml_runtime::hardware::Sensor;
use cbml_runtime::hardware::board::HeaterPins;

use super::clock::Clock;
use super::dictionary::Response;
use super::link::{Link, Timing};
use super::output::{self, Output};
use super::setup::{Oid, Setup};
use crate::controller::{HeaterState, Wire};
use crate::error::Outcome;

/// The board has cut a heater at most this many s after the last word from the host.
const SILENCE: f64 = 3.0;
/// A heater that is on gets its duty again once it has had it for this many s, and sooner if that
/// has changed by this much. A longer time would save bytes, and leave less of [`SILENCE`] for a
/// host that stalls.
const RENEWAL: f64 = 0.1;
const CHANGE: f64 = 1.0 / 64.0;
/// A heater whose duty is this old, in s, is cut at once. A new duty might be scheduled past the
/// board's own time-out, which shuts it down.
const OVERDUE: f64 = 2.0;
/// A heater that is under its target has fallen away once it reads this many C under its best. The
/// monitor has the same rule only for a heater that has reached its target.
const FALLEN: f64 = 16.0;
/// The temperatures, in C, between which the sensors' curves hold.
const CURVES: [f64; 2] = [-50.0, 600.0];
/// A sensor's report is the sum of this many samples, this many s apart.
const SAMPLES: f64 = 8.0;
const SAMPLE_TIME: f64 = 0.001;
/// The time between two reports, in s. The PID acts every 0.128 s.
const REPORT_TIME: f64 = 0.1;
/// The reports in a row that must be out of range for a shutdown. Fewer would take noise for a
/// fault.
const BAD_REPORTS: i64 = 10;
/// A heater is off while its last report is older than the first of these, in ms of the monitor.
/// From the second on, its sensor counts as open.
const STALE: [u32; 2] = [1000, 6000];
/// The model's counts at the ADC's reference.
const FULL_SCALE: f64 = u16::MAX as f64;

/// One heater, and its sensor.
pub(super) struct HeaterChannel {
    pub heater: Heater,
    pub output: Output,
    oid: Oid,
    sensor: Sensor,
    range: [f64; 2],
    /// The samples in a report, and their sum at the ADC's reference.
    samples: f64,
    full_sum: f64,
    /// The last report, of [`FULL_SCALE`], and its age in ms.
    count: Option<u16>,
    age: u32,
    /// The highest temperature since it was last off or at its target.
    best: f64,
}

impl HeaterChannel {
    pub fn configure(
        setup: &mut Setup,
        heater: Heater,
        pins: &HeaterPins,
        sensor: Sensor,
    ) -> Outcome<Self> {
        // Its last duty may be scheduled up to a cycle after the lead.
        let cycle = pins.output.pwm.map_or(0.0, |pwm| pwm.cycle.min(output::MAX_CYCLE));
        let max_duration = SILENCE - output::LEAD - cycle;
        let output = Output::configure(setup, &pins.output, 0.0, Some(max_duration))?;
        let oid = setup.object("config_analog_in", &[("pin", setup.pin(&pins.sensor)?)])?;
        let full = setup.dictionary.number_within("ADC_MAX", [1.0, FULL_SCALE])?;
        // The board sums them in 16 bits.
        let samples = SAMPLES.min((FULL_SCALE / full).floor());
        let (range, full_sum) =
            (pins.range.map(|it| it.clamp(CURVES[0], CURVES[1])), samples * full);
        let best = f64::MIN;
        Ok(Self {
            heater,
            output,
            oid,
            sensor,
            range,
            samples,
            full_sum,
            count: None,
            age: 0,
            best,
        })
    }

    /// Has the board report the sensor from now on, and guard its range.
    pub fn start_reports(&self, link: &mut Link<impl Wire>, clock: &Clock) -> Outcome {
        let [a, b] =
            self.range.map(|celsius| self.sensor.count(celsius) / FULL_SCALE * self.full_sum);
        // The sensors take turns at the one ADC.
        let at = clock.now() + clock.ticks(output::LEAD + 0.02 * f64::from(self.heater as u8));
        let arguments = [
            ("oid", self.oid),
            ("clock", at as i64),
            ("sample_ticks", clock.ticks(SAMPLE_TIME) as i64),
            ("sample_count", self.samples as i64),
            ("rest_ticks", clock.ticks(REPORT_TIME) as i64),
            ("bytes_per_report", 2),
            ("min_value", a.min(b).floor() as i64),
            ("max_value", a.max(b).ceil() as i64),
            ("range_check_count", BAD_REPORTS),
        ];
        link.send(Timing::Output(at), "query_analog_in", arguments).map(drop)
    }

    pub fn take(&mut self, response: &Response) {
        let newer = || Some(u16::from_le_bytes(*response.bytes("values")?.last_chunk()?).into());
        let sum = response.integer("value").or_else(newer);
        if let Some(sum) = sum.filter(|_| response.integer("oid") == Some(self.oid)) {
            self.count = Some((sum as f64 / self.full_sum * FULL_SCALE).round() as u16);
            self.age = 0;
        }
    }

    pub fn has_report(&self) -> bool {
        self.count.is_some()
    }

    /// What the monitor sees in its next millisecond.
    pub fn next_count(&mut self) -> u16 {
        self.age = self.age.saturating_add(1);
        self.count.filter(|_| self.age < STALE[1]).unwrap_or(u16::MAX)
    }

    /// Whether it cools while it is heated up, as when its sensor has dropped out.
    pub fn has_fallen_away(&mut self, now: &HeaterState) -> bool {
        let under_target = now.temp_c.filter(|&celsius| celsius < now.target_c && now.power > 0.0);
        self.best = under_target.map_or(f64::MIN, |celsius| celsius.max(self.best));
        under_target.is_some_and(|celsius| celsius < self.best - FALLEN)
    }

    /// Passes the model's duty on.
    pub fn drive(&mut self, link: &mut Link<impl Wire>, clock: &Clock, duty: f64) -> Outcome {
        let duty = if self.age < STALE[0] { duty } else { 0.0 };
        let is_older = |seconds| clock.now() >= self.output.since() + clock.ticks(seconds);
        match self.output.value() {
            Some(0.0) => self.output.set(link, clock, duty),
            _ if duty == 0.0 || is_older(OVERDUE) => self.output.cut(link, clock),
            Some(last) if (duty - last).abs() < CHANGE && !is_older(RENEWAL) => Ok(()),
            _ => self.output.renew(link, clock, duty),
        }
    }

    /// Says what the sensor read, if that is outside the board's range.
    pub fn out_of_range(&self) -> Option<String> {
        let count = self.count?;
        let celsius = self.sensor.celsius(if self.sensor.falls() { !count } else { count });
        let (name, [least, most]) = (self.heater.table(), self.range);
        (!(least..=most).contains(&celsius)).then(|| {
            format!("the {name} reads {celsius:.0} C, and its range is {least} to {most} C")
        })
    }
}
