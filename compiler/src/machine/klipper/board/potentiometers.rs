//! The digital potentiometers and DACs that set the motors' currents. Each becomes the messages
//! that its data sheet asks for, so that the host needs to know only the bus.

use std::ops::RangeInclusive;

use cbml_runtime::hardware::board::{Bus, Potentiometer, Wires};

use super::claims::Role;
use super::reader::{Reader, place};
use crate::text::excerpt;

/// Klipper's default clock of an I2C bus and its least of either bus, in Hz.
const SLOWEST: f64 = 100_000.0;
const ANY_ADDRESS: RangeInclusive<f64> = 0.0..=127.0;

impl Reader<'_> {
    /// A message is the wiper's number, then its place.
    pub(super) fn ad5206(&mut self, section: &str) {
        let wipers = self.fractions(section, "channel_", "123456");
        let messages = wipers.map(|(wiper, part)| vec![wiper, (256.0 * part).round() as u8]);
        let bus = self.spi(section, 0, 25e6);
        self.potentiometer(section, bus, messages.collect());
    }

    /// A message has 16 bits: the channel in two, `01` for "write and update", the value in eight.
    pub(super) fn dac084s085(&mut self, section: &str) {
        let messages = self.fractions(section, "channel_", "abcd").map(|(channel, part)| {
            let word = u16::from(channel) << 14 | 1 << 12 | ((255.0 * part) as u16) << 4;
            word.to_be_bytes().to_vec()
        });
        let bus = self.spi(section, 1, 10e6);
        self.potentiometer(section, bus, messages.collect());
    }

    /// The one message is the wiper's place, of 127.
    pub(super) fn mcp4018(&mut self, section: &str) {
        let (from, scale) = ((section, "wiper"), self.scale(section));
        self.require(from);
        let wiper = (127.0 * self.number_or(from, 0.0, 0.0..=scale) / scale).round() as u8;
        let bus = self.i2c(section, Some(0x2f), ANY_ADDRESS);
        self.potentiometer(section, bus, vec![vec![wiper]]);
    }

    /// A message is a register's address in the high four bits, then its value.
    pub(super) fn mcp4451(&mut self, section: &str) {
        const WIPERS: [u8; 4] = [0x00, 0x10, 0x60, 0x70];
        // The two TCON registers connect each resistor to its pins.
        let mut messages = vec![vec![0x40, 0xff], vec![0xa0, 0xff]];
        let wipers = self.fractions(section, "wiper_", "0123");
        messages.extend(
            wipers.map(|(wiper, part)| {
                vec![WIPERS[usize::from(wiper)], (255.0 * part).round() as u8]
            }),
        );
        let bus = self.i2c(section, None, 44.0..=47.0);
        self.potentiometer(section, bus, messages);
    }

    /// A message is the "multi-write" command with the channel, then 16 bits: the top one chooses
    /// the internal reference, and the low twelve are the value.
    pub(super) fn mcp4728(&mut self, section: &str) {
        let messages = self.fractions(section, "channel_", "abcd").map(|(channel, part)| {
            let [high, low] = (1 << 15 | (4095.0 * part).round() as u16).to_be_bytes();
            vec![0x40 | channel << 1, high, low]
        });
        let bus = self.i2c(section, Some(0x60), ANY_ADDRESS);
        self.potentiometer(section, bus, messages.collect());
    }

    /// The number of each channel that is given, and its part of full scale. Its setting is
    /// `prefix` and one of `names`.
    fn fractions(
        &mut self,
        section: &str,
        prefix: &str,
        names: &str,
    ) -> std::vec::IntoIter<(u8, f64)> {
        let scale = self.scale(section);
        let given = (0..).zip(names.chars()).filter_map(|(channel, name)| {
            Some((
                channel,
                self.number((section, &format!("{prefix}{name}")), 0.0..=scale)? / scale,
            ))
        });
        given.collect::<Vec<_>>().into_iter()
    }

    fn potentiometer(&mut self, section: &str, bus: Bus, messages: Vec<Vec<u8>>) {
        let place = place(self.sources, self.span((section, "")));
        let origin = format!("{place}: `[{}]`", excerpt(section));
        self.reading.board.potentiometers.push(Potentiometer { bus, messages, origin });
    }

    /// `rate` is the chip's default clock.
    fn spi(&mut self, section: &str, mode: u8, rate: f64) -> Bus {
        let from = |key| (section, key);
        let keys = ["spi_software_sclk_pin", "spi_software_mosi_pin", "spi_software_miso_pin"];
        Bus::Spi {
            select: self.pin(from("enable_pin"), Role::Plain),
            mode,
            rate: self.number_or(from("spi_speed"), rate, SLOWEST..=1e8) as u32,
            wires: self.wires(section, "spi_bus", keys),
        }
    }

    fn i2c(&mut self, section: &str, address: Option<u8>, valid: RangeInclusive<f64>) -> Bus {
        let from = |key| (section, key);
        if let Some(board) = self.text(from("i2c_mcu")).filter(|board| board != "mcu") {
            let cure = "only one board can be driven, so wire the chip to `[mcu]`";
            self.refuse_value(from("i2c_mcu"), &board, cure);
        }
        if address.is_none() {
            self.require(from("i2c_address"));
        }
        // Before 2025 an `[mcp4018]` had the shorter names.
        let keys = match self.setting(from("scl_pin")) {
            Some(_) => ["scl_pin", "sda_pin"],
            None => ["i2c_software_scl_pin", "i2c_software_sda_pin"],
        };
        let given = self.number(from("i2c_address"), valid).map(|address| address as u8);
        Bus::I2c {
            address: given.or(address).unwrap_or(0),
            rate: self.number_or(from("i2c_speed"), SLOWEST, SLOWEST..=1e7) as u32,
            wires: self.wires(section, "i2c_bus", keys),
        }
    }

    /// The pins of these settings if the first is there, or else the bus that `key` names.
    fn wires<const N: usize>(&mut self, section: &str, key: &str, pins: [&str; N]) -> Wires<N> {
        if self.setting((section, pins[0])).is_none() {
            return Wires::Hardware(self.text((section, key)));
        }
        const WIRES: [&str; 3] = ["clock", "data out", "data in"];
        Wires::Software(std::array::from_fn(|n| self.pin((section, pins[n]), Role::Bus(WIRES[n]))))
    }
}
