//! The regulators, the sensors, the fans and tuning.

use cbml_host::{Request, Tuning};
use cbml_runtime::command::Heater;
use cbml_simulator::Row;

use crate::bench::*;

/// Heats, then turns the fan on at full and off again. Returns the overshoot and the worst error
/// from 15 s after the heater has come within 1 C.
fn regulate(profile: &str, heater: usize, celsius: f64) -> (f64, f64) {
    let name = ["hotend", "bed"][heater];
    let program = format!(
        "temperature {name} {celsius} C wait\npause 20 s\nfan 100 %\npause 30 s\nfan 0 %\npause 15 s"
    );
    let (rows, fault) = Part::new(profile, &program).simulate(&[]);
    assert_eq!((fault, rows.last().unwrap().power), (None, [0.0; 2]));
    let errors = rows.iter().map(|row| row.temperatures[heater] - celsius);
    let held = errors.clone().skip_while(|&error| error < -1.0).skip(15_000).map(f64::abs);
    (errors.fold(f64::MIN, f64::max), held.fold(0.0, f64::max))
}

#[test]
fn the_heaters_overshoot_little_and_hold_within_1_c_as_the_fan_comes_on() {
    for (profile, heater, celsius) in [
        ("", 0, 100.0),
        ("", 0, 215.0),
        ("", 0, 285.0),
        ("[hotend]\nthermistor = \"pt1000\"", 0, 240.0),
        ("[hotend]\nthermistor = \"semitec-104gt\"\nmax_temp = 350", 0, 340.0),
        ("", 1, 60.0),
        ("", 1, 120.0),
    ] {
        let (over, held) = regulate(profile, heater, celsius);
        // At 340 C the fan takes more, and a degree is hardly more than the ADC's noise.
        let band = if celsius > 300.0 { 1.25 } else { 1.0 };
        assert!(
            (0.0..=2.0).contains(&over) && held <= band,
            "{profile} at {celsius}: {over}, {held}"
        );
    }
}

#[test]
fn tuned_gains_regulate_well() {
    for (heater, name, celsius) in [(Heater::Hotend, "hotend", 210.0), (Heater::Bed, "bed", 60.0)] {
        let part = Part::new("", "");
        let mut cable = Cable::new(&part, 0);
        let mut printer = part.connect(&mut cable, &Script::default()).unwrap();
        let (mut tuning, request) = Tuning::new(&part.hardware, heater, celsius);
        printer.controller().poll_without_pause();
        [Request::Open, request].into_iter().for_each(|request| printer.request("", request));
        let [kp, ki, kd] = loop {
            printer.step();
            if let Some(gains) = tuning.watch(&printer.status()).unwrap() {
                break gains;
            }
        };
        let profile = format!("[{name}]\nkp = {kp}\nki = {ki}\nkd = {kd}");
        let (over, held) = regulate(&profile, heater as usize, celsius);
        assert!(over <= 1.0 && held <= 1.0, "{profile}: {over}, {held}");
    }
}

#[test]
fn the_power_cap_holds() {
    let (rows, fault) =
        Part::new("[bed]\nmax_power = 0.6", "temperature bed 40 C wait").simulate(&[]);
    let most = rows.iter().map(|row| row.power[1]).fold(0.0, f64::max);
    assert!(fault.is_none() && (most - 0.6).abs() < 1e-4, "{most}");
}

#[test]
fn the_hotend_fan_runs_while_it_is_hot_even_after_the_job() {
    let part = Part::new("", "fan 50 %\ntemperature hotend 70 C wait");
    let mut print = part.cold_sim();
    let mut switched: Vec<Row> = Vec::new();
    for tick in 0..150_000 {
        if !print.advance() {
            print.rig().tick(1);
        }
        let (row, pins) = (print.rig().row(), *print.rig().outputs());
        if pins.hotend_fan != (switched.len() % 2 == 1) {
            switched.push(row);
        }
        assert!(tick != 1000 || pins.part_fan.abs_diff(32_768) <= 1);
    }
    let [on, off] = switched[..] else { panic!("{switched:?}") };
    assert!(
        (50.0..56.0).contains(&on.temperatures[0]) && (48.0..50.0).contains(&off.temperatures[0])
    );
}

#[test]
fn sensors_count_as_their_tables_say() {
    // The last is IEC 60751's; the others are points of the makers' tables.
    for (name, celsius, ohms) in [
        ("generic-3950", 150.0, 1770.0),
        ("epcos-100k", 250.0, 226.15),
        ("semitec-104gt", 25.0, 100_000.0),
        ("beta", 85.0, 10_866.7),
        ("pt1000", 200.0, 1758.56),
    ] {
        let part = Part::new(&format!("[hotend]\nthermistor = \"{name}\""), "");
        let sensor = part.hardware.wiring.heaters[0].sensor;
        let count = 65_535.0 * ohms / (ohms + 4700.0);
        assert!((sensor.count(celsius) - count).abs() < 0.1 * sensor.degree(celsius), "{name}");
        assert!((sensor.celsius(sensor.reading(celsius).round() as u16) - celsius).abs() < 0.05);
    }
}
