//! Paths and shapes against closed forms.

use rand::{Rng, SeedableRng};

use crate::support::{diagnosed, holds};

/// Asserts that `error`, a length in terms of the point `p`, stays small all along `path`.
fn stays_near(setup: &str, path: &str, error: &str, limit: &str) {
    holds(&format!(
        "{setup}\nlet path = {path}
         for i in 0..=1500 {{
             let p = point_at(path, i / 1500)
             assert abs({error}) <= {limit}, text(p) + \" is off by \" + text({error})
         }}"
    ));
}

fn is_close(setup: &str, cases: &[(&str, &str, &str)]) {
    let asserts = cases.iter().map(|(value, expected, limit)| {
        format!("assert abs({value} - ({expected})) <= {limit}, text({value})\n")
    });
    holds(&format!("{setup}\n{}", asserts.collect::<String>()));
}

#[test]
fn circles_have_their_radius_and_length() {
    for radius in ["0.5 mm", "8 mm", "30 mm", "100 mm"] {
        let circle = format!("circle((7, 9), {radius})");
        stays_near("use shapes", &circle, &format!("distance(p, (7, 9)) - {radius}"), "2.6 um");
        let limit = format!("{radius} * 0.001");
        is_close(
            "use shapes",
            &[(&format!("length({circle})"), &format!("2 * pi * {radius}"), &limit)],
        );
    }
}

#[test]
fn a_helix_has_its_pitch_radius_and_length() {
    let helix = "helix((0, 0, 1), 20 mm, 10.5 mm, 2 mm)";
    stays_near("use shapes", helix, "hypot(p.x, p.y) - 20 mm", "25 um");
    let climb = "mod(p.z - 1 mm - atan2(p.y, p.x) / 360 deg * 2 mm + 1 mm, 2 mm) - 1 mm";
    stays_near("use shapes", helix, climb, "25 um");
    is_close(
        &format!("use shapes\nlet h = {helix}"),
        &[
            ("length(h)", "5.25 * hypot(2 * pi * 20 mm, 2 mm)", "0.5 mm"),
            ("distance(end_of(h), (0, 20, 11.5))", "0 mm", "1 um"),
            ("len(strokes(h))", "1", "0"),
        ],
    );
}

#[test]
fn other_shapes_follow_their_equations() {
    stays_near(
        "use shapes",
        "ellipse((0, 0), 40 mm, 10 mm)",
        "hypot(p.x / 4, p.y) - 10 mm",
        "3 um",
    );
    let winding = "mod(hypot(p.x, p.y) - atan2(p.y, p.x) / 360 deg * 2 mm + 1 mm, 2 mm) - 1 mm";
    stays_near("use shapes", "spiral((0, 0), 4 mm, 20 mm, 2 mm)", winding, "25 um");
    // A spline through points of a circle stays near it, and has no corner where it closes.
    let ring = "spline([polar(20 mm, i * 30 deg) for i in 0..12], closed: true)";
    stays_near("use shapes", ring, "hypot(p.x, p.y) - 20 mm", "0.05 mm");
    is_close(
        "use shapes",
        &[(&format!("heading_at({ring}, 0)"), &format!("heading_at({ring}, 1)"), "0.001 deg")],
    );
}

#[test]
fn random_waves_are_fitted_within_the_tolerance_by_few_curves() {
    let mut random = rand_pcg::Pcg32::seed_from_u64(3);
    for _ in 0..12 {
        let (height, rate): (f64, f64) =
            (random.random_range(0.1..10.0), random.random_range(0.05..1.0));
        let periods = 60.0 * rate / std::f64::consts::TAU;
        let wave = format!("trace(|x| (x, {height} * sin(x * {rate} rad)), 0, 60)");
        let phase = format!("p.x * {rate} rad/mm");
        let across = format!(
            "(p.y - {height} mm * sin({phase})) / hypot(1, {height} * {rate} * cos({phase}))"
        );
        let setup =
            format!("assert curve_count({wave}) <= 2 + 9 * {periods}, text(curve_count({wave}))");
        stays_near(&setup, &wave, &across, "25 um");
    }
}

