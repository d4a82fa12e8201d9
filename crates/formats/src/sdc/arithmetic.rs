//! Computes Tcl's `expr`, as far as SDC files use it: `+`, `-`, `*`, `/`, parentheses and `double`.

use super::failure::{Failure, Outcome};
use crate::limits;

/// A value of an expression.
#[derive(Clone, Copy)]
struct Number {
    value: f64,
    /// Whether Tcl would hold it as an integer. The quotient of two integers is rounded down.
    is_integer: bool,
}

impl Number {
    /// Applies one of the four operators, with this number on its left.
    fn apply(self, operator: char, right: Self) -> Self {
        let is_integer = self.is_integer && right.is_integer;
        let value = match operator {
            '+' => self.value + right.value,
            '-' => self.value - right.value,
            '*' => self.value * right.value,
            _ if is_integer => (self.value / right.value).floor(),
            _ => self.value / right.value,
        };
        Self { value, is_integer }
    }
}

/// Computes an expression whose variables have been filled in, and returns its value as text.
pub(super) fn evaluate(text: &str) -> Outcome {
    let mut parser = Parser { rest: text };
    let Number { value, is_integer } = parser.sum(0)?;
    if !parser.rest.trim().is_empty() {
        return Err(unsupported(parser.rest));
    }
    if !value.is_finite() {
        return Err(Failure::invalid(format!("`{text}` has no value")));
    }
    // A real number keeps its `.0`, so that it is still real when a later `expr` reads it.
    Ok(if is_integer { format!("{value}") } else { format!("{value:?}") })
}

/// The value of an expression in which every number counts as real, if it has a value.
pub(crate) fn evaluate_real(text: &str) -> Option<f64> {
    evaluate(&text.replace('/', "*1.0/")).ok()?.parse().ok()
}

/// The failure for text that may be valid Tcl, but is beyond this module.
fn unsupported(rest: &str) -> Failure {
    Failure::Unsupported(format!("`{}` in an expression", rest.trim()))
}

/// A recursive-descent parser that computes as it goes. Each rule takes the depth of nesting.
struct Parser<'a> {
    rest: &'a str,
}

impl Parser<'_> {
    /// Takes one of these ASCII symbols, if one comes next.
    fn eat(&mut self, symbols: &[char]) -> Option<char> {
        let rest = self.rest.trim_start();
        let found = rest.chars().next().filter(|next| symbols.contains(next))?;
        self.rest = &rest[1..];
        Some(found)
    }

    fn sum(&mut self, depth: usize) -> Outcome<Number> {
        let mut total = self.product(depth)?;
        while let Some(operator) = self.eat(&['+', '-']) {
            total = total.apply(operator, self.product(depth)?);
        }
        Ok(total)
    }

    fn product(&mut self, depth: usize) -> Outcome<Number> {
        let mut total = self.factor(depth)?;
        while let Some(operator) = self.eat(&['*', '/']) {
            total = total.apply(operator, self.factor(depth)?);
        }
        Ok(total)
    }

    /// Parses a number, a sum in parentheses, or a factor after a sign or after `double`.
    fn factor(&mut self, depth: usize) -> Outcome<Number> {
        limits::NESTING.check(depth)?;
        if let Some(argument) = self.rest.trim_start().strip_prefix("double") {
            self.rest = argument;
            return Ok(Number { is_integer: false, ..self.factor(depth + 1)? });
        }
        match self.eat(&['(', '-', '+']) {
            Some('(') => {
                let inner = self.sum(depth + 1)?;
                self.eat(&[')']).ok_or_else(|| unsupported(self.rest))?;
                Ok(inner)
            }
            Some('-') => {
                let operand = self.factor(depth + 1)?;
                Ok(Number { value: -operand.value, ..operand })
            }
            Some(_) => self.factor(depth + 1),
            None => self.number(),
        }
    }

    /// Parses a number such as `12`, `0.5` or `2e-3`.
    fn number(&mut self) -> Outcome<Number> {
        let text = self.rest.trim_start();
        let is_in_number = |&(offset, character): &(usize, char)| match character {
            '0'..='9' | '.' | 'e' | 'E' => true,
            '+' | '-' => text[..offset].ends_with(['e', 'E']),
            _ => false,
        };
        let length = text.char_indices().take_while(is_in_number).count();
        let (digits, rest) = text.split_at(length);
        self.rest = rest;
        let value = digits.parse().map_err(|_| unsupported(text))?;
        Ok(Number { value, is_integer: digits.bytes().all(|byte| byte.is_ascii_digit()) })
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
        for (text, value) in cases {
            assert_eq!(evaluate(text).unwrap(), value);
        }
    }

    #[test]
    fn division_by_zero_is_an_error_but_an_unknown_function_is_only_unsupported() {
        assert!(matches!(evaluate("1/0"), Err(Failure::Error(_))));
        assert!(matches!(evaluate("sqrt(2)"), Err(Failure::Unsupported(_))));
    }
}
