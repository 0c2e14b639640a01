//! All that outlasts a host: the simulated machine with its judge, the cable and the disk.

use std::cell::RefCell;
use std::io;
use std::time::Duration;

use cbml_host::{Error, Journal, Store, Wire};
use cbml_simulator::FaultKind;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64;

use crate::coverage::{Disturbance, Hit, Stage};
use crate::judge::Judge;
use crate::machine::Machine;
use crate::part::{Kind, Part, STEPS_PER_MM};
use crate::{Verdict, ensure, fail};

/// No sequence needs this many ms.
const HANG_TICKS: u64 = 200_000;
/// A Klipper board has cut its heaters this many ms after the last word from its host.
const SILENCE: u64 = 3000;
/// A host that is there has stopped for a runout after this many ms.
const RUNOUT_TICKS: u64 = 1100;

/// When a crash, a pulled cable, a reset or a delay strikes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Moment {
    /// At this tick, which is in the middle of some call to the host.
    Tick(u64),
    BeforeSave,
    AfterSave,
    /// Between the host's last look at its clock, and its next bytes.
    BeforeSend,
}

pub struct Bench<'a> {
    pub machine: Machine,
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
    /// The heaters' targets, and the mark of the job whose place is known, as the host has them.
    pub targets: [f64; 2],
    pub mark: Option<u32>,
    /// Up to these ticks the host stands still, and the link carries nothing.
    stalled_until: u64,
    out_until: u64,
    /// The fraction of the bytes that the link loses at other times.
    loss: f64,
    /// The last tick at which the host could reach the controller, and the last at which it could
    /// not.
    pub reached_at: u64,
    pub cut_off_at: Option<u64>,
    /// Whether a Klipper board has had a cause to lose the job's place since that last went on.
    pub may_lack_place: bool,
    has_shut_down: bool,
    /// When the filament's end, which has passed the switch, reaches the nozzle.
    pub dry_at: Option<u64>,
    /// It is apart from the operator's, whose choices it therefore does not change.
    random: Pcg64,
    pub log: Vec<String>,
}

impl<'a> Bench<'a> {
    pub fn new(part: &'a Part, seed: u64) -> Self {
        let mut random = Pcg64::seed_from_u64(!seed);
        let mut machine = Machine::new(part, &mut random);
        machine.printer_mut().keep_beads();
        Self {
            machine,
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
            targets: [0.0; 2],
            mark: None,
            stalled_until: 0,
            out_until: 0,
            loss: if part.is_klipper && random.random() { 1.0 / 2000.0 } else { 0.0 },
            reached_at: 0,
            cut_off_at: None,
            may_lack_place: false,
            has_shut_down: false,
            dry_at: None,
            random,
            log: Vec::new(),
        }
    }

    pub fn now(&self) -> u64 {
        self.machine.printer().ticks()
    }

    pub fn note(&mut self, text: impl std::fmt::Display) {
        let (seconds, nozzle) = (self.now() as f64 / 1000.0, self.machine.printer().nozzle());
        let filament = self.machine.printer().pulses()[3] as f64 / STEPS_PER_MM;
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
        let sent = self.machine.outbox().len();
        self.machine.tick();
        if self.machine.outbox().len() > sent {
            let replies = self.machine.outbox().split_off(sent);
            let replies = self.carry(replies);
            self.machine.outbox().extend(replies);
        }
        let is_reached =
            self.check_cable().is_ok() && now >= self.stalled_until.max(self.out_until);
        if is_reached {
            self.reached_at = now;
        } else {
            self.cut_off_at = Some(now);
            self.dry_at = self.dry_at.map(|_| now + RUNOUT_TICKS);
        }
        if self.dry_at.take_if(|tick| *tick <= now).is_some() {
            self.machine.printer_mut().load_filament();
            self.machine.printer_mut().run_out(0.0);
        }
        if now >= self.warm_from && now.is_multiple_of(16) {
            self.machine.warm(if is_reached { self.targets } else { [0.0; 2] });
        }
        let has_job = self.judge.ledger.adjusted_at.is_some() && !self.is_newly_reset;
        if has_job && is_reached && now.is_multiple_of(16) {
            self.judge.beads.note_host(now);
        }
        let verdict: Verdict = match now {
            HANG_TICKS.. => Err("the sequence hangs".into()),
            _ => self.judge.watch(self.machine.printer(), self.machine.is_heating()),
        };
        verdict.and_then(|()| self.watch_board()).unwrap_or_else(|cause| fail(cause));
    }

    /// The filament's end passes the switch. On a Klipper board, steps are queued for longer than
    /// these small jobs have filament, so its tail is as long as the host may take.
    pub fn run_out(&mut self) {
        let is_klipper = self.judge.part.is_klipper;
        self.machine.printer_mut().run_out(if is_klipper { f64::INFINITY } else { 0.3 });
        self.dry_at = self.dry_at.or(is_klipper.then_some(self.now() + RUNOUT_TICKS));
    }

