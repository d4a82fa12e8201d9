//! The logic in front of the flip-flops in test mode, and the part of it that one of them reaches.

use bistro_ir::{CellId, NetId};
use bistro_logic::FlipFlopNets;
use bistro_logic::network::{Mode, NodeId, Op, Signal};
use cranelift_entity::{EntityRef, SecondaryMap};

/// Flip-flops go by their place in the list that it was made from.
pub(super) struct Logic<'a> {
    pub(super) mode: &'a Mode<'a>,
    pub(super) nets: Vec<FlipFlopNets>,
    pub(super) states: Vec<NodeId>,
    /// Every node, each after its fan-ins.
    pub(super) order: Vec<NodeId>,
    places: SecondaryMap<NodeId, u32>,
    readers: SecondaryMap<NodeId, Vec<NodeId>>,
    /// The flip-flops that store each node.
    stored_by: SecondaryMap<NodeId, Vec<usize>>,
    /// The nodes behind which a repair acts, so that normal mode has another function there.
    repaired: SecondaryMap<NodeId, bool>,
}

/// What a node computes, with constants and open latches seen through.
pub(super) enum Function {
    Constant(bool),
    Leaf,
    And,
    Or,
    Xor,
    Mux,
}

impl<'a> Logic<'a> {
    pub(super) fn new(mode: &'a Mode<'a>, cells: &[CellId], nets: Vec<FlipFlopNets>) -> Self {
        let network = mode.network();
        let states =
            cells.iter().filter_map(|&cell| Some(network.element_of(cell)?.state)).collect();
        let (order, _) = mode.order(nets.iter().map(|nets| nets.data.1.into()));
        let (mut places, mut repaired) = (SecondaryMap::new(), SecondaryMap::<_, bool>::new());
        let mut readers = SecondaryMap::<_, Vec<_>>::new();
        for (place, &node) in (0..).zip(&order) {
            let fanins = mode.fanins(node);
            fanins.iter().for_each(|fanin| readers[fanin.node()].push(node));
            let is_switched = match network[node].op {
                Op::State(_) => !fanins.is_empty(),
                Op::Input | Op::Zero => false,
                _ => !network[node].user,
            };
            let is_held = node.index() > 0 && mode.value(node.into()).is_some();
            repaired[node] =
                is_switched || is_held || fanins.iter().any(|fanin| repaired[fanin.node()]);
            places[node] = place;
        }
        let mut stored_by = SecondaryMap::<NodeId, Vec<_>>::new();
        nets.iter().enumerate().for_each(|(place, nets)| stored_by[nets.data.1.into()].push(place));
        Self { mode, nets, states, order, places, readers, stored_by, repaired }
    }

    /// What a flip-flop stores next.
    pub(super) fn next(&self, flip_flop: usize) -> Signal {
        let (_, net, inverted) = self.nets[flip_flop].data;
        Signal::from(net) ^ inverted
    }

    /// Whether what is proved of a flip-flop's next state holds in normal mode too.
    pub(super) fn is_unrepaired(&self, flip_flop: usize) -> bool {
        !self.repaired[self.next(flip_flop).node()]
    }

    /// A node's function, and whether the result is then inverted.
    pub(super) fn function(&self, id: NodeId) -> (Function, bool) {
        let node = &self.mode.network()[id];
        let function = match (self.mode.value(id.into()), node.op, self.mode.fanins(id).len()) {
            (Some(high), ..) => return (Function::Constant(high), false),
            (_, Op::Zero, _) => Function::Constant(false),
            (_, Op::Bus, _) | (_, _, 0) => Function::Leaf,
            (_, Op::Or, _) => Function::Or,
            (_, Op::Xor, _) => Function::Xor,
            (_, Op::Mux, 3) => Function::Mux,
            _ => Function::And,
        };
        (function, node.inverted)
    }

    /// A flip-flop's state and all that reads it, each after its fan-ins.
    pub(super) fn reached_from(&self, flip_flop: usize) -> Vec<NodeId> {
        let mut reached = rustc_hash::FxHashSet::from_iter([self.states[flip_flop]]);
        let mut pending = vec![self.states[flip_flop]];
        while let Some(node) = pending.pop() {
            pending.extend(self.readers[node].iter().filter(|&&reader| reached.insert(reader)));
        }
        self.sorted(reached)
    }

    /// `root` and what it reads, each after its fan-ins, not looking behind the nodes that `ends` picks.
    pub(super) fn behind(&self, root: NodeId, ends: impl Fn(NodeId) -> bool) -> Vec<NodeId> {
        let (mut found, mut pending) = (rustc_hash::FxHashSet::from_iter([root]), vec![root]);
        while let Some(node) = pending.pop() {
            if !ends(node) {
                let fanins = self.mode.fanins(node).iter().map(|fanin| fanin.node());
                pending.extend(fanins.filter(|&fanin| found.insert(fanin)));
            }
        }
        self.sorted(found)
    }

    fn sorted(&self, nodes: impl IntoIterator<Item = NodeId>) -> Vec<NodeId> {
        let mut nodes = Vec::from_iter(nodes);
        nodes.sort_unstable_by_key(|&node| self.places[node]);
        nodes
    }

    pub(super) fn stored_by(&self, node: NodeId) -> &[usize] {
        &self.stored_by[node]
    }

    /// The net behind the inverter that drives a net, if one does.
    pub(super) fn inverse_of(&self, net: NetId) -> Option<NetId> {
        let mut earlier = self.mode.repeated(net.into()).skip(1);
        let (before, inverted) = earlier.find_map(|signal| {
            Some((self.mode.network().net(signal.node())?, signal.is_inverted()))
        })?;
        inverted.then_some(before)
    }
}
