//! Trsyncs, which stop steppers when they are triggered, and the end stops that trigger them.

use super::chip::{Chip, NEVER};
use super::messages::{Response, Shutdown};

/// A trigger that fires once after each start: by an end stop, by the host, or at its time-out.
#[derive(Clone)]
pub struct Trsync {
    is_armed: bool,
    /// Why it fired. It keeps this until it is started again, or the board shuts down.
    pub reason: u8,
    /// Whether its state is to be sent when the timers or the commands at hand are done.
    must_report: bool,
    report_due: u64,
    report_clock: u32,
    report_ticks: u32,
    timeout_due: u64,
    timeout_reason: u8,
}

impl Trsync {
    pub const IDLE: Self = Self {
        is_armed: false,
        reason: 0,
        must_report: false,
        report_due: NEVER,
        report_clock: 0,
        report_ticks: 0,
        timeout_due: NEVER,
        timeout_reason: 0,
    };

    /// One that is armed, and reports every `report_ticks` unless they are 0.
    pub fn started(
        report_clock: u32,
        report_ticks: u32,
        timeout_reason: u8,
        chip: &Chip,
    ) -> Result<Self, Shutdown> {
        let report_due = if report_ticks == 0 { NEVER } else { chip.start_timer(report_clock)? };
        Ok(Self {
            is_armed: true,
            report_due,
            report_clock,
            report_ticks,
            timeout_reason,
            ..Self::IDLE
        })
    }

    pub fn set_timeout(&mut self, clock: u32, chip: &Chip) -> Result<(), Shutdown> {
        if self.is_armed {
            self.timeout_due = chip.start_timer(clock)?;
        }
        Ok(())
    }

    /// Returns whether it was armed. Its periodic reports go on.
    pub fn fire(&mut self, reason: u8) -> bool {
        if self.is_armed {
            (self.reason, self.must_report) = (reason, true);
        }
        std::mem::take(&mut self.is_armed)
    }

    /// Ends its timers and its reports.
    pub fn silence(&mut self) {
        *self = Self { reason: self.reason, ..Self::IDLE };
    }

    pub fn due(&self) -> u64 {
        self.report_due.min(self.timeout_due)
    }

    /// Does what is due. If that is its time-out, returns the reason to fire it with.
    pub fn run_timer(&mut self, chip: &Chip) -> Result<Option<u8>, Shutdown> {
        if self.timeout_due <= chip.now {
            self.timeout_due = NEVER;
            return Ok(Some(self.timeout_reason));
        }
        self.must_report = true;
        self.report_clock = self.report_clock.wrapping_add(self.report_ticks);
        self.report_due = chip.repeat_timer(self.report_clock)?;
        Ok(None)
    }

    pub fn report_if_needed(&mut self, oid: u8, chip: &mut Chip) {
        if std::mem::take(&mut self.must_report) {
            let state = [oid.into(), self.is_armed.into(), self.reason.into(), chip.clock()];
            chip.send(Response::TrsyncState, &state);
        }
    }
}

/// What an end stop waits for while it homes.
#[derive(Clone, Copy)]
pub struct Watch {
    /// It looks every `rest_ticks`. Once it sees `level`, it looks every `sample_ticks`, and fires
    /// when it has seen it `sample_count` times in a row.
    pub level: bool,
    pub rest_ticks: u32,
    pub sample_ticks: u32,
    pub sample_count: u8,
    pub trsync: u8,
    pub reason: u8,
}

#[derive(Clone)]
pub struct Endstop {
    pub pin: usize,
    pub due: u64,
    /// It stays after it has fired, until the host ends it.
    pub watch: Option<Watch>,
    clock: u32,
    matches: u8,
    /// `rest_ticks` after the first match of the last row. A host tells the time of a hit from it.
    pub next_clock: u32,
}

impl Endstop {
    pub fn new(pin: usize) -> Self {
        Self { pin, due: NEVER, watch: None, clock: 0, matches: 0, next_clock: 0 }
    }

    pub fn home(&mut self, clock: u32, watch: Option<Watch>, chip: &Chip) -> Result<(), Shutdown> {
        (self.clock, self.watch, self.matches) = (clock, watch, 0);
        self.due = if watch.is_some() { chip.start_timer(clock)? } else { NEVER };
        Ok(())
    }

    /// Takes the pin's level at the time that is due. Returns the watch if that is a hit.
    pub fn sample(&mut self, level: bool, chip: &Chip) -> Result<Option<Watch>, Shutdown> {
        self.due = NEVER;
        let Some(watch) = self.watch else { return Ok(None) };
        let rested = self.clock.wrapping_add(watch.rest_ticks);
        if level != watch.level {
            self.clock = if self.matches == 0 { rested } else { self.next_clock };
            self.matches = 0;
        } else {
            if self.matches == 0 {
                self.next_clock = rested;
            }
            self.matches += 1;
            if self.matches == watch.sample_count {
                return Ok(Some(watch));
            }
            self.clock = self.clock.wrapping_add(watch.sample_ticks);
        }
        self.due = chip.repeat_timer(self.clock)?;
        Ok(None)
    }
}
