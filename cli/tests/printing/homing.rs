//! Homing, polarities, the Z offset and CoreXY.

use cbml_runtime::protocol::fault;
use cbml_simulator::Row;

use crate::bench::*;

/// Each tick at which a motor arrives at this count, with its speed in steps a second.
fn arrivals(rows: &[Row], motor: usize, steps: i64) -> Vec<(u64, i64)> {
    let is_past = |row: &Row| row.steps[motor] * steps.signum() >= steps.abs();
    let arrives = |window: &&[Row]| is_past(&window[20]) && !is_past(&window[19]);
    let speed = |window: &[Row]| (window[20].tick, 50 * (steps - window[0].steps[motor]).abs());
    rows.windows(21).filter(arrives).map(speed).collect()
}

#[test]
fn each_axis_touches_twice_and_the_second_time_slowly_at_either_end_in_the_set_order() {
    let profile = "[y]\nhome_to = \"max\"\nhome = 200\n[homing]\norder = \"zyx\"";
    let (rows, found) = Part::new(profile, "move (30, 150, 4)\nhome").simulate(&[]);
    assert_eq!((found, rows.last().unwrap().steps), (None, [0; 4]));
    assert_eq!(rows.last().unwrap().position, [0.0, 200.0, 0.0, 0.0]);
    let mut before = 0;
    for (motor, switch, speed) in [(2, -200, 4000), (1, 840, 3200), (0, -40, 3200)] {
        let [(first, fast), (second, slow)] = arrivals(&rows, motor, switch)[..] else {
            panic!("{motor}")
        };
        assert!(
            first > before && fast.abs_diff(speed) <= 200 && slow.abs_diff(speed / 4) <= 100,
            "{motor}: {fast} {slow}"
        );
        // The switch is seen a millisecond late.
        assert!(rows.iter().all(|row| row.steps[motor] * switch.signum() <= switch.abs() + 5));
        before = second;
    }
}

#[test]
fn corexy_motors_follow_the_sum_and_the_difference_and_home_one_axis_at_a_time() {
    let part =
        Part::new("kinematics = \"corexy\"", "move (30, 10)\nhome x\nhome\nmove (50, 20, 1)");
    let (rows, found) = part.simulate(&[]);
    assert_eq!((found, rows.last().unwrap().steps), (None, [5600, 2400, 400, 0]));
    for Row { position: [x, y, ..], steps: [a, b, ..], .. } in rows {
        assert!(
            (a as f64 - 80.0 * (x + y)).abs() <= 1.0 && (b as f64 - 80.0 * (x - y)).abs() <= 1.0
        );
    }
}

#[test]
fn every_polarity_may_be_turned_round() {
    let motor = "dir_level = \"low\"\nenable_level = \"high\"\n";
    let axis = format!("{motor}min_switch = \"low\"\nmax_switch = \"low\"\n");
    let profile = format!(
        "[x]\n{axis}[y]\n{axis}[z]\n{axis}[extruder]\n{motor}[inputs]\nbutton = \"low\"\nrunout = \"low\""
    );
    let program = format!("{START}line (20, 10, 1)");
    let (turned, plain) = (Part::new(&profile, &program), Part::new("", &program));
    assert_eq!(turned.end().steps, plain.end().steps);

    // A controller with the usual settings cannot drive that printer.
    let mut print = plain.cold_sim();
    print.rig().printer = cbml_simulator::Printer::new(&turned.hardware);
    print.advance();
    assert_eq!(print.rig().outputs().enables, 0b1111);
    print.by_ref().last();
    assert_eq!(print.fault().unwrap().code, fault::SWITCH);
}

#[test]
fn the_z_offset_raises_the_nozzle_from_its_switch() {
    let (plain, raised) = (Part::new("", "home"), Part::new("[z]\noffset = 0.3", "home"));
    let mut print = raised.cold_sim();
    print.rig().printer = cbml_simulator::Printer::new(&plain.hardware);
    let last = print.last().unwrap();
    assert_eq!((last.steps, last.position), ([0, 0, 120, 0], [0.0; 4]));
}

#[test]
fn a_switch_that_never_opens_is_a_fault() {
    let profile =
        "[x]\nmax_switch = \"none\"\n[y]\nmax_switch = \"none\"\n[z]\nmax_switch = \"none\"";
    let (_, found) = Part::new(profile, "home").simulate(&["endstop@0.02"]);
    assert_eq!(found.unwrap().code, fault::STUCK_SWITCH);
}
