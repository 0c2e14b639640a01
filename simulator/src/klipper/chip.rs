//! What the firmware's objects share: the clock, the move queue's slots, the pins and the link.
//!
//! The model counts ticks in 64 bits. A command gives a time in 32, which stands for the nearest
//! tick with those low bits. So a time that is over 2^31 ticks ahead is in the past.

use cbml_runtime::klipper::message::{Value, put_integer};

use super::dictionary::Dictionary;
use super::link::Link;
use super::messages::{Response, Shutdown};
use super::pins::{Drive, Pins};

/// The time of a timer that is off.
pub const NEVER: u64 = u64::MAX;

#[derive(Clone)]
pub struct Chip {
    pub now: u64,
    pub frequency: u32,
    pub slots: Slots,
    pub pins: Pins,
    pub link: Link,
    pub dictionary: Dictionary,
}

impl Chip {
    /// The time as messages give it.
    pub fn clock(&self) -> u32 {
        self.now as u32
    }

    /// The ticks from now to a time. They are negative if it is past.
    pub fn until(&self, clock: u32) -> i64 {
        clock.wrapping_sub(self.clock()).cast_signed().into()
    }

    /// How far behind their times the timers may fall: 1 ms.
    pub fn tolerance(&self) -> i64 {
        (self.frequency / 1000).into()
    }

    /// When a timer that a command starts is due.
    pub fn start_timer(&self, clock: u32) -> Result<u64, Shutdown> {
        let wait = u64::try_from(self.until(clock)).map_err(|_| Shutdown::TimerInPast)?;
        Ok(self.now + wait)
    }

    /// When a timer that has just run is due again. Running it takes a microsecond, so one that
    /// repeats faster than that falls behind.
    pub fn repeat_timer(&self, clock: u32) -> Result<u64, Shutdown> {
        match self.until(clock) {
            wait if wait < -self.tolerance() => Err(Shutdown::TimerBehind),
            wait => Ok(self.now + wait.max(self.tolerance() / 1000).max(1).cast_unsigned()),
        }
    }

    pub fn set_pin(&mut self, pin: usize, drive: Drive) {
        self.pins.0[pin].set(drive, self.now);
    }

    pub fn send(&mut self, response: Response, integers: &[u32]) {
        self.send_with(response, integers, None);
    }

    /// Sends a message that may end in bytes.
    pub fn send_with(&mut self, response: Response, integers: &[u32], bytes: Option<Vec<u8>>) {
        let mut message = Vec::new();
        put_integer(self.dictionary.response_id(response), &mut message);
        let integers = integers.iter().map(|&integer| Value::Integer(integer.into()));
        integers.chain(bytes.map(Value::Bytes)).for_each(|value| value.put(&mut message));
        self.link.send(&message);
    }
}

/// The move queue. A command has a slot from when it arrives until it starts.
#[derive(Clone, Default)]
pub struct Slots {
    /// 0 until the configuration is final.
    pub count: u16,
    pub used: u16,
    pub peak: u16,
}

impl Slots {
    pub fn take(&mut self) -> Result<(), Shutdown> {
        if self.used == self.count {
            return Err(Shutdown::QueueOverflow);
        }
        self.used += 1;
        self.peak = self.peak.max(self.used);
        Ok(())
    }

    pub fn free(&mut self, slots: usize) {
        self.used -= slots as u16;
    }
}
