//! The motion pipeline, from records to step pulses. Each module is one block of the hardware.
//!
//! ```text
//! validator -> FIFO -> look-ahead -> profile engine -> CIC x32 -> sampler -> flow trim
//!           -> pressure advance -> smoothing -> belt coupling -> interpolator
//! ```
//!
//! Lengths count in units of the machine's resolution. The look-ahead and the profile engine run
//! once a tick (1 ms), and decide how far to go. The rest runs once a sample (1/32 ms), and turns
//! that distance into steps. No block loses distance, so a job ends exactly on its last point.
//! `docs/internals/device.md` explains the whole.

mod advance;
mod arithmetic;
mod cic;
mod coupling;
mod fifo;
#[cfg(feature = "std")]
mod filament;
mod interpolator;
mod lookahead;
mod profile;
mod sampler;
mod smoothing;
mod spline;
mod trim;
mod validator;

pub use advance::ADVANCE_LAG;
pub use coupling::BeltCoupling;
pub use fifo::FIFO_RECORDS;

#[cfg(feature = "std")]
pub use filament::FilamentCounter;
pub use interpolator::MAX_STEPS_PER_SAMPLE;
pub use smoothing::MAX_WINDOW;
pub use trim::TRIM_BITS;

use crate::command::{self, Command};
use crate::fault::Fault;
use crate::protocol::fault;
use crate::record::{self, Record};

/// The rate of the profile engine, in Hz.
pub const TICKS_PER_SECOND: u32 = 1000;
/// The CIC's factor.
pub const SAMPLES_PER_TICK: u32 = 32;
/// The rate of everything after the CIC, in Hz.
pub const SAMPLES_PER_SECOND: u32 = TICKS_PER_SECOND * SAMPLES_PER_TICK;
/// Fraction bits of a position, in units.
pub const POSITION_BITS: u32 = 8;
/// The bits of a position in whole units, with its sign.
pub const COORDINATE_BITS: u32 = 23;
/// Fraction bits of the parameter that a record has reached.
pub const PARAMETER_BITS: u32 = 16;
/// Fraction bits of a speed in units a tick, and of an acceleration in units a tick squared.
pub const SPEED_BITS: u32 = 14;
/// Fraction bits of [`Settings::limit_scale`].
pub const LIMIT_SCALE_BITS: u32 = 8;
/// Fraction bits of [`Settings::step_scale`].
pub const STEP_SCALE_BITS: u32 = 24;
/// Fraction bits of the speed override.
const OVERRIDE_BITS: u32 = 8;
/// The speed override that changes nothing.
pub const NORMAL_SPEED: u16 = 1 << OVERRIDE_BITS;
/// The greatest speed override. The compiler keeps every limit up to it.
pub const MAX_OVERRIDE: u16 = 2 * NORMAL_SPEED;
/// The sub-steps that the look-ahead may take in a tick. A greater budget lets tight curves run
/// faster, and leaves the hardware fewer clocks for the link.
pub const TICK_WORK: u32 = 64;
/// The same for the sampler in a sample. It is four times the look-ahead's rate, so that the
/// sampler catches up after a burst of short sub-steps.
pub const SAMPLE_WORK: u32 = 8;
/// Reading a record takes as long as this many sub-steps.
pub const LOAD_WORK: u32 = 4;

/// The filament's index, after X, Y and Z.
const FILAMENT: usize = 3;

/// The constants that the microcode of this pipeline takes from here, under the same names.
pub const SHARED_CONSTANTS: &[(&str, i64)] = &named![
    self::{COORDINATE_BITS, FILAMENT, LIMIT_SCALE_BITS, LOAD_WORK, MAX_OVERRIDE, NORMAL_SPEED},
    self::{OVERRIDE_BITS, PARAMETER_BITS, POSITION_BITS, SAMPLES_PER_TICK, SAMPLE_WORK, TICK_WORK},
    self::{FIFO_RECORDS, MAX_STEPS_PER_SAMPLE, TRIM_BITS},
    advance::{LAG_BITS},
    arithmetic::{BRAKING_SHIFT, MAX_BRAKING},
    command::{FULL_FLOW_BITS, MAX_FILAMENT_MOVE},
    sampler::{FLOW_BITS, SAMPLER_SHIFT},
    validator::{REACH},
    interpolator::{PHASE_BITS},
    profile::{CURVATURE_SHIFT, GUARD_BITS},
    record::{FLOW_STEP_BITS, FULL_FLOW, MAX_DEPTH, MIN_LIMIT, RECORD_BYTES, WORDS},
    lookahead::{LOOKAHEAD_SHIFT},
    smoothing::{MAX_WINDOW, RECIPROCAL_BITS, TICKS_KEPT},
    spline::{BEND_BITS, FLOW, FRACTION_BITS, RATIO_BITS},
];

