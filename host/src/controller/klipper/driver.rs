//! The model of the controller, with a Klipper board for its pins.

use cbml_runtime::command::Heater;
use cbml_runtime::device::Hosted;
use cbml_runtime::fault::Fault;
use cbml_runtime::hardware::Hardware;
use cbml_runtime::protocol::{StateFlags, SwitchFlags, action, fault, register};
use cbml_runtime::units::TICK;

use super::clock::Clock;
use super::fans::{Demand, Fan};
use super::heat::HeaterChannel;
use super::link::{Link, Timing};
use super::memory::Memory;
use super::motion::{self, Motion, Parts, TOO_LATE};
use super::output::{self, Output};
use super::potentiometers::Chip;
use super::setup::Setup;
use super::startup::{self, Clears};
use super::stepping::Stepping;
use super::switches::Switches;
use crate::controller::status::{self, Registers};
use crate::controller::{Snapshot, Wire};
use crate::error::{Error, HandshakeError, Outcome};

/// The monitor makes up for at most this many ms in which the host stood still. More would show it
/// one stale reading for too long.
const MAX_CATCH_UP: u64 = 250;
/// The ms of the monitor in which its filters settle on the first readings.
const SETTLING: usize = 8192;
/// The time in s that the outputs and the steps of an earlier host may still be scheduled for.
const EARLIER_HOST: f64 = 0.35;
/// A board that has sent no reading of a sensor this many s after it was asked to is given up.
const FIRST_REPORT: f64 = 3.0;
/// The fewest slots of the move queue with which steps can be sent.
const LEAST_SLOTS: usize = 16;
/// A shutdown whose own message was lost is taken to be this many s old.
const UNHEARD: f64 = 0.2;
/// The longest that a driver which is dropped waits for its heaters to be off, in s.
const LEAVING: f64 = 1.0;

pub(super) struct Driver<W> {
    pub link: Link<W>,
    pub model: Hosted,
    pub hardware: Hardware,
    /// The job's mark, or 0 for none.
    pub mark: u32,
    /// Whether the model has been started, and so knows where the job is.
    has_place: bool,
    clock: Clock,
    motion: Motion,
    switches: Switches,
    heaters: Vec<HeaterChannel>,
    fans: Vec<Fan>,
    /// Each with the value that it keeps.
    fixed: Vec<(Output, f64)>,
    enable: Output,
    has_motors_on: bool,
    memory: Memory,
    /// The clock up to which the monitor has run.
    monitored: u64,
    /// The last command that set an output or the memory.
    last_setting: u64,
    /// What has ended the link for good.
    failure: Option<Error>,
    /// The board's shutdown, once it has been acted on.
    shutdown: Option<Error>,
}

impl<W: Wire> Driver<W> {
    /// Configures the board, and reads its sensors once. Nothing moves and nothing heats.
    pub fn connect(wire: W, hardware: &Hardware, clears: Clears) -> Outcome<Self> {
        let board = hardware.board.as_deref().ok_or(Error::Handshake(HandshakeError::Klipper))?;
        if !Hosted::BLOCKS.contains(hardware.wiring.blocks.flags()) {
            return Err(Error::Board(
                "the profile uses optional blocks of the CBML controller, which a board with \
                 Klipper's firmware does not have; take their keys out of it"
                    .into(),
            ));
        }
        let mut link = Link::new(wire);
        startup::identify(&mut link)?;
        let clock = Clock::start(&mut link)?;
        let (mut setup, mut switches) =
            (Setup::new(&link.dictionary, clock.frequency), Switches::default());
        let mut stepping =
            Stepping::configure(&mut setup, &mut switches, (board, hardware), &clock)?;
        for pin in &board.runout {
            switches.configure(&mut setup, pin, SwitchFlags::RUNOUT)?;
        }
        for pin in &board.buttons {
            switches.configure(&mut setup, pin, SwitchFlags::BUTTON)?;
        }
        let mut enables =
            Vec::from_iter(board.motors.iter().flatten().flat_map(|it| it.enable.clone()));
        enables.sort_by(|a, b| a.name.cmp(&b.name));
        enables.dedup_by(|a, b| a.name == b.name);
        let enable = Output::configure_digital(&mut setup, enables)?;
        let mut heaters = Vec::new();
        for heater in Heater::ALL {
            if let Some(pins) = &board.heaters[heater] {
                let sensor = hardware.wiring.heaters[heater].sensor;
                heaters.push(HeaterChannel::configure(&mut setup, heater, pins, sensor)?);
            }
        }
        let fans = board.fans.iter().map(|fan| Fan::configure(&mut setup, fan));
        let fans = fans.collect::<Outcome<_>>()?;
        let fixed = board
            .fixed
            .iter()
            .map(|it| Ok((Output::configure(&mut setup, &it.output, it.value, None)?, it.value)));
        let fixed = fixed.collect::<Outcome<_>>()?;
        let chips = board.potentiometers.iter().map(|chip| Chip::configure(&mut setup, chip));
        let chips = chips.collect::<Outcome<Vec<_>>>()?;
        let mut memory = Memory::configure(&mut setup)?;
        let configuration = setup.finish()?;

        let slots = startup::configure(&mut link, &configuration, board.restart, clears)?;
        stepping.slots = slots.saturating_sub(configuration.reserved_slots);
        if stepping.slots < LEAST_SLOTS {
            return Err(Error::Board(format!(
                "the board has memory for only {slots} moves; take out the sections of the \
                 configuration that a print does not need"
            )));
        }
        chips.iter().try_for_each(|chip| chip.write(&mut link))?;
        // A reset has started the board's clock anew.
        let clock = Clock::start(&mut link)?;
        let (mark, latched) = memory.read(&mut link)?;
        let model = Hosted::new(mark != 0);
        let mut driver = Self {
            link,
            motion: Motion::new(stepping, &model),
            model,
            hardware: hardware.clone(),
            mark,
            has_place: false,
            monitored: 0,
            clock,
            switches,
            heaters,
            fans,
            fixed,
            enable,
            has_motors_on: mark != 0,
            memory,
            last_setting: 0,
            failure: None,
            shutdown: None,
        };
        driver.set_up_model(hardware, hardware.motion.home);
        driver.take_first_readings()?;
        if latched != fault::NONE {
            driver.model.trip(latched);
        }
        Ok(driver)
    }

