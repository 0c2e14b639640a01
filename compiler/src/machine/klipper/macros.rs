//! What a configuration's `[gcode_macro]`s do, as far as their text shows it. Their Jinja is not
//! run, so every branch counts as taken.

use std::collections::{BTreeMap, BTreeSet};

use super::config::Config;
use crate::machine::script::Line;

/// How many variables a value is followed through.
const MAX_ALIASES: usize = 4;
/// The settings that hold G-code.
const CODES: [&str; 3] = ["gcode", "press_gcode", "release_gcode"];

pub(super) struct Macros {
    /// The lines of each, by its name in capitals. Those of any other section with G-code are
    /// under its header.
    bodies: BTreeMap<String, Vec<String>>,
    /// The value of each `variable_NAME` of any of them, by NAME.
    variables: BTreeMap<String, String>,
}

/// A parameter that a macro reads.
pub(super) struct Parameter {
    /// In capitals.
    pub name: String,
    /// Whether the macro does without it.
    pub is_optional: bool,
    /// Its default, if that is a number.
    pub default: Option<f64>,
    /// The commands whose lines use it, at first hand or through one variable.
    pub used_by: BTreeSet<String>,
}

impl Macros {
    pub fn of(config: &Config) -> Self {
        let macros = config.sections.iter().filter_map(|(header, section)| {
            let name = header.strip_prefix("gcode_macro ");
            let name = name.map_or(header.clone(), |name| name.trim().to_ascii_uppercase());
            let codes = section.settings.iter().filter(|(key, _)| CODES.contains(&key.as_str()));
            let lines = codes.flat_map(|(_, code)| std::iter::once(&code.value).chain(&code.more));
            Some((name, lines.cloned().collect::<Vec<_>>())).filter(|(_, lines)| !lines.is_empty())
        });
        let settings = config.sections.values().flat_map(|section| &section.settings);
        let variables = settings.filter_map(|(key, setting)| {
            Some((key.strip_prefix("variable_")?.to_owned(), setting.value.clone()))
        });
        Self { bodies: macros.collect(), variables: variables.collect() }
    }

    pub fn has(&self, name: &str) -> bool {
        self.bodies.contains_key(name)
    }

