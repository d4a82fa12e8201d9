//! The one error type: where, what, and what to do about it.

use std::fmt;

/// The result of anything in Bistro that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A failure, worded for the user. It prints as `file:line: cause`, then the remedy.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error(transparent)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
struct Details {
    file: Option<String>,
    line: Option<usize>,
    cause: String,
    remedy: Option<String>,
    usage: bool,
}

impl Error {
    /// A failure with this cause.
    pub fn new(cause: impl Into<String>) -> Self {
        let cause = cause.into();
        Self(Box::new(Details { file: None, line: None, cause, remedy: None, usage: false }))
    }

    /// A failure that lies in how the command was called, not in the design.
    pub fn usage(cause: impl Into<String>) -> Self {
        let mut error = Self::new(cause);
        error.0.usage = true;
        error
    }

    /// Says what the user can do about it.
    #[must_use]
    pub fn remedy(mut self, remedy: impl Into<String>) -> Self {
        self.0.remedy = Some(remedy.into());
        self
    }

    /// Names the file, unless one is named already.
    #[must_use]
    pub fn in_file(mut self, file: impl fmt::Display) -> Self {
        self.0.file.get_or_insert_with(|| file.to_string());
        self
    }

    /// Names the line, counted from 1, unless one is named already.
    #[must_use]
    pub fn at_line(mut self, line: usize) -> Self {
        self.0.line.get_or_insert(line);
        self
    }

    /// Turns a line of several files' joined text into a file and a line of it.
    #[must_use]
    pub fn relocate<'a>(mut self, locate: impl FnOnce(usize) -> (&'a str, usize)) -> Self {
        if let (None, Some(line)) = (&self.0.file, self.0.line) {
            let (file, line) = locate(line);
            (self.0.file, self.0.line) = (Some(file.into()), Some(line));
        }
        self
    }

    /// Whether this came from [`Error::usage`].
    pub fn is_usage(&self) -> bool {
        self.0.usage
    }
}

impl fmt::Display for Details {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.file, self.line) {
            (Some(file), Some(line)) => write!(f, "{file}:{line}: ")?,
            (Some(file), None) => write!(f, "{file}: ")?,
            (None, Some(line)) => write!(f, "line {line}: ")?,
            (None, None) => {}
        }
        f.write_str(&self.cause)?;
        match &self.remedy {
            Some(remedy) => write!(f, "\n  help: {remedy}"),
            None => Ok(()),
        }
    }
}
