//! Takes settings for the board, and keeps account of those that nothing has taken.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;

use super::claims::Pins;
use crate::diagnostic::{Sources, Span};
use crate::machine::klipper::config::{Config, Setting};
use crate::machine::klipper::importer::Name;
use crate::machine::verdict::{Reading, Refusal};
use crate::text::excerpt;

pub(super) const FRACTION: RangeInclusive<f64> = 0.0..=1.0;
pub(super) const POSITIVE: RangeInclusive<f64> = 1e-9..=1e9;
/// From absolute zero up, in C.
pub(super) const CELSIUS: RangeInclusive<f64> = -273.15..=1e9;
/// The cure for what Klipper does and the host does not.
pub(super) const DO_WITHOUT: &str =
    "if the printer can do without it, take it out of a copy of the configuration";

const TRUTHS: [(&str, bool); 8] = [
    ("true", true),
    ("false", false),
    ("1", true),
    ("0", false),
    ("yes", true),
    ("no", false),
    ("on", true),
    ("off", false),
];

/// A setting that cannot be read is refused and reading goes on, so that one run shows all that is
/// wrong. What is put in its place is never used.
pub(super) struct Reader<'a> {
    pub config: &'a Config,
    pub sources: &'a Sources,
    /// Stands for the whole configuration.
    whole: Span,
    pub reading: Reading,
    pub pins: Pins,
    /// The sections in which every setting must be accounted for.
    opened: BTreeSet<String>,
    /// Where the settings are that the board has taken or passed over.
    taken: BTreeSet<Span>,
}

impl<'a> Reader<'a> {
    pub fn new(config: &'a Config, sources: &'a Sources, whole: Span) -> Self {
        let (reading, pins, opened, taken) = Default::default();
        Self { config, sources, whole, reading, pins, opened, taken }
    }

    /// Each section's kind and whole header, in the order of the file.
    pub fn headers(&self) -> Vec<(&'a str, &'a str)> {
        let mut sections: Vec<_> = self.config.sections.iter().collect();
        sections.sort_by_key(|(_, section)| section.place);
        let kind = |header: &'a str| header.split_whitespace().next().unwrap_or("");
        sections.into_iter().map(|(header, _)| (kind(header), header.as_str())).collect()
    }

    /// Starts to read a section, and tells whether it is there.
    pub fn open(&mut self, section: &str) -> bool {
        self.opened.insert(section.to_owned());
        self.config.sections.contains_key(section)
    }

    pub fn is_open(&self, section: &str) -> bool {
        self.opened.contains(section)
    }

