//! The check of a switch: it must be seen released, pressed and released again.

use std::time::Duration;

use super::Verdict;
use super::part::{Part, RUNOUT, invert_switch};
use super::session::{REPORTING, Session, Stop};
use crate::controller::{Controller, Snapshot};
use crate::journal::Store;

/// The time that a person has to reach a switch, and to let it go.
const PATIENCE: Duration = Duration::from_secs(30);

impl<C: Controller, S: Store> Session<'_, C, S> {
    pub(super) fn check_switch(&mut self, switch: usize) -> Result<Verdict, Stop> {
        let (hardware, part) = (self.hardware, Part::Switch(switch));
        let [prepare, press, release] = match switch {
            RUNOUT => {
                ["Put a piece of filament through it", "Pull the filament out", "Put it back"]
            }
            _ => ["See that nothing touches it", "Press it and hold it", "Let it go"],
        };
        if !self.announce(&format!("Next is the {part}. {prepare}. Nothing will move."))? {
            return Ok(Verdict::Skipped("as you asked".into()));
        }
        let is_released = |now: &Snapshot| !now.switches[switch];
        if !self.wait_for(REPORTING, is_released)? {
            return Ok(Verdict::Failed(format!(
                "it reads as triggered while it is not; {}; if that is sound, {}",
                part.check_plug(hardware),
                invert_switch(hardware, switch)
            )));
        }
        let before = self.snapshot().switches;
        self.say(&format!("{press} now."));
        self.hold_switch(Some(switch));
        let has_changed = self.wait_for(PATIENCE, |now| now.switches != before)?;
        let after = self.snapshot().switches;
        let is_pressed = has_changed && self.wait_for(REPORTING, |now| now.switches[switch])?;
        self.say(&format!("{release}."));
        self.hold_switch(None);
        let other = (0..before.len()).find(|&it| before[it] != after[it]).filter(|_| !is_pressed);
        let failure = if let Some(other) = other {
            self.wait_for(PATIENCE, |now| now.switches == before)?;
            format!("the {} changed in its place, so the two may be swapped", Part::Switch(other))
        } else if !is_pressed {
            format!("it did not change within {} s", PATIENCE.as_secs())
        } else if !self.wait_for(PATIENCE, is_released)? {
            "it stays triggered, so it sticks or its input has no pull-up".into()
        } else {
            return Ok(Verdict::Passed("it was seen to trigger and to let go".into()));
        };
        Ok(Verdict::Failed(format!("{failure}; {}", part.check_plug(hardware))))
    }
}
