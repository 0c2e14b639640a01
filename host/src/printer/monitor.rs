//! Turns what the controller has done by itself into notices, each told once.

use cbml_runtime::hardware::{Axis, Hardware};
use cbml_runtime::units::TICK;

use crate::controller::{Holds, Snapshot};
use crate::event::Notice;

/// A correction is told once it has ended, which snapshots this many ms apart can show.
const CORRECTION_PERIOD: u32 = 5;
/// The current is told of when it falls under the first fraction, and again only after it has been
/// over the second. Between the two it may flicker.
const DERATED: [f64; 2] = [0.98, 0.995];

/// What the operator has been told since this host took the controller.
pub(super) struct Monitor {
    start_clock: u32,
    holds: Holds,
    /// Each motor's corrections: told, and as seen at the clock's `seen_at`.
    told: [u32; 3],
    seen: [u32; 3],
    seen_at: u32,
    is_derated: bool,
    has_slowed: bool,
}

impl Monitor {
    pub fn new(now: &Snapshot) -> Self {
        let (told, start_clock, holds) = (now.corrected, now.clock, Holds::default());
        Self {
            start_clock,
            holds,
            told,
            seen: told,
            seen_at: start_clock,
            is_derated: false,
            has_slowed: false,
        }
    }

    pub fn seconds(&self, now: &Snapshot) -> f64 {
        f64::from(now.clock.wrapping_sub(self.start_clock)) * TICK
    }

    pub fn watch(&mut self, now: &Snapshot, hardware: &Hardware) -> Vec<(Notice, String)> {
        let (before, mut notices) = (std::mem::replace(&mut self.holds, now.holds), Vec::new());
        if now.holds.button && !before.button {
            let text = "the big red button was pressed, so the heaters are off";
            notices.push((Notice::Button, text.into()));
        }
        if now.holds.cooled && !before.cooled {
            let text = "the hotend is off after 10 idle minutes, and reheats when it is needed";
            notices.push((Notice::Cooled, text.into()));
        }
        if now.slowdowns > 0 && !std::mem::replace(&mut self.has_slowed, true) {
            let text = "warning: the computer or the link has fallen behind, so the print brakes whenever it must wait; close other programs, or print more slowly";
            notices.push((Notice::Warning, text.into()));
        }
        if now.fault.is_some() || now.clock.wrapping_sub(self.seen_at) < CORRECTION_PERIOD {
            return notices;
        }
        for axis in Axis::ALL.into_iter().filter(|&axis| now.corrected[axis] == self.seen[axis]) {
            let told = std::mem::replace(&mut self.told[axis], now.corrected[axis]);
            let mm =
                f64::from(now.corrected[axis].wrapping_sub(told)) / hardware.steps_per_mm[axis];
            if mm > 0.0 {
                let text = format!("{axis} had lost {mm:.2} mm, and has made it up");
                notices.push((Notice::Corrected, text));
            }
        }
        (self.seen, self.seen_at) = (now.corrected, now.clock);
        let current = now.current.unwrap_or(1.0);
        if current < DERATED[0] && !std::mem::replace(&mut self.is_derated, true) {
            let celsius = hardware.wiring.blocks.stage.derate_temp;
            let text = format!(
                "the power stage is over {celsius} C, so the motors' current is being lowered"
            );
            notices.push((Notice::Derated, text));
        }
        self.is_derated &= current < DERATED[1];
        notices
    }
}
