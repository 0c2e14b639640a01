//! Motors as masses and coils, a strobe at a time, for machines with bridges or encoders.
//!
//! Positions are in steps, and rise as a step with DIR high turns the motor.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4};

use cbml_runtime::drive::{DriveCommands, DriveInputs, Gates};
use cbml_runtime::hardware::{Drive, Hardware, Level, STROBE, bits};

use crate::bridge::Coil;

/// A 200-step motor with its load: ohms and henries of a coil, N m/A, kg m^2, and N m s.
const STEPPER_COIL: (f64, f64) = (2.0, 3e-3);
const TORQUE: f64 = 0.16;
const INERTIA: f64 = 1.2e-5;
const DRAG: f64 = 5e-4;
const POLE_PAIRS: f64 = 50.0;
/// A DC motor with its load: ohms and henries, V for each mm/s, mm/s^2 for each A, and the A that
/// friction takes.
const SERVO_COIL: (f64, f64) = (6.0, 1.5e-3);
const SERVO_EMF: f64 = 0.048;
const SERVO_THRUST: f64 = 6250.0;
const SERVO_FRICTION: f64 = 0.05;
/// A driver chip's motor follows its steps with this lag, in s.
const STEP_LAG: f64 = 50e-6;
/// A rotor's angle is looked at once in this many strobes.
const ANGLE_STROBES: u32 = 15;
/// Each encoder gives a false pulse of one strobe this often, on A and B in turn.
const GLITCH_STROBES: u32 = 1009;
/// After this many strobes with nothing moving, strobes may be skipped.
const SETTLING_STROBES: u32 = 150;

#[derive(Clone, Default)]
struct Motor {
    drive: Drive,
    steps_per_mm: f64,
    /// Of the coils' cycle.
    radians_per_step: f64,
    counts_per_step: f64,
    coils: [Coil; 2],
    /// The sine and the cosine of the rotor's angle.
    angle: (f64, f64),
    /// Where a driver chip has been told to go.
    goal: f64,
    position: f64,
    /// In steps/s.
    speed: f64,
    /// How far the belt has jumped; how far it will have; and its steps a strobe meanwhile.
    slip: f64,
    final_slip: f64,
    slip_rate: f64,
}

/// The four motors, with their bridges and encoders.
#[derive(Clone)]
pub struct Motors {
    motors: [Motor; 4],
    full_scale_current: f64,
    enable_high: u8,
    sensed: DriveInputs,
    strobes: u32,
    quiet_strobes: u32,
    /// Whether the encoders are stuck at their levels.
    pub(crate) encoders_dead: bool,
}

impl Motors {
    /// `None` if pulses alone say where each motor is.
    pub fn new(hardware: &Hardware) -> Option<Self> {
        let blocks = &hardware.wiring.blocks;
        let motors: [Motor; 4] = std::array::from_fn(|index| {
            let drive = blocks.drives[index];
            let (ohms, henries) = if drive == Drive::Servo { SERVO_COIL } else { STEPPER_COIL };
            Motor {
                drive,
                steps_per_mm: hardware.steps_per_mm[index],
                radians_per_step: FRAC_PI_2 / f64::from(hardware.wiring.motors[index].microsteps),
                counts_per_step: if index < 3 { hardware.counts_per_step(index) } else { 0.0 },
                coils: [(); 2].map(|()| Coil::new(ohms, henries)),
                ..Motor::default()
            }
        });
        motors.iter().any(Motor::is_modelled).then_some(Self {
            motors,
            full_scale_current: blocks.stage.full_scale_current,
            enable_high: bits(hardware.wiring.motors.map(|motor| motor.enable == Level::High))
                as u8,
            sensed: DriveInputs::default(),
            strobes: 0,
            quiet_strobes: 0,
            encoders_dead: false,
        })
    }

    /// The levels of the comparators and the encoders.
    pub(crate) fn sensed(&self) -> DriveInputs {
        self.sensed
    }

    /// How far a motor's load truly is from where it started; `None` if only its pulses are
    /// counted.
    pub fn position(&self, motor: usize) -> Option<f64> {
        let motor = &self.motors[motor];
        motor.is_modelled().then_some(motor.position + motor.slip)
    }

    /// The currents in a motor's two coils, in A.
    pub fn currents(&self, motor: usize) -> [f64; 2] {
        self.motors[motor].coils.each_ref().map(|coil| coil.current)
    }

