//! Matches the connections of an instance to the ports of its module or cell.
//!
//! Connections go by name or by position. One of the wrong width is cut or extended on the left, as
//! Verilog does it, and an array of instances shares a wide connection out among its members.

use std::iter::repeat_n;

use bistro_ir::library::{LibraryCell, Pin};
use bistro_ir::{BusRange, Direction};
use rustc_hash::FxHashMap;

use super::body::{Bit, Connection, Instance, ModulePort};
use super::module::Dialect;
use super::refusal::Refusal;
use crate::pins;
use crate::warnings::Warnings;

/// The most pins that a message lists by name.
const MOST_LISTED: usize = 16;

/// A port as an instance sees it from outside.
pub(super) struct FormalPort {
    pub(super) name: String,
    pub(super) direction: Direction,
    pub(super) range: Option<BusRange>,
    signed: bool,
}

impl FormalPort {
    fn new(name: impl Into<String>, direction: Direction, range: Option<BusRange>) -> Self {
        Self { name: name.into(), direction, range, signed: false }
    }

    pub(super) fn width(&self) -> usize {
        self.range.map_or(1, BusRange::width)
    }
}

/// The ports of a module, a library cell or a Yosys cell.
pub(super) struct Interface {
    pub(super) ports: Vec<FormalPort>,
    /// The index in `ports` of each name.
    indices: FxHashMap<String, usize>,
    /// The port name that each position stands for, if a Verilog model of the cell states it.
    /// Otherwise positions follow the order of `ports`.
    order: Option<Vec<String>>,
}

/// One instance in the file, or one member of an array of instances.
#[derive(Clone, Copy)]
pub(super) struct Member<'a> {
    pub(super) instance: &'a Instance<'a>,
    /// The member's position from the left of its array, or 0 for a single instance.
    pub(super) position: usize,
    pub(super) line: usize,
}

/// What the ports of one instance are connected to.
#[derive(Default)]
pub(super) struct PortMap {
    /// The bit outside each bit of each port, in the order of [`Interface::ports`].
    pub(super) bits: Vec<Bit>,
    /// The bits that an output is too narrow to reach. Verilog drives them with 0.
    pub(super) zeroed: Vec<Bit>,
}

impl Interface {
    fn new(ports: Vec<FormalPort>) -> Self {
        // In reverse, so that of two ports with one name the first stays in the map.
        let numbered = ports.iter().enumerate().rev();
        let indices = numbered.map(|(index, port)| (port.name.clone(), index)).collect();
        Self { ports, indices, order: None }
    }

    /// The interface of a module of the file.
    pub(super) fn of_module(ports: &[ModulePort]) -> Self {
        let formal = |port: &ModulePort| FormalPort {
            name: port.name.into(),
            direction: port.direction,
            range: port.range,
            signed: port.signed,
        };
        Self::new(ports.iter().map(formal).collect())
    }

    /// The interface of a cell with one-bit pins, all of which are inputs but `output`.
    pub(super) fn of_pins(pins: &[&str], output: &str) -> Self {
        let formal = |&pin: &&str| {
            let direction = if pin == output { Direction::Output } else { Direction::Input };
            FormalPort::new(pin, direction, None)
        };
        Self::new(pins.iter().map(formal).collect())
    }

    /// The interface of a library cell. BLIF sees each bit of a bus as a port, such as `D[3]`.
    pub(super) fn of_library_cell(cell: &LibraryCell, dialect: Dialect) -> Self {
        let one_bit_port = |pin: &Pin| FormalPort::new(pin.to_string(), pin.direction, None);
        let whole_port = |pins: &[Pin]| {
            let range = BusRange { left: pins.len() as i32 - 1, right: 0 };
            FormalPort::new(&pins[0].name, pins[0].direction, Some(range))
        };
        Self::new(match dialect {
            Dialect::Blif => cell.pins.iter().map(one_bit_port).collect(),
            Dialect::Verilog => {
                pins::by_port(cell).map(|numbers| whole_port(&cell.pins[numbers])).collect()
            }
        })
    }

    /// Makes connections by position follow the port names of a module's header.
    pub(super) fn set_order(&mut self, header: &[&str]) {
        self.order = Some(header.iter().map(|&name| name.into()).collect());
    }

    /// Whether [`Interface::set_order`] has been called.
    pub(super) fn has_order(&self) -> bool {
        self.order.is_some()
    }

    /// Finds the bit that an instance connects to each bit of each port.
    pub(super) fn connect(
        &self,
        member: Member,
        warnings: &mut Warnings,
    ) -> Result<PortMap, Refusal> {
        let mut map = PortMap::default();
        let connections = self.connection_of_each_port(member)?;
        for (port, connection) in self.ports.iter().zip(connections) {
            match connection {
                Some(connection) if !connection.bits.is_empty() => {
                    let bits = member.share_of(connection, port, warnings)?;
                    map.add_port(port, bits, connection.fill, member)?;
                }
                _ => map.bits.extend(repeat_n(Bit::FLOATING, port.width())),
            }
        }
        Ok(map)
    }

