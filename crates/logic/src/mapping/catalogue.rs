//! An index of a library's combinational cells by their truth tables. It finds the smallest cell
//! for a function, under any order of the inputs and with inverters on any pins.

use bistro_ir::library::{Behaviour, Library, LibraryCell, LibraryCellId};
use bistro_ir::{Direction, Function};
use rustc_hash::FxHashMap;

/// The most inputs of a cell that is matched by its truth table. Every order of the inputs is
/// listed, and a wider generic gate can be split instead.
pub(super) const MOST_INPUTS: usize = 4;
/// A typical input transition time, in nanoseconds, at which the delays of cells are compared.
pub(super) const TYPICAL_SLEW: f32 = 0.1;
/// The load at which cells of equal area are compared, in inputs of the cell itself.
const TYPICAL_FANOUT: f32 = 2.0;

/// A function of up to [`MOST_INPUTS`] inputs. In row `r`, input `i` has the value of bit `i` of
/// `r`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct TruthTable {
    inputs: usize,
    /// One bit for each row: the function's value there.
    rows: u16,
}

impl TruthTable {
    /// The table that has `value(row)` in each row.
    pub(super) fn new(inputs: usize, value: impl Fn(usize) -> bool) -> Self {
        let rows = (0..1 << inputs).fold(0, |rows, row| rows | (u16::from(value(row)) << row));
        Self { inputs, rows }
    }

    pub(super) fn buffer() -> Self {
        Self::new(1, |row| row == 1)
    }

    fn inverter() -> Self {
        Self::new(1, |row| row == 0)
    }

    /// The function with these inverters around it.
    fn with(self, inverters: Inverters) -> Self {
        let value = |row: usize| (self.rows >> (row ^ inverters.inputs)) & 1 == 1;
        Self::new(self.inputs, |row| value(row) ^ inverters.output)
    }
}

/// The pins of a cell that have an inverter.
#[derive(Clone, Copy, Debug)]
pub(super) struct Inverters {
    /// A mask with one bit for each input.
    pub(super) inputs: usize,
    pub(super) output: bool,
}

impl Inverters {
    fn count(self) -> u32 {
        self.inputs.count_ones() + u32::from(self.output)
    }
}

/// A cell that computes a function if it has these inverters around it.
#[derive(Clone, Debug)]
pub(super) struct Match {
    pub(super) cell: LibraryCellId,
    /// The pin for each input of the function, and then the output pin.
    pub(super) pins: Vec<usize>,
    pub(super) inverters: Inverters,
}

/// The best cell for one truth table, with no inverters.
struct Entry {
    cell: LibraryCellId,
    /// The pin for each input of the function, and then the output pin.
    pins: Vec<usize>,
    area: f32,
    delay: f32,
}

/// The combinational cells that a stage may add.
pub(super) struct Catalogue {
    entries: FxHashMap<TruthTable, Entry>,
}

impl Catalogue {
    /// Keeps the smallest cell for each truth table, and of equally small cells the fastest.
    pub(super) fn new(library: &Library) -> Self {
        let mut entries: FxHashMap<TruthTable, Entry> = FxHashMap::default();
        for (id, cell) in usable_logic(library) {
            let area = cell.area;
            let delay = cell.delay(TYPICAL_SLEW, TYPICAL_FANOUT * input_load(cell));
            for (table, pins) in functions(cell) {
                if entries.get(&table).is_none_or(|best| (area, delay) < (best.area, best.delay)) {
                    entries.insert(table, Entry { cell: id, pins, area, delay });
                }
            }
        }
        Self { entries }
    }

    /// The smallest way to compute a function with one cell and inverters. Of equally small ways,
    /// it is the one with the fewest inverters.
    pub(super) fn best(&self, table: TruthTable) -> Option<Match> {
        let inverter_area = self.entries.get(&TruthTable::inverter()).map(|entry| entry.area);
        let placements = (0..1 << table.inputs)
            .flat_map(|inputs| [false, true].map(|output| Inverters { inputs, output }));

        let mut best: Option<Match> = None;
        let mut best_cost = (0.0, 0);
        for inverters in placements {
            let Some(entry) = self.entries.get(&table.with(inverters)) else { continue };
            let area = match (inverters.count(), inverter_area) {
                (0, _) => entry.area,
                (count, Some(inverter_area)) => entry.area + count as f32 * inverter_area,
                (_, None) => continue,
            };
            let cost = (area, inverters.count());
            if best.is_none() || cost < best_cost {
                best = Some(Match { cell: entry.cell, pins: entry.pins.clone(), inverters });
                best_cost = cost;
            }
        }
        best
    }
}

/// The combinational cells of a library that a stage is allowed to add.
pub(super) fn usable_logic(
    library: &Library,
) -> impl Iterator<Item = (LibraryCellId, &LibraryCell)> {
    library.cells().filter(|(_, cell)| cell.usable && cell.behaviour == Behaviour::Logic)
}

/// The heaviest load that any one of a cell's inputs puts on its net.
pub(super) fn input_load(cell: &LibraryCell) -> f32 {
    let inputs = cell.pins.iter().filter(|pin| pin.direction == Direction::Input);
    inputs.map(|pin| pin.capacitance.rise.max(pin.capacitance.fall)).fold(0.0, f32::max)
}

/// The truth table of a cell under each order of its inputs. Each table comes with the input pins
/// in that order, followed by the output pin.
///
/// A cell with too many inputs has no tables. Nor has a cell with several outputs, unless it is a
/// tie cell, which has no inputs. A tri-state output has none either.
pub(super) fn functions(cell: &LibraryCell) -> Vec<(TruthTable, Vec<usize>)> {
    let (inputs, outputs): (Vec<usize>, Vec<usize>) =
        (0..cell.pins.len()).partition(|&pin| cell.pins[pin].direction == Direction::Input);
    if inputs.len() > MOST_INPUTS || (outputs.len() > 1 && !inputs.is_empty()) {
        return Vec::new();
    }

    let mut tables = Vec::new();
    for output in outputs.into_iter().filter(|&pin| cell.pins[pin].floats_when.is_none()) {
        let Some(function) = &cell.pins[output].function else { continue };
        for mut pins in permutations(&inputs) {
            let position = |pin| pins.iter().position(|&other| other == pin).unwrap_or_default();
            let rows = function.evaluate(|pin| Function::variable(position(pin)), 0);
            pins.push(output);
            tables.push((TruthTable::new(inputs.len(), |row| (rows >> row) & 1 == 1), pins));
        }
    }
    tables
}

/// Every order of a few items. The given order comes first.
pub(super) fn permutations(items: &[usize]) -> Vec<Vec<usize>> {
    let Some((&last, rest)) = items.split_last() else { return vec![Vec::new()] };
    let mut orders = Vec::new();
    for shorter in permutations(rest) {
        for position in (0..=shorter.len()).rev() {
            let mut order = shorter.clone();
            order.insert(position, last);
            orders.push(order);
        }
    }
    orders
}
