//! The register-level view of a synthesised design, tied to its nets.
//!
//! Each multiplexer output, unit output and control line is a net that a wire gate drives, so that a
//! stage can cut in there. A word lists its nets least significant first.

mod operation;
mod wiring;

use std::ops::{Index, IndexMut};

use cranelift_entity::EntityRef;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub use operation::Operation;
pub use wiring::{Bit, Wiring};

use crate::ids::id;
use crate::{CellId, NetId, Netlist, PortId};

/// The most bits in a word.
pub const MAX_WIDTH: usize = 128;

id!(
    /// A register of a [`DataPath`].
    StoreId, "store"
);
id!(
    /// A unit of a [`DataPath`].
    UnitId, "unit"
);
id!(
    /// A control line of a [`DataPath`].
    LineId, "line"
);

/// Registers and functional units, the multiplexers between them, and the controllers that steer
/// them all.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct DataPath {
    /// The clock. Every flip-flop takes its rising edge.
    pub clock: PortId,
    /// The reset. While it is 1, each controller goes to its first state.
    pub reset: PortId,
    /// The registers.
    pub registers: Vec<Register>,
    /// The functional units.
    pub units: Vec<Unit>,
    /// The control lines.
    pub lines: Vec<ControlLine>,
    /// What each output port shows.
    pub outputs: Vec<(PortId, Wiring<Source>)>,
    /// The functional controllers, one for each process. Each control line belongs to one of them.
    pub controllers: Vec<Controller>,
}

/// A word that something drives.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize, JsonSchema,
)]
#[serde(rename_all = "snake_case")]
pub enum Source {
    /// An input port, whose rightmost bit is bit 0.
    Input(PortId),
    /// What a register holds.
    Register(StoreId),
    /// A unit's result.
    Unit(UnitId),
    /// A control line. Only outputs show one.
    Line(LineId),
}

/// Where a [`Mux`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Sink {
    /// Before a register.
    Register(StoreId),
    /// Before operand 0 or 1 of a unit.
    Operand(UnitId, usize),
}

/// An AND-OR multiplexer. With one input it is only wires.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Mux {
    /// The inputs, all of one width. The first passes while no select line is 1.
    pub inputs: Vec<Wiring<Source>>,
    /// The select line of each input except the first.
    pub selects: Vec<LineId>,
    /// The nets of the output. A bit has no net if it is constant, or if nothing reads it.
    pub nets: Vec<Option<NetId>>,
}

/// A register. Its flip-flops load in every cycle, so it holds by loading itself.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Register {
    /// The name of the register.
    pub name: String,
    /// The names of the values that the register holds in turn.
    pub values: Vec<String>,
    /// The multiplexer that the register loads from. If the register can hold, the first input is
    /// the register itself.
    pub input: Mux,
    /// The output of each flip-flop.
    pub nets: Vec<NetId>,
    /// The flip-flops.
    pub cells: Vec<CellId>,
}

/// A functional unit: combinational logic with two operands of one width.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Unit {
    /// The name of the unit.
    pub name: String,
    /// The operations that the unit can do. It does the first while no select line is 1.
    pub operations: Vec<Operation>,
    /// The select line of each operation except the first.
    pub selects: Vec<LineId>,
    /// The multiplexers before the first and the second operand.
    pub operands: [Mux; 2],
    /// The nets of the result. A bit has no net if nothing reads it.
    pub nets: Vec<Option<NetId>>,
}

/// An output of a controller.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct ControlLine {
    /// The name of the line.
    pub name: String,
    /// The net that the data path reads, once there are gates.
    pub net: Option<NetId>,
}

/// A functional controller, which is a Mealy machine.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Controller {
    /// The name of the controller's state register.
    pub name: String,
    /// The status bits that the controller tests.
    pub statuses: Vec<Bit<Source>>,
    /// The control lines that the controller drives.
    pub lines: Vec<LineId>,
    /// The states. The reset leads to the first.
    pub states: Vec<State>,
    /// The flip-flops of the state register.
    pub cells: Vec<CellId>,
}

/// A state of a controller, which is one control step of the schedule.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct State {
    /// The name of the state.
    pub name: String,
    /// The busy units, each with the name of the value that it computes.
    pub work: Vec<(UnitId, String)>,
    /// The bit that the state tests, as a place in [`Controller::statuses`].
    pub status: Option<u32>,
    /// The one exit of the state, or its exits for a status of 0 and of 1.
    pub exits: Vec<Exit>,
}

/// A way out of a [`State`].
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Exit {
    /// The next state, as a place in [`Controller::states`].
    pub to: u32,
    /// The level of each of the controller's lines, where it matters.
    pub levels: Vec<Option<bool>>,
}

/// Gives one of the data path's tables its ids and its indexing.
macro_rules! table {
    ($field:ident, $ids:ident, $id:ident, $item:ident) => {
        impl DataPath {
            #[doc = concat!("The id of every [`", stringify!($item), "`].")]
            pub fn $ids(&self) -> impl ExactSizeIterator<Item = $id> + Clone + use<> {
                (0..self.$field.len()).map($id::new)
            }
        }

        impl Index<$id> for DataPath {
            type Output = $item;

            fn index(&self, id: $id) -> &$item {
                &self.$field[id.index()]
            }
        }

        impl IndexMut<$id> for DataPath {
            fn index_mut(&mut self, id: $id) -> &mut $item {
                &mut self.$field[id.index()]
            }
        }
    };
}

