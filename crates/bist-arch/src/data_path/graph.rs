//! The graph in which I-paths are searched: the interconnect graph of a data path, together with
//! the edges that test hardware could add to it.
//!
//! An edge is one hop of a word, such as through one input of a multiplexer. It may need a resource
//! in a certain mode, and it may need a piece of test hardware. A path from [`Node::Start`] carries
//! patterns to a module, and a path to [`Node::End`] carries its responses to a MISR.

use std::collections::{BTreeMap, BTreeSet};

use bistro_ir::data_path::{Bit, DataPath, Mux, Sink, Source, StoreId, Unit, UnitId};
use bistro_ir::{Direction, NetId, Netlist, Origin, PortId};
use bistro_logic::data_path::{Web, neutral};

use super::element::{Element, Elements};
use super::node::{Node, PORT_PRPGS};
use super::setting::{Mode, Resource};
use crate::options::Architecture;

// The estimates of area below are in halves of a gate equivalent.

/// A control line, with its share of the test controller.
const CONTROL_LINE_AREA: usize = 16;
/// One stage of a PRPG at the ports: a flip-flop, and its share of the feedback.
const PRPG_STAGE_AREA: usize = 13;
/// One bit of a multiplexer, or of an XOR into the MISR at the ports.
const MUX_BIT_AREA: usize = 6;
/// One bit of an AND or an OR that forces an operand.
const MASK_BIT_AREA: usize = 3;
/// One bit of a register's MISR mode. These gates provide the PRPG mode as well.
const BILBO_BIT_AREA: usize = 9;
/// One stage of a CBILBO's second rank: a flip-flop and an XOR.
const SECOND_RANK_STAGE_AREA: usize = 19;

/// One hop of a word. In a finished [`Graph`] the two ends are places in [`Graph::nodes`].
#[derive(Clone, Copy)]
pub(super) struct Edge<End = usize> {
    pub(super) tail: End,
    pub(super) head: End,
    /// The mode that a resource must be in for the word to pass.
    pub(super) mode: Option<(Resource, Mode)>,
    /// The test hardware that must be there for the word to pass.
    pub(super) element: Option<Element>,
    /// Whether each bit of the head gets a bit of its own, so that any pattern can pass.
    pub(super) controls_every_bit: bool,
    /// Whether each bit of the tail reaches the head, so that any error can pass.
    pub(super) observes_every_bit: bool,
}

impl Edge<Node> {
    /// An edge that carries the whole word, and needs nothing.
    fn new(tail: Node, head: Node) -> Self {
        Self {
            tail,
            head,
            mode: None,
            element: None,
            controls_every_bit: true,
            observes_every_bit: true,
        }
    }

    fn in_mode(self, resource: Resource, mode: Mode) -> Self {
        Self { mode: Some((resource, mode)), ..self }
    }

    fn needing(self, element: Element) -> Self {
        Self { element: Some(element), ..self }
    }
}

/// A data path as a graph of the hops that a word can make under one architecture.
pub(super) struct Graph<'a> {
    pub(super) path: &'a DataPath,
    /// The netlist before the self-test is added.
    pub(super) netlist: &'a Netlist,
    /// Whether the architecture is `parallel`, and not `single-control`.
    pub(super) is_parallel: bool,
    /// The nodes, sorted.
    pub(super) nodes: Vec<Node>,
    pub(super) edges: Vec<Edge>,
    /// For each node, the places in `edges` of the edges that leave it.
    pub(super) leaving: Vec<Vec<usize>>,
    /// For each node, the places in `edges` of the edges that enter it.
    pub(super) entering: Vec<Vec<usize>>,
    /// For each input port of more than one bit, the number of the PRPG that drives it.
    pub(super) prpg_of_input: BTreeMap<PortId, usize>,
    /// The bits of the widest word.
    pub(super) widest: usize,
}

/// How a unit passes one operand with no multiplexer: its other operand is forced to a constant.
#[derive(Clone, Copy)]
pub(super) struct Masking {
    /// The number of the operation that the unit performs meanwhile.
    pub(super) operation: usize,
    /// The constant, such as 0 for an addition or 1 for a multiplication.
    pub(super) neutral: u128,
}