    /// Sorts an instance's connections into the order of the ports.
    ///
    /// Refuses a connection to a pin that does not exist, and a second connection to one pin.
    fn connection_of_each_port<'a>(
        &self,
        member: Member<'a>,
    ) -> Result<Vec<Option<&'a Connection<'a>>>, Refusal> {
        let mut connections = vec![None; self.ports.len()];
        for (position, connection) in member.instance.connections.iter().enumerate() {
            let name = connection.pin.or_else(|| self.name_at(position));
            let index = match name {
                Some(name) => self.indices.get(name).copied(),
                None if position < self.ports.len() && !self.has_order() => Some(position),
                None => None,
            };
            let index = index.ok_or_else(|| self.no_such_pin(name, member))?;
            if connections[index].replace(connection).is_some() {
                return Err(connected_twice(&self.ports[index].name, member.line));
            }
        }
        Ok(connections)
    }

    /// The port name that [`Interface::set_order`] gave to a position.
    fn name_at(&self, position: usize) -> Option<&str> {
        self.order.as_ref()?.get(position).map(String::as_str)
    }

    /// The error for a connection to an unknown pin name, or to a position past the last pin.
    fn no_such_pin(&self, name: Option<&str>, member: Member) -> Refusal {
        let module = member.instance.module;
        let cause = match name {
            Some(name) => format!("`{module}` has no pin `{name}`"),
            None => format!("`{module}` is given more connections than it has pins"),
        };
        let listed: Vec<&str> =
            self.ports.iter().take(MOST_LISTED).map(|port| port.name.as_str()).collect();
        let more = if listed.len() < self.ports.len() { " and more" } else { "" };
        let remedy = format!("use only its pins: ({}{more})", listed.join(", "));
        Refusal::invalid(member.line, cause, remedy)
    }
}

/// The error for an instance that connects one pin twice.
pub(super) fn connected_twice(pin: &str, line: usize) -> Refusal {
    let cause = format!("pin `{pin}` is connected twice");
    Refusal::invalid(line, cause, "remove one of the connections")
}

impl Member<'_> {
    /// The bits of a connection that go to this member.
    ///
    /// A single instance takes them all, with a warning if their number is wrong. The members of
    /// an array all take a connection of the port's width, and each takes a slice of a wider one.
    fn share_of<'c>(
        self,
        connection: &'c Connection,
        port: &FormalPort,
        warnings: &mut Warnings,
    ) -> Result<&'c [Bit], Refusal> {
        let width = port.width();
        let given = connection.bits.len();
        if !connection.sized || given == width {
            return Ok(&connection.bits);
        }

        let module = self.instance.module;
        let cause =
            || format!("pin `{}` of `{module}` has width {width}, but is given {given}", port.name);
        if self.instance.array.is_none() {
            warnings.warn("connections of the wrong width", self.line, cause);
            Ok(&connection.bits)
        } else if Some(given) == width.checked_mul(self.instance.count()) {
            Ok(&connection.bits[self.position * width..][..width])
        } else {
            let remedy = "give an array the pin's width, or that much for each instance";
            Err(Refusal::invalid(self.line, cause(), remedy))
        }
    }
}

impl PortMap {
    /// Appends the bits of one port: `bits`, cut on the left or extended there with `fill`.
    fn add_port(
        &mut self,
        port: &FormalPort,
        bits: &[Bit],
        fill: Option<Bit>,
        member: Member,
    ) -> Result<(), Refusal> {
        let width = port.width();
        let (excess, bits) = bits.split_at(bits.len().saturating_sub(width));
        let fill = match (port.direction, fill) {
            (Direction::Input, Some(fill)) => fill,
            (Direction::Input, None) if bits.len() < width => {
                return Err(Refusal::rtl(member.line, "an operator on a port of several bits"));
            }
            (Direction::Output, _) if port.signed && !excess.is_empty() => {
                return Err(Refusal::rtl(member.line, "a signed output that is extended"));
            }
            _ => Bit::FLOATING,
        };

        if port.direction == Direction::Output {
            if bits.iter().chain(excess).any(|bit| bit.constant().is_some()) {
                let cause = format!(
                    "output `{}` of `{}` is connected to a constant",
                    port.name, member.instance.module
                );
                let remedy = "connect a net, or leave it open";
                return Err(Refusal::invalid(member.line, cause, remedy));
            }
            self.zeroed.extend(excess);
        }

        self.bits.extend(repeat_n(fill, width - bits.len()));
        self.bits.extend(bits);
        Ok(())
    }
}
