//! The format for people, drawn by ariadne.
//!
//! Ariadne indexes every line of the text that it is given, so it is given only the lines that the
//! message points at, each as a source of its own.

use std::fmt::{Debug, Display};
use std::ops::Range;

use ariadne::{Cache, Color, Config, Fmt, IndexType, Report, ReportKind, Source};

use super::excerpt::{Excerpt, position, printable};
use super::{Diagnostic, Severity, Sources, Suggestion};

/// A line that is shown, and the place that its heading names.
struct Shown {
    excerpt: Excerpt,
    source: Source,
    place: String,
}

struct Lines(Vec<Shown>);

/// Stands for a file name, so that the heading can be found and given the true column.
const HEADING: char = '\0';

impl Cache<usize> for &Lines {
    type Storage = String;

    fn fetch(&mut self, id: &usize) -> Result<&Source, impl Debug> {
        self.0.get(*id).map(|shown| &shown.source).ok_or(())
    }

    fn display<'a>(&self, _: &'a usize) -> Option<impl Display + 'a> {
        Some(HEADING)
    }
}

pub(super) fn render(diagnostic: &Diagnostic, sources: &Sources, colour: bool) -> String {
    let (word, tint) = match diagnostic.severity {
        Severity::Error => ("error", Color::Red),
        Severity::Warning => ("warning", Color::Yellow),
    };
    let mut lines = Lines(Vec::new());
    let mut labels = Vec::new();
    for label in std::iter::once(&diagnostic.primary).chain(&diagnostic.related) {
        let (id, bytes) = lines.show(sources, label.span);
        let message = match &label.message {
            message if message.is_empty() => "here".to_owned(),
            message => printable(message),
        };
        // From right to left in each line, so that the arrows do not cross.
        let order = 1000 * id as i32 - bytes.start as i32;
        let label = ariadne::Label::new((id, bytes)).with_message(message).with_order(order);
        labels.push(label.with_color(if labels.is_empty() { tint } else { Color::Blue }));
    }
    let config = Config::new().with_color(colour).with_index_type(IndexType::Byte);
    let report = Report::build(ReportKind::Error, (0, 0..0)).with_config(config);
    let mut drawn = Vec::new();
    // Writing to a vector cannot fail.
    let _ = report.with_labels(labels).finish().write(&lines, &mut drawn);

    let paint = |text: String, tint: Color| text.fg(colour.then_some(tint)).to_string();
    let title = paint(format!("{word}[{}]:", diagnostic.code.id), tint);
    let mut out = format!("{title} {}\n", printable(&diagnostic.message));
    out += &lines.renumbered(&String::from_utf8_lossy(&drawn));
    let mut add = |word: &str, text: &str| {
        let rows: Vec<_> = text.lines().map(printable).collect();
        let word = paint(format!("{word}:"), Color::Cyan);
        out += &format!("  {word} {}\n", rows.join("\n        "));
    };
    diagnostic.notes.iter().for_each(|note| add("note", note));
    diagnostic.help.iter().for_each(|help| add("help", help));
    for suggestion in &diagnostic.suggestions {
        add("help", &preview(sources, suggestion));
    }
    out + "\n"
}

/// A suggestion's words, and the line as it would then read.
fn preview(sources: &Sources, suggestion: &Suggestion) -> String {
    let Suggestion { message, span, replacement } = suggestion;
    let [before, _, after] = Excerpt::around(sources, *span).split(sources, *span);
    let adds_lines = span.start == span.end && replacement.ends_with('\n');
    let mended = if adds_lines { replacement.clone() } else { before + replacement + &after };
    let rows = mended.trim().lines().map(|row| row.trim().chars().take(200).collect::<String>());
    rows.fold(printable(message), |text, row| format!("{text}\n    {row}"))
}

impl Lines {
    /// Ariadne's drawing with the true places, since to it every line is line 1. Its title is left
    /// out: that puts the code first and capitalises.
    fn renumbered(&self, drawn: &str) -> String {
        let last_line = self.0.iter().map(|shown| shown.excerpt.line).max().unwrap_or(1);
        let width = last_line.to_string().len();
        let (margin, mut shown) = (" ".repeat(width - 1), self.0.iter());
        let (mut out, mut line) = (String::new(), 1);
        for row in drawn.lines().skip(1) {
            let gutter =
                row.split_once('│').map(|(gutter, rest)| (gutter.strip_suffix("1 "), rest));
            out += &match (row.split_once(HEADING).zip(row.rsplit_once(' ')), gutter) {
                (Some(((before, _), (_, bracket))), _) => {
                    let Some(Shown { excerpt, place, .. }) = shown.next() else { continue };
                    line = excerpt.line;
                    format!("{margin}{before}{place} {bracket}")
                }
                (_, Some((Some(before), rest))) => {
                    format!("{before}{line:width$} │{}", rest.trim_end())
                }
                (_, Some(_)) => format!("{margin}{}", row.trim_end()),
                (_, None) => row.replacen('─', &"─".repeat(width), 1),
            };
            out.push('\n');
        }
        out
    }

    /// Makes sure that the line of `span` is shown, and returns the span's place in it.
    fn show(&mut self, sources: &Sources, span: super::Span) -> (usize, Range<usize>) {
        let id = self.0.iter().position(|shown| shown.excerpt.holds(span)).unwrap_or_else(|| {
            let excerpt = Excerpt::around(sources, span);
            // The space gives a place at the end of the line something to point at.
            let text = excerpt.split(sources, span).concat() + " ";
            let source = Source::from(text);
            let (line, column) = position(sources, span.file, span.start);
            let place = format!("{}:{line}:{column}", printable(sources.name(span.file)));
            self.0.push(Shown { excerpt, source, place });
            self.0.len() - 1
        });
        let [before, inside, _] = self.0[id].excerpt.split(sources, span);
        (id, before.len()..before.len() + inside.len())
    }
}
