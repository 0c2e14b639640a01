//! The curve record, and the model of the controller that runs it.
//!
//! Without the `std` feature this crate allocates nothing and computes in integers alone, as the
//! hardware does. `docs/device.md` gives the widths and the clock budget.

#![no_std]

#[cfg(feature = "std")]
extern crate std;

pub mod command;
pub mod device;
pub mod fault;
#[cfg(feature = "std")]
pub mod hardware;
#[cfg(feature = "std")]
pub mod host;
pub mod motion;
pub mod protocol;
pub mod record;
#[cfg(feature = "std")]
pub mod sim;
#[cfg(feature = "std")]
pub mod units;
