//! A checked program: names are slots, units are gone, and each command has its final form.

use cbml_grammar::ast::Operator;

use super::eval::builtins::Builtin;
use super::types::Type;
use super::value::Value;
use crate::diagnostic::Span;
use crate::toolpath::action::{Heater, Wait};

/// Indexes the definitions of an analysis, and the global values of an evaluation.
pub(super) type DefinitionId = usize;
pub(super) type FunctionId = usize;
pub(super) type ModuleId = usize;
/// A place in the frame of a function. Its parameters come first.
pub(super) type Slot = usize;

#[derive(Debug, Default)]
pub(super) struct Function {
    /// `None` for a function value and for the top level of a file.
    pub definition: Option<DefinitionId>,
    /// One for each parameter.
    pub defaults: Vec<Option<Node>>,
    /// Where each captured value goes.
    pub captures: Vec<Slot>,
    /// Where a nested function finds itself.
    pub own: Option<Slot>,
    pub slots: usize,
    pub body: Vec<Step>,
    pub builtin: Option<Builtin>,
}

#[derive(Debug)]
pub(super) struct Node {
    pub kind: NodeKind,
    pub span: Span,
}

#[derive(Debug)]
pub(super) enum NodeKind {
    Constant(Value),
    Local(Slot),
    Global(DefinitionId),
    Point(Box<[Node]>),
    List(Box<[Node]>),
    /// The passes, the condition and the item.
    Comprehension(Box<(Passes, Option<Node>, Node)>),
    Not(Box<Node>),
    /// An operator on two quantities that gives a quantity.
    Arithmetic(Operator, Box<[Node; 2]>),
    /// Any other operator.
    Binary(Operator, Box<[Node; 2]>),
    /// A direct call of a built-in function of one number.
    Math(fn(f64) -> f64, Box<Node>),
    /// The same for two numbers.
    Pair(fn(f64, f64) -> f64, Box<[Node; 2]>),
    /// A direct call of `polar`.
    Polar(Box<[Node; 2]>),
    /// The arguments are in the order of the parameters; a missing one takes its default.
    Call(Box<Node>, Box<[Option<Node>]>),
    /// A point's x, y, z or flow.
    Coordinate(Box<Node>, usize),
    Index(Box<[Node; 2]>),
    If(Box<[Node; 3]>),
    /// A function, and the slots that it captures.
    Closure(FunctionId, Box<[Slot]>),
    /// A value as a string, which needs its static type for the unit.
    Text(Box<(Node, Type)>),
}

/// What a loop runs over.
#[derive(Debug)]
pub(super) struct Passes {
    pub variable: DefinitionId,
    pub slot: Slot,
    /// A list, or the start of a range.
    pub source: Node,
    pub range: Option<Range>,
}

#[derive(Debug)]
pub(super) struct Range {
    pub end: Node,
    pub inclusive: bool,
    pub step: Option<Node>,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Place {
    Local(Slot),
    Global(DefinitionId),
}

#[derive(Debug)]
pub(super) enum Step {
    Command(Verb, Box<[Node]>, Span),
    Define(DefinitionId, Place, Box<Node>),
    Assign(Place, Box<Node>),
    /// `+=` on a list or a path, which grows in place.
    Append(Place, Box<Node>),
    For(Box<Passes>, Vec<Step>),
    If(Vec<(Node, Vec<Step>)>, Box<[Step]>),
    /// Runs the top level of a module, unless that has been done.
    Use(ModuleId),
    Assert(Box<(Node, Option<Node>)>),
    Return(Option<Box<Node>>),
    Evaluate(Box<Node>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Verb {
    Line,
    Move,
    Curve,
    Bezier,
    Print,
    Travel,
    Speed,
    Accel,
    Advance,
    Bead,
    Fan,
    Home([bool; 3]),
    MotorsOff,
    Dwell,
    Pause,
    Prime,
    Retract,
    Temperature(Heater, Wait),
    Layer,
    ChangeFilament,
    Comment,
    Gcode,
}

impl Node {
    pub fn new(kind: NodeKind, span: Span) -> Self {
        Self { kind, span }
    }

    pub fn constant(value: Value, span: Span) -> Self {
        Self::new(NodeKind::Constant(value), span)
    }

    /// The number that this always gives, if that is known.
    pub fn known_number(&self) -> Option<f64> {
        match self.kind {
            NodeKind::Constant(Value::Number(value)) => Some(value),
            _ => None,
        }
    }
}

/// Applies one of the operators that give a quantity.
#[inline]
pub(super) fn arithmetic(operator: Operator, left: f64, right: f64) -> f64 {
    match operator {
        Operator::Add => left + right,
        Operator::Subtract => left - right,
        Operator::Multiply => left * right,
        Operator::Divide => left / right,
        _ => left.powf(right),
    }
}
