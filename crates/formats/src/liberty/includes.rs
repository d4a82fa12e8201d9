//! Follows `include_file`, which stands for the text of another file.
//!
//! The files are joined into one text before it is parsed. A list of its stretches lets a message
//! name the file and the line that a line of the joined text came from.

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use bistro_ir::{Error, Result};

use super::syntax::{self, Inclusion};
use crate::limits;
use crate::source::Source;
use crate::warnings::Warnings;

/// A Liberty file with all the files that it includes.
pub(super) struct Joined<'a> {
    pub(super) text: Cow<'a, str>,
    name: &'a str,
    /// The stretches after the first, which is the start of the outermost file.
    stretches: Vec<Stretch>,
}

/// Consecutive lines of the joined text that come from one file.
struct Stretch {
    file: String,
    /// The line of the file at which the stretch starts.
    first_line: usize,
    /// How many lines of the joined text come before the stretch.
    lines_before: usize,
}

impl<'a> Joined<'a> {
    pub(super) fn new(source: &'a Source) -> Result<Self> {
        let text = source.text()?;
        let name = source.name();
        if !text.contains(syntax::INCLUDE) {
            return Ok(Self { text, name, stretches: Vec::new() });
        }
        let mut joiner = Joiner::default();
        joiner.open_files.extend(Path::new(name).canonicalize());
        joiner.append(source)?;
        Ok(Self { text: joiner.text.into(), name, stretches: joiner.stretches })
    }

    /// A log of warnings that traces each line of the joined text back to its file.
    pub(super) fn warnings(&self) -> Warnings<'_> {
        let mut warnings = Warnings::new(self.name);
        for Stretch { file, first_line, lines_before } in &self.stretches {
            warnings.add_part_of_file(file, *first_line, *lines_before);
        }
        warnings
    }
}

#[derive(Default)]
struct Joiner {
    text: String,
    /// The number of line ends in `text`.
    lines: usize,
    stretches: Vec<Stretch>,
    /// The file that is being appended, and the files that include it, the outermost first.
    open_files: Vec<PathBuf>,
    included_files: usize,
}

impl Joiner {
    /// Appends the text of a file, with each `include_file` replaced by the text that it names.
    fn append(&mut self, source: &Source) -> Result<()> {
        let in_source = |error: Error| error.in_file(source.name());
        let text = source.text()?;
        let mut copied = 0;
        for inclusion in syntax::inclusions(&text).map_err(in_source)? {
            self.push(&text[copied..inclusion.span.start]).map_err(in_source)?;
            self.include(source, &inclusion).map_err(|error| match error.file() {
                Some(_) => error,
                None => in_source(error.at_line(inclusion.line)),
            })?;
            self.start_stretch(source.name(), inclusion.last_line);
            copied = inclusion.span.end;
        }
        self.push(&text[copied..]).map_err(in_source)
    }

    fn include(&mut self, includer: &Source, inclusion: &Inclusion) -> Result<()> {
        self.included_files += 1;
        limits::INCLUDED_FILES.check(self.included_files)?;
        limits::NESTING.check(self.open_files.len())?;

        let name = inclusion.name;
        let beside_includer = includer.folder().map(|folder| folder.join(name));
        let mut places = beside_includer.into_iter().chain([PathBuf::from(name)]);
        let found = places.find(|path| path.is_file());
        let Some((canonical, path)) =
            found.and_then(|path| Some((path.canonicalize().ok()?, path)))
        else {
            return Err(Error::io(format!("the included file `{name}` does not exist"))
                .remedy("put it beside the file that includes it, or in the current folder"));
        };
        if self.open_files.contains(&canonical) {
            return Err(Error::invalid(format!("`{name}` includes itself"))
                .remedy("remove this `include_file`"));
        }

        let source = Source::open(&path)?;
        self.open_files.push(canonical);
        self.start_stretch(source.name(), 1);
        self.append(&source)?;
        self.open_files.pop();
        Ok(())
    }

    fn push(&mut self, text: &str) -> Result<()> {
        limits::FILE_BYTES.check(self.text.len() + text.len())?;
        self.lines += text.matches('\n').count();
        self.text += text;
        Ok(())
    }

    /// Starts a new line of the joined text, which is the line `first_line` of `file`.
    fn start_stretch(&mut self, file: &str, first_line: usize) {
        self.text.push('\n');
        self.lines += 1;
        self.stretches.push(Stretch { file: file.into(), first_line, lines_before: self.lines });
    }
}
