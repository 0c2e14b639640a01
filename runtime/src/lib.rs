//! The curve record, and the model of the controller that runs it.

pub mod command;
