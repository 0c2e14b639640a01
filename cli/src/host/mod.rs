//! The commands that talk to a controller, or stand in for one.

mod connect;
pub mod console;
mod controls;
pub mod device;
mod explain;
mod journal;
pub mod ports;
pub mod run;
mod screen;
mod serial;
pub mod tune;
mod watcher;
