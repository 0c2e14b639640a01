//! Carrying on after a crash, a fault and a power cut.

use std::cell::Cell;

use cbml_host::{Error, Notice, PossibleLayer, Request};
use cbml_runtime::device::Device;
use cbml_runtime::protocol::fault;
use cbml_simulator::Row;

use crate::bench::*;

/// Cuts the power, and lets the printer cool.
fn cut_power(cable: &mut Cable) -> usize {
    cable.rig.controller = Device::default();
    cable.idle(40_000);
    cable.rig.warm = false;
    cable.rows().len()
}

/// X and Y move only with the nozzle hot and lifted until they have homed, and Z never goes down.
fn assert_gentle(rows: &[Row]) {
    let start = rows[0].steps;
    let first_move = rows.iter().find(|row| row.steps != start).unwrap();
    assert!(first_move.temperatures[0] > 198.0, "{first_move:?}");
    let first_across = rows.iter().find(|row| row.steps[..2] != start[..2]).unwrap();
    assert!(first_across.steps[2] >= start[2] + 5 * 400, "{first_across:?}");
    assert!([0, 1].iter().all(|&axis| rows.iter().any(|row| row.steps[axis] == -40)));
    assert!(rows.iter().all(|row| row.steps[2] >= start[2]));
}

#[test]
fn after_a_crash_the_place_comes_from_the_device_however_far_it_ran_on() {
    let part = Part::new("", &laps(230, 3.0));
    let (mut cable, mut script) = (Cable::new(&part, 0), Script::default());
    cable.crash_at = 6000;
    part.print(&mut cable, &mut script).unwrap_err();
    cable.idle(part.end().tick);
    let seen = script.record as u32;
    assert!(cable.rig.controller.read(cbml_runtime::protocol::register::RECORD) > seen + 1700);
    assert_eq!(cable.rig.printer.power(), [0.0; 2]);
    part.resume(&mut cable, &mut script, |_| None).unwrap();
    assert_eq!(cable.rig.printer.pulses(), part.end().steps);
}

#[test]
fn after_a_power_cut_the_user_confirms_a_layer_and_z_is_never_homed() {
    let part = Part::new("", &laps(16, 20.0));
    let (mut cable, mut script) = (Cable::traced(&part), Script::default());
    cable.crash_at = 6200;
    part.print(&mut cable, &mut script).unwrap_err();
    let from = cut_power(&mut cable);
    let z = cable.rig.printer.pulses()[2];
    assert_eq!(z % 80, 0);
    let layer = z as usize / 80;
    assert_eq!(part.resume(&mut cable, &mut script, |_| None), Err(Error::Cancelled));
    part.resume(&mut cable, &mut script, |layers| {
        assert!(layer > 2 && layers.contains(&layer) && !layers.contains(&1), "{layers:?}");
        Some(layer)
    })
    .unwrap();
    assert_gentle(&cable.rows()[from..]);
    assert_eq!(cable.rig.printer.pulses()[..3], part.end().steps[..3]);
}

#[test]
fn a_power_cut_in_a_pause_comes_down_from_the_parked_height() {
    let part = Part::new("", &laps(8, 20.0));
    let (mut cable, mut script) = (Cable::traced(&part), Script::new(&[(3.5, Request::Pause)]));
    cable.crash_at = 9000;
    part.print(&mut cable, &mut script).unwrap_err();
    cut_power(&mut cable);
    // The user is told the height that the nozzle really has, at 400 steps a mm.
    let height = cable.rig.printer.pulses()[2] as f64 / 400.0;
    let confirm = |layers: &[PossibleLayer]| {
        assert!(layers.len() == 1 && height > layers[0].z_mm + 1.0, "{layers:?}");
        assert!(
            layers[0].certain && (layers[0].nozzle_z_mm - height).abs() < 0.005,
            "{layers:?} at {height}"
        );
        Some((layers[0].layer, None))
    };
    part.resume_at(&mut cable, &mut script, confirm).unwrap();
    assert_eq!(cable.rig.printer.pulses()[..3], part.end().steps[..3]);
}

#[test]
fn after_a_dead_stop_x_and_y_are_homed_again() {
    let part = Part::new("", &laps(8, 20.0));
    let mut script = Script::new(&[(3.7, Request::Cancel), (3.7, Request::Cancel)]);
    let mut cable = Cable::traced(&part);
    part.print(&mut cable, &mut script).unwrap_err();
    cable.idle(30_000);
    let from = cable.rows().len();
    cable.rig.warm = false;
    part.resume(&mut cable, &mut script, |_| None).unwrap();
    assert_gentle(&cable.rows()[from..]);
    let (got, wanted) = (cable.rig.printer.pulses(), part.end().steps);
    assert!(got[..3] == wanted[..3] && (got[3] - wanted[3]).abs() <= 1, "{got:?} {wanted:?}");
}

