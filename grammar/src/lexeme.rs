//! The tokens of a text, as an editor sees them.

use crate::ast::Span;
use crate::lexer;
use crate::token::Kind;

/// A kind of token. A statement's word is a name here, since only its place makes it a keyword.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Class {
    /// From `//` to the end of the line.
    Comment,
    /// Any word that is not reserved.
    Name,
    /// One of [`crate::words::RESERVED`].
    Reserved,
    /// A number, without its unit.
    Number,
    /// The word after a number, whether or not it is a known unit.
    Unit,
    /// A string, with both its quotes.
    String,
    /// An operator, a bracket or a separator.
    Sign,
    /// Text with no meaning, such as a string that is not closed.
    Invalid,
}

/// The tokens in the order of the text, without line ends. A text that is mostly faults has none.
pub fn lexemes(text: &str) -> impl Iterator<Item = (Class, Span)> + use<> {
    use Kind::{And, Else, False, For, If, In, Not, Or, True};
    let tokens = lexer::tokens(text, &mut Vec::new()).unwrap_or_default();
    tokens.into_iter().filter_map(|token| {
        let class = match token.kind {
            Kind::Newline => return None,
            Kind::Comment => Class::Comment,
            Kind::Name => Class::Name,
            And | Else | False | For | If | In | Not | Or | True => Class::Reserved,
            Kind::Number => Class::Number,
            Kind::Unit => Class::Unit,
            Kind::String => Class::String,
            Kind::Gcode | Kind::Invalid => Class::Invalid,
            _ => Class::Sign,
        };
        Some((class, token.span))
    })
}
