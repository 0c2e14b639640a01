//! The human, short and JSON formats.

use cbml_compiler::diagnostic::Format;

use crate::support::run;

const TEXT: &str = "home\nlet é = 5 mm + 3";

#[test]
fn short_starts_with_the_place() {
    let expected = "part.cbml:2:16: error[E0302]: cannot add a length and a plain number\n";
    assert_eq!(run(TEXT).rendered(Format::Short), expected);
}

#[test]
fn json_is_one_object_a_line() {
    let line = run(TEXT).rendered(Format::Json);
    assert_eq!(line.lines().count(), 1);
    let object: serde_json::Value = serde_json::from_str(&line).unwrap();
    insta::with_settings!({ omit_expression => true, prepend_module_to_snapshot => false }, {
        insta::assert_snapshot!("json", serde_json::to_string_pretty(&object).unwrap());
    });
}

#[test]
fn colour_adds_nothing_but_colour() {
    let run = run(&format!("{}{TEXT}", "\n".repeat(120)));
    let coloured = run.rendered(Format::Human { colour: true });
    let mut parts = coloured.split('\u{1b}');
    let first = parts.next().unwrap();
    let plain: String = parts.map(|part| part.split_once('m').unwrap().1).collect();
    assert!(first.is_empty() && plain.contains("\n 122 │ let é"), "{plain}");
    assert!(plain.lines().map(str::trim_end).eq(run.report().lines()), "{plain}");
}

#[test]
fn a_long_line_is_shown_through_a_window() {
    let report =
        run(&format!("let a = [{}oops, {}]", "1, ".repeat(100_000), "2, ".repeat(100_000)))
            .report();
    assert!(report.contains("part.cbml:1:300010") && report.contains("1, oops, 2"), "{report}");
    assert!(report.len() < 1000);
}

#[test]
fn nothing_in_the_source_reaches_the_terminal_as_a_control() {
    let run = run("assert false, \"\\u{1b}[2J\\u{9b}\\n\" // \u{1b}]0;x\u{7}\u{202e}");
    for format in [Format::Human { colour: false }, Format::Short, Format::Json] {
        let shown = run.rendered(format);
        assert!(
            shown.contains("[2J") && !shown.contains(['\u{1b}', '\u{9b}', '\u{7}', '\u{202e}'])
        );
    }
}
