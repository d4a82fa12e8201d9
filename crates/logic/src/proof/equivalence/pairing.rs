//! Finds the parts of two designs that correspond: outputs, flip-flops and latches, black boxes and
//! combinational loops. The leaves of paired parts get the same name, and so become one variable.

use bistro_ir::library::StorageKind;
use bistro_ir::{CellKind, Design, Direction, NetId, Origin};
use rustc_hash::{FxHashMap, FxHashSet};

use super::side::{BitName, Both, Mismatch, NetPair, Side, missing};
use super::{black_boxes, caveats, interface};
use crate::network::{Element, NodeId, Op};

/// The parts of two designs that correspond.
#[derive(Default)]
pub(super) struct Pairing {
    /// The nets on outputs, and then those that black boxes read.
    pub(super) observed_nets: Vec<NetPair>,
    pub(super) elements: Vec<ElementPair>,
    /// The nets at which combinational loops are cut.
    pub(super) loop_cuts: Vec<Both<NetId>>,
}

/// Two flip-flops, or two latches, that store the same bit.
pub(super) struct ElementPair {
    pub(super) elements: Both<Element>,
    /// Whether one element stores the inverse of what the other stores.
    pub(super) inverted: bool,
}

impl Pairing {
    /// Pairs everything, and names the leaves of both sides to match.
    pub(super) fn new(sides: &mut Both<Side>) -> Result<Self, Mismatch> {
        interface::compare(sides.original.design, sides.revised.design)?;

        let mut pairing = Self::default();
        pairing.pair_ports(sides, Direction::Output)?;
        pairing.pair_ports(sides, Direction::Inout)?;
        pairing.pair_elements(sides)?;
        pairing.observed_nets.extend(black_boxes::pair(sides)?);
        pairing.pair_loops(sides);

        if !share_implied_clock(&mut sides.original, &sides.revised) {
            share_implied_clock(&mut sides.revised, &sides.original);
        }
        Ok(pairing)
    }

    /// Pairs each bit of the original's ports of one direction with the bit of the same name.
    fn pair_ports(&mut self, sides: &mut Both<Side>, direction: Direction) -> Result<(), Mismatch> {
        let original = functional_pins(sides.original.design, direction);
        let revised = functional_pins(sides.revised.design, direction);
        let original_names: FxHashSet<&String> = original.iter().map(|(name, _)| name).collect();
        // Going backwards lets the first of several bits with one name win.
        let revised_by_name: FxHashMap<&String, NetId> =
            revised.iter().rev().map(|(name, net)| (name, *net)).collect();

        let mut inouts = Vec::new();
        for (position, (name, net)) in original.iter().enumerate() {
            // A writer renames an output that repeats a name, but leaves it in its position.
            let is_renamed = |other_name: &String| {
                !original_names.contains(other_name) && is_repeated(sides.original.design, name)
            };
            let partner = match revised.get(position) {
                Some((other_name, other)) if other_name == name || is_renamed(other_name) => other,
                _ => revised_by_name.get(name).ok_or_else(|| missing("output", name))?,
            };

            let nets = Both { original: *net, revised: *partner };
            self.observed_nets.push(NetPair { what: format!("output `{name}`"), nets });
            if direction == Direction::Inout {
                // What the outside world drives is the same for both designs.
                sides.original.name_leaf(nets.original.into(), name.clone());
                sides.revised.name_leaf(nets.revised.into(), name.clone());
                inouts.push(Both { original: nets.original.into(), revised: nets.revised.into() });
            }
        }
        mark_clock_inouts(sides, &inouts);
        Ok(())
    }

