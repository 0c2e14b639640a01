//! The flags that say which controller to use, and opening it.

use std::fs::File;
use std::hash::{BuildHasher, RandomState};
use std::io::{self, BufWriter, IsTerminal};
use std::path::{Path, PathBuf};
use std::time::Duration;

use cbml_compiler::machine::Machine;
use cbml_host::{
    AnyController, Clears, Error, HandshakeError, JournalFolder, Options, Simulated, Wire, guards,
};
use cbml_runtime::hardware::Hardware;
use cbml_runtime::hardware::board::Restart;
use cbml_simulator::Trace;

use super::serial::{Port, Serial};
use super::{device, explain, ports};
use crate::failure::{Failure, Outcome};
use crate::output;
use crate::report::Reporter;
use crate::sim::Faults;

/// The speed of a UART, unless the flag or a Klipper configuration gives another.
const BAUD: u32 = 250_000;

pub type Printer = cbml_host::Printer<AnyController<Transport>, Option<JournalFolder>>;

#[derive(clap::Args)]
#[command(next_help_heading = "Controller")]
pub struct Connection {
    /// The serial port [default: the one CBML controller on USB, or else the `serial` of a
    /// Klipper configuration]
    #[arg(long, value_name = "PORT", conflicts_with_all = ["simulated", "speed", "warm", "trace", "fault"])]
    port: Option<PathBuf>,
    /// The speed of a UART. For its own port, a Klipper configuration's `baud` replaces the default
    #[arg(long, value_name = "N", default_value_t = BAUD, value_parser = clap::value_parser!(u32).range(300..))]
    baud: u32,
    /// End a job that the controller is still at, and clear a latched fault or a shutdown
    #[arg(long)]
    reset: bool,
    /// Use the simulated printer
    #[arg(long = "virtual")]
    simulated: bool,
    /// With --virtual: times real time [default: 1 in a terminal, else as fast as it goes]
    #[arg(long, value_name = "N", requires = "simulated", value_parser = device::speed)]
    speed: Option<f64>,
    /// With --virtual: heaters rise to their targets at once
    #[arg(long, requires = "simulated")]
    warm: bool,
    /// With --virtual: write a row for each millisecond of device time
    #[arg(long, value_name = "T.csv", requires = "simulated")]
    trace: Option<PathBuf>,
    #[command(flatten)]
    faults: Faults,
}

/// A controller that has been found, and not yet opened.
pub struct Endpoint<'a> {
    connection: &'a Connection,
    /// `None` for the simulated printer.
    port: Option<Port>,
    machine: &'a Machine,
    reporter: &'a Reporter,
    /// Whether a job goes on whose host was lost, which may have shut a Klipper board down.
    pub resumes: bool,
}

pub enum Transport {
    Serial(Serial),
    Simulated(Simulated),
}

impl Connection {
    /// Finds the controller, and refuses to drive a real one on guesses.
    pub fn find<'a>(
        &'a self,
        machine: &'a Machine,
        reporter: &'a Reporter,
    ) -> Outcome<Endpoint<'a>> {
        self.trace.as_deref().map_or(Ok(()), output::spare_inputs)?;
        if !self.simulated && !self.faults.is_empty() {
            return Err(Failure::Usage("`--fault` needs `--virtual`; add that".into()));
        }
        let path = match &self.port {
            _ if self.simulated => None,
            Some(path) => Some(path.clone()),
            None => Some(ports::only_controller().or_else(|none| configured_port(machine, none))?),
        };
        let port = path.map(|path| Port::find(&path)).transpose().map_err(Failure::Device)?;
        let endpoint = Endpoint { connection: self, port, machine, reporter, resumes: false };
        if !endpoint.may_be_klipper() {
            endpoint.check_for_cbml()?;
        } else if endpoint.is_real() && machine.on_board().is_none() {
            // It suits neither kind, so the port need not be opened to tell which is there.
            guards::check_wiring(machine).map_err(|unfit| refusals(machine, Some(&unfit)))?;
        }
        Ok(endpoint)
    }
}

/// The port that a Klipper configuration names, for want of a CBML controller.
fn configured_port(machine: &Machine, otherwise: Failure) -> Outcome<PathBuf> {
    match machine.hardware().board {
        Some(board) => board.serial.as_ref().map(PathBuf::from).ok_or(otherwise),
        None if machine.is_from_klipper() => Err(refusals(machine, None)),
        None => Err(otherwise),
    }
}

/// Why a Klipper board may not be driven as this machine, and why a CBML controller may not either.
pub fn refusals(machine: &Machine, for_cbml: Option<&guards::Unfit>) -> Failure {
    let list = machine.board_refusals().join("\n  ");
    let more =
        for_cbml.map_or(String::new(), |unfit| format!("\nnote: for a CBML controller, {unfit}"));
    Failure::Input(format!(
        "a board with Klipper's firmware cannot be driven as this machine:\n  {list}{more}"
    ))
}

