//! Keeps journals on disk, one file for each unfinished print.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::{Journal, Store};
use crate::error::{Error, Outcome};

/// The journals that a print of one file on one port can belong to.
pub struct JournalFolder {
    folder: PathBuf,
    /// The file in use; `None` until one has been found or saved.
    path: Option<PathBuf>,
    /// That file, held open so that it can be emptied even if its folder cannot be reached any more.
    file: Option<File>,
    is_named: bool,
    job: String,
    port: String,
}

#[derive(Serialize, Deserialize)]
struct Entry {
    job: String,
    port: String,
    journal: Journal,
}

impl JournalFolder {
    /// With `named`, that one file is used. Otherwise they are in the user's own state folder.
    pub fn new(named: Option<&Path>, job: &Path, port: &str) -> Self {
        let folder = named.map_or_else(state_folder, |path| {
            let parent = path.parent().filter(|folder| !folder.as_os_str().is_empty());
            parent.unwrap_or(Path::new(".")).into()
        });
        let job = fs::canonicalize(job).unwrap_or(job.into()).display().to_string();
        Self {
            folder,
            path: named.map(Into::into),
            file: None,
            is_named: named.is_some(),
            job,
            port: port.into(),
        }
    }

    /// The files that can be read, and why another cannot.
    fn entries(&self) -> (Vec<(PathBuf, Entry)>, Option<Error>) {
        let files = fs::read_dir(&self.folder).into_iter().flatten().flatten();
        let (mut entries, mut unread) = (Vec::new(), None);
        for path in
            files.map(|file| file.path()).filter(|it| it.extension() == Some("json".as_ref()))
        {
            match read(&path) {
                Ok(entry) => entries.extend(entry.map(|entry| (path, entry))),
                Err(error) => unread = Some(error),
            }
        }
        (entries, unread)
    }
}

impl Store for JournalFolder {
    /// A port may have another name after a pulled cable or a power cut, and two printers may swap
    /// theirs. So the controller's mark decides first, and then the port. A journal of another port
    /// is taken only if it is the only one.
    fn find(&mut self, mark: Option<u32>, checksum: u32) -> Outcome<Option<Journal>> {
        if let Some(path) = self.path.as_ref().filter(|_| self.is_named) {
            return Ok(read(path)?.map(|entry| entry.journal));
        }
        let (mut entries, unread) = self.entries();
        entries.retain(|(_, it)| it.journal.checksum == checksum || it.job == self.job);
        let has_mark = |entry: &Entry| {
            [entry.journal.mark, entry.journal.stale_mark()].map(Some).contains(&mark)
        };
        let rank = |entry: &Entry| {
            (has_mark(entry), entry.journal.checksum == checksum, entry.port == self.port)
        };
        let best = entries.iter().map(|(_, entry)| rank(entry)).max();
        entries.retain(|(_, entry)| Some(rank(entry)) == best);
        if let Some(error) = unread.filter(|_| entries.is_empty()) {
            // It may have been this job's.
            return Err(error);
        } else if entries.len() > 1 {
            let each =
                entries.iter().map(|(path, it)| format!("{} of {}", path.display(), it.port));
            let list = each.collect::<Vec<_>>().join(", ");
            return Err(Error::Journal(format!("this job has several journals: {list}")));
        }
        let found = entries.pop();
        self.path = found.as_ref().map(|(path, _)| path.clone());
        Ok(found.map(|(_, entry)| entry.journal))
    }

    /// The old journal stays until the new one is on the disk.
    fn save(&mut self, journal: &Journal) -> io::Result<()> {
        let path =
            self.path.get_or_insert_with(|| self.folder.join(format!("{:08x}.json", journal.mark)));
        let entry =
            Entry { job: self.job.clone(), port: self.port.clone(), journal: journal.clone() };
        fs::create_dir_all(&self.folder)?;
        let mut draft = tempfile::Builder::new().prefix(".cbmlc-").tempfile_in(&self.folder)?;
        draft.write_all(&serde_json::to_vec(&entry)?)?;
        draft.as_file().sync_data()?;
        // Windows replaces no file that is open.
        self.file = Some(draft.persist(path)?).filter(|_| cfg!(unix));
        // Windows opens no folder as a file.
        if cfg!(unix) { File::open(&self.folder)?.sync_all() } else { Ok(()) }
    }

    fn remove(&mut self) {
        if let Some(file) = self.file.take() {
            file.set_len(0).and_then(|()| file.sync_data()).ok();
        }
        self.path.iter().for_each(|path| drop(fs::remove_file(path)));
    }

    fn find_own(&mut self, mark: Option<u32>, checksum: u32) -> Option<Journal> {
        let found = self.find(mark, checksum).ok().flatten()?;
        let port = self.path.as_deref().and_then(|path| read(path).ok()?).map(|entry| entry.port);
        if self.is_named || Some(found.mark) == mark || port.as_ref() == Some(&self.port) {
            return Some(found);
        }
        self.path = None;
        None
    }
}

fn read(path: &Path) -> Outcome<Option<Entry>> {
    let refusal = |cause: &str| Error::Journal(format!("the journal {} {cause}", path.display()));
    match fs::read(path) {
        Ok(bytes) => serde_json::from_slice(&bytes).map_err(|_| refusal("is damaged")),
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        Err(error) => Err(refusal(&format!("cannot be read: {}", error.kind()))),
    }
}

/// It must outlast a power cut, so the temporary folder is the last resort.
fn state_folder() -> PathBuf {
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
