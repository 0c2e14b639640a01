//! From a source to a job, and that job on the device model.

mod fast_machines;
mod file;
mod fitting;
mod labels;
mod limits;
mod optimum;
mod plate;
mod records;
mod round;
mod samples;
mod smoothing;
mod support;
mod timing;
mod translation;