impl Endpoint<'_> {
    /// Whether motors and heaters may be behind it.
    pub fn is_real(&self) -> bool {
        self.port.as_ref().is_some_and(|port| !port.is_pseudo_terminal())
    }

    pub fn is_simulated(&self) -> bool {
        self.port.is_none()
    }

    pub fn name(&self) -> String {
        self.port.as_ref().map_or("the simulated printer".into(), Port::name)
    }

    /// Opens the port and makes the handshake. `watched` says that a simulated printer should keep
    /// to real time for someone at a terminal.
    pub fn open(
        &self,
        hardware: &Hardware,
        journals: Option<JournalFolder>,
        options: Options,
        watched: bool,
    ) -> Outcome<Printer> {
        let transport = match &self.port {
            Some(port) => Transport::Serial(
                port.open(self.baud(hardware), hardware.board.as_deref())
                    .map_err(Failure::Device)?,
            ),
            None => {
                Transport::Simulated(self.simulate(hardware, watched && io::stdin().is_terminal())?)
            }
        };
        let seed = RandomState::new().hash_one(std::process::id()) as u32;
        let clears = match (self.connection.reset, self.resumes) {
            (true, _) => Clears::Anything,
            (false, true) => Clears::LostHost,
            (false, false) => Clears::Nothing,
        };
        let controller = AnyController::connect(transport, hardware, seed, clears)
            .map_err(|error| self.explain(&error))?;
        match &controller {
            AnyController::Klipper(board) => {
                board.serve_between_polls();
                self.machine.board_notes().iter().for_each(|note| self.reporter.note(note));
            }
            AnyController::Cbml(_) if self.may_be_klipper() => self.check_for_cbml()?,
            AnyController::Cbml(_) => {}
        }
        let options = Options { reset: self.connection.reset, seed, ..options };
        Ok(Printer::new(controller, hardware.clone(), journals, options))
    }

    /// Completes a simulated printer's trace, and gives its motors' steps.
    pub fn close(&self, printer: &mut Printer) -> Outcome<Option<[i64; 4]>> {
        let Some(simulated) = simulated(printer.controller()) else { return Ok(None) };
        simulated.end_trace().map_err(|error| self.unwritable(&error))?;
        Ok(Some(simulated.rig.printer.pulses()))
    }

    /// Whether only the answer on the port can tell which checks apply.
    fn may_be_klipper(&self) -> bool {
        self.port.is_some() && self.machine.is_from_klipper()
    }

    fn check_for_cbml(&self) -> Outcome {
        guards::left_to_user(self.machine).iter().for_each(|note| self.reporter.note(note));
        if self.is_real() { Ok(guards::check_wiring(self.machine)?) } else { Ok(()) }
    }

    fn baud(&self, hardware: &Hardware) -> u32 {
        let real = |path: &str| std::fs::canonicalize(path).unwrap_or(path.into());
        let is_port = |path: &String| real(path) == real(&self.name());
        let board = hardware.board.as_ref().filter(|it| it.serial.as_ref().is_some_and(is_port));
        board.filter(|_| self.connection.baud == BAUD).map_or(self.connection.baud, |it| it.baud)
    }

    /// Why connecting failed.
    fn explain(&self, error: &Error) -> Failure {
        let other = self.port.as_ref().and_then(Port::other_user);
        let note = match (error, other) {
            (Error::Handshake(HandshakeError::Klipper), _) if self.machine.is_from_klipper() => {
                return refusals(self.machine, None);
            }
            (
                Error::Handshake(HandshakeError::Silent) | Error::Silent | Error::Reset,
                Some(other),
            ) => {
                format!("\nnote: the port may be busy, since {other} has it open too")
            }
            _ => String::new(),
        };
        match explain::failure(error, &self.name()) {
            Failure::Device(text) => Failure::Device(text + &note),
            failure => failure,
        }
    }

    fn simulate(&self, hardware: &Hardware, watched: bool) -> Outcome<Simulated> {
        let Connection { speed, warm, trace, faults, .. } = self.connection;
        let speed = speed.unwrap_or(if watched { 1.0 } else { f64::INFINITY });
        let mut simulated = Simulated::new(hardware, Some(speed));
        simulated.rig.warm = *warm;
        for &injection in faults.for_machine(hardware)? {
            simulated.rig.printer.inject(injection);
        }
        if let Some(path) = trace {
            let trace = File::create(path).and_then(|file| Trace::new(BufWriter::new(file)));
            simulated.begin_trace(trace.map_err(|error| self.unwritable(&error))?);
        }
        Ok(simulated)
    }

    fn unwritable(&self, error: &io::Error) -> Failure {
        let name = self.connection.trace.as_deref().unwrap_or(Path::new("")).display();
        Failure::Input(format!("{name} cannot be written: {}; choose another place", error.kind()))
    }
}

/// The simulated printer behind a driver, if it has no real one.
pub fn simulated(driver: &mut AnyController<Transport>) -> Option<&mut Simulated> {
    let Transport::Simulated(simulated) = driver.cbml()?.wire() else { return None };
    Some(simulated)
}

impl Transport {
    fn wire(&mut self) -> &mut dyn Wire {
        match self {
            Self::Serial(serial) => serial,
            Self::Simulated(simulated) => simulated,
        }
    }
}

impl Wire for Transport {
    fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.wire().send(bytes)
    }

    fn receive(&mut self, bytes: &mut Vec<u8>, wait: Duration) -> io::Result<()> {
        self.wire().receive(bytes, wait)
    }

    fn now(&self) -> Duration {
        match self {
            Self::Serial(serial) => serial.now(),
            Self::Simulated(simulated) => simulated.now(),
        }
    }

    fn pulse_reset(&mut self, how: Restart) -> io::Result<bool> {
        self.wire().pulse_reset(how)
    }

    fn reopen(&mut self) -> io::Result<()> {
        self.wire().reopen()
    }
}