/// What the pipeline needs to know of the machine.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Settings {
    /// The trajectory order, from 1 to 4.
    pub order: u8,
    /// Which axes share their motors.
    pub coupling: BeltCoupling,
    /// Whether Y turns a bed, so that its position may wrap.
    pub endless_y: bool,
    /// The speed that one count of a record's limit stands for.
    pub limit_scale: u32,
    /// The speed that no override may pass.
    pub max_speed: u32,
    /// The period to cancel on X, Y, Z and the filament, in samples.
    pub windows: [u16; 4],
    /// Steps for each unit, of each motor.
    pub step_scale: [u32; 4],
    /// Where homing ends, in units.
    pub home: [i32; 3],
}

/// How far a job has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PathPosition {
    /// The number of the record under way, or else of the next.
    pub record: u32,
    /// The parameter reached on it, with 2^16 for its end.
    pub parameter: u32,
}

/// The whole pipeline.
#[derive(Clone, Default)]
pub struct Pipeline {
    pub(crate) trim: trim::FlowTrim,
    settings: Settings,
    validator: validator::Validator,
    fifo: fifo::Fifo,
    lookahead: lookahead::Lookahead,
    profile: profile::ProfileEngine,
    cic: cic::Cic,
    sampler: sampler::Sampler,
    advance: advance::PressureAdvance,
    averages: [smoothing::MovingAverage; 2],
    interpolator: interpolator::Interpolator,
    /// Of the axes, in 1/256 units.
    position: [i64; 4],
    /// The move to the nearest lattice point after a flush, which the next sample makes.
    snap: [i64; 4],
    now: u32,
    /// Samples until the averages are empty.
    settling: u32,
    latency: u32,
}

impl Pipeline {
    /// An empty pipeline, at rest at the home position.
    pub fn new(settings: Settings) -> Self {
        Self::starting_at(settings, settings.home)
    }

    /// An empty pipeline, at rest at `origin`, in units.
    pub fn starting_at(settings: Settings, origin: [i32; 3]) -> Self {
        let average = smoothing::MovingAverage::new(settings.windows);
        let [x, y, z] = origin.map(|at| i64::from(at) << POSITION_BITS);
        Self {
            settings,
            validator: validator::Validator::new(origin),
            latency: u32::from(settings.order.saturating_sub(2)) * average.latency(),
            averages: [average.clone(), average],
            position: [x, y, z, 0],
            ..Self::default()
        }
    }

    /// How many more records the FIFO takes.
    pub fn room(&self) -> u32 {
        self.fifo.room(self.sampler.next)
    }

    /// How many records have been queued, flushed ones included.
    pub fn written(&self) -> u32 {
        self.fifo.written
    }

    /// Queues a record. A refused one changes nothing.
    pub fn push(&mut self, record: Record) -> Result<(), Fault> {
        if self.room() == 0 {
            return Err(Fault::new(fault::FULL));
        }
        self.lookahead.queued_braking += self.validator.validate(&record, &self.settings)?;
        self.fifo.write(record);
        Ok(())
    }

    /// Runs one sample, and returns the steps of X, Y, Z and the filament. Commands for the rest
    /// of the device that need no stop go to `on_command`, as the path reaches them.
    #[inline]
    pub fn sample(&mut self, mut on_command: impl FnMut(Command)) -> [i32; 4] {
        if self.now.is_multiple_of(SAMPLES_PER_TICK) {
            self.tick();
        }
        let mut pass = |command| match command {
            Command::Advance(samples) => self.advance.samples = samples,
            other => on_command(other),
        };
        let moved =
            self.sampler.advance(&self.fifo, self.lookahead.next, self.cic.sample(), &mut pass);
        let snap = core::mem::take(&mut self.snap);
        let mut change = core::array::from_fn(|axis| moved.change[axis] + snap[axis]);
        let more = self.trim.sample(moved.extruded);
        change[FILAMENT] += more + self.advance.sample(moved.extruded + more);

        let still = change.iter().fold(0, |any, part| any | part) == 0;
        self.settling = if still { self.settling.saturating_sub(1) } else { self.latency };
        for average in self.averages.iter_mut().take(self.settings.order.saturating_sub(2).into()) {
            change = average.sample(self.now, change);
        }
        self.now = self.now.wrapping_add(1);
        self.position = core::array::from_fn(|axis| self.position[axis] + change[axis]);
        self.interpolator.sample(self.settings.coupling.mix(change), self.settings.step_scale)
    }

