//! An output whose changes are scheduled: a digital one, with or without software PWM, or one with
//! hardware PWM.
//!
//! If it has a `max_duration`, each value other than its default must be followed by another within
//! that time. The board shuts down when the time is over, or as soon as it sees that the next value
//! is scheduled for later.

use std::collections::VecDeque;

use super::chip::{Chip, NEVER};
use super::dictionary::PWM_MAX;
use super::messages::Shutdown;
use super::pins::Drive;

#[derive(Clone)]
pub struct Output {
    pin: usize,
    default: Drive,
    max_duration: u32,
    /// Of software PWM, in ticks.
    cycle: u32,
    /// The time and the value of each change.
    waiting: VecDeque<(u32, u32)>,
    /// The time by which the next change must come.
    deadline: Option<u32>,
    pub due: u64,
}

/// A value of hardware PWM.
pub fn duty(value: u32) -> Drive {
    Drive::Duty(f64::from(PWM_MAX.min(value as u16)) / f64::from(PWM_MAX))
}

impl Output {
    /// `default` is a duty for hardware PWM, and otherwise a level.
    pub fn new(pin: usize, default: Drive, max_duration: u32) -> Self {
        let waiting = VecDeque::new();
        Self { pin, default, max_duration, cycle: 0, waiting, deadline: None, due: NEVER }
    }

    pub fn set_cycle(&mut self, cycle: u32) -> Result<(), Shutdown> {
        if !self.waiting.is_empty() {
            return Err(Shutdown::CycleWhileQueued);
        }
        self.cycle = cycle;
        Ok(())
    }

    /// For a digital output the value is the ticks of each cycle for which it is high.
    pub fn queue(&mut self, clock: u32, value: u32, chip: &mut Chip) -> Result<(), Shutdown> {
        chip.slots.take()?;
        self.waiting.push_back((clock, value));
        if self.waiting.len() == 1 {
            self.check_deadline(clock)?;
            self.due = chip.start_timer(clock)?;
        }
        Ok(())
    }

    /// Sets a level at once.
    pub fn update(&mut self, level: bool, chip: &mut Chip) -> Result<(), Shutdown> {
        if !self.waiting.is_empty() {
            return Err(Shutdown::UpdateWhileQueued);
        }
        self.set(Drive::Level(level), chip.clock(), chip);
        self.due = self.deadline.map_or(Ok(NEVER), |clock| chip.start_timer(clock))?;
        Ok(())
    }

    pub fn run_timer(&mut self, chip: &mut Chip) -> Result<(), Shutdown> {
        let expired =
            if self.is_hardware() { Shutdown::PwmExpired } else { Shutdown::DigitalExpired };
        let (clock, value) = self.waiting.pop_front().ok_or(expired)?;
        chip.slots.free(1);
        let drive = match value {
            _ if self.is_hardware() => duty(value),
            _ if value == 0 || value >= self.cycle => Drive::Level(value != 0),
            _ => Drive::Wave { high: value.into(), cycle: self.cycle.into() },
        };
        self.set(drive, clock, chip);
        let next = self.waiting.front().map(|&(clock, _)| clock);
        next.map_or(Ok(()), |clock| self.check_deadline(clock))?;
        self.due = next.or(self.deadline).map_or(Ok(NEVER), |clock| chip.repeat_timer(clock))?;
        Ok(())
    }

    pub fn shut_down(&mut self, chip: &mut Chip) {
        self.set(self.default, 0, chip);
        self.waiting.clear();
        self.due = NEVER;
    }

    fn is_hardware(&self) -> bool {
        matches!(self.default, Drive::Duty(_))
    }

    fn set(&mut self, drive: Drive, clock: u32, chip: &mut Chip) {
        chip.set_pin(self.pin, drive);
        let expires = self.max_duration != 0 && drive != self.default;
        self.deadline = expires.then_some(clock.wrapping_add(self.max_duration));
    }

    fn check_deadline(&self, next: u32) -> Result<(), Shutdown> {
        match self.deadline {
            Some(deadline) if deadline.wrapping_sub(next).cast_signed() < 0 => {
                Err(if self.is_hardware() {
                    Shutdown::PwmTooLate
                } else {
                    Shutdown::DigitalTooLate
                })
            }
            _ => Ok(()),
        }
    }
}
