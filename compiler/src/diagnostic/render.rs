//! Shows a diagnostic as text.

use super::{Diagnostic, Sources};

/// A way to show diagnostics.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// With the source, for people.
    Human {
        /// Whether to use ANSI colours.
        colour: bool,
    },
    /// One line that starts `file:line:column: error`.
    Short,
    /// One line of JSON.
    Json,
}

/// The text of a diagnostic, ending in a newline.
pub fn render(diagnostic: &Diagnostic, sources: &Sources, _format: Format) -> String {
    let span = diagnostic.primary.span;
    format!(
        "{}:{}: {}\n",
        sources.name(span.file),
        sources.line_of(span.file, span.start),
        diagnostic.message
    )
}
