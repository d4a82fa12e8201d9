//! The weights of the dependence graph.
//!
//! Avra gives each case one cost. Here an edge is priced by building its gates on paper: what they
//! take, less the user's gates that nothing would read any more, and what they add to the longest
//! path. So a function with other readers, which must stay whole, is not mistaken for a saving.

use bistro_ir::{
    Cell, CellId, CellKind, Connectivity, Design, Direction, GateKind, Net, NetId, Netlist, Port,
    Result, Role, Terminal,
};
use bistro_logic::formula::{Formula, Gates};
use bistro_logic::map_to_library;
use bistro_timing::{Timing, cell_area};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::Dependence;
use super::cycle::{Graph, Weight};
use super::front_end::{self, Controls, Sender};
use super::logic::Logic;

/// An edge that needs a test-only flip-flop. It outweighs every sum of the others.
pub(super) const AVOIDED: Weight = 1 << 40;
/// The weight of a two-input NAND's area, and that of its delay on the longest path.
const NAND: f64 = 100.0;

type Classes = [Vec<(usize, Dependence)>];

fn graph(classes: &Classes, weight: impl Fn(Dependence) -> Weight) -> Graph {
    Graph::new(
        classes
            .iter()
            .map(|readers| readers.iter().map(|&(to, class)| (to, weight(class))).collect())
            .collect(),
    )
}

/// No dependence.
pub(super) fn avoiding(classes: &Classes) -> Graph {
    graph(classes, |class| if class == Dependence::Independent { 0 } else { AVOIDED })
}

/// As much as can be, and of that the kinds that lose every error.
pub(super) fn seeking(classes: &Classes) -> Graph {
    let dependent = -(classes.len() as Weight);
    graph(classes, |class| match class {
        Dependence::Independent | Dependence::Undecided => 0,
        Dependence::Copy { .. } | Dependence::Sum => dependent - 1,
        Dependence::Decides { .. } | Dependence::Other => dependent,
    })
}

/// What each shared form costs more than the plain one.
pub(super) fn sharing(design: &Design, logic: &Logic, classes: &Classes) -> Result<Graph> {
    let timing = Timing::normal(design);
    let latest =
        logic.nets.iter().filter_map(|nets| timing.arrival(nets.data.1)).fold(0.0, f32::max);
    let scales = Scales {
        design,
        logic,
        timing,
        latest,
        prices: prices(design)?,
        connectivity: Connectivity::new(design),
    };
    let edges = |(from, readers): (usize, &Vec<(usize, Dependence)>)| {
        let sender = Sender::new(logic, from);
        let weight = |&(to, class): &(usize, Dependence)| match class {
            Dependence::Independent => (to, 0),
            Dependence::Other | Dependence::Undecided => (to, AVOIDED),
            _ => (to, scales.excess(&sender, from, to, class).unwrap_or(AVOIDED)),
        };
        readers.iter().map(weight).collect()
    };
    Ok(Graph::new(classes.par_iter().enumerate().map(edges).collect()))
}

#[derive(Clone, Copy, Default)]
struct Price {
    area: f64,
    delay: f32,
}

/// What each generic gate becomes in the design's library, if it has one.
fn prices(design: &Design) -> Result<FxHashMap<(GateKind, usize), Price>> {
    use GateKind::{And, Mux, Nand, Nor, Not, Or, Xnor, Xor};
    let mut sample = Design::new(Netlist::new("gate"));
    sample.library = design.library.clone();
    let wide =
        [And, Nand, Or, Nor].into_iter().flat_map(|kind| (2..=4).map(move |inputs| (kind, inputs)));
    let price = |(kind, inputs): (GateKind, usize)| {
        let mut netlist = Netlist::new("gate");
        let mut pin = |number: usize, direction| {
            let net = netlist.add_net(Net::new(format!("p{number}")));
            netlist.add_port(Port::new(format!("p{number}"), direction, net));
            net
        };
        let gate = Cell::gate(
            kind,
            Vec::from_iter((0..inputs).map(|number| pin(number, Direction::Input))),
            pin(inputs, Direction::Output),
        );
        netlist.add_cell(gate);
        sample.netlist = netlist;
        map_to_library(&mut sample)?;
        let delay = Timing::normal(&sample).summary(&sample).delay;
        Ok(((kind, inputs), Price { area: bistro_timing::area(&sample), delay }))
    };
    wide.chain([(Not, 1), (Xor, 2), (Xnor, 2), (Mux, 3)]).map(price).collect()
}

