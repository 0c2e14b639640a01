//! Text to tokens, comments included.
//!
//! What people type by mistake (curly quotes, `&&`, a no-break space) is reported and then read as
//! what was meant, so that one mistake gives one message.

use logos::Logos;

use crate::ast::Span;
use crate::problem::{Problem, ProblemKind};
use crate::token::{Kind, Token};
use crate::{MAX_PROBLEMS, MAX_TOKENS, units, words};

const CURLY_QUOTES: &str = "“”„‟‘’‚«»";

struct Lexer<'a> {
    inner: logos::Lexer<'a, Kind>,
    tokens: Vec<Token>,
    problems: &'a mut Vec<Problem>,
}

/// The tokens of a text, or `None` if it is past a limit.
pub(crate) fn tokens(text: &str, problems: &mut Vec<Problem>) -> Option<Vec<Token>> {
    let mut lexer = Lexer { inner: Kind::lexer(text), tokens: Vec::new(), problems };
    if text.starts_with('\u{feff}') {
        lexer.inner.bump('\u{feff}'.len_utf8());
    }
    while let Some(kind) = lexer.inner.next() {
        match kind {
            Ok(Kind::Number) => lexer.number(),
            Ok(Kind::String) => lexer.string(),
            Ok(Kind::Name) if lexer.is_gcode() => {
                lexer.take_line();
                lexer.push(Kind::Gcode);
            }
            Ok(Kind::Foreign) if lexer.is_empty_bars() => {
                let Span { start, end } = lexer.span();
                let halves = [Span::new(start, start + 1), Span::new(start + 1, end)];
                lexer.tokens.extend(halves.map(|span| Token { kind: Kind::Bar, span }));
            }
            Ok(Kind::Foreign) | Err(()) => lexer.foreign(),
            Ok(kind) => lexer.push(kind),
        }
        if lexer.tokens.len() > MAX_TOKENS || lexer.inner.span().end > u32::MAX as usize / 2 {
            let message = format!("this file is past the limit of {MAX_TOKENS} words and signs");
            let problem = Problem::new(ProblemKind::Limit, lexer.span(), message);
            lexer.problems.push(problem.help("say what repeats with a loop"));
            return None;
        }
        if lexer.problems.len() >= MAX_PROBLEMS {
            return None;
        }
    }
    Some(lexer.tokens)
}

