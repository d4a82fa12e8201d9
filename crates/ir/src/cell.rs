//! The cells of a netlist: generic gates, flip-flops and latches, and library instances.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::library::{Library, LibraryCellId, Purpose};
use crate::{CellId, Direction, NetId};

/// The names of a generic flip-flop's pins, in the order of their numbers.
const FLIP_FLOP_PINS: [&str; 7] = ["CK", "D", "Q", "R", "S", "SE", "SI"];
/// The names of a generic latch's pins, in the order of their numbers.
const LATCH_PINS: [&str; 3] = ["G", "D", "Q"];
/// The number of the output of a generic flip-flop or latch.
const STORAGE_OUTPUT_PIN: usize = 2;

/// One cell of the netlist.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Cell {
    /// The instance name. Only a generic gate may leave it empty.
    #[serde(default)]
    pub name: String,
    /// What the cell is, and the nets that it is connected to.
    pub kind: CellKind,
    /// Why the cell is in the netlist.
    #[serde(default)]
    pub role: Role,
    /// Whether the user asked that no stage change the cell.
    #[serde(default)]
    pub dont_touch: bool,
    /// The earlier gate that this gate is wired in parallel with, to drive one net more strongly.
    ///
    /// In the IR this gate drives a net that nothing reads, so that each net has one driver. The
    /// Verilog writer joins the two outputs again.
    #[serde(default)]
    pub parallel_to: Option<CellId>,
}

/// Why a cell is in the netlist. Fault coverage counts only the user's cells.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Role {
    /// The cell is part of the user's design.
    #[default]
    User,
    /// The cell is part of a scan path.
    Scan,
    /// The cell repairs a violation of the test design rules.
    Repair,
    /// The cell is self-test hardware.
    Bist,
    /// The cell is part of a test point.
    Point,
    /// The cell is part of the TAP, or of a register behind it.
    Tap,
}

/// What a cell is.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum CellKind {
    /// A generic gate.
    Gate(Gate),
    /// A generic flip-flop.
    FlipFlop(Box<FlipFlop>),
    /// A generic latch.
    Latch(Latch),
    /// An instance of a library cell or of a black box.
    Instance(Instance),
}

/// A generic gate.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Gate {
    /// The function of the gate.
    pub kind: GateKind,
    /// The nets on the inputs. One net may occur twice.
    pub inputs: Vec<NetId>,
    /// The net on the output.
    pub output: NetId,
}

/// The function of a generic gate.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum GateKind {
    /// The constant 0.
    Zero,
    /// The constant 1.
    One,
    /// The constant `x`.
    Unknown,
    /// A second name for its input, as from `assign`: no hardware, no delay and no fault.
    Wire,
    /// A buffer.
    Buf,
    /// An inverter.
    Not,
    /// AND of one input or more.
    And,
    /// NAND of one input or more.
    Nand,
    /// OR of one input or more.
    Or,
    /// NOR of one input or more.
    Nor,
    /// Odd parity of one input or more.
    Xor,
    /// Even parity of one input or more.
    Xnor,
    /// Inputs `select`, `low`, `high`: the output is `high` when `select` is 1.
    Mux,
    /// Inputs `enable`, `data`: the output floats when `enable` is 0.
    Tristate,
}

impl GateKind {
    /// The number of inputs, where it is fixed.
    pub fn arity(self) -> Option<usize> {
        match self {
            Self::Zero | Self::One | Self::Unknown => Some(0),
            Self::Wire | Self::Buf | Self::Not => Some(1),
            Self::Tristate => Some(2),
            Self::Mux => Some(3),
            Self::And | Self::Nand | Self::Or | Self::Nor | Self::Xor | Self::Xnor => None,
        }
    }
}

/// A direction of change.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize, JsonSchema,
)]
#[serde(rename_all = "snake_case")]
pub enum Edge {
    /// From 0 to 1.
    Rising,
    /// From 1 to 0.
    Falling,
}

/// A level-sensitive control input.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Control {
    /// The net on the input.
    pub net: NetId,
    /// Whether the input is active at 1, and not at 0.
    pub active_high: bool,
}

