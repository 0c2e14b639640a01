//! Compiles and simulates G-code files, and prints a table of the figures.
//!
//! ```sh
//! cargo bench --bench prints -- [-m MACHINE] [-O time|size] [FILE...]
//! ```
//!
//! With no file it makes up a print of 300,000 moves. Times are the least of a few runs.

mod support;

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

use clap::Parser;

use self::support::{CBMLC, Outcome, from_shell, given_or_made_up};

const RUNS: usize = 5;

#[derive(Parser)]
struct Args {
    /// G-code files
    files: Vec<PathBuf>,
    /// A built-in machine, or a profile
    #[arg(short, long, default_value = "default")]
    machine: PathBuf,
    /// What fitting favours
    #[arg(short = 'O', default_value = "time")]
    goal: String,
    /// Cargo passes this
    #[arg(long, hide = true)]
    bench: bool,
    /// Runs one command and prints its peak memory, which only a fresh parent can tell
    #[arg(long, hide = true, num_args = 1.., allow_hyphen_values = true)]
    weigh: Vec<String>,
}

fn seconds(command: &mut Command, runs: usize) -> Outcome<f64> {
    let mut least = f64::INFINITY;
    for _ in 0..runs {
        let start = Instant::now();
        let output = command.stdout(Stdio::null()).stderr(Stdio::piped()).output()?;
        if !output.status.success() {
            return Err(format!("{command:?}: {}", String::from_utf8_lossy(&output.stderr)).into());
        }
        least = least.min(start.elapsed().as_secs_f64());
    }
    Ok(least)
}

#[cfg(unix)]
fn children_megabytes() -> Outcome<f64> {
    use nix::sys::resource::{UsageWho, getrusage};
    let unit = if cfg!(target_os = "macos") { 1.0 } else { 1024.0 };
    Ok(getrusage(UsageWho::RUSAGE_CHILDREN)?.max_rss() as f64 * unit / 1e6)
}

#[cfg(not(unix))]
fn children_megabytes() -> Outcome<f64> {
    Ok(f64::NAN)
}

fn measure(file: &Path, machine: &Path, goal: &str, job: &Path) -> Outcome<()> {
    let mut compile = Command::new(CBMLC);
    compile.arg(file).arg("-m").arg(machine).args(["-O", goal, "-o"]).arg(job);
    let runs = if goal == "size" { 1 } else { RUNS };
    let compiling = seconds(&mut compile, runs)?;
    let gzip = seconds(Command::new("gzip").args(["-6", "-c"]).arg(file), runs).unwrap_or(f64::NAN);
    let weighed =
        Command::new(std::env::current_exe()?).arg("--weigh").args(compile.get_args()).output()?;
    let megabytes: f64 = String::from_utf8(weighed.stdout)?.trim().parse()?;
    let simulating = seconds(Command::new(CBMLC).arg("sim").arg(job).arg("-m").arg(machine), 1)?;
    let stats = Command::new(CBMLC).args(["stats", "--json"]).arg(job).output()?.stdout;
    let stats: serde_json::Value = serde_json::from_slice(&stats)?;
    let (records, bytes, time) =
        (&stats["records"], &stats["bytes"], stats["time_s"].as_f64().unwrap_or(0.0));
    let name = file.file_name().unwrap_or_default().display();
    print!(
        "| {name} | {records} | {bytes} | {time:.1} | {compiling:.3} | {:.2} ",
        compiling / gzip
    );
    println!("| {megabytes:.0} | {:.0} |", time / simulating);
    Ok(())
}

fn main() -> Outcome<()> {
    let args = Args::parse();
    if !args.weigh.is_empty() {
        seconds(Command::new(CBMLC).args(&args.weigh), 1)?;
        println!("{}", children_megabytes()?);
        return Ok(());
    }
    let scratch = tempfile::tempdir()?;
    let files = given_or_made_up(&args.files, scratch.path())?;
    println!(
        "| File | Records | Bytes | Print, s | Compile, s | Over gzip -6 | Memory, MB | sim over real time |"
    );
    println!("|{}", " --- |".repeat(8));
    for file in files {
        measure(&file, &from_shell(&args.machine), &args.goal, &scratch.path().join("job.bin"))?;
    }
    Ok(())
}
