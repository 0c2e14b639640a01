//! A patient and truthful operator, who does whatever the job needs in order to go on: starts a
//! host, confirms the layer, loads filament and resumes. It also checks what the host tells it.

use std::cell::{RefCell, RefMut};

use cbml_host::{CbmlController, Error, Event, Notice, Options, PossibleLayer, Printer, Request};
use cbml_runtime::protocol::{StateFlags, fault};
use cbml_simulator::Controller;
use rand::Rng;
use rand_pcg::Pcg64;

use crate::beads::UPRIGHT;
use crate::bench::{Bench, Port};
use crate::coverage::Stage;
use crate::part::{Kind, LAYER_HEIGHT, LAYERS, Part};
use crate::{Verdict, ensure, fail};

/// How a sequence ends.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ending {
    Finished,
    /// With one of the refusals that the manual gives.
    Refused,
}

type Host<'a, 'b> = Printer<CbmlController<Port<'a, 'b>>, Port<'a, 'b>>;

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
    needs_reset: bool,
    starts_anew: bool,
    /// Whether a fault has been done to the printer.
    pub has_fault: bool,
    pub is_filament_out: bool,
    /// Whether the nozzle has been moved by hand since a host last took its height.
    has_moved_nozzle: bool,
    /// Whether a host was lost while it may have been starting the controller anew. The next one
    /// cannot tell that from a reset.
    has_lost_start: bool,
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
            self.busy_until = self.now() + self.random.random_range(10..120);
            self.look();
        }
    }

    fn look(&mut self) {
        self.bench().stage = match &self.host {
            None => Stage::NoHost,
            Some(_) if self.offered.is_some() => Stage::Asking,
            Some(host) => host.status().state.into(),
        };
    }

    fn drop_host(&mut self) {
        let mut bench = self.bench();
        let is_lost = self.host.is_some() && !(bench.is_host_alive && bench.is_plugged);
        self.has_lost_start |= is_lost && bench.stage == Stage::Idle;
        (self.host, self.has_job, self.offered) = (None, false, None);
        bench.is_host_alive = false;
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
            Event::Confirm { layers, .. } => self.offered = Some(layers.clone()),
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

    /// Whether something that was done to the printer accounts for an error. Notes what it calls
    /// for.
    fn explain(&mut self, error: &Error, bench: &Bench) -> bool {
        match error {
            Error::Lost(_) => !bench.is_plugged,
            // A switch that trips just as a cancel's own fault is cleared looks the same.
            Error::Reset => {
                let may_clear = matches!(bench.stage, Stage::Braking | Stage::Idle);
                bench.is_newly_reset || (self.has_fault && may_clear)
            }
            Error::Fault(fault) | Error::Latched(fault) => {
                self.needs_reset = true;
                let switches = fault::SWITCH..fault::PROTOCOL;
                self.has_fault && (fault.code == fault::OPEN || switches.contains(&fault.code))
            }
            // A host has died between starting the controller and writing that down.
            Error::Busy if !bench.is_newly_reset => {
                !std::mem::replace(&mut self.needs_reset, true) && bench.judge.beads.layer == 0
            }
            // The reset came between two reads of the controller.
            Error::Busy => true,
            Error::NoJournal if bench.judge.is_complete() => {
                self.ending = Some(Ending::Finished);
                true
            }
            Error::NoJournal => {
                self.starts_anew = true;
                bench.rig.printer.beads().is_empty()
            }
            Error::Unrecoverable(_) => {
                self.ending = Some(Ending::Refused);
                let (hardware, raised) = (&self.part.hardware, bench.judge.ledger.settings.z.high);
                let next = &self.part.strokes[2 * bench.judge.beads.layer.min(LAYERS - 1)];
                let top = bench.judge.beads.top().max(next.z + raised);
                match self.part.kind {
                    Kind::Polar => bench.was_reset || self.has_lost_start,
                    Kind::Delta => hardware.nozzle(hardware.motion.home)[2] < top + LAYER_HEIGHT,
                    _ => false,
                }
            }
            _ => false,
        }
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
            bench.rig.printer.hold_button(false);
        }
        self.release_at = None;
    }

    fn clear_obstacles(&mut self) {
        self.release_button();
        if std::mem::take(&mut self.is_filament_out) {
            self.bench().note("loads filament");
            self.bench().rig.printer.load_filament();
        }
    }

    /// Gives the job to the same host, as a print server would, or to a new one.
    fn take_job_up(&mut self) {
        if self.random.random_bool(0.3) {
            self.clear_obstacles();
        }
        let mut bench = self.bench();
        if self.random.random_bool(0.8) {
            bench.rig.printer.mend();
        }
        bench.align_empty_bed();
        let controller = &bench.rig.controller;
        let stands =
            controller.has_state(StateFlags::STILL) || !controller.has_state(StateFlags::RUNNING);
        if stands && !bench.rig.outputs().heater_power && self.random.random_bool(0.4) {
            bench.note("has waited until the printer is cold");
            bench.rig.printer.cool();
            bench.warm_from = bench.now() + self.random.random_range(0..1500);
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
        bench.rig.outbox.clear();
        (bench.is_host_alive, bench.is_plugged, bench.is_newly_reset) = (true, true, false);
        drop(bench);
        match CbmlController::connect(self.port, hardware, seed) {
            Ok(controller) => {
                let options = Options { reset: self.needs_reset, seed, ..Options::default() };
                self.host = Some(Printer::new(controller, hardware.clone(), self.port, options));
            }
            Err(error) => {
                self.drop_host();
                self.bench().note(format_args!("cannot connect: {error}"));
            }
        }
    }

    /// Measures the part and the nozzle. The layer is that of the highest bead, or the next one if
    /// that is whole.
    fn confirm(&mut self, layers: &[PossibleLayer]) -> Verdict {
        let mut bench = self.bench();
        let (top, z) = (bench.judge.beads.layer, bench.rig.printer.nozzle()[2]);
        let is_true = |listed: &&PossibleLayer| {
            let first = self.part.strokes.iter().find(|stroke| stroke.layer == listed.layer);
            let is_begun = bench
                .judge
                .beads
                .has_reached(first.map_or(0.0, |it| it.start), &bench.judge.ledger);
            listed.layer >= top && is_begun
        };
        let Some(&listed) = layers.iter().find(is_true) else {
            return Err(format!("the print stopped in layer {top}, which is not offered"));
        };
        let (layer, error) = (listed.layer, z - listed.nozzle_z_mm);
        if layer == 0 || self.part.kind == Kind::Delta {
            drop(bench);
            self.ask(Request::Confirm { layer, nozzle_z: None });
            return Ok(());
        }
        let is_right = (-UPRIGHT..=LAYER_HEIGHT + UPRIGHT).contains(&error);
        ensure!(
            is_right || !listed.certain || self.has_moved_nozzle,
            "the nozzle is certain to be at Z {:.3}, and is at {z:.3}",
            listed.nozzle_z_mm
        );
        // The hand moves the nozzle straight, so it must not lower it onto the part.
        let floor = bench.judge.beads.top();
        let vouches =
            self.random.random_bool(0.5) && (error < 0.0 || listed.nozzle_z_mm >= floor - UPRIGHT);
        let most = self.part.hardware.range[2][1];
        let by_hand = if vouches {
            -error
        } else {
            self.random.random_range(-1.0..1.0_f64).max(0.0).min(most - z)
        };
        if by_hand.abs() > 0.004 {
            bench.note(format_args!("raises the nozzle by {by_hand:.3} mm"));
            bench.rig.printer.raise_by_hand(by_hand);
            self.has_moved_nozzle = true;
        }
        let nozzle_z = Some(bench.rig.printer.nozzle()[2].clamp(0.0, most)).filter(|_| !vouches);
        drop(bench);
        self.ask(Request::Confirm { layer, nozzle_z });
        Ok(())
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
