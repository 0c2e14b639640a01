//! Outputs that keep the value which Klipper gives them at its start.

use cbml_runtime::hardware::board::{FixedOutput, Output, Pwm};

use super::claims::Role;
use super::reader::{POSITIVE, Reader, own_name};
use crate::machine::klipper::importer::Name;
use crate::text::excerpt;

/// The period of a hobby servo's signal, in s.
const SERVO_CYCLE: f64 = 0.02;
/// Parts of the names that people give to a pin without which nothing moves or heats.
const POWER: [&str; 7] = ["power", "pwr", "psu", "ps_on", "relay", "motor", "current"];
/// The same for a pin that cuts the power.
const CUTS: [&str; 3] = ["off", "kill", "shutdown"];
/// The same for a light or a beeper.
const SIGNALS: [&str; 7] = ["light", "led", "lamp", "beep", "buzz", "speaker", "sound"];

fn is_named(name: &str, parts: &[&str]) -> bool {
    let name = name.to_lowercase();
    // The letters of `led` also end `enabled`.
    name.match_indices(char::is_alphabetic).any(|(at, _)| {
        let starts_word = !name[..at].ends_with(char::is_alphabetic);
        parts.iter().any(|part| name[at..].starts_with(part) && (starts_word || *part != "led"))
    })
}

/// Whether an output's name shows that no print depends on it.
pub(super) fn is_signal(name: &str) -> bool {
    is_named(name, &SIGNALS)
}

impl Reader<'_> {
    /// An output with no pins is one that is left to another board or to another motor.
    pub(super) fn fix(&mut self, fixed: FixedOutput) {
        if !fixed.output.pins.is_empty() {
            self.reading.board.fixed.push(fixed);
        }
    }

    /// Keeps the pins of a setting off, if it is there.
    pub(super) fn hold_off(&mut self, from: Name, role: Role) {
        let output = Output { pins: self.pins(from, role), ..Output::default() };
        self.fix(FixedOutput { output, value: 0.0 });
    }

    /// `cycle` is the default period.
    pub(super) fn pwm(&mut self, section: &str, cycle: f64) -> Pwm {
        Pwm {
            cycle: self.number_or((section, "cycle_time"), cycle, 1e-7..=3.0),
            is_hardware: self.truth((section, "hardware_pwm")) == Some(true),
        }
    }

    /// The firmware stops its own PWM in shutdown, so such an output can only be off or on then.
    pub(super) fn expect_level_in_shutdown(&mut self, from: Name, pwm: Option<Pwm>, duty: f64) {
        if pwm.is_some_and(|pwm| !pwm.is_hardware) && duty.fract() != 0.0 {
            let cause = format!("`[{}]` would need PWM in shutdown", excerpt(from.0));
            self.refuse(from, cause, &format!("have `{}` turn it off or fully on", from.1));
        }
    }

    pub(super) fn static_outputs(&mut self, section: &str) {
        let from = (section, "pins");
        self.require(from);
        for text in self.list(from).unwrap_or_default() {
            let pins = Vec::from_iter(self.claim(from, &text, false, Role::Output));
            self.fix(FixedOutput { output: Output { pins, pwm: None, shutdown: 1.0 }, value: 1.0 });
        }
    }

    pub(super) fn output_pin(&mut self, section: &str) {
        let has_pwm = self.truth((section, "pwm")) == Some(true);
        self.valued_output(section, has_pwm);
    }

    pub(super) fn pwm_output(&mut self, section: &str) {
        self.valued_output(section, true);
    }

    fn valued_output(&mut self, section: &str, has_pwm: bool) {
        let from = |key| (section, key);
        let pwm = has_pwm.then(|| self.pwm(section, 0.1));
        let scale = if has_pwm { self.scale(section) } else { 1.0 };
        let mut duty = |key| {
            let value = self.number(from(key), 0.0..=scale)? / scale;
            Some(if has_pwm { value } else { value.ceil() })
        };
        // Configurations from before 2024 may have `static_value`, which holds in shutdown too.
        let always = duty("static_value");
        let [value, shutdown] =
            ["value", "shutdown_value"].map(|key| always.or_else(|| duty(key)).unwrap_or(0.0));
        self.expect_level_in_shutdown(from("shutdown_value"), pwm, shutdown);
        // The board's time-out is for an output that has left its shutdown value.
        if value == shutdown {
            self.pass_over(section, "maximum_mcu_duration");
        }

        let name = own_name(section);
        if value == 0.0 && is_named(name, &POWER) && !is_named(name, &CUTS) && !is_signal(name) {
            let cause = format!("`[{}]` starts at 0, and no macro will raise it", excerpt(section));
            let cure = "give it the `value` that a print needs, or another name if that is 0";
            self.refuse(from("value"), cause, cure);
        } else if value == 0.0 && !is_signal(name) {
            self.note(section, "stays at 0");
        }
        self.require(from("pin"));
        let is_low = value == 0.0 && self.text(from("pin")).is_some_and(|pin| !pin.contains('!'));
        let role = if is_low || is_signal(name) { Role::Unused } else { Role::Output };
        let output = Output { pins: self.pins(from("pin"), role), pwm, shutdown };
        self.fix(FixedOutput { output, value });
    }

    pub(super) fn servo(&mut self, section: &str) {
        let from = |key| (section, key);
        let least = self.number_or(from("minimum_pulse_width"), 0.001, 0.0..=SERVO_CYCLE);
        let most = self.number_or(from("maximum_pulse_width"), 0.002, least..=SERVO_CYCLE);
        let widest = self.number_or(from("maximum_servo_angle"), 180.0, POSITIVE);
        let width = match self.number(from("initial_angle"), 0.0..=360.0) {
            Some(angle) => least + (most - least) * (angle / widest).min(1.0),
            None => self.number_or(from("initial_pulse_width"), 0.0, 0.0..=most),
        };
        let width = if width > 0.0 { width.max(least) } else { 0.0 };
        self.require(from("pin"));
        let pins = self.pins(from("pin"), if width > 0.0 { Role::Output } else { Role::Unused });
        let pwm = Some(Pwm { cycle: SERVO_CYCLE, is_hardware: false });
        let output = Output { pins, pwm, shutdown: 0.0 };
        self.fix(FixedOutput { output, value: width / SERVO_CYCLE });
        self.note(section, "stays where it starts");
    }
}
