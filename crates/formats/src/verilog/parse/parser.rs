//! The state of the parser, and the small steps from which its rules are built.

use crate::hierarchy::Refusal;
use crate::limits;
use crate::verilog::ast::Primitive;
use crate::verilog::keywords::{is_later_keyword, is_net_type, port_direction};
use crate::verilog::lexer::{Kind, Lexer, Token};
use crate::verilog::outline::Outliner;

/// The most bytes of a token that a message quotes.
const LONGEST_QUOTE: usize = 40;

/// The result of a rule of the parser.
pub(super) type Parsed<T> = Result<T, Refusal>;

/// A parser with one token of look-ahead.
pub(crate) struct Parser<'a> {
    pub(super) lexer: Lexer<'a>,
    /// The next token to be taken.
    pub(super) token: Token<'a>,
    /// Sees every token that is taken, even after the rules have given up on a module.
    pub(super) outliner: Outliner<'a>,
    /// How many recursive rules are open.
    pub(super) depth: usize,
}

impl<'a> Parser<'a> {
    /// `defines` are the user's macros, each as `NAME` or `NAME=VALUE`.
    pub(crate) fn new(text: &'a str, defines: &'a [String]) -> Self {
        let mut lexer = Lexer::new(text, defines);
        let token = lexer.next_token();
        Self { lexer, token, outliner: Outliner::default(), depth: 0 }
    }

    /// Takes the next token, whatever it is.
    pub(super) fn advance(&mut self) -> Token<'a> {
        self.outliner.observe(self.token);
        std::mem::replace(&mut self.token, self.lexer.next_token())
    }

    /// Whether this symbol or keyword comes next.
    #[inline]
    pub(super) fn is_at(&self, word: &str) -> bool {
        self.token.word() == word
    }

    pub(super) fn is_at_end(&self) -> bool {
        self.token.kind == Kind::End
    }

    /// Takes this symbol or keyword if it comes next, and returns whether it did.
    #[inline]
    pub(super) fn eat(&mut self, word: &str) -> bool {
        let found = self.is_at(word);
        if found {
            self.advance();
        }
        found
    }

    /// Takes this symbol or keyword, which must come next.
    #[inline]
    pub(super) fn expect(&mut self, word: &str) -> Parsed<()> {
        if self.eat(word) { Ok(()) } else { Err(self.unexpected(&format!("`{word}`"))) }
    }

    /// Takes a name, which must come next. `expected` describes the name for the message.
    pub(super) fn expect_name(&mut self, expected: &str) -> Parsed<&'a str> {
        if self.token.is_name() { Ok(self.advance().text) } else { Err(self.unexpected(expected)) }
    }

    /// Reports that the module is RTL, because of a construct at the next token.
    pub(super) fn rtl(&self, construct: impl Into<String>) -> Refusal {
        Refusal::rtl(self.token.line, construct)
    }

    /// Refuses the next token, as RTL if no netlist has such a token and otherwise as an error.
    pub(super) fn unexpected(&self, expected: &str) -> Refusal {
        let Token { kind, text, line, .. } = self.token;
        let text = &text[..text.floor_char_boundary(LONGEST_QUOTE)];
        if let Some(construct) = rtl_construct(kind, text) {
            return self.rtl(construct);
        }

        if self.is_at_end() {
            let cause = format!("expected {expected}, but found the end of the file");
            return Refusal::syntax(line, cause, "check that the file is complete");
        }
        let found =
            if text.contains(char::is_control) { format!("{text:?}") } else { format!("`{text}`") };
        let cause = format!("expected {expected}, but found {found}");
        Refusal::syntax(line, cause, "correct the syntax here or just before")
    }

    /// Runs a rule that can contain itself, within the limit on nesting.
    pub(super) fn nested<T>(&mut self, rule: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        self.depth += 1;
        limits::NESTING.check_at(self.depth, self.token.line)?;
        let result = rule(self);
        self.depth -= 1;
        result
    }

    /// Runs a rule on each entry of a list that is separated by commas and ended by a semicolon.
    pub(super) fn list(&mut self, mut rule: impl FnMut(&mut Self) -> Parsed<()>) -> Parsed<()> {
        rule(self)?;
        while self.eat(",") {
            rule(self)?;
        }
        self.expect(";")
    }

    /// Takes `(...)` whatever it holds, and returns the tokens between the outer parentheses.
    pub(super) fn parenthesised(&mut self) -> Parsed<Vec<Token<'a>>> {
        self.expect("(")?;
        let mut tokens = Vec::new();
        let mut open = 1usize;
        loop {
            if self.is_at_end() || self.is_at(";") || self.is_at("endmodule") {
                return Err(self.unexpected("`)`"));
            }
            let token = self.advance();
            match token.word() {
                "(" => open += 1,
                ")" if open == 1 => return Ok(tokens),
                ")" => open -= 1,
                _ => {}
            }
            tokens.push(token);
        }
    }

    /// Skips a delay such as `#1` or `#(1, 2)`, if one comes next.
    pub(super) fn skip_delay(&mut self) -> Parsed<()> {
        if self.eat("#") {
            self.skip_delay_value()?;
        }
        Ok(())
    }

    /// Skips what follows the `#` of a delay.
    pub(super) fn skip_delay_value(&mut self) -> Parsed<()> {
        if self.token.is_name() || matches!(self.token.kind, Kind::Decimal | Kind::Foreign) {
            self.advance();
        } else {
            self.parenthesised()?;
        }
        Ok(())
    }
}

/// Describes an unexpected token for the message "it has ...", if the token is a sign of RTL.
fn rtl_construct(kind: Kind, text: &str) -> Option<String> {
    match kind {
        Kind::Foreign if text.starts_with('`') => Some(format!("the macro {text}")),
        Kind::Foreign => Some(format!("`{text}`")),
        Kind::Name if is_later_keyword(text) => Some(format!("`{text}`")),
        Kind::Keyword if !is_netlist_keyword(text) => Some(format!("`{text}`")),
        Kind::Symbol if is_operator(text) => Some(format!("the operator `{text}`")),
        _ => None,
    }
}

/// Whether a keyword is one that a plain netlist uses.
fn is_netlist_keyword(word: &str) -> bool {
    matches!(word, "module" | "endmodule" | "assign")
        || is_net_type(word)
        || port_direction(word).is_some()
        || Primitive::named(word).is_some()
}

/// Whether a symbol could continue an expression of RTL, as opposed to being mere punctuation.
fn is_operator(symbol: &str) -> bool {
    symbol == "==" || symbol == "::" || symbol.starts_with(|c| "+-*/%<>!~&|^?'[@".contains(c))
}
