//! Z and the extruder keep their own limits, however fast X and Y are and whatever the advance.

use std::f64::consts::TAU;
use std::fmt::Write;

use cbml_compiler::Goal;
use cbml_compiler::geometry::Point;
use cbml_compiler::job::Job;
use cbml_compiler::machine::Machine;
use cbml_runtime::command::{Command, MotionLimits, Rate};
use cbml_runtime::motion::{MAX_OVERRIDE, NORMAL_SPEED};
use cbml_runtime::record::{Curve, MIN_LIMIT, Record};
use cbml_runtime::units::{TICK, samples};
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64;

use crate::limits::{SECONDS, peak};
use crate::samples::{Print, tangle_from};
use crate::support::*;

/// At a corner Z may jump by what its acceleration gives in this time, in s.
const Z_JUMP_TIME: f64 = 0.008;

fn fast(order: u8, accel: f64, extruder: &str) -> Machine {
    machine(&format!(
        "order = {order}\nmax_velocity = 500\nmax_accel = {accel}\n\
         [z]\nmax_velocity = 5\nmax_accel = 100\n[extruder]\nmax_volumetric_flow = 30\n{extruder}"
    ))
}

fn any_machine(random: &mut Pcg64) -> String {
    let kind = *["cartesian", "corexy", "corexz", "delta", "polar"].choose(random).unwrap();
    let mut any = |values: &[f64]| *values.choose(random).unwrap();
    let motors = match kind {
        "delta" => "[x]\nmax_accel = 50000\n[y]\nmax_accel = 50000\n[z]\nmax_accel = 50000".into(),
        _ => format!(
            "[z]\nsteps_per_mm = 80\nmax_velocity = {}\nmax_accel = {}",
            any(&[5.0, 15.0]),
            any(&[100.0, 300.0])
        ),
    };
    format!(
        "kinematics = \"{kind}\"\n{motors}\n\
         [motion]\norder = {}\nresonance = {}\nmax_velocity = 500\nmax_accel = {}\n\
         [extruder]\nmax_volumetric_flow = 30\nmax_velocity = {}\nmax_accel = {}\n\
         pressure_advance = {}",
        any(&[2.0, 2.0, 3.0, 4.0]),
        any(&[30.0, 50.0, 120.0]),
        any(&[1000.0, 3000.0, 10_000.0, 20_000.0, 50_000.0]),
        any(&[25.0, 60.0]),
        any(&[1000.0, 3000.0, 10_000.0]),
        any(&[0.0, 0.02, 0.04, 0.1, 0.6]),
    )
}

/// Hops with and without retracts, ramps, a spiral, a wave, wipes, and beads that change width.
fn any_moves(random: &mut Pcg64) -> String {
    let mut print = Print::default();
    let middle = Point::new(45.0, 45.0, 2.0);
    print.add(middle, 0.0, 500.0);
    for _ in 0..14 {
        let (from, speed) = (print.end(), random.random_range(60.0..500.0));
        let aside = (Point::from_array(random.random()) * 40.0 - 20.0).with_z(0.0);
        let (to, rate) = ((middle + aside).with_z(from.z), random.random_range(0.02..0.06));
        let line = |print: &mut Print, to: Point, rate: f64| {
            print.add(to, rate * to.distance(print.end()), speed);
        };
        let (retract, rise) = (random.random_range(0.2..3.0), random.random_range(0.01..0.6));
        match random.random_range(0..8) {
            kind @ (0 | 1) => {
                let retract = f64::from(kind) * retract;
                print.add(from, -retract, 60.0);
                for corner in [from + Point::Z * rise, to + Point::Z * rise, to] {
                    line(&mut print, corner, 0.0);
                }
                print.add(to, retract, 60.0);
            }
            2 => {
                line(&mut print, from.lerp(to, 0.4), rate);
                line(&mut print, from.lerp(to, 0.7) + Point::Z * rise, rate);
                line(&mut print, to + Point::Z * rise, rate);
            }
            3 => (1..=40).map(|n| f64::from(n) / 40.0).for_each(|turn| {
                let (sine, cosine) = (turn * TAU).sin_cos();
                line(
                    &mut print,
                    from + Point::new(3.0 * cosine - 3.0, 3.0 * sine, rise * turn),
                    rate,
                );
            }),
            4 => (1..=40).map(|n| f64::from(n) / 40.0).for_each(|part| {
                let height = rise * (1.0 - (2.0 * part * TAU).cos());
                line(&mut print, from.lerp(to, part) + Point::Z * height, rate);
            }),
            5 => (1..=8).map(|n| f64::from(n) / 8.0).for_each(|part| {
                line(
                    &mut print,
                    from.lerp(to, part),
                    rate * f64::from(random.random_range(0..4)) / 2.0,
                );
            }),
            6 => {
                line(&mut print, to, rate);
                print.add(to.lerp(from, 0.1), -retract, speed);
                print.add(print.end(), retract, 60.0);
            }
            _ => (1..=8).for_each(|n| {
                let step =
                    Point::new(0.45 * f64::from(n / 2), retract * f64::from((n + 1) / 2 % 2), 0.0);
                line(&mut print, from + step, rate);
            }),
        }
        line(&mut print, middle.with_z(from.z) - aside, rate);
    }
    print.text()
}

