//! Liberty's Boolean expressions.
//!
//! From the tightest: `!` and `'`; `^`; `&`, `*` or a mere space; `|` or `+`.

use bistro_ir::{Function, Result, Term};

use super::syntax::Attribute;
use crate::limits;

/// An operator that waits for its right operand.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Pending {
    Parenthesis,
    Or,
    And,
    Xor,
    Not,
}

/// Parses an attribute's value. `meaning` gives the function that a name stands for; if it knows
/// none, so is there no result.
pub(super) fn parse(
    attribute: &Attribute,
    meaning: &dyn Fn(&str) -> Option<Function>,
) -> Result<Option<Function>> {
    let is_name = |c: char| !"!'^&*|+()\\".contains(c) && !c.is_whitespace();
    let wrong = || attribute.wrong(&format!("`{}` is not a Boolean expression", attribute.text()));
    let (mut terms, mut pending) = (Vec::new(), Vec::new());
    let (mut rest, mut after_operand, mut known) = (attribute.text(), false, true);
    while let Some(c) = rest.chars().next() {
        if after_operand && (is_name(c) || c == '(' || c == '!') {
            push_binary(Pending::And, &mut pending, &mut terms);
            after_operand = false;
        }
        let mut length = c.len_utf8();
        match (c, after_operand) {
            ('(', _) => pending.push(Pending::Parenthesis),
            ('!', _) => pending.push(Pending::Not),
            ('\'', true) => terms.push(Term::Not),
            (')', true) => {
                unwind(Pending::Or, &mut pending, &mut terms);
                pending.pop().ok_or_else(wrong)?;
            }
            ('^' | '&' | '*' | '|' | '+', true) => {
                let operator = match c {
                    '^' => Pending::Xor,
                    '&' | '*' => Pending::And,
                    _ => Pending::Or,
                };
                push_binary(operator, &mut pending, &mut terms);
                after_operand = false;
            }
            _ if is_name(c) => {
                length = rest.find(|c| !is_name(c)).unwrap_or(rest.len());
                match &rest[..length] {
                    level @ ("0" | "1") => terms.push(Term::Constant(level == "1")),
                    name => match meaning(name) {
                        Some(function) => terms.extend(function.0),
                        None => known = false,
                    },
                }
                after_operand = true;
            }
            _ if c == '\\' || c.is_whitespace() => {}
            _ => return Err(wrong()),
        }
        limits::FUNCTION_TERMS.check(terms.len()).map_err(|error| error.at_line(attribute.line))?;
        rest = &rest[length..];
    }
    unwind(Pending::Or, &mut pending, &mut terms);
    if !after_operand || !pending.is_empty() {
        return Err(wrong());
    }
    Ok(known.then_some(Function(terms)))
}

fn push_binary(operator: Pending, pending: &mut Vec<Pending>, terms: &mut Vec<Term>) {
    unwind(operator, pending, terms);
    pending.push(operator);
}

/// Applies the pending operators that bind at least as tightly as `loosest`.
fn unwind(loosest: Pending, pending: &mut Vec<Pending>, terms: &mut Vec<Term>) {
    while let Some(operator) = pending.pop_if(|operator| *operator >= loosest) {
        terms.push(match operator {
            Pending::Not => Term::Not,
            Pending::Xor => Term::Xor,
            Pending::And => Term::And,
            Pending::Or | Pending::Parenthesis => Term::Or,
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const A: u64 = 0xaa;
    const B: u64 = 0xcc;
    const C: u64 = 0xf0;

    fn table(text: &str) -> Result<Option<u64>> {
        let pin = |name: &str| Some(Function(vec![Term::Pin("ABC".find(name)? as u16)]));
        let function = parse(&Attribute { name: "function", values: vec![text], line: 1 }, &pin)?;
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
