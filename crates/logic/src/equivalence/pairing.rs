//! Pairs the parts of two designs, and lists what must be equal between them.

use bistro_ir::library::StorageKind;
use bistro_ir::{CellId, CellKind, Design, Direction, NetId, Origin, PortBit};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Obligation;
use super::encode::{Encoded, Side, Variables};
use crate::aig::{Aig, Edge};
use crate::network::{Element, NodeId, Op};

/// Why the designs cannot be the same, whatever their logic.
type Mismatch = String;

/// The parts that correspond: the original's first, then the revised design's.
#[derive(Default)]
pub(super) struct Pairing {
    outputs: Vec<(String, [NetId; 2])>,
    /// The flag says that one stores the inverse of the other.
    elements: Vec<([Element; 2], bool)>,
    /// Inputs of black boxes, and nets at which loops are cut.
    box_inputs: Vec<(String, [NetId; 2])>,
    loops: Vec<[NetId; 2]>,
}

impl Pairing {
    /// Pairs everything, and names the leaves of both sides to match.
    pub(super) fn new(sides: &mut [Side; 2]) -> Result<Self, Mismatch> {
        let mut pairing = Self::default();
        pairing.pair_ports(sides)?;
        pairing.pair_elements(sides)?;
        pairing.pair_black_boxes(sides)?;
        pairing.pair_loops(sides);
        share_implied_clock(sides);
        Ok(pairing)
    }

    fn pair_ports(&mut self, sides: &mut [Side; 2]) -> Result<(), Mismatch> {
        let bits = |side: &Side, direction| -> Vec<(String, NetId)> {
            let netlist = &side.design.netlist;
            let own = |bit: &(PortBit, NetId)| netlist[bit.0.port].origin != Origin::Test;
            netlist
                .port_bits(direction)
                .filter(own)
                .map(|(bit, net)| (netlist.bit_name(bit), net))
                .collect()
        };
        for direction in [Direction::Output, Direction::Inout] {
            let [original, revised] = [0, 1].map(|side| bits(&sides[side], direction));
            let names: FxHashSet<&String> = original.iter().map(|bit| &bit.0).collect();
            let by_name: FxHashMap<&String, NetId> =
                revised.iter().rev().map(|b| (&b.0, b.1)).collect();
            for (place, (name, net)) in original.iter().enumerate() {
                // A writer renames an output that repeats a name, but leaves it in its place.
                let in_place = revised.get(place).filter(|bit| {
                    bit.0 == *name || !names.contains(&bit.0) && is_repeated(sides[0].design, name)
                });
                let Some(partner) = in_place.map(|bit| bit.1).or(by_name.get(name).copied()) else {
                    return Err(format!("output `{name}` is missing"));
                };
                self.outputs.push((format!("output `{name}`"), [*net, partner]));
                if direction == Direction::Inout {
                    sides[0].leaves.insert((*net).into(), (name.clone(), false));
                    sides[1].leaves.insert(partner.into(), (name.clone(), false));
                }
            }
        }
        Ok(())
    }

    /// Pairs by a net that both drive under one name, or else by instance name.
    fn pair_elements(&mut self, sides: &mut [Side; 2]) -> Result<(), Mismatch> {
        let [original, revised] = [0, 1].map(|side| sides[side].mode.network().elements());
        let by_output: FxHashMap<String, (usize, bool)> = (revised.iter().enumerate())
            .flat_map(|(place, e)| {
                outputs(&sides[1], e).map(move |(name, low)| (name, (place, low)))
            })
            .collect();
        let by_name: FxHashMap<&str, usize> = (revised.iter().enumerate())
            .map(|(place, element)| (sides[1].design.netlist[element.cell].name.as_str(), place))
            .collect();
        let mut taken = vec![false; revised.len()];
        for element in original {
            let name = &sides[0].design.netlist[element.cell].name;
            let shared = outputs(&sides[0], element).find_map(|(net, low)| {
                by_output.get(&net).map(|&(place, other_low)| (place, low != other_low))
            });
            let partner = shared.or(by_name.get(name.as_str()).map(|&place| (place, false)));
            let label = state_name(&sides[0], element);
            if let Some((place, inverted)) = partner.filter(|partner| !taken[partner.0]) {
                let other = revised[place];
                if (element.kind == StorageKind::FlipFlop) != (other.kind == StorageKind::FlipFlop)
                {
                    return Err(format!(
                        "`{name}` is a flip-flop in one design and a latch in the other"
                    ));
                }
                if element.initial.zip(other.initial).is_some_and(|(a, b)| (a != b) != inverted) {
                    return Err(format!("`{name}` has another power-up value"));
                }
                taken[place] = true;
                sides[1].leaves.insert(other.state, (label.clone(), inverted));
                self.elements.push(([*element, other], inverted));
            }
            sides[0].leaves.insert(element.state, (label, false));
        }
        for (element, _) in revised.iter().zip(taken).filter(|(_, taken)| !taken) {
            let label = format!("unpaired {}", state_name(&sides[1], element));
            sides[1].leaves.insert(element.state, (label, false));
        }
        Ok(())
    }

