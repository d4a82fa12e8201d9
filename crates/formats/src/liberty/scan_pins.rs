//! Finds the scan pins of a flip-flop whose library does not mark them.
//!
//! The next-state function of a scan cell is a multiplexer. At one level of the scan enable, it is
//! the scan input or its inverse, and nothing else. At the other level, it depends on some other
//! pin and not on the scan input. Each pin is tried as the enable, by comparing truth tables.

use std::ops::RangeInclusive;

use bistro_ir::Function;
use bistro_ir::library::{LibraryCell, Purpose};

/// The most pins that a next-state function may read. With the stored bit, they make a truth table
/// of 64 rows, which is one word.
const MOST_PINS: usize = 5;

/// The numbers of pins that are tried. A scan cell reads at least data, a scan input and an enable.
const PIN_COUNTS: RangeInclusive<usize> = 3..=MOST_PINS;

/// The numbers of a cell's two scan pins.
struct ScanPins {
    enable: usize,
    input: usize,
}

/// A pin that is held at one level.
#[derive(Clone, Copy)]
struct Held {
    pin: usize,
    high: bool,
}

/// Gives a flip-flop's scan pins their purposes, if none is marked and its function shows them.
pub(super) fn infer(cell: &mut LibraryCell) {
    if !cell.is_flip_flop() || cell.pin_for(Purpose::ScanIn).is_some() {
        return;
    }
    if let Some(found) = cell.storage().and_then(|storage| find_scan_pins(&storage.next)) {
        cell.pins[found.enable].purpose = Purpose::ScanEnable;
        cell.pins[found.input].purpose = Purpose::ScanIn;
    }
}

fn find_scan_pins(function: &Function) -> Option<ScanPins> {
    let next_state = NextState { function, pins: function.pins() };
    if !PIN_COUNTS.contains(&next_state.pins.len()) {
        return None;
    }
    // A plain multiplexer fits at both levels of its select, so an active-high enable comes first.
    for high in [true, false] {
        for &pin in &next_state.pins {
            if let Some(input) = next_state.scan_input(Held { pin, high }) {
                return Some(ScanPins { enable: pin, input });
            }
        }
    }
    None
}

/// A flip-flop's next-state function.
struct NextState<'a> {
    function: &'a Function,
    /// The pins that it reads, in ascending order. Variable `n` of a truth table is `pins[n]`.
    pins: Vec<usize>,
}

impl NextState<'_> {
    /// The scan input, if holding a pin at this level works as the scan enable.
    fn scan_input(&self, shifting: Held) -> Option<usize> {
        let shifted = self.truth_table(&[shifting]);
        let is_copied = |&variable: &usize| {
            let copy = Function::variable(variable);
            shifted == copy || shifted == !copy
        };
        let input = self.pins[(0..self.pins.len()).find(is_copied)?];

        let capturing = Held { high: !shifting.high, ..shifting };
        let captures_input = self.depends_on(input, capturing);
        let captures_any_pin = self.pins.iter().any(|&pin| self.depends_on(pin, capturing));
        (captures_any_pin && !captures_input).then_some(input)
    }

    /// Whether a pin can change the next state while the enable is held.
    fn depends_on(&self, pin: usize, enable: Held) -> bool {
        let table = |high| self.truth_table(&[enable, Held { pin, high }]);
        table(false) != table(true)
    }

    /// The function's truth table with some pins held. If a pin is listed twice, the first counts.
    fn truth_table(&self, held: &[Held]) -> u64 {
        let pin_table = |pin| match held.iter().find(|held| held.pin == pin) {
            Some(Held { high: true, .. }) => u64::MAX,
            Some(Held { high: false, .. }) => 0,
            None => Function::variable(self.pins.partition_point(|&other| other < pin)),
        };
        let stored_bit_table = Function::variable(MOST_PINS);
        self.function.evaluate(pin_table, stored_bit_table)
    }
}
