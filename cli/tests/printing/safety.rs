//! Each fault of the safety monitor, brought about at the pins.

use cbml_host::{Plan, Print};
use cbml_runtime::protocol::fault;

use crate::bench::*;

/// It heats until 40 s, and prints until 170 s.
fn long_print() -> Part {
    let lines = "for i in 0..12 {\nline (200, 10 + i)\nline (10, 10 + i)\n}";
    Part::new("", &format!("temperature bed 40 C\n{START}speed 35 mm/s\nmove (10, 10, 1)\n{lines}"))
}

#[test]
fn each_fault_cuts_the_heaters_and_stops_motion_in_time() {
    let part = long_print();
    for (kind, at, within, code) in [
        ("thermistor-open", 5, 1, fault::OPEN),
        ("thermistor-open", 50, 1, fault::OPEN),
        ("thermistor-short", 0, 1, fault::SHORT),
        ("thermistor-short", 50, 1, fault::SHORT),
        ("thermistor-loose", 50, 5, fault::FALLING),
        ("heater-dead", 0, 25, fault::NO_PROGRESS),
        ("heater-dead", 20, 30, fault::NO_PROGRESS),
        ("heater-dead", 50, 25, fault::FALLING),
        ("heater-stuck", 0, 60, fault::CLIMBING),
        ("heater-stuck", 50, 20, fault::CLIMBING),
        ("endstop", 0, 1, fault::SWITCH + 3),
        ("endstop", 50, 1, fault::SWITCH + 3),
        ("endstop-dead", 0, 55, fault::NO_SWITCH),
    ] {
        let (rows, found) = part.simulate(&[&format!("{kind}@{at}")]);
        let last = rows.last().unwrap();
        assert_eq!(
            (found.map(|found| found.code), last.power),
            (Some(code), [0.0; 2]),
            "{kind}@{at}"
        );
        assert!(
            (1000 * at..1000 * (at + within)).contains(&last.tick),
            "{kind}@{at}: {}",
            last.tick
        );
        assert!(last_step(&rows) < last.tick, "{kind}@{at}");
    }
}

#[test]
fn over_temperature_trips_before_a_climb_is_judged() {
    let part = Part::new("[hotend]\nmax_temp = 200", "temperature hotend 200 C wait\npause 100 s");
    let (rows, found) = part.simulate(&["heater-stuck@45"]);
    assert_eq!(found.unwrap().code, fault::TOO_HOT);
    assert!((210.0..216.0).contains(&rows.last().unwrap().temperatures[0]));
}

#[test]
fn a_heater_too_weak_for_its_target_is_a_fault_and_a_target_under_the_room_no_hang() {
    // At 8 % the bed levels off at 39.9 C.
    let (_, found) =
        Part::new("[bed]\nmax_power = 0.08", "temperature bed 42 C wait").simulate(&[]);
    assert_eq!(found.unwrap().code, fault::NO_PROGRESS + fault::BED);
    let (rows, found) = Part::new("", "temperature bed 15 C wait").simulate(&[]);
    assert!(found.is_none() && rows.len() < 100_000);
}

#[test]
fn a_fault_with_slow_braking_still_stops_within_2_s() {
    let part = Part::new("", "accel 5 mm/s^2\nmove (240, 0)");
    let (rows, found) = part.simulate(&["thermistor-open@6"]);
    assert!(found.is_some() && (7000..7100).contains(&rows.len()), "{}", rows.len());
}

#[test]
fn cold_filament_does_not_move() {
    for start in ["", "temperature hotend 150 C wait\n", "temperature hotend 200 C\n"] {
        let part = Part::new("", &format!("{start}move (5, 5)\nprime 5 mm"));
        let (rows, found) = part.simulate(&[]);
        let line = part.plan.job().source(found.unwrap().record.unwrap()).unwrap().line;
        assert_eq!((found.unwrap().code, line as usize), (fault::COLD, start.lines().count() + 2));
        assert!(rows.iter().all(|row| row.steps[3] == 0));
    }
    let cold = Part::new("[extruder]\nmin_extrude_temp = 0", "prime 5 mm");
    assert_eq!(cold.end().steps, [0, 0, 0, 2000]);
}

#[test]
fn a_p0_mismatch_names_its_record_and_is_never_run() {
    let part = Part::new("", "temperature hotend 200 C\nmove (5, 0)\nmove (5, 5)");
    // The job's first curve starts at another home than this machine's.
    let (job, other) = (part.plan.job().clone(), Part::new("x.home = 1", "").machine);
    let bad = job.records().iter().position(|record| record.curve().is_some()).unwrap();
    let mut print = Print::new(Plan::new(job, &other).unwrap().into()).unwrap();
    let last = print.by_ref().last().unwrap();
    let found = print.fault().unwrap();
    assert_eq!((found.code, found.record, last.power), (fault::MISMATCH, Some(bad), [0.0; 2]));
    assert_eq!(last.steps, [0; 4]);
}

#[test]
fn sim_resumes_from_the_button_and_a_runout() {
    let part = Part::new("", "speed 50 mm/s\nmove (200, 100)");
    for kind in ["button@1", "runout@1"] {
        let (rows, found) = part.simulate(&[kind]);
        assert_eq!((found, rows[1100].steps), (None, rows[1990].steps));
        assert_eq!(rows.last().unwrap().steps, [16_000, 8000, 0, 0]);
    }
}
