//! The files that the benchmarks of whole prints work on.

use std::error::Error;
use std::f64::consts::TAU;
use std::fmt::Write;
use std::path::{Path, PathBuf};

pub type Outcome<T> = Result<T, Box<dyn Error>>;

pub const CBMLC: &str = env!("CARGO_BIN_EXE_cbmlc");

/// Cargo runs a benchmark in its package's folder, and the shell's own is still in PWD.
pub fn from_shell(path: &Path) -> PathBuf {
    let there = PathBuf::from(std::env::var_os("PWD").unwrap_or_default()).join(path);
    if there.is_file() { there } else { path.to_owned() }
}

/// The files that were named, or else a print that is written into `scratch`.
pub fn given_or_made_up(files: &[PathBuf], scratch: &Path) -> Outcome<Vec<PathBuf>> {
    if !files.is_empty() {
        return Ok(files.iter().map(|file| from_shell(file)).collect());
    }
    let file = scratch.join("made-up.gcode");
    std::fs::write(&file, made_up_print()?)?;
    Ok(vec![file])
}

/// Wavy walls with sharp-cornered infill, rounded as a slicer rounds them.
fn made_up_print() -> Result<String, std::fmt::Error> {
    let mut text = String::from("M83\nM109 S210\nG28\n");
    for layer in (1..=300).map(f64::from) {
        let wall = (0..=700).map(|n| f64::from(n) / 700.0 * TAU).map(|angle| {
            let radius = 30.0 + 3.0 * (9.0 * angle + layer / 20.0).sin();
            (100.0 + radius * angle.cos(), 100.0 + radius * angle.sin())
        });
        let infill = (0..300).map(|n| {
            let (row, along) =
                (f64::from(n / 30), f64::from(if n / 30 % 2 == 0 { n % 30 } else { 29 - n % 30 }));
            (85.0 + along, 85.0 + 3.0 * row + (along + layer / 7.0).sin())
        });
        for bead in [wall.collect::<Vec<_>>(), infill.collect()] {
            let ((x, y), z) = (bead[0], 0.2 * layer);
            writeln!(
                text,
                "G1 E-0.8 F2100\nG1 X{x:.3} Y{y:.3} Z{z:.1} F12000\nG1 E0.8 F2100\nG1 F7200"
            )?;
            for pair in bead.windows(2) {
                let ((x, y), from) = (pair[1], pair[0]);
                writeln!(
                    text,
                    "G1 X{x:.3} Y{y:.3} E{:.5}",
                    0.034 * (x - from.0).hypot(y - from.1)
                )?;
            }
        }
    }
    Ok(text + "M104 S0\n")
}
