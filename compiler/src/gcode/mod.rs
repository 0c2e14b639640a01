//! The G-code front end: resolves every mode, and leaves moves in mm and seconds.

pub(crate) mod codes;
