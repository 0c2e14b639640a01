//! Carries settings over to the profile, and lists those that it leaves out.

use super::config::Config;
use crate::diagnostic::{Diagnostic, Outcome, Span};
use crate::machine::codes;
use crate::machine::draft::{Draft, range, shown};
use crate::text::excerpt;

/// A section's name, and a setting's.
pub(super) type Name<'a> = (&'a str, &'a str);

pub(super) struct Importer {
    pub config: Config,
    /// Stands for the whole configuration in errors.
    pub whole: Span,
    pub draft: Draft,
    /// Values that were changed on the way.
    pub changes: Vec<String>,
    /// Those of them that are limits, and so hold on any controller.
    pub limits: Vec<String>,
    /// What the start and end code may leave undone.
    pub caveats: Vec<String>,
}

impl Importer {
    pub fn has(&self, section: &str) -> bool {
        self.config.sections.contains_key(section)
    }

    /// A setting's text, which does not count as carried over by being read.
    pub fn peek(&self, (section, key): Name) -> Option<&str> {
        Some(&self.config.sections.get(section)?.settings.get(key)?.value)
    }

    /// A setting's text, now carried over.
    pub fn text(&mut self, (section, key): Name) -> Option<String> {
        let setting = self.config.sections.get_mut(section)?.settings.get_mut(key)?;
        setting.carried = true;
        Some(setting.value.clone())
    }

    pub fn number(&mut self, name: Name) -> Outcome<Option<f64>> {
        let Some(text) = self.text(name) else { return Ok(None) };
        match text.parse::<f64>() {
            Ok(number) if number.is_finite() => Ok(Some(number)),
            _ => {
                let cause = format!("`{}` needs a number, not `{}`", name.1, excerpt(&text));
                Err(self.error(name, cause, "write a plain number, with a decimal point"))
            }
        }
    }

    pub fn required(&mut self, name: Name) -> Outcome<f64> {
        self.number(name)?.ok_or_else(|| self.missing(name))
    }

    pub fn missing(&self, name @ (section, key): Name) -> Box<Diagnostic> {
        let cause = match self.has(section) {
            true => format!("`[{section}]` has no `{key}`"),
            false => format!("the configuration has no `[{section}]`"),
        };
        let cure = "give a whole `printer.cfg`, with the files that it includes beside it";
        let error = self.error(name, cause, cure);
        self.config.unread().fold(*error, Diagnostic::note).into()
    }

    /// An error at a setting, or as near to it as there is anything.
    pub fn error(&self, (section, key): Name, cause: String, cure: &str) -> Box<Diagnostic> {
        let section = self.config.sections.get(section);
        let span = section
            .map(|section| section.settings.get(key).map_or(section.span, |setting| setting.span));
        Diagnostic::new(codes::NOT_IMPORTED, span.unwrap_or(self.whole), cause).help(cure).into()
    }

    /// Sets a key to a value that comes from a setting, and must be kept exactly.
    pub fn put(&mut self, table: &str, key: &str, value: f64, from: Name) -> Outcome {
        let outcome = self.draft.put_number(table, key, value);
        outcome.map_err(|cause| self.error(from, cause, "check this setting"))
    }

    /// Tells the user of a limit that is not Klipper's.
    pub fn note_limit(&mut self, note: String) {
        self.changes.push(note.clone());
        self.limits.push(note);
    }

    /// Sets a limit, which is safe to lower to `ceiling` or to the key's own greatest value.
    pub fn put_limit(
        &mut self,
        table: &str,
        key: &str,
        [value, ceiling]: [f64; 2],
        from: Name,
    ) -> Outcome {
        let most = ceiling.min(range(table, key)[1]);
        if value > most {
            let (value, most) = (shown(value), shown(most));
            self.note_limit(format!("`{table}.{key}` is lowered from {value} to {most}, the most that CBML can use on this printer"));
        }
        self.put(table, key, value.min(most), from)
    }

    /// Copies a setting, if it is there.
    pub fn copy(&mut self, table: &str, key: &str, from: Name) -> Outcome {
        self.number(from)?.map_or(Ok(()), |value| self.put(table, key, value, from))
    }

    /// Copies a setting or, if it is left out, Klipper's default for it.
    pub fn copy_or(&mut self, table: &str, key: &str, from: Name, default: f64) -> Outcome {
        let value = self.number(from)?.unwrap_or(default);
        self.put(table, key, value, from)
    }

    /// Copies a setting that the profile can do without, if it is there and in range.
    pub fn try_copy(&mut self, table: &str, key: &str, from: Name) -> Outcome {
        if self.fits(table, key, from, 1.0) { self.copy(table, key, from) } else { Ok(()) }
    }

    /// The same, with Klipper's default for a setting that is left out.
    pub fn try_copy_or(&mut self, table: &str, key: &str, from: Name, default: f64) -> Outcome {
        let is_usable = self.peek(from).is_none() || self.fits(table, key, from, 1.0);
        if is_usable { self.copy_or(table, key, from, default) } else { Ok(()) }
    }

    /// Whether a setting is there, and is in the key's range once it is divided by `scale`.
    pub fn fits(&self, table: &str, key: &str, from: Name, scale: f64) -> bool {
        let [least, most] = range(table, key);
        let value = self.peek(from).and_then(|text| text.parse::<f64>().ok());
        value.is_some_and(|value| (least..=most).contains(&(value / scale)))
    }

    /// What was changed, then each section's settings that were not carried over.
    pub fn left_out(&self) -> Vec<String> {
        let mut sections: Vec<_> = self.config.sections.iter().collect();
        sections.sort_by_key(|(_, section)| section.place);
        let rest = sections.into_iter().filter_map(|(name, section)| {
            let left = section.settings.iter().filter(|(_, setting)| !setting.carried);
            let (keys, name): (Vec<_>, _) =
                (left.map(|(key, _)| excerpt(key)).collect(), excerpt(name));
            if keys.len() == section.settings.len() {
                Some(format!("[{name}]: all of it{}", consequence(&name)))
            } else {
                (!keys.is_empty()).then(|| format!("[{name}]: {}", keys.join(", ")))
            }
        });
        let notes = self.changes.iter().chain(&self.caveats).chain(self.config.unread());
        notes.cloned().chain(rest).collect()
    }
}

/// What it means for the printer that a whole section is left out, where that is not plain.
fn consequence(section: &str) -> &'static str {
    match section.split(' ').next().unwrap_or("") {
        "gcode_macro" => {
            "; an export can call it, but for the controller map it under `[macros]` if your G-code uses it"
        }
        "stepper_x1" | "stepper_y1" | "stepper_z1" | "stepper_z2" | "stepper_z3" => {
            "; an axis has one STEP and one DIR signal for all its motors"
        }
        "bed_mesh" | "bed_tilt" | "z_tilt" | "quad_gantry_level" => {
            "; the bed is taken to be level"
        }
        "pause_resume" | "display_status" | "virtual_sdcard" | "gcode_arcs" => {
            "; only an export uses it"
        }
        "extruder1" | "extruder2" | "extruder3" => "; there is one extruder",
        name if name.starts_with("tmc") => "; set the driver's current and microsteps on the board",
        _ => "",
    }
}
