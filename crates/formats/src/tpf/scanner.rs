//! Splits a test plan file into words and signs, skipping spaces and comments.

use bistro_ir::{Error, Result};

use super::syntax::Word;
use crate::limits;

/// The characters that end a word, and are each a token of their own.
const SIGNS: &str = ";,=:()";
/// The most characters of an unexpected word that an error quotes.
const LONGEST_QUOTE: usize = 40;

/// Whether a name can be written without quotes.
pub(super) fn is_plain(text: &str) -> bool {
    !text.is_empty() && bare_length(text) == text.len() && !text.eq_ignore_ascii_case("NULL")
}

/// The number of bytes in the unquoted word that starts a text.
fn bare_length(text: &str) -> usize {
    let ends_word = |&(at, c): &(usize, char)| {
        c.is_whitespace()
            || c.is_control()
            || c == '"'
            || SIGNS.contains(c)
            || text[at..].starts_with("/*")
    };
    text.char_indices().find(ends_word).map_or(text.len(), |(at, _)| at)
}

/// A cursor that always stands at the start of a token, or at the end of the file.
pub(super) struct Scanner<'a> {
    rest: &'a str,
    line: usize,
}

impl<'a> Scanner<'a> {
    pub(super) fn new(text: &'a str) -> Result<Self> {
        let mut scanner = Self { rest: text, line: 1 };
        scanner.advance(0)?;
        Ok(scanner)
    }

    /// Goes past so many bytes, and past the spaces and comments after them.
    fn advance(&mut self, mut bytes: usize) -> Result<()> {
        loop {
            let after = self.rest[bytes..].trim_start();
            let passed = &self.rest[..self.rest.len() - after.len()];
            self.line += passed.matches('\n').count();
            self.rest = after;

            let Some(comment) = after.strip_prefix("/*") else { return Ok(()) };
            let Some(length) = comment.find("*/") else {
                let error = Error::syntax("the comment never ends").at_line(self.line);
                return Err(error.remedy("close it with `*/`"));
            };
            bytes = "/*".len() + length + "*/".len();
        }
    }

    /// The next unquoted word, or else the next character. It is empty at the end of the file.
    fn peek(&self) -> &'a str {
        let one_character = self.rest.chars().next().map_or(0, char::len_utf8);
        &self.rest[..bare_length(self.rest).max(one_character)]
    }

    /// The error for finding the next token where `wanted` should be.
    pub(super) fn unexpected(&self, wanted: &str) -> Error {
        let token: String = self.peek().escape_debug().take(LONGEST_QUOTE).collect();
        let found =
            if token.is_empty() { "the end of the file".into() } else { format!("`{token}`") };
        Error::syntax(format!("expected {wanted}, but found {found}"))
            .at_line(self.line)
            .remedy("docs/test-plans.md gives the grammar")
    }

    pub(super) fn is_at_end(&self) -> bool {
        self.rest.is_empty()
    }

    fn is_at(&self, keyword: &str) -> bool {
        self.peek().eq_ignore_ascii_case(keyword)
    }

    /// Takes a keyword or a sign if it is next, and returns whether it was.
    pub(super) fn accept(&mut self, keyword: &str) -> Result<bool> {
        let is_next = self.is_at(keyword);
        if is_next {
            self.advance(keyword.len())?;
        }
        Ok(is_next)
    }

    /// Takes each of some keywords and signs, which are given with spaces between them.
    pub(super) fn expect(&mut self, keywords: &str) -> Result<()> {
        for keyword in keywords.split(' ') {
            if !self.accept(keyword)? {
                return Err(self.unexpected(&format!("`{keyword}`")));
            }
        }
        Ok(())
    }

    /// Takes one of several keywords, and returns the value that goes with it.
    pub(super) fn one_of<T: Copy>(&mut self, choices: &[(T, &str)]) -> Result<T> {
        for &(value, keyword) in choices {
            if self.accept(keyword)? {
                return Ok(value);
            }
        }
        let keywords: Vec<&str> = choices.iter().map(|&(_, keyword)| keyword).collect();
        Err(self.unexpected(&format!("one of {}", keywords.join(", "))))
    }

    /// Takes a name or a vector, with or without quotes.
    pub(super) fn word(&mut self) -> Result<Word> {
        let line = self.line;
        let (text, bytes) = if self.rest.starts_with('"') {
            self.quoted()?
        } else {
            let bytes = bare_length(self.rest);
            (self.rest[..bytes].to_owned(), bytes)
        };
        if text.is_empty() {
            return Err(self.unexpected("a name"));
        }
        self.advance(bytes)?;
        Ok(Word { text, line })
    }

    /// The text between the quotes that come next, and their length in the file. In quotes, a
    /// backslash takes the next character as it is.
    fn quoted(&self) -> Result<(String, usize)> {
        let mut text = String::new();
        let mut inside = self.rest.char_indices().skip(1).take_while(|(_, c)| !c.is_control());
        while let Some((at, c)) = inside.next() {
            match c {
                '"' => return Ok((text, at + 1)),
                '\\' => text.extend(inside.next().map(|(_, escaped)| escaped)),
                _ => text.push(c),
            }
        }
        Err(Error::syntax("the name never ends").at_line(self.line).remedy("close it with `\"`"))
    }

    pub(super) fn number<T: std::str::FromStr>(&mut self) -> Result<T> {
        let token = self.peek();
        let number = token.parse().map_err(|_| self.unexpected("a number"))?;
        self.advance(token.len())?;
        Ok(number)
    }

    /// Takes a number that names something, such as a chain. Leading zeros are dropped.
    pub(super) fn label(&mut self) -> Result<Word> {
        let line = self.line;
        Ok(Word { text: self.number::<u32>()?.to_string(), line })
    }

    /// Takes `NULL`, or all the items before the token `end`. That token is not taken.
    pub(super) fn list<T>(
        &mut self,
        end: &str,
        mut item: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        let mut items = Vec::new();
        if self.accept("NULL")? {
            return Ok(items);
        }
        while !self.is_at(end) {
            limits::PLAN_ITEMS.check(items.len() + 1).map_err(|error| error.at_line(self.line))?;
            items.push(item(self)?);
        }
        Ok(items)
    }
}