impl Lexer<'_> {
    fn span(&self) -> Span {
        Span::new(self.inner.span().start as u32, self.inner.span().end as u32)
    }

    fn push(&mut self, kind: Kind) {
        self.tokens.push(Token { kind, span: self.span() });
    }

    fn at_line_start(&self) -> bool {
        self.tokens.last().is_none_or(|token| token.kind == Kind::Newline)
    }

    /// Extends the token over the first of `ends` on this line and returns true, or else to the
    /// end of the line.
    fn take_until(&mut self, ends: &str) -> bool {
        let rest = self.inner.remainder();
        let found = rest.char_indices().find(|&(_, c)| "\r\n".contains(c) || ends.contains(c));
        let closer = found.filter(|&(_, c)| ends.contains(c)).map_or(0, |(_, c)| c.len_utf8());
        self.inner.bump(found.map_or(rest.len(), |(at, _)| at) + closer);
        closer > 0
    }

    fn take_line(&mut self) {
        self.take_until("");
    }

    /// A `||` that follows no value starts a function with no parameters.
    fn is_empty_bars(&self) -> bool {
        let starts_value = |last: &Token| {
            matches!(last.kind, Kind::Assign | Kind::Comma | Kind::Colon) || last.kind.opens()
        };
        self.inner.slice() == "||" && self.tokens.last().is_some_and(starts_value)
    }

    /// A word such as `G1` that starts a line, followed by nothing that could follow a name.
    fn is_gcode(&self) -> bool {
        let word = self.inner.slice().as_bytes();
        if !matches!(word, [b'G' | b'M' | b'N' | b'T' | b'g' | b'm', b'0'..=b'9', ..])
            || !self.at_line_start()
        {
            return false;
        }
        let rest = self.inner.remainder().trim_start_matches([' ', '\t']).as_bytes();
        let packed = word[1..].iter().any(u8::is_ascii_uppercase);
        match rest {
            [letter, b'0'..=b'9' | b'-' | b'.', ..] if letter.is_ascii_alphabetic() => true,
            [b'A'..=b'Z' | b';', ..] => true,
            _ if matches!(word, b"M117" | b"M118") => {
                rest.first().is_some_and(u8::is_ascii_alphabetic)
            }
            [b'.', b'0'..=b'9', ..] => packed,
            // Alone on its line, `T1` may be the name that ends a function.
            [] | [b'\r' | b'\n', ..] => matches!(word[0], b'G' | b'M'),
            _ => false,
        }
    }

    fn number(&mut self) {
        self.push(Kind::Number);
        let rest = self.inner.remainder();
        let after = rest.trim_start_matches(|c| c == ' ' || c == '\t' || odd_space(c).is_some());
        let unit = &after[..units::extent(after)];
        let is_word = words::RESERVED.contains(&unit) || words::AFTER_NUMBER.contains(&unit);
        if unit.is_empty() || (is_word && unit != "in") {
            return;
        }
        let (end, gap) = (self.span().end, rest.len() - after.len());
        let mut odd = rest[..gap].chars().filter_map(odd_space);
        if let Some(name) = odd.next() {
            self.report_space(name, Span::new(end, end + gap as u32));
        }
        self.inner.bump(gap + unit.len());
        let span = Span::new(end + gap as u32, self.span().end);
        self.tokens.push(Token { kind: Kind::Unit, span });
    }

    fn string(&mut self) {
        while self.take_until("\"\\") {
            if self.inner.slice().ends_with('"') {
                return self.push(Kind::String);
            }
            if self.inner.remainder().starts_with(['"', '\\']) {
                self.inner.bump(1);
            }
        }
        let (span, text) = (self.span(), self.inner.slice().trim_end());
        let problem = match text.strip_suffix(|c| CURLY_QUOTES.contains(c)) {
            Some(plain) => {
                Problem::new(ProblemKind::Character, span, "a typographic quote ends this string")
                    .fix("use a straight quote", span, format!("{plain}\""))
            }
            None => Problem::new(ProblemKind::String, span, "this string has no closing quote")
                .help("end it with `\"` on the same line; `\\n` is a line break"),
        };
        self.problems.push(problem);
        self.push(Kind::Invalid);
    }

    fn report_space(&mut self, name: &str, span: Span) {
        let problem = Problem::new(ProblemKind::Character, span, format!("this is {name}"));
        self.problems.push(problem.fix("use an ordinary space", span, " "));
    }

    fn report(&mut self, message: &str, fix: &str, span: Span, replacement: &str) {
        let problem = Problem::new(ProblemKind::Character, span, message);
        self.problems.push(problem.fix(fix, span, replacement));
    }

    fn foreign(&mut self) {
        let (sign, span) = (self.inner.slice(), self.span());
        let first = sign.chars().next().unwrap_or_default();
        if let Some(name) = odd_space(first) {
            return self.report_space(name, span);
        }
        if let Some((name, meant, kind)) = stand_in(sign) {
            let message = format!("CBML does not use {name}`{sign}`");
            let after_space = self.inner.source()[..span.start as usize].ends_with(' ');
            let spaced = match kind {
                Kind::Not => format!("{meant} "),
                Kind::And | Kind::Or if !after_space => format!(" {meant} "),
                _ => meant.to_owned(),
            };
            self.report(&message, &format!("write `{meant}`"), span, &spaced);
            return self.push(kind);
        }
        if first == '\'' || CURLY_QUOTES.contains(first) {
            return self.misquoted(first);
        }
        let line_ends = |rest: &str| rest.is_empty() || rest.starts_with(['\r', '\n', '/', '}']);
        let rest = self.inner.remainder();
        match sign {
            ";" if !self.at_line_start() && line_ends(rest.trim_start_matches(' ')) => {
                self.report("a statement ends with its line, not with `;`", "remove it", span, "");
            }
            ";" if !self.at_line_start() => {
                let message = "CBML does not use `;`";
                let help = "put each statement on a line of its own; a comment starts with `//`";
                self.problems.push(Problem::new(ProblemKind::Character, span, message).help(help));
                self.take_line();
                self.push(Kind::Invalid);
            }
            ";" | "#" => {
                self.report(
                    &format!("`{sign}` does not start a comment"),
                    "write `//`",
                    span,
                    "//",
                );
                self.take_line();
            }
            "/*" => {
                let problem = Problem::new(ProblemKind::Character, span, "CBML has no `/* */`");
                self.problems.push(problem.help("start each line of a comment with `//`"));
                self.inner.bump(rest.find("*/").map_or(rest.len(), |at| at + 2));
            }
            _ => self.stray(first),
        }
    }

    fn misquoted(&mut self, opener: char) {
        let closed = self.take_until(&format!("{CURLY_QUOTES}\"'"));
        let mut inside = self.inner.slice().chars();
        inside.next();
        if closed {
            inside.next_back();
        }
        let kind = if opener == '\'' { "single" } else { "typographic" };
        let message = format!("this string is in {kind} quotes");
        let straight = format!("\"{}\"", inside.as_str());
        self.report(&message, "use straight double quotes", self.span(), &straight);
        self.push(Kind::Invalid);
    }

    fn stray(&mut self, sign: char) {
        let (message, help) = match sign {
            '%' => (
                "`%` is a unit, and follows only a number".to_owned(),
                "the remainder is `mod(a, b)`; to make a ratio, multiply by `1 %`",
            ),
            '°' | '℃' => (
                format!("`{sign}` is a unit, and follows only a number"),
                "multiply by `1 deg` or `1 C`",
            ),
            _ if sign.is_ascii_graphic() => (format!("CBML does not use `{sign}`"), "remove it"),
            _ => (
                format!("the character U+{:04X} has no meaning in CBML", u32::from(sign)),
                "remove it, or put it in a string or a comment",
            ),
        };
        // A run of such characters is one mistake.
        if self.tokens.last().is_none_or(|token| token.kind != Kind::Invalid) {
            self.problems
                .push(Problem::new(ProblemKind::Character, self.span(), message).help(help));
            self.push(Kind::Invalid);
        }
    }
}

