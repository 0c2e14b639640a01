//! Exported pauses and changes of filament, and the firmware's own limits of time and acceleration.

use crate::Folder;
use crate::firmware::follow;

const KLIPPER: &str = "gcode.flavor = 'klipper'";

/// The commands after the first bead, and the messages.
#[track_caller]
fn after_bead(lines: &str, profile: &str) -> (String, String) {
    let (gcode, said) = Folder::with_part(&format!("line (60, 50)\n{lines}")).export(profile);
    (gcode.split_once("E0.33849|").unwrap().1.to_owned(), said)
}

#[test]
fn a_parked_nozzle_clears_all_that_is_printed_and_comes_back() {
    let lines = "line (50, 50, 30)\nmove (90, 50, 31)\nmove (90, 50, 0.2)\nPAUSE\nline (99, 50)";
    let path = |pause: &str| {
        follow(&Folder::with_part(&lines.replace("PAUSE", pause)).output("part.cbml --emit gcode"))
    };
    let (plain, paused) = (path(""), path("pause\npause"));
    let [last, other] = [&plain, &paused].map(|path| path[path.len() - 1]);
    assert!((0..4).all(|axis| (last[axis] - other[axis]).abs() < 1e-9));
    let stop = paused.iter().position(|at| at[..3] == [90.0, 50.0, 0.2]).unwrap();
    let away: Vec<_> = paused[stop..].iter().filter(|at| at[0] < 90.0).collect();
    assert!(away.iter().all(|at| at[2] == 35.0) && away.iter().any(|at| at[..2] == [0.0; 2]));
}

#[test]
fn marlin_holds_its_motors_for_a_pause_or_a_long_dwell_alone() {
    let profile = "[gcode]\nidle_timeout = 60\npause_timeout = 900\npause = 'M601'";
    for (lines, expected) in [
        ("pause \"Nuts\"", "M400|M84 S900|M117 Nuts|M601|G1 X70 F3600|M84 S60"),
        ("pause 45 s", "G4 P45000|G1 X70"),
        ("pause 45 s\npause 45 s", "G4 P45000|M84 S100|G4 P45000|G1 X70|M84 S60"),
    ] {
        assert_eq!(after_bead(&format!("{lines}\nmove (70, 50)"), profile).0, expected);
    }
    assert!(!after_bead("pause", "gcode.idle_timeout = 0").0.contains("M84"));
}

#[test]
fn klippers_time_out_is_lengthened_only_while_the_hotend_is_off() {
    let (gcode, said) = after_bead("pause", KLIPPER);
    assert!(
        !gcode.contains("SET_IDLE") && said.contains("7:1: warning[W0803]: after 600 s"),
        "{said}"
    );

    let lines = "temperature hotend 0 C\npause\ntemperature hotend 210 C wait\nmove (70, 50)";
    let (gcode, said) = after_bead(lines, KLIPPER);
    let expected = "M104 S0|G1 Z5.2 F6000|G1 X0 Y0|M400|SET_IDLE_TIMEOUT TIMEOUT=3600|PAUSE|\
                    SET_IDLE_TIMEOUT TIMEOUT=600|M109 S210|G1 X60 Y50 F6000|G1 Z0.2|G1 X70 F3600";
    assert_eq!(gcode, expected);
    assert!(!said.contains("W08"), "{said}");
}

#[test]
fn a_change_of_filament_is_the_firmwares_own_or_else_a_pause() {
    for (profile, expected) in [
        ("", "M117 Red|M600|"),
        ("gcode.filament_change = 'M600 Z{top + 20}'", "M117 Red|M600 Z20.2|"),
        ("gcode.lacks = 'm600 M117'", "G1 X0 Y0|M400|M84 S3600|M84 E|M0 Red|"),
        ("gcode.lacks = 'M600 M117'\ngcode.pause = 'M25'", "M84 S3600|M25|"),
        (KLIPPER, "M117 Red|PAUSE|"),
    ] {
        let (gcode, _) = after_bead("change_filament \"Red\"\nmove (70, 50)", profile);
        assert!(gcode.contains(expected), "{gcode}");
    }
}

#[test]
fn a_command_that_the_firmware_lacks_is_warned_of() {
    let (gcode, said) = after_bead("advance 0.05 s\npause", "gcode.lacks = 'M0 M900'");
    assert!(!gcode.contains("M900"));
    assert!(said.contains("7:1: warning[W0801]") && said.contains("8:1: warning[W0801]"), "{said}");

    let folder = Folder::with_part("pause\ntemperature hotend 0 C");
    folder.export("gcode.lacks = 'M0'");
    folder.run("part.cbml -m own.toml -o part.gcode --deny warnings").failed(1, "W0801");
    assert_eq!(folder.read("part.gcode"), None);
    folder.output("part.cbml -m own.toml");
    assert!(
        folder
            .run("part.bin -m own.toml --emit gcode")
            .done()
            .err
            .contains("part.cbml:6: the printer")
    );
}

