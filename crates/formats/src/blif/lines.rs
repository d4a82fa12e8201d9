//! Splits BLIF into statements, and each statement into words.
//!
//! A statement is one line, unless a backslash at the end continues it. A `#` starts a comment.

use std::iter::Enumerate;
use std::str::Lines;

/// The statements of a file that have not yet been read.
pub(super) struct Statements<'a> {
    lines: Enumerate<Lines<'a>>,
}

impl<'a> Statements<'a> {
    pub(super) fn new(text: &'a str) -> Self {
        Self { lines: text.lines().enumerate() }
    }

    /// Replaces `words` with the words of the next statement, of which there is at least one.
    ///
    /// Returns the line on which the statement starts, or `None` at the end of the file. The caller
    /// lends the vector, so that a large file needs no allocation for each statement.
    pub(super) fn read_into(&mut self, words: &mut Vec<&'a str>) -> Option<usize> {
        words.clear();
        let mut first_line = None;
        for (index, line) in &mut self.lines {
            let content = without_comment(line).trim_end();
            let before_backslash = content.strip_suffix('\\');
            words.extend(before_backslash.unwrap_or(content).split_whitespace());
            if !words.is_empty() {
                first_line.get_or_insert(index + 1);
                if before_backslash.is_none() {
                    break;
                }
            }
        }
        first_line
    }
}

fn without_comment(line: &str) -> &str {
    // A parameter's value may be a quoted string with a `#` in it.
    let search_start = if line.starts_with(".param") { line.rfind('"').unwrap_or(0) } else { 0 };
    match line[search_start..].find('#') {
        Some(offset) => &line[..search_start + offset],
        None => line,
    }
}
