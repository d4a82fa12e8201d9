//! Parses modules by recursive descent.
//!
//! A token that has no place in a netlist makes the module RTL. A token that has a place, but not
//! this one, is a syntax error.

mod always;
mod expression;
mod module;

use bistro_ir::BusRange;

use super::ast::Definition;
use super::keywords::is_later_keyword;
use super::lexer::{Kind, Lexer, Token};
use super::outline::Outliner;
use crate::hierarchy::Refusal;
use crate::limits;

type Parsed<T> = Result<T, Refusal>;

pub(super) struct Parser<'a> {
    lexer: Lexer<'a>,
    /// The next token to be taken.
    token: Token<'a>,
    outliner: Outliner<'a>,
    depth: usize,
}

impl<'a> Parser<'a> {
    pub(super) fn new(text: &'a str, defines: &'a [String]) -> Self {
        let mut lexer = Lexer::new(text, defines);
        Self { token: lexer.next(), lexer, outliner: Outliner::default(), depth: 0 }
    }

    /// The next module, if there is one. What is wrong within it is part of the result.
    pub(super) fn definition(&mut self) -> Parsed<Option<Definition<'a>>> {
        let definition = self.next_definition();
        self.lexer.failure.clone().map_or(definition, Err)
    }

    fn next_definition(&mut self) -> Parsed<Option<Definition<'a>>> {
        while self.eat(";") {}
        let end = match self.token.word() {
            "module" | "macromodule" => "endmodule",
            "primitive" => "endprimitive",
            _ if self.token.kind == Kind::End => return Ok(None),
            _ => return Err(self.unexpected("`module`")),
        };
        let Token { line, black_box, .. } = self.advance();
        let name = self.name("the name of the module")?;
        (self.outliner, self.depth) = (Outliner::default(), 0);
        let contents = match end {
            "endmodule" => self.contents(),
            _ => Err(Refusal::rtl(line, "a user-defined primitive")),
        };
        while self.token.word() != end {
            if self.token.kind == Kind::End || self.token.word() == "module" {
                return Err(contents.err().unwrap_or_else(|| self.unexpected("`endmodule`")));
            }
            self.advance();
        }
        let outline = std::mem::take(&mut self.outliner).finish(black_box);
        self.advance();
        if self.eat(":") {
            self.name("the name of the module")?;
        }
        Ok(Some(Definition { name, line, contents, outline }))
    }

    fn advance(&mut self) -> Token<'a> {
        self.outliner.observe(self.token);
        std::mem::replace(&mut self.token, self.lexer.next())
    }

    /// Takes this symbol or keyword, if it comes next.
    #[inline]
    fn eat(&mut self, word: &str) -> bool {
        let found = self.token.word() == word;
        if found {
            self.advance();
        }
        found
    }

    #[inline]
    fn expect(&mut self, word: &str) -> Parsed<()> {
        if self.eat(word) { Ok(()) } else { Err(self.unexpected(&format!("`{word}`"))) }
    }

    fn name(&mut self, expected: &str) -> Parsed<&'a str> {
        if self.token.is_name() { Ok(self.advance().text) } else { Err(self.unexpected(expected)) }
    }

    fn rtl(&self, construct: impl Into<String>) -> Refusal {
        Refusal::rtl(self.token.line, construct)
    }

    fn unexpected(&self, expected: &str) -> Refusal {
        let Token { kind, text, line, .. } = self.token;
        let text = &text[..text.floor_char_boundary(40)];
        let found = match kind {
            Kind::Foreign if text.starts_with('`') => return self.rtl(format!("the macro {text}")),
            Kind::Foreign => return self.rtl(format!("`{text}`")),
            Kind::Name if is_later_keyword(text) => return self.rtl(format!("`{text}`")),
            Kind::Keyword if !module::is_structural(text) => return self.rtl(format!("`{text}`")),
            Kind::Symbol if text == "==" || text == "::" || text.starts_with(is_operator) => {
                return self.rtl(format!("the operator `{text}`"));
            }
            Kind::End => "the end of the file".into(),
            _ if text.contains(char::is_control) => format!("{text:?}"),
            _ => format!("`{text}`"),
        };
        let remedy = match kind {
            Kind::End => "check that the file is complete",
            _ => "correct the syntax here or just before",
        };
        Refusal::invalid(line, format!("expected {expected}, but found {found}"), remedy)
    }

    /// Runs a rule that can contain itself.
    fn nested<T>(&mut self, rule: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        self.depth += 1;
        limits::NESTING.check(self.depth).map_err(|error| error.at_line(self.token.line))?;
        let result = rule(self);
        self.depth -= 1;
        result
    }

    /// Takes `[left:right]` if it comes next, or `[index]` too where `single` allows.
    fn range(&mut self, single: bool) -> Parsed<Option<BusRange>> {
        if !self.eat("[") {
            return Ok(None);
        }
        let left = self.integer()?;
        let right = match self.token.word() {
            "]" if single => left,
            "]" => return Err(self.rtl("an array that is given by its size")),
            _ => self.expect(":").and_then(|()| self.integer())?,
        };
        let range = BusRange { left, right };
        limits::WIDTH.check(range.width()).map_err(|error| error.at_line(self.token.line))?;
        self.expect("]")?;
        Ok(Some(range))
    }

    fn integer(&mut self) -> Parsed<i32> {
        let sign = if self.eat("-") { -1 } else { 1 };
        if self.token.is_name() || self.token.kind == Kind::Based || self.token.word() == "(" {
            return Err(self.rtl("an index that is not a plain number"));
        }
        let number = self.token.text.replace('_', "").parse::<i32>().ok();
        let number = number.filter(|_| self.token.kind == Kind::Decimal);
        let number = number.ok_or_else(|| self.unexpected("an index below 2^31"))?;
        self.advance();
        if self.token.kind == Kind::Based {
            return Err(self.rtl("an index that is not a plain number"));
        }
        Ok(sign * number)
    }

    /// Takes `(...)`, whatever it holds, and returns the tokens within.
    fn parenthesised(&mut self) -> Parsed<Vec<Token<'a>>> {
        self.expect("(")?;
        let (mut tokens, mut open) = (Vec::new(), 1usize);
        loop {
            match self.token.word() {
                "(" => open += 1,
                ")" => open -= 1,
                word if self.token.kind == Kind::End || word == ";" || word == "endmodule" => {
                    return Err(self.unexpected("`)`"));
                }
                _ => {}
            }
            let token = self.advance();
            if open == 0 {
                return Ok(tokens);
            }
            tokens.push(token);
        }
    }

    fn skip_delay(&mut self) -> Parsed<()> {
        if self.eat("#") { self.skip_delay_value() } else { Ok(()) }
    }

    fn skip_delay_value(&mut self) -> Parsed<()> {
        if self.token.is_name() || matches!(self.token.kind, Kind::Decimal | Kind::Foreign) {
            self.advance();
            return Ok(());
        }
        self.parenthesised().map(drop)
    }
}

fn is_operator(c: char) -> bool {
    "+-*/%<>!~&|^?'[@".contains(c)
}
