//! The model of a board with Klipper's firmware, from its link and from its pins.

mod host;

use std::collections::VecDeque;

use cbml_runtime::klipper::message::Value;
use cbml_simulator::klipper::{Build, Dialect, Uart};

use self::host::Host;

fn build() -> Build {
    Build { frequency: 50_000_000, has_reset: false, ..Build::default() }
}

/// Klipper's own firmware, as a Linux process, gave the answers in the file.
#[test]
fn it_answers_as_the_firmware_does() {
    let wraps = Build { first_clock: u32::MAX - 20_000_000, numbering: 17, ..build() };
    for build in [build(), wraps] {
        for case in include_str!("exchanges.txt").split("\n# ").skip(1) {
            let (name, lines) = case.split_once('\n').unwrap();
            let (mut host, mut unread) = (Host::new(build), VecDeque::new());
            for line in lines.lines().filter(|line| !line.is_empty()) {
                let (verb, rest) = line.split_once(' ').unwrap_or((line, ""));
                if verb == "<" {
                    let message = unread.pop_front();
                    let is_right = message.as_ref().is_some_and(|it| host.matches(it, rest));
                    assert!(is_right, "{name}: {message:?} for `{line}`");
                    continue;
                }
                assert_eq!(unread, [], "{name}: before `{line}`");
                match verb {
                    ">" => host.send(rest),
                    "wait" => {
                        while host.rig.controller.uptime() < host.number(rest) as u64 {
                            host.run(1);
                        }
                    }
                    _ => host.configure(),
                }
                unread.extend(host.take_messages());
            }
            assert_eq!(unread, [], "{name}: at the end");
        }
    }
}

/// The counts of empty frames are those of Klipper's own firmware.
#[test]
fn frames_are_taken_in_sequence_and_damage_is_told_once() {
    let mut host = Host::new(build());
    let expected = host.sequence % 16;
    let [old, right, early] =
        [15, 0, 1].map(|ahead| host.frame(expected + ahead, "allocate_oids 1"));
    let mut damaged = right.clone();
    damaged[2] ^= 1;
    let mut answers = |parts: &[&[u8]]| {
        host.rig.inbox.extend(parts.concat());
        host.run(1);
        let frames = host.take_frames();
        assert!(frames.iter().all(|(_, payload)| payload.is_empty()));
        frames.iter().map(|(sequence, _)| (sequence + 16 - expected) % 16).collect::<Vec<_>>()
    };
    assert_eq!(answers(&[&old, &early]), [0, 0]);
    assert_eq!(answers(&[&damaged, &damaged, &damaged]), [0]);
    assert_eq!(answers(&[b"noise", &right]), [0_u8; 0]);
    assert_eq!(answers(&[b"~~~", &right[..4]]), [0_u8; 0]);
    assert_eq!(answers(&[&right[4..], &right]), [1, 1]);
    host.sequence += 1;
    host.send("emergency_stop");
    assert!(matches!(&host.take_frames()[..], [(_, shutdown)] if !shutdown.is_empty()));
}

#[test]
fn a_uart_loses_what_is_past_its_buffers() {
    let mut host = Host::new(Build { uart: Some(Uart::new(250_000)), ..build() });
    assert_eq!(host.dictionary["config"]["RECEIVE_WINDOW"], 192);
    host.send(&["get_uptime"; 20].join(";"));
    assert!((7..10).contains(&host.take_messages().len()));
    let before = host.rig.controller.traffic();
    host.rig.inbox.extend([0; 30_000]);
    host.run(1000);
    let traffic = host.rig.controller.traffic();
    assert_eq!(traffic.received - before.received, 25_000);
    // Of the 11 ms from its last look to its next, 192 bytes fit.
    assert_eq!(traffic.overrun, 11 * 25 - 192);
}

#[test]
fn a_slot_is_taken_until_its_run_starts() {
    let mut host = Host::new(Build { move_count: 3, ..build() });
    host.configure();
    host.send("reset_step_clock 0 @100; queue_digital_out 3 @900 0");
    host.send(&["queue_step 0 50ms 2 0"; 3].join(";"));
    host.run(200);
    host.send("queue_step 0 50ms 2 0");
    assert_eq!((host.rig.controller.shutdown(), host.rig.controller.peak_slots()), (None, 3));
    host.send("queue_step 0 50ms 2 0");
    assert_eq!(host.rig.controller.shutdown(), Some("Move queue overflow"));
}

#[test]
fn steps_come_at_their_ticks_across_the_wrap_of_a_fast_clock() {
    let first_clock = u32::MAX - 150_000_000;
    let mut host =
        Host::new(Build { frequency: 400_000_000, first_clock, drift: 100.0, ..build() });
    host.rig.controller.keep_steps();
    host.send("allocate_oids 1; config_stepper 0 gpio0 gpio1 0 800; finalize_config 0");
    host.send("reset_step_clock 0 @20; queue_step 0 1000000 300 -7; set_digital_out gpio2 0");
    host.run(990);
    let times = (1..=300).map(|n| host.number("@20") + 1_000_000 * n - 7 * n * (n - 1) / 2);
    let steps = host.rig.controller.steps();
    assert!(steps.iter().map(|step| step.tick as i64).eq(times));
    assert!(steps[0].tick < 1 << 32 && steps[299].tick > 1 << 32);
    assert_eq!(host.rig.controller.uptime() - host.start, 400_040_000);
    host.send("get_uptime");
    assert_eq!(host.take_messages()[0].1[0], Value::Integer(1));
}

