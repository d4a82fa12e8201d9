//! The cells that a design instantiates or that a stage may add, and its black boxes.
//!
//! Times are in nanoseconds and capacitances in picofarads, whatever the Liberty file used.

use std::collections::BTreeSet;
use std::fmt;
use std::ops::{Index, IndexMut};

use cranelift_entity::EntityRef;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::ids::id;
use crate::{Direction, Edge, Function};

id!(
    /// A cell of a [`Library`].
    LibraryCellId, "type"
);

/// The cell types of a design. Index it with a [`LibraryCellId`].
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Library {
    /// Present when the design is mapped, so that what a stage adds must be mapped too.
    #[serde(default)]
    pub technology: Option<Technology>,
    /// The cell types. A type's id is its place here.
    pub(crate) cells: Vec<LibraryCell>,
}

/// What holds for a whole Liberty library.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Technology {
    /// The library's name.
    pub name: String,
    /// The library's unit of time, in nanoseconds. SDC files are written in this unit.
    pub time_unit: f32,
    /// The library's unit of capacitance, in picofarads.
    pub capacitance_unit: f32,
    /// The estimate of a wire with 1, 2, 3... readers. It is extended linearly for more readers.
    pub wire_loads: Vec<WireLoad>,
    /// The names of the cells' power and ground pins, which are not among their signal pins.
    pub supplies: BTreeSet<String>,
}

/// The estimate of a wire before there is a layout.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct WireLoad {
    /// The wire's capacitance, in picofarads.
    pub capacitance: f32,
    /// The wire's resistance, in kilohms.
    pub resistance: f32,
}

impl Technology {
    /// A library in nanoseconds and picofarads, with ideal wires.
    pub fn new(name: impl Into<String>) -> Self {
        let name = name.into();
        Self {
            name,
            time_unit: 1.0,
            capacitance_unit: 1.0,
            wire_loads: Vec::new(),
            supplies: BTreeSet::new(),
        }
    }

    /// The estimate of a wire with this many readers.
    pub fn wire_load(&self, readers: usize) -> WireLoad {
        let beyond = readers.saturating_sub(self.wire_loads.len()) as f32;
        // Past the end of the list, the step between its last two entries is repeated.
        let (before, last) = match self.wire_loads[..readers.min(self.wire_loads.len())] {
            [] => return WireLoad::default(),
            [only] => (WireLoad::default(), only),
            [.., before, last] => (before, last),
        };
        WireLoad {
            capacitance: last.capacitance + beyond * (last.capacitance - before.capacitance),
            resistance: last.resistance + beyond * (last.resistance - before.resistance),
        }
    }
}

/// One type of cell.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct LibraryCell {
    /// The name of the cell's module.
    pub name: String,
    /// What the cell does.
    pub behaviour: Behaviour,
    /// The signal pins. The bits of a bus are adjacent, from left to right.
    pub pins: Vec<Pin>,
    /// The area, in the library's unit.
    pub area: f32,
    /// The delays and the set-up times.
    pub arcs: Vec<Arc>,
    /// Whether a stage may add instances of this cell.
    pub usable: bool,
}

/// What a type of cell does.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Behaviour {
    /// Each output is a function of the inputs.
    Logic,
    /// The cell stores one bit, and each output is a function of that bit and of the inputs.
    Storage(Box<Storage>),
    /// The cell's function is unknown.
    BlackBox {
        /// The Verilog between the parentheses of its `#(...)`, or nothing. Instances with
        /// different parameters are of different types with one name.
        parameters: String,
    },
}

/// The bit that a library cell stores.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Storage {
    /// When the bit takes a new value.
    pub kind: StorageKind,
    /// A flip-flop takes `next` when this rises; a latch while this is 1.
    pub clock: Function,
    /// The new value.
    pub next: Function,
    /// The asynchronous reset: while this is 1, the bit is 0.
    pub reset: Option<Function>,
    /// The asynchronous set: while this is 1, the bit is 1.
    pub set: Option<Function>,
    /// Whether the bit is 1 while both `reset` and `set` are 1.
    pub set_wins: bool,
    /// What the outputs show while both `reset` and `set` are 1.
    #[serde(default)]
    pub conflict: Conflict,
}

