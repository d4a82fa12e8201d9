//! Warnings about one file, of which only the first few of each kind are shown.

use std::collections::BTreeMap;

const SHOWN: usize = 3;

/// Logs warnings as `file:line: text`, and when dropped says how many it held back.
pub(crate) struct Warnings<'a> {
    file: &'a str,
    /// For each kind, how many there were, and the line of the first that was not shown.
    kinds: BTreeMap<&'static str, (usize, usize)>,
}

impl<'a> Warnings<'a> {
    pub(crate) fn new(file: &'a str) -> Self {
        Self { file, kinds: BTreeMap::new() }
    }

    /// `kind` is a plural that completes "and 7 more ...".
    pub(crate) fn warn(&mut self, kind: &'static str, line: usize, text: impl FnOnce() -> String) {
        let (count, first_hidden) = self.kinds.entry(kind).or_default();
        *count += 1;
        if *count <= SHOWN {
            tracing::warn!("{}:{line}: {}", self.file, text());
        } else if *count == SHOWN + 1 {
            *first_hidden = line;
        }
    }
}

impl Drop for Warnings<'_> {
    fn drop(&mut self) {
        for (kind, &(count, line)) in self.kinds.iter().filter(|(_, (count, _))| *count > SHOWN) {
            tracing::warn!("{}:{line}: and {} more {kind}", self.file, count - SHOWN);
        }
    }
}
