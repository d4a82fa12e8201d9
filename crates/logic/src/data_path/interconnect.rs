//! The interconnect graph of a data path: which words can drive which, without their single bits.
//!
//! The graph is all that testability analysis needs. High-level synthesis can therefore rate a
//! binding by its graph, before there is any data path.

use bistro_ir::Netlist;
use bistro_ir::data_path::{Bit, DataPath, Operation, Sink, Source, StoreId, Wiring};

/// An edge of the interconnect graph: a source that supplies bits to one input of a multiplexer.
///
/// An input that concatenates several sources has a link for each of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Link {
    /// The input port, register or unit that supplies the bits.
    pub from: Source,
    /// The multiplexer, which is in front of a register or of a unit's operand.
    pub to: Sink,
    /// The number of the multiplexer's input.
    pub input: usize,
    /// Whether every bit of the sink is the same bit of the source. The link can then carry any
    /// test pattern to the sink.
    pub fills: bool,
    /// Whether every bit of the source arrives at the same bit of the sink. The link can then carry
    /// any response away from the source.
    pub drains: bool,
}

impl Link {
    /// A link of a data path that is not built yet, so that its input has no number. `plain` says
    /// that the sink gets the source's word whole and unchanged.
    pub fn new(from: Source, to: Sink, plain: bool) -> Self {
        Self { from, to, input: 0, fills: plain, drains: plain }
    }
}

/// The interconnect graph of a data path: its registers, its units and the links between them.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Web {
    /// For each register, whether it can hold its value from one cycle to the next.
    pub holds: Vec<bool>,
    /// For each functional unit, the operations that it can do.
    pub units: Vec<Vec<Operation>>,
    /// The links, without those by which registers hold their values.
    pub links: Vec<Link>,
    /// The multiplexers that have a constant input. One with several is listed once for each.
    pub constants: Vec<Sink>,
    /// The words that can be observed directly: those of which an output port shows every bit, and
    /// those of one bit that a controller tests.
    pub shown: Vec<Source>,
}

impl Web {
    /// The interconnect graph of a data path.
    ///
    /// Any bits of a word beyond the width of the widest register are ignored in deciding whether a
    /// link fills or drains, since no register could carry them.
    pub fn of(path: &DataPath, netlist: &Netlist) -> Self {
        let mut web = Self {
            holds: path.register_ids().map(|register| path.holds(register)).collect(),
            units: path.units.iter().map(|unit| unit.operations.clone()).collect(),
            shown: shown_words(path, netlist),
            ..Self::default()
        };

        let register_widths = path.registers.iter().map(|register| register.input.width());
        let widest = register_widths.max().unwrap_or(0);
        for to in path.sinks() {
            for (input, wiring) in path.feeds(to) {
                for from in wiring.sources() {
                    let fills = repeats_low_bits(wiring, from, wiring.len().min(widest));
                    let source_width = path.width(from, netlist);
                    let drains = repeats_low_bits(wiring, from, source_width.min(widest));
                    web.links.push(Link { from, to, input, fills, drains });
                }
                if wiring.number().is_some() {
                    web.constants.push(to);
                }
            }
        }
        web
    }

    /// Every register.
    pub fn registers(&self) -> impl Iterator<Item = StoreId> + use<> {
        (0..self.holds.len() as u32).map(StoreId::from_u32)
    }
}

/// Whether a wiring starts with at least the low `bits` bits of a source, unchanged.
fn repeats_low_bits(wiring: &Wiring<Source>, source: Source, bits: usize) -> bool {
    wiring.prefix().is_some_and(|(repeated, length)| repeated == source && length >= bits)
}

/// The words of which one output port, or one status input of a controller, has every bit. A bit
/// may be inverted or in another position.
fn shown_words(path: &DataPath, netlist: &Netlist) -> Vec<Source> {
    let outputs = path.outputs.iter().map(|(_, wiring)| wiring.clone());
    let status_bits = path.controllers.iter().flat_map(|controller| &controller.statuses);
    let statuses = status_bits.map(|&bit| Wiring(vec![bit]));

    let mut shown = Vec::new();
    for wiring in outputs.chain(statuses) {
        let has = |bit: Bit<Source>| wiring.contains(&bit) || wiring.contains(&(bit ^ true));
        for source in wiring.sources() {
            if (0..path.width(source, netlist)).all(|index| has(Bit::of(source, index))) {
                shown.push(source);
            }
        }
    }
    shown
}
