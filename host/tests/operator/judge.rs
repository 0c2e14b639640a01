//! Judges each millisecond of the true printer. It sees no register, journal or status.

use cbml_simulator::{Bead, Printer};

use crate::beads::{Beads, SIDEWAYS, UPRIGHT};
use crate::ledger::Ledger;
use crate::part::{Part, TEMPERATURES};
use crate::{Verdict, ensure};

/// How far under its target a heater may be while a bead is laid, in C.
const COLD: f64 = 5.0;
/// The controller takes up to this many ms to see the button.
const BUTTON_TICKS: u64 = 5;
/// A hold takes up to this many ms to reach the controller and stop the machine.
const BRAKING_TICKS: u64 = 150;
/// A nozzle that goes less far sideways in a tick stands, in mm. A delta wobbles as it rises.
const STANDING: f64 = 0.015;
/// Homing sees its switch a tick late, and goes this many mm past it.
const OVERSHOOT: f64 = 0.05;
/// How far the nozzle may move sideways while it is lifted straight up, in mm.
const STRAIGHT: f64 = 0.05;

pub struct Judge<'a> {
    pub part: &'a Part,
    pub ledger: Ledger,
    pub beads: Beads<'a>,
    /// When the button was pressed, if it still is.
    pub pressed_at: Option<u64>,
    /// What the heaters must be at. A job does not wait for a target that was raised under way.
    temperatures: [f64; 2],
    /// The printer a tick ago.
    pulses: [i64; 4],
    half_steps: [i64; 3],
    bead_count: usize,
    missing_plastic: f64,
    /// A hand or the motors' momentum can put the nozzle where it must not be. It may then go no
    /// further out of its range than this, and only straight up from this point in the part.
    outside: f64,
    inside: Option<[f64; 3]>,
}

impl<'a> Judge<'a> {
    pub fn new(part: &'a Part) -> Self {
        Self {
            part,
            ledger: Ledger::new(),
            beads: Beads::new(part),
            pressed_at: None,
            temperatures: TEMPERATURES,
            pulses: [0; 4],
            half_steps: [0; 3],
            bead_count: 0,
            missing_plastic: 0.0,
            outside: 0.0,
            inside: None,
        }
    }

    pub fn press_button(&mut self, tick: u64) {
        self.pressed_at.get_or_insert(tick);
        self.ledger.heating.set(tick);
    }

    /// Whether every bead has been laid.
    pub fn is_complete(&self) -> bool {
        self.beads.has_reached(f64::MAX, &self.ledger)
    }

    /// Call it after every tick. `is_heating` is whether the heaters may have power.
    pub fn watch(&mut self, printer: &Printer, is_heating: bool) -> Verdict {
        let is_down = self.pressed_at.is_some_and(|tick| printer.ticks() > tick + BUTTON_TICKS);
        if is_down || self.ledger.heating.holds_at(printer.ticks(), BUTTON_TICKS) {
            ensure!(!is_heating, "a heater is on after the button, with no resume");
        }
        // A Klipper board may have begun to purge while its host still has the job at its start.
        if self.bead_count == 0 || (self.part.is_klipper && self.beads.layer == 0) {
            self.ledger.allow_job_temperatures();
        }
        for (heater, least) in self.temperatures.iter_mut().enumerate() {
            let wanted = self.ledger.settings.temperatures[heater].low;
            if wanted < *least || printer.temperatures()[heater] > wanted - 1.0 {
                *least = wanted;
            }
        }
        self.beads.expect(&self.ledger);
        let (pulses, half_steps) = (printer.pulses(), printer.half_steps());
        if half_steps != self.half_steps {
            self.check_position(printer, pulses[..3] != self.pulses[..3])?;
        }
        if printer.missing_plastic() > self.missing_plastic {
            let feeds = self.ledger.is_feeding() && half_steps == self.half_steps;
            ensure!(feeds, "it prints with no filament, at {:.2?}", printer.nozzle());
        }
        for bead in &printer.beads()[self.bead_count..] {
            self.check_bead(bead, printer)?;
        }
        (self.pulses, self.half_steps) = (pulses, half_steps);
        (self.bead_count, self.missing_plastic) =
            (printer.beads().len(), printer.missing_plastic());
        Ok(())
    }

    fn check_position(&mut self, printer: &Printer, is_driven: bool) -> Verdict {
        let nozzle @ [x, y, z] = printer.nozzle();
        let outside = self.distance_outside(printer.axes(), nozzle);
        self.outside = if is_driven { self.outside.min(outside) } else { outside };
        ensure!(outside <= self.outside + UPRIGHT, "the nozzle leaves its range, at {nozzle:.2?}");

        let floor = self.part.object_under(nozzle).and_then(|object| self.beads.floor(object));
        let Some(floor) = floor.filter(|floor| z < floor - UPRIGHT) else {
            self.inside = None;
            return Ok(());
        };
        if !is_driven {
            self.inside = Some(nozzle);
        }
        let is_lifted =
            |from: [f64; 3]| (x - from[0]).hypot(y - from[1]) < STRAIGHT && z > from[2] - UPRIGHT;
        ensure!(
            self.inside.is_some_and(is_lifted),
            "the nozzle enters the part, at {nozzle:.3?} under its top at {floor:.3}"
        );
        Ok(())
    }

    /// An axis may go as far as the switch that it homes to. Z may not go down to its own once
    /// there is a part on the bed.
    fn distance_outside(&self, axes: [f64; 3], [x, y, z]: [f64; 3]) -> f64 {
        let hardware = &self.part.hardware;
        let rim = hardware.kinematics.bed_radius().filter(|_| hardware.kinematics.shares_z());
        let mut outside = rim.map_or(0.0, |rim| x.hypot(y) - rim);
        for axis in (0..3).filter(|&axis| axis != 1 || hardware.kinematics.bed_turn().is_none()) {
            let ([least, most], switch) =
                (hardware.range[axis], hardware.wiring.ends[axis].switch_position);
            outside = outside
                .max(least.min(switch - OVERSHOOT) - axes[axis])
                .max(axes[axis] - most.max(switch + OVERSHOOT));
        }
        outside.max(if self.beads.layer > 0 { -z } else { 0.0 }).max(0.0)
    }

    fn check_bead(&mut self, bead: &Bead, printer: &Printer) -> Verdict {
        let is_over_part = match self.beads.layer {
            0 => self.part.locate(bead.to, SIDEWAYS).is_some_and(|(stroke, _)| stroke.layer == 1),
            _ => self.part.object_under(bead.to).is_some(),
        };
        let is_standing = (bead.to[0] - bead.from[0]).hypot(bead.to[1] - bead.from[1]) < STANDING;
        let is_above = bead.to[2] > self.beads.top() + UPRIGHT;
        let is_fed = self.ledger.is_feeding() && is_above && bead.from == bead.to;
        if is_fed || (is_standing && !is_over_part) {
            return Ok(());
        }
        let Some(stroke) = self.beads.take(bead, &self.ledger)? else { return Ok(()) };
        let ledger = &self.ledger;
        ensure!(
            !ledger.printing.holds_at(bead.tick, BRAKING_TICKS + self.part.lead()),
            "it prints after a hold, a pause or a cancel"
        );
        let is_past = stroke.start >= self.part.strokes[self.part.pause].start;
        ensure!(!(is_past && ledger.passing.holds()), "the job's own pause is skipped");
        for (celsius, least) in printer.temperatures().into_iter().zip(self.temperatures) {
            ensure!(celsius >= least - COLD, "it prints at {celsius:.0} C, for {least} C");
        }
        Ok(())
    }
}
