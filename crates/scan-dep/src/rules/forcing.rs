//! Finds which pins of a library cell must be held to force one of its controls, where the control
//! may be any function of its pins, such as the enable `CK & E` of a latch.

use bistro_ir::Function;

/// The most pins of a function that is examined. With the stored bit, its truth table is one word.
const MOST_PINS: usize = 5;

/// A pin of a cell, by number, at one level.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct PinLevel {
    pub(super) pin: usize,
    pub(super) high: bool,
}

/// The fewest pins that give a function the value `wanted`, whatever the other pins and the stored
/// bit are. Of equally few pins, those that include `preferred` win.
pub(super) fn forcing_pins(
    function: &Function,
    wanted: bool,
    preferred: Option<usize>,
) -> Option<Vec<PinLevel>> {
    if let Some((pin, level)) = function.as_literal() {
        return Some(vec![PinLevel { pin, high: level == wanted }]);
    }
    let pins = function.pins();
    if pins.len() > MOST_PINS {
        return None;
    }

    // Each pin is left free, held at 1 or held at 0: a count in base 3.
    let levels_of = |count: usize| -> Vec<PinLevel> {
        let level = |(position, &pin): (usize, &usize)| {
            let high = [None, Some(true), Some(false)][count / 3usize.pow(position as u32) % 3]?;
            Some(PinLevel { pin, high })
        };
        pins.iter().enumerate().filter_map(level).collect()
    };
    (0..3usize.pow(pins.len() as u32))
        .map(levels_of)
        .filter(|held| truth_table(function, held, None) == Some(column(wanted)))
        .min_by_key(|held| (held.len(), held.iter().all(|level| Some(level.pin) != preferred)))
}

/// Whether a function merely repeats or inverts the pin `through`, while the pins `held` are at
/// their levels and the stored bit is `state`. Without `state`, the stored bit must not matter.
pub(super) fn passes(
    function: &Function,
    through: usize,
    held: &[PinLevel],
    state: Option<bool>,
) -> bool {
    let table_at = |high| {
        let levels = [&[PinLevel { pin: through, high }], held].concat();
        truth_table(function, &levels, state)
    };
    matches!(
        (table_at(false), table_at(true)),
        (Some(0), Some(u64::MAX)) | (Some(u64::MAX), Some(0))
    )
}

/// A function's truth table over the pins that are not held, unless it has too many pins.
fn truth_table(function: &Function, held: &[PinLevel], state: Option<bool>) -> Option<u64> {
    let pins = function.pins();
    let pin_column = |pin| match held.iter().find(|level| level.pin == pin) {
        Some(level) => column(level.high),
        None => Function::variable(pins.partition_point(|&other| other < pin)),
    };
    let state_column = state.map_or(Function::variable(MOST_PINS), column);
    (pins.len() <= MOST_PINS).then(|| function.evaluate(pin_column, state_column))
}

/// The column of a truth table that has one value in every row.
fn column(high: bool) -> u64 {
    if high { u64::MAX } else { 0 }
}

#[cfg(test)]
mod tests {
    use bistro_ir::Term::{And, Not, Or, Pin};

    use super::*;

    #[test]
    fn an_and_needs_all_its_pins_to_be_1_and_one_pin_to_be_0() {
        let function = Function(vec![Pin(0), Pin(3), Not, And]);
        let level = |pin, high| PinLevel { pin, high };
        assert_eq!(
            forcing_pins(&function, true, None),
            Some(vec![level(0, true), level(3, false)])
        );
        assert_eq!(forcing_pins(&function, false, Some(3)), Some(vec![level(3, true)]));
    }

    #[test]
    fn a_constant_cannot_be_forced_to_the_other_level() {
        let always = Function(vec![Pin(0), Pin(0), Not, Or]);
        assert_eq!(forcing_pins(&always, false, None), None);
    }
}
