//! Serial ports on Linux, macOS and the other Unixes.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Read, Write};
use std::os::unix::fs::{FileTypeExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use cbml_host::Wire;
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::fs::{Access, FlockOperation, OFlags, access, flock};
use rustix::io::Errno;
use rustix::termios::{QueueSelector, ioctl_tiocexcl, tcflush};

use super::{PortError, WRITE_WAIT};

pub(super) struct SystemPort {
    /// With every link followed.
    path: PathBuf,
}

pub struct Serial {
    file: File,
    opened: Instant,
}

impl SystemPort {
    pub fn at(path: &Path) -> Result<Self, PortError> {
        let found = Self { path: fs::canonicalize(path).unwrap_or(path.into()) };
        access(path, Access::READ_OK | Access::WRITE_OK)
            .map_err(|error| found.port_error(error.into()))?;
        Ok(found)
    }

    pub fn is_pseudo_terminal(&self) -> bool {
        let name = self.path.to_string_lossy();
        name.starts_with("/dev/pts/")
            || (cfg!(target_os = "macos") && name.starts_with("/dev/ttys"))
    }

    pub fn other_user(&self) -> Option<String> {
        fs::read_dir("/proc").ok()?.flatten().find_map(|process| {
            let id: u32 = process.file_name().to_str()?.parse().ok()?;
            let is_port =
                |file: fs::DirEntry| fs::read_link(file.path()).is_ok_and(|to| to == self.path);
            let mut files = fs::read_dir(process.path().join("fd")).ok()?.flatten();
            (id != std::process::id() && files.any(is_port)).then(|| {
                let name = fs::read_to_string(process.path().join("comm")).unwrap_or_default();
                format!("{} (process {id})", name.trim())
            })
        })
    }

    pub fn open(&self, baud: u32) -> Result<Serial, PortError> {
        self.open_locked(baud).map_err(|error| self.port_error(error))
    }

    fn open_locked(&self, baud: u32) -> io::Result<Serial> {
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
        // macOS refuses to give a pseudo-terminal a speed, and with 0 the crate does not try.
        let baud = if cfg!(target_os = "macos") && self.is_pseudo_terminal() { 0 } else { baud };
        // The crate sets the line up. Its own handle blocks, and would leave a pseudo-terminal
        // locked after a crash, so only this one is kept.
        let line =
            serialport::new(self.path.to_string_lossy(), baud).exclusive(false).open_native();
        drop(line.map_err(|error| match error.kind() {
            serialport::ErrorKind::NoDevice => Errno::BUSY.into(),
            _ => io::Error::from(error),
        })?);
        flock(&file, FlockOperation::NonBlockingLockExclusive).map_err(|_| Errno::BUSY)?;
        if !self.is_pseudo_terminal() {
            ioctl_tiocexcl(&file)?;
        }
        tcflush(&file, QueueSelector::OFlush)?;
        Ok(Serial { file, opened: Instant::now() })
    }

    fn port_error(&self, error: io::Error) -> PortError {
        match Errno::from_io_error(&error) {
            Some(Errno::NOENT | Errno::NOTDIR | Errno::NXIO | Errno::NODEV) => PortError::Missing,
            Some(Errno::ACCESS | Errno::PERM) => PortError::Forbidden,
            Some(Errno::BUSY) => {
                PortError::Busy(self.other_user().filter(|_| !self.is_pseudo_terminal()))
            }
            Some(Errno::NOTTY) => PortError::NotSerial,
            _ => PortError::Other(error),
        }
    }
}

impl Serial {
    fn wait(&self, events: PollFlags, time: Duration) -> io::Result<bool> {
        let time = Timespec { tv_sec: 0, tv_nsec: time.subsec_nanos().into() };
        match poll(&mut [PollFd::new(&self.file, events)], Some(&time)) {
            Err(Errno::INTR) => Ok(false),
            ready => Ok(ready? > 0),
        }
    }
}

impl Wire for Serial {
    fn send(&mut self, mut bytes: &[u8]) -> io::Result<()> {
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

    fn receive(&mut self, bytes: &mut Vec<u8>, wait: Duration) -> io::Result<()> {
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

    fn now(&self) -> Duration {
        self.opened.elapsed()
    }
}

fn is_transient(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted)
}
