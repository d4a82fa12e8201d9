//! Splits Verilog into tokens. Comments, attributes and directives do not come out as tokens.

use super::directives::{Directives, Effect};
use super::keywords::is_keyword;
use crate::draft::check_name;
use crate::hierarchy::{Refusal, is_true};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Kind {
    Name,
    /// A name that was escaped. The text is without the backslash.
    Escaped,
    Keyword,
    /// Starts with a digit.
    Decimal,
    /// A base and its digits, such as `'hff`.
    Based,
    Symbol,
    /// A string, a system task, or a macro that has a value or is not defined.
    Foreign,
    #[default]
    End,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Token<'a> {
    pub(super) kind: Kind,
    pub(super) text: &'a str,
    pub(super) line: usize,
    /// Where in the file it ends.
    pub(super) end: usize,
    /// Whether the attribute of this name comes before it.
    pub(super) black_box: bool,
    pub(super) dont_touch: bool,
}

impl<'a> Token<'a> {
    /// Its text if it is a symbol or a keyword, else nothing.
    #[inline]
    pub(super) fn word(&self) -> &'a str {
        if matches!(self.kind, Kind::Symbol | Kind::Keyword) { self.text } else { "" }
    }

    pub(super) fn is_name(&self) -> bool {
        matches!(self.kind, Kind::Name | Kind::Escaped)
    }
}

pub(super) struct Lexer<'a> {
    pub(super) text: &'a str,
    position: usize,
    line: usize,
    directives: Directives<'a>,
    /// What made it stop early. It outranks whatever the parser makes of the early end.
    pub(super) failure: Option<Refusal>,
}

fn is_word_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_' || byte == b'$'
}

impl<'a> Lexer<'a> {
    pub(super) fn new(text: &'a str, defines: &'a [String]) -> Self {
        Self { text, position: 0, line: 1, directives: Directives::new(defines), failure: None }
    }

