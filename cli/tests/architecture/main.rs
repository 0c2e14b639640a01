//! Holds the crates to what `ARCHITECTURE.md` says that each must not know.

mod imports;

use std::fs;
use std::path::Path;
use std::process::Command;

use serde_json::{Value, json};

/// Each folder, and the only crates of the workspace that it may depend on, tests apart.
const LAYERS: &[(&str, &[&str])] = &[
    ("grammar", &[]),
    ("stdlib", &[]),
    ("runtime", &[]),
    ("compiler", &["grammar", "runtime", "stdlib"]),
    ("simulator", &["runtime"]),
    ("host", &["compiler", "runtime", "simulator"]),
    ("gateware", &["compiler", "runtime", "simulator"]),
    ("lsp", &["compiler", "grammar", "runtime", "stdlib"]),
    ("viewer", &["compiler", "runtime", "simulator"]),
    ("fuzz", &["compiler", "grammar", "host", "runtime", "simulator"]),
    ("cli", &["compiler", "host", "lsp", "runtime", "simulator", "stdlib", "viewer"]),
];

/// Other people's crates that stand for a whole concern, and the only folders that may use them.
const CONFINED: &[(&str, &[&str])] = &[
    ("bincode", &["compiler"]),
    ("clap", &["cli", "gateware"]),
    ("console", &["cli"]),
    ("indicatif", &["cli"]),
    ("lalrpop-util", &["grammar"]),
    ("logos", &["grammar"]),
    ("lsp-types", &["lsp"]),
    ("rustls", &["cli"]),
    ("serialport", &["cli"]),
    ("tiny-skia", &["viewer"]),
    ("tower-lsp", &["lsp"]),
    ("ureq", &["cli"]),
];

/// A folder, a crate that it depends on, and the only modules of that crate that it may name.
const WINDOWS: &[(&str, &str, &[&str])] = &[
    ("compiler", "cbml_runtime", &["command", "hardware", "motion", "protocol", "record", "units"]),
    ("lsp", "cbml_runtime", &["command", "record", "units"]),
    ("viewer", "cbml_runtime", &["command", "motion", "record", "units"]),
    ("viewer", "cbml_simulator", &["Simulation"]),
    ("host", "cbml_compiler", &["job", "machine"]),
    ("gateware", "cbml_compiler", &["diagnostic", "files", "machine", "text"]),
];

/// The compiler's modules. Each may name only those before it.
const COMPILER_ORDER: &str = "text files progress decimal geometry diagnostic gcode_text path machine \
    project toolpath state language moves gcode sampling plan fit job lower emit container \
    all_codes file_errors compile api";

/// The lines by which a crate's root offers something that is not hidden.
const STABLE: &[(&str, &str)] = &[
    ("runtime", "pub mod record;"),
    (
        "compiler",
        "pub use api::{Compiled, Diagnostic, Error, Job, Machine, Options, compile, format};",
    ),
    ("compiler", "pub use cbml_runtime::record;"),
];

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

fn packages() -> Vec<Value> {
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["metadata", "--format-version=1", "--no-deps", "--offline"]).current_dir(root());
    let metadata: Value = serde_json::from_slice(&cargo.output().unwrap().stdout).unwrap();
    metadata["packages"].as_array().unwrap().clone()
}

fn folder_of(package: &Value) -> &str {
    let name = package["name"].as_str().unwrap();
    name.strip_prefix("cbml-").unwrap_or(if name == "cbmlc" { "cli" } else { name })
}

fn forbidden_dependencies(package: &Value) -> Vec<&str> {
    let folder = folder_of(package);
    let allowed = LAYERS.iter().find(|layer| layer.0 == folder).expect("it is in LAYERS").1;
    let is_allowed = |dependency: &Value| match dependency["path"] {
        // They use each other's hidden items, so each must ask for its own version exactly.
        Value::String(_) => {
            allowed.contains(&folder_of(dependency))
                && dependency["req"] == format!("={}", env!("CARGO_PKG_VERSION"))
        }
        _ => CONFINED
            .iter()
            .all(|(name, only)| dependency["name"] != *name || only.contains(&folder)),
    };
    let all = package["dependencies"].as_array().unwrap().iter();
    all.filter(|it| it["kind"] != "dev" && !is_allowed(it)).map(folder_of).collect()
}

#[test]
fn each_crate_depends_only_on_what_it_may_know() {
    let packages = packages();
    assert_eq!(packages.len(), LAYERS.len());
    for package in &packages {
        assert_eq!(forbidden_dependencies(package), [""; 0], "in {}", package["name"]);
    }
}

