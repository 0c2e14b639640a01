//! `cbmlc new`.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use crate::failure::{Failure, Outcome};
use crate::output;

const STARTER: &str = include_str!("starter.cbml");

#[derive(clap::Args)]
pub struct Args {
    /// The file to write; `.cbml` is added if it is missing
    name: PathBuf,
}

pub fn run(args: &Args) -> Outcome {
    let mut path = args.name.clone();
    if path.file_name().is_none() || path.to_string_lossy().ends_with(std::path::is_separator) {
        return Err(Failure::Usage("the name is that of a folder; give the name of a file".into()));
    }
    if path.extension().is_none_or(|extension| !extension.eq_ignore_ascii_case("cbml")) {
        path.as_mut_os_string().push(".cbml");
    }
    let name = path.display();
    create(&path).map_err(|error| {
        Failure::Input(match error.kind() {
            ErrorKind::AlreadyExists => format!("{name} is there already; choose another name"),
            _ => format!("{name} cannot be written: {error}"),
        })
    })?;
    output::print(|out| {
        writeln!(out, "wrote {name}; `cbmlc sim {name}` prints it on the simulated printer")
    })
}

fn create(path: &Path) -> io::Result<()> {
    path.parent().map_or(Ok(()), fs::create_dir_all)?;
    File::create_new(path)?
        .write_all(STARTER.as_bytes())
        .inspect_err(|_| drop(fs::remove_file(path)))
}
