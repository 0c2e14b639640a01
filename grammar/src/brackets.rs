//! Pairs the brackets before parsing, so that a missing one is reported where it opens and does
//! not swallow the rest of the file. The limit on nesting is kept here too.

use crate::MAX_NESTING;
use crate::ast::Span;
use crate::problem::{Problem, ProblemKind};
use crate::token::{Kind, Token};

/// Leaves every bracket with a partner: a lone one becomes `Invalid`, and a block that is open at
/// the end is closed there. Returns `None` if the text nests too deeply.
pub(crate) fn balance(
    text: &str,
    tokens: &mut Vec<Token>,
    problems: &mut Vec<Problem>,
) -> Option<()> {
    let mut open: Vec<usize> = Vec::new();
    let mut lone = Vec::new();
    // The first `{` whose `}` is indented less than it: the likely one to lack a `}`.
    let mut suspect = None;
    for (index, token) in tokens.iter().enumerate() {
        let opener = match token.kind {
            Kind::CloseRound => Kind::OpenRound,
            Kind::CloseSquare => Kind::OpenSquare,
            Kind::CloseBlock => Kind::OpenBlock,
            kind if kind.opens() && open.len() == MAX_NESTING => {
                let message = format!("brackets and blocks nest past the limit of {MAX_NESTING}");
                let problem = Problem::new(ProblemKind::Limit, token.span, message);
                problems.push(problem.help("name the inner parts with `let` or `fn`"));
                return None;
            }
            kind => {
                open.extend(kind.opens().then_some(index));
                continue;
            }
        };
        let stop = |&at: &usize| tokens[at].kind == opener || tokens[at].kind == Kind::OpenBlock;
        match open.iter().rposition(stop).filter(|&depth| tokens[open[depth]].kind == opener) {
            Some(depth) => {
                let outdented = || {
                    tokens[index - 1].kind == Kind::Newline
                        && indent(text, token.span) < indent(text, tokens[open[depth]].span)
                };
                if opener == Kind::OpenBlock && suspect.is_none() && outdented() {
                    suspect = Some(open[depth]);
                }
                lone.extend(open.drain(depth..).skip(1));
            }
            None => lone.push(index),
        }
    }
    let blocks = open.iter().filter(|&&at| tokens[at].kind == Kind::OpenBlock).count();
    lone.extend(open);
    lone.sort_unstable();
    report(text, tokens, &lone, suspect, problems);
    for at in lone {
        if tokens[at].kind != Kind::OpenBlock {
            tokens[at].kind = Kind::Invalid;
        }
    }
    let end = Span::new(text.len() as u32, text.len() as u32);
    tokens.extend(std::iter::repeat_n(Token { kind: Kind::CloseBlock, span: end }, blocks));
    Some(())
}

/// Reports the first lone bracket of each line, unless a broken string or the like explains it.
fn report(
    text: &str,
    tokens: &[Token],
    lone: &[usize],
    mut suspect: Option<usize>,
    problems: &mut Vec<Problem>,
) {
    let mut line_end = 0;
    for &at in lone {
        if at < line_end || problems.len() >= crate::MAX_PROBLEMS {
            continue;
        }
        let length = tokens[at..].iter().take_while(|token| token.kind != Kind::Newline).count();
        line_end = at + length;
        if tokens[at..line_end].iter().any(|token| token.kind == Kind::Invalid) {
            continue;
        }
        let token = match tokens[at].kind {
            Kind::OpenBlock => tokens[suspect.take().unwrap_or(at)],
            _ => tokens[at],
        };
        let sign = token.text(text);
        let (message, help) = match sign {
            "(" => ("is never closed", "add the `)`"),
            "[" => ("is never closed", "add the `]`"),
            "{" => ("is never closed", "add the `}` where the block ends"),
            _ => ("closes nothing", "remove it, or add the bracket that it should close"),
        };
        let message = format!("this `{sign}` {message}");
        problems.push(Problem::new(ProblemKind::Bracket, token.span, message).help(help));
    }
}

/// The indentation of the line that holds `span`, or 0 if that starts implausibly far back.
pub(crate) fn indent(text: &str, span: Span) -> usize {
    let before = &text.as_bytes()[..span.start as usize];
    let near = &before[before.len().saturating_sub(500)..];
    let line = near.rsplit(|&byte| byte == b'\n').next().unwrap_or_default();
    line.iter().take_while(|byte| byte.is_ascii_whitespace()).count()
}
