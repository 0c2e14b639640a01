//! The operator's keys, lines and signals, each as a line of [`super::lines`].

use std::io::{self, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, SyncSender};

use super::lines;
use super::terminal::{self, Terminal};

pub const KEYS: &str =
    "Keys: p pause, h hold, r resume, + - speed, u d Z up and down, : type a line, Ctrl-C cancel";

/// A longer line is no request, whatever it begins with.
const MAX_LINE_BYTES: usize = 1024;
/// The most lines that are read ahead, and that are passed on between two steps of the printer.
const BATCH: usize = 256;
const CONTROL_C: u8 = 3;
const ESCAPE: u8 = 0x1B;
const BACKSPACES: [u8; 2] = [0x08, 0x7F];

#[derive(Debug, PartialEq)]
pub enum Input {
    Line(String),
    /// What has been typed so far after `:`; `None` once that has ended.
    Typing(Option<String>),
}

/// While this lives, signals do not end the process, and a terminal gives each key at once.
pub struct Controls {
    /// Signals have a channel of their own, so that no flood of lines can hold them up.
    signals: Receiver<Input>,
    inputs: Receiver<Input>,
    sender: SyncSender<Input>,
    /// Whether standard input has nothing more to give.
    closed: Arc<AtomicBool>,
    terminal: Option<Terminal>,
}

impl Controls {
    /// Takes signals, and leaves standard input alone. A hang-up cancels, unless this `outlasts` it.
    pub fn new(outlasts: bool) -> Self {
        let ((signaller, signals), (sender, inputs)) = (mpsc::channel(), mpsc::sync_channel(BATCH));
        terminal::forward_signals(signaller, outlasts);
        Self { signals, inputs, sender, closed: Arc::new(AtomicBool::new(true)), terminal: None }
    }

    /// Takes standard input too.
    pub fn listen(&mut self) {
        if terminal::is_in_background() {
            return;
        }
        self.terminal = Terminal::take();
        self.closed.store(false, Ordering::Relaxed);
        let (closed, by_key, sender) =
            (Arc::clone(&self.closed), self.has_keys(), self.sender.clone());
        std::thread::spawn(move || {
            read(by_key, &sender);
            closed.store(true, Ordering::Relaxed);
        });
    }

    /// What has come, up to a batch of it.
    pub fn take(&self) -> impl Iterator<Item = Input> {
        self.inputs.try_iter().take(BATCH).chain(self.signals.try_iter())
    }

    /// Whether a signal has asked for a cancel. All other input is dropped.
    pub fn is_cancelled(&self) -> bool {
        self.take().any(|input| input == Input::Line("cancel".into()))
    }

    pub fn has_keys(&self) -> bool {
        self.terminal.is_some()
    }

    pub fn is_closed(&self) -> bool {
        self.closed.load(Ordering::Relaxed)
    }
}

fn read(by_key: bool, sender: &SyncSender<Input>) {
    let (mut buffer, mut pending, mut typed) = ([0; 256], Vec::new(), None);
    loop {
        let read =
            if by_key { terminal::read_keys(&mut buffer) } else { io::stdin().read(&mut buffer) };
        let bytes = match read {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
            Ok(0) | Err(_) => return,
            Ok(count) => &buffer[..count],
        };
        let inputs = if by_key { keys(&mut typed, bytes) } else { piped(&mut pending, bytes) };
        if inputs.into_iter().any(|input| sender.send(input).is_err()) {
            return;
        }
    }
}

fn key(byte: u8) -> Option<Input> {
    lines::of_key(byte).map(|line| Input::Line(line.into()))
}

