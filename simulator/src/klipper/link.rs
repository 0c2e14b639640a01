//! The board's end of the link: the line's speed, the buffers, and the rules for frames.
//!
//! The board takes frames only in sequence, and answers each sound one with an empty frame that
//! names the number which it expects next. After damage it skips to the next closing byte, and
//! sends one such empty frame, however much more damage comes before the next sound frame.

use std::collections::VecDeque;

use cbml_runtime::klipper::frame::{self, MAX_PAYLOAD, OVERHEAD, Parsed, SEQUENCES, SYNC};

use super::options::Uart;

/// The bytes that a UART's firmware can hold unsent. A message that does not fit is dropped.
const SEND_BUFFER: usize = 96;
/// A baud rate is ten times the bytes in a second, so this many times those in a ms.
const BAUD_PER_BYTE: u32 = 10_000;

/// What has crossed the link, in bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Traffic {
    /// From the host.
    pub received: u64,
    /// Those of them that were past the receive window.
    pub overrun: u64,
    /// To the host.
    pub sent: u64,
    /// For the host, but dropped for lack of room.
    pub dropped: u64,
    /// Not bytes, but the `queue_step` commands among those from the host.
    pub step_commands: u64,
}

#[derive(Clone, Default)]
pub struct Link {
    uart: Option<Uart>,
    /// What the line can carry in this ms, in bytes times [`BAUD_PER_BYTE`].
    capacity: u32,
    unread: Vec<u8>,
    unsent: VecDeque<u8>,
    expected: u8,
    is_skipping: bool,
    has_told_of_damage: bool,
    pub traffic: Traffic,
}

impl Link {
    pub fn new(uart: Option<Uart>) -> Self {
        Self { uart, ..Self::default() }
    }

    pub fn reset(&mut self) {
        *self = Self { traffic: self.traffic, ..Self::new(self.uart) };
    }

    /// Takes the bytes that the line brings in a ms.
    pub fn receive(&mut self, line: &mut VecDeque<u8>) {
        let baud = self.uart.map_or(0, |uart| uart.baud);
        self.capacity = (self.capacity % BAUD_PER_BYTE).saturating_add(baud);
        let count = self.carried(line.len());
        let kept = self.uart.map_or(count, |uart| count.min(uart.window - self.unread.len()));
        self.unread.extend(line.drain(..count).take(kept));
        self.traffic.received += count as u64;
        self.traffic.overrun += (count - kept) as u64;
    }

    /// Gives the bytes that the line takes in the same ms.
    pub fn transmit(&mut self, line: &mut Vec<u8>) {
        let count = self.carried(self.unsent.len());
        line.extend(self.unsent.drain(..count));
        self.traffic.sent += count as u64;
    }

    /// The payload of the next frame that is in sequence. The caller acknowledges it.
    pub fn next_payload(&mut self) -> Option<Vec<u8>> {
        while !self.unread.is_empty() {
            let parsed =
                if self.is_skipping { Parsed::Invalid } else { frame::parse(&self.unread) };
            match parsed {
                Parsed::Incomplete => break,
                Parsed::Invalid if !self.is_skipping && self.unread[0] == SYNC => {
                    self.unread.remove(0);
                }
                Parsed::Invalid => self.skip_damage(),
                Parsed::Frame { sequence, payload } => {
                    let payload = payload.to_vec();
                    self.unread.drain(..payload.len() + OVERHEAD);
                    self.has_told_of_damage = false;
                    if sequence == self.expected {
                        self.expected = (sequence + 1) % SEQUENCES;
                        return Some(payload);
                    }
                    self.acknowledge();
                }
            }
        }
        None
    }

    /// Tells the host which frame is expected next.
    pub fn acknowledge(&mut self) {
        self.send(&[]);
    }

    /// Sends a message in a frame of its own, if there is room.
    pub fn send(&mut self, message: &[u8]) {
        let length = message.len() + OVERHEAD;
        let is_full = self.uart.is_some() && self.unsent.len() + length > SEND_BUFFER;
        if is_full || message.len() > MAX_PAYLOAD {
            self.traffic.dropped += length as u64;
            return;
        }
        let mut bytes = Vec::with_capacity(length);
        frame::encode(self.expected, message, &mut bytes);
        self.unsent.extend(bytes);
    }

    fn carried(&self, waiting: usize) -> usize {
        self.uart.map_or(waiting, |_| waiting.min((self.capacity / BAUD_PER_BYTE) as usize))
    }

    fn skip_damage(&mut self) {
        let end = self.unread.iter().position(|&byte| byte == SYNC);
        self.unread.drain(..end.map_or(self.unread.len(), |end| end + 1));
        self.is_skipping = end.is_none();
        if !std::mem::replace(&mut self.has_told_of_damage, true) {
            self.acknowledge();
        }
    }
}
