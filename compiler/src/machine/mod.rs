//! What a printer can do. Units are mm, s, Hz and degrees Celsius.

mod blocks;
pub(crate) mod codes;
mod conflicts;
mod draft;
pub(crate) mod export;
pub(crate) mod extends;
mod hardware;
mod keys;
mod kinematics;
pub mod klipper;
mod listing;
mod macros;
pub(crate) mod placeholders;
mod profile;
mod reach;
mod round;
pub(crate) mod script;
mod settings;
pub mod sliced;
mod smoothing;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::LazyLock;

use cbml_runtime::hardware::Wiring;
pub(crate) use conflicts::MAX_UNITS_PER_SECOND;
pub use draft::Imported;
pub use export::{Arcs, DoneBy, Export, Flavor};
pub use hardware::Unstated;
pub(crate) use keys::AXES;
pub use kinematics::{Delta, Kinematics};
pub(crate) use macros::{Function, Mapping};
pub(crate) use reach::{Edge, Escape};

use crate::diagnostic::{Diagnostic, FileId, Sources};
use crate::files::{Files, NoFiles};
use crate::geometry::{Bounds, Point};

/// A printer, as its profile describes it.
#[derive(Clone, Debug, PartialEq)]
pub struct Machine {
    /// The name that messages show.
    pub name: String,
    /// How the motors move the nozzle.
    pub kinematics: Kinematics,
    /// The rods and towers, if it is a delta.
    pub delta: Delta,
    /// The step pulses for one turn of the bed, if it is polar.
    pub steps_per_turn: f64,
    /// Of a round bed about (0, 0); infinite if the bed is not round.
    pub bed_radius: f64,
    /// Limits of the path as a whole.
    pub motion: Motion,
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
    /// What G-code's macros and codes mean here, by their names as the importer spells them.
    pub(crate) macros: BTreeMap<String, Mapping>,
    /// The keys that the profile gives, or one that it extends, as `table.key`.
    stated: BTreeSet<String>,
    /// Those of them that its own text does not give.
    inherited: BTreeSet<String>,
}

/// The `[motion]` table.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Motion {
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

impl Default for Machine {
    /// A 250 x 210 x 210 mm Cartesian printer at order 3.
    fn default() -> Self {
        static DEFAULT: LazyLock<Machine> = LazyLock::new(|| {
            let mut sources = Sources::default();
            let file = sources.add("default", cbml_stdlib::machines::DEFAULT);
            profile::read(Machine::blank(), &sources, &[file], &mut Vec::new())
                .expect("the default profile is valid")
        });
        DEFAULT.clone()
    }
}

impl Machine {
    /// The built-in machine with this name, in either case.
    pub fn built_in(name: &str) -> Option<Machine> {
        let mut sources = Sources::default();
        let file = sources.add(name, cbml_stdlib::machines::profile(name)?);
        Self::from_profile(&mut sources, file, &mut Vec::new())
    }

    /// The names that [`Machine::built_in`] knows.
    pub fn built_in_names() -> Vec<&'static str> {
        cbml_stdlib::machines::names().collect()
    }

    /// Reads a profile in TOML, or a Klipper configuration; `None` if it has errors. A key that is
    /// left out takes the value of the profile that it extends, or else the default machine's, or
    /// that of the built-in `delta` or `polar` for a machine of that kind. Only `name` does not,
    /// and becomes the file's.
    pub fn load(
        sources: &mut Sources,
        file: FileId,
        files: &dyn Files,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Option<Machine> {
        Self::load_with_text(sources, file, files, diagnostics).map(|(machine, _)| machine)
    }

    /// The same, with the profile's TOML: `file` itself, or what was made from it.
    pub fn load_with_text(
        sources: &mut Sources,
        file: FileId,
        files: &dyn Files,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Option<(Machine, FileId)> {
        let (chain, import) = extends::chain(sources, file, files, diagnostics)?;
        let mut machine = profile::read(Self::default(), sources, &chain, diagnostics)?;
        if let Some(Imported { notes, doubts, .. }) = import {
            machine.left_out = notes;
            // A profile that extends the configuration may have mended the start code.
            if machine.inherited.is_empty() || machine.inherited.contains("gcode.start") {
                machine.export.doubts = doubts;
            }
        }
        Some((machine, *chain.last()?))
    }

    /// The same for a profile that needs no other file.
    pub fn from_profile(
        sources: &mut Sources,
        file: FileId,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Option<Machine> {
        Self::load(sources, file, &NoFiles, diagnostics)
    }

    /// Whether the profile gives a key, such as `z.home`, rather than taking the default.
    pub fn states(&self, key: &str) -> bool {
        self.stated.contains(key)
    }

    /// What the default profile is read onto. Only the limits that it may leave out mean anything.
    fn blank() -> Self {
        let axis =
            Axis { max_velocity: f64::INFINITY, max_accel: f64::INFINITY, ..Axis::default() };
        Self {
            name: String::new(),
            kinematics: Kinematics::Cartesian,
            delta: Delta::default(),
            steps_per_turn: 0.0,
            bed_radius: f64::INFINITY,
            motion: Motion {
                max_jerk: f64::INFINITY,
                max_snap: f64::INFINITY,
                ..Motion::default()
            },
            axes: [axis.clone(), axis.clone(), axis],
            extruder: Extruder::default(),
            hotend: Heater::default(),
            bed: Heater::default(),
            wiring: Wiring::default(),
            export: Export::default(),
            left_out: Vec::new(),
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
