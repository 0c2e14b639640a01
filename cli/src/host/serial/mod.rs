//! A serial port as the host's wire.

mod boards;
#[cfg_attr(unix, path = "unix.rs")]
#[cfg_attr(windows, path = "windows.rs")]
mod system;

use std::io;
use std::path::{Path, PathBuf};
use std::thread::sleep;
use std::time::{Duration, Instant};

use cbml_host::Wire;
use cbml_runtime::hardware::board::{Board, Restart};

use self::boards::Settings;
use self::system::{Line, SystemPort};

/// How long a write waits for room before its bytes are dropped.
const WRITE_WAIT: Duration = Duration::from_millis(20);
/// After a reset by command, a port that is still there this much later is taken to stay. Less
/// could open a USB port that is about to go, and more delays each reset of a board on a UART.
const LEAVE_WAIT: Duration = Duration::from_millis(500);
/// How long a port that has gone may take to return, and how often it is looked for.
const RETURN_WAIT: Duration = Duration::from_secs(10);
const RETURN_PERIOD: Duration = Duration::from_millis(50);
/// The time after a reset in which a bootloader that cannot be told to leave gives up by itself.
const BOOT_WAIT: Duration = Duration::from_millis(1500);

/// A port that exists, and that this user may open.
pub struct Port {
    path: PathBuf,
    found: SystemPort,
}

/// An open port.
pub struct Serial {
    /// As the user gave it, since a link may lead elsewhere after a reset.
    path: PathBuf,
    settings: Settings,
    /// `None` if it was closed and did not open again.
    line: Option<Line>,
    is_pseudo_terminal: bool,
    opened: Instant,
}

/// Why a port cannot be used.
enum PortError {
    Missing,
    #[cfg(unix)]
    Forbidden,
    #[cfg(unix)]
    NotSerial,
    /// With the program that has it, if that is known.
    Busy(Option<String>),
    /// Klipper's own host has it, in this process.
    #[cfg(unix)]
    Klipper(u32),
    Other(io::Error),
}

impl Port {
    /// Looks at a port without opening it, which resets some boards. An error is its cause and
    /// remedy.
    pub fn find(path: &Path) -> Result<Self, String> {
        let found = SystemPort::at(path).map_err(|port_error| port_error.explain(path))?;
        Ok(Self { path: path.into(), found })
    }

    pub fn name(&self) -> String {
        self.path.display().to_string()
    }

    /// Whether a program is behind it, and so no real printer.
    pub fn is_pseudo_terminal(&self) -> bool {
        self.found.is_pseudo_terminal()
    }

    /// Another program that has the port open, if the system shows one.
    pub fn other_user(&self) -> Option<String> {
        self.found.other_user()
    }

    /// Opens it for this process alone, with 8 data bits, no parity and no flow control. With
    /// a `board`, its bootloader is told to leave, and closing the port will not reset it.
    pub fn open(&self, baud: u32, board: Option<&Board>) -> Result<Serial, String> {
        let restart = board.and_then(|board| board.restart);
        let settings = Settings { baud, has_board: board.is_some(), restart };
        let line =
            self.found.open(settings).map_err(|port_error| port_error.explain(&self.path))?;
        Ok(Serial {
            path: self.path.clone(),
            settings,
            line: Some(line),
            is_pseudo_terminal: self.is_pseudo_terminal(),
            opened: Instant::now(),
        })
    }
}

impl Serial {
    /// Any error may pass, since a new device gets its link and its permissions one by one.
    fn open_again(&mut self) -> io::Result<()> {
        let end = Instant::now() + RETURN_WAIT;
        while self.line.is_none() {
            match SystemPort::at(&self.path).and_then(|found| found.open(self.settings)) {
                Ok(line) => self.line = Some(line),
                Err(_) if Instant::now() < end => sleep(RETURN_PERIOD),
                Err(port_error) => {
                    let cause = port_error.explain(&self.path);
                    return Err(io::Error::other(format!("after the board's reset, {cause}")));
                }
            }
        }
        Ok(())
    }

    fn line(&mut self) -> io::Result<&mut Line> {
        self.line.as_mut().ok_or_else(|| io::Error::other("the port has gone"))
    }
}

