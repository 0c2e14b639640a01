//! `cbmlc run`: streams a job to a controller.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::mpsc::Receiver;

use cbml_host::{
    Error, Event, JournalFolder, Options, Phase, Plan, Prospect, Refusal, Request, guards,
};
use serde_json::json;

use super::connect::{Connection, Endpoint, Printer};
use super::controls::{Controls, Input as Typed, KEYS};
use super::display::Display;
use super::widths::Reading;
use super::{explain, lines, profile, questions, widths};
use crate::failure::{Failure, Outcome, say};
use crate::input::{Input, disk};
use crate::{figures, output, sim};

/// The label of the operator's answer to the list of layers.
const CONFIRM: &str = "confirm";
const AFTER_REPAIR: &str = "once it is mended, `cbmlc run --resume --reset` carries on";

#[derive(clap::Args)]
#[command(after_help = "\
Keys: p pauses and parks, h holds, r resumes, + and - change the speed, u and d move Z by 0.02 mm.
In a pause, f feeds 5 mm of filament and b draws 20 mm back.
Ctrl-C brakes and turns the heaters off; a second one stops at once.
After `:`, type one of these lines:
  hotend 215   bed 60   fan 50   flow 95   advance 0.04   skip LABEL   save z   jog x 10   home
With no terminal, write keys and lines to standard input, or send SIGUSR1 (pause) and SIGUSR2 (resume).")]
pub struct Args {
    /// Print progress and events as JSON lines
    #[arg(long)]
    json: bool,
    /// Carry on with an interrupted print of this file
    #[arg(long, conflicts_with = "simulated")]
    resume: bool,
    /// With --resume, after the controller was reset: the layer that the nozzle is at
    #[arg(long, value_name = "N", requires = "resume")]
    layer: Option<usize>,
    /// With --resume, after the controller was reset: the nozzle's measured height
    #[arg(long, value_name = "MM", requires = "resume", allow_negative_numbers = true)]
    nozzle_z: Option<f64>,
    /// Where --resume's journal is kept [default: in ~/.local/state/cbmlc]
    #[arg(long, value_name = "FILE")]
    journal: Option<PathBuf>,
    /// Run a job that never homes: the nozzle is where `home` would end
    #[arg(long)]
    unhomed: bool,
    /// Trim the flow by bead widths in mm, read a line each from this named pipe or growing file
    #[arg(long, value_name = "FILE")]
    widths: Option<PathBuf>,
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    connection: Connection,
}

pub fn run(args: &Args) -> Outcome {
    let outcome = print(args);
    if let (true, Err(failure)) = (args.json, &outcome) {
        let line = match failure {
            Failure::Interrupted => json!({ "event": "canceled" }),
            Failure::Input(text) | Failure::Usage(text) | Failure::Device(text) => {
                json!({ "event": "error", "message": text })
            }
            _ => json!({ "event": "error", "message": "the input has errors" }),
        };
        // The exit status tells of the job, and not of this line.
        output::print(|out| writeln!(out, "{line}")).ok();
    }
    outcome
}

fn print(args: &Args) -> Outcome {
    let (job, machine) = args.input.runnable()?;
    if let Some(path) = &args.widths {
        disk::note_input(path);
    }
    args.journal.as_deref().map_or(Ok(()), output::spare_inputs)?;
    let (hardware, mut endpoint) =
        (machine.hardware(), args.connection.find(&machine, &args.input.reporter)?);
    endpoint.resumes = args.resume;
    let plan = Arc::new(Plan::new(job, &machine)?);
    if endpoint.is_real() && !args.unhomed && !args.resume {
        guards::check_homing(&plan).map_err(|unfit| {
            let cure = "give `--unhomed` if the nozzle is where homing ends";
            Failure::Input(format!("{}: {unfit}, or {cure}", args.input.name()))
        })?;
    }
    let has_trim = hardware.wiring.blocks.width.is_on();
    if args.widths.is_some() && !has_trim {
        let remedy = "set `max_fraction = 0.2` under `[flow_trim]` in its profile";
        return Err(Failure::Usage(format!(
            "this machine has no flow trim for `--widths`; {remedy}"
        )));
    }
    let widths = args.widths.as_deref().map(widths::follow).transpose()?;

    // The simulated printer does not outlive this process, so it has no journal.
    let journals = (!endpoint.is_simulated())
        .then(|| JournalFolder::new(args.journal.as_deref(), args.input.path(), &endpoint.name()));
    let profile = args.input.machine.profile_for(args.input.path());
    let options =
        Options { save_z_offset: Some(profile::z_offset_saver(profile)), ..Options::default() };
    let mut printer = endpoint.open(&hardware, journals, options, true)?;
    let failure = |error| explain::failure(&error, &endpoint.name());
    if !args.resume && printer.is_unfinished(&plan).map_err(failure)? {
        questions::start_over(&args.input.name())?;
    }
    let begin = if args.resume { Request::Recover } else { Request::Start };
    printer.request("", begin(Arc::clone(&plan)));

    let display = Display::new(args.json, has_trim);
    let mut operator =
        Operator { display, controls: None, widths, is_simulated: endpoint.is_simulated() };
    let last = operator.attend(&mut printer, args);
    let (steps, has_begun) = (endpoint.close(&mut printer)?, operator.display.has_begun());
    drop(operator);
    match last? {
        Event::Error { cause, prospect, .. } => Err(stopped(&cause, prospect, &plan, &endpoint)),
        Event::Canceled { prospect } => Err(stopped(&Error::Cancelled, prospect, &plan, &endpoint)),
        done => {
            let line = match args.json {
                true => json_of_end(&done, steps),
                false => summary(&printer, has_begun, steps),
            };
            // The print is done, even if its terminal has gone.
            output::print(|out| writeln!(out, "{line}")).or(Ok(()))
        }
    }
}

