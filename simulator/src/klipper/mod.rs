//! A model of a board with Klipper's firmware, in front of the simulated printer.
//!
//! It shuts down for the same mistakes of a host as the firmware does, with the same texts. Its
//! timers run at their exact ticks, and it reads what the host has sent in the middle of each
//! millisecond. The printer sees only the levels of its pins.

mod analog;
mod buses;
mod chip;
mod commands;
mod dictionary;
mod firmware;
mod harness;
mod link;
mod messages;
mod options;
mod output;
mod pins;
mod stepper;
mod trigger;

pub use harness::Step;
pub use link::Traffic;
pub use options::{Build, Dialect, Uart};

use cbml_runtime::device::Outputs;
use cbml_runtime::hardware::{Hardware, Heating};
use cbml_runtime::units::TICK;

use self::chip::{Chip, Slots};
use self::dictionary::Dictionary;
use self::firmware::{Firmware, Objects};
use self::harness::Harness;
use self::link::Link;
use self::messages::Shutdown;
use self::pins::{Pin, Pins};
use crate::{Electronics, Printer, Rig};

/// After a reset the board hears nothing for this many ms.
const BOOT_TICKS: u64 = 20;
/// The board knows no targets. But a regulator gives full power only while a heater is some way
/// under its target, so [`Rig::warm`] then adds that way in this many s. In less, the heater would
/// overshoot before the host had heard of it.
const WARMING_TIME: f64 = 0.6;
/// The most that it adds in that time, in C.
const MAX_WARMING: f64 = 30.0;

/// The board. Its methods let a test look at it from outside.
#[derive(Clone)]
pub struct KlipperBoard {
    firmware: Firmware,
    build: Build,
    /// The ms since its clock began, and those for which it will yet hear nothing.
    age: u64,
    booting: u64,
    /// For each heater: its greatest duty, and the C that [`Rig::warm`] then adds in a ms.
    warming: [(f64, f64); 2],
}

impl Rig<KlipperBoard> {
    /// A board that has just started, on the printer that `hardware` describes; `None` if that has
    /// no such board.
    pub fn klipper(hardware: &Hardware, build: Build) -> Option<Self> {
        let board = hardware.board.as_deref()?;
        let harness = Harness::new(hardware, board, build.frequency, build.adc_max);
        let chip = Chip {
            now: build.first_clock.into(),
            frequency: build.frequency,
            slots: Slots::default(),
            pins: Pins::new(harness.names.count()),
            link: Link::new(build.uart),
            dictionary: Dictionary::new(&build, &harness.names, &buses::bus_names(board)),
        };
        let (objects, move_count) = (Objects::default(), build.move_count);
        let mut firmware =
            Firmware { chip, harness, objects, shutdown: None, move_count, stats_due: 0 };
        firmware.start();
        let warming = [0, 1].map(|heater| {
            let Heating { max_power, gains: [proportional, ..], .. } =
                hardware.wiring.heaters[heater];
            let on_off = board.heaters[heater].as_ref().and_then(|pins| pins.max_delta);
            let band = on_off.unwrap_or(max_power / proportional).min(MAX_WARMING);
            (max_power, band * TICK / WARMING_TIME)
        });
        let mut rig =
            Self::new(KlipperBoard { firmware, build, age: 0, booting: 0, warming }, hardware);
        rig.printer.motors = None;
        Some(rig)
    }
}

impl KlipperBoard {
    /// Its clock, with the high bits that `get_uptime` gives.
    pub fn uptime(&self) -> u64 {
        self.firmware.chip.now
    }

