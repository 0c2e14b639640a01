//! The records that the host makes itself: straight travels and moves of the filament.

use cbml_runtime::command::{Command, FilamentMove, MAX_FILAMENT_MOVE};
use cbml_runtime::hardware::{Axis, Extruder, Hardware, length};
use cbml_runtime::motion::POSITION_BITS;
use cbml_runtime::record::{Curve, MIN_LIMIT, Record, Terms};
use cbml_runtime::units;

use super::state::Span;

/// The host's own moves go no faster than this, in mm/s.
const TRAVEL_SPEED: f64 = 120.0;

/// Records under construction, and where they leave the nozzle.
pub struct Moves<'a> {
    hardware: &'a Hardware,
    /// The headroom that a lift leaves for the Z adjustment.
    margin: i32,
    pub at: [i32; 3],
    /// The heights that the nozzle passes, and the filament that is fed in all.
    pub heights: Span,
    pub fed: i32,
    pub records: Vec<Record>,
}

impl<'a> Moves<'a> {
    /// `z_adjust` is the most that the controller may add to Z meanwhile, in mm.
    pub fn new(hardware: &'a Hardware, at: [i32; 3], z_adjust: f64) -> Self {
        let (margin, heights) =
            (hardware.units.lattice(z_adjust.max(0.0)), Span::at(hardware.height(at)));
        Self { hardware, margin, at, heights, fed: 0, records: Vec::new() }
    }

    pub fn height(&self) -> i32 {
        self.hardware.height(self.at)
    }

    pub fn command(&mut self, command: Command) {
        self.records.push(command.into());
    }

    /// Goes straight up to a height, or as high as the range allows. It never goes down.
    pub fn lift(&mut self, height: i32) {
        let highest = self.height() + self.hardware.headroom(self.at) - self.margin;
        self.go_to_height(height.min(highest).max(self.height()));
    }

    pub fn go_to_height(&mut self, height: i32) {
        self.travel(self.hardware.at_height(self.at, height));
    }

    /// The greatest height at which the nozzle can go level from where it is to over a point.
    pub fn ceiling_towards(&self, point: [i32; 3]) -> i32 {
        let level = self.hardware.at_height(point, self.height());
        self.height() + self.hardware.headroom_between(self.at, level) - self.margin
    }

    /// Goes to over a point: first straight up or down to `height`, or to the ceiling on the way if
    /// that is lower, and then level.
    pub fn cross(&mut self, point: [i32; 3], height: i32) {
        let height = height.min(self.ceiling_towards(point));
        self.go_to_height(height);
        self.travel(self.hardware.at_height(point, height));
    }

    /// Goes from rest to rest, within the limits of each axis that it moves. The way is straight,
    /// but for the spiral that a polar machine's arm and bed make together.
    pub fn travel(&mut self, to: [i32; 3]) {
        let (hardware, resolution) = (self.hardware, self.hardware.units.resolution);
        let stops = hardware.waypoints(self.at, to);
        let starts = std::iter::once(self.at).chain(stops.iter().copied());
        let offsets = starts.zip(&stops).map(|(from, &to)| hardware.offset(from, to));
        let offsets: Vec<[i32; 3]> = offsets.filter(|offset| *offset != [0; 3]).collect();
        if offsets.is_empty() {
            return;
        }
        let least = |maxima: [f64; 4]| {
            let is_moved = |&axis: &Axis| offsets.iter().any(|offset| offset[axis] != 0);
            Axis::ALL.into_iter().filter(is_moved).map(|axis| maxima[axis]).fold(f64::MAX, f64::min)
        };
        let fraction = hardware.travel_fraction();
        let (speed, accel) = (
            fraction * least(hardware.max_speed).min(TRAVEL_SPEED),
            fraction * least(hardware.max_accel),
        );
        self.command(Command::Limits(hardware.units.limits(speed, accel)));
        let mm = |offset: &[i32; 3]| length(offset.map(f64::from)) * resolution;
        let (whole, mut done) = (offsets.iter().map(mm).sum::<f64>(), 0.0);
        // A little under the device's own acceleration, which is rounded down.
        let after = |mm: f64| units::limit((1.99 * accel * mm.max(0.0)).sqrt().min(speed));
        for offset in &offsets {
            // An odd limit keeps the speed override from raising the speed.
            let start_limit = after(done) | 1;
            done += mm(offset);
            let axes = Axis::ALL.map(|axis| Terms {
                p: self.at[axis] as i16,
                v: offset[axis] as i16,
                ..Terms::default()
            });
            let end_limit = after(whole - done);
            self.records
                .push(Curve { axes, flow: Terms::default(), start_limit, end_limit }.into());
            self.at = Axis::ALL.map(|axis| self.at[axis].wrapping_add(offset[axis]));
        }
        self.heights = self.heights.union(Span::at(self.height()));
    }

    /// Moves the filament as fast as a retract does.
    pub fn move_filament(&mut self, length: i32) {
        self.feed(length, f64::MAX);
    }

    /// Moves the filament at up to `speed` mm/s.
    pub fn feed(&mut self, mut length: i32, speed: f64) {
        let Hardware { units, max_speed, max_accel, .. } = self.hardware;
        let limits = units.limits(max_speed[Axis::Z], max_accel[Axis::Z]);
        let (speed, accel) =
            (units.speed(speed.min(max_speed[Extruder])), units.accel(max_accel[Extruder]));
        self.fed += length;
        while length != 0 {
            let part = length.clamp(-MAX_FILAMENT_MOVE, MAX_FILAMENT_MOVE);
            let (start_limit, end_limit) = (MIN_LIMIT, MIN_LIMIT);
            let filament = FilamentMove { length: part, speed, accel, start_limit, end_limit };
            self.command(Command::Filament(filament, limits));
            length -= part;
        }
    }
}

/// A length of filament in mm, in 1/256 units.
pub fn fine(hardware: &Hardware, mm: f64) -> i32 {
    (mm / hardware.units.resolution * f64::from(1 << POSITION_BITS)).round() as i32
}
