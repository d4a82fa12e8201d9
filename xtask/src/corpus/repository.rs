//! Reads single files from one commit of a remote Git repository.
//!
//! Some sources hold gigabytes, of which the corpus needs one file. So the clone is partial: it
//! starts with only the commits, and Git fetches a tree or a file when it is first read.

use std::collections::HashMap;
use std::path::Path;
use std::process::Command;

use tempfile::TempDir;

use crate::{Result, process};

/// A partial clone in a temporary folder, with the list of the files in one commit.
pub(super) struct Repository {
    clone: TempDir,
    /// The commit's full hash.
    pub(super) commit: String,
    /// The path of each file in the commit, by Git's hash of its contents. Of several files with
    /// the same contents, the first is kept.
    paths: HashMap<String, String>,
}

impl Repository {
    /// Clones the repository at `address`, and lists the files of `commit`.
    pub(super) fn clone_at(address: &str, commit: &str) -> Result<Self> {
        let clone = tempfile::tempdir()?;
        let folder = clone.path();
        let options = ["--quiet", "--bare", "--filter=tree:0"];
        process::run(git(folder).arg("clone").args(options).args(["--", address, "."]))?;

        let revision = format!("{commit}^{{commit}}");
        let resolved =
            process::output(git(folder).args(["rev-parse", "--quiet", "--verify", &revision]))
                .map_err(|_| format!("there is no commit {commit}"))?;
        let commit = str::from_utf8(&resolved)?.trim().to_owned();

        // Each entry of the listing is `MODE TYPE HASH`, a tab and the path.
        let listing = process::output(git(folder).args(["ls-tree", "-r", "-z", &commit]))?;
        let mut paths = HashMap::new();
        for entry in String::from_utf8_lossy(&listing).split_terminator('\0') {
            if let Some((description, path)) = entry.split_once('\t')
                && let Some((_mode, hash)) = description.split_once(" blob ")
            {
                paths.entry(hash.to_owned()).or_insert_with(|| path.to_owned());
            }
        }
        Ok(Self { clone, commit, paths })
    }

    /// Returns the path of a file in the commit whose contents have this Git hash.
    pub(super) fn path_of(&self, blob: &str) -> Option<&str> {
        self.paths.get(blob).map(String::as_str)
    }

    /// Downloads the contents that have this Git hash.
    pub(super) fn read(&self, blob: &str) -> Result<Vec<u8>> {
        process::output(git(self.clone.path()).args(["cat-file", "blob", blob]))
    }
}

/// Returns a command that runs Git on the repository in `folder`.
pub(super) fn git(folder: &Path) -> Command {
    let mut command = Command::new("git");
    command.current_dir(folder);
    // GitHub asks for a password when a repository is gone. Failing is more use than waiting.
    command.env("GIT_TERMINAL_PROMPT", "0");
    // Within a Git hook or a rebase, these variables would point at Bistro's own repository.
    for variable in ["GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE"] {
        command.env_remove(variable);
    }
    command
}
