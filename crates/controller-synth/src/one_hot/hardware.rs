//! A merger as flip-flops and gates. The search prices the same formula that is built.

use bistro_ir::{NetId, Role};
use bistro_logic::encode::Codes;
use bistro_logic::formula::{Formula, Value};
use bistro_logic::fsm::{Fsm, Levels, Mode, Module, StateId, Transition, combined};
use cranelift_entity::EntityRef;

use super::graph::{Graph, Inputs};
use super::outputs;
use crate::merger::Merger;
use crate::report::{Controller, Size};

/// The states first, then the two-input gates, then the arcs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Price {
    pub(super) states: usize,
    pub(super) gates: usize,
    pub(super) arcs: usize,
}

/// The outputs of each merged state.
fn moore_outputs(plans: &[Fsm], merger: &Merger) -> Vec<Levels> {
    let mut outputs = vec![vec![None; plans[0].outputs.len()]; merger.states()];
    for (row, &host) in
        plans.iter().flat_map(|plan| &plan.transitions).zip(merger.0.iter().flatten())
    {
        outputs[host] = combined(&outputs[host], &row.outputs);
    }
    outputs
}

/// The next states, the arc to Tail, and the outputs, in one list. `lines` are `head`, `sc`, `tc` and
/// one for each plan.
pub(super) fn write(
    formula: &mut Formula,
    plans: &[Fsm],
    merger: &Merger,
    lines: &[Value],
    states: &[Value],
) -> Vec<Value> {
    let inputs = Inputs {
        start: formula.and(&lines[..2]),
        test_count_done: lines[2],
        plans: &lines[3..],
        states,
    };
    let (next, rows) =
        (Graph::new(plans, merger).write(formula, &inputs), moore_outputs(plans, merger));
    let columns = Vec::from_iter(
        (0..plans[0].outputs.len()).map(|line| rows.iter().map(|row| row[line]).collect()),
    );
    [next.states, vec![next.tail], outputs::write(formula, &columns, states, &next.sums)].concat()
}

fn formula(plans: &[Fsm], merger: &Merger) -> (Formula, Vec<Value>) {
    let (mut formula, lines) = (Formula::new(Role::User), 3 + plans.len());
    let nets = Vec::from_iter((0..lines + merger.states()).map(|net| formula.net(NetId::new(net))));
    let roots = write(&mut formula, plans, merger, &nets[..lines], &nets[lines..]);
    (formula, roots)
}

pub(super) fn price(plans: &[Fsm], merger: &Merger) -> Price {
    let (formula, roots) = formula(plans, merger);
    Price {
        states: merger.states(),
        gates: formula.two_input_gates(&roots),
        arcs: Graph::new(plans, merger).arcs(),
    }
}

/// The gates that one plan's outputs need by themselves.
pub(super) fn output_gates(plan: &Fsm) -> usize {
    let plans = std::slice::from_ref(plan);
    let (formula, roots) = formula(plans, &Merger::first_with_first(plans));
    formula.two_input_gates(&roots[plan.states.len() + 1..])
}

/// The table is as table 8.1: without Head and Tail, and with one input for each plan.
pub(super) fn controller(plans: &[Fsm], merger: &Merger, name: &str) -> Controller {
    let (mut fsm, outputs) = (merger.machine(plans), moore_outputs(plans, merger));
    fsm.name = name.into();
    fsm.transitions.iter_mut().for_each(|row| row.outputs.clone_from(&outputs[row.from.index()]));

    let mut module = Module::new(name);
    let lines = module.inputs(
        ["head", "sc", "tc"]
            .map(String::from)
            .into_iter()
            .chain((0..plans.len()).map(|plan| format!("mode{plan}"))),
    );
    module.clear_input("reset");
    let values = module.register("state", &vec![false; merger.states()], |formula, states| {
        let mut next = write(formula, plans, merger, &lines, states);
        let rest = next.split_off(states.len());
        (next, rest)
    });
    module.outputs(&fsm.outputs, &values[1..]);
    module.outputs(["tail"], &values[..1]);

    let (design, Price { states, gates, arcs }, (formula, roots)) =
        (module.finish(), price(plans, merger), formula(plans, merger));
    let implicants = fsm.symbolic().minimise(bistro_logic::cover::Effort::Thorough).cubes.len();
    let size = Size {
        states,
        edges: arcs,
        implicants,
        product_terms: implicants,
        literals: formula.literals(&roots),
        gates: Some(gates),
        ..Size::of(&design)
    };
    Controller {
        design,
        size,
        drawing: Some(with_head_and_tail(&fsm, merger)),
        table: Some((fsm, Codes::one_hot(plans.len()))),
        logic: None,
    }
}

/// The same machine with the inputs `sc` and `tc`, and the two states that all plans share.
fn with_head_and_tail(fsm: &Fsm, merger: &Merger) -> Fsm {
    let mut whole = Fsm::new(&fsm.name, vec!["sc".into(), "tc".into()], fsm.outputs.clone());
    whole.states = fsm.states.clone();
    let [head, tail] = ["Head", "Tail"].map(|name| whole.states.push(name.into()));
    for (mode, Mode { name, start }) in fsm.modes.iter().enumerate() {
        whole.modes.push(Mode { name: name.clone(), start: head });
        let outputs = vec![None; fsm.outputs.len()];
        whole.transitions.push(Transition {
            mode: Some(mode),
            when: vec![Some(true), None],
            from: head,
            to: Some(*start),
            outputs,
        });
        for row in fsm.transitions.iter().filter(|row| row.mode == Some(mode)) {
            let is_last = merger.0[mode].last().is_some_and(|&last| StateId::new(last) == row.from);
            whole
                .transitions
                .push(Transition { when: vec![None, is_last.then_some(false)], ..row.clone() });
            whole.transitions.extend(is_last.then(|| Transition {
                when: vec![None, Some(true)],
                to: Some(tail),
                ..row.clone()
            }));
        }
    }
    whole
}