    fn pair_black_boxes(&mut self, sides: &mut [Side; 2]) -> Result<(), Mismatch> {
        let designs = [sides[0].design, sides[1].design];
        let revised: FxHashMap<&str, CellId> = black_boxes(designs[1])
            .map(|(id, _)| (designs[1].netlist[id].name.as_str(), id))
            .collect();
        for (id, kind) in black_boxes(designs[0]) {
            let cell = &designs[0].netlist[id];
            let name = &cell.name;
            let partner = revised.get(name.as_str()).map(|&id| &designs[1].netlist[id]).filter(|other| {
                matches!(&other.kind, CellKind::Instance(i) if designs[1].library[i.cell].name == kind)
            });
            let Some(partner) = partner else {
                return Err(format!("black box `{name}` is missing"));
            };
            let label = |side: usize, cell: &bistro_ir::Cell, pin| match cell
                .pin_name(pin, &designs[side].library)
            {
                by_position if by_position.is_empty() => format!("{name}.{pin}"),
                pin => format!("{name}.{pin}"),
            };
            let other_pins: FxHashMap<String, NetId> = partner
                .pins(&designs[1].library)
                .map(|(pin, _, net)| (label(1, partner, pin), net))
                .collect();
            for (pin, direction, net) in cell.pins(&designs[0].library) {
                let label = label(0, cell, pin);
                match (direction, other_pins.get(&label)) {
                    (Direction::Input, None) => return Err(format!("pin `{label}` is missing")),
                    (Direction::Input, Some(&other)) => {
                        self.box_inputs.push((format!("pin `{label}`"), [net, other]));
                    }
                    (_, other) => {
                        name_box_output(&mut sides[0], net, &label);
                        other
                            .into_iter()
                            .for_each(|&other| name_box_output(&mut sides[1], other, &label));
                    }
                }
            }
        }
        Ok(())
    }

    /// Cuts each loop at the same net in both designs.
    fn pair_loops(&mut self, sides: &mut [Side; 2]) {
        for (side, other) in [(0, 1), (1, 0)] {
            let cut = sides[side].mode.cut_loops();
            if cut.is_empty() {
                continue;
            }
            let by_name: FxHashMap<String, NetId> =
                sides[other].design.netlist.nets().map(|(id, net)| (net.to_string(), id)).collect();
            for net in cut {
                if let Some(&partner) = by_name.get(&sides[side].design.netlist[net].to_string()) {
                    sides[other].mode.cut(partner);
                    self.loops.push(if side == 0 { [net, partner] } else { [partner, net] });
                }
            }
        }
    }

