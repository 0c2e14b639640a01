//! The commands of the gateware: `synth`, `device` and `generate`.

#[cfg(unix)]
mod device;

use std::fs;
use std::process::ExitCode;

use cbml_gateware::{Error, folder, generate, synthesis};
use clap::{Parser, Subcommand};

/// Synthesises and simulates the CBML controller.
#[derive(Parser)]
#[command(version)]
enum Command {
    /// Synthesise for a board, and fail if the design does not fit or misses 48 MHz
    #[command(subcommand)]
    Synth(Target),
    /// Serve the Verilated controller and the simulated printer on a pseudo-terminal
    #[cfg(unix)]
    Device(device::Args),
    /// Assemble the microcode, and write the files of rtl/generated
    Generate,
}

#[derive(Subcommand)]
enum Target {
    /// The XC6SLX9: resources alone, since its timing and bitstream need Xilinx ISE
    Spartan6,
    /// The ULX3S: resources, timing and a bitstream
    Ulx3s {
        /// The board's FPGA
        #[arg(long, default_value = "25k", value_parser = ["12k", "25k", "45k", "85k"])]
        size: String,
    },
}

fn main() -> ExitCode {
    let done = match Command::parse() {
        Command::Synth(target) => synthesise(&target),
        #[cfg(unix)]
        Command::Device(args) => device::serve(&args),
        Command::Generate => write_generated(),
    };
    done.map_or_else(
        |error| {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}

fn synthesise(target: &Target) -> Result<(), Error> {
    generate::check()?;
    let report = match target {
        Target::Spartan6 => synthesis::spartan6()?,
        Target::Ulx3s { size } => synthesis::ulx3s(size)?,
    };
    print!("{report}");
    report.check()
}

fn write_generated() -> Result<(), Error> {
    for (name, text) in generate::stale_files()? {
        fs::write(folder().join(&name), text).map_err(Error::at(&name))?;
        println!("wrote {name}");
    }
    let program = generate::program()?;
    println!("the microcode has {} words and {} registers", program.words.len(), program.registers);
    Ok(())
}
