//! The machine's kinematics between points of the lattice, for the moves that the host makes
//! itself. Positions are those of the records, in units.

use std::vec::Vec;

use super::{Axis, Hardware};

/// The longest straight record, in units, with room for rounding.
const LONGEST_LINE: f64 = 32_000.0;
/// A delta's nozzle sags between two points of a line, by under 0.01 mm if they are this many mm
/// apart. Even with a rod nearly flat, the carriages' move then fits a record.
const DELTA_PIECE: f64 = 1.5;
/// A delta's nozzle goes up to about twice as fast as the path of its carriages.
const DELTA_FRACTION: f64 = 0.5;

impl Hardware {
    /// Where the nozzle is, in mm.
    pub fn nozzle(&self, motors: [i32; 3]) -> [f64; 3] {
        self.kinematics.nozzle(motors.map(|at| f64::from(at) * self.units.resolution))
    }

    /// The motors' nearest lattice point for a place of the nozzle in mm.
    pub fn motors(&self, nozzle: [f64; 3]) -> [i32; 3] {
        self.kinematics.motors(nozzle).map(|mm| self.units.lattice(mm))
    }

    /// The nozzle's height.
    pub fn height(&self, motors: [i32; 3]) -> i32 {
        if self.kinematics.shares_z() {
            self.units.lattice(self.nozzle(motors)[2])
        } else {
            motors[2]
        }
    }

    /// Whether a motor moves when the nozzle goes straight up.
    pub fn lifts(&self, motor: Axis) -> bool {
        motor == Axis::Z || self.kinematics.shares_z()
    }

    /// Whether steps that X loses in a sudden stop move Z too.
    pub fn mixes_z(&self) -> bool {
        self.motion.coupling.couples(Axis::Z as usize)
    }

    /// How much higher the nozzle can go from a point. It is negative if the point is too high.
    pub fn headroom(&self, motors: [i32; 3]) -> i32 {
        let room = |motor: Axis| self.units.lattice(self.range[motor][1]) - motors[motor];
        Axis::ALL.into_iter().filter(|&motor| self.lifts(motor)).map(room).min().unwrap_or(0)
    }

    /// The point straight over or under `motors` at this height.
    pub fn at_height(&self, motors: [i32; 3], height: i32) -> [i32; 3] {
        let rise = height - self.height(motors);
        Axis::ALL.map(|motor| motors[motor] + if self.lifts(motor) { rise } else { 0 })
    }

    /// How far each motor goes from one point to another. A bed turns the shorter way.
    pub fn offset(&self, from: [i32; 3], to: [i32; 3]) -> [i32; 3] {
        let mut offset = [0, 1, 2].map(|motor| to[motor].wrapping_sub(from[motor]));
        if let Some(turn) = self.kinematics.bed_turn().map(|turn| self.units.lattice(turn)) {
            offset[1] = offset[1].wrapping_add(turn / 2).rem_euclid(turn) - turn / 2;
        }
        offset
    }

    /// The fraction of the motors' limits that keeps the nozzle within its own on any travel.
    pub fn travel_fraction(&self) -> f64 {
        if self.kinematics.shares_z() { DELTA_FRACTION } else { 1.0 }
    }

    /// The least [`Hardware::headroom`] on the way from one point to another. A delta's carriage
    /// may be higher on the way than at either end.
    pub fn headroom_between(&self, from: [i32; 3], to: [i32; 3]) -> i32 {
        let on_the_way = self.waypoints(from, to).into_iter().map(|at| self.headroom(at));
        on_the_way.fold(self.headroom(from), i32::min)
    }

    /// The ends of the straight records that lead from one point to another.
    pub fn waypoints(&self, from: [i32; 3], to: [i32; 3]) -> Vec<[i32; 3]> {
        let fractions =
            |pieces: f64| (1..pieces.ceil() as u32).map(move |n| f64::from(n) / pieces.ceil());
        let mut stops: Vec<[i32; 3]> = if self.kinematics.shares_z() {
            let [start, end] = [from, to].map(|motors| self.nozzle(motors));
            let offset = [0, 1, 2].map(|axis| end[axis] - start[axis]);
            let at = |fraction: f64| [0, 1, 2].map(|axis| start[axis] + offset[axis] * fraction);
            fractions(length(offset) / DELTA_PIECE).map(|it| self.motors(at(it))).collect()
        } else {
            let offset = self.offset(from, to).map(f64::from);
            let at = |fraction: f64| {
                [0, 1, 2]
                    .map(|axis| from[axis].wrapping_add((offset[axis] * fraction).round() as i32))
            };
            fractions(length(offset) / LONGEST_LINE).map(at).collect()
        };
        stops.push(to);
        stops
    }
}

/// The length of a vector.
pub fn length(vector: [f64; 3]) -> f64 {
    vector.iter().map(|part| part * part).sum::<f64>().sqrt()
}
