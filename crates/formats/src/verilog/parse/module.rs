//! Parses a module's header and its items.

use bistro_ir::GateKind;

use super::{Parsed, Parser};
use crate::hierarchy::Refusal;
use crate::verilog::ast::{Contents, Declaration, Expression, Instantiation, Primitive, Statement};
use crate::verilog::keywords::is_later_keyword;
use crate::verilog::lexer::{Kind, Token};
use crate::verilog::outline::direction;

const NET_KINDS: [&str; 5] = ["wire", "tri", "reg", "supply0", "supply1"];

fn primitive(word: &str) -> Option<Primitive> {
    let tristate = |inverts, active_high| Primitive::Tristate { inverts, active_high };
    Some(match word {
        "and" => Primitive::Logic(GateKind::And),
        "nand" => Primitive::Logic(GateKind::Nand),
        "or" => Primitive::Logic(GateKind::Or),
        "nor" => Primitive::Logic(GateKind::Nor),
        "xor" => Primitive::Logic(GateKind::Xor),
        "xnor" => Primitive::Logic(GateKind::Xnor),
        "buf" => Primitive::Logic(GateKind::Buf),
        "not" => Primitive::Logic(GateKind::Not),
        "bufif0" => tristate(false, false),
        "bufif1" => tristate(false, true),
        "notif0" => tristate(true, false),
        "notif1" => tristate(true, true),
        _ => return None,
    })
}

/// Whether a keyword is one that netlists use.
pub(super) fn is_structural(word: &str) -> bool {
    matches!(word, "module" | "endmodule" | "assign")
        || NET_KINDS.contains(&word)
        || direction(word).is_some()
        || primitive(word).is_some()
}

/// What the names of one declaration share.
#[derive(Clone, Copy)]
struct Head<'a> {
    declaration: Declaration<'a>,
    /// One of [`NET_KINDS`], or nothing.
    kind: &'a str,
}