/// The scan pins of a generic flip-flop.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ScanPins {
    /// At 1, the flip-flop takes `input` in place of its data.
    pub enable: NetId,
    /// The scan data.
    pub input: NetId,
}

/// A generic D flip-flop.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct FlipFlop {
    /// The net on the clock input.
    pub clock: NetId,
    /// The clock edge on which the flip-flop takes its data.
    pub edge: Edge,
    /// The net on the data input that normal mode uses.
    pub data: NetId,
    /// The net on the output.
    pub output: NetId,
    /// The asynchronous reset, which wins over `set`.
    #[serde(default)]
    pub reset: Option<Control>,
    /// The asynchronous set.
    #[serde(default)]
    pub set: Option<Control>,
    /// The scan pins, if this is a scan flip-flop.
    #[serde(default)]
    pub scan: Option<ScanPins>,
    /// The power-up value that the source file gave the flip-flop. No test relies on it.
    #[serde(default)]
    pub initial: Option<bool>,
}

impl FlipFlop {
    /// A plain rising-edge flip-flop.
    pub fn new(clock: NetId, data: NetId, output: NetId) -> Self {
        let edge = Edge::Rising;
        Self { clock, edge, data, output, reset: None, set: None, scan: None, initial: None }
    }
}

/// A generic D latch.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Latch {
    /// The input that makes the latch transparent while it is active.
    pub enable: Control,
    /// The net on the data input.
    pub data: NetId,
    /// The net on the output.
    pub output: NetId,
    /// The power-up value that the source file gave the latch.
    #[serde(default)]
    pub initial: Option<bool>,
}

impl Latch {
    /// A latch with no power-up value.
    pub fn new(enable: Control, data: NetId, output: NetId) -> Self {
        Self { enable, data, output, initial: None }
    }
}

/// An instance of a library cell or of a black box.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Instance {
    /// The type of cell that this is an instance of.
    pub cell: LibraryCellId,
    /// One net for each pin, in the library's order. An open pin has an added net to itself.
    pub nets: Vec<NetId>,
}

impl Cell {
    /// A cell of the user's.
    pub fn new(name: impl Into<String>, kind: CellKind) -> Self {
        Self { name: name.into(), kind, role: Role::User, dont_touch: false, parallel_to: None }
    }

    /// An unnamed generic gate of the user's.
    pub fn gate(kind: GateKind, inputs: impl Into<Vec<NetId>>, output: NetId) -> Self {
        Self::new("", CellKind::Gate(Gate { kind, inputs: inputs.into(), output }))
    }

