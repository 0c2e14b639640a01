//! From a slicer's file of a low part, to G-code for a taller and hotter one elsewhere on the bed.

use super::*;

const SAMPLES: [(&str, &str); 4] = [
    ("prusaslicer", include_str!("../../../compiler/tests/machine/sliced/prusaslicer.gcode")),
    ("orcaslicer", include_str!("../../../compiler/tests/machine/sliced/orcaslicer.gcode")),
    ("bambustudio", include_str!("../../../compiler/tests/machine/sliced/bambustudio.gcode")),
    ("cura", include_str!("../../../compiler/tests/machine/sliced/cura.gcode")),
];

/// A job at 240 C on a bed at 85 C, whose first layer spans X 30 to 70 and Y 130 to 160.
fn job(top: f64) -> String {
    format!(
        "temperature bed 85 C\nhome\ntemperature hotend 240 C wait\nmove (30, 130, 0.3)\n\
         line (70, 130)\nline (70, 160)\nmove (50, 150, {top})\nline (55, 150)\n\
         temperature hotend 0 C\ntemperature bed 0 C\n"
    )
}

/// The commands of the job, as exported for the printer of a sample.
fn exported(sample: &str, top: f64) -> Vec<String> {
    let folder = Folder::with(&[("sliced", sample.as_bytes()), ("job.cbml", job(top).as_bytes())]);
    folder.run("machine import sliced -o mine.toml").done();
    let gcode = folder.run("job.cbml -m mine.toml --emit gcode").done().out;
    let commands = gcode.lines().map(|line| line.split(';').next().unwrap().trim().to_owned());
    commands.filter(|command| !command.is_empty()).collect()
}

fn word(command: &str, letter: char) -> Option<f64> {
    command.split(' ').skip(1).find_map(|word| word.strip_prefix(letter)?.parse().ok())
}

/// The nozzle's height after each move that follows the last bead.
fn last_heights(commands: &[String], top: f64) -> Vec<f64> {
    let is_bead = |it: &String| word(it, 'X').is_some() && word(it, 'E').is_some_and(|mm| mm > 0.0);
    let (mut heights, mut z, mut is_relative) = (Vec::new(), top, false);
    for command in &commands[commands.iter().rposition(is_bead).unwrap() + 1..] {
        match (command.split(' ').next().unwrap(), word(command, 'Z')) {
            ("G90", _) => is_relative = false,
            ("G91", _) => is_relative = true,
            ("G0" | "G1", Some(mm)) => {
                z = if is_relative { z + mm } else { mm };
                heights.push(z);
            }
            _ => {}
        }
    }
    heights
}

#[test]
fn temperatures_and_the_probed_area_follow_the_new_job() {
    let expected: [&[&str]; 4] = [
        &[
            "M555 X26 Y126 W48 H38",
            "M140 S85",
            "M109 R170",
            "G28",
            "M109 S240",
            "G1 X30 Y123 Z0.3 F3000",
            "G1 X70 E9 F600",
        ],
        &[
            "PRINT_START EXTRUDER=240 BED=85 CHAMBER=60 AREA_START=30,130 AREA_END=70,160",
            "BED_MESH_CALIBRATE MESH_MIN=25,125 MESH_MAX=75,165",
        ],
        &[
            "M140 S85",
            "M109 S195",
            "M109 S240",
            "M109 S220",
            "M622 J1",
            "G29 A X30 Y130 I40 J30",
            "M623",
            "G1 X0 Y145",
        ],
        &["M190 S85", "M104 S150", "G28", "G29 L30 R70 F130 B160", "M109 S240"],
    ];
    for ((slicer, sample), expected) in SAMPLES.into_iter().zip(expected) {
        let commands = exported(sample, 60.0);
        let mut rest = commands.iter();
        for line in expected {
            assert!(rest.any(|command| command == line), "{slicer}: {line}\n{commands:#?}");
        }
        let homings = commands.iter().filter(|it| *it == "G28" || it.starts_with("PRINT_START"));
        assert_eq!(homings.count(), 1, "{slicer}");
    }
}

#[test]
fn end_code_lifts_from_the_new_top() {
    let expected: [&[f64]; 4] =
        [&[42.0, 70.0, 42.0], &[45.0], &[40.5, 140.0, 139.0], &[50.0, 55.0, 65.0, 120.0]];
    for ((slicer, sample), expected) in SAMPLES.into_iter().zip(expected) {
        assert_eq!(last_heights(&exported(sample, 40.0), 40.0), expected, "{slicer}");
    }
}

#[test]
fn end_code_stays_between_the_top_and_the_ceiling() {
    for ((slicer, sample), ceiling) in SAMPLES.into_iter().zip([150.0, 150.0, 150.0, 200.0]) {
        for top in [0.6, 125.0, ceiling - 12.0, ceiling - 0.25, ceiling] {
            let heights = last_heights(&exported(sample, top), top);
            let is_safe = heights.iter().all(|z| (top - 1e-6..=ceiling + 1e-6).contains(z));
            assert!(is_safe && !heights.is_empty(), "{slicer}, over {top} mm: {heights:?}");
        }
    }
}

#[test]
fn guesses_are_said_and_a_refused_file_leaves_no_profile() {
    let cura = SAMPLES[3].1.as_bytes();
    let folder = Folder::with(&[
        ("a.cfg", cura),
        ("cut.gcode", &cura[..cura.len() - 40]),
        ("job.cbml", job(5.0).as_bytes()),
    ]);
    let ran = folder.run("machine import a.cfg -o mine.toml").done();
    assert!(ran.err.contains("230 x 200 mm is a guess"), "{}", ran.err);
    folder.run("machine import cut.gcode -o other.toml").failed(1, "cut short");
    folder.run("machine import a.cfg --plate 2 -o other.toml").failed(1, "no plates");
    folder.run("job.cbml -m mine.toml -o ours.gcode").done();
    folder.run("machine import ours.gcode -o other.toml").failed(1, "exported by cbmlc");
    assert_eq!(folder.read("other.toml"), None);
}
