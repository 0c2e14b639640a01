//! Encoders: slips of a belt, and a DC motor as a servo.

use cbml_host::{Error, Notice};
use cbml_runtime::protocol::{StateFlags, fault};
use cbml_simulator::Controller;

use crate::bench::*;
use crate::process::Folder;

const ENCODER: &str = "[x]\nencoder_counts_per_mm = 100\n";
const SERVO: &str = "[x]\nencoder_counts_per_mm = 100\ndrive = \"servo\"\n";
/// Line 2 runs for the first second, and line 3 for the next three.
const LINES: &str = "speed 20 mm/s\nmove (20, 0)\nmove (20, 60)\nmove (30, 60)";

#[test]
fn a_slip_is_made_up_and_told() {
    let part = Part::new(ENCODER, LINES);
    let (mut cable, mut script) = (Cable::new(&part, 0), Script::default());
    cable.rig.printer.inject("slip@2".parse().unwrap());
    part.print(&mut cable, &mut script).unwrap();
    assert!((true_position(&cable.rig)[0] - 30.0).abs() < 0.02);
    let [(_, Notice::Corrected, message)] = &script.notices[..] else {
        panic!("{:?}", script.notices)
    };
    let mm: f64 = message.split("X had lost ").nth(1).unwrap()[..4].parse().unwrap();
    assert!((0.385..0.415).contains(&mm), "{message}");
}

#[test]
fn a_slip_within_the_tolerance_stays() {
    let part = Part::new(&format!("{ENCODER}following_tolerance = 1"), LINES);
    let mut print = part.warm_sim(&["slip@2"]);
    while print.advance() {}
    assert!((true_position(print.rig())[0] - 30.4).abs() < 0.02 && print.notices().is_empty());
}

#[test]
fn encoders_leave_a_sound_print_as_it_is() {
    let program = laps(3, 20.0);
    for kinematics in ["cartesian", "corexy"] {
        let plain = format!("kinematics = \"{kinematics}\"\n");
        let watched = format!(
            "{plain}{ENCODER}[y]\nencoder_counts_per_mm = 50\nencoder_leads = \"b\"\n[z]\nencoder_counts_per_mm = 333"
        );
        assert_eq!(Part::new(&watched, &program).end(), Part::new(&plain, &program).end());
    }
}

#[test]
fn sim_shows_a_correction_and_then_a_stop_with_its_axis_and_line() {
    let folder = Folder::with(LINES);
    std::fs::write(folder.path("closed.toml"), ENCODER).unwrap();
    let (status, text) = folder.run("sim part.cbml -m closed.toml --fault lost-steps@0.5");
    assert!(text.contains("part.cbml:2: X had lost 0.4"), "{text}");
    assert!(status == 3 && text.contains("part.cbml:3: X is too far"), "{text}");
    let (status, text) = folder.run("sim part.cbml --fault lost-steps@0.5");
    assert!(status == 2 && text.contains("encoder_counts_per_mm"), "{text}");
}

#[test]
fn after_lost_steps_a_job_is_resumed_from_the_switches() {
    let part = Part::new(ENCODER, &laps(6, 20.0));
    let (mut cable, mut script) = (Cable::new(&part, 0), Script::default());
    cable.rig.printer.inject("lost-steps@3.5".parse().unwrap());
    let stop = part.print(&mut cable, &mut script);
    assert!(matches!(stop, Err(Error::Fault(found)) if found.code == fault::FOLLOWING), "{stop:?}");
    cable.idle(100);
    script.reset = true;
    part.resume(&mut cable, &mut script, |_| None).unwrap();
    assert!((true_position(&cable.rig)[0] - part.end().position[0]).abs() < 0.02);
}

#[test]
fn a_servo_homes_and_follows_the_path() {
    let part = Part::new(
        SERVO,
        "home\nspeed 150 mm/s\naccel 3000 mm/s^2\nmove (60, 0)\nmove (10, 5)\nmove (35, 5)\npause 0.3 s",
    );
    let (mut print, mut worst) = (part.warm_sim(&[]), 0.0_f64);
    while print.advance() {
        let rig = print.rig();
        // The steps of homing start and stop at once.
        if rig.controller.has_state(StateFlags::HOMED) {
            worst =
                worst.max((true_position(rig)[0] - rig.printer.pulses()[0] as f64 / 80.0).abs());
        }
    }
    println!("at most {worst:.3} mm from its steps");
    assert_eq!(print.fault(), None);
    assert!(worst < 0.1 && (true_position(print.rig())[0] - 35.0).abs() < 0.03);
}

#[test]
fn a_dead_encoder_stops_a_stepper_or_a_servo_within_a_few_mm() {
    for (profile, code) in [(ENCODER, fault::FOLLOWING), (SERVO, fault::ENCODER)] {
        let part = Part::new(profile, LINES);
        let mut print = part.warm_sim(&["encoder-dead@0.5"]);
        while print.advance() {}
        assert_eq!(print.fault().map(|found| found.code), Some(code));
        (0..500).for_each(|_| print.rig().tick(0));
        let beyond = true_position(print.rig())[0] - 10.0;
        println!("{beyond:.1} mm after its last count");
        assert!(beyond < 15.0);
    }
}
