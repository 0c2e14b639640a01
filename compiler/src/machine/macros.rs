//! The `[macros]` table: what the names in G-code mean on this machine.

use std::path::{Path, PathBuf};

use super::{Machine, codes};
use crate::diagnostic::{Diagnostic, Span};
use crate::text::excerpt;

/// What a macro or a code does.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Mapping {
    Ignore,
    /// The same as `PRINT_START`.
    Start,
    /// The same as `PRINT_END`.
    End,
    /// Waits for the user.
    Pause,
    /// Calls a CBML function.
    Call {
        file: PathBuf,
        function: String,
    },
}

impl Mapping {
    /// Reads a value of the table, in a profile that lies in `folder`.
    pub(super) fn read(text: &str, folder: &Path, span: Span) -> Result<Self, Box<Diagnostic>> {
        let is_name =
            |name: &str| !name.is_empty() && name.chars().all(|c| c.is_alphanumeric() || c == '_');
        let text = text.trim();
        Ok(match (text.to_ascii_lowercase().as_str(), text.rsplit_once(':')) {
            ("ignore", _) => Self::Ignore,
            ("start", _) => Self::Start,
            ("end", _) => Self::End,
            ("pause", _) => Self::Pause,
            (_, Some((file, function))) if file.ends_with(".cbml") && is_name(function) => {
                Self::Call { file: folder.join(file), function: function.to_owned() }
            }
            _ => {
                let message = format!("a macro cannot be mapped to \"{}\"", excerpt(text));
                let help = r#"write "ignore", "start", "end", "pause", or a function, as in "macros.cbml:wipe""#;
                return Err(Diagnostic::new(codes::IMPOSSIBLE_VALUE, span, message)
                    .help(help)
                    .into());
            }
        })
    }
}

/// A key of the table as the importer spells it, if `machine` can still take it.
pub(super) fn name(key: &str, span: Span, machine: &Machine) -> Result<String, Box<Diagnostic>> {
    let (cause, cure) = match crate::gcode::command_name(key) {
        None => {
            ("is not the name of a command", "write one code or macro, such as `M600` or `WIPE`")
        }
        Some(name) if name == "G0" || name == "G1" => ("cannot be mapped", "remove this line"),
        Some(name) if machine.macros.contains_key(&name) => ("is mapped twice", "keep one of them"),
        Some(name) => return Ok(name),
    };
    let message = format!("`{}` {cause}", excerpt(key));
    Err(Diagnostic::new(codes::UNKNOWN_KEY, span, message).help(cure).into())
}
