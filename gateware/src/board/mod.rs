//! The Verilated controller on a bench: its pins, the ADC's circuit, a serial port, and a probe
//! that tells which bytes and counts the datapath took in each sample.

mod chip;
mod pins;
mod serial;

use std::collections::{BTreeMap, VecDeque};

use cbml_runtime::device::{Inputs, Outputs};
use cbml_runtime::motion::SAMPLES_PER_TICK;
use cbml_runtime::protocol::register;
use cbml_runtime::sim::Controller;
use chip::{Chip, Seen};
pub use pins::{Line, Pins, StepTiming};
pub use serial::Serial;

use crate::microcode::{self, Program};
use crate::{Error, generate, ports};

/// At 48 MHz.
pub const CLOCKS_PER_SAMPLE: u32 = 1500;
/// A millisecond.
pub const CLOCKS_PER_TICK: u32 = CLOCKS_PER_SAMPLE * SAMPLES_PER_TICK;
/// The bench's samples begin this many clocks early, so that the switches pass the synchroniser.
const LEAD: u32 = 4;
const REGISTER_BITS: u32 = 52;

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
    /// What the pins carried as it played.
    pub played: Outputs,
}

/// The controller, a clock at a time.
pub struct Board {
    /// The levels of the switch pins.
    pub switches: u8,
    /// The voltage of each sensor, as a share of the supply.
    pub sensors: [f64; 2],
    /// What the host drives onto the USB lines.
    pub usb: Line,
    /// The host's end of the UART.
    pub serial: Serial,
    /// The samples that have played, for the caller to take.
    pub samples: VecDeque<Sample>,
    chip: Chip,
    variables: BTreeMap<String, u32>,
    words: Vec<u64>,
    position: u32,
    seen: Seen,
    counter: pins::Counter,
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
    /// A controller just after reset, about to play its first sample.
    pub fn power_up() -> Result<Self, Error> {
        generate::check()?;
        let mut board = Self::new(generate::program()?)?;
        board.reset();
        Ok(board)
    }

    /// A controller that runs other microcode, for tests of the datapath.
    pub fn running(program: Program) -> Result<Self, Error> {
        let mut board = Self::new(program)?;
        board.hold_reset();
        Ok(board)
    }

    fn new(program: Program) -> Result<Self, Error> {
        let mut chip = Chip::new()?;
        chip.load(&program.words);
        Ok(Self {
            switches: 0,
            sensors: [0.5; 2],
            usb: Line::J,
            serial: Serial::default(),
            samples: VecDeque::new(),
            chip,
            position: program.variables.get("position").copied().unwrap_or_default(),
            variables: program.variables,
            words: program.words,
            seen: Seen::default(),
            counter: pins::Counter::new(Pins::default()),
            uart: true,
            clock: 0,
            left: 0,
            sampled: 0,
            making: Sample::default(),
            made: VecDeque::new(),
            least_ahead: u32::MAX,
        })
    }

    /// Holds the reset for four clocks, and returns the pins at its end.
    fn hold_reset(&mut self) -> Pins {
        for _ in 0..4 {
            self.seen = self.chip.run(self.input_pins() | 1 << 11, &self.sensors, 1);
        }
        (self.making, self.made, self.samples) = Default::default();
        self.counter = pins::Counter::new(Pins(self.seen.pins));
        self.left = CLOCKS_PER_SAMPLE - LEAD;
        self.pins()
    }

    /// Resets the controller, and runs it until its first sample is about to play. Returns the
    /// pins as they were during the reset.
    pub fn reset(&mut self) -> Pins {
        let pins = self.hold_reset();
        self.run(self.left);
        while self.seen.inside >> 57 == 0 {
            self.run(CLOCKS_PER_SAMPLE);
        }
        self.least_ahead = u32::MAX;
        pins
    }

    /// Runs this many clocks.
    pub fn run(&mut self, mut clocks: u32) {
        while clocks > 0 {
            if self.left == CLOCKS_PER_SAMPLE {
                self.sampled = self.switches;
            }
            let to_serial = serial::CLOCKS_PER_STEP - self.clock % serial::CLOCKS_PER_STEP;
            let most = clocks.min(self.left).min(to_serial as u32);
            self.seen = self.chip.run(self.input_pins(), &self.sensors, most);
            let done = self.seen.clocks;
            (clocks, self.left) = (clocks - done, self.left - done);
            self.clock += u64::from(done);
            self.counter.observe(done, self.clock, Pins(self.seen.pins));
            if self.seen.probed != 0 {
                self.probe();
            }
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
        self.counter.pins
    }

    /// The clocks since power-up.
    pub fn clocks(&self) -> u64 {
        self.clock
    }

    /// The shortest times on the STEP and DIR pins since reset.
    pub fn step_timing(&self) -> StepTiming {
        self.counter.timing
    }

    /// The fewest samples that the datapath has been ahead of the pins since reset, of 32.
    pub fn least_ahead(&self) -> u32 {
        self.least_ahead
    }

    /// An element of one of the microcode's variables, which must exist.
    pub fn variable(&self, name: &str, element: u32) -> i64 {
        self.register(self.variables[name] + element)
    }

    /// Overwrites a variable, so that a test need not wait for a slow timer or can upset the
    /// datapath.
    pub fn set_variable(&mut self, name: &str, value: i64) {
        let bits = value as u64 & ((1 << REGISTER_BITS) - 1);
        self.chip.set_register(self.variables[name] as u8, bits);
    }

    /// Hangs the datapath where it is, or lets it go on, for tests of the watchdog.
    pub fn freeze(&mut self, frozen: bool) {
        let jumps: Vec<_> = (0..self.words.len()).map(microcode::jump_to).collect();
        self.chip.load(if frozen { &jumps } else { &self.words });
    }

    fn register(&self, number: u32) -> i64 {
        (self.chip.register(number as u8) as i64) << (64 - REGISTER_BITS) >> (64 - REGISTER_BITS)
    }

    fn input_pins(&self) -> u32 {
        let usb = self.pins().usb().unwrap_or(self.usb);
        u32::from(self.switches) | u32::from(self.uart) << 8 | (usb as u32) << 9
    }

    fn probe(&mut self) {
        let Seen { probe, inside, .. } = self.seen;
        let (port, index, is_write) = (probe >> 16 & 31, probe >> 21 & 1, probe >> 23 & 1 == 1);
        let sample = &mut self.making;
        match port {
            ports::LINK if is_write => sample.made.byte = Some(probe as u8),
            ports::LINK => sample.received.push(probe as u8),
            // The switches are read next after the status that says whether a byte may go.
            ports::SWITCHES => sample.inputs.ready = probe >> 24 & 1 == 1,
            ports::COUNT => sample.inputs.counts[index as usize] = probe as u16,
            _ => {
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
        let (played, ahead) = (self.counter.end_sample(), (self.seen.inside >> 50 & 63) as u32);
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
        self.seen.probed != 0 && self.seen.probe >> 16 & 31 == ports::SAMPLE
    }
}

impl Controller for Board {
    /// The bytes go through the UART's pins, and the counts through the ADC's circuit. Of the
    /// samples that have played, only this one is kept.
    fn sample(&mut self, inputs: &Inputs) -> Outputs {
        self.switches = inputs.switches;
        self.sensors = inputs.counts.map(|count| f64::from(count) / f64::from(u16::MAX));
        self.serial.to_send.extend(inputs.byte);
        self.samples.clear();
        self.run(self.left);
        let played = self.samples.back().map(|sample| sample.played).unwrap_or_default();
        Outputs { byte: self.serial.received.pop_front(), ..played }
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
