//! Ports with no controller behind them.

use std::io::{Read, Write};

use crate::process::*;

/// What `run` says of a board that answers the first bytes with `hello`, and each later lot with
/// `reply`.
fn against(hello: &'static [u8], reply: fn(&[u8]) -> &'static [u8]) -> String {
    let (folder, terminal) = (Folder::with("home"), Terminal::raw());
    let mut master = terminal.master.try_clone().unwrap();
    std::thread::spawn(move || {
        let (mut buffer, mut hello) = ([0; 4096], hello);
        while let Ok(count @ 1..) = master.read(&mut buffer) {
            master.write_all(&[std::mem::take(&mut hello), reply(&buffer[..count])].concat()).ok();
        }
    });
    let (status, text) = folder.run(&format!("run part.cbml --port {}", terminal.path.display()));
    assert_eq!(status, 3, "{text}");
    text
}

#[test]
fn a_silent_port_and_a_board_that_resets_are_told_apart() {
    assert!(against(b"", |_| b"").contains("nothing answers"));
    assert!(against(b"\xff\x00start\n", |_| b"").contains("resets when the port is opened"));
}

#[test]
fn marlin_and_klipper_are_named() {
    let marlin = |heard: &[u8]| {
        if heard.windows(5).any(|line| line == b"M115\n") {
            &b"FIRMWARE_NAME:Marlin 2.1\nok\n"[..]
        } else {
            b""
        }
    };
    assert!(against(b"start\n", marlin).contains("Marlin"));
    let klipper =
        |heard: &[u8]| if heard.contains(&0x7E) { &b"\x05\x10\x9e\x81\x7e"[..] } else { b"" };
    assert!(against(b"", klipper).contains("Klipper"));
}

#[cfg(target_os = "linux")]
#[test]
fn a_port_that_klipper_holds_gets_its_cure() {
    let (folder, terminal) = (Folder::with("home"), Terminal::raw());
    std::fs::write(folder.path("klippy.py"), "echo ready; read line").unwrap();
    let mut shell = std::process::Command::new("sh");
    shell.arg(folder.path("klippy.py")).stdin(open(&terminal.path));
    let mut klipper = Running(shell.stdout(std::process::Stdio::piped()).spawn().unwrap());
    Transcript::of(klipper.0.stdout.take().unwrap()).wait_for("ready");
    let (status, text) = folder.run(&format!("run part.cbml --port {}", terminal.path.display()));
    assert!(status == 3 && text.contains("`sudo systemctl stop klipper`"), "{text}");
}

#[test]
fn a_missing_port_gets_its_cure() {
    let (status, text) = Folder::with("home").run("run part.cbml --port nowhere");
    assert!(
        status == 3 && text.contains("does not exist") && text.contains("cbmlc ports"),
        "{text}"
    );
}

#[test]
fn real_hardware_needs_its_wiring_stated_and_the_lines_shown_are_enough() {
    let folder = Folder::with("move (1, 1)");
    let (status, text) = folder.run("run part.cbml --port /dev/null");
    assert_eq!(status, 1, "{text}");
    let fill = |line: &str| {
        let value = match line.split(' ').next().unwrap() {
            "home_to" => "\"min\"",
            "switch_position" => "-1",
            "thermistor" => "\"pt1000\"",
            _ => "\"low\"",
        };
        line.replace("...", value) + "\n"
    };
    let profile: String = text.lines().skip_while(|line| *line != "[x]").map(fill).collect();
    assert!(profile.contains("thermistor") && profile.contains("dir_level"), "{text}");
    std::fs::write(folder.path("mine.toml"), profile).unwrap();
    let run = "run part.cbml --port /dev/null -m mine.toml";
    assert!(folder.run(run).1.contains("never homes"));
    assert!(folder.run(&format!("{run} --unhomed")).1.contains("not a serial port"));
}
