//! The fans. One that no job can switch is a fixed output.

use cbml_runtime::hardware::board::{Fan, FanControl, FixedOutput, Output};

use super::claims::Role;
use super::heaters::SECTIONS;
use super::reader::{CELSIUS, FRACTION, Reader, own_name};

impl Reader<'_> {
    pub(super) fn part_fan(&mut self, section: &str) {
        let fan = self.fan(section, 0.0, Role::Output);
        self.reading.board.fans.push(fan);
    }

    pub(super) fn heater_fan(&mut self, section: &str) {
        let heaters = self.followed_heaters(section);
        let from = self.number_or((section, "heater_temp"), 50.0, CELSIUS);
        let speed = self.number_or((section, "fan_speed"), 1.0, FRACTION);
        if heaters == [false; 2] {
            let fan = self.fan(section, 1.0, Role::Unused);
            return self.fix_fan(fan, 0.0);
        }
        let control = FanControl::Heater { heaters, from, speed };
        let fan = Fan { control, ..self.fan(section, 1.0, Role::Output) };
        self.reading.board.fans.push(fan);
    }

    pub(super) fn controller_fan(&mut self, section: &str) {
        let from = |key| (section, key);
        let heaters = self.followed_heaters(section);
        let motors = self.list(from("stepper")).is_none_or(|motors| !motors.is_empty());
        let speed = self.number_or(from("fan_speed"), 1.0, FRACTION);
        let idle = (
            self.number_or(from("idle_speed"), speed, FRACTION),
            self.number_or(from("idle_timeout"), 30.0, 0.0..=1e9),
        );
        let control = FanControl::Controller { heaters, motors, speed, idle };
        let fan = Fan { control, ..self.fan(section, 0.0, Role::Output) };
        self.reading.board.fans.push(fan);
    }

    pub(super) fn generic_fan(&mut self, section: &str) {
        let fan = self.fan(section, 0.0, Role::Unused);
        self.fix_fan(fan, 0.0);
        self.note(section, "stays off");
    }

    /// Its sensor is not read, so it cools as much as it ever would.
    pub(super) fn temperature_fan(&mut self, section: &str) {
        let fan = self.fan(section, 1.0, Role::Output);
        let speed = self.number_or((section, "max_speed"), 1.0, FRACTION);
        self.fix_fan(fan, speed);
        self.pass_over_rest(section);
        self.note(section, "runs at its `max_speed` all the time, since its sensor is not read");
    }

    /// What all kinds of fan have. `shutdown` is the kind's default speed in shutdown.
    fn fan(&mut self, section: &str, shutdown: f64, role: Role) -> Fan {
        let from = |key| (section, key);
        // Klipper only reports the speed.
        self.pass_over(section, "tachometer_pin tachometer_ppr tachometer_poll_interval");
        self.require(from("pin"));
        let max_power = self.number_or(from("max_power"), 1.0, 0.001..=1.0);
        let shutdown = self.number_or(from("shutdown_speed"), shutdown, FRACTION).min(max_power);
        let pwm = Some(self.pwm(section, 0.01));
        self.expect_level_in_shutdown(from("shutdown_speed"), pwm, shutdown);
        Fan {
            output: Output { pins: self.pins(from("pin"), role), pwm, shutdown },
            enable: self.pins(from("enable_pin"), role),
            control: FanControl::Part,
            max_power,
            off_below: self.number_or(from("off_below"), 0.0, FRACTION),
            kick_start: self.number_or(from("kick_start_time"), 0.1, 0.0..=60.0),
        }
    }

    fn fix_fan(&mut self, fan: Fan, speed: f64) {
        let enable = Output { pins: fan.enable, ..Output::default() };
        self.fix(FixedOutput { output: fan.output, value: speed * fan.max_power });
        self.fix(FixedOutput { output: enable, value: speed.ceil() });
    }

    /// Whether a fan follows the hotend and the bed. Any other heater stays cold.
    fn followed_heaters(&mut self, section: &str) -> [bool; 2] {
        let from = (section, "heater");
        let names = self.list(from).unwrap_or(vec![SECTIONS[0].to_owned()]);
        for name in &names {
            let is_its = |header: &String| header == name || own_name(header) == name;
            if !self.config.sections.keys().any(is_its) {
                self.refuse_value(from, name, "name a heater's section, such as `extruder`");
                break;
            }
        }
        SECTIONS.map(|heater| names.iter().any(|name| name == heater))
    }
}
