//! Tests of the proof that two designs are equivalent. The reference is their truth tables.

use bistro_ir::{Builder, CellId, CellKind, Design, Edge, GateKind, NetId, Role};
use bistro_logic::Random;
use bistro_logic::equivalence::{Options, compare};
use proptest::prelude::*;

use crate::brute_force::{respond, sources, truth_table};
use crate::{cases, random_design};

/// The gates of the kinds that take any number of inputs, such as AND and XOR.
fn variadic_gates(design: &Design) -> Vec<CellId> {
    let is_variadic =
        |kind: &CellKind| matches!(kind, CellKind::Gate(gate) if gate.kind.arity().is_none());
    design.netlist.cells().filter(|(_, cell)| is_variadic(&cell.kind)).map(|(id, _)| id).collect()
}

/// Changes the structure of a design and keeps its function. Each variadic gate has its inputs
/// reversed, and its first input `a` replaced by `x ^ a ^ x`, where `x` is its last input.
fn restructure(design: &mut Design) {
    let gates = variadic_gates(design);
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
        let original = random_design::clean(seed);
        let gates = variadic_gates(&original);
        prop_assume!(!gates.is_empty());

        // Give one gate a random kind, which may or may not change the design's function.
        let mut random = Random::new(seed);
        let mut mutant = original.clone();
        let chosen = gates[random.below(gates.len())];
        if let CellKind::Gate(gate) = &mut mutant.netlist[chosen].kind {
            let kinds = [GateKind::And, GateKind::Nand, GateKind::Or, GateKind::Xor];
            gate.kind = kinds[random.below(kinds.len())];
        }
        let mut revised = mutant.clone();
        restructure(&mut revised);

        let difference = compare(&original, &revised, &Options::default()).unwrap();
        let is_equivalent = truth_table(&original, None) == truth_table(&mutant, None);
        prop_assert_eq!(difference.is_none(), is_equivalent);

        // The counterexample must really tell the two designs apart.
        if let Some(difference) = difference {
            let is_high = |net: NetId| {
                difference.counterexample.contains(&(original.netlist[net].to_string(), true))
            };
            let pattern = sources(&original)
                .into_iter()
                .rev()
                .fold(0, |pattern, net| pattern << 1 | usize::from(is_high(net)));
            prop_assert_ne!(respond(&original, pattern, None), respond(&mutant, pattern, None));
        }
    }

    #[test]
    fn a_changed_clock_edge_is_a_difference(seed: u64) {
        let original = random_design::clean(seed);
        let first = original.flip_flops().next();
        prop_assume!(first.is_some());

        let mut revised = original.clone();
        if let CellKind::FlipFlop(ff) = &mut revised.netlist[first.unwrap()].kind {
            ff.edge = Edge::Falling;
        }

        let difference = compare(&original, &revised, &Options::default()).unwrap();
        prop_assert!(difference.is_some_and(|found| found.what.starts_with("the clock of")));
    }
}
