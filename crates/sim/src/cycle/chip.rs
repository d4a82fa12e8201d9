//! The event-driven simulator of one chip.
//!
//! It keeps Verilog's order of events: the logic settles, then every flip-flop and latch that is
//! due changes at once, and so on until nothing moves. So gated clocks, both clock edges, latches
//! and asynchronous resets need no special case.

use bistro_ir::library::StorageKind;
use bistro_ir::{CellId, Design, NetId, PortBit};
use bistro_logic::network::{Constants, Element, Mode, Network, NodeId, Op, Signal};
use cranelift_entity::EntityRef;
use rustc_hash::FxHashMap;

use super::ternary::Ternary;
use crate::circuit::EventQueue;

/// The rounds that any chip may take to settle before oscillation is suspected.
const SETTLING_ROUNDS: usize = 256;
/// The further rounds that are allowed for each storage element, since a ripple counter settles
/// one element at a time.
const ROUNDS_PER_ELEMENT: usize = 2;
/// Once the rounds have run out, a node that is updated more often than this is taken to oscillate.
const LAST_CHANCES: usize = 16;

/// A simulated chip.
#[derive(Debug)]
pub struct Chip<'a> {
    pub(super) design: &'a Design,
    network: Network,
    /// The value of each node.
    values: Vec<Ternary>,
    /// The value that is forced on each node. It is unknown where nothing is forced.
    forced: Vec<Ternary>,
    /// The nodes in the order of evaluation. An *event* is an index into this list, or, past its
    /// end, the index of a storage element.
    order: Vec<NodeId>,
    /// For each node, the events that a change of its value causes.
    readers: Vec<Vec<u32>>,
    pending: EventQueue,
    /// The level that each storage element last saw on its clock.
    last_clocks: Vec<Ternary>,
}

impl<'a> Chip<'a> {
    /// Powers a chip up: every input and every stored bit is unknown.
    pub fn new(design: &'a Design) -> Self {
        let network = Network::new(design);
        let (order, _) = Mode::new(&network, &[], Constants::TestOnly).order(network.nodes());
        let elements = network.elements().len();

        let mut readers = vec![Vec::new(); order.len()];
        let mut pending = EventQueue::new(order.len() + elements);
        for (event, &node) in (0..).zip(&order) {
            for fanin in network.fanins(node) {
                readers[fanin.index()].push(event);
            }
            pending.insert(event as usize);
        }
        for (event, element) in (order.len() as u32..).zip(network.elements()) {
            for control in [element.clock, element.reset, element.set] {
                readers[control.index()].push(event);
            }
            // Only a flip-flop ignores its data between the edges of its clock.
            if element.kind != StorageKind::FlipFlop {
                readers[element.next.index()].push(event);
            }
        }

        Self {
            design,
            network,
            values: vec![Ternary::UNKNOWN; order.len()],
            forced: vec![Ternary::UNKNOWN; order.len()],
            order,
            readers,
            pending,
            last_clocks: vec![Ternary::UNKNOWN; elements],
        }
    }

    /// Drives an input with a known level.
    pub fn set(&mut self, pin: PortBit, high: bool) {
        self.drive(pin, Some(high));
    }

    /// Drives an input with a level, where `None` is unknown.
    pub fn drive(&mut self, pin: PortBit, level: Option<bool>) {
        self.hold(self.design.netlist.net_of(pin), level);
    }

    /// Gives a level to a net that no cell drives, where `None` is unknown.
    pub fn hold(&mut self, net: NetId, level: Option<bool>) {
        self.assign(net.into(), level.into());
    }

    /// Holds a net at a level from now on, whatever drives it, as Verilog's `force` does.
    pub fn force(&mut self, net: NetId, high: bool) {
        self.forced[NodeId::from(net).index()] = Ternary::known(high);
        self.assign(net.into(), Ternary::UNKNOWN);
    }

    /// Changes what a flip-flop or a latch holds. It does nothing to any other cell.
    pub fn store(&mut self, cell: CellId, level: Option<bool>) {
        if let Some(element) = self.network.element_of(cell) {
            self.assign(element.state, level.into());
        }
    }

    /// What a flip-flop holds, and then what it would take at an edge of its clock.
    pub fn stored(&mut self, cell: CellId) -> [Option<bool>; 2] {
        self.settle();
        let Some(element) = self.network.element_of(cell) else { return [None; 2] };
        [self.read(element.state.into()).level(), self.read(element.next).level()]
    }

    /// A net's level once everything has settled, or `None` if that is unknown.
    pub fn get(&mut self, net: NetId) -> Option<bool> {
        self.settle();
        self.read(net.into()).level()
    }

    /// One cycle of a clock: everything settles with the clock low, and then it rises and falls.
    pub fn pulse(&mut self, clock: PortBit) {
        self.pulse_together(&[clock]);
    }

