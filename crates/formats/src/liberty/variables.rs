//! Computes the numbers that a library gives as arithmetic, or by variables such as `VDD = 1.8;`.

use rustc_hash::FxHashMap;

use crate::sdc;

/// The value that each variable has at some point of a file.
#[derive(Default)]
pub(super) struct Variables<'a> {
    values: FxHashMap<&'a str, f64>,
}

impl<'a> Variables<'a> {
    pub(super) fn is_empty(&self) -> bool {
        self.values.is_empty()
    }

    /// Gives a variable the value of an expression. If that is no number, the variable has none.
    pub(super) fn assign(&mut self, name: &'a str, expression: &str) {
        match self.evaluate(expression) {
            Some(value) => self.values.insert(name, value),
            None => self.values.remove(name),
        };
    }

    /// The numbers in lists of expressions that commas part, unless some expression is no number.
    pub(super) fn evaluate_lists(&self, lists: &[&str]) -> Option<Box<[f32]>> {
        let expressions = lists.iter().flat_map(|list| list.split(','));
        expressions.map(|expression| Some(self.evaluate(expression)? as f32)).collect()
    }

    /// The value of numbers and variables that `+`, `-`, `*`, `/` and parentheses join.
    fn evaluate(&self, expression: &str) -> Option<f64> {
        let is_in_word = |c: char| c.is_ascii_alphanumeric() || c == '_' || c == '.';
        let mut filled_in = String::new();
        for piece in expression.split_inclusive(|c| !is_in_word(c)) {
            let word = piece.trim_end_matches(|c| !is_in_word(c));
            if word.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_') {
                filled_in += &format!("({:?})", self.values.get(word)?);
            } else {
                filled_in += word;
            }
            filled_in += piece[word.len()..].trim_matches('\\');
        }
        sdc::evaluate_real(&filled_in)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn variables_are_filled_in_and_a_quotient_is_not_rounded() {
        let mut variables = Variables::default();
        variables.assign("UNIT", "3 / 2");
        variables.assign("less", "-UNIT");
        let numbers = variables.evaluate_lists(&["2*(UNIT + 1e-1), 1-less"]);
        assert_eq!(numbers.as_deref(), Some(&[3.2, 2.5][..]));
        assert_eq!(variables.evaluate_lists(&["2 * other"]), None);
    }
}
