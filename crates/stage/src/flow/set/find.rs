//! Finds the designs in some folders, and gives each a name that no other has.

use std::collections::BTreeSet;
use std::ffi::{OsStr, OsString};
use std::io;
use std::path::{Path, PathBuf};

use bistro_formats::Source;
use bistro_ir::{Error, Result};

use crate::flow::file_name::extension;

/// The file that marks a folder as holding the results of a set.
pub(super) const RESULTS_MARK: &str = ".bistro-set";

/// The extensions of designs. A TOML file may be a design too, which depends on its contents.
const DESIGN_EXTENSIONS: [&str; 13] =
    ["bench", "blif", "aig", "aag", "v", "sv", "pla", "kiss2", "kiss", "ir", "vhd", "vhdl", "dot"];

pub(super) struct DesignFile {
    pub(super) path: PathBuf,
    /// The design's name in the results, which is its path within the folder that was searched.
    /// If the user named several files or folders, it begins with the name of that folder.
    pub(super) name: PathBuf,
}

/// The designs among `roots`, which are the files and the folders that the user named.
///
/// In a folder, hidden files and Bistro's own results are passed over. So are the
/// `supporting_files`, such as Verilog that `--source` adds to every design.
pub(super) fn designs<'a>(
    roots: &[&PathBuf],
    supporting_files: impl Iterator<Item = &'a PathBuf>,
) -> Result<Vec<DesignFile>> {
    let skipped = supporting_files.filter_map(|path| path.canonicalize().ok()).collect();
    let mut search = Search { skipped, root_names: BTreeSet::new(), found: Vec::new() };
    for root in roots {
        search.visit_root(root, roots.len() == 1).map_err(|error| {
            Error::io(format!("cannot read it: {error}"))
                .in_file(root.display())
                .remedy("check its name and its permissions")
        })?;
    }

    if search.found.is_empty() {
        let extensions = DESIGN_EXTENSIONS.join(", .");
        return Err(Error::invalid("there is no design there")
            .remedy(format!("a design's name ends in .{extensions} or .toml")));
    }
    Ok(search.found)
}

struct Search {
    /// The canonical paths of the supporting files, and of the folders that have been searched.
    /// Remembering the folders keeps a cycle of symbolic links from being followed for ever.
    skipped: BTreeSet<PathBuf>,
    /// The names that the roots have been given.
    root_names: BTreeSet<OsString>,
    found: Vec<DesignFile>,
}

impl Search {
    fn visit_root(&mut self, root: &Path, is_only_root: bool) -> io::Result<()> {
        let canonical = root.canonicalize()?;
        // A path such as `.` has no name of its own, and the path `/` has none at all.
        let base = root.file_name().or(canonical.file_name()).unwrap_or("root".as_ref());
        let name = self.unused_root_name(base);

        if !canonical.is_dir() {
            self.found.push(DesignFile { path: root.to_owned(), name });
            return Ok(());
        }
        self.visit_folder(root, if is_only_root { Path::new("") } else { &name })
    }

    /// Takes the first of `base`, `base-2`, `base-3` and so on that no root has yet.
    fn unused_root_name(&mut self, base: &OsStr) -> PathBuf {
        let mut name = base.to_owned();
        let mut number = 1;
        while !self.root_names.insert(name.clone()) {
            number += 1;
            name = base.to_owned();
            name.push(format!("-{number}"));
        }
        name.into()
    }

    /// Searches a folder and all below it. The names of its designs begin with `prefix`.
    fn visit_folder(&mut self, folder: &Path, prefix: &Path) -> io::Result<()> {
        if !self.skipped.insert(folder.canonicalize()?) {
            return Ok(());
        }
        // The entries are sorted, so that the results come in the same order on any file system.
        let mut entries = BTreeSet::new();
        for entry in folder.read_dir()? {
            entries.insert(entry?.file_name());
        }

        for entry in entries.iter().filter(|entry| !entry.as_encoded_bytes().starts_with(b".")) {
            let path = folder.join(entry);
            let name = prefix.join(entry);
            if path.is_dir() && !holds_results(&path) {
                if let Err(error) = self.visit_folder(&path, &name) {
                    tracing::warn!("{}: cannot search it: {error}", path.display());
                }
            } else if is_design(&path) && !self.skipped.contains(&path.canonicalize()?) {
                self.found.push(DesignFile { path, name });
            }
        }
        Ok(())
    }
}

/// Whether a set or a single flow has written its results into a folder.
fn holds_results(folder: &Path) -> bool {
    folder.join(RESULTS_MARK).exists() || folder.join("summary.json").exists()
}

fn is_design(path: &Path) -> bool {
    if !path.is_file() {
        return false;
    }
    match extension(path).as_str() {
        "toml" => describes_data_path(path),
        other => DESIGN_EXTENSIONS.contains(&other),
    }
}

/// Whether a TOML file has a table of states, which tells a data path from any other TOML.
fn describes_data_path(path: &Path) -> bool {
    let Ok(source) = Source::open(path) else { return false };
    source.text().is_ok_and(|text| text.replace(' ', "").contains("[[states]]"))
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    fn folder_with(files: &[&str]) -> tempfile::TempDir {
        let folder = tempfile::tempdir().unwrap();
        for file in files {
            let path = folder.path().join(file);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, "# nothing\n").unwrap();
        }
        folder
    }

    fn names(roots: &[&PathBuf], supporting_files: &[PathBuf]) -> Vec<String> {
        let found = designs(roots, supporting_files.iter()).unwrap();
        found.iter().map(|design| design.name.display().to_string()).collect()
    }

    #[test]
    fn only_designs_are_found_and_in_sorted_order() {
        let folder = folder_with(&[
            "z.bench",
            "more/cpu.V.gz",
            "cells.v",
            "notes.txt",
            "Cargo.toml",
            ".hidden.v",
            "out/design.v",
            "out/summary.json",
        ]);
        let root = folder.path().to_owned();
        assert_eq!(names(&[&root], &[root.join("cells.v")]), ["more/cpu.V.gz", "z.bench"]);
    }

    #[test]
    fn folders_of_the_same_name_are_numbered() {
        let folder = folder_with(&["a/rtl/cpu.v", "b/rtl/cpu.v"]);
        let first = folder.path().join("a/rtl");
        let second = folder.path().join("b/rtl");
        assert_eq!(names(&[&first, &second], &[]), ["rtl/cpu.v", "rtl-2/cpu.v"]);
    }
}
