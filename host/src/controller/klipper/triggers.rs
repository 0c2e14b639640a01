//! The triggers with which the board stops its motors by itself.
//!
//! Whenever motors move, each is tied to a trigger. That fires on an end switch, at the host's word,
//! or at a time-out, which the host keeps moving on to just before the first step that it has not
//! sent. So if the host falls behind, all motors stop at the same moment and on the path. After
//! that the board discards their steps, so it never makes one late.

use cbml_runtime::hardware::Hardware;
use cbml_runtime::protocol::SwitchFlags;

use super::clock::Clock;
use super::dictionary::Response;
use super::link::{Link, Timing};
use super::setup::{Oid, Setup};
use super::switches::Input;
use crate::controller::Wire;
use crate::error::Outcome;

/// The reasons for which a trigger fires. That of a switch is the last plus its place in its list.
const BY_HOST: i64 = 1;
const BY_TIME_OUT: i64 = 2;
const BY_SWITCH: i64 = 3;
/// A trigger's state is reported this often, in s, since a single report may be lost.
pub(super) const REPORT_TIME: f64 = 0.1;
/// How the board reads a switch: the s between two looks, the looks in a row that must find it
/// closed, and the s between those. Homing's slow touch makes a step each millisecond at most, so it
/// stops on the very step. Outside homing, a longer look keeps noise from ending a print.
const HOMING_LOOKS: (f64, i64, f64) = (200e-6, 4, 15e-6);
const GUARD_LOOKS: (f64, i64, f64) = (1e-3, 4, 500e-6);

/// One motor's driver on the board.
#[derive(Clone, Copy)]
pub(super) struct Stepper {
    pub oid: Oid,
    /// X, Y, Z or the extruder.
    pub motor: usize,
    pub endstop: Option<Input>,
}

/// Steppers that stop together, and the switches that stop them.
pub(super) struct Group {
    steppers: Vec<Oid>,
    switches: Vec<Input>,
    /// Why its trigger has fired, once it has.
    reason: Option<i64>,
}

pub(super) struct Triggers {
    /// One more than there are end switches.
    oids: Vec<Oid>,
    endstops: Vec<Input>,
    /// Those of the present motion, in the order of `oids`.
    groups: Vec<Group>,
    is_homing: bool,
}

/// What the switches are for in a motion.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Watch {
    /// Any of these stops all motors.
    Guard(SwitchFlags),
    /// Each of these stops the motors that home to it.
    Home(SwitchFlags),
}

impl Triggers {
    pub fn configure(setup: &mut Setup, steppers: &[Stepper]) -> Outcome<Self> {
        let endstops: Vec<_> = steppers.iter().filter_map(|stepper| stepper.endstop).collect();
        let oids = (0..=endstops.len()).map(|_| setup.object("config_trsync", &[]));
        Ok(Self {
            oids: oids.collect::<Outcome<_>>()?,
            endstops,
            groups: Vec::new(),
            is_homing: false,
        })
    }

    /// Ties every stepper to a trigger, whose first time-out is at the clock `start`.
    pub fn arm(
        &mut self,
        link: &mut Link<impl Wire>,
        clock: &Clock,
        (steppers, hardware): (&[Stepper], &Hardware),
        watch: Watch,
        start: u64,
    ) -> Outcome {
        (self.groups, self.is_homing) =
            (groups(steppers, hardware, watch), matches!(watch, Watch::Home(_)));
        let (rest, count, sample) = if self.is_homing { HOMING_LOOKS } else { GUARD_LOOKS };
        let (ticks, at) = (|seconds| clock.ticks(seconds) as i64, start as i64);
        for (group, &trigger) in self.groups.iter().zip(&self.oids) {
            let (oid, tied) = (("oid", trigger), ("trsync_oid", trigger));
            // If the rest is taken back, the trigger must not tell the reason of an earlier motion.
            clear(link, trigger)?;
            let reports = [("report_clock", at), ("report_ticks", ticks(REPORT_TIME))];
            let start = [oid, reports[0], reports[1], ("expire_reason", BY_TIME_OUT)];
            link.send(Timing::Motion, "trsync_start", start)?;
            for &stepper in &group.steppers {
                link.send(Timing::Motion, "reset_step_clock", [("oid", stepper), ("clock", at)])?;
                link.send(Timing::Motion, "stepper_stop_on_trigger", [("oid", stepper), tied])?;
            }
            link.send(Timing::Motion, "trsync_set_timeout", [oid, ("clock", at)])?;
            for (reason, switch) in (BY_SWITCH..).zip(&group.switches) {
                let looks = [ticks(rest), count, ticks(sample)];
                look_at(link, Timing::Motion, switch, [at, trigger, reason], looks)?;
            }
        }
        Ok(())
    }

