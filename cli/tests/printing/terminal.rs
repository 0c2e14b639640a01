//! `cbmlc run`, `console`, `tune` and `sim`, from outside.

use std::fs::File;
use std::io::{Read, Write};
use std::process::Stdio;
use std::time::Duration;

use rand::{Rng, SeedableRng};
use rustix::process::Signal;
use rustix::termios::tcgetattr;

use crate::bench::{Part, START, laps};
use crate::process::*;

fn steps(row: &[f64]) -> [i64; 4] {
    [5, 6, 7, 8].map(|column| row[column] as i64)
}

#[test]
fn in_a_terminal_a_job_is_paused_resumed_cancelled_and_then_carried_on() {
    let program = laps(200, 20.0);
    let folder = Folder::with(&program);
    let device = folder.serve("--speed 5");
    let mut terminal = Terminal::new();
    let modes = tcgetattr(&terminal.slave).unwrap().local_modes;
    let end = || terminal.slave.try_clone().unwrap();
    let mut command = folder.command("run part.cbml --port printer");
    let mut host = Running(command.stdin(end()).stdout(end()).stderr(end()).spawn().unwrap());
    let screen = Transcript::of(terminal.master.try_clone().unwrap());
    for wanted in ["printing", " left", "/100   part.cbml:", "/200 C"] {
        screen.wait_for(wanted);
    }
    // A pause during homing would only hold.
    wait_until("the first bead", || folder.last_row("served.csv")[4] > 1.0);
    for (keys, wanted) in [
        ("p", "Paused"),
        ("r", "Resumed"),
        ("", "printing"),
        ("+", "speed 110 %"),
        (":hotend 205\r", "/205 C"),
        ("\x03", "heaters are off"),
    ] {
        terminal.type_in(keys);
        screen.wait_for(wanted);
    }
    assert_eq!(host.status(), 130);
    assert_eq!(tcgetattr(&terminal.slave).unwrap().local_modes, modes);
    wait_until("the heater to be off", || folder.last_row("served.csv")[11] == 0.0);

    let (status, text) = folder.run("run part.cbml --port printer --resume");
    assert_eq!(status, 0, "{text}");
    std::thread::sleep(Duration::from_millis(50));
    device.end();
    assert_eq!(steps(&folder.last_row("served.csv")), Part::new("", &program).end().steps);
}

#[test]
fn with_no_terminal_it_takes_signals_and_a_killed_host_is_timed_by_the_wall_clock() {
    let program = format!("{START}move (9, 9, 1)\nline (20, 9)\npause \"\u{e9}\"\nline (20, 30)");
    let folder = Folder::with(&program);
    let device = folder.serve("--speed 10");
    let start = |flags: &str| {
        let mut command = folder.command(&format!("run part.cbml --port printer --json{flags}"));
        let mut host = Running(command.stdout(Stdio::piped()).spawn().unwrap());
        (Transcript::of(host.0.stdout.take().unwrap()), host)
    };
    let (lines, host) = start("");
    lines.wait_for("\"event\":\"paused\"");
    let (status, text) = folder.run("run part.cbml --port printer");
    assert!(status == 3 && text.contains("busy"), "{text}");
    host.signal(Signal::STOP);
    std::thread::sleep(Duration::from_secs(1));
    host.signal(Signal::CONT);
    lines.wait_for("\"state\":\"paused\"");
    assert!(!lines.text().contains("error"));
    drop(host);
    wait_until("the heater to be off", || folder.last_row("served.csv")[9] < 190.0);

    // Nobody has answered the job's pause, so it is asked about again.
    let (lines, mut host) = start(" --resume");
    wait_until("the question", || lines.text().contains("\"asked\""));
    host.signal(Signal::USR2);
    assert_eq!(host.status(), 0);
    wait_until("the last line", || lines.text().contains("\"done\""));
    assert!(
        lines.text().lines().all(|line| serde_json::from_str::<serde_json::Value>(line).is_ok())
    );
    let (lines, mut host) = start("");
    lines.wait_for("\"event\":\"paused\"");
    host.signal(Signal::USR2);
    assert_eq!(host.status(), 0);
    device.end();
    assert_eq!(steps(&folder.last_row("served.csv"))[..3], [1600, 2400, 400]);
}