/// Stands between the printer and the person or program that runs it.
struct Operator {
    display: Display,
    /// Taken only once the machine is under way, so that until then Ctrl-C and questions work as ever.
    controls: Option<Controls>,
    widths: Option<Receiver<Reading>>,
    is_simulated: bool,
}

impl Operator {
    /// Returns the job's last event.
    fn attend(&mut self, printer: &mut Printer, args: &Args) -> Outcome<Event> {
        loop {
            printer.step();
            // Before any event is shown, since a program may answer it with a signal.
            self.pass_on_input(printer, args.json);
            while let Some(event) = printer.next_event() {
                match event {
                    Event::Done { .. } | Event::Canceled { .. } | Event::Error { .. } => {
                        if self.display.has_begun() || !args.resume {
                            self.display.status(&printer.status());
                        }
                        return Ok(event);
                    }
                    Event::Confirm { ref layers, is_repeat } => {
                        self.display.event(event.clone());
                        let given = (args.layer, args.nozzle_z);
                        printer.request(CONFIRM, questions::confirm(layers, given, is_repeat)?);
                    }
                    Event::Refused { request, cause: Refusal::Value(cause), .. }
                        if request == CONFIRM =>
                    {
                        return Err(Failure::Input(format!(
                            "{cause}; run this again with the right one"
                        )));
                    }
                    event => self.display.event(event),
                }
            }
            self.display.status(&printer.status());
        }
    }

    fn pass_on_input(&mut self, printer: &mut Printer, json: bool) {
        if self.controls.is_none() && printer.phase() != Phase::Idle {
            let controls = self.controls.insert(Controls::new(true));
            controls.listen();
            self.display.has_keys = controls.has_keys();
            if controls.has_keys() && !json {
                self.display.screen.note(KEYS);
            }
        }
        let Some(controls) = &self.controls else { return };
        let is_closed = controls.is_closed();
        for input in controls.take() {
            match input {
                Typed::Typing(text) => self.display.typing = text,
                Typed::Line(line) => match lines::request(&line) {
                    Ok(request) => printer.request(line, request),
                    Err(cause) => printer.request(line, Request::Invalid(cause)),
                },
            }
        }
        // Nobody could ever answer a simulated printer, so its pauses pass as in `sim`.
        if self.is_simulated && is_closed && printer.can_resume() {
            printer.request("", Request::Resume);
        }
        for reading in self.widths.iter().flat_map(Receiver::try_iter) {
            match reading {
                Ok(request) => printer.request("", request),
                Err(mistake) => self.display.warn_of_width(&mistake),
            }
        }
    }
}

fn json_of_end(done: &Event, steps: Option<[i64; 4]>) -> String {
    let mut line = json!(done);
    line["steps"] = json!(steps);
    line.to_string()
}

fn summary(printer: &Printer, has_begun: bool, steps: Option<[i64; 4]>) -> String {
    if !has_begun {
        return "The job had already run to its end".into();
    }
    let status = printer.status();
    let (time, end) = (figures::duration(status.elapsed_s), figures::point(status.position_mm));
    format!("Printed in {time}; ended at {end}{}", steps.map_or(String::new(), sim::steps))
}

fn stopped(error: &Error, prospect: Prospect, plan: &Plan, endpoint: &Endpoint) -> Failure {
    let source = match error {
        Error::Fault(fault) => sim::source_of(plan.job(), fault),
        _ => None,
    };
    let note = match (prospect, error) {
        (Prospect::Lost, _) | (_, Error::Unrecoverable(_)) => None,
        (_, Error::Shutdown { is_of_host: true, .. }) => None,
        _ if endpoint.is_simulated() => None,
        (Prospect::MayFinish, _) => Some(
            "the controller has the rest of the job, and finishes it if it still has power; if not, \
             `cbmlc run --resume` carries on",
        ),
        (_, Error::Fault(fault)) if !fault.is_harmless() => Some(AFTER_REPAIR),
        (_, Error::Shutdown { is_of_host: false, .. }) => Some(AFTER_REPAIR),
        _ => Some("`cbmlc run --resume` carries on from there"),
    };
    match (explain::failure(error, &source.unwrap_or(endpoint.name())), note) {
        (Failure::Device(text), Some(note)) => Failure::Device(format!("{text}\nnote: {note}")),
        (Failure::Interrupted, _) => {
            let note = note.map_or(String::new(), |note| format!("; {note}"));
            say(&format!("Cancelled, and the heaters are off{note}"));
            Failure::Interrupted
        }
        (failure, _) => failure,
    }
}
