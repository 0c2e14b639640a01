//! The simulated printer: motors, switches and heated masses, which see only the controller's pins.

use cbml_runtime::device::Outputs;
use cbml_runtime::hardware::{Hardware, Kinematics, Level, Sensor, bits};
use cbml_runtime::motion::BeltCoupling;
use cbml_runtime::protocol::SwitchFlags;

use crate::extruder::Extruder;
use crate::momentum::Momentum;
use crate::thermal::ThermalMass;
use crate::{Bead, FaultKind, Injection, Motors};

/// How long the button is held, and the filament is out, in ticks.
const PRESS_TICKS: u64 = 1000;
/// The ADC's noise is the sum of two even spreads of this many counts: 13 counts rms.
const NOISE_SPREAD: u32 = 32;

/// A slip of a belt, and a jump of it that follows after so many ticks: mm, and s.
const SLIP: (f64, f64) = (0.4, 0.005);
const JUMP: (f64, f64) = (10.0, 0.02);
const JUMP_AFTER: u64 = 1000;
/// The time in which a hand, or a motor's own momentum, shifts a motor with an encoder, in s for
/// each step.
const SHIFT_TIME: f64 = 50e-6;
/// An overload adds this to the power stage's heat, where 1 is that of its full current.
const OVERLOAD: f64 = 1.0;
/// The fraction by which the extruder can be wrong.
const EXTRUSION_ERROR: f64 = 0.1;

/// A printer that starts cold, where homing ends.
#[derive(Clone, Default)]
pub struct Printer {
    /// `None` if pulses alone say where each motor is.
    pub motors: Option<Box<Motors>>,
    /// The first motor with an encoder, and its steps with DIR high for each mm away from its
    /// switch.
    slipping: Option<(usize, f64)>,
    /// The reference's duty at the profile's current.
    full_current: f64,
    extruder: Extruder,
    /// If beads are kept: those so far, and the half steps at which the next would begin.
    beads: Option<(Vec<Bead>, [i64; 3])>,
    kinematics: Kinematics,
    /// Where X, Y and Z started, in mm, and their steps for each mm.
    start: [f64; 3],
    steps_per_mm: [f64; 4],
    /// The motors that lose steps when they are stopped at once.
    momenta: Vec<(usize, Momentum)>,
    coupling: BeltCoupling,
    /// 1 or -1, for the way that each motor turns while its DIR is high.
    forward: [i64; 4],
    enable_high: u8,
    switch_low: SwitchFlags,
    /// The switches that there are, and the one that [`FaultKind::Endstop`] closes.
    fitted: SwitchFlags,
    injected_switch: SwitchFlags,
    /// Where each axis's two switches close, in steps from home.
    stops: [[i64; 2]; 3],
    /// A turning bed's steps in a turn, and those for which its switch stays closed.
    turning: Option<[f64; 2]>,
    /// Of the hotend, the bed and the power stage.
    sensors: [Sensor; 3],
    masses: [ThermalMass; 3],
    injections: Vec<Injection>,
    tick: u64,
    pulses: [i64; 4],
    /// The pulses that a motor has not followed.
    missed: [i64; 4],
    /// The switches that the axes close, that faults close, and that still work.
    touched: SwitchFlags,
    forced: SwitchFlags,
    working: SwitchFlags,
    button_held: bool,
    /// The switch that a hand holds.
    held: SwitchFlags,
    power: [f64; 2],
    counts: [u16; 3],
    random: u32,
}

