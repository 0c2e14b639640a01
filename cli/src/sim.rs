//! `cbmlc sim`: runs a job's records on the device model.

use std::io::{self, Write};
use std::path::PathBuf;

use cbml_runtime::sim::{Row, Simulation, Trace};
use cbml_runtime::units::TICK;

use crate::failure::{Failure, Outcome};
use crate::input::Input;
use crate::progress::Bar;
use crate::{figures, output};

/// Rows between two looks at the progress bar.
const PROGRESS_ROWS: u64 = 4096;

#[derive(clap::Args)]
pub struct Args {
    /// Write a row for each millisecond of device time
    #[arg(long, value_name = "T.csv")]
    trace: Option<PathBuf>,
    #[command(flatten)]
    input: Input,
}

pub fn run(args: &Args) -> Outcome {
    if let Some(path) = &args.trace {
        output::spare(args.input.path(), path)?;
    }
    let (job, machine) = args.input.runnable()?;
    let mut simulation = Simulation::new(machine.motion_settings(), job.units(), job.records());
    let seconds = job.totals().motion_seconds + job.totals().dwell_seconds;
    let mut run = |output: Option<&mut dyn Write>| -> io::Result<Option<Row>> {
        let (bar, mut trace, mut last) = (Bar::new(), output.map(Trace::new).transpose()?, None);
        for row in simulation.by_ref() {
            trace.as_mut().map_or(Ok(()), |trace| trace.write(&row))?;
            if row.tick.is_multiple_of(PROGRESS_ROWS) {
                bar.show("Simulating", row.tick as f64 * TICK / seconds);
            }
            last = Some(row);
        }
        Ok(last)
    };
    let last = match &args.trace {
        Some(path) => output::save(path, |file| run(Some(file)))?,
        None => run(None).ok().flatten(),
    };
    if let Some(fault) = simulation.fault() {
        let source = job.source(fault.record).map_or(args.input.name(), |line| line.to_string());
        return Err(Failure::Device(format!(
            "{source}: the device stopped: {fault}; compile the job again"
        )));
    }
    let Some(Row { tick, position: [x, y, z, filament], .. }) = last else { return Ok(()) };
    let (time, filament) = (figures::duration(tick as f64 * TICK), figures::length(filament));
    let end = figures::point([x, y, z]);
    output::print(|out| {
        writeln!(out, "Printed in {time}, with {filament} of filament; ended at {end}")
    })
}
