//! Parses expressions, ranges and names.

use bistro_ir::Result;

use super::cursor::Parser;
use crate::vhdl::ast::{Association, Expression, Form, Operator};
use crate::vhdl::errors::{outside_subset, syntax};
use crate::vhdl::lexer::Token;

/// VHDL's binary operators by precedence, from the loosest to the tightest.
const PRECEDENCE: [&[Operator]; 6] = [
    &["and", "or", "xor", "nand", "nor", "xnor"],
    &["=", "/=", "<", "<=", ">", ">="],
    &["sll", "srl", "sla", "sra", "rol", "ror"],
    &["+", "-", "&"],
    &["*", "/", "mod", "rem"],
    &["**"],
];
/// The level of the logical operators, which VHDL does not let one mix without brackets.
const LOGICAL_LEVEL: usize = 0;
/// The level at which a sign may stand. So `-a mod b` means `-(a mod b)`.
const ADDING_LEVEL: usize = 3;

impl Parser {
    pub(super) fn expression(&mut self) -> Result<Expression> {
        self.nested(|parser| parser.operators_from(LOGICAL_LEVEL))
    }

    /// Parses `word EXPRESSION` if the next token is that word.
    pub(super) fn expression_after(&mut self, word: &str) -> Result<Option<Expression>> {
        if self.take(word) { self.expression().map(Some) } else { Ok(None) }
    }

    /// Parses an expression, a range or `others`.
    pub(super) fn choice(&mut self) -> Result<Expression> {
        let line = self.line();
        if self.take("others") {
            return Ok(Expression::new(line, Form::Others));
        }
        // The type's name in `integer range 0 to 7` adds nothing.
        if self.is_ahead(1, "range") {
            self.name()?;
            self.advance();
        }

        let left = self.expression()?;
        let Some(direction) = self.take_any(&["to", "downto"]) else { return Ok(left) };
        let right = self.expression()?;
        Ok(Expression::new(line, Form::Range { left, right, ascends: direction == "to" }))
    }

    /// Parses an expression whose operators are all at this level of [`PRECEDENCE`] or tighter.
    fn operators_from(&mut self, level: usize) -> Result<Expression> {
        let line = self.line();
        let Some(operators) = PRECEDENCE.get(level) else { return self.primary() };

        let sign = if level == ADDING_LEVEL { self.take_any(&["+", "-"]) } else { None };
        let mut first = self.operators_from(level + 1)?;
        if let Some(operator) = sign {
            first = Expression::new(line, Form::Unary { operator, operand: first });
        }

        let mut rest = Vec::<(Operator, Expression)>::new();
        while let Some(operator) = self.take_any(operators) {
            let is_mixed = rest.first().is_some_and(|&(earlier, _)| earlier != operator);
            if level == LOGICAL_LEVEL && is_mixed {
                let cause = "different logical operators follow each other";
                return Err(syntax(line, cause, "add brackets"));
            }
            rest.push((operator, self.operators_from(level + 1)?));
        }
        Ok(if rest.is_empty() { first } else { Expression::new(line, Form::Chain { first, rest }) })
    }

    /// Parses a literal, a name or something in brackets, after any `not` or `abs`.
    fn primary(&mut self) -> Result<Expression> {
        let line = self.line();
        if let Some(operator) = self.take_any(&["not", "abs"]) {
            let operand = self.nested(Self::primary)?;
            return Ok(Expression::new(line, Form::Unary { operator, operand }));
        }
        if self.is_at("(") {
            return self.brackets();
        }

        let literal = match self.peek(0) {
            Token::Name(_) => return self.nested(Self::name_with_suffixes),
            Token::Integer(number) => Form::Integer(*number),
            Token::Character(character) => Form::Character(*character),
            Token::Text(text) => Form::Text(text.clone()),
            Token::Real => {
                return Err(outside_subset(line, "a real number", "scale it to an integer"));
            }
            _ => return Err(self.unexpected("an expression")),
        };
        self.advance();
        Ok(Expression::new(line, literal))
    }

    /// Parses an aggregate, or a single expression in brackets.
    fn brackets(&mut self) -> Result<Expression> {
        let line = self.line();
        self.expect("(")?;
        let mut items = self.list(",", Self::association)?;
        self.expect(")")?;
        if items.len() == 1 && items[0].choices.is_empty() {
            return Ok(items.remove(0).value);
        }
        Ok(Expression::new(line, Form::Aggregate(items)))
    }

    fn association(&mut self) -> Result<Association> {
        let mut choices = self.list("|", Self::choice)?;
        if self.take("=>") {
            Ok(Association { choices, value: self.expression()? })
        } else if choices.len() == 1 {
            Ok(Association { choices: Vec::new(), value: choices.remove(0) })
        } else {
            Err(self.unexpected("`=>`"))
        }
    }

    /// Parses a name with any indices, arguments and attributes after it.
    pub(super) fn name_with_suffixes(&mut self) -> Result<Expression> {
        let line = self.line();
        // Asking for an attribute of a signal, such as its length, does not read the signal.
        let name = if self.is_ahead(1, "'") { self.name()? } else { self.name_that_is_read()? };

        let mut prefix = Expression::new(line, Form::Name(name));
        loop {
            let form = if self.take("(") {
                Form::Apply { prefix, arguments: self.arguments(line)? }
            } else if self.take("'") {
                self.after_tick(prefix)?
            } else if self.take(".") {
                return Err(outside_subset(line, "a record", "use a variable for each field"));
            } else {
                return Ok(prefix);
            };
            prefix = Expression::new(line, form);
            self.deepen()?;
        }
    }

    /// Parses `a, b)`, which follows an opening bracket after a name on `line`.
    fn arguments(&mut self, line: usize) -> Result<Vec<Expression>> {
        let arguments = self.list(",", Self::choice)?;
        if self.is_at("=>") {
            return Err(outside_subset(line, "a named argument", "give the arguments in order"));
        }
        self.expect(")")?;
        Ok(arguments)
    }

    /// Parses what follows `prefix'`: the name of an attribute, or a value of the type `prefix`.
    fn after_tick(&mut self, prefix: Expression) -> Result<Form> {
        if self.is_at("(") {
            return Ok(Form::Qualified { type_mark: prefix, value: self.brackets()? });
        }
        // `range` is the one attribute that is also a reserved word.
        let name = if self.take("range") { "range".into() } else { self.name()? };
        Ok(Form::Attribute { prefix, name })
    }
}
