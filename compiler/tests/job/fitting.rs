//! Fitted curves against the moves that they stand for, by brute force.

use std::f64::consts::TAU;

use cbml_compiler::Goal;
use cbml_compiler::geometry::Point;
use cbml_compiler::job::{Content, Job};
use cbml_runtime::command::Command;

use crate::samples::Print;
use crate::support::*;

const GOALS: [Goal; 2] = [Goal::Time, Goal::Size];

/// Points with the filament fed so far.
type Polyline = Vec<(Point, f64)>;

fn asked(print: &Print) -> Polyline {
    let mut line = vec![(Point::ZERO, 0.0)];
    for step in &print.moves {
        let (from, fed) = line[line.len() - 1];
        let count = (from.distance(step.to) / 0.2).ceil().max(1.0);
        let at = |share: f64| (from.lerp(step.to, share), fed + step.filament * share);
        line.extend((1..=count as u32).map(|n| at(f64::from(n) / count)));
    }
    line
}

fn made(job: &Job) -> Polyline {
    let mut line = vec![(Point::ZERO, 0.0)];
    for entry in job.entries() {
        let (mut at, mut fed) = line[line.len() - 1];
        match entry.content {
            Content::Curve(segment) => {
                let count = (segment.path.length() / 0.2).ceil() + 48.0;
                for u in (1..=count as u32).map(|n| f64::from(n) / count) {
                    fed += segment.path.at(u).distance(at) * segment.rate(u - 0.5 / count);
                    at = segment.path.at(u);
                    line.push((at, fed));
                }
            }
            Content::Command(Command::Filament(stroke, _)) => {
                line.push((at, fed + job.units().fine_mm(stroke.length.into())));
            }
            _ => {}
        }
    }
    line
}

/// Each point of `a` must be near a piece of `b`, in order, at which about as much has been fed.
#[track_caller]
fn assert_follows(a: &Polyline, b: &Polyline, tolerance: f64, filament: f64) {
    let mut pieces = b.windows(2).peekable();
    for &(point, fed) in a {
        let far = |piece: &&[(Point, f64)]| {
            let (way, fed_range) = (piece[1].0 - piece[0].0, [piece[0].1, piece[1].1]);
            let share =
                ((point - piece[0].0).dot(way) / way.length_squared().max(1e-18)).clamp(0.0, 1.0);
            let fed_there = if way == Point::ZERO {
                fed.clamp(fed_range[0].min(fed_range[1]), fed_range[0].max(fed_range[1]))
            } else {
                fed_range[0] + share * (fed_range[1] - fed_range[0])
            };
            point.distance(piece[0].0 + way * share) > tolerance
                || (fed - fed_there).abs() > filament
        };
        while pieces.next_if(far).is_some() {}
        assert!(pieces.peek().is_some(), "nothing matches {point} with {fed} mm fed");
    }
}

#[test]
fn path_and_filament_stay_within_the_tolerance_both_ways() {
    for (seed, tolerance) in (0..).zip([0.025, 0.025, 0.004, 0.01, 0.1, 0.025]) {
        let (machine, print) =
            (machine(&format!("tolerance = {tolerance}")), Print::sliced(seed, 3));
        for goal in GOALS {
            let job = gcode(&print.text(), &machine, goal);
            let (asked, made) = (asked(&print), made(&job));
            // What the richest bead lays over twice the tolerance, and the rounding of one flow.
            let filament = 0.045 * 2.0 * tolerance + 0.0005;
            assert_follows(&asked, &made, tolerance + 0.0003, filament);
            assert_follows(&made, &asked, tolerance, filament);
            assert!(Point::from(job.totals().end).abs_diff_eq(print.end(), 0.0011));
        }
    }
}

fn spiral(turns: u32, moves_a_turn: u32, centre: Point, radius: f64) -> Print {
    let mut print = Print::default();
    let point = |n: u32| {
        let turn = f64::from(n) / f64::from(moves_a_turn);
        centre
            + Point::new(radius * (turn * TAU).cos(), radius * (turn * TAU).sin(), 0.2 + 0.2 * turn)
    };
    print.bead((0..=turns * moves_a_turn).map(point), 100.0, |_| 0.0337);
    print
}

#[test]
fn a_smooth_wall_takes_few_records_runs_at_its_feed_and_feeds_all_its_filament() {
    let (machine, print) = (machine(""), spiral(60, 150, Point::new(60.0, 60.0, 0.0), 20.0));
    let [fast, small] = GOALS.map(|goal| gcode(&print.text(), &machine, goal));
    assert!(small.records().len() <= fast.records().len() && fast.records().len() < 9000 / 15);
    assert_near(fast.totals().motion_seconds, 60.0 * TAU * 20.0 / 100.0, 0.015);
    assert!((fast.totals().filament - print.filament()).abs() < 0.001);
    assert_near(run(&fast, &machine).last().unwrap().position[3], print.filament(), 3e-5);
}

