//! Makes a machine from a built-in profile, a profile's file or a Klipper configuration.

use std::sync::{Arc, LazyLock};

use super::draft::Imported;
use super::model::Machine;
use super::{extends, profile};
use crate::diagnostic::{Diagnostic, FileId, Sources};
use crate::files::{Files, NoFiles};

impl Default for Machine {
    /// A 250 x 210 x 210 mm Cartesian printer at order 3.
    fn default() -> Self {
        static DEFAULT: LazyLock<Machine> = LazyLock::new(|| {
            let mut sources = Sources::default();
            let file = sources.add("default", cbml_stdlib::machines::DEFAULT);
            profile::read(Machine::blank(), &sources, &[file], &mut Vec::new())
                .expect("the default profile is valid")
        });
        DEFAULT.clone()
    }
}

impl Machine {
    /// The built-in machine with this name, in either case.
    pub fn built_in(name: &str) -> Option<Machine> {
        let mut sources = Sources::default();
        let file = sources.add(name, cbml_stdlib::machines::profile(name)?);
        Self::from_profile(&mut sources, file, &mut Vec::new())
    }

    /// The names that [`Machine::built_in`] knows.
    pub fn built_in_names() -> Vec<&'static str> {
        cbml_stdlib::machines::names().collect()
    }

    /// Reads a profile in TOML, or a Klipper configuration; `None` if it has errors. A key that is
    /// left out takes the value of the profile that it extends, or else the default machine's, or
    /// that of the built-in `delta` or `polar` for a machine of that kind. Only `name` does not,
    /// and becomes the file's.
    pub fn load(
        sources: &mut Sources,
        file: FileId,
        files: &dyn Files,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Option<Machine> {
        Self::load_with_text(sources, file, files, diagnostics).map(|(machine, _)| machine)
    }

    /// The same, with the profile's TOML: `file` itself, or what was made from it.
    pub fn load_with_text(
        sources: &mut Sources,
        file: FileId,
        files: &dyn Files,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Option<(Machine, FileId)> {
        let (chain, import) = extends::chain(sources, file, files, diagnostics)?;
        let mut machine = profile::read(Self::default(), sources, &chain, diagnostics)?;
        if let Some(Imported { notes, caveats, board, .. }) = import {
            let verdict = board.map(|board| board.verdict(&machine, sources, &chain));
            machine.verdict = Arc::new(verdict.unwrap_or_default());
            machine.left_out = notes;
            // A profile that extends the configuration may have mended the start code.
            if machine.inherited.is_empty() || machine.inherited.contains("gcode.start") {
                machine.export.caveats = caveats;
            }
        }
        Some((machine, *chain.last()?))
    }

    /// The same for a profile that needs no other file.
    pub fn from_profile(
        sources: &mut Sources,
        file: FileId,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Option<Machine> {
        Self::load(sources, file, &NoFiles, diagnostics)
    }
}
