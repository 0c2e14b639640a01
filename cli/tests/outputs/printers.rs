//! The built-in printers: their figures, and what their firmware does with an exported job.

use cbml_stdlib::machines;

use crate::Folder;

/// What a printer's maker says of it, in mm and degrees Celsius.
struct Printer {
    name: &'static str,
    /// The least X and Y that its firmware moves to.
    front_left: [f64; 2],
    /// The greatest X, Y and Z that a part may have.
    size: [f64; 3],
    min_extrude_temp: f64,
    /// The command that must follow the first homing for the bed to be level, if there is one.
    levelling: Option<&'static str>,
}

const fn printer(
    name: &'static str,
    front_left: [f64; 2],
    size: [f64; 3],
    min_extrude_temp: f64,
    levelling: Option<&'static str>,
) -> Printer {
    Printer { name, front_left, size, min_extrude_temp, levelling }
}

#[rustfmt::skip]
const PRINTERS: &[Printer] = &[
    printer("creality-k1", [-5.0, -0.5], [220.0, 220.0, 250.0], 170.0, Some("START_PRINT")),
    printer("ender-3", [0.0, 0.0], [235.0, 235.0, 250.0], 170.0, None),
    printer("ender-3-v2", [0.0, 0.0], [220.0, 220.0, 250.0], 180.0, None),
    printer("ender-3-v3-ke", [-12.0, -20.0], [220.0, 220.0, 240.0], 170.0, None),
    printer("ender-3-v3-se", [-13.0, -15.0], [220.0, 220.0, 250.0], 180.0, Some("M420")),
    printer("neptune-4", [0.0, 0.0], [230.0, 230.0, 265.0], 170.0, Some("BED_MESH_CALIBRATE")),
    printer("prusa-core-one", [-2.0, -19.0], [252.0, 221.0, 270.0], 170.0, Some("G29")),
    printer("prusa-mini", [-2.0, -3.0], [180.0, 180.0, 185.0], 170.0, Some("G29")),
    printer("prusa-mk3s", [0.0, -4.0], [255.0, 212.5, 210.0], 175.0, Some("G80")),
    printer("prusa-mk4", [-1.0, -4.0], [251.0, 211.0, 221.0], 170.0, Some("G29")),
    printer("prusa-xl", [-8.0, -9.0], [361.0, 361.0, 360.0], 170.0, Some("G29")),
    printer("sv06", [0.0, 0.0], [220.0, 220.0, 250.0], 170.0, Some("M420")),
    printer("voron-0", [0.0, 0.0], [120.0, 120.0, 120.0], 170.0, None),
    printer("voron-2.4-250", [0.0, 0.0], [250.0, 250.0, 210.0], 170.0, Some("QUAD_GANTRY_LEVEL")),
    printer("voron-2.4-300", [0.0, 0.0], [300.0, 300.0, 260.0], 170.0, Some("QUAD_GANTRY_LEVEL")),
    printer("voron-2.4-350", [0.0, 0.0], [350.0, 350.0, 310.0], 170.0, Some("QUAD_GANTRY_LEVEL")),
    printer("voron-trident-250", [0.0, 0.0], [250.0, 250.0, 250.0], 170.0, Some("Z_TILT_ADJUST")),
    printer("voron-trident-300", [0.0, 0.0], [300.0, 300.0, 250.0], 170.0, Some("Z_TILT_ADJUST")),
    printer("voron-trident-350", [0.0, 0.0], [350.0, 350.0, 250.0], 170.0, Some("Z_TILT_ADJUST")),
];

const HOTEND: f64 = 215.0;
/// PLA begins to run out of the nozzle above this.
const OOZING: f64 = 170.0;
const FIRST_Z: f64 = 0.2;
/// Of 1.75 mm filament, in mm^2.
const FILAMENT_AREA: f64 = 2.405;
/// Klipper's default `max_extrude_cross_section` for a 0.4 mm nozzle, in mm^2.
const KLIPPER_CROSS_SECTION: f64 = 0.64;

