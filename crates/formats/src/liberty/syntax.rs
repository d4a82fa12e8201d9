//! Parses the text of a Liberty file into groups and attributes.
//!
//! Bistro has a parser of its own because every error must name its line, and because nesting must
//! be bounded. The parser is as lenient as real libraries need: a `;` may be left out, and a
//! backslash counts as a space.

use std::ops::Range;

use bistro_ir::{Error, Result};

use super::group::{Attribute, Group, syntax_error};
use super::variables::Variables;
use crate::limits;

/// The attribute that stands for the text of another file.
pub(super) const INCLUDE: &str = "include_file";

/// The most bytes of a word that a message quotes.
const LONGEST_QUOTE: usize = 40;

/// The punctuation that ends the name of an attribute or of a kind of group.
const ENDS_NAME: &[u8] = b"(){}:;,=";
/// The punctuation that ends a value in parentheses. Such a value may hold a colon, as `D[7:0]`.
const ENDS_ARGUMENT: &[u8] = b"(){};,\"";

/// A group whose kind holds one of these words is dropped as soon as it is parsed. Power and
/// waveform data make up most of a library, and Bistro needs none of them.
const UNNEEDED: [&str; 5] = ["power", "current", "ccs", "receiver", "noise"];

/// An attribute, an assignment to a variable, or the start of a group up to its `{`.
enum Statement<'a> {
    Attribute(Attribute<'a>),
    Assignment { variable: &'a str, expression: &'a str },
    GroupStart(Group<'a>),
}

/// One `include_file` in a file.
pub(super) struct Inclusion<'a> {
    /// The name of the included file.
    pub(super) name: &'a str,
    /// The bytes of the statement.
    pub(super) span: Range<usize>,
    pub(super) line: usize,
    /// The line on which `span` ends.
    pub(super) last_line: usize,
}

/// Every `include_file` of a file that is not in a comment or in a string.
pub(super) fn inclusions(text: &str) -> Result<Vec<Inclusion<'_>>> {
    let mut scanner = Scanner { text, position: 0, line: 1 };
    let mut found = Vec::new();
    while let Some(byte) = scanner.peek()? {
        let start = scanner.position;
        if matches!(byte, b';' | b'}') {
            scanner.position += 1;
        } else if let Statement::Attribute(attribute) = scanner.statement()?
            && attribute.name == INCLUDE
        {
            found.push(Inclusion {
                name: attribute.text(),
                span: start..scanner.position,
                line: attribute.line,
                last_line: scanner.line,
            });
        }
    }
    Ok(found)
}

/// Parses a whole file, and returns it as a group that has no kind.
pub(super) fn parse(text: &str) -> Result<Group<'_>> {
    let mut scanner = Scanner { text, position: 0, line: 1 };
    // The group that is being filled, and the open groups around it, the outermost first.
    let mut group = Group::default();
    let mut enclosing: Vec<Group> = Vec::new();
    let mut variables = Variables::default();

    while let Some(byte) = scanner.peek()? {
        match byte {
            b';' => scanner.position += 1,
            b'}' => {
                scanner.position += 1;
                let Some(parent) = enclosing.pop() else {
                    return Err(syntax_error(scanner.line, "this `}` closes nothing"));
                };
                let closed = std::mem::replace(&mut group, parent);
                if !UNNEEDED.iter().any(|word| closed.kind.contains(word)) {
                    group.groups.push(closed);
                }
            }
            _ => match scanner.statement()? {
                Statement::Attribute(mut attribute) => {
                    if !variables.is_empty() || may_be_arithmetic(&attribute) {
                        attribute.computed = variables.evaluate_lists(&attribute.values);
                    }
                    group.attributes.push(attribute);
                }
                Statement::Assignment { variable, expression } => {
                    variables.assign(variable, expression);
                }
                Statement::GroupStart(inner) => {
                    limits::NESTING.check_at(enclosing.len() + 1, inner.line)?;
                    enclosing.push(std::mem::replace(&mut group, inner));
                }
            },
        }
    }

    if !enclosing.is_empty() {
        return Err(Error::syntax(format!("the file ends inside this `{}` group", group.kind))
            .remedy("check that the file is complete")
            .at_line(group.line));
    }
    Ok(group)
}

/// Whether an attribute may be arithmetic on numbers. This spares most attributes the attempt.
fn may_be_arithmetic(attribute: &Attribute) -> bool {
    let [value] = attribute.values[..] else { return false };
    !value.contains(',') && value.contains(['+', '-', '*', '/', '('])
}

struct Scanner<'a> {
    text: &'a str,
    position: usize,
    line: usize,
}