/// What the outputs of a flip-flop or a latch show while its set and its reset are both active.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Conflict {
    /// One of the two controls wins, and every output follows its function.
    #[default]
    Resolved,
    /// One of the two controls wins, but an inverse output such as `QN` equals the true output.
    OutputsAgree,
    /// The library does not promise any level.
    Undefined,
}

impl Storage {
    /// Storage with no set and no reset.
    pub fn new(kind: StorageKind, clock: Function, next: Function) -> Self {
        let conflict = Conflict::Resolved;
        Self { kind, clock, next, reset: None, set: None, set_wins: false, conflict }
    }
}

/// When storage takes a new value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum StorageKind {
    /// On an edge.
    FlipFlop,
    /// During a level.
    Latch,
    /// During a level, as the latch of an integrated clock gate.
    ClockGate,
}

/// One bit of a cell's interface.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Pin {
    /// The name of the pin or of its bus. It is empty on a black box that is connected by position.
    pub name: String,
    /// The pin's index, if it is one bit of a bus.
    pub bit: Option<i32>,
    /// The direction of the pin.
    pub direction: Direction,
    /// What the pin is for.
    pub purpose: Purpose,
    /// The load that the pin puts on its net.
    pub capacitance: RiseFall<f32>,
    /// For an output, its value.
    pub function: Option<Function>,
    /// For an output that can float, the condition under which it does.
    pub floats_when: Option<Function>,
}

impl Pin {
    /// A data pin with no load and no function.
    pub fn new(name: impl Into<String>, direction: Direction) -> Self {
        Self {
            name: name.into(),
            bit: None,
            direction,
            purpose: Purpose::Data,
            capacitance: RiseFall::default(),
            function: None,
            floats_when: None,
        }
    }
}

impl fmt::Display for Pin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.bit {
            Some(bit) => write!(f, "{}[{bit}]", self.name),
            None => f.write_str(&self.name),
        }
    }
}

/// What a pin is for, where its cell's functions do not tell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Purpose {
    /// Nothing special.
    Data,
    /// The clock of a flip-flop, a latch, a clock gate or a macro.
    Clock,
    /// The scan data of a scan flip-flop.
    ScanIn,
    /// The pin that selects the scan data, at either level.
    ScanEnable,
    /// The pin that opens a clock gate for testing.
    GateTest,
    /// The pin of a bus keeper or a pull resistor. Any driver overrides it, so it counts as an
    /// input, which must stay on its net.
    Keeper,
}

/// One value for a rising signal and one for a falling signal. Index it with an [`Edge`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct RiseFall<T> {
    /// For a rising signal.
    pub rise: T,
    /// For a falling signal.
    pub fall: T,
}

impl<T> Index<Edge> for RiseFall<T> {
    type Output = T;

    fn index(&self, edge: Edge) -> &T {
        if edge == Edge::Rising { &self.rise } else { &self.fall }
    }
}

impl<T> IndexMut<Edge> for RiseFall<T> {
    fn index_mut(&mut self, edge: Edge) -> &mut T {
        if edge == Edge::Rising { &mut self.rise } else { &mut self.fall }
    }
}

/// A timing relation between two pins.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Arc {
    /// The pin that causes the change, or the clock of a set-up time.
    pub from: u16,
    /// The pin that changes, or that must be set up.
    pub to: u16,
    /// The kind of relation.
    pub kind: ArcKind,
    /// The delay or set-up time, by the edge at `to`.
    pub delay: RiseFall<Option<Table>>,
    /// The transition time at `to`.
    pub slew: RiseFall<Option<Table>>,
}

impl Arc {
    /// An arc with no tables.
    pub fn new(from: u16, to: u16, kind: ArcKind) -> Self {
        Self { from, to, kind, delay: RiseFall::default(), slew: RiseFall::default() }
    }
}

/// The kinds of timing relation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ArcKind {
    /// The output follows the input's edge.
    Positive,
    /// The output takes the opposite edge.
    Negative,
    /// Either edge may cause either.
    NonUnate,
    /// This edge of a clock or of a tri-state enable may cause either edge.
    Trigger(Edge),
    /// The set-up time before this edge of a clock.
    Setup(Edge),
}

