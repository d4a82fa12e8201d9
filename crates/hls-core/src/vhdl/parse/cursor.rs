//! The parser's place among the tokens, and the small steps that all rules of the grammar use.
//!
//! A *word* in this module is a reserved word or a delimiter.

use bistro_ir::{Error, Result};

use crate::limits;
use crate::vhdl::ast::Process;
use crate::vhdl::errors::syntax;
use crate::vhdl::lexer::{Located, Token};

/// The libraries whose names may start a selected name such as `ieee.numeric_std.unsigned`.
const LIBRARIES: [&str; 3] = ["work", "ieee", "std"];

pub(super) struct Parser {
    tokens: Vec<Located>,
    /// The index of the next token.
    next: usize,
    /// How deep the syntax tree is here. It is limited, so that recursion cannot overflow the
    /// stack.
    depth: usize,
    /// Gathers what the process that is being parsed reads, writes and waits for.
    pub(super) process: Process,
}

impl Parser {
    pub(super) fn new(tokens: Vec<Located>) -> Self {
        Self { tokens, next: 0, depth: 0, process: Process::default() }
    }

    /// The token so many places after the next one, or the end of the file.
    pub(super) fn peek(&self, ahead: usize) -> &Token {
        &self.tokens[(self.next + ahead).min(self.tokens.len() - 1)].token
    }

    /// The line of the next token.
    pub(super) fn line(&self) -> usize {
        self.tokens[self.next].line
    }

    /// Passes the next token, which must not be the end of the file.
    pub(super) fn advance(&mut self) {
        self.next += 1;
    }

    /// Whether the next token is this word.
    pub(super) fn is_at(&self, word: &str) -> bool {
        self.is_ahead(0, word)
    }

    pub(super) fn is_at_any(&self, words: &[&str]) -> bool {
        words.iter().any(|word| self.is_at(word))
    }

    pub(super) fn is_at_name(&self) -> bool {
        matches!(self.peek(0), Token::Name(_))
    }

    /// Whether the token so many places after the next one is this word.
    pub(super) fn is_ahead(&self, ahead: usize, word: &str) -> bool {
        matches!(self.peek(ahead), Token::Reserved(found) if found == word)
    }

    /// Takes the next token if it is this word, and returns whether it was.
    pub(super) fn take(&mut self, word: &str) -> bool {
        self.take_any(&[word]).is_some()
    }

    /// Takes the next token if it is one of these words, and returns that word.
    pub(super) fn take_any<'a>(&mut self, words: &[&'a str]) -> Option<&'a str> {
        let word = words.iter().find(|word| self.is_at(word))?;
        self.advance();
        Some(word)
    }

    /// Takes the next token, which must be this word.
    pub(super) fn expect(&mut self, word: &str) -> Result<()> {
        if self.take(word) { Ok(()) } else { Err(self.unexpected(&format!("`{word}`"))) }
    }

    /// The error for finding the next token in place of what is `wanted`.
    pub(super) fn unexpected(&self, wanted: &str) -> Error {
        let found = match self.peek(0) {
            Token::Name(word) | Token::Reserved(word) => format!("`{word}`"),
            Token::End => "the end of the file".into(),
            _ => "a literal".into(),
        };
        let remedy = "check the syntax here; docs/hls.md gives the subset of VHDL";
        syntax(self.line(), format!("expected {wanted}, but found {found}"), remedy)
    }

    /// Takes an identifier, and returns it as it was written.
    pub(super) fn spelling(&mut self) -> Result<String> {
        let Token::Name(name) = self.peek(0).clone() else { return Err(self.unexpected("a name")) };
        self.advance();
        Ok(name)
    }

    /// Takes a name, and returns it in lower case without any library and package before it.
    pub(super) fn name(&mut self) -> Result<String> {
        let name = self.spelling()?.to_lowercase();
        if !(LIBRARIES.contains(&name.as_str()) && self.take(".")) {
            return Ok(name);
        }
        let _package = self.spelling()?;
        self.expect(".")?;
        Ok(self.spelling()?.to_lowercase())
    }

    /// Takes a name, and notes that the present process reads it.
    pub(super) fn name_that_is_read(&mut self) -> Result<String> {
        let name = self.name()?;
        self.process.reads.insert(name.clone());
        Ok(name)
    }

    /// Takes `label :` if it is there.
    pub(super) fn label(&mut self) -> Result<Option<String>> {
        if !self.is_ahead(1, ":") {
            return Ok(None);
        }
        let label = self.name()?;
        self.advance();
        Ok(Some(label))
    }

    /// Parses one or more items with a separator between them.
    pub(super) fn list<T>(
        &mut self,
        separator: &str,
        mut item: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.take(separator) {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// Parses something one level deeper in the syntax tree.
    pub(super) fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let depth = self.depth;
        self.deepen()?;
        let parsed = parse(self);
        self.depth = depth;
        parsed
    }

    /// Counts one more level of the syntax tree, until the enclosing [`Self::nested`] ends.
    pub(super) fn deepen(&mut self) -> Result<()> {
        self.depth += 1;
        limits::NESTING.check(self.depth).map_err(|error| error.at_line(self.line()))
    }

    /// Skips everything up to and including the next semicolon, and returns the names on the way.
    pub(super) fn skip_past_semicolon(&mut self) -> Result<Vec<String>> {
        let mut names = Vec::new();
        while !self.take(";") {
            match self.peek(0) {
                Token::End => return Err(self.unexpected("`;`")),
                Token::Name(name) => names.push(name.to_lowercase()),
                _ => {}
            }
            self.advance();
        }
        Ok(names)
    }

    /// Parses `end KEYWORD [label];`, which closes a statement.
    pub(super) fn end_statement(&mut self, keyword: &str) -> Result<()> {
        self.expect("end")?;
        self.expect(keyword)?;
        self.optional_name_and_semicolon()
    }

    /// Parses `end [KEYWORDS] [name];`, which closes a design unit or a function.
    pub(super) fn end_unit(&mut self, optional_keywords: &[&str]) -> Result<()> {
        self.expect("end")?;
        for keyword in optional_keywords {
            self.take(keyword);
        }
        self.optional_name_and_semicolon()
    }

    fn optional_name_and_semicolon(&mut self) -> Result<()> {
        if self.is_at_name() {
            self.advance();
        }
        self.expect(";")
    }
}
