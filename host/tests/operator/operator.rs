//! A patient and truthful operator, who does whatever the job needs in order to go on: starts a
//! host, confirms the layer, loads filament and resumes. It also checks what the host tells it.

use std::cell::{RefCell, RefMut};

use cbml_host::{AnyController, CbmlController, Clears, Controller, KlipperController};
use cbml_host::{Error, Event, Notice, Options, PossibleLayer, Printer, Request};
use cbml_runtime::protocol::StateFlags;
use rand::Rng;
use rand_pcg::Pcg64;

use crate::bench::{Bench, Port};
use crate::coverage::Stage;
use crate::part::{Kind, Part};
use crate::{Verdict, ensure, fail};

/// How a sequence ends.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ending {
    Finished,
    /// With one of the refusals that the manual gives.
    Refused,
}

type Host<'a, 'b> = Printer<AnyController<Port<'a, 'b>>, Port<'a, 'b>>;

pub struct Operator<'a, 'b> {
    pub part: &'a Part,
    port: Port<'a, 'b>,
    pub random: Pcg64,
    host: Option<Host<'a, 'b>>,
    /// Whether the host has been given the job, and has not ended it.
    has_job: bool,
    /// The layers that the host waits for a choice of.
    offered: Option<Vec<PossibleLayer>>,
    /// Whether the next host must be given `--reset`, and whether it must start the job anew.
    pub needs_reset: bool,
    pub starts_anew: bool,
    /// Whether a fault has been done to the printer.
    pub has_fault: bool,
    pub is_filament_out: bool,
    /// Whether the nozzle has been moved by hand since a host last took its height.
    pub has_moved_nozzle: bool,
    /// Whether a host was lost while it may have been starting the controller anew. The next one
    /// cannot tell that from a reset.
    pub has_lost_start: bool,
    /// Whether a Klipper board has lost its host, and with it the count of its steps.
    pub has_lost_steps: bool,
    /// The operator does nothing before this tick, and lets the button go at that one.
    pub busy_until: u64,
    pub release_at: Option<u64>,
    pub ending: Option<Ending>,
}

impl<'a, 'b> Operator<'a, 'b> {
    pub fn new(part: &'a Part, bench: &'b RefCell<Bench<'a>>, random: Pcg64) -> Self {
        Self {
            part,
            port: Port(bench),
            random,
            host: None,
            has_job: false,
            offered: None,
            needs_reset: false,
            starts_anew: true,
            has_fault: false,
            is_filament_out: false,
            has_moved_nozzle: false,
            has_lost_start: false,
            has_lost_steps: false,
            busy_until: 0,
            release_at: None,
            ending: None,
        }
    }

    pub fn bench(&self) -> RefMut<'b, Bench<'a>> {
        self.port.0.borrow_mut()
    }

    pub fn now(&self) -> u64 {
        self.bench().now()
    }

    pub fn stage(&self) -> Stage {
        self.bench().stage
    }

    /// Whether the host of a Klipper board has it homing.
    pub fn is_homing(&mut self) -> bool {
        let host = self.host.as_mut().filter(|_| self.part.is_klipper);
        host.is_some_and(|host| host.controller().snapshot().is_homing)
    }

    /// It is lost if there is no host.
    pub fn ask(&mut self, request: Request) {
        let mut bench = self.bench();
        let Some(host) = &mut self.host else { return };
        let number = bench.judge.ledger.ask(&request);
        bench.note(format_args!("asks {number}: {}", describe(&request)));
        host.request(number.to_string(), request);
    }

    /// Lets a few ms pass. With `tends`, the operator then sees to the job.
    pub fn step(&mut self, tends: bool) {
        match &mut self.host {
            Some(host) if self.port.0.borrow().is_host_alive => host.step(),
            _ => self.bench().tick(),
        }
        if self.host.is_some() && !self.bench().is_host_alive {
            self.drop_host();
        }
        while let Some(event) = self.host.as_mut().and_then(Printer::next_event) {
            self.hear(event).unwrap_or_else(|cause| fail(cause));
        }
        self.look();
        if self.release_at.is_some_and(|tick| tick <= self.now()) {
            self.release_button();
        }
        if tends && self.ending.is_none() && self.now() >= self.busy_until {
            self.tend().unwrap_or_else(|cause| fail(cause));
            self.busy_until = self.busy_until.max(self.now() + self.random.random_range(10..120));
            self.look();
        }
    }

