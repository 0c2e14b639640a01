//! The simulated machine, with either kind of controller.

use std::collections::VecDeque;

use cbml_runtime::protocol::{StateFlags, register};
use cbml_simulator::klipper::{Build, Dialect, KlipperBoard, Uart};
use cbml_simulator::{Controller, Printer, Rig};
use rand::Rng;
use rand::seq::IndexedRandom;

use crate::part::Part;

pub enum Machine {
    Cbml(Box<Rig>),
    Klipper(Box<Rig<KlipperBoard>>),
}

/// Does the same with either rig.
macro_rules! either {
    ($machine:expr, $rig:ident => $action:expr) => {
        match $machine {
            Machine::Cbml($rig) => $action,
            Machine::Klipper($rig) => $action,
        }
    };
}

impl Machine {
    /// A Klipper board is a random one, with a clock that drifts and soon wraps.
    pub fn new(part: &Part, random: &mut impl Rng) -> Self {
        let frequency = *[16_000_000, 72_000_000, 400_000_000].choose(random).unwrap();
        let build = Build {
            dialect: if random.random() { Dialect::Master } else { Dialect::V0_11 },
            numbering: random.random_range(0..100),
            frequency,
            drift: *[-1000.0, -100.0, 0.0, 100.0, 1000.0].choose(random).unwrap(),
            first_clock: u32::MAX - frequency * random.random_range(0..10),
            move_count: if random.random() { 1024 } else { 400 },
            uart: random.random_bool(0.5).then(|| Uart::new(250_000)),
            has_reset: random.random(),
            ..Build::default()
        };
        match Rig::klipper(&part.hardware, build) {
            Some(rig) => Self::Klipper(Box::new(rig)),
            None => Self::Cbml(Box::new(Rig::model(&part.hardware))),
        }
    }

    pub fn printer(&self) -> &Printer {
        either!(self, rig => &rig.printer)
    }

    pub fn printer_mut(&mut self) -> &mut Printer {
        either!(self, rig => &mut rig.printer)
    }

    pub fn inbox(&mut self) -> &mut VecDeque<u8> {
        either!(self, rig => &mut rig.inbox)
    }

    pub fn outbox(&mut self) -> &mut Vec<u8> {
        either!(self, rig => &mut rig.outbox)
    }

    pub fn tick(&mut self) {
        either!(self, rig => rig.tick(1));
    }

    pub fn reset(&mut self) {
        either!(self, rig => rig.reset());
    }

    /// Whether the heaters may have power. Where a pin lets it through to both, that pin is judged,
    /// since a heater that is kept warm needs hardly any.
    pub fn is_heating(&self) -> bool {
        match self {
            Self::Cbml(rig) => rig.outputs().heater_power,
            Self::Klipper(rig) => (0..2).any(|heater| rig.controller.heater_duty(heater) > 0.0),
        }
    }

    /// Brings the heaters that are on to their targets. A Klipper board knows none, so it takes
    /// those of its host, in C. It stays a little under them, so that the heaters have power.
    pub fn warm(&mut self, targets: [f64; 2]) {
        for (heater, celsius) in targets.into_iter().enumerate() {
            match self {
                Self::Cbml(rig) => {
                    let target = rig.controller.peek(register::TARGET + heater as u8);
                    if target != 0 && rig.outputs().heater_power {
                        rig.printer.warm(heater, target as u16);
                    }
                }
                Self::Klipper(rig) => rig.printer.warm_to(heater, celsius - 0.4),
            }
        }
    }

    /// The mark of the job whose place the controller knows. A Klipper board knows no place.
    pub fn mark(&self) -> Option<u32> {
        if let Self::Cbml(rig) = self { Some(rig.controller.peek(register::JOB)) } else { None }
    }

    /// Whether a CBML controller has any of these flags.
    pub fn has_state(&self, flags: StateFlags) -> bool {
        matches!(self, Self::Cbml(rig) if rig.controller.has_state(flags))
    }

    /// Why a Klipper board has shut down.
    pub fn shutdown(&self) -> Option<&'static str> {
        if let Self::Klipper(rig) = self { rig.controller.shutdown() } else { None }
    }
}
