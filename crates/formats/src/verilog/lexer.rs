//! Splits Verilog into tokens.
//!
//! Comments, attributes and compiler directives are dealt with here, and so is the text that an
//! `ifdef` leaves out. The parser sees none of them. An attribute that Bistro obeys becomes a flag
//! on the token after it.

use std::ops::Range;

use super::directives::{Directives, Effect};
use super::keywords::is_keyword;
use crate::hierarchy::{Refusal, attribute_is_on};
use crate::names::check_name;

/// The kind of a token.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Kind {
    /// A plain identifier.
    Name,
    /// An escaped identifier. The token's text leaves out the backslash.
    Escaped,
    /// A word that every Verilog tool reserves.
    Keyword,
    /// A word that starts with a digit.
    Decimal,
    /// A base and its digits, such as `'hff`.
    Based,
    /// An operator or a punctuation mark.
    Symbol,
    /// A string, a system task, or a macro that the lexer cannot expand.
    Foreign,
    /// The end of the file.
    #[default]
    End,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Token<'a> {
    pub(super) kind: Kind,
    pub(super) text: &'a str,
    pub(super) line: usize,
    /// The offset in the file of the first byte after the token.
    pub(super) end: usize,
    /// Whether the attribute `blackbox` or `black_box` comes before the token.
    pub(super) black_box: bool,
    /// Whether the attribute `dont_touch` comes before the token.
    pub(super) dont_touch: bool,
    /// The value of the attribute `init` before the token, or the empty string.
    pub(super) init: &'a str,
}

impl<'a> Token<'a> {
    /// The token's text if it is a symbol or a keyword, and otherwise the empty string.
    ///
    /// The parser compares this, so an escaped name such as `\wire` never passes for a keyword.
    #[inline]
    pub(super) fn word(&self) -> &'a str {
        if matches!(self.kind, Kind::Symbol | Kind::Keyword) { self.text } else { "" }
    }

    /// Where the token is in the file.
    pub(super) fn span(&self) -> Range<usize> {
        let backslash = usize::from(self.kind == Kind::Escaped);
        self.end - self.text.len() - backslash..self.end
    }

    pub(super) fn is_name(&self) -> bool {
        matches!(self.kind, Kind::Name | Kind::Escaped)
    }

    /// Whether the token is a use of a macro that has a value or is not defined.
    pub(super) fn is_macro(&self) -> bool {
        self.kind == Kind::Foreign && self.text.starts_with('`')
    }
}

pub(super) struct Lexer<'a> {
    /// The whole file.
    pub(super) text: &'a str,
    position: usize,
    line: usize,
    pub(super) directives: Directives,
    /// Why the lexer stopped early, if it did. From then on it gives only [`Kind::End`].
    pub(super) failure: Option<Refusal>,
}

/// Whether a byte can be part of a plain identifier.
fn is_word_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_' || byte == b'$'
}

impl<'a> Lexer<'a> {
    /// `defines` are the user's macros, each as `NAME` or `NAME=VALUE`.
    pub(super) fn new(text: &'a str, defines: &'a [String]) -> Self {
        Self::with_directives(text, Directives::new(defines))
    }

    /// A lexer that goes on from the macros and the conditions of an earlier file.
    pub(super) fn with_directives(text: &'a str, directives: Directives) -> Self {
        Self { text, position: 0, line: 1, directives, failure: None }
    }

