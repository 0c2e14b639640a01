//! Exports for a printer that is given by its Klipper configuration.

use crate::{Folder, commands};

const HELIX: &str = "use shapes\nprint helix((90, 90, 0.2), 30 mm, 1 mm)";
const PRINT: &str = "use job\nstart_print(hotend: 220 C, bed: 70 C)\nmove (40, 50, 0.2)\nline (60, 80)\n\
                     end_print()";

/// The commands and the messages of `part.cbml`, for the configuration with these further sections.
/// The profile that is imported from it must give the same.
#[track_caller]
fn export(folder: &Folder, sections: &str) -> (String, String) {
    folder.write("printer.cfg", include_str!("printer.cfg"));
    folder.write("more.cfg", sections);
    let direct = folder.run("part.cbml -m printer.cfg --emit gcode --message-format short").done();
    let imported =
        folder.export(&folder.output("machine import printer.cfg").replace("\nname =", "\n#"));
    assert_eq!(commands(&direct.out).join("|"), imported.0);
    (imported.0, direct.err)
}

/// What stands before the job's own first line.
#[track_caller]
fn start(sections: &str) -> String {
    let (gcode, _) = export(&Folder::with(&[("part.cbml", PRINT.as_bytes())]), sections);
    gcode.split_once("G21").unwrap().0.to_owned()
}

fn with_macro(name: &str, lines: &str) -> String {
    format!("[gcode_macro {name}]\ngcode:\n  {}\n", lines.replace('\n', "\n  "))
}

#[test]
fn only_the_commands_that_the_configuration_has_are_written() {
    let folder = Folder::with_part(&format!("{HELIX}\nfan 50 %\npause \"Nuts\"\nchange_filament"));
    let (gcode, said) = export(&folder, "");
    for absent in ["G2 ", "G3 ", "M106", "M117", "M600", "M0"] {
        assert!(!gcode.contains(absent), "{absent}");
    }
    assert!(
        said.contains("part.cbml:9:1: warning[W0801]") && said.contains("[pause_resume]"),
        "{said}"
    );
    assert!(said.contains("no part fan") && said.contains("will not be levelled"), "{said}");
    assert!(!folder.output("part.cbml -m printer.cfg --emit gcode").contains("M73"));

    let sections =
        "[gcode_arcs]\n[fan]\n[display_status]\n[pause_resume]\n[idle_timeout]\ntimeout: 1e9\n";
    let (gcode, said) = export(&folder, &(with_macro("m600", "PAUSE") + sections));
    assert!(gcode.split('|').any(|line| line.starts_with("G3 ") && line.contains(" Z")));
    assert!(gcode.contains("M117 Nuts|PAUSE|M400|M117 Change the filament|M600"), "{gcode}");
    assert!(!said.contains("W08"), "{said}");
}

#[test]
fn a_start_macro_gets_the_parameters_that_it_reads() {
    for (lines, expected) in [
        (
            "{% set b = params.BED_TEMP|default(60)|float %}\nG28\nM190 S{b}\nM109 S{params.EXTRUDER_TEMP}",
            "PRINT_START BED_TEMP=70 EXTRUDER_TEMP=220|",
        ),
        // `NOZZLE` is a diameter here, and the hotend's parameter has a name of its own.
        (
            "{% set d = params.NOZZLE|default(0.4) %}\n{% set t = params.get('HEAT', 200) %}\nG28\n\
             M104 S{params.WARM|default(150)}\nM190 S{params[\"BED\"]}\nM109 S{t}\nM141 S{params.CHAMBER}",
            "PRINT_START HEAT=220 BED=70 CHAMBER=0|",
        ),
        (
            "_HEAT {rawparams}\nG28\nBED_MESH_CALIBRATE MESH_MIN={params.AREA_START}\nG1 X90 E20\n\
             [gcode_macro _HEAT]",
            "M190 S70|M109 S220|PRINT_START AREA_START=40,50|",
        ),
        ("{% if params.HOME|default(0) %}\nG28\n{% endif %}", "M190 S70|G28|PRINT_START|"),
        (
            "{% if 'z' not in printer.toolhead.homed_axes %}\nG28\n{% endif %}",
            "M190 S70|PRINT_START|",
        ),
        ("M117 Hello\nPRINT_START", "M190 S70|G28|PRINT_START|"),
    ] {
        assert_eq!(start(&with_macro("print_start", lines)), expected, "{lines}");
    }
    let outer = with_macro("START_PRINT", "_GO {rawparams}\n_OTHER");
    let inner = with_macro("_GO", "G28\nM190 S{params.BED}\nM109 S{params.HOTEND}");
    let other = with_macro("_OTHER", "M109 S{params.EXTRUDER_TEMP|default(0)}");
    assert_eq!(start(&(outer + &inner + &other)), "START_PRINT BED=70 HOTEND=220|");
}

