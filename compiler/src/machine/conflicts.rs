//! The rules that tie one key of a profile to another.

use cbml_runtime::hardware::{Drive, MAX_PIN_MICROSTEPS};

use super::keys::{AXES, MOTORS, path};
use super::profile::Stated;
use super::{Kinematics, Machine, blocks, codes, round};
use crate::diagnostic::Diagnostic;

/// The device's greatest speed, in units of `resolution` a second.
pub(crate) const MAX_UNITS_PER_SECOND: f64 = 500_000.0;
/// The furthest that the device counts from 0, in units of `resolution`.
const MAX_UNITS: f64 = 4_000_000.0;
/// The greatest rate of step pulses, in Hz.
pub(super) const MAX_STEP_RATE: f64 = 400_000.0;

/// A key's full name, and its value.
pub(super) type Setting = (String, f64);

pub(super) struct Rules<'a> {
    stated: &'a Stated,
    errors: Vec<Diagnostic>,
}

/// An error for each rule that the machine breaks.
pub(super) fn find(machine: &Machine, stated: &Stated) -> Vec<Diagnostic> {
    let mut rules = Rules { stated, errors: Vec::new() };
    let (motion, extruder) = (&machine.motion, &machine.extruder);
    let resolution = (path("motion", "resolution"), motion.resolution);
    let path_speed = (path("motion", "max_velocity"), motion.max_velocity);
    let filament_speed = (path("extruder", "max_velocity"), extruder.max_velocity);

    for speed in [&path_speed, &filament_speed] {
        let most = rounded(MAX_UNITS_PER_SECOND * motion.resolution);
        if speed.1 > most {
            let message =
                format!("`{}` is over the {most} mm/s that this resolution allows", speed.0);
            let help = format!("set it to {most} or less, or make `motion.resolution` coarser");
            rules.broken(&[speed, &resolution], message, help);
        }
    }
    if motion.tolerance < 2.0 * motion.resolution {
        let least = 2.0 * motion.resolution;
        rules.broken(
            &[&(path("motion", "tolerance"), motion.tolerance), &resolution],
            "`motion.tolerance` is under twice the resolution".into(),
            format!("set it to {least} or more, or make `motion.resolution` finer"),
        );
    }

    let is_round = machine.kinematics.is_round();
    for (table, axis) in AXES.iter().zip(&machine.axes).skip(if is_round { 2 } else { 0 }) {
        let (min, max) = ((path(table, "min"), axis.min), (path(table, "max"), axis.max));
        if axis.min >= axis.max {
            let message = format!("`{table}.max` is not above `{table}.min`");
            let help = "give the least position as `min` and the greatest as `max`";
            rules.broken(&[&max, &min], message, help.into());
        } else if !(axis.min..=axis.max).contains(&axis.home) {
            let end = if axis.home < axis.min { &min } else { &max };
            rules.broken(
                &[&(path(table, "home"), axis.home), end],
                format!("`{table}.home` is outside the axis's range"),
                format!("set it from {} to {}", axis.min, axis.max),
            );
        }
        let reach = rounded(MAX_UNITS * motion.resolution);
        for end in [&min, &max].into_iter().filter(|end| end.1.abs() > reach) {
            let message =
                format!("`{}` is past the {reach} mm that this resolution reaches", end.0);
            let help = "bring it nearer to 0, or make `motion.resolution` coarser";
            rules.broken(&[end, &resolution], message, help.into());
        }
        let own_speed = (path(table, "max_velocity"), axis.max_velocity);
        if !stated.refused.contains(&own_speed.0) && !is_round {
            let speed = if own_speed.1 <= path_speed.1 { &own_speed } else { &path_speed };
            if *table == "z" || machine.kinematics != Kinematics::CoreXy {
                rules.step_rate(table, axis.steps_per_mm, speed);
            }
        }
    }
    rules.step_rate("extruder", extruder.steps_per_mm, &filament_speed);

    if extruder.min_extrude_temp > machine.hotend.max_temp {
        rules.broken(
            &[
                &(path("extruder", "min_extrude_temp"), extruder.min_extrude_temp),
                &(path("hotend", "max_temp"), machine.hotend.max_temp),
            ],
            "the hotend could never be hot enough to extrude".into(),
            "keep `extruder.min_extrude_temp` under `hotend.max_temp`".into(),
        );
    }
    for (table, heater, least) in
        [("hotend", &machine.hotend, extruder.min_extrude_temp), ("bed", &machine.bed, 0.0)]
    {
        if least <= heater.max_temp && !(least..=heater.max_temp).contains(&heater.print_temp) {
            rules.broken(
                &[
                    &(path(table, "print_temp"), heater.print_temp),
                    &(path(table, "max_temp"), heater.max_temp),
                ],
                format!("the machine cannot print at `{table}.print_temp`"),
                format!("set it from {least} to {}", heater.max_temp),
            );
        }
    }
    if machine.kinematics == Kinematics::CoreXy {
        rules.belts(machine, &path_speed);
    }
    rules.foreign_keys(machine.kinematics);
    rules.microsteps(machine);
    if is_round {
        round::check(machine, &mut rules);
    } else {
        (0..3).for_each(|axis| rules.ends(machine, axis));
    }
    if rules.errors.is_empty() && stated.refused.is_empty() {
        blocks::check(machine, &mut rules);
    }
    rules.errors
}

