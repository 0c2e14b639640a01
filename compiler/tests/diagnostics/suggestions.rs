//! Applying the first suggestion mends the program.

use crate::support::run;

#[track_caller]
fn mends(cases: &[(&str, &str)]) {
    for &(wrong, right) in cases {
        let before = run(wrong);
        let suggestion = before.diagnostics.first().and_then(|first| first.suggestions.first());
        let suggestion = suggestion.unwrap_or_else(|| panic!("{wrong}\n{}", before.report()));
        let mut mended = wrong.to_owned();
        mended.replace_range(suggestion.span.range(), &suggestion.replacement);
        assert_eq!(mended, right);
        let after = run(right);
        assert!(after.evaluation.toolpath.is_some(), "{}", after.report());
    }
}

#[test]
fn the_nearest_name() {
    mends(&[
        ("let radius = 5\nmove (raduis, 0)", "let radius = 5\nmove (radius, 0)"),
        ("mvoe (1, 2)", "move (1, 2)"),
        ("Home", "home"),
        ("curv (1, 2), (3, 4), (5, 6)", "curve (1, 2), (3, 4), (5, 6)"),
        ("move machine.centre", "move machine.center"),
        ("move rotate((0, 0), angel: 1 deg)", "move rotate((0, 0), angle: 1 deg)"),
        ("temperature nozzle 0 C", "temperature hotend 0 C"),
        ("const a = 1", "let a = 1"),
        ("def f() {}", "fn f() {}"),
    ]);
}

#[test]
fn the_missing_unit() {
    mends(&[
        ("temperature bed 60", "temperature bed 60 C"),
        ("accel 500", "accel 500 mm/s^2"),
        ("speed 60 mm / s", "speed 60 mm/s"),
        ("fan 50", "fan 50 %"),
        ("move (5 + machine.width / 2, 0)", "move (5 mm + machine.width / 2, 0)"),
        ("move (max(0, 2 mm), 0)", "move (max(0 mm, 2 mm), 0)"),
        ("let i = 1\npause i + 1", "let i = 1\npause (i + 1) * 1 s"),
        ("let i = 1\npause i s", "let i = 1\npause i * 1 s"),
        ("move (sin(pi / 2), 0)", "move (sin(pi / 2 * 1 rad), 0)"),
        ("let i = 2\nmove (sin(pi / i), 0)", "let i = 2\nmove (sin(pi / i * 1 rad), 0)"),
    ]);
}

#[test]
fn the_missing_use() {
    mends(&[(
        "// A ring.\ntravel circle((9, 9), 5 mm)",
        "// A ring.\nuse shapes\ntravel circle((9, 9), 5 mm)",
    )]);
}

#[test]
fn cbml_for_pasted_gcode() {
    mends(&[
        ("G1 X10.5 Y20 Z.2 E0.4 F1800 ; wall", "speed 30 mm/s\nline (10.5, 20, 0.2) // wall"),
        ("G28 X Y\nG0 Z5", "home x, y\nmove (position().x, position().y, 5)"),
        ("g1 e-0.8 f2100", "retract 0.8 mm, 35 mm/s"),
        (
            "if true {\n    M190 S60\n    M106 S127\n}",
            "if true {\n    temperature bed 60 C wait\n    fan 50 %\n}",
        ),
        ("G4 P500", "pause 0.5 s"),
    ]);
}

#[test]
fn cbml_for_a_pasted_arc_goes_the_same_way_round() {
    for (gcode, end, sweep) in [
        ("G2 X50 Y60", "(50, 60)", 270),
        ("G3 X50 Y60", "(50, 60)", 90),
        ("G2 X60 Y50", "(60, 50)", 360),
    ] {
        let cbml = &run(&format!("{gcode} I-10 J0")).diagnostics[0].suggestions[0].replacement;
        run(&format!("use shapes\nmove (60, 50)\n{cbml}\nassert distance(position(), {end}) < 1 um and sweep == {sweep} deg")).clean();
    }
}

#[test]
fn what_word_processors_and_other_languages_put_in() {
    mends(&[
        ("pause 0,5 s", "pause 0.5 s"),
        ("pause „hi“", "pause \"hi\""),
        ("pause 5\u{a0}s", "pause 5 s"),
        ("move (5 − 2, 0)", "move (5 - 2, 0)"),
        ("home;", "home"),
        ("# note", "// note"),
        ("assert true && true", "assert true and true"),
        ("move 1, 2", "move (1, 2)"),
        ("speed = 5 mm/s", "speed 5 mm/s"),
    ]);
}
