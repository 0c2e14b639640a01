//! One host's time with one controller: starting, watching, holding and stopping.

use std::collections::VecDeque;

use cbml_runtime::fault::Fault;
use cbml_runtime::hardware::Hardware;
use cbml_runtime::motion::{FIFO_RECORDS, MAX_OVERRIDE, NORMAL_SPEED};
use cbml_runtime::protocol::{StateFlags, action, fault, kind, register};
use cbml_runtime::record::Record;

use crate::block_monitor::BlockMonitor;
use crate::handshake::{ControllerInfo, handshake};
use crate::journal::{JobPosition, Journal};
use crate::link::Link;
use crate::status::{self, Status};
use crate::width::{Ignored, WidthLoop};
use crate::{Error, Event, Outcome, Phase, Request, User, Wire};

/// The least speed that a user may set, where 1 is the job's own.
const SLOWEST: f64 = 0.1;
/// The most that a user may adjust Z by, either way, in mm.
const MAX_Z_ADJUST: f64 = 2.0;

/// What the user wants the machine to be at.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum DesiredState {
    Run,
    Hold,
    Pause,
}

/// A controller that has answered the handshake.
pub struct Session<'a, W, U> {
    /// Whoever watches.
    pub user: U,
    /// Whether to end a job that the controller is still at, and clear a fault that it has latched.
    pub reset: bool,
    pub(crate) hardware: &'a Hardware,
    pub(crate) link: Link<W>,
    pub(crate) controller: ControllerInfo,
    pub(crate) token: u32,
    /// Whether the controller's job is this session's.
    pub(crate) attached: bool,
    pub(crate) journal: Journal,
    pub(crate) phase: Phase,
    pub(crate) desired: DesiredState,
    /// The filament that the user has asked for, in mm.
    pub(crate) to_feed: f64,
    /// Records that go before the job's own, and the number that the next one sent will have.
    pub(crate) backlog: VecDeque<Record>,
    pub(crate) written: u32,
    pub(crate) all_sent: bool,
    pub(crate) speed: f64,
    pub(crate) z_adjust: f64,
    pub(crate) start_clock: u32,
    cancels: u32,
    /// The state's bits that the user has been told of.
    reported: StateFlags,
    /// Whether they have been told that the controller has the whole job.
    reported_upload: bool,
    block_monitor: BlockMonitor,
    width: WidthLoop,
}

impl<'a, W: Wire, U: User> Session<'a, W, U> {
    /// Makes the handshake, and changes nothing in it. `token` is a random number.
    pub fn open(wire: W, hardware: &'a Hardware, user: U, token: u32) -> Result<Self, Error> {
        let mut link = Link::new(wire, token as u16);
        if !hardware.wiring.blocks.flags().is_empty() {
            link.watched = status::FULL_COUNT;
        }
        let controller = handshake(&mut link)?;
        controller.check(hardware)?;
        Ok(Self {
            user,
            reset: false,
            hardware,
            link,
            controller,
            token: token.max(1),
            attached: false,
            journal: Journal::default(),
            phase: Phase::Printing,
            desired: DesiredState::Run,
            to_feed: 0.0,
            backlog: VecDeque::new(),
            written: 0,
            all_sent: false,
            speed: 1.0,
            z_adjust: 0.0,
            start_clock: 0,
            cancels: 0,
            reported: StateFlags::empty(),
            reported_upload: false,
            block_monitor: BlockMonitor::new(&Status::default(), hardware),
            width: WidthLoop::default(),
        })
    }

    /// The wire.
    pub fn wire(&mut self) -> &mut W {
        &mut self.link.wire
    }

    /// Whether the controller has the job to its end, and so needs the host no more.
    pub fn has_sent_all(&self) -> bool {
        self.all_sent && self.link.has_delivered() && self.status().fault() == fault::NONE
    }

    /// Sends the settings and starts an empty job, with the nozzle taken to be at home.
    pub fn begin(&mut self) -> Result<(), Error> {
        self.with_safe_stop(|session| session.start(session.hardware.motion.home))
    }

    /// Runs records after [`Session::begin`], and waits until they have run. A pause among them
    /// passes at once. With none, it only keeps the link alive for a moment.
    pub fn execute(&mut self, records: &[Record]) -> Result<(), Error> {
        self.with_safe_stop(
            |session| if records.is_empty() { session.step() } else { session.run(records) },
        )
    }

    /// Ends the job of [`Session::begin`], which turns the heaters off.
    pub fn end(&mut self) -> Result<(), Error> {
        self.with_safe_stop(|session| {
            // A resume would first reheat a hotend that has cooled.
            session.hold()?;
            session.attached = false;
            session.link.write(register::ACTION, action::HALT);
            session.sync()
        })
    }

    pub(crate) fn status(&self) -> &Status {
        &self.link.status
    }

    /// The job's place, as of the last status.
    pub(crate) fn job_position(&self) -> JobPosition {
        self.journal.locate(self.status().get(register::RECORD), self.status().get(register::SHARE))
    }

