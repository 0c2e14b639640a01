//! Delivers commands to the board exactly once and in order, and hands on its responses.
//!
//! Each frame from the board carries the sequence number that it expects next, which acknowledges
//! all before that. An empty frame that repeats the number refuses a damaged one. On that, or after
//! a time-out, all unacknowledged frames are sent again. The board never repeats a response, so a
//! query that gets none is asked again.

use std::collections::VecDeque;
use std::time::Duration;

use cbml_runtime::klipper::frame::{
    self, MAX_FRAME, MAX_PAYLOAD, OVERHEAD, Parsed, SEQUENCES, SYNC,
};
use cbml_runtime::klipper::message::Value;

use super::dictionary::{Dictionary, Response};
use super::shutdown;
use crate::controller::wire::{Silence, Wire, lost};
use crate::error::{Error, Outcome};

/// The most frames on their way. It must stay under the count of sequence numbers.
const MAX_FRAMES: usize = 12;
/// The most bytes on their way, unless the board has room for fewer. More would keep a heater's
/// command waiting on a slow link.
const MAX_BYTES: usize = 192;
/// The least and the most time before frames are sent again. Less would repeat frames that are only
/// slow, and more would use up the time for which steps are queued.
const RETRY: [Duration; 2] = [Duration::from_millis(25), Duration::from_millis(400)];
/// The longest wait for bytes. Less would wake the host more often, and more would make a lost frame
/// and the next portion of steps later.
const LISTEN: Duration = Duration::from_millis(20);
/// A query that the board has taken is asked again after this long without a response.
pub(super) const ASK_AGAIN: Duration = Duration::from_millis(50);

/// Commands are numbered from 1 as they are queued.
pub(super) type Ticket = u64;

/// Whether a command can come too late.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Timing {
    Any,
    /// It sets an output at this clock, and would shut the board down if it came after that.
    Output(u64),
    /// It is part of a motion, and means nothing without the commands before it.
    Motion,
}

/// A response, and the last command that the board had taken when it sent that.
pub(super) type Reply = (Response, Ticket);

struct Command {
    bytes: Vec<u8>,
    timing: Timing,
    ticket: Ticket,
}

struct Frame {
    commands: Vec<Command>,
    last: Ticket,
    /// When it was first sent. A repeat makes its round trip seem longer, which errs towards patience.
    sent_at: Duration,
}

pub(super) struct Link<W> {
    pub wire: W,
    pub dictionary: Dictionary,
    /// The reason for which the board has shut down, and its clock then if that was heard.
    pub shutdown: Option<(String, Option<u32>)>,
    waiting: VecDeque<Command>,
    waiting_bytes: usize,
    /// The frames that are not acknowledged, and the sequence number of the first.
    flight: VecDeque<Frame>,
    first: u8,
    /// The most bytes that the board can buffer.
    window: usize,
    /// The time that a byte takes on a UART. On USB it is 0.
    byte_time: Duration,
    queued: Ticket,
    delivered: Ticket,
    incoming: Vec<u8>,
    /// Whether an empty frame has come with `first`, so that another one is a refusal.
    has_empty_ack: bool,
    is_refused: bool,
    /// How often the frames have been repeated, and when they last were or made progress.
    repeats: u32,
    timer: Duration,
    round_trip: Duration,
    silence: Silence,
}

impl<W: Wire> Link<W> {
    pub fn new(wire: W) -> Self {
        Self {
            wire,
            dictionary: Dictionary::default(),
            shutdown: None,
            waiting: VecDeque::new(),
            waiting_bytes: 0,
            flight: VecDeque::new(),
            first: 0,
            window: MAX_FRAME,
            byte_time: Duration::ZERO,
            queued: 0,
            delivered: 0,
            incoming: Vec::new(),
            has_empty_ack: false,
            is_refused: false,
            repeats: 0,
            timer: Duration::ZERO,
            round_trip: Duration::ZERO,
            silence: Silence::default(),
        }
    }

    /// Drops all that is on its way, and takes up the sequence where the board has it.
    pub fn join(&mut self) -> Outcome {
        (self.waiting_bytes, self.delivered, self.shutdown) = (0, self.queued, None);
        self.waiting.clear();
        self.flight.clear();
        // The sync bytes end any frame that the board has half of. An empty frame asks nothing.
        let mut greeting = vec![SYNC; MAX_FRAME];
        frame::encode(0, &[], &mut greeting);
        let (mut answered_at, mut asked_at) = (None, None::<Duration>);
        // What an earlier host left unread comes first, so only the last frame counts.
        while answered_at.is_none_or(|at| self.wire.now() < at + ASK_AGAIN) {
            let before = self.wire.now();
            if answered_at.is_none() && asked_at.is_none_or(|at| before >= at + RETRY[1]) {
                self.wire.send(&greeting).map_err(lost)?;
                asked_at = Some(before);
            }
            let mut is_answer = false;
            for (sequence, payload) in self.receive(LISTEN)? {
                (self.first, is_answer) = (sequence, is_answer || payload.is_empty());
            }
            answered_at = answered_at.or(is_answer.then(|| self.wire.now()));
            self.silence.count(self.wire.now() - before, is_answer)?;
        }
        self.has_empty_ack = true;
        Ok(())
    }

