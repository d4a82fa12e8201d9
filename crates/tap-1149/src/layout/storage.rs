//! Finds how the design's own flip-flops can be read and loaded, so that they can become the cells
//! of a test data register.

use std::collections::BTreeSet;

use bistro_ir::{CellId, CellKind, Design, Error, NetId, PortBit, Result, Terminal};
use bistro_logic::network::{Constants, Element, Mode, Network, Signal};
use bistro_logic::{FlipFlopNets, StoragePins};

/// How many of the nets nearest a flip-flop's input are tried as its load line. A load line is
/// only a multiplexer or two away.
const LOAD_LINE_CANDIDATES: usize = 24;
/// The number of a generic flip-flop's scan enable among its pins.
const SCAN_ENABLE_PIN: usize = 5;

/// A net that shows a value, or its inverse.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Source {
    pub(crate) net: NetId,
    pub(crate) inverted: bool,
}

/// One of the design's flip-flops.
#[derive(Clone, Debug)]
pub(crate) struct StoredBit {
    pub(crate) cell: CellId,
    /// The stored value.
    pub(crate) output: Source,
    /// The value that the flip-flop loads in normal mode.
    pub(crate) data: Source,
    /// The pin through which the flip-flop takes a value.
    pub(crate) input: Terminal,
    /// Whether the flip-flop stores the inverse of that pin.
    pub(crate) input_is_inverted: bool,
    /// The levels that its other pins need for it to take that pin.
    pub(crate) ties: Vec<(Terminal, bool)>,
}

/// The flip-flops of one register.
#[derive(Clone, Debug)]
pub(crate) struct Storage {
    pub(crate) bits: Vec<StoredBit>,
    /// The line that is 1 while the register loads in normal mode. Without one, it always loads.
    pub(crate) load: Option<Source>,
}

pub(super) struct StorageFinder<'a> {
    design: &'a Design,
    network: Network,
    /// The flip-flops that some register has.
    taken: BTreeSet<CellId>,
}

impl<'a> StorageFinder<'a> {
    /// Refuses a design that stores anything except on the rising edge of `clock`.
    pub(super) fn new(design: &'a Design, clock: Option<PortBit>) -> Result<Self> {
        let network = Network::new(design);
        let mode = Mode::new(&network, &[], Constants::All);
        let clock = clock.map(|pin| Signal::from(design.netlist.net_of(pin)));
        let is_stray = |element: &&Element| {
            Some(mode.origin(element.clock)) != clock
                || !design.netlist[element.cell].is_flip_flop(&design.library)
        };
        if let Some(element) = network.elements().iter().find(is_stray) {
            let name = design.cell_name(element.cell);
            return Err(Error::unsupported(format!(
                "a plan takes flip-flops on the rising edge of one clock, and `{name}` is none"
            ))
            .remedy("use `bistro scan`, which repairs that"));
        }
        Ok(Self { design, network, taken: BTreeSet::new() })
    }

    /// The storage of the register `name`. `has_hold` says that one line makes it load or hold.
    pub(super) fn register(
        &mut self,
        name: &str,
        cells: &[CellId],
        has_hold: bool,
    ) -> Result<Storage> {
        if !cells.iter().all(|&cell| self.taken.insert(cell)) {
            return Err(Error::invalid(format!("`{name}` has flip-flops of another register"))
                .remedy("put each flip-flop in one register"));
        }
        let mut storage = self.always_loading(cells.iter().copied())?;
        if has_hold {
            storage = self.with_load_line(&storage).ok_or_else(|| {
                Error::invalid(format!("no one line makes all of `{name}` hold"))
                    .remedy("leave out HAS_FUNC_HOLD")
            })?;
        }
        self.require_ties_to_hold(&storage)?;
        Ok(storage)
    }

