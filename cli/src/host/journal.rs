//! Keeps each job's journal on disk, under the user's own state folder.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use cbml_host::Journal;
use cbml_runtime::protocol::frame::{CRC_START, crc_step};

use crate::failure::{Failure, Outcome};

/// One file's journal on one port.
pub struct JournalFile {
    path: PathBuf,
    /// What the names of this file's journals on all ports begin with; `None` if the user named it.
    prefix: Option<String>,
}

impl JournalFile {
    pub fn new(named: Option<&Path>, job: &Path, port: &str) -> Self {
        if let Some(path) = named {
            return Self { path: path.into(), prefix: None };
        }
        let hash = |bytes: &[u8]| bytes.iter().copied().fold(CRC_START, crc_step);
        let job = fs::canonicalize(job).unwrap_or(job.into());
        let prefix = format!("{:08x}-", hash(job.as_os_str().as_encoded_bytes()));
        let path = folder().join(format!("{prefix}{:08x}.json", hash(port.as_bytes())));
        Self { path, prefix: Some(prefix) }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// A port may have another name after a power cut, so the file's newest journal will do too.
    /// It stays where it was found.
    pub fn load(&mut self, job_name: &str) -> Outcome<Journal> {
        if let Some(newest) = self.newest().filter(|_| !self.path.exists()) {
            self.path = newest;
        }
        let name = self.path.display();
        let bytes = fs::read(&self.path).map_err(|error| match error.kind() {
            io::ErrorKind::NotFound => Failure::Input(format!(
                "there is no interrupted print of {job_name} to resume, since there is no journal \
                 {name}; leave out `--resume` to print it from the start"
            )),
            cause => Failure::Input(format!(
                "the journal {name} cannot be read: {cause}; check its permissions"
            )),
        })?;
        serde_json::from_slice(&bytes).map_err(|_| {
            Failure::Input(format!("the journal {name} is damaged; print the job from the start"))
        })
    }

    /// The old journal stays until the new one is on the disk.
    pub fn save(&self, journal: &Journal) -> io::Result<()> {
        let folder = self.path.parent().filter(|folder| !folder.as_os_str().is_empty());
        let folder = folder.unwrap_or(Path::new("."));
        fs::create_dir_all(folder)?;
        let mut draft = tempfile::Builder::new().prefix(".cbmlc-").tempfile_in(folder)?;
        draft.write_all(&serde_json::to_vec(journal)?)?;
        draft.as_file().sync_data()?;
        draft.persist(&self.path)?;
        // Windows opens no folder as a file.
        if cfg!(unix) { File::open(folder)?.sync_all() } else { Ok(()) }
    }

    pub fn remove(&self) {
        // One that stays is of a job that has ended, which `--resume` finds out.
        fs::remove_file(&self.path).ok();
    }

    fn newest(&self) -> Option<PathBuf> {
        let prefix = self.prefix.as_ref()?;
        let files = fs::read_dir(self.path.parent()?).ok()?.flatten();
        let siblings = files.filter(|file| file.file_name().to_string_lossy().starts_with(prefix));
        Some(siblings.max_by_key(|file| file.metadata().and_then(|it| it.modified()).ok())?.path())
    }
}

/// It must outlast a power cut, so the temporary folder is the last resort.
fn folder() -> PathBuf {
    let variable =
        |name| std::env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
    let state = variable("XDG_STATE_HOME")
        .or(variable("LOCALAPPDATA").filter(|_| cfg!(windows)))
        .or(variable("HOME").map(|home| home.join(".local/state")));
    let usable =
        state.map(|state| state.join("cbmlc")).filter(|path| fs::create_dir_all(path).is_ok());
    #[cfg(unix)]
    let spare = format!("cbmlc-{}", rustix::process::getuid().as_raw());
    // Each user has a temporary folder of their own.
    #[cfg(windows)]
    let spare = "cbmlc";
    usable.unwrap_or_else(|| std::env::temp_dir().join(spare))
}
