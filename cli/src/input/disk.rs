//! Reads files, within the limits of their size.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::path::{Component, Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::SystemTime;

use cbml_compiler::diagnostic::FileError;
use cbml_compiler::job::{Job, MAX_JOB_BYTES};
use cbml_compiler::language::Files;
use cbml_compiler::text;

/// Enough of a file to tell a compiled job, and an endless run of zeros.
const START_BYTES: u64 = 1 << 16;

/// More files than this for one pattern are more than any reader takes in all.
const MAX_MATCHES: usize = 1000;

/// A file's time and size; `None` if it is missing.
pub type Stamp = Option<(SystemTime, u64)>;

thread_local! {
    static NOTED: RefCell<Option<BTreeMap<PathBuf, Stamp>>> = const { RefCell::new(None) };
}

/// Every file that this command has read, on any thread.
fn inputs() -> MutexGuard<'static, BTreeSet<PathBuf>> {
    static INPUTS: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());
    INPUTS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Says that the command reads this file, or is about to.
pub fn note_input(path: &Path) {
    // A shell may have opened a file as standard input.
    inputs().insert(if path == Path::new("-") { "/dev/stdin".into() } else { path.to_owned() });
}

/// Whether an ordinary file is one of the command's inputs, under any of its names.
pub fn is_input(path: &Path) -> bool {
    let is_same =
        |input: &PathBuf| input.is_file() && same_file::is_same_file(input, path).unwrap_or(false);
    path.is_file() && inputs().iter().any(is_same)
}

pub fn stamp(path: &Path) -> Stamp {
    path.metadata().and_then(|found| Ok((found.modified()?, found.len()))).ok()
}

/// Also gives each file that the work has tried to read, as it was just before.
pub fn noting_reads<T>(work: impl FnOnce() -> T) -> (T, BTreeMap<PathBuf, Stamp>) {
    NOTED.set(Some(BTreeMap::new()));
    (work(), NOTED.take().unwrap_or_default())
}

/// The bytes of a file or, for `-`, of standard input.
pub fn read_input(path: &Path) -> Result<Vec<u8>, FileError> {
    note_input(path);
    let bytes = if path == Path::new("-") { read_within_limit(io::stdin(), 0) } else { read(path) };
    bytes.map_err(|error| {
        let cure = match error.kind() {
            ErrorKind::NotFound => "check the name; `cbmlc --help` lists the commands",
            ErrorKind::IsADirectory => "give a file inside it",
            ErrorKind::FileTooLarge => "split the job, or slice it more coarsely",
            _ => "check the file and its permissions",
        };
        FileError::unreadable(cause(&error), cure)
    })
}

pub fn read(path: &Path) -> io::Result<Vec<u8>> {
    note_input(path);
    NOTED.with_borrow_mut(|noted| {
        if let Some(noted) = noted {
            noted.entry(path.to_owned()).or_insert_with(|| stamp(path));
        }
    });
    let file = File::open(path)?;
    let size = file.metadata()?.len();
    read_within_limit(file, size)
}

pub fn cause(error: &io::Error) -> String {
    match error.kind() {
        ErrorKind::NotFound => "there is no such file".into(),
        ErrorKind::IsADirectory => "it is a folder".into(),
        ErrorKind::FileTooLarge => error.to_string(),
        _ => format!("it cannot be read: {error}"),
    }
}

/// `size` is what the file says of itself; a pipe says 0.
fn read_within_limit(mut input: impl Read, size: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    input.by_ref().take(START_BYTES).read_to_end(&mut bytes)?;
    if bytes.iter().all(|&byte| byte == 0) {
        return Ok(bytes);
    }
    let limit = if Job::is_job(&bytes) { MAX_JOB_BYTES } else { text::MAX_BYTES as u64 };
    if size <= limit {
        bytes.try_reserve_exact(size as usize)?;
        input.take(limit + 1 - bytes.len() as u64).read_to_end(&mut bytes)?;
    }
    if size.max(bytes.len() as u64) > limit {
        let cause = format!("it is over the limit of {} GiB", limit >> 30);
        return Err(io::Error::new(ErrorKind::FileTooLarge, cause));
    }
    Ok(bytes)
}

/// Modules and drawings beside a source.
pub struct Disk;

impl cbml_lsp::Disk for Disk {
    fn path(&self, from: &str, relative: &str) -> PathBuf {
        tidy(&Path::new(from).with_file_name(relative))
    }
}

impl Files for Disk {
    fn read(&self, from: &str, relative: &str) -> Result<(String, String), String> {
        let path = cbml_lsp::Disk::path(self, from, relative);
        // A pipe or a terminal would be waited on for ever.
        if path.metadata().is_ok_and(|found| !found.is_file() && !found.is_dir()) {
            return Err("it is not an ordinary file".into());
        }
        let bytes = read(&path).map_err(|error| cause(&error))?;
        Ok((path.display().to_string(), text::decode(bytes).map_err(|error| error.to_string())?))
    }

    fn read_matching(&self, from: &str, pattern: &str) -> Result<Vec<(String, String)>, String> {
        if !pattern.contains(['*', '?', '[']) {
            return Ok(vec![self.read(from, pattern)?]);
        }
        // Klipper's `**` is one folder deep, like `*`.
        let pattern =
            Path::new(&glob::Pattern::escape(from)).with_file_name(pattern.replace("**", "*"));
        let paths = glob::glob(&pattern.to_string_lossy()).map_err(|error| error.msg)?;
        let files = paths.flatten().filter(|path| path.is_file()).take(MAX_MATCHES);
        files.map(|path| self.read("", &path.to_string_lossy())).collect()
    }
}

/// Takes out `.` and `folder/..`, so that a file has one name however it is reached.
pub fn tidy(path: &Path) -> PathBuf {
    let mut tidied = PathBuf::new();
    for component in path.components() {
        match component {
            Component::CurDir => {}
            Component::ParentDir if tidied.file_name().is_some() && !tidied.is_symlink() => {
                tidied.pop();
            }
            other => tidied.push(other),
        }
    }
    tidied
}