#[test]
fn a_motor_moves_only_if_all_of_its_pins_are_right() {
    // Y has an inverted step pin and an inverted direction pin.
    let moved = |invert: i8, pulse: u32, enable: &str| {
        let mut host = Host::new(build());
        host.send(&format!("allocate_oids 1; config_stepper 0 gpio3 gpio4 {invert} {pulse}"));
        host.send(&format!("finalize_config 0; {enable}"));
        host.send("reset_step_clock 0 @20; queue_step 0 1ms 10 0");
        host.run(30);
        host.rig.printer.half_steps()[1] / 2
    };
    assert_eq!(moved(1, 100, "set_digital_out gpio5 1"), 10);
    assert_eq!(moved(-1, 0, "set_digital_out gpio5 1"), 5);
    assert_eq!(moved(0, 100, "set_digital_out gpio5 1"), 0);
    assert_eq!(moved(1, 98, "set_digital_out gpio5 1"), 0);
    assert_eq!(moved(1, 100, "set_digital_out gpio5 0"), 0);
    assert_eq!(moved(1, 100, "get_clock"), 0);
}

#[test]
fn a_switch_needs_its_pull_up_and_follows_its_own_motor() {
    let mut host = Host::new(build());
    host.send("allocate_oids 5; config_endstop 0 gpio16 0");
    assert_eq!(host.ask("endstop_query_state 0"), 0);
    assert_eq!(host.ask("config_endstop 1 gpio16 1; endstop_query_state 1"), 1);
    host.send("config_endstop 2 gpio17 0; config_endstop 3 gpio18 0; set_digital_out gpio8 0");
    host.send("config_stepper 4 gpio9 gpio10 0 100; finalize_config 0");
    host.send("reset_step_clock 4 @50; set_next_step_dir 4 1; queue_step 4 1000 2000 0");
    host.run(100);
    host.rig.printer.raise_by_hand(-2.0);
    assert_eq!(host.rig.controller.motor_steps(2), [0, 2000]);
    assert_eq!([2, 3].map(|oid| host.ask(&format!("endstop_query_state {oid}"))), [1, 0]);
}

#[test]
fn a_heater_has_the_power_of_its_pin_and_each_update_restarts_the_cycle() {
    let mut host = Host::new(build());
    host.send("allocate_oids 1; config_digital_out 0 gpio20 1 1 500ms; finalize_config 0");
    host.send("set_digital_out_pwm_cycle 0 100ms; queue_digital_out 0 @100 70ms");
    host.send("queue_digital_out 0 @280 70ms");
    let on_time: f64 = (0..1000).map(|_| (host.run(1), host.rig.printer.power()[0]).1).sum();
    // The pin is inverted. The second cycle is cut short by 20 ms, and five more follow it.
    assert_eq!(on_time, 30.0 + 10.0 + 5.0 * 30.0);
    assert_eq!(host.rig.controller.level("gpio20"), Some(true));
    host.rig.reset();
    host.run(1);
    assert_eq!((host.rig.controller.level("gpio20"), host.rig.printer.power()[0]), (None, 0.0));
}

#[test]
fn hardware_pwm_has_a_time_limit_and_a_default() {
    let mut host = Host::new(build());
    host.send("allocate_oids 1; config_pwm_out 0 gpio19 1000 0 51 200ms; finalize_config 0");
    host.send("queue_pwm_out 0 @50 102");
    host.run(200);
    assert_eq!(host.rig.controller.duty("gpio19"), Some(0.4));
    host.run(50);
    assert_eq!(host.rig.controller.shutdown(), Some("Missed scheduling of next hard pwm event"));
    assert_eq!(host.rig.controller.duty("gpio19"), Some(0.2));
}

#[test]
fn the_old_dialect_reports_one_sum() {
    let mut host = Host::new(Build { dialect: Dialect::V0_11, ..build() });
    host.configure();
    host.send("query_analog_in 4 @30 1ms 8 300ms 0 65535 0");
    host.run(30);
    // 100 kohm under a pull-up of 4.7 kohm.
    let sum = 8.0 * 4095.0 * 100.0 / 104.7;
    let messages = host.take_messages();
    assert!(matches!(messages[0].1[2], Value::Integer(value) if (value as f64 - sum).abs() < 10.0));
}

#[test]
fn a_reset_starts_the_sequence_and_the_clock_again() {
    let mut host = Host::new(Build::default());
    host.configure();
    host.take_frames();
    host.send("reset");
    host.run(50);
    assert_eq!(host.take_messages(), [("starting".into(), Vec::new())]);
    host.sequence = 0;
    assert_eq!(host.ask("get_config"), 0);
    assert!(host.ask("get_clock") < host.number("50ms"));
    host.run(5000);
    assert_eq!(host.take_messages()[0].0, "stats");
}

#[test]
fn a_timer_that_never_rests_shuts_the_board_down() {
    let mut host = Host::new(build());
    host.configure();
    host.send("endstop_home 2 @30 0 4 0 1 1 9");
    host.run(30);
    assert_eq!(host.rig.controller.shutdown(), Some("Rescheduled timer in the past"));
}
