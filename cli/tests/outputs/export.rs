//! `--emit gcode`.

use crate::firmware::{distance, follow};
use crate::{Folder, commands};

const TOLERANCE: f64 = 0.025;
const FLAVORS: [&str; 3] = ["marlin", "klipper", "reprapfirmware"];

/// Level and climbing curves with even and with varying flow, a cusp, and a line that doubles back.
fn scribble() -> String {
    let mut seed = 7_u32;
    let mut random = move |span: f64| {
        seed = seed.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        span * f64::from(seed >> 8) / f64::from(1 << 24)
    };
    let mut lines =
        "curve (60, 50), (45, 50), (55, 50)\ncurve (65, 60), (55, 60), (65, 50)\n".to_owned();
    for index in 0..24 {
        let [a, b, c] = [(); 3].map(|()| {
            let z = if index < 12 { 0.2 } else { 0.2 + random(2.0) };
            let flow = if index % 3 == 2 { 0.1 + random(0.9) } else { 1.0 };
            format!("({:.3}, {:.3}, {z:.3}, {flow:.3})", 50.0 + random(25.0), 50.0 + random(25.0))
        });
        lines += &format!("curve {a}, {b}, {c}\n");
    }
    lines
}

#[test]
fn every_form_follows_the_device_in_path_and_in_filament() {
    let folder = Folder::with_part(&scribble());
    folder.write(
        "exact.toml",
        "[motion]\norder = 2\n[gcode]\narcs = 'helical'\narc_resolution = 0.1\n",
    );
    let mut trace = folder.trace("part.cbml -m exact.toml");
    trace.retain(|row| row[3] > 0.0);
    for (flag, codes) in [("", "G1 G2 G3"), ("--no-arcs", "G1"), ("--g5", "G1 G2 G3 G5")] {
        let gcode = folder.output(&format!("part.cbml -m exact.toml --emit gcode {flag}"));
        for code in ["G1 ", "G2 ", "G3 ", "G5 "] {
            let is_used = gcode.lines().any(|line| line.starts_with(code));
            assert_eq!(is_used, codes.contains(code.trim()), "{code}with {flag:?}");
        }
        let path = follow(&gcode);
        let (mut rest, mut length) = (&path[..], 0.0);
        for &row in &trace {
            // The path crosses itself, so the filament tells which pass a row is on.
            let is_near =
                |at: &[f64; 4]| distance(*at, row) < TOLERANCE && (at[3] - row[3]).abs() < 0.005;
            let place = rest.iter().position(is_near);
            rest = &rest[place.unwrap_or_else(|| panic!("{row:?} is missed with {flag:?}"))..];
        }
        let printed = path.iter().skip_while(|at| at[3] == 0.0).collect::<Vec<_>>();
        printed.windows(2).for_each(|pair| length += distance(*pair[0], *pair[1]));
        let traced: f64 = trace.windows(2).map(|pair| distance(pair[0], pair[1])).sum();
        assert!((length / traced - 1.0).abs() < 0.002, "{length} mm for {traced} mm with {flag:?}");
    }
}

#[test]
fn examples_import_again_to_the_same_filament_end_and_layers() {
    let folder = Folder::with(&[]);
    let stats = |file: &str| -> serde_json::Value {
        serde_json::from_str(&folder.output(&format!("stats --json {file}"))).unwrap()
    };
    let examples = [("cup", 233), ("ringing_tower", 120), ("three_curves", 1)];
    for ((name, layers), flavor) in examples.into_iter().zip(FLAVORS) {
        let source = format!("{}/../examples/{name}.cbml", env!("CARGO_MANIFEST_DIR"));
        std::fs::copy(source, folder.path().join("part.cbml")).unwrap();
        folder.output("part.cbml");
        folder.output(&format!("part.bin --flavor {flavor} -o part.gcode"));
        let (before, after) = (stats("part.bin"), stats("part.gcode"));
        let [filament, time] = ["filament_mm", "time_s"]
            .map(|key| after[key].as_f64().unwrap() / before[key].as_f64().unwrap() - 1.0);
        assert!(filament.abs() < 5e-4 && time.abs() < 0.1, "{name}: {before} became {after}");
        assert_eq!(before["end_mm"], after["end_mm"], "{name}");
        assert!(after["layers"].as_u64().unwrap().abs_diff(layers) <= 1, "{name}: {after}");
    }
}

