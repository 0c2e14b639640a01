//! Compiles CBML and G-code to packed curve records. It reads no files and knows no terminal.

#![deny(clippy::unwrap_used, clippy::print_stdout, clippy::print_stderr)]

pub mod container;
pub mod diagnostic;
pub mod gcode;
pub mod geometry;
pub mod language;
pub mod machine;
pub mod moves;
pub mod progress;
pub mod text;
pub mod toolpath;
