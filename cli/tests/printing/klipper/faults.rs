//! Every fault that can be done to the printer behind a Klipper board.

use cbml_host::{Error, Notice, Request};
use cbml_runtime::protocol::fault;
use cbml_simulator::klipper::Build;

use super::{
    BoardCable, cable, configuration, part, part_on, print, resume, square_spiral, tick_at,
};
use crate::bench::{Part, START, Script};

fn print_with(
    part: &Part,
    script: &mut Script,
    kind: &str,
    tick: u64,
) -> (Result<(), Error>, BoardCable) {
    let mut cable = cable(part, Build::default());
    // Warming would raise a sensor that has left its block too.
    cable.rig.warm = kind != "thermistor-loose";
    cable.rig.printer.warm_to(0, if cable.rig.warm { 0.0 } else { 195.0 });
    cable.rig.printer.inject(format!("{kind}@{}", tick as f64 / 1000.0).parse().unwrap());
    (print(part, &mut cable, script), cable)
}

fn code(outcome: &Result<(), Error>) -> u8 {
    match outcome {
        Err(Error::Fault(fault)) => fault.code,
        other => panic!("{other:?}"),
    }
}

#[test]
fn the_thermal_monitor_finds_each_fault_of_the_hotend_and_turns_the_heaters_off() {
    let part = part(&format!("temperature bed 60 C\n{START}pause 200 s\n"));
    for (kind, tick, wanted, within) in [
        ("thermistor-open", 30_000, fault::OPEN, 400),
        ("thermistor-short", 30_000, fault::SHORT, 400),
        ("thermistor-loose", 30_000, fault::FALLING, 10_000),
        ("heater-dead", 0, fault::NO_PROGRESS, 30_000),
        ("heater-dead", 30_000, fault::FALLING, 60_000),
        ("heater-stuck", 30_000, fault::CLIMBING, 60_000),
    ] {
        let (outcome, cable) = print_with(&part, &mut Script::default(), kind, tick);
        assert_eq!(code(&outcome), wanted, "{kind}");
        let board = &cable.rig.controller;
        assert_eq!([0, 1].map(|heater| board.heater_duty(heater)), [0.0; 2], "{kind}");
        let last_heat = cable.rows().iter().rfind(|row| row.power[1] > 0.0).unwrap();
        assert!(last_heat.tick < tick + within, "{kind}: {}", last_heat.tick);
    }
}

#[test]
fn a_sensor_that_drops_out_on_the_way_up_is_found_soon_and_the_fan_stays_on() {
    let part = part(&format!("{}pause 200 s\n", START.replace("200 C", "255 C")));
    let (outcome, mut cable) = print_with(&part, &mut Script::default(), "thermistor-loose", 4000);
    assert_eq!(code(&outcome), fault::FALLING);
    assert!(cable.ticks() < 8000, "{}", cable.ticks());
    // By now the sensor reads cold.
    cable.idle(120_000);
    assert!(matches!(print(&part, &mut cable, &mut Script::default()), Err(Error::Latched(_))));
    cable.idle(1000);
    assert_eq!(cable.rig.controller.duty("PC3"), Some(1.0));
}

#[test]
fn the_board_itself_shuts_down_for_a_sensor_out_of_range() {
    let part = part(&format!("{START}pause 200 s\n"));
    for kind in ["thermistor-open@20.1", "thermistor-short@20.1"] {
        let mut cable = cable(&part, Build::default());
        cable.rig.printer.inject(kind.parse().unwrap());
        cable.crash_at = 20_000;
        print(&part, &mut cable, &mut Script::default()).unwrap_err();
        cable.idle(1300);
        assert_eq!(cable.rig.controller.shutdown(), Some("ADC out of range"));
        let refusal = resume(&part, &mut cable, &mut Script::default(), true);
        assert!(matches!(refusal, Err(Error::Shutdown { is_of_host: false, .. })), "{refusal:?}");
    }
}

#[test]
fn a_shutdown_in_a_print_names_the_sensor_and_its_reading() {
    let narrow = configuration("cartesian").replace("max_temp: 260", "max_temp: 203");
    let part = part_on(&narrow, &format!("{START}pause 200 s\n"));
    let (outcome, _) = print_with(&part, &mut Script::default(), "heater-stuck", 30_000);
    let text = outcome.unwrap_err().to_string();
    assert!(text.contains("the hotend reads 20") && text.contains("0 to 203 C"), "{text}");
}

#[test]
fn a_fault_stays_latched_on_the_board_until_reset_is_given() {
    let (part, mut script) = (part(&square_spiral()), Script::default());
    let (outcome, mut cable) = print_with(&part, &mut script, "heater-dead", 0);
    assert_eq!(code(&outcome), fault::NO_PROGRESS);
    cable.rig.printer.mend();
    cable.idle(10_000);
    assert!(matches!(resume(&part, &mut cable, &mut script, false), Err(Error::Latched(_))));
    assert!(matches!(print(&part, &mut cable, &mut Script::default()), Err(Error::Latched(_))));
    script.reset = true;
    assert_eq!(resume(&part, &mut cable, &mut script, false), Ok(()));
}

