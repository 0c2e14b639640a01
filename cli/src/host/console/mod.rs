//! `cbmlc console`: runs CBML statements one at a time.

mod history;

use std::io::{self, BufRead, IsTerminal, Read, Write};
use std::sync::mpsc::{self, Receiver, TryRecvError};

use cbml_host::{Error, Event, Journal, Report, Request, Session, User};

use self::history::History;
use super::connect::{Connection, Transport};
use super::controls::Controls;
use super::{explain, watcher};
use crate::failure::{Failure, Outcome, say};
use crate::input::MachineChoice;
use crate::report::Reporter;
use crate::{figures, output};

const MAX_STATEMENT_BYTES: u64 = 1 << 16;
const HELP: &str = "\
Type CBML statements, such as:
  home                               move (100, 100, 20)
  temperature hotend 210 C wait      prime 50 mm, 3 mm/s
  retract 80 mm                      motors off
`status` shows the position and the temperatures. `quit` or Ctrl-D turns the heaters off and ends.";

#[derive(clap::Args)]
#[command(after_help = HELP)]
pub struct Args {
    #[command(flatten)]
    machine: MachineChoice,
    #[command(flatten)]
    connection: Connection,
    #[command(flatten)]
    reporter: Reporter,
}

#[derive(Default)]
struct ConsoleUser {
    controls: Option<Controls>,
    pressed: bool,
    last: Option<Report>,
}

pub fn run(args: &Args) -> Outcome {
    let machine = args.machine.load(&args.reporter)?;
    let (hardware, endpoint) =
        (machine.hardware(), args.connection.find(&machine, &args.reporter)?);
    let mut session = endpoint.open(&hardware, ConsoleUser::default(), true)?;
    let history = History::new(&machine, &args.reporter);
    let mut place = endpoint.name();
    let outcome = repl(&mut session, history, &mut place);
    endpoint.close(session.wire())?;
    match outcome {
        Ok(true) => Ok(()),
        Ok(false) => Err(Failure::Reported),
        Err(error @ Error::Fault(_)) => Err(explain::failure(&error, &place)),
        Err(error) => Err(explain::failure(&error, &endpoint.name())),
    }
}

/// Returns whether all was well. `place` is kept at the statement under way.
fn repl(
    session: &mut Session<Transport, ConsoleUser>,
    mut history: History,
    place: &mut String,
) -> Result<bool, Error> {
    session.begin()?;
    let by_hand = io::stdin().is_terminal();
    if by_hand {
        say(HELP);
    }
    let (lines, mut statement, mut all_well) = (read_lines(), String::new(), true);
    while all_well {
        if by_hand {
            write!(io::stderr(), "{}", if statement.is_empty() { "cbml> " } else { "  ... " }).ok();
        }
        let line = next_line(session, &lines)?;
        statement += line.as_deref().unwrap_or("");
        match statement.trim() {
            "" if line.is_none() => break,
            "quit" | "exit" => break,
            "" | "status" => {}
            "help" => say(HELP),
            text if line.is_some() && is_unfinished(text) => continue,
            text => {
                *place = format!("`{}`", text.lines().next().unwrap_or(text));
                match while_polling(session, || history.add(&statement))? {
                    Some(records) => session.execute(&records)?,
                    // What follows a mistake in a script may depend on it.
                    None => all_well = by_hand,
                }
            }
        }
        if let Some(report) = session.user.last.filter(|_| all_well && !statement.trim().is_empty())
        {
            let (at, heat) = (figures::point(report.position), watcher::temperatures(&report));
            output::print(|out| writeln!(out, "at {at}   {heat}")).ok();
        }
        history.note_typed(&std::mem::take(&mut statement));
    }
    session.end().map(|()| all_well)
}

/// Keeps the link alive while `work` is done on another thread.
fn while_polling<T: Send>(
    session: &mut Session<Transport, ConsoleUser>,
    work: impl FnOnce() -> T + Send,
) -> Result<T, Error> {
    std::thread::scope(|scope| {
        let worker = scope.spawn(work);
        while !worker.is_finished() {
            session.execute(&[])?;
        }
        Ok(worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    })
}

fn next_line(
    session: &mut Session<Transport, ConsoleUser>,
    lines: &Receiver<String>,
) -> Result<Option<String>, Error> {
    loop {
        match lines.try_recv() {
            Ok(line) => return Ok(Some(line)),
            Err(TryRecvError::Disconnected) => return Ok(None),
            Err(TryRecvError::Empty) => session.execute(&[])?,
        }
    }
}

fn read_lines() -> Receiver<String> {
    let (sender, lines) = mpsc::sync_channel(1);
    std::thread::spawn(move || {
        let mut line = Vec::new();
        while let Ok(1..) =
            io::stdin().lock().take(MAX_STATEMENT_BYTES).read_until(b'\n', &mut line)
        {
            // A line that is cut must not run as two: this character is an error anywhere.
            let cut = if line.len() as u64 == MAX_STATEMENT_BYTES { "\n\u{fffd}" } else { "" };
            if sender
                .send(String::from_utf8_lossy(&std::mem::take(&mut line)).into_owned() + cut)
                .is_err()
            {
                break;
            }
        }
    });
    lines
}

/// Whether a bracket is open, or the last line ends in a comma.
fn is_unfinished(text: &str) -> bool {
    let (mut depth, mut last) = (0, ' ');
    for line in text.lines() {
        let outside_quotes: String = line.split('"').step_by(2).collect();
        for c in
            outside_quotes.split("//").next().unwrap_or("").chars().filter(|c| !c.is_whitespace())
        {
            depth += i32::from("([{".contains(c)) - i32::from(")]}".contains(c));
            last = c;
        }
    }
    (depth > 0 || last == ',') && (text.len() as u64) < MAX_STATEMENT_BYTES
}

impl User for ConsoleUser {
    fn request(&mut self) -> Option<Request> {
        let signal = self.controls.get_or_insert_with(|| Controls::new(false)).next();
        signal.or(std::mem::take(&mut self.pressed).then_some(Request::Cancel))
    }

    fn report(&mut self, report: &Report) {
        self.last = Some(*report);
    }

    fn event(&mut self, event: Event) {
        self.pressed |= event == Event::Button;
        match event {
            Event::Button => say("The big red button was pressed"),
            Event::Cooled => {
                say("The hotend is off after 10 idle minutes, and reheats for the next statement")
            }
            Event::Cancelling => say("Braking, with the heaters off"),
            _ => {}
        }
    }

    fn save(&mut self, _: &Journal) {}
}
