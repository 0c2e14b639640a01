//! Turns what the optional blocks have done by themselves into events for the user.

use cbml_runtime::hardware::Hardware;
use cbml_runtime::protocol::{fault, register};

use crate::Event;
use crate::status::Status;

/// What the user has been told.
pub(crate) struct BlockMonitor {
    /// Each motor's corrections: told, and at the last status.
    reported: [u32; 3],
    seen: [u32; 3],
    /// The current that the profile asks for, or 0 if nothing lowers it; and whether it is lowered.
    full_current: u32,
    is_derated: bool,
    /// The clock at the last status that was looked at.
    since: u32,
}

impl BlockMonitor {
    /// From this status on.
    pub fn new(status: &Status, hardware: &Hardware) -> Self {
        let blocks = &hardware.wiring.blocks;
        let full_current =
            if blocks.stage.sensor.is_fitted() { blocks.full_current() as u32 } else { 0 };
        let (reported, since) = (corrections(status), status.get(register::CLOCK));
        Self { reported, seen: reported, full_current, is_derated: false, since }
    }

    /// A correction is told once it has ended, so statuses must be a few ticks apart.
    pub fn watch(&mut self, status: &Status) -> Vec<Event> {
        let (now, mut events) = (corrections(status), Vec::new());
        if status.fault() != fault::NONE || status.get(register::CLOCK).wrapping_sub(self.since) < 5
        {
            return events;
        }
        self.since = status.get(register::CLOCK);
        for motor in (0..3).filter(|&motor| now[motor] == self.seen[motor]) {
            let steps =
                now[motor].wrapping_sub(std::mem::replace(&mut self.reported[motor], now[motor]));
            events.extend((steps != 0).then_some(Event::Corrected { motor, steps }));
        }
        self.seen = now;
        // Between the two it may flicker.
        let current = status.get(register::CURRENT);
        if current + 2 < self.full_current && !std::mem::replace(&mut self.is_derated, true) {
            events.push(Event::Derated);
        }
        self.is_derated &= current < self.full_current;
        events
    }
}

fn corrections(status: &Status) -> [u32; 3] {
    [0, 1, 2].map(|motor| status.get(register::CORRECTED + motor))
}
