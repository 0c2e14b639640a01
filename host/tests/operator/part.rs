//! Small, fast machines, and the jobs for them. Each job is written as G-code from strokes whose
//! geometry is in closed form, so the judge needs nothing from the compiler or the host.
//!
//! A plate has two objects. Each layer of one is a single open stroke that is smaller than the one
//! under it. X and Y alone therefore say which bead the nozzle is on, whatever its height.

use std::f64::consts::PI;
use std::fmt::Write;
use std::sync::Arc;

use cbml_compiler::diagnostic::Sources;
use cbml_compiler::job::Job;
use cbml_compiler::machine::Machine;
use cbml_compiler::{Request, Syntax, language};
use cbml_host::Plan;
use cbml_runtime::hardware::board::{Board, Fan, HeaterPins, Output, Pin, Pwm, Stepper};
use cbml_runtime::hardware::{Hardware, Level};

pub const LAYERS: usize = 4;
/// In mm.
pub const LAYER_HEIGHT: f64 = 0.2;
const HOP: f64 = 0.3;
/// Half the width of a first layer, and how much less that of each later one is.
const HALF_WIDTH: f64 = 2.4;
const INSET: f64 = 0.45;
/// The filament for each mm of bead.
pub const FILAMENT: f64 = 0.033;
/// Of the extruder.
pub const STEPS_PER_MM: f64 = 1600.0;
/// The job's temperatures of the hotend and the bed, in C.
pub const TEMPERATURES: [f64; 2] = [210.0, 60.0];
/// The first is made of straight lines, and the second of arcs.
pub const OBJECTS: [&str; 2] = ["channel", "arch"];

const COMMON: &str = "
    motion = { max_velocity = 120, max_accel = 8000, resonance = 100 }
    extruder = { steps_per_mm = 1600, max_accel = 8000, max_volumetric_flow = 30 }
    park = { lift = 1.5, retract_length = 0.5 }";
const HOMING: &str = "steps_per_mm = 160, homing_speed = 50, homing_backoff = 0.3";

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Cartesian,
    CoreXy,
    CoreXz,
    Delta,
    Polar,
    PolarWithSwitch,
}

impl Kind {
    pub const ALL: [Self; 6] = [
        Self::Cartesian,
        Self::CoreXy,
        Self::CoreXz,
        Self::Delta,
        Self::Polar,
        Self::PolarWithSwitch,
    ];

    /// Where the objects stand. A delta homes to over the first.
    fn centers(self) -> [[f64; 2]; 2] {
        if self == Self::Delta { [[0.0, -1.0], [8.0, -1.0]] } else { [[-4.0, 6.0], [4.0, 6.0]] }
    }

    /// Each homing switch is 0.1 mm outside the range, which leaves a mistake little room to hide.
    fn profile(self) -> String {
        let z = format!(
            "z = {{ max = 6, switch_position = -0.1, max_velocity = 40, max_accel = 3000, {HOMING} }}"
        );
        let linear = |name: &str| {
            format!(
                "kinematics = '{name}'\n{z}
                x = {{ min = -10, max = 10, home = -9, switch_position = -10.1, {HOMING} }}
                y = {{ min = -2, max = 12, home = -1, switch_position = -2.1, {HOMING} }}"
            )
        };
        let polar = |switch: &str| {
            format!(
                "kinematics = 'polar'\nbed.radius = 13\n{z}
                x = {{ max_accel = 8000, switch_position = 13.1, {HOMING} }}
                y = {{ steps_per_turn = 12800, max_velocity = 900, max_accel = 60000, \
                homing_speed = 200, homing_backoff = 3, min_switch = '{switch}' }}"
            )
        };
        let tower = format!("switch_position = 13.3, max_accel = 12000, {HOMING}");
        let own = match self {
            Self::Cartesian => linear("cartesian"),
            Self::CoreXy => linear("corexy"),
            Self::CoreXz => linear("corexz"),
            Self::Delta => format!(
                "kinematics = 'delta'\nbed.radius = 13\ndelta = {{ rod_length = 60, radius = 28 }}
                x = {{ {tower} }}\ny = {{ {tower} }}\nz = {{ max = 13.2, {tower} }}"
            ),
            Self::Polar => polar("none"),
            Self::PolarWithSwitch => polar("high"),
        };
        format!("{COMMON}\n{own}")
    }
}

/// What sets the jobs of one machine apart.
#[derive(Clone, Copy, Debug)]
pub enum Style {
    /// It retracts and hops on each travel.
    Hopping,
    /// It does neither, and its first layer lasts longer than the journal's period.
    Slow,
    /// It hops, and its closing lift ends 0.2 mm under the top of the range.
    High,
}

