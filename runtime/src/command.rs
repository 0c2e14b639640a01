//! Command records: everything in a job that is not a curve.
//!
//! [`crate::layout`] says which entry holds which value. Entries that a command does not use are 0.

use crate::layout::{entry, opcode};
use crate::record::{ENTRIES, MIN_LIMIT, Record};

/// Fraction bits of [`MotionLimits::full_flow`].
pub const FULL_FLOW_BITS: u32 = 24;
/// The longest [`FilamentMove`], in 1/256 units: as long as the longest straight curve.
pub const MAX_FILAMENT_MOVE: i32 = (1 << 23) - 1;
/// Temperatures count in this many parts of a degree.
pub const PARTS_PER_CELSIUS: u16 = 100;

/// Fraction bits of [`Setpoint::proportional`] and [`Setpoint::derivative`].
pub const GAIN_BITS: u32 = 2;
/// Fraction bits of [`Setpoint::integral`].
pub const INTEGRAL_BITS: u32 = 10;
/// [`Setpoint::derivative`] acts on the change over 2 to this power of heat periods.
pub const SLOPE_BITS: u32 = 3;

/// The entries of a [`Setpoint`]'s fields, in their order.
const SETPOINT_ENTRIES: [usize; 5] =
    [entry::TARGET, entry::DEGREE, entry::PROPORTIONAL, entry::INTEGRAL, entry::DERIVATIVE];

/// A temperature as the device knows it: in readings of the ADC, which rise with heat.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Setpoint {
    /// The reading to hold; 0 is off.
    pub target: u16,
    /// The change of the reading for 1 C there.
    pub degree: u16,
    /// Duty, of 65535, for each count under the target.
    pub proportional: u16,
    /// The same, added up each heat period.
    pub integral: u16,
    /// Duty taken off for each count of rise.
    pub derivative: u16,
}

/// A heater of the machine.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Heater {
    /// The nozzle's.
    Hotend,
    /// The bed's.
    Bed,
}

impl Heater {
    /// In the order of the controller's registers.
    pub const ALL: [Self; 2] = [Self::Hotend, Self::Bed];
}

/// Whether a job waits for a heater.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wait {
    /// It goes on at once.
    No,
    /// It waits while the heater is under its target.
    Heating,
    /// It waits until the heater is at its target, from either side.
    Settled,
}

/// A speed or an acceleration in one entry: the low 12 bits, shifted left by the high 4. Its
/// value is in 2^-14 units a tick, or a tick squared.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Rate(u16);

impl Rate {
    /// The bits under the shift count.
    pub const DIGITS: u32 = 12;
    /// The greatest value: just under 512 units a tick.
    pub const MAX: u32 = 0xFFF << 11;

    /// The greatest rate that is not over `value`, and at least 1.
    pub fn at_most(value: u32) -> Self {
        let value = value.clamp(1, Self::MAX);
        let shift = (u32::BITS - value.leading_zeros()).saturating_sub(Self::DIGITS);
        Self((shift << Self::DIGITS | value >> shift) as u16)
    }

    /// The value that this stands for.
    pub fn value(self) -> u32 {
        u32::from(self.0 & 0xFFF) << (self.0 >> Self::DIGITS)
    }

    /// A rate of 0 would never end a curve.
    fn read(entry: u16) -> Option<Self> {
        (1..=Self::MAX).contains(&Self(entry).value()).then_some(Self(entry))
    }
}

/// The speeds and accelerations that the curves after it run at, and their flow.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct MotionLimits {
    /// The speed of curves with no flow.
    pub travel: Rate,
    /// The speed of curves with flow.
    pub print: Rate,
    /// The acceleration along the path.
    pub accel: Rate,
    /// The acceleration across the path.
    pub turn: Rate,
    /// The speed at which flow 1 feeds all that the hotend can melt.
    pub melt: Rate,
    /// Filament for each unit of path at flow 1, with [`FULL_FLOW_BITS`] fraction bits. It is
    /// under 2^31.
    pub full_flow: u32,
}

