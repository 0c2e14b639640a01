//! `cbmlc device`: serves the simulated printer on a pseudo-terminal.

use std::path::PathBuf;

use crate::failure::{Failure, Outcome};
use crate::input::MachineChoice;
use crate::report::Reporter;
use crate::sim::Faults;

#[derive(clap::Args)]
pub struct Args {
    /// The name that the pseudo-terminal gets, for `--port`
    #[arg(long, value_name = "PATH")]
    link: PathBuf,
    /// What the printer's controller runs
    #[arg(long, value_enum, default_value_t = Firmware::Cbml)]
    firmware: Firmware,
    /// Run at this many times real time
    #[arg(long, value_name = "N", default_value_t = 1.0, value_parser = speed)]
    speed: f64,
    /// Heaters rise to their targets at once, or on a Klipper board several times as fast
    #[arg(long)]
    warm: bool,
    /// Write a row for each millisecond of device time
    #[arg(long, value_name = "T.csv")]
    trace: Option<PathBuf>,
    #[command(flatten)]
    faults: Faults,
    #[command(flatten)]
    machine: MachineChoice,
    #[command(flatten)]
    reporter: Reporter,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Firmware {
    /// The CBML controller's own
    Cbml,
    /// Klipper's, on the board that the `printer.cfg` of `-m` describes
    Klipper,
}

/// Under the least, a reply would take longer than a host waits for one.
pub fn speed(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|&speed| speed >= 0.01).ok_or("write a number from 0.01 up")
}

#[cfg(not(unix))]
pub fn run(_: &Args) -> Outcome {
    let cause = "`cbmlc device` serves on a pseudo-terminal, which only Unix has";
    Err(Failure::Usage(format!("{cause}; give `--virtual` to `run`, `console` or `tune`")))
}

#[cfg(unix)]
pub fn run(args: &Args) -> Outcome {
    use cbml_simulator::Rig;
    use cbml_simulator::klipper::{Build, Uart};

    let machine = args.machine.load(&args.reporter)?;
    if args.firmware == Firmware::Cbml {
        let hardware = machine.hardware();
        return serve(args, &hardware, Box::new(Rig::model(&hardware)));
    } else if args.speed != 1.0 {
        let cause = "a host schedules a Klipper board's steps by the wall clock";
        return Err(Failure::Usage(format!("{cause}; leave `--speed` out")));
    }
    let refused = || super::connect::refusals(&machine, None);
    let hardware = machine.on_board().ok_or_else(refused)?.hardware();
    let uart = hardware.board.as_ref().map(|board| Uart::new(board.baud));
    let rig = Rig::klipper(&hardware, Build { uart, ..Build::default() }).ok_or_else(refused)?;
    serve(args, &hardware, Box::new(rig))
}

#[cfg(unix)]
fn serve(
    args: &Args,
    hardware: &cbml_runtime::hardware::Hardware,
    mut rig: Box<cbml_simulator::Rig<impl cbml_simulator::Electronics>>,
) -> Outcome {
    use cbml_simulator::{ServeError, Server};

    use crate::failure::say;

    args.trace.as_deref().map_or(Ok(()), crate::output::spare_inputs)?;
    rig.warm = args.warm;
    for &injection in args.faults.for_machine(hardware)? {
        rig.printer.inject(injection);
    }
    let failure = |error| match error {
        ServeError::Terminal(_) => Failure::Device(error.to_string()),
        _ => Failure::Input(error.to_string()),
    };
    let server = Server::open(&args.link, args.trace.as_deref()).map_err(failure)?;
    let (link, process) = (args.link.display(), std::process::id());
    say(&format!("Serving a simulated printer on {link}; Ctrl-C ends it"));
    say(&format!("`kill -USR1 {process}` resets its controller, as a power cut would"));
    server.run(&mut rig, args.speed).map_err(failure)?;
    let [x, y, z, e] = rig.printer.pulses();
    say(&format!("The motors ended at steps {x}, {y}, {z}, {e}"));
    Ok(())
}
