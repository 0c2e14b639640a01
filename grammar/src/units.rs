//! The units that may follow a number.

use std::f64::consts::PI;

/// Powers of length, time, angle and temperature.
pub type Powers = [i8; 4];

const LENGTH: Powers = [1, 0, 0, 0];
const TIME: Powers = [0, 1, 0, 0];
const ANGLE: Powers = [0, 0, 1, 0];
const TEMPERATURE: Powers = [0, 0, 0, 1];

/// The size of a unit in mm, s, rad and degrees Celsius.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Unit {
    /// Its dimension.
    pub powers: Powers,
    // Kept as a fraction so that `70 %` is the same number as `0.7`.
    times: f64,
    over: f64,
}

const fn unit(powers: Powers, times: f64, over: f64) -> Unit {
    Unit { powers, times, over }
}

const UNITS: &[(&str, Unit)] = &[
    ("mm", unit(LENGTH, 1.0, 1.0)),
    ("s", unit(TIME, 1.0, 1.0)),
    ("um", unit(LENGTH, 1.0, 1000.0)),
    ("cm", unit(LENGTH, 10.0, 1.0)),
    ("m", unit(LENGTH, 1000.0, 1.0)),
    ("in", unit(LENGTH, 254.0, 10.0)),
    ("ms", unit(TIME, 1.0, 1000.0)),
    ("min", unit(TIME, 60.0, 1.0)),
    ("deg", unit(ANGLE, PI, 180.0)),
    ("rad", unit(ANGLE, 1.0, 1.0)),
    ("C", unit(TEMPERATURE, 1.0, 1.0)),
    ("%", unit([0; 4], 1.0, 100.0)),
];

/// Other spellings. The micro sign and the Greek letter look alike and both occur.
const SYMBOLS: &[(&str, &str)] =
    &[("\u{b5}m", "um"), ("\u{3bc}m", "um"), ("°", "deg"), ("°C", "C"), ("℃", "C")];

/// The names of the simple units.
pub fn names() -> impl Iterator<Item = &'static str> {
    UNITS.iter().map(|&(name, _)| name)
}

fn simple(name: &str) -> Option<Unit> {
    let name = SYMBOLS.iter().find(|(symbol, _)| *symbol == name).map_or(name, |&(_, name)| name);
    UNITS.iter().find(|(known, _)| *known == name).map(|&(_, unit)| unit)
}

/// Splits a name and its power off the start of `text`.
fn factor(text: &str) -> (&str, i8, &str) {
    let in_name = |c: char| (c.is_alphanumeric() || "_°℃".contains(c)) && !"²³".contains(c);
    let length =
        if text.starts_with('%') { 1 } else { text.find(|c| !in_name(c)).unwrap_or(text.len()) };
    let (name, rest) = text.split_at(length);
    let mut after = rest.chars();
    match (after.next(), after.next(), after.next()) {
        (Some('²'), ..) => (name, 2, &rest['²'.len_utf8()..]),
        (Some('³'), ..) => (name, 3, &rest['³'.len_utf8()..]),
        (Some('^'), Some(digit @ '1'..='9'), next) if !matches!(next, Some('0'..='9' | '.')) => {
            (name, (digit as u8 - b'0') as i8, &rest[2..])
        }
        _ => (name, 1, rest),
    }
}

/// The length of the unit that starts `text`. Its first word need not be a known unit; a `/`
/// before anything else is a division.
pub(crate) fn extent(text: &str) -> usize {
    let (name, _, mut rest) = factor(text);
    if name.is_empty() || name.starts_with(|c: char| c.is_ascii_digit()) {
        return 0;
    }
    while let Some((name, _, after)) = rest.strip_prefix('/').map(factor)
        && simple(name).is_some()
        && !after.starts_with('(')
    {
        rest = after;
    }
    text.len() - rest.len()
}

impl Unit {
    /// Reads a unit such as `mm` or `mm/s^2`.
    pub fn parse(text: &str) -> Option<Self> {
        let mut whole = unit([0; 4], 1.0, 1.0);
        for (index, part) in text.split('/').enumerate() {
            let (name, power, "") = factor(part) else { return None };
            let part = simple(name)?;
            let (times, over, sign) =
                if index == 0 { (part.times, part.over, 1) } else { (part.over, part.times, -1) };
            whole.times *= times.powi(power.into());
            whole.over *= over.powi(power.into());
            for (sum, own) in whole.powers.iter_mut().zip(part.powers) {
                *sum = sum.checked_add(own * power * sign)?;
            }
        }
        Some(whole)
    }

    /// So many of this unit, in mm, s, rad and degrees Celsius.
    pub fn measure(self, count: f64) -> f64 {
        count * self.times / self.over
    }
}
