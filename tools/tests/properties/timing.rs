//! Static timing, against a search of every path, and after edits against a fresh start.

use bistro_ir::{
    Builder, CellKind, Connectivity, Design, Direction, GateKind, NetId, Role, Terminal,
};
use bistro_logic::{Random, map_to_library};
use bistro_timing::Timing;
use proptest::prelude::*;

use crate::libraries::mapped;
use crate::{cases, random_design};

/// The latest arrival on a net by the generic model of `docs/timing.md`, with no memory of results.
fn latest(design: &Design, connectivity: &Connectivity, net: NetId) -> f32 {
    let [Terminal::Pin(cell, _)] = *connectivity.drivers(net) else { return 0.0 };
    let load = 0.01 * readers(design, connectivity, net);
    let CellKind::Gate(gate) = &design.netlist[cell].kind else { return 0.25 + load };
    let inputs = gate.inputs.len() as f32;
    let own = match gate.kind {
        GateKind::Wire => -load,
        GateKind::Not => 0.03,
        GateKind::Buf => 0.06,
        GateKind::Nand | GateKind::Nor => 0.02 * inputs,
        GateKind::And | GateKind::Or => 0.02 * inputs + 0.03,
        GateKind::Mux => 0.12,
        _ => 0.1 * inputs.log2().ceil().max(1.0),
    };
    own + load
        + gate.inputs.iter().map(|&input| latest(design, connectivity, input)).fold(0.0, f32::max)
}

fn readers(design: &Design, connectivity: &Connectivity, net: NetId) -> f32 {
    let count = |reader: &Terminal| match reader {
        Terminal::Pin(cell, _)
            if let CellKind::Gate(gate) = &design.netlist[*cell].kind
                && gate.kind == GateKind::Wire =>
        {
            readers(design, connectivity, gate.output)
        }
        _ => 1.0,
    };
    connectivity.readers(net).iter().map(count).sum()
}

/// Puts a gate before one reader of a net, as a test point does. Returns the rewired cell, if any.
fn edit(design: &mut Design, random: &mut Random) -> Vec<bistro_ir::CellId> {
    let connectivity = Connectivity::new(design);
    let read: Vec<NetId> = design
        .netlist
        .nets()
        .map(|(net, _)| net)
        .filter(|&net| !connectivity.readers(net).is_empty())
        .collect();
    let net = read[random.below(read.len())];
    let reader = connectivity.readers(net)[0];
    let input = design.netlist.port_bits(Direction::Input).next().unwrap().1;
    let mut builder = Builder::new(design, Role::Bist, "point");
    let side = if random.below(4) == 0 { builder.constant(false) } else { input };
    let output =
        builder.gate([GateKind::And, GateKind::Nor, GateKind::Xor][random.below(3)], &[net, side]);
    design.netlist.connect(reader, output);
    if let Terminal::Pin(cell, _) = reader { vec![cell] } else { vec![] }
}

proptest! {
    #![proptest_config(cases(60))]

    #[test]
    fn the_longest_path_is_the_longest_of_all(seed: u64) {
        let design = random_design::clean(seed);
        let is_constant = |kind: &CellKind| matches!(kind, CellKind::Gate(gate) if gate.inputs.is_empty());
        prop_assume!(!design.netlist.cells().any(|(_, cell)| is_constant(&cell.kind)));
        let connectivity = Connectivity::new(&design);
        let outputs = design.netlist.port_bits(Direction::Output).map(|(_, net)| net);
        let ends = outputs.chain(design.flip_flops().map(|id| design.netlist[id].net(1).unwrap()));
        let expected = ends.map(|net| latest(&design, &connectivity, net)).fold(0.0, f32::max);
        let found = Timing::normal(&design).summary(&design).delay;
        prop_assert!((found - expected).abs() < 1e-4, "{} {}\n{}", found, expected, design);
    }

    #[test]
    fn an_update_equals_a_fresh_start(seed: u64, on_library: bool) {
        let (mut design, mut random) = (random_design::clean(seed), Random::new(seed));
        if on_library {
            design = mapped(&design, seed);
        }
        let mut timing = Timing::normal(&design);
        for _ in 0..8 {
            let before = design.clone();
            let mut rewired = edit(&mut design, &mut random);
            map_to_library(&mut design).unwrap();
            rewired.extend(before.netlist.cells().filter(|(id, cell)| design.netlist[*id] != **cell).map(|(id, _)| id));
            timing.update(&design, &rewired);
            let fresh = Timing::normal(&design);
            prop_assert_eq!(timing.summary(&design), fresh.summary(&design), "{}", design);
            prop_assert!(design.netlist.nets().all(|(net, _)| timing.arrival(net) == fresh.arrival(net)), "{}", design);
        }
    }

    #[test]
    fn loops_and_latches_have_a_finite_timing(seed: u64) {
        let design = mapped(&random_design::unruly(seed), seed);
        prop_assert!((0.0..50.0).contains(&Timing::normal(&design).summary(&design).period));
    }
}

#[test]
fn an_update_times_only_what_the_edit_reaches() {
    let mut design = random_design::clean(1);
    let mut builder = Builder::new(&mut design, Role::User, "line");
    let start = builder.design().netlist.port_bits(Direction::Input).last().unwrap().1;
    let end = (0..1000).fold(start, |net, _| builder.not(net));
    let mut timing = Timing::normal(&design);
    Builder::new(&mut design, Role::Bist, "point").not(end);
    assert!(timing.update(&design, &[]) < 5);
}
