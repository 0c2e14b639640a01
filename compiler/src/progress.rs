//! How long work tells its caller how far it has come.

/// A part of the compilation that takes long enough to show.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    /// Reading G-code.
    Read,
    /// Fitting cubics to imported moves.
    Fit,
    /// Planning speeds.
    Plan,
}

/// Is told the stage and the share of it that is done, from 0 to 1. Any thread may call it.
pub type Progress<'a> = &'a (dyn Fn(Stage, f64) + Sync);

/// For callers that show no progress.
pub const SILENT: Progress<'static> = &|_, _| {};
