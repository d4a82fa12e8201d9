//! The directives that PLA and KISS2 files share.

use bistro_ir::{Error, Result};
use bistro_logic::fsm::numbered;

use crate::text::emit;
use crate::{draft, limits};

/// Each line that has any words, with its number.
pub(super) fn lines(text: &str) -> impl Iterator<Item = (usize, Vec<&str>)> {
    let words = text.lines().map(|line| {
        line.split('#').next().unwrap_or_default().split_whitespace().collect::<Vec<_>>()
    });
    (1..).zip(words).filter(|line| !line.1.is_empty())
}

/// The inputs or the outputs.
#[derive(Default)]
struct Lines {
    count: Option<usize>,
    names: Vec<String>,
    named_at: usize,
}

#[derive(Default)]
pub(super) struct Header {
    sides: [Lines; 2],
    /// The rows that `.p` promises, and its line.
    promised: Option<(usize, usize)>,
    ended: bool,
}

pub(super) fn count(words: &[&str]) -> Result<usize> {
    let number = words.get(1).and_then(|word| word.parse().ok()).filter(|_| words.len() == 2);
    number.ok_or_else(|| {
        Error::new(format!("`{}` needs one whole number", words[0]))
            .remedy(format!("write it as in `{} 4`", words[0]))
    })
}

impl Header {
    /// Hands `take` each row, and each directive that is not common to both formats.
    pub(super) fn scan<'a>(
        &mut self,
        text: &'a str,
        mut take: impl FnMut(&Self, usize, &[&'a str]) -> Result<()>,
    ) -> Result<()> {
        lines(text).try_for_each(|(line, words)| {
            let taken = self.take(line, &words);
            let taken =
                taken.and_then(|taken| if taken { Ok(()) } else { take(self, line, &words) });
            taken.map_err(|error| error.at_line(line))
        })
    }

    fn take(&mut self, line: usize, words: &[&str]) -> Result<bool> {
        let directive = words[0].to_ascii_lowercase();
        let side = &mut self.sides[usize::from(directive.starts_with(".o"))];
        match directive.as_str() {
            ".e" | ".end" | ".end_kiss" => self.ended = true,
            ".code" => {}
            _ if self.ended => {
                return Err(Error::new("the file goes on after its `.e`")
                    .remedy("keep one table in a file"));
            }
            ".i" | ".o" => {
                let count = count(words)?;
                limits::TABLE_LINES.check(count)?;
                if side.count.replace(count).is_some_and(|old| old != count) {
                    return Err(Error::new(format!("`{directive}` is given twice"))
                        .remedy("keep one table in a file"));
                }
            }
            ".ilb" | ".ob" | ".olb" => {
                side.names.extend(words[1..].iter().map(|name| draft::printable(name)));
                side.named_at = line;
            }
            ".p" => self.promised = Some((count(words)?, line)),
            _ => return Ok(false),
        }
        Ok(true)
    }

    /// The numbers of inputs and of outputs.
    pub(super) fn widths(&self) -> Result<[usize; 2]> {
        match self.sides.each_ref().map(|side| side.count) {
            [Some(inputs), Some(outputs)] => Ok([inputs, outputs]),
            _ => Err(Error::new("the numbers of inputs and outputs are not given")
                .remedy("start the table with `.i` and `.o`")),
        }
    }

    /// The names of the inputs and of the outputs, once a table of this many rows has been read.
    pub(super) fn finish(self, file: &str, rows: usize) -> Result<[Vec<String>; 2]> {
        let widths = self.widths()?;
        if let Some((promised, line)) = self.promised.filter(|promised| promised.0 != rows) {
            let cause = format!("`.p` promises {promised} rows, but there are {rows}");
            if promised > rows && !self.ended {
                return Err(Error::new(cause)
                    .remedy("check that the file is whole, or correct `.p`")
                    .at_line(line));
            }
            tracing::warn!("{file}:{line}: {cause}");
        }
        let names = |side: usize| {
            let Lines { names, named_at, .. } = &self.sides[side];
            let distinct = rustc_hash::FxHashSet::from_iter(names).len();
            match names.len() {
                0 => Ok(numbered(['i', 'o'][side], widths[side])),
                given if given == widths[side] && distinct == given => Ok(names.clone()),
                given => {
                    let lines = ["inputs", "outputs"][side];
                    Err(Error::new(format!(
                        "there are {} {lines}, but {given} names, {distinct} of them different",
                        widths[side]
                    ))
                    .remedy("give each line a name of its own")
                    .at_line(*named_at))
                }
            }
        };
        Ok([names(0)?, names(1)?])
    }
}

/// `.i` and `.o`, and the names unless they are those that a reader gives by itself.
pub(super) fn write(text: &mut String, inputs: &[String], outputs: &[String]) {
    emit!(text, ".i {}\n.o {}", inputs.len(), outputs.len());
    for (directive, prefix, names) in [(".ilb", 'i', inputs), (".ob", 'o', outputs)] {
        if names != numbered(prefix, names.len()) {
            emit!(text, "{directive} {}", names.join(" "));
        }
    }
}
