//! The combinational logic in front of the flip-flops during a capture, with the walks over it that
//! the analysis of scan dependence needs.

use bistro_ir::{CellId, Control, Design, NetId, Terminal};
use bistro_logic::FlipFlopNets;
use bistro_logic::network::{Mode, NodeId, Op, Signal};
use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashSet;

use crate::pins::NetLiteral;

/// A flip-flop of the circular BIST path. It stores its data pin in every cycle.
#[derive(Clone, Copy)]
pub(super) struct FlipFlop {
    pub(super) cell: CellId,
    pub(super) clock: Control,
    pub(super) data_pin: Terminal,
    /// The next state, as the net on the data pin carries it.
    pub(super) data: NetLiteral,
    /// The stored bit, as the net on an output carries it.
    pub(super) output: NetLiteral,
    /// The node of the stored bit.
    pub(super) state: NodeId,
}

impl FlipFlop {
    fn of(design: &Design, mode: &Mode, cell: CellId) -> Option<Self> {
        let nets = FlipFlopNets::of(design, cell)?;
        let (data_pin, data, stores_inverse) = nets.data;
        let (output, shows_inverse) = nets.output;
        Some(Self {
            cell,
            clock: nets.clock,
            data_pin,
            data: NetLiteral { net: data, inverted: stores_inverse },
            output: NetLiteral { net: output, inverted: shows_inverse },
            state: mode.network().element_of(cell)?.state,
        })
    }
}

/// The logic in front of some flip-flops. A flip-flop goes by its index in `flip_flops`.
pub(super) struct Logic<'a> {
    pub(super) mode: &'a Mode<'a>,
    pub(super) flip_flops: Vec<FlipFlop>,
    /// Every node that a next state depends on, each after its fan-ins.
    pub(super) order: Vec<NodeId>,
    /// The position of each node in `order`.
    positions: SecondaryMap<NodeId, u32>,
    /// For each node, the nodes of `order` that read it.
    readers: SecondaryMap<NodeId, Vec<NodeId>>,
    /// For each node, the flip-flops whose data pin it drives.
    stored_by: SecondaryMap<NodeId, Vec<usize>>,
    /// For each node, whether a repair acts on it or on its fan-in cone. Its function in normal
    /// mode may then differ from its function here.
    is_repaired: SecondaryMap<NodeId, bool>,
}

/// What a node computes during a capture. A buffer, a wire, an open latch and a multiplexer with a
/// constant select are each an AND of one fan-in.
pub(super) enum Operator {
    Constant(bool),
    /// A free variable: an input, a stored bit, an unknown, a bus or a cut net.
    Leaf,
    And,
    Or,
    Xor,
    /// A multiplexer with the fan-ins select, low and high.
    Mux,
}

/// The fan-out cone of one flip-flop.
pub(super) struct Fanout {
    /// The node of the flip-flop's stored bit.
    pub(super) state: NodeId,
    /// That node, and every node that depends on it.
    pub(super) nodes: FxHashSet<NodeId>,
}

impl<'a> Logic<'a> {
    /// The logic in front of `cells`, which must be flip-flops that can be scanned. The mode must
    /// have no combinational loops.
    pub(super) fn new(design: &Design, mode: &'a Mode<'a>, cells: &[CellId]) -> Self {
        let flip_flops: Vec<FlipFlop> =
            cells.iter().filter_map(|&cell| FlipFlop::of(design, mode, cell)).collect();
        let (order, _) = mode.order(flip_flops.iter().map(|flip_flop| flip_flop.data.net.into()));

        let mut positions = SecondaryMap::new();
        let mut readers = SecondaryMap::<NodeId, Vec<NodeId>>::new();
        let mut is_repaired = SecondaryMap::<NodeId, bool>::new();
        for (position, &node) in (0..).zip(&order) {
            positions[node] = position;
            is_repaired[node] = depends_on_test_mode(mode, node);
            for fanin in mode.fanins(node) {
                readers[fanin.node()].push(node);
                is_repaired[node] |= is_repaired[fanin.node()];
            }
        }

        let mut stored_by = SecondaryMap::<NodeId, Vec<usize>>::new();
        for (index, flip_flop) in flip_flops.iter().enumerate() {
            stored_by[flip_flop.data.net.into()].push(index);
        }
        Self { mode, flip_flops, order, positions, readers, stored_by, is_repaired }
    }

