//! Ctrl-C and single keys on Windows.

use std::io::{self, IsTerminal, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::Sender;
use std::time::Duration;

use console::{Key, Term};
use signal_hook::consts::SIGINT;

use super::controls::Input;

/// How often the flag that Ctrl-C raises is looked at.
const POLL_PERIOD: Duration = Duration::from_millis(10);

/// Says that standard input is a console. That gives single keys with no change of its modes.
pub struct Terminal;

impl Terminal {
    /// The crate reads keys only for a program that also writes to the console.
    pub fn take() -> Option<Self> {
        (io::stdin().is_terminal() && io::stderr().is_terminal()).then_some(Self)
    }
}

/// Waits for a key from a [`Terminal`], and gives the bytes that a Unix terminal sends for it.
pub fn read_keys(buffer: &mut [u8]) -> io::Result<usize> {
    let text = match Term::stderr().read_key()? {
        Key::Char(character) => character.to_string(),
        Key::ArrowUp => "\x1b[A".into(),
        Key::ArrowDown => "\x1b[B".into(),
        Key::Enter => "\n".into(),
        Key::Backspace => "\x7f".into(),
        Key::Escape => "\x1b".into(),
        // No bytes would mean the end of the input.
        _ => "\0".into(),
    };
    text.as_bytes().read(buffer)
}

pub fn is_in_background() -> bool {
    false
}

/// Turns Ctrl-C into a line. If it cannot be caught it ends the process, and the controller's
/// watchdog does the rest.
pub fn forward_signals(inputs: Sender<Input>, _: bool) {
    let pressed = Arc::new(AtomicBool::new(false));
    if signal_hook::flag::register(SIGINT, Arc::clone(&pressed)).is_ok() {
        std::thread::spawn(move || {
            while !pressed.swap(false, Ordering::Relaxed)
                || inputs.send(Input::Line("cancel".into())).is_ok()
            {
                std::thread::sleep(POLL_PERIOD);
            }
        });
    }
}
