//! A compiled job: its records, and what the host needs beside them.

mod annotation;
mod beads;
mod build;
pub(crate) mod codes;
mod corners;
mod export_only;
mod file;
mod labels;
mod layers;
mod limit;
mod link;
mod machine;
mod mismatch;
mod model;
mod segment;
mod settings;
mod slowdown;
mod smoothing;
mod source_map;
mod timing;
mod totals;
mod track;
mod walk;

pub(crate) use annotation::Annotation;
pub use beads::Bead;
pub(crate) use build::Builder;
pub use file::{MAX_JOB_BYTES, ReadError};
pub use limit::{Limit, Timing};
pub use link::LinkLoad;
pub use mismatch::Mismatch;
pub use model::{Job, Layer, Totals};
pub use segment::Segment;
pub use source_map::SourceLine;
pub use walk::{Content, Entry};
