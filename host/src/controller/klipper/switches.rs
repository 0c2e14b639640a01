//! The end switches, the runout switches and the buttons. The board reads one only when asked.

use cbml_runtime::hardware::board::Pin;
use cbml_runtime::protocol::SwitchFlags;

use super::clock::Clock;
use super::dictionary::Response;
use super::link::{Link, Ticket, Timing};
use super::setup::{Oid, Setup};
use crate::controller::Wire;
use crate::error::Outcome;

/// The time between two readings in s, while the motors rest and while they move. Two readings must
/// agree, so a runout is seen after twice this. Less would cost more of the link.
const PERIOD: [f64; 2] = [0.05, 0.1];

/// The most switches that are asked at once. A board on a UART drops the responses that do not fit
/// into its 96 bytes.
const AT_ONCE: usize = 4;

/// A switch as the board knows it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Input {
    pub oid: Oid,
    /// Which of the controller's switches it is. Several may be the same one.
    pub flag: SwitchFlags,
    /// The pin's level while it is active.
    pub level: i64,
}

struct Switch {
    input: Input,
    /// Its last reading, and its state when two last agreed.
    reading: Option<bool>,
    is_active: bool,
    /// Its last query, and the command after which its state was read.
    asked_by: Ticket,
    read_after: Ticket,
}

#[derive(Default)]
pub(super) struct Switches {
    all: Vec<Switch>,
    /// The last query, and its clock.
    asked: (Ticket, u64),
}

impl Switches {
    pub fn configure(&mut self, setup: &mut Setup, pin: &Pin, flag: SwitchFlags) -> Outcome<Input> {
        let arguments = [("pin", setup.pin(pin)?), ("pull_up", pin.pull.into())];
        let oid = setup.object("config_endstop", &arguments)?;
        let input = Input { oid, flag, level: i64::from(!pin.is_inverted) };
        self.all.push(Switch {
            input,
            reading: None,
            is_active: false,
            asked_by: 0,
            read_after: 0,
        });
        Ok(input)
    }

    /// Asks for the readings that are due. While the motors move, the board itself watches the end
    /// switches.
    pub fn ask(&mut self, link: &mut Link<impl Wire>, clock: &Clock, is_moving: bool) -> Outcome {
        let period = clock.ticks(PERIOD[usize::from(is_moving)]);
        if clock.now() < self.asked.1 + period || !link.has_taken(self.asked.0) {
            return Ok(());
        }
        let is_wanted =
            |switch: &&mut Switch| !is_moving || !SwitchFlags::ENDS.contains(switch.input.flag);
        let mut wanted: Vec<_> = self.all.iter_mut().filter(is_wanted).collect();
        wanted.sort_by_key(|switch| switch.asked_by);
        for switch in wanted.into_iter().take(AT_ONCE) {
            switch.asked_by =
                link.send(Timing::Any, "endstop_query_state", [("oid", switch.input.oid)])?;
            self.asked = (switch.asked_by, clock.now());
        }
        Ok(())
    }

    pub fn take(&mut self, response: &Response, after: Ticket) {
        let is_meant = |switch: &&mut Switch| response.integer("oid") == Some(switch.input.oid);
        if let Some(switch) = self.all.iter_mut().find(is_meant) {
            let is_active = response.integer("pin_value") == Some(switch.input.level);
            if switch.reading.replace(is_active).is_none_or(|last| last == is_active) {
                (switch.is_active, switch.read_after) = (is_active, after);
            }
        }
    }

    /// Whether each switch has a state that was read after this command.
    pub fn are_read_after(&self, ticket: Ticket) -> bool {
        self.all.iter().all(|switch| switch.read_after > ticket)
    }

    pub fn active(&self) -> SwitchFlags {
        self.all.iter().filter(|switch| switch.is_active).map(|switch| switch.input.flag).collect()
    }
}
