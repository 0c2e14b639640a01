//! Shows a diagnostic as text. Nothing that a terminal would obey gets through from the source, a
//! file name or a message.

use std::ops::Range;

use codespan_reporting::diagnostic as codespan;
use codespan_reporting::files::{Error, Files, Location};
use codespan_reporting::term::{Config, DisplayStyle, emit_into_string};
use serde::Serialize;

use super::excerpt::{position, printable};
use super::{Diagnostic, FileId, Label, Severity, Sources, Span, human};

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
pub fn render(diagnostic: &Diagnostic, sources: &Sources, format: Format) -> String {
    match format {
        Format::Human { colour } => human::render(diagnostic, sources, colour),
        Format::Short => short(diagnostic, sources),
        Format::Json => json(diagnostic, sources),
    }
}

fn short(diagnostic: &Diagnostic, sources: &Sources) -> String {
    let severity = match diagnostic.severity {
        Severity::Error => codespan::Severity::Error,
        Severity::Warning => codespan::Severity::Warning,
    };
    let span = diagnostic.primary.span;
    let report = codespan::Diagnostic::new(severity)
        .with_code(diagnostic.code.id)
        .with_message(printable(&diagnostic.message))
        .with_label(codespan::Label::primary(span.file, span.range()));
    let config = Config { display_style: DisplayStyle::Short, ..Config::default() };
    emit_into_string(&config, &Tables(sources), &report)
        .unwrap_or_else(|_| format!("{}\n", report.message))
}

/// The line tables of the sources, for codespan.
struct Tables<'a>(&'a Sources);

impl<'a> Files<'a> for Tables<'a> {
    type FileId = FileId;
    type Name = String;
    type Source = &'a str;

    fn name(&'a self, file: FileId) -> Result<String, Error> {
        Ok(printable(self.0.name(file)))
    }

    fn source(&'a self, file: FileId) -> Result<&'a str, Error> {
        Ok(self.0.text(file))
    }

    fn line_index(&'a self, file: FileId, offset: usize) -> Result<usize, Error> {
        Ok(self.0.line_of(file, offset as u32) as usize - 1)
    }

    fn line_range(&'a self, file: FileId, index: usize) -> Result<Range<usize>, Error> {
        Ok(self.0.line_span(file, index as u32 + 1).range())
    }

    fn location(&'a self, file: FileId, offset: usize) -> Result<Location, Error> {
        let (line, column) = position(self.0, file, offset as u32);
        Ok(Location { line_number: line as usize, column_number: column })
    }
}

#[derive(Serialize)]
struct JsonDiagnostic<'a> {
    severity: Severity,
    code: &'a str,
    message: &'a str,
    #[serde(flatten)]
    place: JsonPlace<'a>,
    label: &'a str,
    related: Vec<JsonLabel<'a>>,
    notes: &'a [String],
    help: Option<&'a str>,
    suggestions: Vec<JsonLabel<'a>>,
}

#[derive(Serialize)]
struct JsonLabel<'a> {
    message: &'a str,
    #[serde(flatten)]
    place: JsonPlace<'a>,
    #[serde(skip_serializing_if = "Option::is_none")]
    replacement: Option<&'a str>,
}

#[derive(Serialize)]
struct JsonPlace<'a> {
    file: &'a str,
    line: u32,
    column: usize,
    end_line: u32,
    end_column: usize,
}

fn json<'a>(diagnostic: &'a Diagnostic, sources: &'a Sources) -> String {
    let place = |span: Span| {
        let (line, column) = position(sources, span.file, span.start);
        let (end_line, end_column) = position(sources, span.file, span.end);
        JsonPlace { file: sources.name(span.file), line, column, end_line, end_column }
    };
    let related = |label: &'a Label| JsonLabel {
        message: &label.message,
        place: place(label.span),
        replacement: None,
    };
    let suggestions = diagnostic.suggestions.iter().map(|suggestion| JsonLabel {
        message: &suggestion.message,
        place: place(suggestion.span),
        replacement: Some(&suggestion.replacement),
    });
    let object = JsonDiagnostic {
        severity: diagnostic.severity,
        code: diagnostic.code.id,
        message: &diagnostic.message,
        place: place(diagnostic.primary.span),
        label: &diagnostic.primary.message,
        related: diagnostic.related.iter().map(related).collect(),
        notes: &diagnostic.notes,
        help: diagnostic.help.as_deref(),
        suggestions: suggestions.collect(),
    };
    // serde escapes only the controls under U+0020. The others can stand only inside strings.
    let mut line = String::new();
    for c in serde_json::to_string(&object).unwrap_or_default().chars() {
        if super::excerpt::is_hidden(c) {
            line.push_str(&format!("\\u{:04x}", u32::from(c)));
        } else {
            line.push(c);
        }
    }
    line + "\n"
}
