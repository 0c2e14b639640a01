//! The sections of Klipper's delta and polar printers.

use cbml_runtime::hardware::SWITCH_GAP;

use super::importer::Importer;
use super::top_speed;
use crate::diagnostic::Outcome;
use crate::machine::Machine;
use crate::machine::kinematics::FLATTEST;
use crate::machine::rules::MAX_STEP_RATE;

/// Each carriage's table, its section, and Klipper's angle for its tower.
const TOWERS: [(&str, &str, f64); 3] =
    [("x", "stepper_a", 210.0), ("y", "stepper_b", 330.0), ("z", "stepper_c", 90.0)];
/// Rods that differ by less than this many mm count as equal.
const SAME_LENGTH: f64 = 0.005;

impl Importer {
    /// Carries over a delta's towers, and gives the nozzle's top speed.
    pub(super) fn delta(&mut self, limits: [f64; 2]) -> Outcome<f64> {
        let first = |key| (TOWERS[0].1, key);
        let rod = self.required(first("arm_length"))?;
        let first_switch = self.required(first("position_endstop"))?;
        let mut lowest_switch = first_switch;
        for (table, section, angle) in TOWERS {
            let from = |key| (section, key);
            if self.number(from("arm_length"))?.is_some_and(|own| (own - rod).abs() > SAME_LENGTH) {
                let cause = "the rods differ in length, and a profile has one length".into();
                let cure = "give all three the same `arm_length`, and run `DELTA_CALIBRATE` again";
                return Err(self.error(from("arm_length"), cause, cure));
            }
            let angle = self.number(from("angle"))?.unwrap_or(angle);
            self.put(table, "tower_angle", angle, from("angle"))?;
            let switch = self.number(from("position_endstop"))?.unwrap_or(first_switch);
            self.put(table, "switch_position", switch, from("position_endstop"))?;
            lowest_switch = lowest_switch.min(switch);
            self.switch(table, section, true);
            // Klipper homes all three carriages by the settings of the first.
            self.homing_speed(table, TOWERS[0].1)?;
            let steps = self.steps(table, section)?;
            self.motor_limits(table, "z", steps, Some(limits))?;
        }
        self.note_limit("Klipper does not limit a carriage, so each has the speed and acceleration of a move in Z; raise them under `[x]`, `[y]` and `[z]` if the motors allow".to_owned());
        self.copy("z", "min", ("printer", "minimum_z_position"))?;
        self.put("z", "max", lowest_switch - SWITCH_GAP, first("position_endstop"))?;

        let (radius_from, bed_from) = (("printer", "delta_radius"), ("printer", "print_radius"));
        let radius = self.required(radius_from)?;
        self.put("delta", "rod_length", rod, first("arm_length"))?;
        self.put("delta", "radius", radius, radius_from)?;
        let bed = self.number(bed_from)?.unwrap_or(radius);
        self.put_limit("bed", "radius", [bed, (FLATTEST * rod - radius).floor()], bed_from)?;
        self.round_machine()
    }

    /// Carries over a polar printer's arm, bed and Z, and gives the nozzle's top speed.
    pub(super) fn polar(&mut self, limits: [f64; 2]) -> Outcome<f64> {
        let arm = |key| ("stepper_arm", key);
        if self.number(arm("position_min"))?.is_some_and(|least| least > 0.0) {
            let cause = "the arm does not reach the middle of the bed".into();
            let cure = "any move may cross the middle, so `position_min` must be 0 or less";
            return Err(self.error(arm("position_min"), cause, cure));
        }
        let radius = self.required(arm("position_max"))?;
        self.put("bed", "radius", radius, arm("position_max"))?;
        self.homing("x", "stepper_arm", [0.0, radius])?;
        let steps = self.steps("x", "stepper_arm")?;
        self.motor_limits("x", "x", steps, Some(limits))?;
        self.turning_bed()?;
        let steps = self.axis("z")?;
        self.motor_limits("z", "z", steps, Some(limits))?;
        self.round_machine()
    }

    fn turning_bed(&mut self) -> Outcome {
        let (gears, from) = (("stepper_bed", "gear_ratio"), ("printer", "max_angular_velocity"));
        self.peek(gears).ok_or_else(|| self.missing(gears))?;
        let steps = self.steps_per_turn(gears.0)?;
        self.put("y", "steps_per_turn", steps, gears)?;
        self.motor("y", gears.0)?;
        self.draft.put_text("y", "min_switch", "none");
        self.draft.put_text("y", "max_switch", "none");

        let plain = Machine::built_in("polar").unwrap_or_default();
        let (mut speed, accel) = (plain.axes[1].max_velocity, plain.axes[1].max_accel);
        match self.number(from)?.filter(|&radians| radians != 0.0) {
            Some(radians) => speed = radians.to_degrees(),
            None => self.note_limit(format!(
                "nothing limits the bed's speed, so `y.max_velocity` is {speed} degrees/s; check it"
            )),
        }
        self.note_limit(format!(
            "Klipper does not limit the bed's acceleration, so `y.max_accel` is {accel} degrees/s^2; check it"
        ));
        self.put_limit("y", "max_velocity", [speed, (MAX_STEP_RATE * 360.0 / steps).floor()], from)
    }

    /// All motors share one resonance. Each has its own limit, so none bounds the nozzle's speed.
    fn round_machine(&mut self) -> Outcome<f64> {
        self.try_copy("motion", "resonance", ("input_shaper", "shaper_freq_x"))?;
        Ok(top_speed(0.0))
    }
}
