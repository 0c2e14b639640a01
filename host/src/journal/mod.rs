//! What the host writes down so that it can go back into a job, whatever has happened since.
//!
//! The journal is saved before the move that it describes. So at every moment it bounds where the
//! job and the nozzle can be, and a controller that remembers the job narrows that to a point.

mod folder;
mod layers;

pub use folder::JournalFolder;
pub use layers::PossibleLayer;
pub(crate) use layers::{Candidate, candidates};

use std::io;

use cbml_runtime::hardware::{Axis, Extruder, Hardware};
use serde::{Deserialize, Serialize};

use crate::error::{Error, Outcome};
use crate::job::overrides::{MAX_Z_ADJUST, Overrides};
use crate::job::place::JobPosition;
use crate::job::plan::Plan;
use crate::job::state::Span;
use crate::job::stream::Bookmark;

/// Where the journal of a printer's job is kept.
pub trait Store {
    /// The journal of the job that the controller has under `mark`, or else that of an unfinished
    /// print of the job with this checksum. Later saves replace it.
    fn find(&mut self, mark: Option<u32>, checksum: u32) -> Outcome<Option<Journal>>;

    /// The same, but only if the print is known to have been on this printer. A new print of the
    /// job replaces that journal, and must leave those of other printers alone.
    fn find_own(&mut self, mark: Option<u32>, checksum: u32) -> Option<Journal> {
        self.find(mark, checksum).ok().flatten()
    }

    /// It must be safe from a power cut on return.
    fn save(&mut self, journal: &Journal) -> io::Result<()>;

    /// Forgets the journal that was last found or saved.
    fn remove(&mut self);
}

/// A printer with no store cannot recover a job, and is for one that does not outlive its host.
impl<S: Store> Store for Option<S> {
    fn find(&mut self, mark: Option<u32>, checksum: u32) -> Outcome<Option<Journal>> {
        self.as_mut().map_or(Ok(None), |store| store.find(mark, checksum))
    }

    fn find_own(&mut self, mark: Option<u32>, checksum: u32) -> Option<Journal> {
        self.as_mut()?.find_own(mark, checksum)
    }

    fn save(&mut self, journal: &Journal) -> io::Result<()> {
        self.as_mut().map_or(Ok(()), |store| store.save(journal))
    }

    fn remove(&mut self) {
        self.iter_mut().for_each(S::remove);
    }
}

/// The whole state of a print. Heights are in units.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Journal {
    /// Of the job's records.
    pub(crate) checksum: u32,
    /// The controller holds this for as long as it remembers the job.
    pub(crate) mark: u32,
    /// The keys of the profile that say where a step puts the nozzle, with their values.
    geometry: Vec<(String, String)>,
    /// The `z.offset` that the job was homed with, and the one that the operator has saved since.
    pub(crate) z_offset: f64,
    pub(crate) saved_z_offset: f64,
    /// Where the job was last left or taken up. A pause there has not been answered.
    pub(crate) from: Bookmark,
    pub(crate) course: Course,
    pub(crate) overrides: Overrides,
    /// The lowest that the Z adjustment may go in the layer with this number, in mm.
    pub(crate) z_floor: (usize, f64),
    /// The highest that it has been set to in that layer.
    pub(crate) z_peak: f64,
    /// The highest that plastic may be, without the Z adjustment.
    pub(crate) top: Option<i32>,
    /// The axes that must be homed before the job goes on.
    pub(crate) unhomed: [bool; 3],
    /// Whether the filament has been moved by more than a retract, so that the nozzle may be empty.
    pub(crate) needs_purge: bool,
    /// The controller's mark, or 0 for none, when the operator was last shown where the nozzle may be.
    pub(crate) asked_under: Option<u32>,
}

/// What the controller has been given to do.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Course {
    /// Nothing, or a move of the host's.
    Aside {
        /// Where the nozzle can be, with the Z adjustment.
        heights: Span,
        /// The least that the count of filament can be, and whether it can be more.
        filament: i32,
        is_feeding: bool,
        /// Whether a sudden stop may have moved Z from there.
        is_z_lost: bool,
    },
    /// The job's stream, from the journal's place.
    OnPath {
        /// The controller's number for its first record.
        first: u32,
        /// The nozzle has come at least this far, and has not begun the record `horizon`.
        reached: JobPosition,
        horizon: usize,
        /// What the Z adjustment can be.
        z_adjust: Span,
    },
}

impl Course {
    /// For a controller that has just been started with the nozzle at this height.
    pub fn standing(height: i32) -> Self {
        Self::Aside { heights: Span::at(height), filament: 0, is_feeding: false, is_z_lost: false }
    }
}

