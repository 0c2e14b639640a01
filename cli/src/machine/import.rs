//! `cbmlc machine import`.

use std::path::{Path, PathBuf};

use cbml_compiler::diagnostic::Sources;
use cbml_compiler::language::Files;
use cbml_compiler::machine::klipper;
use cbml_compiler::text;

use crate::failure::{Failure, Outcome, say};
use crate::input::{Disk, read_input};
use crate::output;
use crate::report::Reporter;

/// More files than this for one pattern are more than the importer takes in all.
const MAX_MATCHES: usize = 1000;

#[derive(clap::Args)]
pub struct Args {
    /// Klipper's configuration; the files that it includes are looked for beside it
    #[arg(value_name = "printer.cfg")]
    file: PathBuf,
    /// Where to write the profile [default: standard output]
    #[arg(short, long, value_name = "OUT.toml")]
    output: Option<PathBuf>,
    /// The machine's name in messages [default: that of OUT, or else of the configuration]
    #[arg(long)]
    name: Option<String>,
    #[command(flatten)]
    reporter: Reporter,
}

pub fn run(Args { file, output, name, reporter }: &Args) -> Outcome {
    let (shown, target) = (file.display().to_string(), output.as_deref().unwrap_or(Path::new("-")));
    output::spare(file, target)?;
    let bytes = read_input(file).map_err(|error| reporter.refuse(&shown, error))?;
    let text = text::decode(bytes).map_err(|error| reporter.refuse(&shown, error))?;
    let stem = [target, file].into_iter().filter_map(Path::file_stem).find(|stem| *stem != "-");
    let name =
        name.clone().unwrap_or(stem.map_or("printer".into(), |stem| stem.display().to_string()));

    let (mut sources, mut diagnostics) = (Sources::default(), Vec::new());
    let config = sources.add(shown, text);
    let imported = klipper::import(&mut sources, config, &name, &included, &mut diagnostics);
    reporter.show(diagnostics, &sources)?;
    let imported = imported.ok_or(Failure::Reported)?;
    output::save(target, |out| out.write_all(imported.profile.as_bytes()))?;
    if !reporter.is_json() {
        say(&format!("Not carried over:\n  {}", imported.left_out.join("\n  ")));
    }
    Ok(())
}

/// The names and texts of the files that a pattern matches, beside the file named `from`.
fn included(from: &str, pattern: &str) -> Result<Vec<(String, String)>, String> {
    if !pattern.contains(['*', '?', '[']) {
        return Ok(vec![Disk.read(from, pattern)?]);
    }
    // Klipper's `**` is one folder deep, like `*`.
    let pattern =
        Path::new(&glob::Pattern::escape(from)).with_file_name(pattern.replace("**", "*"));
    let paths = glob::glob(&pattern.to_string_lossy()).map_err(|error| error.msg)?;
    let files = paths.flatten().filter(|path| path.is_file()).take(MAX_MATCHES);
    files.map(|path| Disk.read("", &path.to_string_lossy())).collect()
}
