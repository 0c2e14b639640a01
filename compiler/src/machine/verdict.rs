//! Whether a machine may be driven through a board with Klipper's firmware. `klipper/board/` decides.

use std::sync::Arc;

use cbml_runtime::hardware::board::Board;

use crate::diagnostic::Span;

/// What a configuration says of its board, before any profile has extended it.
#[derive(Clone, Debug, Default)]
pub(super) struct Reading {
    pub board: Board,
    pub refusals: Vec<Refusal>,
    pub notes: Vec<String>,
}

#[derive(Clone, Debug)]
pub(super) struct Refusal {
    pub span: Span,
    /// The cause and the cure.
    pub text: String,
    /// The keys with which a profile that extends the configuration settles the matter, if it can.
    /// They are parted by spaces.
    pub settled_by: Option<String>,
}

/// Whether a machine's board may be driven.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Verdict {
    /// Whether the machine comes from a Klipper configuration.
    pub has_configuration: bool,
    /// It is there if there is no refusal.
    pub board: Option<Arc<Board>>,
    pub refusals: Vec<String>,
    pub notes: Vec<String>,
}

impl Default for Verdict {
    /// That of a machine with no Klipper configuration.
    fn default() -> Self {
        let refusal = "this machine names no pins, so it cannot drive a board with Klipper's firmware; give the printer's `printer.cfg` with `-m`";
        Self {
            has_configuration: false,
            board: None,
            refusals: vec![refusal.to_owned()],
            notes: Vec::new(),
        }
    }
}