/// A move of the filament alone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FilamentMove {
    /// In 1/256 units, up to [`MAX_FILAMENT_MOVE`] either way. Negative retracts.
    pub length: i32,
    /// The filament's speed.
    pub speed: Rate,
    /// The filament's acceleration.
    pub accel: Rate,
    /// As on a curve.
    pub start_limit: u16,
    /// As on a curve.
    pub end_limit: u16,
}

/// What a record that is not a curve tells the device.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Command {
    /// Sets the motion limits. It must come before the first curve, and again after a flush.
    Limits(MotionLimits),
    /// Moves the filament, then sets the motion limits: a retract or a prime nearly always needs
    /// both.
    Filament(FilamentMove, MotionLimits),
    /// Sets the pressure advance, in samples.
    Advance(u16),
    /// Sets a heater's target.
    Temperature {
        /// Which heater.
        heater: Heater,
        /// In 1/100 C; 0 is off.
        target: u16,
        /// Whether the job waits for it.
        wait: Wait,
    },
    /// What the host turns a [`Command::Temperature`] into as it sends it. No stored job has one.
    Heat {
        /// Which heater.
        heater: Heater,
        /// Its target and gains.
        setpoint: Setpoint,
        /// Whether the job waits for it.
        wait: Wait,
    },
    /// Sets the part fan's duty, of 65535.
    Fan(u16),
    /// Stands still for this many ticks.
    Dwell(u32),
    /// Stops until the user resumes. It holds the number of one of the job's messages.
    Pause(u32),
    /// Homes those of X, Y and Z that are true.
    Home([bool; 3]),
    /// Releases the motors.
    MotorsOff,
    /// Ends the job.
    End,
}

impl Command {
    /// The command in a record; `None` for a curve, an unknown opcode or a value out of range.
    pub fn read(record: &Record) -> Option<Self> {
        let entries = &record.0;
        let wide = |at: usize| u32::from(entries[at]) << 16 | u32::from(entries[at + 1]);
        let rate = |at: usize| Rate::read(entries[at]);
        let limit = |at: usize| Some(entries[at]).filter(|&limit| limit >= MIN_LIMIT);
        let limits = || {
            Some(MotionLimits {
                travel: rate(entry::TRAVEL_SPEED)?,
                print: rate(entry::PRINT_SPEED)?,
                accel: rate(entry::ACCEL)?,
                turn: rate(entry::LATERAL_ACCEL)?,
                melt: rate(entry::MELT_SPEED)?,
                full_flow: Some(wide(entry::FULL_FLOW)).filter(|&flow| flow < 1 << 31)?,
            })
        };
        let filament = || {
            let length = wide(entry::FILAMENT_LENGTH) as i32;
            (length.unsigned_abs() <= MAX_FILAMENT_MOVE as u32).then_some(FilamentMove {
                length,
                speed: rate(entry::FILAMENT_SPEED)?,
                accel: rate(entry::FILAMENT_ACCEL)?,
                start_limit: limit(entry::FILAMENT_START_LIMIT)?,
                end_limit: limit(entry::FILAMENT_END_LIMIT)?,
            })
        };
        let heater =
            || [Heater::Hotend, Heater::Bed].get(usize::from(entries[entry::HEATER])).copied();
        let wait = || {
            [Wait::No, Wait::Heating, Wait::Settled].get(usize::from(entries[entry::WAIT])).copied()
        };
        let command = match entries[entry::OPCODE] {
            opcode::LIMITS => Self::Limits(limits()?),
            opcode::FILAMENT => Self::Filament(filament()?, limits()?),
            opcode::ADVANCE => Self::Advance(entries[entry::VALUE]),
            opcode::TEMPERATURE => Self::Temperature {
                heater: heater()?,
                target: entries[entry::TARGET],
                wait: wait()?,
            },
            opcode::HEAT => {
                let [target, degree, proportional, integral, derivative] =
                    SETPOINT_ENTRIES.map(|at| entries[at]);
                let setpoint = Setpoint { target, degree, proportional, integral, derivative };
                Self::Heat { heater: heater()?, setpoint, wait: wait()? }
            }
            opcode::FAN => Self::Fan(entries[entry::VALUE]),
            opcode::DWELL => Self::Dwell(wide(entry::VALUE)),
            opcode::PAUSE => Self::Pause(wide(entry::VALUE)),
            opcode::HOME => Self::Home([0, 1, 2].map(|axis| entries[entry::HOME_AXES + axis] != 0)),
            opcode::MOTORS_OFF => Self::MotorsOff,
            opcode::END => Self::End,
            _ => return None,
        };
        record.curve().is_none().then_some(command)
    }

