//! Collects the commands that configure a board. Each part of the driver adds its own objects.

use cbml_runtime::hardware::board::Pin;
use cbml_runtime::klipper::message::Value;

use super::dictionary::Dictionary;
use crate::error::{Error, Outcome};

/// The board's name for one of its objects.
pub(super) type Oid = i64;

/// The most objects that a board can have.
const MAX_OBJECTS: Oid = 255;

pub(super) struct Setup<'a> {
    pub dictionary: &'a Dictionary,
    /// The slots of the move queue that are kept for outputs.
    pub reserved_slots: usize,
    frequency: f64,
    commands: Vec<Vec<u8>>,
    objects: Oid,
}

/// All that a board needs after a reset.
pub(super) struct Configuration {
    pub commands: Vec<Vec<u8>>,
    /// The board keeps it, so that a later host can tell whether it needs a reset.
    pub checksum: u32,
    pub reserved_slots: usize,
}

impl<'a> Setup<'a> {
    pub fn new(dictionary: &'a Dictionary, frequency: f64) -> Self {
        Self { dictionary, reserved_slots: 0, frequency, commands: Vec::new(), objects: 0 }
    }

    pub fn ticks(&self, seconds: f64) -> i64 {
        (seconds * self.frequency).round() as i64
    }

    /// The board's number for a pin, unless it lacks that pin or needs it itself.
    pub fn pin(&self, pin: &Pin) -> Outcome<i64> {
        let (origin, name) = (&pin.origin, pin.name.escape_debug());
        let chip = self.dictionary.text("MCU").unwrap_or("of no stated type".into());
        let Some(number) = self.dictionary.value("pin", &pin.name) else {
            return Err(Error::Board(format!(
                "{origin} names the pin `{name}`, which this board ({chip}) does not have; check \
                 that the configuration and the port are those of the same printer"
            )));
        };
        match self.dictionary.reserved_for(number) {
            None => Ok(number),
            Some(purpose) => Err(Error::Board(format!(
                "{origin} names the pin `{name}`, which the firmware keeps for {purpose}; name \
                 another pin, or build the firmware so that it leaves this one free"
            ))),
        }
    }

    /// Adds a `config_` command, which makes a new object.
    pub fn object(&mut self, name: &str, arguments: &[(&str, i64)]) -> Outcome<Oid> {
        let oid = self.objects;
        if oid == MAX_OBJECTS {
            return Err(Error::Board(format!(
                "the configuration needs more than the {MAX_OBJECTS} objects that a board can \
                 have; take out the sections that a print does not need"
            )));
        }
        self.objects += 1;
        self.command(name, &[&[("oid", oid)], arguments].concat()).map(|()| oid)
    }

    /// Adds any other command.
    pub fn command(&mut self, name: &str, arguments: &[(&str, i64)]) -> Outcome {
        let values: Vec<_> = arguments.iter().map(|it| (it.0, Value::Integer(it.1))).collect();
        self.commands.push(self.dictionary.encode(name, &values)?);
        Ok(())
    }

    pub fn finish(mut self) -> Outcome<Configuration> {
        self.command("allocate_oids", &[("count", self.objects)])?;
        self.commands.rotate_right(1);
        let checksum = crc32fast::hash(&self.commands.concat());
        self.command("finalize_config", &[("crc", checksum.into())])?;
        Ok(Configuration { commands: self.commands, checksum, reserved_slots: self.reserved_slots })
    }
}
