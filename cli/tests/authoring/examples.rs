//! What programs compile to.

use std::f64::consts::PI;

use crate::Desk;

const EXAMPLES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples");

#[test]
fn every_example_simulates_without_a_warning() {
    let paths = std::fs::read_dir(EXAMPLES).unwrap().map(|entry| entry.unwrap().path());
    let sources: Vec<_> =
        paths.filter(|path| path.extension().is_some_and(|e| e == "cbml")).collect();
    assert!(sources.len() >= 7);
    for path in sources {
        Desk::new().output(&["sim", path.to_str().unwrap(), "--deny", "warnings"]);
    }
}

#[test]
fn the_cup_fits_the_fifo() {
    assert!(Desk::new().stat(&format!("{EXAMPLES}/cup.cbml"), "records") <= 2048.0);
}

#[test]
fn a_solid_fill_feeds_the_volume_of_its_layer() {
    let desk = Desk::new();
    let volume = (50.0 * 40.0 - PI * 8.0 * 8.0) * 0.25;
    for fill in ["zigzag", "concentric"] {
        let program = format!(
            "use fill, shapes
             bead 0.5 mm, 0.25 mm
             print {fill}(rectangle((90, 90, 0.25), 50 mm, 40 mm) + circle((85, 90, 0.25), 8 mm))"
        );
        desk.write("plate.cbml", program);
        let fed = desk.stat("plate.cbml", "filament_mm") * PI * 1.75 * 1.75 / 4.0;
        assert!((fed / volume - 1.0).abs() < 0.02, "{fill} feeds {fed} of {volume} mm^3");
    }
}

#[test]
fn a_program_reads_the_machine_that_it_is_compiled_for() {
    let desk = Desk::new();
    desk.write("small.toml", "[x]\nmin = -10\nmax = 120\n[motion]\nmax_velocity = 90");
    desk.write("a.cbml", "assert machine.width == 130 mm and machine.max_velocity == 90 mm/s");
    desk.output(&["check", "a.cbml", "-m", "small.toml"]);
    assert_eq!(desk.run(&["check", "a.cbml"]).status, 1);
}

#[test]
fn modules_and_drawings_are_found_beside_the_file_that_names_them() {
    let desk = Desk::new();
    desk.write("job/part.cbml", "use \"lib/logo.cbml\"\ntravel logo");
    desk.write("job/lib/logo.cbml", "use svg\nlet logo = svg_file(\"logo.svg\")");
    desk.write("job/lib/logo.svg", "<svg width='1in' viewBox='0 0 1 1'><path d='M0 1H1'/></svg>");
    assert!((desk.stat("job/part.cbml", "path_mm") - 25.4).abs() < 0.01);
}

#[test]
fn a_source_reads_the_same_however_it_is_saved() {
    let desk = Desk::new();
    let text =
        "temperature bed 0 °C\nmove (10, 500 µm)\n/// Doc.\nlet a = [1,\n 2]\nmove (a[1], 3)\n";
    desk.write("plain.cbml", text);
    let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let utf16: Vec<_> = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [text.trim_end().as_bytes(), marked.as_bytes(), &utf16] {
        desk.write("saved.cbml", bytes);
        assert_eq!(desk.records("saved.cbml"), desk.records("plain.cbml"));
    }
}
