//! Jobs that leave the bed, and moving them.

use super::*;

#[test]
fn leaving_the_bed_is_one_error_with_the_whole_extent() {
    let moves: String = (0..5000).map(|i| format!("G1 X{} Y-3 E0.1\n", 251 + i % 50)).collect();
    let run = run(&moves);
    assert_eq!(run.said(), [("E0507", 6)]);
    assert!(run.diagnostics[0].message.ends_with("X 0 to 300, Y -3 to 80, Z 0.2 to 0.2 mm"));
}

#[test]
fn the_error_names_the_profile_for_the_files_printer() {
    for (header, profile) in [
        ("; printer_model = MK3S", "prusa-mk3s"),
        ("M862.3 P \"MK4S\" ; printer model check", "prusa-mk4"),
        ("; printer_model = MINIIS", "prusa-mini"),
        (";TARGET_MACHINE.NAME:Creality Ender-3 Pro", "ender-3"),
        ("; printer_model = Voron_v0_120", "voron-0"),
        (
            "; printer_model = Klipper\n; printer_settings_id = Voron 2.4 350 0.4 nozzle",
            "voron-2.4-350",
        ),
        (";SETTING_3 [general]\\\\ndefinition = vor\n;SETTING_3 on2_300\\\\n", "voron-2.4-300"),
        ("; printer_model = Bambu Lab A1 mini", ""),
        ("; printer_model = ENDER3MAX", ""),
    ] {
        let error = &run(&format!("{header}\nG1 Y-3")).diagnostics[0];
        assert_eq!(error.message.split('`').nth(1).unwrap_or(""), profile, "{header}");
        assert!(profile.is_empty() || Machine::built_in(profile).is_some());
    }
}

#[test]
fn the_makers_purge_lines_fit_their_printers() {
    for (name, line) in [
        ("prusa-mk3s", "G1 Y-3 Z0.2\nG1 X100 E12\nG1 X0 Y210 Z210"),
        ("prusa-mk4", "G1 X0 Y-4 Z0.05\nG1 X45 E4\nG1 X250 Y210 Z220"),
        ("prusa-mini", "G1 X179 Y-2 Z0.2\nG1 X40 E10\nG1 X180 Y180 Z180"),
        ("ender-3", "G1 X0.1 Y20 Z0.3\nG1 Y200 E15\nG1 X0 Y235 Z250"),
    ] {
        let profile = cbml_stdlib::machines::profile(name).unwrap();
        assert_eq!(run_on(profile, &format!("M109 S200\nG28\n{line}\n")).said(), [], "{name}");
    }
}

#[test]
fn an_offset_moves_every_kind_of_move() {
    let shifted =
        |text: &str| run_shifted("", [100.0, 50.0], &format!("M83\nM109 S200\nG28\n{text}\n"));
    shifted("G1 X-20 Y-10 Z1\nG2 X-10 I5 E1").ends([90.0, 40.0, 1.0], 1.0);
    shifted("G1 X10").ends([110.0, 50.0, 0.0], 0.0);
    shifted("G91\nG1 Z1\nG1 X10\nG1 Y1").ends([110.0, 51.0, 1.0], 0.0);
    shifted("G92 X5 Y5\nG1 X10 Y10").ends([105.0, 55.0, 0.0], 0.0);
    shifted("G1 X5 Y5\nG28\nG1 X7 Y8").ends([107.0, 58.0, 0.0], 0.0);
    // A bead from home keeps its length.
    for line in ["G1 X10 E1", "G2 X10 I5 E1"] {
        assert_eq!(shifted(line).moves()[0].1.to, Point::new(100.0, 50.0, 0.0));
    }
}

#[test]
fn an_axis_that_waits_at_home_stays_on_the_bed() {
    run_shifted("", [-20.0, 0.0], &format!("{START}G28 X\nG1 Y200\n")).ends([0.0, 200.0, 0.2], 0.0);
}

#[test]
fn the_offset_that_the_error_suggests_works() {
    let text = "M109 S200\nG28\nG1 Z5\nG1 X-30 Y-40\nG1 X30 Y10 E1\n";
    let help = run_whole(text).diagnostics[0].help.clone().unwrap();
    assert!(help.contains("`--offset 125,120`"), "{help}");
    run_shifted("", [125.0, 120.0], text).ends([155.0, 130.0, 5.0], 1.0);
}

#[test]
fn klippers_own_offset_outlasts_homing() {
    run("SET_GCODE_OFFSET Z=0.1\nG28\nG1 X5 Z1").ends([5.0, 0.0, 1.1], 0.0);
    run("SET_GCODE_OFFSET Z=0.1\nSET_GCODE_OFFSET Z_ADJUST=0.2 MOVE=1")
        .ends([60.0, 80.0, 0.4], 0.0);
}
