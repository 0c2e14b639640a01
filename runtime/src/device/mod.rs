//! The controller, seen from its pins. `docs/internals/device.md` describes the blocks.
//!
//! In each sample the link goes first. Then, in every 32nd, come the slow blocks: switches,
//! heaters, watchdog and sequencer. The steps go last.

mod feedback;
mod heater;
mod homing;
#[cfg(feature = "std")]
mod hosted;
mod link;
mod modulator;
mod registers;
mod sensor;
mod spool;
mod stage;
mod status;
mod supervisor;

pub use feedback::{
    ENCODER_SCALE_BITS, ERROR_BITS, MAX_FOLLOWING_ERROR, MAX_SERVO_GAIN, SERVO_BITS,
};

#[cfg(feature = "std")]
pub use homing::HomingMove;
#[cfg(feature = "std")]
pub use hosted::{Hosted, Step};
pub use modulator::{CYCLE_SLOTS, Modulator, Switching};
pub use registers::Registers;
pub use spool::SPOOL_RECORDS;
pub use stage::DERATING_BITS;

use crate::command::{self, Command};
use crate::drive;
use crate::fault::Fault;
use crate::layout::{entry, opcode};
use crate::motion::{MAX_STEPS_PER_SAMPLE, Pipeline, SAMPLES_PER_TICK};
use crate::protocol::{
    BlockFlags, OptionFlags, StateFlags, SwitchFlags, action, fault, register, time,
};
use crate::record::Record;
use heater::Heater;
use homing::Homing;
use link::{Receiver, Request, Sender};
use spool::SPOOL_PERIOD;

/// The samples from a switch's pin to the steps that answer it. The hardware works this far ahead
/// of its STEP pins, which at the pins is the same as seeing the switches late.
pub const LATENCY: u32 = 32;

/// The constants that the microcode of these blocks takes from here, under the same names.
pub const SHARED_CONSTANTS: &[(&str, i64)] = &named![
    command::{GAIN_BITS, INTEGRAL_BITS, SLOPE_BITS},
    drive::{COUNTER_BITS, FULL_CURRENT, MAX_EFFORT},
    feedback::{RESIDUE_BITS, ENCODER_SCALE_BITS, ERROR_BITS, MAX_FOLLOWING_ERROR, MAX_SERVO_GAIN},
    feedback::{SERVO_BITS, STALL_EFFORT, STALL_TICKS},
    heater::{FALLEN_SHIFT, MAX_ERROR, UNDER_SHIFT},
    homing::{MAX_TOUCH_RATE, RAMP_SHIFT, SLOW_SHIFT},
    sensor::{FILTER_BITS},
    spool::{SPOOL_MIXER, SPOOL_PERIOD, SPOOL_RECORDS},
    stage::{DERATING_BITS},
];

/// What the controller's input pins carry in one sample.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Inputs {
    /// The level of each switch pin, in the order of [`SwitchFlags`].
    pub switches: u8,
    /// The ADC's counts for the hotend and the bed, of 65535 at its reference. A thermistor goes
    /// from the input to ground, so an open one counts high.
    pub counts: [u16; 2],
    /// The count for the power stage.
    pub stage_count: u16,
    /// The encoders' counters: [`crate::drive::Drives::counters`].
    pub counters: [u32; 3],
    /// A byte from the host.
    pub byte: Option<u8>,
    /// Whether the link can take a byte for the host.
    pub ready: bool,
    /// The milliseconds that a tick adds to the host's silence. In hardware it is always 1.
    pub elapsed: u16,
}

/// What the controller's output pins carry in one sample.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Outputs {
    /// The pulses on each STEP pin: positive while its DIR is high, and negative while it is low.
    pub steps: [i32; 4],
    /// The level of each ENABLE pin, from bit 0.
    pub enables: u8,
    /// What the [`Modulator`]s of the hotend and the bed are given, of 65535.
    pub duty: [u16; 2],
    /// The pin that lets power through to both heaters.
    pub heater_power: bool,
    /// What the part fan's [`Modulator`] is given, of 65535.
    pub part_fan: u16,
    /// The hotend fan's pin.
    pub hotend_fan: bool,
    /// The duty of the current's reference pin, of 256.
    pub current: u16,
    /// A byte for the host.
    pub byte: Option<u8>,
}

