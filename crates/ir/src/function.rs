//! Boolean functions of a library cell's pins.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// One step of a [`Function`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Term {
    /// Pushes a constant.
    Constant(bool),
    /// Pushes the input pin with this number.
    Pin(u16),
    /// Pushes the value that the cell stores.
    State,
    /// Inverts the top value.
    Not,
    /// Replaces the top two values with their AND.
    And,
    /// Replaces the top two values with their OR.
    Or,
    /// Replaces the top two values with their exclusive OR.
    Xor,
}

/// A Boolean expression in postfix order, so that no depth of nesting needs recursion.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(transparent)]
pub struct Function(pub Vec<Term>);

impl Function {
    /// The truth table of one of six variables, for use with [`Function::evaluate`].
    pub fn variable(number: usize) -> u64 {
        !(u64::MAX / ((1 << (1 << number)) + 1))
    }

    /// The numbers of the pins that the function mentions, ascending, each once.
    pub fn pins(&self) -> Vec<usize> {
        let pin =
            |term: &Term| if let Term::Pin(pin) = term { Some(usize::from(*pin)) } else { None };
        let mut pins: Vec<usize> = self.0.iter().filter_map(pin).collect();
        pins.sort_unstable();
        pins.dedup();
        pins
    }

    /// Computes bottom-up: `visit` gets each term with the results of its operands.
    ///
    /// # Panics
    /// If the function is not well formed, which the verifier rules out.
    pub fn fold<T>(&self, mut visit: impl FnMut(Term, &[T]) -> T) -> T {
        let mut stack = Vec::new();
        for &term in &self.0 {
            let first = stack.len() - term.operands();
            let result = visit(term, &stack[first..]);
            stack.truncate(first);
            stack.push(result);
        }
        stack.pop().expect("a well-formed function leaves one value")
    }

    /// The function's value in 64 cases at once, one in each bit. `pin` gives the values of each
    /// pin, and `state` those of the stored bit.
    pub fn evaluate(&self, pin: impl Fn(usize) -> u64, state: u64) -> u64 {
        self.fold(|term, operands: &[u64]| match term {
            Term::Constant(value) => 0u64.wrapping_sub(value.into()),
            Term::Pin(number) => pin(number.into()),
            Term::State => state,
            Term::Not => !operands[0],
            Term::And => operands[0] & operands[1],
            Term::Or => operands[0] | operands[1],
            Term::Xor => operands[0] ^ operands[1],
        })
    }

    /// If the function is one pin or its inverse: that pin, and the level at which the function is
    /// 1.
    pub fn as_literal(&self) -> Option<(usize, bool)> {
        let [pin] = self.pins()[..] else { return None };
        // These truth tables have all four combinations of the pin and the stored bit.
        const PIN: u64 = 0b1010;
        const PIN_INVERTED: u64 = 0b0101;
        const STATE: u64 = 0b1100;
        match self.evaluate(|_| PIN, STATE) & 0b1111 {
            PIN => Some((pin, true)),
            PIN_INVERTED => Some((pin, false)),
            _ => None,
        }
    }

    /// Whether every term finds its operands on the stack, and one value is left at the end.
    pub(crate) fn is_well_formed(&self) -> bool {
        let after = |depth: usize, term: &Term| Some(depth.checked_sub(term.operands())? + 1);
        self.0.iter().try_fold(0, after) == Some(1)
    }
}

impl Term {
    fn operands(self) -> usize {
        match self {
            Self::Constant(_) | Self::Pin(_) | Self::State => 0,
            Self::Not => 1,
            Self::And | Self::Or | Self::Xor => 2,
        }
    }
}
