//! The self-test's two partners, the person and the printer. Whatever waits for one of them keeps
//! the link alive, and watches that nothing grows hot unasked.

use std::time::Duration;

use cbml_runtime::command::{Command, Heater};
use cbml_runtime::hardware::Hardware;
use cbml_runtime::record::Record;

use super::part::{Part, sensor_keys};
use crate::controller::{Controller, Snapshot};
use crate::error::Error;
use crate::event::{Event, Phase};
use crate::journal::Store;
use crate::printer::Printer;
use crate::request::Request;

/// The most that a sensor may rise before any heater has been on, in C. Less finds a heater that is
/// stuck on sooner, and may take a hand on the nozzle for one.
const MOST_UNHEATED_RISE: f64 = 10.0;
/// The time that it takes for a change of a switch to be reported, with room to spare.
pub(super) const REPORTING: Duration = Duration::from_millis(500);
/// The controller keeps a fault until it is told to clear it.
pub(super) const AFTER_FAULT: &str = "then run this again with `--reset`";

/// Whoever stands at the printer. No call may wait.
pub trait Person<C> {
    /// Shows a line.
    fn say(&mut self, text: &str);

    /// Shows a question. Replies that a person at a keyboard gave before it do not count.
    fn ask(&mut self, question: &str);

    /// The reply to the last question.
    fn reply(&mut self) -> Reply;

    /// Whether the test is to end at once.
    fn is_cancelled(&mut self) -> bool;

    /// A switch is to be held, or all are to be let go. Only a simulated printer needs this done.
    fn hold_switch(&mut self, _controller: &mut C, _switch: Option<usize>) {}
}

/// What has come of a question.
pub enum Reply {
    /// Nothing yet.
    Awaited,
    /// This was typed.
    Line(String),
    /// There will be no more replies.
    Ended,
}

/// What ends the whole test.
pub(super) enum Stop {
    Quit,
    /// A failure after which the printer must be looked at, with its cause and cure.
    Unsafe(Part, String),
    Error(Error),
}

impl Stop {
    /// For a sensor that rises while its heater should be off.
    pub fn stuck_on(hardware: &Hardware, heater: Heater) -> Self {
        let part = Part::Heater(heater);
        let text = format!(
            "it grows hotter although it is off, so switch the printer off now; its pin may be \
             inverted, or its transistor may have failed; {}",
            part.check_plug(hardware)
        );
        Self::Unsafe(part, text)
    }

    /// A fault of a sensor or a heater fails that part, whichever check was under way.
    pub fn blame(self, hardware: &Hardware) -> Self {
        let Self::Error(Error::Fault(fault)) = self else { return self };
        if let Some(heater) = fault.sensor() {
            let (part, keys) = (Part::Sensor(heater), sensor_keys(hardware, heater));
            let plug = part.check_plug(hardware);
            return Self::Unsafe(
                part,
                format!("{fault}; {plug}; check its wires, and {keys}; {AFTER_FAULT}"),
            );
        }
        fault.climbing().map_or(self, |heater| Self::stuck_on(hardware, heater))
    }
}

pub(super) struct Session<'a, C, S> {
    pub hardware: &'a Hardware,
    printer: &'a mut Printer<C, S>,
    person: &'a mut dyn Person<C>,
    is_running: bool,
    /// The lowest that each sensor has read, and how far it may rise over that, in C.
    lowest: Option<[f64; 2]>,
    pub most_rise: f64,
}

impl<'a, C: Controller, S: Store> Session<'a, C, S> {
    pub fn new(
        printer: &'a mut Printer<C, S>,
        hardware: &'a Hardware,
        person: &'a mut dyn Person<C>,
    ) -> Self {
        Self {
            hardware,
            printer,
            person,
            is_running: false,
            lowest: None,
            most_rise: MOST_UNHEATED_RISE,
        }
    }

    pub fn say(&mut self, text: &str) {
        self.person.say(text);
    }