    pub fn setting(&self, (section, key): Name) -> Option<&'a Setting> {
        self.config.sections.get(section)?.settings.get(key)
    }

    /// Takes a setting, with all its lines as one.
    pub fn text(&mut self, name: Name) -> Option<String> {
        let setting = self.setting(name)?;
        self.taken.insert(setting.span);
        Some(format!("{} {}", setting.value, setting.more.join(" ")).trim().to_owned())
    }

    /// Accounts for settings that change nothing here. They are parted by spaces.
    pub fn pass_over(&mut self, section: &str, keys: &str) {
        keys.split_whitespace().for_each(|key| drop(self.text((section, key))));
    }

    /// The same for all that remain in a section.
    pub fn pass_over_rest(&mut self, section: &str) {
        let settings = self.config.sections.get(section).map(|section| section.settings.values());
        self.taken.extend(settings.into_iter().flatten().map(|setting| setting.span));
    }

    /// Refuses a section that lacks a setting, and tells whether it has it.
    pub fn require(&mut self, name @ (section, key): Name) -> bool {
        let is_there = self.setting(name).is_some();
        if !is_there {
            let cause = format!("`[{}]` has no `{key}`", excerpt(section));
            self.refuse(name, cause, "add it, as Klipper needs it too");
        }
        is_there
    }

    /// The items between a setting's commas.
    pub fn list(&mut self, name: Name) -> Option<Vec<String>> {
        let text = self.text(name)?;
        Some(text.split(',').map(str::trim).filter(|it| !it.is_empty()).map(String::from).collect())
    }

    pub fn number(&mut self, name: Name, range: RangeInclusive<f64>) -> Option<f64> {
        let text = self.text(name)?;
        let number = text.parse().ok().filter(|number| range.contains(number));
        if number.is_none() {
            let (least, most) = (range.start(), range.end());
            let cure = match range {
                _ if range == POSITIVE => "write a number above 0".to_owned(),
                _ if most >= POSITIVE.end() => format!("write a number of {least} or more"),
                _ => format!("write a number from {least} to {most}"),
            };
            self.refuse_value(name, &text, &cure);
        }
        number
    }

    pub fn number_or(&mut self, name: Name, default: f64, range: RangeInclusive<f64>) -> f64 {
        self.number(name, range).unwrap_or(default)
    }

    pub fn choice<T: Copy>(&mut self, name: Name, choices: &[(&str, T)]) -> Option<T> {
        let text = self.text(name)?;
        let chosen = choices.iter().find(|(word, _)| word.eq_ignore_ascii_case(&text));
        if chosen.is_none() {
            let words: Vec<_> = choices.iter().map(|choice| choice.0).collect();
            self.refuse_value(name, &text, &format!("write `{}`", words.join("` or `")));
        }
        chosen.map(|choice| choice.1)
    }

    pub fn truth(&mut self, name: Name) -> Option<bool> {
        self.choice(name, &TRUTHS)
    }

    /// A setting's place, or as near to it as there is anything.
    pub fn span(&self, name @ (section, _): Name) -> Span {
        let header = self.config.sections.get(section).map(|section| section.span);
        self.setting(name).map(|setting| setting.span).or(header).unwrap_or(self.whole)
    }

    pub fn refuse_at(&mut self, span: Span, cause: impl AsRef<str>, cure: &str) {
        let text = format!("{}; {cure}", cause.as_ref());
        self.reading.refusals.push(Refusal { span, text, settled_by: None });
    }

    pub fn refuse(&mut self, name: Name, cause: impl AsRef<str>, cure: &str) {
        self.refuse_at(self.span(name), cause, cure);
    }

    pub fn refuse_value(&mut self, name: Name, value: &str, cure: &str) {
        self.refuse(name, format!("{} cannot be `{}`", shown(name), excerpt(value)), cure);
    }

    /// Refuses, unless a profile that extends the configuration gives all of `keys`.
    pub fn refuse_unless(&mut self, keys: &str, name: Name, cause: String, cure: &str) {
        let (span, text) = (self.span(name), format!("{cause}; {cure}"));
        self.reading.refusals.push(Refusal { span, text, settled_by: Some(keys.to_owned()) });
    }

    /// Tells the user something about a section. `words` follow its header.
    pub fn note(&mut self, section: &str, words: &str) {
        self.reading.notes.push(format!("`[{}]` {words}", excerpt(section)));
    }

    /// Refuses each setting of an open section that nothing has taken.
    pub fn finish(mut self) -> Reading {
        for (_, header) in self.headers() {
            let Some(section) = self.config.sections.get(header).filter(|_| self.is_open(header))
            else {
                continue;
            };
            for (key, setting) in &section.settings {
                let name = (header, key.as_str());
                // The profile reads only a setting's first line.
                if setting.carried && !setting.more.is_empty() {
                    let cause = format!("{} goes on over several lines", shown(name));
                    self.refuse(name, cause, "write it on one");
                } else if !setting.carried && !self.taken.contains(&setting.span) {
                    let cure = format!("check its spelling, or {DO_WITHOUT}");
                    self.refuse(name, format!("{} is not supported", shown(name)), &cure);
                }
            }
        }
        self.reading
    }
}

/// A setting as messages name it.
pub(super) fn shown((section, key): Name) -> String {
    format!("`{}` of `[{}]`", excerpt(key), excerpt(section))
}

/// The file and the line, as in `printer.cfg:12`.
pub(super) fn place(sources: &Sources, span: Span) -> String {
    format!("{}:{}", sources.name(span.file), sources.line_of(span.file, span.start))
}

/// What follows a section's kind in its header.
pub(super) fn own_name(header: &str) -> &str {
    header.split_once(char::is_whitespace).map_or("", |(_, name)| name.trim())
}
