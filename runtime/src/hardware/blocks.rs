//! The optional blocks as a profile describes them, and the registers that follow.

use super::settings::{CLOCK_HZ, plausible_counts};
use super::{Hardware, Level, Sensor};
use crate::device::{DERATING_BITS, ENCODER_SCALE_BITS, ERROR_BITS, Registers, SERVO_BITS};
use crate::device::{MAX_FOLLOWING_ERROR, MAX_SERVO_GAIN};
use crate::drive::{FULL_CURRENT, MAX_EFFORT, STROBES_PER_SAMPLE};
use crate::motion::{SAMPLES_PER_SECOND, TRIM_BITS};
use crate::protocol::{BlockFlags, modulation, register};
use crate::units::TICK;

/// A strobe of the drives, in s.
pub const STROBE: f64 = 1.0 / (SAMPLES_PER_SECOND * STROBES_PER_SAMPLE) as f64;
/// The current is at its least this far on the way from `derate_temp` to `max_temp`.
const DERATED_AT: f64 = 2.0 / 3.0;

/// What turns a motor.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Drive {
    /// A driver chip, on STEP and DIR.
    #[default]
    StepDir,
    /// Two H-bridges, on a stepper's coils.
    Coils,
    /// One H-bridge on a DC motor, steered by an encoder.
    Servo,
}

/// How a gate is switched.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Modulation {
    /// At random in each slot.
    #[default]
    Ppm = modulation::PPM as isize,
    /// One pulse in each cycle.
    Pwm = modulation::PWM as isize,
    /// The same, in cycles of random length.
    Spread = modulation::SPREAD as isize,
}

/// A motor's encoder, and what is done with it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Feedback {
    /// Edges of both channels for each mm; 0 without an encoder.
    pub counts_per_mm: f64,
    /// Whether B leads while the motor goes forward.
    pub b_leads: bool,
    /// A stepper's error over this is corrected, in mm.
    pub tolerance: f64,
    /// An error over this stops the job, in mm.
    pub max_error: f64,
    /// A servo's gains: duty, from -1 to 1, for each mm, each mm s and each mm/s.
    pub gains: [f64; 3],
}

/// The transistors that drive the motors.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct PowerStage {
    /// The limit of each coil's current, in A.
    pub current: f64,
    /// The limit while a reference pin is always high, in A.
    pub full_scale_current: f64,
    /// The least fraction of `current` that heat lowers it to.
    pub min_current_fraction: f64,
    /// Both switches of a leg are off for this long, in s.
    pub dead_time: f64,
    /// The comparator is ignored for this long after a switch comes on, in s.
    pub blanking_time: f64,
    /// A bridge rests for this long after a trip, in s.
    pub off_time: f64,
    /// What measures the transistors.
    pub sensor: Sensor,
    /// From here on the current is lowered, in C.
    pub derate_temp: f64,
    /// Here the job stops, in C.
    pub max_temp: f64,
}

/// The loop from a bead's measured width to the flow.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct TrimConfig {
    /// The greatest fraction that is added or taken off; 0 turns the loop off.
    pub max_trim: f64,
    /// The most that the trim changes by in a second.
    pub trim_rate: f64,
    /// The time in which the loop takes 63 % of an error away, in s.
    pub response_time: f64,
    /// The width that a reading should have, unless it says, in mm.
    pub nominal: f64,
}

impl TrimConfig {
    /// Whether the flow is trimmed at all.
    pub fn is_on(&self) -> bool {
        self.max_trim > 0.0
    }
}

/// The optional blocks that a machine uses.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Blocks {
    /// Of X, Y, Z and the extruder.
    pub drives: [Drive; 4],
    /// Of X, Y and Z.
    pub feedback: [Feedback; 3],
    /// A pulse from an encoder that is no longer than this is ignored, in s.
    pub glitch_time: f64,
    /// For all motors.
    pub stage: PowerStage,
    /// Of the hotend, the bed and the part fan.
    pub modulations: [Modulation; 3],
    /// The flow trim.
    pub width: TrimConfig,
    /// Whether the job waits in the SDRAM.
    pub spool: bool,
}

impl Blocks {
    /// The duty of the reference while the power stage is cool, of 256.
    pub fn full_current(&self) -> f64 {
        (self.stage.current / self.stage.full_scale_current * f64::from(FULL_CURRENT)).round()
    }

