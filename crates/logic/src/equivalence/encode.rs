//! Puts one design, in normal mode, into the shared and-inverter graph.

use bistro_ir::{Design, Direction, NetId, Origin};
use cranelift_entity::EntityRef;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Options;
use crate::aig::{Aig, Edge};
use crate::network::{Constants, Mode, Network, NodeId, Op, Signal};

/// The graph, with a name for each variable. Two leaves with one name are one variable.
pub(super) struct Variables {
    pub(super) aig: Aig,
    by_name: FxHashMap<String, Edge>,
}

impl Variables {
    pub(super) fn new() -> Self {
        Self { aig: Aig::new(), by_name: FxHashMap::default() }
    }

    fn get(&mut self, name: String) -> Edge {
        *self.by_name.entry(name).or_insert_with(|| self.aig.variable())
    }

    pub(super) fn named(&self) -> impl Iterator<Item = (&str, Edge)> {
        let mut named: Vec<_> =
            self.by_name.iter().map(|(name, &edge)| (name.as_str(), edge)).collect();
        named.sort_unstable();
        named.into_iter()
    }
}

/// One of the two designs.
pub(super) struct Side<'a> {
    pub(super) design: &'a Design,
    pub(super) mode: Mode<'a>,
    /// The variable of each leaf that has been paired or named, and whether it is its inverse.
    pub(super) leaves: FxHashMap<NodeId, (String, bool)>,
}

impl<'a> Side<'a> {
    pub(super) fn new(
        design: &'a Design,
        network: &'a Network,
        other: &Design,
        options: &Options,
    ) -> Self {
        let netlist = &design.netlist;
        let shared: FxHashSet<&str> =
            other.netlist.ports().map(|(_, port)| port.name.as_str()).collect();
        let planned = &design.plan.normal_mode;
        let mut held: Vec<(NetId, bool)> = Vec::new();
        let mut leaves = FxHashMap::default();
        for (bit, net) in netlist.port_bits(Direction::Input) {
            let (port, name) = (&netlist[bit.port], netlist.bit_name(bit));
            let tied = options.ties.iter().find(|tie| tie.0 == name).map(|tie| tie.1);
            let rests = if shared.contains(port.name.as_str()) && port.origin != Origin::Test {
                (other.plan.normal_mode.iter())
                    .find(|level| other.netlist.bit_name(level.pin) == name)
                    .map(|level| level.high)
            } else if planned.is_empty() {
                (name.starts_with("dft_") || name == "trst_n").then_some(false)
            } else {
                planned.iter().find(|level| level.pin == bit).map(|level| level.high)
            };
            held.extend(tied.or(rests).map(|high| (net, high)));
            leaves.insert(net.into(), (name, false));
        }
        Self { design, mode: Mode::new(network, &held, Constants::All), leaves }
    }

    /// The function of every node.
    pub(super) fn encode(&'a self, variables: &mut Variables) -> Encoded<'a> {
        let network = self.mode.network();
        let mut encoded = Encoded { side: self, edges: vec![Edge::FALSE; network.nodes().len()] };
        for node in self.mode.order(network.nodes()).0 {
            encoded.edges[node.index()] = match self.mode.value(node.into()) {
                Some(high) => Edge::FALSE ^ high,
                None if self.mode.is_cut(node) => variables.get(self.net_name(node, "loop at")),
                None => encoded.driver(node, variables),
            };
        }
        encoded
    }

    /// Unknowns on nets that the user did not name are all one, since they cannot be paired.
    fn net_name(&self, node: NodeId, kind: &str) -> String {
        match self.mode.network().net(node).map(|net| &self.design.netlist[net]) {
            Some(net) if !net.added || self.mode.is_cut(node) => format!("{kind} {net}"),
            _ => format!("{kind} an unnamed net"),
        }
    }

    fn leaf(&self, node: NodeId, variables: &mut Variables) -> Edge {
        match self.leaves.get(&node) {
            Some((name, inverted)) => variables.get(name.clone()) ^ *inverted,
            None => variables.get(self.net_name(node, "unknown on")),
        }
    }
}

/// A design's nodes in the graph.
pub(super) struct Encoded<'a> {
    side: &'a Side<'a>,
    edges: Vec<Edge>,
}

impl Encoded<'_> {
    pub(super) fn edge(&self, signal: Signal) -> Edge {
        self.edges[signal.index()] ^ signal.is_inverted()
    }

    /// What drives a node, even if the node is cut.
    pub(super) fn driver(&self, node: NodeId, variables: &mut Variables) -> Edge {
        let mode = &self.side.mode;
        let fanins = mode.uncut_fanins(node);
        let mut edges = fanins.iter().map(|&fanin| self.edge(fanin));
        let aig = &mut variables.aig;
        let edge = match mode.network()[node].op {
            Op::Zero => Edge::FALSE,
            Op::And => edges.fold(Edge::TRUE, |a, b| aig.and(a, b)),
            Op::Or => edges.fold(Edge::FALSE, |a, b| aig.or(a, b)),
            Op::Xor => edges.fold(Edge::FALSE, |a, b| aig.xor(a, b)),
            Op::Mux if fanins.len() == 3 => {
                aig.mux(self.edge(fanins[0]), self.edge(fanins[1]), self.edge(fanins[2]))
            }
            Op::Bus => {
                let [high, low] = self.bus_drive(node, aig);
                let outside = self.side.leaf(node, variables);
                let floats_high = variables.aig.and(!low, outside);
                variables.aig.or(high, floats_high)
            }
            _ => edges.next().unwrap_or_else(|| self.side.leaf(node, variables)),
        };
        edge ^ mode.network()[node].inverted
    }

    /// Whether a net is driven to 1, and whether it is driven to 0.
    pub(super) fn drive(&self, net: NetId, aig: &mut Aig) -> [Edge; 2] {
        let network = self.side.mode.network();
        let mut behind = self.side.mode.repeated(net.into());
        match behind.find(|signal| network[signal.node()].op != Op::Wire) {
            Some(signal) if network[signal.node()].op == Op::Bus => {
                self.bus_drive(signal.node(), aig)
            }
            _ => [self.edge(net.into()), !self.edge(net.into())],
        }
    }

    fn bus_drive(&self, bus: NodeId, aig: &mut Aig) -> [Edge; 2] {
        [false, true].map(|low| {
            self.side.mode.network().fanins(bus).chunks(2).fold(Edge::FALSE, |any, driver| {
                let drives = aig.and(self.edge(driver[0]), self.edge(driver[1]) ^ low);
                aig.or(any, drives)
            })
        })
    }
}
