//! The wires between the board's pins and the printer.
//!
//! A pin that is not driven turns nothing on. A switch that is listed with a pull-up or a pull-down
//! only pulls the other way, so without that resistor its pin never changes. A motor's driver
//! ignores a pulse that is too short or of the wrong polarity.

use cbml_runtime::hardware::Hardware;
use cbml_runtime::hardware::board::{self, Board, FanControl};
use cbml_runtime::protocol::SwitchFlags;

use super::buses::{self, Potentiometer};
use super::chip::Chip;
use super::dictionary::PinNames;
use super::pins::Drive;
use crate::Printer;

/// A pulse that a motor's driver took.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Step {
    /// 0 to 3, for X, Y, Z and the extruder.
    pub axis: usize,
    /// Which motor of that axis. The printer follows the first.
    pub motor: usize,
    /// Its direction.
    pub is_forward: bool,
    /// Whether the motor had current, and so moved.
    pub is_enabled: bool,
    /// The board's clock, with the high bits that `get_uptime` gives.
    pub tick: u64,
}

#[derive(Clone, Copy)]
struct Wire {
    pin: usize,
    is_inverted: bool,
    pull: i8,
}

impl Wire {
    fn is_on(self, chip: &Chip) -> bool {
        chip.pins.0[self.pin].level(chip.now) == Some(!self.is_inverted)
    }
}

#[derive(Clone)]
struct Motor {
    axis: usize,
    index: usize,
    step: Wire,
    dir: Wire,
    enable: Vec<Wire>,
    endstop: Option<(Wire, SwitchFlags)>,
    /// In ticks.
    shortest_pulse: u32,
    /// The net steps that it has made.
    position: i64,
}

/// A heater or a fan.
#[derive(Clone, Default)]
struct Load {
    /// Each with the ticks for which it had been on when it was last looked at.
    wires: Vec<(Wire, u64)>,
    enable: Vec<Wire>,
}

#[derive(Clone)]
pub struct Harness {
    pub names: PinNames,
    motors: Vec<Motor>,
    /// The hotend, the bed and the part fan.
    loads: [Load; 3],
    sensors: [Option<usize>; 2],
    /// The runout switches and the buttons.
    inputs: Vec<(Wire, SwitchFlags)>,
    pub potentiometers: Vec<Potentiometer>,
    adc_max: u16,
    pub log: Option<Vec<Step>>,
}

impl Harness {
    pub fn new(hardware: &Hardware, board: &Board, frequency: u32, adc_max: u16) -> Self {
        let names = PinNames::new(all_pins(board).map(|pin| pin.name.as_str()));
        let wire = |pin: &board::Pin| Wire {
            pin: names.number(&pin.name).expect("all of the board's pins have numbers"),
            is_inverted: pin.is_inverted,
            pull: pin.pull,
        };
        let wires = |pins: &[board::Pin]| pins.iter().map(wire).collect();
        let load = |output: &board::Output, enable: &[board::Pin]| Load {
            wires: output.pins.iter().map(|pin| (wire(pin), 0)).collect(),
            enable: wires(enable),
        };
        let mut motors = Vec::new();
        for (axis, steppers) in board.motors.iter().enumerate() {
            let switch = hardware.wiring.ends.get(axis).map(|ends| {
                if ends.to_max { SwitchFlags::MAX } else { SwitchFlags::MIN }.nth(axis)
            });
            motors.extend(steppers.iter().enumerate().map(|(index, stepper)| Motor {
                axis,
                index,
                step: wire(&stepper.step),
                dir: wire(&stepper.dir),
                enable: wires(&stepper.enable),
                endstop: stepper.endstop.as_ref().map(wire).zip(switch),
                // A host may round down, and from a little under a whole number.
                shortest_pulse: (stepper.pulse * f64::from(frequency) - 1e-6) as u32,
                position: 0,
            }));
        }
        let heaters = board.heaters.each_ref().map(Option::as_ref);
        let [hotend, bed] = heaters.map(|heater| heater.map(|heater| load(&heater.output, &[])));
        let fan = board.fans.iter().find(|fan| fan.control == FanControl::Part);
        let fan = fan.map(|fan| load(&fan.output, &fan.enable));
        let runout = board.runout.iter().map(|pin| (wire(pin), SwitchFlags::RUNOUT));
        let buttons = board.buttons.iter().map(|pin| (wire(pin), SwitchFlags::BUTTON));
        Self {
            motors,
            loads: [hotend, bed, fan].map(Option::unwrap_or_default),
            sensors: heaters.map(|heater| heater.map(|heater| wire(&heater.sensor).pin)),
            inputs: runout.chain(buttons).collect(),
            potentiometers: buses::potentiometers(board, &names),
            adc_max,
            log: None,
            names,
        }
    }

    /// The chip's pins have begun to count their time anew.
    pub fn reset(&mut self) {
        self.loads.iter_mut().flat_map(|load| &mut load.wires).for_each(|(_, ticks)| *ticks = 0);
    }

