//! A pin as a configuration writes it: a pull, a `!`, a chip and a name, as in `^!mcu:PA1`. The name
//! may be an alias from `[board_pins]`, and the chip `multi_pin` stands for a list of pins.

use cbml_runtime::hardware::board::Pin;

use super::claims::Role;
use super::reader::{Reader, place, shown};
use crate::machine::klipper::importer::Name;
use crate::text::excerpt;

/// How many aliases of aliases are followed.
const MAX_ALIASES: usize = 16;

/// The parts of a pin's text.
struct Written<'a> {
    pull: i8,
    is_inverted: bool,
    chip: &'a str,
    name: &'a str,
}

impl<'a> Written<'a> {
    /// `None` if it is no pin, or has a prefix that makes no sense in this role.
    fn read(text: &'a str, role: Role) -> Option<Self> {
        let (pull, rest) = match text.trim().split_at_checked(1)? {
            ("^", rest) => (1, rest.trim()),
            ("~", rest) => (-1, rest.trim()),
            _ => (0, text.trim()),
        };
        let (is_inverted, rest) = rest.strip_prefix('!').map_or((false, rest), |rest| (true, rest));
        let (chip, name) = rest.split_once(':').unwrap_or(("mcu", rest));
        let (chip, name) = (chip.trim(), name.trim());
        let is_valid = is_name(chip)
            && is_name(name)
            && (pull == 0 || matches!(role, Role::Endstop(_) | Role::Switch))
            && !(is_inverted && matches!(role, Role::Plain | Role::Bus(_)));
        is_valid.then_some(Self { pull, is_inverted, chip, name })
    }
}

fn is_name(text: &str) -> bool {
    !text.is_empty() && !text.contains(|c: char| "^~!:".contains(c) || c.is_whitespace())
}

impl Reader<'_> {
    /// Reads every `[board_pins]`.
    pub(super) fn aliases(&mut self) {
        for (_, section) in self.headers().into_iter().filter(|(kind, _)| *kind == "board_pins") {
            self.open(section);
            let boards = self.list((section, "mcu"));
            let is_ours = boards.is_none_or(|boards| boards.iter().any(|board| board == "mcu"));
            let keys = self.config.sections[section].settings.keys();
            for key in keys.filter(|key| *key == "aliases" || key.starts_with("aliases_")) {
                let pairs = self.list((section, key)).filter(|_| is_ours);
                pairs.iter().flatten().for_each(|pair| self.alias((section, key), pair));
            }
        }
    }

    fn alias(&mut self, from: Name, pair: &str) {
        let parts = pair.split_once('=').map(|(alias, pin)| (alias.trim(), pin.trim()));
        let Some((alias, pin)) = parts.filter(|(_, pin)| is_name(pin) || pin.starts_with('<'))
        else {
            return self.refuse_value(from, pair, "write `NAME=PIN`, with commas between them");
        };
        if self.pins.aliases.insert(alias.into(), pin.into()).is_some_and(|other| other != pin) {
            let cause = format!("the alias `{}` stands for two pins", excerpt(alias));
            self.refuse(from, cause, "keep one of them");
        }
    }

    /// The one pin that a setting must name.
    pub(super) fn pin(&mut self, from: Name, role: Role) -> Pin {
        let text = self.require(from).then(|| self.text(from)).flatten();
        text.and_then(|text| self.claim(from, &text, false, role)).unwrap_or_default()
    }

    /// The pins of an output, of which a `[multi_pin]` has several. None if the setting is not there.
    pub(super) fn pins(&mut self, from: Name, role: Role) -> Vec<Pin> {
        let Some(text) = self.text(from) else { return Vec::new() };
        let Some(multi) = Written::read(&text, role).filter(|pin| pin.chip == "multi_pin") else {
            return Vec::from_iter(self.claim(from, &text, false, role));
        };
        let section = format!("multi_pin {}", multi.name);
        self.open(&section);
        let list = self.list((&section, "pins")).unwrap_or_default();
        if list.is_empty() {
            let cure = format!("add `[{}]`, with its `pins`", excerpt(&section));
            self.refuse_value(from, &text, &cure);
        }
        list.iter().filter_map(|pin| self.claim(from, pin, multi.is_inverted, role)).collect()
    }

    /// Gives a pin to a setting, with the opposite polarity if `flip`. `None` if it is refused, or
    /// if there is nothing to do for it.
    pub(super) fn claim(&mut self, from: Name, text: &str, flip: bool, role: Role) -> Option<Pin> {
        let Some(Written { pull, is_inverted, chip, name }) = Written::read(text, role) else {
            let cure = "write a pin's name; a switch may have `^` or `~` before it, and a switch or an output then `!`";
            self.refuse_value(from, text, cure);
            return None;
        };
        if chip != "mcu" {
            self.foreign(from, chip, role);
            return None;
        }
        let origin = format!("{}: {}", place(self.sources, self.span(from)), shown(from));
        let name = self.resolve(from, name)?;
        let pin = Pin { name, is_inverted: is_inverted != flip, pull, origin };
        let Some((first, first_role)) = self.pins.claimed.get(&pin.name) else {
            self.pins.claimed.insert(pin.name.clone(), (pin.clone(), role));
            return Some(pin);
        };
        let is_enable = |role| matches!(role, Role::Enable | Role::UnusedEnable);
        let may_share = (is_enable(role) && is_enable(*first_role))
            || (role == *first_role && matches!(role, Role::Endstop(_) | Role::Bus(_)));
        let cure = match may_share {
            true if (first.is_inverted, first.pull) == (pin.is_inverted, pin.pull) => {
                return (role != Role::UnusedEnable).then_some(pin);
            }
            true => "write it with the same prefixes in both places",
            false => "give each a pin of its own",
        };
        let (name, other) = (excerpt(&pin.name), &first.origin);
        self.refuse(from, format!("{} uses `{name}`, as does {other}", shown(from)), cure);
        None
    }

    /// The firmware's name for a pin.
    fn resolve(&mut self, from: Name, written: &str) -> Option<String> {
        let mut name = written;
        for _ in 0..MAX_ALIASES {
            match self.pins.aliases.get(name) {
                Some(next) if next.starts_with('<') => break,
                Some(next) if next != name => name = next,
                _ => return Some(name.to_owned()),
            }
        }
        self.refuse_value(from, written, "`[board_pins]` must lead from that name to a free pin");
        None
    }

    /// Refuses a pin that is not on the board, if it is needed.
    fn foreign(&mut self, from: Name, chip: &str, role: Role) {
        let is_board = self.config.sections.contains_key(&format!("mcu {chip}"));
        let (setting, chip) = (shown(from), excerpt(chip));
        let (cause, cure) = match role {
            Role::Unused | Role::UnusedEnable if is_board => return,
            _ if is_board => (
                format!("{setting} is on a second board, `[mcu {chip}]`"),
                "only one board can be driven, so wire it to `[mcu]`",
            ),
            Role::Endstop(_) => {
                (format!("{setting} homes by `{chip}`"), "fit an end switch, and give its pin")
            }
            _ => (format!("{setting} is a pin of `{chip}`"), "give a pin of the board itself"),
        };
        self.refuse(from, cause, cure);
    }
}
