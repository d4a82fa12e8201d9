//! A network with some nets held constant, as in normal use or during a capture.

use bistro_ir::NetId;
use bistro_ir::library::StorageKind;
use cranelift_entity::EntityRef;

use super::{Network, NodeId, Op, Signal};

/// Which constants a [`Mode`] carries through the logic, besides the nets that it holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Constants {
    /// Every one.
    All,
    /// Not those of the user's cells, whose logic must stay whole because it can be faulty.
    TestOnly,
}

/// What is constant and what is live while some nets are held.
///
/// A latch that is held open counts as a wire. A clock gate that is held enabled stores a
/// constant. Every other element's state is a leaf of the logic.
#[derive(Clone, Debug)]
pub struct Mode<'a> {
    network: &'a Network,
    values: Vec<Option<bool>>,
    cut: Vec<bool>,
}

impl<'a> Mode<'a> {
    /// Holds these nets at these levels, whatever drives them.
    pub fn new(network: &'a Network, held: &[(NetId, bool)], constants: Constants) -> Self {
        let count = network.nodes().len();
        let mut mode = Self { network, values: vec![None; count], cut: vec![false; count] };
        mode.values[0] = Some(false);
        held.iter().for_each(|&(net, high)| mode.values[NodeId::from(net).index()] = Some(high));
        let mut any = !held.is_empty() || network.fanins.iter().any(|fanin| fanin.index() == 0);
        for id in network.nodes().skip(1) {
            let node = &network[id];
            if node.op == Op::Zero && (constants == Constants::All || !node.user) {
                mode.values[id.index()].get_or_insert(node.inverted);
                any = true;
            }
        }
        if any {
            mode.propagate();
        }
        mode
    }

    /// The network.
    pub fn network(&self) -> &'a Network {
        self.network
    }

    /// Makes a net a leaf: what drives it is no longer followed.
    pub fn cut(&mut self, net: NetId) {
        self.cut[NodeId::from(net).index()] = true;
    }

    /// Whether a node has been [cut](Mode::cut).
    #[inline]
    pub(crate) fn is_cut(&self, node: NodeId) -> bool {
        self.cut[node.index()]
    }

    /// A signal's level, if it is constant.
    #[inline]
    pub fn value(&self, signal: Signal) -> Option<bool> {
        self.values[signal.index()].map(|high| high ^ signal.is_inverted())
    }

    /// What a node still depends on, constants included.
    #[inline(always)]
    pub fn fanins(&self, node: NodeId) -> &'a [Signal] {
        if self.values[node.index()].is_some() || self.is_cut(node) {
            return &[];
        }
        self.uncut_fanins(node)
    }

    /// What the driver of a node still depends on, even if the node is cut.
    #[inline(always)]
    pub(crate) fn uncut_fanins(&self, node: NodeId) -> &'a [Signal] {
        let fanins = self.network.fanins(node);
        match self.network[node].op {
            Op::Mux => match self.value(fanins[0]) {
                Some(high) => &fanins[1 + usize::from(high)..][..1],
                None => fanins,
            },
            Op::State(place) => {
                let element = &self.network.elements()[place as usize];
                let open = element.kind == StorageKind::Latch
                    && self.value(element.clock) == Some(true)
                    && [element.reset, element.set].map(|s| self.value(s)) == [Some(false); 2];
                if open { std::slice::from_ref(&element.next) } else { &[] }
            }
            _ => fanins,
        }
    }

    /// The one signal that a node merely repeats, if the constants leave it no other.
    #[inline]
    pub fn repeats(&self, node: NodeId) -> Option<Signal> {
        let fanins = self.fanins(node);
        let mut live = fanins.iter().filter(|&&fanin| self.value(fanin).is_none());
        let (Some(&only), None) = (live.next(), live.next()) else { return None };
        let inverted = match self.network[node].op {
            Op::Bus => return None,
            Op::Mux if fanins.len() == 3 => self.value(fanins[1])?,
            Op::Xor => fanins.iter().filter_map(|&f| self.value(f)).fold(false, |a, b| a ^ b),
            _ => false,
        };
        Some(only ^ inverted ^ self.network[node].inverted)
    }

    /// A signal, then what it [repeats](Mode::repeats), and so on back to where it starts. Each
    /// is equal to the first. In a ring of repeaters the walk stops somewhere on the ring.
    pub fn repeated(&self, signal: Signal) -> impl Iterator<Item = Signal> {
        let before = |signal: &Signal| Some(self.repeats(signal.node())? ^ signal.is_inverted());
        std::iter::successors(Some(signal), before).take(self.values.len())
    }

    /// Where a signal starts, behind buffers, inverters and gates that the constants hold open.
    pub fn origin(&self, signal: Signal) -> Signal {
        self.repeated(signal).last().unwrap_or(signal)
    }

    /// Spreads constants forwards, visiting only the readers of what became constant.
    fn propagate(&mut self) {
        let readers = self.network.readers();
        let known = |node: &NodeId| self.values[node.index()].is_some();
        let mut pending: Vec<NodeId> = self.network.nodes().filter(known).collect();
        while let Some(node) = pending.pop() {
            for &reader in readers.of(node) {
                if self.values[reader.index()].is_none()
                    && let Some(high) = self.evaluate(reader)
                {
                    self.values[reader.index()] = Some(high ^ self.network[reader].inverted);
                    pending.push(reader);
                }
            }
        }
    }

    fn evaluate(&self, node: NodeId) -> Option<bool> {
        let fanins = self.fanins(node);
        let mut values = fanins.iter().map(|&fanin| self.value(fanin));
        let forced_by = |level: bool| {
            let forced = values.clone().any(|value| value == Some(level));
            if forced { Some(level) } else { values.clone().all(|v| v.is_some()).then_some(!level) }
        };
        match self.network[node].op {
            Op::Zero | Op::Input | Op::Unknown | Op::Bus => None,
            Op::And => forced_by(false),
            Op::Or => forced_by(true),
            Op::Xor => values.try_fold(false, |sum, value| Some(sum ^ value?)),
            Op::Mux if fanins.len() == 3 => {
                self.value(fanins[1]).filter(|&low| self.value(fanins[2]) == Some(low))
            }
            Op::State(place) if fanins.is_empty() => {
                // A latch that some clock opens ends up holding its constant input.
                let element = &self.network.elements()[place as usize];
                let gates = element.kind == StorageKind::ClockGate
                    || element.kind == StorageKind::Latch && !self.network[node].user;
                self.value(element.next).filter(|_| gates)
            }
            Op::Wire | Op::Pin(_) | Op::Mux | Op::State(_) => values.next()?,
        }
    }
}