    pub(super) fn obligations(
        &self,
        sides: &[Side; 2],
        variables: &mut Variables,
    ) -> Vec<Obligation> {
        let encoded = [sides[0].encode(variables), sides[1].encode(variables)];
        let netlist = &sides[0].design.netlist;
        let mut all = Vec::new();
        let mut require = |what: &dyn Fn() -> String, sides: [Edge; 2]| {
            all.extend((sides[0] != sides[1]).then(|| Obligation { what: what(), sides }));
        };
        for (what, nets) in self.outputs.iter().chain(&self.box_inputs) {
            let [a, b] = [0, 1].map(|side| encoded[side].drive(nets[side], &mut variables.aig));
            (0..2).for_each(|level| require(&|| what.clone(), [a[level], b[level]]));
        }
        for (pair, inverted) in &self.elements {
            let a = reads(&encoded[0], &pair[0], false, &mut variables.aig);
            let b = reads(&encoded[1], &pair[1], *inverted, &mut variables.aig);
            for (place, part) in ["clock", "next state", "reset", "set"].iter().enumerate() {
                let what = || format!("the {part} of `{}`", state_name(&sides[0], &pair[0]));
                require(&what, [a[place], b[place]]);
            }
        }
        for nets in &self.loops {
            let drivers = [0, 1].map(|side| encoded[side].driver(nets[side].into(), variables));
            require(&|| format!("the loop through `{}`", netlist[nets[0]]), drivers);
        }
        all
    }
}

fn is_repeated(design: &Design, name: &str) -> bool {
    design.netlist.ports().filter(|(_, port)| port.name == name).count() > 1
}

/// An element's clock, next state, reset and set, as if it stored its bit inverted or not.
fn reads(encoded: &Encoded, element: &Element, inverted: bool, aig: &mut Aig) -> [Edge; 4] {
    let (mut reset, mut set) = (encoded.edge(element.reset), encoded.edge(element.set));
    if element.set_wins {
        reset = aig.and(reset, !set);
    } else {
        set = aig.and(set, !reset);
    }
    if inverted {
        (reset, set) = (set, reset);
    }
    [encoded.edge(element.clock), encoded.edge(element.next) ^ inverted, reset, set]
}

/// The user's nets on an element's outputs, each with whether it shows the inverse of the state.
fn outputs<'a>(
    side: &'a Side,
    element: &Element,
) -> impl Iterator<Item = (String, bool)> + use<'a> {
    let (design, state) = (side.design, element.state);
    let named = move |net: &NetId| !design.netlist[*net].added;
    design.netlist[element.cell].outputs(&design.library).filter(named).filter_map(move |net| {
        let shown = side.mode.repeated(net.into()).find(|signal| signal.node() == state)?;
        Some((design.netlist[net].to_string(), shown.is_inverted()))
    })
}

fn state_name(side: &Side, element: &Element) -> String {
    let plain = outputs(side, element).find(|(_, inverted)| !inverted);
    plain
        .map_or_else(|| format!("state of {}", side.design.netlist[element.cell].name), |net| net.0)
}

fn black_boxes(design: &Design) -> impl Iterator<Item = (CellId, &str)> {
    design.netlist.cells().filter_map(|(id, cell)| {
        let CellKind::Instance(instance) = &cell.kind else { return None };
        let kind = &design.library[instance.cell];
        (kind.is_black_box() && !kind.pins.is_empty()).then_some((id, kind.name.as_str()))
    })
}

fn name_box_output(side: &mut Side, net: NetId, label: &str) {
    let network = side.mode.network();
    let inside = network.fanins(net.into()).iter().map(|fanin| fanin.node());
    for node in
        inside.filter(|&node| network[node].op == Op::Unknown && network.net(node).is_none())
    {
        side.leaves.insert(node, (label.into(), false));
    }
}

/// A clock that a format takes for granted is the other design's only clock, whatever its name.
fn share_implied_clock(sides: &mut [Side; 2]) {
    for (side, other) in [(0, 1), (1, 0)] {
        let netlist = &sides[side].design.netlist;
        let Some((_, implied)) = netlist.ports().find(|(_, port)| port.origin == Origin::Implied)
        else {
            continue;
        };
        let (mode, leaves) = (&sides[other].mode, &sides[other].leaves);
        let clocks: FxHashSet<NodeId> = (mode.network().elements().iter())
            .map(|element| mode.origin(element.clock).node())
            .filter(|&node| {
                mode.network()[node].op == Op::Input && mode.value(node.into()).is_none()
            })
            .collect();
        if let (1, Some(name)) = (clocks.len(), clocks.iter().find_map(|node| leaves.get(node))) {
            let name = name.clone();
            sides[side].leaves.insert(implied.nets[0].into(), name);
            return;
        }
    }
}
