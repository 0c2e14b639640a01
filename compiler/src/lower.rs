//! Lowers planned blocks and actions to records, and gives each record its source lines and labels.
//!
//! A curve record holds no speed or acceleration, so a command record sets those before the curves
//! that need them. A flow is rounded to 1/4096 of the full flow, and the error is carried into the
//! next record, so the filament's error does not add up.

use cbml_runtime::command::{Command, FilamentMove, MotionLimits, PARTS_PER_CELSIUS, Rate};
use cbml_runtime::record::{Curve, FULL_FLOW, Record, Terms};
use cbml_runtime::units::{self, TICK};
use rayon::prelude::*;

use crate::diagnostic::{FileId, Sources};
use crate::job::{Annotation, Builder, Job};
use crate::machine::Machine;
use crate::plan::{self, Block, BlockKind, MachineLimits, Motors, round_up};
use crate::progress::{Progress, Stage};
use crate::toolpath::{Action, Change, Cursor, Flow, Label, Origin, Shape, Step, Toolpath};

/// How many sections are planned at a time. It bounds the memory that blocks take.
const BATCH: usize = 32;

/// The last record that sets the motion limits. A value in it that no curve has used yet can still
/// be changed, which saves a record.
struct OpenLimits {
    record: usize,
    filament: Option<FilamentMove>,
    /// Whether a travel has used it, and whether a bead has.
    used: [bool; 2],
}

struct Lowering<'a> {
    limits: &'a MachineLimits,
    motors: Option<&'a Motors>,
    output: Builder,
    cursor: Cursor,
    in_force: MotionLimits,
    open: Option<OpenLimits>,
    full_flow: f64,
    /// Filament that rounding has left out so far, in mm.
    residual: f64,
    /// The steps that purge.
    purge: std::ops::Range<usize>,
    /// Whether a curve so far has had an acceleration from the source.
    has_chosen_accel: bool,
    /// Those that no record has taken yet.
    labels: &'a [Label],
}

impl Job {
    /// Plans a toolpath and lowers it to records. `main` is the text that it came from.
    pub fn build(
        toolpath: &Toolpath,
        machine: &Machine,
        sources: &Sources,
        main: FileId,
        progress: Progress,
    ) -> Self {
        lower(toolpath, machine, Origin { file: main, line: 1 }, progress)
            .finish(machine, sources, main)
    }
}

/// `first` is the line for records that come before any other.
fn lower(toolpath: &Toolpath, machine: &Machine, first: Origin, progress: Progress) -> Builder {
    let (steps, motors) = (toolpath.steps(), Motors::of(machine));
    let motors = motors.as_ref();
    let limits = motors.map_or_else(|| MachineLimits::of(machine), |motors| motors.path.clone());
    let mut lowering = Lowering {
        limits: &limits,
        motors,
        output: Builder::default(),
        cursor: motors.map_or(toolpath.start(), |motors| Cursor::at_home(motors.home)),
        in_force: machine.units().limits(round_up(limits.speed), round_up(limits.accel)),
        open: None,
        full_flow: 0.0,
        residual: 0.0,
        purge: toolpath.purge(),
        has_chosen_accel: false,
        labels: toolpath.labels(),
    };
    lowering.output.labels.widths_are_of_full_flow = !toolpath.is_imported;
    lowering.output.records.reserve(steps.len() + steps.len() / 4);
    if machine.extruder.pressure_advance > 0.0 {
        lowering.action(&Action::Advance(machine.extruder.pressure_advance), first);
    }
    let sections = plan::sections(toolpath, machine.extruder.pressure_advance, motors);
    let plan_all = |batch: &[plan::Section]| -> Vec<Vec<Block>> {
        batch.par_iter().map(|section| plan::plan(steps, section, &limits, motors)).collect()
    };
    // Each batch is lowered while the next is planned.
    let (mut ready, mut planned): (&[plan::Section], Vec<Vec<Block>>) = (&[], Vec::new());
    for batch in sections.chunks(BATCH).chain([&[][..]]) {
        let lower_ready = || {
            for (section, blocks) in ready.iter().zip(&planned) {
                lowering.section(steps, section, blocks);
                progress(Stage::Plan, section.steps.end as f64 / steps.len().max(1) as f64);
            }
        };
        (ready, planned) = (batch, rayon::join(lower_ready, || plan_all(batch)).1);
    }
    let last = lowering.output.origins.last().copied().unwrap_or(first);
    lowering.push(Command::End, last);
    lowering.output
}