struct Scales<'a> {
    design: &'a Design,
    logic: &'a Logic<'a>,
    connectivity: Connectivity,
    prices: FxHashMap<(GateKind, usize), Price>,
    timing: Timing,
    /// The latest arrival at any flip-flop.
    latest: f32,
}

impl Scales<'_> {
    fn excess(&self, sender: &Sender, from: usize, to: usize, class: Dependence) -> Option<Weight> {
        // All flip-flops share the controls, so they are free. The clock's net stands in for them.
        let (mut formula, clock) = (Formula::new(Role::Scan), self.logic.nets[to].clock.net);
        let [shift, misr, linked] = [Role::Bist, Role::Point, Role::Repair].map(|apart| {
            formula.enter(apart);
            formula.net_with_inverse(clock, clock)
        });
        formula.enter(Role::Scan);
        let controls = Controls { shift, misr, linked };
        let before = front_end::stored(&mut formula, self.logic.nets[from].output);
        let plain = front_end::plain(&mut formula, controls, self.logic, before, to);
        let shared = sender.shared(&mut formula, controls, to, class)?;
        let [plain, shared] = [plain, shared].map(|data| self.weigh(&formula.gates(&[data]), to));
        Some((shared - plain).round() as Weight)
    }

    fn weigh(&self, gates: &Gates, to: usize) -> f64 {
        let price = |kind, inputs| self.prices.get(&(kind, inputs)).copied().unwrap_or_default();
        let added: f64 = gates.kinds().map(|(kind, inputs)| price(kind, inputs).area).sum();
        let unread =
            left_unread(self.design, &self.connectivity, [self.logic.nets[to].data.1], gates);
        let freed: f64 =
            unread.into_iter().map(|cell| cell_area(self.design, &self.design.netlist[cell])).sum();
        let arrival = gates.fold(
            |net| self.timing.arrival(net).unwrap_or_default(),
            |kind, inputs, _| {
                inputs.iter().copied().fold(0.0, f32::max) + price(kind, inputs.len()).delay
            },
        );
        let (nand, late) = (price(GateKind::Nand, 2), (arrival[0] - self.latest).max(0.0));
        NAND * ((added - freed) / nand.area.max(1e-6) + f64::from(late / nand.delay.max(1e-3)))
    }
}

/// The user's gates that nothing reads once each of these nets loses a reader and `gates` are added.
pub(super) fn left_unread(
    design: &Design,
    connectivity: &Connectivity,
    released: impl IntoIterator<Item = NetId>,
    gates: &Gates,
) -> Vec<CellId> {
    let mut readers = FxHashMap::<NetId, usize>::default();
    let at_first = |net| connectivity.readers(net).len();
    gates.nets().for_each(|net| *readers.entry(net).or_insert_with(|| at_first(net)) += 1);
    let (mut pending, mut unread) = (Vec::from_iter(released), Vec::new());
    while let Some(net) = pending.pop() {
        *readers.entry(net).or_insert_with(|| at_first(net)) -= 1;
        let [Terminal::Pin(id, _)] = *connectivity.drivers(net) else { continue };
        let cell = &design.netlist[id];
        let is_gate = match &cell.kind {
            CellKind::Gate(_) => true,
            CellKind::Instance(instance) => {
                design.library[instance.cell].behaviour == bistro_ir::library::Behaviour::Logic
            }
            CellKind::FlipFlop(_) | CellKind::Latch(_) => false,
        };
        let is_unread = |net| readers.get(&net).copied().unwrap_or_else(|| at_first(net)) == 0;
        if is_gate
            && cell.role == Role::User
            && !cell.dont_touch
            && cell.outputs(&design.library).all(is_unread)
        {
            unread.push(id);
            pending.extend(cell.inputs(&design.library));
        }
    }
    unread
}