    /// Pairs the flip-flops and latches. An element with no partner keeps a variable of its own.
    fn pair_elements(&mut self, sides: &mut Both<Side>) -> Result<(), Mismatch> {
        let revised = sides.revised.mode.network().elements();
        let index = ElementIndex::new(&sides.revised);
        let mut is_paired = vec![false; revised.len()];
        let mut one_sided_power_ups = Vec::new();

        for element in sides.original.mode.network().elements() {
            let name = sides.original.state_name(element);
            if let Some(Partner { position, inverted }) =
                index.partner(&sides.original, element, revised)
                && !is_paired[position]
            {
                let partner = revised[position];
                let elements = Both { original: *element, revised: partner };
                let pair = ElementPair { elements, inverted };
                pair.require_alike(sides.original.design, sides.revised.design)?;
                if element.initial.is_some() != partner.initial.is_some() {
                    one_sided_power_ups.push(name.clone());
                }

                is_paired[position] = true;
                let leaf = BitName { name: name.clone(), inverted };
                sides.revised.leaves.insert(partner.state, leaf);
                self.elements.push(pair);
            }
            sides.original.name_leaf(element.state, name);
        }

        for (element, is_paired) in revised.iter().zip(is_paired) {
            if !is_paired {
                let name = format!("unpaired {}", sides.revised.state_name(element));
                sides.revised.name_leaf(element.state, name);
            }
        }
        caveats::warn("only one design gives a power-up value to", &one_sided_power_ups);
        Ok(())
    }

    /// Cuts every combinational loop, at the net of the same name in both designs.
    fn pair_loops(&mut self, sides: &mut Both<Side>) {
        for (original, revised) in cut_loops(&mut sides.original, &mut sides.revised) {
            self.loop_cuts.push(Both { original, revised });
        }
        for (revised, original) in cut_loops(&mut sides.revised, &mut sides.original) {
            self.loop_cuts.push(Both { original, revised });
        }
    }
}

impl ElementPair {
    /// Fails if the two elements differ in a way that no comparison of their inputs would show.
    fn require_alike(
        &self,
        original_design: &Design,
        revised_design: &Design,
    ) -> Result<(), Mismatch> {
        let Both { original, revised } = self.elements;
        let name = &original_design.netlist[original.cell].name;
        if (original.kind == StorageKind::FlipFlop) != (revised.kind == StorageKind::FlipFlop) {
            return Err(format!("`{name}` is a flip-flop in one design and a latch in the other"));
        }
        if let (Some(before), Some(after)) = (original.initial, revised.initial)
            && before != after ^ self.inverted
        {
            return Err(format!("`{name}` has another power-up value"));
        }
        // No library cell has a power-up value, so mapping loses it. That only gets a warning.
        let is_mapped = matches!(revised_design.netlist[revised.cell].kind, CellKind::Instance(_));
        if original.initial.is_some() && revised.initial.is_none() && !is_mapped {
            return Err(format!("`{name}` has lost its power-up value"));
        }
        Ok(())
    }
}

/// An element of the revised design that goes by some name.
#[derive(Clone, Copy)]
struct Partner {
    /// The element's position among those of its network.
    position: usize,
    /// Whether the element stores the inverse of the bit that the name stands for.
    inverted: bool,
}

/// Finds the elements of the revised design by name.
struct ElementIndex<'a> {
    by_output: FxHashMap<String, Partner>,
    by_instance: FxHashMap<&'a str, usize>,
}

impl<'a> ElementIndex<'a> {
    fn new(side: &Side<'a>) -> Self {
        let mut by_output = FxHashMap::default();
        let mut by_instance = FxHashMap::default();
        for (position, element) in side.mode.network().elements().iter().enumerate() {
            for BitName { name, inverted } in side.output_names(element) {
                by_output.insert(name, Partner { position, inverted });
            }
            by_instance.insert(side.design.netlist[element.cell].name.as_str(), position);
        }
        Self { by_output, by_instance }
    }

    /// The partner of an element of the original: the element that drives a net of the same name,
    /// or else the element of the same instance name.
    fn partner(&self, original: &Side, element: &Element, revised: &[Element]) -> Option<Partner> {
        for output in original.output_names(element) {
            if let Some(&partner) = self.by_output.get(&output.name) {
                return Some(Partner { inverted: partner.inverted != output.inverted, ..partner });
            }
        }
        let instance = original.design.netlist[element.cell].name.as_str();
        let position = *self.by_instance.get(instance)?;
        Some(Partner { position, inverted: has_opposite_control(element, &revised[position]) })
    }
}