    fn look(&mut self) {
        let (mut bench, status) = (self.bench(), self.host.as_ref().map(Printer::status));
        bench.targets =
            status.as_ref().map_or([0.0; 2], |it| [it.hotend.target_c, it.bed.target_c]);
        bench.stage = match status {
            None => Stage::NoHost,
            Some(_) if self.offered.is_some() => Stage::Asking,
            Some(status) => status.state.into(),
        };
        if self.part.is_klipper && bench.stage == Stage::Homing {
            // A Z adjustment is made only once the job has homed.
            let now = bench.now();
            bench.judge.ledger.adjusted_at.iter_mut().for_each(|tick| *tick = now);
        }
        let is_reached = !bench.was_cut_off(1000) && !bench.is_newly_reset;
        if bench.stage == Stage::Printing && is_reached && bench.machine.shutdown().is_none() {
            bench.may_lack_place = false;
        }
    }

    fn drop_host(&mut self) {
        let mut bench = self.bench();
        let is_lost = self.host.is_some() && !(bench.is_host_alive && bench.is_plugged);
        self.has_lost_start |= is_lost && bench.stage == Stage::Idle;
        bench.may_lack_place |= is_lost;
        self.has_lost_steps |= is_lost && self.part.is_klipper;
        // A host that leaves in order still uses the link.
        drop(bench);
        (self.host, self.has_job, self.offered) = (None, false, None);
        let mut bench = self.bench();
        (bench.is_host_alive, bench.mark) = (false, None);
        bench.judge.ledger.lose_answers();
    }

    fn hear(&mut self, event: Event) -> Verdict {
        let mut bench = self.bench();
        bench.note(format_args!("hears {}", serde_json::to_string(&event).unwrap()));
        let now = bench.now();
        match &event {
            Event::Ok { request } | Event::Refused { request, .. } => {
                let is_done = matches!(event, Event::Ok { .. });
                let cause =
                    if let Event::Refused { cause, .. } = &event { Some(cause) } else { None };
                let request = bench.judge.ledger.answer(request.parse().unwrap(), cause, now);
                ensure!(request.is_some(), "a request is answered twice");
                self.has_moved_nozzle &=
                    !(is_done && matches!(request, Some(Request::Confirm { .. })));
            }
            Event::Notice { event: Notice::Asked, .. } => bench.judge.ledger.has_seen_pause = true,
            Event::Notice { event: Notice::Warning, message }
                if message.contains("Z adjustment") =>
            {
                ensure!(bench.was_reset, "the Z adjustment is cut with no reset");
                bench.judge.ledger.allow_less_lowering();
            }
            Event::Notice { .. } => {}
            Event::Confirm { layers, .. } => {
                // A stop at once may lose steps of any motor that moves X, and so here of Z too.
                let may_lose_z = self.part.kind == Kind::CoreXz || self.has_fault;
                let may_ask = !self.part.is_klipper || bench.may_lack_place || may_lose_z;
                ensure!(may_ask, "it asks for the layer after an orderly end");
                self.offered = Some(layers.clone());
            }
            Event::Done { .. } | Event::Canceled { .. } | Event::Error { .. } => {
                let is_answered = bench.judge.ledger.open().next().is_none();
                ensure!(is_answered, "a request has no answer");
                drop(bench);
                self.end_job(event)?;
            }
        }
        Ok(())
    }

    fn end_job(&mut self, event: Event) -> Verdict {
        (self.has_job, self.offered) = (false, None);
        let mut bench = self.bench();
        bench.judge.ledger.lose_answers();
        match event {
            Event::Done { .. } => {
                ensure!(bench.judge.is_complete(), "the job is done, and beads are missing");
                ensure!(bench.journal.is_none(), "the job is done, and its journal is left");
                self.ending = Some(Ending::Finished);
            }
            Event::Error { cause, .. } => {
                let is_explained = self.explain(&cause, &bench);
                ensure!(is_explained, "the job ends for no good cause: {cause}");
                drop(bench);
                self.drop_host();
            }
            _ => {}
        }
        Ok(())
    }

    fn tend(&mut self) -> Verdict {
        let is_waiting = matches!(self.stage(), Stage::Held | Stage::Paused)
            && self.bench().judge.ledger.open().next().is_none();
        if !self.has_job {
            self.take_job_up();
        } else if let Some(layers) = self.offered.take() {
            self.confirm(&layers)?;
        } else if is_waiting {
            // Now and then the operator forgets, and the host must refuse.
            if self.random.random_bool(0.7) {
                self.clear_obstacles();
            }
            match self.random.random_range(0..10) {
                0..6 => self.ask(Request::Resume),
                6 => self.ask(Request::Pause),
                _ => {}
            }
        }
        Ok(())
    }

    fn release_button(&mut self) {
        let mut bench = self.bench();
        if bench.judge.pressed_at.take().is_some() {
            bench.note("lets the button go");
            bench.machine.printer_mut().hold_button(false);
        }
        self.release_at = None;
    }

