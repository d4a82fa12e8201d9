//! Makes library cells for black boxes, and infers the directions of their pins.
//!
//! The IR needs a direction for every pin, but a netlist often instantiates a macro that nothing
//! declares. Such a pin starts as an input. Once the whole netlist is built, the pin becomes an
//! output if nothing else drives its nets.

use std::collections::BTreeMap;
use std::ops::Range;

use bistro_ir::library::{Behaviour, Library, LibraryCell, LibraryCellId, Pin};
use bistro_ir::{BusRange, CellId, CellKind, Direction, NetId, Netlist};
use rustc_hash::{FxHashMap, FxHashSet};

use super::body::{Bit, Instance};
use super::interface::{Interface, connected_twice};
use super::module::Outline;
use super::refusal::Refusal;
use crate::draft::{Draft, Drive};

/// A port of a black box.
#[derive(PartialEq, Eq, Hash)]
struct BoxPort<'a> {
    /// Empty if the port is connected by position.
    name: &'a str,
    /// The left and the right index, if the port is a bus.
    bounds: Option<(i32, i32)>,
    /// `None` if nothing declares the direction.
    direction: Option<Direction>,
}

impl BoxPort<'_> {
    /// The bus index of each of the port's pins, from left to right.
    fn bus_indices(&self) -> Vec<Option<i32>> {
        let Some((left, right)) = self.bounds else { return vec![None] };
        let range = BusRange { left, right };
        (0..range.width() as u32).map(|offset| Some(range.index(offset))).collect()
    }
}

/// The name, the parameters and the ports of a black box. Instances of one shape share a cell type.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct Shape<'a> {
    name: &'a str,
    parameters: &'a str,
    ports: Vec<BoxPort<'a>>,
}

impl<'a> Shape<'a> {
    fn new(instance: &'a Instance, ports: Vec<BoxPort<'a>>) -> Self {
        Self { name: instance.module, parameters: &instance.parameters, ports }
    }

    /// The shape of an instance whose module declares its ports.
    pub(super) fn as_declared(instance: &'a Instance, interface: &'a Interface) -> Self {
        let ports = interface.ports.iter().map(|port| BoxPort {
            name: &port.name,
            bounds: port.range.map(|range| (range.left, range.right)),
            direction: Some(port.direction),
        });
        Self::new(instance, ports.collect())
    }

    /// The shape that an instance's connections show, and the bit on each of the shape's pins.
    ///
    /// The directions come from the module's outline, if there is one.
    pub(super) fn as_connected(
        instance: &'a Instance,
        outline: Option<&Outline>,
        line: usize,
    ) -> Result<(Self, Vec<Bit>), Refusal> {
        let mut ports = Vec::new();
        let mut bits = Vec::new();
        let mut connected_pins = FxHashSet::default();
        for (position, connection) in instance.connections.iter().enumerate() {
            if let Some(pin) = connection.pin
                && !connected_pins.insert(pin)
            {
                return Err(connected_twice(pin, line));
            }

            // An open pin can be left out if it has a name. Otherwise it must hold its position.
            match (&connection.bits[..], connection.pin) {
                ([], Some(_)) => continue,
                ([], None) => bits.push(Bit::FLOATING),
                (connected, _) => bits.extend(connected),
            }

            let direction = outline.and_then(|outline| {
                let name = connection.pin.or(outline.ports.get(position).copied())?;
                outline.directions.get(name).copied()
            });
            let width = connection.bits.len() as i32;
            let bounds = (width > 1).then_some((width - 1, 0));
            ports.push(BoxPort { name: connection.pin.unwrap_or(""), bounds, direction });
        }
        Ok((Self::new(instance, ports), bits))
    }
}

/// A port whose direction is still to be inferred, because it is undeclared or is declared inout.
struct UnsettledPort {
    /// The numbers of the port's pins in the cell type.
    pins: Range<usize>,
    is_declared_inout: bool,
}

/// An instance of a black box in the flat netlist.
struct BoxInstance {
    cell: CellId,
    line: usize,
}

/// What is needed to infer the directions of one cell type.
#[derive(Default)]
struct UnsettledType {
    ports: Vec<UnsettledPort>,
    instances: Vec<BoxInstance>,
}

