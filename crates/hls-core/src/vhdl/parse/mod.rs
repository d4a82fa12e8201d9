//! The parser: its cursor, and the design units.

mod declarations;
mod expressions;
mod statements;

use bistro_ir::{Error, Result};

use super::ast::{Action, Architecture, Class, Entity, File, Process, Statement, Wait};
use super::lexer::{Token, tokens};
use super::{error, outside};
use crate::limits;

struct Parser {
    tokens: Vec<(Token, usize)>,
    next: usize,
    depth: usize,
    /// Gathers what the present process reads, writes and waits for.
    process: Process,
}

pub(super) fn parse(text: &str) -> Result<File> {
    let (mut parser, mut file) = (
        Parser { tokens: tokens(text)?, next: 0, depth: 0, process: Process::default() },
        File::default(),
    );
    while *parser.peek(0) != Token::End {
        parser.unit(&mut file)?;
    }
    Ok(file)
}

impl Parser {
    fn peek(&self, ahead: usize) -> &Token {
        &self.tokens[(self.next + ahead).min(self.tokens.len() - 1)].0
    }

    fn line(&self) -> usize {
        self.tokens[self.next].1
    }

    fn is(&self, ahead: usize, word: &str) -> bool {
        matches!(self.peek(ahead), Token::Fixed(fixed) if fixed == word)
    }

    fn take(&mut self, word: &str) -> bool {
        self.take_any(&[word]).is_some()
    }

