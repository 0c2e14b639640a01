//! The driver of the CBML controller. `docs/internals/protocol.md` describes what it sends.

mod handshake;
mod link;

use std::time::Duration;

use cbml_runtime::hardware::Hardware;
use cbml_runtime::protocol::{action, kind, register};
use cbml_runtime::record::Record;

use self::handshake::{ControllerInfo, handshake};
use self::link::Link;
use super::{Brake, Controller, Snapshot, Wire, status};
use crate::error::{Error, Outcome};

/// The controller forgets its heaters' targets in the first whole tick after a fault.
const FORGETTING_TICKS: u32 = 2;

/// A CBML controller that has answered the handshake.
pub struct CbmlController<W> {
    link: Link<W>,
    info: ControllerInfo,
    hardware: Hardware,
    snapshot: Snapshot,
    /// Whether the controller's job is this driver's, so that its loss is a reset.
    has_job: bool,
    next_number: u32,
    /// How many statuses in a row have shown that every record has run. A status gives the state
    /// before the record, so only the second one says whether the last record's motion has ended.
    drained: u8,
    z_steps: i16,
    braking: Option<Braking>,
}

#[derive(Clone, Copy)]
struct Braking {
    how: Brake,
    /// The controller's clock when a status first showed the effect.
    seen_at: Option<u32>,
}

impl<W: Wire> CbmlController<W> {
    /// Makes the handshake, and changes nothing in the controller. `seed` is a random number.
    pub fn connect(wire: W, hardware: &Hardware, seed: u32) -> Outcome<Self> {
        Self::try_connect(wire, hardware, seed).map_err(|(error, _)| error)
    }

    /// The same, but a failure gives the wire back.
    pub(super) fn try_connect(wire: W, hardware: &Hardware, seed: u32) -> Result<Self, (Error, W)> {
        let mut link = Link::new(wire, seed as u16);
        if !hardware.wiring.blocks.flags().is_empty() {
            link.watched = status::FULL_COUNT;
        }
        let info = match handshake(&mut link).and_then(|info| info.check(hardware).map(|()| info)) {
            Ok(info) => info,
            Err(error) => return Err((error, link.wire)),
        };
        Ok(Self {
            snapshot: link.status.snapshot(hardware),
            link,
            info,
            hardware: hardware.clone(),
            has_job: false,
            next_number: 0,
            drained: 0,
            z_steps: 0,
            braking: None,
        })
    }

    /// The wire.
    pub fn wire(&mut self) -> &mut W {
        &mut self.link.wire
    }

    /// Reads the status as fast as the link allows, and not only every 20 ms.
    pub fn poll_without_pause(&mut self) {
        self.link.poll_period = Duration::ZERO;
    }

    /// Waits until the snapshot shows the effect of all that was sent.
    fn sync(&mut self) -> Outcome {
        while !self.link.is_current() {
            self.poll()?;
        }
        Ok(())
    }

    fn act(&mut self, action: u32) -> Outcome {
        self.braking = None;
        self.link.write(register::ACTION, action);
        self.drained = 0;
        self.sync()
    }

    /// `wanted` are in the order of their addresses.
    fn check_settings(&mut self, wanted: impl Iterator<Item = (u8, u32)>) -> Outcome {
        let wanted: Vec<_> = wanted.collect();
        let end = wanted.last().map_or(register::ORDER, |(last, _)| last + 1);
        let found = self.link.read(register::ORDER, end - register::ORDER)?;
        let differs = wanted
            .iter()
            .find(|&&(address, value)| found[usize::from(address - register::ORDER)] != value);
        differs.map_or(Ok(()), |&(address, _)| Err(Error::Settings(address)))
    }

    fn shows(&self, how: Brake) -> bool {
        let Snapshot { is_running, holds, fault, .. } = self.snapshot;
        match how {
            Brake::Hold => !is_running || holds.braked,
            Brake::Abort => !is_running || fault.is_some(),
            Brake::Stop => !is_running,
        }
    }

    /// Repeats the frame until a status shows its effect, and again if a release that was still on
    /// its way undoes that.
    fn keep_braking(&mut self) -> Outcome {
        let Some(Braking { how, seen_at }) = self.braking else { return Ok(()) };
        let seen_at = self.shows(how).then(|| seen_at.unwrap_or(self.snapshot.clock));
        self.braking = Some(Braking { how, seen_at });
        self.link.set_urgent(seen_at.is_none().then_some(frame_kind(how)))
    }
}

fn frame_kind(how: Brake) -> u8 {
    match how {
        Brake::Hold => kind::HOLD,
        Brake::Abort => kind::ABORT,
        Brake::Stop => kind::STOP,
    }
}