    /// What a flip-flop stores next.
    pub(super) fn next_state(&self, flip_flop: usize) -> Signal {
        let data = self.flip_flops[flip_flop].data;
        Signal::from(data.net) ^ data.inverted
    }

    /// Whether a flip-flop's next state is the same function in normal mode as it is here.
    pub(super) fn is_unrepaired(&self, flip_flop: usize) -> bool {
        !self.is_repaired[self.next_state(flip_flop).node()]
    }

    /// The flip-flops whose data pin a node drives.
    pub(super) fn stored_by(&self, node: NodeId) -> &[usize] {
        &self.stored_by[node]
    }

    /// What a node computes from its fan-ins in the mode, and whether the result is then inverted.
    pub(super) fn operator(&self, id: NodeId) -> (Operator, bool) {
        if let Some(high) = self.mode.value(id.into()) {
            return (Operator::Constant(high), false);
        }
        let node = &self.mode.network()[id];
        let operator = match (node.op, self.mode.fanins(id).len()) {
            (Op::Zero, _) => Operator::Constant(false),
            (Op::Bus, _) | (_, 0) => Operator::Leaf,
            (Op::Or, _) => Operator::Or,
            (Op::Xor, _) => Operator::Xor,
            (Op::Mux, 3) => Operator::Mux,
            _ => Operator::And,
        };
        (operator, node.inverted)
    }

    /// The fan-out cone of a flip-flop.
    pub(super) fn fanout(&self, flip_flop: usize) -> Fanout {
        let state = self.flip_flops[flip_flop].state;
        let mut nodes = FxHashSet::from_iter([state]);
        let mut pending = vec![state];
        while let Some(node) = pending.pop() {
            for &reader in &self.readers[node] {
                if nodes.insert(reader) {
                    pending.push(reader);
                }
            }
        }
        Fanout { state, nodes }
    }

    /// `root` and the nodes that it depends on, each after its fan-ins. A node for which
    /// `is_boundary` is true is included, but the walk does not go behind it.
    pub(super) fn fanin_cone(
        &self,
        root: NodeId,
        is_boundary: impl Fn(NodeId) -> bool,
    ) -> Vec<NodeId> {
        let mut nodes = FxHashSet::from_iter([root]);
        let mut pending = vec![root];
        while let Some(node) = pending.pop() {
            if is_boundary(node) {
                continue;
            }
            for fanin in self.mode.fanins(node) {
                if nodes.insert(fanin.node()) {
                    pending.push(fanin.node());
                }
            }
        }
        self.sorted(&nodes)
    }

    /// Some nodes, each after its fan-ins.
    pub(super) fn sorted(&self, nodes: &FxHashSet<NodeId>) -> Vec<NodeId> {
        let mut sorted: Vec<NodeId> = nodes.iter().copied().collect();
        sorted.sort_unstable_by_key(|&node| self.positions[node]);
        sorted
    }

    /// If an inverter drives a net, the net on the inverter's input.
    pub(super) fn inverse_of(&self, net: NetId) -> Option<NetId> {
        for signal in self.mode.repeated(net.into()).skip(1) {
            if let Some(input) = self.mode.network().net(signal.node()) {
                return signal.is_inverted().then_some(input);
            }
        }
        None
    }
}

/// Whether a node may itself act otherwise in normal mode: it is a gate of the test hardware, or a
/// latch that is held open, or it is held constant.
fn depends_on_test_mode(mode: &Mode, id: NodeId) -> bool {
    let node = &mode.network()[id];
    let is_switched = match node.op {
        Op::State(_) => !mode.fanins(id).is_empty(),
        Op::Input | Op::Zero => false,
        _ => !node.user,
    };
    let is_held = id != Signal::FALSE.node() && mode.value(id.into()).is_some();
    is_switched || is_held
}
