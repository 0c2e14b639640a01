//! Prints jobs through the driver of Klipper boards, against the model of such a board in the same
//! process, and prints a table of what that costs the link and the host.
//!
//! ```sh
//! cargo bench --bench klipper -- [-m MACHINE] [--megahertz N] [--baud N] [FILE...]
//! ```
//!
//! With no file it takes the made-up print of the other benchmark.

mod support;

use std::collections::VecDeque;
use std::io;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Arc;
use std::time::{Duration, Instant};

use cbml_compiler::diagnostic::Sources;
use cbml_compiler::files::Files;
use cbml_compiler::job::Job;
use cbml_compiler::machine::Machine;
use cbml_host::{
    Clears, Event, JournalFolder, KlipperController, Options, Plan, Printer, Request, Wire,
};
use cbml_simulator::Rig;
use cbml_simulator::klipper::{Build, KlipperBoard, Uart};
use clap::Parser;

use self::support::{CBMLC, Outcome, from_shell, given_or_made_up};

#[derive(Parser)]
struct Args {
    /// G-code or CBML files
    files: Vec<PathBuf>,
    /// A Klipper configuration, or a profile that extends one
    #[arg(short, long, default_value = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/machine.toml"))]
    machine: PathBuf,
    /// The board's clock
    #[arg(long, default_value_t = 16)]
    megahertz: u32,
    /// Put the board on a UART of this speed, and not on USB
    #[arg(long)]
    baud: Option<u32>,
    /// Cargo passes this
    #[arg(long, hide = true)]
    bench: bool,
}

/// The board, which runs only while the host waits for it, and what has been measured of it.
struct Bench {
    rig: Rig<KlipperBoard>,
    /// The wall time that the model has taken, which is not the host's.
    modelling: Duration,
    /// The count of step commands at each ms of the last second, and the most in any second.
    recent: VecDeque<u64>,
    peak: u64,
}

impl Wire for &mut Bench {
    fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.rig.inbox.extend(bytes);
        Ok(())
    }

    fn receive(&mut self, bytes: &mut Vec<u8>, wait: Duration) -> io::Result<()> {
        let (start, end) = (Instant::now(), self.now() + wait);
        while self.rig.outbox.is_empty() && self.now() < end {
            self.rig.tick(1);
            let count = self.rig.controller.traffic().step_commands;
            self.recent.push_back(count);
            self.peak = self.peak.max(count - self.recent.pop_front().unwrap_or(0));
        }
        bytes.append(&mut self.rig.outbox);
        self.modelling += start.elapsed();
        Ok(())
    }

    fn now(&self) -> Duration {
        Duration::from_millis(self.rig.printer.ticks())
    }
}

struct Disk;

impl Files for Disk {
    fn read(&self, from: &str, relative: &str) -> Result<(String, String), String> {
        let path = Path::new(from).with_file_name(relative);
        let text = std::fs::read_to_string(&path).map_err(|error| error.to_string())?;
        Ok((path.display().to_string(), text))
    }
}

fn load(path: &Path) -> Outcome<Machine> {
    let (mut sources, mut diagnostics) = (Sources::default(), Vec::new());
    let file = sources.add(path.display().to_string(), std::fs::read_to_string(path)?);
    let machine = Machine::load(&mut sources, file, &Disk, &mut diagnostics);
    Ok(machine.ok_or_else(|| format!("{diagnostics:?}"))?)
}

fn measure(file: &Path, args: &Args, scratch: &Path) -> Outcome<()> {
    let (profile, job) = (from_shell(&args.machine), scratch.join("job.bin"));
    if !Command::new(CBMLC)
        .arg(file)
        .arg("-m")
        .arg(&profile)
        .arg("-o")
        .arg(&job)
        .status()?
        .success()
    {
        return Err("it does not compile".into());
    }
    let machine = load(&profile)?;
    let job = Job::read(&std::fs::read(job)?).map_err(|error| error.to_string())?;
    let (plan, hardware) = (Arc::new(Plan::new(job, &machine)?), machine.hardware());
    let (frequency, uart) = (args.megahertz * 1_000_000, args.baud.map(Uart::new));
    let rig = Rig::klipper(&hardware, Build { frequency, uart, ..Build::default() });
    let mut rig = rig.ok_or("`cbmlc machine check` does not pass this machine")?;
    rig.warm = true;
    let mut bench = Bench { rig, modelling: Duration::ZERO, recent: [0; 1000].into(), peak: 0 };

    let start = Instant::now();
    let controller = KlipperController::connect(&mut bench, &hardware, Clears::Nothing)?;
    let mut printer = Printer::new(controller, hardware, None::<JournalFolder>, Options::default());
    printer.request("", Request::Start(plan));
    let seconds = loop {
        printer.step();
        match printer.next_event() {
            Some(Event::Done { elapsed_s }) => break elapsed_s,
            Some(Event::Error { cause, .. }) => return Err(cause.into()),
            Some(Event::Notice { message, .. }) => eprintln!("{message}"),
            _ if printer.can_resume() => printer.request("", Request::Resume),
            _ => {}
        }
    };
    drop(printer);
    let host = (start.elapsed() - bench.modelling).as_secs_f64();
    let (name, traffic) =
        (file.file_name().unwrap_or_default().display(), bench.rig.controller.traffic());
    let (bytes, commands, share) =
        (traffic.received, traffic.step_commands, 100.0 * host / seconds);
    println!("| {name} | {seconds:.0} | {bytes} | {commands} | {} | {share:.2} |", bench.peak);
    Ok(())
}

fn main() -> Outcome<()> {
    let (args, scratch) = (Args::parse(), tempfile::tempdir()?);
    println!(
        "| File | Print, s | Bytes to the board | Step commands | Most in a second | Host, % of a core |"
    );
    println!("|{}", " --- |".repeat(6));
    let files = given_or_made_up(&args.files, scratch.path())?;
    files.iter().try_for_each(|file| measure(file, &args, scratch.path()))
}