    /// Moves the time-out on to this clock.
    pub fn extend(&self, link: &mut Link<impl Wire>, until: u64) -> Outcome {
        self.oids[..self.groups.len()].iter().try_for_each(|&oid| {
            let arguments = [("oid", oid), ("clock", until as i64)];
            link.send(Timing::Motion, "trsync_set_timeout", arguments).map(drop)
        })
    }

    /// Stops every motor, also those that an earlier host has left moving. Each trigger answers with
    /// its reason.
    pub fn fire(&self, link: &mut Link<impl Wire>) -> Outcome {
        self.oids.iter().try_for_each(|&oid| fire(link, oid))?;
        self.endstops.iter().try_for_each(|it| look_at(link, Timing::Any, it, [0; 3], [0; 3]))
    }

    /// Asks the triggers whose reason has not been heard.
    pub fn ask_again(&self, link: &mut Link<impl Wire>) -> Outcome {
        let mut unheard = self.groups.iter().zip(&self.oids).filter(|it| it.0.reason.is_none());
        unheard.try_for_each(|(_, &oid)| fire(link, oid))
    }

    /// Takes a `trsync_state` that was sent after the triggers were armed.
    pub fn take(&mut self, response: &Response) {
        let is_meant = |&(_, &oid): &(_, &Oid)| response.integer("oid") == Some(oid);
        if let Some((group, _)) = self.groups.iter_mut().zip(&self.oids).find(is_meant)
            && response.integer("can_trigger") == Some(0)
        {
            group.reason = response.integer("trigger_reason");
        }
    }

    pub fn have_all_fired(&self) -> bool {
        self.groups.iter().all(|group| group.reason.is_some())
    }

    /// Whether the board has ended the motion.
    pub fn is_over(&self) -> bool {
        let has_timed_out = self.groups.iter().any(|group| group.reason == Some(BY_TIME_OUT));
        let mut watching = self.groups.iter().filter(|group| !group.switches.is_empty()).peekable();
        has_timed_out || (watching.peek().is_some() && watching.all(|it| it.reason.is_some()))
    }

    /// The switches that have stopped their motors. An axis with several counts once all have.
    pub fn closed(&self) -> SwitchFlags {
        let (mut closed, mut open) = (SwitchFlags::empty(), SwitchFlags::empty());
        for group in &self.groups {
            for (reason, switch) in (BY_SWITCH..).zip(&group.switches) {
                *if group.reason == Some(reason) { &mut closed } else { &mut open } |= switch.flag;
            }
        }
        if self.is_homing { closed - open } else { closed }
    }
}

/// Makes a trigger forget why it last fired, so that it can fire again.
pub(super) fn clear(link: &mut Link<impl Wire>, oid: Oid) -> Outcome {
    let quiet = [("oid", oid), ("report_clock", 0), ("report_ticks", 0), ("expire_reason", 0)];
    link.send(Timing::Any, "trsync_start", quiet).map(drop)
}

fn fire(link: &mut Link<impl Wire>, oid: Oid) -> Outcome {
    link.send(Timing::Any, "trsync_trigger", [("oid", oid), ("reason", BY_HOST)]).map(drop)
}

/// A `count` of 0 ends the looking.
fn look_at(
    link: &mut Link<impl Wire>,
    timing: Timing,
    switch: &Input,
    [from, trigger, reason]: [i64; 3],
    [rest, count, sample]: [i64; 3],
) -> Outcome {
    let arguments = [
        ("oid", switch.oid),
        ("clock", from),
        ("sample_ticks", sample),
        ("sample_count", count),
        ("rest_ticks", rest),
        ("pin_value", switch.level),
        ("trsync_oid", trigger),
        ("trigger_reason", reason),
    ];
    link.send(timing, "endstop_home", arguments).map(drop)
}

/// The first group has the steppers that no switch of their own stops.
fn groups(steppers: &[Stepper], hardware: &Hardware, watch: Watch) -> Vec<Group> {
    let (Watch::Guard(watched) | Watch::Home(watched)) = watch;
    let own = |stepper: &Stepper| stepper.endstop.filter(|switch| watched.contains(switch.flag));
    let group = |switches| Group { steppers: Vec::new(), switches, reason: None };
    let switches: Vec<_> = steppers.iter().filter_map(own).collect();
    let mut groups = match watch {
        Watch::Guard(_) => vec![group(switches)],
        Watch::Home(_) => {
            let each = switches.into_iter().map(|switch| vec![switch]);
            std::iter::once(Vec::new()).chain(each).map(group).collect()
        }
    };
    let coupling = hardware.motion.coupling;
    for stepper in steppers {
        let moves_with = |other: &&Stepper| {
            other.motor == stepper.motor
                || (coupling.couples(other.motor) && coupling.couples(stepper.motor))
        };
        let switch = own(stepper).or_else(|| steppers.iter().filter(moves_with).find_map(own));
        let place =
            groups.iter().position(|it| switch.is_some_and(|own| it.switches.contains(&own)));
        groups[place.unwrap_or(0)].steppers.push(stepper.oid);
    }
    groups
}
