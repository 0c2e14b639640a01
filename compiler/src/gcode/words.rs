//! The parameters of a command: `X70.5` words, or Klipper's `KEY=value`.

use std::ops::Range;

use super::scan::{self, Cursor, MAX_NUMBER};
use super::{Outcome, Reader, codes};
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::text::excerpt;

const ONE_A_LINE: &str = "give each command a line of its own";

/// The words of one command, by their capital letters.
#[derive(Default)]
pub(super) struct Words {
    present: u32,
    numbered: u32,
    values: [f64; 26],
}

impl Words {
    /// The number of a word that has one.
    pub fn get(&self, letter: u8) -> Option<f64> {
        (self.numbered & bit(letter) != 0).then(|| self.values[usize::from(letter - b'A')])
    }

    /// Whether any of these letters is there, with or without a number.
    pub fn has(&self, letters: &str) -> bool {
        letters.bytes().any(|letter| self.present & bit(letter) != 0)
    }

    pub fn is_empty(&self) -> bool {
        self.present == 0
    }

    /// Whether any of these letters has a number other than 0.
    pub fn any_nonzero(&self, letters: &str) -> bool {
        letters.bytes().any(|letter| self.get(letter).is_some_and(|value| value != 0.0))
    }
}

fn bit(letter: u8) -> u32 {
    1 << (letter - b'A')
}

/// The `KEY=value` settings of one of Klipper's commands.
pub(super) struct Settings<'a>(pub &'a str);

impl<'a> Settings<'a> {
    pub const NONE: Self = Self("");

    /// The words of the line. Blanks within quotes part none.
    fn words(&self) -> impl Iterator<Item = &'a str> {
        let mut quoted = false;
        self.0.split(move |c: char| {
            quoted ^= c == '"';
            !quoted && scan::is_blank(c)
        })
    }

    pub fn text(&self, key: &str) -> Option<&'a str> {
        let mut pairs = self.words().filter_map(|pair| pair.split_once('='));
        let (_, value) = pairs.find(|(name, _)| name.eq_ignore_ascii_case(key))?;
        Some(value.trim_matches(['"', '\'']))
    }

    /// What follows a single letter, as in the `K0.04` of a code.
    pub fn word(&self, letter: &str) -> Option<&'a str> {
        let is_number = |rest: &str| rest.chars().all(|c| c.is_ascii_digit() || "+-.".contains(c));
        let mut words = self.words().filter_map(|word| word.split_at_checked(1));
        words
            .find(|(head, rest)| head.eq_ignore_ascii_case(letter) && is_number(rest))
            .map(|word| word.1)
    }

    pub fn number(&self, key: &str, reader: &Reader) -> Outcome<Option<f64>> {
        self.text(key).map(|text| Self::parse(key, text, reader)).transpose()
    }

    /// The first of a list of numbers, as slicers give for several extruders.
    pub fn first_number(&self, key: &str, reader: &Reader) -> Outcome<Option<f64>> {
        let first = self.text(key).and_then(|list| list.split(',').next());
        first.map(|text| Self::parse(key, text, reader)).transpose()
    }

    fn parse(key: &str, text: &str, reader: &Reader) -> Outcome<f64> {
        match text.parse::<f64>() {
            Ok(value) if value.abs() <= MAX_NUMBER => Ok(value),
            _ => {
                let cause = format!("`{key}` needs a number, not `{}`", excerpt(text));
                reader.refuse(codes::UNREADABLE, cause, cure_for(text))
            }
        }
    }
}

