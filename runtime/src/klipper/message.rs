//! Messages: an id and its arguments. Each build of the firmware numbers its messages anew, and
//! lists them with their formats in its dictionary.
//!
//! An integer takes seven bits a byte, the highest first, with the top bit set on all bytes but the
//! last. It is negative if its first two bits are both set, so one byte spans -32 to 95.

use std::string::String;
use std::vec::Vec;

/// The only two messages whose ids and formats are fixed. They fetch the dictionary.
pub const IDENTIFY: (i32, &str) = (1, "identify offset=%u count=%c");
/// The answer to [`IDENTIFY`].
pub const IDENTIFY_RESPONSE: (i32, &str) = (0, "identify_response offset=%u data=%.*s");

/// The most bytes of an integer.
const MAX_BYTES: u32 = 5;

/// The type of an argument.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// An integer of up to 32 bits, with no sign.
    Unsigned,
    /// The same with a sign.
    Signed,
    /// Bytes, after their count.
    Bytes,
}

/// An argument.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Value {
    /// Only its low 32 bits are sent, which is how clocks wrap.
    Integer(i64),
    /// Fewer than 64.
    Bytes(Vec<u8>),
}

/// A message's name, and its arguments in their order.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Format {
    /// Such as `queue_step`.
    pub name: String,
    /// The name and the type of each.
    pub arguments: Vec<(String, Kind)>,
}

impl Format {
    /// Reads a format such as `queue_step oid=%c interval=%u count=%hu add=%hi`.
    pub fn parse(text: &str) -> Option<Self> {
        let mut words = text.split_whitespace();
        let name = words.next()?.into();
        let argument = |word: &str| match word.split_once('=')? {
            (name, "%u" | "%hu" | "%c") => Some((name.into(), Kind::Unsigned)),
            (name, "%i" | "%hi") => Some((name.into(), Kind::Signed)),
            (name, "%s" | "%*s" | "%.*s") => Some((name.into(), Kind::Bytes)),
            _ => None,
        };
        Some(Self { name, arguments: words.map(argument).collect::<Option<_>>()? })
    }

    /// The place of an argument.
    pub fn position(&self, name: &str) -> Option<usize> {
        self.arguments.iter().position(|(known, _)| known == name)
    }

    /// Takes this message's arguments from the start of `bytes`; `None` if they end too soon.
    pub fn take(&self, bytes: &mut &[u8]) -> Option<Vec<Value>> {
        let value = |&(_, kind): &(String, Kind)| {
            Some(match kind {
                Kind::Unsigned => Value::Integer(take_integer(bytes)?.cast_unsigned().into()),
                Kind::Signed => Value::Integer(take_integer(bytes)?.into()),
                Kind::Bytes => {
                    let count = *bytes.split_off_first()?;
                    Value::Bytes(bytes.split_off(..count.into())?.into())
                }
            })
        };
        self.arguments.iter().map(value).collect()
    }
}

impl Value {
    /// Appends it to a message.
    pub fn put(&self, bytes: &mut Vec<u8>) {
        match self {
            Self::Integer(value) => put_integer(*value as i32, bytes),
            Self::Bytes(data) => {
                bytes.push(data.len() as u8);
                bytes.extend(data);
            }
        }
    }
}

/// Appends an integer or an id, in the fewest bytes.
pub fn put_integer(value: i32, bytes: &mut Vec<u8>) {
    let fits = |more: u32| (-32..96).contains(&(value >> (7 * more)));
    let more = (0..MAX_BYTES).find(|&more| fits(more)).unwrap_or(MAX_BYTES - 1);
    let group = |index: u32| (value >> (7 * index)) as u8 & 0x7F;
    bytes.extend((0..=more).rev().map(|index| group(index) | u8::from(index > 0) << 7));
}

/// Takes an integer or an id from the start of `bytes`; `None` if it is cut short or too long.
pub fn take_integer(bytes: &mut &[u8]) -> Option<i32> {
    let count = bytes.iter().take(MAX_BYTES as usize).position(|byte| byte & 0x80 == 0)? + 1;
    let groups = bytes.split_off(..count)?;
    let sign = -i32::from(groups[0] & 0x60 == 0x60);
    Some(groups.iter().fold(sign, |value, &byte| value << 7 | i32::from(byte & 0x7F)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn integers_take_the_bytes_that_the_protocol_lists() {
        let ranges =
            [(-32, 95), (-4096, 12_287), (-524_288, 1_572_863), (-67_108_864, 201_326_591)];
        for (count, (least, most)) in (1..).zip(ranges) {
            let cases =
                [(least, count), (most, count), (least - 1, count + 1), (most + 1, count + 1)];
            for (value, count) in cases.into_iter().chain([(i32::MIN, 5), (i32::MAX, 5)]) {
                let mut bytes = Vec::new();
                put_integer(value, &mut bytes);
                assert_eq!((bytes.len(), take_integer(&mut &bytes[..])), (count, Some(value)));
                assert_eq!(take_integer(&mut &bytes[..count - 1]), None);
            }
        }
    }

    #[test]
    fn arguments_are_read_by_their_types() {
        let format = Format::parse("report clock=%u add=%hi data=%*s").unwrap();
        let values =
            [Value::Integer(u32::MAX.into()), Value::Integer(-1), Value::Bytes([7].into())];
        assert_eq!(format.take(&mut &[0x7F, 0x7F, 1, 7][..]).unwrap(), values);
        assert_eq!(format.take(&mut &[0x7F, 0x7F, 2, 7][..]), None);
        assert_eq!(Format::parse("report clock=%f"), None);
    }
}
