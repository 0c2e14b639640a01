//! The `cbmlc` command.

fn main() {}
