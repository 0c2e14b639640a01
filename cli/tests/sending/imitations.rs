//! How each print host answers when its printer is idle, going by its source.

use md5::{Digest, Md5};
use serde_json::json;

use crate::server::{Reply, Request, Server, http, json, text};
use crate::support::Ran;
use crate::{KEY, send};

pub type Host = fn(&Request) -> Reply;

/// Each host, and a profile that suits it.
pub const HOSTS: [(Host, &str); 4] = [
    (moonraker, "klipper.toml"),
    (octoprint, "marlin.toml"),
    (buddy, "marlin.toml"),
    (python_link, "marlin.toml"),
];

/// A host with other replies to the requests whose lines start in this way.
pub fn but(host: Host, start: &'static str, reply: impl Fn() -> Reply + Send + 'static) -> Server {
    Server::new(
        move |request| if request.line.starts_with(start) { reply() } else { host(request) },
    )
}

/// Asks a server to print a file, which may be followed by flags.
pub fn print(server: &Server, file: &str, profile: &str) -> Ran {
    send(&format!("{file} -m {profile} --to {} --print", server.url))
}

pub fn moonraker(request: &Request) -> Reply {
    if request.header("x-api-key") != KEY {
        return json(401, json!({ "error": { "code": 401, "message": "Unauthorized" } }));
    }
    match request.line.as_str() {
        "GET /server/info" => json(200, json!({ "result": { "klippy_state": "ready" } })),
        "GET /api/version" => json(200, json!({ "text": "OctoPrint (Moonraker v0.11.0)" })),
        "GET /printer/objects/query?print_stats&idle_timeout" => klipper("complete", "Ready"),
        "POST /server/files/upload" => {
            json(201, json!({ "print_started": true, "print_queued": false }))
        }
        _ => json(404, json!({ "error": { "code": 404, "message": "Not Found" } })),
    }
}

pub fn klipper(print: &str, idle: &str) -> Reply {
    let status = json!({ "print_stats": { "state": print }, "idle_timeout": { "state": idle } });
    json(200, json!({ "result": { "status": status } }))
}

pub fn octoprint(request: &Request) -> Reply {
    match request.line.as_str() {
        line if !line.contains(" /api/") => text(404, "<!doctype html>"),
        _ if request.header("x-api-key") != KEY => json(403, json!({ "error": "No permission" })),
        "GET /api/version" => json(200, json!({ "api": "0.1", "text": "OctoPrint 1.11.8" })),
        "GET /api/job" => json(200, json!({ "state": "Operational" })),
        "POST /api/files/local" => json(201, json!({ "done": true, "effectivePrint": true })),
        _ => json(404, json!({ "error": "Not found" })),
    }
}

pub fn prusa_state(state: &str) -> Reply {
    json(200, json!({ "printer": { "state": state } }))
}

fn md5(text: String) -> String {
    format!("{:x}", Md5::digest(text))
}

/// Whether the request has the Digest response that the host makes of the hashes of the login and
/// of the request, and the client's nonce.
fn is_signed(request: &Request, realm: &str, response: fn(&str, &str, &str) -> String) -> bool {
    let field = |name: &str| {
        let rest = request.header("authorization").split(&format!(" {name}=\"")).nth(1);
        rest.and_then(|rest| rest.split('"').next()).unwrap_or_default()
    };
    let (login, line) = (md5(format!("maker:{realm}:{KEY}")), md5(request.line.replace(' ', ":")));
    field("username") == "maker"
        && request.line.ends_with(&format!(" {}", field("uri")))
        && field("response") == md5(response(&login, &line, field("cnonce")))
}

fn challenge(header: &str) -> Reply {
    Reply::Whole(http(401, &format!("WWW-Authenticate: {header}\r\n"), ""))
}

/// Its password is its API key too.
pub fn buddy(request: &Request) -> Reply {
    let is_signed =
        is_signed(request, "Printer API", |login, line, _| format!("{login}:00f1:{line}"));
    match (request.line.as_str(), request.header("x-api-key")) {
        (line, _) if !line.contains(" /api/") => text(404, "404: Not Found"),
        (_, "") if !is_signed => {
            challenge(r#"Digest realm="Printer API", nonce="00f1", stale=false"#)
        }
        (_, key) if key != KEY && !is_signed => challenge(r#"ApiKey realm="Printer API""#),
        ("GET /api/version", _) => json(200, json!({ "api": "2.0.0", "text": "PrusaLink" })),
        ("GET /api/v1/status", _) => prusa_state("FINISHED"),
        ("GET /api/v1/job", _) => text(204, ""),
        ("GET /api/v1/storage", _) => {
            let usb = json!({ "path": "/usb/", "read_only": false, "available": true });
            json(200, json!({ "storage_list": [usb] }))
        }
        (line, _) if line.starts_with("PUT /api/v1/files/usb/") => text(201, ""),
        _ => text(403, ""),
    }
}

/// It has a password and no API key.
pub fn python_link(request: &Request) -> Reply {
    let is_signed = is_signed(request, "Administrator", |login, line, cnonce| {
        format!("{}:n1:00000001:{cnonce}:auth:{line}", md5(format!("{login}:n1:{cnonce}")))
    });
    let echoes = [r#"algorithm="MD5-sess""#, r#"opaque="o1""#, "qop=auth", "nc=00000001"];
    let is_echoed = echoes.iter().all(|echo| request.header("authorization").contains(echo));
    match request.line.as_str() {
        line if !line.contains(" /api/") => json(404, json!({ "message": "Not found" })),
        _ if request.headers.contains_key("x-api-key") => text(403, "Bad X-Api-Key."),
        _ if !(is_signed && is_echoed) => challenge(
            r#"Digest realm="Administrator",qop="auth",algorithm="MD5-sess",nonce="n1",opaque="o1""#,
        ),
        "GET /api/version" => json(200, json!({ "api": "2.0.0", "text": "PrusaLink 0.8.1" })),
        "GET /api/v1/status" => prusa_state("IDLE"),
        "GET /api/v1/job" => text(204, ""),
        "GET /api/v1/storage" => {
            let card = json!({ "path": "/sdcard", "read_only": true, "available": true });
            let local = json!({ "path": "/local", "available": true, "free_space": 500_000 });
            json(200, json!({ "storage_list": [card, local] }))
        }
        line if line.starts_with("PUT /api/v1/files/local/") => text(201, ""),
        _ => json(404, json!({ "message": "Not found" })),
    }
}
