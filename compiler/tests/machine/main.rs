//! Machine profiles, and the decoding of text.

mod profiles;
mod text;
