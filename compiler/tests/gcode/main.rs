//! G-code as it arrives: in containers, whole or damaged.

mod containers;
mod packing;
