//! The Verilated controller with the model beside it. Both get the same pins, bytes and counts,
//! and must agree on every sample.

use cbml_compiler::machine::Machine;
use cbml_gateware::Build;
use cbml_gateware::board::{Board, CLOCKS_PER_SAMPLE, CLOCKS_PER_TICK, Sample, Strobe};
use cbml_runtime::device::{Device, Inputs, Outputs, Registers};
use cbml_runtime::drive::{DriveInputs, Drives};
use cbml_runtime::hardware::{Hardware, Thermistor};
use cbml_runtime::protocol::{StateFlags, action, fault, frame, kind, register};
use cbml_runtime::record::Record;
use cbml_simulator::{Controller, Motors};

use crate::usb_host::Host;

pub struct Lockstep {
    pub board: Board,
    /// It has run the samples that the pins have played. A test that upsets the datapath drops it.
    pub model: Option<Box<Device>>,
    /// The pulses on each STEP pin, counted with their direction.
    pub pulses: [i64; 4],
    pub samples: u64,
    pub last: Sample,
    /// What is wired to the bridges and the encoders, outside a rig.
    pub motors: Option<Motors>,
    drives: Drives,
    build: Build,
}

/// Compares the drives' pins and counters with the model's, and runs both it and the motors a
/// strobe.
fn strobe(model: &mut Drives, motors: Option<&mut Motors>, strobe: &Strobe) -> DriveInputs {
    assert_eq!(
        (strobe.gates, strobe.counters),
        (model.gates(), model.counters()),
        "Verilog and model differ in a strobe"
    );
    model.strobe(strobe.settings, &strobe.commands, strobe.sensed);
    motors.map(|motors| motors.strobe(&strobe.commands, strobe.gates)).unwrap_or_default()
}

impl Lockstep {
    pub fn new() -> Option<Self> {
        Self::of(Build::BASE)
    }

    pub fn with_blocks() -> Option<Self> {
        Self::of(Build::all())
    }

    fn of(build: Build) -> Option<Self> {
        let mut drives = Drives::new(build.0);
        let board = Board::power_up_loaded(build != Build::BASE, &mut |seen| {
            strobe(&mut drives, None, seen)
        });
        let (board, model) = (crate::available(board)?, Some(Box::new(Device::with(build.0))));
        Some(Self {
            board,
            model,
            pulses: [0; 4],
            samples: 0,
            last: Sample::default(),
            motors: None,
            drives,
            build,
        })
    }

    pub fn run(&mut self, clocks: u32) {
        self.board
            .run_loaded(clocks, &mut |seen| strobe(&mut self.drives, self.motors.as_mut(), seen));
        self.compare();
    }

    /// Runs with these levels on the drives' input pins, whatever the motors do.
    pub fn run_sensing(&mut self, clocks: u32, mut sensed: impl FnMut(&Strobe) -> DriveInputs) {
        self.board.run_loaded(clocks, &mut |seen| {
            strobe(&mut self.drives, None, seen);
            sensed(seen)
        });
        self.compare();
    }

    fn play(&mut self, inputs: &Inputs, mut motors: Option<&mut Motors>) -> Outputs {
        let outputs = self
            .board
            .play(inputs, &mut |seen| strobe(&mut self.drives, motors.as_deref_mut(), seen));
        self.compare();
        outputs
    }

    /// A register of the model, which has agreed with the Verilog so far.
    pub fn read(&self, address: u8) -> u32 {
        self.model.as_ref().expect("the model is still there").read(address)
    }

    fn compare(&mut self) {
        while let Some(sample) = self.board.samples.pop_front() {
            if let Some(model) = &mut self.model {
                sample.received.iter().for_each(|&byte| model.receive(byte));
                let wanted = model.sample(&sample.inputs);
                let Outputs { steps, enables, .. } = sample.played;
                let position = [0, 1, 2, 3].map(|axis| model.read(register::POSITION + axis));
                assert_eq!(
                    (
                        Outputs { steps, enables, ..sample.made },
                        sample.position.map(|at| at as u32)
                    ),
                    (wanted, position),
                    "Verilog and model differ in sample {}, at record {}; the Verilog's fault is {}",
                    self.samples,
                    model.read(register::RECORD),
                    self.board.variable("fault", 0),
                );
                for (address, &value) in (register::TRIM..).zip(&sample.status) {
                    assert_eq!(
                        value,
                        model.read(address) & 0xFF_FFFF,
                        "register {address} in sample {}",
                        self.samples
                    );
                }
            }
            for (pulses, steps) in self.pulses.iter_mut().zip(sample.played.steps) {
                *pulses += i64::from(steps);
            }
            (self.samples, self.last) = (self.samples + 1, sample);
        }
    }
}

impl Controller for Lockstep {
    fn sample(&mut self, inputs: &Inputs) -> Outputs {
        self.play(inputs, None)
    }

    fn drive(&mut self, inputs: &Inputs, motors: &mut Motors) -> Outputs {
        self.play(inputs, Some(motors))
    }

    fn reset(&mut self) {
        *self = Self::of(self.build).expect("it has powered up before");
    }

    fn peek(&self, address: u8) -> u32 {
        self.read(address)
    }
}

/// Numbers the frames that go in sequence.
#[derive(Default)]
pub struct Framer {
    next: u16,
}

