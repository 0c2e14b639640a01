//! Compiles texts, and runs jobs on the device model.

use cbml_compiler::diagnostic::{Format, Sources, render};
use cbml_compiler::geometry::Point;
use cbml_compiler::job::{Content, Job, Segment};
use cbml_compiler::language::{Files, Options};
use cbml_compiler::machine::Machine;
use cbml_compiler::toolpath::Toolpath;
use cbml_compiler::{Goal, Request, Syntax, progress};
use cbml_runtime::command::Command;
use cbml_runtime::motion::{Pipeline, SAMPLES_PER_TICK};
use cbml_runtime::record::Record;
use cbml_simulator::{Row, Simulation};

struct NoFiles;

impl Files for NoFiles {
    fn read(&self, _: &str, _: &str) -> Result<(String, String), String> {
        Err("there are no files".into())
    }
}

/// The default machine at order 2, with some more lines of a profile. They start under `[motion]`.
pub fn machine(more: &str) -> Machine {
    let order = if more.contains("order =") { "" } else { "order = 2" };
    profile(&format!("[motion]\n{order}\n{more}"))
}

pub fn profile(text: &str) -> Machine {
    let (mut sources, mut diagnostics) = (Sources::default(), Vec::new());
    let file = sources.add("test.toml", text);
    Machine::from_profile(&mut sources, file, &mut diagnostics)
        .unwrap_or_else(|| panic!("{diagnostics:?}"))
}

pub fn build(text: &str, syntax: Syntax, machine: &Machine, goal: Goal) -> (Toolpath, Job) {
    let (mut sources, mut diagnostics) = (Sources::default(), Vec::new());
    let file = sources.add("part", text);
    let mut request =
        Request::new(syntax, machine, Options { defines: &[], files: &NoFiles, cancel: None });
    request.goal = goal;
    let Some(toolpath) = request.toolpath(&mut sources, file, &mut diagnostics) else {
        let show = |diagnostic| render(diagnostic, &sources, Format::Human { colour: false });
        panic!("{}", diagnostics.iter().map(show).collect::<String>());
    };
    let job = Job::build(&toolpath, machine, &sources, file, progress::SILENT);
    (toolpath, job)
}

/// The errors of a text, a line each.
pub fn errors(text: &str, syntax: Syntax, machine: &Machine) -> String {
    let (mut sources, mut diagnostics) = (Sources::default(), Vec::new());
    let file = sources.add("part", text);
    let options = Options { defines: &[], files: &NoFiles, cancel: None };
    Request::new(syntax, machine, options).check(&mut sources, file, &mut diagnostics);
    let errors = diagnostics.iter().filter(|diagnostic| diagnostic.is_error());
    errors.map(|error| render(error, &sources, Format::Short)).collect()
}

pub fn cbml(text: &str, machine: &Machine) -> Job {
    build(text, Syntax::Cbml, machine, Goal::Time).1
}

pub fn gcode(text: &str, machine: &Machine, goal: Goal) -> Job {
    build(text, Syntax::Gcode, machine, goal).1
}

pub fn segments(job: &Job) -> Vec<Segment> {
    let segment =
        |content| if let Content::Curve(segment) = content { Some(segment) } else { None };
    job.entries().filter_map(|entry| segment(entry.content)).collect()
}

/// A row for each millisecond. It fails if the device takes twice the estimate: that is a stall.
pub fn run(job: &Job, machine: &Machine) -> Vec<Row> {
    let mut simulation = Simulation::new(machine.motion_settings(), job.units(), job.records());
    let seconds = job.totals().motion_seconds + job.totals().dwell_seconds;
    let rows: Vec<Row> = simulation.by_ref().take((2000.0 * seconds) as usize + 500).collect();
    assert_eq!((simulation.fault(), simulation.next()), (None, None));
    rows
}

/// X, Y, Z and the filament each millisecond, in mm, with the speed override at `speed`.
pub fn run_at(records: &[Record], machine: &Machine, speed: u16) -> Vec<[f64; 4]> {
    let (mut motion, mut records) = (Pipeline::new(machine.motion_settings()), records.iter());
    motion.override_speed(speed);
    let mut positions = Vec::new();
    while motion.stopped_at() != Some(Command::End) {
        records.by_ref().take(motion.room() as usize).for_each(|&it| motion.push(it).unwrap());
        motion.release();
        for _ in 0..SAMPLES_PER_TICK {
            motion.sample(|_| {});
        }
        positions.push(motion.position().map(|at| machine.units().fine_mm(at)));
    }
    positions
}

pub fn nozzle(row: &Row) -> Point {
    Point::from_slice(&row.position)
}

pub fn bytes(job: &Job) -> Vec<u8> {
    let mut bytes = Vec::new();
    job.write(&mut bytes).unwrap();
    bytes
}

#[track_caller]
pub fn assert_near(got: f64, wanted: f64, share: f64) {
    assert!((got / wanted - 1.0).abs() <= share, "{got} is not within {share} of {wanted}");
}
