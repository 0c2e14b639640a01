//! Sees that the heat is there before filament moves. The machine stops a job that feeds cold.

use super::heat::table;
use super::opening::Source;
use super::report::figure;
use super::{Outcome, Reader, codes};
use crate::diagnostic::Diagnostic;
use crate::toolpath::action::Heater::{self, Bed, Hotend};
use crate::toolpath::action::Wait;

/// In degrees Celsius; 0 is off.
#[derive(Clone, Copy, Default)]
pub(super) struct HeaterState {
    pub target: f64,
    /// The least that the heater can be at, by the waits so far.
    reached: f64,
}

#[derive(Default)]
pub(super) struct Warmth {
    hotend: HeaterState,
    bed: HeaterState,
    /// Whether the hotend has been hot enough, and no wait since has seen it cool.
    warm: bool,
    has_fed: bool,
    has_printed: bool,
    /// Whether filament can move with no further check.
    pub ready: bool,
}

impl Warmth {
    pub fn of(&mut self, heater: Heater) -> &mut HeaterState {
        match heater {
            Hotend => &mut self.hotend,
            Bed => &mut self.bed,
        }
    }

    /// Notes a new target. Filament may move from `least` up.
    pub fn set(&mut self, heater: Heater, target: f64, wait: Wait, least: f64) {
        let state = self.of(heater);
        let reached = if wait == Wait::No { state.reached.min(target) } else { target };
        *state = HeaterState { target, reached };
        if heater == Hotend && wait != Wait::No {
            self.warm = target >= least || (self.warm && wait == Wait::Heating);
        }
        self.ready = false;
    }
}

impl Reader<'_> {
    /// Adds what heating and waiting a move of the filament needs. A bead feeds while X or Y moves.
    #[cold]
    pub(super) fn warm_up(&mut self, is_bead: bool) {
        let is_first_bead = is_bead && !self.warmth.has_printed;
        let outcome =
            self.warm_bed(is_first_bead).and_then(|()| self.warm_hotend(is_bead, is_first_bead));
        let least = self.machine.extruder.min_extrude_temp;
        let warmth = &mut self.warmth;
        warmth.has_fed = true;
        warmth.has_printed |= is_bead;
        warmth.ready = warmth.has_printed && warmth.hotend.reached >= least;
        if let Err(error) = outcome {
            // Once is enough, until the temperature changes.
            warmth.ready = true;
            self.report.refuse(*error);
        }
    }

    fn warm_bed(&mut self, is_first_bead: bool) -> Outcome {
        let bed = self.warmth.bed;
        if !self.warmth.has_fed && self.survey.bed.is_none() && bed.target == 0.0 {
            // A file that heats only the hotend may be for a cold bed, unless its header says not.
            let found = self.print_temperature(Bed);
            let heats = self.survey.hotend.is_some() || self.warmth.hotend.target > 0.0;
            if found.0 > 0.0 && (found.1 == Source::Header || !heats) {
                self.tell_temperature(Bed, found);
                self.heat(Bed, Some(found.0), Wait::Heating)?;
            }
        } else if is_first_bead && bed.reached < bed.target {
            self.add_wait(Bed, bed.target)?;
        }
        Ok(())
    }

    fn warm_hotend(&mut self, is_bead: bool, is_first_bead: bool) -> Outcome {
        let (HeaterState { target, reached }, least) =
            (self.warmth.hotend, self.machine.extruder.min_extrude_temp);
        if target > 0.0 && target >= least {
            if reached == 0.0 || reached < least || (is_first_bead && reached < target) {
                self.add_wait(Hotend, target)?;
            }
            return Ok(());
        } else if self.warmth.warm && !is_first_bead {
            if is_bead && least > 0.0 {
                self.report.warn_once("cooling", || {
                    Diagnostic::new(
                        codes::COOLING,
                        self.span,
                        "the file prints while the hotend cools",
                    )
                    .note(format!(
                        "its target is {} C, and the job stops if it falls under {least} C",
                        figure(target)
                    ))
                    .help("keep it hot until the last move that prints")
                });
            }
            return Ok(());
        }
        let (celsius, source) = if is_bead && target > 0.0 {
            (target, Source::File)
        } else {
            self.print_temperature(Hotend)
        };
        if celsius < least {
            let cause = format!(
                "the file prints at {} C, and the machine moves no filament under {least} C",
                figure(celsius)
            );
            let cure = "raise the temperature, or lower `extruder.min_extrude_temp` in the profile";
            self.refuse(codes::TOO_COLD, cause, cure)
        } else if source == Source::File {
            self.add_wait(Hotend, celsius)
        } else if celsius > 0.0 {
            self.tell_temperature(Hotend, (celsius, source));
            self.heat(Hotend, Some(celsius), Wait::Heating)
        } else {
            Ok(())
        }
    }

    fn add_wait(&mut self, heater: Heater, celsius: f64) -> Outcome {
        let (table, code) = (table(heater), if heater == Hotend { "M109" } else { "M190" });
        self.report.warn_once(table, || {
            let celsius = figure(celsius);
            let message =
                format!("the file does not wait for the {table} to heat, so a wait was added");
            Diagnostic::new(codes::WAIT_ADDED, self.span, message)
                .label(format!("the job waits for {celsius} C before this"))
                .help(format!(
                    "put `{code} S{celsius}` before this line, in the slicer's start code"
                ))
        });
        self.heat(heater, Some(celsius), Wait::Heating)
    }
}
