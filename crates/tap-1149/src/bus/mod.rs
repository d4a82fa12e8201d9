//! The internal test bus, of sections 4.3 to 4.5: its symbols, their codes, and the logic at both ends.

mod encode;
mod logic;
mod merge;
mod search;
mod symbols;

use bistro_logic::cover::{Cover, Effort};
use bistro_logic::encode::Codes;
use serde::Serialize;

use self::logic::area;
pub(crate) use self::symbols::Receivers;
use self::symbols::Signalling;
use crate::Options;
use crate::table::Table;

/// How the TAP controller reaches the local controllers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Style {
    /// By the fewest lines that need no decoder
    Direct,
    /// By the instruction on some lines, and the state on others
    Standard,
    /// By a symbol for each different control vector
    Compact,
    /// By the fewest symbols, each for compatible control vectors
    #[default]
    #[value(alias = "sub-compact")]
    Subcompact,
}

/// How to choose the codes on the bus.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Encoding {
    /// At random
    Random,
    /// By the decoders' input constraints
    Ic,
    /// With the fewest ones in the commonest symbols
    Ow,
    /// By the TAP controller's output constraints
    Oc,
    /// As ic, with all zeros for the commonest symbol
    Icoz,
    /// By both kinds of constraint
    Icoc,
    /// From the best of those, by a search on the minimised logic
    #[default]
    Best,
}

/// What the bus costs. A PLA's area is its products, times its outputs and twice its inputs.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct BusStats {
    /// Its lines.
    pub bus_lines: usize,
    /// Its symbols. The Standard bus has those of the instructions and those of the states.
    pub bus_symbols: usize,
    /// The area of all its PLAs.
    pub pla_area: usize,
    /// That of the integrated TAP controller.
    pub controller_pla_area: usize,
    /// That of the decoders.
    pub decoder_pla_area: usize,
    /// That of the Standard bus's code translator.
    pub translator_pla_area: usize,
    /// The registers that have a local controller.
    pub local_controllers: usize,
    /// The decoders that those have between them.
    pub decoders: usize,
}

/// The codes of the TAP's states, and those of each symbolic variable on the bus. The TAP controller sends
/// the last of these.
#[derive(Clone, Debug)]
struct Assignment {
    states: Codes,
    bus: Vec<Codes>,
}

pub(crate) struct Bus {
    pub(crate) states: Codes,
    /// From the state, TMS and the opcode if there is no translator, to the next state and the last lines.
    pub(crate) controller: Cover,
    /// From the opcode to the first lines.
    pub(crate) translator: Option<Cover>,
    pub(crate) receivers: Receivers<Cover>,
    pub(crate) stats: BusStats,
}

impl Bus {
    pub(crate) fn new(table: &Table, options: &Options) -> Self {
        let signalling = Signalling::new(table, options.bus);
        let Assignment { states, bus } = search::assign(&signalling, options);
        let controller = signalling.controller(&states, bus.last()).minimise(Effort::Thorough);
        let translator =
            signalling.translator(&bus).map(|function| function.minimise(Effort::Thorough));
        let receivers = match &signalling.receivers {
            Receivers::Lines(lines) => Receivers::Lines(lines.clone()),
            Receivers::Decoders(_) => Receivers::Decoders(
                signalling
                    .decoders(&bus)
                    .map(|function| function.minimise(Effort::Thorough))
                    .collect(),
            ),
        };
        let [controller_pla_area, translator_pla_area, decoder_pla_area] = [
            area(&controller),
            translator.iter().map(area).sum(),
            receivers.decoders().iter().map(area).sum(),
        ];
        let stats = BusStats {
            bus_lines: controller.space.outputs() - states.width()
                + translator.as_ref().map_or(0, |cover| cover.space.outputs()),
            bus_symbols: signalling.symbols.iter().sum::<usize>().max(signalling.patterns.len()),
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
