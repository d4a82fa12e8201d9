//! Liberty's syntax: groups of attributes and of further groups.

use bistro_ir::{Error, Result};

use crate::limits;

/// `name : value;` or `name (value, ...);`. Values have lost their quotes.
pub(super) struct Attribute<'a> {
    pub(super) name: &'a str,
    pub(super) values: Vec<&'a str>,
    pub(super) line: usize,
}

/// `kind (name, ...) { ... }`.
#[derive(Default)]
pub(super) struct Group<'a> {
    pub(super) kind: &'a str,
    pub(super) names: Vec<&'a str>,
    pub(super) line: usize,
    pub(super) attributes: Vec<Attribute<'a>>,
    pub(super) groups: Vec<Group<'a>>,
}

impl<'a> Attribute<'a> {
    pub(super) fn text(&self) -> &'a str {
        self.values.first().map_or("", |value| value.trim())
    }

    /// Every number in every value.
    pub(super) fn numbers(&self) -> Result<Vec<f32>> {
        let is_gap = |c: char| c == ',' || c == '\\' || c.is_ascii_whitespace();
        let words = self.values.iter().flat_map(|value| value.split(is_gap));
        let number = |word: &str| {
            let number = word.parse().ok().filter(|number: &f32| number.abs() < 1e20);
            number.ok_or_else(|| self.wrong(&format!("`{word}` is not a number")))
        };
        words.filter(|word| !word.is_empty()).map(number).collect()
    }

    pub(super) fn wrong(&self, cause: &str) -> Error {
        malformed(self.line, format!("in `{}`, {cause}", self.name))
    }
}

impl<'a> Group<'a> {
    pub(super) fn name(&self) -> &'a str {
        self.names.first().map_or("", |name| name.trim())
    }

    /// The last attribute of this name, which overrides any before it.
    pub(super) fn get(&self, name: &str) -> Option<&Attribute<'a>> {
        self.attributes.iter().rfind(|attribute| attribute.name == name)
    }

    pub(super) fn text(&self, name: &str) -> Option<&'a str> {
        self.get(name).map(Attribute::text)
    }

    pub(super) fn is_true(&self, name: &str) -> bool {
        self.text(name).is_some_and(|text| text.eq_ignore_ascii_case("true"))
    }

    pub(super) fn number(&self, name: &str) -> Result<Option<f32>> {
        let one = |attribute: &Attribute| match attribute.numbers()?[..] {
            [number] => Ok(number),
            _ => Err(attribute.wrong("there must be one number")),
        };
        self.get(name).map(one).transpose()
    }

    pub(super) fn all<'g>(&'g self, kind: &'g str) -> impl Iterator<Item = &'g Group<'a>> {
        self.groups.iter().filter(move |group| group.kind == kind)
    }
}

pub(super) fn malformed(line: usize, cause: impl Into<String>) -> Error {
    Error::new(cause).remedy("correct the library there, or fetch it again").at_line(line)
}

/// Power and waveform data are most of a library, and Bistro needs none of them.
fn is_needed(kind: &str) -> bool {
    !["power", "current", "ccs", "receiver", "noise"].iter().any(|word| kind.contains(word))
}