impl<'a> Parser<'a> {
    /// Parses from after the module's name up to `endmodule`.
    pub(super) fn contents(&mut self) -> Parsed<Contents<'a>> {
        let mut contents = Contents::default();
        if self.eat("#") {
            let tokens = self.parenthesised()?;
            let names = tokens.windows(2).filter(|pair| pair[0].is_name() && pair[1].word() == "=");
            contents.parameters.extend(names.map(|pair| pair[0].text));
        }
        if self.eat("(") && !self.eat(")") {
            self.ports(&mut contents)?;
            self.expect(")")?;
        }
        self.expect(";")?;
        while self.token.word() != "endmodule" {
            self.item(&mut contents)?;
        }
        Ok(contents)
    }

    fn ports(&mut self, contents: &mut Contents<'a>) -> Parsed<()> {
        let mut head = None;
        loop {
            if direction(self.token.word()).is_some() {
                head = Some(self.head()?);
            }
            let port = if let Some(head) = head {
                let name = self.declarator(head, contents)?;
                (name, Expression::Name(name))
            } else if self.eat(".") {
                let name = self.name("the name of a port")?;
                self.expect("(")?;
                if self.token.word() == ")" {
                    return Err(self.rtl("a port with nothing inside"));
                }
                let inside = self.expression()?;
                self.expect(")")?;
                (name, inside)
            } else {
                match self.expression()? {
                    Expression::Name(_) if self.token.is_name() => {
                        return Err(self.rtl("a port of a SystemVerilog type"));
                    }
                    Expression::Name(name) => (name, Expression::Name(name)),
                    inside => ("", inside),
                }
            };
            contents.ports.push(port);
            // Some tools leave a comma after the last port.
            if !self.eat(",") || self.token.word() == ")" {
                return Ok(());
            }
        }
    }

    fn item(&mut self, contents: &mut Contents<'a>) -> Parsed<()> {
        let Token { line, dont_touch, .. } = self.token;
        if self.token.is_name() {
            return self.instances(contents);
        }
        match self.token.word() {
            ";" => self.expect(";"),
            "assign" => {
                self.advance();
                self.skip_delay()?;
                self.list(|parser| {
                    let (line, target) = (parser.token.line, parser.primary()?);
                    parser.expect("=")?;
                    let value = parser.expression()?;
                    contents.statements.push((line, Statement::Assign { target, value }));
                    Ok(())
                })
            }
            "always" | "initial" => {
                contents.statements.push((line, self.process()?));
                Ok(())
            }
            "parameter" | "localparam" | "specparam" => self.skip_to(";", |previous, token| {
                if previous.is_name() && token.word() == "=" {
                    contents.parameters.insert(previous.text);
                }
            }),
            "specify" => self.skip_to("endspecify", |_, _| {}),
            word if NET_KINDS.contains(&word) || direction(word).is_some() => {
                let head = self.head()?;
                self.list(|parser| parser.declarator(head, contents).map(drop))
            }
            word => {
                let gate =
                    primitive(word).ok_or_else(|| self.unexpected("an item or `endmodule`"))?;
                self.advance();
                self.skip_delay()?;
                self.list(|parser| {
                    let (line, instance) = (parser.token.line, parser.instantiation(dont_touch)?);
                    contents.statements.push((line, Statement::Gate(gate, instance)));
                    Ok(())
                })
            }
        }
    }

    /// Parses things that are parted by commas and ended by a semicolon.
    fn list(&mut self, mut rule: impl FnMut(&mut Self) -> Parsed<()>) -> Parsed<()> {
        rule(self)?;
        while self.eat(",") {
            rule(self)?;
        }
        self.expect(";")
    }

    /// Passes over tokens up to and including `end`, showing each pair of neighbours to `see`.
    fn skip_to(&mut self, end: &str, mut see: impl FnMut(Token<'a>, Token<'a>)) -> Parsed<()> {
        while ![end, "endmodule"].contains(&self.token.word()) && self.token.kind != Kind::End {
            see(self.advance(), self.token);
        }
        self.expect(end)
    }

    fn head(&mut self) -> Parsed<Head<'a>> {
        let direction = direction(self.token.word());
        if direction.is_some() {
            self.advance();
        }
        let kind = if NET_KINDS.contains(&self.token.word()) { self.advance().text } else { "" };
        let _ = self.eat("scalared") || self.eat("vectored");
        let (signed, range) = (self.eat("signed"), self.range(false)?);
        self.skip_delay()?;
        Ok(Head { declaration: Declaration { name: "", line: 0, direction, range, signed }, kind })
    }

    fn declarator(&mut self, head: Head<'a>, contents: &mut Contents<'a>) -> Parsed<&'a str> {
        let line = self.token.line;
        let name = self.name("a name")?;
        if self.token.word() == "[" {
            return Err(self.rtl("a memory or a SystemVerilog type"));
        }
        let typed = head.declaration.direction.is_some() && self.token.line == line;
        if is_later_keyword(name) && !matches!(self.token.word(), "," | ";" | ")" | "=")
            || typed && self.token.is_name()
        {
            return Err(self.rtl(format!("the type `{name}`")));
        }
        contents.declarations.push(Declaration { name, line, ..head.declaration });
        if head.kind.starts_with("supply") {
            contents
                .statements
                .push((line, Statement::Supply { name, high: head.kind == "supply1" }));
        }
        if self.eat("=") {
            let (target, value) = (Expression::Name(name), self.expression()?);
            contents.statements.push(match head.kind {
                "reg" => (line, Statement::Initial { target, value }),
                _ => (line, Statement::Assign { target, value }),
            });
        }
        Ok(name)
    }

    fn instances(&mut self, contents: &mut Contents<'a>) -> Parsed<()> {
        let Token { kind, text: module, line, dont_touch, .. } = self.advance();
        let is_keyword = kind == Kind::Name && is_later_keyword(module);
        if is_keyword && !self.token.is_name() {
            return Err(Refusal::rtl(line, format!("`{module}`")));
        }
        let mut parameters = "";
        if self.eat("#") {
            if self.token.word() == "(" {
                parameters = self.parameter_values(contents)?;
            } else {
                parameters = self.token.text;
                self.skip_delay_value()?;
            }
        }
        let parsed = self.list(|parser| {
            let (line, instance) = (parser.token.line, parser.instantiation(dont_touch)?);
            contents.statements.push((line, Statement::Instance { module, parameters, instance }));
            Ok(())
        });
        parsed
            .map_err(|why| if is_keyword { Refusal::rtl(line, format!("`{module}`")) } else { why })
    }

    /// The text within the parentheses that come next. It must mean the same in any module.
    fn parameter_values(&mut self, contents: &Contents) -> Parsed<&'a str> {
        let start = self.token.end;
        let tokens = self.parenthesised()?;
        for (place, token) in tokens.iter().enumerate() {
            let is_label = place > 0 && tokens[place - 1].word() == ".";
            if token.is_name() && !is_label && contents.parameters.contains(token.text) {
                return Err(Refusal::rtl(token.line, format!("the parameter `{}`", token.text)));
            }
            if token.kind == Kind::Foreign && token.text.starts_with('`') {
                return Err(Refusal::rtl(token.line, format!("the macro {}", token.text)));
            }
        }
        Ok(self.lexer.text[start..tokens.last().map_or(start, |token| token.end)].trim_start())
    }

    fn instantiation(&mut self, dont_touch: bool) -> Parsed<Instantiation<'a>> {
        let name = if self.token.is_name() { self.advance().text } else { "" };
        let array = if name.is_empty() { None } else { self.range(false)? };
        if !name.is_empty() && matches!(self.token.word(), ";" | "," | "=") {
            return Err(self.rtl("a variable of a SystemVerilog type"));
        }
        self.expect("(")?;
        let mut connections = Vec::new();
        let by_name = self.token.word() == ".";
        let mut more = self.token.word() != ")";
        while more {
            connections.push(if by_name {
                self.expect(".")?;
                let pin = self.name("the name of a pin")?;
                if matches!(self.token.word(), "," | ")") {
                    return Err(self.rtl("a connection that is only a name"));
                }
                self.expect("(")?;
                let value = self.actual()?;
                self.expect(")")?;
                (Some(pin), value)
            } else {
                (None, self.actual()?)
            });
            more = self.eat(",") && !(by_name && self.token.word() == ")");
        }
        if !self.eat(")") {
            return Err(self.unexpected("`,` or `)`"));
        }
        Ok(Instantiation { name, array, dont_touch, connections })
    }

    fn actual(&mut self) -> Parsed<Option<Expression<'a>>> {
        if matches!(self.token.word(), "," | ")") { Ok(None) } else { self.expression().map(Some) }
    }
}