fn odd_space(c: char) -> Option<&'static str> {
    match c {
        '\u{a0}' | '\u{202f}' | '\u{2007}' => Some("a no-break space"),
        '\u{200b}' | '\u{2060}' | '\u{feff}' => Some("an invisible zero-width space"),
        '\u{2000}'..='\u{200a}' | '\u{3000}' => Some("a typographic space"),
        _ => None,
    }
}

/// For a sign that stands in for one of CBML's: its name, the right spelling and its token.
fn stand_in(sign: &str) -> Option<(&'static str, &'static str, Kind)> {
    Some(match sign {
        "&&" | "&" => ("", "and", Kind::And),
        "||" => ("", "or", Kind::Or),
        "!" => ("", "not", Kind::Not),
        "**" => ("", "^", Kind::Caret),
        "−" | "–" | "—" => ("the typographic dash ", "-", Kind::Minus),
        "×" | "·" => ("", "*", Kind::Star),
        "÷" => ("", "/", Kind::Slash),
        "≤" => ("", "<=", Kind::LessOrEqual),
        "≥" => ("", ">=", Kind::GreaterOrEqual),
        "≠" => ("", "!=", Kind::NotEqual),
        "…" => ("the ellipsis ", "..", Kind::Range),
        "，" => ("the full-width comma ", ",", Kind::Comma),
        _ => return None,
    })
}

/// The value of a number token.
pub(crate) fn number(text: &str) -> f64 {
    // The pattern admits nothing but digit separators that `parse` refuses.
    text.parse().or_else(|_| text.replace('_', "").parse()).unwrap_or(f64::NAN)
}

/// The value of the string token at `span`.
pub(crate) fn string(source: &str, span: Span, problems: &mut Vec<Problem>) -> Box<str> {
    let mut rest = &source[span.start as usize + 1..span.end as usize - 1];
    let mut value = String::new();
    while let Some((plain, escape)) = rest.split_once('\\') {
        value.push_str(plain);
        let Some((meant, after)) = unescape(escape) else {
            let at = span.end - 2 - escape.len() as u32;
            let place = Span::new(at, at + 1);
            problems.push(
                Problem::new(ProblemKind::String, place, "this `\\` starts no escape")
                    .help(r#"the escapes are `\\`, `\"`, `\n`, `\t` and `\u{hex}`"#)
                    .fix("write `\\\\` for a backslash", place, "\\\\"),
            );
            break;
        };
        value.push(meant);
        rest = after;
    }
    (value + rest).into()
}

fn unescape(escape: &str) -> Option<(char, &str)> {
    let (letter, rest) = escape.split_at_checked(1)?;
    match letter {
        "\\" => Some(('\\', rest)),
        "\"" => Some(('"', rest)),
        "n" => Some(('\n', rest)),
        "t" => Some(('\t', rest)),
        "u" => {
            let (digits, rest) = rest.strip_prefix('{')?.split_once('}')?;
            Some((char::from_u32(u32::from_str_radix(digits, 16).ok()?)?, rest))
        }
        _ => None,
    }
}
