//! What is wired to the pins of a board that runs Klipper's firmware, as its `printer.cfg` says.
//! Times are in s, and levels and duties go from 0 for off to 1 for on.

use std::string::String;
use std::vec::Vec;

use super::Level;

/// One board, and all that must be set on it.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Board {
    /// The path of its serial port.
    pub serial: Option<String>,
    /// The speed of that port.
    pub baud: u32,
    /// How it is reset, if the configuration says.
    pub restart: Option<Restart>,
    /// The motors of X, Y, Z and the extruder. Each has at least one, and they step together.
    pub motors: [Vec<Stepper>; 4],
    /// The hotend and the bed.
    pub heaters: [Option<HeaterPins>; 2],
    /// Every fan that the host switches.
    pub fans: Vec<Fan>,
    /// Each is active while there is no filament.
    pub runout: Vec<Pin>,
    /// Each acts as the big red button, and is active while it is pressed.
    pub buttons: Vec<Pin>,
    /// Outputs that keep one value, such as a motor's current or a power pin.
    pub fixed: Vec<FixedOutput>,
    /// Chips that set the motors' currents. They must be written before a motor is enabled.
    pub potentiometers: Vec<Potentiometer>,
}

/// A pin of the board.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Pin {
    /// The firmware's own name for it, and never an alias.
    pub name: String,
    /// Whether it is low while it is on, or active.
    pub is_inverted: bool,
    /// For an input: 1 for a pull-up, -1 for a pull-down, and 0 for neither.
    pub pull: i8,
    /// Where the configuration names it, as in ``printer.cfg:12: `step_pin` of `[stepper_x]` ``.
    pub origin: String,
}

impl Pin {
    /// Its level while it is on, or active.
    pub fn level(&self) -> Level {
        if self.is_inverted { Level::Low } else { Level::High }
    }
}

/// The ways to reset a board.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Restart {
    /// By a command over the link.
    Command,
    /// By a pulse of the port's DTR line.
    Arduino,
    /// By the pulses of DTR and RTS that a Fysetc Cheetah needs.
    Cheetah,
    /// By cutting the power of a Raspberry Pi's USB ports.
    UsbPower,
}

/// One motor's driver.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Stepper {
    /// It is on during a pulse.
    pub step: Pin,
    /// It is on while the motor goes forward.
    pub dir: Pin,
    /// They are on while the motor has current. Several motors may share one.
    pub enable: Vec<Pin>,
    /// The length of a pulse.
    pub pulse: f64,
    /// The switch that it homes to, which is active while it is hit. A motor that has none stops
    /// with the first motor of its axis.
    pub endstop: Option<Pin>,
}

/// Pins that are switched together.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Output {
    /// At least one.
    pub pins: Vec<Pin>,
    /// `None` if it is only on or off.
    pub pwm: Option<Pwm>,
    /// What the board sets it to when it shuts down. With software PWM it is 0 or 1.
    pub shutdown: f64,
}

/// Pulse-width modulation.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Pwm {
    /// The period.
    pub cycle: f64,
    /// Whether a timer of the chip makes the pulses, and not the firmware.
    pub is_hardware: bool,
}

/// An output that is set once.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct FixedOutput {
    /// Its pins.
    pub output: Output,
    /// What it is set to.
    pub value: f64,
}

/// A heater and its sensor. [`super::Heating`] has the sensor's type and the gains.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct HeaterPins {
    /// It has software PWM, and is off in shutdown.
    pub output: Output,
    /// An analog input.
    pub sensor: Pin,
    /// Outside these temperatures, in C, the board shuts down by itself.
    pub range: [f64; 2],
    /// For on-off control: how far from the target it switches, in C. `None` for the PID.
    pub max_delta: Option<f64>,
}

/// A fan.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Fan {
    /// It has PWM.
    pub output: Output,
    /// They are on while it runs.
    pub enable: Vec<Pin>,
    /// What decides its speed.
    pub control: FanControl,
    /// The duty at a speed of 1.
    pub max_power: f64,
    /// A speed under this turns it off.
    pub off_below: f64,
    /// It starts at `max_power` for this long.
    pub kick_start: f64,
}

/// What decides a fan's speed. Heaters are listed as hotend and bed.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum FanControl {
    /// The job does.
    #[default]
    Part,
    /// It runs while one of its heaters is on, or is over a temperature.
    Heater {
        /// Those that it follows.
        heaters: [bool; 2],
        /// That temperature, in C.
        from: f64,
        /// Its speed then.
        speed: f64,
    },
    /// It cools the board, while one of its heaters or the motors are on.
    Controller {
        /// Those that it follows.
        heaters: [bool; 2],
        /// Whether it follows the motors.
        motors: bool,
        /// Its speed then.
        speed: f64,
        /// Its speed afterwards, and how long it keeps that.
        idle: (f64, f64),
    },
}

/// A digital potentiometer or a DAC.
#[derive(Clone, Debug, PartialEq)]
pub struct Potentiometer {
    /// How it is reached.
    pub bus: Bus,
    /// What it is sent, in order. Each is one transfer.
    pub messages: Vec<Vec<u8>>,
    /// Where the configuration has it, as in ``printer.cfg:12: `[ad5206 currents]` ``.
    pub origin: String,
}

/// A chip's place on a bus. Rates are in Hz.
#[derive(Clone, Debug, PartialEq)]
pub enum Bus {
    /// SPI.
    Spi {
        /// It is low during a transfer.
        select: Pin,
        /// The clock's polarity and phase, from 0 to 3.
        mode: u8,
        /// The clock's rate.
        rate: u32,
        /// SCLK, MOSI and MISO.
        wires: Wires<3>,
    },
    /// I2C.
    I2c {
        /// It has seven bits.
        address: u8,
        /// The clock's rate.
        rate: u32,
        /// SCL and SDA.
        wires: Wires<2>,
    },
}

/// The wires of a bus.
#[derive(Clone, Debug, PartialEq)]
pub enum Wires<const N: usize> {
    /// Those of one of the chip's own controllers, by the firmware's name. `None` is its first.
    Hardware(Option<String>),
    /// Ordinary pins. Several chips may share them.
    Software([Pin; N]),
}

impl<const N: usize> Wires<N> {
    /// Those that are ordinary pins.
    pub fn pins(&self) -> &[Pin] {
        match self {
            Self::Hardware(_) => &[],
            Self::Software(pins) => pins,
        }
    }
}
