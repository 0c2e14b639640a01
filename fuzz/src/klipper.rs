//! What a board with Klipper's firmware may send: its frames, its dictionary, and responses that
//! are well formed but untrue.

use std::io::{self, Write};
use std::sync::LazyLock;
use std::time::Duration;

use cbml_compiler::diagnostic::Sources;
use cbml_compiler::machine::Machine;
use cbml_host::{
    Clears, Dictionary, Event, JournalFolder, KlipperController, Options, Printer, Request, Wire,
};
use cbml_runtime::command::Command;
use cbml_runtime::hardware::Hardware;
use cbml_runtime::klipper::frame::{self, MAX_FRAME, MAX_PAYLOAD, OVERHEAD, Parsed};
use cbml_runtime::klipper::message::{Value, put_integer, take_integer};
use cbml_simulator::Rig;
use cbml_simulator::klipper::{Build, KlipperBoard};
use flate2::write::ZlibEncoder;

/// The simulated time after which [`board`] pulls the cable.
const UNPLUGGED: Duration = Duration::from_secs(8);

static DICTIONARY: LazyLock<Dictionary> = LazyLock::new(|| {
    Dictionary::read(&packed(include_bytes!("../seeds/dictionary/good-small")))
        .expect("it is sound")
});

static HARDWARE: LazyLock<Hardware> = LazyLock::new(|| {
    let mut sources = Sources::default();
    let file = sources.add("printer.cfg", include_str!("../../cli/benches/printer.cfg"));
    Machine::from_profile(&mut sources, file, &mut Vec::new()).expect("it is sound").hardware()
});

/// A frame that is found anywhere in the bytes encodes back to them, and any payload can be framed
/// and decoded. The bytes are accepted if they hold a frame with a known message.
pub fn frames(bytes: &[u8]) -> bool {
    let mut has_message = false;
    for rest in (0..bytes.len()).map(|start| &bytes[start..]) {
        match frame::parse(rest) {
            Parsed::Incomplete => assert!(rest.len() < MAX_FRAME),
            Parsed::Invalid => {}
            Parsed::Frame { sequence, payload } => {
                assert_eq!(framed(sequence, payload), rest[..payload.len() + OVERHEAD]);
                has_message |= decode(&DICTIONARY, payload);
            }
        }
        if let Some(value) = take_integer(&mut &rest[..]) {
            let mut encoded = Vec::new();
            put_integer(value, &mut encoded);
            assert_eq!(take_integer(&mut &encoded[..]), Some(value));
        }
    }
    // No fuzzer would get past the checksum.
    for payload in bytes.chunks(MAX_PAYLOAD) {
        assert_eq!(frame::parse(&framed(7, payload)), Parsed::Frame { sequence: 7, payload });
        decode(&DICTIONARY, payload);
    }
    has_message
}

/// A dictionary, packed or not, is refused, or answers every question with text that is fit for a
/// terminal and commands that fit a frame.
pub fn dictionary(bytes: &[u8]) -> bool {
    let Ok(dictionary) = Dictionary::read(bytes).or_else(|_| Dictionary::read(&packed(bytes)))
    else {
        return false;
    };
    let names = ["oid", "interval", "count", "add"];
    let encoded =
        dictionary.encode("queue_step", &names.map(|name| (name, Value::Integer(-1 << 31))));
    assert!(encoded.iter().all(|command| command.len() <= MAX_PAYLOAD));
    let pins =
        ["PA0", "PA15", "PB4294967295", "gpio", "7", ""].map(|name| dictionary.value("pin", name));
    let texts = (pins.into_iter().flatten().filter_map(|pin| dictionary.reserved_for(pin)))
        .chain(dictionary.require(&["get_clock"], &["clock clock"]).err().map(|it| it.to_string()))
        .chain(dictionary.text("MCU"))
        .chain((0..4).map(|id| dictionary.shutdown_text(id)));
    texts.for_each(|text| assert!(!text.contains(char::is_control), "{text:?}"));
    assert!(dictionary.number("CLOCK_FREQ").is_none_or(f64::is_finite));
    (0..8).for_each(|id| _ = decode(&dictionary, &[id, 0x81, 0, 2, 1, 1, 0x7F]));
    true
}

/// The driver connects and homes X while false responses come among the board's own. It must end
/// without a panic, and the bytes are accepted if it ends well. Each response is given as its delay
/// in units of 4 ms, its length, and its payload.
pub fn board(bytes: &[u8]) -> bool {
    let rig = Rig::klipper(&HARDWARE, Build::default()).expect("it has a board");
    let wire = Liar { rig, script: bytes, sequence: 0, last_lie: 0 };
    let Ok(controller) = KlipperController::connect(wire, &HARDWARE, Clears::Anything) else {
        return false;
    };
    let mut printer =
        Printer::new(controller, HARDWARE.clone(), None::<JournalFolder>, Options::default());
    printer.request("", Request::Open);
    printer.request("home", Request::Run(vec![Command::Home([true, false, false]).into()]));
    loop {
        printer.step();
        match printer.next_event() {
            Some(Event::Ok { request }) if request == "home" => return true,
            Some(Event::Error { .. } | Event::Canceled { .. }) => return false,
            _ => {}
        }
    }
}

/// A board that also sends the responses of a script, with the right sequence number and checksum.
struct Liar<'a> {
    rig: Rig<KlipperBoard>,
    script: &'a [u8],
    sequence: u8,
    last_lie: u64,
}

impl Wire for Liar<'_> {
    fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.rig.inbox.extend(bytes);
        Ok(())
    }

    fn receive(&mut self, bytes: &mut Vec<u8>, _: Duration) -> io::Result<()> {
        (0..4).for_each(|_| self.rig.tick(1));
        let mut rest = &self.rig.outbox[..];
        while let Parsed::Frame { sequence, payload } = frame::parse(rest) {
            (self.sequence, rest) = (sequence, &rest[payload.len() + OVERHEAD..]);
        }
        bytes.append(&mut self.rig.outbox);
        while let [delay, length, rest @ ..] = self.script
            && self.rig.printer.ticks() >= self.last_lie + 4 * u64::from(*delay)
        {
            let payload;
            (payload, self.script) =
                rest.split_at(usize::from(*length).min(MAX_PAYLOAD).min(rest.len()));
            frame::encode(self.sequence, payload, bytes);
            self.last_lie = self.rig.printer.ticks();
        }
        if self.now() < UNPLUGGED { Ok(()) } else { Err(io::ErrorKind::BrokenPipe.into()) }
    }

    fn now(&self) -> Duration {
        Duration::from_millis(self.rig.printer.ticks())
    }
}

/// Reads every message of a payload, and says whether there was any.
fn decode(dictionary: &Dictionary, payload: &[u8]) -> bool {
    let responses: Vec<_> = dictionary.decode(payload).collect();
    assert!(responses.len() <= payload.len());
    for response in &responses {
        let range = i64::from(i32::MIN)..=i64::from(u32::MAX);
        assert!(
            ["oid", "pos", "clock"]
                .iter()
                .flat_map(|it| response.integer(it))
                .all(|it| range.contains(&it))
        );
        assert!(response.bytes("values").is_none_or(|values| values.len() < payload.len()));
    }
    !responses.is_empty()
}

fn framed(sequence: u8, payload: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::new();
    frame::encode(sequence, payload, &mut bytes);
    bytes
}

fn packed(text: &[u8]) -> Vec<u8> {
    let mut encoder = ZlibEncoder::new(Vec::new(), flate2::Compression::none());
    encoder.write_all(text).and_then(|()| encoder.finish()).expect("memory takes anything")
}