/// The controller, a sample at a time. The default has no optional block.
#[derive(Clone, Default)]
pub struct Device {
    /// The optional [`BlockFlags`] that it has.
    built: BlockFlags,
    /// What the host has written.
    pub registers: Registers,
    /// The blocks that run faster than the samples. A simulated printer runs them.
    #[cfg(feature = "std")]
    pub drives: drive::Drives,
    /// Each with the clocks that are left of its slot.
    #[cfg(feature = "std")]
    pub modulators: [(Modulator, u32); 3],
    feedback: [feedback::Feedback; 3],
    stage: stage::Stage,
    spool: spool::Spool,
    receiver: Receiver,
    sender: Sender,
    motion: Pipeline,
    homing: Homing,
    heaters: [Heater; 2],
    /// All of [`StateFlags`] but `STILL`.
    state: StateFlags,
    fault: u8,
    /// The switch pins of the last [`LATENCY`] samples, and where the oldest is.
    pins: [u8; LATENCY as usize],
    oldest: usize,
    /// The switches at the last tick, and as they last were for two ticks running.
    sampled: SwitchFlags,
    active: SwitchFlags,
    part_fan: u16,
    hotend_fan: bool,
    z_adjusted: i16,
    /// The sample's place in its tick.
    phase: u32,
    clock: u32,
    /// Ticks spent at the current dwell.
    dwell_ticks: u32,
    /// The host's milliseconds since the last good frame, up to [`time::SILENCE`].
    silence: u32,
    /// Ticks since that silence began, up to [`time::IDLE`]. Only in a simulation do the two clocks
    /// differ, so the hardware has one counter of 20 bits for both.
    unattended: u32,
    /// Whether the last record that the FIFO or the spool took ends the job. A start or a flush need
    /// not clear it: until the next record comes, the empty queue needs the host anyway.
    holds_end: bool,
    /// Ticks spent waiting for the user or for records, or since the fault: 20 bits.
    idle: u32,
}

impl Device {
    /// A controller with these [`BlockFlags`], after reset: no settings, and heaters and motors
    /// off.
    pub fn with(built: BlockFlags) -> Self {
        let mut device = Self {
            built,
            #[cfg(feature = "std")]
            drives: drive::Drives::new(built),
            ..Self::default()
        };
        device.registers.has_blocks = !built.is_empty();
        device
    }

    /// Runs one sample.
    #[inline]
    pub fn sample(&mut self, inputs: &Inputs) -> Outputs {
        if let Some(byte) = inputs.byte {
            self.receive(byte);
        }
        let byte = if inputs.ready { self.transmit() } else { None };
        let pins =
            core::mem::replace(&mut self.pins[self.oldest % LATENCY as usize], inputs.switches);
        self.oldest = (self.oldest + 1) % LATENCY as usize;
        let raw = SwitchFlags::from_bits_retain(
            (pins ^ self.registers.get(register::SWITCH_LOW, 0) as u8).into(),
        );
        if self.phase == 0 && self.monitor(raw, inputs) {
            self.sequence(self.active);
        }
        let mut steps =
            if self.is(StateFlags::RUNNING) { self.step(raw, self.clock) } else { [0; 4] };
        if self.phase == 0 && self.built.intersects(BlockFlags::ANY_ENCODER) {
            self.tick_feedback(inputs.counters, &mut steps);
        } else if self.phase % SPOOL_PERIOD == SPOOL_PERIOD / 2 && self.is(StateFlags::RUNNING) {
            self.unspool();
        }
        self.phase = (self.phase + 1) % SAMPLES_PER_TICK;

        for (motor, steps) in steps.iter_mut().enumerate() {
            *steps *= if self.registers.option(OptionFlags::DIR_LOW, motor) { -1 } else { 1 };
        }
        let high = self.registers.options().field(OptionFlags::ENABLE_HIGH) as u8;
        let heater_power = self.may_heat() && self.heaters.iter().any(|heater| heater.target != 0);
        Outputs {
            steps,
            enables: if self.is(StateFlags::MOTORS) { high & 15 } else { !high & 15 },
            duty: [0, 1].map(|n| if heater_power { self.heaters[n].duty as u16 } else { 0 }),
            heater_power,
            part_fan: self.part_fan,
            hotend_fan: self.hotend_fan,
            current: self.stage.current as u16,
            byte,
        }
    }

    /// Does what a write frame does.
    pub fn write(&mut self, address: u8, value: u32) {
        let is_live = address < register::ORDER || address == register::FLOW_TRIM;
        if address == register::ACTION {
            self.act(value);
        } else if self.registers.holds(address) && (is_live || !self.is(StateFlags::RUNNING)) {
            self.registers.set(address, &[value]);
        } else {
            self.trip(fault::PROTOCOL);
        }
    }

    /// Does what a record frame does. Once the job is over or has a fault, records are dropped.
    pub fn push(&mut self, record: Record) {
        if !self.is(StateFlags::RUNNING) || self.fault != fault::NONE {
            return;
        }
        if !self.spool(record) {
            self.enqueue(record);
        }
        self.holds_end = self.fault == fault::NONE && is_command(record, opcode::END);
    }

    fn enqueue(&mut self, record: Record) {
        // The device knows no degrees: the host turns each of these into a heat command.
        let in_degrees = is_command(record, opcode::TEMPERATURE);
        let pushed =
            if in_degrees { Err(Fault::new(fault::BAD_COMMAND)) } else { self.motion.push(record) };
        if let Err(refusal) = pushed {
            self.trip(refusal.code);
        }
    }

