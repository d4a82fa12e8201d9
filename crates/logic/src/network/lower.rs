//! Turns each kind of cell into primitives.

use std::collections::BTreeMap;

use bistro_ir::library::{LibraryCell, StorageKind};
use bistro_ir::{
    CellId, CellKind, Control, Design, Direction, Edge, FlipFlop, Function, Gate, GateKind, Latch,
    NetId, Role, Term,
};
use cranelift_entity::EntityRef;

use super::{Element, Network, Node, NodeId, Op, Signal};

impl Network {
    /// Lowers a verified design.
    pub fn new(design: &Design) -> Self {
        let netlist = &design.netlist;
        let nets = netlist.nets().len();
        let undriven = Node {
            op: Op::Unknown,
            inverted: false,
            user: false,
            owner: None,
            first_fanin: 0,
            fanin_count: 0,
        };
        let mut nodes = Vec::with_capacity(2 * nets);
        nodes.resize(nets + 1, undriven);
        let network =
            Self { nets, nodes, fanins: Vec::with_capacity(3 * nets), elements: Vec::new() };
        let buses = netlist.port_bits(Direction::Inout).map(|(_, net)| (net, Vec::new())).collect();
        let mut lowering = Lowering { network, buses, owner: None, user: false };

        lowering.define(NodeId::new(0), Op::Zero, false, []);
        for (_, net) in netlist.port_bits(Direction::Input) {
            lowering.define(net.into(), Op::Input, false, []);
        }
        for (id, cell) in netlist.cells() {
            (lowering.owner, lowering.user) = (Some(id), cell.role == Role::User);
            match &cell.kind {
                CellKind::Gate(gate) => lowering.gate(gate),
                CellKind::FlipFlop(flip_flop) => lowering.flip_flop(id, flip_flop),
                CellKind::Latch(latch) => lowering.latch(id, latch),
                CellKind::Instance(instance) => {
                    lowering.instance(id, &design.library[instance.cell], &instance.nets);
                }
            }
        }
        lowering.finish()
    }
}

struct Lowering {
    network: Network,
    /// The enable and the data of each driver of each bus.
    buses: BTreeMap<NetId, Vec<Signal>>,
    owner: Option<CellId>,
    user: bool,
}

impl Lowering {
    fn node(&mut self, op: Op, inverted: bool, fanins: impl IntoIterator<Item = Signal>) -> Node {
        let first = self.network.fanins.len();
        self.network.fanins.extend(fanins);
        let fanin_count = (self.network.fanins.len() - first) as u32;
        Node {
            op,
            inverted,
            user: self.user,
            owner: self.owner,
            first_fanin: first as u32,
            fanin_count,
        }
    }

    fn define(
        &mut self,
        id: NodeId,
        op: Op,
        inverted: bool,
        fanins: impl IntoIterator<Item = Signal>,
    ) {
        self.network.nodes[id.index()] = self.node(op, inverted, fanins);
    }

    fn add(&mut self, op: Op, fanins: impl IntoIterator<Item = Signal>) -> Signal {
        let node = self.node(op, false, fanins);
        self.network.nodes.push(node);
        NodeId::new(self.network.nodes.len() - 1).into()
    }

    fn pin(&mut self, number: usize, net: NetId) -> Signal {
        self.add(Op::Pin(number as u16), [net.into()])
    }

    fn control(&mut self, number: usize, control: Option<Control>) -> Signal {
        control
            .map_or(Signal::FALSE, |control| self.pin(number, control.net) ^ !control.active_high)
    }

    fn state(&mut self) -> Signal {
        self.add(Op::State(self.network.elements.len() as u32), [])
    }

    /// Joins one more driver to a bus.
    fn drive_bus(&mut self, net: NetId, enable: Signal, data: Signal) {
        self.buses.entry(net).or_default().extend([enable, data]);
        self.define(net.into(), Op::Bus, false, []);
    }

    fn gate(&mut self, gate: &Gate) {
        let (op, inverted) = match gate.kind {
            GateKind::Zero => (Op::Zero, false),
            GateKind::One => (Op::Zero, true),
            GateKind::Unknown => (Op::Unknown, false),
            GateKind::Wire => (Op::Wire, false),
            GateKind::Buf | GateKind::And => (Op::And, false),
            GateKind::Not | GateKind::Nand => (Op::And, true),
            GateKind::Or => (Op::Or, false),
            GateKind::Nor => (Op::Or, true),
            GateKind::Xor => (Op::Xor, false),
            GateKind::Xnor => (Op::Xor, true),
            GateKind::Mux => (Op::Mux, false),
            GateKind::Tristate => {
                let (enable, data) = (self.pin(0, gate.inputs[0]), self.pin(1, gate.inputs[1]));
                return self.drive_bus(gate.output, enable, data);
            }
        };
        self.define(gate.output.into(), op, inverted, gate.inputs.iter().map(|&net| net.into()));
    }

