//! The weights of the dependence graph, for each of the orders. An edge from Q to Z weighs what it
//! costs to put Q just before Z, compared with two independent flip-flops.
//!
//! Avra gives each case of dependence one cost. Here an edge is priced by designing its gates
//! without building them. The price is their area, less the area of the user's gates that nothing
//! would read any more, plus what they add to the longest path. So a function that has other
//! readers, and must stay whole, is not mistaken for a saving.

use bistro_ir::{
    Cell, Connectivity, Design, Direction, GateKind, Net, NetId, Netlist, Port, Result, Role,
};
use bistro_logic::formula::{Formula, Gates};
use bistro_logic::map_to_library;
use bistro_timing::{Timing, cell_area};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::cycle::{Edge, Graph, Weight};
use super::dependence::{Dependence, Dependences, Reader};
use super::front_end::{self, Controls, Predecessor};
use super::logic::Logic;
use super::unread::left_unread;

/// The weight of an edge that needs a test-only flip-flop. It outweighs any sum of other weights.
pub(super) const AVOIDED: Weight = 1 << 40;
/// The weight of the area of a two-input NAND, and equally of its delay on the longest path.
/// Weights are whole numbers, so this sets their resolution.
const NAND_WEIGHT: f64 = 100.0;
/// The least area that a NAND is taken to have, so that a library without areas causes no division
/// by zero.
const LEAST_NAND_AREA: f64 = 1e-6;
/// The least delay that a NAND is taken to have, in nanoseconds, for a library without delays.
const LEAST_NAND_DELAY: f32 = 1e-3;
/// The most inputs of an AND or an OR that a formula makes.
const MOST_GATE_INPUTS: usize = 4;

/// The graph whose cheapest cycle has no scan dependence, if that is possible.
pub(super) fn avoiding(dependences: &Dependences) -> Graph {
    weighted_by_class(dependences, |dependence| match dependence {
        Dependence::Independent => 0,
        _ => AVOIDED,
    })
}

/// The graph whose cheapest cycle has the most scan dependence. Of equally dependent cycles, it is
/// the one with the most of cases 1 and 3, which lose every error.
pub(super) fn seeking(dependences: &Dependences) -> Graph {
    // One more dependent edge must outweigh the extra 1 of all the other edges together.
    let dependent = -(dependences.flip_flop_count() as Weight);
    weighted_by_class(dependences, |dependence| match dependence {
        Dependence::Independent | Dependence::Undecided => 0,
        Dependence::Copy { .. } | Dependence::Sum => dependent - 1,
        Dependence::Decides { .. } | Dependence::Other => dependent,
    })
}

fn weighted_by_class(dependences: &Dependences, weight: impl Fn(Dependence) -> Weight) -> Graph {
    let edge = |reader: &Reader| Edge { to: reader.flip_flop, weight: weight(reader.dependence) };
    let leaving = |readers: &Vec<Reader>| readers.iter().map(edge).collect();
    Graph::new(dependences.readers.iter().map(leaving).collect())
}

/// The graph whose cheapest cycle has the least test logic, when neighbours may share logic.
pub(super) fn sharing(design: &Design, logic: &Logic, dependences: &Dependences) -> Result<Graph> {
    let pricer = Pricer::new(design, logic)?;
    let leaving = |from: usize| {
        let predecessor = Predecessor::new(logic, from);
        let edge = |reader: &Reader| {
            let weight = match reader.dependence {
                Dependence::Independent => 0,
                Dependence::Other | Dependence::Undecided => AVOIDED,
                _ => pricer.cost_of_sharing(&predecessor, reader).unwrap_or(AVOIDED),
            };
            Edge { to: reader.flip_flop, weight }
        };
        dependences.readers_of(from).iter().map(edge).collect()
    };
    Ok(Graph::new((0..dependences.flip_flop_count()).into_par_iter().map(leaving).collect()))
}

/// What a generic gate costs in the design's library or, without one, in the generic model.
#[derive(Clone, Copy, Default)]
struct Price {
    area: f64,
    delay: f32,
}

/// Prices the gates that could stand in front of a flip-flop.
struct Pricer<'a> {
    design: &'a Design,
    logic: &'a Logic<'a>,
    connectivity: Connectivity,
    /// The price of each kind of gate, for each number of inputs.
    prices: FxHashMap<(GateKind, usize), Price>,
    timing: Timing,
    /// The latest arrival at the data pin of any flip-flop. Only delay beyond this has a cost.
    latest_arrival: f32,
}

