//! Parses the instances of gate primitives and of modules.

use super::parser::{Parsed, Parser};
use crate::hierarchy::Refusal;
use crate::verilog::ast::{
    Contents, Expression, Instantiation, PinConnection, Primitive, Statement,
};
use crate::verilog::keywords::is_later_keyword;
use crate::verilog::lexer::{Kind, Token};

impl<'a> Parser<'a> {
    /// Parses a statement such as `nand #1 g1 (y, a, b), g2 (z, a, c);`.
    pub(super) fn gate_instances(
        &mut self,
        primitive: Primitive,
        contents: &mut Contents<'a>,
    ) -> Parsed<()> {
        let dont_touch = self.advance().dont_touch;
        self.skip_delay()?;
        self.list(|parser| {
            let line = parser.token.line;
            let instance = parser.instantiation(dont_touch)?;
            contents.statements.push((line, Statement::Gate(primitive, instance)));
            Ok(())
        })
    }

    /// Parses a statement such as `adder #(8) u1 (.a(x), .y(z)), u2 (...);`.
    pub(super) fn module_instances(&mut self, contents: &mut Contents<'a>) -> Parsed<()> {
        let Token { kind, text: module, line, dont_touch, .. } = self.advance();

        // A word such as `logic` may name a module, or may start a statement of SystemVerilog. It
        // is taken for SystemVerilog if what follows does not parse as a named instance.
        let may_be_keyword = kind == Kind::Name && is_later_keyword(module);
        let system_verilog = || Refusal::rtl(line, format!("`{module}`"));
        if may_be_keyword && !self.token.is_name() {
            return Err(system_verilog());
        }

        if self.is_at(":") {
            return Err(Refusal::rtl(line, "a labelled statement"));
        }

        let parameters = self.instance_parameters(contents)?;
        let parsed = self.list(|parser| {
            let line = parser.token.line;
            let instance = parser.instantiation(dont_touch)?;
            contents.statements.push((line, Statement::Instance { module, parameters, instance }));
            Ok(())
        });
        parsed.map_err(|refusal| if may_be_keyword { system_verilog() } else { refusal })
    }

    /// Parses `#(...)` or `#value` if one comes next, and returns the text of the values.
    ///
    /// The text is written out again with a black box, in the flat module. So it must not depend on
    /// a macro or on a parameter of this module.
    fn instance_parameters(&mut self, contents: &Contents) -> Parsed<&'a str> {
        if !self.eat("#") {
            return Ok("");
        }
        if !self.is_at("(") {
            let value = self.token.text;
            self.skip_delay_value()?;
            return Ok(value);
        }

        let start = self.token.end;
        let tokens = self.parenthesised()?;
        for (index, token) in tokens.iter().enumerate() {
            // In `.WIDTH(8)`, the name after the dot belongs to the other module.
            let follows_dot = index > 0 && tokens[index - 1].word() == ".";
            if token.is_name() && !follows_dot && contents.parameters.contains(token.text) {
                return Err(Refusal::rtl(token.line, format!("the parameter `{}`", token.text)));
            }
            if token.is_macro() {
                return Err(Refusal::rtl(token.line, format!("the macro {}", token.text)));
            }
        }
        let end = tokens.last().map_or(start, |token| token.end);
        Ok(self.lexer.text[start..end].trim_start())
    }

    /// Parses one instance: its name and its array range if it has them, then its connections.
    fn instantiation(&mut self, dont_touch: bool) -> Parsed<Instantiation<'a>> {
        let mut name = "";
        let mut array = None;
        if self.token.is_name() {
            name = self.advance().text;
            array = self.declared_range()?;
            if matches!(self.token.word(), ";" | "," | "=") {
                return Err(self.rtl("a variable of a SystemVerilog type"));
            }
        }
        let connections = self.connections()?;
        Ok(Instantiation { name, array, dont_touch, connections })
    }

    /// Parses an instance's connections, with the parentheses around them.
    fn connections(&mut self) -> Parsed<Vec<PinConnection<'a>>> {
        self.expect("(")?;
        let mut connections = Vec::new();
        let by_name = self.is_at(".");
        let mut has_more = !self.is_at(")");
        while has_more {
            connections.push(if by_name {
                self.named_connection()?
            } else {
                PinConnection { pin: None, value: self.connected_value()? }
            });
            // A final comma is ignored after names. After positions it leaves one more pin open.
            has_more = self.eat(",") && !(by_name && self.is_at(")"));
        }
        if !self.eat(")") {
            return Err(self.unexpected("`,` or `)`"));
        }
        Ok(connections)
    }

    /// Parses `.pin(value)` or `.pin()`.
    fn named_connection(&mut self) -> Parsed<PinConnection<'a>> {
        self.expect(".")?;
        let pin = self.expect_name("the name of a pin")?;
        if self.is_at(",") || self.is_at(")") {
            return Err(self.rtl("a connection that is only a name"));
        }
        self.expect("(")?;
        let value = self.connected_value()?;
        self.expect(")")?;
        Ok(PinConnection { pin: Some(pin), value })
    }

    /// Parses what a pin is connected to, or returns `None` if the pin is left open.
    fn connected_value(&mut self) -> Parsed<Option<Expression<'a>>> {
        if self.is_at(",") || self.is_at(")") { Ok(None) } else { self.expression().map(Some) }
    }
}
