//! Runs each target on its seeds. Those named `good-*` must be accepted, and `bad-*` refused.

fn replay(name: &str, target: fn(&[u8]) -> bool) {
    let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("seeds").join(name);
    let seeds: Vec<_> = folder.read_dir().unwrap().map(Result::unwrap).collect();
    assert!(!seeds.is_empty());
    for seed in seeds {
        let (name, accepted) =
            (seed.file_name().display().to_string(), target(&std::fs::read(seed.path()).unwrap()));
        assert!(!name.starts_with(if accepted { "bad-" } else { "good-" }), "{name}");
    }
}

#[test]
fn gcode() {
    replay("gcode", cbml_fuzz::gcode);
}

#[test]
fn container() {
    replay("container", cbml_fuzz::container);
}

#[test]
fn cbml() {
    replay("cbml", cbml_fuzz::syntax);
    replay("cbml", cbml_fuzz::cbml);
}

#[test]
fn job() {
    replay("job", cbml_fuzz::job);
}

#[test]
fn frames() {
    replay("frames", cbml_fuzz::frames);
}

#[test]
fn dictionary() {
    replay("dictionary", cbml_fuzz::dictionary);
}

#[test]
fn board() {
    replay("board", cbml_fuzz::board);
}