    /// One cycle of several clocks, whose edges come at the same instant.
    pub(super) fn pulse_together(&mut self, clocks: &[PortBit]) {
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

    /// Gives a node a value, unless another is forced on it, and wakes its readers if it changes.
    #[inline]
    fn assign(&mut self, node: NodeId, value: Ternary) {
        let value = value.overridden_by(self.forced[node.index()]);
        if std::mem::replace(&mut self.values[node.index()], value) != value {
            for &event in &self.readers[node.index()] {
                self.pending.insert(event as usize);
            }
        }
    }

    /// Handles events until there are none. A node that oscillates becomes unknown.
    pub(super) fn settle(&mut self) {
        let mut watchdog = Watchdog::new(self.last_clocks.len());
        let mut due = Vec::new();
        loop {
            let mut previous_event = 0;
            while let Some(event) = self.pending.pop(0) {
                // Events go backwards only round a combinational loop.
                watchdog.count_round_if(event <= previous_event);
                previous_event = event;
                if let Some(&node) = self.order.get(event) {
                    self.update(node, self.evaluate(node), &mut watchdog);
                } else {
                    due.push(self.next_stored_value(event - self.order.len()));
                }
            }
            if due.is_empty() {
                return;
            }
            watchdog.count_round_if(true);
            for (state, value) in due.drain(..) {
                self.update(state, value, &mut watchdog);
            }
        }
    }

    /// [`Chip::assign`], except that an oscillating node can only change to unknown, which brings
    /// the oscillation to an end.
    #[inline]
    fn update(&mut self, node: NodeId, mut value: Ternary, watchdog: &mut Watchdog) {
        if watchdog.oscillates(node) {
            value = value.agreement(self.values[node.index()]);
        }
        self.assign(node, value);
    }

    /// The value of a node, from the values of its fan-ins.
    #[inline]
    fn evaluate(&self, id: NodeId) -> Ternary {
        let node = &self.network[id];
        let fanins = self.network.fanins(id);
        let inputs = fanins.iter().map(|&fanin| self.read(fanin));
        let value = match node.op {
            Op::Input | Op::Unknown | Op::State(_) => self.values[id.index()],
            Op::Wire | Op::Pin(_) | Op::And => inputs.fold(Ternary::known(true), |a, b| a & b),
            Op::Zero | Op::Or => inputs.fold(Ternary::known(false), |a, b| a | b),
            Op::Xor => inputs.fold(Ternary::known(false), |a, b| a ^ b),
            Op::Mux => self.read(fanins[0]).select(self.read(fanins[1]), self.read(fanins[2])),
            // An inout that the chip never drives keeps the level that it is given from outside.
            Op::Bus if fanins.is_empty() => self.values[id.index()],
            Op::Bus => self.resolve_bus(fanins),
        };
        value.inverted_if(node.inverted)
    }

    /// The value of a bus, whose fan-ins are the enable and then the data of each driver. It is
    /// known only if some driver drives one level, and none can be driving the other.
    fn resolve_bus(&self, fanins: &[Signal]) -> Ternary {
        let is_driven_to = |high: bool| {
            let drivers = fanins.chunks(2);
            let drives = drivers.map(|driver| self.read(driver[0]) & self.read(driver[1] ^ !high));
            drives.fold(Ternary::known(false), |a, b| a | b)
        };
        is_driven_to(true).agreement(!is_driven_to(false))
    }

    /// Lets a storage element look at its pins. Returns its state's node and the new value for it.
    fn next_stored_value(&mut self, element: usize) -> (NodeId, Ternary) {
        let Element { kind, state, clock, next, reset, set, set_wins, .. } =
            self.network.elements()[element];
        let clock = self.read(clock);
        let last_clock = std::mem::replace(&mut self.last_clocks[element], clock);
        let takes_data = match kind {
            // A clock that stays unknown has had no edge.
            StorageKind::FlipFlop if clock == last_clock => Ternary::known(false),
            StorageKind::FlipFlop => !last_clock & clock,
            StorageKind::Latch | StorageKind::ClockGate => clock,
        };
        let stored = takes_data.select(self.values[state.index()], self.read(next));

        let reset = self.read(reset);
        let set = self.read(set);
        (state, if set_wins { stored & !reset | set } else { (stored | set) & !reset })
    }
}

/// Detects oscillation while a chip settles.
struct Watchdog {
    rounds_left: usize,
    /// For each node, the number of its updates since the rounds ran out, not counting the first.
    late_updates: FxHashMap<NodeId, usize>,
}

impl Watchdog {
    fn new(elements: usize) -> Self {
        let rounds_left = SETTLING_ROUNDS + ROUNDS_PER_ELEMENT * elements;
        Self { rounds_left, late_updates: FxHashMap::default() }
    }

    #[inline]
    fn count_round_if(&mut self, is_new_round: bool) {
        self.rounds_left = self.rounds_left.saturating_sub(usize::from(is_new_round));
    }

    /// Notes an update of a node, and tells whether that node has had too many.
    #[inline]
    fn oscillates(&mut self, node: NodeId) -> bool {
        if self.rounds_left > 0 {
            return false;
        }
        *self.late_updates.entry(node).and_modify(|count| *count += 1).or_default() > LAST_CHANCES
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::test_designs::{pin, verilog};

    #[test]
    fn a_flip_flop_is_unknown_until_it_is_clocked() {
        let design = verilog(
            "module m(c, d, q); input c, d; output q; reg q; always @(posedge c) q <= d; endmodule",
        );
        let q = design.netlist.net_of(pin(&design, "q"));
        let mut chip = Chip::new(&design);
        chip.set(pin(&design, "d"), true);
        assert_eq!(chip.get(q), None);
        chip.pulse(pin(&design, "c"));
        assert_eq!(chip.get(q), Some(true));
    }

    #[test]
    fn a_ring_oscillator_becomes_unknown() {
        let design = verilog("module m(e, y); input e; output y; nand (y, e, y); endmodule");
        let y = design.netlist.net_of(pin(&design, "y"));
        let mut chip = Chip::new(&design);
        chip.set(pin(&design, "e"), false);
        assert_eq!(chip.get(y), Some(true));
        chip.set(pin(&design, "e"), true);
        assert_eq!(chip.get(y), None);
    }
}