    /// Why it has shut down, if it has.
    pub fn shutdown(&self) -> Option<&'static str> {
        self.firmware.shutdown.map(Shutdown::text)
    }

    /// The most slots of the move queue that were ever in use at once.
    pub fn peak_slots(&self) -> u16 {
        self.firmware.chip.slots.peak
    }

    /// What has crossed the link so far.
    pub fn traffic(&self) -> Traffic {
        self.firmware.chip.link.traffic
    }

    /// Whether a pin is high; `None` if it is not driven, or there is no such pin.
    pub fn level(&self, pin: &str) -> Option<bool> {
        self.pin(pin)?.level(self.uptime())
    }

    /// The same for the fraction of the time that it is high.
    pub fn duty(&self, pin: &str) -> Option<f64> {
        self.pin(pin)?.duty()
    }

    /// The duty that a heater is set to, whatever its pin's polarity.
    pub fn heater_duty(&self, heater: usize) -> f64 {
        self.firmware.harness.heater_duty(heater, &self.firmware.chip)
    }

    /// The net steps that each motor of X, Y, Z or the extruder has made while it had current.
    pub fn motor_steps(&self, axis: usize) -> Vec<i64> {
        self.firmware.harness.positions(axis).collect()
    }

    /// Whether all of those motors have current.
    pub fn is_enabled(&self, axis: usize) -> bool {
        self.firmware.harness.is_enabled(axis, &self.firmware.chip)
    }

    /// The messages that one of the board's potentiometers has been sent over a bus.
    pub fn potentiometer(&self, index: usize) -> &[Vec<u8>] {
        &self.firmware.harness.potentiometers[index].messages
    }

    /// Keeps a log of the steps from now on.
    pub fn keep_steps(&mut self) {
        self.firmware.harness.log = Some(Vec::new());
    }

    /// That log, in the order of time.
    pub fn steps(&self) -> &[Step] {
        self.firmware.harness.log.as_deref().unwrap_or_default()
    }

    fn pin(&self, name: &str) -> Option<&Pin> {
        self.firmware.chip.pins.0.get(self.firmware.harness.names.number(name)?)
    }

    /// Runs the timers up to this fraction of the present ms.
    fn run_until(&mut self, fraction: f64, printer: &mut Printer) {
        let frequency = f64::from(self.build.frequency) * (1.0 + self.build.drift * 1e-6);
        let ticks = (self.age as f64 + fraction) * TICK * frequency;
        self.firmware.run_until(u64::from(self.build.first_clock) + ticks.round() as u64, printer);
    }

    fn reboot(&mut self) {
        let Firmware { chip, harness, objects, shutdown, .. } = &mut self.firmware;
        (*objects, *shutdown) = (Objects::default(), None);
        chip.now = self.build.first_clock.into();
        chip.slots = Slots { peak: chip.slots.peak, ..Slots::default() };
        chip.pins = Pins::new(harness.names.count());
        chip.link.reset();
        harness.reset();
        (self.age, self.booting) = (0, BOOT_TICKS);
    }

    fn is_busy(&self) -> bool {
        self.build.uart.is_some_and(|uart| 999 - self.age % 1000 < uart.busy)
    }
}

impl Electronics for KlipperBoard {
    const KEEPS_TIME: bool = true;

    fn run_tick(rig: &mut Rig<Self>, _: u16) {
        let is_plugged = rig.begin_tick();
        let (board, printer) = (&mut rig.controller, &mut rig.printer);
        let mut must_reset = false;
        let start = board.uptime();
        if board.booting > 0 {
            rig.inbox.clear();
            board.booting -= 1;
            if board.booting == 0 {
                board.firmware.start();
            }
        } else {
            board.run_until(0.5, printer);
            board.firmware.chip.link.receive(&mut rig.inbox);
            must_reset = !board.is_busy() && board.firmware.read_frames(printer);
            board.run_until(1.0, printer);
            board.age += 1;
            let sent = rig.outbox.len();
            board.firmware.chip.link.transmit(&mut rig.outbox);
            if !is_plugged {
                rig.outbox.truncate(sent);
            }
        }
        let Firmware { chip, harness, .. } = &mut board.firmware;
        let power = harness.take_power(chip.now - start, chip);
        let [hotend, bed, part_fan] = power.map(|power| (power * f64::from(u16::MAX) + 0.5) as u16);
        // No pin can cut the heaters' supply.
        let (duty, heater_power) = ([hotend, bed], true);
        printer.tick(&Outputs { duty, part_fan, heater_power, ..Outputs::default() });
        for (heater, (max_power, celsius)) in board.warming.into_iter().enumerate() {
            if rig.warm && board.heater_duty(heater) > 0.99 * max_power {
                printer.raise(heater, celsius);
            }
        }
        if must_reset {
            board.reboot();
        }
    }

    fn restart(rig: &mut Rig<Self>) {
        rig.controller.reboot();
    }

    /// The board knows of no positions, so these are where the motors truly are.
    fn position(rig: &mut Rig<Self>) -> [f64; 4] {
        let [x, y, z] = rig.printer.axes();
        [x, y, z, rig.printer.filament()]
    }
}