impl Printer {
    /// A printer that is built and wired as `hardware` says.
    pub fn new(hardware: &Hardware) -> Self {
        let (wiring, switches) = (&hardware.wiring, hardware.switches());
        let homing =
            SwitchFlags::MIN.each((0..6).map(|bit| wiring.ends[bit % 3].to_max == (bit >= 3)));
        let ends = hardware.monitored_switches() & SwitchFlags::ENDS;
        let candidates = if homing.contains(ends) { ends } else { ends - homing };
        let forward = wiring.motors.map(|motor| if motor.dir == Level::High { 1 } else { -1 });
        let inward =
            |motor: usize| if wiring.ends[motor].to_max { -forward[motor] } else { forward[motor] };
        let slipping = (0..3).find(|&motor| hardware.counts_per_step(motor) != 0.0);
        let mut printer = Self {
            motors: Motors::new(hardware).map(Box::new),
            slipping: slipping
                .map(|motor| (motor, hardware.steps_per_mm[motor] * inward(motor) as f64)),
            full_current: wiring.blocks.full_current(),
            extruder: Extruder::new(hardware),
            kinematics: hardware.kinematics,
            start: hardware.motion.home.map(|at| f64::from(at) * hardware.units.resolution),
            steps_per_mm: hardware.steps_per_mm,
            coupling: hardware.motion.coupling,
            forward,
            enable_high: bits(wiring.motors.map(|motor| motor.enable == Level::High)) as u8,
            switch_low: SwitchFlags::MIN.each(switches.map(|level| level == Some(Level::Low))),
            fitted: SwitchFlags::MIN.each(switches.map(|level| level.is_some())),
            injected_switch: candidates.bits().wrapping_neg() & candidates,
            stops: [0, 1, 2]
                .map(|axis| [false, true].map(|end| hardware.steps_to_switch(axis, end))),
            turning: hardware.kinematics.bed_turn().map(|turn| {
                [turn, wiring.ends[1].backoff / 2.0].map(|mm| mm * hardware.steps_per_mm[1])
            }),
            sensors: [
                wiring.heaters[0].sensor,
                wiring.heaters[1].sensor,
                wiring.blocks.stage.sensor,
            ],
            masses: [ThermalMass::HOTEND, ThermalMass::BED, ThermalMass::STAGE],
            random: 1,
            ..Self::default()
        };
        printer.touch();
        printer.sense();
        printer
    }

    /// Makes something go wrong, now or later.
    pub fn inject(&mut self, injection: Injection) {
        self.injections.push(injection);
        self.sense();
    }

    /// Mends all that has gone wrong so far.
    pub fn mend(&mut self) {
        self.injections.retain(|injection| injection.tick > self.tick);
        self.sense();
    }

    /// Presses the big red button and holds it down, or lets it go.
    pub fn hold_button(&mut self, down: bool) {
        self.button_held = down;
        self.sense();
    }

    /// Holds one switch by hand, by its place in [`Hardware::switches`], or lets it go.
    pub fn hold_switch(&mut self, switch: Option<usize>) {
        self.held = SwitchFlags::MIN.each((0..8).map(|bit| Some(bit) == switch));
    }

    /// The filament's end passes the runout switch. After `tail` mm more, the nozzle is dry.
    pub fn run_out(&mut self, tail: f64) {
        self.extruder.run_out(tail);
        self.sense();
    }

    /// Puts new filament in, with its tip where that of the old would have been.
    pub fn load_filament(&mut self) {
        self.extruder.load();
        self.sense();
    }

    /// Raises the nozzle by hand, to the nearest step. A negative distance in mm lowers it.
    pub fn raise_by_hand(&mut self, mm: f64) {
        let carriages = if self.kinematics.shares_z() { mm } else { 0.0 };
        self.move_by_hand([carriages, carriages, mm]);
    }

    /// Moves each of [`Printer::axes`] by hand, by so many mm to the nearest step.
    pub fn move_by_hand(&mut self, mm: [f64; 3]) {
        let [x, y, z] = [0, 1, 2].map(|axis| (mm[axis] * self.steps_per_mm[axis]).round() as i64);
        let motors = self.coupling.mix([x, y, z, 0]);
        (0..3).for_each(|motor| self.shift(motor, motors[motor]));
    }

    /// Lets the hotend and the bed cool to the room at once, as over a long power cut.
    pub fn cool(&mut self) {
        self.masses[..2].iter_mut().for_each(ThermalMass::cool);
        self.sense();
    }

