//! The Verilated controller on a bench: its pins, the ADC's circuit, a serial port, and a probe
//! that tells which bytes and counts the datapath took in each sample.

mod blocks;
mod chip;
mod pins;
mod sdram;
mod serial;

use std::collections::VecDeque;

pub use blocks::{Load, Strobe};
use cbml_runtime::device::{Inputs, Outputs};
use cbml_runtime::drive::DriveInputs;
use cbml_runtime::motion::SAMPLES_PER_TICK;
use cbml_runtime::protocol::register;
use cbml_simulator::{Controller, Motors};
use chip::{Chip, Seen};
pub use pins::{Line, Pins, StepTiming};
pub use sdram::Sdram;
pub use serial::Serial;

use crate::microcode::{self, Program};
use crate::{Build, Error, generate, ports};

/// At 48 MHz.
pub const CLOCKS_PER_SAMPLE: u32 = 1500;
/// A millisecond.
pub const CLOCKS_PER_TICK: u32 = CLOCKS_PER_SAMPLE * SAMPLES_PER_TICK;
/// The bench's samples begin this many clocks early, so that the switches pass the synchroniser.
const LEAD: u32 = 4;
const REGISTER_BITS: u32 = 52;
/// Bits of the bench's `o_events`.
const PROBED: u32 = 1;
const STROBE: u32 = 2;
const TABLE_WRITE: u32 = 4;
const SDRAM_COMMAND: u32 = 8;

/// One sample, from the datapath to the pins.
#[derive(Clone, Debug, Default)]
pub struct Sample {
    /// The bytes that the datapath took just before it.
    pub received: Vec<u8>,
    /// The counts that it read, whether the link had room, and the switch pins as it played.
    pub inputs: Inputs,
    /// The duties, the power pins and the byte that the datapath gave, a tick before it played.
    pub made: Outputs,
    /// The datapath's position after it.
    pub position: [i64; 4],
    /// The low 24 bits of the registers from `TRIM` on, after it.
    pub status: Vec<u32>,
    /// What the pins carried as it played.
    pub played: Outputs,
}

/// The controller, a clock at a time.
pub struct Board {
    /// The levels of the switch pins.
    pub switches: u8,
    /// The voltage of the hotend's, the bed's and the power stage's sensor, as a fraction of the
    /// supply.
    pub sensors: [f64; 3],
    /// The memory of the spool.
    pub sdram: Sdram,
    /// What the host drives onto the USB lines.
    pub usb: Line,
    /// The host's end of the UART.
    pub serial: Serial,
    /// The samples that have played, for the caller to take.
    pub samples: VecDeque<Sample>,
    chip: Chip,
    blocks: Option<blocks::Blocks>,
    program: Program,
    position: u32,
    seen: Seen,
    monitor: pins::PinMonitor,
    uart: bool,
    clock: u64,
    /// The clocks left of the sample that is playing, and the switches at its start.
    left: u32,
    sampled: u8,
    making: Sample,
    made: VecDeque<Sample>,
    least_ahead: u32,
}

impl Board {
    /// A controller just after reset, about to play its first sample. It has every optional block,
    /// or none.
    pub fn power_up(has_blocks: bool) -> Result<Self, Error> {
        Self::power_up_loaded(has_blocks, &mut |_| DriveInputs::default())
    }

    /// The same, with something on the drives' pins meanwhile.
    pub fn power_up_loaded(has_blocks: bool, load: Load) -> Result<Self, Error> {
        generate::check()?;
        let build = if has_blocks { Build::all() } else { Build::BASE };
        let mut board = Self::new(generate::program(build)?, has_blocks)?;
        board.fill_queue(load);
        Ok(board)
    }

    /// A controller that runs other microcode, for tests of the datapath.
    pub fn running(program: Program) -> Result<Self, Error> {
        Self::new(program, false)
    }

    fn new(program: Program, has_blocks: bool) -> Result<Self, Error> {
        let mut chip = Chip::new(has_blocks)?;
        chip.load(&program.words);
        let mut board = Self {
            switches: 0,
            sensors: [0.5; 3],
            sdram: Sdram::default(),
            blocks: has_blocks.then(Default::default),
            usb: Line::J,
            serial: Serial::default(),
            samples: VecDeque::new(),
            chip,
            position: program.variables.get("position").copied().unwrap_or_default(),
            program,
            seen: Seen::default(),
            monitor: pins::PinMonitor::default(),
            uart: true,
            clock: 0,
            left: 0,
            sampled: 0,
            making: Sample::default(),
            made: VecDeque::new(),
            least_ahead: u32::MAX,
        };
        board.hold_reset();
        Ok(board)
    }

