//! Machine profiles, and the decoding of text.

mod klipper;
mod profiles;
mod text;