table!(registers, register_ids, StoreId, Register);
table!(units, unit_ids, UnitId, Unit);
table!(lines, line_ids, LineId, ControlLine);

impl Index<Sink> for DataPath {
    type Output = Mux;

    fn index(&self, sink: Sink) -> &Mux {
        match sink {
            Sink::Register(register) => &self[register].input,
            Sink::Operand(unit, side) => &self[unit].operands[side],
        }
    }
}

impl IndexMut<Sink> for DataPath {
    fn index_mut(&mut self, sink: Sink) -> &mut Mux {
        match sink {
            Sink::Register(register) => &mut self[register].input,
            Sink::Operand(unit, side) => &mut self[unit].operands[side],
        }
    }
}

impl Mux {
    /// The number of bits in the output.
    pub fn width(&self) -> usize {
        self.inputs.first().map_or(0, |input| input.len())
    }

    /// The levels of the select lines under which the input at this place passes.
    pub fn choose(&self, input: usize) -> impl Iterator<Item = (LineId, bool)> {
        (1..).zip(&self.selects).map(move |(place, &line)| (line, place == input))
    }
}

impl Unit {
    /// The number of bits in the result.
    pub fn width(&self) -> usize {
        if self.operations.iter().all(|operation| operation.compares()) {
            1
        } else {
            self.operands[0].width()
        }
    }

    /// The levels of the select lines under which the unit does the operation at this place.
    pub fn choose(&self, operation: usize) -> impl Iterator<Item = (LineId, bool)> {
        (1..).zip(&self.selects).map(move |(place, &line)| (line, place == operation))
    }
}

impl DataPath {
    /// A data path with no registers and no units yet.
    pub fn new(clock: PortId, reset: PortId) -> Self {
        Self {
            clock,
            reset,
            registers: Vec::new(),
            units: Vec::new(),
            lines: Vec::new(),
            outputs: Vec::new(),
            controllers: Vec::new(),
        }
    }

    /// The place of every multiplexer: first those before the units, then those before the
    /// registers.
    pub fn sinks(&self) -> impl Iterator<Item = Sink> + use<> {
        let operands =
            self.unit_ids().flat_map(|unit| [0, 1].map(|side| Sink::Operand(unit, side)));
        operands.chain(self.register_ids().map(Sink::Register))
    }

    /// Whether a register's first input is the register itself.
    pub fn holds(&self, register: StoreId) -> bool {
        self[register].input.inputs[0].plain() == Some(Source::Register(register))
    }

    /// The inputs of a multiplexer with their places, except for the input by which a register
    /// holds.
    pub fn feeds(&self, sink: Sink) -> impl Iterator<Item = (usize, &Wiring<Source>)> + Clone {
        let holds = matches!(sink, Sink::Register(register) if self.holds(register));
        self[sink].inputs.iter().enumerate().skip(holds.into())
    }

    /// The number of bits in a source.
    pub fn width(&self, source: Source, netlist: &Netlist) -> usize {
        match source {
            Source::Input(port) => netlist[port].nets.len(),
            Source::Register(register) => self[register].input.width(),
            Source::Unit(unit) => self[unit].width(),
            Source::Line(_) => 1,
        }
    }

    /// The name of a source.
    pub fn name<'a>(&'a self, source: Source, netlist: &'a Netlist) -> &'a str {
        match source {
            Source::Input(port) => &netlist[port].name,
            Source::Register(register) => &self[register].name,
            Source::Unit(unit) => &self[unit].name,
            Source::Line(line) => &self[line].name,
        }
    }

    /// The name of a multiplexer's output.
    pub fn sink_name(&self, sink: Sink) -> String {
        match sink {
            Sink::Register(register) => format!("{}_d", self[register].name),
            Sink::Operand(unit, side) => format!("{}_{}", self[unit].name, ["a", "b"][side]),
        }
    }

    /// The net of one bit of a source, if it has one.
    pub fn net(&self, source: Source, index: usize, netlist: &Netlist) -> Option<NetId> {
        match source {
            Source::Input(port) => netlist[port].nets.iter().rev().nth(index).copied(),
            Source::Register(register) => self[register].nets.get(index).copied(),
            Source::Unit(unit) => *self[unit].nets.get(index)?,
            Source::Line(line) => self[line].net.filter(|_| index == 0),
        }
    }

    /// Whether a register's output reaches its own input through a unit or through wires. Holding
    /// does not count.
    pub fn is_self_adjacent(&self, register: StoreId) -> bool {
        let reads = |sink| self.feeds(sink).flat_map(|(_, input)| input.sources());
        let itself = Source::Register(register);
        reads(Sink::Register(register)).any(|source| match source {
            Source::Unit(unit) => {
                (0..2).any(|side| reads(Sink::Operand(unit, side)).any(|source| source == itself))
            }
            other => other == itself,
        })
    }
}
