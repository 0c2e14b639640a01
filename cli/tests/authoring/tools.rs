//! `fmt`, `new` and `explain`.

use crate::Desk;

const MESSY: &str = "for i in 1 ..=3{\n\tmove (i*10,2+i,0.2mm)//up\n  }";
const TIDY: &str = "for i in 1..=3 {\n    move (i * 10, 2 + i, 0.2 mm) //up\n}\n";

#[test]
fn fmt_tidies_a_file_and_keeps_its_records() {
    let desk = Desk::new();
    desk.write("parts/a.cbml", MESSY);
    desk.write("parts/notes.txt", MESSY);
    let before = desk.records("parts/a.cbml");

    let checked = desk.run(&["fmt", "--check", "parts"]);
    assert_eq!((checked.status, checked.out.replace('\\', "/").as_str()), (1, "parts/a.cbml\n"));
    assert_eq!(desk.read("parts/a.cbml"), MESSY.as_bytes());

    desk.output(&["fmt", "parts"]);
    assert_eq!(desk.read("parts/a.cbml"), TIDY.as_bytes());
    assert_eq!(desk.read("parts/notes.txt"), MESSY.as_bytes());
    assert_eq!(desk.output(&["fmt", "--check", "parts"]), "");
    assert_eq!(desk.records("parts/a.cbml"), before);
}

#[test]
fn fmt_leaves_a_file_with_a_syntax_error_and_goes_on() {
    let desk = Desk::new();
    for broken in ["move  (1, 2", "G1  X10", "sped   5 mm/s"] {
        desk.write("a.cbml", broken);
        desk.write("b.cbml", "speed   unknown");
        let ran = desk.run(&["fmt", "a.cbml", "b.cbml"]);
        assert!(ran.status == 1 && ran.err.contains("a.cbml:1:"), "{}", ran.err);
        assert_eq!(desk.read("a.cbml"), broken.as_bytes());
        assert_eq!(desk.read("b.cbml"), b"speed unknown\n");
    }
}

#[test]
fn fmt_keeps_the_encoding_or_refuses() {
    let desk = Desk::new();
    let marked = |text: &str| format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let utf16 =
        |text: &str| marked(text).encode_utf16().flat_map(u16::to_be_bytes).collect::<Vec<_>>();
    desk.write("a.cbml", marked(MESSY));
    desk.write("b.cbml", utf16(MESSY));
    desk.write("c.cbml", b"home   // \xe4\xf6");
    let ran = desk.run(&["fmt", "."]);
    assert!(ran.status == 1 && ran.err.contains("save it as UTF-8"), "{}", ran.err);
    assert_eq!(desk.read("a.cbml"), marked(TIDY).as_bytes());
    assert_eq!(desk.read("b.cbml"), utf16(TIDY));
    assert_eq!(desk.read("c.cbml"), b"home   // \xe4\xf6");
}

#[test]
fn new_writes_a_starter_that_prints_and_overwrites_nothing() {
    let desk = Desk::new();
    desk.output(&["new", "tray.v2"]);
    desk.output(&["sim", "tray.v2.cbml", "--deny", "warnings", "-D", "width=2cm"]);
    desk.output(&["fmt", "--check", "tray.v2.cbml"]);
    assert!(desk.stat("tray.v2.cbml", "filament_mm") > 100.0);

    desk.write("mine.cbml", "home");
    assert_eq!(desk.run(&["new", "mine.cbml"]).status, 1);
    assert_eq!(desk.read("mine.cbml"), b"home");
}

#[test]
fn explain_knows_every_code_that_it_lists() {
    let desk = Desk::new();
    let listing = desk.output(&["explain"]);
    assert!(listing.lines().count() > 40);
    for (id, summary) in listing.lines().map(|line| line.split_once("  ").unwrap()) {
        assert!(
            desk.output(&["explain", &id.to_lowercase()]).starts_with(&format!("{id}: {summary}"))
        );
    }
    assert!(desk.output(&["explain", "error[E0302]"]).ends_with("Mended:\n\n    speed 60 mm/s\n"));
    assert_eq!(desk.run(&["explain", "E9999"]).status, 1);
}
