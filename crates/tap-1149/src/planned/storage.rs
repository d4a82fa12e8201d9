//! Finds the flip-flops that a plan names, and their load lines.

use std::collections::{BTreeMap, BTreeSet};

use bistro_formats::tpf::Word;
use bistro_ir::{CellId, CellKind, Design, Error, NetId, PortBit, Result, Terminal};
use bistro_logic::network::{Constants, Element, Mode, Network, Signal};
use bistro_logic::{FlipFlopNets, StoragePins};

/// The nets before a flip-flop that are tried as its load line.
const CANDIDATES: usize = 24;

/// A net that shows a value, or its inverse.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Source {
    pub(crate) net: NetId,
    pub(crate) inverted: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct StoredBit {
    pub(crate) cell: CellId,
    pub(crate) output: Source,
    /// What it loads.
    pub(crate) data: Source,
    /// The pin by which it takes a value, and whether it stores the inverse.
    pub(crate) input: (Terminal, bool),
    /// The levels that its other pins need for that.
    pub(crate) ties: Vec<(Terminal, bool)>,
}

#[derive(Clone, Debug)]
pub(crate) struct Storage {
    pub(crate) bits: Vec<StoredBit>,
    /// Is 1 while it loads in normal use. Without one it always does.
    pub(crate) load: Option<Source>,
}

pub(super) struct Finder<'a> {
    design: &'a Design,
    network: Network,
    taken: BTreeSet<CellId>,
}

/// The index that follows a register's name in one of `R[3]`, `R_3`, `R_reg[3]` and `R_reg_3_`.
fn index_in(name: &str, register: &str) -> Option<i64> {
    let rest = name.strip_prefix(register)?;
    let rest = rest.strip_prefix("_reg").unwrap_or(rest);
    if rest.is_empty() {
        Some(0)
    } else {
        rest.strip_prefix(['[', '_'])?.trim_end_matches([']', '_']).parse().ok()
    }
}

impl<'a> Finder<'a> {
    pub(super) fn new(design: &'a Design, clock: Option<PortBit>) -> Result<Self> {
        let network = Network::new(design);
        let (mode, clock) = (
            Mode::new(&network, &[], Constants::All),
            clock.map(|pin| Signal::from(design.netlist.net_of(pin))),
        );
        let is_stray = |element: &&Element| {
            Some(mode.origin(element.clock)) != clock
                || !design.netlist[element.cell].is_flip_flop(&design.library)
        };
        if let Some(element) = network.elements().iter().find(is_stray) {
            return Err(Error::new(format!(
                "a plan takes flip-flops on the rising edge of one clock, and `{}` is none",
                design.cell_name(element.cell)
            ))
            .remedy("use `bistro scan`, which repairs that"));
        }
        Ok(Self { design, network, taken: BTreeSet::new() })
    }

    /// The flip-flops whose outputs, or else whose instances, bear a name, from the lowest index up.
    pub(super) fn register(&mut self, name: &Word, has_hold: bool) -> Result<Storage> {
        let design = self.design;
        let by = |names: &dyn Fn(CellId) -> Vec<String>| {
            BTreeMap::from_iter(design.flip_flops().filter_map(|cell| {
                Some((names(cell).iter().find_map(|own| index_in(own, &name.text))?, cell))
            }))
        };
        let outputs = by(&|cell| {
            design.netlist[cell]
                .outputs(&design.library)
                .map(|net| design.netlist[net].to_string())
                .collect()
        });
        let cells = if outputs.is_empty() {
            by(&|cell| vec![design.netlist[cell].name.clone()])
        } else {
            outputs
        };
        if cells.is_empty() || !cells.values().all(|&cell| self.taken.insert(cell)) {
            return Err(name.error(
                format!("`{name}` names no flip-flops, or some of another register's"),
                "name a register after the nets or the instances of its flip-flops",
            ));
        }
        let mut storage =
            self.plain(cells.into_values()).map_err(|error| error.at_line(name.line))?;
        if has_hold {
            storage = self.with_load_line(&storage).ok_or_else(|| {
                name.error(
                    format!("no one line makes all of `{name}` hold"),
                    "leave out HAS_FUNC_HOLD",
                )
            })?;
        }
        self.require_whole(&storage).map_err(|error| error.at_line(name.line)).map(|()| storage)
    }