    pub fn use_dictionary(&mut self, dictionary: Dictionary) {
        let window = dictionary.number("RECEIVE_WINDOW").map_or(MAX_BYTES, |bytes| bytes as usize);
        let baud = dictionary.number("SERIAL_BAUD").filter(|&baud| baud >= 300.0);
        self.byte_time = Duration::from_secs_f64(baud.map_or(0.0, |baud| 10.0 / baud));
        (self.window, self.dictionary) = (window.clamp(MAX_FRAME, MAX_BYTES), dictionary);
    }

    /// Queues a command whose arguments are integers.
    pub fn send<const N: usize>(
        &mut self,
        timing: Timing,
        name: &str,
        arguments: [(&str, i64); N],
    ) -> Outcome<Ticket> {
        let arguments = arguments.map(|(name, value)| (name, Value::Integer(value)));
        Ok(self.send_bytes(timing, self.dictionary.encode(name, &arguments)?))
    }

    /// Queues a command that the dictionary has encoded.
    pub fn send_bytes(&mut self, timing: Timing, bytes: Vec<u8>) -> Ticket {
        (self.queued, self.waiting_bytes) = (self.queued + 1, self.waiting_bytes + bytes.len());
        self.waiting.push_back(Command { bytes, timing, ticket: self.queued });
        self.queued
    }

    /// Asks until the board answers with the response of this name, for which `accept` gives a
    /// value. Other responses are dropped meanwhile.
    pub fn query<const N: usize, T>(
        &mut self,
        (name, arguments): (&str, [(&str, i64); N]),
        response: &str,
        accept: impl Fn(&Response) -> Option<T>,
    ) -> Outcome<T> {
        let arguments = arguments.map(|(name, value)| (name, Value::Integer(value)));
        self.query_bytes(&self.dictionary.encode(name, &arguments)?, response, accept)
    }

    /// The same with a command that the dictionary has encoded.
    pub fn query_bytes<T>(
        &mut self,
        command: &[u8],
        response: &str,
        accept: impl Fn(&Response) -> Option<T>,
    ) -> Outcome<T> {
        let mut silence = Silence::default();
        loop {
            let (ticket, mut again_at) = (self.send_bytes(Timing::Any, command.to_vec()), None);
            while again_at.is_none_or(|at| self.wire.now() < at) {
                self.transmit()?;
                let before = self.wire.now();
                for (reply, _) in self.listen()?.into_iter().filter(|reply| reply.1 >= ticket) {
                    if let Some(value) = accept(&reply).filter(|_| reply.name() == response) {
                        return Ok(value);
                    } else if reply.name() == "is_shutdown" {
                        self.check_alive()?;
                    }
                }
                silence.count(self.wire.now() - before, false)?;
                again_at = again_at.or(self.has_taken(ticket).then(|| before + ASK_AGAIN));
            }
        }
    }

    /// Fails if the board is known to have shut down.
    pub fn check_alive(&self) -> Outcome {
        self.shutdown.as_ref().map_or(Ok(()), |(reason, _)| Err(shutdown::error(reason, None)))
    }

    /// The last command that was queued.
    pub fn last_ticket(&self) -> Ticket {
        self.queued
    }

    pub fn has_taken(&self, ticket: Ticket) -> bool {
        self.delivered >= ticket
    }

    /// The longest that a command which is sent now should take to arrive, in s.
    pub fn delay(&self) -> f64 {
        self.round_trip.max(self.byte_time * self.window as u32).as_secs_f64()
    }

    /// The bytes that have not yet been sent once.
    pub fn backlog(&self) -> usize {
        self.waiting_bytes
    }

    /// Takes back the commands that `is_stale` picks, and returns whether there were any. A frame
    /// that is on its way may still arrive with them, but is repeated without them.
    pub fn withdraw(&mut self, is_stale: impl Fn(Timing) -> bool) -> bool {
        let mut has_found = false;
        let mut keeps = |command: &Command| {
            has_found |= is_stale(command.timing);
            !is_stale(command.timing)
        };
        self.flight.iter_mut().for_each(|frame| frame.commands.retain(&mut keeps));
        for command in self.waiting.iter_mut().filter(|command| !keeps(command)) {
            // Its ticket must still be acknowledged.
            self.waiting_bytes -= std::mem::take(&mut command.bytes).len();
            command.timing = Timing::Any;
        }
        has_found
    }

