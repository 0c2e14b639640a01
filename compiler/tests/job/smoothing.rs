//! The warning that smoothing pulls a bead inward, against the simulated path.

use cbml_compiler::diagnostic::Sources;
use cbml_compiler::geometry::Point;
use cbml_compiler::machine::Machine;

use crate::support::*;

const MIDDLE: Point = Point::new(100.0, 100.0, 0.0);

fn fast(order: u8, accel: u32) -> Machine {
    machine(&format!(
        "order = {order}\nmax_velocity = 500\nmax_accel = {accel}\n\
         [extruder]\nmax_volumetric_flow = 50"
    ))
}

/// Three laps about the middle.
fn circle(radius: f64, speed: f64) -> String {
    let lap = format!("print circle((100, 100), {radius} mm)\n");
    format!("use shapes\nspeed {speed} mm/s\n{}", lap.repeat(3))
}

fn warning(text: &str, machine: &Machine) -> Option<String> {
    let mut sources = Sources::default();
    let main = sources.add("part", text);
    cbml(text, machine).smoothing_warning(machine, &sources, main).map(|it| it.message)
}

#[test]
fn the_pull_is_what_a_circle_shrinks_by_on_the_device() {
    for (order, accel, radius, speed) in
        [(3, 20_000, 10.0, 500.0), (3, 20_000, 10.0, 200.0), (4, 5000, 20.0, 400.0)]
    {
        let machine = fast(order, accel);
        let job = cbml(&circle(radius, speed), &machine);
        let rows = run(&job, &machine);
        let printing = rows.iter().filter(|row| row.position[3] > 0.5);
        let least = printing.map(|row| nozzle(row).distance(MIDDLE)).fold(radius, f64::min);
        assert_near(job.smoothing_pull(&machine).0, radius - least, 0.05);
    }
}

#[test]
fn the_pull_is_what_the_device_misses_a_corner_by() {
    for (order, speed) in [(3, 500), (3, 40), (4, 150)] {
        let machine = fast(order, 20_000);
        let text = format!("speed {speed} mm/s\nmove (50, 100)\nline (100, 100)\nline (100, 50)");
        let job = cbml(&text, &machine);
        let rows = run(&job, &machine);
        let missed = rows.iter().map(|row| nozzle(row).distance(MIDDLE)).fold(1.0, f64::min);
        assert_near(job.smoothing_pull(&machine).0, missed, 0.08);
    }
}

#[test]
fn only_a_bead_that_is_pulled_over_a_tenth_of_a_mm_gets_the_warning() {
    let (quick, slow) = (circle(10.0, 500.0), circle(10.0, 200.0));
    let said = warning(&quick, &fast(3, 20_000)).unwrap();
    assert!(said.starts_with("smoothing pulls the path 0.3"), "{said}");
    let travels = "speed 500 mm/s\nmove (100, 0)\nmove (100, 100)\nline (100, 200)";
    for (text, order, accel) in
        [(&*slow, 3, 20_000), (&quick, 2, 20_000), (&quick, 3, 5900), (travels, 3, 20_000)]
    {
        assert_eq!(warning(text, &fast(order, accel)), None, "order {order} at {accel}");
    }
}