#[test]
fn a_dead_switch_is_found_and_a_stuck_one_too() {
    for kind in ["cartesian", "delta"] {
        let part = part_on(&configuration(kind), "home\n");
        let (outcome, _) = print_with(&part, &mut Script::default(), "endstop-dead", 0);
        assert_eq!(code(&outcome), fault::NO_SWITCH, "{kind}");
    }
    // The switch's level is the other one than the configuration says.
    let wrong = part_on(&configuration("cartesian").replace("^PA3", "^!PA3"), "home\n");
    let mut cable = cable(&part("home\n"), Build::default());
    cable.rig.printer.shift(0, 800);
    assert_eq!(code(&print(&wrong, &mut cable, &mut Script::default())), fault::STUCK_SWITCH);
}

#[test]
fn a_switch_outside_the_range_stops_the_motors_at_once() {
    let mut machine = part("pause 1 s\n").machine;
    machine.axes[0].min = 0.0;
    machine.axes[0].home = 0.0;
    let part = Part::on(machine, &square_spiral(), cbml_compiler::Syntax::Cbml);
    let at = tick_at(&part, Build::default(), 0.45);
    let (outcome, cable) = print_with(&part, &mut Script::default(), "endstop", at);
    assert_eq!(code(&outcome), fault::SWITCH);
    assert_eq!(cable.rows()[at as usize + 5].steps, cable.rig.printer.pulses());
}

#[test]
fn a_runout_parks_and_the_print_goes_on() {
    let (part, mut script) = (part(&square_spiral()), Script::patient(1.0, &[]));
    let (outcome, cable) =
        print_with(&part, &mut script, "runout", tick_at(&part, Build::default(), 0.4));
    assert_eq!(
        (outcome, script.count(Notice::Runout), script.count(Notice::Paused)),
        (Ok(()), 1, 1)
    );
    assert_eq!(cable.rig.printer.pulses()[..3], part.end().steps[..3]);
}

#[test]
fn the_button_stops_everything_at_once_and_the_print_can_be_resumed() {
    let button = "[gcode_button stop]\npin: ^!PC5\npress_gcode: M112\n";
    let part = part_on(&(configuration("cartesian") + button), &square_spiral());
    let (at, mut script) = (tick_at(&part, Build::default(), 0.45), Script::default());
    let (outcome, mut cable) = print_with(&part, &mut script, "button", at);
    assert_eq!((outcome, cable.rig.printer.power()), (Err(Error::EmergencyStop), [0.0; 2]));
    cable.idle(1000);
    assert_eq!(cable.rows()[at as usize + 240].steps, cable.rig.printer.pulses());
    assert_eq!(resume(&part, &mut cable, &mut script, false), Ok(()));
}

#[test]
fn a_reset_and_a_pulled_cable_end_the_job_and_it_resumes_from_a_confirmed_layer() {
    let part = part(&square_spiral());
    let at = tick_at(&part, Build::default(), 0.1);
    for (kind, wanted) in [("reset", Error::Reset), ("host-lost", Error::Silent)] {
        let mut script = Script::default();
        let (outcome, mut cable) = print_with(&part, &mut script, kind, at);
        assert_eq!((outcome, cable.rig.printer.power()), (Err(wanted), [0.0; 2]));
        cable.rig.printer.mend();
        assert_eq!(resume(&part, &mut cable, &mut script, true), Ok(()), "{kind}");
        assert!((cable.rig.printer.nozzle()[2] - part.end().position[2]).abs() < 0.003);
    }
}

#[test]
fn a_second_cancel_stops_at_once_and_knows_where() {
    let part = part(&square_spiral());
    let at = tick_at(&part, Build::default(), 0.45) as f64 / 1000.0 - 1.5;
    let mut script = Script::new(&[(at, Request::Cancel), (at + 0.05, Request::Cancel)]);
    let mut cable = cable(&part, Build::default());
    assert_eq!(print(&part, &mut cable, &mut script), Err(Error::Cancelled));
    let moving = cable.rows().windows(2).rposition(|pair| pair[0].steps != pair[1].steps).unwrap();
    let [before, last] = [moving - 10, moving].map(|row| cable.rows()[row].position);
    assert!((last[0] - before[0]).hypot(last[1] - before[1]) > 0.9, "it did not brake");
    assert_eq!(resume(&part, &mut cable, &mut script, false), Ok(()));
    let mut sim = part.warm_sim(&[]);
    while sim.advance() {}
    assert!((cable.rig.printer.plastic() / sim.rig().printer.plastic() - 1.0).abs() < 0.002);
}
