//! The language, from source text to toolpath.

mod library;
mod support;
