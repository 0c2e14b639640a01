//! The parts that the self-test checks, and the keys of the profile or of `printer.cfg` that
//! describe each.

use std::fmt;

use cbml_runtime::command::Heater;
use cbml_runtime::hardware::board::{Board, Pin};
use cbml_runtime::hardware::{Axis, Hardware};

/// The place of the extruder among the motors.
pub(super) const EXTRUDER: usize = 3;
/// The places of two switches in [`Hardware::switches`]. The end switches come before them.
pub(super) const BUTTON: usize = 6;
pub(super) const RUNOUT: usize = 7;

/// One thing that is checked.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    /// The temperature sensor of a heater.
    Sensor(Heater),
    /// By its place in [`Hardware::switches`].
    Switch(usize),
    /// That of X, Y, Z or the extruder.
    Motor(usize),
    /// A heater.
    Heater(Heater),
}

impl Part {
    /// Those of a machine, in the order in which they are checked.
    pub(super) fn all(hardware: &Hardware) -> Vec<Self> {
        let is_fitted = |heater: &Heater| hardware.wiring.heaters[*heater].sensor.is_fitted();
        let heaters = Heater::ALL.into_iter().filter(is_fitted);
        let ends = (0..3).flat_map(|axis| [axis, axis + 3]);
        let switches = ends.chain([BUTTON, RUNOUT]).filter(|&it| hardware.switches()[it].is_some());
        let inputs = heaters.clone().map(Self::Sensor).chain(switches.map(Self::Switch));
        inputs.chain((0..4).map(Self::Motor)).chain(heaters.map(Self::Heater)).collect()
    }

    /// How to check that it is plugged in where the machine's description says.
    pub(super) fn check_plug(self, hardware: &Hardware) -> String {
        let pins = hardware.board.as_ref().map_or(Vec::new(), |board| self.pins(board));
        match origins(pins) {
            Some(origins) => format!("check the plug of the {self}, and {origins}"),
            None => format!("check the plug of the {self}"),
        }
    }

    fn pins(self, board: &Board) -> Vec<&Pin> {
        match self {
            Self::Sensor(heater) => board.heaters[heater].iter().map(|it| &it.sensor).collect(),
            Self::Heater(heater) => {
                board.heaters[heater].iter().flat_map(|it| &it.output.pins).collect()
            }
            Self::Motor(motor) => board.motors[motor].iter().map(|it| &it.step).collect(),
            Self::Switch(BUTTON) => board.buttons.iter().collect(),
            Self::Switch(RUNOUT) => board.runout.iter().collect(),
            Self::Switch(end) => board.motors[end % 3].iter().flat_map(|it| &it.endstop).collect(),
        }
    }
}

impl fmt::Display for Part {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Self::Sensor(heater) => write!(out, "{} sensor", heater.table()),
            Self::Heater(heater) => write!(out, "{} heater", heater.table()),
            Self::Motor(EXTRUDER) => write!(out, "extruder motor"),
            Self::Motor(motor) => write!(out, "{} motor", Axis::ALL[motor]),
            Self::Switch(BUTTON) => write!(out, "big red button"),
            Self::Switch(RUNOUT) => write!(out, "runout switch"),
            Self::Switch(end) => {
                write!(out, "{} {} switch", Axis::ALL[end % 3], ["min", "max"][end / 3])
            }
        }
    }
}

/// How to have a switch read the other way round.
pub(super) fn invert_switch(hardware: &Hardware, switch: usize) -> String {
    let key = match switch {
        BUTTON => "inputs.button".into(),
        RUNOUT => "inputs.runout".into(),
        end => format!("{}.{}_switch", Axis::ALL[end % 3].table(), ["min", "max"][end / 3]),
    };
    invert(hardware.board.iter().flat_map(|board| Part::Switch(switch).pins(board)), &key)
}

/// How to have a motor turn the other way.
pub(super) fn invert_direction(hardware: &Hardware, motor: usize) -> String {
    let steppers = hardware.board.iter().flat_map(|board| &board.motors[motor]);
    invert(steppers.map(|it| &it.dir), &format!("{}.dir_level", motor_table(motor)))
}

/// How to have a motor's driver enabled by the other level.
pub(super) fn invert_enable(hardware: &Hardware, motor: usize) -> String {
    let steppers = hardware.board.iter().flat_map(|board| &board.motors[motor]);
    invert(steppers.flat_map(|it| &it.enable), &format!("{}.enable_level", motor_table(motor)))
}

/// The keys that say what kind of sensor a heater has.
pub(super) fn sensor_keys(hardware: &Hardware, heater: Heater) -> String {
    match hardware.board {
        Some(_) => format!(
            "`sensor_type` and `pullup_resistor` of `[{}]`",
            ["extruder", "heater_bed"][heater]
        ),
        None => format!("`{0}.thermistor` and `{0}.pullup`", heater.table()),
    }
}

fn motor_table(motor: usize) -> &'static str {
    Axis::ALL.get(motor).map_or("extruder", |axis| axis.table())
}

/// A machine with no such pins has `key` in its profile.
fn invert<'a>(pins: impl IntoIterator<Item = &'a Pin>, key: &str) -> String {
    match origins(pins) {
        Some(origins) => format!("add or remove the `!` at {origins}"),
        None => format!("give `{key}` the other level"),
    }
}

fn origins<'a>(pins: impl IntoIterator<Item = &'a Pin>) -> Option<String> {
    let each: Vec<_> =
        pins.into_iter().map(|pin| format!("{} ({})", pin.origin, pin.name)).collect();
    (!each.is_empty()).then(|| each.join(" or "))
}