#[test]
fn after_a_reset_resume_shows_the_layers_and_needs_one_confirmed() {
    let folder = Folder::with(&laps(60, 20.0));
    let device = folder.serve("--speed 10 --fault thermistor-open@20");
    let (status, text) = folder.run("run part.cbml --port printer");
    assert!(
        status == 3 && text.contains("part.cbml:") && text.contains("thermistor is open"),
        "{text}"
    );
    assert!(folder.run("run part.cbml --port printer").1.contains("latched"));
    device.end();
    let z = folder.last_row("served.csv")[3];
    let _device = folder.serve("--speed 50");
    let (status, text) = folder.run("run part.cbml --port printer --resume --json");
    let event: serde_json::Value = serde_json::from_str(text.lines().next().unwrap()).unwrap();
    let [listed] = &event["layers"].as_array().unwrap()[..] else { panic!("{text}") };
    let (layer, mm) =
        (listed["layer"].as_u64().unwrap(), |key: &str| listed[key].as_f64().unwrap());
    assert!(status == 1 && event["event"] == "confirm" && listed["certain"] == true, "{text}");
    assert!(text.contains(&format!("layer {layer}, at Z {} mm", mm("z_mm"))), "{text}");
    // The fault may have struck on the way up to the next layer.
    assert!(
        (mm("nozzle_z_mm") - z).abs() < 0.002
            && (-0.002..0.202).contains(&(z - 0.2 * layer as f64)),
        "{text}"
    );
    assert_eq!(folder.run_with("run part.cbml --port printer --resume", "99\n").0, 1);
    assert_eq!(
        folder.run_with("run part.cbml --port printer --resume", &format!("{layer}\n")).0,
        0
    );
    assert!(folder.run("run part.cbml --port printer --resume").1.contains("no interrupted print"));
}

#[test]
fn a_reset_ends_each_kind_of_simulated_run_and_a_signal_makes_one() {
    let folder = Folder::with(&laps(200, 20.0));
    for command in ["sim part.cbml", "run part.cbml --virtual"] {
        let (status, text) = folder.run(&format!("{command} --fault reset@5"));
        assert!(status == 3 && text.contains("was reset"), "{text}");
    }
    let device = folder.serve("--speed 5");
    let mut command = folder.command("run part.cbml --port printer");
    let mut host = Running(command.stderr(Stdio::piped()).spawn().unwrap());
    let told = Transcript::of(host.0.stderr.take().unwrap());
    wait_until("the first bead", || folder.last_row("served.csv")[4] > 1.0);
    device.signal(Signal::USR1);
    assert_eq!(host.status(), 3);
    told.wait_for("was reset");
    device.end();
    let last = folder.last_row("served.csv");
    // The controller has forgotten its filament, and the printer keeps its steps and its heat.
    assert!(last[4] == 0.0 && last[8] > 0.0 && last[9] > 30.0 && last[11] == 0.0, "{last:?}");
}

/// Drops and damages 1 byte in 2000 each, and stalls for 0.3 s now and then.
fn relay(mut from: File, mut to: File, seed: u64) {
    let (mut random, mut buffer) = (rand_pcg::Pcg64::seed_from_u64(seed), [0; 4096]);
    std::thread::spawn(move || {
        while let Ok(count @ 1..) = from.read(&mut buffer) {
            let mut passed = Vec::new();
            for &byte in &buffer[..count] {
                match random.random_range(0..100_000) {
                    ..50 => {}
                    50..100 => passed.push(byte ^ random.random_range(1..=255)),
                    100 => {
                        std::thread::sleep(Duration::from_millis(300));
                        passed.push(byte);
                    }
                    _ => passed.push(byte),
                }
            }
            if to.write_all(&passed).is_err() {
                break;
            }
        }
    });
}

