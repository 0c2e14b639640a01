//! Compiles CBML and G-code to packed curve records. It reads no files and knows no terminal.

#![deny(clippy::unwrap_used, clippy::print_stdout, clippy::print_stderr)]

mod compile;
pub mod container;
pub mod diagnostic;
pub mod emit;
mod fit;
pub mod gcode;
pub mod geometry;
pub mod job;
pub mod language;
mod lower;
pub mod machine;
mod moves;
mod plan;
pub mod progress;
pub mod project;
mod survey;
pub mod text;
pub mod toolpath;

pub use compile::{Request, Syntax};
pub use fit::Goal;