    /// Holds the reset for four clocks.
    fn hold_reset(&mut self) {
        for _ in 0..4 {
            self.seen = self.chip.run(self.input_pins() | 1 << 11, &self.sensors, 1);
        }
        (self.making, self.made, self.samples) = Default::default();
        self.monitor = pins::PinMonitor::new(Pins(self.seen.pins));
        self.left = CLOCKS_PER_SAMPLE - LEAD;
    }

    /// Resets the controller, and runs it until its first sample is about to play. Returns the
    /// pins as they were during the reset.
    pub fn reset(&mut self) -> Pins {
        self.hold_reset();
        let pins = self.pins();
        self.fill_queue(&mut |_| DriveInputs::default());
        pins
    }

    fn fill_queue(&mut self, load: Load) {
        self.run_loaded(self.left, load);
        while self.seen.inside >> 57 == 0 {
            self.run_loaded(CLOCKS_PER_SAMPLE, load);
        }
        self.least_ahead = u32::MAX;
    }

    /// Runs this many clocks, with nothing on the drives' pins.
    pub fn run(&mut self, clocks: u32) {
        self.run_loaded(clocks, &mut |_| DriveInputs::default());
    }

    /// Runs this many clocks.
    pub fn run_loaded(&mut self, mut clocks: u32, load: Load) {
        while clocks > 0 {
            if self.left == CLOCKS_PER_SAMPLE {
                self.sampled = self.switches;
            }
            let to_serial = serial::CLOCKS_PER_STEP - self.clock % serial::CLOCKS_PER_STEP;
            let most = clocks.min(self.left).min(to_serial as u32);
            let most = if self.sdram.is_reading(self.clock) { 1 } else { most };
            self.seen = self.chip.run(self.input_pins(), &self.sensors, most);
            let done = self.seen.clocks;
            (clocks, self.left) = (clocks - done, self.left - done);
            self.clock += u64::from(done);
            self.monitor.observe(done, self.clock, Pins(self.seen.pins));
            self.follow_events(load);
            if u64::from(done) == to_serial {
                self.uart = self.serial.step(self.pins().uart());
            }
            if self.left == 0 {
                self.end_sample();
            }
        }
    }

    /// The output pins now.
    pub fn pins(&self) -> Pins {
        self.monitor.pins
    }

    /// The clocks since power-up.
    pub fn clocks(&self) -> u64 {
        self.clock
    }

    /// The shortest times on the STEP and DIR pins since reset.
    pub fn step_timing(&self) -> StepTiming {
        self.monitor.timing
    }

    /// The fewest samples that the datapath has been ahead of the pins since reset, of 32.
    pub fn least_ahead(&self) -> u32 {
        self.least_ahead
    }

    /// An element of one of the microcode's variables, which must exist.
    pub fn variable(&self, name: &str, element: u32) -> i64 {
        self.register(self.program.variables[name] + element)
    }

    /// Overwrites a variable, so that a test need not wait for a slow timer or can upset the
    /// datapath.
    pub fn set_variable(&mut self, name: &str, value: i64) {
        let bits = value as u64 & ((1 << REGISTER_BITS) - 1);
        self.chip.set_register(self.program.variables[name] as u8, bits);
    }

    /// Hangs the datapath where it is, or lets it go on, for tests of the watchdog.
    pub fn freeze(&mut self, frozen: bool) {
        let jumps: Vec<_> = (0..self.program.words.len()).map(microcode::jump_to).collect();
        self.chip.load(if frozen { &jumps } else { &self.program.words });
    }

    fn register(&self, number: u32) -> i64 {
        (self.chip.register(number as u8) as i64) << (64 - REGISTER_BITS) >> (64 - REGISTER_BITS)
    }

    fn input_pins(&self) -> u64 {
        let usb = self.pins().usb().unwrap_or(self.usb);
        let sensed = self.blocks.as_ref().map(|blocks| blocks.sensed).unwrap_or_default();
        let drives = u64::from(sensed.over) | u64::from(sensed.encoders) << 8;
        let base = u64::from(self.switches) | u64::from(self.uart) << 8 | (usb as u64) << 9;
        base | drives << 12 | u64::from(self.sdram.data(self.clock)) << 26
    }

    fn follow_events(&mut self, load: Load) {
        let Seen { events, inside, .. } = self.seen;
        if events & PROBED != 0 {
            self.probe();
        }
        let Some(blocks) = &mut self.blocks else { return };
        if events & STROBE != 0 {
            blocks.strobe(&self.seen, inside >> 56 & 1 == 1, load);
        }
        if events & TABLE_WRITE != 0 {
            blocks.write(self.seen.entry);
        }
        if events & (SDRAM_COMMAND | STROBE) != 0 {
            self.sdram.edge(self.clock, self.seen.sdram);
        }
    }

