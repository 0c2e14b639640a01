//! The numbers that a build gives to its messages and its pins, and the dictionary that tells a
//! host of them.

use std::collections::BTreeMap;
use std::io::Write;

use cbml_runtime::klipper::message::{Format, IDENTIFY, IDENTIFY_RESPONSE};
use flate2::Compression;
use flate2::write::ZlibEncoder;
use serde_json::{Map, Value, json};

use super::buses::I2C_STATUSES;
use super::messages::{Command, Response, Shutdown};
use super::options::{Build, Dialect};

/// The value of a hardware PWM output that is always high.
pub const PWM_MAX: u16 = 255;
/// A port has at least this many pins, whichever of them are wired.
const PORT_PINS: usize = 16;

/// The pins of a chip. Those whose names differ only in a closing number make a port.
#[derive(Clone)]
pub struct PinNames {
    /// The first pin of each port and its count, or the number of a pin that is in no port.
    entries: Map<String, Value>,
    numbers: BTreeMap<String, usize>,
}

impl PinNames {
    /// These pins, and the rest of their ports.
    pub fn new<'a>(names: impl Iterator<Item = &'a str>) -> Self {
        let (mut ports, mut singles) = (BTreeMap::new(), Vec::new());
        for name in names {
            let port = name.trim_end_matches(|letter: char| letter.is_ascii_digit());
            match name[port.len()..].parse::<u8>() {
                Ok(index) if name == format!("{port}{index}") => {
                    let count = ports.entry(port).or_insert(PORT_PINS);
                    *count = (*count).max(usize::from(index) + 1);
                }
                _ => singles.push(name),
            }
        }
        let (mut entries, mut numbers) = (Map::new(), BTreeMap::new());
        for (port, count) in ports {
            let first = numbers.len();
            entries.insert(format!("{port}0"), json!([first, count]));
            numbers.extend((0..count).map(|index| (format!("{port}{index}"), first + index)));
        }
        for name in singles {
            let next = numbers.len();
            entries.insert(name.into(), json!(*numbers.entry(name.into()).or_insert(next)));
        }
        Self { entries, numbers }
    }

    pub fn count(&self) -> usize {
        self.numbers.len()
    }

    pub fn number(&self, name: &str) -> Option<usize> {
        self.numbers.get(name).copied()
    }
}

/// The ids of one build.
#[derive(Clone)]
pub struct Dictionary {
    commands: BTreeMap<i32, (Command, Format)>,
    /// In the order of [`Response::ALL`].
    responses: Vec<i32>,
    /// What `identify` fetches.
    pub compressed: Vec<u8>,
}

impl Dictionary {
    pub fn new(build: &Build, pins: &PinNames, buses: &[&str]) -> Self {
        let command_id = |command: Command| match command {
            Command::Identify => IDENTIFY.0,
            _ => id(build, command as usize),
        };
        let response_id = |response: Response| match response {
            Response::Identify => IDENTIFY_RESPONSE.0,
            _ => id(build, Command::ALL.len() + response as usize),
        };
        let commands = || Command::ALL.iter().copied().filter(|command| command.is_in(build));
        let responses = Response::ALL.iter().copied().filter(|response| response.is_in(build));
        let mut constants = json!({
            "MCU": "simulated",
            "CLOCK_FREQ": build.frequency,
            "ADC_MAX": build.adc_max,
            "PWM_MAX": PWM_MAX,
            "STATS_SUMSQ_BASE": 256,
        });
        if let Some(uart) = build.uart {
            constants["SERIAL_BAUD"] = uart.baud.into();
            constants["RECEIVE_WINDOW"] = uart.window.into();
        }
        let text = json!({
            "version": "cbml-simulator",
            "build_versions": "",
            "config": constants,
            "commands": table(commands().map(|command| (command.text(), command_id(command)))),
            "responses": table(responses.map(|response| (response.text(), response_id(response)))),
            "enumerations": {
                "pin": pins.entries,
                "spi_bus": table(buses.iter().copied().zip(0..)),
                "i2c_bus": table(buses.iter().copied().zip(0..)),
                "i2c_bus_status": table(I2C_STATUSES.iter().map(|&(name, id)| (name, id as i32))),
                "static_string_id": table(Shutdown::ALL.iter().map(|why| (why.text(), why.id().into()))),
            },
        });
        let mut encoder = ZlibEncoder::new(Vec::new(), Compression::default());
        let compressed = encoder.write_all(text.to_string().as_bytes()).and(encoder.finish());
        let entry = |command: Command| {
            Some((command_id(command), (command, Format::parse(command.text())?)))
        };
        Self {
            commands: commands().filter_map(entry).collect(),
            responses: Response::ALL.iter().copied().map(response_id).collect(),
            compressed: compressed.expect("a vector takes all that is written"),
        }
    }

    pub fn command(&self, id: i32) -> Option<&(Command, Format)> {
        self.commands.get(&id)
    }

    pub fn response_id(&self, response: Response) -> i32 {
        self.responses[response as usize]
    }
}

/// The id of the message at this place among all. The one-byte ids from 96 to 127 are listed as the
/// negative integers that those bytes stand for. Each dialect starts where it gets some of those,
/// and the later one some ids of two bytes too.
fn id(build: &Build, place: usize) -> i32 {
    let count = Command::ALL.len() + Response::ALL.len();
    let first = if build.dialect == Dialect::Master { 90 } else { 70 };
    match first + ((place + build.numbering % count) % count) as i32 {
        id @ 96..128 => id - 128,
        id => id,
    }
}

fn table<'a>(rows: impl Iterator<Item = (&'a str, i32)>) -> Value {
    rows.collect()
}
