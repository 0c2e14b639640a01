//! The `cbmlc` command.

mod authoring;
mod compile;
mod completions;
mod export;
mod failure;
mod figures;
mod host;
mod input;
mod lsp;
mod machine;
mod man;
mod output;
mod plot;
mod progress;
mod report;
mod send;
mod sim;
mod slicer;
mod stats;
mod usage;
mod view;

use std::process::ExitCode;

use cbml_compiler::emit;
use clap::{CommandFactory, Parser, Subcommand};

use crate::input::Input;

/// Compiles CBML and G-code to cubic Bezier toolpaths for 3D printers, and runs them.
#[derive(Parser)]
#[command(name = "cbmlc", version, arg_required_else_help = true)]
#[command(args_conflicts_with_subcommands = true, subcommand_negates_reqs = true)]
#[command(after_help = format!("Exit status: {}", failure::STATUSES))]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    compile: compile::Args,
}

#[derive(Subcommand)]
enum Command {
    /// Compile a file, as `cbmlc FILE` does
    Compile(compile::Args),
    /// Report errors and warnings, and write nothing
    Check(Input),
    /// Show a job's size, time and filament, and where the time goes
    Stats(stats::Args),
    /// Show a job's records, with their source lines
    Dump(Input),
    /// Export a job, and upload it to Moonraker, OctoPrint or PrusaLink
    Send(send::Args),
    /// Run a job on the simulated printer, as fast as it goes
    Sim(sim::Args),
    /// Print a job on a controller, or on the simulated printer
    Run(host::run::Args),
    /// Run CBML statements one at a time: home, jog, preheat, load filament
    Console(host::console::Args),
    /// Find the PID gains of the hotend or the bed
    Tune(host::tune::Args),
    /// Check a printer's sensors, switches, motors and heaters, one at a time
    Selftest(host::selftest::Args),
    /// List the serial ports
    Ports(host::ports::Args),
    /// Serve the simulated printer on a pseudo-terminal
    Device(host::device::Args),
    /// Draw a job's path, or its speed against time, as a PNG or an SVG
    Plot(plot::Args),
    /// Make a web page that shows a job in 3D, or serve one that follows the source
    View(view::Args),
    /// List, show or import machine profiles
    #[command(subcommand)]
    Machine(machine::Command),
    /// Write a starter program
    New(authoring::new::Args),
    /// Tidy the layout of CBML files
    Fmt(authoring::fmt::Args),
    /// Describe an error or a warning, by its code
    Explain(authoring::explain::Args),
    /// Serve an editor, with the Language Server Protocol on standard input and output
    Lsp(lsp::Args),
    /// Print a script that completes commands and flags in a shell
    Completions(completions::Args),
    /// Print the man page
    Man,
}

fn main() -> ExitCode {
    let cli = match Cli::try_parse() {
        Ok(cli) => cli,
        Err(error) => return failure::finish(Err(usage::mistake(&error, &Cli::command()))),
    };
    failure::finish(match cli.command.unwrap_or(Command::Compile(cli.compile)) {
        Command::Compile(args) => compile::run(&args),
        Command::Check(input) => input.check(),
        Command::Stats(args) => stats::run(&args),
        Command::Dump(input) => {
            input.job().and_then(|job| output::print(|out| emit::dump(&job, out)))
        }
        Command::Send(args) => send::run(&args),
        Command::Sim(args) => sim::run(&args),
        Command::Plot(args) => plot::run(&args),
        Command::View(args) => view::run(&args),
        Command::New(args) => authoring::new::run(&args),
        Command::Fmt(args) => authoring::fmt::run(&args),
        Command::Explain(args) => authoring::explain::run(&args),
        Command::Run(args) => host::run::run(&args),
        Command::Console(args) => host::console::run(&args),
        Command::Tune(args) => host::tune::run(&args),
        Command::Selftest(args) => host::selftest::run(&args),
        Command::Ports(args) => host::ports::run(&args),
        Command::Device(args) => host::device::run(&args),
        Command::Machine(command) => machine::run(&command),
        Command::Lsp(_) => lsp::run(),
        Command::Completions(args) => completions::run(&args, &Cli::command()),
        Command::Man => man::run(Cli::command()),
    })
}
