//! A controller wired to the simulated printer, with the two ends of its link.

use std::collections::VecDeque;

use cbml_runtime::device::{Device, Inputs, Outputs};
use cbml_runtime::hardware::{Hardware, Kinematics};
use cbml_runtime::motion::SAMPLES_PER_TICK;
use cbml_runtime::protocol::{StateFlags, register};
use cbml_runtime::units::Units;

use crate::{FaultKind, Motors, Printer, Row, at_nozzle};

/// The ticks for which a warmed heater is kept from sagging, while its PID gets over the jump.
const WARMING: u32 = 8192;

/// What a [`Rig`] needs of whatever drives the pins: a [`Controller`], or a board with Klipper's
/// firmware.
pub trait Electronics: Sized {
    /// Whether a host schedules by its clock, which must therefore keep to the host's own.
    const KEEPS_TIME: bool;

    /// Does [`Rig::tick`].
    fn run_tick(rig: &mut Rig<Self>, elapsed: u16);

    /// Forgets all that it was told, as after a power cut.
    fn restart(rig: &mut Rig<Self>);

    /// Where the four motors are for a trace, in mm.
    fn position(rig: &mut Rig<Self>) -> [f64; 4];
}

/// The model of the controller, or the real design in a simulator.
pub trait Controller: Sized {
    /// Runs one sample.
    fn sample(&mut self, inputs: &Inputs) -> Outputs;

    /// Runs one sample, strobe by strobe with the motors on its bridges and encoders.
    fn drive(&mut self, inputs: &Inputs, motors: &mut Motors) -> Outputs;

    /// Takes the last sample of a tick, and gives it the duties that the gates had over that tick.
    fn switch(&mut self, outputs: Outputs) -> Outputs {
        outputs
    }

    /// Forgets all that it was told, as after a power cut. It keeps the blocks that it was built
    /// with.
    fn reset(&mut self);

    /// Looks at a register from outside. The printer never sees these: they are `STATE`,
    /// `POSITION` and `Z_ADJUSTED` for a trace, and `TARGET` for [`Rig::warm`].
    fn peek(&self, address: u8) -> u32;

    /// Whether any of these flags of the state is set.
    fn has_state(&self, flags: StateFlags) -> bool {
        !(self.peek(register::STATE) & flags).is_empty()
    }

    /// Takes what it can of the bytes that wait for it, before each sample. A byte that it returns
    /// goes in with that sample's inputs.
    #[inline]
    fn take(&mut self, inbox: &mut VecDeque<u8>) -> Option<u8> {
        inbox.pop_front()
    }

    /// Does [`Rig::tick`]. Generic code is compiled with its caller, so a controller that overrides
    /// this with the same body is as fast in an unoptimised test as in this crate.
    fn tick(rig: &mut Rig<Self>, elapsed: u16) {
        rig.sample_tick(elapsed);
    }
}

/// The whole machine, a millisecond at a time.
pub struct Rig<C = Device> {
    /// What drives the pins.
    pub controller: C,
    /// What the pins drive.
    pub printer: Printer,
    /// Bytes on their way to the controller.
    pub inbox: VecDeque<u8>,
    /// Bytes that the controller has sent.
    pub outbox: Vec<u8>,
    /// Whether heaters rise to their targets at once, or on a Klipper board several times as fast.
    pub warm: bool,
    units: Units,
    kinematics: Kinematics,
    steps_per_mm: [f64; 4],
    outputs: Outputs,
    targets: [u32; 2],
    warming: [u32; 2],
    /// The filament's position in full, and the axes' half steps before homing began.
    filament: i64,
    before_homing: [i64; 3],
}

impl Rig {
    /// The model, built with the blocks that `hardware` uses, on its printer.
    pub fn model(hardware: &Hardware) -> Self {
        Self::new(Device::with(hardware.wiring.blocks.flags()), hardware)
    }
}

impl<C: Electronics> Rig<C> {
    /// Wires a controller to a printer that is built as `hardware` says.
    pub fn new(controller: C, hardware: &Hardware) -> Self {
        Self {
            controller,
            printer: Printer::new(hardware),
            inbox: VecDeque::new(),
            outbox: Vec::new(),
            warm: false,
            units: hardware.units,
            kinematics: hardware.kinematics,
            steps_per_mm: hardware.steps_per_mm,
            outputs: Outputs::default(),
            targets: [0; 2],
            warming: [0; 2],
            filament: 0,
            before_homing: [0; 3],
        }
    }

    /// Resets the controller, and loses the bytes on the link. The printer keeps its position, its
    /// heat and its beads.
    pub fn reset(&mut self) {
        C::restart(self);
        self.inbox.clear();
        self.outbox.clear();
        if let Some(motors) = &mut self.printer.motors {
            motors.wake();
        }
    }

    /// Runs a millisecond, in which `elapsed` milliseconds pass for the host.
    pub fn tick(&mut self, elapsed: u16) {
        C::run_tick(self, elapsed);
    }

