//! Pairs the black boxes of two designs.
//!
//! Nothing is known of a black box's function. Two instances are taken to act alike if they have
//! the same type and parameters, and if all their input and inout pins are driven alike.

use bistro_ir::library::{Behaviour, LibraryCell};
use bistro_ir::{CellId, CellKind, Design, Direction, NetId};
use rustc_hash::FxHashMap;

use super::side::{Both, Mismatch, NetPair, Side, missing};
use super::{caveats, parameters};
use crate::network::{NodeId, Op};

/// An instance of a black box.
struct BlackBox<'a> {
    id: CellId,
    name: &'a str,
    kind: &'a LibraryCell,
    parameters: &'a str,
    /// The net on each pin of `kind`.
    nets: &'a [NetId],
}

/// One bit of a black box's interface.
struct BoxPin {
    key: PinKey,
    /// `instance.pin`, for messages.
    label: String,
    direction: Direction,
    net: NetId,
    /// The unknown value with which the black box drives the pin, unless the pin is an input.
    driver: Option<NodeId>,
}

/// What pairs two pins. Verilog connects a bus from its rightmost bit on, whatever its bounds are.
#[derive(Clone, PartialEq, Eq, Hash)]
struct PinKey {
    /// The name of the pin or of its bus. It is empty for all pins that are connected by position.
    name: String,
    bits_to_the_right: usize,
}

/// Pairs each black box of the original with the one of the same instance name, and gives paired
/// outputs one variable. Returns the nets that must be driven alike.
pub(super) fn pair(sides: &mut Both<Side>) -> Result<Vec<NetPair>, Mismatch> {
    let original_drivers = unknown_drivers(&sides.original);
    let revised_drivers = unknown_drivers(&sides.revised);

    // An output that finds no partner below keeps a variable of its own.
    let mut unpaired = FxHashMap::default();
    for black_box in black_boxes(sides.revised.design) {
        let pins = black_box.pins(&revised_drivers);
        for pin in &pins {
            if let Some(driver) = pin.driver {
                sides.revised.name_leaf(driver, format!("unpaired {}", pin.label));
            }
        }
        unpaired.insert(black_box.name, (black_box, pins));
    }

    let mut net_pairs = Vec::new();
    let mut dropped = Vec::new();
    for original in black_boxes(sides.original.design) {
        match unpaired.remove(original.name) {
            Some((revised, revised_pins)) => {
                original.require_same_type(&revised)?;
                let original_pins = original.pins(&original_drivers);
                net_pairs.extend(pair_pins(sides, &original_pins, &revised_pins)?);
            }
            // A cell with no pins, such as a filler, cannot change what the design does.
            None if original.nets.is_empty() => dropped.push(original.name.to_owned()),
            None => return Err(missing("black box", original.name)),
        }
    }

    let mut added: Vec<String> = unpaired.into_keys().map(str::to_owned).collect();
    added.sort_unstable();
    caveats::warn("the original lacks, and so the proof ignores, the black box", &added);
    caveats::warn("only the original has the black box", &dropped);
    Ok(net_pairs)
}

/// Pairs the pins of two black boxes. A pin that only one of them lists must be open.
fn pair_pins(
    sides: &mut Both<Side>,
    original: &[BoxPin],
    revised: &[BoxPin],
) -> Result<Vec<NetPair>, Mismatch> {
    let mut unpaired: FxHashMap<&PinKey, &BoxPin> =
        revised.iter().map(|pin| (&pin.key, pin)).collect();
    let mut net_pairs = Vec::new();
    for pin in original {
        if let Some(driver) = pin.driver {
            sides.original.name_leaf(driver, pin.label.clone());
        }
        let Some(partner) = unpaired.remove(&pin.key) else {
            if pin.is_driven_from_outside(&sides.original) {
                return Err(missing("pin", &pin.label));
            }
            continue;
        };

        if let Some(driver) = partner.driver {
            sides.revised.name_leaf(driver, pin.label.clone());
        }
        if pin.direction != Direction::Output {
            let nets = Both { original: pin.net, revised: partner.net };
            net_pairs.push(NetPair { what: format!("pin `{}`", pin.label), nets });
        }
    }

    let mut extra = revised.iter().filter(|pin| unpaired.contains_key(&pin.key));
    match extra.find(|pin| pin.is_driven_from_outside(&sides.revised)) {
        Some(pin) => Err(format!("pin `{}` is not connected in the original", pin.label)),
        None => Ok(net_pairs),
    }
}

impl BlackBox<'_> {
    fn require_same_type(&self, revised: &Self) -> Result<(), Mismatch> {
        let name = self.name;
        if self.kind.name != revised.kind.name {
            let before = &self.kind.name;
            let after = &revised.kind.name;
            return Err(format!("black box `{name}` is a `{after}`, and was a `{before}`"));
        }
        if !parameters::are_equal(self.parameters, revised.parameters) {
            let before = self.parameters;
            let after = revised.parameters;
            return Err(format!("black box `{name}` has parameters #({after}), not #({before})"));
        }
        Ok(())
    }

    /// `drivers` is the result of [`unknown_drivers`] for the design that holds this black box.
    fn pins(&self, drivers: &FxHashMap<CellId, Vec<NodeId>>) -> Vec<BoxPin> {
        let mut bits_left: FxHashMap<&str, usize> = FxHashMap::default();
        for pin in &self.kind.pins {
            *bits_left.entry(&pin.name).or_default() += 1;
        }

        let mut drivers = drivers.get(&self.id).into_iter().flatten().copied();
        let mut pins = Vec::new();
        for (number, (pin, &net)) in self.kind.pins.iter().zip(self.nets).enumerate() {
            let bits_to_the_right = bits_left.entry(&pin.name).or_default();
            *bits_to_the_right -= 1;
            let pin_name = if pin.name.is_empty() { number.to_string() } else { pin.to_string() };
            let is_driver = pin.direction != Direction::Input && pin.function.is_none();
            pins.push(BoxPin {
                key: PinKey { name: pin.name.clone(), bits_to_the_right: *bits_to_the_right },
                label: format!("{}.{pin_name}", self.name),
                direction: pin.direction,
                net,
                driver: if is_driver { drivers.next() } else { None },
            });
        }
        pins
    }
}

impl BoxPin {
    /// Whether the rest of the design can put a value on this pin.
    fn is_driven_from_outside(&self, side: &Side) -> bool {
        match self.direction {
            Direction::Input => !side.is_undriven(self.net.into()),
            Direction::Inout => !side.design.netlist[self.net].added,
            Direction::Output => false,
        }
    }
}

fn black_boxes(design: &Design) -> impl Iterator<Item = BlackBox<'_>> {
    design.netlist.cells().filter_map(|(id, cell)| {
        let CellKind::Instance(instance) = &cell.kind else { return None };
        let kind = &design.library[instance.cell];
        let Behaviour::BlackBox { parameters } = &kind.behaviour else { return None };
        Some(BlackBox { id, name: &cell.name, kind, parameters, nets: &instance.nets })
    })
}

/// The unknown nodes inside each cell, in the order of the output and inout pins that they drive.
fn unknown_drivers(side: &Side) -> FxHashMap<CellId, Vec<NodeId>> {
    let network = side.mode.network();
    let mut drivers: FxHashMap<CellId, Vec<NodeId>> = FxHashMap::default();
    for node in network.nodes() {
        if network[node].op == Op::Unknown
            && network.net(node).is_none()
            && let Some(cell) = network[node].owner
        {
            drivers.entry(cell).or_default().push(node);
        }
    }
    drivers
}
