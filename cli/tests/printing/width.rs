//! The loop from a bead's measured width to the flow.

use std::fs::{self, OpenOptions};
use std::io::Write;
use std::process::Stdio;

use cbml_host::{Refusal, Request};

use crate::bench::*;
use crate::process::*;

const TRIM: &str = "[flow_trim]\nmax_fraction = 0.2\n";

/// Beads of 0.45 mm, for 8 s a lap.
fn beads(laps: usize) -> String {
    let lap = "line (200, 10 + i)\nline (200, 10.5 + i)\nline (10, 10.5 + i)\nline (10, 11 + i)";
    format!(
        "{START}bead 0.45 mm, 0.2 mm\nspeed 48 mm/s\nmove (10, 10, 0.2)\nfor i in 0..{laps} {{\n{lap}\n}}\ntemperature hotend 0 C"
    )
}

fn untrimmed(laps: usize) -> [i64; 4] {
    Part::new("", &beads(laps)).end().steps
}

fn too_wide(seconds: impl Iterator<Item = u32>) -> Vec<(f64, Request)> {
    seconds.map(|at| (at.into(), Request::Width { measured: 0.5, wanted: None })).collect()
}

#[test]
fn it_settles_on_an_error_of_10_percent() {
    let part = Part::new(TRIM, &beads(6));
    for (kind, factor) in [("over-extrusion@10", 1.1), ("under-extrusion@10", 0.9)] {
        let (mut print, mut last_bad, mut worst) = (part.warm_sim(&[kind]), 0, 0.0_f64);
        while print.advance() {
            let error = print.widths().map_or(0.0, |([width, _], _)| (width / 0.45 - 1.0).abs());
            worst = worst.max(error);
            last_bad = if error > 0.01 { print.rig().printer.ticks() } else { last_bad };
        }
        let (settling, trim) = (last_bad as f64 / 1e3 - 10.0, print.widths().unwrap().1);
        println!("{kind}: within 1 % after {settling:.1} s, with a trim of {trim:.4}");
        assert!(worst > 0.08 && settling < 10.0 && (factor * (1.0 + trim) - 1.0).abs() < 0.003);
    }
}

#[test]
fn a_sound_extruder_is_left_alone_whatever_the_beads() {
    for kinematics in ["cartesian", "delta"] {
        let program = format!(
            "{START}advance 0.03 s\nfor i in 1..9 {{\nbead 0.3 mm + i * 0.05 mm, 0.2 mm\nmove (5, 5, 0.2 * i)\nprime 0.5 mm\nline (80, 5)\nline (80, 60)\nretract 0.5 mm\n}}"
        );
        let part = Part::new(&format!("kinematics = \"{kinematics}\"\n{TRIM}"), &program);
        let mut print = part.warm_sim(&[]);
        while print.advance() {}
        let ([measured, _], trim) = print.widths().unwrap();
        assert!(measured > 0.65 && trim.abs() < 0.003, "{measured} {trim}");
    }
}

#[test]
fn the_trim_keeps_to_its_bound() {
    let part = Part::new("[flow_trim]\nmax_fraction = 0.03", &beads(3));
    let mut print = part.warm_sim(&["over-extrusion@0"]);
    while print.advance() {}
    let ([width, _], trim) = print.widths().unwrap();
    assert!((trim + 0.03).abs() < 1e-4 && width > 0.47, "{width} {trim}");
}

#[test]
fn a_pause_neither_loses_nor_repeats_what_the_trim_took_off() {
    let part = Part::new("[flow_trim]\nmax_fraction = 0.05", &beads(3));
    let [straight, paused] = [vec![], vec![(15.0, Request::Pause)]].map(|pause| {
        let mut cable = Cable::new(&part, 0);
        let mut script = Script::patient(1.0, &[too_wide(4..10), pause].concat());
        part.print(&mut cable, &mut script).unwrap();
        assert!((script.flow_trim + 0.05).abs() < 1e-4);
        cable.rig.printer.pulses()
    });
    let taken = 1.0 - straight[3] as f64 / untrimmed(3)[3] as f64;
    assert!((0.035..0.05).contains(&taken), "{taken}");
    assert!(
        straight[..3] == paused[..3] && (straight[3] - paused[3]).abs() <= 2,
        "{straight:?} {paused:?}"
    );
}

#[test]
fn a_reading_that_cannot_be_used_changes_nothing_and_is_told() {
    let strange = [4.0, 5.0, 6.0].map(|at| (at, Request::Width { measured: 4.5, wanted: None }));
    for (profile, requests, refusal) in [
        ("", &too_wide(4..7)[..], Refusal::CannotTrim),
        (TRIM, &strange, Refusal::ImplausibleWidth),
    ] {
        let part = Part::new(profile, &beads(1));
        let (mut cable, mut script) = (Cable::new(&part, 0), Script::new(requests));
        part.print(&mut cable, &mut script).unwrap();
        assert!(script.refusals.contains(&refusal));
        assert_eq!(cable.rig.printer.pulses(), untrimmed(1));
    }
}

#[test]
fn run_takes_readings_from_a_growing_file_or_its_input() {
    let folder = Folder::with(&beads(200));
    fs::write(folder.path("trim.toml"), "[flow_trim]\nmax_fraction = 0.125").unwrap();
    fs::write(folder.path("widths"), "0.3\n".repeat(9)).unwrap();
    let run = "run part.cbml -m trim.toml --virtual --warm --speed 20 --json --widths widths";
    let mut host =
        Running(folder.command(run).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap());
    let (lines, mut input) =
        (Transcript::of(host.0.stdout.take().unwrap()), host.0.stdin.take().unwrap());
    let mut file = OpenOptions::new().append(true).open(folder.path("widths")).unwrap();
    lines.wait_for("\"flow_trim\":0.0");
    file.write_all(b"wide\r\n").unwrap();
    lines.wait_for("this is not a width");
    let repeat = |sensor: &mut dyn Write, reading: &str, until: &str| {
        wait_until(until, || {
            sensor.write_all(reading.as_bytes()).unwrap();
            lines.text().contains(until)
        });
    };
    repeat(&mut file, "0.5\r\n", "\"flow_trim\":-0.125");
    repeat(&mut input, "width 0.5 0.6\n", "\"flow_trim\":0.125");

    let (status, text) = folder.run("run part.cbml --virtual --widths widths");
    assert!(status == 2 && text.contains("max_fraction"), "{text}");
    let (status, text) = folder.run("run part.cbml -m trim.toml --virtual --widths absent");
    assert!(status == 1 && text.contains("absent cannot be read"), "{text}");
}
