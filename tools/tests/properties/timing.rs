//! Tests of static timing analysis.
//!
//! The reference for the longest path is a search of every path, with the generic delay model of
//! `docs/timing.md`. The reference for an incremental update is a fresh analysis.

use bistro_ir::{
    Builder, CellId, CellKind, Connectivity, Design, Direction, GateKind, NetId, Role, Terminal,
};
use bistro_logic::{Random, map_to_library};
use bistro_timing::Timing;
use proptest::prelude::*;

use crate::brute_force::DATA_PIN;
use crate::libraries::mapped;
use crate::{cases, random_design};

/// The delay that each reader of a net adds to the net's driver.
const DELAY_PER_READER: f32 = 0.01;
/// The delay from a flip-flop's clock to its output, with no load.
const CLOCK_TO_OUTPUT: f32 = 0.25;

/// The latest arrival time on a net, found by following every path back to its start.
fn latest_arrival(design: &Design, connectivity: &Connectivity, net: NetId) -> f32 {
    let [Terminal::Pin(cell, _)] = *connectivity.drivers(net) else { return 0.0 };
    let load = DELAY_PER_READER * fan_out(design, connectivity, net);
    let CellKind::Gate(gate) = &design.netlist[cell].kind else { return CLOCK_TO_OUTPUT + load };

    let fan_in = gate.inputs.len() as f32;
    let intrinsic = match gate.kind {
        // A wire has no delay, because its load is charged to the cell that drives it.
        GateKind::Wire => -load,
        GateKind::Not => 0.03,
        GateKind::Buf => 0.06,
        GateKind::Nand | GateKind::Nor => 0.02 * fan_in,
        GateKind::And | GateKind::Or => 0.02 * fan_in + 0.03,
        GateKind::Mux => 0.12,
        // An XOR or XNOR gate is timed as a tree of two-input gates.
        _ => 0.1 * fan_in.log2().ceil().max(1.0),
    };
    let arrivals = gate.inputs.iter().map(|&input| latest_arrival(design, connectivity, input));
    intrinsic + load + arrivals.fold(0.0, f32::max)
}

/// The number of readers of a net. A wire counts as the readers of its output.
fn fan_out(design: &Design, connectivity: &Connectivity, net: NetId) -> f32 {
    let count = |reader: &Terminal| {
        if let Terminal::Pin(cell, _) = reader
            && let CellKind::Gate(gate) = &design.netlist[*cell].kind
            && gate.kind == GateKind::Wire
        {
            fan_out(design, connectivity, gate.output)
        } else {
            1.0
        }
    };
    connectivity.readers(net).iter().map(count).sum()
}

/// Puts a gate before one reader of a random net, as a control point does. Returns the cell that
/// was rewired, or nothing if the reader is a port.
fn insert_random_gate(design: &mut Design, random: &mut Random) -> Vec<CellId> {
    let connectivity = Connectivity::new(design);
    let read_nets: Vec<NetId> = design
        .netlist
        .nets()
        .map(|(net, _)| net)
        .filter(|&net| !connectivity.readers(net).is_empty())
        .collect();
    let net = read_nets[random.below(read_nets.len())];
    let reader = connectivity.readers(net)[0];
    let (_, first_input) = design.netlist.port_bits(Direction::Input).next().unwrap();

    let mut builder = Builder::new(design, Role::Bist, "point");
    let side_input = if random.below(4) == 0 { builder.constant(false) } else { first_input };
    let kind = [GateKind::And, GateKind::Nor, GateKind::Xor][random.below(3)];
    let output = builder.gate(kind, &[net, side_input]);
    design.netlist.connect(reader, output);

    if let Terminal::Pin(cell, _) = reader { vec![cell] } else { vec![] }
}

proptest! {
    #![proptest_config(cases(60))]

    #[test]
    fn the_longest_path_is_the_longest_of_all(seed: u64) {
        // A constant blocks some paths, which the reference does not model.
        let design = random_design::clean(seed);
        let is_constant =
            |kind: &CellKind| matches!(kind, CellKind::Gate(gate) if gate.inputs.is_empty());
        prop_assume!(!design.netlist.cells().any(|(_, cell)| is_constant(&cell.kind)));

        let connectivity = Connectivity::new(&design);
        let outputs = design.netlist.port_bits(Direction::Output).map(|(_, net)| net);
        let next_states = design.flip_flops().map(|id| design.netlist[id].net(DATA_PIN).unwrap());
        let expected = outputs
            .chain(next_states)
            .map(|net| latest_arrival(&design, &connectivity, net))
            .fold(0.0, f32::max);

        let found = Timing::normal(&design).summary(&design).delay;
        prop_assert!((found - expected).abs() < 1e-4, "{} {}\n{}", found, expected, design);
    }

    #[test]
    fn an_update_equals_a_fresh_start(seed: u64, on_library: bool) {
        let mut design = random_design::clean(seed);
        if on_library {
            design = mapped(&design, seed);
        }
        let mut random = Random::new(seed);
        let mut timing = Timing::normal(&design);

        for _ in 0..8 {
            let before = design.clone();
            let mut rewired = insert_random_gate(&mut design, &mut random);
            map_to_library(&mut design).unwrap();
            for (id, cell) in before.netlist.cells() {
                if design.netlist[id] != *cell {
                    rewired.push(id);
                }
            }
            timing.update(&design, &rewired);

            let fresh = Timing::normal(&design);
            prop_assert_eq!(timing.summary(&design), fresh.summary(&design), "{}", design);
            for (net, _) in design.netlist.nets() {
                prop_assert!(timing.arrival(net) == fresh.arrival(net), "{}", design);
            }
        }
    }

    #[test]
    fn loops_and_latches_have_a_finite_timing(seed: u64) {
        let design = mapped(&random_design::unruly(seed), seed);
        let period = Timing::normal(&design).summary(&design).period;
        prop_assert!((0.0..50.0).contains(&period));
    }
}

#[test]
fn an_update_times_only_what_the_edit_reaches() {
    // Add a line of 1,000 inverters, and time it.
    let mut design = random_design::clean(1);
    let (_, mut end) = design.netlist.port_bits(Direction::Input).last().unwrap();
    let mut builder = Builder::new(&mut design, Role::User, "line");
    for _ in 0..1000 {
        end = builder.not(end);
    }
    let mut timing = Timing::normal(&design);

    // One more inverter at the end must not cause the whole line to be timed again.
    Builder::new(&mut design, Role::Bist, "point").not(end);
    let timed_nets = timing.update(&design, &[]);
    assert!(timed_nets < 5);
}
