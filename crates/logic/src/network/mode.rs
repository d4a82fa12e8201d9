//! Holds some nets of a network constant, as in normal mode or during a capture, and propagates
//! the constants to find which logic is still live.

use std::sync::OnceLock;

use bistro_ir::NetId;
use bistro_ir::library::StorageKind;
use cranelift_entity::EntityRef;

use super::graph::{Element, Network, NodeId, Op, Signal};
use super::readers::Readers;

/// The most steps that [`Mode::origin`] walks. A longer chain of buffers is worth a table of the
/// origins of all nodes, because its many readers would each walk it again.
const LONGEST_WALK: usize = 64;

/// Which of the design's own constants a [`Mode`] propagates, besides the nets that it holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Constants {
    /// Every constant in the design.
    All,
    /// Only the constants of the test hardware. The logic behind a constant of the user's stays
    /// whole, because a fault can make it live.
    TestOnly,
}

/// A network in which some nets are held. It tells which nodes are constant and which are live.
///
/// A latch that is held open counts as a wire. A clock gate that is held enabled stores a constant.
/// The state of every other storage element is a leaf of the logic, as an input is.
#[derive(Clone, Debug)]
pub struct Mode<'a> {
    network: &'a Network,
    /// For each node, its level if it is constant.
    values: Vec<Option<bool>>,
    /// For each node, whether [`Mode::cut`] has made it a leaf.
    cut: Vec<bool>,
    /// For each node, its [origin](Mode::origin), once a long chain of buffers has been met.
    origins: OnceLock<Vec<Signal>>,
}

impl<'a> Mode<'a> {
    /// Holds each net of `held` at its level, whatever drives the net, and propagates constants.
    pub fn new(network: &'a Network, held: &[(NetId, bool)], constants: Constants) -> Self {
        let count = network.nodes().len();
        let origins = OnceLock::new();
        let mut mode =
            Self { network, values: vec![None; count], cut: vec![false; count], origins };
        mode.values[0] = Some(false);
        for &(net, high) in held {
            mode.values[NodeId::from(net).index()] = Some(high);
        }

        // Propagation lists the readers of every node, which is wasted if nothing is constant.
        let mut has_constants =
            !held.is_empty() || network.fanins.iter().any(|fanin| fanin.as_constant().is_some());
        for id in network.nodes().skip(1) {
            let node = &network[id];
            if node.op == Op::Zero && (constants == Constants::All || !node.user) {
                mode.values[id.index()].get_or_insert(node.inverted);
                has_constants = true;
            }
        }
        if has_constants {
            mode.propagate();
        }
        mode
    }

