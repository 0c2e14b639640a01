//! A printer as the host and the simulator know it, in mm, s and degrees Celsius, and the
//! controller's settings that follow from it.

mod blocks;
pub mod board;
mod kinematics;
mod names;
mod settings;
mod thermistor;
mod travel;

pub use blocks::{Blocks, Drive, Feedback, Modulation, PowerStage, STROBE, TrimConfig};
pub use kinematics::{Delta, Kinematics, Polar};
pub use names::{Axis, Extruder};
pub use thermistor::{Sensor, Thermistor};
pub use travel::length;

use std::sync::Arc;

use self::board::{Board, Pin};
use crate::motion::Settings;
use crate::protocol::SwitchFlags;
use crate::units::Units;

/// How far outside its axis's range an end switch sits, unless the profile says.
pub const SWITCH_GAP: f64 = 0.5;

/// The level of a pin.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Level {
    /// Ground.
    #[default]
    Low,
    /// The supply.
    High,
}

/// The most microsteps that the controller's two MS pins can ask a driver for.
pub const MAX_PIN_MICROSTEPS: u16 = 8;

/// The pins of one motor's driver.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Motor {
    /// DIR while the motor goes forward.
    pub dir: Level,
    /// ENABLE while the motor is on.
    pub enable: Level,
    /// The pulses for a full step. Past [`MAX_PIN_MICROSTEPS`], they are set at the driver.
    pub microsteps: u16,
}

/// The ends of one axis, and how it finds one.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Endstops {
    /// The level of the switch at the least end while it is hit, and of that at the greatest.
    pub switches: [Option<Level>; 2],
    /// Whether it homes to the greatest end.
    pub to_max: bool,
    /// Where that end's switch closes.
    pub switch_position: f64,
    /// The speed of the first touch.
    pub speed: f64,
    /// The way back between the two touches.
    pub backoff: f64,
    /// Added to every position of the axis.
    pub offset: f64,
}

/// A heater, its sensor and its regulator.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Heating {
    /// What measures it.
    pub sensor: Sensor,
    /// The PID's gains: power, from 0 to 1, for each C, each C s and each C/s.
    pub gains: [f64; 3],
    /// The greatest duty, from 0 to 1.
    pub max_power: f64,
    /// How often the modulator may switch, in Hz.
    pub frequency: f64,
    /// The time in which heating must gain 2 C.
    pub progress_time: f64,
}

/// Where the nozzle waits during a pause.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Park {
    /// X and Y.
    pub at: [f64; 2],
    /// How far above the part.
    pub lift: f64,
    /// How far the filament is drawn back.
    pub retract: f64,
}

/// The part of a machine's profile that no record depends on.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Wiring {
    /// The motors of X, Y, Z and the extruder.
    pub motors: [Motor; 4],
    /// The ends of X, Y and Z.
    pub ends: [Endstops; 3],
    /// The axes, in the order in which they home.
    pub home_order: [usize; 3],
    /// The hotend and the bed.
    pub heaters: [Heating; 2],
    /// From this temperature of the hotend on, its fan runs.
    pub hotend_fan_temp: f64,
    /// How often the part fan's modulator may switch, in Hz.
    pub fan_frequency: f64,
    /// The level of the big red button while it is pressed.
    pub button: Option<Level>,
    /// The level of the runout switch while there is no filament.
    pub runout: Option<Level>,
    /// Where a pause waits.
    pub park: Park,
    /// The controller's optional blocks.
    pub blocks: Blocks,
}

impl Wiring {
    /// Gives it the button and the runout switch of this board, in place of those that a profile
    /// states for the CBML controller.
    pub fn take_inputs_of(&mut self, board: &Board) {
        self.button = board.buttons.first().map(Pin::level);
        self.runout = board.runout.first().map(Pin::level);
    }
}

