//! The flags that say which controller to use, and opening it.

use std::fs::File;
use std::hash::{BuildHasher, RandomState};
use std::io::{self, BufWriter, IsTerminal};
use std::path::{Path, PathBuf};
use std::time::Duration;

use cbml_compiler::machine::Machine;
use cbml_host::{
    CbmlController, Error, HandshakeError, JournalFolder, Options, Simulated, Wire, guards,
};
use cbml_runtime::hardware::Hardware;
use cbml_simulator::Trace;

use super::serial::{Port, Serial};
use super::{device, explain, ports};
use crate::failure::{Failure, Outcome};
use crate::output;
use crate::report::Reporter;
use crate::sim::Faults;

pub type Printer = cbml_host::Printer<CbmlController<Transport>, Option<JournalFolder>>;

#[derive(clap::Args)]
#[command(next_help_heading = "Controller")]
pub struct Connection {
    /// The serial port [default: the one controller on USB]
    #[arg(long, value_name = "PORT", conflicts_with_all = ["simulated", "speed", "warm", "trace", "fault"])]
    port: Option<PathBuf>,
    /// The speed of a UART
    #[arg(long, value_name = "N", default_value_t = 250_000, value_parser = clap::value_parser!(u32).range(300..))]
    baud: u32,
    /// End a job that the controller is still at, and clear a latched fault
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
}

pub enum Transport {
    Serial(Serial),
    Simulated(Simulated),
}

impl Connection {
    /// Finds the controller, and refuses to drive a real one on guesses.
    pub fn find(&self, machine: &Machine, reporter: &Reporter) -> Outcome<Endpoint<'_>> {
        self.trace.as_deref().map_or(Ok(()), output::spare_inputs)?;
        guards::left_to_user(machine).iter().for_each(|note| reporter.note(note));
        let path = match &self.port {
            _ if self.simulated => return Ok(Endpoint { connection: self, port: None }),
            _ if !self.faults.is_empty() => {
                return Err(Failure::Usage("`--fault` needs `--virtual`; add that".into()));
            }
            Some(path) => path.clone(),
            None => ports::only_controller()?,
        };
        let endpoint =
            Endpoint { connection: self, port: Some(Port::find(&path).map_err(Failure::Device)?) };
        if endpoint.is_real() {
            guards::check_wiring(machine)?;
        }
        Ok(endpoint)
    }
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
                port.open(self.connection.baud, hardware.board.as_deref())
                    .map_err(Failure::Device)?,
            ),
            None => {
                Transport::Simulated(self.simulate(hardware, watched && io::stdin().is_terminal())?)
            }
        };
        let seed = RandomState::new().hash_one(std::process::id()) as u32;
        let controller = CbmlController::connect(transport, hardware, seed).map_err(|error| {
            let other = self.port.as_ref().and_then(Port::other_user);
            match (explain::failure(&error, &self.name()), error, other) {
                (Failure::Device(text), Error::Handshake(HandshakeError::Silent), Some(other)) => {
                    Failure::Device(format!(
                        "{text}\nnote: the port may be busy, since {other} has it open too"
                    ))
                }
                (failure, ..) => failure,
            }
        })?;
        let options = Options { reset: self.connection.reset, seed, ..options };
        Ok(Printer::new(controller, hardware.clone(), journals, options))
    }

    /// Completes a simulated printer's trace, and gives its motors' steps.
    pub fn close(&self, printer: &mut Printer) -> Outcome<Option<[i64; 4]>> {
        let Transport::Simulated(simulated) = printer.controller().wire() else { return Ok(None) };
        simulated.end_trace().map_err(|error| self.unwritable(&error))?;
        Ok(Some(simulated.rig.printer.pulses()))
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
}