    /// A pin goes to a level, and stays there for so many ticks.
    pub fn pulse(
        &mut self,
        pin: usize,
        level: bool,
        ticks: u32,
        chip: &Chip,
        printer: &mut Printer,
    ) {
        for motor in self.motors.iter_mut().filter(|motor| motor.step.pin == pin) {
            if level == motor.step.is_inverted || ticks < motor.shortest_pulse {
                continue;
            }
            let is_forward = motor.dir.is_on(chip);
            let is_enabled = motor.enable.iter().all(|wire| wire.is_on(chip));
            let (axis, step) = (motor.axis, if is_forward { 1 } else { -1 });
            motor.position += step * i64::from(is_enabled);
            if motor.index == 0 {
                printer.pulse(axis, step, is_enabled);
            }
            if let Some(log) = &mut self.log {
                log.push(Step { axis, motor: motor.index, is_forward, is_enabled, tick: chip.now });
            }
        }
    }

    /// The level that the chip reads at a pin.
    pub fn read(&self, pin: usize, chip: &Chip, printer: &Printer) -> bool {
        let Drive::Input(pull) = chip.pins.0[pin].drive else {
            return chip.pins.0[pin].level(chip.now) == Some(true);
        };
        let endstops = self.motors.iter().filter_map(|motor| {
            let (wire, switch) = motor.endstop.filter(|(wire, _)| wire.pin == pin)?;
            let ahead = motor.position - self.positions(motor.axis).next()?;
            Some((wire, printer.active_switches(motor.axis, ahead).contains(switch)))
        });
        let inputs = self.inputs.iter().filter(|(wire, _)| wire.pin == pin);
        let inputs =
            inputs.map(|&(wire, switch)| (wire, printer.active_switches(0, 0).contains(switch)));
        // Of several switches on one pin, any can make it active.
        match endstops.chain(inputs).max_by_key(|&(_, is_active)| is_active) {
            None => pull > 0,
            Some((wire, _)) if wire.pull != 0 && wire.pull != pull.signum() => wire.pull < 0,
            Some((wire, is_active)) => is_active != wire.is_inverted,
        }
    }

    /// What the ADC counts at a pin. One with no sensor is at the reference.
    pub fn convert(&self, pin: usize, printer: &Printer) -> u16 {
        let heater = self.sensors.iter().position(|&sensor| sensor == Some(pin));
        let count = heater.map_or(u16::MAX, |heater| printer.counts()[heater]);
        (f64::from(count) / f64::from(u16::MAX) * f64::from(self.adc_max) + 0.5) as u16
    }

    /// The fractions of the last `ticks` for which the hotend, the bed and the part fan were on.
    /// Those are the ticks since the last call.
    pub fn take_power(&mut self, ticks: u64, chip: &Chip) -> [f64; 3] {
        self.loads.each_mut().map(|load| {
            let mut on = 0;
            for (wire, before) in &mut load.wires {
                let total = chip.pins.0[wire.pin].ticks_driven(chip.now);
                let total = total[usize::from(!wire.is_inverted)];
                on += total - std::mem::replace(before, total);
            }
            let is_enabled = load.enable.iter().all(|wire| wire.is_on(chip));
            (on * u64::from(is_enabled)) as f64 / (ticks * load.wires.len() as u64).max(1) as f64
        })
    }

    /// The duty that a heater's pin is set to, as the heater sees it.
    pub fn heater_duty(&self, heater: usize, chip: &Chip) -> f64 {
        let duty = self.loads[heater].wires.first().and_then(|(wire, _)| {
            chip.pins.0[wire.pin]
                .duty()
                .map(|duty| if wire.is_inverted { 1.0 - duty } else { duty })
        });
        duty.unwrap_or(0.0)
    }

    /// The net steps of each motor of an axis.
    pub fn positions(&self, axis: usize) -> impl Iterator<Item = i64> {
        self.motors.iter().filter(move |motor| motor.axis == axis).map(|motor| motor.position)
    }

    /// Whether every motor of an axis has current.
    pub fn is_enabled(&self, axis: usize, chip: &Chip) -> bool {
        let motors = self.motors.iter().filter(|motor| motor.axis == axis);
        motors.flat_map(|motor| &motor.enable).all(|wire| wire.is_on(chip))
    }
}

fn all_pins(board: &Board) -> impl Iterator<Item = &board::Pin> {
    let motors = board.motors.iter().flatten().flat_map(|motor| {
        [&motor.step, &motor.dir].into_iter().chain(&motor.enable).chain(&motor.endstop)
    });
    let heaters = board.heaters.iter().flatten();
    let heaters = heaters.flat_map(|heater| heater.output.pins.iter().chain([&heater.sensor]));
    let fans = board.fans.iter().flat_map(|fan| fan.output.pins.iter().chain(&fan.enable));
    let fixed = board.fixed.iter().flat_map(|fixed| &fixed.output.pins);
    let buses = board.potentiometers.iter().flat_map(|chip| buses::pins(&chip.bus));
    let inputs = board.runout.iter().chain(&board.buttons);
    motors.chain(heaters).chain(fans).chain(fixed).chain(buses).chain(inputs)
}
