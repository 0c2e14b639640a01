//! Saves the Z adjustment into the profile, and leaves the rest of its text as it is.

use std::path::{Path, PathBuf};

use cbml_compiler::diagnostic::Sources;
use cbml_compiler::machine::Machine;
use cbml_host::SaveZOffset;
use toml_edit::{DocumentMut, Item, Table, Value};

use crate::failure::Failure;
use crate::input::Disk;
use crate::output;

/// `path` is that of the profile, unless the machine is a built-in one.
pub fn z_offset_saver(path: Option<PathBuf>) -> SaveZOffset {
    Box::new(move |mm| {
        let by_hand = format!(
            "put `offset = {mm}` under `[z]` in a profile of your own, which `extends` this machine"
        );
        let is_toml = |path: &&Path| path.extension().is_some_and(|it| it == "toml");
        let Some(path) = path.as_deref().filter(is_toml) else {
            return Err(format!("this machine has no TOML profile to save to; {by_hand}"));
        };
        save(path, mm).map_err(|cause| format!("{cause}; {by_hand}"))?;
        Ok(path.display().to_string())
    })
}

fn save(path: &Path, mm: f64) -> Result<(), String> {
    let name = path.display().to_string();
    let old = std::fs::read_to_string(path).map_err(|error| format!("{name}: {}", error.kind()))?;
    let new = with_z_offset(&old, mm).ok_or(format!("{name} is no longer a valid profile"))?;
    let (mut sources, mut diagnostics) = (Sources::default(), Vec::new());
    let file = sources.add(name.clone(), new.clone());
    if Machine::load(&mut sources, file, &Disk, &mut diagnostics).is_none() {
        let cause = diagnostics.iter().find(|it| it.is_error()).map_or("", |it| &it.message);
        return Err(format!("{name} would not load with it: {cause}"));
    }
    output::rewrite(path, |file| file.write_all(new.as_bytes())).map_err(|failure| match failure {
        Failure::Input(cause) => cause,
        _ => format!("{name} cannot be written"),
    })
}

fn with_z_offset(profile: &str, mm: f64) -> Option<String> {
    let mut document: DocumentMut = profile.parse().ok()?;
    let table = document.entry("z").or_insert(Item::Table(Table::new())).as_table_like_mut()?;
    let mut value = Value::from(mm);
    match table.get_mut("offset").and_then(Item::as_value_mut) {
        Some(old) => {
            *value.decor_mut() = old.decor().clone();
            *old = value;
        }
        None => drop(table.insert("offset", value.into())),
    }
    let text = document.to_string();
    Some(if profile.contains("\r\n") {
        text.replace("\r\n", "\n").replace('\n', "\r\n")
    } else {
        text
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_offset_changes_however_the_table_is_written() {
        for (old, new) in [
            (
                "# mine\n[z]\n# paper\noffset = 1 # mm\n",
                "# mine\n[z]\n# paper\noffset = -0.05 # mm\n",
            ),
            (
                "z.max = 90\r\n[x]\r\nmax = 9\r\n",
                "z.max = 90\r\nz.offset = -0.05\r\n[x]\r\nmax = 9\r\n",
            ),
            ("name = 'a'\n", "name = 'a'\n\n[z]\noffset = -0.05\n"),
        ] {
            assert_eq!(with_z_offset(old, -0.05).unwrap(), new);
        }
    }
}
