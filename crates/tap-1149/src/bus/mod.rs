//! The internal test bus, of Mukherjee's sections 4.3 to 4.5.
//!
//! The control table says what every register's controls must be. The bus carries that from the
//! TAP controller to the local controllers on few lines. It is made in three steps:
//!
//! 1. `symbols` decides what the bus must tell apart, and gives each such case a symbol.
//! 2. `encode` and `search` give the symbols, and the TAP controller's states, their codes.
//! 3. `logic` makes the two-level logic at both ends of the bus.

mod encode;
mod logic;
mod merge;
mod options;
mod search;
mod symbols;

use bistro_logic::cover::{Cover, Effort, Function};
use bistro_logic::encode::Codes;
use serde::Serialize;

pub use self::options::{Encoding, Style};
pub(crate) use self::search::STATE_BITS;
pub(crate) use self::symbols::Receivers;

use self::logic::pla_area;
use self::search::{Assignment, SearchOptions};
use self::symbols::Signalling;
use crate::table::Table;

/// What the bus costs. The area of a PLA is its products, times its outputs plus twice its inputs.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct BusStats {
    /// The number of lines in the bus.
    pub bus_lines: usize,
    /// The number of symbols. The standard bus has symbols for instructions and for states.
    pub bus_symbols: usize,
    /// The area of all the PLAs at both ends of the bus.
    pub pla_area: usize,
    /// The area of the TAP controller's PLA.
    pub controller_pla_area: usize,
    /// The area of the local controllers' decoders.
    pub decoder_pla_area: usize,
    /// The area of the standard bus's code translator.
    pub translator_pla_area: usize,
    /// The number of registers that have a local controller.
    pub local_controllers: usize,
    /// The number of decoders that those local controllers have between them.
    pub decoders: usize,
}

/// An encoded bus, with the logic at both its ends.
pub(crate) struct Bus {
    /// The code of each state of the TAP controller.
    pub(crate) states: Codes,
    /// The TAP controller. Its inputs are its state, TMS, and the opcode unless there is a
    /// translator. Its outputs are its next state, and then the last lines of the bus.
    pub(crate) controller: Cover,
    /// The standard bus's code translator, from the opcode to the first lines of the bus.
    pub(crate) translator: Option<Cover>,
    pub(crate) receivers: Receivers<Cover>,
    pub(crate) stats: BusStats,
}

impl Bus {
    /// `effort` is how long to search for codes, and `seed` starts that search.
    pub(crate) fn new(
        table: &Table,
        style: Style,
        encoding: Encoding,
        effort: usize,
        seed: u64,
    ) -> Self {
        let signalling = Signalling::new(table, style);
        let Assignment { states, bus } =
            search::assign(&signalling, SearchOptions { encoding, effort, seed });

        let minimised = |function: Function| function.minimise(Effort::Thorough);
        let controller = minimised(signalling.controller(&states, bus.last()));
        let translator = signalling.translator(&bus).map(minimised);
        let receivers = match &signalling.receivers {
            Receivers::Lines(lines) => Receivers::Lines(lines.clone()),
            Receivers::Decoders(_) => {
                Receivers::Decoders(signalling.decoders(&bus).map(minimised).collect())
            }
        };

        let controller_pla_area = pla_area(&controller);
        let translator_pla_area = translator.as_ref().map_or(0, pla_area);
        let decoder_pla_area = receivers.decoders().iter().map(pla_area).sum();
        let translated_lines = translator.as_ref().map_or(0, |cover| cover.space.outputs());
        let stats = BusStats {
            bus_lines: controller.space.outputs() - states.width() + translated_lines,
            bus_symbols: signalling
                .symbol_counts
                .iter()
                .sum::<usize>()
                .max(signalling.patterns.len()),
            pla_area: controller_pla_area + translator_pla_area + decoder_pla_area,
            controller_pla_area,
            decoder_pla_area,
            translator_pla_area,
            local_controllers: table.decoder_of.len(),
            decoders: receivers.decoders().len(),
        };
        Self { states, controller, translator, receivers, stats }
    }
}
