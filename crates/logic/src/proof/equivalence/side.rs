//! One side of the comparison: a design in normal mode, with names for the leaves of its logic.

use bistro_ir::{Design, Direction, NetId, Origin, PortBit};
use rustc_hash::{FxHashMap, FxHashSet};

use super::caveats;
use crate::network::{Constants, Element, Mode, Network, NodeId, Op};

/// Something that each of the two designs has.
#[derive(Clone, Copy)]
pub(super) struct Both<T> {
    pub(super) original: T,
    pub(super) revised: T,
}

/// The reason, in words, why two designs cannot be equivalent whatever their logic is.
pub(super) type Mismatch = String;

/// The mismatch of a part of the original that the revised design lacks.
pub(super) fn missing(kind: &str, name: &str) -> Mismatch {
    format!("{kind} `{name}` is missing")
}

/// Two nets that must be driven alike.
pub(super) struct NetPair {
    /// The output or the pin that the nets are on, in words.
    pub(super) what: String,
    pub(super) nets: Both<NetId>,
}

/// A name for a bit, or for the inverse of that bit.
#[derive(Clone)]
pub(super) struct BitName {
    pub(super) name: String,
    pub(super) inverted: bool,
}

/// One of the two designs, in normal mode.
pub(super) struct Side<'a> {
    pub(super) design: &'a Design,
    pub(super) mode: Mode<'a>,
    /// The name of each leaf that has one: inputs, stored bits and outputs of black boxes. Leaves
    /// with the same name become one variable, whichever design they are in.
    pub(super) leaves: FxHashMap<NodeId, BitName>,
    /// The inouts that serve as clock inputs. The outside always drives them, so they never float.
    pub(super) clock_inouts: FxHashSet<NodeId>,
}

impl<'a> Side<'a> {
    /// Puts `design` in normal mode, for a comparison with `other`, and names its inputs.
    pub(super) fn new(
        design: &'a Design,
        network: &'a Network,
        other: &Design,
        ties: &[(String, bool)],
    ) -> Self {
        let netlist = &design.netlist;
        let other_ports: FxHashSet<&str> =
            other.netlist.ports().map(|(_, port)| port.name.as_str()).collect();

        let mut held: Vec<(NetId, bool)> = Vec::new();
        let mut held_by_other_plan = Vec::new();
        let mut leaves = FxHashMap::default();
        for (bit, net) in netlist.port_bits(Direction::Input) {
            let port = &netlist[bit.port];
            let name = netlist.bit_name(bit);
            let tied = ties.iter().find(|(input, _)| *input == name).map(|&(_, high)| high);
            let is_shared = other_ports.contains(port.name.as_str()) && port.origin != Origin::Test;
            let normal = if is_shared {
                // Both designs must see the same value, so the other design's plan counts here.
                planned_level(other, &name)
            } else {
                test_input_level(design, bit, &name)
            };
            if is_shared && normal.is_some() && tied.is_none() && !name.starts_with("dft_") {
                held_by_other_plan.push(name.clone());
            }
            if let Some(high) = tied.or(normal) {
                held.push((net, high));
            }
            leaves.insert(net.into(), BitName { name, inverted: false });
        }
        caveats::warn(
            "the proof covers only one level of an input that the test plan holds in normal mode:",
            &held_by_other_plan,
        );
        Self {
            design,
            mode: Mode::new(network, &held, Constants::All),
            leaves,
            clock_inouts: FxHashSet::default(),
        }
    }

    /// The nodes at which the clocks of the flip-flops and latches start.
    pub(super) fn clock_origins(&self) -> FxHashSet<NodeId> {
        let elements = self.mode.network().elements().iter();
        elements.map(|element| self.mode.origin(element.clock).node()).collect()
    }

    /// Makes a leaf the variable of this name.
    pub(super) fn name_leaf(&mut self, leaf: NodeId, name: String) {
        self.leaves.insert(leaf, BitName { name, inverted: false });
    }

    /// Whether a node is a net that nothing drives.
    pub(super) fn is_undriven(&self, node: NodeId) -> bool {
        let node = &self.mode.network()[node];
        node.op == Op::Unknown && node.owner.is_none()
    }

    /// Warns if the logic reads several unknown values that have no name to pair them by. The proof
    /// gives them all one variable.
    pub(super) fn warn_of_unnamed_unknowns(&self) {
        let network = self.mode.network();
        let is_unnamed = |node| {
            let net = network.net(node).map(|net| &self.design.netlist[net]);
            !self.leaves.contains_key(&node) && net.is_none_or(|net| net.added)
        };
        let count = caveats::unnamed_unknowns(&self.mode, is_unnamed);
        if count > 1 {
            tracing::warn!(
                "the design has {count} unknown values, such as `x` or an open pin, and the proof \
                 takes them all to be equal"
            );
        }
    }

    /// The names that a stored bit goes by: the nets on its element's outputs that the user named.
    pub(super) fn output_names(&self, element: &Element) -> impl Iterator<Item = BitName> {
        let netlist = &self.design.netlist;
        let outputs = netlist[element.cell].outputs(&self.design.library);
        outputs.filter(|&net| !netlist[net].added).filter_map(|net| {
            let mut repeated = self.mode.repeated(net.into());
            let state = repeated.find(|signal| signal.node() == element.state)?;
            Some(BitName { name: netlist[net].to_string(), inverted: state.is_inverted() })
        })
    }

    /// What to call the bit that an element stores.
    pub(super) fn state_name(&self, element: &Element) -> String {
        match self.output_names(element).find(|output| !output.inverted) {
            Some(output) => output.name,
            None => format!("state of {}", self.design.netlist[element.cell].name),
        }
    }
}

/// The level at which a design's plan holds the input of this name in normal mode, if it does.
fn planned_level(design: &Design, name: &str) -> Option<bool> {
    let mut levels = design.plan.normal_mode.iter();
    levels.find(|level| design.netlist.bit_name(level.pin) == name).map(|level| level.high)
}

/// The level in normal mode of an input that is a test pin, or that only this design has.
fn test_input_level(design: &Design, bit: PortBit, name: &str) -> Option<bool> {
    let planned = &design.plan.normal_mode;
    if planned.is_empty() {
        // A design that was read back from Verilog has no plan, so only the name can tell.
        (name.starts_with("dft_") || name == "trst_n").then_some(false)
    } else {
        planned.iter().find(|level| level.pin == bit).map(|level| level.high)
    }
}