impl Style {
    pub const ALL: [Self; 3] = [Self::Hopping, Self::Slow, Self::High];
}

/// One layer of one object.
#[derive(Clone, Copy, Debug)]
pub struct Stroke {
    pub object: usize,
    /// Counted from 1.
    pub layer: usize,
    pub z: f64,
    /// The length of all beads before it, and of those up to its end, in mm.
    pub start: f64,
    pub end: f64,
    center: [f64; 2],
    half_width: f64,
}

impl Stroke {
    /// How far a point is from it, and the length of all beads up to its nearest point. A channel
    /// goes up, to the right and down again. An arch does the same along half a circle.
    fn nearest(&self, [x, y, _]: [f64; 3]) -> (f64, f64) {
        let (x, y) = (x - self.center[0], y - self.center[1]);
        let half = self.half_width;
        let (to_x, to_y, along) = if self.object == 1 {
            let angle = y.max(0.0).atan2(-x);
            (-half * angle.cos(), half * angle.sin(), half * angle)
        } else if y > x.abs() {
            (x.clamp(-half, half), half, 2.0 * half + x.clamp(-half, half))
        } else {
            let up = y.clamp(0.0, half);
            (half.copysign(x), up, if x < 0.0 { up } else { 4.0 * half - up })
        };
        ((x - to_x).hypot(y - to_y), self.start + along)
    }

    fn write(&self, gcode: &mut String, feed: f64) -> std::fmt::Result {
        let ([x, y], half) = (self.center, self.half_width);
        let (right, filament) = (x + half, half * FILAMENT);
        writeln!(gcode, "EXCLUDE_OBJECT_START NAME={}", OBJECTS[self.object])?;
        if self.object == 1 {
            writeln!(gcode, "G2 X{right:.3} Y{y} I{half:.3} J0 E{:.5} F{feed}", PI * filament)?;
        } else {
            writeln!(gcode, "G1 Y{:.3} E{filament:.5} F{feed}", y + half)?;
            writeln!(gcode, "G1 X{right:.3} E{:.5}\nG1 Y{y} E{filament:.5}", 2.0 * filament)?;
        }
        writeln!(gcode, "EXCLUDE_OBJECT_END")
    }
}

/// A job on its machine.
pub struct Part {
    pub kind: Kind,
    pub style: Style,
    /// Whether the machine has a Klipper board in place of the CBML controller.
    pub is_klipper: bool,
    pub hardware: Hardware,
    pub plan: Arc<Plan>,
    /// In the order of printing.
    pub strokes: Vec<Stroke>,
    /// The job pauses before this stroke.
    pub pause: usize,
}

impl Part {
    pub fn new(kind: Kind, style: Style, is_klipper: bool) -> Self {
        let (mut sources, mut errors) = (Sources::default(), Vec::new());
        let file = sources.add("small.toml", kind.profile());
        let machine = Machine::from_profile(&mut sources, file, &mut errors);
        let machine = machine.unwrap_or_else(|| panic!("{kind:?}: {errors:?}"));
        let mut hardware = machine.hardware();
        if is_klipper {
            wire_to_board(&mut hardware);
        }

        let top = hardware.kinematics.full_height(hardware.range[2][1]);
        let (base, pause) = match style {
            Style::Hopping => (0.0, 4),
            Style::Slow => (0.0, 3),
            Style::High => (top - 1.4, 2),
        };
        let strokes = strokes(kind.centers(), base);
        let file = sources.add("plate.gcode", gcode(&strokes, style, pause, top - 0.2).unwrap());
        let options = language::Options { defines: &[], files: &NoFiles, cancel: None };
        let request = Request::new(Syntax::Gcode, &machine, options);
        let toolpath = request.toolpath(&mut sources, file, &mut errors);
        let toolpath = toolpath.unwrap_or_else(|| panic!("{kind:?}: {errors:?}"));
        let job = Job::build(&toolpath, &machine, &sources, file, &|_, _| {});
        let plan = Arc::new(Plan::new(job, &machine).unwrap());
        Self { kind, style, is_klipper, hardware, plan, strokes, pause }
    }

    /// The most ms by which the motors follow the host's word, beyond the time of the link.
    pub fn lead(&self) -> u64 {
        if self.is_klipper { 600 } else { 0 }
    }

    /// The object whose outline holds a point, seen from above.
    pub fn object_under(&self, [x, y, _]: [f64; 3]) -> Option<usize> {
        let reach = HALF_WIDTH + INSET / 2.0;
        let holds =
            |[cx, cy]: &[f64; 2]| (x - cx).abs() < reach && (-INSET..reach).contains(&(y - cy));
        self.kind.centers().iter().position(holds)
    }

