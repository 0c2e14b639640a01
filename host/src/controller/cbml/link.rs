//! Delivers messages exactly once and in order, and keeps the status fresh.
//!
//! Messages go in bursts, each with a read of the status behind it. The reply tells how many were
//! taken, so a loss is known after one round trip and with no timer. Bursts are kept short enough
//! that little waits in buffers, since a hold has to go behind whatever does.

use std::collections::VecDeque;
use std::time::Duration;

use cbml_runtime::protocol::frame::{Decoder, encode};
use cbml_runtime::protocol::{kind, register};
use cbml_runtime::record::Record;

use crate::controller::status::{self, Registers};
use crate::controller::wire::{Silence, Wire, lost};
use crate::error::{Error, Outcome};

/// The bursts that may be on their way at once, and the most messages in one. More would fill a
/// slow round trip better, and a hold would wait behind them.
const BURSTS: usize = 2;
const MAX_BURST: usize = 64;
/// Bursts shrink when a round trip takes this much longer than the quickest. It is about the
/// longest that a hold waits in buffers. Less would take a busy computer for a full link.
const QUEUEING: Duration = Duration::from_millis(60);
/// The time between two reads of the status, when there is nothing to send.
const POLL_PERIOD: Duration = Duration::from_millis(20);
/// The least and the most time before a read that got no reply is followed by another.
const RETRY: [Duration; 2] = [Duration::from_millis(25), Duration::from_millis(250)];
/// The longest wait for bytes, so that the user's keys are seen.
const LISTEN_SLICE: Duration = Duration::from_millis(10);
/// The most registers in one reply, and room for it.
const MAX_READ: u8 = 32;
const REPLY_BYTES: usize = 8 + 4 * MAX_READ as usize;

enum Message {
    Write(u8, u32),
    Record(Record),
}

struct Poll {
    tag: u16,
    at: Duration,
    /// The sequence number after the last message that went before it.
    upto: u16,
    /// Whether messages have been sent again since, so that its reply says nothing of them.
    stale: bool,
    ends_burst: bool,
}

pub(super) struct Link<W> {
    pub wire: W,
    pub status: Registers,
    /// The registers of the status that are read.
    pub watched: u8,
    /// A kind of frame that goes before each read, outside the sequence.
    urgent: Option<u8>,
    pub poll_period: Duration,
    /// The last bytes that came, good or not.
    pub received: Vec<u8>,
    decoder: Decoder<REPLY_BYTES>,
    /// The messages not known to be taken, the number of the first, and how many have been sent.
    queue: VecDeque<Message>,
    first: u16,
    sent: usize,
    /// Whether the status was read after every message had been taken.
    current: bool,
    polls: VecDeque<Poll>,
    tag: u16,
    burst: usize,
    last_poll: Duration,
    quickest: Duration,
    retry: Duration,
    silence: Silence,
}

impl<W: Wire> Link<W> {
    /// `tag` should differ from host to host, as replies to an earlier one may be on their way.
    pub fn new(wire: W, tag: u16) -> Self {
        Self {
            wire,
            status: Registers::default(),
            watched: status::BASE_COUNT,
            urgent: None,
            poll_period: POLL_PERIOD,
            received: Vec::new(),
            decoder: Decoder::default(),
            queue: VecDeque::new(),
            first: 0,
            sent: 0,
            current: false,
            polls: VecDeque::new(),
            tag,
            burst: 2,
            last_poll: Duration::ZERO,
            quickest: Duration::MAX,
            retry: RETRY[1],
            silence: Silence::default(),
        }
    }

    /// Takes up the sequence where the controller has it.
    pub fn join(&mut self) -> Outcome {
        self.status = Registers::new(&self.read(status::FIRST, self.watched)?);
        self.first = self.status.get(register::NEXT) as u16;
        Ok(())
    }

    pub fn write(&mut self, address: u8, value: u32) {
        self.queue.push_back(Message::Write(address, value));
        self.current = false;
    }

    pub fn push(&mut self, record: Record) {
        self.queue.push_back(Message::Record(record));
        self.current = false;
    }

    /// Whether more messages would be sent soon.
    pub fn has_room(&self) -> bool {
        self.queue.len() < (BURSTS + 1) * self.burst
    }

    /// Whether the controller is known to have taken every record.
    pub fn has_delivered(&self) -> bool {
        !self.queue.iter().any(|message| matches!(message, Message::Record(_)))
    }

    /// Whether the status shows the effect of every message.
    pub fn is_current(&self) -> bool {
        self.current
    }

    /// Sends a hold, an abort or a stop now, and again with each read until `None` is given.
    pub fn set_urgent(&mut self, kind: Option<u8>) -> Outcome {
        let is_new = std::mem::replace(&mut self.urgent, kind) != kind;
        if is_new && kind.is_some() { self.poll(Vec::new()) } else { Ok(()) }
    }

