//! Remembers which files this process has read, and which temporary folders it has.
//!
//! A reader may open files that no argument names, such as those that a design includes, and may
//! need a temporary folder. A command has to know of both: it must not overwrite the files, and it
//! must remove the folders if a signal ends it.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::{fs, io};

static FILES_READ: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());
static SCRATCH_FOLDERS: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());

fn lock(paths: &Mutex<BTreeSet<PathBuf>>) -> MutexGuard<'_, BTreeSet<PathBuf>> {
    paths.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Every file that a reader in this process has opened, or has had Yosys open.
pub fn files_read() -> Vec<PathBuf> {
    lock(&FILES_READ).iter().cloned().collect()
}

/// Adds a file to [`files_read`].
pub(crate) fn record_read(path: &Path) {
    lock(&FILES_READ).insert(path.to_owned());
}

/// A temporary folder, which is removed with all that it holds when this value is dropped.
#[derive(Debug)]
pub struct ScratchFolder {
    path: PathBuf,
}

impl ScratchFolder {
    /// Makes a new folder within `parent`, whose name starts with `prefix`.
    pub fn within(parent: &Path, prefix: &str) -> io::Result<Self> {
        let mut folders = lock(&SCRATCH_FOLDERS);
        let path = tempfile::Builder::new().prefix(prefix).tempdir_in(parent)?.keep();
        folders.insert(path.clone());
        Ok(Self { path })
    }

    /// The absolute path of the folder.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Removes every scratch folder, and then calls `end`, during which no new one can be made.
    /// This is for a process that ends without dropping its values, as it does on a signal.
    pub fn remove_all_before<T>(end: impl FnOnce() -> T) -> T {
        let folders = lock(&SCRATCH_FOLDERS);
        for folder in folders.iter() {
            // A folder that cannot be removed must not keep the process from ending.
            _ = fs::remove_dir_all(folder);
        }
        end()
    }
}

impl Drop for ScratchFolder {
    fn drop(&mut self) {
        // A folder that cannot be removed does no harm to any result.
        _ = fs::remove_dir_all(&self.path);
        lock(&SCRATCH_FOLDERS).remove(&self.path);
    }
}
