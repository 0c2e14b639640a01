//! The least of a host: it fetches the dictionary, and then sends and reads messages as text.

use std::sync::Arc;

use cbml_compiler::diagnostic::Sources;
use cbml_compiler::machine::Machine;
use cbml_runtime::hardware::board::{Board, HeaterPins, Output, Pin, Stepper};
use cbml_runtime::klipper::frame::{self, OVERHEAD, Parsed};
use cbml_runtime::klipper::message::{Format, Value, put_integer, take_integer};
use cbml_simulator::Rig;
use cbml_simulator::klipper::{Build, KlipperBoard};
use serde_json::json;

/// A pin as `printer.cfg` writes it.
fn pin(text: &str) -> Pin {
    let name = text.trim_start_matches(['^', '!']).into();
    Pin { name, is_inverted: text.contains('!'), pull: text.contains('^').into(), ..Pin::default() }
}

fn motor(step: &str, dir: &str, enable: &str, endstop: Option<&str>) -> Stepper {
    let (enable, endstop) = (vec![pin(enable)], endstop.map(pin));
    Stepper { step: pin(step), dir: pin(dir), enable, pulse: 2e-6, endstop }
}

/// It has two motors on Z, each with a switch.
fn board() -> Board {
    let output = Output { pins: vec![pin("!gpio20")], ..Output::default() };
    let hotend = HeaterPins { output, sensor: pin("analog0"), ..HeaterPins::default() };
    let motors = [
        vec![motor("gpio0", "gpio1", "!gpio2", Some("^gpio15"))],
        vec![motor("!gpio3", "!gpio4", "gpio5", Some("^!gpio16"))],
        vec![
            motor("gpio6", "gpio7", "!gpio8", Some("gpio17")),
            motor("gpio9", "gpio10", "!gpio8", Some("gpio18")),
        ],
        vec![motor("gpio12", "gpio13", "gpio14", None)],
    ];
    Board { motors, heaters: [Some(hotend), None], ..Board::default() }
}

pub struct Host {
    pub rig: Rig<KlipperBoard>,
    pub dictionary: serde_json::Value,
    pub sequence: u8,
    /// The clock from which `@` counts.
    pub start: u64,
}

impl Host {
    pub fn new(build: Build) -> Self {
        let (mut sources, mut errors) = (Sources::default(), Vec::new());
        let file = sources.add("test.toml", "");
        let mut hardware =
            Machine::from_profile(&mut sources, file, &mut errors).unwrap().hardware();
        hardware.board = Some(Arc::new(board()));
        let dictionary = json!({
            "commands": { "identify offset=%u count=%c": 1 },
            "responses": { "identify_response offset=%u data=%.*s": 0 },
        });
        let rig = Rig::klipper(&hardware, build).unwrap();
        let mut host = Self { rig, dictionary, sequence: 0, start: 0 };
        host.run(5);
        host.rig.outbox.clear();
        let mut compressed = Vec::new();
        loop {
            host.send(&format!("identify {} 40", compressed.len()));
            match host.take_messages().pop().unwrap().1.pop() {
                Some(Value::Bytes(data)) if !data.is_empty() => compressed.extend(data),
                _ => break,
            }
        }
        let text = flate2::read::ZlibDecoder::new(&compressed[..]);
        host.dictionary = serde_json::from_reader(text).unwrap();
        host.start = host.rig.controller.uptime();
        host
    }

    pub fn run(&mut self, ms: u32) {
        (0..ms).for_each(|_| self.rig.tick(1));
    }

    /// The frame for some commands, with `;` between them.
    pub fn frame(&self, sequence: u8, commands: &str) -> Vec<u8> {
        let (mut payload, mut bytes) = (Vec::new(), Vec::new());
        for command in commands.split(';') {
            let mut words = command.split_whitespace();
            let name = words.next();
            let mut formats = self.dictionary["commands"].as_object().unwrap().iter();
            let (_, id) = formats.find(|(format, _)| format.split(' ').next() == name).unwrap();
            put_integer(id.as_i64().unwrap() as i32, &mut payload);
            words.for_each(|word| put_integer(self.number(word) as i32, &mut payload));
        }
        frame::encode(sequence, &payload, &mut bytes);
        bytes
    }