impl UnsettledType {
    /// The nets on a port in all the instances, each with the line of its instance.
    fn nets_on(&self, port: &UnsettledPort, netlist: &Netlist) -> Vec<(NetId, usize)> {
        let mut nets = Vec::new();
        for &BoxInstance { cell, line } in &self.instances {
            if let CellKind::Instance(instance) = &netlist[cell].kind {
                nets.extend(instance.nets[port.pins.clone()].iter().map(|&net| (net, line)));
            }
        }
        nets
    }
}

/// The cell types that have been made for the black boxes of a design.
#[derive(Default)]
pub(super) struct BlackBoxes<'a> {
    types: FxHashMap<Shape<'a>, LibraryCellId>,
    /// Ordered, because a net that no other cell drives goes to the first black box that asks.
    unsettled: BTreeMap<LibraryCellId, UnsettledType>,
}

impl<'a> BlackBoxes<'a> {
    /// The cell type of a shape. It is added to the library when the shape is first seen.
    pub(super) fn cell_type(&mut self, shape: Shape<'a>, library: &mut Library) -> LibraryCellId {
        *self.types.entry(shape).or_insert_with_key(|shape| {
            let (cell, ports) = library_cell(shape);
            let id = library.add(cell);
            self.unsettled.insert(id, UnsettledType { ports, instances: Vec::new() });
            id
        })
    }

    /// Remembers an instance, whose nets [`BlackBoxes::infer_directions`] will look at.
    pub(super) fn record_instance(&mut self, cell_type: LibraryCellId, cell: CellId, line: usize) {
        self.unsettled.entry(cell_type).or_default().instances.push(BoxInstance { cell, line });
    }

    /// Gives each unsettled port its direction, from the nets that it has in all its instances.
    ///
    /// - A port that is declared inout, or is on an inout pin of the chip, becomes an inout.
    /// - Any other port becomes an output.
    /// - But a port stays an input if driving its nets would conflict with another driver. So a
    ///   supply pin that is declared inout and tied to a constant is an input.
    pub(super) fn infer_directions(self, draft: &mut Draft) {
        let chip_inouts: FxHashSet<NetId> =
            draft.design.netlist.port_bits(Direction::Inout).map(|(_, net)| net).collect();
        for (cell_type, unsettled) in self.unsettled {
            for port in &unsettled.ports {
                let nets = unsettled.nets_on(port, &draft.design.netlist);
                let is_inout =
                    port.is_declared_inout || nets.iter().any(|(net, _)| chip_inouts.contains(net));
                let drive = Drive::tristate_if(is_inout);
                if !can_drive_all(draft, &nets, drive) {
                    continue;
                }

                let direction = if is_inout { Direction::Inout } else { Direction::Output };
                for pin in &mut draft.design.library[cell_type].pins[port.pins.clone()] {
                    pin.direction = direction;
                }
                for (net, line) in nets {
                    draft.line = line;
                    draft.record_driver(net, drive);
                }
            }
        }
    }
}

/// Makes the library cell of a shape, with its unsettled ports as inputs. Returns those ports too.
fn library_cell(shape: &Shape) -> (LibraryCell, Vec<UnsettledPort>) {
    let mut pins = Vec::new();
    let mut unsettled = Vec::new();
    for port in &shape.ports {
        let first_pin = pins.len();
        let settled_direction = port.direction.filter(|&direction| direction != Direction::Inout);
        for bus_index in port.bus_indices() {
            let mut pin = Pin::new(port.name, settled_direction.unwrap_or(Direction::Input));
            pin.bit = bus_index;
            pins.push(pin);
        }
        if settled_direction.is_none() {
            let is_declared_inout = port.direction == Some(Direction::Inout);
            unsettled.push(UnsettledPort { pins: first_pin..pins.len(), is_declared_inout });
        }
    }
    let behaviour = Behaviour::BlackBox { parameters: shape.parameters.into() };
    (LibraryCell::new(shape.name, behaviour, pins), unsettled)
}

/// Whether each of these nets could take one more driver without a conflict.
fn can_drive_all(draft: &Draft, nets: &[(NetId, usize)], drive: Drive) -> bool {
    let mut nets = nets.iter().map(|&(net, _)| net);
    match drive {
        Drive::Tristate => nets.all(|net| draft.can_share(net)),
        Drive::Always => {
            // A net that is listed twice would get two drivers from the port itself.
            let mut seen = FxHashSet::default();
            nets.all(|net| !draft.is_driven(net) && seen.insert(net))
        }
    }
}
