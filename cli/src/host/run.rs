//! `cbmlc run`: streams a job to a controller.

use std::io::{self, BufRead, Read};
use std::path::PathBuf;

use cbml_compiler::job::Job;
use cbml_host::{Error, Layer, Plan};
use serde_json::json;

use super::connect::{Connection, Endpoint};
use super::journal::JournalFile;
use super::watcher::Watcher;
use super::{explain, widths};
use crate::failure::{Failure, Outcome, say};
use crate::input::{Input, disk};
use crate::{figures, output, sim};

#[derive(clap::Args)]
#[command(after_help = "\
Keys: p pauses and parks, h holds, r resumes, + and - change the speed, u and d move Z by 0.02 mm.
In a pause, f feeds 5 mm of filament and b draws 20 mm back.
Ctrl-C brakes and turns the heaters off; a second one stops at once.
With no terminal, write those keys to standard input, or send SIGUSR1 (pause) and SIGUSR2 (resume).")]
pub struct Args {
    /// Print progress and events as JSON lines
    #[arg(long)]
    json: bool,
    /// Carry on with an interrupted print of this file
    #[arg(long, conflicts_with = "simulated")]
    resume: bool,
    /// With --resume, after the controller was reset: the layer that the nozzle is at
    #[arg(long, value_name = "N", requires = "resume")]
    layer: Option<usize>,
    /// Where --resume's journal is kept [default: in ~/.local/state/cbmlc]
    #[arg(long, value_name = "FILE")]
    journal: Option<PathBuf>,
    /// Run a job that never homes: the nozzle is where `home` would end
    #[arg(long)]
    unhomed: bool,
    /// Trim the flow by bead widths in mm, read a line each from this named pipe or growing file
    #[arg(long, value_name = "FILE")]
    widths: Option<PathBuf>,
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    connection: Connection,
}

pub fn run(args: &Args) -> Outcome {
    let outcome = print(args);
    if let (true, Err(failure)) = (args.json, &outcome) {
        let line = match failure {
            Failure::Interrupted => json!({ "event": "canceled" }),
            Failure::Input(text) | Failure::Usage(text) | Failure::Device(text) => {
                json!({ "event": "error", "message": text })
            }
            _ => json!({ "event": "error", "message": "the input has errors" }),
        };
        // The exit status tells of the job, and not of this line.
        output::print(|out| writeln!(out, "{line}")).ok();
    }
    outcome
}

fn print(args: &Args) -> Outcome {
    let (job, machine) = args.input.runnable()?;
    if let Some(path) = &args.widths {
        disk::note_input(path);
    }
    args.journal.as_deref().map_or(Ok(()), output::spare_inputs)?;
    let (hardware, endpoint) =
        (machine.hardware(), args.connection.find(&machine, &args.input.reporter)?);
    let layers: Vec<_> = job.layers().iter().map(|layer| (layer.record, layer.z)).collect();
    let plan = Plan::new(job.records(), &layers, &hardware);
    sim::check_parts(&job, &hardware)?;
    check_homing(args, &plan, &endpoint)?;
    let file = JournalFile::new(args.journal.as_deref(), args.input.path(), &endpoint.name());
    let mut file = (!endpoint.is_simulated()).then_some(file);
    let resumed = file
        .as_mut()
        .filter(|_| args.resume)
        .map(|file| file.load(&args.input.name()))
        .transpose()?;

    let mut watcher = Watcher::new(&job, &plan, &hardware, args.json, file);
    if let Some(path) = &args.widths {
        if !hardware.wiring.blocks.width.is_on() {
            let remedy = "set `max_fraction = 0.2` under `[flow_trim]` in its profile";
            return Err(Failure::Usage(format!(
                "this machine has no flow trim for `--widths`; {remedy}"
            )));
        }
        watcher.widths = Some(widths::follow(path)?);
    }
    let mut session = endpoint.open(&hardware, watcher, true)?;
    let outcome = match resumed {
        Some(journal) => {
            session.resume(&plan, journal, |watcher, layers| confirm(args, watcher, layers))
        }
        None => session.print(&plan),
    };
    let (steps, has_all) = (endpoint.close(session.wire())?, session.has_sent_all());
    let watcher = session.user;
    let Err(error) = outcome else { return finish(args, watcher, steps) };
    let can_resume = watcher.has_saved;
    drop(watcher);
    Err(stopped(&error, &job, &endpoint, can_resume, has_all))
}