    /// Sends the next frame, and leaves time for the answers.
    pub fn send(&mut self, commands: &str) {
        self.rig.inbox.extend(self.frame(self.sequence, commands));
        self.sequence = self.sequence.wrapping_add(1);
        self.run(5);
    }

    /// The value of a time, a pin's name or an integer. A clock has its high bits.
    pub fn number(&self, word: &str) -> i64 {
        let ticks = |ms: &str| {
            ms.parse::<i64>().unwrap() * self.dictionary["config"]["CLOCK_FREQ"].as_i64().unwrap()
                / 1000
        };
        let port = word.trim_end_matches(|letter: char| letter.is_ascii_digit());
        match (port, &word[port.len()..]) {
            ("@", ms) => self.start as i64 + ticks(ms),
            (_, "") => ticks(word.strip_suffix("ms").unwrap()),
            ("" | "-", _) => word.parse().unwrap(),
            (port, index) => {
                let first = &self.dictionary["enumerations"]["pin"][format!("{port}0")][0];
                first.as_i64().unwrap() + index.parse::<i64>().unwrap()
            }
        }
    }

    /// The sequence number and the payload of each frame that has come.
    pub fn take_frames(&mut self) -> Vec<(u8, Vec<u8>)> {
        let mut frames = Vec::new();
        while let Parsed::Frame { sequence, payload } = frame::parse(&self.rig.outbox) {
            let length = payload.len() + OVERHEAD;
            frames.push((sequence, payload.to_vec()));
            self.rig.outbox.drain(..length);
        }
        frames
    }

    pub fn take_messages(&mut self) -> Vec<(String, Vec<Value>)> {
        let frames = self.take_frames();
        let message = |(_, payload): &(u8, Vec<u8>)| {
            let mut rest = &payload[..];
            let id = take_integer(&mut rest)?;
            let mut formats = self.dictionary["responses"].as_object().unwrap().iter();
            let format =
                Format::parse(formats.find(|(_, known)| **known == id).unwrap().0).unwrap();
            let values = format.take(&mut rest).unwrap();
            assert_eq!(rest, [0_u8; 0], "after {}", format.name);
            Some((format.name, values))
        };
        frames.iter().filter_map(message).collect()
    }

    /// Whether a message is what a line of `exchanges.txt` says.
    pub fn matches(&self, (name, values): &(String, Vec<Value>), line: &str) -> bool {
        let line = match line.split_once('"') {
            Some((start, text)) => {
                let ids = &self.dictionary["enumerations"]["static_string_id"];
                format!("{start}{}", ids[text.trim_end_matches('"')])
            }
            None => line.into(),
        };
        let words: Vec<_> = line.split(' ').collect();
        let is_same = |(value, word): (&Value, &&str)| {
            *word == "*"
                || matches!(value, &Value::Integer(value) if value as u32 == self.number(word) as u32)
        };
        words[0] == name
            && words.len() == values.len() + 1
            && values.iter().zip(&words[1..]).all(is_same)
    }

    /// Sends a frame, and returns the last integer of the last answer.
    pub fn ask(&mut self, commands: &str) -> i64 {
        self.send(commands);
        match self.take_messages().pop().unwrap().1.pop() {
            Some(Value::Integer(value)) => value,
            value => panic!("{value:?}"),
        }
    }

    /// Makes the objects that `exchanges.txt` describes.
    pub fn configure(&mut self) {
        self.send("allocate_oids 6; config_stepper 0 gpio0 gpio1 0 100; config_trsync 1");
        self.send("config_endstop 2 gpio15 1; config_digital_out 3 gpio20 0 0 300ms");
        self.send("config_analog_in 4 analog0; config_trsync 5; finalize_config 4660");
    }
}
