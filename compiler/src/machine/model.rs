//! The figures of a printer. Units are mm, s, Hz and degrees Celsius.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use cbml_runtime::hardware::{Kinematics, Wiring};

use super::export::Export;
use super::kinematics::Dimensions;
use super::macros::Mapping;
use super::verdict::Verdict;
use crate::geometry::{Bounds, Point};

/// The device's greatest speed, in units of `resolution` a second.
pub(crate) const MAX_UNITS_PER_SECOND: f64 = 500_000.0;
/// The greatest pressure advance, in s.
pub const MAX_ADVANCE: f64 = 2.0;
/// The least acceleration, in mm/s^2.
pub const MIN_ACCEL: f64 = 1.0;

/// A printer, as its profile describes it.
#[derive(Clone, Debug, PartialEq)]
pub struct Machine {
    /// The name that messages show.
    pub name: String,
    /// How the motors move the nozzle.
    pub kinematics: Kinematics,
    /// The keys that `kinematics` is made from.
    pub(super) dimensions: Dimensions,
    /// The step pulses for one turn of the bed, if it is polar.
    pub steps_per_turn: f64,
    /// Limits of the path as a whole.
    pub motion: MotionConfig,
    /// X, Y and Z.
    pub axes: [Axis; 3],
    /// The filament drive.
    pub extruder: Extruder,
    /// The nozzle's heater.
    pub hotend: Heater,
    /// The bed's heater.
    pub bed: Heater,
    /// Pins, switches, thermistors and all else that only the controller and its host use.
    pub wiring: Wiring,
    /// How G-code is written for its own firmware.
    pub export: Export,
    /// If it is read from a Klipper configuration: what was not carried over from that.
    pub left_out: Vec<String>,
    /// Whether it can be driven through a board with Klipper's firmware.
    pub(super) verdict: Arc<Verdict>,
    /// What G-code's macros and codes mean here, by their names as the importer spells them.
    pub(crate) macros: BTreeMap<String, Mapping>,
    /// The keys that the profile gives, or one that it extends, as `table.key`.
    pub(super) stated: BTreeSet<String>,
    /// Those of them that its own text does not give.
    pub(super) inherited: BTreeSet<String>,
}

/// The `[motion]` table.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct MotionConfig {
    /// 1 for constant speed, 2 for bounded acceleration, 3 for jerk, 4 for snap.
    pub order: u8,
    /// The frequency that orders 3 and 4 cancel.
    pub resonance: f64,
    /// The greatest speed along the path.
    pub max_velocity: f64,
    /// Bounds the tangential and the centripetal acceleration, each on its own.
    pub max_accel: f64,
    /// Infinite unless given. `order`, `resonance` and `max_accel` are already set to keep it.
    pub max_jerk: f64,
    /// The same for snap.
    pub max_snap: f64,
    /// The speed through a right angle.
    pub square_corner_velocity: f64,
    /// How far fitted curves may stray from their input.
    pub tolerance: f64,
    /// One unit of a curve record.
    pub resolution: f64,
}

/// One of the `[x]`, `[y]` and `[z]` tables. On a delta or a polar machine the positions are the
/// nozzle's, and the rest is a motor's: in degrees for the one that turns the bed.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Axis {
    /// The least position.
    pub min: f64,
    /// The greatest position.
    pub max: f64,
    /// Where `home` ends, and where a job starts.
    pub home: f64,
    /// Step pulses for each mm.
    pub steps_per_mm: f64,
    /// The axis's own greatest speed; infinite if it has none.
    pub max_velocity: f64,
    /// The axis's own greatest acceleration; infinite if it has none.
    pub max_accel: f64,
    /// The frequency to cancel on this axis: its own, or else that of `[motion]`.
    pub resonance: f64,
}

/// The `[extruder]` table.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Extruder {
    /// Step pulses for each mm of filament.
    pub steps_per_mm: f64,
    /// The filament's diameter.
    pub filament_diameter: f64,
    /// The filament's greatest speed.
    pub max_velocity: f64,
    /// The filament's greatest acceleration.
    pub max_accel: f64,
    /// The greatest jump in the filament's speed at a joint.
    pub instantaneous_corner_velocity: f64,
    /// The most that the hotend melts, in mm^3/s.
    pub max_volumetric_flow: f64,
    /// Pressure advance at the start of a job, in s.
    pub pressure_advance: f64,
    /// Under this temperature filament must not move.
    pub min_extrude_temp: f64,
    /// How far G10 retracts, unless the file sets a length.
    pub retract_length: f64,
    /// How fast G10 and G11 move the filament, unless the file sets a speed.
    pub retract_speed: f64,
    /// It is no key. The firmware that reads an export keeps `max_accel` along a curve itself.
    pub(crate) is_exported: bool,
}

/// The `[hotend]` or the `[bed]` table.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Heater {
    /// The highest target.
    pub max_temp: f64,
    /// The target for G-code that prints and names none.
    pub print_temp: f64,
}

impl Machine {
    /// Whether the profile gives a key, such as `z.home`, rather than taking the default.
    pub fn states(&self, key: &str) -> bool {
        self.stated.contains(key)
    }

    /// What the default profile is read onto. Only the limits that it may leave out mean anything.
    pub(super) fn blank() -> Self {
        let axis =
            Axis { max_velocity: f64::INFINITY, max_accel: f64::INFINITY, ..Axis::default() };
        Self {
            name: String::new(),
            kinematics: Kinematics::Cartesian,
            dimensions: Dimensions::default(),
            steps_per_turn: 0.0,
            motion: MotionConfig {
                max_jerk: f64::INFINITY,
                max_snap: f64::INFINITY,
                ..MotionConfig::default()
            },
            axes: [axis.clone(), axis.clone(), axis],
            extruder: Extruder::default(),
            hotend: Heater::default(),
            bed: Heater::default(),
            wiring: Wiring::default(),
            export: Export::default(),
            left_out: Vec::new(),
            verdict: Arc::default(),
            macros: BTreeMap::new(),
            stated: BTreeSet::new(),
            inherited: BTreeSet::new(),
        }
    }

    /// Where `home` ends, and where a job starts.
    pub fn home(&self) -> Point {
        self.each_axis(|axis| axis.home)
    }

    /// The box around the room that the nozzle may use.
    pub fn range(&self) -> Bounds {
        Bounds { min: self.each_axis(|axis| axis.min), max: self.each_axis(|axis| axis.max) }
    }

    /// The axis on which `extent` leaves the range furthest, and by how many mm. Half a unit of
    /// the records is forgiven, since rounding takes it back.
    pub fn overshoot(&self, extent: Bounds) -> Option<(usize, f64)> {
        let excess = self.range().overshoot(extent);
        let axis = excess.max_position();
        (excess[axis] > self.motion.resolution / 2.0).then(|| (axis, excess[axis]))
    }

    pub(crate) fn each_axis(&self, value: impl Fn(&Axis) -> f64) -> Point {
        Point::from_array(self.axes.each_ref().map(value))
    }
}

impl Extruder {
    /// The filament's section, in mm^2.
    pub fn filament_area(&self) -> f64 {
        std::f64::consts::PI * self.filament_diameter * self.filament_diameter / 4.0
    }
}
