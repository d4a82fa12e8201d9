//! Parses expressions.

use bistro_ir::GateKind;

use super::{Parsed, Parser};
use crate::limits;
use crate::verilog::ast::Expression;
use crate::verilog::lexer::Kind;
use crate::verilog::number::Number;

impl<'a> Parser<'a> {
    pub(super) fn expression(&mut self) -> Parsed<Expression<'a>> {
        self.nested(|parser| {
            let condition = parser.run(GateKind::Or)?;
            if !parser.eat("?") {
                return Ok(condition);
            }
            let high = parser.expression()?;
            parser.expect(":")?;
            Ok(Expression::Choice(Box::new([condition, high, parser.expression()?])))
        })
    }

    /// Parses operands that are joined by the operators of one precedence.
    fn run(&mut self, mut kind: GateKind) -> Parsed<Expression<'a>> {
        let mut operands = Vec::new();
        loop {
            let operand = match kind {
                GateKind::Or => self.run(GateKind::Xor)?,
                GateKind::And => self.unary()?,
                _ => self.run(GateKind::And)?,
            };
            kind = match (kind, self.token.word()) {
                (GateKind::Or, "|") | (GateKind::And, "&") => kind,
                (GateKind::Xor | GateKind::Xnor, "^") => kind,
                (GateKind::Xor, "~^" | "^~") => GateKind::Xnor,
                (GateKind::Xnor, "~^" | "^~") => GateKind::Xor,
                _ if operands.is_empty() => return Ok(operand),
                _ => {
                    operands.push(operand);
                    return Ok(Expression::Gate(kind, operands));
                }
            };
            operands.push(operand);
            self.advance();
        }
    }

    fn unary(&mut self) -> Parsed<Expression<'a>> {
        if !matches!(self.token.word(), "~" | "!") {
            return self.primary();
        }
        let logical = self.advance().text == "!";
        Ok(Expression::Not { logical, operand: Box::new(self.nested(Self::unary)?) })
    }

    pub(super) fn primary(&mut self) -> Parsed<Expression<'a>> {
        if self.token.is_name() {
            let name = self.advance().text;
            let range = self.range(true)?;
            return match (self.token.word(), range) {
                (".", _) => Err(self.rtl("a hierarchical name")),
                ("(", None) => Err(self.rtl("a function call")),
                (_, Some(range)) => Ok(Expression::Select(name, range)),
                (_, None) => Ok(Expression::Name(name)),
            };
        }
        if matches!(self.token.kind, Kind::Decimal | Kind::Based) {
            self.number().map(Expression::Number)
        } else if self.eat("(") {
            let inner = self.expression()?;
            self.expect(")")?;
            Ok(inner)
        } else if self.eat("{") {
            self.concatenation()
        } else {
            Err(self.unexpected("a net or a constant"))
        }
    }

    fn number(&mut self) -> Parsed<Number<'a>> {
        let first = self.advance();
        if first.kind == Kind::Based || self.token.kind != Kind::Based {
            return Ok(Number { width: None, text: first.text });
        }
        let width = self.count(first.text)?;
        Ok(Number { width: Some(width as u32), text: self.advance().text })
    }

    /// The width of a constant, or the count of a replication.
    fn count(&self, digits: &str) -> Parsed<usize> {
        let count = digits.replace('_', "").parse().unwrap_or(usize::MAX);
        limits::WIDTH.check(count).map_err(|error| error.at_line(self.token.line))?;
        Ok(count)
    }

    /// Parses what follows `{`.
    fn concatenation(&mut self) -> Parsed<Expression<'a>> {
        let mut parts = vec![self.expression()?];
        let mut count = 1;
        if self.token.word() == "{" {
            count = match parts[0] {
                Expression::Number(Number { width: None, text }) if !text.starts_with('\'') => {
                    self.count(text)?
                }
                _ => return Err(self.rtl("a replication count that is not a plain number")),
            };
            parts[0] = self.nested(Self::primary)?;
        } else {
            while self.eat(",") {
                parts.push(self.expression()?);
            }
        }
        self.expect("}")?;
        Ok(Expression::Concatenation(count, parts))
    }
}
