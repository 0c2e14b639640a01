//! The `[gcode]` table: the commands that this Klipper has, and its start and end code.

use super::importer::Importer;
use super::macros::{Macros, Parameter, surely_homes};
use crate::diagnostic::Outcome;
use crate::gcode_text::start_macro::{BED_KEYS, CHAMBER_KEYS, HOTEND_KEYS, LEAST_HOTEND};
use crate::machine::script::{self, Line, Modes};
use crate::text::excerpt;

const TABLE: &str = "gcode";
/// Keys that have the same name in a profile as in Klipper.
const DISTANCE: &str = "max_extrude_only_distance";
const CROSS_SECTION: &str = "max_extrude_cross_section";
pub(super) const START_MACROS: [&str; 4] =
    ["PRINT_START", "START_PRINT", "PRINT_BEGIN", "START_GCODE"];
const END_MACROS: [&str; 3] = ["PRINT_END", "END_PRINT", "END_GCODE"];

/// Commands that an export writes, each with the sections that give Klipper that command.
const OPTIONAL: [(&str, &[&str]); 5] = [
    ("PAUSE", &["pause_resume", "filament_switch_sensor", "filament_motion_sensor"]),
    ("M73", &["display_status", "display"]),
    ("M117", &["display_status", "display"]),
    ("M106", &["fan"]),
    ("SET_PRINT_STATS_INFO", &["virtual_sdcard", "print_stats"]),
];
const PROBES: &[&str] = &[
    "probe",
    "bltouch",
    "smart_effector",
    "probe_eddy_current",
    "load_cell_probe",
    "beacon",
    "cartographer",
    "scanner",
];
/// Each section that squares a gantry to the bed, and its command.
const GANTRIES: [(&str, &str); 2] =
    [("quad_gantry_level", "QUAD_GANTRY_LEVEL"), ("z_tilt", "Z_TILT_ADJUST")];

/// What people call the parameters for the first layer's extent and the layers, and their values.
const VARIABLES: [(&[&str], &str); 8] = [
    (&["AREA_START", "MESH_MIN", "PRINT_MIN"], "{min_x},{min_y}"),
    (&["AREA_END", "MESH_MAX", "PRINT_MAX"], "{max_x},{max_y}"),
    (&["X0", "MIN_X", "X_MIN"], "{min_x}"),
    (&["Y0", "MIN_Y", "Y_MIN"], "{min_y}"),
    (&["X1", "MAX_X", "X_MAX"], "{max_x}"),
    (&["Y1", "MAX_Y", "Y_MAX"], "{max_y}"),
    (&["LAYERS", "TOTAL_LAYER", "TOTAL_LAYERS", "TOTAL_LAYER_COUNT"], "{layers}"),
    (&["MAX_LAYER_Z", "PRINT_HEIGHT"], "{top}"),
];
/// The purges of the macro set KAMP skip themselves under this `max_extrude_cross_section`.
const KAMP_CROSS_SECTION: f64 = 5.0;
/// The bed is probed at its printing temperature, with the nozzle still cold.
const WARM_BED: &str = "M190 S{bed}";

