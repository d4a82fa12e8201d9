//! Builds a one-hot merger as a design of its own, with its state table and its drawing.

use bistro_ir::Design;
use bistro_logic::cover::Effort;
use bistro_logic::encode::Codes;
use bistro_logic::fsm::{Fsm, Mode, Module, StateId, Transition};
use cranelift_entity::EntityRef;

use super::logic::{self, Cost, Inputs, Outputs};
use crate::controller::{Controller, Size};
use crate::merger::Merger;

/// The controller of a merger, as a module called `name`.
///
/// Its table is like Mukherjee's table 8.1: it has one input for each plan, and no Head or Tail.
pub(super) fn controller(plans: &[Fsm], merger: &Merger, name: &str) -> Controller {
    let mut fsm = merger.merged_machine(plans);
    fsm.name = name.into();
    let state_outputs = logic::state_outputs(plans, merger);
    for row in &mut fsm.transitions {
        row.outputs.clone_from(&state_outputs[row.from.index()]);
    }

    let design = gates(plans, merger, name);
    let Cost { states, gates, arcs } = logic::cost(plans, merger);
    // With one-hot codes, each implicant of the symbolic cover is one product term.
    let implicants = fsm.symbolic().minimise(Effort::Thorough).cubes.len();
    let size = Size {
        states,
        edges: arcs,
        implicants,
        product_terms: implicants,
        literals: logic::literals(plans, merger),
        gates: Some(gates),
        ..Size::of_gates(&design)
    };
    Controller {
        design,
        size,
        drawing: Some(with_head_and_tail(&fsm, merger)),
        table: Some((fsm, Codes::one_hot(plans.len()))),
        logic: None,
    }
}

fn gates(plans: &[Fsm], merger: &Merger, name: &str) -> Design {
    let mut module = Module::new(name);
    let [head, shift_count_done, test_count_done] =
        ["head", "sc", "tc"].map(|name| module.inputs([name])[0]);
    let modes = module.inputs((0..plans.len()).map(|plan| format!("mode{plan}")));
    module.clear_input("reset");

    let all_low = vec![false; merger.states()];
    let (tail, lines) = module.register("state", &all_low, |formula, states| {
        let inputs = Inputs { head, shift_count_done, test_count_done, modes: &modes, states };
        let Outputs { next_states, tail, lines } = logic::write(formula, plans, merger, &inputs);
        (next_states, (tail, lines))
    });
    module.outputs(&plans[0].outputs, &lines);
    module.outputs(["tail"], &[tail]);
    module.finish()
}

/// The merged machine with the inputs `sc` and `tc`, and the common controller's Head and Tail.
fn with_head_and_tail(fsm: &Fsm, merger: &Merger) -> Fsm {
    let mut drawing = Fsm::new(&fsm.name, vec!["sc".into(), "tc".into()], fsm.outputs.clone());
    let sc_is = |level| vec![Some(level), None];
    let tc_is = |level| vec![None, Some(level)];
    drawing.states = fsm.states.clone();
    let head = drawing.states.push("Head".into());
    let tail = drawing.states.push("Tail".into());

    for (mode, Mode { name, start }) in fsm.modes.iter().enumerate() {
        drawing.modes.push(Mode { name: name.clone(), start: head });
        let rows = &mut drawing.transitions;
        rows.push(Transition {
            mode: Some(mode),
            when: sc_is(true),
            from: head,
            to: Some(*start),
            outputs: vec![None; fsm.outputs.len()],
        });

        let last = merger.hosts[mode].last().map(|&last| StateId::new(last));
        for row in fsm.transitions.iter().filter(|row| row.mode == Some(mode)) {
            if Some(row.from) == last {
                rows.push(Transition { when: tc_is(false), ..row.clone() });
                rows.push(Transition { when: tc_is(true), to: Some(tail), ..row.clone() });
            } else {
                rows.push(Transition { when: vec![None, None], ..row.clone() });
            }
        }
    }
    drawing
}
