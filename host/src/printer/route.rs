//! The host's own moves between the job's path and the parking place, as lists of steps.
//!
//! Each step is worked out only when the one before has ended, from where the machine then is, and
//! does nothing if it is not needed. So one list serves for the way back from a hold, a park, a jog,
//! a crash and a power cut, and a list that was cut short anywhere can be begun again.

use cbml_runtime::command::{Command, Heater, PARTS_PER_CELSIUS, Wait};
use cbml_runtime::hardware::{Axis, Hardware};
use cbml_runtime::record::Record;

use crate::controller::Snapshot;
use crate::job::moves::{Moves, fine};
use crate::job::place::JobPosition;
use crate::job::plan::Plan;
use crate::job::state::{JobState, Setting, Settings, Span};
use crate::journal::Journal;
use crate::request::Refusal;

/// The speed at which filament is fed into the air, in mm/s, if the hotend melts that much. It is
/// drawn back at that of a retract.
const FEED_SPEED: f64 = 3.0;
/// A hotend that is cooling must be this far over the least temperature to move filament, in C.
const COOLING_MARGIN: f64 = 2.0;
/// A heater that is on and within this of its target is not waited for, in C. Less would keep the
/// nozzle standing on the part for each dip that a fan causes.
const WARM_ENOUGH: f64 = 5.0;
/// A nozzle that is further than this from the path goes back to it from above, in mm.
const NEAR: f64 = 0.02;
/// The nozzle goes sideways only this far over the part or higher, in mm, if the profile lifts it.
const LEAST_CLEARANCE: f64 = 0.1;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Step {
    /// Turns both heaters on as the job has them, and waits for this one.
    Heat(Heater),
    /// Puts one setting in force, and does not wait.
    Set(Setting),
    /// Draws the filament back by the profile's length, unless it is that far back.
    Retract,
    /// Goes straight up until the nozzle is clear of the part.
    Lift,
    /// Homes the axes that the journal names.
    Home,
    /// Goes up or down far enough that the Z adjustment stays in range.
    MakeRoom,
    /// Waits until the controller has made the Z adjustment. Starting or homing Z undoes it.
    AdjustZ,
    /// Goes to the parking place, if the nozzle is clear of the part on the way.
    Park,
    /// Fills a nozzle that may be empty.
    Purge,
    /// Moves the filament by this many mm.
    Feed(f64),
    /// Goes straight to this point.
    Jog([i32; 3]),
    /// Goes to over the job's place.
    Cross,
    /// Goes straight to the job's place.
    Descend,
}

const HOME: [Step; 4] = [Step::Lift, Step::Home, Step::MakeRoom, Step::AdjustZ];

/// What the steps are worked out from. The machine stands.
pub(super) struct Route<'a> {
    hardware: &'a Hardware,
    journal: &'a Journal,
    now: &'a Snapshot,
    /// At the journal's place.
    state: JobState,
    /// The Z adjustment that the job goes on with, in mm.
    z_target: f64,
    /// The nozzle's least height, in mm.
    least_z: f64,
    feed_speed: f64,
}

impl<'a> Route<'a> {
    pub fn new(plan: &'a Plan, journal: &'a Journal, now: &'a Snapshot, z_target: f64) -> Self {
        let state = plan.state_within(journal.from.place);
        let least_z = plan.machine.axes[Axis::Z].min;
        let melt = plan.machine.extruder.max_volumetric_flow / plan.hardware.filament_area;
        Self {
            hardware: &plan.hardware,
            journal,
            now,
            state,
            z_target,
            least_z,
            feed_speed: FEED_SPEED.min(melt),
        }
    }

    pub fn to_park(&self) -> Vec<Step> {
        // A nozzle that has cooled in the part would take the part with it.
        let is_stuck = !self.can_extrude() && self.is_touching();
        let mut steps = Vec::from_iter(is_stuck.then_some(Step::Heat(Heater::Hotend)));
        steps.push(Step::Retract);
        // With the bed still empty, a pause that has cut homing short does not start it again.
        let homes = self.journal.unhomed != [false; 3] && self.journal.top.is_some();
        steps.extend(if homes { &HOME[..] } else { &[Step::Lift] });
        steps.push(Step::Park);
        steps
    }

