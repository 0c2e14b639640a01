//! Where the key comes from, and where it must not go.

use std::process::Command;
use std::sync::Arc;

use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::{ServerConfig, ServerConnection, StreamOwned};
use serde_json::json;

use crate::imitations::*;
use crate::server::{Reply, Server, http, json};
use crate::{KEY, send, send_with, skip, workshop};

#[test]
fn a_wrong_or_missing_key_is_named() {
    for (host, profile) in HOSTS {
        let server = Server::new(host);
        let arguments = format!("part.cbml -m {profile} --to {}", server.url);
        send_with(&workshop(), "Wrong0123", &arguments).failed(3, "refuses the key");
        send_with(&workshop(), "", &arguments).failed(3, "needs an API key; set CBML_API_KEY");
        assert!(server.uploads().is_empty());
    }
}

#[test]
fn a_key_file_comes_before_the_environment() {
    let (folder, server) = (workshop(), Server::new(octoprint));
    let with = |key, flags: &str| {
        send_with(&folder, key, &format!("part.cbml --to {}{flags}", server.url))
    };
    with("one\r\nX-Two: 2", "").failed(2, "CBML_API_KEY holds no key");
    with(KEY, &format!(" --key-file {KEY}")).failed(1, "there is no such file");
    for content in [String::new(), format!("{KEY}\n{KEY}"), KEY.repeat(1000)] {
        folder.write("key", content);
        with(KEY, " --key-file key").failed(1, "it holds no key");
    }
    assert!(server.requests().is_empty());
    folder.write("key", format!("\u{feff}{KEY}\r\n"));
    with("Wrong0123", " --key-file key").done();
}

#[test]
fn a_key_in_the_address_is_refused_unseen() {
    let server = Server::new(octoprint);
    let with_user = server.url.replace("//", &format!("//maker:{KEY}@"));
    for address in [with_user, format!("{}/?apikey={KEY}", server.url)] {
        send(&format!("part.cbml --to {address}")).failed(2, "give the key in CBML_API_KEY");
    }
    assert!(server.requests().is_empty());
}

#[test]
fn no_redirect_is_followed() {
    let other = Server::new(octoprint);
    for (start, status) in [("GET", 301), ("GET", 307), ("POST", 302), ("POST", 308)] {
        let location = format!("Location: {}/api/version?key={KEY}\r\n", other.url);
        let server = but(octoprint, start, move || Reply::Whole(http(status, &location, "")));
        print(&server, "part.cbml", "marlin.toml").failed(3, "redirects to http://127.0.0.1:");
    }
    assert!(other.requests().is_empty());
}

#[test]
fn no_proxy_is_used() {
    let (server, proxy) = (Server::new(octoprint), Server::new(octoprint));
    let mut environment = vec![("CBML_API_KEY", KEY), ("NO_PROXY", ""), ("no_proxy", "")];
    let names =
        ["ALL_PROXY", "all_proxy", "HTTP_PROXY", "http_proxy", "HTTPS_PROXY", "https_proxy"];
    environment.extend(names.map(|name| (name, proxy.url.as_str())));
    workshop().run_with(&format!("send part.cbml --to {}", server.url), &environment, b"").done();
    assert!(proxy.requests().is_empty());
}

#[test]
fn a_hosts_words_are_short_plain_and_without_the_key() {
    // The longer fillings put the key across the place where the text is cut.
    for filling in [0, 170, 180] {
        let (filling, rest) = ("x".repeat(filling), "y".repeat(9000));
        let words = format!("\x1b[2J\nerror:\u{202e}{filling}{KEY} {} {rest}", KEY.to_uppercase());
        let server = but(octoprint, "POST", move || json(400, json!({ "error": words })));
        let ran = print(&server, "part.cbml", "marlin.toml");
        assert!(ran.err.len() < 400 && ran.err.lines().count() == 1, "{}", ran.err);
        assert!(ran.err.is_ascii() && !ran.err.to_lowercase().contains("key0"), "{}", ran.err);
        ran.failed(3, "(HTTP 400: [2J error: ");
    }
}

#[test]
fn https_needs_a_certificate_that_is_trusted() {
    let folder = workshop();
    let request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=printer \
                   -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE \
                   -keyout key.pem -out host.pem";
    let made = Command::new("openssl").args(request.split(' ')).current_dir(folder.path()).output();
    let Ok(made) = made else { return skip("openssl") };
    assert!(made.status.success(), "{}", String::from_utf8_lossy(&made.stderr));
    let certificate = CertificateDer::from_pem_slice(&folder.read("host.pem").unwrap()).unwrap();
    let key = PrivateKeyDer::from_pem_slice(&folder.read("key.pem").unwrap()).unwrap();
    #[allow(deprecated)]
    let config = ServerConfig::builder().with_no_client_auth();
    let config = Arc::new(config.with_single_cert(vec![certificate], key).unwrap());
    let tls =
        move |stream| StreamOwned::new(ServerConnection::new(config.clone()).unwrap(), stream);
    let server = Server::behind(tls, octoprint);

    let trusting = |file, source| {
        let arguments = format!("send {source} --to {}", server.url.replace("http", "https"));
        folder.run_with(&arguments, &[("CBML_API_KEY", KEY), ("SSL_CERT_FILE", file)], b"")
    };
    trusting("", "part.cbml").failed(3, "is not trusted");
    trusting("key.pem", "part.cbml").failed(1, "it holds no certificate");
    assert!(server.requests().is_empty());
    trusting("host.pem", "large.cbml").done();
    assert!(server.upload().form()["file; filename=large.gcode"].len() > 1_000_000);
}