    /// Asks until the reply is one of these words, or its first letter. `quit` is always a choice.
    pub fn ask(&mut self, question: &str, choices: &[&'static str]) -> Result<&'static str, Stop> {
        let question = format!("{question} [{}, quit]", choices.join(", "));
        self.person.ask(&question);
        loop {
            self.step()?;
            let line = match self.person.reply() {
                Reply::Awaited => continue,
                Reply::Line(line) => line.trim().to_lowercase(),
                Reply::Ended => return Err(Stop::Quit),
            };
            match choices.iter().chain(&["quit"]).find(|word| line == **word || line == word[..1]) {
                Some(&"quit") => return Err(Stop::Quit),
                Some(word) => return Ok(word),
                None => self.person.ask(&question),
            }
        }
    }

    /// Says what is about to happen, and gives whether it may.
    pub fn announce(&mut self, text: &str) -> Result<bool, Stop> {
        self.say(&format!("\n{text}"));
        Ok(self.ask("Go ahead?", &["yes", "skip"])? == "yes")
    }

    pub fn hold_switch(&mut self, switch: Option<usize>) {
        self.person.hold_switch(self.printer.controller(), switch);
    }

    pub fn snapshot(&mut self) -> Snapshot {
        *self.printer.controller().snapshot()
    }

    /// What the sensors of the hotend and the bed read, in C. One that is not fitted reads 0.
    pub fn temperatures(&mut self) -> [f64; 2] {
        self.snapshot().heaters.map(|heater| heater.temp_c.unwrap_or(0.0))
    }

    /// Starts the controller, or ends its job so that it only reports. It keeps its settings.
    pub fn set_running(&mut self, runs: bool) -> Result<(), Stop> {
        if !self.is_running && (runs || self.printer.phase() == Phase::Idle) {
            self.close().map_or(Ok(()), |error| Err(Stop::Error(error)))?;
            self.request(Request::Open)?;
            // The readings settle under the new settings.
            self.lowest = None;
            self.pass(Duration::from_secs(1))?;
            (self.is_running, self.lowest) = (true, Some(self.temperatures()));
        }
        if self.is_running && !runs {
            self.run([Command::End.into()])?;
            self.is_running = false;
        }
        Ok(())
    }

    /// Runs records to their end.
    pub fn run(&mut self, records: impl Into<Vec<Record>>) -> Result<(), Stop> {
        self.request(Request::Run(records.into()))
    }

    /// Lets time pass on a running controller.
    pub fn pass(&mut self, time: Duration) -> Result<(), Stop> {
        self.run([Command::Dwell(time.as_millis() as u32).into()])
    }

    /// Waits up to `time` for something to hold, and gives whether it did.
    pub fn wait_for(
        &mut self,
        time: Duration,
        holds: impl Fn(&Snapshot) -> bool,
    ) -> Result<bool, Stop> {
        let end = self.printer.controller().now() + time;
        while !holds(&self.snapshot()) && self.printer.controller().now() < end {
            self.step()?;
        }
        Ok(holds(&self.snapshot()))
    }

    /// Turns the heaters off and leaves the printer idle. Gives what went wrong with that.
    pub fn close(&mut self) -> Option<Error> {
        if self.printer.phase() != Phase::Idle {
            self.printer.request("", Request::Cancel);
        }
        while self.printer.phase() != Phase::Idle {
            self.printer.step();
        }
        let mut events = std::iter::from_fn(|| self.printer.next_event());
        events.find_map(
            |event| if let Event::Error { cause, .. } = event { Some(cause) } else { None },
        )
    }

    fn request(&mut self, request: Request) -> Result<(), Stop> {
        self.printer.request("", request);
        while !self.step()? {}
        Ok(())
    }

    /// Attends to the printer once. Gives whether a request was done.
    fn step(&mut self) -> Result<bool, Stop> {
        if self.person.is_cancelled() {
            return Err(Stop::Error(Error::Cancelled));
        }
        self.printer.step();
        let mut is_done = false;
        while let Some(event) = self.printer.next_event() {
            match event {
                Event::Ok { .. } => is_done = true,
                Event::Canceled { .. } => return Err(Stop::Error(Error::Cancelled)),
                Event::Error { cause, .. } => return Err(Stop::Error(cause)),
                Event::Notice { message, .. } => self.say(&format!("note: {message}")),
                _ => {}
            }
        }
        self.watch_heat().map(|()| is_done)
    }

    fn watch_heat(&mut self) -> Result<(), Stop> {
        let now = self.temperatures();
        let Some(lowest) = &mut self.lowest else { return Ok(()) };
        for heater in Heater::ALL {
            lowest[heater] = lowest[heater].min(now[heater]);
            if now[heater] - lowest[heater] > self.most_rise {
                return Err(Stop::stuck_on(self.hardware, heater));
            }
        }
        Ok(())
    }
}
