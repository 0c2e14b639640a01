//! Applies the profiles that extend a configuration to its board, and gives the verdict. A key that
//! bears on a pin either takes effect or is refused.

use std::collections::BTreeMap;
use std::sync::Arc;

use cbml_runtime::hardware::board::FanControl;

use super::heaters::TABLES;
use super::reader::place;
use crate::diagnostic::{FileId, Sources, Span};
use crate::machine::verdict::{Reading, Refusal, Verdict};
use crate::machine::{Machine, keys, profile};

/// Keys for what only the configuration can say of a board, in whichever table they are.
const FIXED: &[&str] = &[
    "kinematics",
    "dir_level",
    "enable_level",
    "microsteps",
    "min_switch",
    "max_switch",
    "home_to",
    "drive",
    "encoder_counts_per_mm",
    "switching_frequency",
    "modulation",
];

/// Where the extending profiles give each key, by its full name.
type Given = BTreeMap<String, Span>;

impl Reading {
    /// `chain` holds the imported profile, then those that extend it to make `machine`.
    pub fn verdict(mut self, machine: &Machine, sources: &Sources, chain: &[FileId]) -> Verdict {
        let given = given_keys(sources, &chain[1..]);
        if !given.is_empty() {
            let imported = profile::read(Machine::default(), sources, &chain[..1], &mut Vec::new());
            self.keep_fixed(machine, &imported.unwrap_or_default(), &given);
        }
        self.inputs(machine, &given);
        self.heaters(machine, &given);

        let is_settled = |keys: &String| match keys.strip_prefix("macros.") {
            Some(name) => machine.macros.contains_key(name),
            None => keys.split(' ').all(|key| given.contains_key(key)),
        };
        self.refusals.retain(|refusal| !refusal.settled_by.as_ref().is_some_and(is_settled));
        self.refusals.sort_by_key(|refusal| refusal.span);
        let line = |it: &Refusal| format!("{}: {}", place(sources, it.span), it.text);
        let mut refusals: Vec<_> = self.refusals.iter().map(line).collect();
        refusals.dedup();
        let board = refusals.is_empty().then(|| Arc::new(self.board));
        Verdict { has_configuration: true, board, refusals, notes: self.notes }
    }

    /// Refuses a key, if a profile gives it.
    fn refuse(&mut self, given: &Given, key: &str, cause: &str) {
        let text = format!("`{key}` {cause}; take it out, and change the configuration instead");
        let refusal = given.get(key).map(|&span| Refusal { span, text, settled_by: None });
        self.refusals.extend(refusal);
    }

    fn keep_fixed(&mut self, machine: &Machine, imported: &Machine, given: &Given) {
        for path in given.keys() {
            let Some((key, place)) = keys::find_path(path).or(keys::find(keys::TOP, path)) else {
                continue;
            };
            let is_fixed = FIXED.contains(&key.name) || path == "power_stage.thermistor";
            // The default's frequency is not that of the board, so to repeat it is a change too.
            if is_fixed
                && (machine.value(key.kind, place) != imported.value(key.kind, place)
                    || key.name == "switching_frequency")
            {
                self.refuse(given, path, "cannot change how a board's pins are used");
            }
        }
    }

    fn inputs(&mut self, machine: &Machine, given: &Given) {
        let (mut board, wiring) = (std::mem::take(&mut self.board), &machine.wiring);
        for (key, level, pins) in [
            ("inputs.button", wiring.button, &mut board.buttons),
            ("inputs.runout", wiring.runout, &mut board.runout),
        ] {
            if level.is_none() {
                pins.clear();
            } else if pins.is_empty() || pins.iter().any(|pin| Some(pin.level()) != level) {
                self.refuse(given, key, "does not match the board's switches");
            }
        }
        self.board = board;
    }

    fn heaters(&mut self, machine: &Machine, given: &Given) {
        for (index, most) in [machine.hotend.max_temp, machine.bed.max_temp].into_iter().enumerate()
        {
            let key = |name| keys::path(TABLES[index], name);
            let has_sensor = machine.wiring.heaters[index].sensor.is_fitted();
            let Some(heater) = &mut self.board.heaters[index] else {
                if most > 0.0 || has_sensor {
                    self.refuse(given, &key("max_temp"), "is for a heater that has no pins");
                    self.refuse(given, &key("thermistor"), "is for a heater that has no pins");
                }
                continue;
            };
            heater.range[1] = most;
            // Whoever gives gains wants the PID.
            heater.max_delta = heater.max_delta.filter(|_| !given.contains_key(&key("kp")));
            if heater.range[0] >= most {
                self.refuse(given, &key("max_temp"), "is not above the heater's `min_temp`");
            }
            if !has_sensor {
                self.refuse(given, &key("thermistor"), "leaves a heater without its sensor");
            }
        }
        for fan in self.board.fans.iter_mut().filter(|_| given.contains_key("hotend.fan_temp")) {
            if let FanControl::Heater { heaters: [true, _], from, .. } = &mut fan.control {
                *from = machine.wiring.hotend_fan_temp;
            }
        }
    }
}

fn given_keys(sources: &Sources, profiles: &[FileId]) -> Given {
    let mut given = Given::new();
    for &file in profiles {
        for (name, value) in profile::document(sources.text(file)).iter().flatten() {
            given.insert(name.get_ref().to_string(), Span::new(file, name.span()));
            for (key, _) in value.get_ref().as_table().into_iter().flatten() {
                given
                    .insert(keys::path(name.get_ref(), key.get_ref()), Span::new(file, key.span()));
            }
        }
    }
    given
}
