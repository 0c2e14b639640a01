//! The digital potentiometers that set the motors' currents. They are written each time that the
//! host connects, before a motor is enabled.
//!
//! The commands for a bus differ by release, so each is chosen by what the dictionary has. Firmware
//! with no I2C on ordinary pins, such as v0.11, gets each edge as a command of its own.

use cbml_runtime::hardware::board::{Bus, Pin, Potentiometer, Wires};
use cbml_runtime::klipper::message::Value;

use super::link::{Link, Timing};
use super::setup::{Oid, Setup};
use crate::controller::Wire;
use crate::error::{Error, Outcome};

/// One chip, as the board knows it.
pub(super) struct Chip<'a> {
    settings: &'a Potentiometer,
    route: Route,
}

#[derive(Clone, Copy)]
enum Route {
    Spi(Oid),
    I2c(Oid),
    /// I2C on the two outputs SCL and SDA, to this address.
    Edges([Oid; 2], u8),
}

/// The places of the two wires in [`Route::Edges`].
const SCL: usize = 0;
const SDA: usize = 1;

impl<'a> Chip<'a> {
    pub fn configure(setup: &mut Setup, settings: &'a Potentiometer) -> Outcome<Self> {
        let origin = &settings.origin;
        let route = match &settings.bus {
            Bus::Spi { select, mode, rate, wires } => {
                let pin = ("pin", setup.pin(select)?);
                let oid = setup.object("config_spi", &[pin, ("cs_active_high", 0)])?;
                let (command, mut arguments) = match wires {
                    Wires::Hardware(name) => ("spi_set_bus", bus(setup, "spi_bus", name, origin)?),
                    Wires::Software(pins) => (
                        first_of(setup, ["spi_set_sw_bus", "spi_set_software_bus"]),
                        numbers(setup, ["sclk_pin", "mosi_pin", "miso_pin"], pins)?,
                    ),
                };
                let period = ("pulse_ticks", setup.ticks(1.0 / f64::from(*rate)));
                arguments.extend([
                    ("oid", oid),
                    ("mode", (*mode).into()),
                    ("rate", (*rate).into()),
                ]);
                setup.command(command, &[&arguments[..], &[period]].concat())?;
                Route::Spi(oid)
            }
            Bus::I2c { address, rate, wires } => i2c(setup, *address, *rate, wires, origin)?,
        };
        Ok(Self { settings, route })
    }

    /// Sends its messages, and returns once the board has passed them on.
    pub fn write(&self, link: &mut Link<impl Wire>) -> Outcome {
        for message in &self.settings.messages {
            match self.route {
                Route::I2c(oid) if link.dictionary.has("i2c_transfer") => {
                    self.transfer(link, oid, message)?;
                }
                // Such firmware shuts down if the chip does not answer, or does not look.
                Route::I2c(oid) => send(link, "i2c_write", oid, message)?,
                Route::Spi(oid) => send(link, "spi_send", oid, message)?,
                Route::Edges(oids, address) => {
                    for (wire, is_high) in edges(address, message) {
                        let arguments = [("oid", oids[wire]), ("value", is_high.into())];
                        link.send(Timing::Any, "update_digital_out", arguments)?;
                    }
                }
            }
        }
        link.query(("get_clock", []), "clock", |_| Some(()))?;
        link.check_alive().map_err(|error| self.unwritten(&error.to_string()))
    }

    /// Writes a message over I2C, and checks that the chip has acknowledged it.
    fn transfer(&self, link: &mut Link<impl Wire>, oid: Oid, message: &[u8]) -> Outcome {
        let arguments = [
            ("oid", Value::Integer(oid)),
            ("write", Value::Bytes(message.to_vec())),
            ("read_len", Value::Integer(0)),
        ];
        let command = link.dictionary.encode("i2c_transfer", &arguments)?;
        let status =
            link.query_bytes(&command, "i2c_response", |it| it.integer("i2c_bus_status"))?;
        match link.dictionary.value("i2c_bus_status", "SUCCESS") == Some(status) {
            true => Ok(()),
            false => Err(self.unwritten("the chip does not answer")),
        }
    }

    fn unwritten(&self, cause: &str) -> Error {
        Error::Board(format!(
            "{} cannot be written, so a motor's current is not set ({cause}); switch the \
             printer's power on, and check the chip's pins and address",
            self.settings.origin
        ))
    }
}