/// `typed` is the line that `:` has begun.
fn keys(typed: &mut Option<Vec<u8>>, mut bytes: &[u8]) -> Vec<Input> {
    let mut inputs = Vec::new();
    while let [first, rest @ ..] = bytes {
        bytes = rest;
        if *first == ESCAPE
            && let [b'[' | b'O', sequence @ ..] = rest
        {
            // Its last byte is a letter, which must not be taken for a key.
            let end = sequence.iter().position(|byte| (0x40..=0x7E).contains(byte));
            let (sequence, rest) = sequence.split_at(end.map_or(sequence.len(), |end| end + 1));
            let arrow = [(b"A", b'u'), (b"B", b'd')].into_iter().find(|arrow| arrow.0 == sequence);
            inputs.extend(arrow.filter(|_| typed.is_none()).and_then(|arrow| key(arrow.1)));
            bytes = rest;
            continue;
        }
        match (typed.as_mut(), *first) {
            (None, b':') => *typed = Some(Vec::new()),
            (None, byte) => {
                inputs.extend(key(byte));
                continue;
            }
            (Some(_), b'\n' | b'\r') => {
                inputs.extend(typed.take().and_then(line));
                // What comes with it has been pasted, and is more lines and not keys.
                *typed = (!bytes.is_empty()).then(Vec::new);
            }
            (Some(text), b':') if text.is_empty() => {}
            (Some(_), byte @ (ESCAPE | CONTROL_C)) => {
                *typed = None;
                inputs.extend(key(byte));
            }
            (Some(text), byte) if BACKSPACES.contains(&byte) => {
                // The later bytes of a character begin with the bits 10.
                while text.pop().is_some_and(|byte| byte >> 6 == 2) {}
            }
            (Some(text), byte) => push(text, byte),
        }
        inputs.push(Input::Typing(typed.as_deref().map(|it| String::from_utf8_lossy(it).into())));
    }
    inputs
}

/// From a pipe only a whole line counts, or a key that comes alone: it may carry any text.
fn piped(pending: &mut Vec<u8>, bytes: &[u8]) -> Vec<Input> {
    if let ([], &[only]) = (&pending[..], bytes)
        && let Some(input) = key(only)
    {
        return vec![input];
    }
    let mut inputs = Vec::new();
    for &byte in bytes {
        match byte {
            b'\n' => inputs.extend(line(std::mem::take(pending))),
            _ => push(pending, byte),
        }
    }
    inputs
}

fn push(line: &mut Vec<u8>, byte: u8) {
    if line.len() <= MAX_LINE_BYTES {
        line.push(byte);
    }
}

/// `None` if it is blank.
fn line(bytes: Vec<u8>) -> Option<Input> {
    // A line that was cut must not pass for a shorter one.
    let cut = if bytes.len() > MAX_LINE_BYTES { " ..." } else { "" };
    let text = format!("{}{cut}", String::from_utf8_lossy(&bytes).trim());
    (!text.is_empty()).then_some(Input::Line(text))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lines_of(inputs: Vec<Input>) -> Vec<String> {
        let line = |input| if let Input::Line(line) = input { Some(line) } else { None };
        inputs.into_iter().filter_map(line).collect()
    }

    #[test]
    fn the_letters_of_an_escape_sequence_are_no_keys() {
        let inputs = keys(&mut None, b"\x1b[B\x1b[1;5D\x1b[H\x1bOPp\x03");
        assert_eq!(lines_of(inputs), ["z -0.02", "pause", "cancel"]);
    }

    #[test]
    fn the_letters_of_a_typed_line_are_no_keys() {
        let mut typed = None;
        let mut lines = |text: &str| lines_of(keys(&mut typed, text.as_bytes()));
        assert_eq!(lines(":hotend 2é\x7f15\x1b[A\r"), ["hotend 215"]);
        assert_eq!(lines("p:hold\x1b:bed\x03"), ["pause", "cancel"]);
        assert_eq!(lines(":fan 20\nbed 55\r\n:flow 90\n"), ["fan 20", "bed 55", "flow 90"]);
        assert_eq!(lines("r"), ["resume"]);
    }

    #[test]
    fn text_from_a_pipe_is_not_taken_for_keys() {
        let mut pending = Vec::new();
        let mut lines = |bytes| lines_of(piped(&mut pending, bytes));
        assert_eq!(lines(b"rm -rf build\n\nfeed 5\nres"), ["rm -rf build", "feed 5"]);
        assert_eq!(lines(b"u"), [""; 0]);
        assert_eq!(lines(b"me\r\np\n"), ["resume", "p"]);
        assert_eq!(lines(b"h"), ["hold"]);
    }
}