/// All that the host and the simulated printer need to know of a machine.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Hardware {
    /// The scale of the records.
    pub units: Units,
    /// The settings of the motion pipeline.
    pub motion: Settings,
    /// Pins, switches and heaters.
    pub wiring: Wiring,
    /// Where the motors put the nozzle. X, Y and Z are the motors' own in all else here, but for
    /// the parking place.
    pub kinematics: Kinematics,
    /// The least and the greatest position of X, Y and Z. That of a turning bed is one turn.
    pub range: [[f64; 2]; 3],
    /// Step pulses for each mm of X, Y, Z and filament.
    pub steps_per_mm: [f64; 4],
    /// The greatest speed of the same four. For the filament it is that of a retract.
    pub max_speed: [f64; 4],
    /// Their greatest acceleration.
    pub max_accel: [f64; 4],
    /// The highest target of the hotend and of the bed.
    pub max_temp: [f64; 2],
    /// Under this temperature the filament does not move; 0 lets it move at any.
    pub min_extrude_temp: f64,
    /// The filament's section, in mm^2.
    pub filament_area: f64,
    /// Its pins on a board with Klipper's firmware, if its configuration lets one be driven.
    pub board: Option<Arc<Board>>,
}

impl Hardware {
    /// A machine whose other fields are 0, for the caller to set.
    pub fn new(units: Units, motion: Settings, wiring: Wiring) -> Self {
        Self { units, motion, wiring, ..Self::default() }
    }

    /// Whether an axis has a switch at the end that it homes to.
    pub fn can_home(&self, axis: Axis) -> bool {
        let ends = &self.wiring.ends[axis];
        ends.switches[usize::from(ends.to_max)].is_some()
    }

    /// Whether an axis is a turning bed, which has no ends.
    pub fn turns(&self, axis: Axis) -> bool {
        axis == Axis::Y && self.kinematics.bed_turn().is_some()
    }

    /// The level of each switch while it is active, in the order of their bits.
    pub fn switches(&self) -> [Option<Level>; 8] {
        let Wiring { ends, button, runout, .. } = &self.wiring;
        std::array::from_fn(|bit| match bit {
            ..6 => ends[bit % 3].switches[bit / 3],
            6 => *button,
            _ => *runout,
        })
    }

    /// Where the switch at one end of an axis closes, as a job counts positions.
    pub fn switch_position(&self, axis: usize, at_max: bool) -> f64 {
        let ends = &self.wiring.ends[axis];
        match at_max {
            _ if at_max == ends.to_max => ends.switch_position - ends.offset,
            true => self.range[axis][1] + SWITCH_GAP,
            false => self.range[axis][0] - SWITCH_GAP,
        }
    }

    /// The steps from where homing ends to that switch.
    pub fn steps_to_switch(&self, axis: usize, at_max: bool) -> i64 {
        let home = f64::from(self.motion.home[axis]) * self.units.resolution;
        let mut displacement = self.switch_position(axis, at_max) - home;
        if let Some(turn) = self.kinematics.bed_turn().filter(|_| self.turns(Axis::ALL[axis])) {
            displacement = if at_max {
                displacement.rem_euclid(turn)
            } else {
                -(-displacement).rem_euclid(turn)
            };
        }
        (displacement * self.steps_per_mm[axis]).round() as i64
    }

    /// The switches that the monitor acts on. A job may close one that lies within the range, such
    /// as a probe or that of a turning bed.
    pub fn monitored_switches(&self) -> SwitchFlags {
        let is_clear = |bit: usize| {
            let [least, most] = self.range[bit % 3];
            let is_outside = !(least..=most).contains(&self.switch_position(bit % 3, bit >= 3));
            bit >= 6 || (is_outside && !self.turns(Axis::ALL[bit % 3]))
        };
        SwitchFlags::MIN.each((0..8).map(|bit| self.switches()[bit].is_some() && is_clear(bit)))
    }
}

/// A mask, from bit 0 up.
pub fn bits(flags: impl IntoIterator<Item = bool>) -> u32 {
    flags.into_iter().enumerate().map(|(bit, set)| u32::from(set) << bit).sum()
}
