//! The user of `cbmlc run`: the display, the keys and the journal.

use std::sync::mpsc::Receiver;
use std::time::{Duration, Instant};

use cbml_compiler::job::Job;
use cbml_host::{Event, Journal, Phase, Plan, Report, Request, User};
use cbml_runtime::hardware::Hardware;
use serde_json::json;

use super::controls::{Controls, KEYS};
use super::journal::JournalFile;
use super::screen::Screen;
use super::widths::Reading;
use crate::figures::{self, rounded};
use crate::sim::notice;

/// The time between two statuses: drawn over, as JSON, and in a log.
const LIVE_PERIOD: Duration = Duration::from_millis(100);
const JSON_PERIOD: Duration = Duration::from_millis(250);
const LOG_PERIOD: Duration = Duration::from_secs(10);
/// The seconds that the temperatures take to settle, once the controller has its settings.
const SETTLING: f64 = 0.4;

pub struct Watcher<'a> {
    job: &'a Job,
    plan: &'a Plan<'a>,
    /// The seconds that the job has run when each record starts, and at its end.
    times: Vec<f32>,
    hardware: &'a Hardware,
    /// The readings of `--widths`, and whether a bad one has been told of.
    pub widths: Option<Receiver<Reading>>,
    has_warned_of_width: bool,
    json: bool,
    pub screen: Screen,
    /// Taken only once the job starts, so that until then Ctrl-C and questions work as ever.
    controls: Option<Controls>,
    /// `None` for the simulated printer, which does not outlive this process.
    pub journal: Option<JournalFile>,
    pub has_saved: bool,
    has_warned: bool,
    is_waiting: bool,
    pub last: Option<Report>,
    shown: Instant,
}

impl<'a> Watcher<'a> {
    pub fn new(
        job: &'a Job,
        plan: &'a Plan,
        hardware: &'a Hardware,
        json: bool,
        journal: Option<JournalFile>,
    ) -> Self {
        let mut sum = 0.0;
        let ends = job.timings().map(|(_, timing)| {
            sum += f64::from(timing.seconds());
            sum as f32
        });
        Self {
            job,
            plan,
            times: [0.0].into_iter().chain(ends).collect(),
            hardware,
            widths: None,
            has_warned_of_width: false,
            json,
            screen: Screen::new(!json),
            controls: None,
            journal,
            has_saved: false,
            has_warned: false,
            is_waiting: false,
            last: None,
            shown: Instant::now(),
        }
    }

    /// Tells of something, as a line of text or of JSON.
    pub fn tell(&self, event: &str, message: &str) {
        if self.json {
            self.screen.json(json!({ "event": event, "message": message }));
        } else {
            self.screen.note(message);
        }
    }

    fn next_width(&mut self) -> Option<Request> {
        self.widths.as_ref()?.try_recv().ok()?.map_err(|mistake| self.warn_of_width(&mistake)).ok()
    }

    /// A sensor may be wrong many times a second, so only the first time is told.
    fn warn_of_width(&mut self, cause: &str) {
        if !std::mem::replace(&mut self.has_warned_of_width, true) {
            self.tell("warning", &format!("warning: {cause}; such readings are ignored"));
        }
    }

    fn how_to_resume(&self) -> String {
        match &self.controls {
            Some(controls) if controls.has_keys() => "press r to resume".into(),
            _ => format!("to resume, write `resume` or run `kill -USR2 {}`", std::process::id()),
        }
    }

    fn show(&self, report: &Report) {
        let time = |record: usize| f64::from(self.times[record.min(self.times.len() - 1)]);
        let (start, total) = (time(report.record), time(usize::MAX));
        let done = start + report.fraction * (time(report.record + 1) - start);
        let progress =
            if report.record >= self.job.records().len() { 1.0 } else { done / total.max(1e-9) };
        let left = (total - done) / report.speed;
        let (layer, layers) = (self.plan.layer_at(report.record), self.job.layers().len());
        let (record, u) = (report.record.min(self.job.records().len() - 1), report.fraction);
        let source = self.job.source_at(record, u);
        let state = phase_name(report.phase);
        if self.json {
            let heater = |n: usize| {
                let celsius = report.temperatures[n].map(|celsius| rounded(celsius, 1));
                json!({ "temp_c": celsius, "target_c": rounded(report.targets[n], 1), "power": rounded(report.power[n], 2) })
            };
            return self.screen.json(json!({
                "event": "status",
                "state": state,
                "progress": rounded(progress, 4),
                "elapsed_s": rounded(report.seconds, 1),
                "time_left_s": rounded(left, 1),
                "hotend": heater(0),
                "bed": heater(1),
                "layer": layer,
                "layers": layers,
                "file": source.map(|source| source.file),
                "line": source.map(|source| source.line),
                "role": self.job.role_at(record, u),
                "object": self.job.object_at(record, u),
                "record": report.record,
                "position_mm": report.position.map(|mm| rounded(mm, 3)),
                "speed_factor": rounded(report.speed, 2),
                "z_adjust_mm": rounded(report.z_adjust, 3),
                "flow_trim": rounded(report.flow_trim, 4),
            }));
        }
        let source = source.map(|source| source.to_string()).unwrap_or_default();
        let (percent, left) = ((100.0 * progress).floor(), figures::duration(left));
        let (speed, z) = (100.0 * report.speed, rounded(report.z_adjust, 3));
        let trim = match self.hardware.wiring.blocks.width.is_on() {
            false => String::new(),
            true => format!("   flow {:+.1} %", 100.0 * report.flow_trim),
        };
        let lines = [
            format!("{state:<9} {percent:>3} %   {left} left   layer {layer}/{layers}   {source}"),
            format!("{}   speed {speed:.0} %   Z {z:+.2} mm{trim}", temperatures(report)),
        ];
        if self.screen.is_live() {
            self.screen.live(&lines)
        } else {
            self.screen.note(&lines.join("   "))
        }
    }
}

