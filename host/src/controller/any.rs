//! Whichever kind of controller answers on a wire.

use std::time::Duration;

use cbml_runtime::hardware::Hardware;
use cbml_runtime::record::Record;

use super::cbml::CbmlController;
use super::klipper::{Clears, KlipperController};
use super::{Brake, Controller, Snapshot, Wire};
use crate::error::{Error, HandshakeError, Outcome};

/// One of the drivers.
pub enum AnyController<W: Wire> {
    /// For the CBML controller.
    Cbml(Box<CbmlController<W>>),
    /// For a board with Klipper's firmware.
    Klipper(Box<KlipperController<W>>),
}

impl<W: Wire> AnyController<W> {
    /// Tells the kind by its answer. A Klipper board is refused as such if the machine has no pins
    /// for one. `seed` is a random number.
    pub fn connect(wire: W, hardware: &Hardware, seed: u32, clears: Clears) -> Outcome<Self> {
        match CbmlController::try_connect(wire, hardware, seed) {
            Ok(controller) => Ok(Self::Cbml(Box::new(controller))),
            Err((Error::Handshake(HandshakeError::Klipper), wire)) => {
                Ok(Self::Klipper(Box::new(KlipperController::connect(wire, hardware, clears)?)))
            }
            Err((error, _)) => Err(error),
        }
    }

    /// The CBML controller's driver, if it is that one.
    pub fn cbml(&mut self) -> Option<&mut CbmlController<W>> {
        if let Self::Cbml(driver) = self { Some(driver) } else { None }
    }

    fn driver(&self) -> &dyn Controller {
        match self {
            Self::Cbml(driver) => &**driver,
            Self::Klipper(driver) => &**driver,
        }
    }

    fn driver_mut(&mut self) -> &mut dyn Controller {
        match self {
            Self::Cbml(driver) => &mut **driver,
            Self::Klipper(driver) => &mut **driver,
        }
    }
}

impl<W: Wire> Controller for AnyController<W> {
    fn poll(&mut self) -> Outcome {
        self.driver_mut().poll()
    }

    fn snapshot(&self) -> &Snapshot {
        self.driver().snapshot()
    }

    fn cause(&self) -> Option<Error> {
        self.driver().cause()
    }

    fn now(&self) -> Duration {
        self.driver().now()
    }

    fn mark(&mut self) -> Outcome<Option<u32>> {
        self.driver_mut().mark()
    }

    fn set_mark(&mut self, mark: u32) {
        self.driver_mut().set_mark(mark);
    }

    fn start(&mut self, hardware: &Hardware, origin: [i32; 3], mark: u32) -> Outcome {
        self.driver_mut().start(hardware, origin, mark)
    }

    fn take_over(&mut self, hardware: &Hardware) -> Outcome {
        self.driver_mut().take_over(hardware)
    }

    fn send(&mut self, record: Record) {
        self.driver_mut().send(record);
    }

    fn has_room(&self) -> bool {
        self.driver().has_room()
    }

    fn capacity(&self) -> usize {
        self.driver().capacity()
    }

    fn next_number(&self) -> u32 {
        self.driver().next_number()
    }

    fn has_delivered(&self) -> bool {
        self.driver().has_delivered()
    }

    fn is_idle(&self) -> bool {
        self.driver().is_idle()
    }

    fn brake(&mut self, how: Brake) -> Outcome {
        self.driver_mut().brake(how)
    }

    fn has_stopped(&self) -> bool {
        self.driver().has_stopped()
    }

    fn flush(&mut self) -> Outcome {
        self.driver_mut().flush()
    }

    fn clear_fault(&mut self) -> Outcome {
        self.driver_mut().clear_fault()
    }

    fn release(&mut self) -> Outcome {
        self.driver_mut().release()
    }

    fn set_speed(&mut self, factor: f64) {
        self.driver_mut().set_speed(factor);
    }

    fn set_z_adjust(&mut self, mm: f64) {
        self.driver_mut().set_z_adjust(mm);
    }

    fn set_trim(&mut self, fraction: f64) {
        self.driver_mut().set_trim(fraction);
    }
}
