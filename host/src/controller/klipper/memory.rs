//! The job's mark and its latched fault, kept on the board so that they outlast the host.
//!
//! The firmware has no register for a host to write. But each trigger keeps the one-byte reason for
//! which it fired, and tells it when it is fired again. A reset or a shutdown clears it, just as
//! those let go of the motors. So a mark that is still there shows that the motors have held.

use cbml_runtime::protocol::fault;

use super::link::{Link, Timing};
use super::setup::{Oid, Setup};
use super::triggers;
use crate::controller::Wire;
use crate::error::Outcome;

const BYTES: usize = 5;

pub(super) struct Memory {
    triggers: Vec<Oid>,
    bytes: [u8; BYTES],
}

impl Memory {
    pub fn configure(setup: &mut Setup) -> Outcome<Self> {
        let triggers = (0..BYTES).map(|_| setup.object("config_trsync", &[]));
        Ok(Self { triggers: triggers.collect::<Outcome<_>>()?, bytes: [fault::NONE; BYTES] })
    }

    /// The mark, or 0 for none, and the fault's code.
    pub fn read(&mut self, link: &mut Link<impl Wire>) -> Outcome<(u32, u8)> {
        for (&oid, byte) in self.triggers.iter().zip(&mut self.bytes) {
            *byte = link.query(
                ("trsync_trigger", [("oid", oid), ("reason", 0)]),
                "trsync_state",
                |it| it.integer("trigger_reason").filter(|_| it.integer("oid") == Some(oid)),
            )? as u8;
        }
        let [mark @ .., fault] = self.bytes;
        Ok((u32::from_le_bytes(mark), fault))
    }

    /// Sends the bytes that have changed.
    pub fn write(&mut self, link: &mut Link<impl Wire>, mark: u32, fault: u8) -> Outcome {
        let wanted = mark.to_le_bytes().into_iter().chain([fault]);
        for ((&oid, byte), wanted) in self.triggers.iter().zip(&mut self.bytes).zip(wanted) {
            if std::mem::replace(byte, wanted) != wanted {
                triggers::clear(link, oid)?;
                let oid = ("oid", oid);
                link.send(Timing::Any, "trsync_trigger", [oid, ("reason", wanted.into())])?;
            }
        }
        Ok(())
    }
}
