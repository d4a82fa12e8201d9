//! Who feeds whom in a data path, without the bits.

use bistro_ir::Netlist;
use bistro_ir::data_path::{DataPath, Operation, Sink, Source, StoreId, Wiring};

/// One source of one input of a multiplexer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Link {
    /// Where it starts.
    pub from: Source,
    /// The multiplexer.
    pub to: Sink,
    /// The place of the input there.
    pub input: usize,
    /// Whether every bit of the sink is the same bit of the source.
    pub fills: bool,
    /// Whether every bit of the source arrives in its place.
    pub drains: bool,
}

impl Link {
    /// A link of a data path that is not built yet. It is `plain` if the two words are the same.
    pub fn new(from: Source, to: Sink, plain: bool) -> Self {
        Self { from, to, input: 0, fills: plain, drains: plain }
    }
}

/// The registers and units of a data path, and the links between them.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Web {
    /// For each register, whether it can hold.
    pub holds: Vec<bool>,
    /// The operations of each unit.
    pub units: Vec<Vec<Operation>>,
    /// The links, but for those by which registers hold.
    pub links: Vec<Link>,
    /// The multiplexers that have a constant input, once for each.
    pub constants: Vec<Sink>,
    /// The words that an output shows whole, or that a controller tests.
    pub shown: Vec<Source>,
}

impl Web {
    /// That of a data path. The bits of a unit beyond the widest register do not count.
    pub fn of(path: &DataPath, netlist: &Netlist) -> Self {
        let widest =
            path.registers.iter().map(|register| register.input.width()).max().unwrap_or(0);
        let drains = |wiring: &Wiring<Source>, from| {
            wiring.prefix().is_some_and(|(source, length)| {
                source == from && length >= path.width(from, netlist).min(widest)
            })
        };
        let mut web = Self {
            holds: path.register_ids().map(|register| path.holds(register)).collect(),
            units: path.units.iter().map(|unit| unit.operations.clone()).collect(),
            ..Self::default()
        };
        for (to, (input, wiring)) in
            path.sinks().flat_map(|sink| path.feeds(sink).map(move |feed| (sink, feed)))
        {
            let fills = |from| {
                wiring.prefix().is_some_and(|(source, length)| {
                    source == from && length >= wiring.len().min(widest)
                })
            };
            web.links.extend(wiring.sources().into_iter().map(|from| Link {
                from,
                to,
                input,
                fills: fills(from),
                drains: drains(wiring, from),
            }));
            web.constants.extend(wiring.number().map(|_| to));
        }
        let statuses = path.controllers.iter().flat_map(|controller| &controller.statuses);
        for wiring in path
            .outputs
            .iter()
            .map(|output| output.1.clone())
            .chain(statuses.map(|&bit| Wiring(vec![bit])))
        {
            let is_whole = |&source: &Source| {
                (0..path.width(source, netlist)).all(|index| {
                    wiring.iter().any(|&bit| {
                        [bit, bit ^ true].contains(&bistro_ir::data_path::Bit::of(source, index))
                    })
                })
            };
            web.shown.extend(wiring.sources().into_iter().filter(is_whole));
        }
        web
    }

    /// Every register.
    pub fn registers(&self) -> impl Iterator<Item = StoreId> + use<> {
        (0..self.holds.len() as u32).map(StoreId::from_u32)
    }
}