    pub fn to_home(&self) -> Vec<Step> {
        HOME.into()
    }

    /// For a cancel, with the heaters off. It is empty if the nozzle does no harm where it is.
    pub fn off_part(&self) -> Vec<Step> {
        let is_melting = self.journal.top.is_some() && self.can_extrude();
        let lifts = is_melting && !self.moves(Step::Lift).records.is_empty();
        if lifts { vec![Step::Retract, Step::Lift] } else { Vec::new() }
    }

    /// Without `waits`, the heaters are left as they are: the job has only stopped for a change.
    pub fn back(&self, waits: bool) -> Vec<Step> {
        let offset = self.hardware.offset(self.now.motors, self.state.position);
        let is_away = offset.iter().any(|it| it.abs() > self.hardware.units.lattice(NEAR))
            || self.journal.unhomed != [false; 3]
            || self.journal.needs_purge
            // A bed takes minutes, which a hot nozzle must not spend on the part.
            || (waits && self.is_touching() && !self.is_warm(Heater::Bed));
        let mut steps = vec![Step::Heat(Heater::Hotend)];
        if is_away {
            steps.push(Step::Retract);
            steps.extend(HOME);
        }
        // Homing may end over the part, as a delta's does, and so may a jog.
        steps.extend(self.journal.needs_purge.then_some(Step::Park));
        steps.push(Step::Heat(Heater::Bed));
        if is_away {
            steps.extend([Step::Purge, Step::Retract, Step::Cross]);
        }
        steps.push(Step::Descend);
        steps.retain(|step| waits || !matches!(step, Step::Heat(_)));
        steps
    }

