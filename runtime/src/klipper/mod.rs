//! The bytes on the link to a board that runs Klipper's firmware. The host's driver and the model
//! of such a board both use them. `docs/internals/klipper.md` describes the protocol.

pub mod frame;
pub mod message;
