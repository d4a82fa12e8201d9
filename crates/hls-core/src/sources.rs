//! Joins the files of a description into one text, and traces a line of that text to its file.

use std::borrow::Cow;

use bistro_formats::Source;
use bistro_ir::{Error, Result};

use crate::{by_hand, dot, limits};

/// The text of all the files of a description.
pub(crate) struct JoinedSources<'a> {
    pub(crate) text: String,
    /// Each file, with the number of lines of `text` that come before it.
    files: Vec<(&'a Source, usize)>,
}

impl<'a> JoinedSources<'a> {
    /// Joins the `further` files and then the main one. Only VHDL can be in several files.
    pub(crate) fn new(main: &'a Source, further: &'a [Source]) -> Result<Self> {
        let mut joined = Self { text: String::new(), files: Vec::new() };
        for source in further.iter().chain([main]) {
            let text = text_of(source)?;
            if !further.is_empty() && (dot::is_dot(&text) || by_hand::is_data_path(&text)) {
                return Err(Error::usage(
                    "only VHDL can be in several files, and this is not VHDL",
                )
                .in_file(source.name())
                .remedy("leave out --source"));
            }
            if !joined.text.is_empty() {
                joined.text.push('\n');
            }
            joined.files.push((source, joined.text.matches('\n').count()));
            joined.text += &text;
        }
        Ok(joined)
    }

    /// Turns a line of the joined text into a file's name and a line of that file.
    pub(crate) fn locate(&self, line: usize) -> (&'a str, usize) {
        let file = self.files.iter().rfind(|&&(_, lines_before)| lines_before < line);
        let &(source, lines_before) = file.unwrap_or(&self.files[0]);
        (source.name(), line - lines_before)
    }
}

/// The text of a source, unless it is too long, empty, binary or an IR file.
fn text_of(source: &Source) -> Result<Cow<'_, str>> {
    limits::BYTES.check(source.bytes().len()).map_err(|error| error.in_file(source.name()))?;
    source.require_content()?;
    match source.text() {
        Ok(text) if !bistro_ir::is_ir(source.bytes()) => Ok(text),
        _ => Err(Error::syntax("this is not behaviour")
            .remedy("give VHDL or DOT as text; a netlist goes to `bistro read`")
            .in_file(source.name())),
    }
}