    /// The flip-flops that no register has.
    pub(super) fn rest(&self) -> Result<Option<Storage>> {
        let storage =
            self.plain(self.design.flip_flops().filter(|cell| !self.taken.contains(cell)))?;
        self.require_whole(&storage).map(|()| (!storage.bits.is_empty()).then_some(storage))
    }

    fn plain(&self, cells: impl Iterator<Item = CellId>) -> Result<Storage> {
        let bit = |cell: CellId| {
            let FlipFlopNets { data, output, .. } = FlipFlopNets::of(self.design, cell)
                .filter(|_| !self.design.netlist[cell].dont_touch)
                .ok_or_else(|| self.unfit(cell))?;
            let ties = match &self.design.netlist[cell].kind {
                CellKind::Instance(instance) => {
                    StoragePins::of(&self.design.library[instance.cell])
                        .map(|pins| pins.data.unwrap_or(pins.load).hold)
                }
                CellKind::FlipFlop(flip_flop) => flip_flop.scan.map(|_| vec![(5, false)]),
                _ => None,
            };
            let ties = ties
                .into_iter()
                .flatten()
                .map(|(pin, high)| (Terminal::Pin(cell, pin as u32), high))
                .collect();
            Ok(StoredBit {
                cell,
                output: Source { net: output.0, inverted: output.1 },
                data: Source { net: data.1, inverted: data.2 },
                input: (data.0, data.2),
                ties,
            })
        };
        Ok(Storage { bits: cells.map(bit).collect::<Result<_>>()?, load: None })
    }

    fn unfit(&self, cell: CellId) -> Error {
        Error::new(format!("`{}` cannot be loaded through one pin", self.design.cell_name(cell)))
            .remedy("mark its register HAS_FUNC_HOLD if it has an enable, or use `bistro scan`")
    }

    fn element(&self, bit: &StoredBit) -> &Element {
        self.network.element_of(bit.cell).expect("it is a flip-flop")
    }

    /// Tying a flip-flop's other pins must lose nothing.
    fn require_whole(&self, storage: &Storage) -> Result<()> {
        let held = Vec::from_iter(storage.load.map(|line| (line.net, !line.inverted)));
        let mode = Mode::new(&self.network, &held, Constants::All);
        let is_tied = |&(terminal, high): &(Terminal, bool)| matches!(terminal, Terminal::Pin(cell, pin) if self.design.netlist[cell].net(pin as usize).is_some_and(|net| mode.value(net.into()) == Some(high)));
        storage
            .bits
            .iter()
            .find(|bit| !bit.ties.iter().all(is_tied))
            .map_or(Ok(()), |bit| Err(self.unfit(bit.cell)))
    }

    /// Looks for a net at one level of which every bit takes itself. Its data are what it takes at the other.
    fn with_load_line(&self, storage: &Storage) -> Option<Storage> {
        let (network, mut nodes, mut done) =
            (&self.network, vec![self.element(&storage.bits[0]).next.node()], 0);
        while done < nodes.len()
            && nodes.iter().filter_map(|&node| network.net(node)).count() < CANDIDATES
        {
            let fresh = Vec::from_iter(
                network
                    .fanins(nodes[done])
                    .iter()
                    .map(|fanin| fanin.node())
                    .filter(|node| !nodes.contains(node)),
            );
            nodes.extend(fresh);
            done += 1;
        }
        let mut lines = nodes
            .into_iter()
            .filter_map(|node| network.net(node))
            .flat_map(|net| [false, true].map(|inverted| Source { net, inverted }));
        lines.find_map(|line| {
            let [holding, loading] = [line.inverted, !line.inverted]
                .map(|high| Mode::new(network, &[(line.net, high)], Constants::All));
            let bit = |bit: &StoredBit| {
                let element = self.element(bit);
                let nets = loading
                    .repeated(element.next)
                    .filter(|signal| network.net(signal.node()).is_some());
                let data =
                    nets.last().filter(|_| holding.origin(element.next) == element.state.into())?;
                Some(StoredBit {
                    data: Source { net: network.net(data.node())?, inverted: data.is_inverted() },
                    ..bit.clone()
                })
            };
            Some(Storage {
                bits: storage.bits.iter().map(bit).collect::<Option<_>>()?,
                load: Some(line),
            })
        })
    }
}
