//! A profile's start and end code around an exported job.

use crate::firmware::follow;
use crate::{Folder, commands};

const PURGES: &str =
    "[gcode]\nstart = '''\nM190 S{bed}\nG28\nG29\nM109 S{hotend}\nG1 X5 Y1 Z0.3\nG1 X95 E9\n'''\n";

fn with_program(lines: &str) -> Folder {
    Folder::with(&[("part.cbml", format!("use job\n{lines}\n").as_bytes())])
}

#[test]
fn placeholders_hold_the_first_layer_and_the_top() {
    let folder = Folder::with_part(
        "temperature bed 55 C\nline (70, 40)\ntemperature hotend 190 C\nlayer\nmove (9, 9, 0.4)\n\
         line (99, 99, 7)\nmove (99, 99, 12)",
    );
    let start =
        "M555 X{min_x} Y{min_y} W{max_x - min_x} H{max_y - min_y} Z{first_z} S{hotend} B{bed}";
    let (gcode, _) = folder
        .export(&format!("[gcode]\nstart = '{start}'\nend = 'M118 {{top}} {{end_z}} {{ceiling}}'"));
    assert!(gcode.starts_with("M555 X50 Y40 W20 H10 Z0.2 S210 B55|"), "{gcode}");
    assert!(gcode.ends_with("|M118 7 12 210"), "{gcode}");

    for wrong in ["{top / (bed - 55)}", "{tip + 0.5}"] {
        folder.write("own.toml", format!("gcode.end = 'G1 Z{wrong}'"));
        folder.run("part.cbml -m own.toml -o part.gcode").failed(1, wrong);
        assert_eq!(folder.read("part.gcode"), None);
    }
    let own = "gcode.flavor = 'reprapfirmware'\ngcode.end = 'G1 Y{move.axes[1].max}'";
    assert!(folder.export(own).0.ends_with("G1 Y{move.axes[1].max}"));
}

#[test]
fn there_is_one_purge_and_the_part_is_the_same() {
    let part = "hop((40, 50, 0.2))\nspeed 30 mm/s\nline (60, 50)\nend_print()";
    let expected = "M190 S60|G28|G29|M109 S210|G1 X5 Y1 Z0.3|G1 X95 E9|G21|G90|M83|G1 E-0.8 F2100|\
                    G1 X40 Y50 Z0.7 F9000|G1 Z0.2 F900|G1 E0.8 F2100|G1 X60 E0.67698 F1800|";
    for start in ["start_print()", "start_print(purge: false)\npurge_line((9, 9))\npurge_line()"] {
        let folder = with_program(&format!("{start}\n{part}"));
        let (gcode, said) = folder.export(PURGES);
        assert!(gcode.starts_with(expected) && !said.contains("note"), "{gcode}\n{said}");
        folder.output("part.cbml -m own.toml");
        assert_eq!(commands(&folder.output("part.bin -m own.toml --emit gcode")).join("|"), gcode);
    }
}

#[test]
fn a_purge_stays_if_the_start_code_has_none_or_the_part_has_begun() {
    let count = |program: &str, profile: &str| {
        with_program(program).export(profile).0.matches("G1 X90 E").count()
    };
    assert_eq!(count("start_print()", "gcode.start = 'G28'"), 1);
    assert_eq!(count("start_print()", &format!("{PURGES}purge = 'job'")), 1);
    assert_eq!(count("start_print()", "gcode.start = 'START'\ngcode.purge = 'start'"), 0);
    assert_eq!(count("start_print()\nline (50, 50)\npurge_line()", PURGES), 1);
}

#[test]
fn a_bead_or_a_prime_starts_where_the_purge_line_would_have_ended() {
    for (next, line) in [("line (60, 30)", "G1 X60 Y30 E"), ("prime 2 mm", "G1 E2")] {
        let (gcode, _) = with_program(&format!("start_print()\n{next}")).export(PURGES);
        let job: Vec<_> = gcode.split_once("M83|").unwrap().1.split('|').collect();
        assert!(job[0].starts_with("G1 X90 Y3 Z0.3 F") && job[1].starts_with(line), "{gcode}");
    }
}

