//! What the command line makes of a job for other eyes: G-code, pictures and the page.

mod export;
mod firmware;
mod orders;
mod plot;

use std::path::PathBuf;
use std::process::{Command, Output};

/// Heats and homes, and puts the nozzle at (50, 50, 0.2).
const OPENING: &str = "temperature hotend 210 C wait\nhome\nbead 0.45 mm, 0.2 mm\nspeed 60 mm/s\n\
                       move (50, 50, 0.2)\n";

/// A scratch folder, in which commands run.
struct Folder(tempfile::TempDir);

impl Folder {
    fn with(files: &[(&str, &str)]) -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        files.iter().for_each(|(name, text)| folder.write(name, text));
        folder
    }

    /// With `part.cbml`, which is the opening and then these lines.
    fn with_part(lines: &str) -> Self {
        Self::with(&[("part.cbml", &format!("{OPENING}{lines}\n"))])
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, text: &str) {
        std::fs::write(self.path(name), text).unwrap();
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_cbmlc"));
        command.args(arguments.split_whitespace()).current_dir(self.0.path());
        command
    }

    /// Standard output.
    #[track_caller]
    fn run(&self, arguments: &str) -> String {
        let Output { status, stdout, stderr } = self.command(arguments).output().unwrap();
        assert!(status.success(), "{arguments}: {}", String::from_utf8_lossy(&stderr));
        String::from_utf8(stdout).unwrap()
    }

    #[track_caller]
    fn refuses(&self, arguments: &str, status: i32, words: &str) {
        let output = self.command(arguments).output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.code() == Some(status) && message.contains(words), "{message}");
    }

    /// X, Y, Z and the filament, each millisecond.
    fn trace(&self, arguments: &str) -> Vec<[f64; 4]> {
        self.run(&format!("sim {arguments} --trace trace.csv"));
        let row = |line: &str| {
            let mut cells = line.split(',').skip(1).map(|cell| cell.parse().unwrap());
            [(); 4].map(|()| cells.next().unwrap())
        };
        self.read("trace.csv").lines().skip(1).map(row).collect()
    }
}
