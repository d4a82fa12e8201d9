//! The pins by which a library's flip-flop or latch is worked, found from its functions.

use bistro_ir::library::{LibraryCell, Purpose, Storage};
use bistro_ir::{CellId, CellKind, Control, Design, Edge, Function, NetId, Term, Terminal};

/// The most data pins that are searched for a way to load a cell.
const MOST_DATA_PINS: usize = 5;

/// The pins of a flip-flop or a latch, by number. A control pin comes with its active level.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct StoragePins {
    /// The clock, and the level that it rises to or at which it opens the latch.
    pub clock: (usize, bool),
    /// The asynchronous reset.
    pub reset: Option<(usize, bool)>,
    /// The asynchronous set.
    pub set: Option<(usize, bool)>,
    /// An output that shows the stored bit, and whether it shows it inverted.
    pub output: (usize, bool),
    /// How to store a chosen bit: through the scan input, if there is one.
    pub load: LoadPath,
    /// How to store one in normal use: not through the scan input.
    pub data: Option<LoadPath>,
}

/// Where a flip-flop of a design, generic or from the library, is connected.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct FlipFlopNets {
    /// Its clock, and the level that the active edge takes it to.
    pub clock: Control,
    /// The pin that it stores in normal use, the net on it, and whether it stores the inverse.
    pub data: (Terminal, NetId, bool),
    /// The net that shows the stored bit, and whether it shows it inverted.
    pub output: (NetId, bool),
}

impl FlipFlopNets {
    /// Those of a flip-flop that can be scanned.
    pub fn of(design: &Design, id: CellId) -> Option<Self> {
        let cell = &design.netlist[id];
        let (clock, data, output) = match &cell.kind {
            CellKind::FlipFlop(ff) => ((0, ff.edge == Edge::Rising), (1, false), (2, false)),
            CellKind::Instance(instance) => {
                let pins = StoragePins::of(&design.library[instance.cell])?;
                let data = pins.data.unwrap_or(pins.load);
                (pins.clock, (data.pin, data.inverted), pins.output)
            }
            CellKind::Gate(_) | CellKind::Latch(_) => return None,
        };
        Some(Self {
            clock: Control { net: cell.net(clock.0)?, active_high: clock.1 },
            data: (Terminal::Pin(id, data.0 as u32), cell.net(data.0)?, data.1),
            output: (cell.net(output.0)?, output.1),
        })
    }
}

/// A way to store a chosen bit.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LoadPath {
    /// The pin that takes the bit.
    pub pin: usize,
    /// Whether the cell stores the inverse of that pin.
    pub inverted: bool,
    /// The other pins that must be held meanwhile, with their levels.
    pub hold: Vec<(usize, bool)>,
}

impl StoragePins {
    /// The pins of a cell that stores a bit, unless its clock, set or reset is more than one pin,
    /// or it cannot be loaded or read.
    pub fn of(cell: &LibraryCell) -> Option<Self> {
        let storage = cell.storage()?;
        let control = |function: &Option<Function>| match function {
            Some(function) => function.as_literal().map(Some),
            None => Some(None),
        };
        let shows = |terms: &[Term]| {
            let plain =
                |pin: &bistro_ir::library::Pin| pin.function.as_ref().is_some_and(|f| f.0 == terms);
            cell.pins.iter().position(|pin| plain(pin) && pin.floats_when.is_none())
        };
        let inverted = || shows(&[Term::State, Term::Not]).map(|pin| (pin, true));
        let scan_in = cell.pin_for(Purpose::ScanIn);
        Some(Self {
            clock: storage.clock.as_literal()?,
            reset: control(&storage.reset)?,
            set: control(&storage.set)?,
            output: shows(&[Term::State]).map(|pin| (pin, false)).or_else(inverted)?,
            load: load_path(storage, |pin| Some(pin) == scan_in)?,
            data: load_path(storage, |pin| Some(pin) != scan_in)
                .filter(|path| Some(path.pin) != scan_in),
        })
    }
}

/// The path that holds the fewest pins, of those through a preferred pin if there are any.
fn load_path(storage: &Storage, is_preferred: impl Fn(usize) -> bool) -> Option<LoadPath> {
    let pins = storage.next.pins();
    if pins.len() > MOST_DATA_PINS {
        return None;
    }
    // Each pin is low, high or free. A free pin, like the state, is a variable of a truth table.
    let paths = (0..3u32.pow(pins.len() as u32)).filter_map(|choice| {
        let level = |place: usize| {
            [Some(false), Some(true), None][(choice / 3u32.pow(place as u32) % 3) as usize]
        };
        let value = |pin| {
            let place = pins.iter().position(|&other| other == pin).unwrap_or_default();
            level(place).map_or(Function::variable(place), |high| u64::from(high).wrapping_neg())
        };
        let next = storage.next.evaluate(value, Function::variable(MOST_DATA_PINS));
        let place = (0..pins.len()).find(|&place| {
            next == Function::variable(place) || next == !Function::variable(place)
        })?;
        let hold = (0..pins.len()).filter_map(|place| Some((pins[place], level(place)?))).collect();
        Some(LoadPath { pin: pins[place], inverted: next != Function::variable(place), hold })
    });
    paths.min_by_key(|path| (!is_preferred(path.pin), path.hold.len()))
}