#[test]
fn the_first_travel_does_not_go_by_way_of_home() {
    let (gcode, _) =
        with_program("home\nmove (9, 9, 0.2)").export(&format!("x.home = 250\n{PURGES}"));
    assert!(gcode.split_once("M83|").unwrap().1.starts_with("G1 X9 Y9 Z0.2 F"), "{gcode}");
}

#[test]
fn a_slicers_start_code_gives_way_to_the_printers() {
    let sliced = |purge: &str| {
        let text = format!(
            "M83\nM104 S170\nG28\nM190 S65\nM109 S215\n{purge}\nG1 E-2 F1800\n;LAYER:0\n\
             G1 X50 Y50 Z0.2 F6000\nG1 E2 F1800\nG1 X70 Y70 E1\n"
        );
        let folder =
            Folder::with(&[("part.gcode", text.as_bytes()), ("own.toml", PURGES.as_bytes())]);
        folder.output("part.gcode -m own.toml --emit gcode")
    };
    let gcode = sliced("G1 X2 Y20 Z0.3\nG1 Y90 E8");
    assert!(commands(&gcode).starts_with(&["M190 S65", "G28", "G29", "M109 S215"]));
    assert!(!gcode.contains("S170") && gcode.matches("G28").count() == 1, "{gcode}");
    assert!((follow(&gcode).last().unwrap()[3] - 10.0).abs() < 1e-3, "{gcode}");
    // What lies under the first layer is part of the print.
    assert!((follow(&sliced("G1 X60 Y20 Z0.1\nG1 Y90 E8")).last().unwrap()[3] - 18.0).abs() < 1e-2);
}

#[test]
fn homing_never_undoes_the_levelling_in_silence() {
    let (gcode, said) = Folder::with_part("home\nline (60, 50, 0.2)\nhome x").export(PURGES);
    assert!(gcode.matches("G28").count() == 2 && !said.contains("W0805"), "{gcode}\n{said}");
    let again = "line (60, 50)\nhome x\nAFTER\nline (70, 50)";
    for (after, warns) in [("", true), ("gcode \"M420 S1\"", false)] {
        let (_, said) = Folder::with_part(&again.replace("AFTER", after)).export(PURGES);
        assert_eq!(said.contains("part.cbml:7:1: warning[W0805]"), warns, "{said}");
    }
    let (gcode, _) = Folder::with_part("motors off\nhome").export(PURGES);
    assert!(gcode.ends_with("M84|G28"), "{gcode}");
}

#[test]
fn end_code_stays_between_the_top_of_the_part_and_that_of_the_machine() {
    let folder = Folder::with_part("line (50, 50, 40)\nmotors off\npause 1 s");
    for (end, expected, warns) in [
        ("G1 Z{top + 2}\nG91\nG1 Z-1", "G1 Z42|G91|G1 Z-1", false),
        ("G1 X0 Z12.5 F600 ; up", "G1 X0 Z40 F600 ; up", true),
        ("G91\nG1 Z3\nG1 Z-9", "G91|G1 Z3|G1 Z-3", true),
        ("G92 Z0\nG1 Z5", "G92 Z0|G1 Z5", false),
        ("G91\nG1 Z200", "G91|G1 Z170", false),
        ("G28\nG28 Z\nG28 X0 Z0\nG28 Y", "G28 X Y|G28 X|G28 Y", true),
    ] {
        let (gcode, said) = folder.export(&format!("gcode.end = '''\n{end}'''"));
        assert!(gcode.ends_with(&format!("G4 P1000|{expected}|M84")), "{gcode}");
        assert_eq!(said.contains("W0804"), warns, "{end}");
    }
    let homes_up = "z.home_to = 'max'\nz.home = 210\ngcode.end = 'G28'";
    assert!(folder.export(homes_up).0.ends_with("G4 P1000|G28|M84"));

    let low = Folder::with_part("line (50, 50, 40)\nmove (90, 50, 41)\nmove (90, 50, 1)");
    assert!(low.export("gcode.end = 'G1 X0'").0.ends_with("G1 Z1 F900|G1 Z41 F1200|G1 X0"));
}

