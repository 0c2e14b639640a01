//! The language, from source text to toolpath.

mod documents;
mod editor;
mod library;
mod limits;
mod modules;
mod mutations;
mod paths;
mod semantics;
mod support;
mod svg;
