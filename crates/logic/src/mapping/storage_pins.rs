//! Finds which pin of a flip-flop or a latch does what. For a library cell this is worked out from
//! its functions, since the names of pins differ from one library to the next.

use bistro_ir::library::{LibraryCell, Pin, Purpose, Storage};
use bistro_ir::{CellId, CellKind, Control, Design, Edge, Function, NetId, Term, Terminal};

use crate::generic_pins::{CLOCK, DATA, OUTPUT};

/// The most pins that a cell's next state may depend on. A truth table in one word has six
/// variables, and the stored bit takes the last.
pub(super) const MOST_DATA_PINS: usize = 5;

/// The pins of a library's flip-flop or latch, by number.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct StoragePins {
    /// The clock pin, with the level that its active edge goes to or that opens the latch.
    pub clock: (usize, bool),
    /// The asynchronous reset pin, with its active level.
    pub reset: Option<(usize, bool)>,
    /// The asynchronous set pin, with its active level.
    pub set: Option<(usize, bool)>,
    /// An output pin that shows the stored bit, and whether it shows the inverse.
    pub output: (usize, bool),
    /// How to store a chosen bit. This goes through the scan input, if the cell has one.
    pub load: LoadPath,
    /// How to store a chosen bit without the scan input, as in normal mode.
    pub data: Option<LoadPath>,
}

/// A way to make a flip-flop or a latch store a chosen bit.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LoadPath {
    /// The pin that takes the bit.
    pub pin: usize,
    /// Whether the cell stores the inverse of that pin.
    pub inverted: bool,
    /// The other pins that must be held meanwhile, such as an enable, each with its level.
    pub hold: Vec<(usize, bool)>,
}

/// The nets that a flip-flop of a design is connected to, whether it is generic or from the
/// library.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct FlipFlopNets {
    /// The clock, with the level that its active edge goes to.
    pub clock: Control,
    /// The data pin of normal mode, the net on that pin, and whether the flip-flop stores the
    /// inverse of that net.
    pub data: (Terminal, NetId, bool),
    /// A net that shows the stored bit, and whether it shows the inverse.
    pub output: (NetId, bool),
}

impl FlipFlopNets {
    /// The nets of a flip-flop. Returns `None` for a gate, for a generic latch, and for a library
    /// cell that has no pins [for loading](StoragePins::for_loading).
    pub fn of(design: &Design, id: CellId) -> Option<Self> {
        let cell = &design.netlist[id];
        let (clock, data, output) = match &cell.kind {
            CellKind::FlipFlop(flip_flop) => {
                ((CLOCK, flip_flop.edge == Edge::Rising), (DATA, false), (OUTPUT, false))
            }
            CellKind::Instance(instance) => {
                let pins = StoragePins::for_loading(&design.library[instance.cell])?;
                let data = pins.data.unwrap_or(pins.load);
                (pins.clock, (data.pin, data.inverted), pins.output)
            }
            CellKind::Gate(_) | CellKind::Latch(_) => return None,
        };

        let (clock_pin, active_high) = clock;
        let (data_pin, stores_inverse) = data;
        let (output_pin, shows_inverse) = output;
        Some(Self {
            clock: Control { net: cell.net(clock_pin)?, active_high },
            data: (Terminal::Pin(id, data_pin as u32), cell.net(data_pin)?, stores_inverse),
            output: (cell.net(output_pin)?, shows_inverse),
        })
    }

    /// The net that shows the stored bit or its inverse.
    pub(super) fn output_net(&self) -> NetId {
        let (net, _) = self.output;
        net
    }
}

impl StoragePins {
    /// The pins of a library cell that stores a bit.
    ///
    /// Returns `None` if the cell stores nothing, if its clock, set or reset is a function of
    /// several pins, or if there is no way to load it or to read it.
    pub fn of(cell: &LibraryCell) -> Option<Self> {
        let storage = cell.storage()?;
        let has_all_controls = |pins: &Self| {
            pins.reset.is_some() == storage.reset.is_some()
                && pins.set.is_some() == storage.set.is_some()
        };
        Self::for_loading(cell).filter(has_all_controls)
    }

    /// [`StoragePins::of`], except that a set or a reset which is a function of several pins is
    /// left out. The pins that remain are enough to put the cell in a scan chain.
    pub fn for_loading(cell: &LibraryCell) -> Option<Self> {
        let storage = cell.storage()?;
        let reset = storage.reset.as_ref().and_then(Function::as_literal);
        let set = storage.set.as_ref().and_then(Function::as_literal);
        let output = match output_with(cell, &[Term::State]) {
            Some(pin) => (pin, false),
            None => (output_with(cell, &[Term::State, Term::Not])?, true),
        };

        let scan_in = cell.pin_for(Purpose::ScanIn);
        let is_scan_in = |pin| Some(pin) == scan_in;
        let load = best_load_path(storage, is_scan_in)?;
        let data = best_load_path(storage, |pin| !is_scan_in(pin));
        let data = data.filter(|path| !is_scan_in(path.pin));
        Some(Self { clock: storage.clock.as_literal()?, reset, set, output, load, data })
    }
}

/// The first output of a cell that never floats and whose function is exactly these terms.
pub(super) fn output_with(cell: &LibraryCell, terms: &[Term]) -> Option<usize> {
    let has_terms = |pin: &Pin| matches!(&pin.function, Some(Function(actual)) if actual == terms);
    cell.pins.iter().position(|pin| has_terms(pin) && pin.floats_when.is_none())
}

/// The load path that holds the fewest pins. A path through a preferred pin beats any other.
fn best_load_path(storage: &Storage, is_preferred: impl Fn(usize) -> bool) -> Option<LoadPath> {
    let pins = storage.next.pins();
    if pins.len() > MOST_DATA_PINS {
        return None;
    }

    // Try every way to hold each pin at 0, hold it at 1 or leave it free: a count in base 3.
    let paths = (0..3usize.pow(pins.len() as u32)).filter_map(|count| {
        let level_of = |position: usize| {
            let digit = count / 3usize.pow(position as u32) % 3;
            [Some(false), Some(true), None][digit]
        };
        load_path_under(storage, &pins, level_of)
    });
    paths.min_by_key(|path| (!is_preferred(path.pin), path.hold.len()))
}

/// The load path that opens when some of the pins are held, if the next state then follows one free
/// pin and nothing else. `level_of` gives the level of each held pin, by its position in `pins`.
fn load_path_under(
    storage: &Storage,
    pins: &[usize],
    level_of: impl Fn(usize) -> Option<bool>,
) -> Option<LoadPath> {
    // Each free pin is a variable of the truth table, and so is the stored bit.
    let column = |pin| {
        let position = pins.iter().position(|&other| other == pin).unwrap_or_default();
        level_of(position).map_or(Function::variable(position), constant_column)
    };
    let next = storage.next.evaluate(column, Function::variable(MOST_DATA_PINS));

    let position = (0..pins.len()).find(|&position| {
        next == Function::variable(position) || next == !Function::variable(position)
    })?;
    let hold = (0..pins.len()).filter_map(|held| Some((pins[held], level_of(held)?))).collect();
    Some(LoadPath { pin: pins[position], inverted: next != Function::variable(position), hold })
}

/// The column of a truth table for a pin that is held at one level.
pub(super) fn constant_column(high: bool) -> u64 {
    if high { u64::MAX } else { 0 }
}
