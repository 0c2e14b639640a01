//! G-code that is passed on: the profile's start and end code, and the job's `gcode` statements.

use std::io;
use std::ops::Range;

use cbml_runtime::command::Command;

use super::{Writer, codes, dialect};
use crate::emit::Short;
use crate::job::{Annotation, Content};
use crate::machine::script::{self, Line, Modes};
use crate::machine::{Flavor, Kinematics, export, placeholders};
use crate::text::excerpt;

/// The modes that the job's own lines count on: mm, absolute positions and relative `E`.
pub(super) const MODES: &str = "G21\nG90\nM83";
/// A nozzle that ends the job under the part's top rises this far over it, in mm.
const CLEARANCE: f64 = 1.0;
/// The speed of that lift, in mm/s. The firmware slows Z by itself.
const LIFT_SPEED: f64 = 20.0;
/// Heights that differ by less than this many mm are written alike.
const SAME_HEIGHT: f64 = 1e-3;

impl Writer<'_> {
    /// Some of the profile's G-code, with the job's figures in it.
    pub(super) fn filled(&mut self, code: &str) -> String {
        let filled = self.extent.figures.fill(code);
        let left =
            placeholders::unknown(code).find(|_| self.export.flavor != Flavor::RepRapFirmware);
        if let Some(wrong) = filled.as_ref().err().copied().or(left) {
            self.report.tell(codes::NOT_EXPORTED, "placeholder", || {
                let cause =
                    format!("the profile's G-code holds `{}`, which has no value", excerpt(wrong));
                (cause, export::cure())
            });
        }
        filled.unwrap_or_default()
    }

    /// The record before which the start code goes, if that is not the top of the file. What the
    /// job waits for, or tells the firmware, before its first `home` must come before the homing.
    pub(super) fn start_place(&self, left_out: &Range<usize>) -> Option<usize> {
        let mut place = None;
        let has_code = self.export.has_start_code();
        for entry in self.job.entries().take_while(|it| has_code && !left_out.contains(&it.record))
        {
            if self.job.annotations_at(entry.record).any(|it| matches!(it, Annotation::Gcode(_))) {
                place = Some(entry.record);
            }
            match entry.content {
                Content::Command(Command::Home(_)) => return place,
                Content::Command(Command::Pause(_) | Command::Dwell(1..)) => {
                    place = Some(entry.record + 1);
                }
                Content::Command(Command::Filament(..)) | Content::Curve(_) => break,
                _ => {}
            }
        }
        None
    }

    /// Warns if a built-in printer's code leaves the range that an extending profile has given it.
    fn check_range(&mut self, key: &str, code: &str) {
        let (range, mut modes) = (self.machine.range(), Modes::default());
        for line in script::lines(code).filter(|_| self.export.is_stock(key)) {
            modes.follow(&line);
            let is_outside = |(axis, letter): (usize, char)| {
                line.number(letter).is_some_and(|at| at < range.min[axis] || at > range.max[axis])
            };
            if line.is_move() && !modes.relative && "XY".chars().enumerate().any(is_outside) {
                self.report.tell(codes::CODE_OUT_OF_RANGE, "range", || {
                    let words = excerpt(line.parameters());
                    let cause =
                        format!("the built-in `{key}` leaves this profile's range, at `{words}`");
                    (cause, format!("give the profile a `{key}` of its own"))
                });
            }
        }
    }

    pub(super) fn start(&mut self) -> io::Result<()> {
        let export = self.export;
        if !export.has_start_code() {
            self.report.note(format!(
                "`{}` has no start code, so its bed will not be levelled; to level it, give the \
                 profile a `gcode.start`, or import a file that your slicer made",
                self.machine.name
            ));
        }
        let code = self.filled(&export.start);
        self.check_range("gcode.start", &code);
        self.output.extend(code.bytes());
        if export.flavor == Flavor::Marlin {
            script::lines(&code).for_each(|line| self.heaters.follow(&line));
        }
        if export.start_homes() {
            (self.is_homed, self.is_fresh, self.trusts_start) = (true, true, true);
            self.is_released = false;
        }
        if export.start_purges() {
            (self.heaters.target, self.heaters.is_hot) = (self.extent.figures.hotend, true);
        }
        self.line(MODES)?;
        if export.flavor == Flavor::RepRapFirmware { self.line("T0") } else { Ok(()) }
    }

    /// The line of a `gcode` statement.
    pub(super) fn statement(&mut self, text: &str) -> io::Result<()> {
        let line = Line::read(text);
        if line.displaces_nozzle() && line.is_move() {
            self.arrive()?;
        }
        self.release()?;
        self.line(text.trim())?;
        // Any line may leave another feed rate, and a macro other modes.
        let may_have_left = line.is_macro() && self.pauses.parked.is_some();
        self.pen.forget([line.displaces_nozzle() || may_have_left; 3]);
        self.has_lost_modes |= line.is_macro() || line.is("G20 G90 G91 M82");
        self.heaters.reached = [None; 2];
        self.is_homed |= line.homes_z();
        self.is_released &= !line.homes_z();
        if line.levels() {
            self.levelling_lost_at = None;
        }
        Ok(())
    }

    pub(super) fn end(&mut self) -> io::Result<()> {
        self.restore_accel()?;
        if !self.export.end.trim().is_empty() {
            self.end_code()?;
        }
        self.restore_time_out()?;
        self.release()
    }

    fn end_code(&mut self) -> io::Result<()> {
        let (top, ceiling) = (self.extent.figures.top, self.extent.figures.ceiling);
        self.restore_modes()?;
        if let Some(z) = self.pen.height() {
            let clear = if z < top - SAME_HEIGHT { (top + CLEARANCE).min(ceiling) } else { z };
            self.pen.lift(&mut self.output, clear, LIFT_SPEED)?;
            self.extent.figures.end_z = clear;
        }
        let lowest = self.export.end_min_z;
        if lowest < top - SAME_HEIGHT {
            self.tell_too_low(
                lowest,
                "it is left out, and only the heaters and the fan are turned off",
            );
            return self
                .line(&format!("M104 S0\nM140 S0\n{}", dialect::fan(self.export.flavor, 0.0)));
        }
        let code = self.filled(&self.export.end);
        self.check_range("gcode.end", &code);
        self.check_heaters_end_off(&code);
        // `origin` is the height that the code calls 0, which `G92` changes.
        let (mut modes, mut z, mut origin) = (Modes::default(), self.extent.figures.end_z, 0.0);
        for line in script::lines(&code) {
            modes.follow(&line);
            let mut text = line.text.to_owned();
            match line.number('Z').zip(line.value_range('Z')) {
                _ if line.homes_z() && self.homes_upward() => (z, origin) = (ceiling, 0.0),
                _ if line.homes_z() && top > 0.0 => {
                    self.tell_too_low(0.0, "it does not home Z in this export");
                    let others = [" X", " Y"]
                        .into_iter()
                        .filter(|axis| !line.has("Z") || line.has(axis.trim()));
                    text = others.fold("G28".into(), |line, axis| line + axis);
                    if text == "G28" {
                        continue;
                    }
                }
                Some((value, _)) if line.is("G92") => origin = z - value,
                Some((value, place)) if line.is_move() => {
                    let from = if modes.relative { z } else { origin };
                    // Klipper would stop at a lift past the top, perhaps with the heaters still on.
                    z = (from + value).clamp(top, ceiling.max(z).max(top));
                    if (z - from - value).abs() > SAME_HEIGHT {
                        text.replace_range(place, &Short(z - from, 3).to_string());
                    }
                    if from + value < top - SAME_HEIGHT {
                        self.tell_too_low(from + value, "it stays at the top in this export");
                    }
                }
                _ => {}
            }
            self.line(&text)?;
        }
        Ok(())
    }

    fn check_heaters_end_off(&mut self, code: &str) {
        for (heater, commands) in [("hotend", "M104 M109"), ("bed", "M140 M190")] {
            let last =
                script::lines(code).filter(|line| line.is(commands) || line.is_macro()).last();
            let target = last
                .filter(|line| !line.is_macro())
                .and_then(|line| line.number('S').or(line.number('R')));
            if let Some(target) = target.filter(|&target| target > 0.0) {
                self.report.tell(codes::END_HEATS, heater, || {
                    let cause = format!(
                        "the profile's end code leaves the {heater} on, at {} C",
                        Short(target, 1)
                    );
                    (cause, "turn it off at the end of `gcode.end`")
                });
            }
        }
    }

    fn homes_upward(&self) -> bool {
        self.machine.kinematics == Kinematics::Delta || self.machine.wiring.ends[2].to_max
    }

    fn tell_too_low(&mut self, z: f64, outcome: &str) {
        let (z, top) = (Short(z, 3), Short(self.extent.figures.top, 3));
        self.report.tell(codes::END_TOO_LOW, "end", || {
            let cause = format!("the profile's end code goes to Z {z}, under the part's top at {top} mm, so {outcome}");
            (cause, "give its heights from the job's, as in `G1 Z{min(top + 10, ceiling)}`")
        });
    }
}