#[test]
fn a_fit_keeps_corners_jumps_and_flow() {
    let diamond =
        "trace(|t| polar(10 mm / (abs(cos(t * 1 deg)) + abs(sin(t * 1 deg))), t * 1 deg), 20, 380)";
    stays_near(
        &format!("assert curve_count({diamond}) == 5"),
        diamond,
        "abs(p.x) + abs(p.y) - 10 mm",
        "10 um",
    );
    is_close(
        "let stairs = trace(|x| (x, floor(x / 10)), 0, 35)
         let dashes = trace(|x| (x, 0, 0, if mod(x, 10) < 5 { 1 } else { 0 }), 0, 19)",
        &[
            ("length(stairs)", "38 mm", "5 um"),
            ("curve_count(stairs)", "7", "0"),
            ("len(strokes(dashes))", "1", "0"),
            ("point_at(dashes, 4.9 / 19).flow", "1", "0.01"),
            ("point_at(dashes, 5.1 / 19).flow", "0", "0.01"),
        ],
    );
    let swelling = "trace(|x| (x, 0, 0, 0.6 + 0.4 * sin(x * 20 deg)), 0, 80)";
    stays_near("", swelling, "p.flow - 0.6 - 0.4 * sin(p.x * 20 deg/mm)", "0.0105");
}

#[test]
fn a_period_that_divides_the_range_is_not_missed() {
    for turns in [64, 128, 1000] {
        let coil = format!("length(trace(|t| polar(3 mm, t * {turns} * 360 deg)))");
        is_close("", &[(&format!("{coil} / ({turns} * 6 mm * pi)"), "1", "0.005")]);
    }
}

#[test]
fn fitted_curves_meet_with_one_tangent() {
    holds(
        "let wave = trace(|x| (x, 4 * sin(x * 25 deg)), 0, 40)
         for i in 0..2000 {
             assert abs(heading_at(wave, (i + 1) / 2000) - heading_at(wave, i / 2000)) < 2 deg
         }",
    );
}

#[test]
fn transforms_move_every_point_alike() {
    holds(
        "let s = bezier_path((1, 2, 3, 0), (9, 2, 3, 0.2), (4, 8, 5, 1), (9, 9, 4, 1))
         for t in [0, 0.3, 1] {
             let p = point_at(s, t)
             assert distance(point_at(reverse(s), 1 - t), p) < 1 um
             assert abs(point_at(reverse(s), 1 - t).flow - p.flow) < 0.001
             assert distance(point_at(rotate(s, 90 deg, (1, 1)), t), (2 mm - p.y, p.x, p.z)) < 1 um
             assert distance(point_at(mirror(s, 45 deg), t), (p.y, p.x, p.z)) < 1 um
             assert distance(point_at(scale(s, 2, (0, 0, 0)), t), p * 2) < 1 um
             assert abs(length(part(s, 0, t)) - t * length(s)) < 1 um
         }",
    );
}

#[test]
fn offsets_have_their_closed_forms_and_stay_curves() {
    let grown = "offset(reverse(circle((0, 0), 20 mm)), 3 mm)";
    stays_near("use shapes", grown, "hypot(p.x, p.y) - 23 mm", "25 um");
    stays_near(
        "use shapes",
        "offset(arc((0, 0), 20 mm, 0 deg, 100 deg), -5 mm)",
        "hypot(p.x, p.y) - 15 mm",
        "25 um",
    );
    let box_distance = "hypot(max(abs(p.x) - 15 mm, 0 mm), max(abs(p.y) - 5 mm, 0 mm)) - 2 mm";
    stays_near(
        "use shapes\nlet bar = rectangle((0, 0), 30 mm, 10 mm)",
        "offset(bar, 2 mm)",
        box_distance,
        "25 um",
    );
    is_close(
        "use shapes
         let bar = rectangle((0, 0), 30 mm, 10 mm)
         let washer = circle((0, 0, 1), 20 mm) + circle((0, 0, 1), 5 mm)
         let elbow = polyline([(0, 0), (10, 0), (10, 10)])",
        &[
            (&format!("curve_count({grown})"), "5", "1"),
            ("curve_count(offset(bar, 2 mm))", "8", "1"),
            ("curve_count(offset(bar, -2 mm))", "4", "0"),
            ("curve_count(offset(bar, -6 mm))", "0", "0"),
            ("area(offset(washer, -1 mm))", "pi * (19^2 - 6^2) * 1 mm^2", "2 mm^2"),
            ("start_of(offset(washer, -1 mm)).z", "1 mm", "0 mm"),
            ("length(offset(elbow, 1 mm))", "20 mm + pi / 2 * 1 mm", "0.02 mm"),
            ("length(offset(elbow, -1 mm))", "18 mm", "0.01 mm"),
        ],
    );
}

