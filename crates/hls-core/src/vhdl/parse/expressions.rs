//! Expressions, by VHDL's ranks of operators.

use bistro_ir::Result;

use super::Parser;
use crate::vhdl::ast::{Expression, Form};
use crate::vhdl::lexer::Token;
use crate::vhdl::outside;

const RANKS: [&[&str]; 6] = [
    &["and", "or", "xor", "nand", "nor", "xnor"],
    &["=", "/=", "<", "<=", ">", ">="],
    &["sll", "srl", "sla", "sra", "rol", "ror"],
    &["+", "-", "&"],
    &["*", "/", "mod", "rem"],
    &["**"],
];
/// A sign binds less tightly than a product.
const SUMS: usize = 3;

fn at(line: usize, form: Form) -> Expression {
    Expression { line, form: Box::new(form) }
}

impl Parser {
    pub(super) fn expression(&mut self) -> Result<Expression> {
        self.nested(|parser| parser.rank(0))
    }

    /// An expression, a range or `others`.
    pub(super) fn range(&mut self) -> Result<Expression> {
        let line = self.line();
        if self.take("others") {
            return Ok(at(line, Form::Others));
        } else if self.is(1, "range") {
            self.name()?;
            self.next += 1;
        }
        let left = self.expression()?;
        match self.take_any(&["to", "downto"]) {
            Some(word) => Ok(at(line, Form::Range(left, word == "to", self.expression()?))),
            None => Ok(left),
        }
    }

    fn rank(&mut self, rank: usize) -> Result<Expression> {
        let line = self.line();
        let Some(operators) = RANKS.get(rank) else { return self.primary() };
        let first = match (rank == SUMS).then(|| self.take_any(&["+", "-"])).flatten() {
            Some(sign) => at(line, Form::Unary(sign.into(), self.rank(rank + 1)?)),
            None => self.rank(rank + 1)?,
        };
        let mut rest = Vec::<(String, Expression)>::new();
        while let Some(operator) = self.take_any(operators) {
            if rank == 0 && rest.first().is_some_and(|known| known.0 != operator) {
                return Err(crate::vhdl::error(
                    line,
                    "different logical operators follow each other",
                    "add brackets",
                ));
            }
            rest.push((operator.into(), self.rank(rank + 1)?));
        }
        Ok(if rest.is_empty() { first } else { at(line, Form::Chain(first, rest)) })
    }

    fn primary(&mut self) -> Result<Expression> {
        let line = self.line();
        if let Some(operator) = self.take_any(&["not", "abs"]) {
            return Ok(at(line, Form::Unary(operator.into(), self.nested(Self::primary)?)));
        } else if self.is(0, "(") {
            return self.brackets();
        }
        let form = match self.peek(0) {
            Token::Name(_) => return self.nested(Self::reference),
            Token::Integer(number) => Form::Integer(*number),
            Token::Character(character) => Form::Character(*character),
            Token::Text(text) => Form::Text(text.clone()),
            Token::Real => return Err(outside(line, "a real number", "scale it to an integer")),
            _ => return Err(self.unexpected("an expression")),
        };
        self.next += 1;
        Ok(at(line, form))
    }

    /// An aggregate, or only an expression.
    fn brackets(&mut self) -> Result<Expression> {
        let line = self.line();
        self.expect("(")?;
        let mut items = self.list(",", |parser| {
            let mut choices = parser.list("|", Self::range)?;
            match (parser.take("=>"), choices.len()) {
                (true, _) => Ok((choices, parser.expression()?)),
                (false, 1) => Ok((Vec::new(), choices.remove(0))),
                (false, _) => Err(parser.unexpected("`=>`")),
            }
        })?;
        self.expect(")")?;
        Ok(if items.len() == 1 && items[0].0.is_empty() {
            items.remove(0).1
        } else {
            at(line, Form::Aggregate(items))
        })
    }

    /// A name with its indices, arguments and attributes.
    pub(super) fn reference(&mut self) -> Result<Expression> {
        let line = self.line();
        // To ask for a signal's bounds is not to read it.
        let mut found =
            at(line, Form::Name(if self.is(1, "'") { self.name() } else { self.sensed() }?));
        while let Some(mark) = self.take_any(&["(", "'", "."]) {
            let form = match mark {
                "(" => {
                    let arguments = self.list(",", Self::range)?;
                    if self.is(0, "=>") {
                        return Err(outside(
                            line,
                            "a named argument",
                            "give the arguments in order",
                        ));
                    }
                    self.expect(")").map(|()| Form::Apply(found, arguments))?
                }
                "." => return Err(outside(line, "a record", "use a variable for each field")),
                _ if self.is(0, "(") => Form::Qualified(found, self.brackets()?),
                _ if self.take("range") => Form::Attribute(found, "range".into()),
                _ => Form::Attribute(found, self.name()?),
            };
            found = at(line, form);
            self.deepen()?;
        }
        Ok(found)
    }
}
