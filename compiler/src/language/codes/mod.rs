//! The mistakes that a CBML program can hold. The tests check that the first example in each
//! explanation makes the mistake, and that the second is clean.

mod names;
mod run;
mod syntax;
mod types;

pub(super) use names::*;
pub(super) use run::*;
pub(super) use syntax::*;
pub(super) use types::*;

use crate::diagnostic::Code;

pub(crate) const GROUPS: [&[Code]; 4] = [syntax::ALL, names::ALL, types::ALL, run::ALL];