#[test]
fn the_job_purges_only_if_the_macro_does_not() {
    let folder = Folder::with(&[("part.cbml", PRINT.as_bytes())]);
    for (line, purges) in [
        ("G1 Z5", 1),
        ("G1 X90 E{size}", 0),
        ("MY_PURGE", 0),
        ("LINE_PURGE", 1),
        ("G1 E-3\nG1 E3", 1),
    ] {
        let (gcode, _) = export(&folder, &with_macro("PRINT_START", &format!("G28\n{line}")));
        assert_eq!((gcode.matches("G1 X90 E").count(), gcode.contains("G28")), (purges, false));
    }
}

#[test]
fn with_no_macro_the_bed_is_levelled_as_the_configuration_allows() {
    let saved = "[bed_mesh]\n[bed_mesh default]\n";
    for (sections, expected) in [
        ("[bltouch]\n[bed_mesh]\n[z_tilt]", "M190 S70|G28|Z_TILT_ADJUST|G28 Z|BED_MESH_CALIBRATE|"),
        (saved, "M190 S70|G28|BED_MESH_PROFILE LOAD=default|"),
        // Without a probe, it would wait for someone to probe by hand.
        ("[bed_mesh]", ""),
    ] {
        assert_eq!(start(sections), expected);
    }
}

#[test]
fn an_end_macro_is_not_called_if_it_would_descend_into_the_part() {
    let sections = with_macro("END_PRINT", "G91\nG1 Z2\nG90\nG1 X0 Z50");
    for (z, expected, warns) in [(50, "END_PRINT", false), (51, "M104 S0|M140 S0|M107", true)] {
        let (gcode, said) = export(&Folder::with_part(&format!("line (50, 60, {z})")), &sections);
        assert!(gcode.ends_with(expected) && said.contains("W0804") == warns, "{gcode}\n{said}");
    }
}

#[test]
fn what_klipper_would_stop_at_is_warned_of_at_its_line() {
    let wide = "[extruder]\nmax_extrude_cross_section: 0.77";
    for (lines, sections, warning) in [
        // These beads have sections of 0.763 and 0.637 mm^2.
        ("bead 1.4 mm, 0.6 mm\nline (90, 50)", "", Some("max_extrude_cross_section")),
        ("bead 1.4 mm, 0.6 mm\nline (90, 50)", wide, None),
        ("bead 1.4 mm, 0.6 mm\nline (90, 50)", "[extruder]\nnozzle_diameter: 0.6", None),
        ("bead 1.19 mm, 0.6 mm\nline (90, 50)", "", None),
        ("bead 1.4 mm, 0.6 mm\nline (50, 50, 9)", "", None),
        ("bead 2 mm, 1.9 mm\nline (50, 50, 90)", "", Some("max_extrude_only_distance")),
        ("temperature hotend 160 C wait\nretract 1 mm", "", Some("min_extrude_temp")),
        ("temperature hotend 0 C\nretract 1 mm", "", None),
        ("\ntemperature hotend 260 C", "", Some("max_temp")),
    ] {
        let (_, said) = export(&Folder::with_part(lines), sections);
        let found = said.lines().find(|line| line.contains("W0802"));
        let is_right =
            |line: &str| line.starts_with("part.cbml:7:") && line.contains(warning.unwrap());
        assert_eq!(found.map(is_right), warning.map(|_| true), "{lines}\n{said}");
    }
}

#[test]
fn a_long_prime_is_cut_into_moves_that_klipper_accepts() {
    let (gcode, _) = export(&Folder::with_part("prime 120 mm, 5 mm/s"), "");
    let feeds = gcode.split('|').filter_map(|line| line.strip_prefix("G1 E")?.split(' ').next());
    let feeds: Vec<f64> = feeds.map(|mm| mm.parse().unwrap()).collect();
    assert!(feeds.iter().all(|&mm| mm <= 50.0) && (feeds.iter().sum::<f64>() - 120.0).abs() < 1e-3);
}

