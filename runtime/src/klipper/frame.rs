//! Frames: a length, a sequence number, whole messages, a CRC and a closing byte. Nothing is
//! escaped, so the closing byte may also stand within a frame.

use std::vec::Vec;

/// Ends each frame. A receiver that has lost its place looks for the next one.
pub const SYNC: u8 = 0x7E;
/// The bytes of a frame that are not its payload.
pub const OVERHEAD: usize = 5;
/// The longest frame.
pub const MAX_FRAME: usize = 64;
/// The longest payload.
pub const MAX_PAYLOAD: usize = MAX_FRAME - OVERHEAD;
/// Sequence numbers count modulo this.
pub const SEQUENCES: u8 = 16;
/// The high half of the byte that holds the sequence number.
const SEQUENCE_TAG: u8 = 0x10;

/// What some bytes begin with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Parsed<'a> {
    /// They may yet become a frame.
    Incomplete,
    /// No frame begins at the first byte.
    Invalid,
    /// A sound frame, which is [`OVERHEAD`] longer than its payload.
    Frame {
        /// From the host, the frame's own number. From the board, the one that it expects next.
        sequence: u8,
        /// Whole messages, or nothing.
        payload: &'a [u8],
    },
}

/// Appends a frame. The payload has at most [`MAX_PAYLOAD`] bytes.
pub fn encode(sequence: u8, payload: &[u8], bytes: &mut Vec<u8>) {
    let start = bytes.len();
    bytes.extend([(payload.len() + OVERHEAD) as u8, SEQUENCE_TAG | (sequence % SEQUENCES)]);
    bytes.extend(payload);
    bytes.extend(crc(&bytes[start..]).to_be_bytes());
    bytes.push(SYNC);
}

/// Reads the frame at the start of `bytes`.
pub fn parse(bytes: &[u8]) -> Parsed<'_> {
    let [length, tagged, _, _, _, ..] = *bytes else { return Parsed::Incomplete };
    let (length, sequence) = (usize::from(length), tagged ^ SEQUENCE_TAG);
    if !(OVERHEAD..=MAX_FRAME).contains(&length) || sequence >= SEQUENCES {
        return Parsed::Invalid;
    }
    match bytes.get(..length) {
        None => Parsed::Incomplete,
        Some([covered @ .., high, low, SYNC]) if crc(covered).to_be_bytes() == [*high, *low] => {
            Parsed::Frame { sequence, payload: &covered[2..] }
        }
        Some(_) => Parsed::Invalid,
    }
}

/// CRC-16/MCRF4XX: the reflected polynomial 0x8408, from 0xFFFF.
fn crc(bytes: &[u8]) -> u16 {
    bytes.iter().fold(u16::MAX, |crc, &byte| {
        (0..8).fold(crc ^ u16::from(byte), |crc, _| (crc >> 1) ^ ((crc & 1) * 0x8408))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_crc_has_its_catalogued_check_value() {
        assert_eq!(crc(b"123456789"), 0x6F91);
    }

    #[test]
    fn a_frame_is_read_back_and_no_single_damage_passes() {
        let mut bytes = Vec::new();
        encode(16, &[1, 0, 40], &mut bytes);
        assert_eq!(bytes, b"\x08\x10\x01\x00\x28\x5e\x9f\x7e");
        assert_eq!(parse(&bytes), Parsed::Frame { sequence: 0, payload: &[1, 0, 40] });
        assert_eq!(parse(&bytes[..7]), Parsed::Incomplete);
        for bit in 0..8 * bytes.len() {
            let mut damaged = bytes.clone();
            damaged[bit / 8] ^= 1 << (bit % 8);
            damaged.resize(2 * MAX_FRAME, SYNC);
            assert_eq!(parse(&damaged), Parsed::Invalid, "bit {bit}");
        }
    }
}
