//! The device keeps every limit of the machine on what the compiler gives it.

use std::f64::consts::SQRT_2;

use cbml_compiler::Goal;
use cbml_compiler::geometry::Point;
use cbml_compiler::job::{Job, Segment};
use cbml_compiler::machine::Machine;
use cbml_runtime::motion::{MAX_OVERRIDE, NORMAL_SPEED};
use cbml_runtime::units::{TICK, limit_mm};

use crate::samples::{Print, tangle};
use crate::support::*;

/// With a stop at each corner, nothing but acceleration changes the velocity.
const NO_CORNERS: &str =
    "square_corner_velocity = 0\n[extruder]\ninstantaneous_corner_velocity = 0";
/// Differences are taken over this many ticks.
const SPAN: usize = 6;
pub const SECONDS: f64 = SPAN as f64 * TICK;

/// The greatest speed and acceleration of a row a tick.
pub fn peak(values: &[Point], size: impl Fn(Point) -> f64) -> (f64, f64) {
    let most = |of: &dyn Fn(&[Point]) -> Point| {
        values.windows(2 * SPAN + 1).map(|w| size(of(w))).fold(0.0, f64::max)
    };
    (
        most(&|w| (w[SPAN] - w[0]) / SECONDS),
        most(&|w| (w[0] - 2.0 * w[SPAN] + w[2 * SPAN]) / SECONDS.powi(2)),
    )
}

/// The same distances, laid along X.
pub fn straightened(path: &[Point]) -> Vec<Point> {
    let sums = path.windows(2).scan(0.0, |sum, pair| {
        *sum += pair[0].distance(pair[1]);
        Some(Point::X * *sum)
    });
    sums.collect()
}

/// The profile engine works in ticks, so the velocity may be one tick's acceleration off anywhere.
#[track_caller]
fn assert_within_limits(positions: &[[f64; 4]], machine: &Machine, case: u64) {
    let (accel, z, extruder) = (machine.motion.max_accel, &machine.axes[2], &machine.extruder);
    let grain = accel * TICK;
    let path: Vec<Point> = positions.iter().map(|at| Point::from_slice(at)).collect();
    let filament: Vec<Point> = positions.iter().map(|at| Point::X * at[3]).collect();
    let ((speed, whole), (_, along)) =
        (peak(&path, Point::length), peak(&straightened(&path), Point::length));
    let ((z_speed, z_accel), (e_speed, _)) =
        (peak(&path, |p| p.z.abs()), peak(&filament, Point::length));
    for (what, got, most) in [
        ("speed", speed, machine.motion.max_velocity * 1.001),
        ("acceleration along the path", along, accel + grain / SECONDS),
        ("acceleration", whole, SQRT_2 * accel + grain / SECONDS),
        ("Z speed", z_speed, z.max_velocity * 1.02),
        ("Z acceleration", z_accel, 2.0 * z.max_accel + grain / SECONDS),
        ("filament speed", e_speed, extruder.max_velocity * 1.001),
    ] {
        assert!(got <= most, "case {case}: {what} is {got}, over {most}");
    }
}

#[test]
fn any_curves_end_exactly_on_the_lattice_within_the_limits_and_never_stall() {
    let machine = machine(NO_CORNERS);
    for seed in 0..40 {
        let (text, end) = tangle(seed, 50);
        let job = cbml(&text, &machine);
        let rows = run(&job, &machine);
        let last = rows.last().unwrap();
        assert!(nozzle(last).abs_diff_eq((end / 0.002).round() * 0.002, 1e-9), "case {seed}");
        assert!((last.position[3] - job.totals().filament).abs() < 0.002, "case {seed}");
        assert_within_limits(&Vec::from_iter(rows.iter().map(|row| row.position)), &machine, seed);
        assert_near(job.totals().motion_seconds, rows.len() as f64 * TICK, 0.01);
    }
}

#[test]
fn any_curves_end_on_the_lattice_on_unusual_machines() {
    let profiles = [
        "order = 1",
        "order = 4\n[x]\nresonance = 25\n[y]\nresonance = 250",
        "resolution = 0.0005\nmax_velocity = 250\nmax_accel = 100000",
        "resolution = 0.01\nmax_velocity = 2000\nmax_accel = 150",
        "[x]\nmax_velocity = 40\n[y]\nmax_accel = 500\n[extruder]\npressure_advance = 0.1",
    ];
    for (seed, profile) in (100..).zip(profiles.repeat(2)) {
        let (machine, (text, end)) = (machine(profile), tangle(seed, 30));
        let (job, unit) = (cbml(&text, &machine), machine.motion.resolution);
        let rows = run(&job, &machine);
        assert!(
            nozzle(rows.last().unwrap()).abs_diff_eq((end / unit).round() * unit, 1e-9),
            "{profile}"
        );
        let path: Vec<Point> = rows.iter().map(nozzle).collect();
        assert!(peak(&path, |p| p.x.abs()).0 <= 1.03 * machine.axes[0].max_velocity, "{profile}");
        assert_near(job.totals().motion_seconds, rows.len() as f64 * TICK, 0.02);
    }
}

