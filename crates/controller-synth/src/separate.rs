//! The baseline that merges nothing: each machine by itself, and a multiplexer on each common output.

use bistro_logic::encode::least_width;
use bistro_logic::formula::Value;
use bistro_logic::fsm::{Encoding, Fsm, Implementation, Module};
use rayon::prelude::*;

use crate::report::{Controller, Size};

pub(crate) fn implemented(machines: &[Fsm], encoding: Encoding, seed: u64) -> Vec<Implementation> {
    machines.par_iter().map(|fsm| fsm.implement(encoding, seed)).collect()
}

/// It has the ports of the merged machine. The code of each mode is its number.
pub(crate) fn multiplexed(machines: &[Fsm], parts: &[Implementation]) -> Controller {
    let mut module = Module::new("separate");
    let inputs = module.inputs(&machines[0].inputs);
    let modes = module.inputs((0..least_width(machines.len())).map(|bit| format!("mode{bit}")));
    let reset = module.inputs(["reset"])[0];
    let add = |(number, part): (usize, &Implementation)| {
        part.add_to(&mut module, &format!("state{number}_"), reset, &inputs)
    };
    let values = Vec::from_iter(parts.iter().enumerate().map(add));

    let mut choices = 0;
    let output = |line: usize| {
        let drives = |fsm: &Fsm| fsm.transitions.iter().any(|row| row.outputs[line].is_some());
        let mut rivals = Vec::from_iter(
            machines.iter().zip(&values).map(|(fsm, values)| drives(fsm).then_some(values[line])),
        );
        choices += Some(rivals.iter().flatten().count()).filter(|&count| count > 1).unwrap_or(0);
        for &select in &modes {
            let pick = |pair: &[Option<Value>]| {
                pair.iter()
                    .flatten()
                    .copied()
                    .reduce(|low, high| module.formula.mux(select, low, high))
            };
            rivals = rivals.chunks(2).map(pick).collect();
        }
        rivals[0].unwrap_or(Value::FALSE)
    };
    let outputs = Vec::from_iter((0..machines[0].outputs.len()).map(output));
    module.outputs(&machines[0].outputs, &outputs);

    let design = module.finish();
    let sum = |figure: fn(&Implementation) -> usize| parts.iter().map(figure).sum::<usize>();
    let size = Size {
        states: sum(|part| part.states.len()),
        edges: machines.iter().map(|fsm| fsm.transitions.len()).sum(),
        implicants: sum(|part| part.implicants) + choices,
        product_terms: sum(|part| part.cover.cubes.len()) + choices,
        literals: sum(|part| part.factored.literals()) + choices * (1 + modes.len()),
        ..Size::of(&design)
    };
    Controller { design, size, table: None, drawing: None, logic: None }
}