    pub(super) fn next(&mut self) -> Token<'a> {
        let mut token = Token::default();
        while self.failure.is_none() {
            match self.scan(&mut token) {
                Ok(Some(Kind::End)) => {
                    self.failure = self.directives.finish().err();
                    break;
                }
                Ok(Some(kind)) if self.directives.is_active() => {
                    return Token { kind, end: self.position, ..token };
                }
                Ok(_) => {}
                Err(refusal) => self.failure = Some(refusal),
            }
        }
        let line = self.line - usize::from(self.text[..self.position].ends_with('\n'));
        Token { line, end: self.position, ..Token::default() }
    }

    fn rest(&self) -> &'a str {
        &self.text[self.position..]
    }

    /// Takes bytes while they pass a test that treats all beyond ASCII alike.
    #[inline]
    fn take_while(&mut self, test: impl Fn(u8) -> bool) -> &'a str {
        let rest = self.rest();
        let length = rest.bytes().position(|byte| !test(byte)).unwrap_or(rest.len());
        self.position += length;
        &rest[..length]
    }

    /// Takes text that may hold line ends.
    fn take(&mut self, length: usize) -> &'a str {
        let taken = &self.rest()[..length];
        self.line += taken.bytes().filter(|&byte| byte == b'\n').count();
        self.position += length;
        taken
    }

    fn unterminated(&self, what: &str, end: &str) -> Refusal {
        Refusal::invalid(
            self.line,
            format!("this {what} never ends"),
            format!("end it with `{end}`"),
        )
    }

    /// Takes one token, or one thing that is not a token.
    fn scan(&mut self, token: &mut Token<'a>) -> Result<Option<Kind>, Refusal> {
        while let Some(&byte @ (b' ' | b'\t'..=b'\r')) = self.text.as_bytes().get(self.position) {
            self.line += usize::from(byte == b'\n');
            self.position += 1;
        }
        let (start, rest) = (self.position, self.rest());
        token.line = self.line;
        let kind = match rest.as_bytes() {
            [] => Kind::End,
            [b'a'..=b'z' | b'A'..=b'Z' | b'_', ..] => {
                if is_keyword(self.take_while(is_word_byte)) {
                    Kind::Keyword
                } else {
                    Kind::Name
                }
            }
            [b'\\', ..] => {
                token.text = &self.take_while(|byte| !byte.is_ascii_whitespace())[1..];
                if self.directives.is_active() {
                    check_name(token.text).map_err(|error| error.at_line(self.line))?;
                }
                return Ok(Some(Kind::Escaped));
            }
            [b'0'..=b'9', ..] => {
                self.take_while(|byte| is_word_byte(byte) || byte == b'.');
                Kind::Decimal
            }
            [b'/', b'/' | b'*', ..] => return self.comment().map(|()| None),
            [b'(', b'*', ..] if !rest[2..].trim_ascii_start().starts_with(')') => {
                return self.attributes(token).map(|()| None);
            }
            [b'`', ..] => {
                self.position += 1;
                let name = self.take_while(is_word_byte);
                match self.directives.apply(name, self.rest(), self.line)? {
                    Effect::Skip(length) => {
                        self.take(length);
                        return Ok(None);
                    }
                    Effect::Macro => Kind::Foreign,
                }
            }
            [b'"', ..] => {
                self.take(string_length(rest).ok_or_else(|| self.unterminated("string", "\""))?);
                Kind::Foreign
            }
            [b'$', ..] => {
                self.take_while(is_word_byte);
                Kind::Foreign
            }
            [b'\'', b's' | b'S', base, ..] | [b'\'', base, ..] if b"bodhBODH".contains(base) => {
                self.position += if rest[1..].starts_with(['s', 'S']) { 3 } else { 2 };
                self.take_while(|byte| byte == b' ' || byte == b'\t');
                self.take_while(|byte| is_word_byte(byte) || byte == b'?');
                Kind::Based
            }
            [b'~', b'^', ..] | [b'^', b'~', ..] | [b'<' | b'=', b'=', ..] | [b':', b':', ..] => {
                self.position += 2;
                Kind::Symbol
            }
            _ => {
                self.position += rest.ceil_char_boundary(1);
                Kind::Symbol
            }
        };
        token.text = &self.text[start..self.position];
        Ok(Some(kind))
    }

    fn comment(&mut self) -> Result<(), Refusal> {
        let rest = self.rest();
        let length = if rest.starts_with("//") {
            rest.find('\n').unwrap_or(rest.len())
        } else {
            rest[2..].find("*/").ok_or_else(|| self.unterminated("comment", "*/"))? + 4
        };
        let comment = self.take(length);
        self.directives.read_comment(comment[2..].trim_end_matches(['*', '/']), self.line);
        Ok(())
    }

    /// Takes `(* name = value, ... *)`, and marks the token that follows.
    fn attributes(&mut self, token: &mut Token) -> Result<(), Refusal> {
        let rest = self.rest();
        let (mut start, mut position) = (2, 2);
        loop {
            match &rest.as_bytes()[position..] {
                [] => return Err(self.unterminated("attribute", "*)")),
                [b'"', ..] => {
                    let length = string_length(&rest[position..]);
                    position += length.ok_or_else(|| self.unterminated("string", "\""))?;
                }
                [end @ b',', ..] | [end @ b'*', b')', ..] => {
                    let attribute = &rest[start..position];
                    let (name, value) = attribute.split_once('=').unwrap_or((attribute, "1"));
                    let is = |wanted: &str| {
                        name.trim().eq_ignore_ascii_case(wanted) && is_true(value.trim())
                    };
                    let is_active = self.directives.is_active();
                    token.black_box |= is_active && (is("blackbox") || is("black_box"));
                    token.dont_touch |= is_active && is("dont_touch");
                    if *end == b'*' {
                        self.take(position + 2);
                        return Ok(());
                    }
                    position += 1;
                    start = position;
                }
                _ => position += 1,
            }
        }
    }
}

/// The length of the string that `text` starts with, quotes included.
fn string_length(text: &str) -> Option<usize> {
    let mut position = 1;
    loop {
        position += match text.as_bytes().get(position)? {
            b'"' => return Some(position + 1),
            b'\n' => return None,
            b'\\' => 2,
            _ => 1,
        };
    }
}