/// A look-up table, interpolated and extended linearly.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Table {
    /// The transition times at the arc's `from` pin, ascending.
    pub rows: Vec<f32>,
    /// The loads on its `to` pin, or for a set-up time the transition times there, ascending.
    pub columns: Vec<f32>,
    /// The values, row by row.
    pub values: Vec<f32>,
}

impl Table {
    /// The value at this row and column.
    pub fn at(&self, row: f32, column: f32) -> f32 {
        let down = Span::around(&self.rows, row);
        let across = Span::around(&self.columns, column);
        let in_row = |row: usize| {
            let values = &self.values[row * self.columns.len()..];
            across.interpolate(values[across.low], values[across.high])
        };
        down.interpolate(in_row(down.low), in_row(down.high))
    }
}

/// The two points of a table's axis between which a value is interpolated.
struct Span {
    low: usize,
    high: usize,
    /// How far the value lies from the low point to the high one. It is outside 0 to 1 for a value
    /// past the end of the axis.
    fraction: f32,
}

impl Span {
    fn around(axis: &[f32], value: f32) -> Self {
        if axis.len() < 2 {
            return Self { low: 0, high: 0, fraction: 0.0 };
        }
        let low = axis[1..axis.len() - 1].iter().take_while(|&&point| point <= value).count();
        Self { low, high: low + 1, fraction: (value - axis[low]) / (axis[low + 1] - axis[low]) }
    }

    fn interpolate(&self, at_low: f32, at_high: f32) -> f32 {
        at_low + (at_high - at_low) * self.fraction
    }
}

impl LibraryCell {
    /// A cell with no area and no timing, which no stage may add.
    pub fn new(name: impl Into<String>, behaviour: Behaviour, pins: Vec<Pin>) -> Self {
        Self { name: name.into(), behaviour, pins, area: 0.0, arcs: Vec::new(), usable: false }
    }

    /// The bit that the cell stores, if it stores one.
    pub fn storage(&self) -> Option<&Storage> {
        if let Behaviour::Storage(storage) = &self.behaviour { Some(storage) } else { None }
    }

    /// Whether the cell stores a bit on a clock edge.
    pub fn is_flip_flop(&self) -> bool {
        self.storage().is_some_and(|storage| storage.kind == StorageKind::FlipFlop)
    }

    /// Whether the cell's function is unknown.
    pub fn is_black_box(&self) -> bool {
        matches!(self.behaviour, Behaviour::BlackBox { .. })
    }

    /// The cell's longest delay, with the transition time `slew` at its inputs and `load` on its
    /// outputs.
    pub fn delay(&self, slew: f32, load: f32) -> f32 {
        let arcs = self.arcs.iter().filter(|arc| !matches!(arc.kind, ArcKind::Setup(_)));
        let tables = arcs.flat_map(|arc| arc.delay.rise.iter().chain(&arc.delay.fall));
        tables.map(|table| table.at(slew, load)).fold(0.0, f32::max)
    }

    /// The number of the cell's first pin with this purpose.
    pub fn pin_for(&self, purpose: Purpose) -> Option<usize> {
        self.pins.iter().position(|pin| pin.purpose == purpose)
    }
}

impl Library {
    /// Appends a type of cell.
    pub fn add(&mut self, cell: LibraryCell) -> LibraryCellId {
        self.cells.push(cell);
        LibraryCellId::new(self.cells.len() - 1)
    }

    /// Every type of cell with its id, in order.
    pub fn cells(&self) -> impl ExactSizeIterator<Item = (LibraryCellId, &LibraryCell)> + Clone {
        self.cells.iter().enumerate().map(|(index, cell)| (LibraryCellId::new(index), cell))
    }
}

impl Index<LibraryCellId> for Library {
    type Output = LibraryCell;

    fn index(&self, id: LibraryCellId) -> &LibraryCell {
        &self.cells[id.index()]
    }
}

impl IndexMut<LibraryCellId> for Library {
    fn index_mut(&mut self, id: LibraryCellId) -> &mut LibraryCell {
        &mut self.cells[id.index()]
    }
}
