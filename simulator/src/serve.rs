//! Serves a simulated machine on a pseudo-terminal.

use std::fs::{self, File};
use std::io::{self, BufWriter, ErrorKind, Read, Write};
use std::os::unix::fs::{OpenOptionsExt, symlink};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use cbml_runtime::units::TICK;
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::fs::OFlags;
use rustix::pty::{OpenptFlags, grantpt, openpt, ptsname, unlockpt};
use rustix::termios::{OptionalActions, tcgetattr, tcsetattr};
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGUSR1};

use crate::{Electronics, Rig, Trace};

/// The longest that the link and the signals go unattended.
const SLICE: Duration = Duration::from_millis(1);
/// A machine that falls further behind than this, in s of wall time, does not try to catch up.
const MAX_LAG: f64 = 0.05;
/// Bytes beyond this wait in the terminal's own buffer, which holds the sender up.
const INBOX_BYTES: usize = 16_384;
/// The trace on disk is at most this old.
const FLUSH_PERIOD: Duration = Duration::from_millis(100);

/// Why serving failed.
#[derive(Debug, thiserror::Error)]
pub enum ServeError {
    /// Something else has the link's name.
    #[error("`{0}` is in use; remove it, or name another path")]
    Taken(PathBuf),
    /// The link or the trace cannot be written.
    #[error("cannot write `{0}`: {1}")]
    Write(PathBuf, io::Error),
    /// The system refused a pseudo-terminal.
    #[error("the pseudo-terminal failed: {0}")]
    Terminal(#[from] io::Error),
}

/// A pseudo-terminal with a name. Dropping it removes the name.
pub struct Server {
    master: File,
    /// Held open, so that the terminal outlives each host.
    _slave: File,
    link: PathBuf,
    trace: Option<(PathBuf, Trace<BufWriter<File>>)>,
    stop: Arc<AtomicBool>,
    reset: Arc<AtomicBool>,
}

impl Server {
    /// Makes `link` a symbolic link to a new pseudo-terminal, and begins the trace. From here on
    /// SIGINT, SIGTERM and SIGHUP end [`Server::run`] in place of the process, and SIGUSR1 resets
    /// the controller.
    pub fn open(link: &Path, trace: Option<&Path>) -> Result<Self, ServeError> {
        let (stop, reset) = (Arc::default(), Arc::default());
        for signal in [SIGINT, SIGTERM, SIGHUP] {
            signal_hook::flag::register(signal, Arc::clone(&stop))?;
        }
        signal_hook::flag::register(SIGUSR1, Arc::clone(&reset))?;
        let (master, slave, name) = pseudo_terminal()?;
        // A server that was killed leaves a link to a terminal that is gone, or is now this one.
        let stale = fs::read_link(link).is_ok_and(|old| old == name || !link.exists());
        if stale {
            fs::remove_file(link).map_err(|error| ServeError::Write(link.into(), error))?;
        }
        symlink(&name, link).map_err(|error| match error.kind() {
            ErrorKind::AlreadyExists => ServeError::Taken(link.into()),
            _ => ServeError::Write(link.into(), error),
        })?;
        let mut server =
            Self { master, _slave: slave, link: link.into(), trace: None, stop, reset };
        if let Some(path) = trace {
            let trace = File::create(path).and_then(|file| Trace::new(BufWriter::new(file)));
            let trace = trace.map_err(|error| ServeError::Write(path.into(), error))?;
            server.trace = Some((path.into(), trace));
        }
        Ok(server)
    }

    /// Runs the machine at up to `speed` times real time, until a signal comes. The host's silence
    /// goes by the wall clock. A machine that keeps time makes up all that it falls behind, and
    /// gets no more bytes until it has.
    pub fn run<C: Electronics>(mut self, rig: &mut Rig<C>, speed: f64) -> Result<(), ServeError> {
        let start = Instant::now();
        let (mut due, mut counted, mut flushed) = (0.0, 0, start);
        let max_lag = if C::KEEPS_TIME { f64::INFINITY } else { MAX_LAG };
        self.record(|trace| trace.write(&rig.row()))?;
        while !self.stop.load(Ordering::Relaxed) {
            let is_behind = C::KEEPS_TIME && start.elapsed().as_secs_f64() > due + TICK / speed;
            self.exchange(rig, !is_behind)?;
            if self.reset.swap(false, Ordering::Relaxed) {
                rig.reset();
            }
            let slice = Instant::now();
            let mut now = slice;
            while due <= (now - start).as_secs_f64() && now - slice < SLICE {
                let wall = (now - start).as_millis();
                // Time in which this process stood still is not the host's silence.
                rig.tick((wall - counted).min(1000) as u16);
                counted = wall;
                self.record(|trace| trace.write(&rig.row()))?;
                now = Instant::now();
                due = f64::max(due + TICK / speed, (now - start).as_secs_f64() - max_lag);
            }
            if now - flushed >= FLUSH_PERIOD {
                flushed = now;
                self.record(Trace::flush)?;
            }
            let spare = due - start.elapsed().as_secs_f64();
            if spare > 0.0 && rig.outbox.is_empty() {
                self.wait(spare.clamp(2e-4, 0.1), rig.inbox.is_empty());
            }
        }
        self.record(Trace::flush)
    }

    fn exchange<C>(&mut self, rig: &mut Rig<C>, may_read: bool) -> io::Result<()> {
        let tolerate = |error: io::Error| match error.kind() {
            ErrorKind::WouldBlock | ErrorKind::Interrupted => Ok(0),
            _ => Err(error),
        };
        if !rig.outbox.is_empty() {
            // What no host reads is lost, as on a wire.
            self.master.write_all(&rig.outbox).map(|()| 0).or_else(tolerate)?;
            rig.outbox.clear();
        }
        if may_read && rig.inbox.len() < INBOX_BYTES {
            let mut bytes = [0; 4096];
            let count = self.master.read(&mut bytes).or_else(tolerate)?;
            rig.inbox.extend(&bytes[..count]);
        }
        Ok(())
    }

    fn wait(&self, seconds: f64, for_bytes: bool) {
        let events = if for_bytes { PollFlags::IN } else { PollFlags::empty() };
        let time = Timespec { tv_sec: 0, tv_nsec: (seconds * 1e9) as _ };
        // A signal ends the wait early, which is as it should be.
        poll(&mut [PollFd::new(&self.master, events)], Some(&time)).ok();
    }

    fn record(
        &mut self,
        write: impl FnOnce(&mut Trace<BufWriter<File>>) -> io::Result<()>,
    ) -> Result<(), ServeError> {
        let Some((path, trace)) = &mut self.trace else { return Ok(()) };
        write(trace).map_err(|error| ServeError::Write(path.clone(), error))
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        fs::remove_file(&self.link).ok();
    }
}

/// The master, which never blocks; the slave, which passes bytes untouched; and the slave's name.
fn pseudo_terminal() -> io::Result<(File, File, PathBuf)> {
    let master = openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY)?;
    grantpt(&master)?;
    unlockpt(&master)?;
    rustix::fs::fcntl_setfl(&master, OFlags::NONBLOCK)?;
    let name = PathBuf::from(&*ptsname(&master, [])?.to_string_lossy());
    let not_controlling = OFlags::NOCTTY.bits().cast_signed();
    let slave = File::options().read(true).write(true).custom_flags(not_controlling).open(&name)?;
    let mut modes = tcgetattr(&slave)?;
    modes.make_raw();
    tcsetattr(&slave, OptionalActions::Now, &modes)?;
    Ok((master.into(), slave, name))
}
