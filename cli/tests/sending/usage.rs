//! What is refused before anything is uploaded.

use crate::imitations::*;
use crate::server::Server;
use crate::{KEY, send, send_with, workshop};

#[test]
fn the_address_is_checked_before_the_file() {
    send("missing.cbml").failed(2, "give `--to URL`");
    send("missing.cbml --to 127.0.0.1:port").failed(2, "the address after `--to` is malformed");
    let folder = workshop();
    folder.write("bad.toml", "[send]\nurl = \"ftp://127.0.0.1\"\n");
    send_with(&folder, KEY, "missing.cbml -m bad.toml").failed(1, "`send.url` is not for HTTP");
}

#[test]
fn the_address_may_stand_in_the_profile() {
    let (folder, own, other) = (workshop(), Server::new(octoprint), Server::new(octoprint));
    folder.write("own.toml", format!("[send]\nurl = \"{}\"\n", own.url));
    folder.write("cbml.toml", "machine = \"own.toml\"\n");
    send_with(&folder, KEY, "part.cbml --print").done();
    send_with(&folder, KEY, &format!("part.cbml --to {}", other.url)).done();
    assert_eq!([own, other].map(|it| it.upload().form().contains_key("print")), [true, false]);
}

#[test]
fn a_print_needs_a_machine() {
    let (folder, server) = (workshop(), Server::new(octoprint));
    let arguments = format!("part.cbml --to {} --print", server.url);
    send_with(&folder, KEY, &arguments).failed(2, "no machine is chosen; give `-m`");
    folder.write("cbml.toml", "# No machine yet.\n");
    send_with(&folder, KEY, &arguments).failed(2, "no machine is chosen");
    assert!(server.requests().is_empty());
}

#[test]
fn a_job_for_another_machine_is_not_started() {
    let (folder, server) = (workshop(), Server::new(octoprint));
    folder.run("part.cbml -m ender-3 -o other.bin").done();
    folder.write("cbml.toml", "machine = \"marlin.toml\"\n");
    folder.run("part.cbml -o own.bin").done();
    let print = |file| send_with(&folder, KEY, &format!("{file} --to {} --print", server.url));
    print("other.bin").failed(1, "was compiled for another machine");
    print("own.bin").done();
    assert!(server.upload().form().contains_key("file; filename=own.gcode"));
}

#[test]
fn a_host_gets_only_its_own_flavor() {
    for (host, flags, words) in [
        (moonraker as Host, "", "`--flavor klipper`"),
        (moonraker, " -m marlin.toml", "`--flavor klipper`"),
        (moonraker, " -m klipper.toml --flavor marlin", "`--flavor klipper`"),
        (buddy, " -m klipper.toml", "`--flavor marlin`"),
    ] {
        let server = Server::new(host);
        send(&format!("part.cbml --to {}{flags}", server.url)).failed(2, words);
        assert!(server.uploads().is_empty());
    }
    print(&Server::new(moonraker), "part.cbml --flavor klipper", "marlin.toml").done();
}

#[test]
fn a_bambu_printer_takes_a_file_instead() {
    let folder = workshop();
    folder.write("bambu.toml", "[gcode]\nflavor = \"bambu\"\n");
    send_with(&folder, KEY, "part.cbml -m bambu.toml").failed(2, "-o part.gcode.3mf");
}

#[test]
fn a_file_with_errors_is_not_sent() {
    let (folder, server) = (workshop(), Server::new(octoprint));
    folder.write("far.cbml", "home\nmove (900, 0, 0)\n");
    let arguments = format!("far.cbml -m marlin.toml --to {} --print", server.url);
    send_with(&folder, KEY, &arguments).failed(1, "far.cbml:2");
    assert!(server.uploads().is_empty());
}
