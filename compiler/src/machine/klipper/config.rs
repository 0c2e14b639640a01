//! Klipper's `printer.cfg`: INI text with `[include]`s, and saved settings in comments at its end.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::diagnostic::{Diagnostic, FileId, Outcome, Sources, Span};
use crate::files::Files;
use crate::machine::codes;
use crate::text::excerpt;

const MAX_DEPTH: usize = 16;
const MAX_FILES: usize = 500;
/// Starts each line that Klipper's `SAVE_CONFIG` writes.
const SAVED: &str = "#*#";

pub(super) struct Setting {
    /// Its first line.
    pub value: String,
    /// The lines that continue it, such as those of a macro.
    pub more: Vec<String>,
    pub span: Span,
    /// Whether the profile has taken it.
    pub carried: bool,
}

pub(super) struct Section {
    /// Its place among the sections, and its header.
    pub place: usize,
    pub span: Span,
    /// By their names in lower case.
    pub settings: BTreeMap<String, Setting>,
}

#[derive(Default)]
pub(super) struct Config {
    pub sections: BTreeMap<String, Section>,
    /// The includes that could not be read, each with its place and its cause.
    pub unread: Vec<(Span, String)>,
}

struct Parser<'a> {
    sources: &'a mut Sources,
    includes: &'a dyn Files,
    config: Config,
    files: usize,
}

impl Config {
    pub fn read(sources: &mut Sources, file: FileId, includes: &dyn Files) -> Outcome<Self> {
        let mut parser = Parser { sources, includes, config: Self::default(), files: 0 };
        // What the file itself says overrides what was saved.
        parser.read(file, 0, true)?;
        parser.read(file, 0, false)?;
        Ok(parser.config)
    }

    /// Each include that could not be read, with its cause.
    pub fn unread(&self) -> impl Iterator<Item = &String> {
        self.unread.iter().map(|(_, cause)| cause)
    }
}

impl Parser<'_> {
    /// Reads either the `saved` lines of a file, or the others.
    fn read(&mut self, file: FileId, depth: usize, saved: bool) -> Outcome {
        let text = Arc::clone(self.sources.text(file));
        let (mut section, mut end) = (None::<String>, 0);
        // The last key and its indent, while its value may go on.
        let mut open: Option<(String, usize)> = None;
        for whole in text.split_inclusive('\n') {
            end += whole.len();
            let line = if saved { whole.strip_prefix(SAVED).unwrap_or("") } else { whole };
            let (start, code) = (end - line.len(), without_comment(line).trim_end());
            let content = code.trim_start();
            let indent = code.len() - content.len();
            let span = Span::new(file, start + indent..start + code.len());
            if content.is_empty() {
                continue;
            }
            // A line that is indented further continues the value above it.
            if let Some((key, _)) = open.as_ref().filter(|(_, above)| indent > *above) {
                let within = section.as_ref().and_then(|name| self.config.sections.get_mut(name));
                if let Some(setting) = within.and_then(|section| section.settings.get_mut(key)) {
                    setting.more.push(content.to_owned());
                }
                continue;
            }
            open = None;
            let header = content.strip_prefix('[').and_then(|rest| rest.rsplit_once(']'));
            if let Some((name, _)) = header {
                section = None;
                if let Some(pattern) = name.strip_prefix("include ") {
                    self.include(pattern.trim(), span, depth)?;
                } else {
                    let (name, place) = (name.trim().to_owned(), self.config.sections.len());
                    let new = || Section { place, span, settings: BTreeMap::new() };
                    self.config.sections.entry(name.clone()).or_insert_with(new);
                    section = Some(name);
                }
                continue;
            }
            let within = section.as_ref().and_then(|name| self.config.sections.get_mut(name));
            if let Some((section, (key, value))) = within.zip(content.split_once([':', '='])) {
                let (key, value) = (key.trim().to_lowercase(), value.trim().to_owned());
                let setting = Setting { value, more: Vec::new(), span, carried: false };
                section.settings.insert(key.clone(), setting);
                open = Some((key, indent));
            } else if !saved {
                let message =
                    format!("`{}` is no setting of a Klipper configuration", excerpt(content));
                let help =
                    "give Klipper's `printer.cfg`, which has `key: value` lines under `[section]`s";
                return Err(Diagnostic::new(codes::NOT_IMPORTED, span, message).help(help).into());
            }
        }
        Ok(())
    }

    fn include(&mut self, pattern: &str, span: Span, depth: usize) -> Outcome {
        let found = self.includes.read_matching(self.sources.name(span.file), pattern);
        let unread = |cause| format!("[include {}]: {cause}", excerpt(pattern));
        let found = found.map_err(|cause| self.config.unread.push((span, unread(cause))));
        for (name, text) in found.unwrap_or_default() {
            self.files += 1;
            if depth >= MAX_DEPTH || self.files > MAX_FILES {
                let message = format!(
                    "the includes are past the limit of {MAX_DEPTH} deep or {MAX_FILES} files"
                );
                let error = Diagnostic::new(codes::NOT_IMPORTED, span, message);
                return Err(error.help("check that no file includes itself").into());
            }
            let file = self.sources.add(name, text);
            self.read(file, depth + 1, false)?;
        }
        Ok(())
    }
}

/// A `#` always starts a comment, and a `;` does after a blank.
fn without_comment(line: &str) -> &str {
    let starts = |&(at, c): &(usize, char)| {
        c == '#' || (c == ';' && line[..at].chars().next_back().is_none_or(char::is_whitespace))
    };
    &line[..line.char_indices().find(starts).map_or(line.len(), |found| found.0)]
}