type Arguments = Vec<(&'static str, i64)>;

fn i2c(
    setup: &mut Setup,
    address: u8,
    rate: u32,
    wires: &Wires<2>,
    origin: &str,
) -> Outcome<Route> {
    let (command, mut arguments) = match wires {
        Wires::Hardware(name) => ("i2c_set_bus", bus(setup, "i2c_bus", name, origin)?),
        Wires::Software(pins) => (
            first_of(setup, ["i2c_set_sw_bus", "i2c_set_software_bus"]),
            numbers(setup, ["scl_pin", "sda_pin"], pins)?,
        ),
    };
    let has_command = setup.dictionary.has(command);
    if !has_command && matches!(wires, Wires::Software(_)) {
        let idle = [("value", 1), ("default_value", 1), ("max_duration", 0)];
        let mut output = |wire: usize| {
            setup.object("config_digital_out", &[&[("pin", arguments[wire].1)], &idle[..]].concat())
        };
        return Ok(Route::Edges([output(SCL)?, output(SDA)?], address));
    }
    let half_period = ("pulse_ticks", setup.ticks(0.5 / f64::from(rate)));
    arguments.extend([("address", address.into()), ("rate", rate.into()), half_period]);
    // Up to v0.11 this takes the bus too, and there is no second command.
    let oid = setup.object("config_i2c", &arguments)?;
    if has_command {
        arguments.push(("oid", oid));
        setup.command(command, &arguments)?;
    }
    Ok(Route::I2c(oid))
}

/// The newer of two commands if the firmware has it, or else the older.
fn first_of(setup: &Setup, [newer, older]: [&'static str; 2]) -> &'static str {
    if setup.dictionary.has(newer) { newer } else { older }
}

fn numbers<const N: usize>(
    setup: &Setup,
    names: [&'static str; N],
    pins: &[Pin; N],
) -> Outcome<Arguments> {
    names.into_iter().zip(pins).map(|(name, pin)| Ok((name, setup.pin(pin)?))).collect()
}

/// The argument that names one of the board's own buses. `kind` is its enumeration too.
fn bus(
    setup: &Setup,
    kind: &'static str,
    name: &Option<String>,
    origin: &str,
) -> Outcome<Arguments> {
    let Some(name) = name else { return Ok(vec![(kind, 0)]) };
    let number = setup.dictionary.value(kind, name).ok_or_else(|| {
        Error::Board(format!(
            "{origin} names the `{kind}` `{}`, which this board does not have; check that the \
             configuration and the port are those of the same printer",
            name.escape_debug()
        ))
    })?;
    Ok(vec![(kind, number)])
}

fn send(link: &mut Link<impl Wire>, command: &str, oid: Oid, message: &[u8]) -> Outcome {
    let arguments = [("oid", Value::Integer(oid)), ("data", Value::Bytes(message.to_vec()))];
    link.send_bytes(Timing::Any, link.dictionary.encode(command, &arguments)?);
    Ok(())
}

/// The levels of one I2C write, in order: a start, each byte from its top bit with a ninth clock
/// for the chip's acknowledgement, and a stop. These outputs drive both ways, so SDA is low in the
/// ninth clock, where the chip pulls it low too.
fn edges(address: u8, message: &[u8]) -> Vec<(usize, bool)> {
    let mut edges = vec![(SDA, false), (SCL, false)];
    for byte in std::iter::once(address << 1).chain(message.iter().copied()) {
        let bits = (0..8).rev().map(|bit| byte >> bit & 1 == 1).chain([false]);
        edges.extend(bits.flat_map(|bit| [(SDA, bit), (SCL, true), (SCL, false)]));
    }
    edges.extend([(SCL, true), (SDA, true)]);
    edges
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_chip_that_watches_the_edges_sees_a_start_the_bytes_and_a_stop() {
        let (mut levels, mut seen) = ([true; 2], String::new());
        for (wire, level) in edges(0x2f, &[0x76]) {
            match (wire, std::mem::replace(&mut levels[wire], level), level) {
                (SCL, false, true) => seen.push(if levels[SDA] { '1' } else { '0' }),
                (SDA, true, false) if levels[SCL] => seen.push('S'),
                (SDA, false, true) if levels[SCL] => seen.push('P'),
                _ => {}
            }
        }
        // The address and a 0 for writing, the byte, and the clock's rise before the stop.
        assert_eq!(seen, "S 0101111 0 0 01110110 0 0 P".replace(' ', ""));
    }
}
