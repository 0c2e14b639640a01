//! The command line on slicers' files and machine profiles.

mod files;
mod machines;
mod script;

use std::io::Write;
use std::process::{Command, Stdio};

const PART: &str = "M83\nM109 S200\nG28\nG1 X60 Y80 Z0.2 F3000\nG1 X70 E1\nM104 S0\n";

/// A scratch folder, in which commands run.
struct Folder(tempfile::TempDir);

struct Ran {
    status: i32,
    out: String,
    err: String,
}

impl Folder {
    fn with(files: &[(&str, &[u8])]) -> Self {
        let folder = tempfile::tempdir().unwrap();
        for (name, bytes) in files {
            let path = folder.path().join(name);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, bytes).unwrap();
        }
        Self(folder)
    }

    fn read(&self, name: &str) -> Option<Vec<u8>> {
        std::fs::read(self.0.path().join(name)).ok()
    }

    fn run(&self, arguments: &str) -> Ran {
        self.run_with(arguments, &[], b"")
    }

    fn run_with(&self, arguments: &str, environment: &[(&str, &str)], input: &[u8]) -> Ran {
        let mut command = Command::new(env!("CARGO_BIN_EXE_cbmlc"));
        command
            .args(arguments.split(' '))
            .envs(environment.iter().copied())
            .current_dir(self.0.path());
        let mut child = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        child.stdin.take().unwrap().write_all(input).unwrap();
        let output = child.wait_with_output().unwrap();
        let [out, err] =
            [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Ran { status: output.status.code().unwrap(), out, err }
    }
}

impl Ran {
    #[track_caller]
    fn done(self) -> Self {
        assert_eq!(self.status, 0, "{}", self.err);
        self
    }

    #[track_caller]
    fn failed(self, status: i32, words: &str) {
        assert!(self.status == status && self.err.contains(words), "{}: {}", self.status, self.err);
    }

    /// The end point and the filament that `stats --json` gives, to the micrometre.
    #[track_caller]
    fn result(self) -> [f64; 4] {
        let stats: serde_json::Value = serde_json::from_str(&self.done().out).unwrap();
        let end = &stats["end_mm"];
        [&end[0], &end[1], &end[2], &stats["filament_mm"]]
            .map(|value| (value.as_f64().unwrap() * 1e3).round() / 1e3)
    }
}