    /// Does `work`, and sees the machine to a stop if that is cut short.
    pub(crate) fn with_safe_stop<T>(
        &mut self,
        work: impl FnOnce(&mut Self) -> Outcome<T>,
    ) -> Outcome<T> {
        let error = match work(self) {
            Err(error @ (Error::Cancelled | Error::Fault(_) | Error::NoOscillation))
                if self.attached =>
            {
                error
            }
            other => return other,
        };
        self.phase = Phase::Braking;
        if matches!(error, Error::Cancelled) {
            self.user.event(Event::Cancelling);
        }
        let stopped = self.wind_down();
        let code = self.status().fault();
        if Fault::new(code).is_harmless() && !matches!(error, Error::Fault(_)) {
            return stopped.and(Err(error));
        }
        let at = if Fault::is_refusal(code) { register::WRITTEN } else { register::RECORD };
        let record = self.status().get(at);
        Err(Error::Fault(Fault { code, record: Some(self.journal.locate(record, 0).record) }))
    }

    fn wind_down(&mut self) -> Outcome {
        loop {
            let (status, at_once) = (*self.status(), self.cancels > 1);
            let is_off = status.fault() != fault::NONE || !status.is(StateFlags::RUNNING);
            if is_off && status.is_stationary() {
                return Ok(());
            }
            self.link.set_urgent(Some(if at_once { kind::STOP } else { kind::ABORT }))?;
            self.exchange()?;
        }
    }

    /// Attends to the user and the link once, and fails if the job cannot go on.
    pub(crate) fn step(&mut self) -> Outcome {
        self.exchange()?;
        match self.status().fault() {
            _ if self.cancels > 0 => Err(Error::Cancelled),
            _ if !self.attached => Ok(()),
            fault::NONE if self.status().is(StateFlags::RUNNING | StateFlags::ENDED) => Ok(()),
            fault::NONE => Err(Error::Reset),
            code => Err(Error::Fault(Fault::new(code))),
        }
    }

    /// Waits until the status shows the effect of all that was sent.
    pub(crate) fn sync(&mut self) -> Outcome {
        while !self.link.is_current() {
            self.step()?;
        }
        Ok(())
    }

    /// Brakes along the path, and waits until the machine stands.
    pub(crate) fn hold(&mut self) -> Outcome {
        // A resume that is still on its way would undo the hold.
        loop {
            while self.status().is(StateFlags::RUNNING) && !self.status().is(StateFlags::HELD) {
                self.link.set_urgent(Some(kind::HOLD))?;
                self.step()?;
            }
            self.link.set_urgent(None)?;
            self.step()?;
            let status = self.status();
            if self.link.is_current()
                && status.is_stationary()
                && (status.is(StateFlags::HELD) || !status.is(StateFlags::RUNNING))
            {
                return Ok(());
            }
        }
    }

    /// Refuses a fault that someone has to look into first.
    pub(crate) fn check_fault(&self) -> Outcome {
        let fault = Fault::new(self.status().fault());
        if fault.is_harmless() || self.reset { Ok(()) } else { Err(Error::Latched(fault)) }
    }

    /// Refuses a controller that is not free for a new job.
    pub(crate) fn check_free(&self) -> Outcome {
        self.check_fault()?;
        let busy = self.status().is(StateFlags::RUNNING) && self.status().fault() == fault::NONE;
        if busy && !self.reset { Err(Error::Busy) } else { Ok(()) }
    }

    /// Sends the settings, reads them back, and starts a job with the nozzle at `origin`.
    pub(crate) fn start(&mut self, origin: [i32; 3]) -> Outcome {
        self.check_free()?;
        self.hold()?;
        let mut registers = self.hardware.registers();
        // Blocks that the last job used must be turned off.
        registers.has_blocks = !self.controller.blocks().is_empty();
        registers.set(register::ORIGIN, &origin.map(i32::cast_unsigned));
        self.link.write(register::ACTION, action::HALT);
        self.link.write(register::JOB, 0);
        for (address, value) in registers.settings() {
            self.link.write(address, value);
        }
        self.sync()?;
        self.check_settings(registers.settings())?;
        self.link.write(register::ACTION, action::CLEAR);
        self.link.write(register::ACTION, action::START);
        self.link.write(register::JOB, self.token);
        self.sync()?;
        self.attach();
        Ok(())
    }

    /// From here on the controller's job is watched, and the user's settings apply to it.
    pub(crate) fn attach(&mut self) {
        self.written = self.status().get(register::WRITTEN);
        (self.attached, self.start_clock) = (true, self.status().get(register::CLOCK));
        self.block_monitor = BlockMonitor::new(self.status(), self.hardware);
        self.send_overrides();
    }