#[test]
fn a_forbidden_dependency_is_found() {
    let exact = format!("={}", env!("CARGO_PKG_VERSION"));
    let package = json!({ "name": "cbml-compiler", "dependencies": [
        { "name": "cbml-lsp", "path": "lsp", "req": exact },
        { "name": "cbml-stdlib", "path": "stdlib", "req": "^0" },
        { "name": "cbml-grammar", "path": "grammar", "req": exact },
        { "name": "serialport" },
    ] });
    assert_eq!(forbidden_dependencies(&package), ["lsp", "stdlib", "serialport"]);
}

#[test]
fn each_crate_names_only_the_modules_that_it_may_know() {
    for (folder, krate, allowed) in WINDOWS {
        for path in imports::sources(&root().join(folder).join("src")) {
            let named = imports::paths(&fs::read_to_string(&path).unwrap());
            for module in named.iter().filter(|it| it[0] == *krate).map(|it| it[1].as_str()) {
                assert!(allowed.contains(&module), "{path:?} names {krate}::{module}");
            }
        }
    }
}

#[test]
fn only_the_hosts_driver_and_its_simulated_wires_know_the_protocol() {
    let folder = root().join("host/src");
    let knows = |path: &Path| {
        let named = imports::paths(&fs::read_to_string(path).unwrap());
        named.iter().any(|it| {
            it[0] == "cbml_runtime" && ["protocol", "device", "klipper"].contains(&&*it[1])
        })
    };
    let (own, others): (Vec<_>, Vec<_>) = imports::sources(&folder).into_iter().partition(|path| {
        ["controller/cbml", "controller/klipper", "controller/status.rs", "sim.rs", "simulated.rs"]
            .iter()
            .any(|it| path.starts_with(folder.join(it)))
    });
    assert!(own.iter().any(|path| knows(path)), "the imports are found");
    assert_eq!(others.iter().find(|path| knows(path)), None);
}

#[test]
fn the_compilers_modules_form_one_direction_and_its_files_no_circle() {
    let graph = imports::graph_of(&root().join("compiler/src"));
    let rank = |file: &str| {
        let module = file.split("::").next().unwrap();
        let rank = COMPILER_ORDER.split(' ').position(|known| known == module);
        rank.unwrap_or_else(|| panic!("put `{module}` in COMPILER_ORDER"))
    };
    for (file, named) in graph.iter().filter(|(file, _)| !file.is_empty()) {
        for other in named {
            assert!(rank(other) <= rank(file), "{file} names {other}, which comes after it");
        }
    }
    assert!(graph["lower"].contains("job::build"), "the imports are found");
    assert_eq!(imports::circular(&graph), [""; 0]);
}

#[test]
fn a_circle_is_found_through_groups_and_re_exports() {
    let files = [
        ("lib.rs", "mod a;\nmod d;"),
        ("a/mod.rs", "mod b;\nmod c;\npub use b::B;\npub(crate) use c::C;"),
        ("a/b.rs", "use crate::{d::{self, D}};\npub struct B;"),
        ("a/c.rs", "// crate::d::D\nuse super::B;\npub struct C;"),
        ("d.rs", "pub struct D(crate::a::B);"),
    ];
    let graph = imports::graph(files.map(|(name, text)| (name.into(), text.into())));
    assert_eq!(imports::circular(&graph), ["a::b -> d", "d -> a::b"]);
    assert_eq!(Vec::from_iter(&graph["a::c"]), ["a::b"]);
}

#[test]
fn only_the_stable_interface_is_offered() {
    let mut offered = Vec::new();
    for &(folder, _) in LAYERS.iter().filter(|layer| !["cli", "fuzz"].contains(&layer.0)) {
        let text = fs::read_to_string(root().join(folder).join("src/lib.rs")).unwrap();
        let mut is_hidden = false;
        for line in text.lines().take_while(|line| *line != "#![doc(hidden)]") {
            if line.starts_with("pub ") && !is_hidden {
                offered.push((folder, line.to_owned()));
            }
            is_hidden = line == "#[doc(hidden)]" || (is_hidden && line.starts_with("#["));
        }
    }
    let offered: Vec<_> = offered.iter().map(|(folder, line)| (*folder, line.as_str())).collect();
    assert_eq!(offered, STABLE, "put #[doc(hidden)] on what is public only for the other crates");
}