#[test]
fn a_profile_with_no_start_code_gets_a_note() {
    let folder = Folder::with_part("");
    assert!(folder.export("gcode.start = '; none'").1.contains("will not be levelled"));
    assert!(!folder.export(PURGES).1.contains("levelled"));
}

#[test]
fn code_for_another_firmware_is_left_out_if_built_in_and_else_warned_of() {
    let folder = Folder::with_part("line (60, 50)");
    let klipper =
        |machine: &str| folder.run(&format!("part.cbml -m {machine} --flavor klipper")).done();
    assert!(folder.output("part.cbml -m prusa-mk4 --flavor marlin").contains("\nG29"));
    assert!(!klipper("prusa-mk4").out.contains("\nG29"));
    assert!(!folder.export("extends = 'prusa-mk4'\ngcode.flavor = 'klipper'").0.contains("G29"));
    folder.write("own.toml", format!("{PURGES}flavor = 'marlin'"));
    let ran = klipper("own.toml");
    assert!(ran.out.contains("\nG29") && ran.err.contains("W0806"), "{}", ran.err);
}

#[test]
fn what_a_job_waits_for_before_it_homes_comes_before_the_start_code() {
    let before = "temperature bed 100 C wait\npause 9 s\ngcode \"M300\"\npause\ngcode \"M355 S1\"";
    let (gcode, _) = with_program(&format!("{before}\nstart_print()")).export(PURGES);
    assert!(
        gcode.starts_with("M190 S100|G4 P9000|M300|M400|M84 S3609|M0|M355 S1|M190 S60|G28|G29|"),
        "{gcode}"
    );
    assert_eq!(gcode.matches("G28").count(), 1);
}

#[test]
fn the_motors_stay_on_for_the_end_code_whatever_follows_the_last_move() {
    let folder = Folder::with_part("motors off\ngcode \"M300\"\npause");
    assert!(
        folder
            .export("gcode.end = 'G1 Y9'")
            .0
            .ends_with("M300|M400|M84 S3600|M0|G1 Y9|M84 S120|M84")
    );
}

#[test]
fn a_retract_before_a_purge_that_is_left_out_is_undone() {
    let (gcode, _) =
        with_program("start_print(purge: false)\nretract 1 mm\npurge_line()").export(PURGES);
    assert!(gcode.ends_with("M83|G1 E-1 F3600|G1 E1 F2100"), "{gcode}");
}

#[test]
fn built_in_code_that_leaves_a_smaller_range_is_warned_of() {
    let folder = Folder::with_part("");
    assert!(folder.export("extends = 'ender-3'\ny.max = 150").1.contains("W0807"));
    assert!(!folder.export("extends = 'ender-3'\ny.max = 220").1.contains("W0807"));
}

#[test]
fn end_code_that_leaves_a_heater_on_is_warned_of() {
    let folder = Folder::with_part("");
    for (end, warns) in
        [("M140 S0\nM190 R50", true), ("M140 S50\nM140 S0", false), ("M104 S9\nEND", false)]
    {
        assert_eq!(
            folder.export(&format!("gcode.end = '''{end}'''")).1.contains("W0808"),
            warns,
            "{end}"
        );
    }
}

#[test]
fn a_delta_that_has_purged_goes_straight_to_the_part() {
    let folder = with_program("start_print()\nhop((9, 9, 0.2))");
    let (gcode, _) = folder.export(&format!("extends = 'delta'\n{PURGES}"));
    assert!(gcode.contains("M83|G1 E-0.8 F2100|G1 X9 Y9 Z0.7 F"), "{gcode}");
}
