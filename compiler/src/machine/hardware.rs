//! A machine as the host and the simulated printer see it.

use cbml_runtime::hardware::{Drive, Hardware, MAX_PIN_MICROSTEPS};
use cbml_runtime::protocol::BlockFlags;

use super::Machine;
use super::keys::{AXES, MOTORS, path};

/// A key that real hardware must not take from the default machine.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Unstated {
    /// Its table.
    pub table: &'static str,
    /// Its name.
    pub key: &'static str,
    /// The values that it takes, and what they mean.
    pub values: &'static str,
}

const SWITCH: &str = r#""high" or "low": the pin while the switch is hit; or "none""#;
const MOTOR: [(&str, &str); 2] = [
    ("dir_level", r#""high" or "low": DIR while the motor goes forward"#),
    ("enable_level", r#""high" or "low": ENABLE while the motor is on"#),
];
const ENDS: [(&str, &str); 4] = [
    ("min_switch", SWITCH),
    ("max_switch", SWITCH),
    ("home_to", r#""min" or "max""#),
    ("switch_position", "where that end's switch closes, in mm"),
];
const THERMISTOR: (&str, &str) =
    ("thermistor", r#"such as "generic-3950", "epcos-100k", "semitec-104gt", "pt1000" or "none""#);
const INPUTS: [(&str, &str); 2] = [
    ("button", r#""high" or "low": the pin while it is pressed; or "none""#),
    ("runout", r#""high" or "low": the pin while there is no filament; or "none""#),
];
const CURRENTS: [(&str, &str); 2] = [
    ("current", "the limit of each coil, in A"),
    ("full_scale_current", "the limit with the reference pin high, in A"),
];

impl Machine {
    /// What the host and the simulated printer need to know.
    pub fn hardware(&self) -> Hardware {
        let Machine { axes, wiring, .. } = self.in_motor_space().into_owned();
        let mut hardware = Hardware::new(self.units(), self.motion_settings(), wiring);
        hardware.kinematics = self.kinematics;
        let (motion, extruder) = (&self.motion, &self.extruder);
        for (index, axis) in axes.iter().enumerate() {
            hardware.range[index] = [axis.min, axis.max];
            hardware.steps_per_mm[index] = axis.steps_per_mm;
            hardware.max_speed[index] = axis.max_velocity.min(motion.max_velocity);
            hardware.max_accel[index] = axis.max_accel.min(motion.max_accel);
        }
        hardware.steps_per_mm[3] = extruder.steps_per_mm;
        hardware.max_speed[3] = extruder.retract_speed.min(extruder.max_velocity);
        hardware.max_accel[3] = extruder.max_accel;
        hardware.max_temp = [self.hotend.max_temp, self.bed.max_temp];
        hardware.min_extrude_temp = extruder.min_extrude_temp;
        hardware.filament_area = extruder.filament_area();
        hardware.board.clone_from(&self.verdict.board);
        hardware
    }

    /// Why a board with Klipper's firmware may not be driven as this machine: one line for each
    /// cause, with its place and its cure. It is empty if the board may be driven.
    pub fn board_refusals(&self) -> &[String] {
        &self.verdict.refusals
    }

    /// What the user should know when such a board is driven, one line for each thing.
    pub fn board_notes(&self) -> &[String] {
        &self.verdict.notes
    }

    /// Whether it is read from a Klipper configuration, or extends one.
    pub fn is_from_klipper(&self) -> bool {
        self.verdict.has_configuration
    }

    /// The machine as it is wired to its board, if that may be driven. It has a button and a
    /// runout switch only if the board does, and leaves no wiring unstated. None of this holds for
    /// the same printer on a CBML controller.
    pub fn on_board(&self) -> Option<Machine> {
        let mut machine = self.clone();
        machine.wiring.take_inputs_of(self.verdict.board.as_ref()?);
        machine.stated.extend(self.unstated_wiring().iter().map(|it| path(it.table, it.key)));
        Some(machine)
    }

    /// The thermistors, polarities and switches that the profile leaves to the default machine,
    /// table by table.
    pub fn unstated_wiring(&self) -> Vec<Unstated> {
        let mut needed: Vec<(&str, &[(&str, &str)])> = Vec::new();
        let blocks = &self.wiring.blocks;
        // Bridges have no ENABLE pin.
        let pins =
            |motor: usize| &MOTOR[..if blocks.drives[motor] == Drive::StepDir { 2 } else { 1 }];
        for (motor, (table, ends)) in AXES.into_iter().zip(&self.wiring.ends).enumerate() {
            let homes = ends.switches != [None; 2];
            needed.extend([(table, pins(motor)), (table, if homes { &ENDS } else { &ENDS[..2] })]);
        }
        needed.push(("extruder", pins(3)));
        needed.extend(["hotend", "bed"].map(|table| (table, &[THERMISTOR][..])));
        needed.push(("inputs", &INPUTS));
        if blocks.flags().intersects(BlockFlags::SETS_CURRENT) {
            needed.push(("power_stage", &CURRENTS));
        }
        let each = needed.into_iter().flat_map(|(table, keys)| {
            keys.iter().map(move |&(key, values)| Unstated { table, key, values })
        });
        // The default machine's own values are the guesses.
        let is_default = *self == Self::default();
        each.filter(|needed| is_default || !self.states(&path(needed.table, needed.key))).collect()
    }

    /// The table and the microsteps of each motor that needs more than the controller's pins
    /// select.
    pub fn microsteps_set_at_driver(&self) -> Vec<(&'static str, u16)> {
        let all = MOTORS.iter().copied().zip(self.wiring.motors.map(|motor| motor.microsteps));
        all.filter(|&(_, count)| count > MAX_PIN_MICROSTEPS).collect()
    }
}
