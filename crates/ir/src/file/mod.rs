//! The IR on disk and in pipes: a binary file of sections, and the same sections as JSON.
//!
//! Each section has a version. The types of a released version are frozen in a module of their
//! own, such as `v1`, and `migration` turns them into the live types and back. A section is
//! written in the oldest version that holds all of it, so that a stage which was built against an
//! older release can read every design that uses nothing new.
//!
//! `CONTRIBUTING.md` says how to change a stored type.

mod binary;
mod frozen;
mod json;
mod migration;
mod section;
mod v1;

pub use json::json_schema;
pub use section::FORMAT_VERSION;
pub(crate) use section::Section;

use crate::{Design, Result};

/// Whether these bytes are meant as IR, binary or JSON, however damaged they are.
pub fn is_ir(bytes: &[u8]) -> bool {
    binary::is_binary(bytes) || json::is_json(bytes)
}

impl Design {
    /// Reads and verifies IR, binary or JSON, of this release or an earlier one.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let design =
            if json::is_json(bytes) { json::decode(bytes)? } else { binary::decode(bytes)? };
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