    /// Whether the host has been cut off from the controller within so many ms.
    pub fn was_cut_off(&self, ticks: u64) -> bool {
        self.cut_off_at.is_some_and(|tick| self.now() <= tick + ticks)
    }

    /// A Klipper board shuts down only for a broken sensor, for a host that was cut off, or on the
    /// way to a reset. Its motors on one axis stay together.
    fn watch_board(&mut self) -> Verdict {
        let Machine::Klipper(rig) = &self.machine else { return Ok(()) };
        let reason = rig.controller.shutdown();
        if self.now().is_multiple_of(16) {
            let z = rig.controller.motor_steps(2);
            ensure!((z[0] - z[1]).abs() <= 1, "the motors of Z are at {z:?}");
        }
        let is_overdue = self.now() > self.reached_at + SILENCE;
        ensure!(!(is_overdue && self.machine.is_heating()), "a heater is on with no host");
        let was_shut_down = std::mem::replace(&mut self.has_shut_down, reason.is_some());
        let Some(reason) = reason.filter(|_| !was_shut_down) else { return Ok(()) };
        self.note(format_args!("the board shuts down: {reason}"));
        self.judge.beads.reset();
        (self.was_reset, self.may_lack_place) = (true, true);
        let is_explained = match reason {
            // A host that has not heard of a reset names objects that are gone.
            _ if self.is_newly_reset => true,
            // The sensor may have been mended amid the samples of its last report.
            "ADC out of range" if self.stage == Stage::NoHost => true,
            "ADC out of range" => self.machine.printer().has(FaultKind::ThermistorOpen),
            "Timer too close" => self.was_cut_off(100),
            "Command request" | "oids already allocated" | "Invalid oid type" => {
                self.stage == Stage::NoHost
            }
            _ => self.was_cut_off(SILENCE) && reason.contains("digital out event"),
        };
        ensure!(is_explained, "the board shuts down for no good cause: {reason}");
        Ok(())
    }

    /// An empty bed with no switch may start at any angle once the controller has lost its count.
    /// The judge knows the job at only one, so the bed is turned back to that.
    pub fn align_empty_bed(&mut self) {
        let saved = &serde_json::to_value(&self.journal).unwrap()["mark"];
        let is_remembered = self.machine.mark().or(self.mark).is_some_and(|mark| *saved == mark);
        if self.judge.part.kind == Kind::Polar && self.judge.beads.layer == 0 && !is_remembered {
            let steps = self.machine.printer().half_steps()[1] / 2;
            self.machine.printer_mut().shift(1, -steps);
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
                self.machine.reset();
                self.judge.beads.reset();
                (self.mark, self.targets, self.may_lack_place) = (None, [0.0; 2], true);
                self.align_empty_bed();
                (self.is_newly_reset, self.was_reset) = (true, true);
            }
            if matches!(disturbance, Disturbance::Stall | Disturbance::Outage) {
                let most = *[300, 700, 700, 4000].choose(&mut self.random).unwrap();
                let end = self.now() + self.random.random_range(100..=most);
                self.note(format_args!("until {end}"));
                let is_stall = disturbance == Disturbance::Stall;
                let until = if is_stall { &mut self.stalled_until } else { &mut self.out_until };
                *until = end.max(*until);
            }
        }
    }
}

/// A host's end of the cable, and its way to the disk.
#[derive(Clone, Copy)]
pub struct Port<'a, 'b>(pub &'b RefCell<Bench<'a>>);

impl Bench<'_> {
    /// Those of these bytes that cross the link.
    fn carry(&mut self, mut bytes: Vec<u8>) -> Vec<u8> {
        let loss = if self.now() < self.out_until { 1.0 } else { self.loss };
        if loss > 0.0 {
            bytes.retain(|_| !self.random.random_bool(loss));
        }
        bytes
    }

    fn sit_out_stall(&mut self) {
        while self.now() < self.stalled_until {
            self.tick();
        }
    }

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
        bench.strike(Moment::BeforeSend);
        bench.sit_out_stall();
        bench.check_cable()?;
        let bytes = bench.carry(bytes.into());
        bench.machine.inbox().extend(bytes);
        Ok(())
    }

    fn receive(&mut self, bytes: &mut Vec<u8>, wait: Duration) -> io::Result<()> {
        let mut bench = self.0.borrow_mut();
        for _ in 0..wait.as_millis().max(1) {
            bench.tick();
            bench.sit_out_stall();
            bench.check_cable()?;
            if !bench.machine.outbox().is_empty() && bench.now().is_multiple_of(bench.latency) {
                bytes.append(bench.machine.outbox());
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
        bench.sit_out_stall();
    }
}