impl Wire for Serial {
    fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.line()?.send(bytes)
    }

    fn receive(&mut self, bytes: &mut Vec<u8>, wait: Duration) -> io::Result<()> {
        self.line()?.receive(bytes, wait)
    }

    fn now(&self) -> Duration {
        self.opened.elapsed()
    }

    fn pulse_reset(&mut self, how: Restart) -> io::Result<bool> {
        let Some(signals) = boards::reset_signals(how).filter(|_| !self.is_pseudo_terminal) else {
            return Ok(false);
        };
        self.line = None;
        let port = serialport::new(self.path.to_string_lossy(), boards::IDLE_BAUD).open();
        let has_pulsed = port.and_then(|mut port| boards::signal(&mut *port, signals)).is_ok();
        // Opening asserts DTR again, and that edge is the reset.
        self.open_again()?;
        sleep(BOOT_WAIT);
        Ok(has_pulsed)
    }

    fn reopen(&mut self) -> io::Result<()> {
        let (end, mut has_gone) = (Instant::now() + LEAVE_WAIT, false);
        while !has_gone && Instant::now() < end {
            has_gone = self.receive(&mut Vec::new(), RETURN_PERIOD).is_err();
        }
        // While a dead pseudo-terminal is open, no other program's terminal can take its name.
        let _kept = self.line.take().filter(|_| has_gone && self.is_pseudo_terminal);
        self.open_again()
    }
}

impl PortError {
    fn explain(self, path: &Path) -> String {
        let name = path.display();
        match self {
            Self::Missing => format!(
                "the port {name} does not exist; check the cable and the power, and see `cbmlc ports`"
            ),
            #[cfg(unix)]
            Self::Forbidden => format!(
                "you have no permission to use {name}; join the group that owns it, as with \
                 `sudo usermod -aG dialout $USER`, and log in again"
            ),
            #[cfg(unix)]
            Self::NotSerial => format!("{name} is not a serial port; see `cbmlc ports`"),
            Self::Busy(other) => {
                let other = other.as_deref().unwrap_or("another program");
                format!("{name} is busy: it is in use by {other}; close that, and try again")
            }
            #[cfg(unix)]
            Self::Klipper(process) => format!(
                "{name} is in use by Klipper (process {process}); stop it with \
                 `sudo systemctl stop klipper`, and try again"
            ),
            Self::Other(error) => {
                format!("{name} cannot be opened: {error}; check the cable, and `--baud`")
            }
        }
    }
}

#[cfg(all(test, unix))]
mod tests {
    use std::io::{Read, Write};

    use serialport::{SerialPort, TTYPort};

    use super::*;

    /// A new pseudo-terminal behind `link`. Gives the board's end.
    fn plug(link: &Path) -> TTYPort {
        let (mut board, host) = TTYPort::pair().unwrap();
        std::fs::remove_file(link).ok();
        std::os::unix::fs::symlink(host.name().unwrap(), link).unwrap();
        board.set_timeout(Duration::from_secs(60)).unwrap();
        board
    }

    /// Fails if the board has been sent anything else since it was last heard.
    fn talk(serial: &mut Serial, board: &mut TTYPort) {
        serial.send(b"ping").unwrap();
        let (mut heard, mut reply) = ([0; 4], Vec::new());
        board.read_exact(&mut heard).unwrap();
        board.write_all(b"pong").unwrap();
        while reply.len() < 4 {
            serial.receive(&mut reply, RETURN_PERIOD).unwrap();
        }
        assert_eq!([&heard[..], &reply], [b"ping", b"pong"]);
    }

    #[test]
    fn a_port_opens_again_whether_it_stayed_or_came_back_under_another_name() {
        let folder = tempfile::tempdir().unwrap();
        let link = folder.path().join("board");
        let mut board = plug(&link);
        let mut serial = Port::find(&link).unwrap().open(250_000, Some(&Board::default())).unwrap();
        assert!(!serial.pulse_reset(Restart::Arduino).unwrap());
        serial.reopen().unwrap();
        talk(&mut serial, &mut board);

        let before = serial.now();
        drop(board);
        let mut board = std::thread::scope(|scope| {
            let returning = scope.spawn(|| {
                sleep(3 * RETURN_PERIOD);
                plug(&link)
            });
            serial.reopen().unwrap();
            returning.join().unwrap()
        });
        talk(&mut serial, &mut board);
        assert!(serial.now() > before);
    }

    #[cfg(target_os = "linux")]
    #[test]
    fn the_bootloader_gets_a_sound_message_and_the_speed_is_put_back() {
        let (mut board, mut host) = TTYPort::pair().unwrap();
        let settings = Settings { baud: 250_000, has_board: true, restart: None };
        boards::start_firmware(&mut host, settings).unwrap();
        let mut message = [0; 7];
        board.read_exact(&mut message).unwrap();
        assert_eq!(message.iter().fold(0, |sum, byte| sum ^ byte), 0);
        assert_eq!(host.baud_rate().unwrap(), 250_000);
    }
}
