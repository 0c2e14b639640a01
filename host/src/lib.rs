//! The host: runs jobs on a printer, and does all that needs thought.
//!
//! A [`Printer`] takes [`Request`]s and gives [`Event`]s. It reaches the machine through a
//! [`Controller`] and its journal through a [`Store`], and knows no terminal and no network.
//! `docs/internals/host.md` draws its states.

#![doc(hidden)]

mod controller;
mod error;
mod event;
pub mod guards;
mod job;
mod journal;
mod json;
mod printer;
mod request;
pub mod selftest;
mod sim;
mod simulated;
mod tune;

pub use controller::cbml::CbmlController;
pub use controller::klipper::{Clears, Dictionary, KlipperController};
pub use controller::{AnyController, Brake, Controller, HeaterState, Holds, Snapshot, Wire};
pub use error::{Error, HandshakeError};
pub use event::{Event, Notice, Phase, Progress, Prospect, Status};
pub use job::plan::Plan;
pub use journal::{Journal, JournalFolder, PossibleLayer, Store};
pub use printer::{Options, Printer, SaveZOffset};
pub use request::{Refusal, Request};
pub use sim::Print;
pub use simulated::Simulated;
pub use tune::Tuning;