impl Journal {
    /// For a job that is about to start, with the nozzle at home.
    pub(crate) fn new(plan: &Plan, mark: u32) -> Self {
        let hardware = &plan.hardware;
        let (z_offset, home) = (hardware.wiring.ends[Axis::Z].offset, hardware.motion.home);
        Self {
            checksum: plan.checksum,
            mark,
            geometry: geometry(hardware),
            z_offset,
            saved_z_offset: z_offset,
            from: Bookmark::default(),
            course: Course::standing(hardware.height(home)),
            overrides: Overrides::default(),
            z_floor: (0, -MAX_Z_ADJUST),
            z_peak: -MAX_Z_ADJUST,
            top: None,
            unhomed: [false; 3],
            needs_purge: false,
            asked_under: None,
        }
    }

    /// As much of the operator's Z adjustment as the layers so far have allowed, in mm.
    pub(crate) fn z_in_force(&self) -> f64 {
        self.overrides.z.max(self.z_floor.1)
    }

    /// The nozzle's height with the Z adjustment, if it can be only one.
    pub(crate) fn exact_height(&self) -> Option<i32> {
        let Course::Aside { heights, is_z_lost: false, .. } = self.course else { return None };
        (heights.low == heights.high).then_some(heights.low)
    }

    /// The mark that says that the job has gone on without this journal.
    pub(crate) fn stale_mark(&self) -> u32 {
        self.mark.wrapping_neg()
    }

    /// The last place that the job is known to have reached, and the first record that it cannot
    /// have begun.
    pub(crate) fn window(&self) -> (JobPosition, usize) {
        match self.course {
            Course::Aside { .. } => (self.from.place, self.from.place.record + 1),
            Course::OnPath { reached, horizon, .. } => (reached, horizon),
        }
    }

    /// Refuses another job, or a profile that would put the nozzle elsewhere.
    pub(crate) fn check(&self, plan: &Plan) -> Outcome {
        let furthest = self.from.place.max(self.window().0);
        if self.checksum != plan.checksum || furthest.record > plan.records().len() {
            return Err(Error::OtherJob);
        }
        let changed = geometry(&plan.hardware).into_iter().find(|it| !self.geometry.contains(it));
        let offset = plan.hardware.wiring.ends[Axis::Z].offset;
        let is_own =
            [self.z_offset, self.saved_z_offset].iter().any(|it| (it - offset).abs() < 1e-6);
        match changed {
            Some((key, _)) => Err(Error::OtherProfile(key)),
            None if !is_own => Err(Error::OtherProfile("z.offset".into())),
            None => Ok(()),
        }
    }

    /// The machine with the Z offset that the job began with. The adjustment counts from that one,
    /// even if it has been saved to the profile since.
    pub(crate) fn hardware(&self, plan: &Plan) -> Hardware {
        let mut hardware = plan.hardware.clone();
        for axis in Axis::ALL.into_iter().filter(|&axis| plan.hardware.lifts(axis)) {
            hardware.wiring.ends[axis].offset = self.z_offset;
        }
        hardware
    }
}

/// What the records already depend on is left out, since their checksum covers it.
fn geometry(hardware: &Hardware) -> Vec<(String, String)> {
    let mut keys = vec![
        ("kinematics".into(), hardware.kinematics.name().into()),
        ("extruder.steps_per_mm".into(), hardware.steps_per_mm[Extruder].to_string()),
        ("extruder.dir_level".into(), format!("{:?}", hardware.wiring.motors[Extruder].dir)),
    ];
    for axis in Axis::ALL {
        let (motor, ends) = (hardware.wiring.motors[axis], hardware.wiring.ends[axis]);
        let own = [
            ("steps_per_mm", hardware.steps_per_mm[axis].to_string()),
            ("microsteps", motor.microsteps.to_string()),
            ("dir_level", format!("{:?}", motor.dir)),
            ("home_to", ends.to_max.to_string()),
            ("switch_position", ends.switch_position.to_string()),
            ("home", hardware.motion.home[axis].to_string()),
        ];
        keys.extend(own.map(|(key, value)| (format!("{}.{key}", axis.table()), value)));
    }
    // A board may have several motors on an axis, each with a direction of its own.
    for (index, motor) in
        hardware.board.iter().flat_map(|it| it.motors.iter().flatten()).enumerate()
    {
        for (key, pin) in [("step_pin", &motor.step), ("dir_pin", &motor.dir)] {
            keys.push((key.into(), format!("{index} {} {}", pin.name, pin.is_inverted)));
        }
    }
    keys
}
