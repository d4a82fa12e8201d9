//! Parses expressions, and the ranges and indices of buses.
//!
//! From the loosest to the tightest, the operators are `?:`, then `|`, then `^` and `~^`, then `&`,
//! then `~` and `!`. Any other operator is RTL.

use bistro_ir::{BusRange, GateKind};

use super::parser::{Parsed, Parser};
use crate::limits;
use crate::verilog::ast::{Choice, Expression};
use crate::verilog::lexer::Kind;
use crate::verilog::number::Number;

impl<'a> Parser<'a> {
    pub(super) fn expression(&mut self) -> Parsed<Expression<'a>> {
        self.nested(|parser| {
            let condition = parser.operator_chain(GateKind::Or)?;
            if !parser.eat("?") {
                return Ok(condition);
            }
            let high = parser.expression()?;
            parser.expect(":")?;
            let low = parser.expression()?;
            Ok(Expression::Choice(Box::new(Choice { condition, high, low })))
        })
    }

    /// Parses operands that are joined by operators of one precedence, as one gate of many inputs.
    ///
    /// `kind` is `Or`, `Xor` or `And`, and selects the precedence. A lone operand makes no gate.
    fn operator_chain(&mut self, mut kind: GateKind) -> Parsed<Expression<'a>> {
        let mut operands = Vec::new();
        loop {
            let operand = match kind {
                GateKind::Or => self.operator_chain(GateKind::Xor)?,
                GateKind::And => self.unary()?,
                _ => self.operator_chain(GateKind::And)?,
            };
            kind = match (kind, self.token.word()) {
                (GateKind::Or, "|") | (GateKind::And, "&") => kind,
                (GateKind::Xor | GateKind::Xnor, "^") => kind,
                // Each XNOR operator inverts the result of the whole chain.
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

    /// Parses a primary with any `~` and `!` before it.
    fn unary(&mut self) -> Parsed<Expression<'a>> {
        if !matches!(self.token.word(), "~" | "!") {
            return self.primary();
        }
        let logical = self.advance().text == "!";
        let operand = Box::new(self.nested(Self::unary)?);
        Ok(Expression::Not { logical, operand })
    }

    /// Parses a net, a constant, a concatenation, or any expression in parentheses.
    pub(super) fn primary(&mut self) -> Parsed<Expression<'a>> {
        if self.token.is_name() {
            self.net_reference()
        } else if matches!(self.token.kind, Kind::Decimal | Kind::Based) {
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

    /// Parses `name`, `name[index]` or `name[left:right]`.
    fn net_reference(&mut self) -> Parsed<Expression<'a>> {
        let name = self.advance().text;
        let range = self.selected_range()?;
        match (self.token.word(), range) {
            (".", _) => Err(self.rtl("a hierarchical name")),
            ("(", None) => Err(self.rtl("a function call")),
            (_, Some(range)) => Ok(Expression::Select(name, range)),
            (_, None) => Ok(Expression::Name(name)),
        }
    }

    /// Parses a constant. One with a width, such as `4'b1010`, is two tokens.
    fn number(&mut self) -> Parsed<Number<'a>> {
        let first = self.advance();
        let first_is_width = first.kind == Kind::Decimal && self.token.kind == Kind::Based;
        if !first_is_width {
            return Ok(Number { width: None, text: first.text });
        }
        let width = self.bounded_count(first.text)?;
        Ok(Number { width: Some(width as u32), text: self.advance().text })
    }

    /// The value of a constant's width or of a replication's count, which must be within the limit.
    fn bounded_count(&self, digits: &str) -> Parsed<usize> {
        let count = digits.replace('_', "").parse().unwrap_or(usize::MAX);
        limits::WIDTH.check_at(count, self.token.line)?;
        Ok(count)
    }

    /// Parses what follows `{`: either `a, b}` or a replication such as `3{a, b}}`.
    fn concatenation(&mut self) -> Parsed<Expression<'a>> {
        let first = self.expression()?;
        let concatenation = if self.is_at("{") {
            let copies = match first {
                Expression::Number(Number { width: None, text }) if !text.starts_with('\'') => {
                    self.bounded_count(text)?
                }
                _ => return Err(self.rtl("a replication count that is not a plain number")),
            };
            Expression::Concatenation { copies, parts: vec![self.nested(Self::primary)?] }
        } else {
            let mut parts = vec![first];
            while self.eat(",") {
                parts.push(self.expression()?);
            }
            Expression::Concatenation { copies: 1, parts }
        };
        self.expect("}")?;
        Ok(concatenation)
    }

    /// Parses the `[left:right]` of a declaration or of an array of instances, if one comes next.
    pub(super) fn declared_range(&mut self) -> Parsed<Option<BusRange>> {
        if !self.eat("[") {
            return Ok(None);
        }
        let left = self.index()?;
        if self.is_at("]") {
            return Err(self.rtl("an array that is given by its size"));
        }
        self.rest_of_range(left).map(Some)
    }

    /// Parses the `[index]` or `[left:right]` after a net's name, if one comes next.
    fn selected_range(&mut self) -> Parsed<Option<BusRange>> {
        if !self.eat("[") {
            return Ok(None);
        }
        let left = self.index()?;
        if self.eat("]") {
            return Ok(Some(BusRange { left, right: left }));
        }
        self.rest_of_range(left).map(Some)
    }

    /// Parses the `:right]` that follows `[left`.
    fn rest_of_range(&mut self, left: i32) -> Parsed<BusRange> {
        self.expect(":")?;
        let range = BusRange { left, right: self.index()? };
        limits::WIDTH.check_at(range.width(), self.token.line)?;
        self.expect("]")?;
        Ok(range)
    }

    /// Parses an index, which must be a decimal number, perhaps with a minus sign.
    fn index(&mut self) -> Parsed<i32> {
        const NOT_PLAIN: &str = "an index that is not a plain number";
        let sign = if self.eat("-") { -1 } else { 1 };
        if self.token.is_name() || self.token.kind == Kind::Based || self.is_at("(") {
            return Err(self.rtl(NOT_PLAIN));
        }

        let magnitude = match self.token.text.replace('_', "").parse::<i32>() {
            Ok(magnitude) if self.token.kind == Kind::Decimal => magnitude,
            _ => return Err(self.unexpected("an index below 2^31")),
        };
        self.advance();
        // The number was only the width of a constant such as `4'd3`.
        if self.token.kind == Kind::Based {
            return Err(self.rtl(NOT_PLAIN));
        }
        Ok(sign * magnitude)
    }
}
