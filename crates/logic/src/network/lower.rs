//! Builds the network of a design, by turning each kind of cell into primitives.
//!
//! A generic gate becomes the node of its output net. Any other cell also gets nodes inside it: one
//! for each input pin, one for its stored bit, and one for each operator of its functions. A
//! function that would not be exact under unknown values is rebuilt by `exact` first.

use std::collections::BTreeMap;
use std::rc::Rc;

use bistro_ir::library::{Conflict, LibraryCell, Pin, Storage, StorageKind};
use bistro_ir::{
    CellId, CellKind, Control, Design, Direction, Edge, FlipFlop, Function, Gate, GateKind, Latch,
    NetId, Netlist, Origin, Role, Term,
};
use cranelift_entity::EntityRef;
use rustc_hash::FxHashMap;

use super::exact::{Expansion, Operand, Value};
use super::graph::{Element, Network, Node, NodeId, Op, Signal};
use crate::generic_pins::{CLOCK, DATA, RESET, SCAN_ENABLE, SCAN_INPUT, SET};

impl Network {
    /// Lowers a verified design to primitives.
    ///
    /// Each output of a flip-flop follows its stored bit, even during a [`Conflict`] between its
    /// set and its reset. No test makes both active.
    pub fn new(design: &Design) -> Self {
        Self::lowered(design, Lowering::new(&design.netlist))
    }

    /// [`Network::new`] with the logic that gives each output its level during a [`Conflict`].
    pub(crate) fn with_conflicts(design: &Design) -> Self {
        Self::lowered(design, Lowering { has_conflicts: true, ..Lowering::new(&design.netlist) })
    }

    fn lowered(design: &Design, mut lowering: Lowering) -> Self {
        let netlist = &design.netlist;

        lowering.define(NodeId::new(0), Op::Zero, false, []);
        for (pin, net) in netlist.port_bits(Direction::Input) {
            // No test drives a supply, so any logic that reads one sees an unknown value.
            if netlist[pin.port].origin != Origin::Supply {
                lowering.define(net.into(), Op::Input, false, []);
            }
        }
        // A gate in parallel with another only adds strength to that one.
        for (id, cell) in netlist.cells().filter(|(_, cell)| cell.parallel_to.is_none()) {
            lowering.owner = Some(id);
            lowering.user = cell.role == Role::User;
            match &cell.kind {
                CellKind::Gate(gate) => lowering.gate(gate),
                CellKind::FlipFlop(flip_flop) => lowering.flip_flop(id, flip_flop),
                CellKind::Latch(latch) => lowering.latch(id, latch),
                CellKind::Instance(instance) => {
                    lowering.instance(id, &design.library[instance.cell], &instance.nets);
                }
            }
        }
        lowering.connect_buses();
        lowering.network
    }
}

/// A network that is being built.
struct Lowering {
    network: Network,
    /// The fan-ins of each bus so far: an enable and a data signal for each driver.
    buses: BTreeMap<NetId, Vec<Signal>>,
    /// The cell that is being lowered, which owns every new node.
    owner: Option<CellId>,
    /// Whether that cell is one of the user's.
    user: bool,
    /// Whether outputs get the logic for a conflict between a set and a reset.
    has_conflicts: bool,
    /// The exact form of each function so far, or `None` if the function is used as it is written.
    expansions: FxHashMap<Function, Option<Rc<Expansion>>>,
}

/// The signals inside a library instance that the functions of its cell can read.
struct Inside {
    /// For each pin, its node. A pin that no function can read has the constant 0.
    pins: Vec<Signal>,
    /// The stored bit, or the constant 0 if the cell stores nothing.
    state: Signal,
}

impl Lowering {
    /// Starts with a node for the constant and for each net. A net stays unknown unless something
    /// turns out to drive it.
    fn new(netlist: &Netlist) -> Self {
        let nets = netlist.nets().len();
        let undriven = Node {
            op: Op::Unknown,
            inverted: false,
            user: false,
            owner: None,
            first_fanin: 0,
            fanin_count: 0,
        };
        // The capacities are guesses that spare a large design most of its reallocations.
        let mut nodes = Vec::with_capacity(2 * nets);
        nodes.resize(nets + 1, undriven);
        let fanins = Vec::with_capacity(3 * nets);

        let network = Network { nets, nodes, fanins, elements: Vec::new() };
        let buses = netlist.port_bits(Direction::Inout).map(|(_, net)| (net, Vec::new())).collect();
        let expansions = FxHashMap::default();
        Self { network, buses, owner: None, user: false, has_conflicts: false, expansions }
    }

    /// Stores a node's fan-ins, and returns the node, which has no id yet.
    fn node(&mut self, op: Op, inverted: bool, fanins: impl IntoIterator<Item = Signal>) -> Node {
        let first_fanin = self.network.fanins.len();
        self.network.fanins.extend(fanins);
        Node {
            op,
            inverted,
            user: self.user,
            owner: self.owner,
            first_fanin: first_fanin as u32,
            fanin_count: (self.network.fanins.len() - first_fanin) as u32,
        }
    }

