//! The driver of a board that runs Klipper's firmware. `docs/internals/klipper.md` describes it.
//!
//! Such a board only plays back step times and sets pins. So the model of the CBML controller runs
//! here, on the same records, and the board is its pins.

mod clock;
mod compress;
mod connect;
mod dictionary;
mod driver;
mod fans;
mod heat;
mod history;
mod link;
mod memory;
mod motion;
mod output;
mod outputs;
mod potentiometers;
mod setup;
mod shutdown;
mod startup;
mod stepping;
mod switches;
mod triggers;

pub use dictionary::Dictionary;
pub use startup::Clears;

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use cbml_runtime::command::Command;
use cbml_runtime::hardware::Hardware;
use cbml_runtime::motion::FIFO_RECORDS;
use cbml_runtime::protocol::{StateFlags, action, fault, register};
use cbml_runtime::record::Record;

use self::driver::Driver;
use super::{Brake, Controller, Snapshot, Wire, status};
use crate::error::{Error, Outcome};

/// A driver that has not been polled for this long is served by its own thread. More would use up
/// the time for which steps are queued, and less would wake that thread more often.
const UNATTENDED: Duration = Duration::from_millis(50);

/// A Klipper board that has been configured for a machine.
pub struct KlipperController<W: Wire> {
    driver: Arc<Mutex<Driver<W>>>,
    /// Counts the calls, so that the thread can tell when they stop.
    polls: Arc<AtomicU32>,
    snapshot: Snapshot,
    next_number: u32,
    z_steps: i16,
    /// The last brake, and the model's clock then.
    braking: Option<(Brake, u32)>,
    /// As of the snapshot.
    is_idle: bool,
    has_stopped: bool,
}

impl<W: Wire> KlipperController<W> {
    /// Configures the board, and resets it first if it has another configuration.
    pub fn connect(wire: W, hardware: &Hardware, clears: Clears) -> Outcome<Self> {
        let driver = connect::connect(wire, hardware, clears)?;
        Ok(Self {
            snapshot: driver.snapshot(),
            driver: Arc::new(Mutex::new(driver)),
            polls: Arc::default(),
            next_number: 0,
            z_steps: 0,
            braking: None,
            is_idle: false,
            has_stopped: false,
        })
    }

    /// From now on a thread sends the steps whenever this is not polled, as while a slow disk takes
    /// the journal. If the queued records run out meanwhile, the machine brakes along the path.
    pub fn serve_between_polls(&self)
    where
        W: Send + 'static,
    {
        let (driver, polls) = (Arc::downgrade(&self.driver), Arc::clone(&self.polls));
        std::thread::spawn(move || {
            while driver.strong_count() > 0 {
                let seen = polls.load(Relaxed);
                std::thread::sleep(UNATTENDED);
                while polls.load(Relaxed) == seen
                    && driver.upgrade().is_some_and(|driver| lock(&driver).pump().is_ok())
                {
                }
            }
        });
    }

    /// Tells the thread to let go of the driver, and waits until it has.
    fn driver(&self) -> MutexGuard<'_, Driver<W>> {
        self.polls.fetch_add(1, Relaxed);
        lock(&self.driver)
    }

    fn write(&mut self, address: u8, value: u32) {
        self.driver().model.device.write(address, value);
    }

    /// Changes the model's state, and shows the effect in the snapshot at once.
    fn act(&mut self, change: impl FnOnce(&mut Driver<W>) -> Outcome) -> Outcome {
        let mut driver = self.driver();
        change(&mut driver)?;
        let now = (driver.snapshot(), driver.model.device.read(register::WRITTEN));
        drop(driver);
        ((self.snapshot, self.next_number), self.braking) = (now, None);
        (self.is_idle, self.has_stopped) = (false, false);
        Ok(())
    }

    fn write_action(&mut self, action: u32) -> Outcome {
        self.act(|driver| {
            driver.model.device.write(register::ACTION, action);
            Ok(())
        })
    }
}

