//! The model of the controller, with a Klipper board for its pins.

use cbml_runtime::command::Heater;
use cbml_runtime::device::Hosted;
use cbml_runtime::fault::Fault;
use cbml_runtime::hardware::Hardware;
use cbml_runtime::protocol::{StateFlags, SwitchFlags, action, fault, register};
use cbml_runtime::units::TICK;

use super::clock::Clock;
use super::heat::HeaterChannel;
use super::link::{Link, Ticket};
use super::memory::Memory;
use super::motion::{Motion, Parts};
use super::outputs::{Outputs, Wanted};
use super::switches::Switches;
use super::{output, shutdown};
use crate::controller::status::{self, Registers};
use crate::controller::{Snapshot, Wire};
use crate::error::{Error, Outcome};

/// The monitor makes up for at most this many ms in which the host stood still. More would show it
/// one stale reading for too long.
const MAX_CATCH_UP: u64 = 250;
/// The longest that a driver which is dropped waits for its heaters to be off, in s.
const LEAVING: f64 = 1.0;

pub(super) struct Driver<W> {
    pub link: Link<W>,
    pub model: Hosted,
    pub hardware: Hardware,
    /// The job's mark, or 0 for none.
    pub mark: u32,
    /// Whether the model has been started, and so knows where the job is.
    pub has_place: bool,
    pub clock: Clock,
    pub motion: Motion,
    pub switches: Switches,
    pub outputs: Outputs,
    pub memory: Memory,
    /// The clock up to which the monitor has run.
    pub monitored: u64,
    /// The last command that set an output or the memory.
    pub last_setting: Ticket,
    /// What has ended the link for good.
    pub failure: Option<Error>,
    /// The board's shutdown, once it has been acted on.
    pub shutdown: Option<Error>,
}

impl<W: Wire> Driver<W> {
    /// Hears the board for a moment, and does all that is due.
    pub fn pump(&mut self) -> Outcome {
        if self.failure.is_none() {
            self.failure = self.listen().and_then(|()| self.work()).err();
        }
        self.failure.clone().map_or(Ok(()), Err)
    }

    /// Turns the heaters off sooner than the board would, which spares it a shutdown.
    pub fn leave(&mut self) {
        if self.model.has(StateFlags::RUNNING) {
            self.model.trip(fault::STOPPED);
        }
        let end = self.clock.now() + self.clock.ticks(LEAVING);
        while self.clock.now() < end && self.pump().is_ok() && !self.is_settled() {}
    }

    /// Starts an empty job. The motors rest.
    pub fn start(&mut self, hardware: &Hardware, origin: [i32; 3], mark: u32) -> Outcome {
        self.shutdown.clone().map_or(Ok(()), Err)?;
        self.set_up_model(hardware, origin);
        self.model.device.write(register::ACTION, action::CLEAR);
        self.model.device.write(register::ACTION, action::START);
        (self.mark, self.has_place) = (mark, true);
        self.motion.restart(&self.model);
        Ok(())
    }

    /// Drops the queue. The motors rest.
    pub fn flush(&mut self) {
        if !self.model.is_stopped_at_once() {
            self.model.device.write(register::ACTION, action::FLUSH);
            self.motion.restart(&self.model);
        }
    }

    /// The machine as it is now: the model's monitor, and the place that the motors have reached.
    pub fn snapshot(&self) -> Snapshot {
        let mut registers = self.registers();
        let ahead = self.model.has(StateFlags::RUNNING).then(|| registers.ahead(&self.hardware));
        self.motion.place(&self.clock).show(&mut registers);
        let mut now = registers.snapshot(&self.hardware);
        now.ahead = ahead.unwrap_or(now.ahead);
        let has_ended = now.has_ended && now.fault.is_none();
        now.has_ended = has_ended && self.is_settled();
        now.is_running |= has_ended && !now.has_ended;
        // A board in shutdown does not tell its counts of steps.
        now.is_z_lost |= self.shutdown.is_some() && !now.is_still;
        Snapshot { has_place: self.has_place, slowdowns: self.motion.slowdowns, ..now }
    }

    pub fn cause(&self) -> Option<Error> {
        let late = self.motion.was_late.then_some(Error::Late);
        let button = self.model.has(StateFlags::BUTTON).then_some(Error::EmergencyStop);
        self.shutdown.clone().or(button).or(late).filter(|_| self.grave_fault().is_none())
    }

    /// Whether the motors rest where the model is.
    pub fn is_at_rest(&self) -> bool {
        self.motion.is_at_rest(&self.clock)
    }

    /// Whether the host may go: the motors rest, and the board has every output as it should stay.
    pub fn is_settled(&self) -> bool {
        let has_set = self.outputs.are_safe_to_leave(&self.clock)
            && (self.model.has(StateFlags::MOTORS) || self.outputs.enable.value() == Some(0.0))
            && self.link.has_taken(self.last_setting);
        self.is_at_rest() && (has_set || self.shutdown.is_some())
    }

    /// The model's fault, if it is one that someone has to look into.
    fn grave_fault(&self) -> Option<Fault> {
        Some(Fault::new(self.model.fault())).filter(|fault| !fault.is_harmless())
    }