    /// `wanted` are in the order of their addresses.
    pub(crate) fn check_settings(&mut self, wanted: impl Iterator<Item = (u8, u32)>) -> Outcome {
        let wanted: Vec<_> = wanted.collect();
        let end = wanted.last().map_or(register::ORDER, |(last, _)| last + 1);
        let found = self.link.read(register::ORDER, end - register::ORDER)?;
        let differs = wanted
            .iter()
            .find(|&&(address, value)| found[usize::from(address - register::ORDER)] != value);
        differs.map_or(Ok(()), |&(address, _)| Err(Error::Settings(address)))
    }

    /// The records that the controller holds beside its FIFO.
    fn spool(&self) -> u32 {
        u32::from(self.hardware.wiring.blocks.spool) * self.controller.spool
    }

    /// The records that may be sent beyond the journal's place, and so may have run after a reset.
    pub(crate) fn send_window(&self) -> usize {
        (FIFO_RECORDS + self.spool()) as usize
    }

    /// Whether the FIFO and the link have room for another record.
    pub(crate) fn has_credit(&self) -> bool {
        let queued = self.written.wrapping_sub(self.status().get(register::RECORD));
        queued < self.controller.capacity + self.spool() && self.link.has_room()
    }

    pub(crate) fn push(&mut self, record: Record) {
        self.link.push(self.hardware.for_device(record));
        self.written = self.written.wrapping_add(1);
    }

    pub(crate) fn send_backlog(&mut self) {
        while self.has_credit()
            && let Some(record) = self.backlog.pop_front()
        {
            self.push(record);
        }
    }

    /// Runs records of the host's own to their end. Only the button holds them up, until the user
    /// asks for something more.
    pub(crate) fn run(&mut self, records: &[Record]) -> Outcome {
        self.backlog.extend(records);
        let mut pressed = self.status().is(StateFlags::BUTTON);
        loop {
            self.send_backlog();
            self.step()?;
            let status = *self.status();
            if status.is(StateFlags::BUTTON) && !std::mem::replace(&mut pressed, true) {
                self.desired = DesiredState::Hold;
            }
            if !self.link.is_current() {
                continue;
            }
            let done = status.get(register::RECORD) == self.written && self.backlog.is_empty();
            if done && status.is_stationary() {
                return Ok(());
            }
            if status.is(StateFlags::HOLDS) && !(pressed && self.desired == DesiredState::Hold) {
                self.link.write(register::ACTION, action::RESUME);
                self.sync()?;
                pressed = false;
            }
        }
    }

    fn exchange(&mut self) -> Outcome {
        while let Some(request) = self.user.request() {
            match request {
                Request::Hold if self.desired == DesiredState::Pause => {}
                Request::Hold => self.desired = DesiredState::Hold,
                Request::Pause => self.desired = DesiredState::Pause,
                Request::Resume => self.desired = DesiredState::Run,
                Request::Feed(mm) => self.to_feed += mm,
                Request::Width { measured, wanted } => self.take_width(measured, wanted),
                Request::Cancel => self.cancels += 1,
                Request::Speed(more) => {
                    let fastest = f64::from(MAX_OVERRIDE / NORMAL_SPEED);
                    self.speed = (self.speed + more).clamp(SLOWEST, fastest);
                    self.send_overrides();
                }
                Request::AdjustZ(mm) => {
                    self.z_adjust = (self.z_adjust + mm).clamp(-MAX_Z_ADJUST, MAX_Z_ADJUST);
                    self.send_overrides();
                }
            }
        }
        if self.link.pump()? && self.attached {
            let flags = StateFlags::from_bits_retain(self.status().get(register::STATE));
            let news = flags & !std::mem::replace(&mut self.reported, flags);
            for (flag, event) in
                [(StateFlags::BUTTON, Event::Button), (StateFlags::COOLED, Event::Cooled)]
            {
                if news.contains(flag) {
                    self.user.event(event);
                }
            }
            for event in self.block_monitor.watch(&self.link.status) {
                self.user.event(event);
            }
            let is_uploaded = self.spool() != 0 && self.has_sent_all();
            if !std::mem::replace(&mut self.reported_upload, is_uploaded) && is_uploaded {
                self.user.event(Event::Uploaded);
            }
            self.user.report(&self.report());
        }
        Ok(())
    }

    fn take_width(&mut self, measured: f64, wanted: Option<f64>) {
        let settings = &self.hardware.wiring.blocks.width;
        match self.width.take(
            measured / wanted.unwrap_or(settings.nominal),
            settings,
            &self.link.status,
        ) {
            Ok(trim) if self.attached => self.link.write(register::FLOW_TRIM, trim),
            Ok(_) | Err(Ignored::Idle) => {}
            Err(Ignored::Off) => self.user.event(Event::CannotTrim),
            Err(Ignored::Implausible) => self.user.event(Event::ImplausibleWidth),
        }
    }

    fn send_overrides(&mut self) {
        if self.attached {
            let steps = (self.z_adjust * self.hardware.steps_per_mm[2]).round() as i16;
            self.link.write(register::SPEED, (self.speed * f64::from(NORMAL_SPEED)).round() as u32);
            self.link.write(register::Z_ADJUST, steps.cast_unsigned().into());
        }
    }
}
