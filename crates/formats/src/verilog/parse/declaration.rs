//! Parses the ports in a module's header, and the declarations of ports and nets.

use bistro_ir::{BusRange, Direction};

use super::parser::{Parsed, Parser};
use crate::verilog::ast::{Assignment, Contents, Declaration, Expression, HeaderPort, Statement};
use crate::verilog::keywords::{is_later_keyword, is_net_type, port_direction};
use crate::verilog::lexer::Token;

/// The start of a declaration, such as `output reg signed [3:0]`, which all its names share.
#[derive(Clone, Copy)]
struct DeclaredType<'a> {
    direction: Option<Direction>,
    /// A keyword such as `wire` or `reg`, or the empty string.
    net_type: &'a str,
    signed: bool,
    range: Option<BusRange>,
    dont_touch: bool,
    init: &'a str,
}

impl<'a> Parser<'a> {
    /// Parses the ports between the parentheses of a header. There must be at least one.
    pub(super) fn header_ports(&mut self, contents: &mut Contents<'a>) -> Parsed<()> {
        // In a header such as `(input a, b, output y)`, a type holds until the next direction.
        let mut declared_type = None;
        loop {
            if port_direction(self.token.word()).is_some() {
                declared_type = Some(self.declared_type()?);
            }
            let port = match declared_type {
                Some(declared_type) => {
                    let name = self.declared_name(declared_type, contents)?;
                    HeaderPort { name, inside: Expression::Name(name) }
                }
                None => self.undeclared_port()?,
            };
            contents.ports.push(port);

            // Some tools leave a comma after the last port.
            if !self.eat(",") || self.is_at(")") {
                return Ok(());
            }
        }
    }

    /// Parses a port whose direction comes later in the module: `a`, `{a, b}` or `.name(a)`.
    fn undeclared_port(&mut self) -> Parsed<HeaderPort<'a>> {
        if self.eat(".") {
            let name = self.expect_name("the name of a port")?;
            self.expect("(")?;
            if self.is_at(")") {
                return Err(self.rtl("a port with nothing inside"));
            }
            let inside = self.expression()?;
            self.expect(")")?;
            return Ok(HeaderPort { name, inside });
        }

        let inside = self.expression()?;
        let name = match inside {
            Expression::Name(_) if self.token.is_name() => {
                return Err(self.rtl("a port of a SystemVerilog type"));
            }
            Expression::Name(name) => name,
            _ => "",
        };
        Ok(HeaderPort { name, inside })
    }

    /// Parses a declaration in a module's body, such as `wire [3:0] a, b = c;`.
    pub(super) fn declarations(&mut self, contents: &mut Contents<'a>) -> Parsed<()> {
        let declared_type = self.declared_type()?;
        self.list(|parser| {
            parser.declared_name(declared_type, contents)?;
            Ok(())
        })
    }

    fn declared_type(&mut self) -> Parsed<DeclaredType<'a>> {
        let Token { dont_touch, init, .. } = self.token;
        let direction = port_direction(self.token.word());
        if direction.is_some() {
            self.advance();
        }
        let net_type = if is_net_type(self.token.word()) { self.advance().text } else { "" };
        // These two are only advice to a simulator.
        if self.is_at("scalared") || self.is_at("vectored") {
            self.advance();
        }
        let signed = self.eat("signed");
        let range = self.declared_range()?;
        self.skip_delay()?;
        Ok(DeclaredType { direction, net_type, signed, range, dont_touch, init })
    }

    /// Parses one name of a declaration with any `= value`, adds both, and returns the name.
    fn declared_name(
        &mut self,
        declared_type: DeclaredType<'a>,
        contents: &mut Contents<'a>,
    ) -> Parsed<&'a str> {
        let DeclaredType { direction, net_type, signed, range, dont_touch, init } = declared_type;
        let line = self.token.line;
        let name = self.expect_name("a name")?;
        if self.is_at("[") {
            return Err(self.rtl("a memory or a SystemVerilog type"));
        }

        // What was taken for the name may be a type, as in `input logic a` or `input word_t a`.
        // A second name on a later line is more likely to be a missing comma.
        let name_is_complete = matches!(self.token.word(), "," | ";" | ")" | "=");
        let is_built_in_type = is_later_keyword(name) && !name_is_complete;
        let is_user_type = direction.is_some() && self.token.is_name() && self.token.line == line;
        if is_built_in_type || is_user_type {
            return Err(self.rtl(format!("the type `{name}`")));
        }

        let declaration = Declaration { name, line, direction, range, signed, dont_touch, init };
        contents.declarations.push(declaration);
        if net_type.starts_with("supply") {
            let supply = Statement::Supply { name, high: net_type == "supply1" };
            contents.statements.push((line, supply));
        }
        if self.eat("=") {
            let assignment =
                Assignment { target: Expression::Name(name), value: self.expression()? };
            let statement = match net_type {
                "reg" => Statement::Initial(assignment),
                _ => Statement::Assign(assignment),
            };
            contents.statements.push((line, statement));
        }
        Ok(name)
    }
}
