//! The `-m` flag, and the `cbml.toml` that stands in for it.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use cbml_compiler::diagnostic::{FileError, Sources};
use cbml_compiler::machine::Machine;
use cbml_compiler::{project, text};

use super::disk;
use crate::failure::{Failure, Outcome};
use crate::report::Reporter;

#[derive(clap::Args, Default)]
pub struct MachineChoice {
    /// A built-in machine, a profile, or a Klipper configuration [default: the one that the
    /// nearest cbml.toml names, or else a 250 x 210 x 210 mm Cartesian printer]
    #[arg(short = 'm', long, value_name = "NAME|FILE")]
    machine: Option<PathBuf>,
}

impl MachineChoice {
    pub fn is_given(&self) -> bool {
        self.machine.is_some()
    }

    /// The machine for the current folder.
    pub fn load(&self, reporter: &Reporter) -> Outcome<Machine> {
        self.load_for(Path::new("-"), reporter)
    }

    /// The file that holds the machine for a file; `None` for a built-in machine.
    pub fn profile_for(&self, file: &Path) -> Option<PathBuf> {
        let name = match &self.machine {
            Some(path) => path.display().to_string(),
            None => project::profile_name(&nearest_project(file)?, &disk::Disk)?,
        };
        cbml_stdlib::machines::profile(&name).is_none().then(|| name.into())
    }

    /// The machine for a file. `-` lies in the current folder.
    pub fn load_for(&self, file: &Path, reporter: &Reporter) -> Outcome<Machine> {
        if let Some(path) = &self.machine {
            return read_profile(path, reporter).map(|(machine, _)| machine);
        }
        let Some(path) = nearest_project(file) else { return Ok(Machine::default()) };
        let (mut sources, mut diagnostics) = (Sources::default(), Vec::new());
        let machine = project::machine(&path, &disk::Disk, &mut sources, &mut diagnostics);
        reporter.show(diagnostics, &sources)?;
        machine.ok_or(Failure::Reported)
    }
}

/// The name of a file's `cbml.toml`, from the current folder if it lies in that.
fn nearest_project(file: &Path) -> Option<String> {
    let here = std::env::current_dir().unwrap_or_default();
    let file = disk::tidy(&here.join(file));
    let path = project::places(&file).find(|path| path.symlink_metadata().is_ok())?;
    Some(path.strip_prefix(&here).unwrap_or(&path).display().to_string())
}

/// The built-in machine with this name, or else the one in this file; and its profile's TOML.
pub fn read_profile(path: &Path, reporter: &Reporter) -> Outcome<(Machine, String)> {
    let name = path.display().to_string();
    let text = match cbml_stdlib::machines::profile(&name) {
        Some(text) => text.to_owned(),
        None => {
            let bytes = disk::read(path).map_err(|error| {
                let names = Machine::built_in_names().join(", ");
                let cause = match error.kind() {
                    ErrorKind::NotFound => "there is no such machine or profile".to_owned(),
                    _ => disk::cause(&error),
                };
                let cure = format!("give the path of a profile, or one of: {names}");
                reporter.refuse(&name, FileError::unreadable(cause, cure))
            })?;
            text::decode(bytes).map_err(|error| reporter.refuse(&name, error))?
        }
    };
    if text.trim().is_empty() {
        let cure = "copy it again, or start from `cbmlc machine show default`";
        return Err(reporter.refuse(&name, FileError::unreadable("the profile is empty", cure)));
    }
    let (mut sources, mut diagnostics) = (Sources::default(), Vec::new());
    let file = sources.add(name, text);
    let loaded = Machine::load_with_text(&mut sources, file, &disk::Disk, &mut diagnostics);
    reporter.show(diagnostics, &sources)?;
    let (machine, profile) = loaded.ok_or(Failure::Reported)?;
    Ok((machine, sources.text(profile).to_string()))
}
