//! The real OctoPrint, which `scripts/need-octoprint.sh` installs, with its virtual printer.

use std::io::{Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::thread;
use std::time::Duration;

use serde_json::{Value, json};

use crate::support::Folder;
use crate::{KEY, send_with, skip};

/// Every plug-in that reaches beyond this computer.
const DISABLED: [&str; 9] = [
    "achievements",
    "announcements",
    "backup",
    "discovery",
    "errortracking",
    "health_check",
    "pluginmanager",
    "softwareupdate",
    "tracking",
];

struct OctoPrint {
    process: Child,
    address: SocketAddr,
    folder: Folder,
}

impl OctoPrint {
    fn start(program: &Path) -> Self {
        let config = json!({
            "server": {
                "firstRun": false,
                "onlineCheck": { "enabled": false },
                "pluginBlacklist": { "enabled": false },
            },
            "serial": { "log": true },
            "plugins": {
                "_disabled": DISABLED,
                "virtual_printer": { "enabled": true, "simulated_errors": [], "throttle": 0 },
            },
        });
        let user = json!({
            "active": true, "apikey": KEY, "password": "", "groups": ["users"], "roles": [],
        });
        // JSON is YAML too.
        let folder = Folder::with(&[
            ("config.yaml", config.to_string().as_bytes()),
            ("users.yaml", json!({ "maker": user }).to_string().as_bytes()),
        ]);
        let address = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
        let process = Command::new(program)
            .args(["serve", "--iknowwhatimdoing", "--host", "127.0.0.1", "--port"])
            .args([&address.port().to_string(), "--basedir", folder.path().to_str().unwrap()])
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        Self { process, address, folder }
    }

    /// The answer, or `None` while it is starting.
    fn ask(&self, line: &str, body: &str) -> Option<Value> {
        let mut stream = TcpStream::connect(self.address).ok()?;
        stream.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
        let head = format!("{line} HTTP/1.0\r\nHost: {}\r\nX-Api-Key: {KEY}", self.address);
        let kind = format!("Content-Type: application/json\r\nContent-Length: {}", body.len());
        stream.write_all(format!("{head}\r\n{kind}\r\n\r\n{body}").as_bytes()).ok()?;
        let mut answer = String::new();
        stream.read_to_string(&mut answer).ok()?;
        serde_json::from_str(answer.split_once("\r\n\r\n")?.1).ok()
    }

    fn file(&self, name: &str) -> String {
        String::from_utf8_lossy(&self.folder.read(name).unwrap_or_default()).into()
    }

    #[track_caller]
    fn wait_for(&mut self, state: &str) -> Value {
        for _ in 0..1500 {
            match self.ask("GET /api/job", "") {
                Some(job) if job["state"] == state => return job,
                _ if self.process.try_wait().unwrap().is_some() => break,
                _ => thread::sleep(Duration::from_millis(200)),
            }
        }
        panic!("OctoPrint is never {state}:\n{}", self.file("logs/octoprint.log"));
    }
}

impl Drop for OctoPrint {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

fn is_motion(command: &&str) -> bool {
    ["G0 ", "G1 ", "G2 ", "G3 "].iter().any(|word| command.starts_with(word))
}

#[test]
fn the_real_octoprint_prints_an_example_to_the_end() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap();
    let program = root.join("target/octoprint/bin/octoprint");
    if !program.exists() {
        return skip("octoprint");
    }
    let mut host = OctoPrint::start(&program);
    let folder = Folder::with(&[]);
    for name in ["cookie_cutter.cbml", "heart.svg"] {
        folder.write(name, std::fs::read(root.join("examples").join(name)).unwrap());
    }
    // The virtual printer takes a tenth of the real time, so the part is made small.
    let job = "cookie_cutter.cbml -m ender-3 -D width=15mm -D height=0.5mm";
    let upload = format!("{job} --to {}", host.address);
    let print = format!("{upload} --print");

    host.wait_for("Offline");
    send_with(&folder, "Wrong0123", &print).failed(3, "refuses the key");
    send_with(&folder, "", &print).failed(3, "needs an API key");
    send_with(&folder, KEY, &print).failed(3, "is not connected to its printer");
    host.ask("POST /api/connection", r#"{"command": "connect", "port": "VIRTUAL"}"#);
    host.wait_for("Operational");

    send_with(&folder, KEY, &upload).done();
    let gcode = folder.run(&format!("{job} --emit gcode")).done().out;
    assert_eq!(host.file("uploads/cookie_cutter.gcode"), gcode);
    assert_eq!(host.wait_for("Operational")["job"]["file"]["name"], Value::Null);

    send_with(&folder, KEY, &print).done();
    host.wait_for("Printing");
    send_with(&folder, KEY, &print).failed(3, "is busy (printing)");
    send_with(&folder, KEY, &upload).failed(3, "is busy printing cookie_cutter.gcode");
    assert_eq!(host.wait_for("Operational")["progress"]["completion"], 100.0);

    // The printer got each move once, in order. The log has them as `Send: N12 G1 X3*45`.
    let log = host.file("logs/serial.log");
    let sent = log.lines().filter_map(|line| line.split_once("Send: N")?.1.split_once(' '));
    let sent: Vec<_> =
        sent.map(|(_, rest)| rest.split('*').next().unwrap()).filter(is_motion).collect();
    let commands = gcode.lines().map(|line| line.split(';').next().unwrap().trim());
    assert!(sent.len() > 100);
    assert_eq!(sent, commands.filter(is_motion).collect::<Vec<_>>());
}