    fn clear_obstacles(&mut self) {
        self.release_button();
        if std::mem::take(&mut self.is_filament_out) {
            self.bench().note("loads filament");
            self.bench().dry_at = None;
            self.bench().machine.printer_mut().load_filament();
        }
    }

    /// Gives the job to the same host, as a print server would, or to a new one.
    fn take_job_up(&mut self) {
        if self.random.random_bool(0.3) {
            self.clear_obstacles();
        }
        let mut bench = self.bench();
        if self.random.random_bool(0.8) {
            bench.machine.printer_mut().mend();
        }
        bench.mark = self.host.as_mut().and_then(|host| {
            let controller = host.controller();
            let has_place = self.part.is_klipper && controller.snapshot().has_place;
            has_place.then(|| controller.mark().unwrap())?
        });
        if !self.has_lost_steps {
            bench.align_empty_bed();
        }
        let machine = &bench.machine;
        let stands = match self.part.is_klipper {
            true => !self.has_lost_steps || bench.now() > bench.reached_at + self.part.lead(),
            false => {
                machine.has_state(StateFlags::STILL) || !machine.has_state(StateFlags::RUNNING)
            }
        };
        if stands && !bench.machine.is_heating() && self.random.random_bool(0.4) {
            bench.note("has waited until the printer is cold");
            bench.machine.printer_mut().cool();
            bench.warm_from = bench.now() + self.random.random_range(0..1500);
            if self.part.is_klipper && self.host.is_some() {
                // Its readings come more slowly than a CBML controller's.
                self.busy_until = bench.now() + 1000;
                return;
            }
        }
        drop(bench);
        if self.host.is_none() || self.random.random_bool(0.5) {
            self.start_host();
        }
        if self.host.is_some() {
            let (plan, anew) = (self.part.plan.clone(), std::mem::take(&mut self.starts_anew));
            self.ask(if anew { Request::Start(plan) } else { Request::Recover(plan) });
            self.has_job = true;
        }
    }

    fn start_host(&mut self) {
        self.drop_host();
        let (hardware, seed) = (&self.part.hardware, self.random.random());
        let mut bench = self.bench();
        bench.note(format_args!("starts a host, with reset: {}", self.needs_reset));
        bench.machine.outbox().clear();
        (bench.is_host_alive, bench.is_plugged, bench.is_newly_reset) = (true, true, false);
        drop(bench);
        let clears = if self.needs_reset { Clears::Anything } else { Clears::LostHost };
        let connected = match self.part.is_klipper {
            true => KlipperController::connect(self.port, hardware, clears)
                .map(|controller| AnyController::Klipper(Box::new(controller))),
            false => CbmlController::connect(self.port, hardware, seed)
                .map(|controller| AnyController::Cbml(Box::new(controller))),
        };
        match connected {
            Ok(controller) => {
                if self.part.is_klipper {
                    // Only now have the motors stopped.
                    let mut bench = self.bench();
                    bench.align_empty_bed();
                    if std::mem::take(&mut self.has_lost_steps) {
                        bench.judge.beads.reset();
                        bench.was_reset = true;
                    }
                }
                let options = Options { reset: self.needs_reset, seed, ..Options::default() };
                self.host = Some(Printer::new(controller, hardware.clone(), self.port, options));
            }
            Err(error) => {
                self.needs_reset |= matches!(error, Error::Shutdown { .. });
                self.drop_host();
                self.bench().note(format_args!("cannot connect: {error}"));
            }
        }
    }
}

fn describe(request: &Request) -> String {
    match request {
        Request::Start(_) => "start".into(),
        Request::Recover(_) => "--resume".into(),
        Request::Confirm { layer, nozzle_z } => format!("layer {layer}, nozzle at {nozzle_z:.3?}"),
        Request::Hold => "hold".into(),
        Request::Pause => "pause".into(),
        Request::Resume => "resume".into(),
        Request::Cancel => "cancel".into(),
        Request::Home => "home".into(),
        Request::Speed(more) => format!("speed {more:+}"),
        Request::AdjustZ(mm) => format!("z {mm}"),
        Request::Feed(mm) => format!("feed {mm}"),
        Request::Jog(axis, mm) => format!("jog {axis} {mm}"),
        Request::Temperature(heater, celsius) => format!("{heater:?} {celsius} C"),
        Request::Fan(fraction) => format!("fan {fraction:.2}"),
        Request::Flow(factor) => format!("flow {factor}"),
        Request::Advance(seconds) => format!("advance {seconds}"),
        Request::CancelObject(label) => format!("cancel {label}"),
        _ => "something else".into(),
    }
}
