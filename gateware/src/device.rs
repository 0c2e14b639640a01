//! The `device` command.

use std::fs;
use std::path::{Path, PathBuf};

use cbml_compiler::diagnostic::{self, Format, Sources};
use cbml_compiler::files::Files;
use cbml_compiler::machine::Machine;
use cbml_compiler::text;
use cbml_gateware::Error;
use cbml_gateware::board::Board;
use cbml_simulator::{Injection, Rig, Server};

#[derive(clap::Args)]
pub struct Args {
    /// The name to give the pseudo-terminal, for `cbmlc run --port`
    #[arg(long, value_name = "PATH")]
    link: PathBuf,
    /// Heaters rise to their targets at once
    #[arg(long)]
    warm: bool,
    /// Write a row for each millisecond of device time
    #[arg(long, value_name = "T.csv")]
    trace: Option<PathBuf>,
    /// The simulated printer: a built-in machine, or a profile [default: as for `cbmlc`]
    #[arg(short = 'm', long, value_name = "NAME|FILE.toml")]
    machine: Option<PathBuf>,
    /// Make something go wrong with the printer, as for `cbmlc sim`
    #[arg(long, value_name = "KIND@SECONDS")]
    fault: Vec<Injection>,
}

/// Runs until SIGINT or SIGTERM.
pub fn serve(args: &Args) -> Result<(), Error> {
    let machine = args.machine.as_deref().map_or_else(|| Ok(Machine::default()), load)?;
    let hardware = machine.hardware();
    let mut rig = Rig::new(Board::power_up(!hardware.wiring.blocks.flags().is_empty())?, &hardware);
    rig.warm = args.warm;
    args.fault.iter().for_each(|&injection| rig.printer.inject(injection));
    let served = Server::open(&args.link, args.trace.as_deref()).and_then(|server| {
        eprintln!("Serving the Verilated controller on {}", args.link.display());
        server.run(&mut rig, 1.0)
    });
    served.map_err(|error| Error::Failed(error.to_string()))
}

/// The profiles that a profile extends, and the files that a Klipper configuration includes.
struct Disk;

impl Files for Disk {
    fn read(&self, from: &str, relative: &str) -> Result<(String, String), String> {
        let path = Path::new(from).with_file_name(relative);
        let text = text::decode(fs::read(&path).map_err(|error| error.to_string())?);
        Ok((path.display().to_string(), text.map_err(|error| error.to_string())?))
    }
}

fn load(path: &Path) -> Result<Machine, Error> {
    let name = path.display().to_string();
    if let Some(machine) = Machine::built_in(&name) {
        return Ok(machine);
    }
    let text = text::decode(fs::read(path).map_err(Error::at(path))?);
    let text = text.map_err(|error| Error::Failed(format!("`{name}`: {error}")))?;
    let (mut sources, mut diagnostics) = (Sources::default(), Vec::new());
    let file = sources.add(&name, text);
    let machine = Machine::load(&mut sources, file, &Disk, &mut diagnostics);
    for found in &diagnostics {
        eprintln!("{}", diagnostic::render(found, &sources, Format::Short).trim_end());
    }
    machine.ok_or_else(|| Error::Failed(format!("`{name}` is not a valid profile")))
}
