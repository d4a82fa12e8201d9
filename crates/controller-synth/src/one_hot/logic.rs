//! The whole logic of a one-hot merger, and its cost. The search counts the gates of the same
//! formula that is finally built.

use bistro_ir::{NetId, Role};
use bistro_logic::formula::{Formula, Value};
use bistro_logic::fsm::{Fsm, Levels, combined};
use cranelift_entity::EntityRef;

use super::next_state::{Conditions, StateGraph};
use super::outputs;
use crate::merger::Merger;

/// What the logic of a one-hot machine reads.
pub(crate) struct Inputs<'a> {
    /// Is 1 while the common controller is in its state Head.
    pub(crate) head: Value,
    /// Mukherjee's `sc`, which is 1 in the last cycle of shifting.
    pub(crate) shift_count_done: Value,
    /// Mukherjee's `tc`, which is 1 when the plan has been repeated often enough.
    pub(crate) test_count_done: Value,
    /// For each plan, the input that is 1 if that plan is to run.
    pub(crate) modes: &'a [Value],
    /// The flip-flop of each merged state.
    pub(crate) states: &'a [Value],
}

/// What the logic of a one-hot machine computes.
pub(crate) struct Outputs {
    /// What the flip-flop of each merged state takes.
    pub(crate) next_states: Vec<Value>,
    /// Is 1 if the common controller goes to its state Tail next.
    pub(crate) tail: Value,
    /// The outputs of the plans.
    pub(crate) lines: Vec<Value>,
}

/// The cost of a merger. Costs are compared by these fields in order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Cost {
    pub(super) states: usize,
    /// The two-input gates of the next-state logic and the output logic.
    pub(super) gates: usize,
    pub(super) arcs: usize,
}

/// Writes the logic of a merger into a formula.
pub(super) fn write(
    formula: &mut Formula,
    plans: &[Fsm],
    merger: &Merger,
    inputs: &Inputs,
) -> Outputs {
    let conditions = Conditions {
        start: formula.and(&[inputs.head, inputs.shift_count_done]),
        test_count_done: inputs.test_count_done,
        modes: inputs.modes,
        states: inputs.states,
    };
    let next = StateGraph::new(plans, merger).write(formula, &conditions);

    let by_state = state_outputs(plans, merger);
    let by_line: Vec<Levels> = (0..plans[0].outputs.len())
        .map(|line| by_state.iter().map(|outputs| outputs[line]).collect())
        .collect();
    let lines = outputs::write(formula, &by_line, inputs.states, &next.ored_states);
    Outputs { next_states: next.states, tail: next.tail, lines }
}

/// The outputs of each merged state: every level that one of its members specifies.
pub(super) fn state_outputs(plans: &[Fsm], merger: &Merger) -> Vec<Levels> {
    let mut outputs = vec![vec![None; plans[0].outputs.len()]; merger.states()];
    for (plan, hosts) in plans.iter().zip(&merger.hosts) {
        for (row, &host) in plan.transitions.iter().zip(hosts) {
            outputs[host] = combined(&outputs[host], &row.outputs);
        }
    }
    outputs
}

pub(super) fn cost(plans: &[Fsm], merger: &Merger) -> Cost {
    let (formula, outputs) = on_placeholders(plans, merger);
    Cost {
        states: merger.states(),
        gates: formula.two_input_gates(&outputs.into_list()),
        arcs: StateGraph::new(plans, merger).arc_count(),
    }
}

pub(super) fn literals(plans: &[Fsm], merger: &Merger) -> usize {
    let (formula, outputs) = on_placeholders(plans, merger);
    formula.literals(&outputs.into_list())
}

/// The two-input gates that the outputs of one plan need by themselves.
pub(super) fn output_gates(plan: &Fsm) -> usize {
    let plans = std::slice::from_ref(plan);
    let (formula, outputs) = on_placeholders(plans, &Merger::first_with_first(plans));
    formula.two_input_gates(&outputs.lines)
}

/// The logic of a merger on nets that are in no design, which is enough to measure it.
fn on_placeholders(plans: &[Fsm], merger: &Merger) -> (Formula, Outputs) {
    let mut formula = Formula::new(Role::User);
    let mut nets = 0;
    let mut placeholder = || {
        nets += 1;
        formula.net(NetId::new(nets - 1))
    };
    let inputs = Inputs {
        head: placeholder(),
        shift_count_done: placeholder(),
        test_count_done: placeholder(),
        modes: &(0..plans.len()).map(|_| placeholder()).collect::<Vec<_>>(),
        states: &(0..merger.states()).map(|_| placeholder()).collect::<Vec<_>>(),
    };
    let outputs = write(&mut formula, plans, merger, &inputs);
    (formula, outputs)
}

impl Outputs {
    fn into_list(self) -> Vec<Value> {
        self.next_states.into_iter().chain([self.tail]).chain(self.lines).collect()
    }
}
