//! The CBML front end: checks a program and evaluates it to a toolpath.
//!
//! `check` resolves names and types in one walk of the syntax tree. It leaves an [`Analysis`], which
//! answers an editor's questions, and a `program` with no names left in it, which `eval` runs.

mod analysis;
mod check;
pub(crate) mod codes;
mod eval;
mod path;
mod program;
mod types;
mod value;

use std::sync::atomic::{AtomicBool, Ordering};

pub use analysis::{Analysis, Definition, DefinitionKind};
pub use eval::Evaluation;
pub(crate) use eval::macros::{Caller, Macro, Recorded};

use crate::diagnostic::{Diagnostic, FileId, Sources};
pub use crate::files::Files;
use crate::files::NoFiles;
use crate::machine::Machine;
use crate::toolpath::Toolpath;

/// Checking and evaluating recurse on a stack of this many bytes, whatever the caller's own is.
const STACK_BYTES: usize = 128 << 20;

/// What a program needs besides its text and the machine.
#[derive(Clone, Copy)]
pub struct Options<'a> {
    /// The name and the value of each `param` to override.
    pub defines: &'a [(String, String)],
    /// The files beside the source.
    pub files: &'a dyn Files,
    /// Once this is set, work ends soon and with no result.
    pub cancel: Option<&'a AtomicBool>,
}

impl Options<'_> {
    /// For a text that stands alone.
    pub const ALONE: Self = Self { defines: &[], files: &NoFiles, cancel: None };

    fn is_cancelled(&self) -> bool {
        self.cancel.is_some_and(|flag| flag.load(Ordering::Relaxed))
    }
}

/// Checks and runs a program; `None` if it has errors or is cancelled. The toolpath is within every
/// limit of the machine.
pub(crate) fn evaluate(
    sources: &mut Sources,
    file: FileId,
    machine: &Machine,
    options: &Options,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<Toolpath> {
    let mut analysis = Analysis::new(sources, file, options, diagnostics);
    analysis.drop_syntax();
    analysis.evaluate(sources, machine, options, diagnostics).toolpath
}

/// A program in the standard layout; `None` if it has errors of syntax. No other error is reported.
pub fn format(
    sources: &mut Sources,
    file: FileId,
    files: &dyn Files,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<String> {
    // The checker finds some errors of syntax, such as a pasted line of G-code. All start with E01.
    let mut found = Vec::new();
    Analysis::new(sources, file, &Options { defines: &[], files, cancel: None }, &mut found);
    found.retain(|each| each.code.id.starts_with("E01") && each.primary.span.file == file);
    let formatted = cbml_grammar::format(sources.text(file)).ok().filter(|_| found.is_empty());
    diagnostics.append(&mut found);
    formatted
}

/// The names of the types that a program may write.
pub fn type_names() -> impl Iterator<Item = &'static str> {
    types::NAMED.iter().map(|named| named.0)
}
