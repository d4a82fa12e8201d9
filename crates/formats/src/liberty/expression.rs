//! Parses Liberty's Boolean expressions into the IR's postfix functions.
//!
//! From the tightest to the loosest, the operators are:
//!
//! | Operator | Spelling |
//! | --- | --- |
//! | NOT | `!` before the operand, or `'` after it |
//! | XOR | `^` |
//! | AND | `&`, `*`, or two operands side by side |
//! | OR | `+`, or a vertical bar |
//!
//! The parser uses Dijkstra's shunting-yard method, which needs no recursion however deep the
//! parentheses are.

use bistro_ir::{Error, Function, Result, Term};

use super::group::Attribute;
use crate::limits;

/// A pin or the stored bit as a function, inverted unless `positive`.
pub(super) fn literal(term: Term, positive: bool) -> Function {
    Function(if positive { vec![term] } else { vec![term, Term::Not] })
}

/// Parses the value of an attribute.
///
/// `meaning` gives the function that a name stands for. If it does not know some name, the syntax
/// is still checked, but the result is `None`.
pub(super) fn parse(
    attribute: &Attribute,
    meaning: &dyn Fn(&str) -> Option<Function>,
) -> Result<Option<Function>> {
    let mut parser = Parser {
        attribute,
        meaning,
        terms: Vec::new(),
        pending: Vec::new(),
        after_operand: false,
        has_unknown_name: false,
    };
    let mut rest = attribute.text();
    while let Some(first) = rest.chars().next() {
        let length = if is_name_character(first) {
            rest.find(|c| !is_name_character(c)).unwrap_or(rest.len())
        } else {
            first.len_utf8()
        };
        let (token, after) = rest.split_at(length);
        parser.take(token)?;
        limits::FUNCTION_TERMS.check_at(parser.terms.len(), attribute.line)?;
        rest = after;
    }
    parser.finish()
}

/// The names that an expression uses.
pub(super) fn names(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c| !is_name_character(c)).filter(|name| !matches!(*name, "" | "0" | "1"))
}

fn is_name_character(character: char) -> bool {
    !"!'^&*|+()\\".contains(character) && !character.is_whitespace()
}

/// An operator that waits for its right operand. A later variant binds more tightly.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Pending {
    Parenthesis,
    Or,
    And,
    Xor,
    Not,
}

struct Parser<'a> {
    attribute: &'a Attribute<'a>,
    meaning: &'a dyn Fn(&str) -> Option<Function>,
    /// The function so far, in postfix order.
    terms: Vec<Term>,
    pending: Vec<Pending>,
    /// Whether the last token ended an operand, so that an operator may follow.
    after_operand: bool,
    has_unknown_name: bool,
}

impl Parser<'_> {
    /// Takes a name, or any other single character.
    fn take(&mut self, token: &str) -> Result<()> {
        let is_name = token.starts_with(is_name_character);
        let starts_operand = is_name || token == "(" || token == "!";
        if self.after_operand && starts_operand {
            self.push_binary(Pending::And);
        }

        match token {
            _ if is_name => self.push_name(token),
            "(" => self.pending.push(Pending::Parenthesis),
            "!" => self.pending.push(Pending::Not),
            _ if token == "\\" || token.starts_with(char::is_whitespace) => {}

            // Every other token must follow an operand.
            _ if !self.after_operand => return Err(self.malformed()),
            "'" => self.terms.push(Term::Not),
            ")" => {
                self.apply_pending(Pending::Or);
                self.pending.pop().ok_or_else(|| self.malformed())?;
            }
            "^" => self.push_binary(Pending::Xor),
            "&" | "*" => self.push_binary(Pending::And),
            // Only `|` and `+` are left.
            _ => self.push_binary(Pending::Or),
        }
        Ok(())
    }

    fn push_name(&mut self, name: &str) {
        match name {
            "0" | "1" => self.terms.push(Term::Constant(name == "1")),
            _ => match (self.meaning)(name) {
                Some(Function(terms)) => self.terms.extend(terms),
                None => self.has_unknown_name = true,
            },
        }
        self.after_operand = true;
    }

    fn push_binary(&mut self, operator: Pending) {
        self.apply_pending(operator);
        self.pending.push(operator);
        self.after_operand = false;
    }

    /// Applies the pending operators that bind at least as tightly as `loosest`.
    ///
    /// `loosest` is never a parenthesis, so an open parenthesis stops this.
    fn apply_pending(&mut self, loosest: Pending) {
        while let Some(operator) = self.pending.pop_if(|operator| *operator >= loosest) {
            self.terms.push(match operator {
                Pending::Not => Term::Not,
                Pending::Xor => Term::Xor,
                Pending::And => Term::And,
                Pending::Or => Term::Or,
                Pending::Parenthesis => unreachable!("a parenthesis binds least of all"),
            });
        }
    }

    fn finish(mut self) -> Result<Option<Function>> {
        self.apply_pending(Pending::Or);
        if !self.after_operand || !self.pending.is_empty() {
            return Err(self.malformed());
        }
        Ok((!self.has_unknown_name).then_some(Function(self.terms)))
    }

    fn malformed(&self) -> Error {
        let cause = format!("`{}` is not a Boolean expression", self.attribute.text());
        self.attribute.syntax_error(&cause)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    // The truth tables of three variables.
    const A: u64 = 0xaa;
    const B: u64 = 0xcc;
    const C: u64 = 0xf0;

    /// The truth table of an expression in A, B and C.
    fn table(text: &str) -> Result<Option<u64>> {
        let pin = |name: &str| Some(Function(vec![Term::Pin("ABC".find(name)? as u16)]));
        let function = parse(&Attribute::new("function", vec![text], 1), &pin)?;
        Ok(function.map(|function| function.evaluate(|pin| [A, B, C][pin], 0) & 0xff))
    }

    #[test]
    fn operators_bind_as_liberty_says() {
        let cases = [
            ("A+B*C", A | B & C),
            ("A B^C", A & (B ^ C)),
            ("!A B", !A & B),
            ("A'B'|C", !A & !B | C),
            ("(A|B)'!C", !(A | B) & !C),
            ("!(A)(B + 0) & 1", !A & B),
            ("!!A''", A),
        ];
        for (text, expected) in cases {
            assert_eq!(table(text), Ok(Some(expected & 0xff)), "{text}");
        }
    }

    #[test]
    fn broken_expressions_are_refused_and_unknown_names_give_nothing() {
        for text in ["", "A+", "(A", "A)", "A&|B", "'A", "()"] {
            assert!(table(text).is_err(), "{text}");
        }
        assert_eq!(table("A & VDD"), Ok(None));
    }
}
