//! `cbml.toml`, which names the machine for the files beside and below it.

use std::ops::Range;
use std::path::{Path, PathBuf};

use toml::de::DeTable;

use crate::diagnostic::{Diagnostic, FileId, Outcome, Sources, Span};
use crate::files::Files;
use crate::machine::{Machine, codes, extends};
use crate::text::excerpt;

const FILE_NAME: &str = "cbml.toml";
const MAX_BYTES: usize = 1 << 20;
const FORM: &str = "the file holds one line, such as `machine = \"printer.toml\"`";

/// Where the `cbml.toml` of a source may lie, nearest first. The source's path is absolute.
pub fn places(source: &Path) -> impl Iterator<Item = PathBuf> {
    source.ancestors().skip(1).map(|folder| folder.join(FILE_NAME))
}

/// The machine that the `cbml.toml` at `place` names; `None` if it or the profile has errors.
pub fn machine(
    place: &str,
    files: &dyn Files,
    sources: &mut Sources,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<Machine> {
    let chosen = read(place, files, sources).and_then(|file| choice(sources, file));
    let Some((name, span)) = chosen.map_err(|error| diagnostics.push(*error)).ok()? else {
        return Some(Machine::default());
    };
    let found = extends::find(&name, span, files, sources, codes::BAD_PROJECT);
    let profile = found.map_err(|error| diagnostics.push(*error)).ok()?;
    Machine::load(sources, profile, files, diagnostics)
}

/// The name under which that machine's profile is read; `None` if it names none that can be found.
pub fn profile_name(place: &str, files: &dyn Files) -> Option<String> {
    let sources = &mut Sources::default();
    let (name, span) =
        read(place, files, sources).and_then(|file| choice(sources, file)).ok()??;
    let profile = extends::find(&name, span, files, sources, codes::BAD_PROJECT).ok()?;
    Some(sources.name(profile).to_owned())
}

fn read(place: &str, files: &dyn Files, sources: &mut Sources) -> Outcome<FileId> {
    let cause = match files.read(place, FILE_NAME) {
        Ok((name, text)) if text.len() <= MAX_BYTES => return Ok(sources.add(name, text)),
        Ok(_) => "it is over the limit of 1 MiB".to_owned(),
        Err(cause) => cause,
    };
    let span = Span::new(sources.add(place, ""), 0..0);
    Err(mistake(span, format!("cannot read `{FILE_NAME}`: {cause}")).into())
}

/// The value of `machine`, and its place.
fn choice(sources: &Sources, file: FileId) -> Outcome<Option<(String, Span)>> {
    let text = sources.text(file);
    let span = |bytes: Range<usize>| {
        // The parser's offsets may fall inside a character.
        let is_whole = text.get(bytes.clone()).is_some();
        Span::new(file, if is_whole { bytes } else { 0..0 })
    };
    let table = DeTable::parse(text).map_err(|error| {
        let cause = error.message().lines().next().unwrap_or_default();
        let message = format!("`{FILE_NAME}` is not valid TOML: {cause}");
        mistake(span(error.span().unwrap_or(0..0)), message)
    })?;
    let mut chosen = None;
    for (key, value) in table.get_ref() {
        if key.get_ref() != "machine" {
            let message = format!("`{FILE_NAME}` has no key `{}`", excerpt(key.get_ref()));
            let note = "a machine's limits go in a profile of its own";
            return Err(mistake(span(key.span()), message).note(note).into());
        }
        let Some(name) = value.get_ref().as_str().filter(|name| !name.is_empty()) else {
            let message = "`machine` is a name or a path, in quotes".to_owned();
            return Err(mistake(span(value.span()), message).into());
        };
        chosen = Some((name.to_owned(), span(value.span())));
    }
    Ok(chosen)
}

fn mistake(span: Span, message: String) -> Diagnostic {
    Diagnostic::new(codes::BAD_PROJECT, span, message).help(FORM)
}
