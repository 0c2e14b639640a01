//! Reads what is wired to a board's pins, and decides whether the board may be driven.
//!
//! Each section is looked up by its kind in [`sections`], which reads it, leaves it out or refuses
//! it. In a section that is read, each setting must be taken by the profile, taken by the board, or
//! passed over by name. Whatever remains is refused, so nothing is skipped in silence.

mod claims;
mod code;
mod fans;
mod heaters;
mod motors;
mod outputs;
mod overrides;
mod pins;
mod potentiometers;
mod reader;
mod sections;

use cbml_runtime::hardware::board::Restart;

use self::reader::{POSITIVE, Reader};
use super::importer::{Importer, Name};
use crate::diagnostic::Sources;
use crate::machine::verdict::Reading;
use crate::text::excerpt;

/// Klipper's default.
const BAUD: f64 = 250_000.0;
const RESTARTS: [(&str, Restart); 4] = [
    ("command", Restart::Command),
    ("arduino", Restart::Arduino),
    ("cheetah", Restart::Cheetah),
    ("rpi_usb", Restart::UsbPower),
];

/// Reads the board of a configuration whose profile has been drafted.
pub(super) fn read(importer: &Importer, sources: &Sources) -> Reading {
    let mut reader = Reader::new(&importer.config, sources, importer.whole);
    reader.reading.notes.clone_from(&importer.limits);
    for (span, cause) in &importer.config.unread {
        let cure = "copy the whole folder from the printer, since that file may set a pin";
        reader.refuse_at(*span, format!("cannot read {cause}"), cure);
    }
    reader.aliases();
    reader.mcu();
    // Outputs that stay off come later, since they yield an enable pin to a motor that is used.
    reader.motors();
    reader.heater(0, "extruder");
    reader.heater(1, "heater_bed");
    reader.other_sections();
    reader.code();
    reader.finish()
}

impl Reader<'_> {
    fn mcu(&mut self) {
        let from = |key| ("mcu", key);
        if !self.open("mcu") {
            return self.refuse(from(""), "there is no `[mcu]`", "add it, with its `serial`");
        }
        if self.text(from("canbus_uuid")).is_some() {
            self.pass_over("mcu", "canbus_interface");
            let cure = "only a board on USB or a UART can be driven";
            self.refuse(from("canbus_uuid"), "the board is on a CAN bus", cure);
        }
        self.reading.board.serial = self.text(from("serial")).filter(|path| !path.is_empty());
        self.reading.board.baud = self.number_or(from("baud"), BAUD, 2400.0..=1e8) as u32;
        self.reading.board.restart = self.choice(from("restart_method"), &RESTARTS);
    }

    /// Refuses a number that the profile could not take. `key` is its key there.
    fn expect_carried(&mut self, name: Name, key: &str) {
        let is_carried = self.setting(name).is_none_or(|setting| setting.carried);
        if let Some(value) = self.text(name).filter(|_| !is_carried) {
            let (table, short) = key.split_once('.').unwrap_or_default();
            let [least, most] = crate::machine::draft::range(table, short);
            let cause = format!("`{}` of `[{}]` cannot be {}", name.1, name.0, excerpt(&value));
            let cure = format!(
                "change it, or set `{key}` from {least} to {most} in a profile that extends this file"
            );
            self.refuse_unless(key, name, cause, &cure);
        }
    }

    /// The divisor of a section's values.
    fn scale(&mut self, section: &str) -> f64 {
        self.number_or((section, "scale"), 1.0, POSITIVE)
    }
}