    /// Takes a byte from the host between two samples. USB brings many in the time of one.
    pub fn receive(&mut self, byte: u8) {
        let Some(request) = self.receiver.receive(byte, &mut self.sender) else { return };
        (self.silence, self.unattended) = (0, 0);
        match request {
            Request::Nothing => {}
            Request::Write(address, value) => self.write(address, value),
            Request::Record(record) => self.push(record),
            Request::Hold => self.state |= StateFlags::HELD,
            Request::Abort => self.trip(fault::ABORTED),
            Request::Stop => self.trip(fault::STOPPED),
            Request::Unknown => self.trip(fault::PROTOCOL),
        }
    }

    /// The next byte of a reply, if one is due.
    #[inline]
    pub fn transmit(&mut self) -> Option<u8> {
        if self.sender.is_idle() {
            return None;
        }
        self.sender.send(self.read(self.sender.address()))
    }

    fn act(&mut self, action: u32) {
        match action {
            action::START | action::RESUME if self.fault != fault::NONE => {}
            action::START if !self.is(StateFlags::RUNNING) => {
                let origin = self.registers.point(register::ORIGIN);
                self.motion = Pipeline::starting_at(self.registers.motion(), origin);
                self.registers.begin_job();
                if self.built.intersects(BlockFlags::FLOW_TRIM) {
                    self.registers.set(register::FLOW_TRIM, &[0]);
                }
                self.state = self.state & StateFlags::MOTORS | StateFlags::RUNNING;
                self.leave_command();
                // A job that starts with no filament must see it run out.
                self.active -= SwitchFlags::RUNOUT;
                (self.phase, self.idle, self.z_adjusted, self.spool.waiting) = (0, 0, 0, 0);
            }
            action::RESUME => {
                if self.is(StateFlags::COOLED | StateFlags::BUTTON) {
                    self.state |= StateFlags::REHEATING;
                }
                self.state -= StateFlags::HOLDS;
            }
            action::FLUSH => {
                if self.motion.flush().is_some() {
                    self.spool.waiting = 0;
                    self.leave_command();
                }
            }
            action::CLEAR => (self.fault, self.idle) = (fault::NONE, 0),
            action::HALT => self.state &= !StateFlags::RUNNING,
            _ => self.trip(fault::PROTOCOL),
        }
    }

    #[inline]
    fn step(&mut self, raw: SwitchFlags, tick: u32) -> [i32; 4] {
        let mut steps = self.motion.sample(|command| match command {
            Command::Fan(duty) => self.part_fan = duty,
            Command::Heat { heater, setpoint, .. } => {
                self.heaters[heater as usize].setpoint = setpoint;
            }
            _ => {}
        });
        if self.is(StateFlags::HOMING) {
            return if self.is_held() { [0; 4] } else { self.homing.sample(raw, &self.registers) };
        }
        if self.phase == 0 && tick.is_multiple_of(time::ADJUST_PERIOD) && !self.is_held() {
            self.adjust_z(&mut steps);
        }
        if self.heaters[0].sensor.reading() < self.registers.short(register::COLD, 0)
            && steps[3] != 0
        {
            steps[3] = 0;
            self.trip(fault::COLD);
        }
        if self.phase == 0 && !self.motion.is_still() {
            self.state |= StateFlags::MOTORS;
        }
        steps
    }

    /// Moves Z a step towards the host's adjustment, if each motor has room for it in this sample.
    fn adjust_z(&mut self, steps: &mut [i32; 4]) {
        let direction =
            (self.registers.get(register::Z_ADJUST, 0) as i16).cmp(&self.z_adjusted) as i32;
        let carriages = direction * i32::from(self.registers.option(OptionFlags::DELTA, 0));
        let extra = self.registers.coupling().mix([carriages, carriages, direction, 0]);
        if (0..3).all(|motor| steps[motor].abs() + extra[motor].abs() <= MAX_STEPS_PER_SAMPLE) {
            self.z_adjusted += direction as i16;
            *steps = core::array::from_fn(|motor| steps[motor] + extra[motor]);
        }
    }

    /// Whether any of these flags of the state is set.
    #[inline]
    fn is(&self, flags: StateFlags) -> bool {
        self.state.intersects(flags)
    }

    /// Whether it has this block, and the machine uses it.
    #[inline]
    fn uses(&self, block: BlockFlags) -> bool {
        (self.registers.get(register::BLOCKS, 0) & self.built).intersects(block)
    }

    #[inline]
    fn is_held(&self) -> bool {
        self.is(StateFlags::HOLDS | StateFlags::REHEATING)
    }

    #[inline]
    fn may_heat(&self) -> bool {
        self.is(StateFlags::RUNNING) && self.fault == fault::NONE && !self.is(StateFlags::BUTTON)
    }
}

fn is_command(record: Record, opcode: u16) -> bool {
    record.curve().is_none() && record.0[entry::OPCODE] == opcode
}
