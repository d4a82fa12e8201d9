//! Three-valued simulation of a whole netlist, clocks and all, from an unknown start.
//!
//! It keeps Verilog's order of events: logic settles, then every flip-flop and latch that is due
//! changes at once, and so on until nothing moves. So gated clocks, both edges, latches and
//! asynchronous resets need no special case.

mod jtag;
mod run;
mod ternary;

use bistro_ir::library::StorageKind;
use bistro_ir::{CellId, Design, NetId, PortBit};
use bistro_logic::network::{Constants, Element, Mode, Network, NodeId, Op, Signal};
use cranelift_entity::EntityRef;

pub use jtag::Board;
pub use run::Mismatch;

use self::ternary::Ternary;
use crate::agenda::Agenda;

/// After this many rounds in one settling, and some for each element, a node that still changes
/// a few times more is taken to oscillate and becomes unknown.
const PATIENCE: usize = 256;
const LAST_CHANCES: usize = 16;

/// A simulated chip.
#[derive(Debug)]
pub struct Chip<'a> {
    design: &'a Design,
    network: Network,
    values: Vec<Ternary>,
    /// What is forced on each node.
    forced: Vec<Ternary>,
    /// The nodes in the order of evaluation, and for each node the places there of its readers.
    /// Places past the last node are those of the elements.
    order: Vec<NodeId>,
    readers: Vec<Vec<u32>>,
    agenda: Agenda,
    /// The clock that each element last saw.
    clocks: Vec<Ternary>,
}

impl<'a> Chip<'a> {
    /// Powers a chip up: every input and every stored bit is unknown.
    pub fn new(design: &'a Design) -> Self {
        let network = Network::new(design);
        let (order, _) = Mode::new(&network, &[], Constants::TestOnly).order(network.nodes());
        let mut readers = vec![Vec::new(); order.len()];
        let mut agenda = Agenda::new(order.len() + network.elements().len());
        for (place, &node) in (0..).zip(&order) {
            network.fanins(node).iter().for_each(|fanin| readers[fanin.index()].push(place));
            agenda.insert(place as usize);
        }
        for (place, element) in (order.len() as u32..).zip(network.elements()) {
            let data = (element.kind != StorageKind::FlipFlop).then_some(element.next);
            let senses = [element.clock, element.reset, element.set].into_iter().chain(data);
            senses.for_each(|signal| readers[signal.index()].push(place));
        }
        let values = vec![Ternary::UNKNOWN; order.len()];
        let clocks = vec![Ternary::UNKNOWN; network.elements().len()];
        Self { design, network, forced: values.clone(), values, order, readers, agenda, clocks }
    }

    /// Drives an input.
    pub fn set(&mut self, pin: PortBit, high: bool) {
        self.drive(pin, Some(high));
    }

    /// The same, with a level that may be unknown.
    pub fn drive(&mut self, pin: PortBit, level: Option<bool>) {
        self.hold(self.design.netlist.net_of(pin), level);
    }

    /// Gives a level to a net that no cell drives.
    pub fn hold(&mut self, net: NetId, level: Option<bool>) {
        self.assign(net.into(), level.map_or(Ternary::UNKNOWN, Ternary::all));
    }

    /// Holds a net at a level from now on, as Verilog's `force` does.
    pub fn force(&mut self, net: NetId, high: bool) {
        self.forced[NodeId::from(net).index()] = Ternary::all(high);
        self.assign(net.into(), Ternary::UNKNOWN);
    }

    /// Changes what a flip-flop or a latch holds.
    pub fn store(&mut self, cell: CellId, level: Option<bool>) {
        if let Some(element) = self.network.element_of(cell) {
            self.assign(element.state, level.map_or(Ternary::UNKNOWN, Ternary::all));
        }
    }

    /// What a flip-flop holds, and what it would take at an edge of its clock.
    pub fn stored(&mut self, cell: CellId) -> [Option<bool>; 2] {
        self.settle();
        let signals =
            self.network.element_of(cell).map(|element| [element.state.into(), element.next]);
        signals.map_or([None; 2], |signals| signals.map(|signal| self.read(signal).lane(0)))
    }

    /// A net's level once everything has settled, unless it is unknown.
    pub fn get(&mut self, net: NetId) -> Option<bool> {
        self.settle();
        self.read(net.into()).lane(0)
    }