impl Rules<'_> {
    /// On a diagonal one motor of a CoreXY turns for both axes.
    fn belts(&mut self, machine: &Machine, path_speed: &Setting) {
        let [x, y, _] = &machine.axes;
        let steps = [("x", x), ("y", y)]
            .map(|(table, axis)| (path(table, "steps_per_mm"), axis.steps_per_mm));
        let speed = (machine.belt_gain() * path_speed.1).min(x.max_velocity + y.max_velocity);
        let rate = rounded(speed * x.steps_per_mm);
        if x.steps_per_mm != y.steps_per_mm {
            let message = "the two motors of a CoreXY differ in `steps_per_mm`".into();
            self.broken(&[&steps[1], &steps[0]], message, "give `[x]` and `[y]` the same".into());
        } else if rate > MAX_STEP_RATE {
            let most = (MAX_STEP_RATE / x.steps_per_mm / machine.belt_gain()).floor();
            self.broken(
                &[&steps[0], path_speed],
                format!("on a diagonal a motor would need {rate:.0} steps/s, and the limit is {MAX_STEP_RATE}"),
                format!("set `max_velocity = {most}` under `[motion]`, or use fewer microsteps"),
            );
        }
    }

    /// A key of another kind of machine would have no effect.
    fn foreign_keys(&mut self, kinematics: Kinematics) {
        for (key, &span) in &self.stated.spans {
            if let Some(help) =
                kinematics.refusal(key).filter(|_| !self.stated.refused.contains("kinematics"))
            {
                let message = format!("a {} machine has no `{key}`", kinematics.name());
                self.errors
                    .push(Diagnostic::new(codes::CONFLICTING_VALUES, span, message).help(help));
            }
        }
    }

    fn microsteps(&mut self, machine: &Machine) {
        let wiring = &machine.wiring;
        for ((table, motor), drive) in MOTORS.iter().zip(wiring.motors).zip(wiring.blocks.drives) {
            let microsteps = (path(table, "microsteps"), motor.microsteps.into());
            let (maker, help) = if !motor.microsteps.is_power_of_two() {
                ("driver", "write 1, 2, 4, 8 or a greater power of two, up to 256")
            } else if drive == Drive::Coils && motor.microsteps > MAX_PIN_MICROSTEPS {
                ("controller's bridges", "write 1, 2, 4 or 8, and make `steps_per_mm` agree")
            } else {
                continue;
            };
            let message = format!("the {maker} cannot make {} microsteps", motor.microsteps);
            self.broken(&[&microsteps], message, help.into());
        }
    }

    fn ends(&mut self, machine: &Machine, index: usize) {
        let (table, axis) = (AXES[index], &machine.axes[index]);
        self.has_home_switch(machine, index);
        if !(axis.min..=axis.max).contains(&axis.home) {
            return;
        }
        self.home_is_inside(machine, index, &(path(table, "home"), axis.home));
        let park = machine.wiring.park.at.get(index);
        if let Some(&at) = park.filter(|at| !(axis.min..=axis.max).contains(at)) {
            let message = format!("`park.{table}` is outside the axis's range");
            let help = format!("set it from {} to {}", axis.min, axis.max);
            self.broken(&[&(path("park", table), at)], message, help);
        }
    }

    /// `home` is the key that says where this axis's homing ends.
    pub fn home_is_inside(&mut self, machine: &Machine, index: usize, home: &Setting) {
        let (table, ends) = (AXES[index], &machine.wiring.ends[index]);
        let inward = if ends.to_max { -1.0 } else { 1.0 };
        if rounded(inward * (machine.axes[index].home + ends.offset - ends.switch_position)) < 0.0 {
            let offset = (path("z", "offset"), ends.offset);
            let switch = (path(table, "switch_position"), ends.switch_position);
            self.broken(
                &[&switch, home, &offset][..if ends.offset == 0.0 { 2 } else { 3 }],
                format!("homing {} would end beyond its switch", table.to_uppercase()),
                format!("move `{}` inward, or check `home_to` and `switch_position`", home.0),
            );
        }
    }

    pub fn has_home_switch(&mut self, machine: &Machine, index: usize) {
        let (table, ends) = (AXES[index], &machine.wiring.ends[index]);
        let (end, other) = if ends.to_max { ("max", "min") } else { ("min", "max") };
        if ends.switches[usize::from(ends.to_max)].is_none() && ends.switches != [None; 2] {
            self.broken(
                &[&(path(table, &format!("{end}_switch")), 0.0)],
                format!("{} homes to its {end} end, which has no switch", table.to_uppercase()),
                format!("set `home_to = \"{other}\"` under `[{table}]`"),
            );
        }
    }

    fn step_rate(&mut self, table: &str, steps_per_mm: f64, speed: &Setting) {
        let rate = rounded(steps_per_mm * speed.1);
        if rate > MAX_STEP_RATE {
            let most = (MAX_STEP_RATE / steps_per_mm).floor();
            self.broken(
                &[&(path(table, "steps_per_mm"), steps_per_mm), speed],
                format!("the {table} motor would need {rate:.0} steps/s, and the limit is {MAX_STEP_RATE}"),
                format!("set `max_velocity = {most}` under `[{table}]`, or use fewer microsteps"),
            );
        }
    }

    /// Reports at the first of the keys that the profile gives, and shows the others. The profile
    /// comes before any that it extends, since those were read into the sources after it.
    pub fn broken(&mut self, settings: &[&Setting], message: String, help: String) {
        if settings.iter().any(|(key, _)| self.stated.refused.contains(key)) {
            return;
        }
        let span_of = |setting: &&Setting| self.stated.spans.get(&setting.0).copied();
        let Some(primary) = settings.iter().filter_map(span_of).min_by_key(|span| span.file) else {
            return;
        };
        let mut error = Diagnostic::new(codes::CONFLICTING_VALUES, primary, message).help(help);
        for setting @ (key, value) in settings {
            error = match span_of(setting) {
                Some(span) if span == primary => error,
                Some(span) => error.related(span, format!("`{key}` is set here")),
                None => error.note(format!("`{key}` is left out, so it is {value}")),
            };
        }
        self.errors.push(error);
    }
}

/// Takes the binary rounding out of a product of decimals, so that a limit itself is allowed.
fn rounded(value: f64) -> f64 {
    (value * 1e6).round() / 1e6
}
