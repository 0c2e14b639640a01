//! Compiling, `check`, `stats` and `dump`, through the real program.

#[path = "../support/mod.rs"]
mod support;

use support::Folder;

const LINE: &[u8] = b"home\nspeed 50 mm/s\nmove (10, 4, 0)\n";
const FLOOD: &[u8] = b"home\nspeed 20 mm/s\nfor i in 1..10000 {\n    move (i * 0.02, 0)\n}\n";

#[test]
fn a_compile_ends_with_one_line_and_writes_beside_the_source() {
    let folder = Folder::with(&[("line.cbml", LINE)]);
    let ran = folder.run("line.cbml");
    assert_eq!((ran.status, ran.out.as_str()), (0, ""));
    assert_eq!(ran.err, "line.bin: 1 curve, 144 bytes, 0.3 s in motion, 0.0 mm of filament\n");
    assert_eq!(folder.run("stats line.bin").out, folder.run("stats line.cbml").out);
    assert_eq!(folder.run("dump line.bin").out, folder.run("dump line.cbml").out);
    let checked = folder.run("check line.bin");
    assert_eq!((checked.status, checked.out + &checked.err), (0, String::new()));
}

#[test]
fn the_bytes_do_not_depend_on_the_folder() {
    let folder = Folder::with(&[("line.cbml", LINE), ("deep/down/line.cbml", LINE)]);
    folder.run("line.cbml");
    folder.run("deep/down/line.cbml");
    assert_eq!(folder.read("line.bin").unwrap(), folder.read("deep/down/line.bin").unwrap());
}

#[test]
fn memh_and_records_hold_the_same_bits() {
    let folder = Folder::with(&[("line.cbml", LINE)]);
    folder.run("line.cbml -o out.records");
    let from_bytes: String =
        folder.read("out.records").unwrap().iter().map(|byte| format!("{byte:08b}")).collect();
    let word = |line: &str| format!("{:018b}", u32::from_str_radix(line, 16).unwrap());
    assert_eq!(
        folder.run("line.cbml --emit memh").out.lines().map(word).collect::<String>(),
        from_bytes
    );
    assert_eq!(from_bytes.len(), 4 * 288);
}

#[test]
fn stats_keep_their_keys() {
    let folder = Folder::with(&[("line.cbml", LINE)]);
    insta::assert_snapshot!(
        "stats",
        folder.run("stats line.cbml").out + &folder.run("stats line.cbml --json").out
    );
}

#[test]
fn a_failure_leaves_an_older_output_and_nothing_else() {
    let folder =
        Folder::with(&[("bad.cbml", b"move (900, 0)\n"), ("flood.cbml", FLOOD), ("out", b"older")]);
    for command in [
        "bad.cbml -o out",
        "bad.cbml --emit cbml -o out",
        "sim bad.cbml --trace out",
        "flood.cbml --deny warnings -o out",
    ] {
        assert_eq!(
            (folder.run(command).status, folder.read("out").unwrap()),
            (1, b"older".to_vec()),
            "{command}"
        );
    }
    assert_eq!(folder.path().read_dir().unwrap().count(), 3);
}

#[test]
fn a_kill_leaves_no_part_of_an_output() {
    let folder = Folder::with(&[("long.cbml", b"pause 80000 s\n")]);
    let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_cbmlc"));
    let arguments = ["sim", "long.cbml", "--trace", "t.csv"];
    let mut child = command.args(arguments).current_dir(folder.path()).spawn().unwrap();
    std::thread::sleep(std::time::Duration::from_millis(500));
    child.kill().unwrap();
    assert!(!child.wait().unwrap().success());
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);
}

#[test]
fn bad_usage_exits_with_2_and_spares_the_input() {
    let folder = Folder::with(&[("line.cbml", LINE)]);
    folder.run("line.cbml");
    for command in [
        "",
        "line.cbml --emit pdf",
        "line.cbml -o line.cbml",
        "line.bin",
        "line.bin --emit cbml",
        "stats line.bin -D a=1",
    ] {
        assert_eq!(folder.run(command).status, 2, "{command}");
    }
    assert_eq!(folder.read("line.cbml").unwrap(), LINE);
}

#[test]
fn a_slip_on_the_command_line_is_named() {
    let folder = Folder::with(&[("line.cbml", LINE), ("wide.cbml", b"param _width = 1 mm\n")]);
    for (command, cure) in [
        ("stat line.cbml", "'stats'"),
        ("-m ender-3 sim line.cbml", "write `cbmlc sim`"),
        ("line.cbml line.bin", "name the output with `-o`"),
        ("line.cbml -o line.PNG", "`cbmlc plot`"),
        ("line.cbml -o line.gco", "`-o OUT.gcode`"),
    ] {
        folder.run(command).failed(2, cure);
    }
    folder.run("wide.cbml -D _width=4").failed(1, "_width=4mm");
    assert_eq!(folder.path().read_dir().unwrap().count(), 2);
    folder.run("line.cbml --emit gcode -o line.gco").done();
    folder.run("fmt line.gco").failed(1, "line.gco is G-code");
}

