//! Frames: a kind, a number of 16 bits, a payload and a CRC, stuffed between two flags.
//!
//! Numbers go most significant byte first. The CRC is that of IEEE 802.3, least byte first.

table! { u8:
    /// Stands before and after each frame.
    FLAG = 0xC0;
    /// Stands before a byte that would be a flag or an escape.
    ESCAPE = 0xDB;
    /// The bit that is flipped in an escaped byte.
    FLIP = 0x20;
    /// The bytes of the kind and the number.
    HEAD_BYTES = 3;
    /// The bytes of the CRC.
    CRC_BYTES = 4;
}

/// The CRC's polynomial, reflected.
pub const CRC_POLYNOMIAL: u32 = 0xEDB8_8320;
/// The CRC's register before the first byte.
pub const CRC_START: u32 = u32::MAX;
/// The CRC's register after a good frame, its CRC included.
pub const CRC_RESIDUE: u32 = 0xDEBB_20E3;

/// Takes one byte into the CRC's register, a bit at a time as the hardware does.
pub fn crc_step(crc: u32, byte: u8) -> u32 {
    (0..8).fold(crc ^ u32::from(byte), |crc, _| crc >> 1 ^ ((crc & 1) * CRC_POLYNOMIAL))
}

/// Whether a byte of a frame has to be escaped.
pub fn is_special(byte: u8) -> bool {
    byte == FLAG || byte == ESCAPE
}

/// Gives the bytes of one frame to `wire`.
pub fn encode(kind: u8, number: u16, payload: &[u8], wire: &mut impl Extend<u8>) {
    let [high, low] = number.to_be_bytes();
    let body = [kind, high, low].into_iter().chain(payload.iter().copied());
    let crc = !body.clone().fold(CRC_START, crc_step);
    wire.extend([FLAG]);
    for byte in body.chain(crc.to_le_bytes()) {
        if is_special(byte) {
            wire.extend([ESCAPE, byte ^ FLIP]);
        } else {
            wire.extend([byte]);
        }
    }
    wire.extend([FLAG]);
}

/// A frame whose CRC was good.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Frame<'a> {
    /// One of [`super::kind`], or an unknown one.
    pub kind: u8,
    /// A sequence number or a tag.
    pub number: u16,
    /// `None` if the frame was too long to keep.
    pub payload: Option<&'a [u8]>,
}

/// Finds the good frames in a stream of bytes. It keeps `N` bytes of each.
#[derive(Clone)]
pub struct Decoder<const N: usize> {
    bytes: [u8; N],
    /// It stops at one over `N`.
    length: usize,
    escaped: bool,
    crc: u32,
}

impl<const N: usize> Default for Decoder<N> {
    fn default() -> Self {
        Self { bytes: [0; N], length: 0, escaped: false, crc: CRC_START }
    }
}

impl<const N: usize> Decoder<N> {
    /// Takes a byte, and returns the frame that it completes.
    pub fn push(&mut self, byte: u8) -> Option<Frame<'_>> {
        let escaped = core::mem::replace(&mut self.escaped, byte == ESCAPE);
        if byte == FLAG {
            let (length, crc) = (self.length, self.crc);
            (self.length, self.crc) = (0, CRC_START);
            let end = length.checked_sub(CRC_BYTES.into())?;
            return (crc == CRC_RESIDUE && end >= HEAD_BYTES.into()).then(|| Frame {
                kind: self.bytes[0],
                number: u16::from_be_bytes([self.bytes[1], self.bytes[2]]),
                payload: (length <= N).then(|| &self.bytes[HEAD_BYTES.into()..end]),
            });
        }
        if byte != ESCAPE {
            let byte = if escaped { byte ^ FLIP } else { byte };
            self.crc = crc_step(self.crc, byte);
            if let Some(slot) = self.bytes.get_mut(self.length) {
                *slot = byte;
            }
            self.length = (self.length + 1).min(N + 1);
        }
        None
    }
}
