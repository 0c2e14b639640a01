//! Signals and single keys on Unix.

use std::io::{self, IsTerminal, Read};
use std::sync::mpsc::Sender;

use rustix::termios::{self, InputModes, LocalModes, OptionalActions, SpecialCodeIndex, Termios};
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGUSR1, SIGUSR2};
use signal_hook::iterator::Signals;

use super::controls::Input;

/// While this lives, the terminal on standard input gives each key at once.
pub struct Terminal {
    old_modes: Termios,
}

impl Terminal {
    /// Ctrl-Z and Ctrl-S are turned off, since either would hold the host up.
    pub fn take() -> Option<Self> {
        let old_modes =
            io::stdin().is_terminal().then(|| termios::tcgetattr(io::stdin()).ok())??;
        let mut modes = old_modes.clone();
        modes.local_modes -= LocalModes::ICANON | LocalModes::ECHO | LocalModes::ISIG;
        modes.input_modes -= InputModes::IXON;
        modes.special_codes[SpecialCodeIndex::VMIN] = 1;
        modes.special_codes[SpecialCodeIndex::VTIME] = 0;
        termios::tcsetattr(io::stdin(), OptionalActions::Now, &modes).ok()?;
        Some(Self { old_modes })
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        termios::tcsetattr(io::stdin(), OptionalActions::Now, &self.old_modes).ok();
    }
}

/// Waits for keys from a [`Terminal`], and gives their bytes.
pub fn read_keys(buffer: &mut [u8]) -> io::Result<usize> {
    io::stdin().read(buffer)
}

/// A job in the background is stopped if it touches its terminal.
pub fn is_in_background() -> bool {
    termios::tcgetpgrp(io::stdin()).is_ok_and(|group| group != rustix::process::getpgrp())
}

/// Turns signals into lines. If they cannot be caught they end the process, and the controller's
/// watchdog does the rest.
pub fn forward_signals(inputs: Sender<Input>, outlasts_hang_up: bool) {
    let Ok(mut signals) = Signals::new([SIGHUP, SIGINT, SIGTERM, SIGUSR1, SIGUSR2]) else { return };
    std::thread::spawn(move || {
        let lines = signals.forever().filter_map(|signal| match signal {
            SIGUSR1 => Some("pause"),
            SIGUSR2 => Some("resume"),
            SIGHUP if outlasts_hang_up => None,
            _ => Some("cancel"),
        });
        lines.map(|line| Input::Line(line.into())).try_for_each(|line| inputs.send(line))
    });
}
