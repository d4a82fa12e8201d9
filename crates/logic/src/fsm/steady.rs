//! Logic that ignores an input wherever the table does.
//!
//! A least cover may split a row on an input that the row does not test. That input may be unknown
//! after power-up, and it may be computed from the machine's own outputs, which would make a loop.

use std::collections::BTreeMap;

use super::{Fsm, Implementation, Levels};
use crate::cover::Cube;
use crate::factor::Factored;

impl Implementation {
    /// The same function, in which one product covers each row of each output, and the whole of a
    /// state wherever its rows agree.
    #[must_use]
    pub fn steadied(mut self, fsm: &Fsm) -> Self {
        let space = self.cover.space.clone();
        let rows = Vec::from_iter(fsm.encoded_rows(&self.modes, &self.states));
        let (modes, inputs) = (self.modes.width(), fsm.inputs.len());
        let mut by_state = BTreeMap::<Levels, Vec<&(Levels, Levels)>>::new();
        for row in &rows {
            let mut whole = row.0.clone();
            whole[modes..modes + inputs].fill(None);
            by_state.entry(whole).or_default().push(row);
        }
        let mut products = Vec::from_iter(
            self.cover.cubes.iter().map(|cube| (Levels::from_iter(space.levels(cube)), Vec::new())),
        );
        for output in 0..space.outputs() {
            let cube = |levels: &Levels| space.cube(levels.iter().copied(), &[], [output]);
            let off = Vec::from_iter(
                rows.iter().filter(|row| row.1[output] == Some(false)).map(|row| cube(&row.0)),
            );
            let is_allowed = |cube: &Cube| !off.iter().any(|off| space.meet(off, cube));
            let mut usable = Vec::from_iter(
                (0..products.len())
                    .map(|place| (place, cube(&products[place].0)))
                    .filter(|product| is_allowed(&product.1)),
            );
            usable.sort_by_key(|product| {
                self.cover.cubes.get(product.0).is_none_or(|given| !given.contains(&product.1))
            });
            for (whole, own) in &by_state {
                for row in own.iter().filter(|row| row.1[output] == Some(true)) {
                    let mut levels = if is_allowed(&cube(whole)) { whole } else { &row.0 }.clone();
                    let needed = cube(&levels);
                    let place = usable
                        .iter()
                        .position(|product| product.1.contains(&needed))
                        .unwrap_or_else(|| {
                            for input in 0..levels.len() {
                                let level = levels[input].take();
                                levels[input] = level.filter(|_| !is_allowed(&cube(&levels)));
                            }
                            usable.push((products.len(), cube(&levels)));
                            products.push((levels, Vec::new()));
                            usable.len() - 1
                        });
                    usable[..=place].rotate_right(1);
                    products[usable[0].0].1.push(output);
                }
            }
        }
        products.retain(|product| !product.1.is_empty());
        self.cover.cubes = products
            .into_iter()
            .map(|(levels, outputs)| space.cube(levels, &[], outputs))
            .collect();
        (self.cover.is_minimum, self.factored) = (false, Factored::new(&self.cover));
        self
    }
}
