//! Turns a truth table into a function that the two-level minimiser takes.

use bistro_logic::cover::{Function, Space};
use bistro_logic::fsm::Levels;

/// The function whose rows are these pairs of inputs and outputs. There must be a row. An output
/// that no row specifies for some input is a don't-care there.
pub(crate) fn function(rows: &[(Levels, Levels)]) -> Function {
    let (first_inputs, first_outputs) = &rows[0];
    let space = Space::new(first_inputs.len(), &[], first_outputs.len());
    let cubes_at = |level: bool| {
        let cube = |(inputs, outputs): &(Levels, Levels)| {
            let at_level = (0..outputs.len()).filter(|&output| outputs[output] == Some(level));
            space.cube(inputs.iter().copied(), &[], at_level)
        };
        rows.iter().map(cube).collect()
    };
    let on_set = cubes_at(true);
    let off_set = cubes_at(false);
    Function::with_off_set(space, on_set, off_set)
}
