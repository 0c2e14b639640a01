//! `cbmlc send`, against imitations of the print hosts and against the real OctoPrint.

mod failures;
mod hosts;
mod imitations;
mod octoprint;
mod secrets;
mod server;
#[path = "../support/mod.rs"]
mod support;
mod usage;

use support::{Folder, Ran};

const KEY: &str = "Key0123456789abcdef";
const PART: &[u8] = b"home\nspeed 50 mm/s\nmove (10, 4, 1)\n";
/// Its export is over 1 MB, which is more than a connection's buffers hold.
const LARGE: &[u8] = b"home\nfor i in 0..150000 {\n    pause 1 s\n}\n";

/// A folder with two programs, and a profile for each of two firmwares.
fn workshop() -> Folder {
    Folder::with(&[
        ("part.cbml", PART),
        ("large.cbml", LARGE),
        ("marlin.toml", b"[gcode]\nflavor = \"marlin\"\nstart = \"G28\"\n"),
        ("klipper.toml", b"[gcode]\nflavor = \"klipper\"\nstart = \"G28\"\n"),
    ])
}

/// Runs `cbmlc send` with this key, and checks that the key is not shown.
fn send_with(folder: &Folder, key: &str, arguments: &str) -> Ran {
    let ran = folder.run_with(&format!("send {arguments}"), &[("CBML_API_KEY", key)], b"");
    assert!(key.is_empty() || !(ran.out.contains(key) || ran.err.contains(key)), "{}", ran.err);
    ran
}

fn send(arguments: &str) -> Ran {
    send_with(&workshop(), KEY, arguments)
}

/// For a tool that is missing: names it, unless the tests must have it.
fn skip(tool: &str) {
    assert!(std::env::var_os("CBML_REQUIRE_TOOLS").is_none(), "`{tool}` is not installed");
    eprintln!("skipped: `{tool}` is not installed");
}