    fn probe(&mut self) {
        let Seen { probe, inside, .. } = self.seen;
        let (port, index, is_write) =
            ((probe >> 32 & 31) as u32, probe >> 37 & 3, probe >> 39 & 1 == 1);
        let sample = &mut self.making;
        match port {
            ports::LINK if is_write => sample.made.byte = Some(probe as u8),
            ports::LINK => sample.received.push(probe as u8),
            // The switches are read next after the status that says whether a byte may go.
            ports::SWITCHES => sample.inputs.ready = probe >> 40 == 1,
            ports::COUNT => sample.inputs.counts[index as usize] = probe as u16,
            ports::STAGE => sample.inputs.stage_count = probe as u16,
            ports::ENCODER => sample.inputs.counters[index as usize] = probe as u32,
            _ => {
                if let Some(blocks) = &self.blocks {
                    sample.made.current = blocks.read(register::CURRENT) as u16;
                    sample.status = blocks.status.into();
                }
                sample.made.duty = [inside as u16, (inside >> 16) as u16];
                sample.made.part_fan = (inside >> 32) as u16;
                sample.made.heater_power = inside >> 48 & 1 == 1;
                sample.made.hotend_fan = inside >> 49 & 1 == 1;
                self.making.position = [0, 1, 2, 3].map(|axis| self.register(self.position + axis));
                self.made.push_back(std::mem::take(&mut self.making));
            }
        }
    }

    fn end_sample(&mut self) {
        self.left = CLOCKS_PER_SAMPLE;
        let (played, ahead) = (self.monitor.end_sample(), (self.seen.inside >> 50 & 63) as u32);
        self.least_ahead = self.least_ahead.min(ahead);
        // None has played before the queue first fills, or while the datapath is late.
        if self.made.len() > ahead as usize + usize::from(self.is_pushing())
            && let Some(mut sample) = self.made.pop_front()
        {
            sample.inputs = Inputs { switches: self.sampled, elapsed: 1, ..sample.inputs };
            self.samples.push_back(Sample { played, ..sample });
        }
    }

    /// The probe sees a sample's end a clock before the queue counts it.
    fn is_pushing(&self) -> bool {
        self.seen.events & PROBED != 0 && (self.seen.probe >> 32 & 31) as u32 == ports::SAMPLE
    }

    /// Runs a sample. The bytes go through the UART's pins, and the counts through the ADC's
    /// circuit. Of the samples that have played, only this one is kept.
    pub fn play(&mut self, inputs: &Inputs, load: Load) -> Outputs {
        let [hotend, bed] = inputs.counts;
        self.switches = inputs.switches;
        self.sensors =
            [hotend, bed, inputs.stage_count].map(|count| f64::from(count) / f64::from(u16::MAX));
        self.serial.to_send.extend(inputs.byte);
        self.samples.clear();
        self.run_loaded(self.left, load);
        let played = self.samples.back().map(|sample| sample.played).unwrap_or_default();
        let current = self.blocks.as_ref().map_or(0, |blocks| blocks.reference);
        Outputs { byte: self.serial.received.pop_front(), current, ..played }
    }
}

impl Controller for Board {
    fn sample(&mut self, inputs: &Inputs) -> Outputs {
        self.play(inputs, &mut |_| DriveInputs::default())
    }

    fn drive(&mut self, inputs: &Inputs, motors: &mut Motors) -> Outputs {
        self.play(inputs, &mut |strobe| motors.strobe(&strobe.commands, strobe.gates))
    }

    fn reset(&mut self) {
        self.serial.to_send.clear();
        self.serial.received.clear();
        Board::reset(self);
    }

    /// A byte waits in the inbox until the line is free, which holds the host up as a port does.
    fn take(&mut self, inbox: &mut VecDeque<u8>) -> Option<u8> {
        if self.serial.to_send.is_empty() { inbox.pop_front() } else { None }
    }

    /// From the datapath's own variables.
    fn peek(&self, address: u8) -> u32 {
        let element = |first: u8| u32::from(address - first);
        (match address {
            register::STATE => self.variable("state", 0),
            register::POSITION..register::READING => {
                let played = self.samples.back().map(|sample| sample.position);
                played.unwrap_or_default()[element(register::POSITION) as usize]
            }
            register::TARGET..register::DUTY => self.variable("target", element(register::TARGET)),
            register::Z_ADJUSTED => self.variable("z_adjusted", 0) & 0xFFFF,
            _ => 0,
        }) as u32
    }
}
