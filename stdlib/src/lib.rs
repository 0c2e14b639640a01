//! The CBML standard library and the built-in machine profiles, as text embedded in the program.

pub mod machines;
pub mod modules;