    /// Every connected pin: its number, its direction and its net.
    ///
    /// An instance's pins are numbered as in the library. A gate's are its inputs, then its
    /// output. A latch's are enable, data, output. A flip-flop's are clock, data, output, reset,
    /// set, scan enable, scan input, whether or not it has them all.
    pub fn pins<'a>(
        &'a self,
        library: &'a Library,
    ) -> impl Iterator<Item = (usize, Direction, NetId)> + 'a {
        let count = match &self.kind {
            CellKind::Gate(gate) => gate.inputs.len() + 1,
            CellKind::FlipFlop(_) => FLIP_FLOP_PINS.len(),
            CellKind::Latch(_) => LATCH_PINS.len(),
            CellKind::Instance(instance) => instance.nets.len(),
        };
        (0..count).filter_map(move |pin| Some((pin, self.direction(pin, library), self.net(pin)?)))
    }

    #[inline]
    fn direction(&self, pin: usize, library: &Library) -> Direction {
        let output = match &self.kind {
            CellKind::Gate(gate) => gate.inputs.len(),
            CellKind::FlipFlop(_) | CellKind::Latch(_) => STORAGE_OUTPUT_PIN,
            CellKind::Instance(instance) => return library[instance.cell].pins[pin].direction,
        };
        if pin == output { Direction::Output } else { Direction::Input }
    }

    /// The nets on the cell's input pins.
    pub fn inputs<'a>(&'a self, library: &'a Library) -> impl Iterator<Item = NetId> + 'a {
        self.pins(library).filter(|pin| pin.1 == Direction::Input).map(|pin| pin.2)
    }

    /// The nets on the cell's output and inout pins.
    pub fn outputs<'a>(&'a self, library: &'a Library) -> impl Iterator<Item = NetId> + 'a {
        self.pins(library).filter(|pin| pin.1 != Direction::Input).map(|pin| pin.2)
    }

    /// The net on a pin, numbered as in [`Cell::pins`].
    #[inline]
    pub fn net(&self, pin: usize) -> Option<NetId> {
        match &self.kind {
            CellKind::Gate(gate) if pin == gate.inputs.len() => Some(gate.output),
            CellKind::Gate(gate) => gate.inputs.get(pin).copied(),
            CellKind::FlipFlop(flip_flop) => match pin {
                0 => Some(flip_flop.clock),
                1 => Some(flip_flop.data),
                2 => Some(flip_flop.output),
                3 => flip_flop.reset.map(|reset| reset.net),
                4 => flip_flop.set.map(|set| set.net),
                5 => flip_flop.scan.map(|scan| scan.enable),
                6 => flip_flop.scan.map(|scan| scan.input),
                _ => None,
            },
            CellKind::Latch(latch) => {
                [latch.enable.net, latch.data, latch.output].get(pin).copied()
            }
            CellKind::Instance(instance) => instance.nets.get(pin).copied(),
        }
    }

    /// Moves a pin, numbered as in [`Cell::pins`], to another net.
    ///
    /// # Panics
    /// If the cell has no such pin.
    pub fn connect(&mut self, pin: usize, net: NetId) {
        let place = match &mut self.kind {
            CellKind::Gate(gate) if pin == gate.inputs.len() => Some(&mut gate.output),
            CellKind::Gate(gate) => gate.inputs.get_mut(pin),
            CellKind::FlipFlop(flip_flop) => match pin {
                0 => Some(&mut flip_flop.clock),
                1 => Some(&mut flip_flop.data),
                2 => Some(&mut flip_flop.output),
                3 => flip_flop.reset.as_mut().map(|reset| &mut reset.net),
                4 => flip_flop.set.as_mut().map(|set| &mut set.net),
                5 => flip_flop.scan.as_mut().map(|scan| &mut scan.enable),
                6 => flip_flop.scan.as_mut().map(|scan| &mut scan.input),
                _ => None,
            },
            CellKind::Latch(latch) => {
                [&mut latch.enable.net, &mut latch.data, &mut latch.output].into_iter().nth(pin)
            }
            CellKind::Instance(instance) => instance.nets.get_mut(pin),
        };
        *place.expect("the cell has the pin") = net;
    }

    /// The name of a pin, numbered as in [`Cell::pins`]. A gate's inputs go by number.
    pub fn pin_name(&self, pin: usize, library: &Library) -> String {
        match &self.kind {
            CellKind::Gate(gate) if pin == gate.inputs.len() => "out".into(),
            CellKind::Gate(_) => format!("in{pin}"),
            CellKind::FlipFlop(_) => FLIP_FLOP_PINS[pin].into(),
            CellKind::Latch(_) => LATCH_PINS[pin].into(),
            CellKind::Instance(instance) => library[instance.cell].pins[pin].to_string(),
        }
    }

    /// Whether the cell is a flip-flop, generic or from the library.
    pub fn is_flip_flop(&self, library: &Library) -> bool {
        match &self.kind {
            CellKind::FlipFlop(_) => true,
            CellKind::Instance(instance) => library[instance.cell].is_flip_flop(),
            CellKind::Gate(_) | CellKind::Latch(_) => false,
        }
    }

    /// Whether the cell is a bus keeper or a pull resistor.
    pub fn is_keeper(&self, library: &Library) -> bool {
        let CellKind::Instance(instance) = &self.kind else { return false };
        library[instance.cell].pins.first().is_some_and(|pin| pin.purpose == Purpose::Keeper)
    }

    /// Whether an output pin can let go of its net, and so share it with other drivers.
    pub fn can_float(&self, pin: usize, library: &Library) -> bool {
        match &self.kind {
            CellKind::Gate(gate) => gate.kind == GateKind::Tristate,
            CellKind::Instance(instance) => {
                let pin = &library[instance.cell].pins[pin];
                pin.floats_when.is_some() || pin.direction == Direction::Inout
            }
            CellKind::FlipFlop(_) | CellKind::Latch(_) => false,
        }
    }
}
