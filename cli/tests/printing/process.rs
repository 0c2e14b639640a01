//! The real program, on pseudo-terminals.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process};
use rustix::pty::{OpenptFlags, grantpt, openpt, ptsname, unlockpt};
use rustix::termios::{OptionalActions, tcgetattr, tcsetattr};

/// Far over what anything takes, on however busy a machine.
const TIMEOUT: Duration = Duration::from_secs(90);

pub struct Folder(tempfile::TempDir);

/// A process that is killed if its test fails.
pub struct Running(pub Child);

/// A pseudo-terminal. Its other end is held open.
pub struct Terminal {
    pub master: File,
    pub slave: File,
    pub path: PathBuf,
}

/// All that has come from a reader so far.
pub struct Transcript(Arc<Mutex<Vec<u8>>>);

impl Folder {
    pub fn with(program: &str) -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        fs::write(folder.path("part.cbml"), program).unwrap();
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_cbmlc"));
        command.args(arguments.split(' ')).current_dir(self.0.path()).stdin(Stdio::null());
        command.env("XDG_STATE_HOME", self.path("state")).env("TERM", "xterm");
        command
    }

    /// The exit status, and the standard output followed by the standard error.
    pub fn run(&self, arguments: &str) -> (i32, String) {
        self.run_with(arguments, "")
    }

    pub fn run_with(&self, arguments: &str, input: &str) -> (i32, String) {
        fs::write(self.path("input"), input).unwrap();
        let output = self
            .command(arguments)
            .stdin(File::open(self.path("input")).unwrap())
            .output()
            .unwrap();
        (
            output.status.code().unwrap(),
            String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into(),
        )
    }

    /// Serves the simulated printer as `printer`, with a trace.
    pub fn serve(&self, flags: &str) -> Running {
        let mut command =
            self.command(&format!("device --link printer --warm --trace served.csv {flags}"));
        let mut device = Running(command.stderr(Stdio::piped()).spawn().unwrap());
        Transcript::of(device.0.stderr.take().unwrap()).wait_for("Serving");
        wait_until("the trace", || fs::metadata(self.path("served.csv")).unwrap().len() > 1000);
        device
    }

    /// The cells of a trace's last whole row.
    pub fn last_row(&self, name: &str) -> Vec<f64> {
        let trace = fs::read_to_string(self.path(name)).unwrap();
        trace.rsplit('\n').nth(1).unwrap().split(',').map(|cell| cell.parse().unwrap()).collect()
    }
}

impl Running {
    pub fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(&self.0), signal).unwrap();
    }

    pub fn status(&mut self) -> i32 {
        wait_until("the process to end", || self.0.try_wait().unwrap().is_some());
        self.0.wait().unwrap().code().unwrap()
    }

    pub fn end(mut self) {
        self.signal(Signal::TERM);
        assert_eq!(self.status(), 0);
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.0.kill().ok();
        self.0.wait().ok();
    }
}

impl Terminal {
    pub fn new() -> Self {
        let master = openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY).unwrap();
        rustix::io::fcntl_setfd(&master, rustix::io::FdFlags::CLOEXEC).unwrap();
        grantpt(&master).and_then(|()| unlockpt(&master)).unwrap();
        let path = PathBuf::from(ptsname(&master, []).unwrap().to_str().unwrap());
        Self { master: master.into(), slave: open(&path), path }
    }

    /// One that passes bytes untouched.
    pub fn raw() -> Self {
        let terminal = Self::new();
        let mut modes = tcgetattr(&terminal.slave).unwrap();
        modes.make_raw();
        tcsetattr(&terminal.slave, OptionalActions::Now, &modes).unwrap();
        terminal
    }

    pub fn type_in(&mut self, keys: &str) {
        self.master.write_all(keys.as_bytes()).unwrap();
    }
}

impl Transcript {
    pub fn of(mut reader: impl Read + Send + 'static) -> Self {
        let bytes = Arc::new(Mutex::new(Vec::new()));
        let shared = Arc::clone(&bytes);
        std::thread::spawn(move || {
            let mut buffer = [0; 4096];
            while let Ok(count @ 1..) = reader.read(&mut buffer) {
                shared.lock().unwrap().extend(&buffer[..count]);
            }
        });
        Self(bytes)
    }

    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.0.lock().unwrap()).into()
    }

    /// Waits for this text, and forgets all up to its end.
    pub fn wait_for(&self, wanted: &str) {
        wait_until(wanted, || {
            let mut bytes = self.0.lock().unwrap();
            let found = bytes.windows(wanted.len()).position(|window| window == wanted.as_bytes());
            found.map(|at| drop(bytes.drain(..at + wanted.len()))).is_some()
        });
    }
}

pub fn open(path: &Path) -> File {
    let not_controlling = rustix::fs::OFlags::NOCTTY.bits().cast_signed();
    File::options().read(true).write(true).custom_flags(not_controlling).open(path).unwrap()
}

pub fn wait_until(what: &str, mut holds: impl FnMut() -> bool) {
    let start = Instant::now();
    while !holds() {
        assert!(start.elapsed() < TIMEOUT, "gave up waiting for {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}