    /// Says what an existing node, such as that of a net, computes.
    fn define(
        &mut self,
        id: NodeId,
        op: Op,
        inverted: bool,
        fanins: impl IntoIterator<Item = Signal>,
    ) {
        self.network.nodes[id.index()] = self.node(op, inverted, fanins);
    }

    /// Gives a node the next free id.
    fn push(&mut self, node: Node) -> Signal {
        let id = NodeId::new(self.network.nodes.len());
        self.network.nodes.push(node);
        id.into()
    }

    /// Adds a node inside the cell that is being lowered.
    fn add(&mut self, op: Op, fanins: impl IntoIterator<Item = Signal>) -> Signal {
        let node = self.node(op, false, fanins);
        self.push(node)
    }

    /// Adds the node of an input pin.
    fn add_pin(&mut self, number: usize, net: NetId) -> Signal {
        self.add(Op::Pin(number as u16), [net.into()])
    }

    /// Adds the node of a control pin, if the cell has the pin. Returns a signal that is 1 while
    /// the control acts.
    fn add_control(&mut self, number: usize, control: Option<Control>) -> Signal {
        match control {
            Some(control) => self.add_pin(number, control.net) ^ !control.active_high,
            None => Signal::FALSE,
        }
    }

    /// Adds the node of the stored bit for the element that will be pushed next.
    fn add_state(&mut self) -> Signal {
        self.add(Op::State(self.network.elements.len() as u32), [])
    }

