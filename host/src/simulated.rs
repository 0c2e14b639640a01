//! A wire to a simulated machine in the same process.

use std::fs::File;
use std::io::{self, BufWriter};
use std::time::{Duration, Instant};

use cbml_runtime::hardware::Hardware;
use cbml_runtime::protocol::{StateFlags, register};
use cbml_runtime::units::TICK;
use cbml_simulator::{Controller, Rig, Trace};

use crate::controller::Wire;

/// The machine runs only while the host waits for it, and its time is the host's.
pub struct Simulated {
    /// The machine.
    pub rig: Box<Rig>,
    /// Times real time, at most. A machine that only waits for its user keeps to real time if this
    /// is infinite; `None` never waits for the clock.
    speed: Option<f64>,
    /// When the next tick is due.
    due: Instant,
    /// A trace that fails is given up, and the job goes on.
    trace: io::Result<Option<Trace<BufWriter<File>>>>,
}

impl Simulated {
    /// A cold machine at home, which runs at up to `speed` times real time.
    pub fn new(hardware: &Hardware, speed: Option<f64>) -> Self {
        Self { rig: Box::new(Rig::model(hardware)), speed, due: Instant::now(), trace: Ok(None) }
    }

    /// Writes a row for each millisecond from now on.
    pub fn begin_trace(&mut self, trace: Trace<BufWriter<File>>) {
        self.trace = Ok(Some(trace));
        self.record();
    }

    /// Completes the trace, if there is one.
    pub fn end_trace(&mut self) -> io::Result<()> {
        std::mem::replace(&mut self.trace, Ok(None))?.map_or(Ok(()), |mut trace| trace.flush())
    }

    fn record(&mut self) {
        if let Ok(Some(trace)) = &mut self.trace
            && let Err(error) = trace.write(&self.rig.row())
        {
            self.trace = Err(error);
        }
    }

    fn throttle(&mut self, ticks: u32) {
        let Some(speed) = self.speed else { return };
        let read = |address| self.rig.controller.read(address);
        let waits = self.rig.controller.has_state(StateFlags::HOLDS)
            || read(register::RECORD) == read(register::WRITTEN);
        let speed = if waits && speed.is_infinite() { 1.0 } else { speed };
        let now = Instant::now();
        self.due = self.due.max(now - Duration::from_millis(20));
        self.due += Duration::from_secs_f64(f64::from(ticks) * TICK / speed);
        std::thread::sleep(self.due.saturating_duration_since(now));
    }
}

impl Wire for Simulated {
    fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.rig.inbox.extend(bytes);
        Ok(())
    }

    fn receive(&mut self, bytes: &mut Vec<u8>, wait: Duration) -> io::Result<()> {
        let mut ticks = 0;
        while ticks == 0 || (self.rig.outbox.is_empty() && u128::from(ticks) < wait.as_millis()) {
            self.rig.tick(1);
            self.record();
            ticks += 1;
        }
        bytes.append(&mut self.rig.outbox);
        self.throttle(ticks);
        Ok(())
    }

    fn now(&self) -> Duration {
        Duration::from_millis(self.rig.printer.ticks())
    }
}
