//! The CBML front end: checks a program and evaluates it to a toolpath.

pub(crate) mod codes;
