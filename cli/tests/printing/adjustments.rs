//! What an operator changes while a job prints, judged by the simulated printer.

use cbml_compiler::Syntax;
use cbml_host::{Error, Notice, Refusal, Request};
use cbml_runtime::command::Heater;
use cbml_runtime::hardware::Axis;
use cbml_simulator::Row;

use crate::bench::*;

/// 30 s of bead, which begins within the first 3 s.
const BEAD: &str = "move (50, 50, 1)\nspeed 5 mm/s\nline (200, 50)\n";

fn bead(profile: &str, more: &str) -> Part {
    Part::new(profile, &format!("{START}{BEAD}{more}"))
}

fn run(part: &Part, requests: &[(f64, Request)]) -> (Cable, Script) {
    let (mut cable, mut script) = (Cable::traced(part), Script::new(requests));
    part.print(&mut cable, &mut script).unwrap();
    (cable, script)
}

/// Each row in which the nozzle goes sideways and the filament forward, with the row before it.
fn laying(rows: &[Row]) -> impl Iterator<Item = &[Row]> {
    rows.windows(2).filter(|pair| {
        let [before, after] = [pair[0].position, pair[1].position];
        after[3] > before[3] + 1e-5 && after[..2] != before[..2]
    })
}

#[test]
fn a_temperature_holds_until_the_job_changes_its_own_and_the_bead_is_laid_once() {
    let later = "temperature hotend 200 C\npause 10 s\ntemperature hotend 190 C wait\npause 20 s";
    let part = bead("", later);
    let requests = [(Heater::Hotend, 215.0), (Heater::Bed, 45.0)];
    let (cable, script) = run(&part, &requests.map(|(it, c)| (5.0, Request::Temperature(it, c))));
    let near = |row: &Row, wanted: [f64; 2]| {
        (0..2).all(|heater| (row.temperatures[heater] - wanted[heater]).abs() < 2.0)
    };
    assert!(near(&cable.rows()[42_000], [215.0, 45.0]), "{:?}", cable.rows()[42_000]);
    assert!(near(cable.rows().last().unwrap(), [190.0, 45.0]));
    assert_eq!((cable.rig.printer.pulses(), &script.refusals), (part.end().steps, &vec![]));
    assert!(laying(&cable.rows()[4000..]).all(|pair| pair[1].position[1..3] == [50.0, 1.0]));
}

#[test]
fn the_fan_and_the_advance_change_at_once_although_the_whole_job_is_queued() {
    let part = bead("", "");
    let requests = [(5.0, Request::Fan(0.5)), (10.0, Request::Advance(0.5))];
    let (mut cable, mut script) = (Cable::traced(&part), Script::new(&requests));
    cable.crash_at = 15_000;
    part.print(&mut cable, &mut script).unwrap_err();
    assert!(cable.rig.outputs().part_fan.abs_diff(32_768) <= 1);
    // The lead is the advance times the filament's speed, here in mm of path.
    let ratio = part.end().position[3] / 150.0;
    let lead = |row: &Row| row.position[3] / ratio - (row.position[0] - 50.0);
    let leads = [9000, 14_000].map(|tick| lead(&cable.rows()[tick]));
    let speed = cable.rows()[14_500].position[0] - cable.rows()[13_500].position[0];
    assert!(leads[0].abs() < 0.02 && (leads[1] - 0.5 * speed).abs() < 0.02, "{leads:?}");
    // So much advance is too much for the extruder at the job's own acceleration.
    assert!(speed > 1.0 && speed < 5.0 && script.count(Notice::Warning) == 1, "{speed}");
}

