//! The commands that talk to a controller, or stand in for one.

mod connect;
pub mod console;
mod controls;
pub mod device;
mod display;
pub mod explain;
mod lines;
mod manual;
pub mod ports;
mod profile;
mod questions;
pub mod run;
mod screen;
pub mod selftest;
mod serial;
#[cfg_attr(unix, path = "terminal/unix.rs")]
#[cfg_attr(windows, path = "terminal/windows.rs")]
mod terminal;
pub mod tune;
mod widths;
