//! The device's faults in plain words.

use core::fmt;

use crate::command::Heater;
use crate::protocol::fault;

const AXES: [&str; 4] = ["X", "Y", "Z", "?"];

/// Why a job did not reach its end. It displays as what happened.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fault {
    /// A value of [`crate::protocol::fault`].
    pub code: u8,
    /// The number of the job's record that it struck at, if that is known.
    pub record: Option<usize>,
}

impl Fault {
    /// A fault with this code, at no known record.
    pub fn new(code: u8) -> Self {
        Self { code, record: None }
    }

    /// Whether the fault is about a record that was not taken, and not the one under way.
    pub fn is_refusal(code: u8) -> bool {
        (fault::FULL..=fault::BAD_COMMAND).contains(&code)
    }

    /// Whether it tells only of the host, so that the machine needs no looking at.
    pub fn is_harmless(self) -> bool {
        self.code <= fault::STOPPED
    }

    /// Whether it says that Z is not where its steps have put it.
    pub fn is_of_z(self) -> bool {
        let (kind, which) = self.split();
        matches!(kind, fault::SWITCH | fault::FOLLOWING | fault::ENCODER) && which % 3 == 2
    }

    /// The heater that it is about, if any.
    pub fn heater(self) -> Option<Heater> {
        let (kind, which) = self.split();
        (fault::OPEN..=fault::CLIMBING).contains(&kind).then(|| Heater::ALL[which])
    }

    /// The heater whose sensor reads out of its range, if that is what it says.
    pub fn sensor(self) -> Option<Heater> {
        let (kind, which) = self.split();
        matches!(kind, fault::OPEN | fault::SHORT | fault::TOO_HOT).then(|| Heater::ALL[which])
    }

    /// The heater that grows hotter while it is off, if that is what it says.
    pub fn climbing(self) -> Option<Heater> {
        let (kind, which) = self.split();
        (kind == fault::CLIMBING).then(|| Heater::ALL[which])
    }

    /// What to do about it.
    pub fn remedy(self) -> &'static str {
        match self.split().0 {
            fault::ABORTED | fault::STOPPED => {
                "check that no other program sends to the controller"
            }
            fault::HOST_LOST => "check the cable, and keep the computer from sleeping",
            fault::COLD => {
                "wait for the hotend first, as in `temperature hotend 210 C wait`; if the job does, \
                 check the heater and `extruder.min_extrude_temp`"
            }
            fault::STALLED => "reset the controller, and check its supply and its clock",
            fault::SWITCH => {
                "look for lost steps or a loose wire, and check the axis's range and `switch_position`"
            }
            fault::PROTOCOL | fault::FULL => {
                "use a cbmlc that matches the controller, and let no other program use the port"
            }
            fault::MISMATCH..=fault::BAD_COMMAND => "compile the job again, for this machine",
            fault::NO_SWITCH => {
                "check the switch and its wire, and the axis's `dir_level`, `home_to` and switch level"
            }
            fault::STUCK_SWITCH => {
                "check the switch's level in the profile and its wire, or raise `homing_backoff`"
            }
            fault::OPEN => "look for a broken wire or a loose plug, and check `thermistor`",
            fault::SHORT => {
                "look for wires that touch each other or the block, and check `thermistor`"
            }
            fault::TOO_HOT | fault::CLIMBING => {
                "switch the printer off, and check whether the heater's transistor has failed"
            }
            fault::NO_PROGRESS | fault::FALLING => {
                "check the heater's wires, that the thermistor sits in its place, and that no fan \
                 blows on it"
            }
            fault::FOLLOWING => {
                "look for a jam or a loose belt, and check `encoder_counts_per_mm` and \
                 `encoder_leads`; a Z that has moved must be put back by hand"
            }
            fault::ENCODER => {
                "look for a jam, and check the encoder's wires and `encoders.glitch_time`"
            }
            fault::OVERLOAD => "let it cool, check its fan, or lower `power_stage.current`",
            fault::STAGE_SENSOR => "check its wires, and `power_stage.thermistor`",
            fault::MEMORY => "check the board's supply, or set `buffer.memory` to \"fifo\"",
            _ => "a newer cbmlc may know this fault",
        }
    }

    /// The kind of fault, and the switch, axis or heater that it is about.
    fn split(self) -> (u8, usize) {
        let first = match self.code {
            fault::SWITCH..fault::PROTOCOL => fault::SWITCH,
            fault::NO_SWITCH..fault::STUCK_SWITCH => fault::NO_SWITCH,
            fault::STUCK_SWITCH..fault::OPEN => fault::STUCK_SWITCH,
            fault::FOLLOWING..fault::ENCODER => fault::FOLLOWING,
            fault::ENCODER..fault::OVERLOAD => fault::ENCODER,
            code if (fault::OPEN..=fault::CLIMBING).contains(&code.wrapping_sub(fault::BED)) => {
                return (code - fault::BED, 1);
            }
            code => code,
        };
        (first, usize::from(self.code - first))
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let (kind, which) = self.split();
        let heater = if which == 0 { "hotend" } else { "bed" };
        match kind {
            fault::ABORTED => write!(out, "the job was cancelled"),
            fault::HOST_LOST => write!(out, "the host was lost while the controller needed it"),
            fault::STOPPED => write!(out, "the job was stopped at once"),
            fault::COLD => write!(out, "the filament was to move while the hotend was too cold"),
            fault::SWITCH => {
                let end = if which < 3 { "min" } else { "max" };
                write!(out, "the {} {end} end switch was hit unexpectedly", AXES[which % 3])
            }
            fault::STALLED => write!(out, "the controller's own watchdog found it stalled"),
            fault::PROTOCOL => write!(out, "the controller got a command that it does not know"),
            fault::FULL => write!(out, "the controller got a record that it had no room for"),
            fault::MISMATCH => {
                write!(out, "P0 mismatch: a curve does not start where the last one ended")
            }
            fault::OUT_OF_REACH => write!(out, "a curve ends beyond the position counters"),
            fault::NO_PACE => write!(out, "a curve came before any speed was set"),
            fault::BAD_COMMAND => write!(out, "a command record is unknown or out of range"),
            fault::NO_SWITCH => write!(out, "homing {} found no end switch", AXES[which]),
            fault::STUCK_SWITCH => {
                write!(out, "the {} end switch stayed closed as homing backed off", AXES[which])
            }
            fault::OPEN => write!(out, "the {heater}'s thermistor is open"),
            fault::SHORT => write!(out, "the {heater}'s thermistor is shorted"),
            fault::TOO_HOT => write!(out, "the {heater} is over its highest temperature"),
            fault::NO_PROGRESS => write!(out, "heating the {heater} makes no progress"),
            fault::FALLING => {
                write!(out, "the {heater}'s temperature falls away although its heater is on")
            }
            fault::CLIMBING => {
                write!(out, "the {heater}'s temperature climbs although its heater is off")
            }
            fault::FOLLOWING => write!(out, "{} is too far from where it should be", AXES[which]),
            fault::ENCODER => write!(out, "the {} encoder has lost its count", AXES[which]),
            fault::OVERLOAD => write!(out, "the motors' power stage is too hot"),
            fault::STAGE_SENSOR => write!(out, "the power stage's thermistor is open or shorted"),
            fault::MEMORY => write!(out, "a record came back damaged from the SDRAM"),
            code => write!(out, "the controller reports fault {code}"),
        }
    }
}

impl core::error::Error for Fault {}
