//! Machine profiles, and the decoding of text.

mod board;
mod extends;
mod klipper;
mod profiles;
mod sliced;
mod text;