/// The greatest speed and acceleration of one axis.
fn peaks(positions: &[[f64; 4]], axis: usize) -> (f64, f64) {
    peak(&Vec::from_iter(positions.iter().map(|at| Point::X * at[axis])), Point::length)
}

/// Z's speed and acceleration, and the filament's, as fractions of what each may reach.
fn loads(records: &[Record], machine: &Machine, speed: u16) -> [f64; 4] {
    let positions = run_at(records, machine, speed);
    let [(z_speed, z_accel), (e_speed, e_accel)] = [2, 3].map(|axis| peaks(&positions, axis));
    let (z, extruder) = (&machine.axes[2], &machine.extruder);
    // Where the filament turns back, its speed may be off by a tick's acceleration.
    let e_jump = extruder.instantaneous_corner_velocity + extruder.max_accel * TICK;
    [
        z_speed / z.max_velocity,
        z_accel / (z.max_accel * (1.0 + Z_JUMP_TIME / SECONDS)),
        e_speed / extruder.max_velocity,
        e_accel / (extruder.max_accel + e_jump / SECONDS),
    ]
}

#[track_caller]
fn assert_kept(records: &[Record], machine: &Machine, case: &str) {
    for speed in [NORMAL_SPEED, MAX_OVERRIDE] {
        let loads = loads(records, machine, speed);
        assert!(loads.iter().all(|&load| load < 1.02), "{loads:.2?} at {speed} in {case}");
    }
}

#[test]
fn any_moves_on_any_machine_keep_the_limits_and_the_estimate() {
    for seed in 0..60 {
        let random = &mut Pcg64::seed_from_u64(seed);
        let text = any_machine(random);
        let machine = profile(&text);
        let job = match seed % 4 {
            0 => gcode(&Print::sliced(seed, 1).text(), &machine, Goal::Time),
            1 => cbml(&tangle_from(Point::new(50.0, 50.0, 20.0), seed, 12).0, &machine),
            _ => gcode(&any_moves(random), &machine, Goal::Time),
        };
        assert_kept(job.records(), &machine, &format!("case {seed}:\n{text}"));
        // A tangle has many records that are shorter than a tick.
        let error = if seed % 4 == 1 { 0.04 } else { 0.015 };
        assert_near(job.totals().motion_seconds, run(&job, &machine).len() as f64 * TICK, error);
    }
}

#[test]
fn a_hop_takes_the_time_of_its_closed_form() {
    let mut text = String::from("speed 500 mm/s\n");
    for hop in 1..=20 {
        let (x, z) = (10 * hop, 0.4 * f64::from(hop % 2));
        writeln!(text, "move ({x}, 0, position().z)\nmove ({x}, 0, {z})").unwrap();
    }
    for accel in [20_000.0, 50_000.0] {
        let machine = fast(2, accel, "");
        let job = cbml(&text, &machine);
        assert_kept(job.records(), &machine, "hops");
        // The corners' own speed of 0.35 mm/s or less saves up to 5 %.
        let at_rest = 20.0 * (0.4 / 5.0 + 5.0 / 100.0 + 2.0 * (10.0 / accel).sqrt());
        assert_near(run(&job, &machine).len() as f64 * TICK, 0.975 * at_rest, 0.025);
    }
}

#[test]
fn at_order_1_no_tick_of_a_travel_runs_on_into_z() {
    let machine = fast(1, 3000.0, "pressure_advance = 0.6");
    let job = cbml("speed 500 mm/s\nmove (10.1, 0)\nmove (10.1, 0, 1)\nline (30, 0)", &machine);
    let [z_speed, _, e_speed, _] = loads(job.records(), &machine, NORMAL_SPEED);
    assert!(z_speed < 1.1 && e_speed < 1.0, "{z_speed} and {e_speed}");
}

const SQUARE: &str = "speed 500 mm/s\nmove (20, 20)\nline (60, 20)\nline (60, 60)\nline (20, 60)\n";

