//! The baseline that merges nothing. Each machine has its own flip-flops and logic, and a
//! multiplexer chooses each output that several of them drive.

use bistro_logic::encode::least_width;
use bistro_logic::formula::{Formula, Value};
use bistro_logic::fsm::{Encoding, Fsm, Implementation, Module};
use rayon::prelude::*;

use crate::controller::{Controller, Size};

/// Encodes and minimises each machine by itself.
pub(crate) fn implement_each(
    machines: &[Fsm],
    encoding: Encoding,
    seed: u64,
) -> Vec<Implementation> {
    machines.par_iter().map(|fsm| fsm.implement(encoding, seed)).collect()
}

/// Puts aligned machines side by side, given the logic of each.
///
/// The design has the same ports as a merged machine. The mode inputs give a machine's number.
pub(crate) fn multiplexed(machines: &[Fsm], logic: &[Implementation]) -> Controller {
    let mut module = Module::new("separate");
    let inputs = module.inputs(&machines[0].inputs);
    let mode = module.inputs((0..least_width(machines.len())).map(|bit| format!("mode{bit}")));
    let reset = module.inputs(["reset"])[0];
    let mut machine_outputs = Vec::new();
    for (number, logic) in logic.iter().enumerate() {
        machine_outputs.push(logic.add_to(&mut module, &format!("state{number}_"), reset, &inputs));
    }

    let mut outputs = Vec::new();
    let mut mux_inputs = 0;
    for line in 0..machines[0].outputs.len() {
        let drives = |fsm: &Fsm| fsm.transitions.iter().any(|row| row.outputs[line].is_some());
        let drivers: Vec<_> = (machines.iter().zip(&machine_outputs))
            .map(|(fsm, outputs)| drives(fsm).then_some(outputs[line]))
            .collect();
        let count = drivers.iter().flatten().count();
        if count > 1 {
            mux_inputs += count;
        }
        outputs.push(multiplexer(&mut module.formula, &mode, drivers));
    }
    module.outputs(&machines[0].outputs, &outputs);

    // In two-level logic, each input of a multiplexer is one product of that input and the mode.
    let design = module.finish();
    let total = |figure: fn(&Implementation) -> usize| logic.iter().map(figure).sum::<usize>();
    let size = Size {
        states: total(|logic| logic.states.len()),
        edges: machines.iter().map(|fsm| fsm.transitions.len()).sum(),
        implicants: total(|logic| logic.implicants) + mux_inputs,
        product_terms: total(|logic| logic.cover.cubes.len()) + mux_inputs,
        literals: total(|logic| logic.factored.literals()) + mux_inputs * (1 + mode.len()),
        ..Size::of_gates(&design)
    };
    Controller { design, size, table: None, drawing: None, logic: None }
}

/// A tree of two-way multiplexers that passes the input whose index is on `select`, least
/// significant bit first. An input that is `None` is a don't-care, and takes no multiplexer.
fn multiplexer(formula: &mut Formula, select: &[Value], mut inputs: Vec<Option<Value>>) -> Value {
    for &bit in select {
        let choose = |pair: &[Option<Value>]| {
            pair.iter().flatten().copied().reduce(|low, high| formula.mux(bit, low, high))
        };
        inputs = inputs.chunks(2).map(choose).collect();
    }
    inputs[0].unwrap_or(Value::FALSE)
}
