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
    /// Run at this many times real time
    #[arg(long, value_name = "N", default_value_t = 1.0, value_parser = speed)]
    speed: f64,
    /// Heaters rise to their targets at once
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
    use cbml_simulator::{Rig, ServeError, Server};

    use crate::failure::say;

    let hardware = args.machine.load(&args.reporter)?.hardware();
    args.trace.as_deref().map_or(Ok(()), crate::output::spare_inputs)?;
    let mut rig = Box::new(Rig::model(&hardware));
    rig.warm = args.warm;
    for &injection in args.faults.for_machine(&hardware)? {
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
