//! The errors of the VHDL front end that know their line.

use std::fmt::Display;

use bistro_ir::Error;

/// The text is not VHDL.
pub(super) fn syntax(line: usize, cause: impl Into<String>, remedy: &str) -> Error {
    Error::syntax(cause).at_line(line).remedy(remedy)
}

/// The text parses, but makes no sense.
pub(super) fn invalid(line: usize, cause: impl Into<String>, remedy: &str) -> Error {
    Error::invalid(cause).at_line(line).remedy(remedy)
}

/// The text uses a `construct` of VHDL that Bistro does not synthesise.
pub(super) fn outside_subset(line: usize, construct: impl Display, remedy: &str) -> Error {
    Error::unsupported(format!("{construct} is outside Bistro's subset of VHDL"))
        .at_line(line)
        .remedy(remedy)
}
