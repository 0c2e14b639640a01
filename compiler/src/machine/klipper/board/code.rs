//! G-code that Klipper would run without a job naming it. The host runs no macro, so such code
//! must set nothing that a print depends on. A job that calls any other macro is refused when it is
//! compiled.

use super::claims::Role;
use super::outputs::is_signal;
use super::reader::{DO_WITHOUT, Reader, own_name};
use crate::machine::klipper::firmware::START_MACROS;
use crate::machine::klipper::importer::Name;
use crate::machine::klipper::macros::Macros;
use crate::machine::script::Line;
use crate::text::excerpt;

/// Commands that set an output, or that change what a move does.
const LASTING: &[&str] = &[
    "SET_PIN",
    "SET_SERVO",
    "SET_DIGIPOT",
    "SET_FAN_SPEED",
    "SET_STEPPER_ENABLE",
    "MANUAL_STEPPER",
    "FORCE_MOVE",
    "SET_KINEMATIC_POSITION",
    "SET_GCODE_OFFSET",
    "SET_SKEW",
    "SKEW_PROFILE",
    "SET_EXTRUDER_ROTATION_DISTANCE",
    "SYNC_EXTRUDER_MOTION",
    "ACTIVATE_EXTRUDER",
];
/// Commands that a job has built in, whatever a macro of the same name does.
const BUILT_IN: &str = "G0 G1 G2 G3 G10 G11 G28 M17 M80 M104 M106 M109 M140 M190 T0";

impl Reader<'_> {
    pub(super) fn code(&mut self) {
        let macros = Macros::of(self.config);
        for (kind, section) in self.headers() {
            let name = own_name(section).to_ascii_uppercase();
            let (shown, from) = (excerpt(section), (section, "gcode"));
            if kind == "gcode_button" {
                self.button(section, &macros);
            } else if kind == "delayed_gcode" && self.runs_at_start(section) {
                self.expect_nothing_lasting(section, &macros.lines(section));
            } else if kind == "gcode_macro" && BUILT_IN.split(' ').any(|known| known == name) {
                let lines = macros.lines(&name);
                if name == "G28" && lines.iter().any(Line::is_move) {
                    let cause = format!("`[{shown}]` homes with moves of its own, and is not run");
                    self.refuse(from, cause, DO_WITHOUT);
                }
                self.expect_nothing_lasting(section, &lines);
            } else if kind == "gcode_macro" && START_MACROS.contains(&name.as_str()) {
                if let Some(command) = macros.lines(&name).iter().find_map(lasting) {
                    let cause = format!("`[{shown}]` is not run, and it has `{command}`");
                    let cure = format!(
                        "if a print can do without that, write `{name} = \"start\"` under `[macros]` in a profile that extends this file"
                    );
                    self.refuse_unless(&format!("macros.{name}"), from, cause, &cure);
                }
                self.note(section, "is not run: a job homes and heats by itself");
            }
        }
    }

    /// A button is read only if all that it does is stop the printer.
    fn button(&mut self, section: &str, macros: &Macros) {
        let stops = |line: &Line| line.is("M112") || line.text.contains("emergency_stop");
        if !macros.lines(section).iter().any(stops) {
            return self.note(section, "does nothing");
        }
        let is_plain = self.setting((section, "analog_range")).is_none();
        let mut code = |key| self.text((section, key)).unwrap_or_default().to_ascii_uppercase();
        if is_plain && code("press_gcode") == "M112" && code("release_gcode").is_empty() {
            return self.stop_button((section, "pin"));
        }
        let cause = format!("`[{}]` is an emergency stop that cannot be read", excerpt(section));
        let cure = "give it a digital pin, and `M112` alone as its `press_gcode`";
        self.refuse((section, ""), cause, cure);
    }

    pub(super) fn stop_button(&mut self, from: Name) {
        let pin = self.pin(from, Role::Switch);
        self.reading.board.buttons.push(pin);
    }

    fn runs_at_start(&mut self, section: &str) -> bool {
        self.number_or((section, "initial_duration"), 0.0, 0.0..=1e9) > 0.0
    }

    fn expect_nothing_lasting(&mut self, section: &str, lines: &[Line]) {
        if let Some(command) = lines.iter().find_map(lasting) {
            let cause = format!("`[{}]` is not run, and it has `{command}`", excerpt(section));
            self.refuse((section, "gcode"), cause, DO_WITHOUT);
        }
        self.note(section, "is not run");
    }
}

/// The command of a line, with its first setting, if a print may depend on it. Jinja may stand
/// before the command.
fn lasting(line: &Line) -> Option<String> {
    let code = line.text.split(';').next()?.to_ascii_uppercase();
    let words = code.split(|c: char| c.is_whitespace() || c == '}').filter(|word| !word.is_empty());
    let words: Vec<_> = words.skip_while(|word| !LASTING.contains(word)).collect();
    let (&command, settings) = words.split_first()?;
    let mut pairs = settings.iter().filter_map(|setting| setting.split_once('='));
    let is_harmless = match command {
        "SET_PIN" => pairs.any(|(key, name)| key == "PIN" && is_signal(name)),
        "SET_GCODE_OFFSET" => {
            pairs.all(|(key, to)| key.starts_with("MOVE") || to.parse() == Ok(0.0))
        }
        "SET_SKEW" => pairs.any(|(key, _)| key == "CLEAR"),
        "ACTIVATE_EXTRUDER" => pairs.all(|(_, name)| name == "EXTRUDER"),
        _ => false,
    };
    (!is_harmless).then(|| excerpt(&words[..words.len().min(2)].join(" ")))
}
