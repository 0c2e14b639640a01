//! `cbmlc lsp` and `cbml.toml`, from the outside.

mod client;
mod features;
mod project;
mod protocol;
mod typing;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::{Value, json};

use client::{Client, position, uri};

/// A folder whose name needs escapes in a URI.
struct Folder {
    path: PathBuf,
    _guard: tempfile::TempDir,
}

impl Folder {
    fn with(files: &[(&str, &str)]) -> Self {
        let guard = tempfile::Builder::new().prefix("my parts #1 é").tempdir().unwrap();
        let folder = Self { path: guard.path().canonicalize().unwrap(), _guard: guard };
        files.iter().for_each(|(name, text)| folder.write(name, text));
        folder
    }

    fn write(&self, name: &str, text: &str) {
        let path = self.path.join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }

    fn uri(&self, name: &str) -> String {
        uri(&self.path.join(name))
    }

    fn client(&self) -> Client {
        Client::start(&self.path, json!({})).0
    }

    /// The diagnostics of `cbmlc check`, run in a subfolder.
    fn check(&self, from: &str, arguments: &[&str]) -> Vec<Value> {
        let mut command = Command::new(env!("CARGO_BIN_EXE_cbmlc"));
        command.args(["check", "--message-format", "json"]).args(arguments);
        let said = command.current_dir(self.path.join(from)).output().unwrap().stderr;
        String::from_utf8(said)
            .unwrap()
            .lines()
            .map(|line| serde_json::from_str(line).unwrap())
            .collect()
    }
}

fn codes(diagnostics: &[Value]) -> Vec<&str> {
    diagnostics.iter().map(|diagnostic| diagnostic["code"].as_str().unwrap()).collect()
}

fn at(line: usize, character: usize) -> Value {
    json!({ "position": position(line, character) })
}

fn range(line: usize, start: usize, end: usize) -> Value {
    json!({ "start": position(line, start), "end": position(line, end) })
}

fn examples() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../examples")
}

impl Client {
    /// Waits until a file has diagnostics with these codes, whatever made them change.
    fn await_codes(&mut self, uri: &str, wanted: &[&str]) {
        while self.published.get(uri).is_none_or(|(_, all)| codes(all) != wanted) {
            self.receive();
        }
    }

    fn close(&mut self, uri: &str) {
        self.notify("textDocument/didClose", json!({ "textDocument": { "uri": uri } }));
    }

    /// Asks until the run has got far enough for the answer to hold some text.
    fn await_text(&mut self, method: &str, uri: &str, params: &Value, wanted: &str) {
        let mut last = Value::Null;
        for _ in 0..300 {
            last = self.ask(method, uri, params.clone());
            if last.to_string().contains(wanted) {
                return;
            }
            std::thread::sleep(std::time::Duration::from_millis(100));
        }
        panic!("no `{wanted}` in {last}");
    }
}
