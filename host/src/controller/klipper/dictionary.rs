//! A board's dictionary: the messages, the pins and the constants of its own build of the firmware.
//! Messages and their arguments are bound by name, since their ids and their order may differ.

use std::collections::BTreeMap;
use std::io::Read;
use std::sync::Arc;

use cbml_runtime::klipper::frame::MAX_PAYLOAD;
use cbml_runtime::klipper::message::{self, Format, IDENTIFY, IDENTIFY_RESPONSE, Value};
use serde::Deserialize;

use crate::error::{Error, Outcome};

/// The most bytes of a dictionary as it is sent, and unpacked. Real ones have about 4 and 15 kB.
pub(super) const MAX_PACKED: usize = 1 << 16;
const MAX_UNPACKED: u64 = 1 << 20;
/// The longest piece of the board's own text that a message repeats.
const MAX_TEXT: usize = 100;

/// What a board says of itself.
#[derive(Clone, Debug)]
pub struct Dictionary {
    commands: BTreeMap<String, (i32, Format)>,
    responses: BTreeMap<i32, Arc<Format>>,
    enumerations: BTreeMap<String, BTreeMap<String, Entry>>,
    constants: BTreeMap<String, serde_json::Value>,
    version: String,
}

#[derive(Deserialize)]
struct Json {
    commands: BTreeMap<String, i32>,
    responses: BTreeMap<String, i32>,
    #[serde(default)]
    enumerations: BTreeMap<String, BTreeMap<String, Entry>>,
    config: BTreeMap<String, serde_json::Value>,
    #[serde(default)]
    version: String,
}

/// A name's value, or the first value and the count of names that are numbered on from it.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(untagged)]
enum Entry {
    One(i32),
    Range(i32, u32),
}

/// A message from the board.
#[derive(Clone, Debug)]
pub struct Response {
    format: Arc<Format>,
    values: Vec<Value>,
}

impl Default for Dictionary {
    /// What every board understands: only how to ask for its dictionary.
    fn default() -> Self {
        let one = |(id, text): (i32, &str)| BTreeMap::from([(text.to_owned(), id)]);
        let (enumerations, config, version) = Default::default();
        let (commands, responses) = (one(IDENTIFY), one(IDENTIFY_RESPONSE));
        Self::new(Json { commands, responses, enumerations, config, version })
    }
}

impl Dictionary {
    /// Reads the bytes that `identify` has fetched, which are JSON packed with zlib.
    pub fn read(packed: &[u8]) -> Outcome<Self> {
        let mut text = Vec::new();
        let mut unpacked = flate2::read::ZlibDecoder::new(packed).take(MAX_UNPACKED);
        unpacked.read_to_end(&mut text).map_err(|_| unreadable("it cannot be unpacked"))?;
        let json = serde_json::from_slice(&text);
        Ok(Self::new(json.map_err(|_| unreadable("it is not in the form that Klipper writes"))?))
    }

    /// A format with a type that is not known is left out. It matters only if it is needed.
    fn new(json: Json) -> Self {
        let formats = |all: BTreeMap<String, i32>| {
            all.into_iter().filter_map(|(text, id)| Some((id, Format::parse(&text)?)))
        };
        Self {
            commands: formats(json.commands).map(|it| (it.1.name.clone(), it)).collect(),
            responses: formats(json.responses).map(|(id, format)| (id, format.into())).collect(),
            enumerations: json.enumerations,
            constants: json.config,
            version: plain(&json.version),
        }
    }

    /// Whether the board has this command.
    pub fn has(&self, command: &str) -> bool {
        self.commands.contains_key(command)
    }

