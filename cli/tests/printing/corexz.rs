//! A CoreXZ printer, whose motors follow X + Z and X - Z.

use std::cell::Cell;
use std::io;
use std::time::Duration;

use cbml_host::{CbmlController, Error, Notice, PossibleLayer, Request, Wire};
use cbml_runtime::protocol::frame::{Decoder, Frame, encode};
use cbml_runtime::protocol::kind;
use cbml_simulator::Row;

use crate::bench::*;

/// The bead is half laid after 4 s.
const BEAD: &str = "move (20, 20, 1)\nspeed 10 mm/s\nline (80, 20)";
/// The motors at (80, 20, 1), with 80 steps for each mm.
const END: [i64; 3] = [80 * (80 + 1), 80 * 20, 80 * (80 - 1)];

fn part(z_keys: &str, program: &str) -> Part {
    Part::new(&format!("kinematics = 'corexz'\n[z]\nsteps_per_mm = 80\n{z_keys}"), program)
}

fn bead() -> Part {
    part("", &format!("{START}{BEAD}"))
}

#[track_caller]
fn assert_belts(rows: &[Row]) {
    for Row { position: [x, y, z, _], steps, .. } in rows {
        for (motor, mm) in [x + z, *y, x - z].into_iter().enumerate() {
            assert!((steps[motor] as f64 - 80.0 * mm).abs() <= 1.0, "{steps:?} at ({x}, {y}, {z})");
        }
    }
}

#[test]
fn the_motors_follow_the_sum_and_the_difference_even_with_unlike_resonances() {
    let part = part("[x]\nresonance = 30", "move (30, 10, 4)\nhome x\nhome z\nmove (80, 20, 1)");
    let (rows, found) = part.simulate(&[]);
    assert_eq!((found, &rows.last().unwrap().steps[..3]), (None, &END[..]));
    assert_belts(&rows);
}

#[test]
fn homing_one_axis_turns_both_motors_and_leaves_the_other_axis_still() {
    // The switches are 0.5 mm outside the range, and are seen a few steps late.
    for (home, other_axis, at_switch, at_end) in
        [("x", -1, [280, -360], [320, -320]), ("z", 1, [2360, 2440], [2400, 2400])]
    {
        let (rows, _) = part("", &format!("move (30, 0, 4)\nhome {home}")).simulate(&[]);
        let motors = rows.iter().map(|row| [row.steps[0], row.steps[2]]);
        let homing: Vec<_> = motors.skip_while(|&at| at != [80 * 34, 80 * 26]).collect();
        let other = |[a, b]: [i64; 2]| a + other_axis * b;
        assert!(homing.iter().all(|&at| other(at) == other(homing[0])));
        assert!(homing.contains(&at_switch) && homing.last() == Some(&at_end), "home {home}");
    }
}

#[test]
fn a_z_adjustment_turns_the_motors_against_each_other() {
    let part = bead();
    let mut cable = Cable::traced(&part);
    part.print(&mut cable, &mut Script::new(&[(4.0, Request::AdjustZ(0.25))])).unwrap();
    assert_eq!(cable.rig.printer.pulses()[..3], [END[0] + 20, END[1], END[2] - 20]);
    assert_belts(cable.rows());
}

#[test]
fn a_pause_lifts_parks_and_ends_on_the_same_steps() {
    let part = bead();
    let (mut cable, mut script) =
        (Cable::traced(&part), Script::patient(1.0, &[(4.0, Request::Pause)]));
    part.print(&mut cable, &mut script).unwrap();
    let parked = cable.rows()[(1000.0 * script.time_of(Notice::Paused).unwrap()) as usize + 500];
    assert_eq!(parked.steps[..3], [80 * 6, 0, -80 * 6]);
    assert_eq!(cable.rig.printer.pulses()[..3], END);
    assert_belts(cable.rows());
}

#[test]
fn a_slip_of_one_belt_is_made_up_on_that_motor() {
    let part = part("encoder_counts_per_mm = 100", &format!("{START}{BEAD}"));
    let mut print = part.warm_sim(&["slip@4"]);
    while print.advance() {}
    assert!(print.notices()[0].1.contains("Z had lost"));
    let [x, _, z] = print.rig().printer.half_steps();
    assert!(x.abs_diff(160 * 80) <= 2 && z.abs_diff(160) <= 2, "{x} {z}");
}

#[test]
fn z_is_trusted_after_a_crash_of_the_host_but_not_after_a_sudden_stop() {
    let part = bead();
    for cancels in [0, 2] {
        let mut cable = Cable::new(&part, 0);
        let mut script = Script::new(&vec![(4.0, Request::Cancel); cancels]);
        cable.crash_at = 5000;
        part.print(&mut cable, &mut script).unwrap_err();
        cable.idle(1000);
        let is_asked = Cell::new(false);
        let answer = |layers: &[PossibleLayer]| {
            is_asked.set(layers.len() == 1 && !layers[0].certain);
            Some((layers[0].layer, None))
        };
        part.resume_at(&mut cable, &mut script, answer).unwrap();
        assert_eq!(is_asked.get(), cancels == 2);
        let [x, _, z] = cable.rig.printer.half_steps();
        assert!(x.abs_diff(160 * 80) <= 2 && z.abs_diff(160) <= 2, "{x} {z}");
    }
}

/// Answers reads as the controller of the first release does, which has no CoreXZ.
#[derive(Default)]
struct FirstRelease(Vec<u8>);

impl Wire for FirstRelease {
    fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        let mut decoder = Decoder::<64>::default();
        for &byte in bytes {
            let Some(Frame { number: tag, payload: Some(&[first, count]), .. }) =
                decoder.push(byte)
            else {
                continue;
            };
            let value =
                |at: u8| *[0x4342_4D4C_u32, 1, 0xF, 2048].get(usize::from(at)).unwrap_or(&0);
            let values = (first..first + count).flat_map(|at| value(at).to_be_bytes());
            encode(kind::REPLY, tag, &values.collect::<Vec<_>>(), &mut self.0);
        }
        Ok(())
    }

    fn receive(&mut self, bytes: &mut Vec<u8>, _: Duration) -> io::Result<()> {
        bytes.append(&mut self.0);
        Ok(())
    }

    fn now(&self) -> Duration {
        Duration::ZERO
    }
}

#[test]
fn a_controller_without_the_capability_is_refused() {
    let open =
        |part: &Part| CbmlController::connect(FirstRelease::default(), &part.hardware, 1).err();
    assert!(matches!(open(&bead()), Some(Error::Lacks("CoreXZ"))));
    assert!(open(&Part::new("kinematics = 'corexy'", "home")).is_none());
}
