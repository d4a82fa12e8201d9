//! Finds the designs in some folders, and gives each a place among the results.

use std::collections::BTreeSet;
use std::io;
use std::path::{Path, PathBuf};

use bistro_ir::{Error, Result};

use crate::flow::recipe::extension;

/// The file by which a folder is known to hold the results of a set.
pub(super) const MARK: &str = ".bistro-set";

const EXTENSIONS: [&str; 13] =
    ["bench", "blif", "aig", "aag", "v", "sv", "pla", "kiss2", "kiss", "ir", "vhd", "vhdl", "dot"];

pub(super) struct Found {
    pub(super) path: PathBuf,
    /// Its path below the folder that was named, or below the parent of that if several were.
    pub(super) name: PathBuf,
}

struct Search {
    /// The files that are no designs, and the folders that have been searched.
    seen: BTreeSet<PathBuf>,
    found: Vec<Found>,
}

/// Hidden files and Bistro's own results are passed over, and so are the files in `others`.
pub(super) fn designs<'a>(
    roots: &[&PathBuf],
    others: impl Iterator<Item = &'a PathBuf>,
) -> Result<Vec<Found>> {
    let (mut search, mut names) = (
        Search {
            seen: others.filter_map(|path| path.canonicalize().ok()).collect(),
            found: Vec::new(),
        },
        BTreeSet::new(),
    );
    for root in roots {
        let unreadable = |error: io::Error| {
            Error::new(format!("cannot read it: {error}"))
                .in_file(root.display())
                .remedy("check its name and its permissions")
        };
        let whole = root.canonicalize().map_err(unreadable)?;
        let base = root.file_name().or(whole.file_name()).unwrap_or("root".as_ref());
        let numbered = (2..).map(|number| [base, format!("-{number}").as_ref()].join("".as_ref()));
        let name = PathBuf::from(
            [base.to_owned()]
                .into_iter()
                .chain(numbered)
                .find(|name| names.insert(name.clone()))
                .unwrap_or_default(),
        );
        match whole.is_dir() {
            true => search
                .folder(root, if roots.len() > 1 { &name } else { "".as_ref() })
                .map_err(unreadable)?,
            false => search.found.push(Found { path: root.to_path_buf(), name }),
        }
    }
    match search.found.is_empty() {
        true => Err(Error::new("there is no design there")
            .remedy(format!("a design's name ends in .{} or .toml", EXTENSIONS.join(", .")))),
        false => Ok(search.found),
    }
}

impl Search {
    fn folder(&mut self, folder: &Path, name: &Path) -> io::Result<()> {
        if !self.seen.insert(folder.canonicalize()?) {
            return Ok(());
        }
        let entries = folder
            .read_dir()?
            .map(|entry| Ok(entry?.file_name()))
            .collect::<io::Result<BTreeSet<_>>>()?;
        for entry in entries.iter().filter(|entry| !entry.as_encoded_bytes().starts_with(b".")) {
            let (path, name) = (folder.join(entry), name.join(entry));
            if path.is_dir() && ![MARK, "summary.json"].iter().any(|mark| path.join(mark).exists())
            {
                self.folder(&path, &name).unwrap_or_else(|error| {
                    tracing::warn!("{}: cannot search it: {error}", path.display())
                });
            } else if path.is_file()
                && is_design(&path)
                && !self.seen.contains(&path.canonicalize()?)
            {
                self.found.push(Found { path, name });
            }
        }
        Ok(())
    }
}

/// Of TOML files, only a data path has states.
fn is_design(path: &Path) -> bool {
    match extension(path).as_str() {
        "toml" => bistro_formats::Source::open(path).is_ok_and(|source| {
            source.text().is_ok_and(|text| text.replace(' ', "").contains("[[states]]"))
        }),
        other => EXTENSIONS.contains(&other),
    }
}
