//! The contents of one module, bit by bit, with its instances not yet resolved.

use std::borrow::Cow;

use bistro_ir::{BusRange, Direction, Edge, GateKind};

use crate::draft::Cover;

/// A constant, or one bit of one of a module's wires.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Bit(u32);

impl Bit {
    pub(crate) const ZERO: Self = Self(0);
    pub(crate) const ONE: Self = Self(1);
    pub(crate) const UNKNOWN: Self = Self(2);
    /// `z`, or no connection.
    pub(crate) const FLOATING: Self = Self(3);
    /// The clock that the format implies.
    pub(crate) const CLOCK: Self = Self(4);
    const FIRST_WIRE: Self = Self(5);

    /// The gate that gives it, if it is 0, 1 or `x`.
    pub(crate) fn constant(self) -> Option<GateKind> {
        [GateKind::Zero, GateKind::One, GateKind::Unknown].get(self.index()).copied()
    }

    pub(super) fn index(self) -> usize {
        self.0 as usize
    }
}

/// A net or a bus. Its bits are numbered from the left, starting with `first`.
#[derive(Clone, Copy)]
pub(crate) struct Wire<'a> {
    /// Empty for a net within an expression.
    pub(crate) name: &'a str,
    pub(crate) range: Option<BusRange>,
    pub(crate) first: Bit,
}

impl Wire<'_> {
    pub(crate) fn width(self) -> usize {
        self.range.map_or(1, BusRange::width)
    }

    pub(crate) fn bit(self, offset: usize) -> Bit {
        Bit(self.first.0 + offset as u32)
    }
}

pub(crate) struct ModulePort<'a> {
    /// Empty if it can only be connected by position.
    pub(crate) name: &'a str,
    pub(crate) direction: Direction,
    pub(crate) range: Option<BusRange>,
    /// From left to right. None is a constant.
    pub(crate) bits: Vec<Bit>,
    pub(crate) signed: bool,
    pub(crate) line: usize,
}

#[derive(Default)]
pub(crate) struct Body<'a> {
    wires: Vec<Wire<'a>>,
    pub(crate) ports: Vec<ModulePort<'a>>,
    /// In the order of the file.
    pub(crate) items: Vec<Item<'a>>,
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

    /// One more than the highest [`Bit::index`].
    pub(super) fn bit_count(&self) -> usize {
        self.wires.last().map_or(Bit::FIRST_WIRE, |wire| wire.bit(wire.width())).index()
    }

    /// The wire that a bit belongs to, and the bit's index if that is a bus.
    pub(super) fn locate(&self, bit: Bit) -> (Wire<'a>, Option<i32>) {
        let wire = self.wires[self.wires.partition_point(|wire| wire.first <= bit) - 1];
        (wire, wire.range.map(|range| range.index(bit.0 - wire.first.0)))
    }
}

pub(crate) struct Item<'a> {
    /// The instance name, or nothing.
    pub(crate) name: &'a str,
    /// Its index, if it is one of an array of gates.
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

pub(crate) enum Element<'a> {
    Gate { kind: GateKind, inputs: Vec<Bit>, output: Bit },
    Cover { cover: Cover, inputs: Vec<Bit>, output: Bit },
    Storage(Storage),
    Instance(Instance<'a>),
}

impl Element<'_> {
    /// What it drives, unless it is an instance.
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
    Edge(Edge),
    /// While the clock is at this level.
    Level(bool),
}

/// A flip-flop or a latch.
pub(crate) struct Storage {
    pub(crate) trigger: Trigger,
    pub(crate) clock: Bit,
    pub(crate) data: Bit,
    pub(crate) output: Bit,
    /// A flip-flop's asynchronous reset, with the level at which it acts. It wins over `set`.
    pub(crate) reset: Option<(Bit, bool)>,
    pub(crate) set: Option<(Bit, bool)>,
    pub(crate) initial: Option<bool>,
}

impl Storage {
    pub(crate) fn new(trigger: Trigger, clock: Bit, data: Bit, output: Bit) -> Self {
        Self { trigger, clock, data, output, reset: None, set: None, initial: None }
    }
}

pub(crate) struct Instance<'a> {
    pub(crate) module: &'a str,
    /// The Verilog between the parentheses of `#(...)`.
    pub(crate) parameters: Cow<'a, str>,
    pub(crate) array: Option<BusRange>,
    /// All by name or all by position.
    pub(crate) connections: Vec<Connection<'a>>,
}

impl Instance<'_> {
    /// How many instances it stands for.
    pub(super) fn count(&self) -> usize {
        self.array.map_or(1, BusRange::width)
    }

    pub(super) fn is_positional(&self) -> bool {
        self.connections.first().is_some_and(|connection| connection.pin.is_none())
    }
}

pub(crate) struct Connection<'a> {
    pub(crate) pin: Option<&'a str>,
    /// From left to right. Empty if the pin is left open.
    pub(crate) bits: Vec<Bit>,
    /// What extends it to the left. Absent where that would take more gates.
    pub(crate) fill: Option<Bit>,
    /// Whether it has a width of its own, unlike a plain number.
    pub(crate) sized: bool,
}