    fn flip_flop(&mut self, cell: CellId, ff: &FlipFlop) {
        let clock = self.pin(0, ff.clock) ^ (ff.edge == Edge::Falling);
        let mut next = self.pin(1, ff.data);
        if let Some(scan) = ff.scan {
            let fanins = [self.pin(5, scan.enable), next, self.pin(6, scan.input)];
            next = self.add(Op::Mux, fanins);
        }
        let (reset, set) = (self.control(3, ff.reset), self.control(4, ff.set));
        let element = self.generic_element(cell, StorageKind::FlipFlop, clock, next, ff.output);
        self.network.elements.push(Element { reset, set, initial: ff.initial, ..element });
    }

    fn latch(&mut self, cell: CellId, latch: &Latch) {
        let (clock, next) = (self.control(0, Some(latch.enable)), self.pin(1, latch.data));
        let element = self.generic_element(cell, StorageKind::Latch, clock, next, latch.output);
        self.network.elements.push(Element { initial: latch.initial, ..element });
    }

    fn generic_element(
        &mut self,
        cell: CellId,
        kind: StorageKind,
        clock: Signal,
        next: Signal,
        output: NetId,
    ) -> Element {
        let state = self.state();
        self.define(output.into(), Op::Wire, false, [state]);
        let (reset, set, state) = (Signal::FALSE, Signal::FALSE, state.node());
        Element { cell, kind, state, clock, next, reset, set, set_wins: false, initial: None }
    }

    fn instance(&mut self, cell: CellId, kind: &LibraryCell, nets: &[NetId]) {
        let pins = || kind.pins.iter().zip(nets.iter().copied());
        let inside: Vec<Signal> = pins()
            .enumerate()
            .map(|(number, (pin, net))| match pin.direction {
                Direction::Input if !kind.is_black_box() => self.pin(number, net),
                _ => Signal::FALSE,
            })
            .collect();
        let mut state = Signal::FALSE;
        if let Some(storage) = kind.storage() {
            state = self.state();
            let mut lower = |function: Option<&Function>| {
                function.map_or(Signal::FALSE, |function| self.function(function, &inside, state))
            };
            let element = Element {
                cell,
                kind: storage.kind,
                state: state.node(),
                clock: lower(Some(&storage.clock)),
                next: lower(Some(&storage.next)),
                reset: lower(storage.reset.as_ref()),
                set: lower(storage.set.as_ref()),
                set_wins: storage.set_wins,
                initial: None,
            };
            self.network.elements.push(element);
        }
        for (pin, net) in pins().filter(|(pin, _)| pin.direction != Direction::Input) {
            let value = match &pin.function {
                Some(function) => self.function(function, &inside, state),
                None => self.add(Op::Unknown, []),
            };
            match (&pin.floats_when, value.as_constant()) {
                (Some(floats), _) => {
                    let floats = self.function(floats, &inside, state);
                    self.drive_bus(net, !floats, value);
                }
                _ if pin.direction == Direction::Inout => {
                    let enable = if kind.is_black_box() { value } else { Signal::TRUE };
                    self.drive_bus(net, enable, value);
                }
                (None, Some(high)) => self.define(net.into(), Op::Zero, high, []),
                (None, None) => self.define(net.into(), Op::Wire, false, [value]),
            }
        }
    }

    fn function(&mut self, function: &Function, pins: &[Signal], state: Signal) -> Signal {
        function.fold(|term, operands: &[Signal]| match term {
            Term::Constant(high) => Signal::FALSE ^ high,
            Term::Pin(number) => pins[usize::from(number)],
            Term::State => state,
            Term::Not => !operands[0],
            Term::And => self.add(Op::And, operands.iter().copied()),
            Term::Or => self.add(Op::Or, operands.iter().copied()),
            Term::Xor => self.add(Op::Xor, operands.iter().copied()),
        })
    }

    /// Gives each bus its drivers. An inout port may also have one driver that never lets go.
    fn finish(mut self) -> Network {
        for (net, mut drivers) in std::mem::take(&mut self.buses) {
            let present = self.network[NodeId::from(net)];
            if present.op != Op::Bus && present.owner.is_some() {
                self.network.nodes.push(present);
                drivers.extend([Signal::TRUE, NodeId::new(self.network.nodes.len() - 1).into()]);
            }
            (self.owner, self.user) = (present.owner, present.user);
            self.define(net.into(), Op::Bus, false, drivers);
        }
        self.network
    }
}