impl Importer {
    pub(super) fn firmware(&mut self) -> Outcome {
        let macros = Macros::of(&self.config);
        self.draft.put_text(TABLE, "flavor", "klipper");
        let arcs = self.has("gcode_arcs");
        self.draft.put_text(TABLE, "arcs", if arcs { "helical" } else { "none" });
        if arcs {
            self.copy_or(TABLE, "arc_resolution", ("gcode_arcs", "resolution"), 1.0)?;
        }
        for (key, from, default) in [
            ("idle_timeout", ("idle_timeout", "timeout"), 600.0),
            (DISTANCE, ("extruder", DISTANCE), 50.0),
            (CROSS_SECTION, ("extruder", CROSS_SECTION), self.default_cross_section()),
        ] {
            // A value past the key's range stands for no limit at all.
            let value = self.number(from)?.unwrap_or(default);
            let [least, most] = crate::machine::draft::range(TABLE, key);
            self.put(TABLE, key, value.clamp(least, most), from)?;
        }
        let is_lacked =
            |(command, sections): &(&str, &[&str])| !macros.has(command) && !self.has_any(sections);
        let lacked: Vec<_> = OPTIONAL.into_iter().filter(is_lacked).map(|it| it.0).collect();
        if !lacked.is_empty() {
            self.draft.put_text(TABLE, "lacks", &lacked.join(" "));
        }
        if macros.has("M600") {
            self.draft.put_text(TABLE, "filament_change", "M600");
        }
        match START_MACROS.into_iter().find(|name| macros.has(name)) {
            Some(name) => self.start_by_macro(&macros, name),
            None => self.start_by_sections(),
        }
        let end = END_MACROS.into_iter().find(|name| macros.has(name));
        end.map_or(Ok(()), |name| self.end_by_macro(&macros, name))
    }

    /// Whether there is a section of any of these kinds, with or without a name of its own.
    fn has_any(&self, kinds: &[&str]) -> bool {
        let mut headers = self.config.sections.keys();
        headers.any(|header| header.split(' ').next().is_some_and(|kind| kinds.contains(&kind)))
    }

    fn has_saved_mesh(&self) -> bool {
        self.has("bed_mesh") && self.has("bed_mesh default")
    }

    /// Start code for a printer that has no macro for it. One that cannot level needs none.
    fn start_by_sections(&mut self) {
        let mut steps = Vec::new();
        let has_probe = self.has_any(PROBES);
        for (_, command) in GANTRIES.iter().filter(|(section, _)| has_probe && self.has(section)) {
            steps.extend([*command, "G28 Z"]);
        }
        if self.has("bed_mesh") && has_probe {
            steps.push("BED_MESH_CALIBRATE");
        } else if self.has_saved_mesh() {
            steps.push("BED_MESH_PROFILE LOAD=default");
        }
        if !steps.is_empty() {
            self.draft.put_code(TABLE, "start", &format!("{WARM_BED}\nG28\n{}", steps.join("\n")));
        }
    }

    /// Start code that calls a macro, and does what that leaves undone.
    fn start_by_macro(&mut self, macros: &Macros, name: &str) {
        let (lines, call) = (macros.lines(name), self.call(macros, name));
        let has = |commands: &str| lines.iter().any(|line| line.is(commands));
        let homes = surely_homes(&lines);
        // Macros that purge are often in a file that was not there to be read.
        let is_purge = |line: &Line| line.command.contains("PURGE") && !macros.has(&line.command);
        let purges = lines.iter().any(is_purge) || script::purges(&lines);
        let is_kamps = lines.iter().any(|line| line.is("LINE_PURGE VORON_PURGE"));
        let section = self.peek(("extruder", CROSS_SECTION)).and_then(|it| it.parse().ok());
        let purges = purges && !(is_kamps && section.unwrap_or(0.0) < KAMP_CROSS_SECTION);
        if purges {
            self.changes.push(format!(
                "`{name}` is taken to purge; if it does not, set `gcode.purge = \"job\"`"
            ));
        }

        let mut code = Vec::new();
        code.extend((!call.contains("{bed}")).then_some(WARM_BED));
        code.extend((!homes).then_some("G28"));
        // Klipper stops a print that feeds filament into a cold nozzle.
        code.extend((purges && !call.contains("{hotend}")).then_some("M109 S{hotend}"));
        code.push(&call);
        let mut undone = Vec::from_iter(
            GANTRIES.into_iter().filter(|(section, command)| self.has(section) && !has(command)),
        );
        if !has("BED_MESH_CALIBRATE BED_MESH_PROFILE") {
            if self.has_saved_mesh() {
                code.push("BED_MESH_PROFILE LOAD=default");
            } else if self.has("bed_mesh") {
                undone.push(("bed_mesh", "BED_MESH_CALIBRATE"));
            }
        }
        for (section, command) in undone {
            self.caveats.push(format!(
                "`{name}` does not use `[{section}]`; if your slicer's start code has `{command}`, add it to `gcode.start`"
            ));
        }
        self.draft.put_code(TABLE, "start", &code.join("\n"));
        self.draft.put_text(TABLE, "homing", "start");
        self.draft.put_text(TABLE, "purge", if purges { "start" } else { "job" });
    }

