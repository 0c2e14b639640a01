//! The shape of a file: its declarations, and the parts that fold.

use std::collections::HashMap;
use std::ops::Range;

use cbml_compiler::language::{Definition, DefinitionKind};
use cbml_grammar::ast::{Statement, StatementKind};
use cbml_grammar::{Class, lexemes};

use super::Program;
use super::walk::blocks;

#[derive(Debug)]
pub struct Symbol {
    pub name: String,
    pub kind: DefinitionKind,
    /// Its type, if that is known.
    pub detail: Option<String>,
    pub whole: Range<u32>,
    /// The name in the declaration.
    pub at: Range<u32>,
    /// What a function declares.
    pub children: Vec<Symbol>,
}

pub fn symbols(program: &Program) -> Vec<Symbol> {
    let own = program.analysis.definitions().iter().filter(|item| item.span.file == program.file);
    // A broken `fn` is declared a second time, as a value.
    let declared = own.rev().map(|item| (item.span.start, item)).collect();
    symbols_in(program.analysis.syntax(program.file), &declared)
}

fn symbols_in(statements: &[Statement], declared: &HashMap<u32, &Definition>) -> Vec<Symbol> {
    let mut symbols = Vec::new();
    for statement in statements {
        let inner = blocks(statement).into_iter();
        let children = inner.flat_map(|block| symbols_in(&block.statements, declared));
        let name = match &statement.kind {
            StatementKind::Binding(binding) => Some(&binding.name),
            StatementKind::Function(function) => Some(&function.name),
            StatementKind::Error(name) => name.as_ref(),
            _ => None,
        };
        match name.and_then(|name| declared.get(&name.span.start)) {
            Some(item) => symbols.push(Symbol {
                name: item.name.to_string(),
                kind: item.kind,
                detail: item.has_type().then(|| item.type_name()),
                whole: statement.span.start..statement.span.end.max(item.span.end),
                at: item.span.start..item.span.end,
                children: children.collect(),
            }),
            None => symbols.extend(children),
        }
    }
    symbols
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FoldKind {
    Brackets,
    Comment,
    /// From one `layer` of the top level to the next.
    Layer,
}

/// The first and the last line of each fold, counted from 0. A closing bracket stays in sight.
pub fn folds(program: &Program) -> Vec<(u32, u32, FoldKind)> {
    let (text, line) = (program.text(), |at| program.sources.line_of(program.file, at) - 1);
    let starts_line = |at: u32| {
        let before = text[..at as usize].trim_end_matches([' ', '\t']);
        before.is_empty() || before.ends_with('\n')
    };
    let (mut folds, mut open) = (Vec::new(), Vec::new());
    let mut comments: Vec<(u32, u32, FoldKind)> = Vec::new();
    for (class, span) in lexemes(text) {
        match (class, &text[span.range()]) {
            (Class::Sign, sign @ ("(" | "[" | "{")) => open.push((sign, span.start)),
            (Class::Sign, sign @ (")" | "]" | "}")) => {
                // A block's end also ends what was left open in it.
                while sign == "}" && open.pop_if(|(opener, _)| *opener != "{").is_some() {}
                if let Some((_, from)) =
                    open.pop_if(|(opener, _)| (*opener == "{") == (sign == "}"))
                    && text[from as usize..span.start as usize].contains('\n')
                {
                    let last = line(span.start) - u32::from(starts_line(span.start));
                    folds.push((line(from), last, FoldKind::Brackets));
                }
            }
            (Class::Comment, _) if starts_line(span.start) => match comments.last_mut() {
                Some(run) if run.1 + 1 == line(span.start) => run.1 += 1,
                _ => comments.push((line(span.start), line(span.start), FoldKind::Comment)),
            },
            _ => {}
        }
    }
    let is_layer = |statement: &Statement| matches!(&statement.kind, StatementKind::Command(command) if &*command.word.text == "layer");
    for run in program.analysis.syntax(program.file).chunk_by(|_, next| !is_layer(next)) {
        if let [first, .., last] = run
            && is_layer(first)
        {
            folds.push((line(first.span.start), line(last.span.end), FoldKind::Layer));
        }
    }
    folds.append(&mut comments);
    folds.retain(|fold| fold.0 < fold.1);
    folds.sort_by_key(|fold| (fold.0, std::cmp::Reverse(fold.1)));
    folds.dedup_by_key(|fold| fold.0);
    folds
}