    /// Makes a motor's belt jump by this many steps, over this many seconds.
    pub fn slip(&mut self, motor: usize, steps: f64, seconds: f64) {
        let motor = &mut self.motors[motor];
        (motor.final_slip, motor.slip_rate) =
            (motor.final_slip + steps, steps.abs() * STROBE / seconds);
        self.wake();
    }

    /// Lets no strobe be skipped for a while, so that a fresh controller sees the encoders' levels.
    pub(crate) fn wake(&mut self) {
        self.quiet_strobes = 0;
    }

    /// Whether strobes with no steps, and with these motors on, would change nothing.
    pub(crate) fn is_quiet(&self, powered: u8) -> bool {
        let is_live =
            |index: usize| powered >> index & 1 == 1 && self.motors[index].drive != Drive::StepDir;
        self.quiet_strobes >= SETTLING_STROBES && !(0..4).any(is_live)
    }

    /// Runs one strobe with the pins as they are, and returns what is sensed after it.
    #[inline]
    pub fn strobe(&mut self, commands: &DriveCommands, gates: Gates) -> DriveInputs {
        self.strobes = self.strobes.wrapping_add(1);
        let (mut sensed, mut moving) = (DriveInputs::default(), false);
        for (index, motor) in self.motors.iter_mut().enumerate().filter(|it| it.1.is_modelled()) {
            let before = motor.position + motor.slip;
            if motor.drive == Drive::StepDir {
                motor.follow(
                    commands.steps[index]
                        * i32::from((commands.powered ^ self.enable_high) >> index & 1),
                );
            } else {
                let emfs = motor.turn(self.strobes.is_multiple_of(ANGLE_STROBES));
                for (coil, emf) in emfs.into_iter().enumerate() {
                    let place = 2 * index + coil;
                    let reference =
                        f64::from(gates.references >> place & 1) * self.full_scale_current;
                    let over = motor.coils[coil].strobe(
                        (gates.bridges >> (4 * place) & 15) as u8,
                        reference,
                        emf,
                    );
                    sensed.over |= u8::from(over) << place;
                }
            }
            motor.slip += (motor.final_slip - motor.slip).clamp(-motor.slip_rate, motor.slip_rate);
            let after = motor.position + motor.slip;
            moving |= after != before || motor.coils.iter().any(|coil| coil.current != 0.0);
            let count = (after * motor.counts_per_step + 0.5).floor() as i64;
            sensed.encoders |= [0b00, 0b01, 0b11, 0b10][(count & 3) as usize] << (2 * index);
        }
        self.quiet_strobes = if moving { 0 } else { self.quiet_strobes.saturating_add(1) };
        if self.encoders_dead {
            sensed.encoders = self.sensed.encoders;
        } else if moving && self.strobes.is_multiple_of(GLITCH_STROBES) {
            sensed.encoders ^= 0b01_0101 << (self.strobes & 1);
        }
        self.sensed = sensed;
        sensed
    }
}

impl Motor {
    #[inline]
    fn is_modelled(&self) -> bool {
        self.drive != Drive::StepDir || self.counts_per_step != 0.0
    }

    #[inline]
    fn follow(&mut self, step: i32) {
        self.goal += f64::from(step);
        let way = self.goal - self.position;
        self.position =
            if way.abs() < 1e-3 { self.goal } else { self.position + way * (STROBE / STEP_LAG) };
    }

    /// Moves under the coils' force, and returns the voltage that the motion makes in each.
    #[inline]
    fn turn(&mut self, looks: bool) -> [f64; 2] {
        let [a, b] = [self.coils[0].current, self.coils[1].current];
        self.position += self.speed * STROBE;
        if self.drive == Drive::Servo {
            let thrust = SERVO_THRUST * self.steps_per_mm * STROBE;
            let free = self.speed + a * thrust;
            self.speed = free - free.clamp(-SERVO_FRICTION * thrust, SERVO_FRICTION * thrust);
            return [SERVO_EMF * self.speed / self.steps_per_mm, 0.0];
        }
        if looks {
            // It starts where both coils forward would hold it.
            self.angle = (FRAC_PI_4 + self.position * self.radians_per_step).sin_cos();
            self.speed *= f64::from(self.speed.abs() > 1e-6);
        }
        let ((sin, cos), radians_per_step) = (self.angle, self.radians_per_step / POLE_PAIRS);
        let spin = self.speed * radians_per_step;
        let torque = TORQUE * (b * cos - a * sin) - DRAG * spin;
        self.speed += torque * (STROBE / INERTIA) / radians_per_step;
        [-TORQUE * spin * sin, TORQUE * spin * cos]
    }
}
