//! The contents of one module, bit by bit, in a form that Verilog and BLIF share.
//!
//! A body is a template. Its [`Bit`]s become different nets in each instance of the module, and its
//! instances name their modules without knowing what those are.

use std::borrow::Cow;

use bistro_ir::{BusRange, Direction, Edge, GateKind};

use super::marks::Mark;
use crate::draft::Cover;

/// A constant, or one bit of one of a module's wires.
///
/// The first five numbers are the constants below. The bits of the wires follow, wire after wire.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Bit(u32);

impl Bit {
    pub(crate) const ZERO: Self = Self(0);
    pub(crate) const ONE: Self = Self(1);
    /// Verilog's `x`.
    pub(crate) const UNKNOWN: Self = Self(2);
    /// Verilog's `z`, or a pin that is left open.
    pub(crate) const FLOATING: Self = Self(3);
    /// The clock of a flip-flop for which the file names no clock.
    pub(crate) const CLOCK: Self = Self(4);
    const FIRST_WIRE: Self = Self(5);

    /// The kind of gate that drives this bit's value, if the bit is 0, 1 or `x`.
    pub(crate) fn constant(self) -> Option<GateKind> {
        match self {
            Self::ZERO => Some(GateKind::Zero),
            Self::ONE => Some(GateKind::One),
            Self::UNKNOWN => Some(GateKind::Unknown),
            _ => None,
        }
    }

    /// Whether the bit belongs to a wire, and is not a constant.
    pub(super) fn is_wire(self) -> bool {
        self >= Self::FIRST_WIRE
    }

    /// The bit's number, for a table with [`Body::bit_count`] entries.
    pub(super) fn index(self) -> usize {
        self.0 as usize
    }
}

/// A net or a bus of a module.
#[derive(Clone, Copy)]
pub(crate) struct Wire<'a> {
    /// Empty for a net that the reader made for part of an expression.
    pub(crate) name: &'a str,
    /// `None` unless the wire is a bus.
    pub(crate) range: Option<BusRange>,
    /// The leftmost bit. The other bits have the numbers that follow it.
    pub(crate) first: Bit,
}

impl Wire<'_> {
    pub(crate) fn width(self) -> usize {
        self.range.map_or(1, BusRange::width)
    }

    /// The bit that is `offset` places from the left.
    pub(crate) fn bit(self, offset: usize) -> Bit {
        Bit(self.first.0 + offset as u32)
    }

    /// The index by which the user knows one of the wire's bits, if the wire is a bus.
    pub(super) fn bus_index(self, bit: Bit) -> Option<i32> {
        self.range.map(|range| range.index(bit.0 - self.first.0))
    }
}

/// A port as its module sees it.
pub(crate) struct ModulePort<'a> {
    /// Empty if the port can only be connected by position.
    pub(crate) name: &'a str,
    pub(crate) direction: Direction,
    pub(crate) range: Option<BusRange>,
    /// The bits inside the module, from left to right. They are never constants.
    pub(crate) bits: Vec<Bit>,
    pub(crate) signed: bool,
    pub(crate) line: usize,
}

/// The wires, the ports and the cells of a module.
#[derive(Default)]
pub(crate) struct Body<'a> {
    /// In the order of their bits' numbers.
    wires: Vec<Wire<'a>>,
    pub(crate) ports: Vec<ModulePort<'a>>,
    /// In the order of the file.
    pub(crate) items: Vec<Item<'a>>,
    /// What attributes say of the bits of the wires.
    pub(crate) marks: Vec<(Bit, Mark)>,
}

impl<'a> Body<'a> {
    pub(crate) fn add_wire(&mut self, name: &'a str, range: Option<BusRange>) -> Wire<'a> {
        let wire = Wire { name, range, first: Bit(self.bit_count() as u32) };
        self.wires.push(wire);
        wire
    }

    pub(super) fn wires(&self) -> &[Wire<'a>] {
        &self.wires
    }

    /// The number of bits in the body, the constants included.
    pub(super) fn bit_count(&self) -> usize {
        let next_free = self.wires.last().map_or(Bit::FIRST_WIRE, |wire| wire.bit(wire.width()));
        next_free.index()
    }

    /// The wire that a bit belongs to. The bit must not be a constant.
    pub(super) fn wire_of(&self, bit: Bit) -> Wire<'a> {
        self.wires[self.wires.partition_point(|wire| wire.first <= bit) - 1]
    }
}

