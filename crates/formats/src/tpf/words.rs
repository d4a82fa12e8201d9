//! The words and signs of a test plan file, and a cursor over them.

use bistro_ir::{Error, Result};

use super::Word;

const SIGNS: &str = ";,=:()";
const GRAMMAR: &str = "docs/test-plans.md gives the grammar";

/// Whether a name can be written without quotes.
pub(super) fn is_plain(text: &str) -> bool {
    !text.is_empty() && bare_length(text) == text.len() && !text.eq_ignore_ascii_case("NULL")
}

fn bare_length(text: &str) -> usize {
    let ends = |&(at, c): &(usize, char)| {
        c.is_whitespace()
            || c.is_control()
            || c == '"'
            || SIGNS.contains(c)
            || text[at..].starts_with("/*")
    };
    text.char_indices().find(ends).map_or(text.len(), |end| end.0)
}

pub(super) struct Words<'a> {
    rest: &'a str,
    line: usize,
}

impl<'a> Words<'a> {
    pub(super) fn new(text: &'a str) -> Result<Self> {
        let mut words = Self { rest: text, line: 1 };
        words.pass(0)?;
        Ok(words)
    }

    /// Goes past so many bytes, and the spaces and comments after them.
    fn pass(&mut self, mut bytes: usize) -> Result<()> {
        loop {
            let after = self.rest[bytes..].trim_start();
            self.line += self.rest[..self.rest.len() - after.len()].matches('\n').count();
            self.rest = after;
            let Some(comment) = after.strip_prefix("/*") else { return Ok(()) };
            bytes = 4 + comment.find("*/").ok_or_else(|| {
                Error::new("the comment never ends").at_line(self.line).remedy("close it with `*/`")
            })?;
        }
    }

    /// The next bare word, or else the next character.
    fn next(&self) -> &'a str {
        &self.rest[..bare_length(self.rest).max(self.rest.chars().next().map_or(0, char::len_utf8))]
    }

    pub(super) fn unexpected(&self, wanted: &str) -> Error {
        let found = String::from_iter(self.next().escape_debug().take(40));
        let found =
            if found.is_empty() { "the end of the file".into() } else { format!("`{found}`") };
        Error::new(format!("expected {wanted}, but found {found}"))
            .at_line(self.line)
            .remedy(GRAMMAR)
    }

    pub(super) fn is_at(&self, keyword: &str) -> bool {
        self.next().eq_ignore_ascii_case(keyword)
    }

    pub(super) fn takes(&mut self, keyword: &str) -> Result<bool> {
        let is_there = self.is_at(keyword);
        self.pass(if is_there { keyword.len() } else { 0 }).map(|()| is_there)
    }

    /// Takes these keywords and signs, which spaces part.
    pub(super) fn need(&mut self, keywords: &str) -> Result<()> {
        keywords.split(' ').try_for_each(|keyword| match self.takes(keyword)? {
            true => Ok(()),
            false => Err(self.unexpected(&format!("`{keyword}`"))),
        })
    }

    pub(super) fn one_of<T: Copy>(&mut self, choices: &[(T, &str)]) -> Result<T> {
        let Some(&(choice, keyword)) = choices.iter().find(|choice| self.is_at(choice.1)) else {
            return Err(self.unexpected(&format!(
                "one of {}",
                Vec::from_iter(choices.iter().map(|choice| choice.1)).join(", ")
            )));
        };
        self.need(keyword).map(|()| choice)
    }

    /// In quotes, a backslash takes the next character as it is.
    pub(super) fn word(&mut self) -> Result<Word> {
        let (line, mut text, mut bytes) = (self.line, String::new(), bare_length(self.rest));
        text += &self.rest[..bytes];
        if self.rest.starts_with('"') {
            let mut inside = self.rest.char_indices().skip(1).take_while(|c| !c.1.is_control());
            while bytes == 0 {
                match inside.next().ok_or_else(|| {
                    Error::new("the name never ends").at_line(line).remedy("close it with `\"`")
                })? {
                    (at, '"') => bytes = at + 1,
                    (_, '\\') => text.extend(inside.next().map(|c| c.1)),
                    (_, c) => text.push(c),
                }
            }
        }
        if text.is_empty() {
            return Err(self.unexpected("a name"));
        }
        self.pass(bytes).map(|()| Word { text, line })
    }

    pub(super) fn number<T: std::str::FromStr>(&mut self) -> Result<T> {
        let number = self.next().parse().map_err(|_| self.unexpected("a number"))?;
        self.pass(self.next().len()).map(|()| number)
    }

    /// A number that names something, without leading zeros.
    pub(super) fn label(&mut self) -> Result<Word> {
        let line = self.line;
        Ok(Word { text: self.number::<u32>()?.to_string(), line })
    }

    /// `NULL`, or the items before `end`. That is left where it is.
    pub(super) fn list<T>(
        &mut self,
        end: &str,
        mut item: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        let (mut items, is_empty) = (Vec::new(), self.takes("NULL")?);
        while !is_empty && !self.is_at(end) {
            crate::limits::PLAN_ITEMS
                .check(items.len() + 1)
                .map_err(|error| error.at_line(self.line))?;
            items.push(item(self)?);
        }
        Ok(items)
    }
}
