//! The two ways in which an SDC command can fail: it is wrong, or Bistro does not follow it.

use bistro_ir::Error;

const REMEDY: &str = "correct the command, or take it out";

/// Why a command has no value.
#[derive(Clone, Debug)]
pub(super) enum Failure {
    /// The file is wrong, so reading stops.
    Error(Error),
    /// The command uses something that Bistro does not follow, so it is skipped with a warning. The
    /// text completes "since it uses ...".
    Unsupported(String),
}

/// The result of a command. Every Tcl value is a string.
pub(super) type Outcome<T = String> = Result<T, Failure>;

impl Failure {
    /// The command has the wrong form.
    pub(super) fn syntax(cause: impl Into<String>) -> Self {
        Self::Error(Error::syntax(cause).remedy(REMEDY))
    }

    /// The command has the right form, but makes no sense.
    pub(super) fn invalid(cause: impl Into<String>) -> Self {
        Self::Error(Error::invalid(cause).remedy(REMEDY))
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Error(error)
    }
}
