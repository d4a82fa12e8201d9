//! Turns a two-level cover into multi-level logic, which has far fewer literals.
//!
//! 1. *Extraction* finds small divisors that occur in several places, and makes each a new variable
//!    with a sum of its own. The method is Rajski and Vasudevamurthy's fast extraction, whose
//!    divisors are one cube of two literals, or two cubes.
//! 2. *Factoring* then writes what is left of each sum as a nested expression, by taking out its
//!    commonest literal again and again.

mod extract;
mod sum;

use bistro_ir::{NetId, Role};
use cranelift_entity::EntityRef;
use rustc_hash::FxHashMap;

use self::sum::{Literal, Product, Sum, without};
use super::cover::Cover;
use super::formula::{Formula, Value};

/// Multi-level logic: sums of products that may read each other.
#[derive(Clone, Debug)]
pub struct Factored {
    /// The number of inputs. They are the first variables, and each sum is a further variable.
    inputs: usize,
    /// The number of outputs.
    outputs: usize,
    /// The sum of each output, and then that of each divisor.
    sums: Vec<Sum>,
}

impl Factored {
    /// Extracts the common divisors of a cover. All the cover's inputs must be binary.
    pub fn new(cover: &Cover) -> Self {
        let space = &cover.space;
        let mut sums = vec![Sum::new(); space.outputs()];
        for cube in &cover.cubes {
            let levels = space.levels(cube).enumerate();
            let product: Product =
                levels.filter_map(|(input, level)| Some(Literal::new(input, !level?))).collect();
            for output in space.driven(cube) {
                sums[output].push(product.clone());
            }
        }

        extract::extract_divisors(&mut sums, space.binary());
        Self { inputs: space.binary(), outputs: space.outputs(), sums }
    }

    /// Writes the logic into a formula. Takes the value of each input, and returns the value of
    /// each output.
    pub fn write(&self, formula: &mut Formula, inputs: &[Value]) -> Vec<Value> {
        // The value of each variable, once it is written.
        let mut values: Vec<Option<Value>> = inputs.iter().copied().map(Some).collect();
        values.resize(inputs.len() + self.sums.len(), None);

        // A sum stays on the stack until all the sums that it reads are written.
        let outputs = self.inputs..self.inputs + self.outputs;
        let mut pending: Vec<usize> = outputs.clone().rev().collect();
        while let Some(&variable) = pending.last() {
            let sum = &self.sums[variable - self.inputs];
            let depth = pending.len();
            let operands = sum.iter().flatten().map(|literal| literal.variable());
            pending.extend(operands.filter(|&operand| values[operand].is_none()));
            if pending.len() > depth {
                continue;
            }

            if values[variable].is_none() {
                let value_of = |literal: Literal| {
                    values[literal.variable()].unwrap_or(Value::FALSE) ^ literal.is_inverted()
                };
                values[variable] = Some(factor(formula, sum.clone(), &value_of));
            }
            pending.pop();
        }
        values[outputs].iter().flatten().copied().collect()
    }

    /// The number of literals in the factored forms, which is the usual measure of the area of
    /// multi-level logic.
    pub fn literals(&self) -> usize {
        let mut formula = Formula::new(Role::User);
        let inputs: Vec<Value> =
            (0..self.inputs).map(|input| formula.net(NetId::new(input))).collect();
        let outputs = self.write(&mut formula, &inputs);
        formula.literals(&outputs)
    }
}

/// Writes one sum as a nested expression: `a b + a c + d` becomes `a (b + c) + d`.
fn factor(formula: &mut Formula, mut sum: Sum, value_of: &impl Fn(Literal) -> Value) -> Value {
    let mut terms = Vec::new();
    while let Some(literal) = commonest_literal(&sum) {
        let quotient = sum
            .extract_if(.., |product| product.contains(&literal))
            .map(|product| without(&product, &[literal]))
            .collect();
        let quotient = factor(formula, quotient, value_of);
        terms.push(formula.and(&[value_of(literal), quotient]));
    }
    for product in &sum {
        let factors: Vec<Value> = product.iter().map(|&literal| value_of(literal)).collect();
        terms.push(formula.and(&factors));
    }
    formula.or(&terms)
}

/// The literal that is in the most products of a sum, if any literal is in more than one.
fn commonest_literal(sum: &Sum) -> Option<Literal> {
    let mut counts = FxHashMap::<Literal, usize>::default();
    for &literal in sum.iter().flatten() {
        *counts.entry(literal).or_default() += 1;
    }
    let repeated = counts.into_iter().filter(|&(_, count)| count > 1);
    repeated.max_by_key(|&(literal, count)| (count, literal)).map(|(literal, _)| literal)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cover::Space;

    #[test]
    fn a_divisor_is_shared_between_outputs() {
        // The outputs are (a + b)(c + d) and (a + b) e.
        let space = Space::new(5, &[], 2);
        let cube = |(inputs, output): ([usize; 2], usize)| {
            space.cube((0..5).map(|input| inputs.contains(&input).then_some(true)), &[], [output])
        };
        let terms = [([0, 2], 0), ([0, 3], 0), ([1, 2], 0), ([1, 3], 0), ([0, 4], 1), ([1, 4], 1)];
        let cubes = terms.map(cube).to_vec();

        assert_eq!(Factored::new(&Cover { space, cubes, is_minimum: false }).literals(), 7);
    }
}
