//! SPI and I2C, and the potentiometers on them. A chip gets a message only if the host has named
//! its wires, and its select pin and mode or its address. Transfers take no time.

use cbml_runtime::hardware::board::{Board, Bus, Pin, Wires};

use super::dictionary::PinNames;
use super::firmware::Firmware;
use super::messages::{Command, Response, Shutdown};
use super::pins::Drive;

/// The values of `i2c_bus_status` for a transfer that was acknowledged, and for one that was not.
pub const I2C_STATUSES: [(&str, u32); 2] = [("SUCCESS", 0), ("START_NACK", 3)];

/// Where a host's messages go.
#[derive(Clone, Default, PartialEq)]
pub struct Route {
    /// The select pin and the mode of SPI, or the address of I2C.
    target: Vec<u32>,
    /// The number of a bus, or the pins from the clock on. Empty until the host has set it.
    wires: Vec<u32>,
}

#[derive(Clone)]
pub struct Potentiometer {
    route: Route,
    /// What it has been sent.
    pub messages: Vec<Vec<u8>>,
}

/// The names of the chip's own buses, in the order of their numbers. SPI and I2C share the list.
pub fn bus_names(board: &Board) -> Vec<&str> {
    let named = board.potentiometers.iter().filter_map(|chip| match &chip.bus {
        Bus::Spi { wires: Wires::Hardware(name), .. }
        | Bus::I2c { wires: Wires::Hardware(name), .. } => name.as_deref(),
        _ => None,
    });
    let mut names = Vec::from_iter(named.chain([""]));
    names.sort_unstable();
    names.dedup();
    names
}

/// The ordinary pins that lead to a chip.
pub fn pins(bus: &Bus) -> Vec<&Pin> {
    match bus {
        Bus::Spi { select, wires, .. } => [select].into_iter().chain(wires.pins()).collect(),
        Bus::I2c { wires, .. } => wires.pins().iter().collect(),
    }
}

pub fn potentiometers(board: &Board, names: &PinNames) -> Vec<Potentiometer> {
    let buses = bus_names(board);
    let bus = |name: &Option<String>| {
        vec![buses.partition_point(|&known| known < name.as_deref().unwrap_or("")) as u32]
    };
    let routes = board.potentiometers.iter().map(|chip| {
        let numbers = pins(&chip.bus).into_iter().filter_map(|pin| names.number(&pin.name));
        let mut wires = Vec::from_iter(numbers.map(|number| number as u32));
        let target = match chip.bus {
            Bus::Spi { mode, .. } => vec![wires.remove(0), mode.into()],
            Bus::I2c { address, .. } => vec![address.into()],
        };
        if let Bus::Spi { wires: Wires::Hardware(name), .. }
        | Bus::I2c { wires: Wires::Hardware(name), .. } = &chip.bus
        {
            wires = bus(name);
        }
        Route { target, wires }
    });
    routes.map(|route| Potentiometer { route, messages: Vec::new() }).collect()
}

impl Firmware {
    /// Makes the object of a `config_` command, whose oid is free.
    pub fn configure_bus(&mut self, command: Command, arguments: &[u32]) -> Result<(), Shutdown> {
        let (oid, objects) = (arguments[0] as u8, &mut self.objects);
        match (command, arguments) {
            (Command::ConfigSpi, &[_, pin, is_active_high, ..]) => {
                self.chip.pins.configure(pin, Drive::Level(is_active_high == 0), self.chip.now)?;
                // A chip that is selected the wrong way round hears nothing.
                let target = if is_active_high == 0 { vec![pin] } else { Vec::new() };
                objects.spi.insert(oid, Route { target, wires: Vec::new() });
            }
            (Command::ConfigI2cOnBus, &[_, bus, _, address, ..]) => {
                objects.i2c.insert(oid, Route { target: vec![address], wires: vec![bus] });
            }
            _ => objects.i2c.insert(oid, Route::default()),
        }
        Ok(())
    }

    pub fn obey_bus(
        &mut self,
        command: Command,
        arguments: &[u32],
        data: &[u8],
    ) -> Result<(), Shutdown> {
        use Command::*;
        let (oid, objects) = (arguments[0], &mut self.objects);
        let is_spi = matches!(command, SpiSetBus | SpiSetSoftwareBus | SpiSetSwBus | SpiSend);
        let route = if is_spi { objects.spi.get(oid)? } else { objects.i2c.get(oid)? };
        let (wires, target) = match (command, arguments) {
            (SpiSetBus, &[_, bus, mode, ..]) => (vec![bus], mode),
            (SpiSetSoftwareBus | SpiSetSwBus, &[_, miso, mosi, sclk, mode, ..]) => {
                (vec![sclk, mosi, miso], mode)
            }
            (I2cSetBus, &[_, bus, _, address, ..]) => (vec![bus], address),
            (I2cSetSwBus, &[_, scl, sda, _, address, ..]) => (vec![scl, sda], address),
            _ => {
                let chip = self.harness.potentiometers.iter_mut().find(|it| it.route == *route);
                let is_lost = chip.map(|chip| chip.messages.push(data.to_vec())).is_none();
                if command == I2cTransfer {
                    let status = I2C_STATUSES[usize::from(is_lost)].1;
                    self.chip.send_with(Response::I2c, &[oid, status], Some(Vec::new()));
                }
                return Ok(());
            }
        };
        if is_spi && (target > 3 || !route.wires.is_empty()) {
            return Err(Shutdown::WrongSpi);
        }
        route.target.push(target);
        route.wires = wires;
        Ok(())
    }
}
