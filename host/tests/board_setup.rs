//! What the driver sets on a Klipper board before a print, against the model of such a board.

use std::cell::RefCell;
use std::io;
use std::time::Duration;

use cbml_compiler::diagnostic::Sources;
use cbml_compiler::machine::Machine;
use cbml_host::{Clears, Controller, KlipperController, Wire};
use cbml_runtime::hardware::Hardware;
use cbml_simulator::Rig;
use cbml_simulator::klipper::{Build, Dialect, KlipperBoard};

/// A chip on each kind of bus. The last is the one on ordinary pins for I2C.
const CHIPS: &str = "\
[ad5206 a]\nenable_pin: PG0\nchannel_2: 0.5\nchannel_3: 0.25
[dac084S085 b]\nenable_pin: PG1\nchannel_A: 1
spi_software_sclk_pin: PG2\nspi_software_mosi_pin: PG3\nspi_software_miso_pin: PG4
[mcp4728 c]\ni2c_bus: i2c1\nchannel_d: 1
[mcp4018 d]\ni2c_software_scl_pin: PG5\ni2c_software_sda_pin: PG6\nwiper: 1\n";

struct Cable<'a>(&'a RefCell<Rig<KlipperBoard>>);

impl Wire for Cable<'_> {
    fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.0.borrow_mut().inbox.extend(bytes);
        Ok(())
    }

    fn receive(&mut self, bytes: &mut Vec<u8>, _: Duration) -> io::Result<()> {
        let mut rig = self.0.borrow_mut();
        rig.tick(1);
        bytes.append(&mut rig.outbox);
        Ok(())
    }

    fn now(&self) -> Duration {
        Duration::from_millis(self.0.borrow().printer.ticks())
    }
}

/// A plain printer with these further sections.
fn hardware(more: &str) -> Hardware {
    let mut config =
        "[mcu]\n[printer]\nkinematics: cartesian\nmax_velocity: 99\nmax_accel: 999\n".to_owned();
    let axis = "position_endstop: 0\nposition_max: 99\nendstop_pin: ^";
    let hotend = "filament_diameter: 1.75\ncontrol: watermark\nmin_temp: 0\nmax_temp: 250\n\
        sensor_type: Generic 3950\nheater_pin: PE0\nsensor_pin: ";
    for (section, port, rest) in [
        ("stepper_x", 'A', axis),
        ("stepper_y", 'B', axis),
        ("stepper_z", 'C', axis),
        ("extruder", 'D', hotend),
    ] {
        config += &format!(
            "[{section}]\nstep_pin: P{port}0\ndir_pin: P{port}1\nenable_pin: !P{port}2\n\
             microsteps: 16\nrotation_distance: 40\n{rest}P{port}3\n"
        );
    }
    let mut sources = Sources::default();
    let file = sources.add("printer.cfg", config + more);
    Machine::from_profile(&mut sources, file, &mut Vec::new()).unwrap().hardware()
}

fn rig(hardware: &Hardware, dialect: Dialect) -> RefCell<Rig<KlipperBoard>> {
    RefCell::new(Rig::klipper(hardware, Build { dialect, ..Build::default() }).unwrap())
}

#[test]
fn potentiometers_are_written_on_each_connection_with_the_motors_off() {
    let hardware = hardware(CHIPS);
    let expected = ["[[1, 80], [2, 40]]", "[[1f, f0]]", "[[46, 8f, ff]]", "[[7f]]"];
    // The model has no chip that watches single edges, which is what v0.11 sends to the last.
    for (dialect, chips) in [(Dialect::Master, 4), (Dialect::V0_11, 3)] {
        let rig = rig(&hardware, dialect);
        for connections in 1..=2 {
            drop(KlipperController::connect(Cable(&rig), &hardware, Clears::Nothing).unwrap());
            let board = &rig.borrow().controller;
            for (chip, expected) in expected.into_iter().enumerate().take(chips) {
                let messages = board.potentiometer(chip);
                let last = &messages[messages.len() / connections * (connections - 1)..];
                assert_eq!(format!("{last:x?}"), expected, "{dialect:?}");
            }
            assert!(board.shutdown().is_none() && !board.is_enabled(0));
        }
    }
}

#[test]
fn a_potentiometer_that_does_not_answer_or_has_no_bus_is_named() {
    for (change, words) in [
        ("i2c_address: 97", "`[mcp4728 c]` cannot be written"),
        ("i2c_bus: i2c9", "`[mcp4728 c]` names the `i2c_bus` `i2c9`"),
    ] {
        let rig = rig(&hardware(CHIPS), Dialect::Master);
        let wrong = hardware(&format!("{CHIPS}[mcp4728 c]\n{change}"));
        let error = KlipperController::connect(Cable(&rig), &wrong, Clears::Nothing).err().unwrap();
        assert!(error.to_string().contains(words), "{error}");
    }
}

#[test]
fn a_kill_button_acts_as_the_big_red_button() {
    let hardware = hardware("[display]\nkill_pin: ^!PG0");
    let rig = rig(&hardware, Dialect::Master);
    let mut driver = KlipperController::connect(Cable(&rig), &hardware, Clears::Nothing).unwrap();
    driver.start(&hardware, hardware.motion.home, 1).unwrap();
    for is_pressed in [false, true] {
        rig.borrow_mut().printer.hold_button(is_pressed);
        let end = driver.now() + Duration::from_millis(300);
        while driver.now() < end {
            driver.poll().unwrap();
        }
        assert_eq!(driver.snapshot().holds.button, is_pressed);
    }
}
