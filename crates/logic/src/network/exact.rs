//! Rebuilds a library cell's function so that it is exact under unknown values.
//!
//! A library may write one function in many ways, and term by term they differ. The multiplexer
//! `A S' + B S` is unknown for an unknown `S` even if `A` equals `B`. With the further term `A B`
//! it is known there, but it then seems to depend on `A` while `S` is 1.
//!
//! A formula in which each pin has only one polarity is exact as it stands. Any other is rebuilt
//! from its truth table by Shannon expansion. Each step takes one variable out, by an AND, an OR or
//! an XOR where that is possible, and otherwise by a multiplexer. Three-valued evaluation of those
//! steps gives a known value whenever all the possible values of the unknown pins agree.

use bistro_ir::{Function, Term};
use rustc_hash::FxHashMap;

use super::graph::Op;

/// The most variables of a function that is rebuilt. An eight-way multiplexer has eleven.
const MOST_VARIABLES: usize = 12;

/// What a step reads.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Value {
    Zero,
    /// A pin or the stored bit.
    Variable(Term),
    /// The result of the step with this number.
    Step(usize),
}

/// A value, inverted or not.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Operand {
    pub(super) value: Value,
    pub(super) inverted: bool,
}

impl Operand {
    fn inverted_if(self, invert: bool) -> Self {
        Self { inverted: self.inverted ^ invert, ..self }
    }
}

/// One primitive of a rebuilt function.
#[derive(Debug)]
pub(super) struct Step {
    pub(super) op: Op,
    pub(super) operands: Vec<Operand>,
}

/// A function as a list of steps, each of which reads only earlier steps.
#[derive(Debug)]
pub(super) struct Expansion {
    pub(super) steps: Vec<Step>,
    pub(super) result: Operand,
}

impl Expansion {
    /// Rebuilds a function, unless it is exact already or has too many variables.
    pub(super) fn of(function: &Function) -> Option<Self> {
        let mentions = variable_mentions(function);
        let mut variables: Vec<Term> = Vec::new();
        for mention in &mentions {
            if !variables.contains(&mention.variable) {
                variables.push(mention.variable);
            }
            if variables.len() > MOST_VARIABLES {
                return None;
            }
        }
        if variables.iter().all(|&variable| is_exact_in(variable, &mentions)) {
            return None;
        }

        let table = Table::of(function, &variables);
        let mut expander = Expander { variables, steps: Vec::new(), built: FxHashMap::default() };
        let result = expander.expand(&table);
        Some(Self { steps: expander.steps, result })
    }
}

/// One place at which a formula reads a variable.
#[derive(Clone, Copy)]
struct Mention {
    variable: Term,
    /// Whether the formula inverts the variable there. Under an XOR it has no one polarity.
    inverted: Option<bool>,
}

fn variable_mentions(function: &Function) -> Vec<Mention> {
    function.fold(|term, operands: &[Vec<Mention>]| {
        let mut mentions = operands.concat();
        for mention in &mut mentions {
            match term {
                Term::Not => mention.inverted = mention.inverted.map(|inverted| !inverted),
                Term::Xor => mention.inverted = None,
                _ => {}
            }
        }
        if matches!(term, Term::Pin(_) | Term::State) {
            mentions.push(Mention { variable: term, inverted: Some(false) });
        }
        mentions
    })
}

/// Whether a formula reads a variable only once, or always with one polarity.
fn is_exact_in(variable: Term, mentions: &[Mention]) -> bool {
    let mut polarities = mentions
        .iter()
        .filter(|mention| mention.variable == variable)
        .map(|mention| mention.inverted);
    let first = polarities.next().flatten();
    polarities.all(|polarity| polarity.is_some() && polarity == first)
}

/// A truth table. In row `r`, variable `n` has the value of bit `n` of `r`.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Table(Vec<bool>);

impl Table {
    fn of(function: &Function, variables: &[Term]) -> Self {
        let value_in = |row: usize| {
            let level = |term| {
                let number = variables.iter().position(|&variable| variable == term);
                number.map_or(0, |number| (row >> number & 1) as u64)
            };
            function.evaluate(|pin| level(Term::Pin(pin as u16)), level(Term::State)) & 1 == 1
        };
        Self((0..1 << variables.len()).map(value_in).collect())
    }

