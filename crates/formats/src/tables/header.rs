//! Reads and writes the directives that PLA and KISS2 files share.
//!
//! `.i` and `.o` give the numbers of inputs and outputs, and `.ilb` and `.ob` give their names.
//! `.p` gives the number of rows, and `.e` ends the table.

use bistro_ir::{Error, Result};
use bistro_logic::fsm::numbered;
use rustc_hash::FxHashSet;

use crate::limits;
use crate::names::printable;
use crate::text::emit;

/// Inputs that the file does not name are called `i0`, `i1` and so on.
pub(super) const INPUT_PREFIX: char = 'i';
/// Outputs that the file does not name are called `o0`, `o1` and so on.
const OUTPUT_PREFIX: char = 'o';

/// The number and the words of each line that holds more than a comment.
pub(super) fn lines(text: &str) -> impl Iterator<Item = (usize, Vec<&str>)> {
    let contents = text.lines().map(|line| line.split('#').next().unwrap_or_default());
    let words = contents.map(|content| content.split_whitespace().collect::<Vec<_>>());
    (1..).zip(words).filter(|(_, words)| !words.is_empty())
}

/// The number in a directive such as `.i 4`.
fn directive_count(words: &[&str]) -> Result<usize> {
    if let [_, number] = words
        && let Ok(count) = number.parse()
    {
        return Ok(count);
    }
    let directive = words[0];
    Err(Error::syntax(format!("`{directive}` needs one whole number"))
        .remedy(format!("write it as in `{directive} 4`")))
}

/// A count of rows or of states that a directive states in advance.
#[derive(Clone, Copy)]
pub(super) struct Promise {
    pub(super) count: usize,
    pub(super) line: usize,
}

impl Promise {
    pub(super) fn parse(words: &[&str], line: usize) -> Result<Self> {
        Ok(Self { count: directive_count(words)?, line })
    }
}

/// The numbers of a table's inputs and outputs.
#[derive(Clone, Copy)]
pub(super) struct Widths {
    pub(super) inputs: usize,
    pub(super) outputs: usize,
}

/// The names of a table's inputs and outputs.
pub(super) struct ColumnNames {
    pub(super) inputs: Vec<String>,
    pub(super) outputs: Vec<String>,
}

/// What the directives have said of the inputs, or of the outputs.
#[derive(Default)]
struct Columns {
    count: Option<usize>,
    names: Vec<String>,
    /// The line of the last directive that gave names.
    names_line: usize,
}

impl Columns {
    /// Takes `.i` or `.o`. The directive may be repeated, but not with another number.
    fn set_count(&mut self, directive: &str, words: &[&str]) -> Result<()> {
        let count = directive_count(words)?;
        limits::TABLE_LINES.check(count)?;
        if self.count.is_some_and(|earlier| earlier != count) {
            return Err(Error::invalid(format!("`{directive}` is given twice"))
                .remedy("keep one table in a file"));
        }
        self.count = Some(count);
        Ok(())
    }

    fn add_names(&mut self, names: &[&str], line: usize) {
        self.names.extend(names.iter().map(|name| printable(name)));
        self.names_line = line;
    }

    /// The names that the file gives these `count` columns, or else numbered names.
    ///
    /// `plural` is "inputs" or "outputs", for the message.
    fn into_names(self, count: usize, prefix: char, plural: &str) -> Result<Vec<String>> {
        let given = self.names.len();
        if given == 0 {
            return Ok(numbered(prefix, count));
        }
        let distinct = self.names.iter().collect::<FxHashSet<_>>().len();
        if given != count || distinct != count {
            let cause = format!(
                "there are {count} {plural}, but {given} names, {distinct} of them different"
            );
            return Err(Error::invalid(cause)
                .remedy("give each line a name of its own")
                .at_line(self.names_line));
        }
        Ok(self.names)
    }
}