#[test]
fn an_advance_slows_a_corner_only_as_far_as_the_extruder_needs() {
    for (order, advance) in [(2, 0.04), (2, 0.6), (3, 0.08), (3, 0.6), (4, 0.3)] {
        let machine = fast(order, 20_000.0, &format!("pressure_advance = {advance}"));
        let (_, accel) =
            peaks(&run_at(cbml(SQUARE, &machine).records(), &machine, NORMAL_SPEED), 3);
        // Some is kept for jumps of the lead, and these differences span more than the planner's.
        assert!((1500.0..3000.0).contains(&accel), "{accel} at order {order} with {advance}");
    }
    let [plain, advanced] = ["", "pressure_advance = 0.04"].map(|more| fast(3, 5000.0, more));
    assert_eq!(
        segments(&cbml(SQUARE, &advanced))[1].limits,
        segments(&cbml(SQUARE, &plain))[1].limits
    );
}

#[test]
fn an_advance_that_the_job_sets_counts_even_within_a_straight_bead() {
    let machine = fast(2, 20_000.0, "");
    let text =
        "speed 300 mm/s\nline (30, 0)\nadvance 0.3 s\nline (60, 0)\nadvance 0 s\nline (90, 0)";
    assert_kept(cbml(text, &machine).records(), &machine, text);
}

/// The job's records with another advance and flow, at the fraction `pace` of their pace.
fn adjusted(job: &Job, advance: f64, flow: f64, pace: f64) -> Vec<Record> {
    let times = |rate: Rate, factor: f64| Rate::at_most((f64::from(rate.value()) * factor) as u32);
    let slowed = |it: MotionLimits| MotionLimits {
        travel: times(it.travel, pace),
        print: times(it.print, pace),
        accel: times(it.accel, pace * pace),
        turn: times(it.turn, pace * pace),
        melt: times(it.melt, pace.min(flow.recip())),
        full_flow: (f64::from(it.full_flow) * flow) as u32,
    };
    let limit = |limit: u16| ((f64::from(limit) * pace) as u16).max(MIN_LIMIT) & !1 | limit & 1;
    let adjust = |record: &Record| match (record.curve(), Command::read(record)) {
        (Some(curve), _) => {
            let [start_limit, end_limit] = [curve.start_limit, curve.end_limit].map(limit);
            Some(Curve { start_limit, end_limit, ..curve }.into())
        }
        (_, Some(Command::Limits(it))) => Some(Command::Limits(slowed(it)).into()),
        (_, Some(Command::Filament(mut filament, it))) => {
            (filament.speed, filament.accel) =
                (times(filament.speed, pace), times(filament.accel, pace * pace));
            [filament.start_limit, filament.end_limit] =
                [filament.start_limit, filament.end_limit].map(limit);
            Some(Command::Filament(filament, slowed(it)).into())
        }
        (_, Some(Command::Advance(_))) => None,
        _ => Some(*record),
    };
    let first = Command::Advance(samples(advance)).into();
    [first].into_iter().chain(job.records().iter().filter_map(adjust)).collect()
}

#[test]
fn a_job_that_is_slowed_for_more_advance_or_flow_keeps_the_limits() {
    for seed in 0..16 {
        let random = &mut Pcg64::seed_from_u64(seed);
        let text = any_machine(random);
        let machine = profile(&text);
        let job = gcode(&any_moves(random), &machine, Goal::Time);
        assert_eq!([1.0, 0.5].map(|flow| job.slowdown(&machine, None, flow)), [1.0; 2], "{text}");
        let (advance, flow) = (random.random_range(0.0..0.15), random.random_range(0.5..1.5));
        let records = adjusted(&job, advance, flow, job.slowdown(&machine, Some(advance), flow));
        assert_kept(&records, &machine, &format!("case {seed}, {advance} s, {flow}:\n{text}"));
    }
}

#[test]
fn a_job_is_slowed_only_where_the_extruder_could_not_follow() {
    let [plain, quick] = [3000.0, 20_000.0].map(|accel| fast(3, accel, ""));
    assert_eq!(cbml(SQUARE, &plain).slowdown(&plain, Some(0.08), 1.5), 1.0);
    // At 0.2 s the filament may gain 2400 / (1 + 2 * 0.2 / 0.02) mm/s^2.
    let job = cbml(SQUARE, &quick);
    let accel = 2400.0 / 21.0 / segments(&job)[1].rate(0.0);
    assert_near(job.slowdown(&quick, Some(0.2), 1.0), (accel / 20_000.0).sqrt(), 0.02);
}
