//! What the modem lines and the bootloader of a board with Klipper's firmware need.

use std::io;
use std::thread::sleep;
use std::time::Duration;

use cbml_runtime::hardware::board::Restart;
use serialport::{ClearBuffer, SerialPort};

/// A speed that no firmware uses. Some USB bridges take a new speed only after a change. It is not
/// 1200, which asks a USB board for its bootloader.
pub(super) const IDLE_BAUD: u32 = 2400;
const BOOTLOADER_BAUD: u32 = 115_200;
/// An STK500v2 message: start, sequence number, length, token, "leave programming mode", checksum.
const LEAVE_BOOTLOADER: [u8; 7] = [0x1B, 0x01, 0x00, 0x01, 0x0E, 0x11, 0x04];
/// How long each level of a line is held, and a bootloader is given to start and to answer.
const HOLD: Duration = Duration::from_millis(100);

/// How a port is to be opened.
#[derive(Clone, Copy)]
pub(super) struct Settings {
    pub baud: u32,
    /// Whether the machine has a board that may run Klipper's firmware, and how that is reset.
    pub has_board: bool,
    pub restart: Option<Restart>,
}

/// A modem line, and whether it is asserted.
#[derive(Clone, Copy)]
pub(super) enum Signal {
    Dtr(bool),
    Rts(bool),
}

/// The changes of the lines that reset a board. `None` if the lines cannot do it.
pub(super) fn reset_signals(how: Restart) -> Option<&'static [Signal]> {
    use Signal::{Dtr, Rts};
    match how {
        Restart::Arduino => Some(&[Dtr(true), Dtr(false)]),
        // A pulse with RTS asserted and one without leave its latch set to run the firmware.
        Restart::Cheetah => {
            Some(&[Rts(true), Dtr(true), Dtr(false), Rts(false), Dtr(true), Dtr(false)])
        }
        Restart::Command | Restart::UsbPower => None,
    }
}

/// Makes those changes. It fails on a port that has no modem lines.
pub(super) fn signal(port: &mut dyn SerialPort, signals: &[Signal]) -> serialport::Result<()> {
    for &signal in signals {
        sleep(HOLD);
        match signal {
            Signal::Dtr(level) => port.write_data_terminal_ready(level)?,
            Signal::Rts(level) => port.write_request_to_send(level)?,
        }
    }
    sleep(HOLD);
    Ok(())
}

/// For a port that has just been opened, which may have reset the board: sees that its firmware
/// runs, and not its bootloader. That of an ATmega2560 would stay for as long as bytes come.
pub(super) fn start_firmware(port: &mut dyn SerialPort, settings: Settings) -> io::Result<()> {
    if settings.restart == Some(Restart::Cheetah) {
        port.write_request_to_send(false)?;
    }
    port.set_baud_rate(IDLE_BAUD)?;
    port.set_baud_rate(BOOTLOADER_BAUD)?;
    port.set_timeout(HOLD)?;
    sleep(HOLD);
    port.write_all(&LEAVE_BOOTLOADER)?;
    sleep(HOLD);
    port.set_baud_rate(settings.baud)?;
    Ok(port.clear(ClearBuffer::Input)?)
}
