//! The G-code front end: resolves every mode, and leaves moves in mm and seconds.
//!
//! `statement` takes a line apart and looks its command up in `commands`, whose rows name the
//! handlers. Each group of handlers keeps its own state, as one field of `Reader`.

mod arc;
pub(crate) mod codes;
mod commands;
mod comments;
mod curves;
mod extrusion;
mod heat;
mod motion;
mod output;
mod pace;
mod report;
mod scan;
mod statement;
mod stops;
#[cfg(test)]
mod tests;
mod words;

use std::sync::Arc;

use crate::diagnostic::{Code, Diagnostic, FileId, Sources, Span};
use crate::machine::Machine;
use crate::moves::Item;
use crate::progress::{Progress, Stage};

/// How many lines pass between two reports of progress.
const PROGRESS_LINES: u32 = 1 << 15;

/// The result of a command. An error refuses its line.
type Outcome<T = ()> = Result<T, Box<Diagnostic>>;

/// The state of a printer that is running the file.
struct Reader {
    machine: Machine,
    text: Arc<String>,
    /// The current line, from 1.
    line: u32,
    /// The current line without its comment.
    span: Span,
    /// The current command's name in the table.
    command: &'static str,
    numbering: statement::Numbering,
    dialect: comments::Dialect,
    frame: motion::Frame,
    extrusion: extrusion::Extrusion,
    pace: pace::Pace,
    heat: heat::Targets,
    stops: stops::Stops,
    output: output::Output,
    report: report::Report,
}

/// What a G-code file does, from the machine's home position; `None` if it has any error.
pub(crate) fn read(
    sources: &Sources,
    file: FileId,
    machine: &Machine,
    progress: Progress,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<Vec<Item>> {
    let text = sources.text(file);
    let mut reader = Reader {
        machine: machine.clone(),
        text: Arc::clone(text),
        line: 0,
        span: Span::new(file, 0..0),
        command: "",
        numbering: statement::Numbering::default(),
        dialect: comments::Dialect::default(),
        frame: motion::Frame::new(machine),
        extrusion: extrusion::Extrusion::new(machine),
        pace: pace::Pace::default(),
        heat: heat::Targets::default(),
        stops: stops::Stops::default(),
        output: output::Output::new(machine, text),
        report: report::Report::default(),
    };
    let mut start = 0;
    while start < text.len() && !reader.report.gave_up() {
        if reader.line.is_multiple_of(PROGRESS_LINES) {
            progress(Stage::Read, start as f64 / text.len() as f64);
        }
        start = reader.run_line(text, start);
    }
    progress(Stage::Read, 1.0);

    reader.check_ending();
    reader.check_extrusion();
    reader.check_range();
    let failed = reader.report.failed();
    diagnostics.extend(reader.report.finish());
    (!failed).then(|| reader.output.into_items())
}

/// Whether a text is more like G-code than like anything else, judged by its first lines.
pub fn looks_like_gcode(text: &str) -> bool {
    let vote = |line: &str| match line.trim().as_bytes() {
        [] | [b'(' | b'%', ..] => 0,
        [b';', ..] | [b'G' | b'M' | b'N' | b'T' | b'g' | b'm' | b'n', b'0'..=b'9', ..] => 1,
        // Klipper's commands and bare coordinates.
        [b'A'..=b'Z', b'A'..=b'Z' | b'0'..=b'9' | b'-', ..] => 0,
        _ => -1,
    };
    text.lines().take(2000).map(vote).sum::<i32>() > 0
}

impl Reader {
    /// A diagnostic at the current line.
    fn here(&self, code: Code, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(code, self.span, message)
    }

    /// Refuses the current line.
    fn refuse<T>(&self, code: Code, cause: impl Into<String>, cure: &str) -> Outcome<T> {
        Err(self.here(code, cause).help(cure).into())
    }

    /// The value, if it is within its limits.
    fn within(&self, what: &str, value: f64, [least, most]: [f64; 2], unit: &str) -> Outcome<f64> {
        if (least..=most).contains(&value) {
            return Ok(value);
        }
        let message = if value < least {
            format!("{what} is under the limit of {least} {unit}")
        } else {
            format!("{what} is over the limit of {most} {unit}")
        };
        let error = self.here(codes::PAST_LIMIT, message);
        let error = error.label(format!("this asks for {} {unit}", report::figure(value)));
        Err(error.help("check the number and its unit").into())
    }
}
