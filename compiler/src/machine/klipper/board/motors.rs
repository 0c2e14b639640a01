//! The motors, their end switches, and the runout switches.

use cbml_runtime::hardware::board::Stepper;

use super::claims::Role;
use super::reader::{DO_WITHOUT, Reader, shown};
use crate::machine::keys::AXES;
use crate::text::excerpt;

/// Klipper's default length of a step pulse, in s.
const PULSE: f64 = 2e-6;
/// The settings that make up a motor's steps for each mm, with Klipper's defaults.
const SCALE: [(&str, &str); 5] = [
    ("rotation_distance", ""),
    ("step_distance", ""),
    ("microsteps", ""),
    ("full_steps_per_rotation", "200"),
    ("gear_ratio", ""),
];

impl Reader<'_> {
    pub(super) fn motors(&mut self) {
        self.open("printer");
        // They tune Klipper's own planner.
        self.pass_over("printer", "minimum_cruise_ratio max_accel_to_decel");
        let kinematics = self.text(("printer", "kinematics")).unwrap_or_default().to_lowercase();
        let names = match kinematics.as_str() {
            "delta" => ["a", "b", "c"],
            "polar" => ["arm", "bed", "z"],
            _ => AXES,
        };
        for (axis, name) in names.into_iter().enumerate() {
            let first = format!("stepper_{name}");
            self.motor(axis, &first);
            if name != "bed" {
                self.homing(axis, &first, ["b", "c"].contains(&name));
            }
            for section in (1..).map(|number| format!("{first}{number}")) {
                if !self.config.sections.contains_key(&section) {
                    break;
                }
                self.further_motor(axis, &section, &first);
            }
        }

        self.motor(3, "extruder");
        self.pass_over("extruder", "nozzle_diameter pressure_advance_smooth_time");
        for (kind, section) in self.headers() {
            let follows = self.setting((section, "extruder")).map(|setting| setting.value.as_str());
            if kind == "extruder_stepper" && follows == Some("extruder") {
                self.further_motor(3, section, "extruder");
                self.pass_over(section, "extruder pressure_advance_smooth_time");
                self.expect_same(section, "extruder", ("pressure_advance", "0"));
            }
        }
    }

    fn motor(&mut self, axis: usize, section: &str) {
        let from = |key| (section, key);
        self.open(section);
        let mut stepper = Stepper {
            step: self.pin(from("step_pin"), Role::Output),
            dir: self.pin(from("dir_pin"), Role::Output),
            enable: self.pins(from("enable_pin"), Role::Enable),
            pulse: self.number_or(from("step_pulse_duration"), PULSE, 0.0..=0.001),
            endstop: None,
        };
        if axis < 3 && self.setting(from("endstop_pin")).is_some() {
            let own = self.pin(from("endstop_pin"), Role::Endstop(axis));
            let first = self.reading.board.motors[axis].first().and_then(|it| it.endstop.as_ref());
            stepper.endstop = first.is_none_or(|first| first.name != own.name).then_some(own);
        }
        self.reading.board.motors[axis].push(stepper);
    }

    /// A motor that gets the same steps as the one of the section `first`.
    fn further_motor(&mut self, axis: usize, section: &str, first: &str) {
        self.motor(axis, section);
        SCALE.into_iter().for_each(|setting| self.expect_same(section, first, setting));
    }

    fn expect_same(&mut self, section: &str, first: &str, (key, default): (&str, &str)) {
        let theirs = self.setting((first, key)).map_or(default, |setting| &setting.value);
        let own = self.text((section, key)).unwrap_or(default.to_owned());
        let numbers = |text: &str| -> Vec<_> {
            text.split([':', ',']).map(|part| part.trim().parse::<f64>().ok()).collect()
        };
        if numbers(&own) != numbers(theirs) {
            let cause = format!("{} differs from that of `[{first}]`", shown((section, key)));
            self.refuse((section, key), cause, "the two motors step together, so make them equal");
        }
    }

    /// A delta's second and third carriage home by the settings of the first, and so `follows`.
    fn homing(&mut self, axis: usize, section: &str, follows: bool) {
        let from = |key| (section, key);
        self.require(from("endstop_pin"));
        self.switch_place(section);
        self.pass_over(section, "homing_retract_speed second_homing_speed");
        if follows {
            return self.pass_over(section, "homing_speed homing_retract_dist");
        }
        let is_probe = |pin: String| pin.contains("virtual_endstop");
        if !self.text(from("endstop_pin")).is_some_and(is_probe) {
            self.require(from("position_endstop"));
        }
        for (setting, key) in
            [("homing_speed", "homing_speed"), ("homing_retract_dist", "homing_backoff")]
        {
            self.expect_carried(from(setting), &format!("{}.{key}", AXES[axis]));
        }
        if self.setting(from("second_homing_speed")).is_some() {
            let words = "touches its switch again at a quarter of `homing_speed`, and not at `second_homing_speed`";
            self.note(section, words);
        }
    }

    /// Refuses a switch that homing could not reach, as Klipper does.
    fn switch_place(&mut self, section: &str) {
        let from = |key| (section, key);
        let number = |key| self.setting(from(key))?.value.parse::<f64>().ok();
        let (least, given) =
            (number("position_min"), number("position_endstop").zip(number("position_max")));
        let (least, to_max) = (least.unwrap_or(0.0), self.truth(from("homing_positive_dir")));
        let Some((at, most)) = given else { return };
        if !(least..=most).contains(&at) {
            let cure = "put it between `position_min` and `position_max`";
            self.refuse_value(from("position_endstop"), &at.to_string(), cure);
        } else if to_max.is_some_and(|to_max| at == if to_max { least } else { most }) {
            let cause = format!("`[{section}]` would home away from its switch");
            self.refuse(from("homing_positive_dir"), cause, "correct this or `position_endstop`");
        }
    }

    /// A motor that only a macro or a change of tool would move. STEP and DIR are held too, since
    /// a shared enable pin may give it current.
    pub(super) fn unused_motor(&mut self, section: &str) {
        self.hold_off((section, "enable_pin"), Role::UnusedEnable);
        self.hold_off((section, "step_pin"), Role::Unused);
        self.hold_off((section, "dir_pin"), Role::Unused);
    }

    pub(super) fn endstop_phase(&mut self, section: &str) {
        self.pass_over(section, "endstop_accuracy");
        let has_phase = self.text((section, "trigger_phase")).is_some();
        if self.truth((section, "endstop_align_zero")) == Some(true) || has_phase {
            let cause = format!("`[{}]` moves where homing ends", excerpt(section));
            self.refuse((section, ""), cause, DO_WITHOUT);
        }
        self.note(section, "is left out, so homing is as exact as the switch alone");
    }

    pub(super) fn runout_switch(&mut self, section: &str) {
        let from = |key| (section, key);
        self.pass_over(section, "insert_gcode event_delay pause_delay debounce_delay");
        let has_code = self.text(from("runout_gcode")).is_some_and(|code| !code.is_empty());
        if has_code {
            self.note(section, "pauses the print, and its `runout_gcode` is not run");
        }
        if self.truth(from("pause_on_runout")) == Some(false) && !has_code {
            return self.pass_over(section, "switch_pin");
        }
        // Klipper's pin is active while there is filament.
        let mut pin = self.pin(from("switch_pin"), Role::Switch);
        pin.is_inverted = !pin.is_inverted;
        self.reading.board.runout.push(pin);
    }
}