impl<'a> Graph<'a> {
    pub(super) fn new(
        path: &'a DataPath,
        netlist: &'a Netlist,
        architecture: Architecture,
    ) -> Self {
        let is_parallel = architecture == Architecture::Parallel;
        let inputs = data_inputs(path, netlist);
        let wide_inputs = inputs.iter().copied().filter(|&port| netlist[port].nets.len() > 1);
        let prpg_of_input: BTreeMap<PortId, usize> =
            wide_inputs.enumerate().map(|(number, port)| (port, number % PORT_PRPGS)).collect();

        let mut edges = input_edges(&inputs, &prpg_of_input);
        add_interconnect(&mut edges, &Web::of(path, netlist));
        for sink in path.sinks() {
            if let Sink::Register(register) = sink {
                let load = Edge::new(Node::Mux(sink), Node::Word(Source::Register(register)));
                edges.push(load.in_mode(Resource::Register(register), Mode::Load));
            }
            match sink {
                Sink::Register(register) if is_parallel => add_register_modes(&mut edges, register),
                Sink::Operand(unit, side) if !is_parallel => add_thru(&mut edges, path, unit, side),
                _ => {}
            }
            if !is_parallel {
                add_test_multiplexers(&mut edges, sink);
            }
        }

        let nodes = sorted_nodes(path, &edges);
        let edges: Vec<Edge> = edges.into_iter().map(|edge| numbered(edge, &nodes)).collect();
        let mut leaving = vec![Vec::new(); nodes.len()];
        let mut entering = vec![Vec::new(); nodes.len()];
        for (place, edge) in edges.iter().enumerate() {
            leaving[edge.tail].push(place);
            entering[edge.head].push(place);
        }

        let mux_widths = path.sinks().map(|sink| path[sink].width());
        let input_widths = prpg_of_input.keys().map(|&port| netlist[port].nets.len());
        let widest = mux_widths.chain(input_widths).max().unwrap_or(1);
        Self { path, netlist, is_parallel, nodes, edges, leaving, entering, prpg_of_input, widest }
    }

    /// The place of a node in [`Graph::nodes`].
    pub(super) fn place(&self, node: Node) -> usize {
        place_in(&self.nodes, node)
    }

    /// What the test plan calls a node. The start and the end are not hardware, and have no name.
    pub(super) fn name(&self, node: Node) -> Option<String> {
        match node {
            Node::Start | Node::End => None,
            Node::PortPrpg(number) => Some(format!("generator{number}")),
            Node::Word(source) => Some(self.path.name(source, self.netlist).into()),
            Node::Mux(sink) => Some(self.path.sink_name(sink)),
        }
    }

    /// The hardware that every solution has: the PRPGs that drive the input ports.
    pub(super) fn required_elements(&self) -> Elements {
        self.prpg_of_input.values().map(|&number| Element::PortPrpg(number)).collect()
    }

    /// How a unit can pass the operand on `side` by masking its other operand. If it cannot, its
    /// thru function must be a multiplexer.
    pub(super) fn masking(&self, unit: UnitId, side: usize) -> Option<Masking> {
        let unit: &Unit = &self.path[unit];
        let other = &unit.operands[1 - side];
        let mut operations = unit.operations.iter().enumerate();
        operations.find_map(|(number, &operation)| {
            let neutral = neutral(operation, side)?;
            let serves = !operation.compares() && can_be_forced(other, neutral);
            serves.then_some(Masking { operation: number, neutral })
        })
    }

    /// The area that `element` adds to the hardware `present`, in halves of a gate equivalent.
    pub(super) fn area(&self, element: Element, present: &Elements) -> usize {
        if present.contains(&element) {
            return 0;
        }
        let bits_of = |register| self.path[Sink::Register(register)].width();
        let gates = match element {
            Element::PortPrpg(_) => return PRPG_STAGE_AREA * self.widest,
            Element::TestMux(sink, _) | Element::Observer(Node::Mux(sink)) => {
                MUX_BIT_AREA * self.path[sink].width()
            }
            Element::Observer(Node::Word(source)) => {
                MUX_BIT_AREA * self.path.width(source, self.netlist)
            }
            Element::Observer(_) => 0,
            Element::Thru(unit, side) if self.masking(unit, side).is_some() => {
                MASK_BIT_AREA * self.path[unit].width()
            }
            Element::Thru(unit, _) => MUX_BIT_AREA * self.path[unit].width(),
            Element::PrpgMode(register) if present.contains(&Element::MisrMode(register)) => 0,
            Element::PrpgMode(register) => MUX_BIT_AREA * bits_of(register),
            Element::MisrMode(register) if present.contains(&Element::PrpgMode(register)) => {
                (BILBO_BIT_AREA - MUX_BIT_AREA) * bits_of(register)
            }
            Element::MisrMode(register) => BILBO_BIT_AREA * bits_of(register),
            Element::SecondRank(register) => SECOND_RANK_STAGE_AREA * bits_of(register),
        };
        CONTROL_LINE_AREA + gates
    }
}

/// The user's input ports, except for the clock.
pub(super) fn data_inputs(path: &DataPath, netlist: &Netlist) -> Vec<PortId> {
    (netlist.ports())
        .filter(|(_, port)| port.direction == Direction::Input && port.origin == Origin::User)
        .map(|(id, _)| id)
        .filter(|&id| id != path.clock)
        .collect()
}

/// The edges to the PRPGs at the ports, and on to the inputs. An input of one bit gets a
/// pseudo-random bit of its own, so its edge comes straight from the start.
fn input_edges(inputs: &[PortId], prpg_of_input: &BTreeMap<PortId, usize>) -> Vec<Edge<Node>> {
    let mut edges = Vec::new();
    for prpg in 0..PORT_PRPGS {
        edges.push(Edge::new(Node::Start, Node::PortPrpg(prpg)).needing(Element::PortPrpg(prpg)));
    }
    for &port in inputs {
        let driver = prpg_of_input.get(&port).map_or(Node::Start, |&prpg| Node::PortPrpg(prpg));
        edges.push(Edge::new(driver, Node::Word(Source::Input(port))));
    }
    edges
}