    /// The bytes of a command. Arguments that this firmware does not take are left out.
    pub fn encode(&self, name: &str, arguments: &[(&str, Value)]) -> Outcome<Vec<u8>> {
        let (id, format) = self.commands.get(name).ok_or_else(|| self.lacks(name))?;
        let mut bytes = Vec::with_capacity(16);
        message::put_integer(*id, &mut bytes);
        for (wanted, _) in &format.arguments {
            let given = arguments.iter().find(|(given, _)| given == wanted);
            given.ok_or_else(|| self.lacks(name))?.1.put(&mut bytes);
        }
        if bytes.len() <= MAX_PAYLOAD { Ok(bytes) } else { Err(self.lacks(name)) }
    }

    /// Refuses a board that does not have each of these messages, which are written as a name and
    /// then its arguments. A command must have exactly those, and a response at least those.
    pub fn require(&self, commands: &[&str], responses: &[&str]) -> Outcome {
        for (index, text) in commands.iter().chain(responses).enumerate() {
            let (name, arguments) = text.split_once(' ').unwrap_or((text, ""));
            let format = match index < commands.len() {
                true => (self.commands.get(name).map(|(_, format)| format))
                    .filter(|it| it.arguments.len() == arguments.split_whitespace().count()),
                false => self.responses.values().map(|it| &**it).find(|it| it.name == name),
            };
            let fits = |it: &Format| arguments.split_whitespace().all(|a| it.position(a).is_some());
            if !format.is_some_and(fits) {
                return Err(self.lacks(name));
            }
        }
        Ok(())
    }

    /// The messages of a frame, up to the first that is not known or is cut short.
    pub fn decode(&self, mut payload: &[u8]) -> impl Iterator<Item = Response> {
        std::iter::from_fn(move || {
            let format = self.responses.get(&message::take_integer(&mut payload)?)?;
            Some(Response { values: format.take(&mut payload)?, format: Arc::clone(format) })
        })
    }

    /// A constant that is a number.
    pub fn number(&self, name: &str) -> Option<f64> {
        let value = self.constants.get(name)?;
        value.as_f64().or_else(|| value.as_str()?.parse().ok()).filter(|it| it.is_finite())
    }

    /// A constant that the board must have, within this range.
    pub fn number_within(&self, name: &str, [least, most]: [f64; 2]) -> Outcome<f64> {
        self.number(name).filter(|it| (least..=most).contains(it)).ok_or_else(|| self.lacks(name))
    }

    /// A constant that is text.
    pub fn text(&self, name: &str) -> Option<String> {
        self.constants.get(name)?.as_str().map(plain)
    }

    /// The value that a name has in an enumeration, such as `pin`.
    pub fn value(&self, enumeration: &str, name: &str) -> Option<i64> {
        self.enumerations.get(enumeration)?.iter().find_map(|(first, entry)| match *entry {
            Entry::One(value) => (first == name).then_some(value.into()),
            Entry::Range(value, count) => {
                let ((root, from), (own_root, number)) = (numbered(first), numbered(name));
                let index = number?.checked_sub(from.unwrap_or(0))?;
                (root == own_root && index < count).then(|| i64::from(value) + i64::from(index))
            }
        })
    }

    /// What the firmware itself uses this pin for, if it does.
    pub fn reserved_for(&self, pin: i64) -> Option<String> {
        self.constants.iter().find_map(|(name, pins)| {
            let (purpose, pins) = (name.strip_prefix("RESERVE_PINS_")?, pins.as_str()?);
            let is_named = pins.split(',').any(|name| self.value("pin", name.trim()) == Some(pin));
            is_named.then(|| plain(purpose))
        })
    }

    /// The reason for a shutdown.
    pub fn shutdown_text(&self, id: i64) -> String {
        let mut texts = self.enumerations.get("static_string_id").into_iter().flatten();
        let found =
            texts.find(|(_, entry)| matches!(entry, Entry::One(it) if i64::from(*it) == id));
        found.map_or(format!("reason {id}"), |(text, _)| plain(text))
    }

