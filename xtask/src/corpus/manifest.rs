//! The manifest of the corpus: where each file comes from, whose work it is, and its checksum.

use std::path::Path;

use serde::Deserialize;
use sha2::{Digest, Sha256};

use crate::Result;

/// The contents of `xtask/corpus.toml`.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Manifest {
    pub(super) sources: Vec<Source>,
}

/// One commit of a Git repository, and the files that the corpus takes from it.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Source {
    /// The address that `git clone` takes.
    pub(super) repository: String,
    /// The commit's hash, which may be abbreviated.
    pub(super) commit: String,
    /// Whose work the files are.
    pub(super) credit: String,
    /// The terms that the repository states.
    pub(super) licence: String,
    pub(super) files: Vec<CorpusFile>,
}

/// One file of the corpus.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct CorpusFile {
    /// The file's path within the corpus's folder.
    pub(super) path: String,
    /// Git's hash of the contents, which finds the file in the commit under any name.
    pub(super) git_blob: String,
    /// The SHA-256 checksum of the contents, in lower-case hexadecimal.
    pub(super) sha256: String,
}

impl Manifest {
    /// Returns the manifest of Bistro's corpus.
    pub(super) fn built_in() -> Result<Self> {
        Ok(toml::from_str(include_str!("../../corpus.toml"))?)
    }

    /// Returns the files of all the sources.
    pub(super) fn files(&self) -> impl Iterator<Item = &CorpusFile> {
        self.sources.iter().flat_map(|source| &source.files)
    }

    /// Returns a page of Markdown with the authors, the licence and the files of each source.
    pub(super) fn credits(&self) -> String {
        let mut page = String::from("# Credits\n\nThese files are unchanged copies.\n");
        for Source { repository, commit, credit, licence, files } in &self.sources {
            page += &format!("\n## {repository} at {commit}\n\n{credit}\n\nLicence: {licence}\n\n");
            for file in files {
                page += &format!("- `{}`\n", file.path);
            }
        }
        page
    }
}

impl CorpusFile {
    /// Whether these contents have the file's checksum.
    pub(super) fn matches(&self, contents: &[u8]) -> bool {
        sha256(contents) == self.sha256
    }

    /// Whether a corpus folder holds the file, with the right checksum.
    pub(super) fn is_intact_in(&self, folder: &Path) -> bool {
        std::fs::read(folder.join(&self.path)).is_ok_and(|contents| self.matches(&contents))
    }
}

/// Returns the SHA-256 checksum of some bytes, as `sha256sum` prints it.
pub(super) fn sha256(contents: &[u8]) -> String {
    Sha256::digest(contents).iter().map(|byte| format!("{byte:02x}")).collect()
}
