//! Saves the journal when it has changed, and lets the job go on if it cannot be saved.

use crate::journal::{Journal, Store};

pub(super) struct Keeper<S> {
    pub store: S,
    /// What this job has on the disk.
    saved: Option<Journal>,
    has_warned: bool,
}

impl<S: Store> Keeper<S> {
    pub fn new(store: S) -> Self {
        Self { store, saved: None, has_warned: false }
    }

    pub fn begin_job(&mut self) {
        (self.saved, self.has_warned) = (None, false);
    }

    pub fn has_saved(&self) -> bool {
        self.saved.is_some()
    }

    /// Returns a warning the first time that it fails.
    pub fn save(&mut self, journal: &Journal) -> Option<String> {
        if self.saved.as_ref() == Some(journal) {
            return None;
        }
        let Err(error) = self.store.save(journal) else {
            self.saved = Some(journal.clone());
            return None;
        };
        // An old one would give the wrong place.
        self.remove();
        (!std::mem::replace(&mut self.has_warned, true)).then(|| {
            format!("warning: the journal cannot be written ({error}), so this job cannot be resumed after an interruption")
        })
    }

    pub fn remove(&mut self) {
        self.store.remove();
        self.saved = None;
    }
}