impl<W: Wire> Drop for KlipperController<W> {
    fn drop(&mut self) {
        // After a panic the model cannot be trusted, and the board's own time-outs take over.
        if !std::thread::panicking() {
            self.driver().leave();
        }
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl<W: Wire> Controller for KlipperController<W> {
    fn poll(&mut self) -> Outcome {
        let mut driver = self.driver();
        driver.model.hear_host();
        driver.pump()?;
        let now = driver.snapshot();
        let is_drained = driver.model.device.read(register::RECORD) == self.next_number;
        let has_adjusted = driver.model.device.read(register::Z_ADJUSTED) as i16 == self.z_steps;
        let stands = driver.is_at_rest() && (now.is_still || !now.is_running);
        let has_stopped = match self.braking {
            None => false,
            Some((Brake::Hold, _)) if now.is_running && now.fault.is_none() => {
                stands && !driver.model.has(StateFlags::ENDED)
            }
            // The monitor forgets the heaters' targets in its next tick.
            Some((_, since)) => stands && now.clock != since && driver.is_settled(),
        };
        drop(driver);
        self.snapshot = now;
        (self.is_idle, self.has_stopped) = (stands && is_drained && has_adjusted, has_stopped);
        Ok(())
    }

    fn snapshot(&self) -> &Snapshot {
        &self.snapshot
    }

    fn cause(&self) -> Option<Error> {
        self.driver().cause()
    }

    fn now(&self) -> Duration {
        self.driver().link.wire.now()
    }

    fn mark(&mut self) -> Outcome<Option<u32>> {
        Ok(Some(self.driver().mark).filter(|&mark| mark != 0))
    }

    fn set_mark(&mut self, mark: u32) {
        self.driver().mark = mark;
    }

    fn start(&mut self, hardware: &Hardware, origin: [i32; 3], mark: u32) -> Outcome {
        self.z_steps = 0;
        self.act(|driver| driver.start(hardware, origin, mark))
    }

    /// Only this driver can have started the job that its model has.
    fn take_over(&mut self, _: &Hardware) -> Outcome {
        Ok(())
    }

    fn send(&mut self, record: Record) {
        let mut driver = self.driver();
        // A setpoint that comes ready-made, as in tuning, is to be held by its own gains.
        if let Some(Command::Heat { heater, .. }) = Command::read(&record) {
            driver.model.set_max_delta(heater, None);
        }
        let record = driver.hardware.for_device(record);
        driver.model.device.push(record);
        drop(driver);
        (self.next_number, self.is_idle) = (self.next_number.wrapping_add(1), false);
    }

    fn has_room(&self) -> bool {
        self.next_number.wrapping_sub(self.snapshot.record) < FIFO_RECORDS
    }

    fn capacity(&self) -> usize {
        FIFO_RECORDS as usize
    }

    fn next_number(&self) -> u32 {
        self.next_number
    }

    /// The records stay on the host until they have run.
    fn has_delivered(&self) -> bool {
        self.is_idle
    }

    fn is_idle(&self) -> bool {
        self.is_idle
    }

    fn brake(&mut self, how: Brake) -> Outcome {
        let mut driver = self.driver();
        match how {
            Brake::Hold => driver.model.hold(),
            // The heaters are off, and the last steps end within a moment.
            Brake::Abort if driver.model.has(StateFlags::ENDED) => {}
            Brake::Abort => driver.model.trip(fault::ABORTED),
            Brake::Stop => driver.model.trip(fault::STOPPED),
        }
        let clock = driver.model.device.read(register::CLOCK);
        drop(driver);
        (self.braking, self.has_stopped) = (Some((how, clock)), false);
        Ok(())
    }

    fn has_stopped(&self) -> bool {
        self.has_stopped
    }

    fn flush(&mut self) -> Outcome {
        self.act(|driver| {
            driver.flush();
            Ok(())
        })
    }

    fn clear_fault(&mut self) -> Outcome {
        self.write_action(action::CLEAR)
    }

    fn release(&mut self) -> Outcome {
        self.write_action(action::RESUME)
    }

    fn set_speed(&mut self, factor: f64) {
        self.write(register::SPEED, status::speed(factor));
    }

    fn set_z_adjust(&mut self, mm: f64) {
        let steps = status::z_steps(mm, &self.driver().hardware);
        (self.z_steps, self.is_idle) = (steps, false);
        self.write(register::Z_ADJUST, steps.cast_unsigned().into());
    }

    fn set_trim(&mut self, fraction: f64) {
        self.write(register::FLOW_TRIM, status::trim(fraction));
    }
}