/// What the shared directives of a file have said so far.
#[derive(Default)]
pub(super) struct Header {
    inputs: Columns,
    outputs: Columns,
    promised_rows: Option<Promise>,
    /// Whether `.e` has been seen.
    has_ended: bool,
}

impl Header {
    /// Reads a whole file, and keeps what its shared directives say.
    ///
    /// Each other line is passed to `take_line`, with the header so far, its number and its words.
    pub(super) fn scan<'a>(
        text: &'a str,
        mut take_line: impl FnMut(&Self, usize, &[&'a str]) -> Result<()>,
    ) -> Result<Self> {
        let mut header = Self::default();
        for (line, words) in lines(text) {
            let at_line = |error: Error| error.at_line(line);
            if !header.take_shared_directive(line, &words).map_err(at_line)? {
                take_line(&header, line, &words).map_err(at_line)?;
            }
        }
        Ok(header)
    }

    /// Takes a line if it is a shared directive, and returns whether it was.
    fn take_shared_directive(&mut self, line: usize, words: &[&str]) -> Result<bool> {
        let directive = words[0].to_ascii_lowercase();
        match directive.as_str() {
            ".e" | ".end" | ".end_kiss" => self.has_ended = true,
            // State codes may follow the table. Bistro chooses its own.
            ".code" => {}
            _ if self.has_ended => {
                return Err(Error::syntax("the file goes on after its `.e`")
                    .remedy("keep one table in a file"));
            }
            ".i" => self.inputs.set_count(&directive, words)?,
            ".o" => self.outputs.set_count(&directive, words)?,
            ".ilb" => self.inputs.add_names(&words[1..], line),
            ".ob" | ".olb" => self.outputs.add_names(&words[1..], line),
            ".p" => self.promised_rows = Some(Promise::parse(words, line)?),
            _ => return Ok(false),
        }
        Ok(true)
    }

    /// The numbers of inputs and outputs, which must have been given by now.
    pub(super) fn widths(&self) -> Result<Widths> {
        match (self.inputs.count, self.outputs.count) {
            (Some(inputs), Some(outputs)) => Ok(Widths { inputs, outputs }),
            _ => Err(Error::syntax("the numbers of inputs and outputs are not given")
                .remedy("start the table with `.i` and `.o`")),
        }
    }

    /// Checks the header against the number of rows that were read, and returns the names.
    pub(super) fn finish(self, file: &str, rows: usize) -> Result<ColumnNames> {
        let widths = self.widths()?;
        self.check_row_count(file, rows)?;
        Ok(ColumnNames {
            inputs: self.inputs.into_names(widths.inputs, INPUT_PREFIX, "inputs")?,
            outputs: self.outputs.into_names(widths.outputs, OUTPUT_PREFIX, "outputs")?,
        })
    }

    /// A wrong `.p` gets a warning. With too few rows and no `.e`, the file was likely cut short,
    /// which is an error.
    fn check_row_count(&self, file: &str, rows: usize) -> Result<()> {
        let Some(Promise { count, line }) = self.promised_rows else { return Ok(()) };
        if count != rows {
            let cause = format!("`.p` promises {count} rows, but there are {rows}");
            if count > rows && !self.has_ended {
                return Err(Error::syntax(cause)
                    .remedy("check that the file is whole, or correct `.p`")
                    .at_line(line));
            }
            tracing::warn!("{file}:{line}: {cause}");
        }
        Ok(())
    }
}

/// Writes `.i` and `.o`, and then the names, unless they are the ones that a reader assumes.
pub(super) fn write(text: &mut String, inputs: &[String], outputs: &[String]) {
    emit!(text, ".i {}", inputs.len());
    emit!(text, ".o {}", outputs.len());
    if inputs != numbered(INPUT_PREFIX, inputs.len()) {
        emit!(text, ".ilb {}", inputs.join(" "));
    }
    if outputs != numbered(OUTPUT_PREFIX, outputs.len()) {
        emit!(text, ".ob {}", outputs.join(" "));
    }
}