/// A rectangle on the bed, and one more bead at `top`.
struct Part {
    from: [f64; 2],
    to: [f64; 2],
    top: f64,
    bed: f64,
    /// Whether it calls `end_print()`, or leaves everything to the end code.
    ends: bool,
}

impl Part {
    /// A low part, one of full height that leaves its heaters on, and one that fills a cold bed.
    fn all_for(printer: &Printer) -> [Self; 3] {
        let ([x, y, z], from, to) = (printer.size, [40.0, 50.0], [70.0, 90.0]);
        [
            Self { from, to, top: 0.4, bed: 60.0, ends: true },
            Self { from, to, top: z, bed: 85.0, ends: false },
            Self { from: [0.0, 0.0], to: [x, y], top: 0.4, bed: 0.0, ends: true },
        ]
    }

    fn export(&self, printer: &Printer) -> (Folder, String) {
        let Self { from: [left, front], to: [right, back], top, bed, ends } = self;
        let end = if *ends { "end_print()" } else { "" };
        let program = format!(
            "use job\nstart_print(hotend: {HOTEND} C, bed: {bed} C)\nbead 0.45 mm, 0.2 mm\n\
             speed 40 mm/s\nfan 50 %\nmove ({left}, {front}, {FIRST_Z})\nline ({right}, {front})\n\
             line ({right}, {back})\nline ({left}, {back})\nline ({left}, {front})\n\
             move ({left}, {front}, {top})\nline ({right}, {front})\n{end}\n"
        );
        let folder = Folder::with(&[("part.cbml", program.as_bytes())]);
        folder.output(&format!("part.cbml -m {} -o part.gcode", printer.name));
        let gcode = folder.text("part.gcode");
        (folder, gcode)
    }
}

#[derive(Clone, Copy, Default, PartialEq, Debug)]
struct Heater {
    target: f64,
    /// Whether the firmware has waited for this target.
    reached: bool,
}

impl Heater {
    fn set(&mut self, target: f64, waits: bool) {
        *self = Self { target, reached: waits || (self.reached && target == self.target) };
    }
}

/// The printer after one command.
#[derive(Clone, Copy, Default, Debug)]
struct Step<'a> {
    line: &'a str,
    code: &'a str,
    /// Homing and probing leave the nozzle where only the firmware knows.
    at: [Option<f64>; 3],
    /// The filament that this command feeds, and the length of its path in X and Y.
    fed: f64,
    length: f64,
    hotend: Heater,
    bed: Heater,
    fan: bool,
    relative_e: bool,
}

impl Step<'_> {
    /// Whether it measures the height of the bed.
    fn probes(&self) -> bool {
        let probing = ["G29", "G80", "BED_MESH_CALIBRATE", "QUAD_GANTRY_LEVEL", "Z_TILT_ADJUST"];
        probing.contains(&self.code) || (self.code == "G28" && self.line != "G28 X Y")
    }
}

