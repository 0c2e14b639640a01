//! `cbmlc selftest`: walks a person through a printer's first power-up.

use std::io::{self, IsTerminal};
use std::sync::mpsc::{Receiver, TryRecvError};

use cbml_host::selftest::{self, Person, Reply, Summary, Verdict};
use cbml_host::{AnyController, Error, Options};

use super::connect::{Connection, Transport, simulated};
use super::console::read_lines;
use super::controls::Controls;
use super::explain;
use crate::failure::{Failure, Outcome, say};
use crate::input::MachineChoice;
use crate::output;
use crate::report::Reporter;

const INTRODUCTION: &str = "\
This checks the sensors, the switches, the motors and the heaters, in that order. Start with a cold
printer, and stay within reach of its power switch. Nothing moves or heats until you say yes.
The first letter of an answer is enough. Ctrl-C turns the heaters off and ends.
";
/// How far the simulated printer's axes are moved off their switches, in mm.
const CLEARANCE: f64 = 10.0;

#[derive(clap::Args)]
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
    let mut hardware = selftest::hardware(&machine.hardware());
    let endpoint = args.connection.find(&machine, &args.reporter)?;
    let mut printer = endpoint.open(&hardware, None, Options::default(), true)?;
    if let (AnyController::Klipper(_), Some(board)) = (printer.controller(), &hardware.board) {
        hardware.wiring.take_inputs_of(board);
    }
    if let Some(simulated) = simulated(printer.controller()) {
        let ends = hardware.wiring.ends;
        simulated
            .rig
            .printer
            .move_by_hand(ends.map(|ends| if ends.to_max { -CLEARANCE } else { CLEARANCE }));
    }
    let mut console = Console { controls: Controls::new(false), lines: read_lines() };
    say(INTRODUCTION);
    let Summary { verdicts, error } = selftest::run(&mut printer, &hardware, &mut console);
    endpoint.close(&mut printer)?;

    say("");
    let shown = output::print(|out| {
        verdicts
            .iter()
            .try_for_each(|(part, verdict)| writeln!(out, "{:<16}{verdict}", part.to_string()))
    });
    let failed = verdicts.iter().filter(|it| matches!(it.1, Verdict::Failed(_))).count();
    match error {
        Some(Error::Cancelled) | None if failed > 0 => Err(Failure::Device(format!(
            "{failed} of {} checks failed; put that right before you print",
            verdicts.len()
        ))),
        Some(error) => Err(explain::failure(&error, &endpoint.name())),
        None => shown,
    }
}

/// A person at the terminal, or a script of their replies.
struct Console {
    controls: Controls,
    lines: Receiver<String>,
}

impl Person<AnyController<Transport>> for Console {
    fn say(&mut self, text: &str) {
        say(text);
    }

    fn ask(&mut self, question: &str) {
        // The reader may need a moment to hand over each line that was typed ahead.
        let pause = std::time::Duration::from_millis(20);
        while io::stdin().is_terminal() && self.lines.recv_timeout(pause).is_ok() {}
        say(question);
    }

    fn reply(&mut self) -> Reply {
        match self.lines.try_recv() {
            Ok(line) => Reply::Line(line),
            Err(TryRecvError::Empty) => Reply::Awaited,
            Err(TryRecvError::Disconnected) => Reply::Ended,
        }
    }

    fn is_cancelled(&mut self) -> bool {
        self.controls.is_cancelled()
    }

    fn hold_switch(&mut self, controller: &mut AnyController<Transport>, switch: Option<usize>) {
        if let Some(simulated) = simulated(controller) {
            simulated.rig.printer.hold_switch(switch);
        }
    }
}
