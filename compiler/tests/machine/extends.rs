//! Profiles that start from other profiles.

use cbml_compiler::diagnostic::Sources;
use cbml_compiler::files::Files;
use cbml_compiler::machine::{DoneBy, Machine};

struct Folder<'a>(&'a [(&'a str, &'a str)]);

impl Files for Folder<'_> {
    fn read(&self, _: &str, relative: &str) -> Result<(String, String), String> {
        let (name, text) = self.0.iter().find(|file| file.0 == relative).ok_or("no such file")?;
        Ok((name.to_string(), text.to_string()))
    }
}

/// The machine of the first file, or its first error as `file:line: code message`.
fn load(files: &[(&str, &str)]) -> Result<Machine, String> {
    let (mut sources, mut errors) = (Sources::default(), Vec::new());
    let file = sources.add(files[0].0, files[0].1);
    Machine::load(&mut sources, file, &Folder(files), &mut errors).ok_or_else(|| {
        let (error, span) = (&errors[0], errors[0].primary.span);
        let (name, line) = (sources.name(span.file), sources.line_of(span.file, span.start));
        format!("{name}:{line}: {} {}", error.code.id, error.message)
    })
}

#[test]
fn extending_a_built_in_machine_is_the_same_as_copying_it() {
    for name in Machine::built_in_names() {
        let own = load(&[("a.toml", &format!("extends = '{name}'"))]).unwrap();
        let built_in = Machine::built_in(name).unwrap();
        assert_eq!((&own.name[..], own.hardware()), ("a", built_in.hardware()), "{name}");
        assert_eq!(
            (own.unstated_wiring(), own.export),
            (built_in.unstated_wiring(), built_in.export)
        );
    }
}

#[test]
fn the_nearest_profile_gives_each_key_and_the_defaults_follow() {
    let machine = load(&[
        ("a.toml", "extends = 'b.toml'\nx.max = 300\ngcode.start = 'G28'\nmacros.WIPE = 'pause'"),
        (
            "b.toml",
            "extends = 'c.toml'\nname = 'b'\nx.max = 200\ny.max = 150\nmacros.WIPE = 'ignore'",
        ),
        (
            "c.toml",
            "y.max = 99\nx.home_to = 'max'\nx.home = 9\ngcode.purge = 'start'\ngcode.end = 'M84'",
        ),
    ])
    .unwrap();
    assert_eq!((&machine.name[..], machine.range().max.to_array()), ("a", [300.0, 150.0, 210.0]));
    assert!(machine.wiring.ends[0].switch_position >= 300.0 && machine.states("x.home_to"));
    // What `c` says of its own start code does not hold for that of `a`.
    assert_eq!((machine.export.purge, &machine.export.end[..]), (DoneBy::Auto, "M84"));
    assert!(machine.unstated_values().contains(&("y.max".into(), "150".into())));
}

#[test]
fn mistakes_are_shown_in_the_profile_that_makes_them() {
    let others = [
        ("b.toml", "\nextends = 'a.toml'"),
        ("wrong.toml", "\n\nx.mux = 3"),
        ("empty.toml", "\n"),
        ("cube.gcode", "; a cube\nG28\nG1 X5 E1\n"),
        ("printer.cfg", "[printer]\nkinematics: winch"),
    ];
    for (own, expected) in [
        ("extends = 'a.toml'", "a.toml:1: E0609 a profile extends itself: a.toml extends a.toml"),
        (
            "extends = 'b.toml'",
            "b.toml:2: E0609 a profile extends itself: a.toml extends b.toml extends a.toml",
        ),
        ("extends = 'endr-3'", "a.toml:1: E0609 `endr-3` is no built-in machine"),
        ("extends = 'empty.toml'", "a.toml:1: E0609"),
        ("extends = 'cube.gcode'", "cube.gcode:1: E0601 this is G-code"),
        ("extends = ['ender-3']", "a.toml:1: E0603"),
        ("[x]\nextends = 'ender-3'", "a.toml:2: E0602"),
        ("extends = 'wrong.toml'", "wrong.toml:3: E0602"),
        ("extends = 'printer.cfg'", "printer.cfg:2: E0606"),
        ("extends = 'voron-0'\nx.max = 100", "a.toml:2: E0605"),
    ] {
        let error = load(&[&[("a.toml", own)], &others[..]].concat()).unwrap_err();
        assert!(error.starts_with(expected), "{error}");
    }
}

#[test]
fn a_chain_has_a_limit() {
    let files: Vec<_> =
        (0..20).map(|i| (format!("{i}"), format!("extends = '{}'", i + 1))).collect();
    let files: Vec<_> = files.iter().map(|(name, text)| (&name[..], &text[..])).collect();
    assert!(load(&files).unwrap_err().contains("limit of 16"));
}

#[test]
fn fine_microsteps_are_left_to_the_driver() {
    let machine = load(&[("a.toml", "x.microsteps = 256\ny.microsteps = 16")]).unwrap();
    assert_eq!(machine.microsteps_set_at_driver(), [("x", 256), ("y", 16)]);
    assert_eq!(machine.hardware().registers(), Machine::default().hardware().registers());
    for wrong in ["x.microsteps = 24", "x.microsteps = 16\nx.drive = 'coils'"] {
        assert!(load(&[("a.toml", wrong)]).unwrap_err().contains("E0605"));
    }
}
