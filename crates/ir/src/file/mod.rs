//! The IR on disk and in pipes: a sectioned binary file, and the same design as JSON.

mod binary;
mod json;

use crate::{Design, Error, Result};

/// The version of the container that this release writes. Each section has its own as well.
pub const FORMAT_VERSION: u32 = 1;

/// The sections that Bistro knows, each with the version that this release writes.
///
/// Bincode is positional, so any change to a stored type needs a new version here, a migration
/// from the old one in both decoders, and a sample file of the old one in the tests.
const SECTIONS: [(&str, u32); 7] = [
    ("netlist", 1),
    ("library", 1),
    ("constraints", 1),
    ("data_path", 1),
    ("plan", 1),
    ("history", 1),
    ("tap", 1),
];

/// Whether these bytes are meant as IR, binary or JSON, however damaged.
pub fn is_ir(bytes: &[u8]) -> bool {
    binary::is_binary(bytes) || json::is_json(bytes)
}

pub(crate) fn is_known_section(name: &str) -> bool {
    SECTIONS.iter().any(|section| section.0 == name)
}

/// Refuses a version that this release cannot read.
fn check_version(what: &str, found: u32, newest: u32) -> Result<()> {
    if found > newest {
        let cause =
            format!("{what} has version {found}, but this Bistro reads up to version {newest}");
        return Err(
            Error::new(cause).remedy("upgrade Bistro, or make the file again with this one")
        );
    }
    if found == 0 {
        return Err(Error::new(format!("{what} has version 0, which no Bistro writes")));
    }
    Ok(())
}

impl Design {
    /// Reads and verifies IR, binary or JSON.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let design =
            if json::is_json(bytes) { json::decode(bytes) } else { binary::decode(bytes) }?;
        design.verify()?;
        Ok(design)
    }

    /// Verifies the design and returns its binary IR.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        self.verify()?;
        binary::encode(self)
    }

    /// Verifies the design and returns it as JSON, from which it reads back without loss.
    pub fn to_json(&self) -> Result<String> {
        self.verify()?;
        json::encode(self)
    }
}
