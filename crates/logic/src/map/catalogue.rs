//! The cells that a stage may add, found by what they compute and never by their names.

use bistro_ir::library::{Behaviour, Library, LibraryCell, LibraryCellId};
use bistro_ir::{Direction, Function};
use rustc_hash::FxHashMap;

/// The most inputs of a cell that is matched by its truth table.
pub(super) const MOST_INPUTS: usize = 4;
/// A typical input transition, in nanoseconds, at which cells are compared.
pub(super) const TYPICAL_SLEW: f32 = 0.1;

/// A function of a few inputs. Row `r` gives input `i` bit `i` of `r`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Truth {
    pub(super) inputs: usize,
    rows: u16,
}

impl Truth {
    pub(super) fn new(inputs: usize, value: impl Fn(usize) -> bool) -> Self {
        Self {
            inputs,
            rows: (0..1 << inputs).fold(0, |rows, row| rows | u16::from(value(row)) << row),
        }
    }

    fn inverted(self, inputs: usize, output: bool) -> Self {
        Self::new(self.inputs, |row| (self.rows >> (row ^ inputs) & 1 == 1) ^ output)
    }
}

/// A cell that computes a function, perhaps with inverters around it.
#[derive(Clone, Debug)]
pub(super) struct Choice {
    pub(super) cell: LibraryCellId,
    /// The pin for each input, then the output pin.
    pub(super) pins: Vec<usize>,
    /// One bit for each input that needs an inverter.
    pub(super) inverted_inputs: usize,
    pub(super) inverted_output: bool,
    /// The area with the inverters, then the delay.
    cost: (f32, f32),
}

pub(super) struct Catalogue {
    direct: FxHashMap<Truth, Choice>,
}

impl Catalogue {
    pub(super) fn new(library: &Library) -> Self {
        let mut direct: FxHashMap<Truth, Choice> = FxHashMap::default();
        for (id, cell) in
            library.cells().filter(|(_, cell)| cell.usable && cell.behaviour == Behaviour::Logic)
        {
            let cost = (cell.area, cell.delay(TYPICAL_SLEW, 2.0 * input_load(cell)));
            for (truth, pins) in functions(cell) {
                if direct.get(&truth).is_none_or(|known| cost < known.cost) {
                    let choice =
                        Choice { cell: id, pins, inverted_inputs: 0, inverted_output: false, cost };
                    direct.insert(truth, choice);
                }
            }
        }
        Self { direct }
    }

    pub(super) fn inverter(&self) -> Option<&Choice> {
        self.direct.get(&Truth::new(1, |row| row == 0))
    }

    /// The smallest way to compute a function with one cell and inverters.
    pub(super) fn best(&self, truth: Truth) -> Option<Choice> {
        let variants = (0..1 << truth.inputs).flat_map(|inputs| [(inputs, false), (inputs, true)]);
        let choices = variants.filter_map(|(inverted_inputs, inverted_output): (usize, bool)| {
            let direct = self.direct.get(&truth.inverted(inverted_inputs, inverted_output))?;
            let inverters = inverted_inputs.count_ones() + u32::from(inverted_output);
            let extra =
                if inverters == 0 { 0.0 } else { inverters as f32 * self.inverter()?.cost.0 };
            let cost = (direct.cost.0 + extra, inverters as f32);
            Some(Choice { inverted_inputs, inverted_output, cost, ..direct.clone() })
        });
        choices.reduce(|best, other| if other.cost < best.cost { other } else { best })
    }
}

/// The heaviest load that one of a cell's inputs puts on its net.
pub(super) fn input_load(cell: &LibraryCell) -> f32 {
    let inputs = cell.pins.iter().filter(|pin| pin.direction == Direction::Input);
    inputs.map(|pin| pin.capacitance.rise.max(pin.capacitance.fall)).fold(0.0, f32::max)
}

/// What a cell computes under each order of its inputs. Only a tie cell may have two outputs.
pub(super) fn functions(cell: &LibraryCell) -> Vec<(Truth, Vec<usize>)> {
    let (inputs, outputs): (Vec<usize>, Vec<usize>) =
        (0..cell.pins.len()).partition(|&pin| cell.pins[pin].direction == Direction::Input);
    if inputs.len() > MOST_INPUTS || outputs.len() > 1 && !inputs.is_empty() {
        return Vec::new();
    }
    let mut found = Vec::new();
    for output in outputs.into_iter().filter(|&pin| cell.pins[pin].floats_when.is_none()) {
        let Some(function) = &cell.pins[output].function else { continue };
        for mut order in permutations(&inputs) {
            let place = |pin| order.iter().position(|&other| other == pin).unwrap_or_default();
            let table = function.evaluate(|pin| Function::variable(place(pin)), 0);
            order.push(output);
            found.push((Truth::new(inputs.len(), |row| table >> row & 1 == 1), order));
        }
    }
    found
}

/// Every order of a few items, the given one first.
pub(super) fn permutations(items: &[usize]) -> Vec<Vec<usize>> {
    let Some((&last, rest)) = items.split_last() else { return vec![Vec::new()] };
    let insertions = |order: Vec<usize>| {
        (0..=order.len())
            .rev()
            .map(move |place| [&order[..place], &[last], &order[place..]].concat())
    };
    permutations(rest).into_iter().flat_map(insertions).collect()
}