impl Reader<'_> {
    /// Reads the rest of the line as words. `takes` lists the letters that the command knows:
    /// in capitals if they need a number, in lower case if they may stand alone.
    pub(super) fn words(&self, mut cursor: Cursor, takes: &str) -> Outcome<Words> {
        let mut words = Words::default();
        while cursor.more() {
            let start = cursor.at;
            let Some(written) = cursor.peek().filter(u8::is_ascii_alphabetic) else {
                return Err(self.unreadable(cursor.token_from(start)));
            };
            let letter = written.to_ascii_uppercase();
            cursor.at += 1;
            let mut ahead = cursor;
            ahead.take_while(scan::is_blank);
            let value = ahead.number().inspect(|_| cursor = ahead);
            let ends_well = |c: char| c.is_ascii_alphabetic() || c == '(' || scan::is_blank(c);
            if cursor.rest().starts_with(|c| !ends_well(c)) {
                return Err(self.unreadable(cursor.token_from(start)));
            }
            if value.is_some() && is_exponent(written, cursor.rest()) {
                let cause = "a number in G-code cannot have an exponent".to_owned();
                let cure = "write the number out in full, or put a space before an `E` word";
                return Err(self.fault(codes::UNREADABLE, cursor.token_from(start), cause, cure));
            }

            let (word, name) = (start..cursor.at, char::from(letter));
            let may_be_bare = takes.contains(name.to_ascii_lowercase());
            if !may_be_bare && !takes.contains(name) {
                return Err(self.unexpected(name, word, takes));
            } else if words.present & bit(letter) != 0 {
                let cause = format!("`{name}` is given twice");
                return Err(self.fault(codes::UNEXPECTED_WORD, word, cause, "keep one of them"));
            }
            words.present |= bit(letter);
            match value {
                Some(value) if value.abs() > MAX_NUMBER => {
                    let cause =
                        format!("`{name}` is past the limit of {MAX_NUMBER} for any number");
                    return Err(self.fault(codes::PAST_LIMIT, word, cause, "check the number"));
                }
                Some(value) => {
                    words.numbered |= bit(letter);
                    words.values[usize::from(letter - b'A')] = value;
                }
                None if may_be_bare => {}
                None => {
                    let (word, cure) = (cursor.token_from(start), cure_for(cursor.rest()));
                    return Err(self.fault(
                        codes::UNREADABLE,
                        word,
                        format!("`{name}` has no number"),
                        cure,
                    ));
                }
            }
        }
        Ok(words)
    }

    /// Reads the rest of the line as settings, with only these keys and each at most once.
    pub(super) fn settings<'a>(
        &self,
        mut cursor: Cursor<'a>,
        keys: &[&str],
    ) -> Outcome<Settings<'a>> {
        let (all, mut seen) = (cursor.rest(), 0u32);
        loop {
            cursor.take_while(scan::is_blank);
            let start = cursor.at;
            let pair = cursor.take_while(|c| !scan::is_blank(c));
            if pair.is_empty() {
                return Ok(Settings(all));
            }
            let key = pair.split_once('=').map_or("", |(key, _)| key);
            match keys.iter().position(|known| known.eq_ignore_ascii_case(key)) {
                Some(index) if seen & 1 << index == 0 => seen |= 1 << index,
                _ => {
                    let cause = format!("`{}` does not take `{}`", self.command, excerpt(pair));
                    let cure =
                        format!("give each of these at most once: `{}=`", keys.join("=`, `"));
                    return Err(self.fault(codes::UNEXPECTED_WORD, start..cursor.at, cause, &cure));
                }
            }
        }
    }

    /// Refuses a command that would be dropped along with the ignored one before it.
    pub(super) fn expect_no_command(&self, mut cursor: Cursor) -> Outcome {
        while cursor.more() {
            let start = cursor.at;
            let letters = cursor.take_while(|c| c.is_ascii_alphabetic());
            if matches!(letters, "G" | "M" | "g" | "m") && cursor.number().is_some() {
                let cause = "a second command follows one that is ignored".to_owned();
                return Err(self.fault(
                    codes::UNEXPECTED_WORD,
                    start..cursor.at,
                    cause,
                    ONE_A_LINE,
                ));
            } else if letters.is_empty() {
                let first = cursor.rest().chars().next().unwrap_or(' ');
                cursor.at += first.len_utf8();
                if first == '"' || first == '(' {
                    cursor.take_while(|c| first == '(' || c != '"');
                    cursor.at += usize::from(cursor.peek().is_some());
                }
            }
        }
        Ok(())
    }

    pub(super) fn unreadable(&self, token: Range<usize>) -> Box<Diagnostic> {
        let text = &self.text[token.clone()];
        let cause = format!("cannot read `{}`", excerpt(text));
        self.fault(codes::UNREADABLE, token, cause, cure_for(text))
    }

    fn unexpected(&self, letter: char, word: Range<usize>, takes: &str) -> Box<Diagnostic> {
        let cure = match letter {
            'G' | 'M' if word.len() > 1 => ONE_A_LINE.to_owned(),
            'A' | 'B' if takes.contains('E') => {
                "slice for Marlin, which extrudes on `E`; there is no other axis".to_owned()
            }
            _ if takes.is_empty() => "remove it; a comment starts with `;`".to_owned(),
            _ => {
                let letters: Vec<_> = takes.to_uppercase().chars().map(String::from).collect();
                format!("it takes {}; a comment starts with `;`", letters.join(", "))
            }
        };
        let cause = format!("`{}` takes no `{letter}` word", self.command);
        self.fault(codes::UNEXPECTED_WORD, word, cause, &cure)
    }

    /// An error at a part of the line.
    pub(super) fn fault(
        &self,
        code: Code,
        at: Range<usize>,
        cause: String,
        cure: &str,
    ) -> Box<Diagnostic> {
        Diagnostic::new(code, Span::new(self.span.file, at), cause).help(cure).into()
    }
}

/// `X1E5` is two words. But `X1e-5` and `X1E-05` come from a program that printed a float.
fn is_exponent(letter: u8, after_number: &str) -> bool {
    match after_number.as_bytes() {
        [b'e', b'-' | b'+' | b'0'..=b'9', ..] if letter.is_ascii_uppercase() => true,
        [b'e' | b'E', b'-' | b'+', b'0', b'0'..=b'9', ..] => true,
        _ => false,
    }
}

fn cure_for(text: &str) -> &'static str {
    if text.contains(['{', '[', '#']) {
        "write a plain number: placeholders and expressions are for the slicer to fill in"
    } else if text.contains(',') {
        "write numbers with a decimal point, not a comma"
    } else if text.contains('*') {
        "export the file again, or remove the checksum, which does not match"
    } else {
        "write a letter and a number, such as `X70.5`; a comment starts with `;`"
    }
}