#[test]
fn more_flow_feeds_more_and_slows_down_to_the_melting_limit() {
    let program = "bead 0.8 mm, 0.4 mm\nmove (10, 50, 0.4)\nline (240, 50)\nretract 2 mm";
    let part = Part::new("extruder.max_volumetric_flow = 4", &format!("{START}{program}"));
    let (cable, _) = run(&part, &[(8.0, Request::Flow(1.5))]);
    let over_a_second = |tick: usize| {
        let [from, to] = [tick, tick + 1000].map(|tick| cable.rows()[tick].position);
        [to[0] - from[0], (to[3] - from[3]) * part.hardware.filament_area]
    };
    let [[speed, melt], [new_speed, new_melt]] = [6000, 10_000].map(over_a_second);
    assert!((melt - 4.0).abs() < 0.02 && (new_melt - 4.0).abs() < 0.02, "{melt} {new_melt}");
    assert!((speed / new_speed - 1.5).abs() < 0.01, "{speed} {new_speed}");
    // The flow changed where the machine stood, and the retract is as long as it was.
    let stop = cable.rows()[8000..].windows(2).find(|pair| pair[0].position == pair[1].position);
    let (before, whole) = (stop.unwrap()[0].position[3], part.end().position[3] + 2.0);
    let wanted = before + 1.5 * (whole - before) - 2.0;
    assert!((cable.rows().last().unwrap().position[3] - wanted).abs() < 0.01);
}

#[test]
fn values_out_of_range_are_refused_and_change_nothing() {
    let part = bead("z.max = 2", "");
    let requests = [
        Request::Temperature(Heater::Hotend, 100.0),
        Request::Temperature(Heater::Bed, 500.0),
        Request::Fan(1.01),
        Request::Flow(f64::NAN),
        Request::Advance(-0.1),
        Request::AdjustZ(1.01),
        Request::AdjustZ(-1.01),
        Request::CancelObject("cube".into()),
        Request::SaveZ,
    ];
    let (cable, script) = run(&part, &requests.clone().map(|request| (5.0, request)));
    assert_eq!(script.refusals.len(), requests.len());
    assert!(script.refusals.iter().all(|refusal| matches!(refusal, Refusal::Value(_))));
    assert_eq!(cable.rows(), run(&part, &[]).0.rows());
}

/// Three lines side by side in each of four layers, of 2 s each. The middle one is at Y 60.
fn plate() -> Part {
    let mut text = String::from("M109 S200\nG28\nG90\nM83\n");
    for layer in 1..=4 {
        text += &format!(";LAYER_CHANGE\nG1 Z{:.1} F600\n", 0.2 * f64::from(layer));
        for (name, y) in [("left", 40), ("in the middle", 60), ("right", 80)] {
            text += &format!(
                "; printing object {name}\nG1 E-3 F2400\nG1 X20 Y{y} F9000\nG1 E3 F2400\n"
            );
            text += &format!("M106 S{y}\nG1 X120 E4 F3000\n; stop printing object {name}\n");
        }
    }
    Part::compile("", &(text + "G1 E-1 F2400\nG1 Z20 F600\nM104 S0\n"), Syntax::Gcode)
}

#[test]
fn a_cancelled_object_is_left_out_and_the_others_are_laid_whole() {
    let part = plate();
    let end = part.end();
    // Before it is begun, within it, and for the object that ends the job.
    for (seconds, label, y) in
        [(3.0, "in the middle", 60.0), (6.5, "in the middle", 60.0), (3.0, "right", 80.0)]
    {
        let (cable, script) = run(&part, &[(seconds, Request::CancelObject(label.into()))]);
        let laid = |y: f64, z: f64| -> f64 {
            let is_on = |row: &Row| (row.position[1] - y).abs() + (row.position[2] - z).abs() < 0.1;
            let on = laying(cable.rows()).filter(|pair| is_on(&pair[1]));
            on.map(|pair| pair[1].position[0] - pair[0].position[0]).sum()
        };
        let mut filament = -1.0;
        for (own_y, z) in
            [40.0, 60.0, 80.0].into_iter().flat_map(|y| [0.2, 0.4, 0.6, 0.8].map(|z| (y, z)))
        {
            let length = laid(own_y, z);
            let is_begun = own_y == y && z == 0.2 && seconds > 6.0;
            let wanted = if own_y != y {
                99.5..100.5
            } else if is_begun {
                1.0..99.0
            } else {
                -0.1..0.1
            };
            assert!(wanted.contains(&length), "{label} at {seconds}: {length} at Y {own_y}, Z {z}");
            filament += if own_y == y { 0.04 * length } else { 4.0 };
        }
        let last = cable.rows().last().unwrap();
        assert!((last.position[3] - filament).abs() < 0.05, "{last:?} for {filament}");
        assert_eq!((last.steps[..3] == end.steps[..3], &script.refusals), (true, &vec![]));
        assert!(peak_accel(&cable.rows()[3000..], 0) < 1.42 * 3000.0 + 1000.0);
    }
}