    /// What goes before the job's own records: the prime, and every setting.
    pub fn lead_in(&self) -> Moves<'a> {
        let (mut moves, from) = (self.start(), self.journal.from);
        if self.can_extrude() {
            moves.move_filament(from.filament.wrapping_sub(self.now.filament));
        }
        // A controller that has just been started has nothing set, and leaves its motors off until
        // the job needs them.
        let overrides = &self.journal.overrides;
        if from.place != JobPosition::default() || overrides.settings != Settings::default() {
            moves
                .records
                .extend(overrides.restore(&self.state, from.place.record).map(Record::from));
        }
        moves
    }

    pub fn moves(&self, step: Step) -> Moves<'a> {
        let (hardware, mut moves) = (self.hardware, self.start());
        let (point, journal) = (self.state.position, self.journal);
        let to_rest = self.count_at_rest().wrapping_sub(self.now.filament);
        match step {
            Step::Heat(heater) => self.heat(heater, &mut moves),
            Step::Set(setting) => moves.command(setting.command(self.value(setting), Wait::No)),
            Step::Retract if self.is_set_hot() && self.can_extrude() => {
                moves.move_filament(to_rest.min(0))
            }
            Step::Lift if self.knows(Axis::Z) => moves.lift(self.clearance()),
            Step::Home if journal.unhomed != [false; 3] => {
                moves.command(Command::Home(journal.unhomed))
            }
            Step::MakeRoom if self.knows(Axis::Z) => {
                let room = hardware.headroom(moves.at) - hardware.units.lattice(self.z_target);
                let least = hardware.units.lattice(self.least_z - self.z_target.min(0.0));
                moves.go_to_height(moves.height().max(least).min(moves.height() + room));
            }
            Step::Park if self.knows_all() => {
                let [x, y] = hardware.wiring.park.at;
                let place = hardware.motors([x, y, hardware.nozzle(moves.at)[Axis::Z]]);
                // Near its towers, a delta may not get as high as the part's middle.
                if self.is_clear(moves.height().min(moves.ceiling_towards(place))) {
                    moves.cross(place, moves.height());
                }
            }
            Step::Purge if journal.needs_purge && self.can_extrude() => {
                let lacking = self.count_primed().wrapping_sub(self.now.filament);
                moves.feed(lacking.max(0), self.feed_speed)
            }
            Step::Feed(mm) if mm > 0.0 => moves.feed(fine(hardware, mm), self.feed_speed),
            Step::Feed(mm) => moves.move_filament(fine(hardware, mm)),
            Step::Jog(to) => moves.travel(to),
            Step::Cross => {
                let aside = hardware.offset(moves.at, hardware.at_height(point, moves.height()));
                if aside.iter().any(|it| it.abs() > hardware.units.lattice(NEAR)) {
                    moves.cross(point, self.clearance().max(moves.height()));
                }
            }
            Step::Descend => moves.travel(point),
            _ => {}
        }
        moves
    }

    /// Where a jog ends. From there the nozzle must be able to come back over the part.
    pub fn jog(&self, axis: Axis, mm: f64) -> Result<Step, Refusal> {
        let (hardware, mut moves) = (self.hardware, self.start());
        if !self.knows_all() {
            return Err(Refusal::NotHomed);
        }
        let mut nozzle = hardware.nozzle(moves.at);
        nozzle[axis] += mm;
        let [x, y, z] = nozzle;
        let (least, most) = (self.z_target.min(self.now.z_adjust), self.now.z_adjust.max(0.0));
        let range = match (axis, hardware.kinematics.bed_radius()) {
            (Axis::Z, _) => {
                let room = f64::from(hardware.headroom(moves.at)) * hardware.units.resolution;
                [hardware.range[axis][0].max(0.0) - least.min(0.0), z - mm + room - most]
            }
            (_, None) => hardware.range[axis],
            (_, Some(radius)) => {
                let other = if axis == Axis::X { y } else { x };
                [-1.0, 1.0].map(|side| side * (radius * radius - other * other).max(0.0).sqrt())
            }
        };
        Refusal::unless_within(nozzle[axis], range, &axis.to_string(), "mm here")?;
        let to = match axis {
            Axis::Z => hardware.at_height(moves.at, hardware.units.lattice(z)),
            _ => hardware.motors(nozzle),
        };
        if axis != Axis::Z && moves.ceiling_towards(to) < moves.height() {
            return Err(Refusal::Value("the rods do not reach there at this height".into()));
        }
        moves.travel(to);
        let lowest = moves.height().min(moves.ceiling_towards(self.state.position));
        if !self.is_clear(lowest) && (axis != Axis::Z || mm < 0.0) {
            return Err(Refusal::NotClear);
        }
        Ok(Step::Jog(to))
    }

    /// The axes that home to find X and Y again, if the nozzle can get there over the part.
    pub fn check_homing(&self) -> Result<[bool; 3], Refusal> {
        let axes = homing_axes(self.hardware);
        let height = match axes[Axis::Z] {
            true => self.height_after_homing(),
            false => self.moves(Step::Lift).height(),
        };
        match self.state.known == [true; 3] {
            true if self.is_clear(height) => Ok(axes),
            true => Err(Refusal::NotClear),
            false => Err(Refusal::NotHomed),
        }
    }

    /// Whether homing all motors, as a delta must, ends over the part.
    pub fn homes_over_part(&self) -> bool {
        self.is_clear(self.height_after_homing())
    }

    /// Whether the job, or the operator, has the hotend set hot enough to move filament.
    pub fn is_set_hot(&self) -> bool {
        self.target(Heater::Hotend) >= self.hardware.min_extrude_temp
    }

    /// The count of filament at which the nozzle is just full.
    pub fn count_primed(&self) -> i32 {
        self.journal.from.filament.wrapping_add(self.state.retracted)
    }

    /// The heights that a step takes the nozzle through, with the Z adjustment.
    pub fn heights(&self, step: Step, moves: &Moves) -> Span {
        let adjusted = |mm: f64| Span::at(self.hardware.units.lattice(mm));
        let end = if step == Step::AdjustZ { self.z_target } else { self.now.z_adjust };
        moves.heights.plus(adjusted(self.now.z_adjust).union(adjusted(end)))
    }

    fn start(&self) -> Moves<'a> {
        Moves::new(self.hardware, self.now.motors, self.now.z_adjust)
    }

    fn heat(&self, heater: Heater, moves: &mut Moves) {
        let is_on = (self.now.heaters[heater].target_c - self.target(heater)).abs() < 1.0;
        if is_on && self.is_warm(heater) {
            return;
        }
        for (each, wait) in
            Heater::ALL.map(|each| (each, Wait::No)).into_iter().chain([(heater, Wait::Heating)])
        {
            let setting = Setting::Temperature(each);
            moves.command(setting.command(self.value(setting), wait));
        }
    }

    /// The height at which the nozzle clears the job's place and all that has been printed.
    fn clearance(&self) -> i32 {
        let (hardware, units) = (self.hardware, self.hardware.units);
        let on_path = hardware.height(self.state.position);
        let over_part =
            self.journal.top.unwrap_or(on_path) + units.lattice(hardware.wiring.park.lift);
        over_part.max(on_path) + self.missing_adjustment()
    }

    /// The part is as high as the Z adjustment made it, even while the controller is without that.
    fn missing_adjustment(&self) -> i32 {
        self.hardware.units.lattice((self.z_target - self.now.z_adjust).max(0.0))
    }

    fn height_after_homing(&self) -> i32 {
        let hardware = self.hardware;
        hardware.height(hardware.motion.home) - hardware.units.lattice(self.now.z_adjust.max(0.0))
    }

    fn is_clear(&self, height: i32) -> bool {
        let least =
            self.hardware.units.lattice(self.hardware.wiring.park.lift.min(LEAST_CLEARANCE));
        self.journal.top.is_none_or(|top| height >= top + least + self.missing_adjustment())
    }

    fn is_touching(&self) -> bool {
        let is_low = !self.is_clear(self.hardware.height(self.now.motors));
        self.journal.top.is_some() && (is_low || !self.knows(Axis::Z))
    }

    fn knows(&self, axis: Axis) -> bool {
        self.state.known[axis] && !self.journal.unhomed[axis]
    }

    fn knows_all(&self) -> bool {
        Axis::ALL.into_iter().all(|axis| self.knows(axis))
    }

    fn count_at_rest(&self) -> i32 {
        let retract = fine(self.hardware, self.hardware.wiring.park.retract);
        self.count_primed().wrapping_sub(retract.max(self.state.retracted))
    }

    fn value(&self, setting: Setting) -> u16 {
        self.journal.overrides.value(setting, &self.state, self.journal.from.place.record)
    }

    fn target(&self, heater: Heater) -> f64 {
        f64::from(self.value(Setting::Temperature(heater))) / f64::from(PARTS_PER_CELSIUS)
    }

    fn is_warm(&self, heater: Heater) -> bool {
        let measured = self.now.heaters[heater].temp_c.unwrap_or(f64::MAX);
        let least = match heater {
            Heater::Hotend => self.hardware.min_extrude_temp + COOLING_MARGIN,
            Heater::Bed => 0.0,
        };
        let target = self.target(heater);
        target == 0.0 || measured >= (target - WARM_ENOUGH).max(least.min(target))
    }

    fn can_extrude(&self) -> bool {
        let (least, hotend) = (self.hardware.min_extrude_temp, self.now.heaters[Heater::Hotend]);
        let margin = if hotend.target_c >= least { 0.0 } else { COOLING_MARGIN };
        least <= 0.0 || hotend.temp_c.is_some_and(|celsius| celsius >= least + margin)
    }
}

/// The axes that home to find X and Y: those two if they have switches, and any that go with them.
pub(super) fn homing_axes(hardware: &Hardware) -> [bool; 3] {
    let axes = hardware.kinematics.homed_with([true, true, false]);
    Axis::ALL.map(|axis| axes[axis] && hardware.can_home(axis))
}