#[test]
fn each_firmware_gets_its_own_words() {
    let folder = Folder::with_part(
        "temperature bed 60 C wait\nfan 40 %\nadvance 0.04 s\naccel 800 mm/s^2\nline (60, 50)\n\
         temperature hotend 200 C wait heating\ntemperature hotend 190 C wait\npause 1.5 s\n\
         pause \"Add nuts\"\nretract 0.8 mm, 35 mm/s\nfan 0 %\nhome x\nmotors off",
    );
    let expected = [
        "M109 S210|G28|G1 X50 Y50 Z0.2 F3600|M190 S60|M106 S102|M900 K0.04|M204 P800 T800|\
         G1 X60 E0.33849|M109 S200|M109 R190|G4 P1500|PARK|M400|M84 S3600|M0 Add nuts|\
         G1 X60 Y50 F6000|M84 S120|G1 Z0.2|G1 E1 F2100|G1 E-0.8|M107|G28 X|M204 P3000 T3000|M84",
        "M109 S210|G28|G1 X50 Y50 Z0.2 F3600|M190 S60|M106 S102|SET_PRESSURE_ADVANCE ADVANCE=0.04|\
         SET_VELOCITY_LIMIT ACCEL=800|G1 X60 E0.33849|M104 S200|\
         TEMPERATURE_WAIT SENSOR=extruder MINIMUM=198|M109 S190|G4 P1500|PARK|M400|M117 Add nuts|\
         PAUSE|BACK|G1 E-0.8|M107|G28 X|SET_VELOCITY_LIMIT ACCEL=3000|M84",
        "T0|G10 P0 S210|M116 P0|G28|G1 X50 Y50 Z0.2 F3600|M190 S60|M106 S0.4|M572 D0 S0.04|\
         M204 P800 T800|G1 X60 E0.33849|M109 S200|G10 P0 S190|M116 P0|G4 P1500|PARK|M400|\
         M291 P\"Add nuts\" S2|BACK|G1 E-0.8|M106 S0|G28 X|M204 P3000 T3000|M18",
        "M109 S210|G28|G1 X50 Y50 Z0.2 F3600|M190 S60|M106 S102|M900 K0.04 L1000 M10|M991 S0 P0|\
         M204 S800|G1 X60 E0.33849|M109 S200|M109 S190|G4 P1500|M400|M400 U1|G1 E-0.8 F2100|\
         M106 S0|G28 X|M204 S3000|M18",
    ];
    for (flavor, expected) in FLAVORS.into_iter().chain(["bambu"]).zip(expected) {
        let expected = expected
            .replace("PARK", "G1 E-1 F2100|G1 Z5.2 F6000|G1 X0 Y0")
            .replace("BACK", "G1 X60 Y50 F6000|G1 Z0.2|G1 E1 F2100");
        let gcode = folder.output(&format!("part.cbml --emit gcode --flavor {flavor}"));
        assert_eq!(commands(&gcode).join("|"), format!("G21|G90|M83|{expected}"));
    }
}

#[test]
fn a_message_never_becomes_a_command() {
    let long = format!("{}\\nM104 S300", "x".repeat(300));
    let messages =
        ["a\\nM104 S300", "\\u{d}M112\\u{2028}G28", "\\\" M104 S300 ;*(){x}#", "S5", &long];
    let pauses: Vec<String> = messages.iter().map(|text| format!("pause \"{text}\"")).collect();
    let folder = Folder::with_part(&pauses.join("\n"));
    for (flavor, stop) in FLAVORS.into_iter().zip(["M0", "PAUSE", "M291"]) {
        let gcode = folder.output(&format!("part.cbml --flavor {flavor}"));
        let lines: Vec<&str> =
            commands(&gcode).into_iter().skip_while(|&line| line != "M400").collect();
        for line in &lines {
            let (code, text) = line.split_once(' ').unwrap_or((line, ""));
            let text =
                text.strip_prefix("P\"").and_then(|t| t.strip_suffix("\" S2")).unwrap_or(text);
            assert!(["M400", "M117", "M84", stop].contains(&code) && line.len() < 80, "{line}");
            assert!(text.chars().all(|c| c.is_ascii_alphanumeric() || " _-".contains(c)), "{line}");
            let is_timed = text.contains("S3") || text.contains("S5");
            assert!(code != "M0" || !is_timed, "{line} would go on by itself");
        }
        assert_eq!(lines.iter().filter(|line| line.starts_with(stop)).count(), messages.len());
    }
}

#[test]
fn marlin_shows_a_whole_message_and_finds_no_time_in_it() {
    for (message, line) in [
        ("Step 2: add nuts", "M0 Step_2: add nuts"),
        ("P.5 s-3 S +1", "M0 P_.5 s_-3 S_+1"),
        ("M3 nuts. 4 of them", "M0 - M3 nuts. 4 of them"),
        ("4 nuts", "M0 4 nuts"),
    ] {
        let folder = Folder::with_part(&format!("pause \"{message}\""));
        assert!(commands(&folder.output("part.cbml --flavor marlin")).contains(&line), "{line}");
    }
}

#[test]
fn the_profile_gives_the_flavor_and_the_start_and_end_code() {
    let folder = Folder::with_part("line (60, 50)\nmotors off");
    let start = "start = '''\nPRINT_START EXTRUDER={hotend} BED={bed}\nG91\n'''";
    folder.write("own.toml", format!("[gcode]\nflavor = 'klipper'\n{start}\nend = 'G1 Y200'"));
    let gcode = folder.output("part.cbml -m own.toml --emit gcode");
    let expected = "PRINT_START EXTRUDER=210 BED=0|G91|G21|G90|M83|M109 S210|G1 X50 Y50 Z0.2 F3600|\
                    G1 X60 E0.33849|G1 Y200|M84";
    assert_eq!(commands(&gcode).join("|"), expected);
    assert!(gcode.starts_with(";FLAVOR:Klipper\n"));

    folder.write("own.toml", "[gcode]\nstart = 'M117 Hello'");
    assert!(commands(&folder.output("part.cbml -m own.toml --emit gcode")).contains(&"G28"));
    folder.write("own.toml", "[gcode]\nstart = 'M104 S[first_layer_temperature]'");
    folder.run("part.cbml -m own.toml --emit gcode").failed(1, "which nothing fills in");
}

