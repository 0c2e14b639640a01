//! The user's keys, lines and signals, as requests.

use std::io::{self, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, Sender};

use cbml_host::Request;

use super::terminal::{self, Terminal};
use super::widths;

pub const KEYS: &str =
    "Keys: p pause, h hold, r resume, + - speed, u d Z up and down, Ctrl-C cancel";

/// What one key changes: the speed, Z in mm, and the filament forward and back in mm.
const SPEED_STEP: f64 = 0.1;
const Z_STEP: f64 = 0.02;
const FEED: f64 = 5.0;
const UNLOAD: f64 = 20.0;
/// The most filament that one line may ask for, in mm.
const MAX_FEED: f64 = 2000.0;
const MAX_LINE_BYTES: usize = 256;
const CONTROL_C: u8 = 3;
const ESCAPE: u8 = 0x1B;

/// While this lives, signals do not end the process, and a terminal gives each key at once.
pub struct Controls {
    requests: Receiver<Request>,
    /// Whether standard input has nothing more to give.
    closed: Arc<AtomicBool>,
    terminal: Option<Terminal>,
}

impl Controls {
    /// Without `keys` it takes only signals, and leaves standard input alone.
    pub fn new(keys: bool) -> Self {
        let (sender, requests) = mpsc::channel();
        terminal::forward_signals(sender.clone());
        let reads = keys && !terminal::is_in_background();
        let terminal = reads.then(Terminal::take).flatten();
        let closed = Arc::new(AtomicBool::new(!reads));
        if reads {
            let (closed, by_key) = (Arc::clone(&closed), terminal.is_some());
            std::thread::spawn(move || {
                listen(by_key, &sender);
                closed.store(true, Ordering::Relaxed);
            });
        }
        Self { requests, closed, terminal }
    }

    pub fn next(&self) -> Option<Request> {
        self.requests.try_recv().ok()
    }

    pub fn has_keys(&self) -> bool {
        self.terminal.is_some()
    }

    pub fn is_closed(&self) -> bool {
        self.closed.load(Ordering::Relaxed)
    }
}

fn listen(by_key: bool, sender: &Sender<Request>) {
    let (mut buffer, mut pending) = ([0; 256], Vec::new());
    loop {
        let read =
            if by_key { terminal::read_keys(&mut buffer) } else { io::stdin().read(&mut buffer) };
        let count = match read {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
            Ok(0) | Err(_) => return,
            Ok(count) => count,
        };
        let requests =
            if by_key { keys(&buffer[..count]) } else { lines(&mut pending, &buffer[..count]) };
        if requests.into_iter().any(|request| sender.send(request).is_err()) {
            return;
        }
    }
}

fn keys(mut bytes: &[u8]) -> Vec<Request> {
    let mut requests = Vec::new();
    while let [first, rest @ ..] = bytes {
        bytes = rest;
        if *first == ESCAPE
            && let [b'[' | b'O', sequence @ ..] = rest
        {
            // Its last byte is a letter, which must not be taken for a key.
            let end = sequence.iter().position(|byte| (0x40..=0x7E).contains(byte));
            let (sequence, rest) = sequence.split_at(end.map_or(sequence.len(), |end| end + 1));
            requests.extend(
                [(b"A", b'u'), (b"B", b'd')]
                    .iter()
                    .find(|arrow| arrow.0 == sequence)
                    .and_then(|arrow| key(arrow.1)),
            );
            bytes = rest;
        } else {
            requests.extend(key(*first));
        }
    }
    requests
}

fn key(byte: u8) -> Option<Request> {
    Some(match byte.to_ascii_lowercase() {
        b'p' | b' ' => Request::Pause,
        b'h' => Request::Hold,
        b'r' => Request::Resume,
        b'+' | b'=' => Request::Speed(SPEED_STEP),
        b'-' | b'_' => Request::Speed(-SPEED_STEP),
        b'u' => Request::AdjustZ(Z_STEP),
        b'd' => Request::AdjustZ(-Z_STEP),
        b'f' => Request::Feed(FEED),
        b'b' => Request::Feed(-UNLOAD),
        CONTROL_C => Request::Cancel,
        _ => return None,
    })
}

/// From a pipe only a whole command counts, or a key that comes alone: it may carry any text.
fn lines(pending: &mut Vec<u8>, bytes: &[u8]) -> Vec<Request> {
    if let ([], &[only]) = (&pending[..], bytes)
        && let Some(request) = key(only)
    {
        return vec![request];
    }
    let mut requests = Vec::new();
    for &byte in bytes {
        if byte == b'\n' {
            requests.extend(command(&String::from_utf8_lossy(&std::mem::take(pending))));
        } else if pending.len() < MAX_LINE_BYTES {
            pending.push(byte);
        }
    }
    requests
}

fn command(line: &str) -> Option<Request> {
    let number =
        |text: &str, most: f64| text.parse().ok().filter(|value: &f64| value.abs() <= most);
    Some(match line.split_whitespace().collect::<Vec<_>>()[..] {
        ["pause"] => Request::Pause,
        ["hold"] => Request::Hold,
        ["resume"] => Request::Resume,
        ["cancel"] => Request::Cancel,
        ["faster", percent] => Request::Speed(number(percent, 200.0)? / 100.0),
        ["slower", percent] => Request::Speed(-number(percent, 200.0)? / 100.0),
        ["z", mm] => Request::AdjustZ(number(mm, 2.0)?),
        ["width", ref numbers @ ..] => widths::reading(numbers)?,
        ["feed", mm] => Request::Feed(number(mm, MAX_FEED)?),
        [word] if word.len() == 1 => key(word.as_bytes()[0])?,
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_letters_of_an_escape_sequence_are_no_keys() {
        let wanted = [Request::AdjustZ(-Z_STEP), Request::Pause, Request::Cancel];
        assert_eq!(keys(b"\x1b[B\x1b[1;5D\x1b[H\x1bOPp\x03"), wanted);
    }

    #[test]
    fn text_from_a_pipe_is_not_taken_for_keys() {
        let mut pending = Vec::new();
        assert_eq!(lines(&mut pending, b"rm -rf build\nz nan\nfeed 5\nres"), [Request::Feed(5.0)]);
        assert_eq!(lines(&mut pending, b"u"), []);
        assert_eq!(lines(&mut pending, b"me\r\np\n"), [Request::Resume, Request::Pause]);
        assert_eq!(lines(&mut pending, b"h"), [Request::Hold]);
    }
}
