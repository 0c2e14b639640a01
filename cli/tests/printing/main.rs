//! Printing: the host and the whole simulated machine, in process and from outside.

#![cfg(unix)]

mod adjustments;
mod bench;
mod corexz;
mod drives;
mod feedback;
mod heat;
mod homing;
mod klipper;
mod link;
mod operating;
mod pauses;
mod ports;
mod process;
mod recovery;
mod round;
mod safety;
mod selftest;
mod spool;
mod terminal;
mod width;
