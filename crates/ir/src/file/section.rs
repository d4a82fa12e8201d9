//! The sections that Bistro knows, and the versions of each that this release can read.

use crate::{Error, ErrorKind, Result};

/// The newest version of the IR that this release reads and writes.
///
/// A file has the newest version that any of its sections has. So a design that uses nothing
/// new is still written as version 1.
pub const FORMAT_VERSION: u32 = 2;

/// A part of the design that is stored by itself, with a version of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Section {
    Netlist,
    Library,
    Constraints,
    DataPath,
    Plan,
    History,
    Tap,
    Hierarchy,
}

impl Section {
    pub(super) const ALL: [Self; 8] = [
        Self::Netlist,
        Self::Library,
        Self::Constraints,
        Self::DataPath,
        Self::Plan,
        Self::History,
        Self::Tap,
        Self::Hierarchy,
    ];

    /// The section with this name in a binary file.
    pub(crate) fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|section| section.name() == name)
    }

    /// The key of the section in the JSON form.
    pub(crate) fn key(self) -> &'static str {
        self.name().trim_start_matches("bistro.")
    }

    /// The name of the section in a binary file.
    ///
    /// A section that was added after version 1 has the prefix `bistro.`, because an older file
    /// may hold a user's extension with the plain name.
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Netlist => "netlist",
            Self::Library => "library",
            Self::Constraints => "constraints",
            Self::DataPath => "data_path",
            Self::Plan => "plan",
            Self::History => "history",
            Self::Tap => "tap",
            Self::Hierarchy => "bistro.hierarchy",
        }
    }

    /// The newest version of the section.
    pub(super) fn newest_version(self) -> u32 {
        match self {
            Self::Netlist | Self::Library | Self::Plan | Self::Tap => 2,
            Self::Constraints | Self::DataPath | Self::History | Self::Hierarchy => 1,
        }
    }

    /// Refuses a version of the section that this release cannot read.
    pub(super) fn check_version(self, found: u32) -> Result<()> {
        check_version(&format!("section `{}`", self.key()), found, self.newest_version())
    }
}

/// Refuses a file whose own version this release cannot read.
pub(super) fn check_file_version(found: u32) -> Result<()> {
    check_version("the IR file", found, FORMAT_VERSION)
}

fn check_version(what: &str, found: u32, newest: u32) -> Result<()> {
    if found > newest {
        let cause =
            format!("{what} has version {found}, but this Bistro reads up to version {newest}");
        return Err(Error::of_kind(ErrorKind::Version, cause)
            .remedy("upgrade Bistro, or make the file again with this one"));
    }
    if found == 0 {
        let cause = format!("{what} has version 0, which no Bistro writes");
        return Err(Error::of_kind(ErrorKind::Version, cause));
    }
    Ok(())
}