    /// Joins one more driver to a bus. The bus gets its fan-ins in [`Lowering::connect_buses`].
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
                let enable = self.add_pin(0, gate.inputs[0]);
                let data = self.add_pin(1, gate.inputs[1]);
                self.drive_bus(gate.output, enable, data);
                return;
            }
        };
        self.define(gate.output.into(), op, inverted, gate.inputs.iter().map(|&net| net.into()));
    }

    fn flip_flop(&mut self, cell: CellId, flip_flop: &FlipFlop) {
        let clock = self.add_pin(CLOCK, flip_flop.clock) ^ (flip_flop.edge == Edge::Falling);
        let mut next = self.add_pin(DATA, flip_flop.data);
        if let Some(scan) = flip_flop.scan {
            let enable = self.add_pin(SCAN_ENABLE, scan.enable);
            let input = self.add_pin(SCAN_INPUT, scan.input);
            next = self.add(Op::Mux, [enable, next, input]);
        }
        let reset = self.add_control(RESET, flip_flop.reset);
        let set = self.add_control(SET, flip_flop.set);

        let state = self.add_state();
        self.define(flip_flop.output.into(), Op::Wire, false, [state]);
        self.network.elements.push(Element {
            cell,
            kind: StorageKind::FlipFlop,
            state: state.node(),
            clock,
            next,
            reset,
            set,
            set_wins: false,
            initial: flip_flop.initial,
        });
    }

    fn latch(&mut self, cell: CellId, latch: &Latch) {
        let clock = self.add_control(CLOCK, Some(latch.enable));
        let next = self.add_pin(DATA, latch.data);

        let state = self.add_state();
        self.define(latch.output.into(), Op::Wire, false, [state]);
        self.network.elements.push(Element {
            cell,
            kind: StorageKind::Latch,
            state: state.node(),
            clock,
            next,
            reset: Signal::FALSE,
            set: Signal::FALSE,
            set_wins: false,
            initial: latch.initial,
        });
    }

    /// Lowers an instance of `kind`, which has one of `nets` on each of its pins.
    fn instance(&mut self, cell: CellId, kind: &LibraryCell, nets: &[NetId]) {
        let pins = kind.pins.iter().zip(nets).enumerate().map(|(number, (pin, &net))| {
            if pin.direction == Direction::Input && !kind.is_black_box() {
                self.add_pin(number, net)
            } else {
                Signal::FALSE
            }
        });
        let mut inside = Inside { pins: pins.collect(), state: Signal::FALSE };

        if let Some(storage) = kind.storage() {
            inside.state = self.add_state();
            self.instance_storage(cell, storage, &inside);
        }
        for (pin, &net) in kind.pins.iter().zip(nets) {
            if pin.direction != Direction::Input {
                self.instance_output(kind, pin, net, &inside);
            }
        }
    }

    /// Adds the storage element of a library instance.
    fn instance_storage(&mut self, cell: CellId, storage: &Storage, inside: &Inside) {
        let clock = self.function(&storage.clock, inside);
        let next = self.function(&storage.next, inside);
        let [reset, set] = [&storage.reset, &storage.set].map(|control| match control {
            Some(function) => self.function(function, inside),
            None => Signal::FALSE,
        });
        self.network.elements.push(Element {
            cell,
            kind: storage.kind,
            state: inside.state.node(),
            clock,
            next,
            reset,
            set,
            set_wins: storage.set_wins,
            initial: None,
        });
    }

    /// Drives the net on an output or inout pin of a library instance.
    fn instance_output(&mut self, kind: &LibraryCell, pin: &Pin, net: NetId, inside: &Inside) {
        let value = match &pin.function {
            Some(function) => self.output_function(kind, function, inside),
            None => self.add(Op::Unknown, []),
        };
        if let Some(floats_when) = &pin.floats_when {
            let floats = self.function(floats_when, inside);
            self.drive_bus(net, !floats, value);
        } else if pin.direction == Direction::Inout {
            // Whether a black box drives its inout pin is as unknown as the value that it drives.
            let enable = if kind.is_black_box() { value } else { Signal::TRUE };
            self.drive_bus(net, enable, value);
        } else if let Some(high) = value.as_constant() {
            self.define(net.into(), Op::Zero, high, []);
        } else {
            self.define(net.into(), Op::Wire, false, [value]);
        }
    }

    /// Adds the function of an output. The cell's storage element, if any, was the last one added.
    fn output_function(
        &mut self,
        kind: &LibraryCell,
        function: &Function,
        inside: &Inside,
    ) -> Signal {
        let value = self.function(function, inside);
        let conflict = kind.storage().map_or(Conflict::Resolved, |storage| storage.conflict);
        let is_affected = match conflict {
            Conflict::Resolved => false,
            Conflict::OutputsAgree => function.0 == [Term::State, Term::Not],
            _ => function.0.contains(&Term::State),
        };
        let element = self.network.elements.last().filter(|_| self.has_conflicts && is_affected);
        let Some(&Element { set, reset, .. }) = element else { return value };

        let both_active = self.add(Op::And, [set, reset]);
        let during_conflict =
            if conflict == Conflict::OutputsAgree { !value } else { self.add(Op::Unknown, []) };
        self.add(Op::Mux, [both_active, value, during_conflict])
    }

    /// Adds the nodes of one function of a library cell, and returns its result.
    fn function(&mut self, function: &Function, inside: &Inside) -> Signal {
        if !self.expansions.contains_key(function) {
            self.expansions.insert(function.clone(), Expansion::of(function).map(Rc::new));
        }
        match self.expansions[function].clone() {
            Some(expansion) => self.expansion(&expansion, inside),
            None => self.function_as_written(function, inside),
        }
    }

    fn expansion(&mut self, expansion: &Expansion, inside: &Inside) -> Signal {
        let signal_of = |operand: &Operand, results: &[Signal]| {
            let signal = match operand.value {
                Value::Zero => Signal::FALSE,
                Value::Variable(Term::Pin(number)) => inside.pins[usize::from(number)],
                Value::Variable(_) => inside.state,
                Value::Step(number) => results[number],
            };
            signal ^ operand.inverted
        };
        let mut results = Vec::with_capacity(expansion.steps.len());
        for step in &expansion.steps {
            let fanins = step.operands.iter().map(|operand| signal_of(operand, &results));
            let result = self.add(step.op, fanins);
            results.push(result);
        }
        signal_of(&expansion.result, &results)
    }

    fn function_as_written(&mut self, function: &Function, inside: &Inside) -> Signal {
        function.fold(|term, operands: &[Signal]| match term {
            Term::Constant(high) => Signal::FALSE ^ high,
            Term::Pin(number) => inside.pins[usize::from(number)],
            Term::State => inside.state,
            Term::Not => !operands[0],
            Term::And => self.add(Op::And, operands.iter().copied()),
            Term::Or => self.add(Op::Or, operands.iter().copied()),
            Term::Xor => self.add(Op::Xor, operands.iter().copied()),
        })
    }

    /// Whether an ordinary cell or an input drives the net of an inout port, directly or through
    /// assignments. Such a port is no bus, but an output.
    fn is_always_driven(&self, inout: NetId) -> bool {
        let network = &self.network;
        let assigned_from = |&net: &NetId| {
            let is_assignment = network[NodeId::from(net)].op == Op::Wire;
            network.net(network.fanins(net.into()).first().filter(|_| is_assignment)?.node())
        };
        // Assignments may form a loop, so the walk is bounded.
        let way = std::iter::successors(Some(inout), assigned_from).take(network.nets + 1);
        let start = way.last().unwrap_or(inout);
        !matches!(network[NodeId::from(start)].op, Op::Bus | Op::Unknown)
            && assigned_from(&start).is_none()
    }

    /// Gives each bus its drivers as fan-ins, once all of them are known.
    fn connect_buses(&mut self) {
        let always_driven: Vec<NetId> =
            self.buses.keys().copied().filter(|&net| self.is_always_driven(net)).collect();
        for net in always_driven {
            self.buses.remove(&net);
        }

        for (net, mut drivers) in std::mem::take(&mut self.buses) {
            // An assignment may lead from a bus to an inout port. Its node moves inside its cell,
            // and becomes a driver that is always enabled.
            let present = self.network[NodeId::from(net)];
            if present.op != Op::Bus && present.owner.is_some() {
                drivers.extend([Signal::TRUE, self.push(present)]);
            }

            self.owner = present.owner;
            self.user = present.user;
            self.define(net.into(), Op::Bus, false, drivers);
        }
    }
}