/// Adds the data path's own wires: into the multiplexers, and out to the ports and the controllers.
fn add_interconnect(edges: &mut Vec<Edge<Node>>, interconnect: &Web) {
    for link in &interconnect.links {
        let edge = Edge::new(Node::Word(link.from), Node::Mux(link.to))
            .in_mode(Resource::Mux(link.to), Mode::Input(link.input));
        edges.push(Edge {
            controls_every_bit: link.fills,
            observes_every_bit: link.drains,
            ..edge
        });
    }
    for &source in &interconnect.shown {
        edges.push(Edge::new(Node::Word(source), Node::End));
    }
}

/// Adds what `parallel` can make of a register: a PRPG, a MISR, or a CBILBO.
fn add_register_modes(edges: &mut Vec<Edge<Node>>, register: StoreId) {
    let resource = Resource::Register(register);
    let patterns = Edge::new(Node::Start, Node::Word(Source::Register(register)));
    let responses = Edge::new(Node::Mux(Sink::Register(register)), Node::End);
    edges.push(patterns.in_mode(resource, Mode::Prpg).needing(Element::PrpgMode(register)));
    edges.push(responses.in_mode(resource, Mode::Misr).needing(Element::MisrMode(register)));
    edges.push(responses.needing(Element::SecondRank(register)));
}

/// Adds the thru function of one operand. Once for each unit, also adds an observer of its result.
fn add_thru(edges: &mut Vec<Edge<Node>>, path: &DataPath, unit: UnitId, side: usize) {
    let sink = Sink::Operand(unit, side);
    let result = Node::Word(Source::Unit(unit));
    let edge = Edge::new(Node::Mux(sink), result)
        .in_mode(Resource::Unit(unit), Mode::Thru(side))
        .needing(Element::Thru(unit, side));
    edges.push(Edge {
        controls_every_bit: has_every_bit_of(&path[sink].nets, &path[unit].nets),
        observes_every_bit: has_every_bit_of(&path[unit].nets, &path[sink].nets),
        ..edge
    });
    if side == 0 {
        edges.push(Edge::new(result, Node::End).needing(Element::Observer(result)));
    }
}

/// Adds the direct paths from a multiplexer's output to the MISR, and from each PRPG to that
/// output.
fn add_test_multiplexers(edges: &mut Vec<Edge<Node>>, sink: Sink) {
    let mux = Node::Mux(sink);
    edges.push(Edge::new(mux, Node::End).needing(Element::Observer(mux)));
    for prpg in 0..PORT_PRPGS {
        let edge = Edge::new(Node::PortPrpg(prpg), mux)
            .in_mode(Resource::Mux(sink), Mode::FromPrpg(prpg))
            .needing(Element::TestMux(sink, prpg));
        edges.push(edge);
    }
}

/// Whether `word` has a net at every bit at which `other` has one.
fn has_every_bit_of(word: &[Option<NetId>], other: &[Option<NetId>]) -> bool {
    let has_net = |bit: usize| word.get(bit).is_some_and(Option::is_some);
    other.iter().enumerate().all(|(bit, net)| net.is_none() || has_net(bit))
}

/// Whether gates can force an operand to `value`. A bit that has no net must be at its level
/// already.
fn can_be_forced(operand: &Mux, value: u128) -> bool {
    operand.nets.iter().enumerate().all(|(bit, net)| {
        let wanted = Bit::Constant(value >> bit & 1 == 1);
        net.is_some() || operand.inputs.iter().all(|input| input[bit] == wanted)
    })
}

/// The ends of all edges, and every register and unit even if no edge reaches it.
fn sorted_nodes(path: &DataPath, edges: &[Edge<Node>]) -> Vec<Node> {
    let mut nodes = BTreeSet::from([Node::End]);
    nodes.extend(edges.iter().flat_map(|edge| [edge.tail, edge.head]));
    nodes.extend(path.register_ids().map(Source::Register).map(Node::Word));
    nodes.extend(path.unit_ids().map(Source::Unit).map(Node::Word));
    nodes.into_iter().collect()
}

fn place_in(sorted_nodes: &[Node], node: Node) -> usize {
    sorted_nodes.partition_point(|&other| other < node)
}

/// Replaces the ends of an edge by their places among the sorted nodes.
fn numbered(edge: Edge<Node>, sorted_nodes: &[Node]) -> Edge {
    Edge {
        tail: place_in(sorted_nodes, edge.tail),
        head: place_in(sorted_nodes, edge.head),
        mode: edge.mode,
        element: edge.element,
        controls_every_bit: edge.controls_every_bit,
        observes_every_bit: edge.observes_every_bit,
    }
}