    /// The stroke that passes within `reach` of a point, seen from above, and the length of all
    /// beads up to there.
    pub fn locate(&self, point: [f64; 3], reach: f64) -> Option<(&Stroke, f64)> {
        let object = self.object_under(point)?;
        self.strokes.iter().filter(|stroke| stroke.object == object).find_map(|stroke| {
            let (distance, along) = stroke.nearest(point);
            (distance <= reach).then_some((stroke, along))
        })
    }
}

/// Gives the machine a board, with two motors on Z and with pins of both polarities. It keeps only
/// the switches that it homes to.
fn wire_to_board(hardware: &mut Hardware) {
    let mut numbers = 0..;
    let mut pin = |is_inverted: bool| {
        let name = format!("P{}", numbers.next().unwrap());
        Pin { name, is_inverted, pull: 1, origin: String::new() }
    };
    let mut board = Board { runout: vec![pin(true)], ..Board::default() };
    for (axis, is_first) in [(0, true), (1, true), (2, true), (2, false), (3, true)] {
        let switch = hardware.wiring.ends.get_mut(axis).and_then(|ends| {
            ends.switches[usize::from(!ends.to_max)] = None;
            ends.switches[usize::from(ends.to_max)].filter(|_| is_first)
        });
        board.motors[axis].push(Stepper {
            step: pin(axis == 1),
            dir: pin(axis % 2 == usize::from(is_first)),
            enable: vec![pin(axis != 3)],
            pulse: 2e-6,
            endstop: switch.map(|level| pin(level == Level::Low)),
        });
    }
    let output = |pin: Pin, cycle: f64| Output {
        pins: vec![pin],
        pwm: Some(Pwm { cycle, is_hardware: false }),
        shutdown: 0.0,
    };
    board.heaters = [0, 1].map(|heater| {
        let (output, range) = (output(pin(heater == 1), 0.1), [0.0, 300.0]);
        Some(HeaterPins { output, sensor: pin(false), range, max_delta: None })
    });
    board.fans.push(Fan { output: output(pin(false), 0.01), max_power: 1.0, ..Fan::default() });
    hardware.wiring.take_inputs_of(&board);
    hardware.board = Some(Arc::new(board));
}

fn strokes(centers: [[f64; 2]; 2], base: f64) -> Vec<Stroke> {
    let mut end = 0.0;
    let stroke = |index: usize| {
        let (object, layer) = (index % 2, index / 2 + 1);
        let (start, half_width) = (end, HALF_WIDTH - INSET * (layer - 1) as f64);
        end += half_width * [4.0, PI][object];
        Stroke {
            object,
            layer,
            z: base + LAYER_HEIGHT * layer as f64,
            start,
            end,
            center: centers[object],
            half_width,
        }
    };
    (0..2 * LAYERS).map(stroke).collect()
}

fn gcode(
    strokes: &[Stroke],
    style: Style,
    pause: usize,
    lift: f64,
) -> Result<String, std::fmt::Error> {
    let [hotend, bed] = TEMPERATURES;
    let mut gcode =
        format!("M140 S{bed}\nM104 S{hotend}\nG28\nM190 S{bed}\nM109 S{hotend}\nG90\nM83\n");
    // A purge, for a start with the filament drawn back.
    writeln!(gcode, "G1 E1.6 F1200\nG4 P1")?;
    let is_slow = matches!(style, Style::Slow);
    let (retract, hop) = if is_slow { (0.0, 0.0) } else { (0.5, HOP) };
    for (index, stroke) in strokes.iter().enumerate() {
        if stroke.object == 0 {
            writeln!(gcode, ";LAYER_CHANGE\nM106 S{}", 50 * stroke.layer)?;
        }
        // The dwell keeps smoothing from blending a bead's end into a rise.
        writeln!(gcode, "{}", if is_slow { "G4 P1" } else { "G1 E-0.5 F3000" })?;
        if index == pause {
            writeln!(gcode, "M600")?;
        }
        let [x, y] = stroke.center;
        writeln!(gcode, "G1 Z{:.3} F7200\nG1 X{:.3} Y{y}", stroke.z + hop, x - stroke.half_width)?;
        writeln!(gcode, "G1 Z{:.3}\nG1 E{retract} F3000", stroke.z)?;
        stroke.write(&mut gcode, if is_slow && stroke.layer == 1 { 360.0 } else { 4800.0 })?;
    }
    writeln!(gcode, "G1 E-{retract} F3000\nG4 P1\nG1 Z{lift:.3} F7200\nG4 P150\nM104 S0\nM140 S0")?;
    Ok(gcode)
}

struct NoFiles;

impl language::Files for NoFiles {
    fn read(&self, _: &str, _: &str) -> Result<(String, String), String> {
        Err("there are no files".into())
    }
}
