//! Makes library cells for black boxes, and infers the directions of their pins.

use std::collections::BTreeMap;

use bistro_ir::library::{Behaviour, Library, LibraryCell, LibraryCellId, Pin};
use bistro_ir::{BusRange, CellId, CellKind, Direction, NetId};
use rustc_hash::{FxHashMap, FxHashSet};

use super::interface::Interface;
use super::{Bit, Instance, Outline, Refusal};
use crate::draft::Draft;

/// A port of a black box.
#[derive(PartialEq, Eq, Hash)]
struct BoxPort<'a> {
    /// Empty if it is connected by position.
    name: &'a str,
    bounds: Option<(i32, i32)>,
    /// Absent if nothing declares it.
    direction: Option<Direction>,
}

impl BoxPort<'_> {
    fn bits(&self) -> Vec<Option<i32>> {
        let Some((left, right)) = self.bounds else { return vec![None] };
        let range = BusRange { left, right };
        (0..range.width() as u32).map(|offset| Some(range.index(offset))).collect()
    }
}

/// All that instances must agree in to be of one type.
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

    pub(super) fn declared(instance: &'a Instance, interface: &'a Interface) -> Self {
        let ports = interface.formals.iter().map(|formal| BoxPort {
            name: &formal.name,
            bounds: formal.range.map(|range| (range.left, range.right)),
            direction: Some(formal.direction),
        });
        Self::new(instance, ports.collect())
    }

    /// The shape that an instance's connections show, and the bit on each of its pins.
    pub(super) fn connected(
        instance: &'a Instance,
        outline: Option<&Outline>,
        line: usize,
    ) -> Result<(Self, Vec<Bit>), Refusal> {
        let (mut ports, mut bits, mut seen) = (Vec::new(), Vec::new(), FxHashSet::default());
        for (position, connection) in instance.connections.iter().enumerate() {
            if let Some(pin) = connection.pin.filter(|&pin| !seen.insert(pin)) {
                let cause = format!("pin `{pin}` is connected twice");
                return Err(Refusal::invalid(line, cause, "remove one of the connections"));
            }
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

/// A type whose instances are all needed to settle it.
#[derive(Default)]
struct Unsettled {
    /// The pins of each port that is not declared, or is declared inout, with what is declared.
    ports: Vec<(std::ops::Range<usize>, Option<Direction>)>,
    /// Each instance, with its line.
    instances: Vec<(CellId, usize)>,
}

#[derive(Default)]
pub(super) struct BlackBoxes<'a> {
    types: FxHashMap<Shape<'a>, LibraryCellId>,
    unsettled: BTreeMap<LibraryCellId, Unsettled>,
}

impl<'a> BlackBoxes<'a> {
    /// The type of this shape. Until its directions are inferred, doubtful pins are inputs.
    pub(super) fn cell_type(&mut self, shape: Shape<'a>, library: &mut Library) -> LibraryCellId {
        *self.types.entry(shape).or_insert_with_key(|shape| {
            let (mut pins, mut unsettled) = (Vec::new(), Unsettled::default());
            for port in &shape.ports {
                let first = pins.len();
                let sure = port.direction.filter(|&direction| direction != Direction::Inout);
                for bit in port.bits() {
                    let mut pin = Pin::new(port.name, sure.unwrap_or(Direction::Input));
                    pin.bit = bit;
                    pins.push(pin);
                }
                if sure.is_none() {
                    unsettled.ports.push((first..pins.len(), port.direction));
                }
            }
            let behaviour = Behaviour::BlackBox { parameters: shape.parameters.into() };
            let id = library.add(LibraryCell::new(shape.name, behaviour, pins));
            self.unsettled.insert(id, unsettled);
            id
        })
    }

    pub(super) fn record(&mut self, cell_type: LibraryCellId, cell: CellId, line: usize) {
        self.unsettled.entry(cell_type).or_default().instances.push((cell, line));
    }

    /// A port on nets that nothing else drives is an output, and one on the chip's inout pins is
    /// an inout. A declared inout that something drives hard, as a supply is, counts as an input.
    pub(super) fn infer_directions(self, draft: &mut Draft) {
        let pads: FxHashSet<NetId> =
            draft.design.netlist.port_bits(Direction::Inout).map(|(_, net)| net).collect();
        for (cell_type, Unsettled { ports, instances }) in self.unsettled {
            for (pins, declared) in ports {
                let mut nets = Vec::new();
                for &(cell, line) in &instances {
                    if let CellKind::Instance(instance) = &draft.design.netlist[cell].kind {
                        nets.extend(instance.nets[pins.clone()].iter().map(|&net| (net, line)));
                    }
                }
                let mut seen = FxHashSet::default();
                let floats = declared.is_some() || nets.iter().any(|(net, _)| pads.contains(net));
                let drives = nets.iter().all(|&(net, _)| {
                    if floats {
                        draft.can_share(net)
                    } else {
                        !draft.is_driven(net) && seen.insert(net)
                    }
                });
                if drives {
                    let direction = if floats { Direction::Inout } else { Direction::Output };
                    let pins = &mut draft.design.library[cell_type].pins[pins];
                    pins.iter_mut().for_each(|pin| pin.direction = direction);
                    for (net, line) in nets {
                        draft.line = line;
                        draft.claim(net, floats);
                    }
                }
            }
        }
    }
}
