//! The check of a motor: it alone goes a millimetre and back, and the person says what moved.
//!
//! Which motor will turn, and which way, is what is in doubt. So none is moved while any end switch
//! is closed.

use std::time::Duration;

use cbml_runtime::command::Command;
use cbml_runtime::hardware::{Axis, Hardware};
use cbml_runtime::record::Record;

use super::Verdict;
use super::part::{BUTTON, EXTRUDER, Part, invert_direction, invert_enable};
use super::session::{AFTER_FAULT, REPORTING, Session, Stop};
use crate::controller::Controller;
use crate::error::Error;
use crate::job::moves::{Moves, fine};
use crate::journal::Store;

/// How far a motor goes, in mm, and how fast, in mm/s. It is slow enough for the eye to follow.
const DISTANCE: f64 = 1.0;
const SPEED: f64 = 1.0;
/// The rest between the way out and the way back.
const REST: Duration = Duration::from_secs(1);

impl<C: Controller, S: Store> Session<'_, C, S> {
    pub(super) fn check_motor(&mut self, motor: usize) -> Result<Verdict, Stop> {
        let (hardware, part) = (self.hardware, Part::Motor(motor));
        let way = way_out(hardware, motor);
        let prepare = match motor {
            EXTRUDER => "Take the filament out of the hotend, which stays cold",
            _ => "By hand, move the nozzle at least 5 mm from the bed and from every end",
        };
        let (expected, first) =
            (describe(hardware, motor, way), "will go 1 mm, rest, and come back");
        if !self
            .announce(&format!("The {part} {first}. On the way out, {expected}.\n{prepare}."))?
        {
            return Ok(Verdict::Skipped("as you asked".into()));
        }
        let failure = loop {
            if let Some(switch) = self.closed_switch()? {
                return Ok(Verdict::Skipped(format!(
                    "the {switch} is closed; move off it by hand"
                )));
            }
            if let Err(stop) = self.go_out_and_back(motor, way) {
                return Err(self.explain_crash(stop, motor, way));
            }
            self.say("Say `reversed` if it went the other way first, or `other` if something else moved.");
            let choices = ["yes", "reversed", "other", "nothing", "again"];
            match self.ask("Did it move as described?", &choices)? {
                "yes" => return Ok(Verdict::Passed("it moves the right way".into())),
                "reversed" => {
                    break format!("it turns the wrong way; {}", invert_direction(hardware, motor));
                }
                "other" => {
                    let cure = part.check_plug(hardware);
                    break format!(
                        "something else moved; {cure}; if that is sound, check `kinematics`"
                    );
                }
                "nothing" => {
                    let (plug, enable) =
                        (part.check_plug(hardware), invert_enable(hardware, motor));
                    break format!(
                        "it did not move; check the motors' supply, {plug}; if it is stiff now, {enable}"
                    );
                }
                _ => {}
            }
        };
        Ok(Verdict::Failed(failure))
    }

    /// An end switch that is closed, once any last change has been reported.
    fn closed_switch(&mut self) -> Result<Option<Part>, Stop> {
        self.pass(REPORTING)?;
        let now = self.snapshot().switches;
        Ok((0..BUTTON).find(|&end| now[end]).map(Part::Switch))
    }

    /// Leaves the motors off, so that the person can move the axes again.
    fn go_out_and_back(&mut self, motor: usize, way: [f64; 3]) -> Result<(), Stop> {
        let slow = Hardware {
            max_speed: self.hardware.max_speed.map(|it| it.min(SPEED)),
            ..self.hardware.clone()
        };
        let from = self.snapshot().motors;
        let to = Axis::ALL.map(|axis| from[axis] + slow.units.lattice(way[axis] * DISTANCE));
        let mut moves = Moves::new(&slow, from, 0.0);
        for (to, feed) in [(to, DISTANCE), (from, -DISTANCE)] {
            match motor {
                EXTRUDER => moves.move_filament(fine(&slow, feed)),
                _ => moves.travel(to),
            }
            moves.command(Command::Dwell(REST.as_millis() as u32));
        }
        moves.records.push(Record::from(Command::MotorsOff));
        self.run(moves.records)
    }

    /// The controller has stopped. If a switch made it, that says something of the motor.
    fn explain_crash(&mut self, stop: Stop, motor: usize, way: [f64; 3]) -> Stop {
        let now = self.snapshot().switches;
        match (
            &stop,
            (0..BUTTON).find(|&end| now[end] && way[end % 3] * [1.0, -1.0][end / 3] > 0.0),
        ) {
            (Stop::Error(Error::Fault(_)), Some(end)) => Stop::Unsafe(
                Part::Motor(motor),
                format!(
                    "it ran into the {}, which it should have moved away from; {}; {AFTER_FAULT}",
                    Part::Switch(end),
                    invert_direction(self.hardware, motor)
                ),
            ),
            _ => stop,
        }
    }
}

/// How the records' three positions change while one motor goes 1 mm. The way leads up if it moves
/// the Z axis, and otherwise away from the switch that the motor homes to.
fn way_out(hardware: &Hardware, motor: usize) -> [f64; 3] {
    let coupling = hardware.motion.coupling;
    // Mixing twice doubles, so half of the mix undoes it.
    let mixed = coupling.mix([0, 1, 2, 3].map(|each| f64::from(each == motor)));
    let way = [0, 1, 2].map(|axis| mixed[axis] / if coupling.couples(axis) { 2.0 } else { 1.0 });
    let sign = match hardware.wiring.ends.get(motor) {
        _ if way[Axis::Z] != 0.0 && !hardware.kinematics.shares_z() => way[Axis::Z].signum(),
        Some(ends) if ends.to_max => -way[motor].signum(),
        Some(_) => way[motor].signum(),
        None => 0.0,
    };
    way.map(|part| part * sign)
}

/// What the person should see on the way out.
fn describe(hardware: &Hardware, motor: usize, way: [f64; 3]) -> String {
    let pick = |axis: usize, words: [&'static str; 2]| words[usize::from(way[axis] > 0.0)];
    let turns = hardware.kinematics.bed_turn().is_some();
    match motor {
        EXTRUDER => "its gear should turn so as to push filament towards the nozzle".into(),
        _ if hardware.kinematics.shares_z() => {
            format!(
                "the carriage of the {} tower should go {}",
                Axis::ALL[motor],
                pick(motor, ["down", "up"])
            )
        }
        0 if turns => format!(
            "the nozzle should go {} the middle of the bed",
            pick(0, ["towards", "away from"])
        ),
        1 if turns => format!(
            "the bed should turn {}, seen from above",
            pick(1, ["anticlockwise", "clockwise"])
        ),
        _ => {
            const WORDS: [[&str; 2]; 3] = [
                ["to the left (-X)", "to the right (+X)"],
                ["to the front (-Y)", "to the back (+Y)"],
                ["down (-Z)", "up (+Z)"],
            ];
            let each: Vec<_> = (0..3)
                .filter(|&axis| way[axis] != 0.0)
                .map(|axis| pick(axis, WORDS[axis]))
                .collect();
            let bed = if way[1..] == [0.0; 2] {
                ""
            } else {
                ". If it is the bed that moves, it should go the opposite way"
            };
            format!("the nozzle should go {}{bed}", each.join(" and "))
        }
    }
}