    /// Sends what is due, and waits a moment for replies. Returns whether the status is new.
    pub fn pump(&mut self) -> Outcome<bool> {
        while self.sent < self.queue.len() && self.bursts() < BURSTS && self.urgent.is_none() {
            let (mut bytes, end) = (Vec::new(), self.queue.len().min(self.sent + self.burst));
            for index in self.sent..end {
                let number = self.first.wrapping_add(index as u16);
                match self.queue[index] {
                    Message::Write(address, value) => {
                        let [a, b, c, d] = value.to_be_bytes();
                        encode(kind::WRITE, number, &[address, a, b, c, d], &mut bytes);
                    }
                    Message::Record(record) => {
                        encode(kind::RECORD, number, &record.pack(), &mut bytes)
                    }
                }
            }
            self.sent = end;
            self.poll(bytes)?;
        }
        let period = if self.polls.is_empty() { self.poll_period } else { self.retry };
        let wait = (self.last_poll + period).saturating_sub(self.wire.now());
        if wait.is_zero() {
            if !self.polls.is_empty() {
                self.retry = (self.retry * 5 / 4).min(RETRY[1]);
            }
            self.poll(Vec::new())?;
        }
        let mut fresh = false;
        for (tag, values) in self.listen(if wait.is_zero() { LISTEN_SLICE } else { wait })? {
            fresh |= self.take(tag, &values)?;
        }
        Ok(fresh)
    }

    /// Reads registers. Nothing else is sent meanwhile.
    pub fn read(&mut self, first: u8, count: u8) -> Outcome<Vec<u32>> {
        let mut values = Vec::new();
        for done in (0..count).step_by(MAX_READ.into()) {
            let (part, tag) = (MAX_READ.min(count - done), self.new_tag());
            values.extend(loop {
                if let Some(part) = self.try_read(tag, first + done, part, RETRY[1])? {
                    break part;
                }
            });
        }
        Ok(values)
    }

    /// Asks once. A late reply to an earlier try with this tag is as good.
    pub fn try_read(
        &mut self,
        tag: u16,
        first: u8,
        count: u8,
        wait: Duration,
    ) -> Outcome<Option<Vec<u32>>> {
        let mut bytes = Vec::new();
        encode(kind::READ, tag, &[first, count], &mut bytes);
        self.wire.send(&bytes).map_err(lost)?;
        let end = self.wire.now() + wait;
        while self.wire.now() < end {
            for (answered, values) in self.listen(LISTEN_SLICE)? {
                if answered == tag && values.len() == usize::from(count) {
                    return Ok(Some(values));
                }
            }
        }
        Ok(None)
    }

    pub fn new_tag(&mut self) -> u16 {
        self.tag = self.tag.wrapping_add(1);
        self.tag
    }

    /// Sends `bytes`, and a read of the status behind them.
    pub fn poll(&mut self, mut bytes: Vec<u8>) -> Outcome {
        let ends_burst = !bytes.is_empty();
        // Twice, so that one damaged byte does not cost a round trip.
        for &kind in [self.urgent; 2].iter().flatten() {
            encode(kind, 0, &[], &mut bytes);
        }
        let (tag, at) = (self.new_tag(), self.wire.now());
        encode(kind::READ, tag, &[status::FIRST, self.watched], &mut bytes);
        let upto = self.first.wrapping_add(self.sent as u16);
        self.polls.push_back(Poll { tag, at, upto, stale: false, ends_burst });
        self.last_poll = at;
        self.wire.send(&bytes).map_err(lost)
    }

    fn bursts(&self) -> usize {
        self.polls.iter().filter(|poll| poll.ends_burst).count()
    }

    /// The tag and the values of each reply that comes.
    fn listen(&mut self, wait: Duration) -> Outcome<Vec<(u16, Vec<u32>)>> {
        let before = self.wire.now();
        let (mut bytes, mut replies) = (Vec::new(), Vec::new());
        self.wire.receive(&mut bytes, wait.min(LISTEN_SLICE)).map_err(lost)?;
        for &byte in &bytes {
            if let Some(frame) = self.decoder.push(byte).filter(|frame| frame.kind == kind::REPLY) {
                let words = frame.payload.unwrap_or(&[]).as_chunks().0;
                replies.push((
                    frame.number,
                    words.iter().map(|&word| u32::from_be_bytes(word)).collect(),
                ));
            }
        }
        self.received.extend(bytes);
        self.received.drain(..self.received.len().saturating_sub(4096));
        self.silence.count(self.wire.now() - before, !replies.is_empty()).map(|()| replies)
    }

    fn take(&mut self, tag: u16, values: &[u32]) -> Outcome<bool> {
        let place = self.polls.iter().position(|poll| poll.tag == tag);
        let Some(place) = place.filter(|_| values.len() == usize::from(self.watched)) else {
            return Ok(false);
        };
        let Some(poll) = self.polls.drain(..=place).next_back() else { return Ok(false) };
        self.status = Registers::new(values);
        let next = self.status.get(register::NEXT) as u16;
        let taken = usize::from(next.wrapping_sub(self.first));
        if taken > self.queue.len() {
            return Err(Error::Reset);
        }
        self.queue.drain(..taken);
        (self.first, self.sent) = (next, self.sent.saturating_sub(taken));
        self.current = self.queue.is_empty() && !poll.stale && poll.upto == next;

        let trip = self.wire.now() - poll.at;
        self.quickest = self.quickest.min(trip);
        self.retry = (2 * trip).clamp(RETRY[0], RETRY[1]);
        let is_lost = !poll.stale && poll.upto.wrapping_sub(next).cast_signed() > 0;
        if is_lost {
            self.sent = 0;
            self.polls.iter_mut().for_each(|poll| poll.stale = true);
        }
        if is_lost || trip > self.quickest + QUEUEING {
            self.burst = (self.burst * 2 / 3).max(1);
        } else if taken >= self.burst {
            self.burst = (self.burst + 1).min(MAX_BURST);
        }
        Ok(true)
    }
}