impl<'a> Scanner<'a> {
    /// Reads `name : value`, `name = value`, `name (values)` or `kind (names) {`.
    fn statement(&mut self) -> Result<Statement<'a>> {
        let line = self.line;
        let name = self.word(ENDS_NAME)?;
        if self.eat(b':')? {
            let values = vec![self.value()?];
            return Ok(Statement::Attribute(Attribute::new(name, values, line)));
        }
        if self.eat(b'=')? {
            return Ok(Statement::Assignment { variable: name, expression: self.value()? });
        }
        if !self.eat(b'(')? {
            let quoted = name[..name.floor_char_boundary(LONGEST_QUOTE)].escape_debug();
            return Err(syntax_error(line, format!("expected `:` or `(` after `{quoted}`")));
        }

        let values = self.arguments()?;
        if self.eat(b'{')? {
            let group = Group { kind: name, names: values, line, ..Group::default() };
            return Ok(Statement::GroupStart(group));
        }
        Ok(Statement::Attribute(Attribute::new(name, values, line)))
    }

    fn rest(&self) -> &'a str {
        &self.text[self.position..]
    }

    /// Takes `length` bytes, and counts the line ends among them.
    fn take(&mut self, length: usize) -> &'a str {
        let taken = &self.rest()[..length];
        self.position += length;
        self.line += taken.bytes().filter(|&byte| byte == b'\n').count();
        taken
    }

    /// Skips white space, backslashes and comments, and returns the next byte.
    fn peek(&mut self) -> Result<Option<u8>> {
        loop {
            let rest = self.rest();
            match rest.as_bytes() {
                [b'/', b'*', ..] => {
                    let Some(inside) = rest[2..].find("*/") else {
                        return Err(syntax_error(self.line, "this comment never ends"));
                    };
                    self.take(inside + "/**/".len());
                }
                [b'/', b'/', ..] => self.position += rest.find('\n').unwrap_or(rest.len()),
                [byte, ..] if byte.is_ascii_whitespace() || *byte == b'\\' => {
                    self.position += 1;
                    self.line += usize::from(*byte == b'\n');
                }
                bytes => return Ok(bytes.first().copied()),
            }
        }
    }

    /// Takes this punctuation mark if it comes next, and returns whether it did.
    fn eat(&mut self, byte: u8) -> Result<bool> {
        let found = self.peek()? == Some(byte);
        self.position += usize::from(found);
        Ok(found)
    }

    /// Takes a quoted string, or else the text up to a space, a comment or one of `delimiters`.
    fn word(&mut self, delimiters: &[u8]) -> Result<&'a str> {
        if self.eat(b'"')? {
            return self.rest_of_string();
        }
        let rest = self.rest().as_bytes();
        let ends_word = |&offset: &usize| {
            let byte = rest[offset];
            byte.is_ascii_whitespace()
                || delimiters.contains(&byte)
                || byte == b'\\'
                || rest[offset..].starts_with(b"/*")
        };
        let length = (0..rest.len()).find(ends_word).unwrap_or(rest.len());
        if length > 0 {
            return Ok(self.take(length));
        }

        let cause = match rest.first() {
            Some(&byte) => format!("`{}` is out of place", char::from(byte)),
            None => "the file ends in the middle of a statement".into(),
        };
        Err(syntax_error(self.line, cause))
    }

    /// Takes what follows an opening quote, and returns it without the closing quote.
    fn rest_of_string(&mut self) -> Result<&'a str> {
        let Some(length) = self.rest().find('"') else {
            return Err(syntax_error(self.line, "this string never ends"));
        };
        let string = self.take(length);
        self.position += 1;
        Ok(string)
    }

    /// Takes the value after a colon.
    ///
    /// An unquoted value may be an expression with spaces. It ends at the latest with its line.
    fn value(&mut self) -> Result<&'a str> {
        if self.eat(b'"')? {
            return self.rest_of_string();
        }
        let statement = self.rest().split([';', '\n', '}']).next().unwrap_or_default();
        let comment_start = ["/*", "//"].iter().filter_map(|start| statement.find(start)).min();
        let value = self.take(comment_start.unwrap_or(statement.len()));

        // A `:` or a `{` shows that the next statement was swallowed, unless it is in a bus range.
        if value.contains([':', '{']) && !value.contains('[') {
            return Err(syntax_error(self.line, "a value or a `;` is missing"));
        }
        Ok(value)
    }

    /// Takes the values after an opening parenthesis, and the closing one.
    fn arguments(&mut self) -> Result<Vec<&'a str>> {
        let mut values = Vec::new();
        while !self.eat(b')')? {
            if !self.eat(b',')? {
                values.push(self.word(ENDS_ARGUMENT)?);
            }
        }
        Ok(values)
    }
}
