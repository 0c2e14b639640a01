//! Links that lose, damage, repeat, stall and crawl.

use cbml_host::{Error, Notice, Request};
use cbml_runtime::protocol::{StateFlags, fault, register};
use rand::Rng;

use crate::bench::*;

#[test]
fn hundreds_of_bad_links_with_holds_pauses_and_crashes_end_on_the_steps_of_sim() {
    let profiles = ["", "kinematics = \"corexy\"\n[motion]\norder = 4", "[motion]\norder = 2"];
    let parts = profiles.map(|profile| Part::new(profile, &laps(6, 9.0)));
    let ends = parts.each_ref().map(Part::end);
    let mut stops = 0;
    for seed in 0..240 {
        let (part, end) = (&parts[seed % 3], ends[seed % 3]);
        let mut cable = Cable::new(part, seed as u64);
        (cable.errors, cable.unruly) = (Some([2000, 2000, 500][seed / 3 % 3]), true);
        let moment = cable.random.random_range(0.0..end.tick as f64 / 1000.0);
        let again = moment + cable.random.random_range(0.0..1.5);
        let requests = match seed / 9 % 4 {
            0 => vec![(moment, Request::Hold)],
            1 => vec![(moment, Request::Pause), (again, Request::Resume)],
            2 => vec![(moment, Request::Pause), (again + 1.0, Request::Pause)],
            _ => {
                cable.crash_at = (moment * 1000.0) as u64;
                Vec::new()
            }
        };
        let mut script = Script::patient(0.05, &requests);
        let mut outcome = part.print(&mut cable, &mut script);
        if cable.crash_at != u64::MAX && outcome.is_err() {
            let away = cable.random.random_range(3100..4000)
                * u64::from(script.journal.saved.borrow().is_none() || seed % 2 == 0);
            cable.idle(away);
            let has_journal = script.journal.saved.borrow().is_some();
            outcome = match has_journal {
                true => part.resume(&mut cable, &mut script, |_| panic!("it was not reset")),
                false => part.print(&mut cable, &mut script),
            };
            stops += 1;
        }
        stops += usize::from(script.time_of(Notice::Resumed).is_some());
        assert!(outcome.is_ok(), "seed {seed}: {outcome:?}");
        assert_eq!(cable.rig.printer.pulses(), end.steps, "seed {seed}");
    }
    assert!(stops > 180, "only {stops} jobs were stopped");
}

#[test]
fn a_slow_link_slows_the_print_within_its_limits_and_a_hold_still_overtakes() {
    let part = Part::new("[motion]\norder = 2", &laps(30, 9.0));
    let (mut cable, end) = (Cable::traced(&part), part.end());
    cable.bytes_a_second = 960;
    let mut script = Script::patient(0.2, &[(9.0, Request::Hold)]);
    part.print(&mut cable, &mut script).unwrap();
    assert_eq!(cable.rig.printer.pulses(), end.steps);
    assert!(cable.ticks() > end.tick * 3 / 2);
    assert!(script.time_of(Notice::Held).unwrap() < 9.8, "{:?}", script.notices);
    let printing = cable.rows().iter().position(|row| row.position[0] > 5.0).unwrap();
    // A corner adds up to twice its speed over the span of the difference.
    assert!(peak_accel(&cable.rows()[printing..], 0) < 1.42 * 3000.0 + 1000.0);
}

#[test]
fn at_250_000_baud_400_records_a_second_are_not_slowed() {
    let lines = "move (100, 50)\nfor i in 1..6001 {\nline (100 + 40 * sin(i * 0.5 deg), 90 - 40 * cos(i * 0.5 deg))\n}";
    let part = Part::new("", &format!("{START}speed 140 mm/s\n{lines}"));
    let (mut cable, end) = (Cable::new(&part, 0), part.end());
    let mut script = Script::default();
    part.print(&mut cable, &mut script).unwrap();
    assert_eq!(cable.rig.printer.pulses(), end.steps);
    assert!(part.plan.job().records().len() > 6000 && end.tick < 19_000, "{}", end.tick);
    assert!(script.seconds * 1000.0 < 1.005 * end.tick as f64);
}

#[test]
fn a_job_that_fits_the_fifo_finishes_with_the_cable_pulled() {
    let part = Part::new("", &laps(40, 9.0));
    let (mut cable, end) = (Cable::new(&part, 0), part.end());
    cable.crash_at = 2000;
    assert!(matches!(part.print(&mut cable, &mut Script::default()), Err(Error::Lost(_))));
    assert!(end.tick > 10_000);
    cable.idle(end.tick);
    assert_eq!((cable.rig.printer.pulses(), cable.rig.printer.power()), (end.steps, [0.0; 2]));
    assert_eq!(cable.rig.controller.read(register::STATE) & StateFlags::ENDED, StateFlags::ENDED);
}

#[test]
fn with_the_host_gone_a_dry_fifo_and_a_pause_each_cut_the_heaters_within_5_s() {
    let asks = Part::new("", &format!("temperature bed 60 C\n{START}pause\nmove (9, 9)"));
    let long = Part::new("", &format!("temperature bed 60 C\n{}", laps(60, 9.0)));
    for (part, bytes_a_second) in [(asks, 25_000), (long, 1000)] {
        let mut cable = Cable::traced(&part);
        (cable.crash_at, cable.bytes_a_second) = (8000, bytes_a_second);
        part.print(&mut cable, &mut Script::default()).unwrap_err();
        assert!(cable.rig.outputs().heater_power);
        cable.idle(5000);
        assert!(!cable.rig.outputs().heater_power && last_step(cable.rows()) < 12_000);
        assert_eq!(cable.rig.controller.read(register::FAULT), u32::from(fault::HOST_LOST));
    }
}