    /// The network that this is a mode of.
    pub fn network(&self) -> &'a Network {
        self.network
    }

    /// Makes a net a leaf of the logic, so that [`Mode::fanins`] no longer leads to its driver.
    pub fn cut(&mut self, net: NetId) {
        self.cut[NodeId::from(net).index()] = true;
        self.origins.take();
    }

    /// Whether a node has been [cut](Mode::cut).
    #[inline]
    pub(crate) fn is_cut(&self, node: NodeId) -> bool {
        self.cut[node.index()]
    }

    /// A signal's level, if it is constant in this mode.
    #[inline]
    pub fn value(&self, signal: Signal) -> Option<bool> {
        self.values[signal.index()].map(|high| high ^ signal.is_inverted())
    }

    /// The signals that a node reads in this mode. Some of them may be constant.
    ///
    /// A node that is constant or cut reads nothing. A multiplexer with a constant select reads
    /// only the selected input. The state of a latch that is held open reads the latch's data.
    #[inline(always)]
    pub fn fanins(&self, node: NodeId) -> &'a [Signal] {
        if self.values[node.index()].is_some() || self.is_cut(node) {
            return &[];
        }
        self.uncut_fanins(node)
    }

    /// The signals that the driver of a node reads in this mode, even if the node is cut.
    #[inline(always)]
    pub(crate) fn uncut_fanins(&self, node: NodeId) -> &'a [Signal] {
        let fanins = self.network.fanins(node);
        match self.network[node].op {
            Op::Mux => match self.value(fanins[0]) {
                Some(select) => std::slice::from_ref(&fanins[1 + usize::from(select)]),
                None => fanins,
            },
            Op::State(index) => {
                let element = &self.network.elements()[index as usize];
                if self.is_open_latch(element) { std::slice::from_ref(&element.next) } else { &[] }
            }
            _ => fanins,
        }
    }

    /// Whether an element is a latch that is held transparent, with its set and reset held off.
    #[inline(always)]
    fn is_open_latch(&self, element: &Element) -> bool {
        element.kind == StorageKind::Latch
            && self.value(element.clock) == Some(true)
            && self.value(element.reset) == Some(false)
            && self.value(element.set) == Some(false)
    }

    /// If a node acts as a buffer or an inverter in this mode, the signal that the node equals.
    /// That is so when all its fan-ins but one are constant.
    #[inline]
    pub fn repeats(&self, node: NodeId) -> Option<Signal> {
        let fanins = self.fanins(node);
        let mut live = fanins.iter().filter(|&&fanin| self.value(fanin).is_none());
        let only_live = *live.next()?;
        if live.next().is_some() {
            return None;
        }

        let inverts = match self.network[node].op {
            Op::Bus => return None,
            // Only the select is live, and the two inputs differ, or the node would be constant.
            Op::Mux if fanins.len() == 3 => self.value(fanins[1])?,
            Op::Xor => {
                let constants = fanins.iter().filter_map(|&fanin| self.value(fanin));
                constants.fold(false, |parity, high| parity ^ high)
            }
            _ => false,
        };
        Some(only_live ^ inverts ^ self.network[node].inverted)
    }

    /// Walks back through buffers and inverters. Yields `signal`, then the signal that it
    /// [repeats](Mode::repeats), and so on. Each signal of the walk has the same value as the
    /// first. On a loop of buffers and inverters, the walk stops somewhere on the loop.
    pub fn repeated(&self, signal: Signal) -> impl Iterator<Item = Signal> {
        let before = |signal: &Signal| Some(self.repeats(signal.node())? ^ signal.is_inverted());
        std::iter::successors(Some(signal), before).take(self.values.len())
    }

    /// Where a signal starts, behind buffers, inverters and gates that the constants hold open.
    pub fn origin(&self, signal: Signal) -> Signal {
        let mut walk = self.repeated(signal);
        let reached = walk.by_ref().take(LONGEST_WALK).last().unwrap_or(signal);
        if walk.next().is_none() {
            return reached;
        }
        self.origins.get_or_init(|| self.all_origins())[signal.index()] ^ signal.is_inverted()
    }

    /// The origin of every node.
    fn all_origins(&self) -> Vec<Signal> {
        let mut origins: Vec<Signal> = self.network.nodes().map(Signal::from).collect();
        for node in self.order(self.network.nodes()).0 {
            if let Some(signal) = self.repeats(node) {
                origins[node.index()] = origins[signal.index()] ^ signal.is_inverted();
            }
        }
        origins
    }

    /// Spreads constants forwards, visiting only the readers of nodes that became constant.
    fn propagate(&mut self) {
        let readers = Readers::new(self.network);
        let is_constant = |node: &NodeId| self.values[node.index()].is_some();
        let mut pending: Vec<NodeId> = self.network.nodes().filter(is_constant).collect();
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

    /// The result of a node's operation, before any inversion, if the known constants decide it.
    fn evaluate(&self, node: NodeId) -> Option<bool> {
        let fanins = self.fanins(node);
        let mut values = fanins.iter().map(|&fanin| self.value(fanin));
        match self.network[node].op {
            Op::Zero | Op::Input | Op::Unknown | Op::Bus => None,
            Op::And => gate_output(values, false),
            Op::Or => gate_output(values, true),
            Op::Xor => values.try_fold(false, |parity, value| Some(parity ^ value?)),
            // The select is live, so the result is constant only if both inputs agree.
            Op::Mux if fanins.len() == 3 => {
                self.value(fanins[1]).filter(|&low| self.value(fanins[2]) == Some(low))
            }
            Op::State(index) if fanins.is_empty() => {
                // The latch of a clock gate, or of test hardware, is opened by a running clock. So
                // it ends up holding its constant input.
                let element = &self.network.elements()[index as usize];
                let is_opened_by_clock = element.kind == StorageKind::ClockGate
                    || (element.kind == StorageKind::Latch && !self.network[node].user);
                self.value(element.next).filter(|_| is_opened_by_clock)
            }
            Op::Wire | Op::Pin(_) | Op::Mux | Op::State(_) => values.next()?,
        }
    }
}

/// The output of an AND or an OR, if its constant inputs decide it. `controlling` is the level with
/// which one input forces the output: 0 for an AND, and 1 for an OR.
fn gate_output(
    mut inputs: impl Iterator<Item = Option<bool>> + Clone,
    controlling: bool,
) -> Option<bool> {
    if inputs.clone().any(|input| input == Some(controlling)) {
        Some(controlling)
    } else {
        inputs.all(|input| input.is_some()).then_some(!controlling)
    }
}

#[cfg(test)]
mod tests {
    use bistro_ir::{Builder, Design, GateKind, Netlist, Role};

    use super::*;

    #[test]
    fn a_constant_of_the_users_is_propagated_only_on_request() {
        let mut design = Design::new(Netlist::new("tied"));
        let mut builder = Builder::new(&mut design, Role::User, "n");
        let data = builder.input("data").net;
        let zero = builder.constant(false);
        let gated = builder.gate(GateKind::And, &[data, zero]);
        let network = Network::new(&design);

        assert_eq!(Mode::new(&network, &[], Constants::All).value(gated.into()), Some(false));
        assert_eq!(Mode::new(&network, &[], Constants::TestOnly).value(gated.into()), None);
    }

    #[test]
    fn the_origin_behind_a_long_chain_of_inverters_has_their_parity() {
        let mut design = Design::new(Netlist::new("chain"));
        let mut builder = Builder::new(&mut design, Role::User, "n");
        let data = builder.input("data").net;
        let end = (0..2 * LONGEST_WALK + 1).fold(data, |net, _| builder.not(net));
        let network = Network::new(&design);

        assert_eq!(
            Mode::new(&network, &[], Constants::All).origin(end.into()),
            !Signal::from(data)
        );
    }

    #[test]
    fn an_xor_with_a_held_one_and_an_open_latch_are_seen_through() {
        let mut design = Design::new(Netlist::new("path"));
        let mut builder = Builder::new(&mut design, Role::User, "n");
        let [data, invert, clock] = ["data", "invert", "clock"].map(|name| builder.input(name).net);
        let inverse = builder.xor(&[data, invert]);
        let latched = builder.hold_while_high("latch", clock, inverse);
        let network = Network::new(&design);

        let mode = Mode::new(&network, &[(invert, true), (clock, false)], Constants::All);
        assert_eq!(mode.origin(latched.into()), !Signal::from(data));
    }
}
