//! What each print host is sent, and when a print may start.

use serde_json::json;

use crate::imitations::*;
use crate::server::{Server, json, text};
use crate::{KEY, PART, send, send_with, workshop};

fn export(profile: &str) -> String {
    workshop().run(&format!("part.cbml -m {profile} --emit gcode")).done().out
}

#[test]
fn moonraker_and_octoprint_get_the_export_in_a_form() {
    for ((host, profile), name) in HOSTS.into_iter().zip(["Moonraker", "OctoPrint"]) {
        for (flag, outcome) in [("", "It is not started"), (" --print", "The print has started")] {
            let server = Server::new(host);
            let ran = send(&format!("part.cbml -m {profile} --to {}{flag}", server.url)).done();
            assert_eq!(
                ran.out,
                format!("Sent part.gcode to {name} at {}. {outcome}.\n", server.url)
            );
            let mut form = server.upload().form();
            assert_eq!(form.remove("file; filename=part.gcode"), Some(export(profile)));
            assert_eq!(form.remove("print").as_deref(), (!flag.is_empty()).then_some("true"));
            assert_eq!(form.remove("root").as_deref(), (name == "Moonraker").then_some("gcodes"));
            assert!(form.is_empty());
        }
    }
}

#[test]
fn each_prusalink_gets_the_export_on_its_own_storage() {
    for (host, storage) in [(buddy as Host, "usb"), (python_link, "local")] {
        for (flag, header) in [("", ""), (" --print", "?1")] {
            let server = Server::new(host);
            send(&format!("part.cbml -m marlin.toml --to {}{flag}", server.url)).done();
            let upload = server.upload();
            assert_eq!(upload.line, format!("PUT /api/v1/files/{storage}/part.gcode"));
            assert_eq!(upload.body, export("marlin.toml").as_bytes());
            let headers = ["print-after-upload", "overwrite", "content-type", "transfer-encoding"];
            assert_eq!(headers.map(|it| upload.header(it)), [header, "?1", "text/x.gcode", ""]);
        }
    }
}

#[test]
fn the_oldest_form_of_digest_is_answered() {
    let server = Server::new(|request| {
        let mut request = request.clone();
        request.headers.remove("x-api-key");
        buddy(&request)
    });
    print(&server, "part.cbml", "marlin.toml").done();
    assert!(server.upload().header("authorization").starts_with("Digest "));
}

#[test]
fn a_host_may_lie_under_a_path() {
    let server = Server::new(|request| {
        let mut request = request.clone();
        request.line = request.line.replace(" /left/", " /");
        octoprint(&request)
    });
    send(&format!("part.cbml -m marlin.toml --to {}/left/#temp", server.url)).done();
    assert_eq!(server.upload().line, "POST /left/api/files/local");
}

#[test]
fn a_name_stays_inside_its_header() {
    let (folder, server) = (workshop(), Server::new(moonraker));
    folder.write("a';#%b.cbml", PART);
    send_with(&folder, KEY, &format!("a';#%b.cbml -m klipper.toml --to {}", server.url)).done();
    assert!(server.upload().form().contains_key("file; filename=a_b.gcode"));
}

#[test]
fn gcode_is_exported_anew_under_another_name() {
    let (folder, server) = (workshop(), Server::new(buddy));
    folder.write("box.gcode", "G28\nG1 X10 Y10 Z1 F600\n");
    send_with(&folder, KEY, &format!("box.gcode -m marlin.toml --to {}", server.url)).done();
    let exported = folder.run("box.gcode -m marlin.toml --emit gcode").done().out;
    assert_eq!(server.upload().line, "PUT /api/v1/files/usb/box-cbml.gcode");
    assert_eq!(server.upload().body, exported.as_bytes());
}

