//! Parses Tcl into commands and words.
//!
//! A command is a list of words that ends at a line end or a `;`. A word in braces is plain text.
//! In any other word, `$name` stands for a variable's value and `[command]` for a command's result.
//! The parser only finds these pieces. The reader fills them in as it runs each command.

use bistro_ir::{Error, Result};

use crate::limits;

/// One piece of a word.
pub(super) enum Piece {
    Text(String),
    /// The value of the variable with this name.
    Variable(String),
    /// The result of the last of these commands, which were in brackets.
    Script(Vec<Command>),
}

/// A word, whose value is the values of its pieces joined together.
pub(super) type Word = Vec<Piece>;

pub(super) struct Command {
    pub(super) line: usize,
    /// The command's name, then its arguments. There is at least one word.
    pub(super) words: Vec<Word>,
}

/// Parses a whole file.
pub(super) fn parse_script(text: &str) -> Result<Vec<Command>> {
    Parser { rest: text, line: 1, depth: 0 }.script()
}

/// Parses a whole text as one word, as `expr` does with its argument.
///
/// `depth` is the level of nesting at which the text was found.
pub(super) fn parse_as_word(text: &str, depth: usize) -> Result<Word> {
    Parser { rest: text, line: 1, depth }.pieces(WordEnd::EndOfText)
}

/// The items of a Tcl list. Nested lists are flattened, and no item can hold a space.
pub(super) fn list_items(list: &str) -> impl Iterator<Item = &str> {
    list.split(|c: char| c.is_whitespace() || c == '{' || c == '}').filter(|item| !item.is_empty())
}

/// Makes a Tcl list of items that hold no spaces.
pub(super) fn make_list(items: impl Iterator<Item = impl Into<String>>) -> String {
    items.map(Into::into).collect::<Vec<String>>().join(" ")
}

/// What ends a word, besides the end of the text.
#[derive(Clone, Copy)]
enum WordEnd {
    /// White space, or the end of the command.
    Space,
    Quote,
    /// Nothing else.
    EndOfText,
}

struct Parser<'a> {
    rest: &'a str,
    line: usize,
    /// How many brackets are open.
    depth: usize,
}

fn never_closed(opening: char, line: usize) -> Error {
    Error::syntax(format!("this `{opening}` is never closed")).remedy("close it").at_line(line)
}

impl<'a> Parser<'a> {
    fn peek(&self) -> Option<char> {
        self.rest.chars().next()
    }

    /// Takes `length` bytes, and counts the line ends among them.
    fn take(&mut self, length: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(length);
        self.rest = rest;
        self.line += taken.matches('\n').count();
        taken
    }

    fn take_char(&mut self) -> Option<char> {
        let character = self.peek()?;
        self.take(character.len_utf8());
        Some(character)
    }

    /// If a backslash that continues its line comes next, its length up to and with the line end.
    fn continuation_length(&self) -> Option<usize> {
        let after_backslash = self.rest.strip_prefix('\\')?;
        let next_line = after_backslash.trim_start_matches([' ', '\t']).strip_prefix('\n')?;
        Some(self.rest.len() - next_line.len())
    }

    /// Skips white space and continuations, but not the end of a line.
    fn skip_spaces(&mut self) {
        loop {
            if let Some(length) = self.continuation_length() {
                self.take(length);
            } else if self.peek().is_some_and(|c| c.is_whitespace() && c != '\n') {
                self.take_char();
            } else {
                return;
            }
        }
    }

    /// Skips to the end of the line. A backslash continues a comment too.
    fn skip_comment(&mut self) {
        while let Some(character) = self.peek().filter(|&c| c != '\n') {
            self.take(self.continuation_length().unwrap_or(character.len_utf8()));
        }
    }

    fn ends_command(&self, character: char) -> bool {
        character == '\n' || character == ';' || (character == ']' && self.depth > 0)
    }

    /// Parses commands up to the end of the text, or up to and with the `]` of the open bracket.
    fn script(&mut self) -> Result<Vec<Command>> {
        limits::NESTING.check_at(self.depth, self.line)?;
        let first_line = self.line;
        let mut commands = Vec::new();
        loop {
            let command = self.command()?;
            if !command.words.is_empty() {
                commands.push(command);
            }
            match self.take_char() {
                None if self.depth > 0 => return Err(never_closed('[', first_line)),
                None | Some(']') => return Ok(commands),
                Some(_) => {}
            }
        }
    }