    /// From now on this motor of X, Y or Z loses steps if it is stopped at once from more than its
    /// homing speed.
    pub fn give_momentum(&mut self, hardware: &Hardware, motor: usize) {
        self.momenta.push((motor, Momentum::new(hardware, motor, self.pulses[motor])));
    }

    /// Keeps the beads from now on. There is one for each millisecond in which plastic comes out.
    pub fn keep_beads(&mut self) {
        self.beads = Some((Vec::new(), self.half_steps()));
    }

    /// Takes the steps of one sample.
    #[inline]
    pub fn step(&mut self, outputs: &Outputs) {
        if outputs.steps == [0; 4] && self.motors.is_none() {
            return;
        }
        let off = (outputs.enables ^ self.enable_high) & 15;
        for motor in 0..4 {
            let steps = i64::from(outputs.steps[motor]) * self.forward[motor];
            self.pulses[motor] += steps;
            self.missed[motor] += steps * i64::from(off >> motor & 1);
            if let Some(position) = self.motors.as_ref().and_then(|motors| motors.position(motor)) {
                self.missed[motor] =
                    self.pulses[motor] - position.round() as i64 * self.forward[motor];
            }
        }
        self.touch();
    }

    /// Takes one pulse, of 1 or -1 steps forward. A motor with no current does not follow it.
    pub(crate) fn pulse(&mut self, motor: usize, step: i64, is_enabled: bool) {
        self.pulses[motor] += step;
        self.missed[motor] += step * i64::from(!is_enabled);
        self.touch();
    }

    /// Lets a millisecond pass, with the heaters and the fan as they are in `outputs`.
    pub fn tick(&mut self, outputs: &Outputs) {
        let fraction = |duty: u16| f64::from(duty) / f64::from(u16::MAX);
        let mut power = outputs.duty.map(fraction);
        if self.has(FaultKind::HeaterStuck) {
            power[0] = 1.0;
        }
        self.power = if outputs.heater_power { power } else { [0.0; 2] };
        let hotend = if self.has(FaultKind::HeaterDead) { 0.0 } else { self.power[0] };
        let loose = self.has(FaultKind::ThermistorLoose);
        self.masses[0].tick(hotend, fraction(outputs.part_fan), loose);
        self.masses[1].tick(self.power[1], fraction(outputs.part_fan), false);
        if self.sensors[2].is_fitted() {
            self.heat_stage(outputs);
        }
        self.extrude();
        self.slip_belt();
        for index in 0..self.momenta.len() {
            let (motor, momentum) = &mut self.momenta[index];
            let (motor, steps) = (*motor, momentum.overrun(self.pulses[*motor]));
            self.shift(motor, steps);
        }
        self.tick += 1;
        self.sense();
    }

    /// The levels of the switch pins.
    #[inline]
    pub fn switches(&self) -> u8 {
        ((self.active(self.touched) & self.fitted) ^ self.switch_low).bits() as u8
    }

    /// The switches that would be active if an axis were so many steps further on, as a second
    /// motor of it may be.
    pub(crate) fn active_switches(&self, axis: usize, ahead: i64) -> SwitchFlags {
        let mut half_steps = self.half_steps();
        half_steps[axis] += 2 * ahead;
        self.active(self.touched_at(half_steps))
    }

    /// What an ideal ADC with a little noise counts for the hotend, the bed and the power stage.
    #[inline]
    pub fn counts(&self) -> [u16; 3] {
        self.counts
    }

    /// The milliseconds that have passed.
    pub fn ticks(&self) -> u64 {
        self.tick
    }

    /// The pulses that each motor has had, counted with their direction.
    pub fn pulses(&self) -> [i64; 4] {
        self.pulses
    }

