//! Finds the scan pins of a flip-flop whose library does not mark them.

use bistro_ir::Function;
use bistro_ir::library::{LibraryCell, Purpose};

/// With the stored bit, these fill one word of a truth table.
const MOST_DATA_PINS: usize = 5;

/// A scan enable is a pin that at one level stores the scan input and nothing else, and at the
/// other stores some further pins and never the scan input. A plain multiplexer fits either way
/// round, and then the enable is taken to act at 1.
pub(super) fn mark(cell: &mut LibraryCell) {
    let unmarked = cell.is_flip_flop() && cell.pin_for(Purpose::ScanIn).is_none();
    let Some(next) = cell.storage().filter(|_| unmarked).map(|storage| &storage.next) else {
        return;
    };
    let pins = next.pins();
    if !(3..=MOST_DATA_PINS).contains(&pins.len()) {
        return;
    }
    let table = |fixed: &[(usize, bool)]| {
        let value = |pin| match fixed.iter().find(|fixed| fixed.0 == pin) {
            Some(&(_, high)) => u64::from(high).wrapping_neg(),
            None => Function::variable(pins.partition_point(|&other| other < pin)),
        };
        next.evaluate(value, Function::variable(MOST_DATA_PINS))
    };
    let mut choices =
        [true, false].into_iter().flat_map(|level| pins.iter().map(move |&enable| (enable, level)));
    let found = choices.find_map(|(enable, level)| {
        let shifted = table(&[(enable, level)]);
        let place = (0..pins.len())
            .find(|&place| [shifted, !shifted].contains(&Function::variable(place)))?;
        let matters = |pin| {
            table(&[(enable, !level), (pin, false)]) != table(&[(enable, !level), (pin, true)])
        };
        (!matters(pins[place]) && pins.iter().any(|&pin| matters(pin)))
            .then_some((enable, pins[place]))
    });
    if let Some((enable, input)) = found {
        (cell.pins[enable].purpose, cell.pins[input].purpose) =
            (Purpose::ScanEnable, Purpose::ScanIn);
    }
}
