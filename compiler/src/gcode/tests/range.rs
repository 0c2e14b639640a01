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
