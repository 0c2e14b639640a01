//! The way to a controller of either kind.

use std::io;
use std::time::Duration;

use cbml_runtime::hardware::board::Restart;

use crate::error::{Error, Outcome};

/// The most of one wait for bytes that counts as the controller's silence.
const LONGEST_WAIT: Duration = Duration::from_millis(100);
/// The controller is given up after this long without a reply.
const TIMEOUT: Duration = Duration::from_secs(5);

/// A way to a controller, which may lose, damage, repeat and delay bytes.
pub trait Wire {
    /// Sends bytes. Those that find no room soon are dropped.
    fn send(&mut self, bytes: &[u8]) -> io::Result<()>;

    /// Appends what has come, waiting up to `wait` for the first of it.
    fn receive(&mut self, bytes: &mut Vec<u8>, wait: Duration) -> io::Result<()>;

    /// The time since some fixed moment.
    fn now(&self) -> Duration;

    /// Resets the board by the port's control lines. Returns whether it can be done in this way.
    fn pulse_reset(&mut self, _how: Restart) -> io::Result<bool> {
        Ok(false)
    }

    /// Finds the board again after a reset, which may have taken its port away for a moment.
    fn reopen(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// How long a controller has been listened to in vain.
#[derive(Default)]
pub(super) struct Silence(Duration);

impl Silence {
    /// Counts one wait for bytes.
    pub fn count(&mut self, waited: Duration, has_answered: bool) -> Outcome {
        // Time in which this process stood still is not the controller's silence.
        let listened = waited.min(LONGEST_WAIT);
        self.0 = if has_answered { Duration::ZERO } else { self.0 + listened };
        if self.0 > TIMEOUT { Err(Error::Silent) } else { Ok(()) }
    }
}

pub(super) fn lost(error: io::Error) -> Error {
    Error::Lost(error.to_string())
}
