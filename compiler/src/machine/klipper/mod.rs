//! Makes a profile from a Klipper configuration.

mod board;
mod config;
mod firmware;
mod importer;
mod macros;
mod round;
mod wiring;

use std::f64::consts::{FRAC_PI_4, SQRT_2};

use self::config::Config;
use self::importer::Importer;
use super::keys::TOP;
use super::kinematics::{NAMES, linear};
use super::rules::MAX_STEP_RATE;
use super::{Imported, Kinematics, MAX_UNITS_PER_SECOND, Machine, profile};
use crate::diagnostic::{Diagnostic, FileId, Outcome, Sources, Span};
use crate::files::Files;
use crate::text::excerpt;

/// Whether a file is a Klipper configuration, by its name or by a section that no profile has.
pub fn is_configuration(name: &str, text: &str) -> bool {
    let is_own = |line: &str| line.starts_with("[printer]") || line.starts_with("[include ");
    (name.ends_with(".cfg") || text.lines().any(is_own))
        && !name.ends_with(".toml")
        && profile::document(text).is_none()
}

/// The profile, called `name`, for the configuration in `file`; `None` if there is an error.
pub fn import(
    sources: &mut Sources,
    file: FileId,
    name: &str,
    files: &dyn Files,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<Imported> {
    let drafted = Config::read(sources, file, files).and_then(|config| {
        let whole = Span::new(file, 0..0);
        let (draft, changes, limits, caveats) = Default::default();
        let mut importer = Importer { config, whole, draft, changes, limits, caveats };
        importer.draft.put_text(TOP, "name", &excerpt(name));
        importer.printer().map(|()| importer)
    });
    let importer = drafted.map_err(|error| diagnostics.push(*error)).ok()?;
    let (origin, heading) = ("a Klipper configuration", "Not carried over");
    let imported =
        importer.draft.finish(origin, heading, importer.left_out(), sources, diagnostics)?;
    let board = Some(board::read(&importer, sources));
    let caveats = importer.caveats.iter().chain(importer.config.unread()).cloned().collect();
    Some(Imported { caveats, board, ..imported })
}

impl Importer {
    fn printer(&mut self) -> Outcome {
        let from = ("printer", "kinematics");
        let word = self.text(from).ok_or_else(|| self.missing(from))?;
        let name = word.to_lowercase();
        // Kalico's `limited_` kinds only add limits for each axis.
        let is_named = |known: &&str| {
            *known
                == if linear(known).is_some() { name.trim_start_matches("limited_") } else { &name }
        };
        let Some(name) = NAMES.into_iter().find(is_named) else {
            let cause = format!("`{}` kinematics are not supported", excerpt(&word));
            let [others @ .., last] = NAMES;
            let cure =
                format!("only `{}` and `{last}` printers can be imported", others.join("`, `"));
            return Err(self.error(from, cause, &cure));
        };
        self.draft.put_text(TOP, "kinematics", name);

        let (speed_from, accel_from) = (("printer", "max_velocity"), ("printer", "max_accel"));
        let limits = [self.required(speed_from)?, self.required(accel_from)?];
        let top = match linear(name) {
            Some(kinematics) => self.gantry(&kinematics, limits)?,
            None if name == "delta" => self.delta(limits)?,
            None => self.polar(limits)?,
        };
        self.put_limit("motion", "max_velocity", [limits[0], top], speed_from)?;
        self.put_limit("motion", "max_accel", [limits[1], f64::MAX], accel_from)?;
        let corner = "square_corner_velocity";
        self.copy_or("motion", corner, ("printer", corner), 5.0)?;
        self.extruder(limits)?;
        self.heater("hotend", "extruder")?;
        self.heater("bed", "heater_bed")?;
        self.firmware()?;
        self.changes.push("of each pin only the polarity is kept, which depends on the driver: check each motor's direction".to_owned());
        Ok(())
    }

    /// Carries over a linear machine's axes, and gives the nozzle's top speed.
    fn gantry(&mut self, kinematics: &Kinematics, limits: [f64; 2]) -> Outcome<f64> {
        let steps = [self.axis("x")?, self.axis("y")?, self.axis("z")?];
        self.motor_limits("x", "x", steps[0], None)?;
        self.motor_limits("y", "y", steps[1], None)?;
        self.motor_limits("z", "z", steps[2], Some(limits))?;
        self.try_copy("x", "resonance", ("input_shaper", "shaper_freq_x"))?;
        self.try_copy("y", "resonance", ("input_shaper", "shaper_freq_y"))?;
        // On a diagonal, one of two coupled motors moves faster than the nozzle.
        let gain = if kinematics.coupling().partner().is_some() { SQRT_2 } else { 1.0 };
        Ok(top_speed(gain * steps[0].max(steps[1])))
    }

    /// Gives a table Klipper's speed and acceleration for `axis`, or else these defaults.
    fn motor_limits(
        &mut self,
        table: &str,
        axis: &str,
        steps_per_mm: f64,
        defaults: Option<[f64; 2]>,
    ) -> Outcome {
        let keys = [("max_velocity", top_speed(steps_per_mm)), ("max_accel", f64::MAX)];
        for (index, (key, ceiling)) in keys.into_iter().enumerate() {
            let setting = key.replace('_', &format!("_{axis}_"));
            let from = ("printer", setting.as_str());
            if let Some(value) = self.number(from)?.or(defaults.map(|limits| limits[index])) {
                self.put_limit(table, key, [value, ceiling], from)?;
            }
        }
        Ok(())
    }

    /// Carries over one axis, and gives its steps for each mm.
    fn axis(&mut self, table: &str) -> Outcome<f64> {
        let section = &format!("stepper_{table}");
        let (least_from, most_from) =
            ((section.as_str(), "position_min"), (section.as_str(), "position_max"));
        let (least, most) = (self.number(least_from)?.unwrap_or(0.0), self.required(most_from)?);
        self.put(table, "min", least, least_from)?;
        self.put(table, "max", most, most_from)?;
        self.homing(table, section, [least, most])?;
        self.steps(table, section)
    }

    fn steps(&mut self, table: &str, section: &str) -> Outcome<f64> {
        // Configurations from before 2021 give the length of one step.
        let (old, new) = ((section, "step_distance"), (section, "rotation_distance"));
        let (steps, from) = if self.peek(new).is_none() && self.peek(old).is_some() {
            (1.0 / self.required(old)?, old)
        } else {
            let turn = self.required(new)?;
            (self.steps_per_turn(section)? / turn, new)
        };
        self.put(table, "steps_per_mm", steps, from)?;
        self.motor(table, section).map(|()| steps)
    }

    /// Of the last gear that the motor drives.
    fn steps_per_turn(&mut self, section: &str) -> Outcome<f64> {
        let microsteps = self.required((section, "microsteps"))?;
        let full_steps = self.number((section, "full_steps_per_rotation"))?.unwrap_or(200.0);
        Ok(full_steps * microsteps * self.gearing(section)?)
    }

    /// The product of a list of ratios, such as `57:11, 2:1`.
    fn gearing(&mut self, section: &str) -> Outcome<f64> {
        let from = (section, "gear_ratio");
        let ratio = |pair: &str| {
            let (driven, driving) = pair.split_once(':')?;
            Some(driven.trim().parse::<f64>().ok()? / driving.trim().parse::<f64>().ok()?)
        };
        let list = self.text(from).filter(|list| !list.is_empty());
        let product = list.map_or(Some(1.0), |list| list.split(',').map(ratio).product());
        product.ok_or_else(|| {
            self.error(from, "cannot read this gear ratio".into(), "write it as in `80:16`")
        })
    }

    fn extruder(&mut self, [speed, accel]: [f64; 2]) -> Outcome {
        let from = |key| ("extruder", key);
        let steps = self.steps("extruder", "extruder")?;
        let diameter = self.required(from("filament_diameter"))?;
        self.put("extruder", "filament_diameter", diameter, from("filament_diameter"))?;
        // Klipper's defaults are those of the greatest bead that it allows by default.
        let ratio = self.default_cross_section() / (FRAC_PI_4 * diameter * diameter);
        for (key, setting, path_limit, ceiling) in [
            ("max_velocity", "max_extrude_only_velocity", speed, top_speed(steps)),
            ("max_accel", "max_extrude_only_accel", accel, f64::MAX),
        ] {
            let value =
                self.number(from(setting))?.unwrap_or((path_limit * ratio).floor().max(1.0));
            self.put_limit("extruder", key, [value, ceiling], from(setting))?;
        }
        for (key, default) in [
            ("instantaneous_corner_velocity", 1.0),
            ("pressure_advance", 0.0),
            ("min_extrude_temp", 170.0),
        ] {
            self.copy_or("extruder", key, from(key), default)?;
        }
        // Without that section Klipper has no retract of its own, so there is no default to take.
        if self.has("firmware_retraction") {
            for (key, default) in [("retract_length", 0.0), ("retract_speed", 20.0)] {
                self.try_copy_or("extruder", key, ("firmware_retraction", key), default)?;
            }
        }
        let flow = Machine::default().extruder.max_volumetric_flow;
        self.note_limit(format!("Klipper has no limit on flow, so `extruder.max_volumetric_flow` is {flow} mm^3/s; for a faster hotend, raise it in a TOML profile"));
        Ok(())
    }

    /// Four nozzle diameters squared, in mm^2.
    fn default_cross_section(&self) -> f64 {
        let nozzle = self.peek(("extruder", "nozzle_diameter")).and_then(|text| text.parse().ok());
        4.0 * nozzle.unwrap_or(0.4_f64).powi(2)
    }
}

/// The controller's greatest speed for a motor, in whole mm/s, at the default resolution.
fn top_speed(steps_per_mm: f64) -> f64 {
    let by_resolution = MAX_UNITS_PER_SECOND * Machine::default().motion.resolution;
    (MAX_STEP_RATE / steps_per_mm).min(by_resolution).floor()
}
