//! The board makes the steps of `sim`, each at its time, whatever the link and the clock do.

use cbml_compiler::Syntax;
use cbml_host::{Notice, Request};
use cbml_runtime::motion::{Pipeline, SAMPLES_PER_SECOND, SAMPLES_PER_TICK};
use cbml_simulator::klipper::{Build, Dialect, Uart};

use super::{BoardCable, cable, configuration, part, part_on, print};
use crate::bench::{Part, Script, laps};

/// Each motor's steps as a time in s and a direction. They come from the pipeline's positions alone:
/// a step is due where a position crosses the middle between two.
fn ideal_steps(part: &Part) -> [Vec<(f64, bool)>; 4] {
    let settings = part.hardware.motion;
    let (mut pipeline, mut records) = (Pipeline::new(settings), part.plan.job().records().iter());
    let (start, mut steps) = (pipeline.position(), <[Vec<(f64, bool)>; 4]>::default());
    let mut before = [0.0_f64; 4];
    records.by_ref().for_each(|&record| pipeline.push(record).unwrap());
    for sample in 0.. {
        if sample % SAMPLES_PER_TICK == 0 {
            pipeline.release();
            if pipeline.path_position().record == pipeline.written() && pipeline.is_still() {
                break;
            }
        }
        pipeline.sample(|_| {});
        let moved =
            settings.coupling.mix([0, 1, 2, 3].map(|it| pipeline.position()[it] - start[it]));
        for motor in 0..4 {
            let to = moved[motor] as f64 * f64::from(settings.step_scale[motor]) / 2_f64.powi(32);
            let from = std::mem::replace(&mut before[motor], to);
            let [first, last] = [from, to].map(|at| (at + 0.5).floor());
            for count in 0..(last - first).abs() as u32 {
                let crossing = first + (to - from).signum() * (f64::from(count) + 0.5);
                let within = (crossing - from) / (to - from);
                let time = (f64::from(sample) + within) / f64::from(SAMPLES_PER_SECOND);
                steps[motor].push((time, to > from));
            }
        }
    }
    steps
}

/// The job is one motion, so a single offset must bring every step within 25 us of its time.
fn assert_steps_are_on_time(part: &Part, cable: &BoardCable, frequency: u32) {
    let (mut earliest, mut latest) = (f64::MAX, f64::MIN);
    for (axis, ideal) in ideal_steps(part).iter().enumerate() {
        assert!(ideal.len() > 100, "motor {axis} moves");
        for motor in 0..cable.rig.controller.motor_steps(axis).len() {
            let all = cable.rig.controller.steps().iter();
            let made: Vec<_> = all.filter(|it| (it.axis, it.motor) == (axis, motor)).collect();
            assert_eq!(made.len(), ideal.len());
            for (step, &(time, is_forward)) in made.iter().zip(ideal) {
                assert!(step.is_enabled && step.is_forward == is_forward);
                let offset = step.tick as f64 / f64::from(frequency) - time;
                (earliest, latest) = (earliest.min(offset), latest.max(offset));
            }
        }
    }
    assert!(latest - earliest <= 2.0 * 25e-6, "{} us", (latest - earliest) * 5e5);
}

/// With no homing and no stop after the heat.
fn one_motion(count: usize) -> String {
    laps(count, 25.0).replace("home\n", "")
}

#[test]
fn every_kinematics_and_order_makes_each_step_within_25_us() {
    let kinds = ["cartesian", "corexy", "corexz", "delta", "polar"];
    let cases =
        kinds.map(|kind| (kind, 3)).into_iter().chain([1, 2, 4].map(|order| ("corexy", order)));
    for (kind, order) in cases {
        let mut machine = part_on(&configuration(kind), "pause 1 s\n").machine;
        machine.motion.order = order;
        let part = Part::on(machine, &one_motion(2), Syntax::Cbml);
        let mut cable = cable(&part, Build::default());
        cable.rig.controller.keep_steps();
        print(&part, &mut cable, &mut Script::default()).unwrap();
        assert_steps_are_on_time(&part, &cable, Build::default().frequency);
    }
}