    /// Repeats what seems to be lost, and sends what the board has room for.
    pub fn transmit(&mut self) -> Outcome {
        let (now, mut bytes) = (self.wire.now(), Vec::new());
        let mut flying: usize = self.flight.iter().map(Frame::length).sum();
        let sent_by = self.timer + self.byte_time * flying as u32;
        let patience = (2 * self.round_trip).max(RETRY[0]) * (1 + self.repeats / 2);
        let is_due =
            std::mem::take(&mut self.is_refused) || now >= sent_by + patience.min(RETRY[1]);
        if self.flight.is_empty() {
            (self.timer, self.repeats) = (now, 0);
        } else if is_due {
            // A damaged length may have the board wait for up to a whole frame.
            bytes.resize(if self.repeats == 0 { 1 } else { MAX_FRAME }, SYNC);
            for (sequence, frame) in (self.first..).zip(&self.flight) {
                frame.encode(sequence, &mut bytes);
            }
            (self.timer, self.repeats) = (now, self.repeats + 1);
        }
        while !self.waiting.is_empty() && self.flight.len() < MAX_FRAMES {
            let mut payload = 0;
            let fits = |command: &&Command| {
                let fits = payload + command.bytes.len() <= MAX_PAYLOAD;
                payload += if fits { command.bytes.len() } else { 0 };
                fits
            };
            let count = self.waiting.iter().take_while(fits).count();
            flying += payload + OVERHEAD;
            if flying > self.window {
                break;
            }
            let commands: Vec<_> = self.waiting.drain(..count).collect();
            let last = commands.last().map_or(self.delivered, |command| command.ticket);
            let frame = Frame { commands, last, sent_at: now };
            frame.encode(self.first + self.flight.len() as u8, &mut bytes);
            self.waiting_bytes -= payload;
            self.flight.push_back(frame);
        }
        if bytes.is_empty() { Ok(()) } else { self.wire.send(&bytes).map_err(lost) }
    }

    /// Waits a moment for the board, and returns its responses.
    pub fn listen(&mut self) -> Outcome<Vec<Reply>> {
        let (before, mut replies) = (self.wire.now(), Vec::new());
        let mut is_alive = self.flight.is_empty();
        for (sequence, payload) in self.receive(LISTEN)? {
            is_alive |= self.acknowledge(sequence, payload.is_empty())?;
            for response in self.dictionary.decode(&payload) {
                if response.name() == "starting" {
                    return Err(Error::Reset);
                } else if let Some(id) = response.integer("static_string_id") {
                    let clock = response.integer("clock").map(|clock| clock as u32);
                    self.shutdown.get_or_insert((self.dictionary.shutdown_text(id), clock));
                }
                replies.push((response, self.delivered));
            }
        }
        // A board that only reports, and takes nothing, is as good as gone.
        self.silence.count(self.wire.now() - before, is_alive).map(|()| replies)
    }

    /// The sequence number and the payload of each sound frame that comes.
    fn receive(&mut self, wait: Duration) -> Outcome<Vec<(u8, Vec<u8>)>> {
        self.wire.receive(&mut self.incoming, wait).map_err(lost)?;
        let (mut rest, mut frames) = (&self.incoming[..], Vec::new());
        loop {
            let used = match frame::parse(rest) {
                Parsed::Incomplete => break,
                Parsed::Invalid => 1 + rest.iter().position(|&it| it == SYNC).unwrap_or(0),
                Parsed::Frame { sequence, payload } => {
                    frames.push((sequence, payload.to_vec()));
                    payload.len() + OVERHEAD
                }
            };
            rest = &rest[used..];
        }
        self.incoming.drain(..self.incoming.len() - rest.len());
        Ok(frames)
    }

    /// Returns whether the board has taken more.
    fn acknowledge(&mut self, sequence: u8, is_empty: bool) -> Outcome<bool> {
        let taken = usize::from(sequence.wrapping_sub(self.first) % SEQUENCES);
        if taken > self.flight.len() {
            return Err(Error::Reset);
        }
        let now = self.wire.now();
        let Some(newest) = self.flight.drain(..taken).next_back() else {
            // The frames behind a lost one are refused too, which is no reason to start over again.
            self.is_refused |= is_empty && self.has_empty_ack && self.repeats == 0;
            self.has_empty_ack |= is_empty;
            return Ok(false);
        };
        self.round_trip = (7 * self.round_trip + (now - newest.sent_at).min(RETRY[1])) / 8;
        (self.first, self.delivered, self.timer) = (sequence, newest.last, now);
        (self.has_empty_ack, self.is_refused, self.repeats) = (is_empty, false, 0);
        Ok(true)
    }
}

impl Frame {
    fn length(&self) -> usize {
        OVERHEAD + self.commands.iter().map(|command| command.bytes.len()).sum::<usize>()
    }

    fn encode(&self, sequence: u8, bytes: &mut Vec<u8>) {
        let payload: Vec<_> = self.commands.iter().flat_map(|it| &it.bytes).copied().collect();
        frame::encode(sequence, &payload, bytes);
    }
}