impl<'a> Pricer<'a> {
    fn new(design: &'a Design, logic: &'a Logic<'a>) -> Result<Self> {
        let timing = Timing::normal(design);
        let data_nets = logic.flip_flops.iter().map(|flip_flop| flip_flop.data.net);
        let latest_arrival = data_nets.filter_map(|net| timing.arrival(net)).fold(0.0, f32::max);
        let prices = gate_prices(design)?;
        let connectivity = Connectivity::new(design);
        Ok(Self { design, logic, connectivity, prices, timing, latest_arrival })
    }

    /// How much more the shared form of a reader's gates costs than the plain form, if there is a
    /// shared form. A saving is negative.
    fn cost_of_sharing(&self, predecessor: &Predecessor, reader: &Reader) -> Option<Weight> {
        let flip_flop = &self.logic.flip_flops[reader.flip_flop];
        let formula = &mut Formula::new(Role::Scan);
        let controls = free_controls(formula, flip_flop.clock.net);

        let before = front_end::value_of(formula, predecessor.output());
        let plain = front_end::plain(formula, controls, before, flip_flop);
        let shared = predecessor.shared(formula, controls, reader.flip_flop, reader.dependence)?;

        let weigh = |data| self.weigh(&formula.gates(&[data]), flip_flop.data.net);
        Some((weigh(shared) - weigh(plain)).round() as Weight)
    }

    /// The weight of some gates that would drive a data pin in the place of the net `replaced`.
    fn weigh(&self, gates: &Gates, replaced: NetId) -> f64 {
        let design = self.design;
        let added_area: f64 =
            gates.kinds().map(|(kind, inputs)| self.price(kind, inputs).area).sum();
        let unread = left_unread(design, &self.connectivity, [replaced], gates);
        let freed_area: f64 =
            unread.into_iter().map(|cell| cell_area(design, &design.netlist[cell])).sum();

        let arrivals = gates.fold(
            |net| self.timing.arrival(net).unwrap_or_default(),
            |kind, inputs, _| {
                inputs.iter().copied().fold(0.0, f32::max) + self.price(kind, inputs.len()).delay
            },
        );
        let added_delay = (arrivals[0] - self.latest_arrival).max(0.0);

        let nand = self.price(GateKind::Nand, 2);
        let area_in_nands = (added_area - freed_area) / nand.area.max(LEAST_NAND_AREA);
        let delay_in_nands = added_delay / nand.delay.max(LEAST_NAND_DELAY);
        NAND_WEIGHT * (area_in_nands + f64::from(delay_in_nands))
    }

    /// The price of a gate. A constant is free.
    fn price(&self, kind: GateKind, inputs: usize) -> Price {
        self.prices.get(&(kind, inputs)).copied().unwrap_or_default()
    }
}

/// Stand-ins for the control signals, which cost nothing in either polarity, because all flip-flops
/// share them. Each is the net `any_net` under another role, so that the formula keeps them apart.
fn free_controls(formula: &mut Formula, any_net: NetId) -> Controls {
    let [shift, misr, takes_predecessor] = [Role::Bist, Role::Point, Role::Repair].map(|role| {
        formula.enter(role);
        formula.net_with_inverse(any_net, any_net)
    });
    formula.enter(Role::Scan);
    Controls { shift, misr, takes_predecessor }
}

/// The price of every gate that a formula can make. Each is found by mapping a design of that one
/// gate to the design's library.
fn gate_prices(design: &Design) -> Result<FxHashMap<(GateKind, usize), Price>> {
    use GateKind::{And, Mux, Nand, Nor, Not, Or, Xnor, Xor};

    let mut gates = Vec::new();
    for kind in [And, Nand, Or, Nor] {
        gates.extend((2..=MOST_GATE_INPUTS).map(|inputs| (kind, inputs)));
    }
    gates.extend([(Not, 1), (Xor, 2), (Xnor, 2), (Mux, 3)]);

    let mut sample = Design::new(Netlist::new("gate"));
    sample.library = design.library.clone();
    let mut prices = FxHashMap::default();
    for (kind, inputs) in gates {
        sample.netlist = netlist_of_one_gate(kind, inputs);
        map_to_library(&mut sample)?;
        let delay = Timing::normal(&sample).summary(&sample).delay;
        prices.insert((kind, inputs), Price { area: bistro_timing::area(&sample), delay });
    }
    Ok(prices)
}

fn netlist_of_one_gate(kind: GateKind, inputs: usize) -> Netlist {
    let mut netlist = Netlist::new("gate");
    let mut add_port = |number: usize, direction| {
        let net = netlist.add_net(Net::new(format!("p{number}")));
        netlist.add_port(Port::new(format!("p{number}"), direction, net));
        net
    };
    let input_nets: Vec<NetId> =
        (0..inputs).map(|input| add_port(input, Direction::Input)).collect();
    let output = add_port(inputs, Direction::Output);
    netlist.add_cell(Cell::gate(kind, input_nets, output));
    netlist
}
