//! The curve record, and the model of the controller that runs it.
//!
//! Without the `std` feature this crate allocates nothing and computes in integers alone, as the
//! hardware does. `docs/internals/device.md` gives the widths and the clock budget.
//!
//! Only [`record`] is a stable interface. The rest serves the other crates of CBML.

#![no_std]

#[cfg(feature = "std")]
extern crate std;

#[macro_use]
mod tables;

#[doc(hidden)]
pub mod command;
#[doc(hidden)]
pub mod device;
#[doc(hidden)]
pub mod drive;
#[doc(hidden)]
pub mod fault;
#[cfg(feature = "std")]
#[doc(hidden)]
pub mod hardware;
#[cfg(feature = "std")]
#[doc(hidden)]
pub mod klipper;
#[doc(hidden)]
pub mod layout;
#[doc(hidden)]
pub mod motion;
#[doc(hidden)]
pub mod protocol;
pub mod record;
#[cfg(feature = "std")]
#[doc(hidden)]
pub mod units;
