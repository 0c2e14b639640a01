//! The built-in machine profiles.
