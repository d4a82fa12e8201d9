//! Turns a state table into a function for the two-level minimiser, either with symbolic states or
//! with their codes filled in.

use cranelift_entity::EntityRef;

use super::table::{Fsm, Levels, Transition};
use crate::synthesis::cover::{Cube, Function, Space};
use crate::synthesis::encode::Codes;

/// The number of the symbolic input of [`Fsm::symbolic`] that is the mode.
pub(super) const MODE_INPUT: usize = 0;
/// The number of the symbolic input of [`Fsm::symbolic`] that is the present state.
pub(super) const STATE_INPUT: usize = 1;

/// A row of a state table, with codes in the place of its mode and its states.
pub(super) struct EncodedRow {
    /// The mode's bits, the machine's inputs and the present state's bits.
    pub(super) inputs: Levels,
    /// The next state's bits and the machine's outputs.
    pub(super) outputs: Levels,
}

impl Fsm {
    /// The table as a function whose two symbolic inputs are the mode and the present state. The
    /// function has one output for each next state, and then the machine's outputs.
    pub fn symbolic(&self) -> Function {
        let states = self.states.len();
        let symbolic_inputs = [self.modes.len(), states];
        let space = Space::new(self.inputs.len(), &symbolic_inputs, states + self.outputs.len());

        // The cube of the outputs that a row sets to `level`.
        let cube = |row: &Transition, level: bool| {
            let next_states = (0..states)
                .filter(|&state| row.to.is_some_and(|to| (to.index() == state) == level));
            let outputs = positions_of(&row.outputs, level).map(|output| states + output);
            symbolic_cube(&space, row, next_states.chain(outputs))
        };
        let on = self.transitions.iter().map(|row| cube(row, true)).collect();
        let off = self.transitions.iter().map(|row| cube(row, false)).collect();
        Function::with_off_set(space, on, off)
    }

    /// The table as a binary function, under these codes. The function's inputs and outputs are
    /// those of an [`Implementation`](super::Implementation).
    pub fn encoded(&self, modes: &Codes, states: &Codes) -> Function {
        let inputs = modes.width() + self.inputs.len() + states.width();
        let space = Space::new(inputs, &[], states.width() + self.outputs.len());
        let rows = self.encoded_rows(modes, states);

        // The cube of the outputs that a row sets to `level`.
        let cube = |row: &EncodedRow, level: bool| {
            space.cube(row.inputs.iter().copied(), &[], positions_of(&row.outputs, level))
        };
        let on = rows.iter().map(|row| cube(row, true)).collect();
        let off = rows.iter().map(|row| cube(row, false)).collect();
        Function::with_off_set(space, on, off)
    }

    /// The rows of the table under these codes.
    pub(super) fn encoded_rows(&self, modes: &Codes, states: &Codes) -> Vec<EncodedRow> {
        let encode = |row: &Transition| {
            let mode = modes.face(row.mode.as_slice());
            let present = states[row.from.index()].iter().copied().map(Some);
            let next = (0..states.width()).map(|bit| row.to.map(|to| states[to.index()][bit]));
            EncodedRow {
                inputs: mode.chain(row.when.iter().copied()).chain(present).collect(),
                outputs: next.chain(row.outputs.iter().copied()).collect(),
            }
        };
        self.transitions.iter().map(encode).collect()
    }
}

/// The cube, in the space of [`Fsm::symbolic`], that has a row's conditions and these outputs.
pub(super) fn symbolic_cube(
    space: &Space,
    row: &Transition,
    outputs: impl IntoIterator<Item = usize>,
) -> Cube {
    space.cube(row.when.iter().copied(), &[row.mode, Some(row.from.index())], outputs)
}

/// The positions in a list of levels that are specified as `level`.
fn positions_of(levels: &[Option<bool>], level: bool) -> impl Iterator<Item = usize> {
    (0..levels.len()).filter(move |&position| levels[position] == Some(level))
}
