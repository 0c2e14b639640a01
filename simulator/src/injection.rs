//! The faults that can be done to the simulated printer.

use std::str::FromStr;

use cbml_runtime::hardware::Hardware;
use cbml_runtime::protocol::{BlockFlags, SwitchFlags};

/// Defines the kinds, each with the name that `--fault` takes.
macro_rules! kinds {
    ($($(#[$doc:meta])+ $kind:ident = $name:literal,)+) => {
        /// Something that goes wrong. Those of heat strike the hotend.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum FaultKind { $($(#[$doc])+ $kind,)+ }

        const KINDS: &[(&str, FaultKind)] = &[$(($name, FaultKind::$kind)),+];
    };
}

kinds! {
    /// The thermistor's wire breaks.
    ThermistorOpen = "thermistor-open",
    /// The thermistor's wires touch.
    ThermistorShort = "thermistor-short",
    /// The thermistor drops out of the block.
    ThermistorLoose = "thermistor-loose",
    /// The heater gives no heat.
    HeaterDead = "heater-dead",
    /// The heater's transistor conducts for good. Only the heater-power pin can stop it.
    HeaterStuck = "heater-stuck",
    /// An end switch closes.
    Endstop = "endstop",
    /// No end switch closes any more.
    EndstopDead = "endstop-dead",
    /// The big red button is pressed for a second.
    Button = "button",
    /// The filament is out for a second.
    Runout = "runout",
    /// The cable to the host is pulled.
    HostLost = "host-lost",
    /// The controller is reset, as by a power cut. The printer stays as it is.
    Reset = "reset",
    /// The belt of the first motor with an encoder slips by 0.4 mm.
    Slip = "slip",
    /// It slips, and a second later jumps by 10 mm.
    LostSteps = "lost-steps",
    /// The encoders give no more counts.
    EncoderDead = "encoder-dead",
    /// The power stage's fan stops.
    StageFanDead = "power-stage-fan-dead",
    /// It stops, and the stage makes more heat than a lower current can make up for.
    Overload = "power-stage-overload",
    /// The extruder gives 10 % too much.
    OverExtrusion = "over-extrusion",
    /// It gives 10 % too little.
    UnderExtrusion = "under-extrusion",
}

impl FaultKind {
    /// The part that this happens to, if the machine has none.
    pub fn missing_part(self, hardware: &Hardware) -> Option<&'static str> {
        let is_guarded = |switches| hardware.monitored_switches().intersects(switches);
        let uses = |blocks| hardware.wiring.blocks.flags().intersects(blocks);
        let (part, is_there) = match self {
            Self::HostLost | Self::Reset | Self::EndstopDead => return None,
            Self::Endstop => ("end switch outside its range", is_guarded(SwitchFlags::ENDS)),
            Self::Button => ("button", is_guarded(SwitchFlags::BUTTON)),
            Self::Runout => ("runout switch", is_guarded(SwitchFlags::RUNOUT)),
            Self::Slip | Self::LostSteps | Self::EncoderDead => (
                "encoder, which `encoder_counts_per_mm` under an axis gives it",
                uses(BlockFlags::ANY_ENCODER),
            ),
            Self::StageFanDead | Self::Overload => (
                "sensor on its power stage, which `power_stage.thermistor` gives it",
                uses(BlockFlags::OVERLOAD),
            ),
            Self::OverExtrusion | Self::UnderExtrusion => {
                ("flow trim, which `flow_trim.max_fraction` gives it", uses(BlockFlags::FLOW_TRIM))
            }
            _ => ("hotend thermistor", hardware.wiring.heaters[0].sensor.is_fitted()),
        };
        (!is_there).then_some(part)
    }

    /// The names, as a list in words.
    pub fn names() -> String {
        KINDS.iter().map(|(name, _)| *name).collect::<Vec<_>>().join(", ")
    }
}

/// A fault and its time. It parses from `KIND@SECONDS`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Injection {
    /// What happens.
    pub kind: FaultKind,
    /// When, in milliseconds of device time.
    pub tick: u64,
}

impl FromStr for Injection {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (name, seconds) =
            text.split_once('@').ok_or("write KIND@SECONDS, such as heater-dead@30")?;
        let &(_, kind) = KINDS
            .iter()
            .find(|(known, _)| known.eq_ignore_ascii_case(name.trim()))
            .ok_or_else(|| format!("the kinds are {}", FaultKind::names()))?;
        match seconds.trim().parse::<f64>() {
            Ok(seconds) if seconds >= 0.0 && seconds.is_finite() => {
                Ok(Self { kind, tick: (seconds * 1000.0).round() as u64 })
            }
            _ => Err("after the `@` write the seconds, as a plain number from 0 up".into()),
        }
    }
}
