//! A printer with no job, as `console` and `tune` use it.

use cbml_host::{Error, Event, Notice, Options, Phase, Request};
use cbml_runtime::hardware::Hardware;

use super::connect::{Endpoint, Printer};
use super::controls::Controls;
use crate::failure::{Outcome, say};

/// A signal, a hang-up or the button ends it.
pub struct Manual {
    pub printer: Printer,
    controls: Controls,
}

impl Manual {
    /// The controller is started by [`Request::Open`].
    pub fn open(endpoint: &Endpoint, hardware: &Hardware, watched: bool) -> Outcome<Self> {
        let printer = endpoint.open(hardware, None, Options::default(), watched)?;
        Ok(Self { printer, controls: Controls::new(false) })
    }

    /// Keeps the link alive for a moment. Returns whether a request was done.
    pub fn step(&mut self) -> Result<bool, Error> {
        if self.controls.is_cancelled() {
            self.printer.request("cancel", Request::Cancel);
        }
        self.printer.step();
        let mut is_done = false;
        while let Some(event) = self.printer.next_event() {
            match event {
                Event::Ok { request } => is_done |= request.is_empty(),
                Event::Canceled { .. } => return Err(Error::Cancelled),
                Event::Error { cause, .. } => return Err(cause),
                Event::Notice { event: Notice::Canceling, .. } => {}
                Event::Notice { message, .. } => say(&format!("note: {message}")),
                _ => {}
            }
        }
        Ok(is_done)
    }

    /// Waits until the request is done.
    pub fn run(&mut self, request: Request) -> Result<(), Error> {
        self.printer.request("", request);
        while !self.step()? {}
        Ok(())
    }

    /// Turns the heaters off, and gives the outcome of the work unless that then fails.
    pub fn close<T>(
        mut self,
        endpoint: &Endpoint,
        mut outcome: Result<T, Error>,
    ) -> Outcome<Result<T, Error>> {
        if self.printer.phase() != Phase::Idle {
            self.printer.request("", Request::Cancel);
            let end = std::iter::repeat_with(|| self.step()).find_map(Result::err);
            outcome = end.filter(|error| *error != Error::Cancelled).map_or(outcome, Err);
        }
        endpoint.close(&mut self.printer).map(|_| outcome)
    }
}
