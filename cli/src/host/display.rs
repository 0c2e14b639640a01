//! Shows a printer's events and its status, for people or as JSON.

use std::time::{Duration, Instant};

use cbml_host::{Event, Notice, Phase, Refusal, Status};
use serde::Serialize;

use super::screen::Screen;
use crate::figures::{self, rounded};

/// The time between two statuses: drawn over, as JSON, and in a log.
const LIVE_PERIOD: Duration = Duration::from_millis(100);
const JSON_PERIOD: Duration = Duration::from_millis(250);
const LOG_PERIOD: Duration = Duration::from_secs(10);
/// The seconds that the temperatures take to settle, once the controller has its settings.
const SETTLING: f64 = 0.4;
/// The lines whose effect the status or a notice shows, so that people need no other answer.
const SELF_EVIDENT: [&str; 9] =
    ["pause", "hold", "resume", "cancel", "faster", "slower", "z", "save", "width"];

pub struct Display {
    pub screen: Screen,
    json: bool,
    has_trim: bool,
    /// Whether single keys work, and the line that is being typed.
    pub has_keys: bool,
    pub typing: Option<String>,
    has_warned_of_width: bool,
    /// What the last status said of the things whose change is shown at once.
    gist: Option<(Phase, [f64; 3])>,
    shown: Instant,
}

impl Display {
    pub fn new(json: bool, has_trim: bool) -> Self {
        Self {
            screen: Screen::new(!json),
            json,
            has_trim,
            has_keys: false,
            typing: None,
            has_warned_of_width: false,
            gist: None,
            shown: Instant::now(),
        }
    }

    /// Whether a status has been shown.
    pub fn has_begun(&self) -> bool {
        self.gist.is_some()
    }

    /// Any event but a job's last. A request with no label is not the operator's, and gets no answer.
    pub fn event(&mut self, event: Event) {
        match event {
            Event::Refused { request, message, cause } => {
                if matches!(cause, Refusal::CannotTrim | Refusal::ImplausibleWidth) {
                    self.warn_of_width(&message);
                }
                // A recovery that must wait says why.
                let is_obstacle = matches!(cause, Refusal::ButtonDown | Refusal::NoFilament);
                if !request.is_empty() || is_obstacle {
                    let what = if request.is_empty() { "resume" } else { &request };
                    let text = format!("refused `{what}`: {message}");
                    self.tell(&Event::Refused { request, message, cause }, &text);
                }
            }
            Event::Notice { event, message } => {
                let message = message + &self.hint(event);
                self.tell(&Event::Notice { event, message: message.clone() }, &message);
            }
            Event::Ok { ref request } if request.is_empty() => {}
            _ if self.json => self.json(&event),
            Event::Ok { request } if !SELF_EVIDENT.iter().any(|word| request.starts_with(word)) => {
                self.screen.note(&format!("done: {request}"))
            }
            _ => {}
        }
    }

    /// A sensor may be wrong many times a second, so only the first time is told.
    pub fn warn_of_width(&mut self, cause: &str) {
        if !std::mem::replace(&mut self.has_warned_of_width, true) {
            let message = format!("warning: {cause}; such readings are ignored");
            self.event(Event::Notice { event: Notice::Warning, message });
        }
    }

    /// Shows it if it is due, or has news.
    pub fn status(&mut self, status: &Status) {
        let Some(job) = &status.job else { return };
        let period = match () {
            () if self.json => JSON_PERIOD,
            () if self.screen.is_live() => LIVE_PERIOD,
            () => LOG_PERIOD,
        };
        let is_done = job.progress >= 1.0;
        let gist = Some((status.state, [job.speed_factor, job.flow_factor, job.z_adjust_mm]));
        let is_early = status.state == Phase::Idle || status.elapsed_s < SETTLING;
        let is_due = gist != self.gist || self.shown.elapsed() >= period;
        if (is_early && !is_done) || !is_due || self.screen.is_behind() {
            return;
        }
        (self.gist, self.shown) = (gist, Instant::now());
        if self.json {
            return self.json(status);
        }
        let state = format!("{:?}", status.state).to_lowercase();
        let source = job.file.zip(job.line).map(|(file, line)| format!("{file}:{line}"));
        let (percent, left) = ((100.0 * job.progress).floor(), figures::duration(job.time_left_s));
        let (layer, layers, source) = (job.layer, job.layers, source.unwrap_or_default());
        let (speed, z) = (100.0 * job.speed_factor, rounded(job.z_adjust_mm, 3));
        let mut settings = format!("{}   speed {speed:.0} %   Z {z:+.2} mm", temperatures(status));
        if job.flow_factor != 1.0 {
            settings += &format!("   flow {:.0} %", 100.0 * job.flow_factor);
        }
        if self.has_trim {
            settings += &format!("   trim {:+.1} %", 100.0 * status.flow_trim);
        }
        let place =
            format!("{state:<9} {percent:>3} %   {left} left   layer {layer}/{layers}   {source}");
        if self.screen.is_live() {
            let typing = self.typing.as_ref().map(|text| format!(":{text}_"));
            self.screen.live(&Vec::from_iter([place, settings].into_iter().chain(typing)))
        } else {
            self.screen.note(&format!("{place}   {settings}"))
        }
    }

    fn hint(&self, notice: Notice) -> String {
        let resume = match self.has_keys {
            true => "press r to resume".into(),
            false => {
                format!("to resume, write `resume` or run `kill -USR2 {}`", std::process::id())
            }
        };
        match notice {
            Notice::Held => format!("; {resume}"),
            Notice::Paused => format!("; f feeds filament, b draws it back; {resume}"),
            Notice::Canceling => "; a second Ctrl-C stops at once".into(),
            _ => String::new(),
        }
    }

    fn tell(&self, event: &Event, text: &str) {
        if self.json { self.json(event) } else { self.screen.note(text) }
    }

    fn json(&self, event: &impl Serialize) {
        // Events hold only what JSON can.
        self.screen.json(serde_json::to_value(event).unwrap_or_default());
    }
}

/// Such as `hotend 214.8/215 C   bed 60.0/60 C`.
pub fn temperatures(status: &Status) -> String {
    let each = [("hotend", status.hotend), ("bed", status.bed)]
        .into_iter()
        .filter_map(|(name, it)| Some(format!("{name} {:.1}/{:.0} C", it.temp_c?, it.target_c)));
    each.collect::<Vec<_>>().join("   ")
}
