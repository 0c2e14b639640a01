//! Commands that the machine's profile maps.

use super::report::Loss;
use super::words::Settings;
use super::{Outcome, Reader, codes};
use crate::diagnostic::Diagnostic;
use crate::machine::Mapping;

impl Reader<'_> {
    /// The function that the profile gives for the start of a print, under either usual name.
    pub(super) fn own_start(&self) -> Option<Mapping> {
        self.function_for(["PRINT_START", "START_PRINT"])
    }

    /// The same for the end.
    pub(super) fn own_end(&self) -> Option<Mapping> {
        self.function_for(["PRINT_END", "END_PRINT"])
    }

    fn function_for(&self, names: [&str; 2]) -> Option<Mapping> {
        let mut mappings = names.iter().filter_map(|name| self.machine.macros.get(*name));
        mappings.find(|mapping| matches!(mapping, Mapping::Call { .. })).cloned()
    }

    /// Runs a mapped command. One that `starts` the print gets its temperatures by any usual name.
    pub(super) fn run_mapping(
        &mut self,
        mapping: &Mapping,
        settings: &Settings,
        _starts: bool,
    ) -> Outcome {
        match mapping {
            Mapping::Ignore => self.ignore(Loss::Nothing, "the profile says so"),
            Mapping::Start => self.start_print(settings)?,
            Mapping::End => self.end_print(settings)?,
            Mapping::Pause => self.pause("")?,
            Mapping::Call { .. } => {
                let cause = format!("`{}` is mapped to a CBML function", self.command);
                return self.refuse(codes::BAD_MACRO, cause, "map it to \"ignore\"");
            }
        }
        Ok(())
    }
}

/// Adds to a refusal the lines that would map its command.
pub(super) fn show_mapping(error: Diagnostic, name: &str) -> Diagnostic {
    let key = if name.contains(['.', '@']) { format!("\"{name}\"") } else { name.to_owned() };
    let function: String = name.to_ascii_lowercase().replace(['.', '-', '@'], "_");
    error
        .note(format!("to ignore it, add to the machine's profile:\n[macros]\n{key} = \"ignore\""))
        .note(format!(
            "to call a CBML function instead, give \"macros.cbml:{function}\" as the value"
        ))
}
