//! The record format and the motion pipeline, against answers worked out by hand.

mod bench;
mod control;
mod orders;
mod packing;