#[test]
fn through_a_bad_relay_6000_moves_end_on_the_steps_of_sim() {
    let folder = Folder::with(&format!(
        "{START}for i in 0..6000 {{\nline (50 + 30 * sin(i * 1 deg), 50 + 30 * cos(i * 1.3 deg), i / 1000)\n}}"
    ));
    assert_eq!(folder.run("sim part.cbml --trace sim.csv").0, 0);
    let device = folder.serve("--speed 20");
    let (near, far) = (Terminal::raw(), open(&folder.path("printer")));
    relay(near.master.try_clone().unwrap(), far.try_clone().unwrap(), 1);
    relay(far, near.master.try_clone().unwrap(), 2);
    let (status, text) = folder.run(&format!("run part.cbml --port {}", near.path.display()));
    assert_eq!(status, 0, "{text}");
    device.end();
    assert_eq!(steps(&folder.last_row("served.csv")), steps(&folder.last_row("sim.csv")));
}

#[test]
fn a_fault_in_sim_exits_with_3_names_the_line_and_keeps_the_trace() {
    let folder = Folder::with("temperature hotend 200 C\nspeed 10 mm/s\nmove (100, 0)\n");
    let (status, text) = folder.run("sim part.cbml --trace sim.csv --fault thermistor-short@2.5");
    assert!(
        status == 3 && text.contains("part.cbml:3: the hotend's thermistor is shorted"),
        "{text}"
    );
    let last = folder.last_row("sim.csv");
    assert!((2.5..2.7).contains(&last[0]) && last[11] == 0.0);
    assert_eq!(folder.run("sim part.cbml --fault fire@1").0, 2);
    assert!(folder.run("sim --help").1.contains("runout, host-lost"));
}

#[test]
fn the_virtual_printer_passes_a_pause_that_nobody_could_answer() {
    let folder = Folder::with(&format!("{START}line (10, 5, 1)\npause\nline (20, 5)"));
    let steps = |text: String| {
        text.lines().find_map(|line| Some(line.split_once("on steps")?.1.to_owned())).unwrap()
    };
    assert_eq!(
        steps(folder.run("run part.cbml --virtual --fault button@20").1),
        steps(folder.run("sim part.cbml").1)
    );
}

#[test]
fn the_console_runs_statements_in_turn_and_a_script_stops_at_a_mistake() {
    let folder = Folder::with("");
    let script = "home\nlet far = 30 mm\nmove (far, 10,\n 2)\ntemperature hotend 200 C wait\nprime 5 mm\nspeed 20 mm/s\nmove (40, 10)\n";
    let (status, text) =
        folder.run_with("console --virtual --warm --speed 20 --trace t.csv", script);
    assert!(status == 0 && text.contains("at (30, 10, 2)"), "{text}");
    let last = folder.last_row("t.csv");
    assert_eq!((steps(&last), last[11]), ([3200, 800, 800, 2000], 0.0));
    let (status, text) =
        folder.run_with("console --virtual --trace t.csv", "move (900, 0)\nmove (9, 0)\n");
    assert!(status == 1 && text.contains("off the bed"), "{text}");
    assert_eq!(steps(&folder.last_row("t.csv")), [0; 4]);
    let (status, text) = folder.run_with("console --virtual", "prime 5 mm\n");
    assert!(status == 1 && text.contains("this was not run"), "{text}");
}

#[test]
fn what_tune_prints_is_a_profile() {
    let folder = Folder::with("temperature hotend 200 C wait");
    let output = folder.command("tune hotend --virtual --warm").output().unwrap();
    assert!(String::from_utf8_lossy(&output.stdout).starts_with("[hotend]\nkp = 0."));
    std::fs::write(folder.path("tuned.toml"), output.stdout).unwrap();
    assert_eq!(folder.run("sim part.cbml -m tuned.toml").0, 0);
}
