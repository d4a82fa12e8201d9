//! Rebuilds a machine's cover so that the logic ignores an input wherever the state table does.
//!
//! A minimum cover may split a row between two product terms, on an input that the row does not
//! test. The function is right, but the gates then depend on that input. The input may be unknown
//! after power-up, and would spread its X in simulation. It may also be computed from the machine's
//! own outputs, which would make a live combinational loop.
//!
//! The remedy is that of hazard-free logic: one single product term must cover each row.

use std::collections::BTreeMap;

use super::functions::EncodedRow;
use super::implementation::Implementation;
use super::table::{Fsm, Levels};
use crate::synthesis::cover::{Cover, Cube, Space};
use crate::synthesis::factor::Factored;

/// The rows of each state in each mode. The key is their inputs with the machine's own inputs left
/// free, which is the condition of just being in that state.
type RowsByState<'a> = BTreeMap<Levels, Vec<&'a EncodedRow>>;

/// A product term of the new cover.
struct Product {
    inputs: Levels,
    /// The outputs that the term drives. An output may be listed more than once.
    outputs: Vec<usize>,
}

/// A product term that one output may use, because it avoids the off-set of that output.
struct Usable {
    /// The term's index among all product terms.
    product: usize,
    /// The term as a cube that drives only that output.
    cube: Cube,
}

impl Implementation {
    /// An implementation of the same machine in which an input that a row does not test cannot
    /// disturb the outputs, even if that input is unknown.
    ///
    /// For each output, one product term covers each row that sets the output. If no row of a state
    /// clears the output, one product term covers the whole state.
    #[must_use]
    pub fn steadied(mut self, fsm: &Fsm) -> Self {
        let space = &self.cover.space;
        let rows = fsm.encoded_rows(&self.modes, &self.states);
        let machine_inputs = self.modes.width()..self.modes.width() + fsm.inputs.len();
        let mut rows_by_state = RowsByState::new();
        for row in &rows {
            let mut in_state = row.inputs.clone();
            in_state[machine_inputs.clone()].fill(None);
            rows_by_state.entry(in_state).or_default().push(row);
        }

        // The old terms are used where they can be, so that the logic stays nearly as small.
        let unused = |cube| Product { inputs: space.levels(cube).collect(), outputs: Vec::new() };
        let mut products: Vec<Product> = self.cover.cubes.iter().map(unused).collect();
        for number in 0..space.outputs() {
            Output::new(space, number, &rows).cover(&rows_by_state, &self.cover, &mut products);
        }

        self.cover.cubes = products
            .into_iter()
            .filter(|product| !product.outputs.is_empty())
            .map(|product| space.cube(product.inputs, &[], product.outputs))
            .collect();
        self.cover.is_minimum = false;
        self.factored = Factored::new(&self.cover);
        self
    }
}

/// One output of the logic.
struct Output<'a> {
    space: &'a Space,
    number: usize,
    /// The cubes of the rows in which the output must be 0.
    off_set: Vec<Cube>,
}

impl<'a> Output<'a> {
    fn new(space: &'a Space, number: usize, rows: &[EncodedRow]) -> Self {
        let mut output = Self { space, number, off_set: Vec::new() };
        let clearing = rows.iter().filter(|row| row.outputs[number] == Some(false));
        output.off_set = clearing.map(|row| output.cube(&row.inputs)).collect();
        output
    }

    /// The cube that drives this output under these inputs.
    fn cube(&self, inputs: &Levels) -> Cube {
        self.space.cube(inputs.iter().copied(), &[], [self.number])
    }

    /// Whether a cube avoids the output's off-set.
    fn allows(&self, cube: &Cube) -> bool {
        !self.off_set.iter().any(|off| self.space.meet(off, cube))
    }

    /// Gives each row that sets the output one product term that covers it. Adds a term to
    /// `products` where none of them does.
    fn cover(&self, rows_by_state: &RowsByState, old: &Cover, products: &mut Vec<Product>) {
        let mut usable = self.usable_products(old, products);
        for (in_state, rows) in rows_by_state {
            for row in rows.iter().filter(|row| row.outputs[self.number] == Some(true)) {
                let inputs = if self.allows(&self.cube(in_state)) { in_state } else { &row.inputs };
                let needed = self.cube(inputs);

                let found = usable.iter().position(|usable| usable.cube.contains(&needed));
                let position = found.unwrap_or(usable.len());
                if found.is_none() {
                    let inputs = self.expanded(inputs.clone());
                    usable.push(Usable { product: products.len(), cube: self.cube(&inputs) });
                    products.push(Product { inputs, outputs: Vec::new() });
                }

                // The term moves to the front, so that later rows prefer terms that are in use.
                products[usable[position].product].outputs.push(self.number);
                usable[..=position].rotate_right(1);
            }
        }
    }

    /// The product terms that the output may use. Those that drove it in the old cover come first.
    fn usable_products(&self, old: &Cover, products: &[Product]) -> Vec<Usable> {
        let mut usable: Vec<Usable> = products
            .iter()
            .enumerate()
            .map(|(index, product)| Usable { product: index, cube: self.cube(&product.inputs) })
            .filter(|usable| self.allows(&usable.cube))
            .collect();
        let drove_output = |usable: &Usable| {
            old.cubes.get(usable.product).is_some_and(|old| old.contains(&usable.cube))
        };
        usable.sort_by_key(|usable| !drove_output(usable));
        usable
    }

    /// Frees each input of a product term in turn, unless the term would then meet the off-set.
    fn expanded(&self, mut inputs: Levels) -> Levels {
        for input in 0..inputs.len() {
            let level = inputs[input].take();
            if level.is_some() && !self.allows(&self.cube(&inputs)) {
                inputs[input] = level;
            }
        }
        inputs
    }
}

#[cfg(test)]
mod tests {
    use crate::fsm::{Encoding, Fsm, Mode, Transition, numbered};

    #[test]
    fn a_row_that_ignores_an_input_keeps_a_product_term_that_ignores_it() {
        // A multiplexer of `i1` and `i2` by `i0`. The last row is the consensus of the first two.
        let mut fsm = Fsm::new("mux", numbered('i', 3), numbered('o', 1));
        let state = fsm.states.push("only".into());
        fsm.modes.push(Mode { name: "run".into(), start: state });
        let rows = [("01-", true), ("1-1", true), ("00-", false), ("1-0", false), ("-11", true)];
        for (inputs, high) in rows {
            let when = inputs.chars().map(|level| level.to_digit(2).map(|bit| bit == 1)).collect();
            let outputs = vec![Some(high)];
            fsm.transitions.push(Transition { mode: None, when, from: state, to: None, outputs });
        }

        let minimum = fsm.implement(Encoding::Binary, 1);
        assert_eq!(minimum.cover.cubes.len(), 2);

        let cover = minimum.steadied(&fsm).cover;
        assert_eq!(cover.cubes.len(), 3);
        assert!(cover.cubes.contains(&cover.space.cube([None, Some(true), Some(true)], &[], [0])));
    }
}