    fn take_any<'a>(&mut self, words: &[&'a str]) -> Option<&'a str> {
        let word = words.iter().find(|word| self.is(0, word))?;
        self.next += 1;
        Some(word)
    }

    fn unexpected(&self, wanted: &str) -> Error {
        let found = match self.peek(0) {
            Token::Name(word) | Token::Fixed(word) => format!("`{word}`"),
            Token::End => "the end of the file".into(),
            _ => "a literal".into(),
        };
        error(
            self.line(),
            format!("expected {wanted}, but found {found}"),
            "check the syntax here; docs/hls.md gives the subset of VHDL",
        )
    }

    fn expect(&mut self, words: &str) -> Result<()> {
        words.split(' ').try_for_each(|word| {
            if self.take(word) { Ok(()) } else { Err(self.unexpected(&format!("`{word}`"))) }
        })
    }

    fn spelling(&mut self) -> Result<String> {
        let Token::Name(name) = self.peek(0).clone() else { return Err(self.unexpected("a name")) };
        self.next += 1;
        Ok(name)
    }

    /// A name, without any library and package before it.
    fn name(&mut self) -> Result<String> {
        let name = self.spelling()?.to_lowercase();
        if ["work", "ieee", "std"].contains(&name.as_str()) && self.take(".") {
            self.spelling()?;
            self.expect(".")?;
            return Ok(self.spelling()?.to_lowercase());
        }
        Ok(name)
    }

    fn label(&mut self) -> Result<Option<String>> {
        let label = self.is(1, ":").then(|| self.name()).transpose()?;
        self.next += usize::from(label.is_some());
        Ok(label)
    }

    fn list<T>(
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

    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let depth = self.depth;
        self.deepen()?;
        let parsed = parse(self);
        self.depth = depth;
        parsed
    }

    fn deepen(&mut self) -> Result<()> {
        self.depth += 1;
        limits::NESTING.check(self.depth).map_err(|error| error.at_line(self.line()))
    }

    /// Passes the next semicolon, and returns the names before it.
    fn skip(&mut self) -> Result<Vec<String>> {
        let mut names = Vec::new();
        while !self.take(";") {
            match self.peek(0) {
                Token::End => return Err(self.unexpected("`;`")),
                Token::Name(name) => names.push(name.to_lowercase()),
                _ => {}
            }
            self.next += 1;
        }
        Ok(names)
    }

    /// `end`, the words that must follow, those that may, and any name.
    fn end(&mut self, required: &str, optional: &[&str]) -> Result<()> {
        self.expect(format!("end {required}").trim_end())?;
        optional.iter().for_each(|word| _ = self.take(word));
        self.next += usize::from(matches!(self.peek(0), Token::Name(_)));
        self.expect(";")
    }

    fn unit(&mut self, file: &mut File) -> Result<()> {
        let line = self.line();
        match self.take_any(&["library", "use", "package", "entity", "architecture"]) {
            Some("package") => {
                self.take("body");
                self.name()?;
                self.expect("is")?;
                file.declarations.extend(self.declarations()?);
                self.end("", &["package", "body"])
            }
            Some("entity") => {
                let spelling = self.spelling()?;
                self.expect("is")?;
                let mut clause = |word, class| {
                    if self.take(word) {
                        self.interface(class).and_then(|list| self.expect(";").map(|()| list))
                    } else {
                        Ok(Vec::new())
                    }
                };
                let (generics, ports) =
                    (clause("generic", Class::Constant)?, clause("port", Class::Signal(None))?);
                file.entities.push(Entity {
                    spelling,
                    line,
                    generics,
                    ports,
                    declarations: self.declarations()?,
                });
                self.end("", &["entity"])
            }
            Some("architecture") => {
                self.name()?;
                self.expect("of")?;
                let entity = self.name()?;
                self.expect("is")?;
                let mut architecture = Architecture {
                    entity,
                    declarations: self.declarations()?,
                    processes: Vec::new(),
                };
                self.expect("begin")?;
                while !self.is(0, "end") {
                    architecture.processes.extend(self.concurrent()?);
                    limits::PROCESSES
                        .check(architecture.processes.len())
                        .map_err(|error| error.at_line(self.line()))?;
                }
                file.architectures.push(architecture);
                self.end("", &["architecture"])
            }
            Some(_) => self.skip().map(|names| file.used.extend(names)),
            None => Err(self.unexpected("an entity, an architecture or a package")),
        }
    }

    fn concurrent(&mut self) -> Result<Option<Process>> {
        self.label()?;
        let line = self.line();
        let is_instance = ["entity", "component"].iter().any(|word| self.is(0, word))
            || self.is(1, "port")
            || self.is(1, "generic");
        if is_instance || ["for", "if", "block"].iter().any(|word| self.is(0, word)) {
            return Err(outside(
                line,
                "structure (an instance, a generate or a block)",
                "write the behaviour as processes, with functions and loops",
            ));
        } else if self.take("assert") {
            return self.skip().map(|_| None);
        }
        self.process = Process { line, ..Process::default() };
        if !self.take("process") {
            let body = vec![Statement { line, action: self.assignment()? }];
            return Ok(Some(Process {
                body,
                sensitivity: Some(Vec::new()),
                is_assignment: true,
                ..std::mem::take(&mut self.process)
            }));
        }
        let mut sensitivity = None;
        if self.take("(") {
            sensitivity =
                Some(if self.take("all") { Vec::new() } else { self.list(",", Self::sensed)? });
            self.expect(")")?;
        }
        self.take("is");
        let declarations = self.declarations()?;
        self.expect("begin")?;
        let mut body = self.statements()?;
        self.end("process", &[])?;
        let waits = self.process.waits;
        if sensitivity.is_some() == (waits > 0) {
            return Err(error(
                line,
                "a process needs either a sensitivity list or waits",
                "give it one of the two",
            ));
        }
        // A lone `wait on`, first or last, is a sensitivity list.
        for place in [0, body.len().saturating_sub(1)] {
            if let Some(Action::Wait(Wait { on, until: None })) =
                body.get(place).map(|statement| &statement.action)
                && waits == 1
                && !on.is_empty()
            {
                sensitivity = Some(on.clone());
                body.remove(place);
            }
        }
        Ok(Some(Process { sensitivity, declarations, body, ..std::mem::take(&mut self.process) }))
    }

    fn sensed(&mut self) -> Result<String> {
        let name = self.name()?;
        self.process.reads.insert(name.clone());
        Ok(name)
    }
}