#[test]
fn after_jogs_and_homing_in_a_pause_the_bead_goes_on_from_the_same_point() {
    let part = bead("", "");
    let jogs =
        [(Axis::X, 100.0), (Axis::Y, 50.0), (Axis::Z, -5.0), (Axis::X, 151.0), (Axis::Z, 3.0)];
    let mut requests = vec![(5.0, Request::Jog(Axis::X, 1.0)), (5.0, Request::Pause)];
    requests.extend(jogs.map(|(axis, mm)| (5.0, Request::Jog(axis, mm))));
    requests.extend([(5.0, Request::Home), (5.0, Request::Resume)]);
    let (cable, script) = run(&part, &requests);
    assert!(
        matches!(script.refusals[..], [Refusal::NotParked, Refusal::NotClear, Refusal::Value(_)]),
        "{:?}",
        script.refusals
    );
    let rows = &cable.rows()[5000..];
    assert!(rows.iter().any(|row| row.position[..3] == [100.0, 50.0, 9.0]));
    assert!(rows.iter().any(|row| row.steps[0] <= -40), "X touched its switch");
    assert!(rows.iter().all(|row| row.position[2] >= 6.0 || row.position[1] == 50.0));
    assert_eq!(cable.rig.printer.pulses(), part.end().steps);
}

#[test]
fn a_hold_stops_a_feed_and_refuses_the_resume_behind_it() {
    let part = bead("", "");
    let requests = [Request::Pause, Request::Feed(100.0), Request::Resume].map(|it| (5.0, it));
    let later = [(10.0, Request::Hold), (20.0, Request::Resume)];
    let (cable, script) = run(&part, &[&requests[..], &later].concat());
    assert_eq!(script.refusals, [Refusal::Interrupted, Refusal::Interrupted]);
    let filament = |tick: usize| cable.rows()[tick].position[3];
    assert!(filament(10_000) > filament(9000) + 2.9 && filament(10_500) == filament(19_900));
}

#[test]
fn a_cancel_lifts_with_the_heaters_off_but_not_after_the_button() {
    for (faults, lift) in [(&[][..], 5.0), (&["button@4"], 0.0)] {
        let part = bead("", "");
        let (mut cable, mut script) =
            (Cable::traced(&part), Script::new(&[(6.0, Request::Cancel)]));
        faults.iter().for_each(|fault| cable.rig.printer.inject(fault.parse().unwrap()));
        assert_eq!(part.print(&mut cable, &mut script), Err(Error::Cancelled));
        assert_eq!(cable.rows().last().unwrap().position[2], 1.0 + lift);
        assert!(cable.rows()[6100..].iter().all(|row| row.power == [0.0; 2]));
        part.resume(&mut cable, &mut script, |_| None).unwrap();
        assert_eq!(cable.rig.printer.pulses(), part.end().steps);
    }
}

#[test]
fn a_dwell_that_is_held_goes_on_for_the_rest_of_its_time() {
    let part = Part::new("", "pause 20 s");
    let (cable, script) = run(&part, &[(15.0, Request::Hold), (18.0, Request::Resume)]);
    assert!(script.time_of(Notice::Held).is_some());
    assert!((23_000..23_400).contains(&cable.ticks()), "{}", cable.ticks());
}

#[test]
fn a_cancel_overtakes_a_flood_of_requests() {
    let mut requests = vec![(5.0, Request::AdjustZ(0.0001)); 1500];
    requests.push((5.0, Request::Cancel));
    let (part, mut script) = (bead("", ""), Script::new(&requests));
    assert_eq!(part.print(&mut Cable::new(&part, 0), &mut script), Err(Error::Cancelled));
    let count = |cause| script.refusals.iter().filter(|&refusal| *refusal == cause).count();
    assert_eq!([Refusal::TooMany, Refusal::Interrupted].map(count), [500, 1000 - 8]);
}