    /// Hears the board for a moment, and does all that is due.
    pub fn pump(&mut self) -> Outcome {
        if self.failure.is_none() {
            self.failure = self.listen().and_then(|()| self.work()).err();
        }
        self.failure.clone().map_or(Ok(()), Err)
    }

    /// Turns the heaters off sooner than the board would, which spares it a shutdown.
    pub fn leave(&mut self) {
        if self.has_state(StateFlags::RUNNING) {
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
        if !motion::is_stopped_at_once(&self.model) {
            self.model.device.write(register::ACTION, action::FLUSH);
            self.motion.restart(&self.model);
        }
    }

    /// The machine as it is now: the model's monitor, and the place that the motors have reached.
    pub fn snapshot(&self) -> Snapshot {
        let mut registers = self.registers();
        self.motion.place(&self.clock, 0).show(&mut registers);
        let mut now = registers.snapshot(&self.hardware);
        let has_ended = now.has_ended && now.fault.is_none();
        now.has_ended = has_ended && self.is_settled();
        now.is_running |= has_ended && !now.has_ended;
        now.is_z_lost |= self.shutdown.is_some();
        Snapshot { has_place: self.has_place, slowdowns: self.motion.slowdowns, ..now }
    }

    pub fn cause(&self) -> Option<Error> {
        let is_own = self.fault().is_some_and(|fault| !fault.is_harmless());
        self.shutdown.clone().or(self.motion.was_late.then_some(Error::Late)).filter(|_| !is_own)
    }

    /// Whether the motors rest where the model is.
    pub fn is_at_rest(&self) -> bool {
        self.motion.is_at_rest(&self.clock)
    }

    /// Whether the host may go: the motors rest, and the board has every output as it should stay.
    pub fn is_settled(&self) -> bool {
        let is_off = |it: &HeaterChannel| {
            it.output.value() == Some(0.0) && it.output.since() < self.clock.now()
        };
        let has_set = self.heaters.iter().all(is_off)
            && self.fans.iter().all(Fan::is_settled)
            && self.has_motors_on == self.has_state(StateFlags::MOTORS)
            && self.link.has_taken(self.last_setting);
        self.is_at_rest() && (has_set || self.shutdown.is_some())
    }

    pub fn has_state(&self, flags: StateFlags) -> bool {
        !(self.model.device.read(register::STATE) & flags).is_empty()
    }

    fn fault(&self) -> Option<Fault> {
        let code = self.model.device.read(register::FAULT) as u8;
        (code != fault::NONE).then(|| Fault::new(code))
    }

    fn registers(&self) -> Registers {
        let addresses = status::FIRST..status::FIRST + status::FULL_COUNT;
        Registers::new(&Vec::from_iter(addresses.map(|address| self.model.device.read(address))))
    }

    fn set_up_model(&mut self, hardware: &Hardware, origin: [i32; 3]) {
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

    /// Stops whatever an earlier host has left moving, and waits for the sensors and the switches.
    fn take_first_readings(&mut self) -> Outcome {
        self.clock.update(self.link.wire.now());
        self.motion.stepping.halt(&mut self.link, &self.clock)?;
        let start = self.clock.now();
        for heater in &self.heaters {
            heater.start_reports(&mut self.link, &self.clock)?;
        }
        while !self.motion.stepping.is_resting()
            || !self.heaters.iter().all(HeaterChannel::has_report)
            || self.clock.now() < start + self.clock.ticks(EARLIER_HOST)
        {
            self.switches.ask(&mut self.link, &self.clock, false)?;
            self.link.transmit()?;
            self.listen()?;
            self.link.check_alive()?;
            self.motion.stepping.follow(&mut self.link, &self.clock, &self.switches)?;
            if self.clock.now() > start + self.clock.ticks(FIRST_REPORT) {
                return Err(Error::Silent);
            }
        }
        let counts = self.counts();
        (0..SETTLING).for_each(|_| self.model.monitor(self.switches.active(), counts));
        self.monitored = self.clock.now();
        Ok(())
    }

    fn listen(&mut self) -> Outcome {
        let replies = self.link.listen()?;
        let now = self.link.wire.now();
        for (response, after) in replies {
            match response.name() {
                "clock" => self.clock.take(&response, after, now),
                "analog_in_state" => self.heaters.iter_mut().for_each(|it| it.take(&response)),
                "endstop_state" => self.switches.take(&response, after),
                _ => self.motion.stepping.take(&response, after),
            }
        }
        self.clock.update(now);
        Ok(())
    }

    fn work(&mut self) -> Outcome {
        self.monitor();
        self.clock.ask(&mut self.link)?;
        if let Some((reason, at)) = self.link.shutdown.clone() {
            self.note_shutdown(reason, at);
            return self.link.transmit();
        }
        let soon = self.clock.now() + self.clock.ticks(TOO_LATE);
        if self.link.withdraw(|timing| matches!(timing, Timing::Output(at) if at < soon)) {
            let heaters = self.heaters.iter_mut().map(|it| &mut it.output);
            let fans = self.fans.iter_mut().map(|it| &mut it.output);
            heaters
                .chain(fans)
                .chain(self.fixed.iter_mut().map(|it| &mut it.0))
                .for_each(Output::forget);
        }
        let latched = self.fault().filter(|it| !it.is_harmless()).map_or(fault::NONE, |it| it.code);
        let before = self.link.last_ticket();
        // The mark goes ahead of the steps of any record that was sent after it.
        self.memory.write(&mut self.link, self.mark, latched)?;
        self.drive_outputs()?;
        if self.link.last_ticket() != before {
            self.last_setting = self.link.last_ticket();
        }

        let was_resting = self.motion.stepping.is_resting();
        let (link, clock, model) = (&mut self.link, &self.clock, &mut self.model);
        let (hardware, switches) = (&self.hardware, &self.switches);
        self.motion.work(&mut Parts { link, clock, model, hardware, switches })?;
        let is_moving = self.motion.stepping.is_moving();
        if was_resting && is_moving {
            // Motors that an earlier host has used may be on or off.
            self.has_motors_on = true;
            self.enable.set(&mut self.link, &self.clock, 1.0)?;
        }
        self.switches.ask(&mut self.link, &self.clock, is_moving)?;
        self.link.transmit()
    }

    fn counts(&mut self) -> [u16; 2] {
        let mut counts = [u16::MAX; 2];
        self.heaters.iter_mut().for_each(|it| counts[it.heater] = it.next_count());
        counts
    }

    /// Runs the model's monitor up to now.
    fn monitor(&mut self) {
        let tick = self.clock.ticks(TICK);
        let due = (self.clock.now() - self.monitored) / tick;
        self.monitored += due * tick;
        for _ in 0..due.min(MAX_CATCH_UP) {
            let counts = self.counts();
            self.model.monitor(self.switches.active(), counts);
        }
    }

    fn drive_outputs(&mut self) -> Outcome {
        let heaters = self.registers().heaters(&self.hardware);
        // Motors go off only once they have made their steps.
        let turns_off =
            self.has_motors_on && !self.has_state(StateFlags::MOTORS) && self.is_at_rest();
        let (link, clock) = (&mut self.link, &self.clock);
        if turns_off {
            self.has_motors_on = false;
            self.enable.set(link, clock, 0.0)?;
        }
        for channel in &mut self.heaters {
            channel.drive(link, clock, heaters[channel.heater].power)?;
        }
        let has_fault = self.model.device.read(register::FAULT) != u32::from(fault::NONE);
        let part = if has_fault {
            0
        } else {
            self.motion.place(clock, clock.ticks(output::LEAD)).part_fan
        };
        let part = f64::from(part) / f64::from(u16::MAX);
        let demand = Demand { part, heaters, has_motors_on: self.has_motors_on };
        self.fans.iter_mut().try_for_each(|fan| fan.drive(link, clock, &demand))?;
        self.fixed.iter_mut().try_for_each(|(output, value)| output.set(link, clock, *value))
    }

    /// The board has stopped the motors, let go of them and cut the heaters.
    fn note_shutdown(&mut self, reason: String, at: Option<u32>) {
        if self.shutdown.is_none() {
            let unheard = self.clock.now() - self.clock.ticks(UNHEARD);
            self.motion.abandon(at.map_or(unheard, |low| self.clock.widen(low)));
            self.model.trip(fault::STOPPED);
            let reading = self.heaters.iter().find_map(HeaterChannel::out_of_range);
            let text = startup::explain(reason);
            let text = reading.map_or(text.clone(), |reading| format!("{text}: {reading}"));
            (self.shutdown, self.mark) = (Some(Error::Shutdown(text)), 0);
        }
    }
}
