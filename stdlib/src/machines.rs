//! The built-in machine profiles.

/// The profile that gives every other one the values that it leaves out.
pub const DEFAULT: &str = include_str!("../machines/default.toml");

const PROFILES: &[(&str, &str)] = &[("default", DEFAULT)];

/// The names of the built-in profiles.
pub fn names() -> impl Iterator<Item = &'static str> {
    PROFILES.iter().map(|&(name, _)| name)
}

/// The TOML text of a built-in profile. The name may be in either case.
pub fn profile(name: &str) -> Option<&'static str> {
    PROFILES.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)).map(|&(_, text)| text)
}
