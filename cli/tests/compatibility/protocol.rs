//! The protocol's numbers, and what released hosts have sent.

use std::fmt::Write;
use std::time::Duration;
use std::{fs, io};

use cbml_compiler::{Machine, Options, compile, machine};
use cbml_host::{CbmlController, Event, JournalFolder, Plan, Printer, Request, Simulated, Wire};
use cbml_runtime::protocol::frame::Decoder;
use cbml_runtime::protocol::{
    BlockFlags as block, CapabilityFlags as capability, OptionFlags as option, StateFlags as state,
    SwitchFlags as switch, action, fault, identity as greeting, kind, modulation, register,
};
use cbml_simulator::Rig;

use crate::list::assert_kept;
use crate::{released, released_files};

/// These only say where a list ends, or gather its bits.
const GROWING: [&str; 6] = ["ANY", "BLOCKS_END", "END", "HOLDS", "SETS_CURRENT", "STATUS_END"];

const PROGRAM: &str = "temperature hotend 200 C wait
home
fan 50 %
speed 60 mm/s
move (5, 5, 0.2)
prime 1 mm
curve (9, 5, 0.2, 0), (12, 6, 0.2, 0), (12, 9, 0.2, 0)
pause 0.1 s
";
/// Where it ends, at 80, 80, 400 and 400 steps a mm.
const STEPS: [i64; 4] = [960, 720, 80, 400];

#[test]
fn every_number_stays() {
    let tables = [
        ("action", action::ALL),
        ("block", block::ALL),
        ("capability", capability::ALL),
        ("fault", fault::ALL),
        ("greeting", greeting::ALL),
        ("kind", kind::ALL),
        ("modulation", modulation::ALL),
        ("option", option::ALL),
        ("register", register::ALL),
        ("state", state::ALL),
        ("switch", switch::ALL),
    ];
    let lines = tables.into_iter().flat_map(|(table, constants)| {
        let fixed = constants.iter().filter(|(name, _)| !GROWING.contains(name));
        fixed.map(move |(name, value)| format!("{table}.{name} = {value}"))
    });
    assert_kept("protocol.txt", &lines.collect());
}

#[test]
fn the_bytes_of_each_released_host_still_print() {
    if std::env::var_os("RECORD_RELEASE").is_some() {
        record();
    }
    for path in released_files("hosts", "txt") {
        let mut rig = Box::new(Rig::model(&machine::Machine::default().hardware()));
        rig.warm = true;
        let mut sent = Vec::new();
        for line in fs::read_to_string(&path).unwrap().lines() {
            let (tick, hex) = line.split_once(' ').unwrap();
            (rig.printer.ticks()..tick.parse().unwrap()).for_each(|_| rig.tick(1));
            let byte = |at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap();
            let bytes: Vec<_> = (0..hex.len()).step_by(2).map(byte).collect();
            rig.inbox.extend(&bytes);
            sent.extend(bytes);
        }
        (0..1000).for_each(|_| rig.tick(1));
        let read = |address| rig.controller.read(address);
        assert_eq!(
            (read(register::FAULT), read(register::STATE) & state::ENDED),
            (0, state::ENDED)
        );
        assert_eq!(rig.printer.pulses(), STEPS);
        assert_eq!(tags(&rig.outbox, kind::REPLY), tags(&sent, kind::READ));
    }
}

fn tags(bytes: &[u8], kind: u8) -> Vec<u16> {
    let mut decoder = Decoder::<256>::default();
    let tag = |&byte: &u8| Some(decoder.push(byte).filter(|frame| frame.kind == kind)?.number);
    bytes.iter().filter_map(tag).collect()
}

/// Keeps what this version's host sends, as lines of a millisecond and its bytes.
fn record() {
    let path = released(&format!("hosts/{}.txt", env!("CARGO_PKG_VERSION")));
    if path.exists() {
        return;
    }
    let default = Machine::built_in("default").unwrap();
    let job = compile("part.cbml", PROGRAM.as_bytes(), &default, &Options::default()).unwrap().job;
    let mut stored = Vec::new();
    job.write(&mut stored).unwrap();
    let (job, machine) =
        (cbml_compiler::job::Job::read(&stored).unwrap(), machine::Machine::default());
    let mut tap = Tap(Simulated::new(&machine.hardware(), None), String::new());
    tap.0.rig.warm = true;
    let controller = CbmlController::connect(tap, &machine.hardware(), 1).unwrap();
    let mut printer =
        Printer::new(controller, machine.hardware(), None::<JournalFolder>, Default::default());
    printer.request("", Request::Start(Plan::new(job, &machine).unwrap().into()));
    loop {
        match printer.next_event() {
            Some(Event::Done { .. }) => break,
            Some(Event::Error { message, .. }) => panic!("{message}"),
            _ => printer.step(),
        }
    }
    fs::write(path, &printer.controller().wire().1).unwrap();
}

struct Tap(Simulated, String);

impl Wire for Tap {
    fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        write!(self.1, "{} ", self.0.now().as_millis()).unwrap();
        bytes.iter().for_each(|byte| write!(self.1, "{byte:02X}").unwrap());
        self.1.push('\n');
        self.0.send(bytes)
    }

    fn receive(&mut self, bytes: &mut Vec<u8>, wait: Duration) -> io::Result<()> {
        self.0.receive(bytes, wait)
    }

    fn now(&self) -> Duration {
        self.0.now()
    }
}
