//! The wire protocol and the register map. `docs/internals/protocol.md` describes them.
//!
//! Each table also lists itself in `ALL`, from which the gateware's constants are generated.

pub mod fault;
mod flags;
pub mod frame;
pub mod register;

pub use flags::{BlockFlags, CapabilityFlags, OptionFlags, StateFlags, SwitchFlags};

/// What the first registers read.
pub mod identity {
    table! { u32:
        /// `CBML` in ASCII.
        MAGIC = 0x4342_4D4C;
        /// It changes only if an older host could not drive the device.
        VERSION = 1;
    }
}

/// The first byte of a frame.
pub mod kind {
    table! { u8:
        /// Asks for a reply: the first register, and how many. Its number is a tag.
        READ = 1;
        /// In sequence: a register, and its value.
        WRITE = 2;
        /// In sequence: one packed record.
        RECORD = 3;
        /// Brakes along the path.
        HOLD = 4;
        /// Brakes along the path, and cuts the heaters.
        ABORT = 5;
        /// Stops at once, and cuts the heaters.
        STOP = 6;
        /// From the device: the values that were asked for, under the same tag.
        REPLY = 0x81;
    }
}

/// Values for [`register::ACTION`].
pub mod action {
    table! { u32:
        /// Takes up the settings, and starts a job at the origin with an empty FIFO.
        START = 1;
        /// Ends a hold. If the hotend was let cool, motion waits until it is hot again.
        RESUME = 2;
        /// Drops the queued records, if the machine is still.
        FLUSH = 3;
        /// Clears the fault. The hold stays.
        CLEAR = 4;
        /// Ends the job at once, so that settings may be written.
        HALT = 5;
    }
}

/// Values for each two bits of [`register::MODULATION`].
pub mod modulation {
    table! { u32:
        /// The gate is drawn anew in each slot.
        PPM = 0;
        /// One pulse in each cycle of 64 slots.
        PWM = 1;
        /// One pulse in each cycle of 64 to 127 slots.
        SPREAD = 3;
    }
}

/// The device's fixed times, in ticks.
pub mod time {
    table! { u32:
        /// The host is gone after this long without a good frame.
        SILENCE = 3000;
        /// The hotend cools after this long of waiting for the user or for records. It is also the
        /// longest that a job runs with no host, unless the controller holds its end.
        IDLE = 600_000;
        /// Motion that still goes on this long after a fault is cut off.
        BRAKING = 1000;
        /// The period of the PID and of the thermal checks.
        HEAT_PERIOD = 128;
        /// A thermistor is broken once it has been out of range this much longer than in it.
        BAD_SENSOR = 32;
        /// The time between two steps of a Z adjustment.
        ADJUST_PERIOD = 4;
    }
}
