//! The two reasons for which a module does not become a netlist: it is wrong, or it is RTL.
//!
//! They are kept apart because RTL is not a failure yet. Yosys may synthesise it.

use bistro_ir::Error;

/// Why a module or a file did not become a netlist.
#[derive(Clone, Debug)]
pub(crate) enum Refusal {
    /// The input is wrong, or is past a limit.
    Error(Error),
    /// The input may well be right, but it needs synthesis.
    Rtl {
        line: usize,
        /// What was found there, as a phrase that completes "it has ...".
        construct: String,
    },
}

impl Refusal {
    /// The input has a construct that only a synthesis tool can turn into gates.
    pub(crate) fn rtl(line: usize, construct: impl Into<String>) -> Self {
        Self::Rtl { line, construct: construct.into() }
    }

    /// The input does not follow the grammar of its format.
    pub(crate) fn syntax(line: usize, cause: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self::Error(Error::syntax(cause).remedy(remedy).at_line(line))
    }

    /// The input parses, but makes no sense.
    pub(crate) fn invalid(
        line: usize,
        cause: impl Into<String>,
        remedy: impl Into<String>,
    ) -> Self {
        Self::Error(Error::invalid(cause).remedy(remedy).at_line(line))
    }

    /// The input is legal and is a netlist, but Bistro cannot represent it.
    pub(crate) fn unsupported(
        line: usize,
        cause: impl Into<String>,
        remedy: impl Into<String>,
    ) -> Self {
        Self::Error(Error::unsupported(cause).remedy(remedy).at_line(line))
    }
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        Self::Error(error)
    }
}
