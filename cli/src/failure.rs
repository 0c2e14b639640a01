//! How a command ends.

use std::io::{self, Write};
use std::process::ExitCode;

pub type Outcome<T = ()> = Result<T, Failure>;

pub const STATUSES: &str =
    "0 done, 1 bad input, 2 bad usage, 3 device or link fault, 130 print cancelled.";

/// A message is the cause and the cure, with no full stop.
#[derive(Debug)]
pub enum Failure {
    /// Bad input, which diagnostics have already described.
    Reported,
    /// Bad input, or a file that cannot be written.
    Input(String),
    /// Flags that do not go together.
    Usage(String),
    /// A fault of the device or the link.
    Device(String),
    /// The user cancelled a job.
    Interrupted,
    /// Whoever reads the output has had enough, as `head` does. That is no error.
    OutputClosed,
}

impl From<cbml_host::guards::Unfit> for Failure {
    fn from(unfit: cbml_host::guards::Unfit) -> Self {
        Self::Input(unfit.to_string())
    }
}

/// Shows a failure, and gives the exit status.
pub fn finish(outcome: Outcome) -> ExitCode {
    let (status, message) = match outcome {
        Ok(()) | Err(Failure::OutputClosed) => (0, None),
        Err(Failure::Reported) => (1, None),
        Err(Failure::Input(message)) => (1, Some(message)),
        Err(Failure::Usage(message)) => (2, Some(message)),
        Err(Failure::Interrupted) => (130, None),
        Err(Failure::Device(message)) => (3, Some(message)),
    };
    if let Some(message) = message {
        say(&format!("error: {message}"));
    }
    if status != 0 {
        crate::slicer::linger();
    }
    ExitCode::from(status)
}

/// Writes lines to standard error. Names from users may be in them, so nothing that a terminal
/// would obey gets through.
pub fn say(text: &str) {
    let text = text.replace(|c: char| c.is_control() && c != '\n', "\u{fffd}");
    // With standard error closed there is nobody to tell.
    let _ = writeln!(io::stderr(), "{text}");
}
