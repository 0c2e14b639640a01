//! The pulse probability modulator: a gate is on while a random number is within the duty.

/// Drives one heater or the part fan, a clock at a time.
#[derive(Clone, Debug)]
pub struct Modulator {
    divider: u8,
    prescaler: u16,
    random: u16,
    gate: bool,
}

impl Default for Modulator {
    fn default() -> Self {
        Self { divider: 0, prescaler: 0, random: 1, gate: false }
    }
}

impl Modulator {
    /// The feedback of the LFSR, which shifts right: x^16 + x^14 + x^13 + x^11 + 1.
    pub const TAPS: u16 = 0xB400;

    /// Runs one clock, and returns the gate. It is drawn anew every
    /// `(128 - speed) * (prescale + 1)` clocks, and is on for exactly `duty` of any 65535 draws. A
    /// duty of 0 turns it off at once.
    pub fn clock(&mut self, duty: u16, speed: u8, prescale: u16) -> bool {
        if self.divider < 127 {
            self.divider += 1;
        } else {
            self.divider = speed & 127;
            if self.prescaler > 0 {
                self.prescaler -= 1;
            } else {
                self.prescaler = prescale;
                self.random = self.random >> 1 ^ ((self.random & 1) * Self::TAPS);
                self.gate = self.random <= duty;
            }
        }
        self.gate &= duty != 0;
        self.gate
    }
}
