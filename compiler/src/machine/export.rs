//! The `[gcode]` table: how G-code is written for this printer's own firmware.

use crate::diagnostic::{Diagnostic, Span};
use crate::text::excerpt;

use super::codes;

/// What start and end G-code may ask for: the temperatures of the first bead.
pub(crate) const PLACEHOLDERS: [&str; 2] = ["{hotend}", "{bed}"];

/// A firmware's dialect of G-code.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Flavor {
    /// Marlin, and Prusa's firmwares.
    #[default]
    Marlin,
    /// Klipper.
    Klipper,
    /// RepRapFirmware.
    RepRapFirmware,
}

/// The `[gcode]` table.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Export {
    /// The dialect to write, unless another is asked for.
    pub flavor: Flavor,
    /// G-code for the top of the file; it may be empty.
    pub start: String,
    /// G-code for its end; it may be empty.
    pub end: String,
}

/// Refuses start or end G-code that a printer would misread.
pub(super) fn check(path: &str, code: &str, span: Span) -> Result<(), Box<Diagnostic>> {
    let refuse = |message: String, help: &str| {
        Err(Diagnostic::new(codes::IMPOSSIBLE_VALUE, span, message).help(help).into())
    };
    if code.contains(|c: char| c.is_control() && !matches!(c, '\n' | '\r' | '\t')) {
        let help = "write it between ''' and ''', where a backslash is only a backslash";
        return refuse(format!("`{path}` holds a control character"), help);
    }
    let commands = code.lines().map(|line| line.split(';').next().unwrap_or(""));
    match commands.flat_map(placeholders).find(|found| !PLACEHOLDERS.contains(found)) {
        Some(found) => refuse(
            format!("`{path}` holds `{}`, which nothing fills in", excerpt(found)),
            "write `{hotend}` or `{bed}` for the temperatures, and any other value as a number",
        ),
        None => Ok(()),
    }
}

/// A slicer's `{name}` or `[some_name]`. RepRapFirmware's own expressions have a point in them.
fn placeholders(line: &str) -> impl Iterator<Item = &str> {
    line.match_indices(['{', '[']).filter_map(|(at, bracket)| {
        let found = &line[at..=at + line[at..].find(if bracket == "{" { '}' } else { ']' })?];
        (!found.contains('.') && (bracket == "{" || found.contains('_'))).then_some(found)
    })
}
