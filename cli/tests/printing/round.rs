//! Homing, pausing, recovery and the console on a delta and on a polar machine.

use cbml_host::{Error, Notice, Request};
use cbml_runtime::device::Device;
use cbml_simulator::Row;

use crate::bench::*;
use crate::process::Folder;

const DELTA: &str = "kinematics = 'delta'\nz.max = 80";
const POLAR: &str = "kinematics = 'polar'";
const POLAR_WITH_SWITCH: &str = "kinematics = 'polar'\ny.min_switch = 'high'";
const STEPS_PER_TURN: i64 = 51_200;
/// Twenty times round the middle, which is more than the bed's counter holds; then a slow bead.
const PROGRAM: &str = "use shapes\nfor _ in 0..20 { travel circle((0, 0, 1), 15 mm) }\n\
                       move (-48, 36, 1)\npause 1 s\nspeed 10 mm/s\nline (60, 36)\nline (60, -45)";

fn part(profile: &str) -> Part {
    Part::new(profile, &format!("{START}{PROGRAM}"))
}

/// The steps from home to (60, -45, 1), from the machines' sizes. A bed's are within a turn.
fn steps_at_end(profile: &str) -> [i64; 3] {
    let steps = if profile == DELTA {
        let upright = |x: f64, y: f64| (280.0 * 280.0 - x * x - y * y).sqrt();
        [210.0_f64, 330.0, 90.0].map(f64::to_radians).map(|angle| {
            let carriage = 1.0 + upright(60.0 - 140.0 * angle.cos(), -45.0 - 140.0 * angle.sin());
            80.0 * (carriage - 43.0 - upright(140.0, 0.0))
        })
    } else {
        let turn = 1.0 - 0.75_f64.atan().to_degrees() / 360.0;
        [80.0 * (75.0 - 120.0), turn * STEPS_PER_TURN as f64, 400.0 * (1.0 - 10.0)]
    };
    steps.map(|count| count.round() as i64)
}

#[track_caller]
fn assert_at_end(cable: &Cable, profile: &str) {
    let mut steps = cable.rig.printer.half_steps().map(|half| half / 2);
    if profile != DELTA {
        steps[1] = steps[1].rem_euclid(STEPS_PER_TURN);
    }
    let wanted = steps_at_end(profile);
    assert!((0..3).all(|motor| steps[motor].abs_diff(wanted[motor]) <= 1), "{steps:?} {wanted:?}");
}

/// The time at which the slow bead is half laid.
fn mid_bead(part: &Part) -> f64 {
    part.end().tick as f64 / 1000.0 - 14.0
}

/// Whatever is near the bed is on the slow bead.
#[track_caller]
fn assert_low_only_on_the_bead(rows: &[Row]) {
    for &Row { position: [x, y, z, _], .. } in rows {
        let is_on = (y - 36.0).abs() < 0.03 || (x - 60.0).abs() < 0.03;
        assert!(z > 5.9 || (is_on && z > 0.99), "({x}, {y}, {z})");
    }
}

#[test]
fn homing_from_anywhere_leads_to_the_same_steps() {
    for profile in [DELTA, POLAR, POLAR_WITH_SWITCH] {
        let part =
            Part::new(profile, &format!("{START}move (-70, 30, 5)\nhome\nmove (60, -45, 1)"));
        let mut cable = Cable::new(&part, 0);
        part.print(&mut cable, &mut Script::default()).unwrap();
        assert_at_end(&cable, profile);
    }
}

#[test]
fn a_pause_lifts_straight_up_parks_on_the_rim_and_comes_back_to_the_bead() {
    for (profile, place) in [(DELTA, [0.0, -120.0, 6.0]), (POLAR, [120.0, 0.0, 6.0])] {
        let part = part(profile);
        let (mut cable, time) = (Cable::traced(&part), mid_bead(&part));
        let mut script = Script::patient(1.0, &[(time, Request::Pause)]);
        part.print(&mut cable, &mut script).unwrap();
        let parked =
            cable.rows()[(1000.0 * script.time_of(Notice::Paused).unwrap()) as usize + 500];
        assert!((0..3).all(|n| (parked.position[n] - place[n]).abs() < 0.01), "{parked:?}");
        assert_low_only_on_the_bead(&cable.rows()[(1000.0 * time) as usize..]);
        assert_at_end(&cable, profile);
        assert!(cable.rig.printer.pulses()[3].abs_diff(part.end().steps[3]) <= 1);
    }
}

#[test]
fn a_job_goes_on_after_a_crash_and_after_a_dead_stop() {
    for profile in [DELTA, POLAR, POLAR_WITH_SWITCH] {
        let part = part(profile);
        let time = mid_bead(&part);
        for cancels in [0, 2] {
            let mut cable = Cable::traced(&part);
            let mut script = Script::new(&vec![(time, Request::Cancel); cancels]);
            cable.crash_at = (1000.0 * time) as u64 + 1000;
            part.print(&mut cable, &mut script).unwrap_err();
            cable.idle(1000);
            part.resume(&mut cable, &mut script, |_| None).unwrap();
            assert_low_only_on_the_bead(&cable.rows()[(1000.0 * time) as usize..]);
            assert_at_end(&cable, profile);
        }
    }
}

#[test]
fn after_a_power_cut_a_job_goes_on_unless_the_beds_angle_is_lost() {
    for profile in [DELTA, POLAR, POLAR_WITH_SWITCH] {
        let part = part(profile);
        let (mut cable, mut script) = (Cable::new(&part, 0), Script::default());
        cable.crash_at = (1000.0 * mid_bead(&part)) as u64;
        part.print(&mut cable, &mut script).unwrap_err();
        cable.rig.controller = Device::default();
        cable.idle(1000);
        let before = cable.rig.printer.pulses();
        let resumed = part.resume(&mut cable, &mut script, |layers| layers.first().copied());
        if profile == POLAR {
            assert!(matches!(resumed, Err(Error::Unrecoverable(_))), "{resumed:?}");
            assert_eq!(cable.rig.printer.pulses(), before);
        } else {
            resumed.unwrap();
            assert_at_end(&cable, profile);
        }
    }
}

#[test]
fn the_console_moves_and_shows_the_nozzle() {
    let typed = "home\nmove (-30, 40, 5)\nmove (0, 0)\nhome\nmove (60, -45, 1)\nmove (100, 100)\n";
    for name in ["delta", "polar"] {
        let command = format!("console -m {name} --virtual --speed 100");
        let (status, text) = Folder::with("").run_with(&command, typed);
        let number = |text: &str| text.parse::<f64>().unwrap().round();
        let places = text.lines().filter_map(|line| line.strip_prefix("at (")?.split_once(')'));
        let places: Vec<Vec<f64>> =
            places.map(|it| it.0.split(", ").map(number).collect()).collect();
        assert_eq!([&places[1], &places[4]], [&[-30.0, 40.0, 5.0], &[60.0, -45.0, 1.0]], "{text}");
        assert!(status == 1 && text.contains("off the round bed"), "{text}");
    }
}
