//! All that outlasts a host: the simulated machine with its judge, the cable and the disk.

use std::cell::RefCell;
use std::io;
use std::time::Duration;

use cbml_host::{Error, Journal, Store, Wire};
use cbml_runtime::protocol::register;
use cbml_simulator::{Controller, Rig};

use crate::coverage::{Disturbance, Hit, Stage};
use crate::judge::Judge;
use crate::part::{Kind, Part, STEPS_PER_MM};
use crate::{Verdict, fail};

/// No sequence needs this many ms.
const HANG_TICKS: u64 = 150_000;

/// When a crash, a pulled cable or a reset strikes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Moment {
    /// At this tick, which is in the middle of some call to the host.
    Tick(u64),
    BeforeSave,
    AfterSave,
}

pub struct Bench<'a> {
    pub rig: Box<Rig>,
    pub judge: Judge<'a>,
    pub journal: Option<Journal>,
    /// A host that has crashed neither sends nor saves. One whose cable is out still saves.
    pub is_host_alive: bool,
    pub is_plugged: bool,
    /// Whether the controller has been reset since the host connected, and whether it ever has.
    pub is_newly_reset: bool,
    pub was_reset: bool,
    /// What is yet to strike.
    pub pending: Vec<(Moment, Disturbance)>,
    /// What the host was last seen at.
    pub stage: Stage,
    pub hits: Vec<Hit>,
    /// Replies reach the host only once in this many ticks.
    pub latency: u64,
    /// From this tick on, a heater that is on is at its target at once.
    pub warm_from: u64,
    pub log: Vec<String>,
}

impl<'a> Bench<'a> {
    pub fn new(part: &'a Part) -> Self {
        let mut rig = Box::new(Rig::model(&part.hardware));
        rig.printer.keep_beads();
        Self {
            rig,
            judge: Judge::new(part),
            journal: None,
            is_host_alive: false,
            is_plugged: true,
            is_newly_reset: false,
            was_reset: false,
            pending: Vec::new(),
            stage: Stage::NoHost,
            hits: Vec::new(),
            latency: 1,
            warm_from: 0,
            log: Vec::new(),
        }
    }

    pub fn now(&self) -> u64 {
        self.rig.printer.ticks()
    }

    pub fn note(&mut self, text: impl std::fmt::Display) {
        let (seconds, nozzle) = (self.now() as f64 / 1000.0, self.rig.printer.nozzle());
        let filament = self.rig.printer.pulses()[3] as f64 / STEPS_PER_MM;
        let place = format!("{nozzle:.2?} E {filament:.2}");
        self.log
            .push(format!("{seconds:7.3} s  {place:30} {:18} {text}", format!("{:?}", self.stage)));
    }

    pub fn count(&mut self, disturbance: Disturbance) {
        self.hits.push(Hit { tick: self.now(), stage: self.stage, disturbance });
    }

    pub fn tick(&mut self) {
        let now = self.now();
        self.strike(Moment::Tick(now));
        self.rig.tick(1);
        if now >= self.warm_from && now.is_multiple_of(16) {
            self.warm();
        }
        let has_job = self.judge.ledger.adjusted_at.is_some() && !self.is_newly_reset;
        if has_job && self.check_cable().is_ok() && now.is_multiple_of(16) {
            self.judge.beads.note_host(now);
        }
        let verdict: Verdict = match now {
            HANG_TICKS.. => Err("the sequence hangs".into()),
            _ => self.judge.watch(&self.rig.printer, self.rig.outputs().heater_power),
        };
        verdict.unwrap_or_else(|cause| fail(cause));
    }

    fn warm(&mut self) {
        for heater in 0..2 {
            let target = self.rig.controller.peek(register::TARGET + heater as u8);
            if target != 0 && self.rig.outputs().heater_power {
                self.rig.printer.warm(heater, target as u16);
            }
        }
    }

    /// An empty bed with no switch may start at any angle once the controller has lost its count.
    /// The judge knows the job at only one, so the bed is turned back to that.
    pub fn align_empty_bed(&mut self) {
        let mark = self.rig.controller.peek(register::JOB);
        let is_remembered = serde_json::to_value(&self.journal).unwrap()["mark"] == mark;
        if self.judge.part.kind == Kind::Polar && self.judge.beads.layer == 0 && !is_remembered {
            let steps = self.rig.printer.half_steps()[1] / 2;
            self.rig.printer.shift(1, -steps);
        }
    }

    /// Does what is pending for this moment.
    pub fn strike(&mut self, moment: Moment) {
        while let Some(index) = self.pending.iter().position(|pending| pending.0 == moment) {
            let (_, disturbance) = self.pending.remove(index);
            self.count(disturbance);
            self.note(format_args!("{disturbance:?}, at {moment:?}"));
            self.is_plugged &= disturbance != Disturbance::PulledCable;
            self.is_host_alive &=
                !matches!(disturbance, Disturbance::Crash | Disturbance::PowerCut);
            if matches!(disturbance, Disturbance::Reset | Disturbance::PowerCut) {
                self.rig.reset();
                self.judge.beads.reset();
                self.align_empty_bed();
                (self.is_newly_reset, self.was_reset) = (true, true);
            }
        }
    }
}

/// A host's end of the cable, and its way to the disk.
#[derive(Clone, Copy)]
pub struct Port<'a, 'b>(pub &'b RefCell<Bench<'a>>);

impl Bench<'_> {
    fn check_cable(&self) -> io::Result<()> {
        if self.is_host_alive && self.is_plugged {
            Ok(())
        } else {
            Err(io::ErrorKind::BrokenPipe.into())
        }
    }
}

impl Wire for Port<'_, '_> {
    fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        let mut bench = self.0.borrow_mut();
        bench.check_cable().map(|()| bench.rig.inbox.extend(bytes))
    }

    fn receive(&mut self, bytes: &mut Vec<u8>, wait: Duration) -> io::Result<()> {
        let mut bench = self.0.borrow_mut();
        for _ in 0..wait.as_millis().max(1) {
            bench.tick();
            bench.check_cable()?;
            if !bench.rig.outbox.is_empty() && bench.now().is_multiple_of(bench.latency) {
                bytes.append(&mut bench.rig.outbox);
                break;
            }
        }
        Ok(())
    }

    fn now(&self) -> Duration {
        Duration::from_millis(self.0.borrow().now())
    }
}

impl Store for Port<'_, '_> {
    fn find(&mut self, _: Option<u32>, _: u32) -> Result<Option<Journal>, Error> {
        // Through the text that a file would hold.
        let text = serde_json::to_string(&self.0.borrow().journal).unwrap();
        Ok(serde_json::from_str(&text).unwrap())
    }

    fn save(&mut self, journal: &Journal) -> io::Result<()> {
        self.write(Some(journal.clone()));
        Ok(())
    }

    fn remove(&mut self) {
        self.write(None);
    }
}

impl Port<'_, '_> {
    fn write(self, journal: Option<Journal>) {
        let mut bench = self.0.borrow_mut();
        bench.strike(Moment::BeforeSave);
        if bench.is_host_alive {
            bench.journal = journal;
        }
        bench.strike(Moment::AfterSave);
    }
}
