//! The filament, and the plastic that it gives.
//!
//! Plastic leaves the nozzle only while the filament is further forward than it has ever been. So
//! filament that was drawn back gives none on its way forward again. The melt has no pressure, and
//! nothing oozes.

use cbml_runtime::hardware::Hardware;

/// The plastic that left the nozzle in one millisecond. It is a blob if the nozzle stood still.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bead {
    /// When it began, in milliseconds of the printer's time.
    pub tick: u64,
    /// Where the nozzle truly was then, in mm.
    pub from: [f64; 3],
    /// Where it was a millisecond later.
    pub to: [f64; 3],
    /// In mm^3.
    pub volume: f64,
    /// The hotend's true temperature, in C.
    pub celsius: f64,
}

/// Positions of the filament are in steps of its motor.
#[derive(Clone, Default)]
pub(crate) struct Extruder {
    steps_per_mm: f64,
    /// The filament's section, in mm^2.
    area: f64,
    /// The furthest that the motor has fed.
    furthest: i64,
    /// Once the filament has run out: how far the motor can feed before the nozzle is dry.
    end: Option<i64>,
    /// The plastic that has left the nozzle, and that which a dry nozzle has not given, in mm^3.
    pub plastic: f64,
    pub missing: f64,
}

impl Extruder {
    pub fn new(hardware: &Hardware) -> Self {
        let (steps_per_mm, area) = (hardware.steps_per_mm[3], hardware.filament_area);
        Self { steps_per_mm, area, ..Self::default() }
    }

    /// Takes the motor's position, and returns the mm^3 that have left the nozzle since the last.
    /// `factor` is 1 for an extruder that gives what it should.
    pub fn feed(&mut self, position: i64, factor: f64) -> f64 {
        if position <= self.furthest {
            return 0.0;
        }
        let reached = self.end.map_or(position, |end| end.clamp(self.furthest, position));
        let step_volume = self.area / self.steps_per_mm;
        let volume = (reached - self.furthest) as f64 * step_volume * factor;
        self.plastic += volume;
        self.missing += (position - reached) as f64 * step_volume;
        self.furthest = position;
        volume
    }

    /// The filament's end passes the runout switch, with `tail` mm still to be melted.
    pub fn run_out(&mut self, tail: f64) {
        self.end.get_or_insert(self.furthest.saturating_add((tail * self.steps_per_mm) as i64));
    }

    pub fn load(&mut self) {
        self.end = None;
    }

    pub fn has_run_out(&self) -> bool {
        self.end.is_some()
    }
}