/// The whole file, as a group with no kind.
pub(super) fn parse(text: &str) -> Result<Group<'_>> {
    let mut scanner = Scanner { text, position: 0, line: 1 };
    let (mut outer, mut group) = (Vec::new(), Group::default());
    while let Some(byte) = scanner.peek()? {
        let line = scanner.line;
        if byte == b';' {
            scanner.position += 1;
        } else if byte == b'}' {
            scanner.position += 1;
            let parent = outer.pop().ok_or_else(|| malformed(line, "this `}` closes nothing"))?;
            let closed = std::mem::replace(&mut group, parent);
            group.groups.extend(is_needed(closed.kind).then_some(closed));
        } else {
            let name = scanner.word(b"(){}:;,")?;
            if scanner.eat(b':')? {
                group.attributes.push(Attribute { name, values: vec![scanner.value()?], line });
                continue;
            }
            if !scanner.eat(b'(')? {
                let name = name[..name.floor_char_boundary(40)].escape_debug();
                return Err(malformed(line, format!("expected `:` or `(` after `{name}`")));
            }
            let values = scanner.arguments()?;
            if scanner.eat(b'{')? {
                limits::NESTING.check(outer.len() + 1).map_err(|error| error.at_line(line))?;
                let inner = Group { kind: name, names: values, line, ..Group::default() };
                outer.push(std::mem::replace(&mut group, inner));
            } else if name == "include_file" {
                let error = Error::new("`include_file` is not followed").at_line(line);
                return Err(error.remedy("paste that file's text in its place"));
            } else {
                group.attributes.push(Attribute { name, values, line });
            }
        }
    }
    if outer.is_empty() {
        return Ok(group);
    }
    Err(Error::new(format!("the file ends inside this `{}` group", group.kind))
        .remedy("check that the file is complete")
        .at_line(group.line))
}

struct Scanner<'a> {
    text: &'a str,
    position: usize,
    line: usize,
}

impl<'a> Scanner<'a> {
    fn rest(&self) -> &'a str {
        &self.text[self.position..]
    }

    fn take(&mut self, length: usize) -> &'a str {
        let taken = &self.rest()[..length];
        self.position += length;
        self.line += taken.bytes().filter(|&byte| byte == b'\n').count();
        taken
    }

    /// The next byte that is not a space, a line continuation or in a comment.
    fn peek(&mut self) -> Result<Option<u8>> {
        loop {
            let rest = self.rest();
            match rest.as_bytes() {
                [b'/', b'*', ..] => {
                    let unended = || malformed(self.line, "this comment never ends");
                    self.take(rest[2..].find("*/").ok_or_else(unended)? + 4);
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

    fn eat(&mut self, byte: u8) -> Result<bool> {
        let found = self.peek()? == Some(byte);
        self.position += usize::from(found);
        Ok(found)
    }

    /// A quoted string, or else the text up to a space, a comment or one of `ends`.
    fn word(&mut self, ends: &[u8]) -> Result<&'a str> {
        if self.eat(b'"')? {
            let unended = || malformed(self.line, "this string never ends");
            let string = self.take(self.rest().find('"').ok_or_else(unended)?);
            self.position += 1;
            return Ok(string);
        }
        let rest = self.rest().as_bytes();
        let is_end = |&at: &usize| {
            let byte = rest[at];
            byte.is_ascii_whitespace()
                || ends.contains(&byte)
                || byte == b'\\'
                || rest[at..].starts_with(b"/*")
        };
        match ((0..rest.len()).find(is_end).unwrap_or(rest.len()), rest.first()) {
            (0, Some(&byte)) => {
                Err(malformed(self.line, format!("`{}` is out of place", char::from(byte))))
            }
            (0, None) => Err(malformed(self.line, "the file ends in the middle of a statement")),
            (length, _) => Ok(self.take(length)),
        }
    }

    /// What follows a colon. Unless it is quoted, it may be an expression, and ends with its line.
    fn value(&mut self) -> Result<&'a str> {
        if self.peek()? == Some(b'"') {
            return self.word(b"");
        }
        let statement = self.rest().split([';', '\n', '}']).next().unwrap_or_default();
        let length = ["/*", "//"].iter().filter_map(|start| statement.find(start)).min();
        let value = self.take(length.unwrap_or(statement.len()));
        if value.contains([':', '{']) && !value.contains('[') {
            return Err(malformed(self.line, "a value or a `;` is missing"));
        }
        Ok(value)
    }

    /// What follows an opening parenthesis.
    fn arguments(&mut self) -> Result<Vec<&'a str>> {
        let mut values = Vec::new();
        while !self.eat(b')')? {
            if !self.eat(b',')? {
                values.push(self.word(b"(){};,\"")?);
            }
        }
        Ok(values)
    }
}
