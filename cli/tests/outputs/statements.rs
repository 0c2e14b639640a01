//! `gcode`, `comment` and `change_filament`, in every command.

use crate::Folder;

#[test]
fn a_gcode_statement_is_only_for_an_export() {
    let folder = Folder::with_part("line (60, 50)\nfor i in 0..3 { gcode \"M300 S\" + text(i) }");
    for command in ["", "--emit records", "--emit memh", "sim", "run --virtual"] {
        let ran = folder.run(format!("{command} part.cbml --message-format short").trim());
        assert_eq!(ran.err.matches("error[").count(), 1, "{command}");
        ran.failed(1, "part.cbml:7:1: error[E0704]");
    }
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);
    for command in ["check", "stats", "dump", "plot --size 200x200", "view"] {
        folder.output(&format!("{command} part.cbml"));
    }
    assert!(folder.export("").0.ends_with("E0.33849|M300 S0|M300 S1|M300 S2"));

    let typed = folder.run_with("console --virtual", &[], b"gcode \"M300\"\n");
    assert!(typed.err.contains("E0704"), "{}", typed.err);
    let (machine, options) = Default::default();
    let error =
        cbml_compiler::compile("a.cbml", b"gcode \"M300\"", &machine, &options).unwrap_err();
    assert_eq!(error.diagnostics()[0].code(), "E0704");
}

#[test]
fn a_string_is_one_line_and_one_that_moves_is_warned_of() {
    let check = |line: &str| Folder::with_part(&format!("gcode \"{line}\"")).run("check part.cbml");
    for broken in ["M117 a\\nG28", "M117 a\\u{d}G28"] {
        check(broken).failed(1, "one plain line");
    }
    for moves in ["G1 X5", "g0z9", " G28", "G29", "G2 I5", "G92 Z0", "M84", "QUAD_GANTRY_LEVEL"] {
        assert!(check(moves).done().err.contains("W0406"), "{moves}");
    }
    for stays in ["G1 E2 F90", "G92 E0", "M117 G1 X5", "; G28", "M84 S600", "M84 E", "M201 X9", ""]
    {
        assert!(!check(stays).done().err.contains("W0406"), "{stays}");
    }
}

#[test]
fn the_job_goes_on_in_its_own_modes_and_from_its_own_place() {
    for (lines, expected) in [
        (&["M300"][..], "M300|G1 X60 E0.33849 F3600"),
        (&["WIPE"], "WIPE|G21|G90|M83|G1 X60 E0.33849 F3600"),
        (&["G91", "G1 Z5"], "G91|G1 Z5|G21|G90|M83|G1 X50 Y50 Z0.2 F3600|G1 X60 E0.33849"),
    ] {
        let statements: String = lines.iter().map(|line| format!("gcode \"{line}\"\n")).collect();
        let (gcode, _) = Folder::with_part(&format!("{statements}line (60, 50)")).export("");
        assert!(gcode.ends_with(expected), "{gcode}");
    }
}

#[test]
fn a_comment_stays_a_comment_through_every_form() {
    let folder = Folder::with_part(
        "comment \"a\\nM112\\u{d}M112\\u{2028}\\\\\"\nchange_filament\nline (60, 50)",
    );
    folder.output("part.cbml");
    folder.output("part.cbml -o again.cbml");
    for file in ["part.cbml", "part.bin", "again.cbml"] {
        let gcode = folder.output(&format!("{file} --emit gcode"));
        assert!(
            gcode.contains("\n; a M112 M112\n") && gcode.contains("\nM600\n"),
            "{file}: {gcode}"
        );
    }
    // The controller pauses, and a slicer's `M600` is the same as the statement.
    assert!(folder.output("dump part.bin").contains("pause \"Change the filament\""));
    folder.output("part.cbml -o part.gcode");
    assert!(folder.output("part.gcode --emit gcode").contains("\nM600\n"));
}