    /// The flip-flops that are in none of `registers`, if there are any.
    pub(super) fn all_except<'s>(
        &self,
        registers: impl Iterator<Item = &'s Storage>,
    ) -> Result<Option<Storage>> {
        let taken: BTreeSet<CellId> =
            registers.flat_map(|storage| &storage.bits).map(|bit| bit.cell).collect();
        let storage =
            self.always_loading(self.design.flip_flops().filter(|cell| !taken.contains(cell)))?;
        self.require_ties_to_hold(&storage)?;
        Ok((!storage.bits.is_empty()).then_some(storage))
    }

    /// Storage with no load line.
    fn always_loading(&self, cells: impl Iterator<Item = CellId>) -> Result<Storage> {
        let bits = cells.map(|cell| self.stored_bit(cell)).collect::<Result<_>>()?;
        Ok(Storage { bits, load: None })
    }

    fn stored_bit(&self, cell: CellId) -> Result<StoredBit> {
        let design = self.design;
        let nets = FlipFlopNets::of(design, cell).filter(|_| !design.netlist[cell].dont_touch);
        let FlipFlopNets { data, output, .. } = nets.ok_or_else(|| self.cannot_load(cell))?;
        let (input, data_net, input_is_inverted) = data;
        let (output_net, output_is_inverted) = output;

        let ties = match &design.netlist[cell].kind {
            CellKind::Instance(instance) => StoragePins::of(&design.library[instance.cell])
                .map(|pins| pins.data.unwrap_or(pins.load).hold),
            CellKind::FlipFlop(flip_flop) => flip_flop.scan.map(|_| vec![(SCAN_ENABLE_PIN, false)]),
            CellKind::Gate(_) | CellKind::Latch(_) => None,
        };
        let ties = ties.into_iter().flatten();
        Ok(StoredBit {
            cell,
            output: Source { net: output_net, inverted: output_is_inverted },
            data: Source { net: data_net, inverted: input_is_inverted },
            input,
            input_is_inverted,
            ties: ties.map(|(pin, high)| (Terminal::Pin(cell, pin as u32), high)).collect(),
        })
    }

    fn cannot_load(&self, cell: CellId) -> Error {
        let name = self.design.cell_name(cell);
        Error::unsupported(format!("`{name}` cannot be loaded through one pin"))
            .remedy("mark its register HAS_FUNC_HOLD if it has an enable, or use `bistro scan`")
    }

    fn element(&self, bit: &StoredBit) -> &Element {
        self.network.element_of(bit.cell).expect("a stored bit is a flip-flop")
    }

    /// The pins that will be tied must have those levels already whenever the register loads.
    /// Otherwise tying them would change normal mode.
    fn require_ties_to_hold(&self, storage: &Storage) -> Result<()> {
        let loading: Vec<_> = storage.load.iter().map(|line| (line.net, !line.inverted)).collect();
        let mode = Mode::new(&self.network, &loading, Constants::All);
        let holds = |&(terminal, high): &(Terminal, bool)| {
            let Terminal::Pin(cell, pin) = terminal else { return false };
            let net = self.design.netlist[cell].net(pin as usize);
            net.is_some_and(|net| mode.value(net.into()) == Some(high))
        };
        match storage.bits.iter().find(|bit| !bit.ties.iter().all(holds)) {
            Some(bit) => Err(self.cannot_load(bit.cell)),
            None => Ok(()),
        }
    }

    /// The same storage with its load line, if one of the nets before its first bit is such a line.
    fn with_load_line(&self, storage: &Storage) -> Option<Storage> {
        let nets = self.nets_before(&storage.bits[0]);
        let mut lines = nets.flat_map(|net| [false, true].map(|inverted| Source { net, inverted }));
        lines.find_map(|line| self.under_load_line(storage, line))
    }

    /// The nets nearest a flip-flop's input, found breadth first.
    fn nets_before(&self, bit: &StoredBit) -> impl Iterator<Item = NetId> {
        let network = &self.network;
        let mut nodes = vec![self.element(bit).next.node()];
        let mut expanded = 0;
        while expanded < nodes.len()
            && nodes.iter().filter_map(|&node| network.net(node)).count() < LOAD_LINE_CANDIDATES
        {
            let fanins = network.fanins(nodes[expanded]).iter().map(|fanin| fanin.node());
            let fresh: Vec<_> = fanins.filter(|node| !nodes.contains(node)).collect();
            nodes.extend(fresh);
            expanded += 1;
        }
        nodes.into_iter().filter_map(|node| network.net(node))
    }

    /// The storage with `line` as its load line, if every bit takes its own value while the line is
    /// 0. The data of a bit are then what it takes while the line is 1.
    fn under_load_line(&self, storage: &Storage, line: Source) -> Option<Storage> {
        let network = &self.network;
        let holding = Mode::new(network, &[(line.net, line.inverted)], Constants::All);
        let loading = Mode::new(network, &[(line.net, !line.inverted)], Constants::All);
        let with_data = |bit: &StoredBit| {
            let element = self.element(bit);
            if holding.origin(element.next) != element.state.into() {
                return None;
            }
            let copies = loading.repeated(element.next);
            let furthest = copies.filter(|signal| network.net(signal.node()).is_some()).last()?;
            let data =
                Source { net: network.net(furthest.node())?, inverted: furthest.is_inverted() };
            Some(StoredBit { data, ..bit.clone() })
        };
        let bits = storage.bits.iter().map(with_data).collect::<Option<_>>()?;
        Some(Storage { bits, load: Some(line) })
    }
}
