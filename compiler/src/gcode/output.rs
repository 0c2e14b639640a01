//! The items read so far, their layers, and the room that they need.

use super::report::figure;
use super::{Reader, codes};
use crate::diagnostic::{Diagnostic, Span};
use crate::geometry::{Bounds, Point};
use crate::machine::Machine;
use crate::moves::Item;
use crate::toolpath::Action;

/// More than a gibibyte of a slicer's output gives. It bounds memory, since one arc is many items.
const MAX_ITEMS: usize = 50_000_000;
/// The most items to make room for in advance.
const MAX_RESERVED: usize = 1 << 23;
/// Printing this far from the last height, in mm, is a new layer.
const LAYER_STEP: f64 = 0.005;

pub(super) struct Output {
    items: Vec<Item>,
    /// The machine's range, with what rounding forgives.
    allowed: Bounds,
    extent: Bounds,
    /// The first move that leaves the range, and its box.
    outside: Option<(Span, Bounds)>,
    /// The line at which there were too many items.
    overflow: Option<Span>,
    layers: Layers,
}

enum Layers {
    /// Comments mark them.
    Marked,
    /// No comment has yet, so they are told from the height of the last move that printed.
    Guessed { height: f64, printing: bool },
}

impl Output {
    pub fn new(machine: &Machine, text: &str) -> Self {
        let lines = memchr::memchr_iter(b'\n', text.as_bytes()).count();
        let (range, slack) = (machine.range(), machine.motion.resolution / 2.0);
        Self {
            items: Vec::with_capacity(lines.min(MAX_RESERVED)),
            allowed: Bounds { min: range.min - slack, max: range.max + slack },
            extent: Bounds { min: Point::INFINITY, max: Point::NEG_INFINITY },
            outside: None,
            overflow: None,
            layers: Layers::Guessed { height: f64::INFINITY, printing: false },
        }
    }

    pub fn into_items(self) -> Vec<Item> {
        self.items
    }

    pub fn len(&self) -> usize {
        self.items.len()
    }

    pub fn drop_last(&mut self) {
        self.items.pop();
    }

    /// Marks a layer that a comment announces.
    pub fn layer(&mut self, line: u32) {
        if let Layers::Guessed { .. } = std::mem::replace(&mut self.layers, Layers::Marked) {
            self.items.retain(
                |item| !matches!(item, Item::Action(action, _) if **action == Action::Layer),
            );
        }
        if self.items.len() < MAX_ITEMS {
            self.items.push(Item::Action(Box::new(Action::Layer), line));
        }
    }
}

impl Reader {
    pub(super) fn act(&mut self, action: Action) {
        self.push(Item::Action(Box::new(action), self.line));
    }

    /// Adds a move that stays within `swept`. It `prints` if it feeds while X or Y moves.
    #[inline]
    pub(super) fn push_move(&mut self, item: Item, swept: Bounds, prints: bool) {
        let output = &mut self.output;
        // The extent soon holds nearly every move, and then one comparison is enough.
        if !holds(output.extent, swept) {
            output.extent = output.extent.union(swept);
            if output.outside.is_none() && !holds(output.allowed, swept) {
                output.outside = Some((self.span, swept));
            }
        }
        if let Layers::Guessed { height, printing } = &mut output.layers {
            let starts = prints && !*printing && (swept.max.z - *height).abs() > LAYER_STEP;
            *printing = prints;
            if prints {
                *height = swept.max.z;
            }
            if starts {
                self.act(Action::Layer);
            }
        }
        self.push(item);
    }

    #[inline]
    fn push(&mut self, item: Item) {
        if self.output.items.len() >= MAX_ITEMS {
            self.output.overflow.get_or_insert(self.span);
        } else if self.output.outside.is_none() && !self.report.failed() {
            self.output.items.push(item);
        }
    }

    /// One error for the whole file if it leaves the range, and one if it is too long.
    pub(super) fn check_range(&mut self) {
        if let Some(span) = self.output.overflow {
            let message = format!("the job is over the limit of {MAX_ITEMS} moves and commands");
            let error = Diagnostic::new(codes::PAST_LIMIT, span, message);
            self.report.refuse(error.help("split the job, or slice it more coarsely"));
        }
        let Some((span, swept)) = self.output.outside else { return };
        let (range, extent) = (self.machine.range(), self.output.extent);
        let name = |axis: usize| ["X", "Y", "Z"][axis];
        let room = |bounds: Bounds, axis: usize| {
            format!("{} {} to {}", name(axis), figure(bounds.min[axis]), figure(bounds.max[axis]))
        };
        let rooms = |bounds: Bounds| [0, 1, 2].map(|axis| room(bounds, axis)).join(", ");
        let excess = self.output.allowed.overshoot(extent);
        let short = (0..3).filter(|&axis| excess[axis] > 0.0).map(|axis| room(extent, axis));
        let message = format!(
            "the job leaves the machine's range: it needs {}",
            short.collect::<Vec<_>>().join(" and ")
        );
        let axis = range.overshoot(swept).max_position();
        let reach = if swept.min[axis] < range.min[axis] { swept.min } else { swept.max };
        let error = Diagnostic::new(codes::OUT_OF_RANGE, span, message)
            .label(format!("first here, at {} {}", name(axis), figure(reach[axis])))
            .note(format!("the file needs {} mm", rooms(extent)))
            .note(format!("machine `{}` has {} mm", self.machine.name, rooms(range)))
            .help("slice for this printer, or choose the right machine with `-m`");
        self.report.refuse(error);
    }
}

#[inline]
fn holds(outer: Bounds, inner: Bounds) -> bool {
    outer.min.cmple(inner.min).all() && inner.max.cmple(outer.max).all()
}