/// The acceleration of each move along X as Marlin works it out, from its own 500 for everything,
/// and what it is left with.
fn marlins_accels(gcode: &str) -> (Vec<f64>, [f64; 2]) {
    let (mut accels, mut cap, mut asked) = (Vec::new(), 500.0_f64, 500.0);
    for line in gcode.split('|') {
        match line.split(' ').collect::<Vec<_>>()[..] {
            ["M201", x, _] => cap = x[1..].parse().unwrap(),
            ["M204", print, _] => asked = print[1..].parse().unwrap(),
            ["G1", x, ..] if x.starts_with('X') => accels.push(cap.min(asked)),
            _ => {}
        }
    }
    (accels, [cap, asked])
}

#[test]
fn marlin_accelerates_as_the_job_asks_and_gets_its_own_limits_back() {
    let stock = "[gcode]\nmax_accel = 500\naccel = 500";
    let bands = |accels: &[u32]| {
        let band = |(accel, x): (&u32, u32)| format!("accel {accel} mm/s^2\nline ({x}, 50)\n");
        Folder::with_part(&accels.iter().zip(60..).map(band).collect::<String>())
    };
    for (asked, expected) in [
        (&[400, 1500, 9000, 800][..], &[500.0, 400.0, 1500.0, 3000.0, 800.0][..]),
        (&[3000], &[500.0, 3000.0]),
        (&[], &[500.0]),
    ] {
        assert_eq!(marlins_accels(&bands(asked).export(stock).0), (expected.to_vec(), [500.0; 2]));
    }
    assert!(bands(&[1500]).export("").1.contains("`M201`"));
}

#[test]
fn arcs_are_written_only_where_the_firmware_draws_them_truly() {
    let arcs = |shape: &str, profile: &str| {
        let (gcode, _) = Folder::with_part(&format!("use shapes\nprint {shape}")).export(profile);
        gcode.split('|').filter(|line| line.starts_with("G3 ")).count() > 0
    };
    let (helix, ring) = ("helix((90, 90, 0.2), 30 mm, 1 mm)", "circle((90, 90, 0.2), 30 mm)");
    assert!(!arcs(helix, "") && arcs(helix, "gcode.arcs = 'helical'"));
    assert!(
        arcs(ring, "") && !arcs(ring, "gcode.arcs = 'none'") && !arcs(ring, "gcode.lacks = 'G2'")
    );
    // A chord of 1 mm strays by 0.04 mm from this circle, and one of 0.2 mm by 0.002 mm.
    let hole = "circle((90, 90, 0.2), 3 mm)";
    assert!(!arcs(hole, "") && arcs(hole, "gcode.arc_resolution = 0.2"));
}

#[test]
fn a_parked_nozzle_goes_back_only_when_it_can_and_must() {
    for (lines, expected) in [
        ("motors off\npause\nhome", "M84|M400|M0|G28"),
        ("pause\nhome\nmove (9, 9)", "M0|G28|G1 E1 F2100|M84 S120|G1 X9 Y9 Z0 F3600"),
        ("pause\ngcode \"G1 E30 F300\"", "M0|G1 E30 F300|M84 S120"),
        (
            "pause\ngcode \"WIPE\"\nretract 1 mm",
            "WIPE|G21|G90|M83|G1 Z5.2 F6000|G1 X60 Y50|M84 S120|G1 Z0.2|G1 E1 F2100|G1 E-1 F3600",
        ),
    ] {
        let (gcode, _) = after_bead(lines, "");
        assert!(gcode.ends_with(expected), "{gcode}");
    }
}

#[test]
fn a_change_of_filament_in_a_cold_hotend_still_stops() {
    let (gcode, said) =
        after_bead("temperature hotend 0 C\nchange_filament", "gcode.pause = 'M601'");
    assert!(
        gcode.contains("|M601") && !gcode.contains("M600") && said.contains("8:1: warning[W0801]"),
        "{gcode}"
    );
}

#[test]
fn klipper_keeps_its_time_out_if_code_that_is_passed_on_may_have_heated() {
    let profile = format!("{KLIPPER}\ngcode.start = 'PRINT_START HOTEND={{hotend}}'");
    for program in ["home\npause", "home\ntemperature hotend 0 C\ngcode \"M104 S200\"\npause"] {
        let (gcode, said) = Folder::with(&[("part.cbml", program.as_bytes())]).export(&profile);
        assert!(!gcode.contains("SET_IDLE") && said.contains("W0803"), "{gcode}");
    }
}
