//! What the records before a place in a job have left in force.

use cbml_runtime::command::{Command, Heater, MotionLimits, Wait};
use cbml_runtime::hardware::{Axis, Hardware, length};
use cbml_runtime::motion::POSITION_BITS;
use cbml_runtime::record::{Curve, FULL_FLOW, Record};
use cbml_runtime::units;
use serde::{Deserialize, Serialize};

use super::place::point_on;

/// A curve that bends in height is looked at in this many pieces. Its extremes are then found to
/// within 1/64 of the bend.
const HEIGHT_SAMPLES: u32 = 8;

/// A value that a job sets with a command, and that an operator may set too.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Setting {
    /// In 1/100 C.
    Temperature(Heater),
    /// The duty, of 65535.
    Fan,
    /// In samples.
    Advance,
}

impl Setting {
    pub const ALL: [Self; 4] = [
        Self::Temperature(Heater::Bed),
        Self::Temperature(Heater::Hotend),
        Self::Fan,
        Self::Advance,
    ];

    /// What a command sets, and to what.
    pub fn of(command: Command) -> Option<(Self, u16)> {
        match command {
            Command::Temperature { heater, target, .. } => {
                Some((Self::Temperature(heater), target))
            }
            Command::Fan(duty) => Some((Self::Fan, duty)),
            Command::Advance(samples) => Some((Self::Advance, samples)),
            _ => None,
        }
    }

    /// The command that sets it. Only a temperature can be waited for.
    pub fn command(self, value: u16, wait: Wait) -> Command {
        match self {
            Self::Temperature(heater) => Command::Temperature { heater, target: value, wait },
            Self::Fan => Command::Fan(value),
            Self::Advance => Command::Advance(value),
        }
    }
}

/// One value for each [`Setting`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Settings<T> {
    temperatures: [T; 2],
    fan: T,
    advance: T,
}

impl<T: Copy> Settings<T> {
    pub fn get(mut self, setting: Setting) -> T {
        *self.get_mut(setting)
    }

    pub fn get_mut(&mut self, setting: Setting) -> &mut T {
        match setting {
            Setting::Temperature(heater) => &mut self.temperatures[heater],
            Setting::Fan => &mut self.fan,
            Setting::Advance => &mut self.advance,
        }
    }
}

/// A range of heights, with both ends.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Span {
    pub low: i32,
    pub high: i32,
}

impl Span {
    pub fn at(height: i32) -> Self {
        Self { low: height, high: height }
    }

    pub fn union(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    /// All sums of a height of each.
    pub fn plus(self, other: Self) -> Self {
        Self { low: self.low + other.low, high: self.high + other.high }
    }
}

/// How low and how high some records take the nozzle.
#[derive(Clone, Copy)]
pub struct Extent {
    pub heights: Span,
    /// The least [`Hardware::headroom`].
    pub headroom: i32,
}

impl Extent {
    pub fn at(motors: [i32; 3], hardware: &Hardware) -> Self {
        Self { heights: Span::at(hardware.height(motors)), headroom: hardware.headroom(motors) }
    }

    pub fn union(self, other: Self) -> Self {
        let headroom = self.headroom.min(other.headroom);
        Self { heights: self.heights.union(other.heights), headroom }
    }
}

/// The state between two records.
#[derive(Clone, Copy, Default)]
pub struct JobState {
    /// Of the motors.
    pub position: [i32; 3],
    /// The highest bead so far.
    pub top: Option<i32>,
    /// The filament that the job has drawn back. A wipe is counted along its chord.
    pub retracted: i32,
    pub limits: Option<MotionLimits>,
    pub settings: Settings<u16>,
    /// Whether the position of each axis is the true one.
    pub known: [bool; 3],
}

impl JobState {
    /// Goes on past a record, and returns its extent.
    pub fn pass(&mut self, record: &Record, hardware: &Hardware) -> Extent {
        if let Some(curve) = record.curve() {
            return self.pass_curve(record, &curve, hardware);
        }
        match Command::read(record) {
            Some(Command::Limits(limits)) => self.limits = Some(limits),
            Some(Command::Filament(filament, limits)) => {
                self.limits = Some(limits);
                self.retracted = self.retracted.saturating_sub(filament.length).max(0);
            }
            Some(Command::Home(axes)) => {
                for axis in Axis::ALL.into_iter().filter(|&axis| axes[axis]) {
                    (self.position[axis], self.known[axis]) = (hardware.motion.home[axis], true);
                }
                // A bed with no switch is at whatever angle the job then takes it for.
                self.known[Axis::Y] |= axes[Axis::X] && hardware.turns(Axis::Y);
            }
            Some(Command::MotorsOff) => self.known = [false; 3],
            other => {
                if let Some((setting, value)) = other.and_then(Setting::of) {
                    *self.settings.get_mut(setting) = value;
                }
            }
        }
        Extent::at(self.position, hardware)
    }

    fn pass_curve(&mut self, record: &Record, curve: &Curve, hardware: &Hardware) -> Extent {
        let bends =
            |axis| hardware.lifts(axis) && [curve.axes[axis].a, curve.axes[axis].j] != [0; 2];
        let pieces = if Axis::ALL.into_iter().any(bends) { HEIGHT_SAMPLES } else { 1 };
        let (start, mut extent) = (self.position, Extent::at(self.position, hardware));
        for piece in 1..=pieces {
            self.position = point_on(record, start, f64::from(piece) / f64::from(pieces));
            extent = extent.union(Extent::at(self.position, hardware));
        }
        let flow = mean_flow(curve);
        if flow > 0.0 {
            (self.top, self.retracted) = (self.top.max(Some(extent.heights.high)), 0);
        } else if let Some(limits) = self.limits.filter(|_| flow < 0.0) {
            let wiped = -flow * chord(curve) * units::full_flow_ratio(limits.full_flow);
            let fine = (wiped * f64::from(1 << POSITION_BITS)) as i32;
            self.retracted = self.retracted.saturating_add(fine);
        }
        extent
    }
}

/// Over the parameter, where 1 is full flow. It is negative on a wipe.
pub fn mean_flow(curve: &Curve) -> f64 {
    let [p, v, a, j] = [curve.flow.p, curve.flow.v, curve.flow.a, curve.flow.j].map(f64::from);
    (p + v / 2.0 + a / 3.0 + j / 4.0) / f64::from(FULL_FLOW)
}

/// Whether a record lays plastic.
pub fn is_bead(record: &Record) -> bool {
    record.curve().is_some_and(|curve| mean_flow(&curve) > 0.0)
}

/// The straight distance from a curve's start to its end.
pub fn chord(curve: &Curve) -> f64 {
    length(curve.axes.map(|terms| terms.rise().into()))
}
