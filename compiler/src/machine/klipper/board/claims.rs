//! Which pins have been given out, and for what.

use std::collections::BTreeMap;

use cbml_runtime::hardware::board::Pin;

/// What a pin is wanted for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    /// An output that has the pin to itself.
    Output,
    /// An output that stays off. It may be on another board, which is left alone.
    Unused,
    /// Motors may share it.
    Enable,
    /// The enable pin of a motor that stays off. It is left to any motor that has it already.
    UnusedEnable,
    /// The switch of this axis, which its motors may share.
    Endstop(usize),
    /// Any other switch.
    Switch,
    /// A pin that takes no prefix: an analog input, or a chip select.
    Plain,
    /// This wire of a bus, which chips may share.
    Bus(&'static str),
}

#[derive(Default)]
pub(super) struct Pins {
    pub aliases: BTreeMap<String, String>,
    /// The first use of each pin.
    pub claimed: BTreeMap<String, (Pin, Role)>,
}