    /// Whether all motion ends before the command runs. The others take effect in passing.
    pub fn needs_stop(&self) -> bool {
        match self {
            Self::Limits(_) | Self::Filament(..) | Self::Advance(_) | Self::Fan(_) => false,
            Self::Temperature { wait, .. } | Self::Heat { wait, .. } => *wait != Wait::No,
            Self::Dwell(_) | Self::Pause(_) | Self::Home(_) | Self::MotorsOff | Self::End => true,
        }
    }
}

impl From<Command> for Record {
    fn from(command: Command) -> Self {
        let mut entries = [0; ENTRIES];
        let mut put =
            |at: usize, values: &[u16]| entries[at..][..values.len()].copy_from_slice(values);
        let halves = |value: u32| [(value >> 16) as u16, value as u16];
        if let Command::Limits(limits) | Command::Filament(_, limits) = command {
            put(entry::TRAVEL_SPEED, &[limits.travel.0]);
            put(entry::PRINT_SPEED, &[limits.print.0]);
            put(entry::ACCEL, &[limits.accel.0]);
            put(entry::LATERAL_ACCEL, &[limits.turn.0]);
            put(entry::MELT_SPEED, &[limits.melt.0]);
            put(entry::FULL_FLOW, &halves(limits.full_flow));
        }
        if let Command::Temperature { heater, wait, .. } | Command::Heat { heater, wait, .. } =
            command
        {
            put(entry::HEATER, &[heater as u16]);
            put(entry::WAIT, &[wait as u16]);
        }
        match command {
            Command::Filament(filament, _) => {
                put(entry::FILAMENT_LENGTH, &halves(filament.length as u32));
                put(entry::FILAMENT_SPEED, &[filament.speed.0]);
                put(entry::FILAMENT_ACCEL, &[filament.accel.0]);
                put(entry::FILAMENT_START_LIMIT, &[filament.start_limit]);
                put(entry::FILAMENT_END_LIMIT, &[filament.end_limit]);
            }
            Command::Temperature { target, .. } => put(entry::TARGET, &[target]),
            Command::Heat { setpoint, .. } => {
                let Setpoint { target, degree, proportional, integral, derivative } = setpoint;
                let values = [target, degree, proportional, integral, derivative];
                SETPOINT_ENTRIES.into_iter().zip(values).for_each(|(at, value)| put(at, &[value]));
            }
            Command::Advance(value) | Command::Fan(value) => put(entry::VALUE, &[value]),
            Command::Dwell(value) | Command::Pause(value) => put(entry::VALUE, &halves(value)),
            Command::Home(axes) => put(entry::HOME_AXES, &axes.map(u16::from)),
            Command::Limits(_) | Command::MotorsOff | Command::End => {}
        }
        entries[entry::OPCODE] = match command {
            Command::Limits(_) => opcode::LIMITS,
            Command::Filament(..) => opcode::FILAMENT,
            Command::Advance(_) => opcode::ADVANCE,
            Command::Temperature { .. } => opcode::TEMPERATURE,
            Command::Heat { .. } => opcode::HEAT,
            Command::Fan(_) => opcode::FAN,
            Command::Dwell(_) => opcode::DWELL,
            Command::Pause(_) => opcode::PAUSE,
            Command::Home(_) => opcode::HOME,
            Command::MotorsOff => opcode::MOTORS_OFF,
            Command::End => opcode::END,
        };
        Self(entries)
    }
}
