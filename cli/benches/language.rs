//! Times `cbmlc check` on each example, and on a program like a translated print.
//!
//! Run it with `cargo bench --bench language`. Each figure is the least wall time of a few runs.

use std::fmt::Write;
use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};

const MOVES: usize = 310_000;

fn check(path: &Path, runs: usize) -> Duration {
    let run = |_| {
        let start = Instant::now();
        let status = Command::new(env!("CARGO_BIN_EXE_cbmlc")).arg("check").arg(path).status();
        assert!(status.expect("cbmlc runs").success(), "{} has errors", path.display());
        start.elapsed()
    };
    (0..runs).map(run).min().unwrap_or_default()
}

/// Short lines and curves in turn, around a circle.
fn translated() -> Result<String, std::fmt::Error> {
    let point = |along: f64| {
        let (sin, cos) = (along / 50.0).sin_cos();
        let (x, y, z) = (100.0 + 40.0 * cos, 100.0 + 40.0 * sin, along / 2000.0);
        format!("({x:.3}, {y:.3}, {z:.3}, 0.9375)")
    };
    let mut text = String::from("temperature hotend 210 C wait\nhome\nspeed 80 mm/s\n");
    for index in 0..MOVES {
        let [first, second, end] = [0.3, 0.7, 1.0].map(|share| point(index as f64 + share));
        match index % 2 {
            0 => writeln!(text, "line {end}")?,
            _ => writeln!(text, "curve {first}, {second}, {end}")?,
        }
    }
    Ok(text + "temperature hotend 0 C\n")
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let report =
        |name: &str, time: Duration| println!("{name:28}{:8.1} ms", time.as_secs_f64() * 1e3);
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../examples");
    let mut examples = folder.read_dir()?.collect::<Result<Vec<_>, _>>()?;
    examples.retain(|entry| entry.path().extension().is_some_and(|extension| extension == "cbml"));
    examples.sort_by_key(|entry| entry.file_name());
    for example in examples {
        report(&example.file_name().to_string_lossy(), check(&example.path(), 10));
    }
    let file = tempfile::Builder::new().suffix(".cbml").tempfile()?;
    std::fs::write(&file, translated()?)?;
    report(&format!("{MOVES} moves"), check(file.path(), 3));
    Ok(())
}