fn check_homing(args: &Args, plan: &Plan, endpoint: &Endpoint) -> Outcome {
    let axes = ["X", "Y", "Z"].into_iter().zip(plan.unhomed()).filter(|axis| axis.1);
    let axes: Vec<_> = axes.map(|axis| axis.0).collect();
    if axes.is_empty() || args.unhomed || args.resume || !endpoint.is_real() {
        return Ok(());
    }
    Err(Failure::Input(format!(
        "{} moves {} and never homes, so the nozzle's place would be a guess; add `home` (or `G28`), \
         or give `--unhomed` if the nozzle is where homing ends",
        args.input.name(),
        axes.join(", ")
    )))
}

/// Shows the layers that the job may have stopped in, and has the user name one.
fn confirm(args: &Args, watcher: &Watcher, layers: &[Layer]) -> Option<usize> {
    let mm = |z: f64| figures::rounded(z, 3);
    if args.json {
        let layers: Vec<_> =
            layers.iter().map(|it| json!({ "layer": it.number, "z_mm": mm(it.z), "nozzle_z_mm": mm(it.nozzle_z) })).collect();
        watcher.screen.json(json!({ "event": "confirm", "layers": layers }));
    }
    say(
        "The controller was reset, so it no longer knows its place. The print stopped in one of these:",
    );
    for layer in layers {
        let (number, z, nozzle_z) = (layer.number, mm(layer.z), mm(layer.nozzle_z));
        say(&format!("  layer {number}, at Z {z} mm, goes on with the nozzle at Z {nozzle_z} mm"));
    }
    if args.layer.is_some() {
        return args.layer;
    }
    say(
        "Measure the part. If the nozzle is not at the height given for its top layer, move it there by hand. Then type the number of that layer:",
    );
    let mut answer = String::new();
    io::stdin().lock().take(80).read_line(&mut answer).ok()?;
    match (answer.trim().to_lowercase().as_str(), layers) {
        ("y" | "yes", [only]) => Some(only.number),
        (answer, _) => answer.trim_start_matches("layer").trim().parse().ok(),
    }
}

fn finish(args: &Args, watcher: Watcher, steps: Option<[i64; 4]>) -> Outcome {
    if let Some(file) = &watcher.journal {
        file.remove();
    }
    let last = watcher.last;
    drop(watcher);
    let seconds = last.map_or(0.0, |report| report.seconds);
    let line = match (last, steps) {
        _ if args.json => {
            json!({ "event": "done", "elapsed_s": figures::rounded(seconds, 1), "steps": steps })
                .to_string()
        }
        (None, _) => "The job had already run to its end".into(),
        (Some(report), steps) => {
            let steps = steps.map_or(String::new(), sim::steps);
            format!(
                "Printed in {}; ended at {}{steps}",
                figures::duration(seconds),
                figures::point(report.position)
            )
        }
    };
    output::print(|out| writeln!(out, "{line}"))
}

fn stopped(
    error: &Error,
    job: &Job,
    endpoint: &Endpoint,
    can_resume: bool,
    has_all: bool,
) -> Failure {
    let source = match error {
        Error::Fault(fault) => sim::source_of(job, fault),
        _ => None,
    };
    let note = match error {
        Error::Lost(_) | Error::Silent if has_all => {
            "the controller has the rest of the job, and finishes it if it still has power; if not, \
             `cbmlc run --resume` carries on"
        }
        Error::Fault(fault) if !fault.is_harmless() => {
            "once it is mended, `cbmlc run --resume --reset` carries on"
        }
        _ => "`cbmlc run --resume` carries on from there",
    };
    match explain::failure(error, &source.unwrap_or(endpoint.name())) {
        Failure::Device(text) if can_resume => Failure::Device(format!("{text}\nnote: {note}")),
        Failure::Interrupted => {
            let note = if can_resume { format!("; {note}") } else { String::new() };
            say(&format!("Cancelled, and the heaters are off{note}"));
            Failure::Interrupted
        }
        failure => failure,
    }
}
