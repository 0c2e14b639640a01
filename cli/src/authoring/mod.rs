//! The commands for people who write CBML by hand.

pub mod explain;
pub mod fmt;
pub mod new;