    /// Parses words up to the character that ends the command. A comment gives no words.
    fn command(&mut self) -> Result<Command> {
        let line = self.line;
        let mut words = Vec::new();
        loop {
            self.skip_spaces();
            match self.peek() {
                Some('#') if words.is_empty() => self.skip_comment(),
                Some(character) if !self.ends_command(character) => words.push(self.word()?),
                _ => return Ok(Command { line, words }),
            }
        }
    }

    fn word(&mut self) -> Result<Word> {
        let line = self.line;
        match self.peek() {
            Some('{') => {
                let text = self.take_braced().ok_or_else(|| never_closed('{', line))?;
                Ok(vec![Piece::Text(text.replace("\\\n", " "))])
            }
            Some('"') => {
                self.take_char();
                let word = self.pieces(WordEnd::Quote)?;
                self.take_char().ok_or_else(|| never_closed('"', line))?;
                Ok(word)
            }
            _ => self.pieces(WordEnd::Space),
        }
    }

    /// Whether the next character ends a word.
    fn is_word_end(&self, next: char, end: WordEnd) -> bool {
        match end {
            WordEnd::Space => {
                next.is_whitespace()
                    || self.ends_command(next)
                    || self.continuation_length().is_some()
            }
            WordEnd::Quote => next == '"',
            WordEnd::EndOfText => false,
        }
    }

    /// Parses the pieces of a word that is not in braces.
    fn pieces(&mut self, end: WordEnd) -> Result<Word> {
        let mut pieces = Vec::new();
        let mut text = String::new();
        while let Some(character) = self.peek().filter(|&next| !self.is_word_end(next, end)) {
            self.take_char();
            match character {
                '\\' => text.extend(self.take_char()),
                '[' => match self.take_bus_index() {
                    Some(index) => text.extend(["[", index]),
                    None => {
                        pieces.push(Piece::Text(std::mem::take(&mut text)));
                        self.depth += 1;
                        pieces.push(Piece::Script(self.script()?));
                        self.depth -= 1;
                    }
                },
                '$' => {
                    pieces.push(Piece::Text(std::mem::take(&mut text)));
                    pieces.push(self.variable());
                }
                _ => text.push(character),
            }
        }
        pieces.push(Piece::Text(text));
        Ok(pieces)
    }

    /// After a `[`, takes `3]` or `*]` if that comes next.
    ///
    /// Timing tools take `data[3]` and `data[*]` as names, although Tcl would run `3` as a command.
    fn take_bus_index(&mut self) -> Option<&'a str> {
        let is_index = |byte: &u8| byte.is_ascii_digit() || *byte == b'*';
        let length = self.rest.bytes().take_while(is_index).count();
        (length > 0 && self.rest[length..].starts_with(']')).then(|| self.take(length + 1))
    }

    /// Parses what follows a `$`: `name`, `name(index)` or `{name}`. A `$` alone is plain text.
    fn variable(&mut self) -> Piece {
        if let Some(name) = self.take_braced() {
            return Piece::Variable(name.into());
        }
        let ends_name = |c: char| !c.is_ascii_alphanumeric() && c != '_' && c != ':';
        let mut length = self.rest.find(ends_name).unwrap_or(self.rest.len());
        if self.rest[length..].starts_with('(')
            && let Some(closing) = self.rest.find(')')
        {
            length = closing + 1;
        }
        if length == 0 {
            return Piece::Text("$".into());
        }
        Piece::Variable(self.take(length).into())
    }

    /// If a `{` with a matching `}` comes next, takes both and returns the text between them.
    fn take_braced(&mut self) -> Option<&'a str> {
        if !self.rest.starts_with('{') {
            return None;
        }
        let mut open = 0usize;
        let mut is_escaped = false;
        for (offset, byte) in self.rest.bytes().enumerate() {
            match byte {
                _ if is_escaped => is_escaped = false,
                b'\\' => is_escaped = true,
                b'{' => open += 1,
                b'}' if open == 1 => return Some(&self.take(offset + 1)[1..offset]),
                b'}' => open -= 1,
                _ => {}
            }
        }
        None
    }
}