#[test]
fn a_fault_stays_latched_until_it_is_reset_and_a_busy_controller_is_left_alone() {
    let part = Part::new("", &laps(8, 20.0));
    let (mut cable, mut script) = (Cable::new(&part, 0), Script::default());
    cable.crash_at = 2500;
    part.print(&mut cable, &mut script).unwrap_err();
    cable.idle(10);
    assert!(matches!(part.print(&mut cable, &mut Script::default()), Err(Error::Busy)));
    let other = Part::new("", &laps(9, 20.0));
    assert!(matches!(other.resume(&mut cable, &mut script, |_| None), Err(Error::OtherJob)));
    let finer = Part::new("[x]\nsteps_per_mm = 160", &laps(8, 20.0));
    assert_eq!(
        finer.resume(&mut cable, &mut script, |_| None),
        Err(Error::OtherProfile("x.steps_per_mm".into()))
    );

    cable.rig.controller.write(0, 0);
    cable.idle(10_000);
    let latched =
        |error| matches!(error, Err(Error::Latched(fault)) if fault.code == fault::PROTOCOL);
    assert!(latched(part.print(&mut cable, &mut Script::default())));
    assert!(latched(part.resume(&mut cable, &mut script, |_| None)));
    script.reset = true;
    part.resume(&mut cable, &mut script, |_| None).unwrap();
    assert_eq!(cable.rig.printer.pulses(), part.end().steps);
}

#[test]
fn a_spiral_goes_on_from_within_its_turn_and_never_under_its_true_height() {
    let climb = "move (30, 20, 0.2)\nfor step in 1..=240 {\n\
                 line (20 mm, 20 mm, 0.2 mm + step * 0.025 mm) + polar(10 mm, step * 9 deg)\n}";
    let part = Part::new("", &format!("{START}{climb}"));
    let (mut cable, mut script) = (Cable::traced(&part), Script::default());
    cable.crash_at = 6200;
    part.print(&mut cable, &mut script).unwrap_err();
    cut_power(&mut cable);
    // Z has 400 steps a mm, and each turn rises by 1 mm from 0.2 mm.
    let turn = (cable.rig.printer.pulses()[2] as usize - 80) / 400 + 1;
    assert!((2..6).contains(&turn), "{turn}");
    part.resume(&mut cable, &mut script, |_| Some(turn)).unwrap();
    let too_high = cable.rig.printer.pulses()[2] - part.end().steps[2];
    assert!((0..200).contains(&too_high), "{too_high}");
}

#[test]
fn a_height_is_no_longer_certain_once_another_job_has_had_the_machine() {
    let part = Part::new("", &laps(8, 20.0));
    let (mut cable, mut script) = (Cable::new(&part, 0), Script::new(&[(3.7, Request::Cancel)]));
    part.print(&mut cable, &mut script).unwrap_err();
    Part::new("", "move (0, 0, 9)").print(&mut cable, &mut Script::default()).unwrap();
    let height = cable.rig.printer.pulses()[2] as f64 / 400.0;
    let answer = |layers: &[PossibleLayer]| {
        assert!(layers.len() == 1 && !layers[0].certain, "{layers:?}");
        Some((layers[0].layer, Some(height)))
    };
    script.patience = Some(1.0);
    part.resume_at(&mut cable, &mut script, answer).unwrap();
    assert_eq!([Notice::Warning, Notice::Paused].map(|notice| script.count(notice)), [1, 1]);
    assert_eq!(cable.rig.printer.pulses()[..3], part.end().steps[..3]);
}

#[test]
fn the_listed_layers_are_as_high_as_a_lowering_has_left_them_so_far() {
    let part = Part::new("", &laps(16, 20.0));
    let requests = [(2.4, 1.0), (4.6, -1.0)].map(|(at, mm)| (at, Request::AdjustZ(mm)));
    let (mut cable, mut script) = (Cable::traced(&part), Script::new(&requests));
    cable.crash_at = 6500;
    part.print(&mut cable, &mut script).unwrap_err();
    cut_power(&mut cable);
    let (height, layer) = (cable.rig.printer.nozzle()[2], Cell::new(None));
    let answer = |layers: &[PossibleLayer]| {
        layer.set(layers.iter().find(|it| (it.z_mm - height).abs() < 0.06).map(|it| it.layer));
        None
    };
    part.resume_at(&mut cable, &mut script, answer).unwrap_err();
    let true_layer = part.plan.job().layers().partition_point(|it| it.record <= script.record);
    assert!(height > 0.2 * true_layer as f64 + 0.3, "the lowering is not complete at {height}");
    assert_eq!(layer.get(), Some(true_layer));
}

#[test]
fn a_journal_that_the_job_has_left_behind_is_refused() {
    let part = Part::new("", &laps(16, 20.0));
    for saves in [1, 4, 6] {
        let (mut cable, mut script) =
            (Cable::new(&part, 0), Script::patient(0.1, &[(3.0, Request::Pause)]));
        (script.journal.saves_left, cable.crash_at) = (Some(saves), 9000);
        part.print(&mut cable, &mut script).unwrap_err();
        assert_eq!((script.count(Notice::Warning), script.count(Notice::Resumed)), (1, 1));
        cable.idle(0);
        let refusal = part.resume(&mut cable, &mut script, |layers| layers.first().copied());
        assert!(matches!(refusal, Err(Error::Unrecoverable(_))), "{refusal:?}");
    }
}
