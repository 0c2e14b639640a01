//! The built-in machine profiles.

/// The profile that gives every other one the values that it leaves out.
pub const DEFAULT: &str = include_str!("../machines/default.toml");

const PROFILES: &[(&str, &str)] = &[
    ("default", DEFAULT),
    ("creality-k1", include_str!("../machines/creality-k1.toml")),
    ("delta", include_str!("../machines/delta.toml")),
    ("ender-3", include_str!("../machines/ender-3.toml")),
    ("ender-3-v2", include_str!("../machines/ender-3-v2.toml")),
    ("ender-3-v3-ke", include_str!("../machines/ender-3-v3-ke.toml")),
    ("ender-3-v3-se", include_str!("../machines/ender-3-v3-se.toml")),
    ("neptune-4", include_str!("../machines/neptune-4.toml")),
    ("polar", include_str!("../machines/polar.toml")),
    ("prusa-core-one", include_str!("../machines/prusa-core-one.toml")),
    ("prusa-mini", include_str!("../machines/prusa-mini.toml")),
    ("prusa-mk3s", include_str!("../machines/prusa-mk3s.toml")),
    ("prusa-mk4", include_str!("../machines/prusa-mk4.toml")),
    ("prusa-xl", include_str!("../machines/prusa-xl.toml")),
    ("sv06", include_str!("../machines/sv06.toml")),
    ("voron-0", include_str!("../machines/voron-0.toml")),
    ("voron-2.4-250", include_str!("../machines/voron-2.4-250.toml")),
    ("voron-2.4-300", include_str!("../machines/voron-2.4-300.toml")),
    ("voron-2.4-350", include_str!("../machines/voron-2.4-350.toml")),
    ("voron-trident-250", include_str!("../machines/voron-trident-250.toml")),
    ("voron-trident-300", include_str!("../machines/voron-trident-300.toml")),
    ("voron-trident-350", include_str!("../machines/voron-trident-350.toml")),
];

/// The makers whose names may be left out of a profile's, or put in front of it.
const MAKERS: [&str; 4] = ["creality", "elegoo", "prusa", "sovol"];

/// The names of the built-in profiles.
pub fn names() -> impl Iterator<Item = &'static str> {
    PROFILES.iter().map(|&(name, _)| name)
}

/// The TOML text of a built-in profile, whose first line is a comment that names the printer.
/// Case, punctuation and the maker's name do not matter, so
/// `MK3S` finds `prusa-mk3s`.
pub fn profile(name: &str) -> Option<&'static str> {
    // A name with a folder in it is a file's.
    if name.contains(['/', '\\']) {
        return None;
    }
    let model = |name: &str| MAKERS.iter().fold(plain(name), |name, maker| name.replace(maker, ""));
    PROFILES.iter().find(|(known, _)| model(known) == model(name)).map(|&(_, text)| text)
}

/// The name of the built-in profile for a printer, as a slicer calls it.
pub fn for_printer(printer: &str) -> Option<&'static str> {
    let name = plain(printer);
    let has = |parts: &[&str]| parts.iter().any(|part| name.contains(part));
    // A word after the model, such as `Max` or `Plus`, makes it another machine.
    let is = |model: &str| {
        name.split_once(model).is_some_and(|(_, rest)| !rest.starts_with(char::is_alphabetic))
    };
    let sized = |family: &str| {
        names().find(|known| known.strip_prefix(family).is_some_and(|mm| name.contains(mm)))
    };
    if has(&["trident"]) {
        sized("voron-trident-")
    } else if has(&["voron2", "voronv2"]) {
        sized("voron-2.4-")
    } else if has(&["voron0", "voronv0"]) {
        Some("voron-0")
    } else if has(&["ender3v3se"]) {
        Some("ender-3-v3-se")
    } else if has(&["ender3v3ke"]) {
        Some("ender-3-v3-ke")
    } else if has(&["ender3v2"]) {
        Some("ender-3-v2")
    } else if has(&["ender3"]) {
        // These are other machines under the same name.
        (!has(&["max", "plus", "ender3v3"])).then_some("ender-3")
    } else if is("crealityk1") || name == "k1" || name == "crk1" {
        Some("creality-k1")
    } else if is("neptune4") {
        Some("neptune-4")
    } else if is("sv06") {
        Some("sv06")
    } else if has(&["coreone"]) {
        (!has(&["coreonel", "indx"])).then_some("prusa-core-one")
    } else if has(&["prusaxl"]) || ["xl", "xlis"].contains(&name.as_str()) {
        Some("prusa-xl")
    } else if has(&["mk4", "mk39"]) {
        Some("prusa-mk4")
    } else if has(&["mk3"]) {
        Some("prusa-mk3s")
    } else {
        (has(&["prusamini"]) || name == "mini" || name == "miniis").then_some("prusa-mini")
    }
}

/// The letters and digits of a name, in lower case.
fn plain(name: &str) -> String {
    name.chars().filter(char::is_ascii_alphanumeric).map(|c| c.to_ascii_lowercase()).collect()
}