impl User for Watcher<'_> {
    fn request(&mut self) -> Option<Request> {
        let is_new = self.controls.is_none();
        let controls = self.controls.get_or_insert_with(|| Controls::new(true));
        if is_new && controls.has_keys() && !self.json {
            self.screen.note(KEYS);
        }
        // Nobody could ever answer a simulated printer, so its pauses pass as in `sim`.
        let passes =
            self.journal.is_none() && controls.is_closed() && std::mem::take(&mut self.is_waiting);
        controls.next().or(passes.then_some(Request::Resume)).or_else(|| self.next_width())
    }

    fn report(&mut self, report: &Report) {
        if report.seconds < SETTLING && report.record < self.job.records().len() {
            return;
        }
        let period = match () {
            () if self.json => JSON_PERIOD,
            () if self.screen.is_live() => LIVE_PERIOD,
            () => LOG_PERIOD,
        };
        let gist = |report: &Report| {
            (report.phase, report.speed, report.z_adjust, report.record >= self.job.records().len())
        };
        let is_news = self.last.as_ref().map(gist) != Some(gist(report));
        if (is_news || self.shown.elapsed() >= period) && !self.screen.is_behind() {
            self.shown = Instant::now();
            self.show(report);
        }
        self.last = Some(*report);
    }

    fn event(&mut self, event: Event) {
        let source =
            self.last.and_then(|report| self.job.source_at(report.record, report.fraction));
        let at = source.map_or(String::new(), |source| format!(" at {source}"));
        let resume = self.how_to_resume();
        let (name, message) = match event {
            Event::Asked(number) => match self.job.message(number) {
                "" => ("asked", "The job pauses".into()),
                text => ("asked", format!("The job pauses: {text}")),
            },
            Event::Button => {
                ("button", format!("The big red button was pressed{at}; the heaters are off"))
            }
            Event::Runout => ("runout", format!("The filament ran out{at}")),
            Event::Held => ("held", format!("Held{at}; {resume}")),
            Event::Parked => (
                "paused",
                format!("Paused and parked; f feeds filament, b draws it back; {resume}"),
            ),
            Event::Cooled => (
                "cooled",
                "The hotend is off after 10 minutes of pause, and reheats on resume".into(),
            ),
            Event::Resumed => ("resumed", "Resumed".into()),
            Event::ButtonStillDown => ("refused", format!("Release the button first; {resume}")),
            Event::StillNoFilament => ("refused", format!("Load filament first; {resume}")),
            Event::CannotFeed => (
                "refused",
                "Filament is fed only in a pause, in a job that heats the hotend".into(),
            ),
            Event::Cancelling => {
                ("canceling", "Braking, with the heaters off; a second Ctrl-C stops at once".into())
            }
            Event::Corrected { .. } => {
                ("corrected", format!("note{at}: {}", notice(event, self.hardware)))
            }
            Event::Derated => ("derated", format!("warning{at}: {}", notice(event, self.hardware))),
            Event::Uploaded => (
                "uploaded",
                "The controller has the whole job, and needs this computer only for a pause".into(),
            ),
            Event::CannotTrim => {
                return self.warn_of_width(
                    "a width came, and the profile's `flow_trim.max_fraction` is 0",
                );
            }
            Event::ImplausibleWidth => {
                return self
                    .warn_of_width("a width is under half of the wanted one, or over twice it");
            }
        };
        self.is_waiting |= matches!(event, Event::Held | Event::Parked);
        let is_retry = matches!(event, Event::ButtonStillDown | Event::StillNoFilament);
        if is_retry
            && self.journal.is_none()
            && self.controls.as_ref().is_some_and(Controls::is_closed)
        {
            return self.is_waiting = true;
        }
        self.tell(name, &message);
    }

    fn save(&mut self, journal: &Journal) {
        let Some(file) = &self.journal else { return };
        match file.save(journal) {
            Ok(()) => self.has_saved = true,
            Err(error) => {
                // An old one would give the wrong place.
                file.remove();
                self.has_saved = false;
                if !std::mem::replace(&mut self.has_warned, true) {
                    let (name, cause) = (file.path().display(), error.kind());
                    self.tell("warning", &format!("warning: the journal {name} cannot be written ({cause}), so `--resume` will not work"));
                }
            }
        }
    }
}

/// Such as `hotend 214.8/215 C   bed 60.0/60 C`.
pub fn temperatures(report: &Report) -> String {
    let each = ["hotend", "bed"].into_iter().enumerate().filter_map(|(n, name)| {
        Some(format!("{name} {:.1}/{:.0} C", report.temperatures[n]?, report.targets[n]))
    });
    each.collect::<Vec<_>>().join("   ")
}

fn phase_name(phase: Phase) -> &'static str {
    match phase {
        Phase::Heating => "heating",
        Phase::Homing => "homing",
        Phase::Braking => "braking",
        Phase::Held => "held",
        Phase::Parking => "parking",
        Phase::Paused => "paused",
        Phase::Feeding => "feeding",
        Phase::Returning => "returning",
        Phase::Printing => "printing",
    }
}
