//! The hotend and the bed, and the heaters that stay off.

use cbml_runtime::hardware::board::{HeaterPins, Output, Pwm};

use super::claims::Role;
use super::reader::{CELSIUS, POSITIVE, Reader, own_name, shown};
use crate::machine::draft;
use crate::text::excerpt;

/// The tables of the hotend and the bed in a profile, and their sections in a configuration.
pub(super) const TABLES: [&str; 2] = ["hotend", "bed"];
pub(super) const SECTIONS: [&str; 2] = ["extruder", "heater_bed"];
/// Klipper's default period of a heater's PWM, and the longest that it takes, in s.
const CYCLE: [f64; 2] = [0.1, 0.3];

impl Reader<'_> {
    pub(super) fn heater(&mut self, index: usize, section: &str) {
        let from = |key| (section, key);
        if !self.open(section) {
            return;
        }
        for key in ["heater_pin", "min_temp", "control"] {
            self.require(from(key));
        }
        let cycle = self.number_or(from("pwm_cycle_time"), CYCLE[0], 1e-4..=CYCLE[1]);
        let pwm = Some(Pwm { cycle, is_hardware: false });
        let output =
            Output { pins: self.pins(from("heater_pin"), Role::Output), pwm, shutdown: 0.0 };
        let most = self.number_or(from("max_temp"), 0.0, CELSIUS);
        let highest = most.min(draft::range(TABLES[index], "max_temp")[1]) - 1.0;
        let range = [self.number_or(from("min_temp"), 0.0, *CELSIUS.start()..=highest), most];
        let max_delta = self.control(TABLES[index], section);
        self.sensor_type(TABLES[index], section);
        let sensor = self.pin(from("sensor_pin"), Role::Plain);
        self.reading.board.heaters[index] = Some(HeaterPins { output, sensor, range, max_delta });
    }

    /// How far from the target on-off control switches, or `None` for the PID.
    fn control(&mut self, table: &str, section: &str) -> Option<f64> {
        let from = |key| (section, key);
        let is_pid = self.choice(from("control"), &[("pid", true), ("watermark", false)]);
        let max_delta = self.number_or(from("max_delta"), 2.0, POSITIVE);
        // `smooth_time` is that of the filter in Klipper's own PID.
        self.pass_over(section, "pid_kp pid_ki pid_kd smooth_time");
        if is_pid == Some(true) && !self.setting(from("pid_kp")).is_some_and(|gain| gain.carried) {
            let cause = format!("the PID gains of `[{section}]` are missing or out of range");
            let cure = format!(
                "correct them, or set `kp`, `ki` and `kd` under `[{table}]` in a profile that extends this file"
            );
            self.refuse_unless(
                &format!("{table}.kp {table}.ki {table}.kd"),
                from("control"),
                cause,
                &cure,
            );
        }
        (is_pid == Some(false)).then_some(max_delta)
    }

    /// Refuses a sensor for which the profile has no curve.
    fn sensor_type(&mut self, table: &str, section: &str) {
        let (from, resistor) = ((section, "sensor_type"), (section, "inline_resistor"));
        if self.number_or(resistor, 0.0, 0.0..=1e9) > 0.0 {
            let cause = format!("{} is not supported", shown(resistor));
            self.pass_over(section, "sensor_type");
            return self.refuse(resistor, cause, "wire the thermistor straight to its input");
        }
        if !self.require(from) || self.setting(from).is_some_and(|setting| setting.carried) {
            return;
        }
        let kind = self.text(from).unwrap_or_default();
        if self.config.sections.contains_key(&format!("thermistor {kind}")) {
            let key = format!("{table}.thermistor");
            let cause = format!("the curve of `[thermistor {}]` cannot be read", excerpt(&kind));
            let cure = format!(
                "give it by `beta` and its resistance at 25 C, or set `{key}` in a profile that extends this file"
            );
            return self.refuse_unless(&key, from, cause, &cure);
        }
        let chip = "spi_bus spi_speed spi_software_sclk_pin spi_software_mosi_pin spi_software_miso_pin adc_voltage voltage_offset";
        self.pass_over(section, chip);
        let cause = format!("the sensor of `[{section}]`, `{}`, cannot be read", excerpt(&kind));
        self.refuse(from, cause, "only a thermistor or a PT1000 on an analog pin can");
    }

    /// A further extruder, or any other heater that no job can ask for.
    pub(super) fn unused_tool(&mut self, section: &str) {
        self.unused_motor(section);
        self.hold_off((section, "heater_pin"), Role::Unused);
        self.pass_over_rest(section);
        let is_heater = self.setting((section, "heater_pin")).is_some();
        self.note(
            section,
            if is_heater { "stays off, and its sensor is not read" } else { "stays off" },
        );
    }

    pub(super) fn verify_heater(&mut self, section: &str) {
        if !SECTIONS.contains(&own_name(section)) {
            return self.pass_over_rest(section);
        }
        let keys = ["max_error", "hysteresis", "check_gain_time", "heating_gain"];
        let left: Vec<_> = keys
            .into_iter()
            .filter(|key| self.setting((section, key)).is_some_and(|setting| !setting.carried))
            .collect();
        self.pass_over(section, &keys.join(" "));
        if !left.is_empty() {
            let left = left.join("` and `");
            self.note(
                section,
                &format!("sets `{left}`, where the thermal monitor keeps its own limits"),
            );
        }
    }
}
