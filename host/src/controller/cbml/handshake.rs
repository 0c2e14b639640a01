//! The handshake: finds out what is on the other end of the wire, and what it can do.

use std::time::Duration;

use cbml_runtime::device::SPOOL_RECORDS;
use cbml_runtime::hardware::{Drive, Hardware};
use cbml_runtime::klipper::frame::{self, Parsed};
use cbml_runtime::motion::{BeltCoupling, FIFO_RECORDS};
use cbml_runtime::protocol::{BlockFlags, CapabilityFlags, identity, register};

use super::link::Link;
use crate::controller::Wire;
use crate::error::{Error, HandshakeError, Outcome};

/// Long enough for a board's boot loader, and short enough to tell the user within 5 s.
const TIMEOUT: Duration = Duration::from_millis(3500);
const RETRY: Duration = Duration::from_millis(250);
/// From this time on other firmwares are asked who they are. From twice it, their answer is
/// accepted.
const PROBE_AFTER: Duration = Duration::from_millis(500);
/// Klipper's sync byte and its `identify`, then Marlin's `M115`. Neither changes anything.
const FOREIGN_PROBES: &[u8] = b"\x7e\x08\x10\x01\x00\x28\x5e\x9f\x7e\nM115\n";

/// What a controller says of itself.
pub(super) struct ControllerInfo {
    capabilities: u32,
    /// The records of its FIFO that are used.
    pub capacity: u32,
    /// The same of its spool.
    pub spool: u32,
}

impl ControllerInfo {
    /// The optional blocks that it was built with.
    pub fn blocks(&self) -> BlockFlags {
        self.capabilities & BlockFlags::ANY
    }

    /// Refuses a controller that cannot drive this machine.
    pub fn check(&self, hardware: &Hardware) -> Outcome {
        let (motion, blocks) = (&hardware.motion, &hardware.wiring.blocks);
        let absent = blocks.flags() & !self.blocks();
        let on_chips =
            BlockFlags::NO_STEP_PINS.each(blocks.drives.map(|drive| drive == Drive::StepDir));
        let lacks =
            |needed: bool, flag: CapabilityFlags| needed && (self.capabilities & flag).is_empty();
        let gaps = [
            (lacks(motion.order == 4, CapabilityFlags::ORDER_4), "order 4"),
            (lacks(motion.coupling == BeltCoupling::Xy, CapabilityFlags::COREXY), "CoreXY"),
            (lacks(motion.coupling == BeltCoupling::Xz, CapabilityFlags::COREXZ), "CoreXZ"),
            (lacks(hardware.kinematics.shares_z(), CapabilityFlags::DELTA), "a delta's homing"),
            (lacks(motion.endless_y, CapabilityFlags::ENDLESS_Y), "a turning bed"),
            (absent.intersects(BlockFlags::SPREAD), "the block `spread`"),
            (absent.intersects(BlockFlags::OVERLOAD), "the block `overload`"),
            (absent.intersects(BlockFlags::FLOW_TRIM), "the block `flow-trim`"),
            (absent.intersects(BlockFlags::SPOOL), "the block `sdram`"),
            (absent.intersects(BlockFlags::ANY_COILS), "the block `coils` for these motors"),
            (absent.intersects(BlockFlags::ANY_SERVO), "the block `servo` for these motors"),
            (!absent.is_empty(), "the block `encoders`"),
            (
                self.blocks().intersects(on_chips),
                "STEP pins for the motors that it has bridges for",
            ),
        ];
        gaps.into_iter().find(|gap| gap.0).map_or(Ok(()), |(_, name)| Err(Error::Lacks(name)))
    }
}

pub(super) fn handshake<W: Wire>(link: &mut Link<W>) -> Outcome<ControllerInfo> {
    let (start, tag) = (link.wire.now(), link.new_tag());
    loop {
        let answer = link.try_read(tag, register::MAGIC, register::CAPACITY + 1, RETRY);
        let waited = link.wire.now() - start;
        match answer.as_ref().map(Option::as_deref) {
            Ok(Some(
                &[identity::MAGIC, identity::VERSION, capabilities, capacity @ 1..=u32::MAX],
            )) => {
                link.join()?;
                let spool = match (capabilities & BlockFlags::SPOOL).is_empty() {
                    true => 0,
                    false => link.read(register::SPOOL_CAPACITY, 1)?[0].min(SPOOL_RECORDS),
                };
                return Ok(ControllerInfo {
                    capabilities,
                    capacity: capacity.min(FIFO_RECORDS),
                    spool,
                });
            }
            Ok(Some(&[identity::MAGIC, version, ..])) => return Err(Error::Version(version)),
            Ok(Some(_)) => return Err(Error::Handshake(HandshakeError::Unknown)),
            Ok(None) => {}
            Err(_) => return Err(Error::Handshake(HandshakeError::Resetting)),
        }
        let failure = recognise(&link.received);
        // Words may be a boot loader's, but a frame with a right CRC leaves no doubt.
        let is_sure = failure == HandshakeError::Klipper
            || (failure == HandshakeError::Marlin && waited >= 2 * PROBE_AFTER);
        if waited >= TIMEOUT || is_sure {
            return Err(Error::Handshake(failure));
        }
        if waited >= PROBE_AFTER {
            link.wire
                .send(FOREIGN_PROBES)
                .map_err(|_| Error::Handshake(HandshakeError::Resetting))?;
        }
    }
}

fn recognise(received: &[u8]) -> HandshakeError {
    let text = String::from_utf8_lossy(received).to_lowercase();
    let has = |words: &[&str]| words.iter().any(|word| text.contains(word));
    let is_frame = |at: usize| matches!(frame::parse(&received[at..]), Parsed::Frame { .. });
    if received.is_empty() {
        HandshakeError::Silent
    } else if (0..received.len()).any(is_frame) {
        HandshakeError::Klipper
    } else if has(&["marlin", "firmware_name", "echo:"])
        || text.lines().any(|line| line.trim() == "ok" || line.starts_with("ok "))
    {
        HandshakeError::Marlin
    } else if has(&["start", "boot", "reset", "rst:"]) {
        HandshakeError::Resetting
    } else {
        HandshakeError::Unknown
    }
}