/// Marks the inouts that neither design drives, and that either takes as a clock.
fn mark_clock_inouts(sides: &mut Both<Side>, inouts: &[Both<NodeId>]) {
    if inouts.is_empty() {
        return;
    }
    let original_clocks = sides.original.clock_origins();
    let revised_clocks = sides.revised.clock_origins();
    let has_no_driver = |side: &Side, node: NodeId| {
        let network = side.mode.network();
        network[node].op == Op::Bus && network.fanins(node).is_empty()
    };
    for &Both { original, revised } in inouts {
        let is_clock = original_clocks.contains(&original) || revised_clocks.contains(&revised);
        if is_clock
            && has_no_driver(&sides.original, original)
            && has_no_driver(&sides.revised, revised)
        {
            sides.original.clock_inouts.insert(original);
            sides.revised.clock_inouts.insert(revised);
        }
    }
}

/// Whether one element has only a set and the other only a reset. Mapping does that to a flip-flop
/// whose control the library lacks, and the cell then stores the inverse bit.
fn has_opposite_control(first: &Element, second: &Element) -> bool {
    let forced_level = |element: &Element| {
        let has_set = element.set.as_constant().is_none();
        (has_set != element.reset.as_constant().is_none()).then_some(has_set)
    };
    forced_level(first).zip(forced_level(second)).is_some_and(|(first, second)| first != second)
}

/// The name and the net of each port bit of one direction, without the test pins.
fn functional_pins(design: &Design, direction: Direction) -> Vec<(String, NetId)> {
    let netlist = &design.netlist;
    netlist
        .port_bits(direction)
        .filter(|(bit, _)| netlist[bit.port].origin != Origin::Test)
        .map(|(bit, net)| (netlist.bit_name(bit), net))
        .collect()
}

/// Whether several ports of a design have this name.
fn is_repeated(design: &Design, name: &str) -> bool {
    design.netlist.ports().filter(|(_, port)| port.name == name).count() > 1
}

/// Cuts the loops of `side`, and cuts `other` at the nets of the same names. Returns each cut net
/// of `side` that has such a namesake, with the namesake.
fn cut_loops(side: &mut Side, other: &mut Side) -> Vec<(NetId, NetId)> {
    let cut = side.mode.cut_loops();
    if cut.is_empty() {
        return Vec::new();
    }

    let other_nets: FxHashMap<String, NetId> =
        other.design.netlist.nets().map(|(id, net)| (net.to_string(), id)).collect();
    let mut pairs = Vec::new();
    for net in cut {
        if let Some(&namesake) = other_nets.get(&side.design.netlist[net].to_string()) {
            other.mode.cut(namesake);
            pairs.push((net, namesake));
        }
    }
    pairs
}

/// A format such as `.bench` names no clock, so its reader adds one. If `side` has such a clock and
/// `other` has exactly one clock input, this makes the two one variable, and returns true.
fn share_implied_clock(side: &mut Side, other: &Side) -> bool {
    let mut ports = side.design.netlist.ports();
    let Some((_, implied)) = ports.find(|(_, port)| port.origin == Origin::Implied) else {
        return false;
    };

    let network = other.mode.network();
    let clock_inputs: FxHashSet<NodeId> = network
        .elements()
        .iter()
        .map(|element| other.mode.origin(element.clock).node())
        .filter(|&node| network[node].op == Op::Input && other.mode.value(node.into()).is_none())
        .collect();
    if clock_inputs.len() == 1
        && let Some(name) = clock_inputs.iter().find_map(|node| other.leaves.get(node))
    {
        side.leaves.insert(implied.nets[0].into(), name.clone());
        return true;
    }
    false
}
