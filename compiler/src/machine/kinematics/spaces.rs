//! A machine as its motors see it, and as its nozzle does. On a linear machine they are the same.

use std::borrow::Cow;
use std::f64::consts::SQRT_2;

use cbml_runtime::hardware::Kinematics;

use crate::machine::model::{Axis, MAX_UNITS_PER_SECOND, Machine};

/// The least corner speed of the motors' own path, in mm/s. Its rounding must not stop the machine.
const LEAST_CORNER: f64 = 1.0;

impl Machine {
    /// The greatest speed of the X, Y or Z motor. A coupled motor adds the speeds of two axes.
    pub(crate) fn top_motor_speed(&self, motor: usize) -> f64 {
        let Machine { axes, motion, .. } = &*self.in_motor_space();
        let own = |axis: usize| axes[axis].max_velocity.min(motion.max_velocity);
        let coupling = self.kinematics.coupling();
        match coupling.partner().filter(|_| coupling.couples(motor)) {
            Some(partner) => (own(0) + own(partner)).min(SQRT_2 * motion.max_velocity),
            None => own(motor),
        }
    }

    /// The machine whose X, Y and Z are this one's motors: what the controller takes it for.
    pub(crate) fn in_motor_space(&self) -> Cow<'_, Machine> {
        if self.kinematics.is_linear() {
            return Cow::Borrowed(self);
        }
        let (kinematics, mut motors) = (&self.kinematics, self.clone());
        let Machine { axes, wiring, motion, .. } = &mut motors;
        if let Some(turn) = kinematics.bed_turn() {
            let (bed, ends) = (&mut axes[1], &mut wiring.ends[1]);
            let in_degrees = [&mut bed.max_velocity, &mut bed.max_accel].into_iter();
            for value in
                in_degrees.chain([&mut ends.switch_position, &mut ends.speed, &mut ends.backoff])
            {
                *value *= turn / 360.0;
            }
            (bed.min, bed.max) = (-turn / 2.0, turn / 2.0);
            bed.steps_per_mm = self.steps_per_turn / turn;
            axes[0].min = 0.0;
        } else if let Kinematics::Delta(delta) = kinematics {
            let (z, offset) = (&self.axes[2], wiring.ends[2].offset);
            let (sine, cosine) = delta.angles[0].to_radians().sin_cos();
            let furthest = [-cosine * delta.bed_radius, -sine * delta.bed_radius, z.min];
            for (axis, ends) in axes.iter_mut().zip(&mut wiring.ends) {
                (axis.min, axis.max, ends.offset) = (kinematics.motors(furthest)[0], z.max, offset);
            }
        }
        // From the nozzle's own lattice point, as for every other point of a job.
        let home = (self.home() / motion.resolution).round() * motion.resolution;
        for (axis, home) in axes.iter_mut().zip(kinematics.motors(home.to_array())) {
            axis.home = home;
        }
        let together = |limit: fn(&Axis) -> f64| axes.iter().map(limit).fold(0.0, f64::hypot);
        motion.max_velocity =
            together(|axis| axis.max_velocity).min(MAX_UNITS_PER_SECOND * motion.resolution);
        motion.max_accel = together(|axis| axis.max_accel);
        motion.square_corner_velocity = motion.square_corner_velocity.max(LEAST_CORNER);
        motors.kinematics = Kinematics::Cartesian;
        Cow::Owned(motors)
    }

    /// The machine that exported G-code is planned for. The firmware that reads it has the
    /// kinematics, and its own pressure advance.
    pub fn for_export(&self) -> Cow<'_, Machine> {
        let mut machine = self.in_nozzle_space();
        machine.to_mut().extruder.is_exported = true;
        machine
    }

    /// The Cartesian machine with this one's limits of the nozzle.
    pub fn in_nozzle_space(&self) -> Cow<'_, Machine> {
        if self.kinematics.is_linear() {
            return Cow::Borrowed(self);
        }
        let mut nozzle = Machine { kinematics: Kinematics::Cartesian, ..self.clone() };
        let mixed = if self.kinematics.shares_z() { 3 } else { 2 };
        for axis in &mut nozzle.axes[..mixed] {
            (axis.max_velocity, axis.max_accel) = (f64::INFINITY, f64::INFINITY);
        }
        Cow::Owned(nozzle)
    }
}
