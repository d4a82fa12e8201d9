//! The four operations of Tcl's `expr`.

use super::tcl::{Failure, Outcome, invalid};
use crate::limits;

/// As in Tcl, the quotient of two whole numbers is whole.
#[derive(Clone, Copy)]
struct Number {
    value: f64,
    whole: bool,
}

pub(super) fn evaluate(text: &str) -> Outcome {
    let mut rest = text;
    let Number { value, whole } = chain(&mut rest, 0, 0)?;
    if !rest.trim().is_empty() {
        return Err(unsupported(rest));
    }
    if !value.is_finite() {
        return Err(invalid(format!("`{text}` has no value")));
    }
    Ok(if whole { format!("{value}") } else { format!("{value:?}") })
}

fn unsupported(rest: &str) -> Failure {
    Failure::Unsupported(format!("`{}` in an expression", rest.trim()))
}

fn eat(rest: &mut &str, choices: &[char]) -> Option<char> {
    let found = rest.trim_start().chars().next().filter(|c| choices.contains(c))?;
    *rest = &rest.trim_start()[1..];
    Some(found)
}

/// A sum at level 0, and a product at level 1.
fn chain(rest: &mut &str, level: usize, depth: usize) -> Outcome<Number> {
    let operand =
        |rest: &mut &str| if level == 0 { chain(rest, 1, depth) } else { atom(rest, depth) };
    let mut left = operand(rest)?;
    while let Some(operator) = eat(rest, &[['+', '-'], ['*', '/']][level]) {
        let right = operand(rest)?;
        left.whole &= right.whole;
        left.value = match operator {
            '+' => left.value + right.value,
            '-' => left.value - right.value,
            '*' => left.value * right.value,
            _ if left.whole => (left.value / right.value).floor(),
            _ => left.value / right.value,
        };
    }
    Ok(left)
}

fn atom(rest: &mut &str, depth: usize) -> Outcome<Number> {
    limits::NESTING.check(depth)?;
    if let Some(inner) = rest.trim_start().strip_prefix("double") {
        *rest = inner;
        return Ok(Number { whole: false, ..atom(rest, depth + 1)? });
    }
    match eat(rest, &['(', '-', '+']) {
        Some('(') => {
            let inner = chain(rest, 0, depth + 1)?;
            eat(rest, &[')']).map(|_| inner).ok_or_else(|| unsupported(rest))
        }
        Some('-') => atom(rest, depth + 1).map(|number| Number { value: -number.value, ..number }),
        Some(_) => atom(rest, depth + 1),
        None => {
            let text = rest.trim_start();
            let goes_on = |&(at, c): &(usize, char)| {
                c.is_ascii_digit()
                    || ".eE".contains(c)
                    || "+-".contains(c) && text[..at].ends_with(['e', 'E'])
            };
            let (digits, after) = text.split_at(text.char_indices().take_while(goes_on).count());
            *rest = after;
            let value = digits.parse().map_err(|_| unsupported(text))?;
            Ok(Number { value, whole: digits.bytes().all(|byte| byte.is_ascii_digit()) })
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn arithmetic_follows_tcl() {
        let cases = [
            ("1+2*3", "7"),
            ("7 / 2", "3"),
            ("7 / 2.0", "3.5"),
            ("-(1 - 2e-1) * 5", "-4.0"),
            ("double(1)/4", "0.25"),
        ];
        cases.iter().for_each(|(text, value)| assert_eq!(evaluate(text).unwrap(), *value));
        assert!(matches!(evaluate("1/0"), Err(Failure::Invalid(_))));
        assert!(matches!(evaluate("sqrt(2)"), Err(Failure::Unsupported(_))));
    }
}