fn follow(gcode: &str) -> Vec<Step<'_>> {
    let (mut now, mut steps) = (Step::default(), Vec::new());
    for line in gcode.lines().map(|line| line.split(';').next().unwrap().trim()) {
        let Some(code) = line.split_whitespace().next() else { continue };
        let word = |name: &str| {
            line.split(' ').skip(1).find_map(|word| word.strip_prefix(name)?.parse::<f64>().ok())
        };
        now = Step { line, code, fed: 0.0, length: 0.0, ..now };
        match code {
            "G0" | "G1" => {
                let from = now.at;
                now.at = [0, 1, 2].map(|axis| word(["X", "Y", "Z"][axis]).or(from[axis]));
                now.fed = word("E").unwrap_or(0.0);
                assert!(now.fed == 0.0 || now.relative_e, "`{line}` before M83");
                if now.fed > 0.0 {
                    let along = |axis: usize| now.at[axis].unwrap() - from[axis].unwrap();
                    now.length = along(0).hypot(along(1));
                }
            }
            "G2" | "G3" | "G91" | "G92" => panic!("this reader does not know `{line}`"),
            // Marlin's G90 makes E absolute too.
            "G90" | "M82" => now.relative_e = false,
            "M83" => now.relative_e = true,
            "M104" | "M109" => now.hotend.set(word("S").or(word("R")).unwrap(), code == "M109"),
            "M140" | "M190" => now.bed.set(word("S").or(word("R")).unwrap(), code == "M190"),
            "M106" | "M107" => now.fan = word("S") > Some(0.0),
            // The K1's macro, which ends with its purge line and takes a bed of 0 for 50 C.
            "START_PRINT" => {
                now.hotend.set(word("EXTRUDER_TEMP=").unwrap(), true);
                now.bed.set(word("BED_TEMP=").filter(|&bed| bed > 0.0).unwrap_or(50.0), false);
                (now.at, now.fed, now.length) = ([0.4, 10.0, 2.0].map(Some), 20.0, 320.0);
                now.relative_e = false;
            }
            _ if now.probes() => now.at = [None; 3],
            _ => {}
        }
        steps.push(now);
    }
    steps
}

fn check_start(printer: &Printer, part: &Part, start: &[Step]) {
    let name = printer.name;
    let warm_bed = Heater { target: part.bed, reached: true };
    for step in start.iter().filter(|step| step.probes()) {
        assert_eq!(step.bed, warm_bed, "{name} at `{}`", step.line);
        assert!(step.hotend.target <= OOZING, "{name} oozes at `{}`", step.line);
    }
    let place = |code: &str| start.iter().rposition(|step| step.code == code);
    let homing = place("G28").or(place("START_PRINT")).expect(name);
    if let Some(levelling) = printer.levelling {
        let levelled = place(levelling).expect(name);
        // A mesh must follow the last homing, and a levelled gantry or bed must be homed again.
        let moves_z = ["QUAD_GANTRY_LEVEL", "Z_TILT_ADJUST"].contains(&levelling);
        assert_eq!(levelled < homing, moves_z, "{name}");
        assert_eq!(start[levelled - 1].bed, warm_bed, "{name}");
    }
    let purges = start.windows(2).filter(|pair| pair[0].fed <= 0.0 && pair[1].fed > 0.0);
    assert_eq!(purges.count(), 1, "purges on {name}");
    let purge = start.iter().rposition(|step| step.fed > 0.0).unwrap();
    assert!(purge >= homing, "{name} purges before it homes");
    let [x, y, _] = start[purge].at.map(Option::unwrap);
    assert!(x.min(y) < 1.0, "{name} purges at {x}, {y}");
    let is_lifted = |step: &Step| step.at[2] >= Some(1.0);
    assert!(start[purge..].iter().any(is_lifted), "{name} drags its purge line to the part");
}

#[test]
fn every_printer_starts_prints_and_ends_safely() {
    for printer in PRINTERS {
        for part in Part::all_for(printer) {
            let (name, (_, gcode)) = (printer.name, part.export(printer));
            let steps = follow(&gcode);
            let [left, front] = printer.front_left;
            for step in &steps {
                let line = step.line;
                for (axis, least) in [left, front, 0.0].into_iter().enumerate() {
                    let range = least..=printer.size[axis];
                    assert!(step.at[axis].is_none_or(|at| range.contains(&at)), "{name}: {line}");
                }
                if step.fed != 0.0 {
                    assert_eq!(step.hotend, Heater { target: HOTEND, reached: true }, "{name}");
                }
                if step.fed > 0.0 && gcode.contains("SET_PRINT_STATS_INFO") {
                    let section = step.fed * FILAMENT_AREA / step.length;
                    assert!(section < KLIPPER_CROSS_SECTION, "{name}: {line}");
                }
            }

            let corner = [part.from[0], part.from[1], FIRST_Z].map(Some);
            let first = steps.iter().position(|step| step.at == corner).expect(name);
            check_start(printer, &part, &steps[..first]);
            assert_eq!(steps[first].bed.target, part.bed, "{name}");

            let end = &steps[steps.iter().rposition(|step| step.fed > 0.0).unwrap()..];
            assert!(end.iter().all(|step| step.at[2] >= Some(part.top)), "{name} hits the part");
            let last = end[end.len() - 1];
            assert_eq!(
                (last.hotend.target, last.bed.target, last.fan),
                (0.0, 0.0, false),
                "{name}"
            );
            if !end.iter().any(|step| step.code == "END_PRINT") {
                assert_eq!(last.at[2], Some((part.top + 10.0).min(printer.size[2])), "{name}");
                assert!(last.at[1] > Some(printer.size[1] - 25.0), "{name} does not park");
            }
        }
    }
}