    /// The machine now. Call it after every tick, or not at all.
    pub fn row(&mut self) -> Row {
        let position = C::position(self);
        let printer = &self.printer;
        Row {
            tick: printer.ticks(),
            position: at_nozzle(&self.kinematics, position),
            steps: printer.pulses(),
            temperatures: printer.temperatures(),
            power: printer.power(),
        }
    }

    /// Does the faults that strike the controller and its cable. Returns whether the cable is in.
    #[inline]
    pub(crate) fn begin_tick(&mut self) -> bool {
        if self.printer.has_within(FaultKind::Reset, 1) {
            self.reset();
        }
        let plugged = !self.printer.has(FaultKind::HostLost);
        if !plugged {
            self.inbox.clear();
        }
        plugged
    }
}

impl<C: Controller> Electronics for C {
    const KEEPS_TIME: bool = false;

    fn run_tick(rig: &mut Rig<Self>, elapsed: u16) {
        C::tick(rig, elapsed);
    }

    fn restart(rig: &mut Rig<Self>) {
        rig.controller.reset();
        (rig.outputs, rig.filament) = (Outputs::default(), 0);
    }

    fn position(rig: &mut Rig<Self>) -> [f64; 4] {
        rig.commanded_position()
    }
}

impl<C: Controller> Rig<C> {
    pub(crate) fn sample_tick(&mut self, elapsed: u16) {
        let plugged = self.begin_tick();
        let [hotend, bed, stage_count] = self.printer.counts();
        let inputs = Inputs {
            counts: [hotend, bed],
            stage_count,
            ready: true,
            elapsed,
            ..Inputs::default()
        };
        // Choosing in each sample would slow the plain printer by a tenth.
        self.outputs = match self.printer.motors {
            None => {
                self.run_samples(inputs, plugged, |controller, inputs, _| controller.sample(inputs))
            }
            Some(_) => self.run_samples(inputs, plugged, |controller, inputs, motors| {
                motors.map(|motors| controller.drive(inputs, motors)).unwrap_or_default()
            }),
        };
        self.printer.tick(&self.controller.switch(self.outputs));
        if self.warm {
            (0..2).for_each(|heater| self.keep_warm(heater));
        }
    }

    /// Returns the pins of the tick's last sample.
    #[inline]
    fn run_samples(
        &mut self,
        mut inputs: Inputs,
        plugged: bool,
        sample: impl Fn(&mut C, &Inputs, Option<&mut Motors>) -> Outputs,
    ) -> Outputs {
        let mut outputs = Outputs::default();
        for _ in 0..SAMPLES_PER_TICK {
            (inputs.byte, inputs.switches) =
                (self.controller.take(&mut self.inbox), self.printer.switches());
            outputs = sample(&mut self.controller, &inputs, self.printer.motors.as_deref_mut());
            self.printer.step(&outputs);
            if let Some(byte) = outputs.byte.filter(|_| plugged) {
                self.outbox.push(byte);
            }
        }
        outputs
    }

    /// A new target is reached as soon as the heater has had power.
    fn keep_warm(&mut self, heater: usize) {
        let target = self.controller.peek(register::TARGET + heater as u8);
        if std::mem::replace(&mut self.targets[heater], target) != target {
            self.warming[heater] = WARMING;
        }
        let left = &mut self.warming[heater];
        if target != 0 && *left > 0 && (*left < WARMING || self.outputs.duty[heater] != 0) {
            if left.is_multiple_of(WARMING / 256) {
                self.printer.warm(heater, target as u16);
            }
            *left -= 1;
        }
    }

    /// The pins in the last sample.
    pub fn outputs(&self) -> &Outputs {
        &self.outputs
    }

    /// Homing and the Z adjustment make their steps beside the interpolator, and are added to its
    /// position.
    fn commanded_position(&mut self) -> [f64; 4] {
        let peek = |address: u8| self.controller.peek(address);
        let [x, y, z, filament] = [0, 1, 2, 3].map(|axis| peek(register::POSITION + axis) as i32);
        self.filament += i64::from(filament.wrapping_sub(self.filament as i32));
        let mut position =
            [x.into(), y.into(), z.into(), self.filament].map(|at| self.units.fine_mm(at));
        let adjusted = f64::from(peek(register::Z_ADJUSTED) as i16) / self.steps_per_mm[2];
        let first = if self.kinematics.shares_z() { 0 } else { 2 };
        position[first..3].iter_mut().for_each(|lifted| *lifted += adjusted);
        let half_steps = self.printer.half_steps();
        if !self.controller.has_state(StateFlags::HOMING) {
            self.before_homing = half_steps;
        } else {
            for (axis, now) in half_steps.into_iter().enumerate() {
                position[axis] +=
                    (now - self.before_homing[axis]) as f64 / 2.0 / self.steps_per_mm[axis];
            }
        }
        position
    }
}
