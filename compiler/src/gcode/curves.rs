//! Arcs and splines.

use glam::DVec2;

use super::arc::Arc;
use super::motion::{NO_DISTANCE, Target};
use super::report::{Loss, figure};
use super::words::Words;
use super::{Outcome, Reader, codes};
use crate::geometry::{Cubic, Point};
use crate::moves::{Item, Move};

/// How far an arc's end may miss its circle, in mm: far above rounding, far below a wrong centre.
const MAX_MISS: f64 = 0.1;

impl Reader<'_> {
    /// G2 and G3.
    pub(super) fn arc(&mut self, words: &Words, clockwise: bool) -> Outcome {
        self.catch_up();
        let target = Target::of(words);
        let (from, to) = (self.frame.position, self.frame.locate(target.axes));
        if words.get(b'P').is_some_and(|turns| turns != 0.0 && turns != 1.0) {
            let cause = "firmwares disagree on the number of turns that `P` asks for";
            return self.refuse(codes::BAD_ARC, cause, "write one arc for each turn");
        }
        if words.any_nonzero("K") {
            let cause = "an arc lies in the XY plane, so its centre has no `K`";
            return self.refuse(codes::BAD_ARC, cause, "give the centre with `I` and `J`");
        }
        let centre = match words.get(b'R') {
            Some(radius) => self.centre_for(to, radius * self.frame.unit, clockwise)?,
            None => from.truncate() + self.offset(words, *b"IJ"),
        };
        let arc = Arc::new(from, to, centre, clockwise);
        let [start, end] = arc.radii;
        if start < NO_DISTANCE {
            let cure = "give the centre with `I` and `J`, or use `G1` for a straight move";
            return self.refuse(codes::BAD_ARC, "the arc's radius is zero", cure);
        }
        // After a refused line the start is not known, so a miss proves nothing.
        if (start - end).abs() > MAX_MISS && !self.report.failed() {
            let (start, end) = (figure(start), figure(end));
            let cause =
                format!("the arc starts {start} mm from its centre, but ends {end} mm from it");
            return self.refuse(
                codes::BAD_ARC,
                cause,
                "give `I` and `J` as offsets from the start",
            );
        }
        self.set_feed(target.f)?;
        let filament = self.take_filament(target.e, true)?;
        if arc.girth() < 10.0 * NO_DISTANCE {
            self.line_to(to, filament, self.pace.feed());
        } else {
            self.follow(arc.pieces(), filament);
        }
        Ok(())
    }

    fn centre_for(&self, to: Point, radius: f64, clockwise: bool) -> Outcome<DVec2> {
        let (from, to) = (self.frame.position.truncate(), to.truncate());
        let chord = from.distance(to);
        if chord < NO_DISTANCE {
            let cause = "a radius alone does not place a whole circle";
            return self.refuse(codes::BAD_ARC, cause, "give its centre with `I` and `J`");
        }
        if radius == 0.0 || (chord / 2.0 - radius.abs() > MAX_MISS && !self.report.failed()) {
            let (radius, chord) = (figure(radius.abs()), figure(chord));
            let cause = format!("a radius of {radius} mm cannot join points {chord} mm apart");
            return self.refuse(codes::BAD_ARC, cause, "make `R` at least half that distance");
        }
        Ok(Arc::centre(from, to, radius, clockwise))
    }

    /// G5.
    pub(super) fn spline(&mut self, words: &Words) -> Outcome {
        if words.is_empty() {
            self.ignore(Loss::Something, "with no words, it is Anycubic's power-loss recovery");
            return Ok(());
        }
        self.catch_up();
        let target = Target::of(words);
        let (from, to) = (self.frame.position, self.frame.locate(target.axes));
        let rise = (to.z - from.z) / 3.0;
        let first = from + self.offset(words, *b"IJ").extend(rise);
        let second = to + self.offset(words, *b"PQ").extend(-rise);
        self.set_feed(target.f)?;
        let filament = self.take_filament(target.e, true)?;
        if first.distance(from).max(second.distance(to)) < 10.0 * NO_DISTANCE {
            self.line_to(to, filament, self.pace.feed());
        } else {
            self.follow(std::iter::once([from, first, second, to]), filament);
        }
        Ok(())
    }

    /// An offset in X and Y, in mm. A missing word is 0.
    fn offset(&self, words: &Words, letters: [u8; 2]) -> DVec2 {
        DVec2::from(letters.map(|letter| words.get(letter).unwrap_or(0.0))) * self.frame.unit
    }

    /// Adds Bezier curves, and shares the filament among them by length.
    fn follow(&mut self, pieces: impl Iterator<Item = [Point; 4]> + Clone, filament: f64) {
        let length: f64 = pieces.clone().map(|controls| Cubic::bezier(controls).length()).sum();
        for controls @ [from, first, second, to] in pieces {
            let curve = Cubic::bezier(controls);
            let (own_length, rise) = (curve.length(), (to.z - from.z).abs());
            let filament = filament * own_length / length;
            // A straight move as long and as steep, which uses both X and Y.
            let side = ((own_length * own_length - rise * rise).max(0.0) / 2.0).sqrt();
            let (speed, accel) =
                self.pace.limits(self.pace.feed(), Point::new(side, side, rise), filament);
            let step = Move { to, filament: filament as f32, speed, accel, line: self.line };
            let item = Item::Curve(step, Box::new([first, second]));
            self.travel(item, to, curve.bounds(), filament, filament > 0.0);
        }
    }
}
