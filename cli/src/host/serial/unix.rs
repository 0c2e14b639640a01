//! Serial ports on Linux, macOS and the other Unixes.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Read, Write};
use std::os::unix::fs::{FileTypeExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::fs::{Access, FlockOperation, OFlags, access, flock};
use rustix::io::Errno;
use rustix::termios::{
    ControlModes, OptionalActions, QueueSelector, ioctl_tiocexcl, tcflush, tcgetattr, tcsetattr,
};

use super::boards::{self, Settings};
use super::{PortError, WRITE_WAIT};

pub(super) struct SystemPort {
    /// With every link followed.
    path: PathBuf,
}

pub(super) struct Line {
    file: File,
}

impl SystemPort {
    pub fn at(path: &Path) -> Result<Self, PortError> {
        let found = Self { path: fs::canonicalize(path).unwrap_or(path.into()) };
        access(path, Access::READ_OK | Access::WRITE_OK)
            .map_err(|error| found.port_error(error.into()))?;
        match processes().find(|&id| is_klipper(id) && found.is_open_in(id) == Some(true)) {
            Some(id) => Err(PortError::Klipper(id)),
            None => Ok(found),
        }
    }

    pub fn is_pseudo_terminal(&self) -> bool {
        let name = self.path.to_string_lossy();
        name.starts_with("/dev/pts/")
            || (cfg!(target_os = "macos") && name.starts_with("/dev/ttys"))
    }

    pub fn other_user(&self) -> Option<String> {
        let id = processes().find(|&id| self.is_open_in(id) == Some(true))?;
        let name = fs::read_to_string(format!("/proc/{id}/comm")).unwrap_or_default();
        Some(format!("{} (process {id})", name.trim()))
    }

    /// `None` if this user may not see the process's files.
    fn is_open_in(&self, id: u32) -> Option<bool> {
        let mut files = fs::read_dir(format!("/proc/{id}/fd")).ok()?.flatten();
        Some(files.any(|file| fs::read_link(file.path()).is_ok_and(|to| to == self.path)))
    }

    pub fn open(&self, settings: Settings) -> Result<Line, PortError> {
        self.open_locked(settings).map_err(|error| self.port_error(error))
    }

    fn open_locked(&self, settings: Settings) -> io::Result<Line> {
        if !fs::metadata(&self.path)?.file_type().is_char_device() {
            return Err(Errno::NOTTY.into());
        }
        let flags = (OFlags::NOCTTY | OFlags::NONBLOCK).bits().cast_signed();
        let file = File::options().read(true).write(true).custom_flags(flags).open(&self.path)?;
        if !rustix::termios::isatty(&file) {
            return Err(Errno::NOTTY.into());
        }
        if !self.is_pseudo_terminal() && self.other_user().is_some() {
            return Err(Errno::BUSY.into());
        }
        let has_board = settings.has_board && !self.is_pseudo_terminal();
        if has_board {
            // DTR then stays up when the port is closed. Its next rise would reset an Arduino, and
            // so stop the fan of a hot hotend.
            let mut modes = tcgetattr(&file)?;
            modes.control_modes -= ControlModes::HUPCL;
            tcsetattr(&file, OptionalActions::Now, &modes)?;
        }
        // macOS refuses to give a pseudo-terminal a speed, and with 0 the crate does not try.
        let baud =
            if cfg!(target_os = "macos") && self.is_pseudo_terminal() { 0 } else { settings.baud };
        // The crate sets the line up. Its own handle blocks, and would leave a pseudo-terminal
        // locked after a crash, so only this one is kept.
        let line =
            serialport::new(self.path.to_string_lossy(), baud).exclusive(false).open_native();
        let mut line = line.map_err(|error| match error.kind() {
            serialport::ErrorKind::NoDevice => Errno::BUSY.into(),
            _ => io::Error::from(error),
        })?;
        if has_board {
            boards::start_firmware(&mut line, settings)?;
        }
        drop(line);
        flock(&file, FlockOperation::NonBlockingLockExclusive).map_err(|_| Errno::BUSY)?;
        if !self.is_pseudo_terminal() {
            ioctl_tiocexcl(&file)?;
        }
        tcflush(&file, QueueSelector::OFlush)?;
        Ok(Line { file })
    }

    fn port_error(&self, error: io::Error) -> PortError {
        match Errno::from_io_error(&error) {
            Some(Errno::NOENT | Errno::NOTDIR | Errno::NXIO | Errno::NODEV) => PortError::Missing,
            Some(Errno::ACCESS | Errno::PERM) => PortError::Forbidden,
            Some(Errno::BUSY) => {
                let other = self.other_user().filter(|_| !self.is_pseudo_terminal());
                // A Klipper that runs as another user does not show its files.
                let hidden =
                    processes().find(|&id| is_klipper(id) && self.is_open_in(id).is_none());
                hidden
                    .filter(|_| other.is_none())
                    .map_or(PortError::Busy(other), PortError::Klipper)
            }
            Some(Errno::NOTTY) => PortError::NotSerial,
            _ => PortError::Other(error),
        }
    }
}

impl Line {
    fn wait(&self, events: PollFlags, time: Duration) -> io::Result<bool> {
        let time = Timespec { tv_sec: 0, tv_nsec: time.subsec_nanos().into() };
        match poll(&mut [PollFd::new(&self.file, events)], Some(&time)) {
            Err(Errno::INTR) => Ok(false),
            ready => Ok(ready? > 0),
        }
    }

    pub fn send(&mut self, mut bytes: &[u8]) -> io::Result<()> {
        let end = Instant::now() + WRITE_WAIT;
        while !bytes.is_empty() && Instant::now() < end {
            match self.file.write(bytes) {
                Ok(count) => bytes = &bytes[count..],
                Err(error) if is_transient(&error) => drop(self.wait(PollFlags::OUT, WRITE_WAIT)?),
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }

    pub fn receive(&mut self, bytes: &mut Vec<u8>, wait: Duration) -> io::Result<()> {
        if self.wait(PollFlags::IN, wait)? {
            let mut buffer = [0; 4096];
            match self.file.read(&mut buffer) {
                Ok(0) => return Err(io::Error::other("the port has gone")),
                Ok(count) => bytes.extend(&buffer[..count]),
                Err(error) if is_transient(&error) => {}
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }
}

/// The other processes, on a system that lists them in `/proc`.
fn processes() -> impl Iterator<Item = u32> {
    let entries = fs::read_dir("/proc").into_iter().flatten().flatten();
    let ids = entries.filter_map(|entry| entry.file_name().to_str()?.parse().ok());
    ids.filter(|&id| id != std::process::id())
}

/// Whether a process runs Klipper's host, as a script or as a module.
fn is_klipper(id: u32) -> bool {
    let arguments = fs::read(format!("/proc/{id}/cmdline")).unwrap_or_default();
    let mut names = arguments.split(|&byte| byte == 0 || byte == b'/');
    names.any(|name| name == b"klippy.py")
        || arguments.windows(11).any(|it| it == b"\0-m\0klippy\0")
}

fn is_transient(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted)
}
