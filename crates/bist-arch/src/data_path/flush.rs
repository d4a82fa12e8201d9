//! Plans how the registers that are not in the serial path get known values before a session.
//!
//! While a seed shifts in, the multiplexers are steered so that each such register loads a known
//! word. After a few cycles every register is known. Then no unknown value can reach a signature,
//! even through a faulty multiplexer.

use std::collections::{BTreeMap, BTreeSet};

use bistro_ir::data_path::{DataPath, LineId, Sink, Source, StoreId};

use super::element::{Element, Elements};
use super::modules::operands_of;

/// How the data path is steered while the serial path shifts.
#[derive(Default)]
pub(super) struct Flush {
    /// The level of each control line that matters.
    pub(super) levels: BTreeMap<LineId, bool>,
    /// The cycles after which every register is known.
    pub(super) depth: u32,
}

/// Plans the flush, one cycle at a time. A register that no known word can reach is given a PRPG
/// mode in `elements`, which puts it in the serial path.
pub(super) fn plan_flush(path: &DataPath, elements: &mut Elements) -> Flush {
    let is_in_serial_path = |&register: &StoreId| {
        elements.contains(&Element::PrpgMode(register))
            || elements.contains(&Element::MisrMode(register))
    };
    let mut known: BTreeSet<Source> =
        path.register_ids().filter(is_in_serial_path).map(Source::Register).collect();

    let mut flush = Flush::default();
    loop {
        let mut steering = Vec::new();

        // A unit's result is known in the same cycle as both its operands are.
        let mut known_units = Vec::new();
        for unit in path.unit_ids().filter(|&unit| !known.contains(&Source::Unit(unit))) {
            let [left, right] = operands_of(unit);
            if let Some(left_input) = known_input(path, &known, left)
                && let Some(right_input) = known_input(path, &known, right)
            {
                steering.extend([(left, left_input), (right, right_input)]);
                known_units.push(Source::Unit(unit));
            }
        }
        known.extend(known_units);

        // A register is known one cycle after its input is.
        let unknown: Vec<StoreId> =
            path.register_ids().filter(|&id| !known.contains(&Source::Register(id))).collect();
        let Some(&first_unknown) = unknown.first() else { return flush };
        let mut known_registers = Vec::new();
        for register in unknown {
            let sink = Sink::Register(register);
            if let Some(input) = known_input(path, &known, sink) {
                steering.push((sink, input));
                known_registers.push(Source::Register(register));
            }
        }
        if known_registers.is_empty() {
            elements.insert(Element::PrpgMode(first_unknown));
            known_registers.push(Source::Register(first_unknown));
        }
        known.extend(known_registers);

        for (sink, input) in steering {
            flush.levels.extend(path[sink].choose(input));
        }
        flush.depth += 1;
    }
}

/// The number of an input of a multiplexer that carries a known word.
///
/// A constant is the last choice, because the same constant in many registers would hide more
/// faults than patterns do.
fn known_input(path: &DataPath, known: &BTreeSet<Source>, sink: Sink) -> Option<usize> {
    let is_known = |source: &Source| matches!(source, Source::Input(_)) || known.contains(source);
    path.feeds(sink)
        .filter(|(_, word)| word.sources().iter().all(is_known))
        .min_by_key(|(_, word)| word.number().is_some())
        .map(|(input, _)| input)
}
