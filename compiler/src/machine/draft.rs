//! A profile as an importer puts it together.

use super::Machine;
use super::keys::{self, Kind, TOP};
use super::verdict::Reading;
use crate::diagnostic::{Diagnostic, Sources};
use crate::text::rounded;

/// A profile made from another program's file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Imported {
    /// Its TOML, which is a valid profile.
    pub profile: String,
    /// What the notes are, such as `Not carried over`.
    pub heading: &'static str,
    /// A line for each thing that was guessed, changed or left out.
    pub notes: Vec<String>,
    /// Those of them that an export should repeat, if the user never sees the import.
    pub(super) caveats: Vec<String>,
    /// If it is made from a Klipper configuration: what that says of its board.
    pub(super) board: Option<Reading>,
}

/// Each key's table, name and TOML value.
#[derive(Default)]
pub(super) struct Draft(Vec<[String; 3]>);

impl Draft {
    fn put(&mut self, table: &str, key: &str, value: String) {
        self.0.push([table.into(), key.into(), value]);
    }

    pub fn put_text(&mut self, table: &str, key: &str, text: &str) {
        self.put(table, key, toml::Value::from(text).to_string());
    }

    /// Sets a key to lines of G-code, which stay readable as lines.
    pub fn put_code(&mut self, table: &str, key: &str, code: &str) {
        let is_plain = !code.contains(|c: char| c.is_control() && c != '\n' && c != '\t');
        match code.trim() {
            code if is_plain && code.contains('\n') && !code.contains("'''") => {
                self.put(table, key, format!("'''\n{code}\n'''"));
            }
            code => self.put_text(table, key, code),
        }
    }

    /// Sets a key to a number; or else says why the key cannot have it.
    pub fn put_number(&mut self, table: &str, key: &str, value: f64) -> Result<(), String> {
        let [least, most] = range(table, key);
        if !(least..=most).contains(&value) {
            let value = shown(value);
            return Err(format!(
                "this makes `{table}.{key}` {value}, and it must be from {least} to {most}"
            ));
        }
        self.put(table, key, shown(value));
        Ok(())
    }

    /// Whether a key has been set to this text.
    pub fn has(&self, table: &str, key: &str, text: &str) -> bool {
        self.0.contains(&[table.into(), key.into(), toml::Value::from(text).to_string()])
    }

    /// The profile, with the notes as comments at its end; `None` if it is not valid. `origin`
    /// completes the words "Made from".
    pub fn finish(
        &self,
        origin: &str,
        heading: &'static str,
        notes: Vec<String>,
        sources: &mut Sources,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Option<Imported> {
        let mut profile = format!(
            "# Made from {origin}. A key that is left out takes a built-in machine's value.\n"
        );
        for table in std::iter::once(TOP).chain(keys::tables()) {
            let mut entries = self.0.iter().filter(|entry| entry[0] == table).peekable();
            if table != TOP && entries.peek().is_some() {
                profile += &format!("\n[{table}]\n");
            }
            profile.extend(entries.map(|[_, key, value]| format!("{key} = {value}\n")));
        }
        profile += &format!("\n# {heading}:\n");
        let comment = |note: &String| format!("#   {}\n", note.replace(char::is_control, " "));
        profile.extend(notes.iter().map(comment));
        let made = sources.add("the imported profile", profile.clone());
        let machine = Machine::from_profile(sources, made, diagnostics);
        machine.map(|_| Imported { profile, heading, notes, caveats: Vec::new(), board: None })
    }
}

/// The least and the greatest number that a key takes.
pub(super) fn range(table: &str, key: &str) -> [f64; 2] {
    match keys::find(table, key).map(|(key, _)| key.kind) {
        Some(Kind::Number(range, _) | Kind::Whole(range, ..)) => [range.least, range.most],
        _ => [f64::MIN, f64::MAX],
    }
}

/// To six decimals, which is finer than any printer is calibrated.
pub(super) fn shown(value: f64) -> String {
    rounded(value, 6).to_string()
}