#[test]
fn every_printer_reads_its_own_export() {
    for printer in PRINTERS {
        for part in Part::all_for(printer) {
            part.export(printer).0.output(&format!("check part.gcode -m {}", printer.name));
        }
    }
}

#[test]
fn a_job_that_never_heats_feeds_nothing_cold() {
    let folder = Folder::with(&[("part.cbml", b"home\nmove (50, 50, 20)\n")]);
    for Printer { name, min_extrude_temp, .. } in PRINTERS {
        let gcode = folder.output(&format!("part.cbml -m {name} --emit gcode"));
        for step in follow(&gcode).iter().filter(|step| step.fed != 0.0) {
            assert!(step.hotend.target >= *min_extrude_temp, "{name}: {}", step.line);
        }
    }
}

#[test]
fn the_xl_picks_its_tool_between_homing_the_carriage_and_the_bed() {
    let xl = PRINTERS.iter().find(|printer| printer.name == "prusa-xl").unwrap();
    let (_, gcode) = Part::all_for(xl)[0].export(xl);
    let steps = follow(&gcode);
    let lines = steps.iter().filter(|step| ["G28", "T0"].contains(&step.code));
    assert_eq!(
        lines.map(|step| step.line).collect::<Vec<_>>(),
        ["G28 X Y", "T0 S1 L0 D0", "G28 Z"]
    );
}

#[test]
fn every_printer_has_its_makers_size_and_least_temperature() {
    let real = machines::names().filter(|name| !["default", "delta", "polar"].contains(name));
    assert!(real.eq(PRINTERS.iter().map(|printer| printer.name)));
    let list = Folder::with(&[]).output("machine list");
    for &Printer { name, size: [x, y, z], min_extrude_temp, .. } in PRINTERS {
        let row = list.lines().find(|row| row.split(' ').next() == Some(name)).expect(name);
        assert!(row.contains(&format!(" {x} x {y} x {z} mm")), "{row}");
        for (celsius, status) in [(min_extrude_temp, 0), (min_extrude_temp - 1.0, 1)] {
            let gcode = format!("M109 S{celsius}\nG28\nG1 X50 Y50 Z0.2\nG1 X60 E0.4\n");
            let folder = Folder::with(&[("part.gcode", gcode.as_bytes())]);
            assert_eq!(folder.run(&format!("check part.gcode -m {name}")).status, status, "{name}");
        }
    }
}

/// A number in a built-in profile, or in the one that it extends.
fn figure(name: &str, table: &str, key: &str) -> Option<f64> {
    let text = machines::profile(name).unwrap();
    let value = |text: &'static str, key: &str| {
        text.lines().find_map(|line| line.strip_prefix(key)?.strip_prefix(" = ")?.split(' ').next())
    };
    let own = text.split("\n[").find(|part| part.starts_with(&format!("{table}]")));
    match own.and_then(|own| value(own, key)) {
        Some(number) => number.parse().ok(),
        None => figure(value(text, "extends")?.trim_matches('"'), table, key),
    }
}