#[test]
fn fitted_layers_keep_the_limits() {
    let machine = machine(NO_CORNERS);
    for (seed, goal) in (0..).zip([Goal::Time, Goal::Size].repeat(3)) {
        let job = gcode(&Print::sliced(seed, 2).text(), &machine, goal);
        assert_within_limits(&run_at(job.records(), &machine, NORMAL_SPEED), &machine, seed);
    }
}

#[test]
fn the_greatest_override_keeps_the_limits() {
    let machine = machine(NO_CORNERS);
    let slowed = |seed| tangle(seed, 50).0.replace("speed ", "speed 0.3 * ");
    let jobs = (0..8).map(|seed| cbml(&slowed(seed), &machine));
    let fitted = gcode(&Print::sliced(9, 2).text().replace("F9000", "F3000"), &machine, Goal::Time);
    for (case, job) in (0..).zip(jobs.chain([fitted])) {
        let hurried = run_at(job.records(), &machine, MAX_OVERRIDE);
        assert_within_limits(&hurried, &machine, case);
        assert!(hurried.len() + 20 < run(&job, &machine).len(), "case {case} was no faster");
    }
}

fn tangent(segment: &Segment, end: f64) -> Point {
    let (path, inward) = (&segment.path, 1.0 - 2.0 * end);
    [path.velocity(end), inward * path.acceleration(end), path.j]
        .into_iter()
        .find(|d| d.length() > 1e-9)
        .unwrap()
        .normalize()
}

#[track_caller]
fn assert_joints_hold(job: &Job, machine: &Machine) {
    for pair in segments(job).windows(2) {
        let speed = limit_mm(pair[0].curve.end_limit.min(pair[1].curve.start_limit)) - 0.125;
        let half_turn = tangent(&pair[0], 1.0).angle_between(tangent(&pair[1], 0.0)) / 2.0;
        let corner = ((SQRT_2 - 1.0) * half_turn.cos() / (1.0 - half_turn.cos())).sqrt();
        assert!(
            speed <= 1.01 * machine.motion.square_corner_velocity * corner,
            "corner at {}",
            pair[1].path.p
        );
        let shorter = pair[0].path.length().min(pair[1].path.length());
        let circle = (machine.motion.max_accel * shorter / (2.0 * half_turn.tan().abs())).sqrt();
        assert!(speed <= 1.01 * circle, "circle at {}", pair[1].path.p);
        let jump = (pair[1].rate(0.0) - pair[0].rate(1.0)).abs();
        assert!(
            speed * jump <= 1.02 * machine.extruder.instantaneous_corner_velocity,
            "flow at {}",
            pair[1].path.p
        );
    }
}

#[test]
fn every_joint_keeps_the_corner_speed_the_circle_and_the_jump_in_flow() {
    let machine = machine("");
    for seed in 0..10 {
        assert_joints_hold(&cbml(&tangle(seed, 100).0, &machine), &machine);
        let goal = if seed % 2 == 0 { Goal::Time } else { Goal::Size };
        assert_joints_hold(&gcode(&Print::sliced(seed, 2).text(), &machine, goal), &machine);
    }
}

#[test]
fn the_hotend_is_never_asked_to_melt_more_than_it_can() {
    let machine = machine("[extruder]\nmax_volumetric_flow = 6");
    let text = "home\nbead 0.6 mm, 0.3 mm\nspeed 200 mm/s\nmove (20, 20)
        bezier (20, 20, 0, 0.05), (40, 20, 0, 0.05), (45, 20, 0, 1), (50, 20, 0, 1)
        bezier (50, 20, 0, 1), (52, 20, 0, 0), (60, 20, 0, 0), (80, 20, 0, 0)\nline (120, 20)";
    let fed: Vec<Point> =
        run(&cbml(text, &machine), &machine).iter().map(|row| Point::X * row.position[3]).collect();
    assert_near(peak(&fed, Point::length).0 * machine.extruder.filament_area(), 6.0, 0.04);
}
