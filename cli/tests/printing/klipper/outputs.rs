//! Heaters, fans and fixed pins.

use cbml_host::{Clears, Request, Tuning};
use cbml_runtime::command::Heater;
use cbml_simulator::klipper::Build;

use super::{BoardCable, cable, configuration, connect, part, part_on, print};
use crate::bench::{START, Script};

/// The board as it is at a tick of this program, with these further sections.
fn at_tick(sections: &str, program: &str, tick: u64) -> BoardCable {
    let part = part_on(&(configuration("cartesian") + sections), program);
    let mut cable = cable(&part, Build::default());
    cable.crash_at = tick;
    print(&part, &mut cable, &mut Script::default()).unwrap_err();
    cable
}

#[test]
fn the_pid_holds_the_hotend_and_on_off_control_holds_the_bed() {
    let part = part("temperature hotend 200 C\ntemperature bed 60 C wait\npause 400 s\n");
    let mut cable = cable(&part, Build { adc_max: 1023, ..Build::default() });
    cable.rig.warm = false;
    print(&part, &mut cable, &mut Script::default()).unwrap();
    let rows = &cable.rows()[cable.rows().len() - 250_000..cable.rows().len() - 2000];
    let span = |heater: usize| {
        let all = rows.iter().map(|row| row.temperatures[heater]);
        [all.clone().fold(f64::MAX, f64::min), all.fold(0.0, f64::max)]
    };
    let ([coldest, hottest], [least, most]) = (span(0), span(1));
    assert!(coldest > 199.0 && hottest < 201.0, "{coldest} {hottest}");
    // Klipper's `max_delta` is 2 C, and heat takes a moment to reach the sensor.
    assert!((56.0..58.1).contains(&least) && (61.9..65.0).contains(&most), "{least} {most}");
    let switches =
        rows.windows(2).filter(|pair| (pair[0].power[1] > 0.5) != (pair[1].power[1] > 0.5));
    assert!((2..30).contains(&switches.count()));
}

#[test]
fn fans_and_fixed_outputs_have_their_duties() {
    let sections = "[controller_fan board]\npin: !PE0\nfan_speed: 0.6\n\
        [static_digital_output microsteps]\npins: PE1, !PE2\n\
        [output_pin current]\npin: PE3\npwm: True\nhardware_pwm: True\nscale: 2\nvalue: 0.8\ncycle_time: 0.001\n\
        [output_pin light]\npin: PE4\npwm: True\nvalue: 0.25\n";
    let cable = at_tick(sections, &format!("fan 30%\n{START}pause 60 s\n"), 30_000);
    let wanted = [
        ("PC2", 0.3),
        ("PC3", 1.0),
        ("PE0", 0.4),
        ("PE1", 1.0),
        ("PE2", 0.0),
        ("PE3", 0.4),
        ("PE4", 0.25),
    ];
    for (pin, duty) in wanted {
        let found = cable.rig.controller.duty(pin).unwrap();
        assert!((found - duty).abs() < 0.005, "{pin}: {found}");
    }
    let cold = at_tick(sections, "pause 60 s\n", 5000);
    assert_eq!(
        ["PC2", "PC3", "PE0"].map(|pin| cold.rig.controller.duty(pin)),
        [0.0, 0.0, 1.0].map(Some)
    );
    assert!(!cold.rig.controller.is_enabled(0));
}

#[test]
fn a_job_leaves_the_heaters_off_and_the_fan_of_a_hot_hotend_on() {
    for (end, holds) in [("", true), ("motors off\n", false)] {
        let part = part(&format!("fan 100%\n{START}move (20, 20, 5)\n{end}"));
        let mut cable = cable(&part, Build::default());
        print(&part, &mut cable, &mut Script::default()).unwrap();
        assert_eq!(cable.rig.printer.power(), [0.0; 2]);
        cable.idle(5000);
        let board = &cable.rig.controller;
        assert_eq!((board.shutdown(), board.is_enabled(2)), (None, holds));
        assert_eq!(["PC2", "PC3"].map(|pin| board.duty(pin)), [Some(0.0), Some(1.0)]);
        assert_eq!(cable.rig.printer.pulses(), part.end().steps);
    }
}

#[test]
fn tuning_works_under_either_control() {
    let part = part("pause 1 s\n");
    for (heater, celsius) in [(Heater::Hotend, 200.0), (Heater::Bed, 60.0)] {
        let mut cable = cable(&part, Build::default());
        (cable.rig.warm, cable.rows) = (false, None);
        let mut printer = connect(&part, &mut cable, &Script::default(), Clears::Nothing).unwrap();
        let (mut tuning, request) = Tuning::new(&part.hardware, heater, celsius);
        printer.request("", Request::Open);
        printer.request("", request);
        let gains = loop {
            printer.step();
            if let Some(gains) = tuning.watch(&printer.status()).unwrap() {
                break gains;
            }
        };
        assert!((0.02..3.0).contains(&gains[0]), "{gains:?}");
        drop(printer);
        assert_eq!(cable.rig.controller.heater_duty(heater as usize), 0.0);
    }
}
