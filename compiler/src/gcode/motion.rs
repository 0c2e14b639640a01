//! Coordinates and straight moves.

use super::commands::NO_OFFSETS;
use super::report::Loss;
use super::words::Words;
use super::{Outcome, Reader, codes};
use crate::diagnostic::{Diagnostic, Span};
use crate::geometry::{Bounds, Point};
use crate::machine::Machine;
use crate::moves::{Item, Move};
use crate::toolpath::Action;

/// A move shorter than this, in mm, goes nowhere.
pub(super) const NO_DISTANCE: f64 = 1e-6;

const AXES: [&str; 3] = ["X", "Y", "Z"];

/// The words that every move shares, as the file gives them.
#[derive(Clone, Copy)]
pub(super) struct Target {
    pub axes: [Option<f64>; 3],
    pub e: Option<f64>,
    pub f: Option<f64>,
}

impl Target {
    pub fn of(words: &Words) -> Self {
        Self { axes: b"XYZ".map(|axis| words.get(axis)), e: words.get(b'E'), f: words.get(b'F') }
    }
}

/// Where the nozzle is, and what the file's coordinates mean.
pub(super) struct Frame {
    /// In the machine's coordinates.
    pub position: Point,
    /// Where the file's zero is in the machine's coordinates.
    pub origin: Point,
    /// The mm in one unit of the file.
    pub unit: f64,
    relative: bool,
    homed: [bool; 3],
    /// The line that released the motors, until they are homed or warned of.
    released: Option<Span>,
}

impl Frame {
    pub fn new(machine: &Machine) -> Self {
        Self {
            position: machine.home(),
            origin: Point::ZERO,
            unit: 1.0,
            relative: false,
            homed: [false; 3],
            released: None,
        }
    }

    /// The point that a move's words name.
    #[inline]
    pub fn locate(&self, axes: [Option<f64>; 3]) -> Point {
        let base = if self.relative { self.position } else { self.origin };
        let along = |axis: usize| match axes[axis] {
            Some(value) => base[axis] + value * self.unit,
            None => self.position[axis],
        };
        Point::new(along(0), along(1), along(2))
    }
}

impl Reader {
    /// G0 and G1.
    #[inline]
    pub(super) fn straight(&mut self, target: Target) -> Outcome {
        let to = self.frame.locate(target.axes);
        self.set_feed(target.f)?;
        let filament = self.take_filament(target.e, to != self.frame.position)?;
        self.line_to(to, filament, self.pace.feed());
        Ok(())
    }

    /// Goes straight to a point, or moves only the filament if the nozzle is there.
    #[inline]
    pub(super) fn line_to(&mut self, to: Point, filament: f64, speed: f64) {
        let step = to - self.frame.position;
        if step.length_squared() < NO_DISTANCE * NO_DISTANCE {
            return self.feed_alone(filament, speed);
        }
        let (speed, accel) = self.pace.limits(speed, step.abs(), filament);
        let item =
            Item::Line(Move { to, filament: filament as f32, speed, accel, line: self.line });
        self.travel(
            item,
            to,
            Bounds::point(to),
            filament > 0.0 && (step.x != 0.0 || step.y != 0.0),
        );
    }

    /// Adds a move that ends at `to`.
    #[inline]
    pub(super) fn travel(&mut self, item: Item, to: Point, swept: Bounds, prints: bool) {
        if let Some(released) = self.frame.released {
            self.warn_if_lost(to, released);
        }
        self.frame.position = to;
        self.push_move(item, swept, prints);
    }

    #[cold]
    fn warn_if_lost(&mut self, to: Point, released: Span) {
        let lost = |&axis: &usize| !self.frame.homed[axis] && to[axis] != self.frame.position[axis];
        if let Some(axis) = (0..3).find(lost) {
            self.frame.released = None;
            self.report.warn_once("position lost", || {
                let message = format!("{} moves after its motor was released", AXES[axis]);
                Diagnostic::new(codes::POSITION_LOST, self.span, message)
                    .related(released, "the position is lost here")
                    .help("home with `G28` first, or release the motors later")
            });
        }
    }

    /// G90 and G91.
    pub(super) fn set_relative(&mut self, relative: bool) {
        self.frame.relative = relative;
        self.extrusion.follow_axes(relative, self.span);
    }

    /// G92.
    pub(super) fn set_position(&mut self, words: &Words) -> Outcome {
        let frame = &mut self.frame;
        if words.is_empty() && (frame.position != frame.origin || self.extrusion.position != 0.0) {
            let cause = "a bare `G92` zeroes every axis in Klipper, and none in Marlin";
            return self.refuse(codes::UNSUPPORTED, cause, "name the axes, as in `G92 E0`");
        }
        for (axis, value) in Target::of(words).axes.into_iter().enumerate() {
            if let Some(value) = value {
                frame.origin[axis] = frame.position[axis] - value * frame.unit;
            }
        }
        if let Some(e) = words.get(b'E') {
            self.extrusion.position = e * self.extrusion.unit(frame.unit);
        }
        Ok(())
    }

    /// G92.1.
    pub(super) fn clear_offsets(&mut self) {
        self.frame.origin = Point::Z * self.extrusion.lifted;
    }

    /// G28. The numbers of its axis words mean nothing.
    pub(super) fn home(&mut self, words: &Words) -> Outcome {
        let axes = AXES.map(|axis| words.has(axis) || !words.has("XYZ"));
        // `O` asks for homing only where the position is not known.
        if words.has("O") && (0..3).all(|axis| !axes[axis] || self.frame.homed[axis]) {
            return Ok(());
        }
        for axis in (0..3).filter(|&axis| axes[axis]) {
            self.frame.position[axis] = self.machine.axes[axis].home;
            self.frame.origin[axis] = 0.0;
            self.frame.homed[axis] = true;
        }
        if axes[2] {
            self.extrusion.lifted = 0.0;
        }
        if self.frame.homed == [true; 3] {
            self.frame.released = None;
        }
        self.act(Action::Home(axes));
        Ok(())
    }

    /// M18 and M84.
    pub(super) fn release_motors(&mut self, words: &Words) -> Outcome {
        if words.has("S") {
            self.ignore(Loss::Nothing, "the motors' idle timeout");
        } else if words.is_empty() || words.has("XYZ") {
            self.frame.homed = [false; 3];
            self.frame.released = Some(self.span);
            self.act(Action::MotorsOff);
        } else {
            self.ignore(Loss::Nothing, "releasing the extruder's motor alone");
        }
        Ok(())
    }

    /// M206 and M218.
    pub(super) fn shift_axes(&mut self, words: &Words) -> Outcome {
        if words.any_nonzero("XYZ") && !words.any_nonzero("T") {
            let cause = format!("`{}` would shift the print", self.command);
            return self.refuse(codes::UNSUPPORTED, cause, NO_OFFSETS);
        }
        Ok(())
    }
}
