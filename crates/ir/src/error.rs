//! Bistro's one error type. It says where the problem is, what it is, and what to do about it.

use std::fmt;

/// The result of anything in Bistro that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A failure, worded for the user. It prints as `file:line: cause`, with the remedy on the next line.
///
/// The wording may improve in any release. A program should match on [`Error::kind`] instead.
///
/// ```
/// use bistro_ir::{Error, ErrorKind};
///
/// let error = Error::syntax("expected `;`").in_file("cpu.v").at_line(12);
/// assert_eq!(error.kind(), ErrorKind::Syntax);
/// assert_eq!(error.to_string(), "cpu.v:12: expected `;`");
/// ```
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error(transparent)]
pub struct Error(Box<Details>);

/// The sort of failure that an [`Error`] reports.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The command was called wrongly: a flag is missing, out of range, or conflicts with another.
    Usage,
    /// The operating system could not read, write or start something.
    Io,
    /// A text or a file does not follow the grammar of its format.
    Syntax,
    /// The input parses but makes no sense, such as a net with two drivers or an undeclared name.
    Invalid,
    /// The input is legal, but uses something that Bistro or this stage does not handle.
    Unsupported,
    /// The input is past one of the limits of size that the manual states.
    Limit,
    /// An IR file is truncated or damaged.
    Corrupt,
    /// An IR file has a version that this release cannot read.
    Version,
    /// A design breaks the rules of the IR, so the stage that made it is at fault.
    Malformed,
    /// The design is not ready for this stage: another stage must run first, or has run already.
    StageOrder,
    /// No result exists within the given constraints, such as a schedule in too few steps.
    Infeasible,
    /// A check ran and the design failed it, such as the equivalence proof or a replayed test.
    CheckFailed,
    /// Another program failed or is missing, such as Yosys, Slurm or a stage of the user's.
    OutsideTool,
    /// None of the other kinds.
    Other,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
struct Details {
    kind: ErrorKind,
    file: Option<String>,
    line: Option<usize>,
    cause: String,
    remedy: Option<String>,
}

/// Defines the constructor of one [`ErrorKind`].
macro_rules! constructors {
    ($($name:ident => $kind:ident,)*) => {
        impl Error {
            $(
                #[doc = concat!("A failure of kind [`ErrorKind::", stringify!($kind), "`].")]
                pub fn $name(cause: impl Into<String>) -> Self {
                    Self::of_kind(ErrorKind::$kind, cause)
                }
            )*
        }
    };
}

constructors! {
    new => Other,
    usage => Usage,
    io => Io,
    syntax => Syntax,
    invalid => Invalid,
    unsupported => Unsupported,
    limit => Limit,
    stage_order => StageOrder,
    infeasible => Infeasible,
    check_failed => CheckFailed,
    outside_tool => OutsideTool,
}

impl Error {
    /// A failure of the given kind.
    pub fn of_kind(kind: ErrorKind, cause: impl Into<String>) -> Self {
        let details = Details { kind, file: None, line: None, cause: cause.into(), remedy: None };
        Self(Box::new(details))
    }

    /// Says what the user can do about the failure.
    #[must_use]
    pub fn remedy(mut self, remedy: impl Into<String>) -> Self {
        self.0.remedy = Some(remedy.into());
        self
    }

    /// Names the file at fault, unless the error names one already.
    #[must_use]
    pub fn in_file(mut self, file: impl fmt::Display) -> Self {
        self.0.file.get_or_insert_with(|| file.to_string());
        self
    }

    /// Names the line at fault, counted from 1, unless the error names one already.
    #[must_use]
    pub fn at_line(mut self, line: usize) -> Self {
        self.0.line.get_or_insert(line);
        self
    }

    /// Corrects the place of an error that was found in the joined text of several files.
    ///
    /// `locate` turns a line of the joined text into a file and a line of that file. An error that
    /// names its file already is left as it is.
    #[must_use]
    pub fn relocate<'a>(mut self, locate: impl FnOnce(usize) -> (&'a str, usize)) -> Self {
        if let (None, Some(joined_line)) = (&self.0.file, self.0.line) {
            let (file, line) = locate(joined_line);
            self.0.file = Some(file.into());
            self.0.line = Some(line);
        }
        self
    }

    /// The sort of failure.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// What went wrong, without the place and the remedy.
    pub fn cause(&self) -> &str {
        &self.0.cause
    }

    /// The file at fault, if the error names one.
    pub fn file(&self) -> Option<&str> {
        self.0.file.as_deref()
    }

    /// The line at fault, counted from 1, if the error names one.
    pub fn line(&self) -> Option<usize> {
        self.0.line
    }

    /// Whether the kind is [`ErrorKind::Usage`].
    pub fn is_usage(&self) -> bool {
        self.kind() == ErrorKind::Usage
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
