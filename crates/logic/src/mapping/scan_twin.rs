//! Finds the library's scan version of a plain flip-flop, which is called its twin.
//!
//! A scan flip-flop is a twin if, while it does not shift, each pin of the plain flip-flop has a
//! counterpart with the same function.

use bistro_ir::library::{Library, LibraryCell, LibraryCellId, Pin, Purpose};
use bistro_ir::{Direction, Function};

use super::catalogue::{TYPICAL_SLEW, input_load, permutations};
use super::storage_pins::{MOST_DATA_PINS, StoragePins, constant_column};

/// How much more a twin may be slowed by a load than the plain flip-flop is, and still count as
/// equally strong. Cells of one nominal drive strength differ a little.
const DRIVE_TOLERANCE: f32 = 1.25;
/// The load at which drive strength is measured, in inputs of the plain flip-flop. It is heavy, so
/// that the output stage decides the delay.
const MEASURING_FANOUT: f32 = 16.0;

/// A scan flip-flop that, while it does not shift, does all that a plain flip-flop does.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ScanTwin {
    /// The scan flip-flop.
    pub cell: LibraryCellId,
    /// The pins of the scan flip-flop. Their load path is the scan path.
    pub pins: StoragePins,
    /// For each pin of the scan flip-flop, the pin of the plain flip-flop that it replaces, if any.
    pub stands_for: Vec<Option<usize>>,
    /// The outputs of the scan flip-flop that show the inverse of the pin that they replace.
    pub inverted: Vec<usize>,
}

impl ScanTwin {
    /// The best usable twin of `plain`, if the library has any.
    ///
    /// Twins with the fewest inverted outputs come first. Of those, the best is the smallest that
    /// drives about as strongly as `plain`, or else the strongest.
    pub fn of(library: &Library, plain: LibraryCellId) -> Option<Self> {
        let plain = &library[plain];
        let plain_pins = StoragePins::of(plain)?;

        let load = MEASURING_FANOUT * input_load(plain);
        let load_delay = |cell: &LibraryCell| {
            cell.delay(TYPICAL_SLEW, 2.0 * load) - cell.delay(TYPICAL_SLEW, load)
        };
        let cost = |twin: &Self| {
            let cell = &library[twin.cell];
            let excess_delay = (load_delay(cell) - DRIVE_TOLERANCE * load_delay(plain)).max(0.0);
            (twin.inverted.len(), excess_delay, cell.area)
        };

        library
            .cells()
            .filter(|(_, cell)| cell.usable && cell.is_flip_flop())
            .filter_map(|(id, cell)| Self::matching(id, cell, plain, &plain_pins))
            .reduce(|best, other| if cost(&other) < cost(&best) { other } else { best })
    }

    /// Pairs the pins of `cell` with those of `plain`, if `cell` is a twin of it.
    fn matching(
        id: LibraryCellId,
        cell: &LibraryCell,
        plain: &LibraryCell,
        plain_pins: &StoragePins,
    ) -> Option<Self> {
        let pins = StoragePins::of(cell)?;
        if Some(pins.load.pin) != cell.pin_for(Purpose::ScanIn) {
            return None;
        }
        let has_set_and_reset = plain_pins.reset.is_some() && plain_pins.set.is_some();
        let under_both =
            |cell: &LibraryCell| cell.storage().map(|storage| (storage.set_wins, storage.conflict));
        if has_set_and_reset && under_both(cell) != under_both(plain) {
            return None;
        }

        let stands_for = vec![None; cell.pins.len()];
        let mut twin = Self { cell: id, pins, stands_for, inverted: Vec::new() };
        twin.pair_controls(plain_pins)?;
        twin.pair_outputs(cell, plain)?;
        twin.pair_data_pins(cell, plain)?;
        Some(twin)
    }

    /// The twin must have the plain flip-flop's clock, reset and set, each with the same active
    /// level. It may have a reset or a set more.
    fn pair_controls(&mut self, plain: &StoragePins) -> Option<()> {
        let controls = [
            (Some(self.pins.clock), Some(plain.clock)),
            (self.pins.reset, plain.reset),
            (self.pins.set, plain.set),
        ];
        for (of_twin, of_plain) in controls {
            let Some((plain_pin, plain_level)) = of_plain else { continue };
            let (twin_pin, _) = of_twin.filter(|&(_, level)| level == plain_level)?;
            self.stands_for[twin_pin] = Some(plain_pin);
        }
        Some(())
    }

    /// Each output of the plain flip-flop needs an output of the twin that shows the same value or,
    /// failing that, its inverse.
    fn pair_outputs(&mut self, cell: &LibraryCell, plain: &LibraryCell) -> Option<()> {
        for (plain_pin, output) in plain.pins.iter().enumerate() {
            if output.direction == Direction::Input {
                continue;
            }
            let wanted = function_of_state(output)?;
            let free_output_with = |table| {
                (0..cell.pins.len()).find(|&pin| {
                    self.stands_for[pin].is_none()
                        && function_of_state(&cell.pins[pin]) == Some(table)
                })
            };

            let twin_pin = match free_output_with(wanted) {
                Some(pin) => pin,
                None => {
                    let pin = free_output_with(!wanted)?;
                    self.inverted.push(pin);
                    pin
                }
            };
            self.stands_for[twin_pin] = Some(plain_pin);
        }
        Some(())
    }

    /// While the twin does not shift, some order of its data pins must give the plain flip-flop's
    /// next state, whatever is on the scan input.
    fn pair_data_pins(&mut self, cell: &LibraryCell, plain: &LibraryCell) -> Option<()> {
        let [(scan_enable, shift_level)] = self.pins.load.hold[..] else { return None };
        let twin_next = &cell.storage()?.next;
        let plain_next = &plain.storage()?.next;

        let plain_data = plain_next.pins();
        let mut twin_data = twin_next.pins();
        twin_data.retain(|&pin| pin != scan_enable && pin != self.pins.load.pin);
        if twin_data.len() != plain_data.len() {
            return None;
        }

        // In the truth tables, each data pin is the variable of its position. The scan input is in
        // no order, and is the variable after those.
        let column = |order: &[usize], pin| {
            Function::variable(order.iter().position(|&other| other == pin).unwrap_or(order.len()))
        };
        let state = Function::variable(MOST_DATA_PINS);
        let wanted = plain_next.evaluate(|pin| column(&plain_data, pin), state);
        let gives_wanted = |order: &Vec<usize>| {
            let not_shifting = constant_column(!shift_level);
            let column = |pin| if pin == scan_enable { not_shifting } else { column(order, pin) };
            twin_next.evaluate(column, state) == wanted
        };

        let order = permutations(&twin_data).into_iter().find(gives_wanted)?;
        for (twin_pin, plain_pin) in order.into_iter().zip(plain_data) {
            self.stands_for[twin_pin] = Some(plain_pin);
        }
        Some(())
    }
}

/// The truth table of an output that depends on nothing but the stored bit, and never floats.
fn function_of_state(pin: &Pin) -> Option<u64> {
    let function = pin.function.as_ref()?;
    let is_plain = function.pins().is_empty() && pin.floats_when.is_none();
    is_plain.then(|| function.evaluate(|_| 0, Function::variable(0)))
}