    fn registers(&self) -> Registers {
        let addresses = status::FIRST..status::FIRST + status::FULL_COUNT;
        Registers::new(&Vec::from_iter(addresses.map(|address| self.model.device.read(address))))
    }

    pub fn set_up_model(&mut self, hardware: &Hardware, origin: [i32; 3]) {
        self.hardware = hardware.clone();
        if let Some(board) = &hardware.board {
            self.hardware.wiring.take_inputs_of(board);
        }
        let hardware = &self.hardware;
        let mut registers = hardware.registers();
        registers.has_blocks = true;
        registers.set(register::ORIGIN, &origin.map(i32::cast_unsigned));
        // The board guards the end switches itself, and sooner than the host could.
        let guarded = hardware.monitored_switches() - SwitchFlags::ENDS;
        registers.set(register::SWITCH_GUARD, &[guarded.bits()]);
        self.model.device.write(register::ACTION, action::HALT);
        registers.settings().for_each(|(address, value)| self.model.device.write(address, value));
        for heater in Heater::ALL {
            let pins = hardware.board.as_ref().and_then(|board| board.heaters[heater].as_ref());
            self.model.set_max_delta(heater, pins.and_then(|pins| pins.max_delta));
        }
    }

    pub fn listen(&mut self) -> Outcome {
        let replies = self.link.listen()?;
        let now = self.link.wire.now();
        for (response, after) in replies {
            match response.name() {
                "clock" => self.clock.take(&response, after, now),
                "analog_in_state" => {
                    self.outputs.heaters.iter_mut().for_each(|it| it.take(&response))
                }
                "endstop_state" => self.switches.take(&response, after),
                _ => self.motion.take(&response, after, &self.clock),
            }
        }
        self.clock.update(now);
        Ok(())
    }

    fn work(&mut self) -> Outcome {
        self.monitor();
        self.clock.ask(&mut self.link)?;
        if let Some((reason, at)) = self.link.shutdown.clone() {
            self.note_shutdown(&reason, at)?;
            return self.link.transmit();
        }
        let (before, wanted) = (self.link.last_ticket(), self.wanted());
        for channel in &mut self.outputs.heaters {
            if channel.has_fallen_away(&wanted.heaters[channel.heater]) {
                self.model.trip(fault::FALLING + channel.heater as u8 * fault::BED);
            }
        }
        let latched = self.grave_fault().map_or(fault::NONE, |fault| fault.code);
        // The mark goes ahead of the steps of any record that was sent after it.
        self.memory.write(&mut self.link, self.mark, latched)?;
        self.outputs.drive(&mut self.link, &self.clock, &wanted)?;
        if self.link.last_ticket() != before {
            self.last_setting = self.link.last_ticket();
        }
        self.motion.work(&mut Parts {
            link: &mut self.link,
            clock: &self.clock,
            model: &mut self.model,
            hardware: &self.hardware,
            switches: &self.switches,
            enable: &mut self.outputs.enable,
        })?;
        self.switches.ask(&mut self.link, &self.clock, self.motion.stepping.is_moving())?;
        self.link.transmit()
    }

    /// Runs the model's monitor up to now.
    fn monitor(&mut self) {
        let tick = self.clock.ticks(TICK);
        let due = (self.clock.now() - self.monitored) / tick;
        self.monitored += due * tick;
        for _ in 0..due.min(MAX_CATCH_UP) {
            let counts = self.outputs.next_counts();
            self.model.monitor(self.switches.active(), counts);
        }
        // Braking along the path would begin only after the steps that are queued.
        if self.model.has(StateFlags::BUTTON) && self.model.has(StateFlags::RUNNING) {
            self.model.trip(fault::STOPPED);
        }
    }

    fn wanted(&self) -> Wanted {
        let soon = self.motion.place_ahead(&self.clock, self.clock.ticks(output::LEAD));
        let part_fan = if self.model.fault() == fault::NONE { soon.part_fan } else { 0 };
        let mut heaters = self.registers().heaters(&self.hardware);
        // After a heater's fault, its sensor cannot vouch that its fan may stop.
        if let Some(heater) = self.grave_fault().and_then(Fault::heater) {
            heaters[heater].temp_c = None;
        }
        Wanted {
            heaters,
            part_fan: f64::from(part_fan) / f64::from(u16::MAX),
            // Motors go off only once they have made their steps.
            is_released: !self.model.has(StateFlags::MOTORS) && self.is_at_rest(),
        }
    }

    /// The board has stopped the motors, let go of them and cut the heaters. If it is not known
    /// where they stopped, this fails as a lost link does, so that no place is taken for exact.
    fn note_shutdown(&mut self, reason: &str, at: Option<u32>) -> Outcome {
        if self.shutdown.is_some() {
            return Ok(());
        }
        let has_place = self.motion.shut_down(at, &self.clock);
        self.model.trip(fault::STOPPED);
        let reading = self.outputs.heaters.iter().find_map(HeaterChannel::out_of_range);
        let error = shutdown::error(reason, reading);
        (self.shutdown, self.mark) = (Some(error.clone()), 0);
        if has_place { Ok(()) } else { Err(error) }
    }
}