impl Lowering<'_> {
    fn section(&mut self, steps: &[Step], section: &plan::Section, blocks: &[Block]) {
        let mut blocks = blocks.iter().peekable();
        for index in section.steps.clone() {
            let first_record = self.output.records.len() as u32;
            let mut origin = match &steps[index] {
                Step::Curve(curve) => {
                    if curve.feed.accel.is_finite() && !self.has_chosen_accel {
                        self.has_chosen_accel = true;
                        self.annotate(Annotation::ChosenAccel);
                    }
                    curve.origin
                }
                Step::Action(action, origin) => {
                    self.action(action, *origin);
                    *origin
                }
            };
            while let Some(block) = blocks.next_if(|block| block.step == index) {
                self.take_labels(index, [block.start; 2], self.output.records.len(), &mut origin);
                match block.kind {
                    BlockKind::Curve(shape, flow) => self.curve(block, &shape, &flow, origin),
                    BlockKind::Filament(length) => self.filament(block, length, origin),
                }
                let end =
                    blocks.peek().filter(|next| next.step == index).map_or(1.0, |next| next.start);
                let record = self.output.records.len() - 1;
                self.take_labels(index, [block.start, end], record, &mut origin);
            }
            if self.purge.contains(&index) {
                let records = &mut self.output.annotations.purge;
                let start = if index == self.purge.start { first_record } else { records.start };
                *records = start..self.output.records.len() as u32;
            }
        }
    }

    /// Gives a record the labels up to the end of a range of a step, and moves `origin` to their
    /// last line. The record covers `range`; if that is empty, the record is yet to come.
    fn take_labels(&mut self, step: usize, range: [f32; 2], record: usize, origin: &mut Origin) {
        let ([from, to], first_line) = (range, origin.line);
        while let Some((label, rest)) = self.labels.split_first()
            && (label.step as usize, label.u) <= (step, to)
            && (label.u < to || from == to || to == 1.0)
        {
            let u = if from < to { f64::from((label.u - from) / (to - from)) } else { 0.0 };
            match label.change {
                Change::Attribute(ref attribute) => self.output.labels.push(record, u, attribute),
                Change::Line(line) if label.step as usize == step => {
                    origin.line = line;
                    if from < to {
                        self.output.labels.push_line(record, u, line.wrapping_sub(first_line));
                    }
                }
                Change::Line(_) => {}
            }
            self.labels = rest;
        }
    }

    fn annotate(&mut self, annotation: Annotation) {
        self.output.annotations.list.push((self.output.records.len() as u32, annotation));
    }

    fn push(&mut self, record: impl Into<Record>, origin: Origin) {
        self.output.records.push(record.into());
        self.output.origins.push(origin);
    }

    fn action(&mut self, action: &Action, origin: Origin) {
        let command = match *action {
            Action::FullFlow(ratio) => return self.full_flow = ratio,
            Action::Layer => return self.output.layer_marks.push(self.output.records.len() as u32),
            Action::Filament { .. } => return,
            Action::Advance(seconds) => Command::Advance(units::samples(seconds)),
            Action::Temperature { heater, celsius, wait } => {
                let target = (celsius * f64::from(PARTS_PER_CELSIUS)).round() as u16;
                Command::Temperature { heater, target, wait }
            }
            Action::Dwell(seconds) => Command::Dwell((seconds / TICK).round() as u32),
            Action::Comment(ref text) => return self.annotate(Annotation::Comment(text.clone())),
            Action::Gcode(ref text) => return self.annotate(Annotation::Gcode(text.clone())),
            Action::Pause(ref text) | Action::ChangeFilament(ref text) => {
                if matches!(action, Action::ChangeFilament(_)) {
                    self.annotate(Annotation::FilamentChange);
                }
                self.output.messages.push(text.clone());
                Command::Pause(self.output.messages.len() as u32 - 1)
            }
            Action::Fan(fraction) => Command::Fan((fraction * f64::from(u16::MAX)).round() as u16),
            Action::Home(axes) => {
                let axes = self.motors.map_or(axes, |motors| motors.kinematics.homing_motors(axes));
                self.cursor.go_home(axes);
                Command::Home(axes)
            }
            Action::MotorsOff => Command::MotorsOff,
        };
        self.push(command, origin);
    }

    fn curve(&mut self, block: &Block, shape: &Shape, flow: &Flow, origin: Origin) {
        let [start, end_limit] = record_limits(block);
        // An odd limit says that the curve is capped. At the least limit, that rounds it up.
        let start_limit = if block.nominal.capped { (start - 1).max(4) | 1 } else { start & !1 };
        let flow = self.rounded(flow, block.length.into());
        let curve = Curve { axes: shape.axes(self.cursor.at), flow, start_limit, end_limit };
        self.set_limits(block, curve.has_flow(), origin);
        self.cursor.at = self.cursor.at.wrapping_add(shape.rise());
        self.push(curve, origin);
    }

    /// Rounds a flow, and moves it by up to one count to make up for earlier rounding.
    fn rounded(&mut self, flow: &Flow, length: f64) -> Terms {
        let [p, v, a, j] = flow.0.map(|term| f64::from(term) * f64::from(FULL_FLOW));
        let mm_per_count = length * self.full_flow / f64::from(FULL_FLOW);
        if (flow.is_constant() && p == f64::from(p as i16)) || mm_per_count <= 0.0 {
            return Terms { j: whole(j), a: whole(a), v: whole(v), p: whole(p) };
        }
        let left_out = |term: f64| term - f64::from(whole(term));
        let wanted = p + left_out(v) / 2.0 + left_out(a) / 3.0 + left_out(j) / 4.0;
        let start = whole(wanted + (self.residual / mm_per_count).clamp(-1.0, 1.0));
        self.residual += (wanted - f64::from(start)) * mm_per_count;
        Terms { j: whole(j), a: whole(a), v: whole(v), p: start }
    }

    fn filament(&mut self, block: &Block, length: i32, origin: Origin) {
        let ([start_limit, end_limit], (speed, accel)) = (record_limits(block), self.rates(block));
        self.open(Some(FilamentMove { length, speed, accel, start_limit, end_limit }), origin);
    }

    fn rates(&self, block: &Block) -> (Rate, Rate) {
        let units = self.limits.units;
        (units.speed(round_up(block.nominal.speed)), units.accel(round_up(block.nominal.accel)))
    }

    /// Puts in force the motion limits that this block needs.
    fn set_limits(&mut self, block: &Block, has_flow: bool, origin: Origin) {
        let ((speed, accel), units, old) = (self.rates(block), self.limits.units, self.in_force);
        let turn = units.accel(round_up(block.nominal.lateral_accel));
        let mut new = MotionLimits { accel, turn, ..old };
        if has_flow {
            new.print = speed;
            new.melt = units.speed(f64::from(self.limits.extruder.melt) / self.full_flow);
            new.full_flow = units::full_flow(self.full_flow);
        } else {
            new.travel = speed;
        }
        let (own, other) = (usize::from(has_flow), usize::from(!has_flow));
        let clashes = |OpenLimits { used, .. }: &OpenLimits| {
            (used[own] && new != old) || (used[other] && (accel, turn) != (old.accel, old.turn))
        };
        if self.open.as_ref().is_none_or(clashes) {
            self.open(None, origin);
        }
        let Some(open) = &mut self.open else { return };
        open.used[own] = true;
        if new != old {
            (self.in_force, self.output.records[open.record]) = (new, open.command(new).into());
        }
    }

    fn open(&mut self, filament: Option<FilamentMove>, origin: Origin) {
        let open = OpenLimits { record: self.output.records.len(), filament, used: [false; 2] };
        self.push(open.command(self.in_force), origin);
        self.open = Some(open);
    }
}

impl OpenLimits {
    fn command(&self, limits: MotionLimits) -> Command {
        self.filament.map_or(Command::Limits(limits), |it| Command::Filament(it, limits))
    }
}

fn record_limits(block: &Block) -> [u16; 2] {
    block.end_v2.map(|v2| units::limit(round_up(v2.sqrt())))
}

/// The nearest integer. `f64::round` is a library call on the baseline x86-64.
fn whole(value: f64) -> i16 {
    (value + 0.5_f64.copysign(value)) as i16
}