    /// How far X, Y and Z truly are from where they started, in half steps. On a round bed they
    /// are the carriages, or the arm and the bed.
    pub fn half_steps(&self) -> [i64; 3] {
        // The sum of two coupled motors is twice X, and their difference twice the other axis.
        let axes =
            self.coupling.mix([0, 1, 2, 3].map(|motor| self.pulses[motor] - self.missed[motor]));
        [0, 1, 2].map(|axis| if self.coupling.couples(axis) { axes[axis] } else { 2 * axes[axis] })
    }

    /// Where X, Y and Z truly are, in mm. On a round bed they are the carriages, or the arm and the
    /// bed.
    pub fn axes(&self) -> [f64; 3] {
        self.axes_at(self.half_steps())
    }

    /// Where the nozzle truly is, in mm, as a job counts positions.
    pub fn nozzle(&self) -> [f64; 3] {
        self.kinematics.nozzle(self.axes())
    }

    /// How far the filament has truly been fed, in mm.
    pub(crate) fn filament(&self) -> f64 {
        (self.pulses[3] - self.missed[3]) as f64 / self.steps_per_mm[3]
    }

    /// The beads that were laid since [`Printer::keep_beads`], in order.
    pub fn beads(&self) -> &[Bead] {
        self.beads.as_ref().map_or(&[], |(beads, _)| beads)
    }

    /// The true temperatures of the hotend and the bed, in C.
    pub fn temperatures(&self) -> [f64; 2] {
        [self.masses[0].celsius, self.masses[1].celsius]
    }

    /// The true temperature of the power stage, in C.
    pub fn stage_temperature(&self) -> f64 {
        self.masses[2].celsius
    }

    /// The plastic that has left the nozzle, in mm^3.
    pub fn plastic(&self) -> f64 {
        self.extruder.plastic
    }

    /// The plastic that should have left the nozzle while it was dry, in mm^3.
    pub fn missing_plastic(&self) -> f64 {
        self.extruder.missing
    }

    /// The fraction of the time that each heater has its supply, from 0 to 1.
    pub fn power(&self) -> [f64; 2] {
        self.power
    }

    /// Brings a heater up to the temperature of this reading at once, unless it is dead.
    pub fn warm(&mut self, heater: usize, reading: u16) {
        self.warm_to(heater, self.sensors[heater].celsius(reading));
    }

    /// The same for a temperature in C.
    pub fn warm_to(&mut self, heater: usize, celsius: f64) {
        let dead = heater == 0 && self.has(FaultKind::HeaterDead);
        let mass = &mut self.masses[heater];
        if celsius > mass.celsius && !dead {
            (mass.celsius, mass.sensed) = (celsius, celsius);
        }
    }

    /// Adds so many C to a heater.
    pub(crate) fn raise(&mut self, heater: usize, celsius: f64) {
        self.warm_to(heater, self.masses[heater].celsius + celsius);
    }

    /// Whether this has happened by now.
    pub fn has(&self, kind: FaultKind) -> bool {
        self.has_within(kind, u64::MAX)
    }

    /// Whether this has happened, less than so many ticks ago.
    pub(crate) fn has_within(&self, kind: FaultKind, ticks: u64) -> bool {
        let is_on = |from: u64| (from..from.saturating_add(ticks)).contains(&self.tick);
        self.injections.iter().any(|injection| injection.kind == kind && is_on(injection.tick))
    }

    fn heat_stage(&mut self, outputs: &Outputs) {
        let is_on = (outputs.enables ^ self.enable_high) & 15 != 15;
        let overloaded = self.has(FaultKind::Overload);
        let heat = (f64::from(outputs.current) / self.full_current).powi(2)
            + f64::from(overloaded) * OVERLOAD;
        let has_fan = !overloaded && !self.has(FaultKind::StageFanDead);
        self.masses[2].tick(f64::from(is_on) * heat, has_fan.into(), false);
    }