#[test]
fn each_goal_wins_at_its_own_measure_and_both_beat_the_lines() {
    let (machine, print) = (machine(""), Print::sliced(7, 5));
    let [fast, small] = GOALS.map(|goal| gcode(&print.text(), &machine, goal));
    let mut text = String::from("home\nbead 0.45 mm, 0.2 mm\n");
    for (before, step) in print.moves.iter().zip(&print.moves[1..]) {
        let (to, length) = (step.to, step.to.distance(before.to));
        text += &match length {
            0.0 if step.filament.abs() < 0.5 => continue,
            0.0 => format!(
                "{} 0.8 mm, 35 mm/s\n",
                if step.filament < 0.0 { "retract" } else { "prime" }
            ),
            _ => format!(
                "speed {} mm/s\nline ({}, {}, {}, {:.4})\n",
                step.speed,
                to.x,
                to.y,
                to.z,
                (step.filament / length / 0.1).min(1.0)
            ),
        };
    }
    let lines = cbml(&text.replace("0.45 mm, 0.2 mm", "1.2456 mm, 0.2 mm"), &machine);
    let seconds = [&fast, &small, &lines].map(|job| job.totals().motion_seconds);
    assert!(seconds.is_sorted() && seconds[0] < 0.95 * seconds[2], "{seconds:?}");
    assert!(small.records().len() * 10 < fast.records().len() * 8);
}

#[test]
fn a_fit_beside_the_edge_of_the_bed_does_not_bulge_past_it() {
    let mut print = spiral(2, 24, Point::new(20.0, 20.0, 0.0), 20.0);
    let square = [(0.0, 0.0), (30.0, 0.0), (30.0, 30.0), (0.0, 30.0), (0.0, 0.0), (30.0, 0.0)];
    print.bead(square.into_iter().map(|(x, y)| Point::new(x, y, 0.6)), 100.0, |_| 0.03);
    for goal in GOALS {
        let least = made(&gcode(&print.text(), &machine(""), goal))
            .iter()
            .fold(Point::ZERO, |least, at| least.min(at.0));
        assert!(least.min_element() > -1e-9, "{least}");
    }
}

#[test]
fn a_real_corner_and_a_change_in_the_sign_of_flow_stay_where_they_are() {
    let mut print = Print::default();
    print.bead(
        [(10.0, 10.0), (20.0, 10.0), (10.0, 12.0), (5.0, 13.0)]
            .into_iter()
            .map(|(x, y)| Point::new(x, y, 0.2)),
        50.0,
        |_| 0.03,
    );
    print.add(Point::new(4.0, 13.2, 0.2), -0.3, 50.0);
    print.add(Point::new(3.0, 13.4, 0.2), 0.0, 50.0);
    for goal in GOALS {
        let starts: Vec<Point> = segments(&gcode(&print.text(), &machine(""), goal))
            .iter()
            .map(|segment| segment.path.p)
            .collect();
        for (x, y) in [(20.0, 10.0), (5.0, 13.0), (4.0, 13.2)] {
            assert!(
                starts.iter().any(|start| start.abs_diff_eq(Point::new(x, y, 0.2), 1e-9)),
                "({x}, {y})"
            );
        }
    }
}

#[test]
fn a_change_of_feed_or_of_the_fan_falls_at_its_vertex_and_causes_no_stop() {
    let text = "M83\nM109 S210\nG28\nG1 X20 Y20 F6000\nG1 X40 E0.6\nM106 S255\nG1 X60 Y20.2 E0.6\nG1 X80 Y20.6 E0.6 F4800\n";
    let job = gcode(text, &machine(""), Goal::Time);
    let fan = job
        .entries()
        .find(|entry| matches!(entry.content, Content::Command(Command::Fan(_))))
        .unwrap();
    assert!(fan.from.distance(Point::new(40.0, 20.0, 0.0)) <= 0.025);
    let x: Vec<f64> = run(&job, &machine("")).iter().map(|row| row.position[0]).collect();
    for pair in x.windows(2).filter(|pair| (25.0..75.0).contains(&pair[0])) {
        let (speed, most) =
            ((pair[1] - pair[0]) * 1000.0, if pair[0] > 60.1 { 80.1 } else { 100.1 });
        assert!((78.0..most).contains(&speed), "{speed} mm/s at {}", pair[0]);
    }
}

#[test]
fn arcs_short_and_long_stay_on_their_circle() {
    for radius in [0.3, 1.0, 8.0, 90.0] {
        let text = format!(
            "M83\nM109 S210\nG28\nG1 X{} Y100 F6000\nG3 I-{radius} J0 E1\n",
            100.0 + radius
        );
        let job = gcode(&text, &machine(""), Goal::Time);
        for (point, _) in made(&job).into_iter().filter(|at| at.1 > 0.0) {
            assert!((point.distance(Point::new(100.0, 100.0, 0.0)) - radius).abs() <= 0.025);
        }
        assert_near(job.totals().filament, 1.0, 2e-4);
    }
}

#[test]
fn moves_too_small_for_the_lattice_lose_no_filament() {
    let mut print = Print::default();
    print.bead(
        (0..2000).map(|n| Point::new(50.0 + 0.001 * f64::from(n % 2), 50.0, 0.2)),
        20.0,
        |_| 0.5,
    );
    print.add(print.end() + Point::X * 0.004, 3.0, 20.0);
    print.add(print.end() + Point::X * 60.0, 0.0002, 100.0);
    for goal in GOALS {
        let job = gcode(&print.text(), &machine(""), goal);
        assert!(
            (run(&job, &machine("")).last().unwrap().position[3] - print.filament()).abs() < 0.002
        );
    }
}

#[test]
fn the_bytes_are_the_same_on_any_number_of_threads() {
    let text = Print::sliced(11, 40).text();
    let on = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| bytes(&gcode(&text, &machine(""), Goal::Time)))
    };
    assert!(on(1) == on(5));
}
