//! The counted steps put the nozzle on the source's path, at its feed and flow and within limits.

use std::f64::consts::{SQRT_2, TAU};

use cbml_compiler::Goal;
use cbml_compiler::geometry::Point;
use cbml_runtime::motion::{MAX_OVERRIDE, Pipeline, SAMPLES_PER_TICK};
use cbml_runtime::units::TICK;

use super::drawing::{Drawing, RATE};
use super::forward::{Printer, Track};
use crate::limits::{SECONDS, peak, straightened};
use crate::samples::{Print, tangle_from};
use crate::support::*;

/// A written curve is only rounded, so it keeps within half of the tolerance.
const WRITTEN: f64 = 0.0125;
/// The tolerance, and what a step and a millisecond's chord add to it.
const FITTED: f64 = 0.025 + 0.002;

#[track_caller]
fn assert_drawn(printer: &Printer, drawing: &Drawing, case: &str) -> Track {
    let job = cbml(&drawing.text, &printer.machine);
    let track = printer.track(&job);
    track.assert_follows(&drawing.path, WRITTEN, case);
    assert!((track.fed() - drawing.filament).abs() < 0.002 + 2e-4 * drawing.filament, "{case}");
    assert_near(job.totals().motion_seconds, track.nozzle.len() as f64 * TICK, 0.02);
    track
}

#[test]
fn written_curves_are_followed() {
    let [delta, polar] = Printer::both("", "");
    let crooked = Printer::delta(500.0, 130.0, [200.0, 345.0, 80.0], ["", ""]);
    let flat = Printer::delta(263.0, 140.0, [30.0, 150.0, 270.0], ["", ""]);
    for (name, printer) in
        [("delta", delta), ("polar", polar), ("crooked", crooked), ("flat", flat)]
    {
        for seed in 0..4 {
            let drawing = Drawing::seeded(printer.home, seed, 30);
            assert_drawn(&printer, &drawing, &format!("{name} {seed}"));
        }
    }
}

#[test]
fn sliced_layers_are_followed_over_the_middle_and_near_the_rim() {
    for printer in Printer::both("", "") {
        for (seed, (shift, goal)) in (0..).zip([(-60.0, Goal::Time), (5.0, Goal::Size)]) {
            let mut print = Print::sliced(seed, 2);
            print.moves.iter_mut().for_each(|step| step.to += Point::new(shift, shift, 0.0));
            let track = printer.track(&gcode(&print.text(), &printer.machine, goal));
            let ends = print.moves.iter().map(|step| step.to);
            let path: Vec<Point> = [printer.home].into_iter().chain(ends).collect();
            track.assert_follows(
                &path,
                FITTED,
                &format!("{:?} {seed}", printer.machine.kinematics),
            );
            assert_near(track.fed(), print.filament(), 3e-4);
        }
    }
}

#[test]
fn feed_and_flow_are_the_nozzles_all_over_the_bed() {
    for printer in Printer::both("", "") {
        for [from, to] in [[[-115.0, 25.0], [115.0, 25.0]], [[-60.0, -100.0], [110.0, -40.0]]] {
            let [from, to] = [from, to].map(|[x, y]| Point::new(x, y, 0.2));
            let mut drawing = Drawing::new(printer.home);
            drawing.travel(from);
            drawing.say("speed 60 mm/s");
            drawing.line(to);
            let track = assert_drawn(&printer, &drawing, "a chord");
            let first = track.filament.iter().position(|&fed| fed > RATE).unwrap();
            let stretches = (first..track.nozzle.len() - 80).step_by(10);
            assert!(stretches.len() > 280);
            for row in stretches {
                let length = track.nozzle[row].distance(track.nozzle[row + 40]);
                assert_near(length / (40.0 * TICK), 60.0, 0.03);
                assert_near((track.filament[row + 40] - track.filament[row]) / length, RATE, 0.01);
            }
        }
    }
}

