//! Writing CBML by hand, through the real program.

mod examples;
mod tools;

use std::fs;
use std::process::Command;

/// An empty folder in which `cbmlc` runs.
struct Desk(tempfile::TempDir);

struct Ran {
    status: i32,
    out: String,
    err: String,
}

impl Desk {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        let path = self.0.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }

    fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.0.path().join(name)).unwrap()
    }

    fn run(&self, arguments: &[&str]) -> Ran {
        let mut command = Command::new(env!("CARGO_BIN_EXE_cbmlc"));
        let output = command.args(arguments).current_dir(&self.0).output().unwrap();
        let [out, err] =
            [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Ran { status: output.status.code().unwrap(), out, err }
    }

    /// The standard output of a command that must succeed.
    #[track_caller]
    fn output(&self, arguments: &[&str]) -> String {
        let Ran { status, out, err } = self.run(arguments);
        assert_eq!(status, 0, "{arguments:?}: {err}");
        out
    }

    fn records(&self, name: &str) -> Vec<u8> {
        self.output(&[name, "--emit", "records", "-o", "out.records"]);
        self.read("out.records")
    }

    fn stat(&self, name: &str, key: &str) -> f64 {
        let stats: serde_json::Value =
            serde_json::from_str(&self.output(&["stats", name, "--json"])).unwrap();
        stats[key].as_f64().unwrap()
    }
}
