//! Puts the logic of one design, in normal mode, into the and-inverter graph that both share.

use bistro_ir::NetId;
use cranelift_entity::EntityRef;
use rustc_hash::FxHashMap;

use super::side::Side;
use crate::network::{NodeId, Op, Signal};
use crate::proof::aig::{Aig, Edge};

/// The graph that holds both designs. Its variables have names, and two leaves of the same name are
/// one variable.
pub(super) struct Miter {
    pub(super) aig: Aig,
    variables: FxHashMap<String, Edge>,
}

impl Miter {
    pub(super) fn new() -> Self {
        Self { aig: Aig::new(), variables: FxHashMap::default() }
    }

    /// The variable of this name, which is added on first use.
    fn variable(&mut self, name: String) -> Edge {
        *self.variables.entry(name).or_insert_with(|| self.aig.variable())
    }

    /// Every variable with its name, in the order of the names.
    pub(super) fn variables_by_name(&self) -> impl Iterator<Item = (&str, Edge)> {
        let mut named: Vec<_> =
            self.variables.iter().map(|(name, &edge)| (name.as_str(), edge)).collect();
        named.sort_unstable();
        named.into_iter()
    }
}

/// When a net is driven to each level. A net that floats is driven to neither.
pub(super) struct Drive {
    pub(super) high: Edge,
    pub(super) low: Edge,
}

/// One design in the graph: the function of each node of its network.
pub(super) struct Encoded<'a> {
    side: &'a Side<'a>,
    edges: Vec<Edge>,
}

impl<'a> Encoded<'a> {
    /// Adds all the logic of one design to the graph. Its loops must have been cut.
    pub(super) fn new(side: &'a Side<'a>, miter: &mut Miter) -> Self {
        let mode = &side.mode;
        let nodes = mode.network().nodes();
        let mut encoded = Self { side, edges: vec![Edge::FALSE; nodes.len()] };
        let (order, _) = mode.order(nodes);
        for node in order {
            encoded.edges[node.index()] = match mode.value(node.into()) {
                Some(high) => Edge::FALSE ^ high,
                None if mode.is_cut(node) => miter.variable(encoded.name_by_net("loop at", node)),
                None => encoded.driver(node, miter),
            };
        }
        encoded
    }

    /// The function of a signal.
    pub(super) fn edge(&self, signal: Signal) -> Edge {
        self.edges[signal.index()] ^ signal.is_inverted()
    }

    /// The function of what drives a node, even if the node is cut.
    pub(super) fn driver(&self, node: NodeId, miter: &mut Miter) -> Edge {
        let mode = &self.side.mode;
        let fanins = mode.uncut_fanins(node);
        let mut edges = fanins.iter().map(|&fanin| self.edge(fanin));
        let aig = &mut miter.aig;
        let edge = match mode.network()[node].op {
            Op::Zero => Edge::FALSE,
            Op::And => edges.fold(Edge::TRUE, |a, b| aig.and(a, b)),
            Op::Or => edges.fold(Edge::FALSE, |a, b| aig.or(a, b)),
            Op::Xor => edges.fold(Edge::FALSE, |a, b| aig.xor(a, b)),
            Op::Mux if fanins.len() == 3 => {
                aig.mux(self.edge(fanins[0]), self.edge(fanins[1]), self.edge(fanins[2]))
            }
            Op::Bus => {
                // While nothing drives the bus, it carries a free variable.
                let drive = self.bus_drive(node, aig);
                let floating_value = self.leaf(node, miter);
                let floats_high = miter.aig.and(!drive.low, floating_value);
                miter.aig.or(drive.high, floats_high)
            }
            // Any other node repeats its one fan-in, or has none and is a leaf.
            _ => edges.next().unwrap_or_else(|| self.leaf(node, miter)),
        };
        edge ^ mode.network()[node].inverted
    }

    /// When a net is driven to 1, and when to 0. Only a bus or an undriven net, or a wire
    /// from either, can float.
    pub(super) fn drive(&self, net: NetId, aig: &mut Aig) -> Drive {
        let network = self.side.mode.network();
        let mut behind = self.side.mode.repeated(net.into()).map(Signal::node);
        match behind.find(|&node| network[node].op != Op::Wire) {
            Some(node)
                if network[node].op == Op::Bus && !self.side.clock_inouts.contains(&node) =>
            {
                self.bus_drive(node, aig)
            }
            Some(node) if self.side.is_undriven(node) => {
                Drive { high: Edge::FALSE, low: Edge::FALSE }
            }
            _ => {
                let value = self.edge(net.into());
                Drive { high: value, low: !value }
            }
        }
    }

    fn bus_drive(&self, bus: NodeId, aig: &mut Aig) -> Drive {
        let high = self.is_driven_to(bus, true, aig);
        let low = self.is_driven_to(bus, false, aig);
        Drive { high, low }
    }

    /// The function that is 1 while some enabled driver of a bus drives `level`.
    fn is_driven_to(&self, bus: NodeId, level: bool, aig: &mut Aig) -> Edge {
        let mut any = Edge::FALSE;
        for driver in self.side.mode.network().fanins(bus).chunks(2) {
            let enable = self.edge(driver[0]);
            let data = self.edge(driver[1]);
            let drives = aig.and(enable, data ^ !level);
            any = aig.or(any, drives);
        }
        any
    }

    /// The variable of a leaf. A leaf that pairing has not named is an unknown value.
    fn leaf(&self, node: NodeId, miter: &mut Miter) -> Edge {
        match self.side.leaves.get(&node) {
            Some(leaf) => miter.variable(leaf.name.clone()) ^ leaf.inverted,
            None => miter.variable(self.name_by_net("unknown on", node)),
        }
    }

    /// A name for the variable of an unknown value or of a cut loop, made from the net's name.
    ///
    /// All unknowns on nets that the user did not name share one variable, because there is no name
    /// to pair them by.
    fn name_by_net(&self, prefix: &str, node: NodeId) -> String {
        let Side { design, mode, .. } = self.side;
        match mode.network().net(node).map(|net| &design.netlist[net]) {
            Some(net) if !net.added || mode.is_cut(node) => format!("{prefix} {net}"),
            _ => format!("{prefix} an unnamed net"),
        }
    }
}
