//! What the chip does with each of its pins. Software PWM is kept as a wave, so its edges cost no
//! events.

use super::messages::Shutdown;

/// What a pin is set to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Drive {
    /// It is not driven. It has a pull-up if this is positive, and a pull-down if it is negative.
    Input(i8),
    /// It is high, or low.
    Level(bool),
    /// It is high for the first `high` ticks of each `cycle`, from the time that it was set.
    Wave { high: u64, cycle: u64 },
    /// A hardware timer keeps it high for this fraction of the time.
    Duty(f64),
}

#[derive(Clone, Copy)]
pub struct Pin {
    pub drive: Drive,
    since: u64,
    /// The ticks for which it was driven low, and high, before `since`.
    before: [u64; 2],
}

impl Pin {
    pub fn set(&mut self, drive: Drive, now: u64) {
        *self = Self { drive, since: now, before: self.ticks_driven(now) };
    }

    /// `None` if it is not driven.
    pub fn level(&self, now: u64) -> Option<bool> {
        match self.drive {
            Drive::Input(_) => None,
            Drive::Level(level) => Some(level),
            Drive::Wave { high, cycle } => Some((now - self.since) % cycle < high),
            Drive::Duty(duty) => Some(duty >= 0.5),
        }
    }

    /// The fraction of the time that it is high; `None` if it is not driven.
    pub fn duty(&self) -> Option<f64> {
        match self.drive {
            Drive::Input(_) => None,
            Drive::Level(level) => Some(level.into()),
            Drive::Wave { high, cycle } => Some(high as f64 / cycle as f64),
            Drive::Duty(duty) => Some(duty),
        }
    }

    /// The ticks for which it has been driven low, and high, since the chip was reset.
    pub fn ticks_driven(&self, now: u64) -> [u64; 2] {
        let ticks = now - self.since;
        let high = match self.drive {
            Drive::Input(_) => return self.before,
            Drive::Level(level) => ticks * u64::from(level),
            Drive::Wave { high, cycle } => ticks / cycle * high + (ticks % cycle).min(high),
            Drive::Duty(duty) => (ticks as f64 * duty) as u64,
        };
        [self.before[0] + ticks - high, self.before[1] + high]
    }
}

/// All pins, by their numbers. They are inputs after a reset.
#[derive(Clone)]
pub struct Pins(pub Vec<Pin>);

impl Pins {
    pub fn new(count: usize) -> Self {
        Self(vec![Pin { drive: Drive::Input(0), since: 0, before: [0; 2] }; count])
    }

    /// Sets the pin that a command names, and returns its number.
    pub fn configure(&mut self, pin: u32, drive: Drive, now: u64) -> Result<usize, Shutdown> {
        let missing = match drive {
            Drive::Input(_) => Shutdown::NoInputPin,
            Drive::Duty(_) => Shutdown::NoPwmPin,
            _ => Shutdown::NoOutputPin,
        };
        self.0.get_mut(pin as usize).ok_or(missing)?.set(drive, now);
        Ok(pin as usize)
    }
}
