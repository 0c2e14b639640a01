//! Hosts that are missing, silent, slow or full.

use std::thread;

use serde_json::json;
use socket2::{Domain, Socket, Type};

use crate::imitations::*;
use crate::send;
use crate::server::{Reply, Server, http, json, text};

const MAYBE: &str = "may have started";

#[test]
fn a_closed_port_is_named() {
    // A socket that is bound and does not listen keeps the port from every other program.
    let socket = Socket::new(Domain::IPV4, Type::STREAM, None).unwrap();
    socket.bind(&std::net::SocketAddr::from(([127, 0, 0, 1], 0)).into()).unwrap();
    let address = socket.local_addr().unwrap().as_socket().unwrap();
    let ran = send(&format!("part.cbml --to {address}"));
    ran.failed(3, &format!("http://{address} refused the connection; check the port"));
}

#[test]
fn what_is_no_print_host_gets_no_file() {
    for (reply, words) in [
        (http(200, "", "<html>A router</html>"), "is no print host"),
        (http(200, "", &"[".repeat(3 << 20)), "is no print host"),
        (http(200, "", r#"{"result": 1, "text": ["OctoPrint"]}"#), "is no print host"),
        (http(404, "", ""), "is no print host"),
        ("SSH-2.0-OpenSSH_9.2\r\n".into(), "its answer is not HTTP"),
        (String::new(), "closed the connection without an answer"),
        (http(502, "", "<html>Bad Gateway</html>"), "is not ready (HTTP 502); wait"),
    ] {
        let server = Server::new(move |_| Reply::Whole(reply.clone()));
        print(&server, "part.cbml", "marlin.toml").failed(3, words);
        assert!(server.uploads().is_empty());
    }
}

/// Each case takes as long as the limit on silence, so they run side by side.
#[test]
fn silence_ends_the_wait_and_slowness_does_not() {
    thread::scope(|scope| {
        scope.spawn(|| {
            let server = Server::new(|_| Reply::Silent);
            print(&server, "part.cbml", "marlin.toml").failed(3, "gave no answer in 8 s; check");
        });
        scope.spawn(|| {
            let server = but(octoprint, "POST", || Reply::Silent);
            print(&server, "part.cbml", "marlin.toml").failed(3, MAYBE);
            assert_eq!(server.uploads().len(), 1);
        });
        scope.spawn(|| {
            let ran = print(&but(buddy, "PUT", || Reply::Stalled), "large.cbml", "marlin.toml");
            assert!(!ran.err.contains(MAYBE));
            ran.failed(3, "took no more of the file for 8 s");
        });
        scope.spawn(|| {
            let server = but(buddy, "PUT", || Reply::Slow(http(201, "", "")));
            print(&server, "large.cbml", "marlin.toml").done();
            let upload = server.upload();
            assert!(upload.body.len() > 1_000_000);
            assert_eq!(upload.header("content-length"), upload.body.len().to_string());
        });
    });
}

#[test]
fn a_start_whose_answer_is_lost_is_not_made_again() {
    for (host, profile) in HOSTS {
        for reply in [String::new(), http(504, "", "")] {
            let server = Server::new(move |request| match request.is_upload() {
                true => Reply::Whole(reply.clone()),
                false => host(request),
            });
            print(&server, "part.cbml", profile).failed(3, MAYBE);
            assert_eq!(server.uploads().len(), 1);
            let ran = send(&format!("part.cbml -m {profile} --to {}", server.url));
            assert!(ran.status == 3 && !ran.err.contains(MAYBE), "{}", ran.err);
        }
    }
}

#[test]
fn a_full_disk_is_named() {
    let hangs_up = Server::new(|request| match request.line.as_str() {
        "POST /server/files/upload" => Reply::Early(String::new()),
        "GET /server/files/directory?path=gcodes" => {
            json(200, json!({ "result": { "disk_usage": { "free": 4096 } } }))
        }
        _ => moonraker(request),
    });
    let errno = || json(500, json!({ "error": "[Errno 28] No space left on device" }));
    for (server, profile) in [
        (hangs_up, "klipper.toml"),
        (but(octoprint, "POST", errno), "marlin.toml"),
        (but(buddy, "PUT", || Reply::Early(http(507, "", "USB full"))), "marlin.toml"),
        (Server::new(python_link), "marlin.toml"),
    ] {
        let ran = print(&server, "large.cbml", profile);
        assert!(!ran.err.contains(MAYBE), "{}", ran.err);
        ran.failed(3, "its disk is full; delete old files");
    }
}

#[test]
fn a_prusa_needs_its_drive_and_a_recent_firmware() {
    let list = json!({ "storage_list": [{ "path": "/usb/", "available": false }] });
    let server = but(buddy, "GET /api/v1/storage", move || json(200, list.clone()));
    print(&server, "part.cbml", "marlin.toml").failed(3, "plug in a USB drive");
    let server = Server::new(|request| match request.line.contains("/v1/") {
        true => text(404, ""),
        false => buddy(request),
    });
    print(&server, "part.cbml", "marlin.toml").failed(3, "update the printer's firmware");
}

#[test]
fn a_web_page_is_neither_an_idle_printer_nor_a_stored_file() {
    let page = || Reply::Whole(http(200, "", "<html>Log in</html>"));
    let server = but(buddy, "PUT", page);
    print(&server, "part.cbml", "marlin.toml").failed(3, "answers with a web page");

    let server =
        Server::new(
            move |request| {
                if request.line.contains("/api/job") { page() } else { octoprint(request) }
            },
        );
    print(&server, "part.cbml", "marlin.toml").failed(3, "answers with a web page");
    assert!(server.uploads().is_empty());
}
