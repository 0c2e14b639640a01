//! Serial ports on Windows.

use std::io::{self, ErrorKind, Read, Write};
use std::path::Path;
use std::time::Duration;

use serialport::{COMPort, SerialPort};

use super::boards::{self, Settings};
use super::{PortError, WRITE_WAIT};

/// To Windows, a timeout of 0 is none at all.
const LEAST_WAIT: Duration = Duration::from_millis(1);
/// With the start bit and the stop bit.
const BITS_PER_BYTE: f64 = 10.0;

pub(super) struct SystemPort {
    /// Such as `COM3`.
    name: String,
}

pub(super) struct Line {
    port: COMPort,
    baud: u32,
}

impl SystemPort {
    /// A port is no file here, and to ask about its path would open it.
    pub fn at(path: &Path) -> Result<Self, PortError> {
        let found = Self { name: path.to_string_lossy().trim_start_matches(r"\\.\").to_owned() };
        if found.is_listed() { Ok(found) } else { Err(PortError::Missing) }
    }

    pub fn is_pseudo_terminal(&self) -> bool {
        false
    }

    pub fn other_user(&self) -> Option<String> {
        None
    }

    pub fn open(&self, settings: Settings) -> Result<Line, PortError> {
        // Unix raises DTR too, and other firmwares say who they are only once it is up.
        match serialport::new(&self.name, settings.baud).dtr_on_open(true).open_native() {
            Ok(mut port) => {
                if settings.has_board {
                    boards::start_firmware(&mut port, settings).map_err(PortError::Other)?;
                }
                Ok(Line { port, baud: settings.baud })
            }
            // The crate has one kind for a port that is gone and for one that is taken.
            Err(error) if error.kind() == serialport::ErrorKind::NoDevice => {
                Err(if self.is_listed() { PortError::Busy(None) } else { PortError::Missing })
            }
            Err(error) => Err(PortError::Other(error.into())),
        }
    }

    fn is_listed(&self) -> bool {
        let ports = serialport::available_ports().unwrap_or_default();
        ports.iter().any(|port| port.port_name.eq_ignore_ascii_case(&self.name))
    }
}

impl Line {
    pub fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        // A write may last until its bytes have left, and not only until they are queued.
        let on_the_wire = bytes.len() as f64 * BITS_PER_BYTE / f64::from(self.baud);
        self.port.set_timeout(WRITE_WAIT + Duration::from_secs_f64(on_the_wire))?;
        count_in_time(self.port.write(bytes)).map(drop)
    }

    pub fn receive(&mut self, bytes: &mut Vec<u8>, wait: Duration) -> io::Result<()> {
        self.port.set_timeout(wait.max(LEAST_WAIT))?;
        let mut buffer = [0; 4096];
        let count = count_in_time(self.port.read(&mut buffer))?;
        bytes.extend(&buffer[..count]);
        Ok(())
    }
}

fn count_in_time(moved: io::Result<usize>) -> io::Result<usize> {
    moved.or_else(|error| if error.kind() == ErrorKind::TimedOut { Ok(0) } else { Err(error) })
}
