//! The modules of the standard library.

const MODULES: &[(&str, &str)] = &[
    ("core", include_str!("../modules/core.cbml")),
    ("machine", include_str!("../modules/machine.cbml")),
    ("shapes", include_str!("../modules/shapes.cbml")),
    ("fill", include_str!("../modules/fill.cbml")),
    ("svg", include_str!("../modules/svg.cbml")),
    ("job", include_str!("../modules/job.cbml")),
];

/// The names of the modules, in the order of the library reference.
pub fn names() -> impl Iterator<Item = &'static str> {
    MODULES.iter().map(|&(name, _)| name)
}

/// The CBML text of a module.
pub fn source(name: &str) -> Option<&'static str> {
    MODULES.iter().find(|(known, _)| *known == name).map(|&(_, text)| text)
}