#[test]
fn fills_cover_the_area_and_keep_out_of_holes() {
    let setup =
        "use fill, shapes\nlet plate = rectangle((0, 0), 40 mm, 30 mm) + circle((5, 0), 6 mm)";
    for fill in [
        "zigzag(plate)",
        "zigzag(plate, angle: 0 deg)",
        "zigzag(plate, angle: 100 deg)",
        "concentric(plate)",
    ] {
        let covered = format!("length({fill}) * bead_spacing() / (1200 mm^2 - pi * 36 mm^2)");
        is_close(setup, &[(&covered, "1", "0.02")]);
        let room = "min(distance(p, (5, 0)) - 6 mm, min(20 mm - abs(p.x), 15 mm - abs(p.y)))";
        stays_near(setup, fill, &format!("min({room} - 0.15 mm, 0 mm)"), "0 mm");
    }
    is_close(setup, &[("len(strokes(zigzag(plate)))", "3", "2")]);
}

#[test]
fn paths_that_make_no_sense_are_errors_at_the_call() {
    diagnosed(&[
        ("use fill\ntravel zigzag(polyline([(0, 0), (9, 0), (9, 9)]))", "E0409@2"),
        ("travel offset(polyline([(0, 0, 0), (9, 0, 1)]), 1 mm)", "E0409@1"),
        ("travel polyline([(0, 0), (9, 0, 1)])", "E0409@1"),
        ("move start_of(polyline([]))", "E0409@1"),
        ("move point_at(polyline([(0, 0), (9, 0)]), 50)", "E0409@1"),
        ("travel trace(|t| (t, 0, 0, 2 * t))", "E0404@1"),
        ("travel trace(|t|\n (1 / t, 0))", "E0406@2"),
    ]);
}

#[test]
fn random_outlines_shrink_grow_and_fill_without_fault() {
    let mut random = rand_pcg::Pcg32::seed_from_u64(4);
    for round in 0..60 {
        // On a coarse grid, edges often overlap, touch and have no length.
        let grid = [3, 40][round % 2];
        let mut corner =
            |_| format!("({}, {})", random.random_range(0..grid), random.random_range(0..grid));
        let corners =
            format!("[(0, 0), (1, 2), {}]", (0..6).map(&mut corner).collect::<Vec<_>>().join(", "));
        let shape = if round % 3 == 0 {
            format!("spline({corners}, true)")
        } else {
            format!("polygon({corners})")
        };
        holds(&format!(
            "use fill, shapes
             let shape = {shape}
             let slack = length(shape) * machine.tolerance
             assert area(offset(shape, -0.3 mm)) <= area(shape) + slack
             assert area(offset(shape, 0.3 mm, sharp: {})) >= area(shape) - slack
             let other = rotate(shape, 90 deg, about: (1, 1))
             let parts = area(difference(shape, other)) + area(intersection(shape, other))
             assert abs(parts - area(shape)) <= slack
             let fill = zigzag(shape) + concentric(shape, 2 mm)
             assert abs(length(clip(fill, shape)) - length(fill)) <= length(fill) * 2 % + 0.1 mm
             assert length(offset(polyline({corners}), 0.3 mm)) < 3 * length(shape) + 20 mm",
            round % 4 == 1
        ));
    }
}
