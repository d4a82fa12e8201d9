//! The pins by which a library's flip-flop or latch is worked, found from its functions.

use bistro_ir::library::{LibraryCell, Purpose, Storage};
use bistro_ir::{Function, Term};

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
        Some(Self {
            clock: storage.clock.as_literal()?,
            reset: control(&storage.reset)?,
            set: control(&storage.set)?,
            output: shows(&[Term::State]).map(|pin| (pin, false)).or_else(inverted)?,
            load: load_path(storage, cell.pin_for(Purpose::ScanIn))?,
        })
    }
}

/// The path that holds the fewest pins, of those through `preferred` if there are any.
fn load_path(storage: &Storage, preferred: Option<usize>) -> Option<LoadPath> {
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
    paths.min_by_key(|path| (Some(path.pin) != preferred, path.hold.len()))
}
