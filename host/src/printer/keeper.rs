//! Saves the journal when it has changed, and lets the job go on if it cannot be saved.

use crate::controller::Controller;
use crate::journal::{Journal, Store};

pub(super) struct Keeper<S> {
    pub store: S,
    /// What this job has on the disk.
    saved: Option<Journal>,
    has_warned: bool,
    /// Whether the controller has been given the journal's stale mark.
    is_stale: bool,
}

impl<S: Store> Keeper<S> {
    pub fn new(store: S) -> Self {
        Self { store, saved: None, has_warned: false, is_stale: false }
    }

    pub fn begin_job(&mut self) {
        (self.saved, self.has_warned, self.is_stale) = (None, false, false);
    }

    pub fn has_saved(&self) -> bool {
        self.saved.is_some()
    }

    /// Returns a warning the first time that it fails. `controller` is given if it has the job.
    pub fn save(
        &mut self,
        journal: &Journal,
        controller: Option<&mut impl Controller>,
    ) -> Option<String> {
        if self.saved.as_ref() == Some(journal) {
            return None;
        }
        let outcome = self.store.save(journal);
        // An old journal would give the wrong place, and may be impossible to remove too.
        if let Some(controller) = controller.filter(|_| self.is_stale != outcome.is_err()) {
            self.is_stale = outcome.is_err();
            controller.set_mark(if self.is_stale { journal.stale_mark() } else { journal.mark });
        }
        let Err(error) = outcome else {
            self.saved = Some(journal.clone());
            return None;
        };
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
