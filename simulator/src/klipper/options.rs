//! The ways in which boards differ.

/// A chip, and the firmware that was built for it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Build {
    /// Which release's messages it has.
    pub dialect: Dialect,
    /// Builds with different numbers give their messages different ids.
    pub numbering: usize,
    /// The frequency that it claims for its clock, in Hz.
    pub frequency: u32,
    /// How much faster its clock truly runs, in parts per million.
    pub drift: f64,
    /// Its clock after a reset.
    pub first_clock: u32,
    /// The slots of its move queue.
    pub move_count: u16,
    /// What its ADC counts at the reference.
    pub adc_max: u16,
    /// `None` for USB, which takes no time and loses nothing.
    pub uart: Option<Uart>,
    /// Whether it has `reset`. If not, it has `config_reset`, which works only in shutdown and
    /// keeps the clock, the sequence number and the pins' levels.
    pub has_reset: bool,
}

impl Default for Build {
    /// A 32-bit board on USB.
    fn default() -> Self {
        Self {
            dialect: Dialect::Master,
            numbering: 0,
            frequency: 72_000_000,
            drift: 0.0,
            first_clock: 0,
            move_count: 1024,
            adc_max: 4095,
            uart: None,
            has_reset: true,
        }
    }
}

/// The releases whose messages differ.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    /// Each id takes one byte, and an analog input reports one `value`.
    V0_11,
    /// Ids take up to two bytes, and an analog input reports `values`.
    Master,
}

/// A serial line, with ten bits to a byte.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Uart {
    /// Its speed in each direction.
    pub baud: u32,
    /// The bytes that the board can hold unread. More are lost.
    pub window: usize,
    /// The board reads nothing for this many ms of each second, as if it were busy.
    pub busy: u64,
}

impl Uart {
    /// The usual window, on a board that is busy for long enough to overrun it at 250,000 baud.
    pub fn new(baud: u32) -> Self {
        Self { baud, window: 192, busy: 10 }
    }
}
