//! A serial port as the host's wire.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Read, Write};
use std::os::unix::fs::{FileTypeExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use cbml_runtime::host::Wire;
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::fs::{Access, FlockOperation, OFlags, access, flock};
use rustix::io::Errno;
use rustix::termios::{QueueSelector, ioctl_tiocexcl, tcflush};

/// How long a write waits for room before its bytes are dropped.
const WRITE_WAIT: Duration = Duration::from_millis(20);

/// A port that exists, and that this user may open.
pub struct Port {
    path: PathBuf,
    real_path: PathBuf,
}

pub struct Serial {
    file: File,
    opened: Instant,
}

impl Port {
    /// Looks at a port without opening it, which resets some boards. An error is its cause and cure.
    pub fn find(path: &Path) -> Result<Self, String> {
        let port =
            Self { path: path.into(), real_path: fs::canonicalize(path).unwrap_or_default() };
        access(path, Access::READ_OK | Access::WRITE_OK)
            .map_err(|error| port.explain(error.into()))?;
        Ok(port)
    }

    pub fn name(&self) -> String {
        self.path.display().to_string()
    }

    /// Whether a program is behind it, and so no real printer.
    pub fn is_pseudo_terminal(&self) -> bool {
        let name = self.real_path.to_string_lossy();
        name.starts_with("/dev/pts/")
            || (cfg!(target_os = "macos") && name.starts_with("/dev/ttys"))
    }

    pub fn open(&self, baud: u32) -> Result<Serial, String> {
        let is_device = fs::metadata(&self.path).is_ok_and(|it| it.file_type().is_char_device());
        if !is_device {
            return Err(self.explain(Errno::NOTTY.into()));
        }
        self.open_locked(baud).map_err(|error| self.explain(error))
    }

    /// Another program that has the port open, if the system shows one.
    pub fn other_user(&self) -> Option<String> {
        fs::read_dir("/proc").ok()?.flatten().find_map(|process| {
            let id: u32 = process.file_name().to_str()?.parse().ok()?;
            let is_port = |file: fs::DirEntry| {
                fs::read_link(file.path()).is_ok_and(|to| to == self.real_path)
            };
            let mut files = fs::read_dir(process.path().join("fd")).ok()?.flatten();
            (id != std::process::id() && files.any(is_port)).then(|| {
                let name = fs::read_to_string(process.path().join("comm")).unwrap_or_default();
                format!("{} (process {id})", name.trim())
            })
        })
    }

    fn open_locked(&self, baud: u32) -> io::Result<Serial> {
        let flags = (OFlags::NOCTTY | OFlags::NONBLOCK).bits().cast_signed();
        let file = File::options().read(true).write(true).custom_flags(flags).open(&self.path)?;
        if !rustix::termios::isatty(&file) {
            return Err(Errno::NOTTY.into());
        }
        if !self.is_pseudo_terminal() && self.other_user().is_some() {
            return Err(Errno::BUSY.into());
        }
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

    fn explain(&self, error: io::Error) -> String {
        let name = self.name();
        match Errno::from_io_error(&error) {
            Some(Errno::NOENT | Errno::NOTDIR | Errno::NXIO | Errno::NODEV) => format!(
                "the port {name} does not exist; check the cable and the power, and see `cbmlc ports`"
            ),
            Some(Errno::ACCESS | Errno::PERM) => format!(
                "you have no permission to use {name}; join the group that owns it, as with \
                 `sudo usermod -aG dialout $USER`, and log in again"
            ),
            Some(Errno::BUSY) => {
                let other = self.other_user().filter(|_| !self.is_pseudo_terminal());
                let other = other.unwrap_or("another program".into());
                format!("{name} is busy: it is in use by {other}; close that, and try again")
            }
            Some(Errno::NOTTY) => format!("{name} is not a serial port; see `cbmlc ports`"),
            _ => format!("{name} cannot be opened: {error}; check the cable, and `--baud`"),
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
                Err(error) if is_passing(&error) => drop(self.wait(PollFlags::OUT, WRITE_WAIT)?),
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
                Err(error) if is_passing(&error) => {}
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }

    fn now(&self) -> Duration {
        self.opened.elapsed()
    }
}

fn is_passing(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted)
}
