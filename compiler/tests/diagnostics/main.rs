//! What users read: a snapshot of every code of the language, the edits that are suggested, and the
//! three formats.

mod codes;
mod formats;
mod suggestions;
#[allow(dead_code, reason = "the language's tests use the rest")]
#[path = "../language/support.rs"]
mod support;
