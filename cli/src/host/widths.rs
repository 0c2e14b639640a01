//! Readings of the bead's width, from a camera's or a sensor's program.

use std::fs::File;
use std::io::{BufRead, BufReader, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, Receiver, Sender};
use std::time::Duration;

use cbml_host::Request;

use crate::failure::{Failure, Outcome};

const MAX_LINE_BYTES: u64 = 256;
/// The wait at the end of what has been written so far.
const POLL_PERIOD: Duration = Duration::from_millis(20);

/// A reading, or why a line was none.
pub type Reading = Result<Request, String>;

/// `MEASURED` or `MEASURED WANTED`, in mm.
pub fn reading(words: &[&str]) -> Option<Request> {
    let mm = |word: &str| word.parse().ok().filter(|mm: &f64| mm.is_finite() && *mm > 0.0);
    match words {
        [measured] => Some(Request::Width { measured: mm(measured)?, wanted: None }),
        [measured, wanted] => {
            Some(Request::Width { measured: mm(measured)?, wanted: Some(mm(wanted)?) })
        }
        _ => None,
    }
}

/// Follows a named pipe, a device or a growing file from now on.
pub fn follow(path: &Path) -> Outcome<Receiver<Reading>> {
    let refusal = |cause: String| {
        Failure::Input(format!(
            "{} cannot be read: {cause}; give `--widths` a named pipe or a file",
            path.display()
        ))
    };
    let found = path.metadata().map_err(|error| refusal(error.kind().to_string()))?;
    if found.is_dir() {
        return Err(refusal("it is a folder".into()));
    }
    let ((sender, readings), path) = (mpsc::channel(), PathBuf::from(path));
    // Opening a pipe waits for its writer.
    std::thread::spawn(move || {
        if let Err(error) = listen(&path, found.len(), &sender) {
            sender.send(Err(format!("{} cannot be read: {}", path.display(), error.kind()))).ok();
        }
    });
    Ok(readings)
}

/// What a file held before, `old_bytes`, is of another print.
fn listen(path: &Path, old_bytes: u64, sender: &Sender<Reading>) -> std::io::Result<()> {
    let mut file = File::open(path)?;
    if old_bytes > 0 {
        file.seek(SeekFrom::Start(old_bytes)).ok();
    }
    let (mut reader, mut line) = (BufReader::new(file), Vec::new());
    for number in 1_u64.. {
        while line.last() != Some(&b'\n') {
            line.truncate(MAX_LINE_BYTES as usize);
            if reader.by_ref().take(MAX_LINE_BYTES).read_until(b'\n', &mut line)? == 0 {
                std::thread::sleep(POLL_PERIOD);
            }
        }
        let text = String::from_utf8_lossy(&std::mem::take(&mut line)).into_owned();
        let words: Vec<_> = text.trim_start_matches('\u{feff}').split_whitespace().collect();
        let mistake = || {
            format!(
                "{}:{number}: this is not a width in mm, such as `0.47` or `0.47 0.45`",
                path.display()
            )
        };
        let words = words.strip_prefix(&["width"]).unwrap_or(&words);
        if !words.is_empty() && sender.send(reading(words).ok_or_else(mistake)).is_err() {
            break;
        }
    }
    Ok(())
}
