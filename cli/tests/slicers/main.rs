//! The command line on slicers' files and machine profiles.

mod files;
mod machines;
mod profiles;
mod script;
#[path = "../support/mod.rs"]
mod support;

use support::{Folder, Ran};

const PART: &str = "M83\nM109 S200\nG28\nG1 X60 Y80 Z0.2 F3000\nG1 X70 E1\nM104 S0\n";
