//! What an operator has changed of a job, and how that changes its records.

use cbml_runtime::command::{Command, FilamentMove, MotionLimits, Rate, Wait};
use cbml_runtime::record::{Curve, MIN_LIMIT};
use serde::{Deserialize, Serialize};

use super::state::{JobState, Setting, Settings};

/// The most that Z may be adjusted by, either way, in mm.
pub const MAX_Z_ADJUST: f64 = 2.0;

/// An operator's value for a setting. It holds until the job next changes its own.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Replacement {
    pub value: u16,
    /// The record that ends it.
    pub until: usize,
}

/// The controller applies the speed and Z itself. The rest is written into the records, so it can
/// change only while the controller's queue is empty.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Overrides {
    /// A factor.
    pub speed: f64,
    /// In mm.
    pub z: f64,
    /// A factor.
    pub flow: f64,
    /// The factor on speeds that keeps the extruder within its limits at this flow and pressure
    /// advance. Accelerations get its square, so every planned ramp still fits its curve.
    pub slowdown: f64,
    pub settings: Settings<Option<Replacement>>,
    /// The labels of the objects that are left out.
    pub canceled: Vec<String>,
}

impl Default for Overrides {
    fn default() -> Self {
        let (settings, canceled) = Default::default();
        Self { speed: 1.0, z: 0.0, flow: 1.0, slowdown: 1.0, settings, canceled }
    }
}

impl Overrides {
    /// The value of a setting before a record, in the job's `state` there.
    pub fn value(&self, setting: Setting, state: &JobState, record: usize) -> u16 {
        let own = self.settings.get(setting).filter(|own| record <= own.until);
        own.map_or(state.settings.get(setting), |own| own.value)
    }

    /// The commands that put all those values in force.
    pub fn restore(&self, state: &JobState, record: usize) -> [Command; 4] {
        Setting::ALL.map(|setting| setting.command(self.value(setting, state, record), Wait::No))
    }

    /// The job's command with this number, as it is sent.
    pub fn command(&self, command: Command, record: usize) -> Command {
        let own = |(setting, _)| Some((setting, self.settings.get(setting)?));
        match (command, Setting::of(command).and_then(own).filter(|own| record < own.1.until)) {
            (Command::Limits(limits), _) => Command::Limits(self.limits(limits, true)),
            (Command::Filament(filament, limits), _) => {
                let filament = FilamentMove {
                    speed: scaled(filament.speed, self.slowdown),
                    accel: scaled(filament.accel, self.slowdown.powi(2)),
                    start_limit: self.slowed(filament.start_limit),
                    end_limit: self.slowed(filament.end_limit),
                    ..filament
                };
                Command::Filament(filament, self.limits(limits, true))
            }
            (Command::Temperature { wait, .. }, Some((setting, own))) => {
                setting.command(own.value, wait)
            }
            (_, Some((setting, own))) => setting.command(own.value, Wait::No),
            _ => command,
        }
    }

    /// The job's motion limits, as they are sent. More flow lowers the speed at which the hotend
    /// melts all that it can. A wipe keeps the job's flow, since a prime gives back what it draws.
    pub fn limits(&self, limits: MotionLimits, is_for_beads: bool) -> MotionLimits {
        let flow = if is_for_beads { self.flow } else { 1.0 };
        MotionLimits {
            travel: scaled(limits.travel, self.slowdown),
            print: scaled(limits.print, self.slowdown),
            accel: scaled(limits.accel, self.slowdown.powi(2)),
            turn: scaled(limits.turn, self.slowdown.powi(2)),
            melt: scaled(limits.melt, self.slowdown.min(flow.recip())),
            full_flow: ((f64::from(limits.full_flow) * flow).round() as u32).min(i32::MAX as u32),
        }
    }

    /// A curve of the job, as it is sent.
    pub fn curve(&self, curve: Curve) -> Curve {
        let start_limit = self.slowed(curve.start_limit) & !1 | u16::from(curve.is_capped());
        Curve { start_limit, end_limit: self.slowed(curve.end_limit), ..curve }
    }

    fn slowed(&self, limit: u16) -> u16 {
        ((f64::from(limit) * self.slowdown) as u16).max(MIN_LIMIT)
    }
}

/// A factor of 1 keeps the rate's very bits.
fn scaled(rate: Rate, factor: f64) -> Rate {
    if factor == 1.0 { rate } else { Rate::at_most((f64::from(rate.value()) * factor) as u32) }
}
