//! Reads a machine's values back, key by key.

use super::keys::{self, Kind};
use super::kinematics::foreign_key_help;
use super::{Flavor, Machine};

impl Machine {
    /// The full name and the TOML value of each key that the profile's own text leaves out.
    pub fn unstated_values(&self) -> Vec<(String, String)> {
        let mut values = Vec::new();
        for table in std::iter::once(keys::TOP).chain(keys::tables()) {
            for (key, place) in keys::in_table(table) {
                let path = keys::path(table, key.name);
                let is_left_out = (!self.states(&path) || self.inherited.contains(&path))
                    && foreign_key_help(&self.kinematics, &path).is_none();
                if let Some(value) = self.value(key.kind, place).filter(|_| is_left_out) {
                    values.push((path, value));
                }
            }
        }
        values
    }

    /// The value of a key that holds a number, such as `x.min`. A rule must name no other key.
    pub(super) fn number(&self, path: &str) -> f64 {
        match keys::find_path(path).map(|(key, place)| (key.kind, place)) {
            Some((Kind::Number(_, field), place)) => *field(&mut self.clone(), place),
            _ => unreachable!("`{path}` is no key of a number"),
        }
    }

    /// `None` for a limit that the machine does not have.
    pub(super) fn value(&self, kind: Kind, place: usize) -> Option<String> {
        let mut copy = self.clone();
        // JSON's escapes are TOML's too, and keep a text on one line.
        let quoted = |text: &str| Some(serde_json::Value::from(text).to_string());
        match kind {
            Kind::Number(_, field) => {
                Some(*field(&mut copy, place)).filter(|n| n.is_finite()).map(|n| n.to_string())
            }
            Kind::Whole(_, get, _) => Some(get(self, place).to_string()),
            Kind::Text(_, field) | Kind::Code(field) => quoted(field(&mut copy)),
            Kind::Choice(words, choose) => quoted(words[self.chosen(words, choose, place)?]),
            Kind::Extends => None,
        }
    }

    /// The place of the word that is in force.
    fn chosen(&self, words: &[&str], choose: keys::Choose, place: usize) -> Option<usize> {
        let mut copy = self.clone();
        (0..words.len()).find(|&word| {
            choose(&mut copy, place, word);
            copy == *self
        })
    }

    /// Says that the printer runs this firmware. If that is not the stock one, what a built-in
    /// profile says of the stock one no longer holds.
    pub fn set_flavor(&mut self, flavor: Flavor) {
        if flavor != self.export.flavor {
            for key in std::mem::take(&mut self.export.stock) {
                self.reset(&key);
            }
        }
        self.export.flavor = flavor;
    }

    /// Gives a key, such as `gcode.start`, the default machine's value.
    pub(super) fn reset(&mut self, path: &str) {
        let Some((key, place)) = keys::find_path(path) else { return };
        let mut plain = Machine::default();
        match key.kind {
            Kind::Number(_, field) => *field(self, place) = *field(&mut plain, place),
            Kind::Whole(_, get, set) => set(self, place, get(&plain, place)),
            Kind::Text(_, field) | Kind::Code(field) => field(self).clone_from(field(&mut plain)),
            Kind::Choice(words, choose) => {
                choose(self, place, plain.chosen(words, choose, place).unwrap_or_default());
            }
            Kind::Extends => {}
        }
        self.stated.remove(path);
    }
}
