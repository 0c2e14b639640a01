//! Compiles the console's statements.
//!
//! Each is compiled behind all that went before, with a stop between them. So names, speeds and
//! the position carry over as in a program, and only the new records are sent.

use cbml_compiler::diagnostic::{Diagnostic, FileId, Sources};
use cbml_compiler::job::Job;
use cbml_compiler::machine::Machine;
use cbml_compiler::{Request as Compilation, Syntax, language};
use cbml_host::guards;
use cbml_runtime::command::Command;
use cbml_runtime::record::Record;

use crate::failure::{Outcome, say};
use crate::input::Disk;
use crate::report::Reporter;

const NAME: &str = "<console>";
const STOP: &str = "pause 0 s\n";
/// Warnings that are about a whole program: names that are unused, and a heater left on.
const IGNORED: [&str; 2] = ["W0201", "W0404"];
/// The warning that the statements so far have not heated the hotend.
const COLD: &str = "W0401";

pub struct History<'a> {
    machine: &'a Machine,
    reporter: &'a Reporter,
    /// The statements that have run, each with its stop.
    text: String,
    /// The dwells in their job. The last is the stop behind the last statement.
    dwells: usize,
    /// All that was typed, which is what messages quote and count lines in.
    typed: String,
    statements: Vec<StatementSpan>,
}

/// Where a statement starts in the two texts, and its length.
struct StatementSpan {
    compiled: usize,
    typed: usize,
    bytes: usize,
}

impl<'a> History<'a> {
    pub fn new(machine: &'a Machine, reporter: &'a Reporter) -> Self {
        let (text, typed, statements) = Default::default();
        Self { machine, reporter, text, dwells: 0, typed, statements }
    }

    /// Takes note of lines that have been dealt with, whether they ran or not.
    pub fn note_typed(&mut self, lines: &str) {
        self.typed += lines;
    }

    /// The records of one more statement; `None`, with its errors shown, if it must not run.
    /// With `is_cold`, the hotend measures too little to move filament.
    pub fn add(&mut self, statement: &str, is_cold: bool) -> Option<Vec<Record>> {
        let statement = statement.trim_end();
        let (compiled, typed) = (self.text.len(), self.typed.len());
        self.statements.retain(|span| span.compiled < compiled);
        self.statements.push(StatementSpan { compiled, typed, bytes: statement.len() });
        let text = format!("{}{statement}\n{STOP}", self.text);
        let (mut sources, mut diagnostics) = (Sources::default(), Vec::new());
        let file = sources.add(NAME, text.clone());
        let options = language::Options { defines: &[], files: &Disk, cancel: None };
        let toolpath = Compilation::new(Syntax::Cbml, self.machine, options).toolpath(
            &mut sources,
            file,
            &mut diagnostics,
        );
        diagnostics
            .extend(toolpath.iter().flat_map(|toolpath| toolpath.controller_errors(&sources)));
        diagnostics.retain(|diagnostic| {
            let span = diagnostic.primary.span;
            let is_new = span.file == file && span.range().start >= self.text.len();
            diagnostic.is_error() || (is_new && !IGNORED.contains(&diagnostic.code.id))
        });
        let would_trip = is_cold && diagnostics.iter().any(|it| it.code.id == COLD);
        self.show(diagnostics, &sources, file, statement).ok()?;
        if would_trip {
            say("error: the hotend is cold, so this was not run; heat it first");
            return None;
        }
        let job = Job::build(&toolpath?, self.machine, &sources, file, &|_, _| {});
        if let Err(cause) = guards::check_parts(&job, &self.machine.hardware()) {
            say(&format!("error: {cause}"));
            return None;
        }

        let commands = || job.records().iter().map(Command::read).enumerate();
        let dwells: Vec<usize> = commands()
            .filter(|it| matches!(it.1, Some(Command::Dwell(_))))
            .map(|it| it.0)
            .collect();
        let start =
            self.dwells.checked_sub(1).and_then(|last| dwells.get(last)).map_or(0, |at| at + 1);
        // An earlier record may have set the motion limits for this statement, now that it is known.
        let mut limits = commands().take(start).filter_map(|(_, command)| match command? {
            Command::Limits(limits) | Command::Filament(_, limits) => {
                Some(Command::Limits(limits).into())
            }
            _ => None,
        });
        let records = limits
            .next_back()
            .into_iter()
            .chain(job.records()[start..=*dwells.last()?].iter().copied())
            .collect();
        (self.text, self.dwells) = (text, dwells.len());
        Some(records)
    }

    /// Shows diagnostics of the compiled text at their places in what was typed.
    fn show(
        &self,
        mut diagnostics: Vec<Diagnostic>,
        sources: &Sources,
        file: FileId,
        statement: &str,
    ) -> Outcome {
        let (typed, mut shown) = (format!("{}{statement}\n", self.typed), Sources::default());
        for each in sources.files() {
            shown
                .add(sources.name(each), if each == file { &typed } else { &**sources.text(each) });
        }
        for Diagnostic { primary, related, suggestions, .. } in &mut diagnostics {
            let labels = related.iter_mut().chain([primary]).map(|label| &mut label.span);
            let spans = labels.chain(suggestions.iter_mut().map(|remedy| &mut remedy.span));
            for span in spans.filter(|span| span.file == file) {
                (span.start, span.end) = (self.as_typed(span.start), self.as_typed(span.end));
            }
        }
        self.reporter.show(diagnostics, &shown)
    }

    /// An offset within a stop counts as the end of the statement before it.
    fn as_typed(&self, offset: u32) -> u32 {
        let offset = offset as usize;
        let span = self.statements.iter().rfind(|span| span.compiled <= offset);
        span.map_or(0, |span| span.typed + span.bytes.min(offset - span.compiled)) as u32
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn messages_count_the_lines_that_were_typed() {
        let (machine, reporter) = (Machine::default(), Reporter::default());
        let mut history = History::new(&machine, &reporter);
        let mut run = |lines: &str| {
            reporter.transcribe();
            let ran = history.add(lines, true).is_some();
            history.note_typed(lines);
            (ran, reporter.transcribe())
        };
        assert!(run("home\n").0 && run("let far = (30,\n 10)\n").0 && !run("é?\n").0);
        let (ran, said) = run("  move near\n");
        assert!(!ran && said.contains("<console>:5:8") && said.contains("  move near"), "{said}");
        assert!(run("move far\n").0);
        assert!(run("far = (1, 1)\n").1.contains("let far = (30,"), "it shows the earlier line");
    }
}