    /// The lines of a macro, with those of each macro that it calls after the first such call.
    pub fn lines(&self, name: &str) -> Vec<Line<'_>> {
        self.lines_through(name, |_| true)
    }

    /// The same, for the calls that `follows` accepts.
    fn lines_through(&self, name: &str, follows: fn(&Line) -> bool) -> Vec<Line<'_>> {
        let (mut lines, mut seen) = (Vec::new(), BTreeSet::from([name.to_owned()]));
        let mut calls = Vec::from_iter(self.bodies.get(name).map(|body| body.iter()));
        while let Some(body) = calls.last_mut() {
            let Some(line) = body.next().map(|text| Line::read(text)) else {
                calls.pop();
                continue;
            };
            if follows(&line) && seen.insert(line.command.clone()) {
                calls.extend(self.bodies.get(&line.command).map(|body| body.iter()));
            }
            lines.push(line);
        }
        lines
    }

    /// The number that a word of these lines always has: `50`, or `{park}` where that is one
    /// variable or parameter. `None` if it is worked out as the macro runs.
    pub fn constant<'a>(&'a self, value: &'a str, lines: &[Line<'a>]) -> Option<f64> {
        let mut text = value.trim_start_matches('{').trim_end_matches('}');
        for _ in 0..MAX_ALIASES {
            // A `+` or a `-` adds to it; the other filters only convert it.
            if text.trim().get(1..)?.contains(['+', '-', '*', '/']) {
                return None;
            }
            let head = text.split('|').next()?.trim();
            if let Ok(number) = head.parse() {
                return Some(number);
            }
            text = match text.trim().strip_prefix("params").and_then(parameter_name) {
                Some((name, rest)) => {
                    let settings = lines.iter().flat_map(|line| line.parameters().split(' '));
                    let mut given =
                        settings.filter_map(|it| it.strip_prefix(name)?.strip_prefix('='));
                    given.next().map(|it| it.trim_matches(['{', '}'])).or(default(rest))?
                }
                None => {
                    let sets = lines.iter().filter_map(|line| {
                        let (name, value) = line.text.split_once("set ")?.1.split_once('=')?;
                        (name.trim() == head).then_some(value.split("%}").next()?)
                    });
                    match sets.take(2).collect::<Vec<_>>()[..] {
                        [] => self.variables.get(head.rsplit('.').next()?)?,
                        [only] => only,
                        _ => return None,
                    }
                }
            };
        }
        None
    }

    /// The parameters that a macro reads, or passes on whole to one that does.
    pub fn parameters(&self, name: &str) -> Vec<Parameter> {
        /// No start macro reads more, and the search takes a pass over the lines for each.
        const MAX_PARAMETERS: usize = 100;
        let lines = self.lines_through(name, |line| line.text.contains("rawparams"));
        let mut parameters: Vec<Parameter> = Vec::new();
        for (line, after) in lines.iter().flat_map(|line| {
            line.text
                .match_indices("params")
                .map(move |(at, word)| (line, &line.text[at + word.len()..]))
        }) {
            let Some((name, rest)) = parameter_name(after) else { continue };
            if parameters.len() == MAX_PARAMETERS || parameters.iter().any(|it| it.name == name) {
                continue;
            }
            let variable = line.text.split_once("set ").and_then(|(_, rest)| words(rest).next());
            let uses = |line: &&Line| {
                words(line.parameters()).any(|word| word == name || Some(word) == variable)
            };
            let default = default(rest);
            parameters.push(Parameter {
                name: name.to_owned(),
                is_optional: default.is_some() || words(line.text).any(|word| word == "if"),
                default: default.and_then(|text| text.parse().ok()),
                used_by: lines.iter().filter(uses).map(|line| line.command.clone()).collect(),
            });
        }
        parameters
    }
}

/// Whether a macro's lines home Z outside any condition but one on what is homed already.
pub(super) fn surely_homes(lines: &[Line]) -> bool {
    let mut conditions = Vec::new();
    lines.iter().any(|line| {
        for tag in line.text.split("{%").skip(1) {
            match words(tag).next() {
                Some("if") => conditions.push(tag.contains("homed_axes")),
                Some("endif") => drop(conditions.pop()),
                _ => {}
            }
        }
        line.homes_z() && conditions.iter().all(|&is_on_homing| is_on_homing)
    })
}

/// The name in what follows `params`, as `.BED`, `['BED']` or `.get("BED"`; and the rest.
fn parameter_name(after: &str) -> Option<(&str, &str)> {
    let quoted = after.strip_prefix(".get(").or(after.strip_prefix('['));
    let start = match quoted {
        Some(quoted) => quoted.trim_start().strip_prefix(['\'', '"'])?,
        None => after.strip_prefix('.')?,
    };
    let (name, rest) = start.split_at(start.find(|c| !is_in_word(c)).unwrap_or(start.len()));
    // Klipper gives a macro every name in capitals, so it never finds one that is not.
    (!name.is_empty() && !name.contains(char::is_lowercase)).then_some((name, rest))
}

/// The default in what follows a parameter's name, as `|default(60)` or `', 60)`.
fn default(rest: &str) -> Option<&str> {
    let rest = rest.trim_start_matches(['\'', '"', ']', ')', ' ']);
    let filter = || {
        let filter = rest.strip_prefix('|')?.trim_start();
        filter.strip_prefix("default(").or(filter.strip_prefix("d("))
    };
    Some(rest.strip_prefix(',').or_else(filter)?.split(')').next()?.trim())
}

fn is_in_word(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c| !is_in_word(c)).filter(|word| !word.is_empty())
}
