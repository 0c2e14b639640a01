//! Connecting to a board in whatever state it was left.

use std::fs;

use cbml_host::{Error, HandshakeError, Request};
use cbml_simulator::klipper::{Build, Uart};

use super::{cable, configuration, part, part_on, print, resume, square_spiral, tick_at};
use crate::bench::{Part, Script};
use crate::process::Folder;

const MOVE: &str = "home\nmove (20, 20, 5)\n";

#[test]
fn a_board_with_another_configuration_is_reset_and_one_with_ours_is_not() {
    let other = part_on(&configuration("cartesian").replace("[fan]\npin: PC2\n", ""), MOVE);
    let part = part(MOVE);
    for (has_reset, uart) in [(true, None), (false, None), (true, Some(Uart::new(250_000)))] {
        let mut cable = cable(&part, Build { has_reset, uart, ..Build::default() });
        print(&other, &mut cable, &mut Script::default()).unwrap();
        assert_eq!(cable.rig.controller.duty("PC2"), None);
        print(&part, &mut cable, &mut Script::default()).unwrap();
        assert_eq!(cable.rig.controller.duty("PC2"), Some(0.0));

        cable.crash_at = cable.ticks() + 2500;
        print(&super::part("pause 60 s\n"), &mut cable, &mut Script::default()).unwrap_err();
        assert!(cable.rig.controller.is_enabled(2), "a reset would have let go of the motors");
    }
}

#[test]
fn a_host_that_died_at_any_moment_of_connecting_does_not_block_the_next() {
    let part = part("pause 0.1 s\n");
    for crash_at in (250..1400).step_by(7) {
        let mut cable = cable(&part, Build::default());
        (cable.crash_at, cable.rows) = (crash_at, None);
        print(&part, &mut cable, &mut Script::default()).ok();
        cable.idle(100);
        assert_eq!(print(&part, &mut cable, &mut Script::default()), Ok(()), "at {crash_at} ms");
    }
}

#[test]
fn a_resume_right_after_a_crash_gets_past_the_heaters_time_out() {
    let part = part(&square_spiral());
    let at = tick_at(&part, Build::default(), 0.1);
    for delay in (0..3200).step_by(200) {
        let (mut cable, mut script) = (cable(&part, Build::default()), Script::default());
        (cable.crash_at, cable.rows) = (at, None);
        print(&part, &mut cable, &mut script).unwrap_err();
        cable.idle(delay);
        assert_eq!(resume(&part, &mut cable, &mut script, true), Ok(()), "after {delay} ms");
    }
}

#[test]
fn a_resume_refuses_a_turned_second_motor_and_asks_after_another_job() {
    let part = part(&square_spiral());
    let at = tick_at(&part, Build::default(), 0.45) as f64 / 1000.0 - 1.5;
    let (mut cable, mut script) =
        (cable(&part, Build::default()), Script::new(&[(at, Request::Cancel)]));
    assert_eq!(print(&part, &mut cable, &mut script), Err(Error::Cancelled));
    let turned = part_on(&configuration("cartesian").replace("!PA13", "PA13"), &square_spiral());
    let refusal = resume(&turned, &mut super::cable(&turned, Build::default()), &mut script, true);
    assert_eq!(refusal, Err(Error::OtherProfile("dir_pin".into())));

    print(&super::part("pause 0.1 s\n"), &mut cable, &mut Script::default()).unwrap();
    assert_eq!(resume(&part, &mut cable, &mut script, false), Err(Error::Cancelled));
}

#[test]
fn a_pin_that_the_board_lacks_is_named_with_its_line_and_nothing_is_configured() {
    let text = configuration("cartesian").replace("heater_pin: PC0", "heater_pin: PK7");
    let line = text.lines().position(|line| line.contains("PK7")).unwrap() + 1;
    let mut cable = cable(&part(MOVE), Build::default());
    let error = print(&part_on(&text, MOVE), &mut cable, &mut Script::default()).unwrap_err();
    let text = error.to_string();
    assert!(text.starts_with(&format!("printer.cfg:{line}:")) && text.contains("`PK7`"), "{text}");
    assert_eq!(cable.rig.controller.level("PA0"), None);
}

#[test]
fn a_profile_with_no_pins_is_refused() {
    let mut cable = cable(&part(MOVE), Build::default());
    let outcome = print(&Part::new("", MOVE), &mut cable, &mut Script::default());
    assert_eq!(outcome, Err(Error::Handshake(HandshakeError::Klipper)));
}

/// Nothing moves, so a busy computer cannot make this late.
#[test]
fn the_program_finds_the_port_in_the_configuration_and_refuses_what_it_cannot_drive() {
    let (folder, text) = (Folder::with("pause 0.1 s\n"), configuration("cartesian"));
    fs::write(folder.path("printer.cfg"), &text).unwrap();
    fs::write(
        folder.path("tmc.cfg"),
        text + "[tmc2209 stepper_x]\nuart_pin: PE0\nrun_current: 0.5\n",
    )
    .unwrap();
    let (status, said) = folder.run("device --firmware klipper -m tmc.cfg --link printer");
    assert!(status == 1 && said.contains("[tmc2209 stepper_x]"), "{said}");
    let (status, said) = folder.run("device --firmware klipper -m printer.cfg --link p --speed 2");
    assert!(status == 2 && said.contains("`--speed`"), "{said}");
    let _device = folder.serve("--firmware klipper -m printer.cfg");
    let (status, said) = folder.run("run part.cbml -m tmc.cfg --port printer");
    assert!(status == 1 && said.contains("[tmc2209 stepper_x]"), "{said}");
    let (status, said) = folder.run("run part.cbml --port printer");
    assert!(status == 3 && said.contains("`printer.cfg`"), "{said}");
    let (status, said) = folder.run("run part.cbml -m printer.cfg --json --reset");
    assert!(status == 0 && said.contains(r#""event":"done""#), "{said}");
}