#[test]
fn a_polar_path_through_the_centre_is_warned_of() {
    for (y, warns) in [(-50, true), (-40, false)] {
        let folder = Folder::with_part(&format!("line (-50, {y})"));
        let (_, said) = folder.export("extends = 'polar'\ngcode.flavor = 'klipper'");
        assert_eq!(said.contains("part.cbml:6:1: warning[W0802]"), warns, "{said}");
    }
}

#[test]
fn what_the_configuration_leaves_out_has_klippers_default() {
    let folder = Folder::with_part("");
    export(&folder, "[firmware_retraction]");
    let profile = folder.output("machine show printer.cfg");
    for line in
        ["min_extrude_temp = 170", "homing_speed = 5", "homing_backoff = 5", "retract_speed = 20"]
    {
        assert!(profile.contains(&format!("\n{line}\n")), "{line}");
    }
    folder.write("cbml.toml", "machine = 'printer.cfg'");
    let said = folder.run("run part.cbml --virtual --warm").done().err;
    assert!(said.contains("must be set at the driver: x 16, y 16, z 16, extruder 16"), "{said}");
    assert!(said.contains("not carried over"), "{said}");
}

#[test]
fn a_fixed_height_in_an_end_macro_is_found_through_its_variables() {
    let park = with_macro("_PARK", "G1 Z{params.Z|float}") + "variable_low: 50\n";
    let folder = Folder::with_part("line (50, 60, 51)");
    for (lines, is_fixed) in [
        ("{% set z = 50 %}\nG1 Z{z}", true),
        ("G1 Z{printer['gcode_macro _PARK'].low|int}", true),
        ("{% set z = params.H|default(50)|float %}\nG0 Z{ z }", true),
        ("_PARK Z=50", true),
        ("SAVE_GCODE_STATE\nG91\nG1 Z5\nRESTORE_GCODE_STATE\nG1 Z50", true),
        ("{% set z = printer.toolhead.position.z + 2 %}\nG1 Z{z}", false),
        ("{% set z = 2 %}\nG1 Z{z + th.position.z}\nG91\nG1 Z{z}", false),
    ] {
        let (gcode, _) = export(&folder, &(with_macro("PRINT_END", lines) + &park));
        assert_eq!(gcode.ends_with("PRINT_END"), !is_fixed, "{lines}");
    }
}

#[test]
fn what_the_start_macro_lacks_is_told_at_each_export() {
    let sections =
        with_macro("PRINT_START", "G28\nSET_GCODE_OFFSET Z={params.Z_ADJ}") + "[bed_mesh]";
    let (_, said) = export(&Folder::with_part(""), &sections);
    assert!(said.contains("reads `Z_ADJ`") && said.contains("does not use `[bed_mesh]`"), "{said}");
}

#[test]
fn machine_check_exits_by_whether_the_board_may_be_driven() {
    let motor = |name: &str, port: char| {
        format!(
            "[{name}]\nstep_pin: P{port}0\ndir_pin: P{port}1\nmicrosteps: 16\nrotation_distance: 40\n"
        )
    };
    let mut config =
        "[mcu]\n[printer]\nkinematics: corexy\nmax_velocity: 99\nmax_accel: 999\n".to_owned();
    for (name, port) in [("stepper_x", 'A'), ("stepper_y", 'B'), ("stepper_z", 'C')] {
        config += &motor(name, port);
        config += &format!("endstop_pin: P{port}2\nposition_endstop: 0\nposition_max: 99\n");
    }
    config += &motor("extruder", 'D');
    config += "filament_diameter: 1.75\nheater_pin: PD2\nsensor_pin: PD3\nsensor_type: PT1000\n\
               control: watermark\nmin_temp: 0\nmax_temp: 250\n[fan_generic side]\npin: PE0\n";
    let folder = Folder::with(&[("printer.cfg", config.as_bytes())]);
    let verdict = folder.output("machine check printer.cfg");
    let end = "note: `[fan_generic side]` stays off\nThe board of `printer` may be driven.\n";
    assert!(verdict.ends_with(end), "{verdict}");

    folder.write("printer.cfg", format!("[bltouch]\n{config}"));
    let refused = folder.run("machine check printer.cfg");
    assert!(refused.out.starts_with("refused: printer.cfg:1: `[bltouch]`"), "{}", refused.out);
    refused.failed(1, "");
    folder.output("machine show printer.cfg");
}
