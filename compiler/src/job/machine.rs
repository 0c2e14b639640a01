//! The machine of a job whose profile is not at hand.

use super::Job;
use crate::machine::Machine;

impl Job {
    /// The built-in machine that the job was compiled for or, if there is none, the default one
    /// with the job's range, limits of motion and filament. That is enough to picture the job or to
    /// export it, but not to run it.
    pub fn likely_machine(&self) -> Machine {
        let built_in = Machine::built_in(self.machine_name());
        let mut machine = built_in.unwrap_or_default();
        if self.check_machine(&machine).is_ok() && machine.name == self.machine_name() {
            return machine;
        }
        let take = |key: &str, field: &mut f64| {
            *field = Some(self.basis.setting(key)).filter(|n| n.is_finite()).unwrap_or(*field);
        };
        let Machine { name, motion, axes, extruder, .. } = &mut machine;
        self.machine_name().clone_into(name);
        motion.resolution = self.basis.resolution;
        motion.tolerance = motion.tolerance.max(2.0 * motion.resolution);
        motion.order = self.basis.setting("motion.order").clamp(1.0, 4.0) as u8;
        if motion.order > 2 {
            motion.resonance = f64::from(motion.order - 2) / self.basis.settling;
        }
        take("motion.max_velocity", &mut motion.max_velocity);
        take("motion.max_accel", &mut motion.max_accel);
        for ((table, axis), start) in ["x", "y", "z"].iter().zip(axes).zip(self.basis.start) {
            take(&format!("{table}.min"), &mut axis.min);
            take(&format!("{table}.max"), &mut axis.max);
            take(&format!("{table}.max_velocity"), &mut axis.max_velocity);
            take(&format!("{table}.max_accel"), &mut axis.max_accel);
            (axis.home, axis.resonance) = (f64::from(start) * motion.resolution, motion.resonance);
        }
        take("extruder.filament_diameter", &mut extruder.filament_diameter);
        take("extruder.max_accel", &mut extruder.max_accel);
        machine
    }
}
