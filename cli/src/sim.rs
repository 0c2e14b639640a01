//! `cbmlc sim`: runs a job's records on the device model and the simulated printer.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use cbml_compiler::job::Job;
use cbml_host::{Error, Notice, Plan, Print};
use cbml_runtime::fault::Fault;
use cbml_runtime::hardware::Hardware;
use cbml_runtime::units::TICK;
use cbml_simulator::{FaultKind, Injection, Row, Trace};

use crate::failure::{Failure, Outcome, say};
use crate::host::explain;
use crate::input::Input;
use crate::progress::Bar;
use crate::{figures, output};

/// Ticks between two updates of the progress bar. Fewer would slow the simulation.
const PROGRESS_TICKS: u64 = 4096;

#[derive(clap::Args)]
pub struct Args {
    /// Write a row for each millisecond of device time
    #[arg(long, value_name = "T.csv")]
    trace: Option<PathBuf>,
    #[command(flatten)]
    faults: Faults,
    #[command(flatten)]
    input: Input,
}

/// The `--fault` flag.
#[derive(clap::Args)]
pub struct Faults {
    #[arg(long, value_name = "KIND@SECONDS")]
    #[arg(help = format!("Make the simulated printer fail at this device time: {}", FaultKind::names()))]
    fault: Vec<Injection>,
}

impl Faults {
    pub fn is_empty(&self) -> bool {
        self.fault.is_empty()
    }

    /// Refuses a fault of a part that the machine lacks, which would pass unseen.
    pub fn for_machine(&self, hardware: &Hardware) -> Outcome<&[Injection]> {
        match self.fault.iter().find_map(|injection| injection.kind.missing_part(hardware)) {
            Some(part) => {
                Err(Failure::Usage(format!("this machine has no {part}; choose another `--fault`")))
            }
            None => Ok(&self.fault),
        }
    }
}

pub fn run(args: &Args) -> Outcome {
    let (job, machine) = args.input.runnable()?;
    let plan = Arc::new(Plan::new(job, &machine)?);
    let failure = |error: &Error| explain::failure(error, &args.input.name());
    let mut print = Print::new(Arc::clone(&plan)).map_err(|error| failure(&error))?;
    for &injection in args.faults.for_machine(&machine.hardware())? {
        print.rig().printer.inject(injection);
    }
    let mut run = |output: Option<&mut dyn Write>| -> io::Result<Row> {
        let (bar, mut trace) = (Bar::new(), output.map(Trace::new).transpose()?);
        loop {
            if print.rig().printer.ticks().is_multiple_of(PROGRESS_TICKS) {
                bar.show("Simulating", print.progress());
            }
            let row = print.rig().row();
            trace.as_mut().map_or(Ok(()), |trace| trace.write(&row))?;
            if !print.advance() {
                return Ok(row);
            }
        }
    };
    let last = match &args.trace {
        Some(path) => output::save(path, |file| run(Some(file)))?,
        None => run(None).expect("only writing a trace can fail"),
    };
    let Row { tick, position: [x, y, z, filament], steps: pulses, .. } = last;
    for (notice, message) in print.notices() {
        let was_held = matches!(notice, Notice::Button | Notice::Runout);
        say(&format!(
            "note: {message}{}",
            if was_held { "; the machine braked, and was resumed" } else { "" }
        ));
    }
    if let Some(([measured, wanted], trim)) = print.widths() {
        say(&format!(
            "note: the last bead measured {measured:.3} mm for {wanted:.3}, with a flow trim of {:+.1} %",
            100.0 * trim
        ));
    }
    if let Some(fault) = print.fault() {
        let source = source_of(plan.job(), &fault).unwrap_or(args.input.name());
        let (seconds, remedy) = (tick as f64 * TICK, fault.remedy());
        return Err(Failure::Device(format!(
            "{source}: {fault}, so heaters and motion were stopped at {seconds:.3} s; {remedy}"
        )));
    }
    print.error().map_or(Ok(()), |error| Err(failure(error)))?;
    let (time, filament) = (figures::duration(tick as f64 * TICK), figures::length(filament));
    let (end, steps) = (figures::point([x, y, z]), steps(pulses));
    let summary = format!("Printed in {time}, with {filament} of filament; ended at {end}{steps}");
    if args.trace.as_deref() == Some(Path::new("-")) {
        say(&summary);
        return Ok(());
    }
    output::print(|out| writeln!(out, "{summary}"))
}

/// The motors' steps, as the end of a sentence.
pub fn steps([x, y, z, e]: [i64; 4]) -> String {
    format!(", on steps {x}, {y}, {z}, {e}")
}

/// The line that a fault struck at.
pub fn source_of(job: &Job, fault: &Fault) -> Option<String> {
    Some(job.source(fault.record?.min(job.records().len().checked_sub(1)?))?.to_string())
}