    /// One cycle: with the clock low everything settles, then the clock rises and falls.
    pub fn pulse(&mut self, clock: PortBit) {
        self.pulse_together(&[clock]);
    }

    /// One cycle of several clocks, whose edges come at the same instant.
    fn pulse_together(&mut self, clocks: &[PortBit]) {
        for high in [false, true, false] {
            for &clock in clocks {
                self.set(clock, high);
            }
            self.settle();
        }
    }

    #[inline]
    fn read(&self, signal: Signal) -> Ternary {
        self.values[signal.index()].inverted_if(signal.is_inverted())
    }

    #[inline]
    fn assign(&mut self, node: NodeId, value: Ternary) {
        let value = value.overridden(self.forced[node.index()]);
        if std::mem::replace(&mut self.values[node.index()], value) != value {
            for &place in &self.readers[node.index()] {
                self.agenda.insert(place as usize);
            }
        }
    }

    fn settle(&mut self) {
        let mut patience = PATIENCE + 2 * self.clocks.len();
        let (mut due, mut visits) = (Vec::new(), rustc_hash::FxHashMap::<NodeId, usize>::default());
        let mut oscillates =
            |node| *visits.entry(node).and_modify(|count| *count += 1).or_default() > LAST_CHANCES;
        loop {
            let mut last = 0;
            while let Some(place) = self.agenda.pop(0) {
                patience = patience.saturating_sub(usize::from(place <= last));
                last = place;
                match self.order.get(place) {
                    Some(&node) => {
                        self.change(node, self.evaluate(node), patience == 0 && oscillates(node))
                    }
                    None => due.push(self.sense(place - self.order.len())),
                }
            }
            if due.is_empty() {
                return;
            }
            patience = patience.saturating_sub(1);
            due.drain(..).for_each(|(state, value)| {
                self.change(state, value, patience == 0 && oscillates(state))
            });
        }
    }

    /// A node that `oscillates` can only lose its known lanes, which must come to an end.
    #[inline]
    fn change(&mut self, node: NodeId, value: Ternary, oscillates: bool) {
        self.assign(node, if oscillates { value.either(self.values[node.index()]) } else { value });
    }

    #[inline]
    fn evaluate(&self, id: NodeId) -> Ternary {
        let (node, fanins) = (&self.network[id], self.network.fanins(id));
        let inputs = fanins.iter().map(|&fanin| self.read(fanin));
        match node.op {
            Op::Input | Op::Unknown | Op::State(_) => self.values[id.index()],
            Op::Wire | Op::Pin(_) | Op::And => inputs.fold(Ternary::all(true), |a, b| a & b),
            Op::Zero | Op::Or => inputs.fold(Ternary::all(false), |a, b| a | b),
            Op::Xor => inputs.fold(Ternary::all(false), |a, b| a ^ b),
            Op::Mux => self.read(fanins[0]).choose(self.read(fanins[1]), self.read(fanins[2])),
            Op::Bus => {
                let drives = |high: bool| {
                    let drivers =
                        fanins.chunks(2).map(|d| self.read(d[0]) & self.read(d[1] ^ !high));
                    drivers.fold(Ternary::all(false), |a, b| a | b)
                };
                drives(true).either(!drives(false))
            }
        }
        .inverted_if(node.inverted)
    }

    /// What an element is about to store.
    fn sense(&mut self, place: usize) -> (NodeId, Ternary) {
        let Element { kind, state, clock, next, reset, set, set_wins, .. } =
            self.network.elements()[place];
        let clock = self.read(clock);
        let before = std::mem::replace(&mut self.clocks[place], clock);
        let takes = match kind {
            StorageKind::FlipFlop => {
                let still = !(before.zero ^ clock.zero | before.one ^ clock.one);
                let rose = !before & clock;
                Ternary { zero: rose.zero | still, ..rose }
            }
            StorageKind::Latch | StorageKind::ClockGate => clock,
        };
        let stored = takes.choose(self.values[state.index()], self.read(next));
        let (reset, set) = (self.read(reset), self.read(set));
        (state, if set_wins { stored & !reset | set } else { (stored | set) & !reset })
    }
}
