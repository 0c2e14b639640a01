//! Dwells, pauses and the end of the file.

use super::report::Loss;
use super::scan;
use super::words::Words;
use super::{Outcome, Reader, codes};
use crate::diagnostic::{Diagnostic, Span};
use crate::toolpath::Action;
use crate::toolpath::action::{CHANGE_FILAMENT, MAX_DWELL};

/// The most characters of a pause's message that are kept.
const MAX_MESSAGE: usize = 200;

#[derive(Default)]
pub(super) struct Stops {
    /// Whether a command has come, and no end of the program.
    running: bool,
    /// The command that ended the program.
    ended: Option<Span>,
    /// The number of items just after the last pause that, as the last item, would end the job.
    closing_pause: Option<usize>,
}

impl Stops {
    pub fn is_running(&self) -> bool {
        self.running
    }
}

impl Reader<'_> {
    /// Notes that the current line has a command, and says whether to run it.
    pub(super) fn begin_statement(&mut self) -> bool {
        if let Some(end) = self.stops.ended {
            self.report.warn_once("after the end", || {
                Diagnostic::new(codes::AFTER_END, self.span, "the rest of the file is not run")
                    .related(end, "the program ends here")
                    .help("move the end of the program to the end of the file")
            });
        }
        self.stops.running = self.stops.ended.is_none();
        self.stops.running
    }

    /// G4 and M400.
    pub(super) fn dwell(&mut self, words: &Words) -> Outcome {
        if words.any_nonzero("U") {
            // Bambu's pause.
            return self.pause("");
        }
        let seconds = words.get(b'S').or(words.get(b'P').map(|ms| ms / 1000.0));
        self.dwell_for(seconds.unwrap_or(0.0))
    }

    fn dwell_for(&mut self, seconds: f64) -> Outcome {
        self.act(Action::Dwell(self.within("the dwell", seconds, [0.0, MAX_DWELL], "s")?.abs()));
        Ok(())
    }

    /// M0, M1 and M25. With a time, they go on by themselves after it.
    pub(super) fn stop(&mut self, text: &str) -> Outcome {
        let first = text.split(scan::is_blank).next().unwrap_or("").as_bytes();
        let time = scan::number(first, 1).filter(|&(time, end)| end == first.len() && time != 0.0);
        match (first.first(), time) {
            (Some(b'S' | b's'), Some((seconds, _))) => self.dwell_for(seconds),
            (Some(b'P' | b'p'), Some((ms, _))) => self.dwell_for(ms / 1000.0),
            _ => {
                self.pause(text)?;
                self.stops.closing_pause = Some(self.output.len());
                Ok(())
            }
        }
    }

    /// M291, RepRapFirmware's message box, which waits for the user from mode `S2` up.
    pub(super) fn message_box(&mut self, text: &str) -> Outcome {
        let is_waiting_mode = |word: &str| matches!(word.as_bytes(), [b'S' | b's', b'2'..=b'9']);
        let mut unquoted = text.split('"').step_by(2).flat_map(str::split_whitespace);
        if unquoted.any(is_waiting_mode) {
            // The text is `P`'s, and `R` gives a title.
            let parts = text.split('"');
            let mut strings = parts.clone().zip(parts.skip(1)).step_by(2);
            let message = strings.find(|(before, _)| before.trim_end().ends_with(['P', 'p']));
            return self.pause(message.map_or("", |(_, message)| message));
        }
        self.ignore(Loss::Nothing, "a message");
        Ok(())
    }

    /// Waits for the user.
    pub(super) fn pause(&mut self, message: &str) -> Outcome {
        let printable = |c: char| if c.is_control() { ' ' } else { c };
        let message = message.trim_matches('"').chars().take(MAX_MESSAGE).map(printable);
        self.act(Action::Pause(message.collect()));
        Ok(())
    }

    /// M600.
    pub(super) fn change_filament(&mut self) -> Outcome {
        self.act(Action::ChangeFilament(CHANGE_FILAMENT.into()));
        Ok(())
    }

    /// M2 and M30.
    pub(super) fn end_program(&mut self, text: &str) -> Outcome {
        if text.is_empty() || text.starts_with('(') {
            (self.stops.running, self.stops.ended) = (false, Some(self.span));
        } else {
            self.ignore(Loss::Something, "with a name, it deletes a file from the printer's card");
        }
        Ok(())
    }

    /// Deals with how the file ends.
    pub(super) fn check_ending(&mut self) {
        if self.stops.closing_pause == Some(self.output.len()) {
            self.output.drop_last();
        }
        if !self.stops.running && self.stops.ended.is_none() {
            let cause = if self.text.trim().is_empty() {
                "the file is empty"
            } else {
                "the file has only comments"
            };
            let error = self.here(codes::NO_COMMANDS, cause);
            self.report.refuse(error.help("export it from the slicer again"));
        } else if self.stops.running && !self.text[self.span.range().end..].contains('\n') {
            let warning = self
                .here(codes::MAYBE_INCOMPLETE, "the file may be cut short")
                .label("this last command has no line ending")
                .help("check that the whole file was saved or copied");
            self.report.warn_once("cut short", || warning);
        }
    }
}