#[test]
fn no_command_writes_over_a_file_that_it_reads() {
    let files: [(&str, &[u8]); 7] = [
        ("a.cbml", b"use \"lib.cbml\"\nhome\nline (size, size)\n"),
        ("lib.cbml", b"let size = 4\n"),
        ("p.toml", b"extends = 'base.png'\n"),
        ("base.png", b"name = 'base'\n"),
        ("cbml.toml", b"machine = 'p.toml'\n"),
        ("more.cfg", b"[fan]\n"),
        ("printer.cfg", include_bytes!("../outputs/printer.cfg")),
    ];
    let folder = Folder::with(&files);
    std::fs::hard_link(folder.path().join("p.toml"), folder.path().join("twin.csv")).unwrap();
    for command in [
        "view a.cbml -m p.toml -o p.toml",
        "view a.cbml -o cbml.toml",
        "plot a.cbml -o base.png",
        "a.cbml -o lib.cbml",
        "a.cbml --emit gcode -o ./p.toml",
        "a.cbml -m printer.cfg --emit bin -o more.cfg",
        "machine import printer.cfg -o more.cfg",
        "sim a.cbml --trace lib.cbml",
        "run a.cbml --virtual --trace twin.csv",
        "run a.cbml --virtual --journal p.toml",
        "console --virtual --trace p.toml",
        "tune hotend --virtual --trace p.toml",
        #[cfg(unix)]
        "device --link port --trace p.toml",
    ] {
        folder.run(command).failed(2, "is the input");
    }
    for (name, bytes) in files {
        assert_eq!(folder.read(name).unwrap(), bytes, "{name}");
    }
}

#[test]
fn a_job_under_the_name_of_another_format_is_warned_of() {
    let folder = Folder::with(&[("line.cbml", LINE)]);
    folder.run("line.cbml -o part.stl --deny warnings").failed(1, "W0702");
    assert_eq!(folder.read("part.stl"), None);
    assert!(folder.run("line.cbml -o part.stl").done().err.contains("no `.stl` file"));
    for quiet in ["-o part.BIN", "-o part", "-o part.2", "-o part.stl --emit bin"] {
        folder.run(&format!("line.cbml {quiet} --deny warnings")).done();
    }
}

#[test]
fn a_pull_by_smoothing_is_warned_of_unless_the_job_is_exported() {
    let corner = "home\ntemperature hotend 210 C wait\nspeed 200 mm/s\nmove (0, 0, 0.2)
        line (50, 0)\nline (50, 50)\ntemperature hotend 0 C";
    let folder = Folder::with(&[
        ("corner.cbml", corner.as_bytes()),
        ("fast.toml", b"[motion]\nmax_accel = 20000\n"),
    ]);
    for command in ["check corner.cbml", "corner.cbml", "sim corner.cbml"] {
        folder.run(&format!("{command} -m fast.toml --deny warnings")).failed(1, "W0703");
        folder.run(&format!("{command} --deny warnings")).done();
    }
    let export = folder.run("corner.cbml -m fast.toml -o corner.gcode").done();
    assert!(!export.err.contains("W0703"));
}

#[test]
fn what_is_wrong_with_a_whole_file_is_said_with_its_cure() {
    let folder = Folder::with(&[
        ("line.cbml", LINE),
        ("flood.cbml", FLOOD),
        ("slow.toml", b"[motion]\nmax_accel = 500\n"),
    ]);
    folder.run("line.cbml -m slow.toml");
    let job = folder.read("line.bin").unwrap();
    folder.write("cut.bin", &job[..job.len() - 40]);
    folder.write("damaged.bin", [&job[..job.len() - 9], b"!", &job[job.len() - 8..]].concat());
    folder.write("newer.bin", [&job[..8], b"\x03", &job[9..]].concat());
    let commands = [
        "check missing.cbml",
        "check missing.cbml --message-format short",
        "check cut.bin",
        "check damaged.bin --message-format json",
        "check newer.bin",
        "sim line.bin",
        "line.cbml -o missing/line.bin",
        "flood.cbml",
    ];
    let show = |command: &str| {
        let ran = folder.run(command);
        format!("$ cbmlc {command}\n{}exit {}\n\n", ran.err, ran.status)
    };
    insta::assert_snapshot!("whole_files", commands.map(show).concat());
}