    /// Which of them are in use.
    pub fn flags(&self) -> BlockFlags {
        let driven = |kind: Drive| self.drives.map(|drive| drive == kind);
        let mut used = BlockFlags::COILS.each(driven(Drive::Coils))
            | BlockFlags::SERVO.each(driven(Drive::Servo))
            | BlockFlags::ENCODER.each(self.feedback.map(|feedback| feedback.counts_per_mm > 0.0));
        used.set(BlockFlags::OVERLOAD, self.stage.sensor.is_fitted());
        used.set(BlockFlags::SPREAD, self.modulations != [Modulation::Ppm; 3]);
        used.set(BlockFlags::FLOW_TRIM, self.width.is_on());
        used.set(BlockFlags::SPOOL, self.spool);
        used
    }
}

impl Hardware {
    /// An encoder's counts for each step with DIR high.
    pub fn counts_per_step(&self, motor: usize) -> f64 {
        let feedback = &self.wiring.blocks.feedback[motor];
        let falls = feedback.b_leads != (self.wiring.motors[motor].dir == Level::Low);
        feedback.counts_per_mm / self.steps_per_mm[motor] * if falls { -1.0 } else { 1.0 }
    }

    pub(super) fn set_blocks(&self, registers: &mut Registers) {
        let blocks = &self.wiring.blocks;
        registers.has_blocks = !blocks.flags().is_empty();
        let mut set = |address: u8, value: f64| registers.set(address, &[value as i64 as u32]);
        set(register::BLOCKS, blocks.flags().bits().into());
        let modes = blocks.modulations.iter().rfold(0, |all, &mode| all << 2 | mode as u32);
        set(register::MODULATION, modes.into());
        let whole = f64::from(1 << TRIM_BITS);
        set(register::MAX_TRIM, (blocks.width.max_trim * whole).min(i16::MAX.into()));
        set(register::TRIM_RATE, (blocks.width.trim_rate * TICK * whole).max(1.0));
        set(register::GLITCH, strobes(blocks.glitch_time));
        set_stage(&blocks.stage, blocks.full_current(), &mut set);

        for (motor, feedback) in blocks.feedback.iter().enumerate() {
            if feedback.counts_per_mm == 0.0 {
                continue;
            }
            let mut set = |first: u8, value: f64| set(first + motor as u8, value.round());
            let fine = self.steps_per_mm[motor] * f64::from(1 << ERROR_BITS);
            set(
                register::ENCODER_SCALE,
                f64::from(1 << ENCODER_SCALE_BITS) / self.counts_per_step(motor),
            );
            set(register::FOLLOWING_TOLERANCE, feedback.tolerance * fine);
            set(
                register::MAX_FOLLOWING,
                (feedback.max_error * fine).min(MAX_FOLLOWING_ERROR.into()),
            );
            let [kp, ki, kd] = feedback.gains;
            let scale = f64::from(MAX_EFFORT) * f64::from(1 << SERVO_BITS) / fine;
            for (first, gain) in [
                (register::SERVO_KP, kp),
                (register::SERVO_KI, ki * TICK),
                (register::SERVO_KD, kd / TICK),
            ] {
                set(first, (gain * scale).min(MAX_SERVO_GAIN.into()));
            }
        }
    }
}

/// The whole strobes that cover a time.
fn strobes(seconds: f64) -> f64 {
    ((seconds * CLOCK_HZ).round() / (STROBE * CLOCK_HZ).round()).ceil()
}

fn set_stage(stage: &PowerStage, full: f64, set: &mut impl FnMut(u8, f64)) {
    let dead = strobes(stage.dead_time).max(1.0);
    set(register::DEAD_TIME, dead - 1.0);
    // The blanking starts with the change of mode, and the switch comes on a strobe and the dead
    // time later.
    set(register::BLANKING, 1.0 + dead + strobes(stage.blanking_time));
    set(register::OFF_TIME, strobes(stage.off_time) - 1.0);
    let least = (full * stage.min_current_fraction).ceil();
    set(register::FULL_CURRENT, full);
    set(register::LEAST_CURRENT, least);
    if stage.sensor.is_fitted() {
        let derated = stage.derate_temp + DERATED_AT * (stage.max_temp - stage.derate_temp);
        let [warm, derated, hot] =
            [stage.derate_temp, derated, stage.max_temp].map(|at| stage.sensor.reading(at));
        let slope = (full - least) / (derated - warm) * f64::from(1 << DERATING_BITS);
        let [short, open] = plausible_counts(&stage.sensor, stage.max_temp);
        set(register::STAGE_WARM, warm);
        set(register::STAGE_SLOPE, slope.ceil().min(u16::MAX.into()));
        set(register::STAGE_HOT, hot);
        set(register::STAGE_SHORT, short);
        set(register::STAGE_OPEN, open);
    }
}
