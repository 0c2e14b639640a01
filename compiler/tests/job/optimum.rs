//! The planner and the device, against a dense time-optimal pass over the same curves.

use std::f64::consts::SQRT_2;

use cbml_compiler::Goal;
use cbml_compiler::geometry::Point;
use cbml_compiler::job::{Content, Job, Segment};
use cbml_compiler::machine::Machine;
use cbml_runtime::command::Command;
use cbml_runtime::units::TICK;

use crate::samples::Print;
use crate::support::*;

const SLICES: u32 = 400;
/// No limit of Z, of the hotend or of the extruder on a curve binds on this machine.
const PLAIN: &str =
    "[z]\nmax_velocity = 300\nmax_accel = 3000\n[extruder]\nmax_volumetric_flow = 1000";

/// A point of the dense grid: the most that the squared speed may be, and the way to it.
struct Slice {
    square: f64,
    length: f64,
    accel: f64,
}

fn joint(before: &Segment, after: &Segment, machine: &Machine) -> f64 {
    let half_turn = before.path.velocity(1.0).angle_between(after.path.velocity(0.0)) / 2.0;
    let corner = machine.motion.square_corner_velocity.powi(2) * (SQRT_2 - 1.0)
        / (1.0 / half_turn.cos() - 1.0);
    let circle = machine.motion.max_accel * before.path.length().min(after.path.length())
        / (2.0 * half_turn.tan());
    let flow =
        machine.extruder.instantaneous_corner_velocity / (after.rate(0.0) - before.rate(1.0));
    corner.min(circle).min(flow * flow).max(0.0)
}

/// It takes nothing from the planner but the curves and the set speeds, which the sources fix.
fn least_time(job: &Job, machine: &Machine, set_speed: impl Fn(u32) -> f64) -> f64 {
    let (accel, rest) =
        (machine.motion.max_accel, || Slice { square: 0.0, length: 0.0, accel: 1.0 });
    let (mut grid, mut last) = (vec![rest()], None);
    for entry in job.entries() {
        let set = set_speed(job.source(entry.record).unwrap().line).powi(2);
        match entry.content {
            Content::Curve(segment) => {
                let square =
                    last.replace(segment).map_or(0.0, |last| joint(&last, &segment, machine));
                grid.push(Slice { square: square.min(set), ..rest() });
                for step in 1..=SLICES {
                    let [from, u] =
                        [step - 1, step].map(|step| f64::from(step) / f64::from(SLICES));
                    let (velocity, length) = (
                        segment.path.velocity(u),
                        segment.path.at(u).distance(segment.path.at(from)),
                    );
                    let radius = velocity.length().powi(3)
                        / velocity.cross(segment.path.acceleration(u)).length();
                    grid.push(Slice { square: set.min(accel * radius), length, accel });
                }
            }
            Content::Command(Command::Filament(stroke, _)) => {
                let length = job.units().fine_mm(stroke.length.abs().into()) / f64::from(SLICES);
                grid.push(rest());
                grid.extend((0..SLICES).map(|_| Slice {
                    square: set,
                    length,
                    accel: machine.extruder.max_accel,
                }));
                last = None;
            }
            _ => {}
        }
    }
    grid.push(rest());
    for i in (1..grid.len()).rev() {
        grid[i - 1].square =
            grid[i - 1].square.min(grid[i].square + 2.0 * grid[i].accel * grid[i].length);
    }
    for i in 1..grid.len() {
        grid[i].square =
            grid[i].square.min(grid[i - 1].square + 2.0 * grid[i].accel * grid[i].length);
    }
    let time =
        |pair: &[Slice]| 2.0 * pair[1].length / (pair[0].square.sqrt() + pair[1].square.sqrt());
    grid.windows(2).filter(|pair| pair[1].length > 0.0).map(time).sum()
}

/// The device's ticks of 1 ms cost a little more than the plan, and most where turns are tight.
#[track_caller]
fn assert_optimal(job: &Job, machine: &Machine, set_speed: impl Fn(u32) -> f64, on_device: f64) {
    let least = least_time(job, machine, set_speed);
    let (planned, taken) = (job.totals().motion_seconds, run(job, machine).len() as f64 * TICK);
    println!("planned {:.4} and run {:.4} of the least time", planned / least, taken / least);
    assert_near(planned, least, 0.01);
    assert_near(taken, least, on_device);
}

#[test]
fn fitted_layers_run_within_one_percent_of_the_optimum() {
    let machine = machine(PLAIN);
    for (seed, goal) in (0..).zip([Goal::Time, Goal::Size].repeat(2)) {
        let text = Print::sliced(seed, 4).text();
        let feed = |line: &str| {
            line.split_once(" F").map_or(1.0, |(_, feed)| feed.parse::<f64>().unwrap() / 60.0)
        };
        let speeds: Vec<f64> = text.lines().map(feed).collect();
        assert_optimal(
            &gcode(&text, &machine, goal),
            &machine,
            |line| speeds[line as usize - 1],
            0.01,
        );
    }
}

#[test]
fn a_winding_chain_of_written_curves_is_planned_within_one_percent_of_the_optimum() {
    use rand::{Rng, SeedableRng};
    let machine = machine(PLAIN);
    for (seed, size) in [(0, 2.0), (1, 10.0), (2, 40.0)] {
        let mut random = rand_pcg::Pcg64::seed_from_u64(seed);
        let mut offset =
            || Point::new(random.random_range(-size..size), random.random_range(-size..size), 0.0);
        let (mut text, mut handle) = (
            String::from("home\nspeed 200 mm/s\nmove (100, 100)\n"),
            Point::new(101.0, 100.0, 0.0),
        );
        for _ in 0..150 {
            let (end, reach) = (Point::new(100.0, 100.0, 0.0) + offset(), offset());
            let [a, b, c] = [handle, end - reach, end].map(|p| format!("({:.4}, {:.4})", p.x, p.y));
            text += &format!("curve {a}, {b}, {c}\n");
            handle = end + reach;
        }
        assert_optimal(&cbml(&text, &machine), &machine, |_| 200.0, 0.015);
    }
}