impl Framer {
    pub fn frame(&mut self, kind: u8, payload: &[u8]) -> Vec<u8> {
        let mut bytes = Vec::new();
        frame::encode(kind, self.next, payload, &mut bytes);
        self.next = self.next.wrapping_add(matches!(kind, kind::WRITE | kind::RECORD).into());
        bytes
    }

    pub fn write(&mut self, address: u8, value: u32) -> Vec<u8> {
        self.frame(kind::WRITE, &[&[address], &value.to_be_bytes()[..]].concat())
    }

    /// The settings, and the start.
    pub fn start(&mut self, registers: &Registers) -> Vec<u8> {
        let writes = registers.settings().chain([(register::ACTION, action::START)]);
        writes.flat_map(|(address, value)| self.write(address, value)).collect()
    }

    pub fn records(&mut self, records: &[Record]) -> Vec<u8> {
        records.iter().flat_map(|record| self.frame(kind::RECORD, &record.pack())).collect()
    }
}

/// The default machine, but that its filament may move cold.
pub fn hardware() -> Hardware {
    let mut hardware = Machine::default().hardware();
    hardware.min_extrude_temp = 0.0;
    hardware
}

/// The thermistor that follows its B constant, which is 3950 K unless it is set.
pub fn beta() -> Thermistor {
    Thermistor::ALL[Thermistor::NAMES.iter().position(|&name| name == "beta").unwrap()]
}

/// A host that drives the controller and its model over USB.
pub struct Bench {
    pub usb: Host,
    pub framer: Framer,
}

impl Bench {
    pub fn new() -> Option<Self> {
        Lockstep::new().map(Self::around)
    }

    pub fn with_blocks() -> Option<Self> {
        Lockstep::with_blocks().map(Self::around)
    }

    fn around(lockstep: Lockstep) -> Self {
        let mut usb = Host::new(lockstep);
        usb.configure();
        Self { usb, framer: Framer::default() }
    }

    pub fn lockstep(&mut self) -> &mut Lockstep {
        &mut self.usb.lockstep
    }

    pub fn board(&mut self) -> &mut Board {
        &mut self.usb.lockstep.board
    }

    pub fn send(&mut self, kind: u8, payload: &[u8]) {
        self.usb.send(&self.framer.frame(kind, payload));
    }

    pub fn write(&mut self, address: u8, value: u32) {
        self.usb.send(&self.framer.write(address, value));
    }

    pub fn act(&mut self, action: u32) {
        self.write(register::ACTION, action);
    }

    pub fn start(&mut self, registers: &Registers) {
        self.usb.send(&self.framer.start(registers));
    }

    pub fn push(&mut self, records: &[Record]) {
        self.usb.send(&self.framer.records(records));
    }

    /// Asks the Verilog for registers, over the link.
    pub fn read_all(&mut self, first: u8, count: u8) -> Vec<u32> {
        self.send(kind::READ, &[first, count]);
        let mut decoder = frame::Decoder::<1100>::default();
        for _ in 0..2000 {
            self.lockstep().run(2 * CLOCKS_PER_SAMPLE);
            for byte in self.usb.receive() {
                if let Some(reply) = decoder.push(byte) {
                    assert_eq!(reply.kind, kind::REPLY);
                    let words = reply.payload.expect("it fits").chunks(4);
                    return words.map(|w| u32::from_be_bytes([w[0], w[1], w[2], w[3]])).collect();
                }
            }
        }
        panic!("no reply came");
    }

    pub fn read(&mut self, address: u8) -> u32 {
        self.read_all(address, 1)[0]
    }

    pub fn wait(&mut self, ticks: u32) {
        (0..ticks).for_each(|_| self.lockstep().run(CLOCKS_PER_TICK));
    }

    /// Waits for the pins to catch up with what has been sent, and then until `done`. Returns the
    /// ticks that this took.
    #[track_caller]
    pub fn wait_until(&mut self, most_ticks: u32, done: impl Fn(&Lockstep) -> bool) -> u32 {
        self.wait(2);
        for ticks in 2..=most_ticks {
            if done(self.lockstep()) {
                return ticks;
            }
            self.wait(1);
        }
        let [state, fault] = [register::STATE, register::FAULT].map(|at| self.lockstep().read(at));
        panic!("still waiting after {most_ticks} ms, in state {state:#x} with fault {fault}");
    }

    #[track_caller]
    pub fn wait_for(&mut self, most_ticks: u32, flag: StateFlags) -> u32 {
        self.wait_until(most_ticks, |lockstep| lockstep.has_state(flag))
    }

    /// Waits for the end of the job, and checks what must hold of any.
    #[track_caller]
    pub fn finish(&mut self, most_ticks: u32) {
        self.wait_for(most_ticks, StateFlags::ENDED);
        self.assert_sound();
    }

    /// No fault, the watchdog's included, and the A4984's times: 1 us and 200 ns.
    #[track_caller]
    pub fn assert_sound(&mut self) {
        assert_eq!(self.read(register::FAULT), u32::from(fault::NONE));
        let timing = self.board().step_timing();
        assert!(
            timing.high.min(timing.low) >= 48 && timing.setup.min(timing.hold) >= 10,
            "{timing:?}"
        );
    }
}
