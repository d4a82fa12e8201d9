//! The equivalence proof, against truth tables.

use bistro_ir::{Builder, CellId, CellKind, Design, GateKind, Role};
use bistro_logic::Random;
use bistro_logic::equivalence::{Options, compare};
use proptest::prelude::*;

use crate::brute_force::{respond, sources, truth_table};
use crate::{cases, random_design};

fn gates(design: &Design) -> Vec<CellId> {
    let is_wide =
        |kind: &CellKind| matches!(kind, CellKind::Gate(gate) if gate.kind.arity().is_none());
    design.netlist.cells().filter(|(_, cell)| is_wide(&cell.kind)).map(|(id, _)| id).collect()
}

/// The same functions in another structure: each gate's inputs reversed, and summed with `x ^ x`.
fn restructure(design: &mut Design) {
    let gates = gates(design);
    let mut builder = Builder::new(design, Role::User, "n");
    for id in gates {
        let CellKind::Gate(mut gate) = builder.design().netlist[id].kind.clone() else { continue };
        gate.inputs.reverse();
        let last = gate.inputs[gate.inputs.len() - 1];
        gate.inputs[0] = builder.gate(GateKind::Xor, &[last, gate.inputs[0], last]);
        builder.design_mut().netlist[id].kind = CellKind::Gate(gate);
    }
}

proptest! {
    #![proptest_config(cases(200))]

    #[test]
    fn verdict_and_counterexample_agree_with_truth_tables(seed: u64) {
        let (original, mut random) = (random_design::clean(seed), Random::new(seed));
        let (mut mutant, gates) = (original.clone(), gates(&original));
        prop_assume!(!gates.is_empty());
        if let CellKind::Gate(gate) = &mut mutant.netlist[gates[random.below(gates.len())]].kind {
            gate.kind = [GateKind::And, GateKind::Nand, GateKind::Or, GateKind::Xor][random.below(4)];
        }
        let mut revised = mutant.clone();
        restructure(&mut revised);

        let difference = compare(&original, &revised, &Options::default()).unwrap();
        prop_assert_eq!(difference.is_none(), truth_table(&original, None) == truth_table(&mutant, None));
        if let Some(difference) = difference {
            let is_high = |net: bistro_ir::NetId| difference.counterexample.contains(&(original.netlist[net].to_string(), true));
            let pattern = sources(&original).into_iter().rev().fold(0, |pattern, net| pattern << 1 | usize::from(is_high(net)));
            prop_assert_ne!(respond(&original, pattern, None), respond(&mutant, pattern, None));
        }
    }

    #[test]
    fn a_changed_clock_edge_is_a_difference(seed: u64) {
        let original = random_design::clean(seed);
        let (mut revised, first) = (original.clone(), original.flip_flops().next());
        prop_assume!(first.is_some());
        if let CellKind::FlipFlop(ff) = &mut revised.netlist[first.unwrap()].kind {
            ff.edge = bistro_ir::Edge::Falling;
        }
        let difference = compare(&original, &revised, &Options::default()).unwrap();
        prop_assert!(difference.is_some_and(|difference| difference.what.starts_with("the clock of")));
    }
}
