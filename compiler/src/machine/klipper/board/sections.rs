//! What becomes of each kind of section. A kind that is not listed is refused.

use super::reader::{DO_WITHOUT, Reader};
use crate::text::excerpt;

#[derive(Clone, Copy)]
enum Treatment {
    /// This reads it, and every setting must be accounted for.
    Read(fn(&mut Reader, &str)),
    /// No print depends on it, or it counts only where another section names it.
    LeftOut,
    /// It is left out, and the user is told so in these words.
    Noted(&'static str),
    /// For this cause, which follows the header.
    Refused(&'static str),
}
use Treatment::{LeftOut, Noted, Read, Refused};

/// Kinds, parted by spaces. One that ends in `*` stands for all that start so.
#[rustfmt::skip]
const KINDS: &[(&str, Treatment)] = &[
    ("fan", Read(|reader, section| reader.part_fan(section))),
    ("heater_fan", Read(|reader, section| reader.heater_fan(section))),
    ("controller_fan", Read(|reader, section| reader.controller_fan(section))),
    ("fan_generic", Read(|reader, section| reader.generic_fan(section))),
    ("temperature_fan", Read(|reader, section| reader.temperature_fan(section))),
    ("static_digital_output", Read(|reader, section| reader.static_outputs(section))),
    ("output_pin", Read(|reader, section| reader.output_pin(section))),
    ("pwm_cycle_time pwm_tool", Read(|reader, section| reader.pwm_output(section))),
    ("servo", Read(|reader, section| reader.servo(section))),
    ("ad5206", Read(|reader, section| reader.ad5206(section))),
    ("dac084S085", Read(|reader, section| reader.dac084s085(section))),
    ("mcp4018", Read(|reader, section| reader.mcp4018(section))),
    ("mcp4451", Read(|reader, section| reader.mcp4451(section))),
    ("mcp4728", Read(|reader, section| reader.mcp4728(section))),
    ("extruder1 extruder2 extruder3 extruder4 extruder5", Read(|reader, section| reader.unused_tool(section))),
    ("extruder_stepper manual_stepper heater_generic", Read(|reader, section| reader.unused_tool(section))),
    ("filament_switch_sensor", Read(|reader, section| reader.runout_switch(section))),
    ("verify_heater", Read(|reader, section| reader.verify_heater(section))),
    ("endstop_phase", Read(|reader, section| reader.endstop_phase(section))),
    ("input_shaper", Read(|reader, section| reader.input_shaper(section))),
    ("firmware_retraction", Read(|reader, section| reader.retraction(section))),
    ("display", Read(|reader, section| reader.display(section))),

    ("multi_pin thermistor adc_temperature duplicate_pin_override", LeftOut),
    // `code.rs` looks at what these would do.
    ("gcode_macro delayed_gcode gcode_button", LeftOut),
    ("display_data display_template display_glyph display_status menu", LeftOut),
    ("led neopixel dotstar pca9533 pca9632", LeftOut),
    ("virtual_sdcard sdcard_loop print_stats pause_resume respond exclude_object gcode_arcs", LeftOut),
    ("save_variables force_move idle_timeout", LeftOut),
    ("bed_screws screws_tilt_adjust delta_calibrate", LeftOut),
    ("resonance_tester adxl345 icm20948 lis2dw lis3dh bmi160 mpu9250 angle", LeftOut),

    ("mcu", Noted("is not driven, since no print needs its pins")),
    ("temperature_sensor", Noted("is not read, so its limits stop nothing")),
    ("filament_motion_sensor", Noted("is not read, so a jam or a runout goes unseen there")),
    ("homing_heaters", Noted("is left out, so the heaters stay on during homing")),
    ("skew_correction", Noted("is left out, so no skew is corrected")),

    ("tmc*", Refused("is a driver whose current and microsteps the host must set, which it cannot do")),
    ("probe* bltouch smart_effector load_cell_probe beacon cartographer scanner", Refused("is a probe, which is not supported")),
    ("bed_mesh bed_tilt axis_twist_compensation z_thermal_adjust", Refused("corrects the nozzle's height, which is not supported")),
    ("z_tilt quad_gantry_level", Refused("levels with the Z motors, which is not supported")),
    ("safe_z_home", Refused("homes Z at a set place, and the host homes it where X and Y have homed")),
    ("homing_override", Refused("homes by G-code of its own, which is not run")),
    ("dual_carriage", Refused("is a second carriage, which would not be homed out of the way")),
    ("stepper_*", Refused("is a motor that belongs to no axis of this printer")),
];

fn treatment(kind: &str) -> Treatment {
    let fits = |known: &str| match known.strip_suffix('*') {
        Some(start) => kind.starts_with(start),
        None => kind == known,
    };
    let row = KINDS.iter().find(|(kinds, _)| kinds.split(' ').any(fits));
    row.map_or(Refused("is not supported, and a print may depend on it"), |row| row.1)
}

impl Reader<'_> {
    /// Treats each section that has not been read yet.
    pub(super) fn other_sections(&mut self) {
        for (kind, section) in self.headers() {
            match treatment(kind) {
                _ if self.is_open(section) => {}
                Read(read) => {
                    self.open(section);
                    read(self, section);
                }
                LeftOut => {}
                Noted(words) => self.note(section, words),
                Refused(cause) => {
                    let cause = format!("`[{}]` {cause}", excerpt(section));
                    self.refuse((section, ""), cause, "print with Klipper, from an export");
                }
            }
        }
    }

    fn input_shaper(&mut self, section: &str) {
        let settings = &self.config.sections[section].settings;
        let left = settings.iter().filter(|(_, setting)| !setting.carried);
        let left: Vec<_> = left.map(|(key, _)| excerpt(key)).collect();
        self.pass_over_rest(section);
        if !left.is_empty() {
            let left = left.join("`, `");
            self.note(
                section,
                &format!("sets `{left}`, where the profile's own smoothing applies"),
            );
        }
    }

    fn retraction(&mut self, section: &str) {
        for key in ["retract_length", "retract_speed"] {
            self.expect_carried((section, key), &format!("extruder.{key}"));
        }
        let extra = (section, "unretract_extra_length");
        if let Some(length) = self.number(extra, 0.0..=1e9).filter(|&length| length > 0.0) {
            self.refuse_value(extra, &length.to_string(), DO_WITHOUT);
        }
        if self.text((section, "unretract_speed")).is_some() {
            self.note(section, "feeds the filament back at `retract_speed`");
        }
    }

    fn display(&mut self, section: &str) {
        self.pass_over_rest(section);
        if self.setting((section, "analog_range_kill_pin")).is_some() {
            self.note(section, "has its kill button on an analog pin, so it stops nothing");
        } else if self.setting((section, "kill_pin")).is_some() {
            self.stop_button((section, "kill_pin"));
        }
    }
}
