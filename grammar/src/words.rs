//! The words that mean something to the language.

/// Words that cannot be names.
pub const RESERVED: &[&str] = &["and", "else", "false", "for", "if", "in", "not", "or", "true"];

/// Words that declare or steer, at the start of a statement. Elsewhere they are names.
pub const STRUCTURE: &[&str] = &["assert", "fn", "let", "param", "return", "use", "var"];

/// Words that command the machine, at the start of a statement. Elsewhere they are names.
pub const COMMANDS: &[&str] = &[
    "line",
    "curve",
    "move",
    "speed",
    "bezier",
    "accel",
    "advance",
    "bead",
    "fan",
    "home",
    "motors",
    "pause",
    "prime",
    "retract",
    "temperature",
    "layer",
    "print",
    "travel",
];

/// With a space before its `(`, one of the first so many commands is never a call. Every later one
/// gives way to a function of its name, so that adding a command breaks no program.
pub(crate) const CORE_COMMANDS: usize = 15;

/// Words that may follow a number without being its unit.
pub(crate) const AFTER_NUMBER: &[&str] = &["step", "wait"];