    fn lacks(&self, name: &str) -> Error {
        Error::Board(format!(
            "the board's firmware, {}, has no `{name}` of a form that this cbmlc knows; flash \
             Klipper v0.11 or later with that feature, or update cbmlc",
            self.version
        ))
    }
}

impl Response {
    /// The message's name.
    pub fn name(&self) -> &str {
        &self.format.name
    }

    /// An argument that is an integer.
    pub fn integer(&self, name: &str) -> Option<i64> {
        let Value::Integer(value) = self.values[self.format.position(name)?] else { return None };
        Some(value)
    }

    /// An argument that is bytes.
    pub fn bytes(&self, name: &str) -> Option<&[u8]> {
        let Value::Bytes(bytes) = &self.values[self.format.position(name)?] else { return None };
        Some(bytes)
    }
}

pub(super) fn unreadable(cause: &str) -> Error {
    Error::Board(format!(
        "the board's dictionary cannot be read, since {cause}; flash its firmware again"
    ))
}

/// A name without the number at its end, and that number. `PA01` is not `PA1`.
fn numbered(name: &str) -> (&str, Option<u32>) {
    let root = name.trim_end_matches(|c: char| c.is_ascii_digit());
    let digits = &name[root.len()..];
    (root, digits.parse().ok().filter(|number: &u32| number.to_string() == digits))
}

/// The board's own text, made fit for a terminal.
fn plain(text: &str) -> String {
    text.chars().filter(|c| c.is_ascii_graphic() || *c == ' ').take(MAX_TEXT).collect()
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    fn dictionary() -> Dictionary {
        let json = serde_json::json!({
            "commands": { "turn count=%hu oid=%c": -3, "blink oid=%c color=%u": 200 },
            "responses": { "turned oid=%c by=%i": 130 },
            "enumerations": { "pin": { "PA4": [10, 3], "PA": [90, 1], "ADC_TEMPERATURE": 254 } },
            "config": { "RESERVE_PINS_USB": "PA5, PB0", "CLOCK_FREQ": "16000000" },
            "version": "v1\u{1b}[2J",
        });
        let mut packed = flate2::write::ZlibEncoder::new(Vec::new(), Default::default());
        packed.write_all(json.to_string().as_bytes()).unwrap();
        Dictionary::read(&packed.finish().unwrap()).unwrap()
    }

    #[test]
    fn arguments_are_bound_by_name_and_one_that_is_not_known_is_refused() {
        let dictionary = dictionary();
        let given =
            [("oid", 1), ("spare", 9), ("count", 100)].map(|it| (it.0, Value::Integer(it.1)));
        assert_eq!(dictionary.encode("turn", &given), Ok(vec![0x7D, 0x80, 100, 1]));
        let refusal = dictionary.encode("blink", &given).unwrap_err().to_string();
        assert!(refusal.contains("v1[2J, has no `blink`"), "{refusal}");
        assert_eq!(dictionary.require(&["turn oid count"], &["turned by"]), Ok(()));
        assert!(dictionary.require(&["blink oid"], &[]).is_err());
        assert!(dictionary.require(&[], &["turned angle"]).is_err());
        let heard: Vec<_> =
            dictionary.decode(&[0x81, 2, 1, 0x7F, 5]).map(|it| it.integer("by")).collect();
        assert_eq!(heard, [Some(-1)]);
    }

    #[test]
    fn a_range_of_pins_has_exactly_its_names() {
        let dictionary = dictionary();
        let names = ["PA3", "PA4", "PA6", "PA7", "PA04", "pa4", "PA0", "PA", "ADC_TEMPERATURE"];
        let wanted = [None, Some(10), Some(12), None, None, None, Some(90), None, Some(254)];
        assert_eq!(names.map(|name| dictionary.value("pin", name)), wanted);
        assert_eq!([10, 11].map(|pin| dictionary.reserved_for(pin)), [None, Some("USB".into())]);
        assert_eq!(dictionary.number("CLOCK_FREQ"), Some(16e6));
    }
}