#[test]
fn steps_and_microsteps_agree_with_each_printers_motors() {
    // Full steps in a turn, over the mm that a turn makes: for X, Y, Z and the extruder.
    let belt = 200.0 / 40.0;
    for (name, full_steps) in [
        ("creality-k1", [200.0 / 72.0, 200.0 / 72.0, 640.0 / 8.0, 200.0 / 6.9]),
        ("ender-3", [belt, belt, 25.0, 200.0 / 33.683]),
        ("ender-3-v2", [belt, belt, 25.0, 93.0 / 16.0]),
        ("ender-3-v3-ke", [belt, 200.0 / 60.0, 25.0, 200.0 / 7.53]),
        ("ender-3-v3-se", [belt, belt, 25.0, 424.9 / 16.0]),
        ("neptune-4", [belt, belt, 25.0, 1040.0 / 28.888]),
        ("prusa-core-one", [400.0 / 32.0, 400.0 / 32.0, 25.0, 380.0 / 16.0]),
        ("prusa-mini", [200.0 / 32.0, 200.0 / 32.0, 50.0, 325.0 / 16.0]),
        ("prusa-mk3s", [200.0 / 32.0, 200.0 / 32.0, 25.0, 280.0 / 32.0]),
        ("prusa-mk4", [400.0 / 32.0, 400.0 / 32.0, 25.0, 380.0 / 16.0]),
        ("prusa-xl", [belt, belt, 50.0, 380.0 / 16.0]),
        ("sv06", [belt, belt, 50.0, 691.5 / 16.0]),
        ("voron-0", [belt, belt, 25.0, 1000.0 / 22.23]),
        ("voron-2.4-350", [belt, belt, 25.0, 200.0 * 50.0 / 17.0 / 22.679]),
        ("voron-trident-350", [belt, belt, 25.0, 1000.0 / 22.679]),
    ] {
        for (table, full_steps) in ["x", "y", "z", "extruder"].into_iter().zip(full_steps) {
            let microsteps = figure(name, table, "microsteps").unwrap_or(8.0);
            let steps = figure(name, table, "steps_per_mm").unwrap();
            assert!((steps / microsteps / full_steps - 1.0).abs() < 1e-3, "{name} {table}");
        }
    }
}

#[test]
fn the_mains_heaters_of_a_voron_are_held_back() {
    for name in machines::names().filter(|name| name.starts_with("voron") && *name != "voron-0") {
        assert_eq!(figure(name, "bed", "max_power"), Some(0.6), "{name}");
    }
}

#[test]
fn printers_are_found_by_short_names_and_by_slicers_names() {
    for (typed, name) in [
        ("k1", "creality-k1"),
        ("XL", "prusa-xl"),
        ("CORE One", "prusa-core-one"),
        ("sovol-sv06", "sv06"),
        ("elegoo-neptune-4", "neptune-4"),
        ("Creality Ender-3 V3 KE", "ender-3-v3-ke"),
    ] {
        assert_eq!(machines::profile(typed), Some(machines::profile(name).unwrap()), "{typed}");
    }
    for (sliced_for, name) in [
        ("COREONE", "prusa-core-one"),
        ("Prusa CORE One HF0.4 nozzle", "prusa-core-one"),
        ("XLIS", "prusa-xl"),
        ("ENDER3V2", "ender-3-v2"),
        ("Creality Ender-3 V3 SE 0.4 nozzle", "ender-3-v3-se"),
        ("Creality Ender-3 V3 KE", "ender-3-v3-ke"),
        ("Creality K1 (0.4 nozzle)", "creality-k1"),
        ("Elegoo Neptune 4 0.4 nozzle", "neptune-4"),
        ("Sovol SV06", "sv06"),
        ("Voron Trident 300 0.4 nozzle", "voron-trident-300"),
    ] {
        assert_eq!(machines::for_printer(sliced_for), Some(name), "{sliced_for}");
    }
    for other in
        ["COREONEL", "Creality K1 Max", "Ender-3 V3", "Neptune 4 Plus", "SV06 Plus", "Trident"]
    {
        assert_eq!(machines::for_printer(other), None, "{other}");
    }
}