    /// Takes the next token that the directives leave in force.
    pub(super) fn next_token(&mut self) -> Token<'a> {
        let mut token = Token::default();
        while self.failure.is_none() {
            match self.scan(&mut token) {
                Ok(Some(Kind::End)) => {
                    self.failure = self.directives.check_all_closed().err();
                    break;
                }
                Ok(Some(kind)) if self.directives.is_active() => {
                    return Token { kind, end: self.position, ..token };
                }
                Ok(_) => {}
                Err(refusal) => self.failure = Some(refusal),
            }
        }
        // The end is reported on the last line of the file, and not on the line after it.
        let line = self.line - usize::from(self.text[..self.position].ends_with('\n'));
        Token { line, end: self.position, ..Token::default() }
    }

    fn rest(&self) -> &'a str {
        &self.text[self.position..]
    }

    /// Takes bytes while they pass a test.
    ///
    /// The test must fail on a line end. It must treat all bytes beyond ASCII alike, so that no
    /// character is split.
    #[inline]
    fn take_while(&mut self, test: impl Fn(u8) -> bool) -> &'a str {
        let rest = self.rest();
        let length = rest.bytes().position(|byte| !test(byte)).unwrap_or(rest.len());
        self.position += length;
        &rest[..length]
    }

    /// Takes `length` bytes, and counts the line ends among them.
    fn take(&mut self, length: usize) -> &'a str {
        let taken = &self.rest()[..length];
        self.line += taken.bytes().filter(|&byte| byte == b'\n').count();
        self.position += length;
        taken
    }

    #[inline]
    fn skip_white_space(&mut self) {
        while let Some(&byte @ (b' ' | b'\t'..=b'\r')) = self.text.as_bytes().get(self.position) {
            self.line += usize::from(byte == b'\n');
            self.position += 1;
        }
    }

    /// Takes the next piece of text, and puts its line and its text in `token`.
    ///
    /// Returns the token's kind, or `None` after a comment, an attribute or a directive.
    fn scan(&mut self, token: &mut Token<'a>) -> Result<Option<Kind>, Refusal> {
        self.skip_white_space();
        let start = self.position;
        let rest = self.rest();
        token.line = self.line;

        let kind = match rest.as_bytes() {
            [] => Kind::End,
            [b'a'..=b'z' | b'A'..=b'Z' | b'_', ..] => {
                let word = self.take_while(is_word_byte);
                if is_keyword(word) { Kind::Keyword } else { Kind::Name }
            }
            [b'\\', ..] => {
                token.text = self.take_escaped_name()?;
                return Ok(Some(Kind::Escaped));
            }
            [b'0'..=b'9', ..] => {
                self.take_while(|byte| is_word_byte(byte) || byte == b'.');
                Kind::Decimal
            }
            [b'/', b'/' | b'*', ..] => {
                self.take_comment()?;
                return Ok(None);
            }
            // The `(*)` of `always @(*)` is not an attribute.
            [b'(', b'*', ..] if !rest[2..].trim_ascii_start().starts_with(')') => {
                self.take_attributes(token)?;
                return Ok(None);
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
                self.take(self.string_length(rest)?);
                Kind::Foreign
            }
            [b'$', ..] => {
                self.take_while(is_word_byte);
                Kind::Foreign
            }
            [b'\'', b's' | b'S', base, ..] | [b'\'', base, ..] if b"bodhBODH".contains(base) => {
                self.take_based_number();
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

    /// Takes a backslash and everything up to the next space, and returns the name in between.
    fn take_escaped_name(&mut self) -> Result<&'a str, Refusal> {
        let name = &self.take_while(|byte| !byte.is_ascii_whitespace())[1..];
        if self.directives.is_active() {
            check_name(name).map_err(|error| error.at_line(self.line))?;
        }
        Ok(name)
    }

    /// Takes an apostrophe, any `s` for signed, the letter of the base, and the digits.
    fn take_based_number(&mut self) {
        let is_signed = self.rest()[1..].starts_with(['s', 'S']);
        self.position += if is_signed { "'sh".len() } else { "'h".len() };
        self.take_while(|byte| byte == b' ' || byte == b'\t');
        self.take_while(|byte| is_word_byte(byte) || byte == b'?');
    }

    /// Takes a comment, and shows it to the directives in case it says `translate_off`.
    fn take_comment(&mut self) -> Result<(), Refusal> {
        let rest = self.rest();
        let length = if rest.starts_with("//") {
            rest.find('\n').unwrap_or(rest.len())
        } else {
            let inside = rest[2..].find("*/").ok_or_else(|| self.unterminated("comment", "*/"))?;
            inside + "/**/".len()
        };
        let comment = self.take(length);
        self.directives.read_comment(comment[2..].trim_end_matches(['*', '/']), self.line);
        Ok(())
    }

    /// Takes `(* name = value, ... *)`, and sets the flags of the token that follows it.
    fn take_attributes(&mut self, token: &mut Token<'a>) -> Result<(), Refusal> {
        let rest = self.rest();
        let mut attribute_start = "(*".len();
        let mut offset = attribute_start;
        loop {
            match &rest.as_bytes()[offset..] {
                [] => return Err(self.unterminated("attribute", "*)")),
                [b'"', ..] => offset += self.string_length(&rest[offset..])?,
                [b',', ..] => {
                    self.apply_attribute(&rest[attribute_start..offset], token);
                    offset += 1;
                    attribute_start = offset;
                }
                [b'*', b')', ..] => {
                    self.apply_attribute(&rest[attribute_start..offset], token);
                    self.take(offset + "*)".len());
                    return Ok(());
                }
                _ => offset += 1,
            }
        }
    }

    /// Sets a token's flag for `name` or `name = value`, if that is an attribute that Bistro obeys.
    fn apply_attribute(&self, attribute: &'a str, token: &mut Token<'a>) {
        if !self.directives.is_active() {
            return;
        }
        let (name, value) = attribute.split_once('=').unwrap_or((attribute, "1"));
        let turns_on = |wanted: &str| {
            name.trim().eq_ignore_ascii_case(wanted) && attribute_is_on(value.trim())
        };
        token.black_box |= turns_on("blackbox") || turns_on("black_box");
        token.dont_touch |= turns_on("dont_touch");
        if name.trim() == "init" {
            token.init = value.trim();
        }
    }

    /// The length of the string that `text` starts with, both quotes included.
    fn string_length(&self, text: &str) -> Result<usize, Refusal> {
        let mut offset = 1;
        loop {
            offset += match text.as_bytes().get(offset) {
                None | Some(b'\n') => return Err(self.unterminated("string", "\"")),
                Some(b'"') => return Ok(offset + 1),
                Some(b'\\') => 2,
                Some(_) => 1,
            };
        }
    }

    fn unterminated(&self, what: &str, end: &str) -> Refusal {
        let cause = format!("this {what} never ends");
        Refusal::syntax(self.line, cause, format!("end it with `{end}`"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn tokens(text: &str) -> Vec<Token<'_>> {
        let mut lexer = Lexer::new(text, &[]);
        let tokens = std::iter::repeat_with(|| lexer.next_token());
        tokens.take_while(|token| token.kind != Kind::End).collect()
    }

    fn texts(text: &str) -> Vec<&str> {
        tokens(text).iter().map(|token| token.text).collect()
    }

    #[test]
    fn text_that_a_synthesis_tool_would_not_see_gives_no_tokens() {
        let conditional = "`ifdef X a `elsif SYNTHESIS b `ifndef X c `endif `else d `endif";
        assert_eq!(texts(conditional), ["b", "c"]);
        let switched_off = "a // synopsys translate_off\n b /* synopsys translate_on */ c";
        assert_eq!(texts(switched_off), ["a", "c"]);
    }

    #[test]
    fn an_attribute_marks_only_the_next_token() {
        let tokens = tokens(r#"(* src = "a, *)", dont_touch *) a b (* dont_touch = 0 *) c"#);
        let marks: Vec<bool> = tokens.iter().map(|token| token.dont_touch).collect();
        assert_eq!(marks, [true, false, false]);
    }
}