    fn as_constant(&self) -> Option<bool> {
        self.0.iter().all(|&value| value == self.0[0]).then_some(self.0[0])
    }

    fn inverse(&self) -> Self {
        Self(self.0.iter().map(|&value| !value).collect())
    }

    /// The function that remains when one variable is fixed.
    fn residue(&self, variable: usize, high: bool) -> Self {
        let fixed = |row: usize| row & !(1 << variable) | usize::from(high) << variable;
        Self((0..self.0.len()).map(|row| self.0[fixed(row)]).collect())
    }

    /// The numbers of the variables that can change the function.
    fn support(&self) -> impl Iterator<Item = usize> {
        let matters = |&variable: &usize| {
            (0..self.0.len()).any(|row| self.0[row] != self.0[row ^ 1 << variable])
        };
        (0..self.0.len().ilog2() as usize).filter(matters)
    }
}

/// A function with one variable taken out.
struct Split {
    variable: usize,
    low: Table,
    high: Table,
}

impl Split {
    /// A measure of the logic that is left. It is least for a variable that a single gate takes
    /// out, and otherwise for the select of a multiplexer, whose two sides read different pins.
    fn cost(&self) -> usize {
        if self.high == self.low.inverse() {
            return self.low.support().count();
        }
        self.low.support().count() + self.high.support().count()
    }

    fn needs_multiplexer(&self) -> bool {
        let has_constant_side = self.low.as_constant().or(self.high.as_constant()).is_some();
        !has_constant_side && self.high != self.low.inverse()
    }
}

struct Expander {
    variables: Vec<Term>,
    steps: Vec<Step>,
    /// The result of each function that has been expanded.
    built: FxHashMap<Table, Operand>,
}

impl Expander {
    fn expand(&mut self, table: &Table) -> Operand {
        if let Some(&operand) = self.built.get(table) {
            return operand;
        }
        let split_at = |variable| Split {
            variable,
            low: table.residue(variable, false),
            high: table.residue(variable, true),
        };
        let splits = table.support().map(split_at);
        let operand = match splits.min_by_key(|split| (split.needs_multiplexer(), split.cost())) {
            Some(split) => self.join(&split),
            None => Operand { value: Value::Zero, inverted: table.0[0] },
        };
        self.built.insert(table.clone(), operand);
        operand
    }

    /// Builds the two sides of a split, and the step that joins them.
    fn join(&mut self, Split { variable, low, high }: &Split) -> Operand {
        let select = Operand { value: Value::Variable(self.variables[*variable]), inverted: false };
        let not_select = select.inverted_if(true);
        let (op, operands) = match (low.as_constant(), high.as_constant()) {
            (Some(is_high_at_0), Some(_)) => return select.inverted_if(is_high_at_0),
            (Some(false), None) => (Op::And, vec![select, self.expand(high)]),
            (Some(true), None) => (Op::Or, vec![not_select, self.expand(high)]),
            (None, Some(false)) => (Op::And, vec![not_select, self.expand(low)]),
            (None, Some(true)) => (Op::Or, vec![select, self.expand(low)]),
            (None, None) if *high == low.inverse() => (Op::Xor, vec![select, self.expand(low)]),
            (None, None) => (Op::Mux, vec![select, self.expand(low), self.expand(high)]),
        };
        self.steps.push(Step { op, operands });
        Operand { value: Value::Step(self.steps.len() - 1), inverted: false }
    }
}

#[cfg(test)]
mod tests {
    use Term::{And, Not, Or, Pin};

    use super::*;

    #[test]
    fn a_formula_with_one_polarity_of_each_pin_is_kept() {
        let function = Function(vec![Pin(0), Pin(2), And, Pin(1), Pin(2), And, Or, Not]);
        assert!(Expansion::of(&function).is_none());
    }

    #[test]
    fn a_multiplexer_with_its_consensus_term_becomes_one_multiplexer() {
        let terms = [Pin(0), Pin(1), And, Pin(0), Pin(2), Not, And, Or, Pin(1), Pin(2), And, Or];
        let expansion = Expansion::of(&Function(terms.into())).unwrap();
        let [Step { op: Op::Mux, operands }] = &expansion.steps[..] else {
            panic!("{expansion:?}")
        };
        let pin = |pin| Operand { value: Value::Variable(Pin(pin)), inverted: false };
        assert_eq!(operands[..], [pin(2), pin(0), pin(1)]);
    }
}
