//! Tcl's words: braces, quotes, variables and commands in brackets. There is no control flow.

use bistro_ir::Error;

use crate::limits;

/// Why a command has no value.
#[derive(Clone, Debug)]
pub(super) enum Failure {
    /// The file is wrong.
    Invalid(Error),
    /// The command uses this, which Bistro does not follow.
    Unsupported(String),
}

pub(super) type Outcome<T = String> = Result<T, Failure>;

pub(super) fn invalid(cause: impl Into<String>) -> Failure {
    Failure::Invalid(Error::new(cause).remedy("correct the command, or take it out"))
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Invalid(error)
    }
}

/// A word is its pieces, joined.
pub(super) type Word = Vec<Piece>;

pub(super) enum Piece {
    Text(String),
    Variable(String),
    Script(Vec<Command>),
}

pub(super) struct Command {
    pub(super) line: usize,
    pub(super) words: Vec<Word>,
}

pub(super) struct Parser<'a> {
    rest: &'a str,
    line: usize,
    /// How many brackets are open.
    depth: usize,
}

impl<'a> Parser<'a> {
    pub(super) fn new(text: &'a str, depth: usize) -> Self {
        Self { rest: text, line: 1, depth }
    }

    fn peek(&self) -> Option<char> {
        self.rest.chars().next()
    }

    fn take(&mut self, length: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(length);
        (self.rest, self.line) = (rest, self.line + taken.matches('\n').count());
        taken
    }

    fn next(&mut self) -> Option<char> {
        self.peek().inspect(|c| _ = self.take(c.len_utf8()))
    }

    fn unended(line: usize, opening: char) -> Error {
        Error::new(format!("this `{opening}` is never closed")).remedy("close it").at_line(line)
    }

    /// The length of a backslash that ends its line, if one comes next.
    fn continuation(&self) -> Option<usize> {
        let after =
            self.rest.strip_prefix('\\')?.trim_start_matches([' ', '\t']).strip_prefix('\n')?;
        Some(self.rest.len() - after.len())
    }

    fn skip_spaces(&mut self) {
        let space = |c: char| (c.is_whitespace() && c != '\n').then_some(c.len_utf8());
        while let Some(length) = self.peek().and_then(space).or(self.continuation()) {
            self.take(length);
        }
    }

    /// The commands up to the end of the text, or of the open bracket.
    pub(super) fn script(&mut self) -> Result<Vec<Command>, Error> {
        limits::NESTING.check(self.depth).map_err(|error| error.at_line(self.line))?;
        let (mut commands, start) = (Vec::new(), self.line);
        let mut command = Command { line: start, words: Vec::new() };
        loop {
            self.skip_spaces();
            match self.peek() {
                None if self.depth > 0 => return Err(Self::unended(start, '[')),
                Some('#') if command.words.is_empty() => {
                    while self.peek().is_some_and(|c| c != '\n') {
                        self.take(self.continuation().unwrap_or(self.rest.ceil_char_boundary(1)));
                    }
                }
                end if end.is_none_or(|c| self.ends_command(c)) => {
                    self.next();
                    let ended = std::mem::replace(
                        &mut command,
                        Command { line: self.line, words: Vec::new() },
                    );
                    commands.extend((!ended.words.is_empty()).then_some(ended));
                    if matches!(end, None | Some(']')) {
                        return Ok(commands);
                    }
                }
                _ => command.words.push(self.word()?),
            }
        }
    }

    fn ends_command(&self, c: char) -> bool {
        c == '\n' || c == ';' || c == ']' && self.depth > 0
    }

    fn word(&mut self) -> Result<Word, Error> {
        let line = self.line;
        match self.peek() {
            Some('{') => {
                let length = braced(self.rest).ok_or_else(|| Self::unended(line, '{'))?;
                Ok(vec![Piece::Text(self.take(length)[1..length - 1].replace("\\\n", " "))])
            }
            Some('"') => {
                self.next();
                let word = self.pieces(&|_, c| c == '"')?;
                self.next().map(|_| word).ok_or_else(|| Self::unended(line, '"'))
            }
            _ => self.pieces(&|parser, c| {
                c.is_whitespace() || parser.ends_command(c) || parser.continuation().is_some()
            }),
        }
    }

    /// The pieces up to the end of the text or a character that `ends` them.
    pub(super) fn pieces(&mut self, ends: &dyn Fn(&Self, char) -> bool) -> Result<Word, Error> {
        let (mut pieces, mut text) = (Vec::new(), String::new());
        while let Some(c) = self.peek().filter(|&c| !ends(self, c)) {
            self.next();
            // Timing tools take `data[3]` and `data[*]` as names, though Tcl would run them.
            let index =
                self.rest.bytes().take_while(|byte| byte.is_ascii_digit() || *byte == b'*').count();
            match c {
                '\\' => text.extend(self.next()),
                '[' if index > 0 && self.rest[index..].starts_with(']') => {
                    text.extend(["[", self.take(index + 1)])
                }
                '[' => {
                    self.depth += 1;
                    pieces.extend([
                        Piece::Text(std::mem::take(&mut text)),
                        Piece::Script(self.script()?),
                    ]);
                    self.depth -= 1;
                }
                '$' => pieces.extend([Piece::Text(std::mem::take(&mut text)), self.variable()]),
                _ => text.push(c),
            }
        }
        pieces.push(Piece::Text(text));
        Ok(pieces)
    }

    fn variable(&mut self) -> Piece {
        if let Some(length) = braced(self.rest) {
            return Piece::Variable(self.take(length)[1..length - 1].into());
        }
        let is_end = |c: char| !c.is_ascii_alphanumeric() && c != '_' && c != ':';
        let mut length = self.rest.find(is_end).unwrap_or(self.rest.len());
        if self.rest[length..].starts_with('(') {
            length = self.rest.find(')').map_or(length, |end| end + 1);
        }
        if length == 0 {
            Piece::Text("$".into())
        } else {
            Piece::Variable(self.take(length).into())
        }
    }
}

/// If the text starts with a brace, its length up to and with the matching one.
fn braced(text: &str) -> Option<usize> {
    let (mut depth, mut escaped) = (0usize, false);
    let closes = |byte| {
        match (byte, std::mem::take(&mut escaped)) {
            (b'{', false) => depth += 1,
            (b'}', false) => depth -= 1,
            (b'\\', false) => escaped = true,
            _ => {}
        }
        depth == 0
    };
    text.starts_with('{').then(|| text.bytes().position(closes))?.map(|end| end + 1)
}

/// The names in a list, however it is nested. Names have no spaces.
pub(super) fn items(list: &str) -> impl Iterator<Item = &str> {
    list.split(|c: char| c.is_whitespace() || c == '{' || c == '}').filter(|item| !item.is_empty())
}