impl<W: Wire> Controller for CbmlController<W> {
    fn poll(&mut self) -> Outcome {
        if !self.link.pump()? {
            return Ok(());
        }
        let new = self.link.status.snapshot(&self.hardware);
        let has_forgotten = !new.is_running && !new.has_ended && new.fault.is_none();
        if (self.has_job && has_forgotten)
            || new.clock.wrapping_sub(self.snapshot.clock).cast_signed() < 0
        {
            return Err(Error::Reset);
        }
        let is_drained = self.link.is_current() && new.record == self.next_number;
        self.drained = if is_drained { self.drained.saturating_add(1) } else { 0 };
        self.snapshot = new;
        self.keep_braking()
    }

    fn snapshot(&self) -> &Snapshot {
        &self.snapshot
    }

    fn now(&self) -> Duration {
        self.link.wire.now()
    }

    fn mark(&mut self) -> Outcome<Option<u32>> {
        Ok(self.link.read(register::JOB, 1)?.first().copied().filter(|&mark| mark != 0))
    }

    fn set_mark(&mut self, mark: u32) {
        self.link.write(register::JOB, mark);
    }

    fn start(&mut self, hardware: &Hardware, origin: [i32; 3], mark: u32) -> Outcome {
        let mut registers = hardware.registers();
        // Blocks that the last job used must be turned off.
        registers.has_blocks = !self.info.blocks().is_empty();
        registers.set(register::ORIGIN, &origin.map(i32::cast_unsigned));
        (self.hardware, self.has_job, self.braking) = (hardware.clone(), false, None);
        self.link.write(register::ACTION, action::HALT);
        self.link.write(register::JOB, 0);
        for (address, value) in registers.settings() {
            self.link.write(address, value);
        }
        self.sync()?;
        self.check_settings(registers.settings())?;
        self.link.write(register::ACTION, action::CLEAR);
        self.link.write(register::ACTION, action::START);
        self.link.write(register::JOB, mark);
        self.sync()?;
        // A fault that is still there keeps it from starting, and leaves the last job's counts.
        if let Some(fault) = self.snapshot.fault.filter(|_| !self.snapshot.is_running) {
            self.link.write(register::JOB, 0);
            self.sync()?;
            return Err(Error::Latched(fault));
        }
        (self.has_job, self.next_number, self.z_steps, self.drained) = (true, 0, 0, 0);
        Ok(())
    }

    fn take_over(&mut self, hardware: &Hardware) -> Outcome {
        let (origin, registers) = (register::ORIGIN..register::ORIGIN + 3, hardware.registers());
        self.check_settings(registers.settings().filter(|(address, _)| !origin.contains(address)))?;
        (self.hardware, self.has_job) = (hardware.clone(), true);
        Ok(())
    }

    fn send(&mut self, record: Record) {
        self.link.push(self.hardware.for_device(record));
        (self.next_number, self.drained) = (self.next_number.wrapping_add(1), 0);
    }

    fn has_room(&self) -> bool {
        let queued = self.next_number.wrapping_sub(self.snapshot.record);
        (queued as usize) < self.capacity() && self.link.has_room()
    }

    fn capacity(&self) -> usize {
        let spool = u32::from(self.hardware.wiring.blocks.spool) * self.info.spool;
        (self.info.capacity + spool) as usize
    }

    fn next_number(&self) -> u32 {
        self.next_number
    }

    fn has_delivered(&self) -> bool {
        self.link.has_delivered()
    }

    fn is_idle(&self) -> bool {
        let has_adjusted = self.link.status.get(register::Z_ADJUSTED) as i16 == self.z_steps;
        self.drained >= 2 && self.snapshot.is_still && has_adjusted
    }

    fn brake(&mut self, how: Brake) -> Outcome {
        self.braking = Some(Braking { how, seen_at: None });
        match self.shows(how) {
            // Only a newer status counts.
            true => self.link.poll(Vec::new()),
            false => self.link.set_urgent(Some(frame_kind(how))),
        }
    }

    fn has_stopped(&self) -> bool {
        let Some(Braking { how, seen_at: Some(seen_at) }) = self.braking else { return false };
        let Snapshot { is_running, is_still, clock, .. } = self.snapshot;
        let has_forgotten = how == Brake::Hold || clock.wrapping_sub(seen_at) >= FORGETTING_TICKS;
        self.link.is_current() && (is_still || !is_running) && has_forgotten
    }

    fn flush(&mut self) -> Outcome {
        self.act(action::FLUSH)?;
        self.next_number = self.link.status.get(register::WRITTEN);
        Ok(())
    }

    fn clear_fault(&mut self) -> Outcome {
        self.act(action::CLEAR)
    }

    fn release(&mut self) -> Outcome {
        self.act(action::RESUME)
    }

    fn set_speed(&mut self, factor: f64) {
        self.link.write(register::SPEED, status::speed(factor));
    }

    fn set_z_adjust(&mut self, mm: f64) {
        self.z_steps = status::z_steps(mm, &self.hardware);
        self.link.write(register::Z_ADJUST, self.z_steps.cast_unsigned().into());
        self.drained = 0;
    }

    fn set_trim(&mut self, fraction: f64) {
        self.link.write(register::FLOW_TRIM, status::trim(fraction));
    }
}