    fn end_by_macro(&mut self, macros: &Macros, name: &str) -> Outcome {
        let call = self.call(macros, name);
        self.draft.put_code(TABLE, "end", &call);
        let homes_upward = self.draft.has("z", "home_to", "max");
        let (mut modes, mut lowest) = (Modes::default(), f64::INFINITY);
        let lines = macros.lines(name);
        for line in &lines {
            modes.follow(line);
            if line.homes_z() && !homes_upward {
                lowest = 0.0;
            } else if line.is_move() && !modes.relative {
                let height =
                    line.value_range('Z').and_then(|at| macros.constant(&line.text[at], &lines));
                lowest = lowest.min(height.unwrap_or(lowest));
            }
        }
        if lowest.is_infinite() {
            return Ok(());
        }
        self.changes.push(format!(
            "`{name}` goes to Z {lowest} whatever the part's height, so an export of a taller part does not call it"
        ));
        self.put(TABLE, "end_min_z", lowest.clamp(0.0, 40_000.0), ("printer", "kinematics"))
    }

    /// The line that calls a macro, with each parameter that it reads and that a job can give.
    fn call(&mut self, macros: &Macros, name: &str) -> String {
        let parameters = macros.parameters(name);
        let hotend = temperature(&parameters, HOTEND_KEYS, "M109");
        let bed = temperature(&parameters, BED_KEYS, "M190");
        let mut call = name.to_owned();
        for Parameter { name: key, is_optional, .. } in &parameters {
            let variable = VARIABLES.iter().find(|(keys, _)| keys.contains(&key.as_str()));
            let value = match variable {
                _ if hotend.contains(&key) => "{hotend}",
                _ if bed.contains(&key) => "{bed}",
                Some((_, value)) => value,
                None if *is_optional => continue,
                None if CHAMBER_KEYS.contains(&key.as_str()) => "0",
                None => {
                    self.caveats.push(format!(
                        "`{name}` reads `{}`, which a job cannot give; add its value to that line in the profile's `[gcode]`",
                        excerpt(key)
                    ));
                    continue;
                }
            };
            call += &format!(" {key}={value}");
        }
        call
    }
}

/// The parameters that take one heater's temperature: those with one of its usual names, or else
/// the one that the macro waits for with the command `wait`.
fn temperature<'a>(parameters: &'a [Parameter], names: &[&str], wait: &str) -> Vec<&'a String> {
    let named = |it: &&Parameter| names.contains(&it.name.as_str());
    let is_sure =
        |it: &&Parameter| named(it) && (it.name.contains('_') || it.used_by.contains(wait));
    // A bare `NOZZLE` or `EXTRUDER` can also be a diameter or an index.
    let is_small = |it: &Parameter| it.default.is_some_and(|n| n > 0.0 && n < LEAST_HOTEND);
    let sure: Vec<_> = parameters.iter().filter(is_sure).filter(|it| !is_small(it)).collect();
    let likely = || {
        let by_name = names
            .iter()
            .find_map(|name| parameters.iter().find(|it| it.name == *name && !is_small(it)));
        by_name.or_else(|| parameters.iter().rfind(|it| it.used_by.contains(wait)))
    };
    let found = if sure.is_empty() { Vec::from_iter(likely()) } else { sure };
    found.into_iter().map(|it| &it.name).collect()
}