    fn tick(&mut self) {
        let mut distance = 0;
        if !(self.profile.hold && self.profile.speed == 0) {
            self.lookahead.begin_tick(&self.fifo);
            if !self.lookahead.spline.is_idle() {
                self.profile.tick(&self.lookahead, &self.settings);
                distance = self.lookahead.advance(&self.fifo, self.profile.speed, |segment| {
                    self.profile.entry_speed(segment, &self.settings)
                });
            }
            if self.lookahead.is_blocked() {
                self.profile.speed = 0;
            }
        }
        self.cic.tick(distance);
    }

    /// Whether every block has given out all that it was given.
    pub fn is_still(&self) -> bool {
        self.profile.speed == 0
            && self.cic.is_empty()
            && self.sampler.has_caught_up(self.lookahead.next)
            && self.snap == [0; 4]
            && self.advance.is_empty()
            && self.settling == 0
            && self.interpolator.is_drained()
    }

    /// The command at which the machine has come to a stop. It stays until [`Pipeline::release`].
    pub fn stopped_at(&self) -> Option<Command> {
        if !(self.lookahead.spline.is_idle() && self.is_still()) {
            return None;
        }
        Command::read(self.fifo.read(self.lookahead.next)?).filter(Command::needs_stop)
    }

    /// Goes on past the command of [`Pipeline::stopped_at`]. Axes that it homes are then at home.
    pub fn release(&mut self) {
        let Some(command) = self.stopped_at() else { return };
        if let Command::Home(axes) = command {
            for axis in (0..3).filter(|&axis| axes[axis]) {
                self.position[axis] = i64::from(self.settings.home[axis]) << POSITION_BITS;
                let mut moved = [0; 4];
                moved[axis] = 1;
                let moved = self.settings.coupling.mix(moved);
                (0..3)
                    .filter(|&motor| moved[motor] != 0)
                    .for_each(|motor| self.interpolator.reset_phase(motor));
            }
        }
        self.lookahead.next = self.lookahead.next.wrapping_add(1);
        self.sampler.next = self.lookahead.next;
    }

    /// While held, the machine brakes along the path and stays there.
    pub fn hold(&mut self, held: bool) {
        self.profile.hold = held;
    }

    /// Scales the speeds that the job sets, with [`NORMAL_SPEED`] for 1.
    pub fn override_speed(&mut self, scale: u16) {
        self.profile.speed_override = scale.clamp(1, MAX_OVERRIDE);
    }

    /// Drops every queued record and goes to the nearest lattice point, which it returns. The next
    /// curve must start there, after new motion limits. It is refused, with `None`, unless the
    /// machine is still.
    pub fn flush(&mut self) -> Option<[i32; 3]> {
        if !self.is_still() {
            return None;
        }
        let mut lattice = [0; 3];
        for (axis, point) in lattice.iter_mut().enumerate() {
            let nearest = (self.position[axis] + (1 << (POSITION_BITS - 1))) >> POSITION_BITS;
            self.snap[axis] = (nearest << POSITION_BITS) - self.position[axis];
            *point = nearest as i32;
        }
        self.validator = validator::Validator::new(lattice);
        self.lookahead = lookahead::Lookahead::starting_at(self.fifo.written);
        self.sampler = sampler::Sampler::starting_at(self.fifo.written);
        Some(lattice)
    }

    /// Records are numbered in the order of [`Pipeline::push`], from 0, flushed ones included.
    pub fn path_position(&self) -> PathPosition {
        PathPosition { record: self.sampler.record(), parameter: self.sampler.parameter() }
    }

    /// How far each motor is on the way from a step back, at 0, to a step forward, at 1.
    #[cfg(feature = "std")]
    #[inline]
    pub fn step_phases(&self) -> [f64; 4] {
        self.interpolator.phases()
    }

    /// The interpolator's X, Y, Z and filament, in 1/256 units.
    pub fn position(&self) -> [i64; 4] {
        self.position
    }
}