#[test]
fn a_printer_that_cannot_start_gets_a_file_only_without_print() {
    let moonraker_is = |print, idle| but(moonraker, "GET /printer", move || klipper(print, idle));
    let klipper_is = |state| {
        but(moonraker, "GET /server/info", move || {
            json(200, json!({ "result": { "klippy_state": state } }))
        })
    };
    let octoprint_is =
        |state| but(octoprint, "GET /api/job", move || json(200, json!({ "state": state })));
    let buddy_is = |state| but(buddy, "GET /api/v1/status", move || prusa_state(state));
    for (server, profile, words) in [
        (moonraker_is("printing", "Printing"), "klipper.toml", "is busy (printing); wait"),
        (moonraker_is("paused", "Ready"), "klipper.toml", "is busy (paused)"),
        (moonraker_is("standby", "Printing"), "klipper.toml", "is busy (running commands)"),
        (klipper_is("shutdown"), "klipper.toml", "is not ready (shutdown); turn the printer on"),
        (octoprint_is("Cancelling"), "marlin.toml", "is busy (cancelling)"),
        (octoprint_is("Offline after error"), "marlin.toml", "press Connect"),
        (buddy_is("PRINTING"), "marlin.toml", "is busy (printing)"),
        (buddy_is("ATTENTION"), "marlin.toml", "the message on its screen"),
    ] {
        print(&server, "part.cbml", profile).failed(3, words);
        assert!(server.uploads().is_empty());
        send(&format!("part.cbml -m {profile} --to {}", server.url)).done();
        assert_eq!(server.uploads().len(), 1);
    }
}

#[test]
fn a_print_that_begins_during_the_compile_is_seen() {
    let mut states = ["Operational", "Printing"].into_iter();
    let server = Server::new(move |request| match request.line.as_str() {
        "GET /api/job" => json(200, json!({ "state": states.next() })),
        _ => octoprint(request),
    });
    print(&server, "part.cbml", "marlin.toml").failed(3, "is busy");
    assert!(server.uploads().is_empty());
}

#[test]
fn the_file_that_is_being_printed_is_not_replaced() {
    let file = json!({ "name": "PART~1.GCO", "display_name": "Part.gcode" });
    let job = json!({ "state": "PAUSED", "file": file });
    let loaded = json!({ "error": { "message": "Forbidden", "traceback": "File is loaded" } });
    for (server, profile, uploads) in [
        (but(python_link, "GET /api/v1/job", move || json(200, job.clone())), "marlin.toml", 0),
        (but(moonraker, "POST", move || json(403, loaded.clone())), "klipper.toml", 1),
    ] {
        let ran = send(&format!("part.cbml -m {profile} --to {}", server.url));
        ran.failed(3, "is busy printing part.gcode");
        assert_eq!(server.uploads().len(), uploads);
    }
}

#[test]
fn a_start_counts_only_if_the_host_confirms_it() {
    let answers =
        |host, body: serde_json::Value| but(host, "POST", move || json(201, body.clone()));
    let refused = json!({ "message": "Can't print right now" });
    for (server, profile, words) in [
        (answers(moonraker, json!({ "print_started": false })), "klipper.toml", "did not start"),
        (answers(moonraker, json!({})), "klipper.toml", "may have started"),
        (answers(octoprint, json!({ "effectivePrint": false })), "marlin.toml", "did not start"),
        (answers(octoprint, json!({ "done": true })), "marlin.toml", "may have started"),
        (but(buddy, "PUT", move || json(409, refused.clone())), "marlin.toml", "Can't print right"),
    ] {
        print(&server, "part.cbml", profile).failed(3, words);
        assert_eq!(server.uploads().len(), 1);
    }
}

#[test]
fn a_question_on_a_prusas_screen_is_no_start() {
    let mut is_uploaded = false;
    let server = Server::new(move |request| {
        is_uploaded |= request.is_upload();
        let asks = is_uploaded && request.line == "GET /api/v1/status";
        if asks { prusa_state("ATTENTION") } else { buddy(request) }
    });
    print(&server, "part.cbml", "marlin.toml").failed(3, "asks a question on its screen");
}

#[test]
fn a_job_that_moonraker_queues_is_taken_out() {
    for (status, words) in [(200, "did not start: Klipper refused"), (500, "take it out")] {
        let server = Server::new(move |request| match request.line.as_str() {
            _ if request.is_upload() => {
                json(201, json!({ "print_started": false, "print_queued": true }))
            }
            "GET /server/job_queue/status" => {
                let jobs = [("A1", "part.gcode"), ("B2", "part.gcode"), ("C3", "other.gcode")];
                let jobs = jobs.map(|(id, name)| json!({ "job_id": id, "filename": name }));
                json(200, json!({ "result": { "queued_jobs": jobs } }))
            }
            line if line.starts_with("DELETE") => text(status, "{}"),
            _ => moonraker(request),
        });
        print(&server, "part.cbml", "klipper.toml").failed(3, words);
        let lines = server.requests().into_iter().map(|request| request.line);
        let deletions: Vec<_> = lines.filter(|line| line.starts_with("DELETE")).collect();
        assert_eq!(deletions, ["DELETE /server/job_queue/job?job_ids=B2"]);
    }
}
