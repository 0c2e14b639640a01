//! The host's end of the UART, at 250,000 baud.

use std::collections::VecDeque;

/// A quarter of a bit.
pub const CLOCKS_PER_STEP: u64 = 48;
const STEPS_PER_BIT: u32 = 4;

/// The host's serial port.
#[derive(Default)]
pub struct Serial {
    /// Bytes that wait to go to the controller.
    pub to_send: VecDeque<u8>,
    /// Bytes that have come from it.
    pub received: VecDeque<u8>,
    /// A byte with its start and stop bits, and the steps that are left of it.
    sending: (u16, u32),
    /// The bits so far, and the steps since the start bit began.
    receiving: Option<(u8, u32)>,
}

impl Serial {
    /// Takes the level of the controller's line, and returns that of the host's.
    pub(super) fn step(&mut self, level: bool) -> bool {
        self.receiving = match self.receiving {
            None => (!level).then_some((0, 1)),
            Some((byte, 38)) => {
                self.received.extend(level.then_some(byte));
                None
            }
            Some((byte, step)) if step % STEPS_PER_BIT == 2 => {
                Some((byte >> 1 | u8::from(level) << 7, step + 1))
            }
            Some((byte, step)) => Some((byte, step + 1)),
        };
        if self.sending.1 == 0 {
            let Some(byte) = self.to_send.pop_front() else { return true };
            self.sending = (1 << 9 | u16::from(byte) << 1, 10 * STEPS_PER_BIT);
        }
        self.sending.1 -= 1;
        self.sending.0 >> (9 - self.sending.1 / STEPS_PER_BIT) & 1 == 1
    }
}