#[test]
fn each_motor_and_the_nozzle_keep_their_limits_at_any_override() {
    for printer in Printer::both("square_corner_velocity = 0", "instantaneous_corner_velocity = 0")
    {
        let (machine, mut busiest) = (&printer.machine, 0.0_f64);
        for seed in 10..16 {
            let job = cbml(&Drawing::seeded(printer.home, seed, 25).text, machine);
            let plain = printer.track(&job);
            let mut motion = Pipeline::new(machine.motion_settings());
            motion.override_speed(MAX_OVERRIDE);
            let (mut records, mut steps) = (job.records().iter(), [0; 4]);
            let hurried = printer.follow(plain.nozzle.iter().map(|_| {
                records
                    .by_ref()
                    .take(motion.room() as usize)
                    .for_each(|&it| motion.push(it).unwrap());
                for _ in 0..SAMPLES_PER_TICK {
                    let more = motion.sample(|_| {});
                    steps = std::array::from_fn(|motor| steps[motor] + i64::from(more[motor]));
                }
                steps
            }));
            for track in [plain, hurried] {
                let grain = 1.0 + TICK / SECONDS;
                for (motor, axis) in machine.axes.iter().enumerate() {
                    let (speed, accel) = peak(&track.motors, |way| way[motor].abs());
                    assert!(speed <= 1.02 * axis.max_velocity, "{seed}: {motor} goes {speed}");
                    assert!(accel <= grain * axis.max_accel + 100.0, "{seed}: {motor} has {accel}");
                    busiest = busiest.max(speed / axis.max_velocity);
                }
                let along = peak(&straightened(&track.nozzle), Point::length).1;
                assert!(along <= grain * machine.motion.max_accel, "{seed}: gains {along}");
                let (speed, accel) = peak(&track.nozzle, Point::length);
                assert!(speed <= 1.02 * machine.motion.max_velocity, "{seed}: goes {speed}");
                assert!(accel <= grain * SQRT_2 * machine.motion.max_accel, "{seed}: has {accel}");
            }
        }
        assert!(busiest > 0.97, "no motor was near its limit");
    }
}

#[test]
fn a_polar_bed_turns_under_the_nozzle_in_its_middle() {
    let [_, printer] = Printer::both("", "");
    for aside in [0.0, 0.002, -0.004, 0.02, -0.3, 2.0] {
        let mut drawing = Drawing::new(printer.home);
        drawing.travel(Point::new(9.0, aside, 10.0));
        drawing.line(Point::new(-7.0, aside, 10.0));
        drawing.travel(Point::new(aside, 0.0, 10.0));
        drawing.travel(Point::new(aside, 0.0, 11.0));
        drawing.say("pause 0 s");
        drawing.curve([[0.0, -3.0], [-4.0, 3.0], [1.0, 2.0]].map(|[x, y]| Point::new(x, y, 11.0)));
        let track = assert_drawn(&printer, &drawing, &format!("{aside} mm aside"));
        assert!(peak(&track.motors, |way| way.y.abs()).0 <= 1.02 * 540.0);
        assert!(track.motors.iter().all(|moved| moved.x > -120.01));
    }
}

#[test]
fn a_lift_near_the_middle_of_a_polar_bed_starts_as_gently_as_on_a_square_one() {
    let [_, printer] = Printer::both("", "");
    let mut drawing = Drawing::new(printer.home);
    for layer in 0..40 {
        let (sine, cosine) = (0.1 * f64::from(layer * layer)).sin_cos();
        let to = Point::new(9.0 * cosine, 9.0 * sine, drawing.end().z);
        drawing.travel(to);
        drawing.travel(to + Point::Z * 0.2);
    }
    let track = assert_drawn(&printer, &drawing, "lifts");
    let (motion, most) = (&printer.machine.motion, printer.machine.axes[2].max_accel);
    let jump = motion.square_corner_velocity * (most / motion.max_accel).sqrt();
    let accel = peak(&track.motors, |way| way.z.abs()).1;
    assert!(accel <= most + jump / SECONDS, "Z has {accel}");
}

#[test]
fn cusps_and_loops_about_the_middle_end_in_their_place_and_never_crawl() {
    let plain = machine("[x]\nmin = -100\n[y]\nmin = -100");
    for printer in Printer::both("", "") {
        for seed in 0..12 {
            let (text, end) = tangle_from(Point::Z * 100.0, seed, 15);
            let (job, wanted) = (cbml(&text, &printer.machine), *cbml(&text, &plain).totals());
            // A curve takes a bed round at most twice, and it turns once in two thirds of a second.
            assert!(job.totals().motion_seconds < wanted.motion_seconds + 20.0, "case {seed}");
            let track = printer.track(&job);
            assert!(track.nozzle.last().unwrap().distance(end) < 0.008, "case {seed}");
            assert!((track.fed() - wanted.filament).abs() < 0.003, "case {seed}");
        }
    }
}

#[test]
fn a_polar_bed_turns_without_end_and_through_every_section_of_a_long_job() {
    let [_, printer] = Printer::both("", "");
    let mut drawing = Drawing::new(printer.home);
    for step in 0..8400 {
        let (sine, cosine) = (f64::from(step) / 240.0 * TAU).sin_cos();
        drawing.line(Point::new(30.0 * cosine, 30.0 * sine, 10.0));
        // A job is cut into sections at stops, and one in the middle does not tell the bed's angle.
        if step % 4200 == 2150 {
            drawing.travel(Point::Z * 10.0);
        }
        if step % 2100 == 50 {
            drawing.say("pause 0 s");
        }
    }
    let track = assert_drawn(&printer, &drawing, "35 turns");
    assert!(track.motors.last().unwrap().y > 34.0 * 360.0);
}