#[test]
fn homing_and_printing_end_on_the_steps_of_sim() {
    for kind in ["cartesian", "corexy", "corexz", "delta", "polar"] {
        let homes = if kind == "polar" { "home z\n" } else { "home\n" };
        let part = part_on(&configuration(kind), &laps(2, 25.0).replace("home\n", homes));
        let mut cable = cable(&part, Build::default());
        // It starts some way from where the job takes it to be.
        cable.rig.printer.raise_by_hand(if kind == "delta" { -3.0 } else { 3.0 });
        cable.rig.printer.shift(0, if kind == "delta" { -300 } else { 0 });
        print(&part, &mut cable, &mut Script::default()).unwrap();
        let mut sim = part.warm_sim(&[]);
        while sim.advance() {}
        let (made, wanted) = (&cable.rig.printer, &sim.rig().printer);
        assert_eq!(
            (made.half_steps(), made.pulses()[3]),
            (wanted.half_steps(), wanted.pulses()[3]),
            "{kind}"
        );
    }
}

#[test]
fn a_lossy_link_and_a_drifting_clock_move_no_step() {
    let part = part(&one_motion(12));
    let small = Build {
        dialect: Dialect::V0_11,
        frequency: 16_000_000,
        move_count: 400,
        adc_max: 1023,
        uart: Some(Uart::new(250_000)),
        ..Build::default()
    };
    let fast = Build { frequency: 400_000_000, first_clock: u32::MAX - 1000, ..Build::default() };
    for (seed, build) in (0..6).zip([small, fast].into_iter().cycle()) {
        let build = Build { drift: [100.0, -100.0, 3000.0][seed % 3], ..build };
        let mut cable = cable(&part, build);
        (cable.errors, cable.random) = (Some(2000), rand::SeedableRng::seed_from_u64(seed as u64));
        cable.rig.controller.keep_steps();
        let mut script = Script::default();
        assert_eq!(print(&part, &mut cable, &mut script), Ok(()), "seed {seed}");
        assert_eq!(script.count(Notice::Warning), 0, "seed {seed}");
        assert_steps_are_on_time(&part, &cable, build.frequency);
    }
}

#[test]
fn each_z_motor_with_a_switch_of_its_own_stops_there() {
    let own = configuration("cartesian") + "endstop_pin: ^PA15\n";
    let part = part_on(&own, &laps(1, 25.0));
    let mut cable = cable(&part, Build::default());
    print(&part, &mut cable, &mut Script::default()).unwrap();
    assert_eq!(cable.rig.controller.motor_steps(2), [part.end().steps[2]; 2]);
}

#[test]
fn a_pause_and_live_changes_lose_no_step() {
    let part = part(&laps(8, 25.0));
    let start = super::tick_at(&part, Build::default(), 0.1) as f64 / 1000.0 - 1.0;
    let requests =
        [(start, Request::Pause), (start + 6.0, Request::Speed(1.5)), (start + 7.0, Request::Hold)];
    let (mut cable, mut script) = (cable(&part, Build::default()), Script::patient(1.0, &requests));
    print(&part, &mut cable, &mut script).unwrap();
    assert_eq!([Notice::Paused, Notice::Held].map(|notice| script.count(notice)), [1, 1]);
    let (made, wanted) = (cable.rig.printer.pulses(), part.end().steps);
    assert_eq!(made[..3], wanted[..3]);
    assert!((made[3] - wanted[3]).abs() <= 1, "{made:?} {wanted:?}");
}

#[test]
fn a_lowering_that_runs_into_the_second_layer_takes_only_half_of_its_height() {
    let part = part(&super::square_spiral().replace(" 0.", " 3."));
    let start = super::tick_at(&part, Build::default(), 0.05) as f64 / 1000.0;
    let mut cable = cable(&part, Build::default());
    print(&part, &mut cable, &mut Script::new(&[(start, Request::AdjustZ(-2.0))])).unwrap();
    let layer = cable.rig.printer.pulses()[3] / 3;
    let lowest = |fed: std::ops::Range<i64>| {
        let rows = cable.rows().iter().filter(|row| fed.contains(&row.steps[3]));
        rows.map(|row| row.position[2]).fold(f64::MAX, f64::min)
    };
    let (first, second) = (lowest(1..layer), lowest(layer + 10..2 * layer));
    assert!((1.5..3.0).contains(&first), "it was being lowered: {first}");
    // It goes on sinking for the 0.1 s of the travel between the two.
    assert!(second - first > 0.02, "{first} {second}");
}