#[test]
fn layers_are_announced_with_height_and_time_though_the_source_marks_none() {
    let loops = "bead 0.5 mm, 0.3 mm\nfor i in 1..=3 {\nmove (50, 50, i * 0.3)\nline (80, 50)\n}";
    let gcode = Folder::with_part(loops).output("part.cbml --emit gcode");
    let values = |key: &str| -> Vec<f64> {
        gcode.lines().filter_map(|line| line.strip_prefix(key)?.parse().ok()).collect()
    };
    assert_eq!((values(";LAYER_COUNT:"), values(";LAYER:")), (vec![3.0], vec![0.0, 1.0, 2.0]));
    assert_eq!((values(";Z:"), values(";HEIGHT:")), (vec![0.3, 0.6, 0.9], vec![0.3; 3]));
    // 30 mm there and 30 mm back, at 60 mm/s.
    let times = values(";TIME_ELAPSED:");
    assert!((times[1] - times[0] - 1.04).abs() < 0.03 && values(";TIME:") == [times[2].round()]);
}

#[test]
fn the_melting_limit_lowers_the_feed_rate() {
    let folder = Folder::with_part("speed 300 mm/s\nline (100, 50)");
    let gcode = folder.output("part.cbml --emit gcode");
    let feed: f64 = commands(&gcode).pop().unwrap().split_once('F').unwrap().1.parse().unwrap();
    let section = 0.25 * 0.2 + std::f64::consts::PI * 0.01;
    assert!((feed / 60.0 * section - 15.0).abs() < 0.02, "{feed}");
}

#[test]
fn pressure_advance_lowers_no_feed_rate_and_no_acceleration() {
    let folder = Folder::with_part(
        "speed 100 mm/s\naccel 2500 mm/s^2\nline (100, 50)
        bezier (100, 50, position().z, 1), (101, 50, position().z, 1), (102, 50, position().z, 0.5), (103, 50, position().z, 0.2)",
    );
    let moves = |profile| {
        let commands = folder.export(profile).0;
        Vec::from_iter(commands.split('|').filter(|it| !it.starts_with("M900")).map(String::from))
    };
    assert_eq!(moves("[extruder]\npressure_advance = 0.6"), moves(""));
}

#[test]
fn flags_that_do_not_go_together_are_refused() {
    let folder = Folder::with_part("line (60, 50)");
    folder.run("part.cbml --flavor klipper --g5").failed(2, "only Marlin has G5");
    folder.run("part.cbml --no-arcs -o part.bin").failed(2, "give `--emit gcode`");
    folder.output("part.cbml -o part.gcode");
    folder.run("part.gcode -o part.gcode").failed(2, "is the input");
}

#[test]
fn every_turn_of_a_spiral_is_a_layer_as_high_as_its_pitch() {
    let folder = Folder::with_part("use shapes\nprint helix((60, 60, 0.2), 10 mm, 2.1 mm)");
    let gcode = folder.output("part.cbml --emit gcode");
    let heights = gcode.lines().filter_map(|line| line.strip_prefix(";HEIGHT:")?.parse().ok());
    let heights: Vec<f64> = heights.collect();
    assert!(heights.len() == 11 && heights.iter().all(|h| (h - 0.2).abs() < 0.025), "{heights:?}");
}

#[test]
fn a_purge_line_is_no_layer_of_its_own() {
    for z in [0.15, 0.23] {
        let lines = format!("line (90, 50)\nmove (50, 80, {z})\nline (90, 80)");
        let gcode = Folder::with_part(&lines).output("part.cbml --emit gcode");
        assert!(gcode.contains(";LAYER_COUNT:1\n") && gcode.contains(&format!(";HEIGHT:{z}\n")));
    }
}

#[test]
fn a_name_that_ends_in_gcode_3mf_gets_the_same_export_in_a_container() {
    let folder = Folder::with_part("line (60, 50)");
    folder.write("bambu.toml", "gcode.flavor = 'bambu'");
    folder.output("part.cbml -m bambu.toml -o plain.gcode");
    assert!(
        !folder.run("part.cbml -m bambu.toml -o Part.GCODE.3mf").done().err.contains("no Bambu")
    );
    let packed = folder.read("Part.GCODE.3mf").unwrap();
    assert!(
        packed.starts_with(b"PK")
            && folder.text("plain.gcode").starts_with("; HEADER_BLOCK_START\n")
    );
    assert_eq!(cbml_compiler::container::open(packed, Some(1)).ok(), folder.read("plain.gcode"));

    assert!(folder.run("part.cbml -o other.gcode.3mf").done().err.contains("no Bambu printer"));
    folder.run("part.cbml -o part.3mf").failed(2, "`-o OUT.gcode.3mf`");
}