    fn extrude(&mut self) {
        let error = f64::from(self.has(FaultKind::OverExtrusion))
            - f64::from(self.has(FaultKind::UnderExtrusion));
        let volume =
            self.extruder.feed(self.pulses[3] - self.missed[3], 1.0 + error * EXTRUSION_ERROR);
        let Some((mut beads, from)) = self.beads.take() else { return };
        if volume > 0.0 {
            let (from, to) = (self.kinematics.nozzle(self.axes_at(from)), self.nozzle());
            beads.push(Bead { tick: self.tick, from, to, volume, celsius: self.masses[0].celsius });
        }
        self.beads = Some((beads, self.half_steps()));
    }

    fn axes_at(&self, half_steps: [i64; 3]) -> [f64; 3] {
        [0, 1, 2].map(|at| self.start[at] + half_steps[at] as f64 / 2.0 / self.steps_per_mm[at])
    }

    /// Moves a motor forward by so many steps, for which it has had no pulses.
    pub fn shift(&mut self, motor: usize, steps: i64) {
        match &mut self.motors {
            _ if steps == 0 => return,
            Some(motors) if motors.position(motor).is_some() => {
                let steps = (steps * self.forward[motor]) as f64;
                motors.slip(motor, steps, steps.abs() * SHIFT_TIME);
            }
            _ => self.missed[motor] -= steps,
        }
        self.touch();
    }

    fn slip_belt(&mut self) {
        let encoders_dead = self.has(FaultKind::EncoderDead);
        let (Some(motors), Some((motor, steps_per_mm))) = (&mut self.motors, self.slipping) else {
            return;
        };
        motors.encoders_dead = encoders_dead;
        for injection in &self.injections {
            let (mm, seconds) = match (injection.kind, self.tick.checked_sub(injection.tick)) {
                (FaultKind::Slip | FaultKind::LostSteps, Some(0)) => SLIP,
                (FaultKind::LostSteps, Some(JUMP_AFTER)) => JUMP,
                _ => continue,
            };
            motors.slip(motor, mm * steps_per_mm, seconds);
        }
    }

    #[inline]
    fn touch(&mut self) {
        self.touched = self.touched_at(self.half_steps());
    }

    #[inline]
    fn active(&self, touched: SwitchFlags) -> SwitchFlags {
        (touched | self.held) & self.working | self.forced
    }

    #[inline]
    fn touched_at(&self, half_steps: [i64; 3]) -> SwitchFlags {
        let mut touched = SwitchFlags::empty();
        for (axis, (at, [least, most])) in half_steps.into_iter().zip(self.stops).enumerate() {
            let is_closed = |past: i64| match self.turning {
                Some([turn, flag]) if axis == 1 => (past as f64 / 2.0).rem_euclid(turn) <= flag,
                _ => past >= 0,
            };
            let closed = SwitchFlags::MIN.each([is_closed(2 * least - at)])
                | SwitchFlags::MAX.each([is_closed(at - 2 * most)]);
            touched |= closed.nth(axis);
        }
        touched
    }

    fn sense(&mut self) {
        for heater in 0..2 + usize::from(self.sensors[2].is_fitted()) {
            self.random = self.random.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
            let noise = f64::from((self.random >> 27) % NOISE_SPREAD)
                - f64::from((self.random >> 22) % NOISE_SPREAD);
            let count = self.sensors[heater].count(self.masses[heater].sensed);
            self.counts[heater] = (count + noise + 0.5) as u16;
        }
        if self.has(FaultKind::ThermistorOpen) {
            self.counts[0] = u16::MAX;
        } else if self.has(FaultKind::ThermistorShort) {
            self.counts[0] = 0;
        }
        self.working = SwitchFlags::all().each([!self.has(FaultKind::EndstopDead)]);
        let pressed = self.button_held || self.has_within(FaultKind::Button, PRESS_TICKS);
        let empty = self.extruder.has_run_out() || self.has_within(FaultKind::Runout, PRESS_TICKS);
        self.forced = self.injected_switch.each([self.has(FaultKind::Endstop)])
            | SwitchFlags::BUTTON.each([pressed])
            | SwitchFlags::RUNOUT.each([empty]);
    }
}
