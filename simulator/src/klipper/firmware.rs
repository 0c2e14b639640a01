//! The firmware's objects, its timers and its shutdown. Time jumps from one timer to the next.

use super::analog::AnalogInput;
use super::buses::Route;
use super::chip::{Chip, NEVER};
use super::harness::Harness;
use super::messages::{Response, Shutdown};
use super::output::Output;
use super::stepper::Stepper;
use super::trigger::{Endstop, Trsync};
use crate::Printer;

/// The seconds between two `stats` messages.
const STATS_PERIOD: u64 = 5;

/// The objects of one type, in the order of their oids.
#[derive(Clone)]
pub struct Table<T>(Vec<(u8, T)>);

impl<T> Default for Table<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T> Table<T> {
    pub fn insert(&mut self, oid: u8, object: T) {
        self.0.insert(self.0.partition_point(|entry| entry.0 < oid), (oid, object));
    }

    pub fn get(&mut self, oid: u32) -> Result<&mut T, Shutdown> {
        let entry = self.0.iter_mut().find(|entry| entry.0 == oid as u8);
        entry.map(|entry| &mut entry.1).ok_or(Shutdown::WrongOid)
    }

    pub fn all(&mut self) -> impl Iterator<Item = &mut T> {
        self.0.iter_mut().map(|entry| &mut entry.1)
    }

    /// The earliest of these times.
    fn earliest(&self, due: impl Fn(&T) -> u64) -> u64 {
        self.0.iter().map(|entry| due(&entry.1)).min().unwrap_or(NEVER)
    }
}

/// All that the host has configured.
#[derive(Clone, Default)]
pub struct Objects {
    /// Whether each oid is taken; `None` until they are allocated.
    pub oids: Option<Vec<bool>>,
    pub crc: u32,
    pub steppers: Table<Stepper>,
    pub trsyncs: Table<Trsync>,
    pub endstops: Table<Endstop>,
    pub digital_outputs: Table<Output>,
    pub pwm_outputs: Table<Output>,
    pub analog_inputs: Table<AnalogInput>,
    pub spi: Table<Route>,
    pub i2c: Table<Route>,
}

#[derive(Clone)]
pub struct Firmware {
    pub chip: Chip,
    pub harness: Harness,
    pub objects: Objects,
    /// The first reason, while it is shut down.
    pub shutdown: Option<Shutdown>,
    /// The slots that the move queue gets.
    pub move_count: u16,
    pub stats_due: u64,
}

impl Firmware {
    /// Announces itself.
    pub fn start(&mut self) {
        self.chip.send(Response::Starting, &[]);
        self.stats_due = self.chip.now + STATS_PERIOD * u64::from(self.chip.frequency);
    }

    /// Runs the timers up to a time.
    pub fn run_until(&mut self, end: u64, printer: &mut Printer) {
        loop {
            // Steps are most of all events, and they change no other timer.
            let due = self.next_other_timer();
            let outcome = self.run_steps(due.min(end), printer).and_then(|()| {
                self.chip.now = due.min(end);
                if due <= end { self.run_other_timers(printer) } else { Ok(()) }
            });
            match outcome {
                // As on a chip, a timer that falls behind in shutdown is not reported again.
                Err(reason) if self.shutdown.is_none() => self.shut_down(reason),
                _ if due > end => return,
                _ => self.report_triggers(),
            }
        }
    }

    /// Stops the steppers and the triggers, and puts the outputs at their defaults.
    pub fn shut_down(&mut self, reason: Shutdown) {
        let (chip, objects) = (&mut self.chip, &mut self.objects);
        objects.steppers.all().for_each(|stepper| stepper.stop(chip));
        objects.trsyncs.all().for_each(|trsync| *trsync = Trsync::IDLE);
        objects.endstops.all().for_each(|endstop| endstop.due = NEVER);
        let outputs = objects.digital_outputs.all().chain(objects.pwm_outputs.all());
        outputs.for_each(|output| output.shut_down(chip));
        objects.analog_inputs.all().for_each(|input| input.skip_burst(chip));
        chip.slots.used = 0;
        let reason = self.shutdown.get_or_insert(reason);
        chip.send(Response::Shutdown, &[chip.clock(), reason.id().into()]);
    }

    /// Fires a trsync, which stops its steppers if it was armed.
    pub fn fire(&mut self, oid: u8, reason: u8) -> Result<(), Shutdown> {
        if self.objects.trsyncs.get(oid.into())?.fire(reason) {
            let steppers = self.objects.steppers.all().filter(|it| it.trsync == Some(oid));
            steppers.for_each(|stepper| stepper.stop(&mut self.chip));
        }
        Ok(())
    }

    fn report_triggers(&mut self) {
        for (oid, trsync) in &mut self.objects.trsyncs.0 {
            trsync.report_if_needed(*oid, &mut self.chip);
        }
    }

    fn next_other_timer(&self) -> u64 {
        let objects = &self.objects;
        (self.stats_due)
            .min(objects.trsyncs.earliest(Trsync::due))
            .min(objects.endstops.earliest(|endstop| endstop.due))
            .min(objects.digital_outputs.earliest(|output| output.due))
            .min(objects.pwm_outputs.earliest(|output| output.due))
            .min(objects.analog_inputs.earliest(|input| input.due))
    }

    fn run_steps(&mut self, end: u64, printer: &mut Printer) -> Result<(), Shutdown> {
        while let Some(stepper) = self.objects.steppers.all().min_by_key(|stepper| stepper.due)
            && stepper.due <= end
        {
            self.chip.now = stepper.due;
            if let Some((level, ticks)) = stepper.run_timer(&mut self.chip)? {
                self.harness.pulse(stepper.step_pin, level, ticks, &self.chip, printer);
            }
        }
        Ok(())
    }

    fn run_other_timers(&mut self, printer: &Printer) -> Result<(), Shutdown> {
        let (now, chip, objects) = (self.chip.now, &mut self.chip, &mut self.objects);
        if self.stats_due <= now {
            self.stats_due += STATS_PERIOD * u64::from(chip.frequency);
            // The model's tasks take no time.
            chip.send(Response::Stats, &[1, 0, 0]);
        }
        let outputs = objects.digital_outputs.all().chain(objects.pwm_outputs.all());
        outputs.filter(|output| output.due <= now).try_for_each(|it| it.run_timer(chip))?;
        for (oid, input) in objects.analog_inputs.0.iter_mut().filter(|it| it.1.due <= now) {
            let count = self.harness.convert(input.pin, printer);
            input.sample(*oid, count, self.shutdown.is_some(), chip)?;
        }
        let mut triggers = Vec::new();
        for endstop in objects.endstops.all().filter(|endstop| endstop.due <= now) {
            let hit = endstop.sample(self.harness.read(endstop.pin, chip, printer), chip)?;
            triggers.extend(hit.map(|watch| (watch.trsync, watch.reason)));
        }
        for (oid, trsync) in objects.trsyncs.0.iter_mut().filter(|it| it.1.due() <= now) {
            triggers.extend(trsync.run_timer(chip)?.map(|reason| (*oid, reason)));
        }
        triggers.into_iter().try_for_each(|(oid, reason)| self.fire(oid, reason))
    }
}
