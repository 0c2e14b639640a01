//! `cbmlc console`: runs CBML statements one at a time.

mod history;

use std::io::{self, BufRead, IsTerminal, Read, Write};
use std::sync::mpsc::{self, Receiver, TryRecvError};

use cbml_host::{Error, Request};

use self::history::History;
use super::connect::Connection;
use super::manual::Manual;
use super::{display, explain};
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

pub fn run(args: &Args) -> Outcome {
    let machine = args.machine.load(&args.reporter)?;
    let (hardware, endpoint) =
        (machine.hardware(), args.connection.find(&machine, &args.reporter)?);
    let mut manual = Manual::open(&endpoint, &hardware, true)?;
    let history = History::new(&machine, &args.reporter);
    let mut place = endpoint.name();
    let outcome = repl(&mut manual, history, hardware.min_extrude_temp, &mut place);
    match manual.close(&endpoint, outcome)? {
        Ok(true) => Ok(()),
        Ok(false) => Err(Failure::Reported),
        Err(error @ Error::Fault(_)) => Err(explain::failure(&error, &place)),
        Err(error) => Err(explain::failure(&error, &endpoint.name())),
    }
}

/// Returns whether all was well. `least_temp` is that for extrusion, and `place` is kept
/// at the statement under way.
fn repl(
    manual: &mut Manual,
    mut history: History,
    least_temp: f64,
    place: &mut String,
) -> Result<bool, Error> {
    manual.run(Request::Open)?;
    let by_hand = io::stdin().is_terminal();
    if by_hand {
        say(HELP);
    }
    let (lines, mut statement, mut all_well) = (read_lines(), String::new(), true);
    while all_well {
        if by_hand {
            write!(io::stderr(), "{}", if statement.is_empty() { "cbml> " } else { "  ... " }).ok();
        }
        let line = next_line(manual, &lines)?;
        statement += line.as_deref().unwrap_or("");
        match statement.trim() {
            "" if line.is_none() => break,
            "quit" | "exit" => break,
            "" | "status" => {}
            "help" => say(HELP),
            text if line.is_some() && is_unfinished(text) => continue,
            text => {
                *place = format!("`{}`", text.lines().next().unwrap_or(text));
                let is_cold =
                    manual.printer.status().hotend.temp_c.is_some_and(|it| it < least_temp);
                match while_polling(manual, || history.add(&statement, is_cold))? {
                    Some(records) => manual.run(Request::Run(records))?,
                    // What follows a mistake in a script may depend on it.
                    None => all_well = by_hand,
                }
            }
        }
        if all_well && !statement.trim().is_empty() {
            let status = manual.printer.status();
            let (at, heat) = (figures::point(status.position_mm), display::temperatures(&status));
            output::print(|out| writeln!(out, "at {at}   {heat}")).ok();
        }
        history.note_typed(&std::mem::take(&mut statement));
    }
    Ok(all_well)
}

/// Keeps the link alive while `work` is done on another thread.
fn while_polling<T: Send>(
    manual: &mut Manual,
    work: impl FnOnce() -> T + Send,
) -> Result<T, Error> {
    std::thread::scope(|scope| {
        let worker = scope.spawn(work);
        while !worker.is_finished() {
            manual.step()?;
        }
        Ok(worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    })
}

fn next_line(manual: &mut Manual, lines: &Receiver<String>) -> Result<Option<String>, Error> {
    loop {
        match lines.try_recv() {
            Ok(line) => return Ok(Some(line)),
            Err(TryRecvError::Disconnected) => return Ok(None),
            Err(TryRecvError::Empty) => drop(manual.step()?),
        }
    }
}

/// The lines of standard input, as they come.
pub(super) fn read_lines() -> Receiver<String> {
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
