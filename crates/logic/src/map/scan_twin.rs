//! Finds the library's scan version of a flip-flop, by function.

use bistro_ir::library::{Library, LibraryCell, LibraryCellId, Pin, Purpose};
use bistro_ir::{Direction, Function};

use super::catalogue::{TYPICAL_SLEW, input_load, permutations};
use crate::StoragePins;

/// How much weaker than the original a twin's output may be.
const WEAKER: f32 = 1.25;

/// A scan flip-flop that, while it does not shift, does all that a plain one does.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ScanTwin {
    /// The scan flip-flop.
    pub cell: LibraryCellId,
    /// Its pins. Its load path is its scan path.
    pub pins: StoragePins,
    /// For each of its pins, the plain flip-flop's pin that it stands for.
    pub stands_for: Vec<Option<usize>>,
    /// Its outputs that show the inverse of the pin that they stand for.
    pub inverted: Vec<usize>,
}

impl ScanTwin {
    /// The smallest usable twin that drives about as strongly as `plain`, or else the strongest.
    pub fn of(library: &Library, plain: LibraryCellId) -> Option<Self> {
        let plain = &library[plain];
        let pins = StoragePins::of(plain)?;
        let load = 16.0 * input_load(plain);
        let weakness = |cell: &LibraryCell| {
            cell.delay(TYPICAL_SLEW, 2.0 * load) - cell.delay(TYPICAL_SLEW, load)
        };
        let cost = |twin: &Self| {
            let cell = &library[twin.cell];
            (twin.inverted.len(), (weakness(cell) - WEAKER * weakness(plain)).max(0.0), cell.area)
        };
        let usable = library.cells().filter(|(_, cell)| cell.usable && cell.is_flip_flop());
        let twins = usable.filter_map(|(id, cell)| Self::pair(plain, &pins, id, cell));
        twins.reduce(|best, other| if cost(&other) < cost(&best) { other } else { best })
    }

    fn pair(
        plain: &LibraryCell,
        own: &StoragePins,
        id: LibraryCellId,
        cell: &LibraryCell,
    ) -> Option<Self> {
        let pins = StoragePins::of(cell)
            .filter(|pins| Some(pins.load.pin) == cell.pin_for(Purpose::ScanIn))?;
        let [(enable, shifts)] = pins.load.hold[..] else { return None };
        let (storage, plain_storage) = (cell.storage()?, plain.storage()?);
        if own.reset.is_some() && own.set.is_some() && storage.set_wins != plain_storage.set_wins {
            return None;
        }
        let mut stands_for = vec![None; cell.pins.len()];
        for (theirs, ours) in
            [(Some(pins.clock), Some(own.clock)), (pins.reset, own.reset), (pins.set, own.set)]
        {
            if let Some((pin, level)) = ours {
                stands_for[theirs.filter(|theirs| theirs.1 == level)?.0] = Some(pin);
            }
        }
        let mut inverted = Vec::new();
        let shows = |pin: &Pin| {
            let function = pin
                .function
                .as_ref()
                .filter(|function| function.pins().is_empty() && pin.floats_when.is_none());
            function.map(|function| function.evaluate(|_| 0, Function::variable(0)))
        };
        for (number, output) in
            plain.pins.iter().enumerate().filter(|(_, pin)| pin.direction != Direction::Input)
        {
            let wanted = shows(output)?;
            let find = |table| {
                (0..cell.pins.len()).find(|&place| {
                    stands_for[place].is_none() && shows(&cell.pins[place]) == Some(table)
                })
            };
            let place =
                find(wanted).or_else(|| find(!wanted).inspect(|&place| inverted.push(place)))?;
            stands_for[place] = Some(number);
        }

        // Some order of the data pins must give the same next state, whatever the scan input.
        let data: Vec<usize> = storage
            .next
            .pins()
            .into_iter()
            .filter(|&p| p != enable && p != pins.load.pin)
            .collect();
        let own_data = plain_storage.next.pins();
        let column = |order: &[usize], pin| {
            Function::variable(order.iter().position(|&p| p == pin).unwrap_or(order.len()))
        };
        let wanted =
            plain_storage.next.evaluate(|pin| column(&own_data, pin), Function::variable(5));
        let order = permutations(&data).into_iter().filter(|_| data.len() == own_data.len()).find(
            |order| {
                let value = |pin| {
                    if pin == enable {
                        u64::from(!shifts).wrapping_neg()
                    } else {
                        column(order, pin)
                    }
                };
                storage.next.evaluate(value, Function::variable(5)) == wanted
            },
        )?;
        order.into_iter().zip(own_data).for_each(|(theirs, ours)| stands_for[theirs] = Some(ours));
        Some(Self { cell: id, pins, stands_for, inverted })
    }
}