/// A gate, a stored bit or an instance in a module, with its name and its line.
pub(crate) struct Item<'a> {
    /// The instance name. It is empty if the file gives none.
    pub(crate) name: &'a str,
    /// The item's index, if it is one gate of a Verilog array of gates.
    pub(crate) index: Option<i32>,
    pub(crate) line: usize,
    pub(crate) dont_touch: bool,
    pub(crate) element: Element<'a>,
}

impl<'a> Item<'a> {
    /// An item with no name.
    pub(crate) fn new(line: usize, element: Element<'a>) -> Self {
        Self { name: "", index: None, line, dont_touch: false, element }
    }
}

/// What an [`Item`] is, and how it is connected.
pub(crate) enum Element<'a> {
    Gate { kind: GateKind, inputs: Vec<Bit>, output: Bit },
    Cover { cover: Cover, inputs: Vec<Bit>, output: Bit },
    Storage(Storage),
    Instance(Instance<'a>),
}

impl Element<'_> {
    /// The bit that the element drives. An instance gives `None`, as its outputs are not yet known.
    pub(crate) fn output(&self) -> Option<Bit> {
        match self {
            Self::Gate { output, .. } | Self::Cover { output, .. } => Some(*output),
            Self::Storage(storage) => Some(storage.output),
            Self::Instance(_) => None,
        }
    }
}

/// When a stored bit takes its data.
#[derive(Clone, Copy)]
pub(crate) enum Trigger {
    /// At this edge of the clock, as a flip-flop does.
    Edge(Edge),
    /// While the clock is at its active level, as a latch does.
    Level { active_high: bool },
}

/// A control signal, with the level at which it acts.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct ActiveLevel {
    pub(crate) bit: Bit,
    pub(crate) active_high: bool,
}

/// A flip-flop or a latch.
pub(crate) struct Storage {
    pub(crate) trigger: Trigger,
    pub(crate) clock: Bit,
    pub(crate) data: Bit,
    pub(crate) output: Bit,
    /// A flip-flop's asynchronous reset. It wins over the set.
    pub(crate) reset: Option<ActiveLevel>,
    /// A flip-flop's asynchronous set.
    pub(crate) set: Option<ActiveLevel>,
    /// The power-up value.
    pub(crate) initial: Option<bool>,
}

impl Storage {
    /// A flip-flop or a latch with no set, no reset and no power-up value.
    pub(crate) fn new(trigger: Trigger, clock: Bit, data: Bit, output: Bit) -> Self {
        Self { trigger, clock, data, output, reset: None, set: None, initial: None }
    }
}

/// An instance of a module, a library cell or a black box, or an array of such instances.
pub(crate) struct Instance<'a> {
    /// The name of what is instantiated.
    pub(crate) module: &'a str,
    /// The values of the parameters, as the Verilog between the parentheses of `#(...)`.
    pub(crate) parameters: Cow<'a, str>,
    pub(crate) array: Option<BusRange>,
    /// Either all by name or all by position.
    pub(crate) connections: Vec<Connection<'a>>,
    /// The bits on the instance's power and ground pins. Flattening finds them.
    pub(crate) supplies: Vec<Bit>,
}

impl Instance<'_> {
    /// The length of the array, or 1 for a single instance.
    pub(super) fn count(&self) -> usize {
        self.array.map_or(1, BusRange::width)
    }

    /// Whether the pins are connected by position and not by name.
    pub(super) fn is_positional(&self) -> bool {
        self.connections.first().is_some_and(|connection| connection.pin.is_none())
    }

    /// The number of bits in the widest connection, or 0 if nothing is connected.
    pub(super) fn widest_connection(&self) -> usize {
        self.connections.iter().map(|connection| connection.bits.len()).max().unwrap_or(0)
    }
}

/// The value that an instance connects to one port.
pub(crate) struct Connection<'a> {
    /// The port's name, unless it is connected by position.
    pub(crate) pin: Option<&'a str>,
    /// From left to right. Empty if the port is left open.
    pub(crate) bits: Vec<Bit>,
    /// The bit that extends the value on the left to a wider port. It is `None` for the result of
    /// an operator, which Verilog would compute at the port's full width.
    pub(crate) fill: Option<Bit>,
    /// Whether the value has a stated width. A plain number such as `0` has none, and fits any.
    pub(crate) sized: bool,
}
