//! Compiles a whole netlist, test hardware included, to the combinational logic of one clock cycle.
//!
//! The logic is taken while the clocks are low, when lockup latches and clock gates are open. A
//! flip-flop takes its data if its own clock pin, through any gates, is high while the pulsed
//! clocks are high. Otherwise it holds its value.

use bistro_ir::library::StorageKind;
use bistro_ir::{Design, Direction, Error, NetId, PortBit, Result, Role, Terminal};
use bistro_logic::network::{Element, Mode, Network, NodeId, Op, Signal};
use cranelift_entity::EntityRef;
use rustc_hash::FxHashMap;

use super::clocked::ClockedCircuit;
use super::clocks::{Clocks, REPLAY_INSTEAD};
use crate::circuit::{Circuit, FaultSite, LogicGraph, Wire};
use crate::faults::Fault;

/// One clock cycle of a netlist.
#[derive(Debug)]
pub(crate) struct NetlistCycle {
    /// Its sources are the inputs, one source that is always unknown, and the flip-flops. Its
    /// outputs are the flip-flops' next values, and then the watched nets.
    pub(crate) circuit: Circuit,
    /// The input pins other than clocks, in ascending order.
    pub(super) inputs: Vec<PortBit>,
    /// The power-up value of each flip-flop, if it has one.
    pub(super) power_up: Vec<Option<bool>>,
}

/// How a netlist is run.
pub(crate) struct Setup<'a> {
    /// The clocks that pulse together in each cycle. The plan's other test clocks stay low.
    pub(crate) clocks: &'a [PortBit],
    pub(crate) watched: &'a [WatchedNet],
    /// The nets that never change, besides test mode, each with its level.
    pub(crate) held: &'a [(NetId, bool)],
    /// Whether the flip-flops are just the scan cells, in the order of the chains. Any other
    /// flip-flop is then unknown.
    pub(crate) scan_cells_only: bool,
}

/// A net that is compared with the good chip's.
#[derive(Clone, Copy)]
pub(crate) struct WatchedNet {
    net: NetId,
    /// The output pin at which the net is watched, if any. A fault on the branch to it shows too.
    pin: Option<PortBit>,
}

impl WatchedNet {
    pub(crate) fn internal(net: NetId) -> Self {
        Self { net, pin: None }
    }

    pub(super) fn at_pin(design: &Design, pin: PortBit) -> Self {
        Self { net: design.netlist.net_of(pin), pin: Some(pin) }
    }
}

impl NetlistCycle {
    /// Compiles one cycle of a design, with these faults in it.
    pub(crate) fn new(design: &Design, setup: &Setup, faults: &[Fault]) -> Result<Self> {
        let network = Network::new(design);
        let clocks = Clocks::new(design, setup.clocks);
        let high = clocks.mode(&network, true, setup.held);
        let mut low = clocks.mode(&network, false, setup.held);
        // Buses and combinational loops are cut, which makes them unknown.
        for (net, _) in design.netlist.nets() {
            if network[NodeId::from(net)].op == Op::Bus {
                low.cut(net);
            }
        }
        low.cut_loops();

        let inputs: Vec<PortBit> = (design.netlist.port_bits(Direction::Input))
            .map(|(pin, _)| pin)
            .filter(|&pin| !clocks.contains(pin))
            .collect();
        let flip_flops = simulated_flip_flops(design, setup, &clocks, &low)?;
        let mut builder = CycleBuilder::new(design, &network, &inputs, &flip_flops);

        builder.apply_sets_and_resets(&low, &flip_flops);

        // Only the main logic, which is taken with the clocks low, has faults.
        builder.fault_buffers = faults.iter().map(|fault| (FaultLine::of(fault), None)).collect();
        let wires = builder.add_logic(&low, network.nodes().map(Signal::from));
        let watched: Vec<Wire> =
            setup.watched.iter().map(|net| builder.watch(net, &wires)).collect();
        let fault_buffers = std::mem::take(&mut builder.fault_buffers);

        let mut outputs = builder.add_next_states(&high, &flip_flops, &wires);
        outputs.extend(watched);

        // A fault on a line that this mode does not read gets a site that leads nowhere.
        let nowhere = builder.graph.buffer(builder.unknown);
        let sites: Vec<FaultSite> = faults
            .iter()
            .map(|fault| fault_buffers[&FaultLine::of(fault)].unwrap_or(nowhere) ^ fault.high)
            .map(FaultSite::from)
            .collect();
        Ok(Self {
            circuit: Circuit::compile(&builder.graph, &outputs, &sites),
            inputs,
            power_up: flip_flops.iter().map(|element| element.initial).collect(),
        })
    }

    /// The circuit with its flip-flops fed back.
    pub(super) fn clocked(&self) -> ClockedCircuit<'_> {
        let first_state = self.inputs.len() + 1;
        let state_sources = (first_state..self.circuit.sources).collect();
        ClockedCircuit { circuit: &self.circuit, state_sources, warm_up: 0 }
    }
}

/// The flip-flops whose values the simulation follows. Any others are unknown throughout.
fn simulated_flip_flops<'a>(
    design: &Design,
    setup: &Setup,
    clocks: &Clocks,
    low: &Mode<'a>,
) -> Result<Vec<&'a Element>> {
    let network = low.network();
    if let Some(scan) = design.plan.scan.as_ref().filter(|_| setup.scan_cells_only) {
        return Ok(scan.cells().filter_map(|scanned| network.element_of(scanned.cell)).collect());
    }

    // The model fits a flip-flop whose clock pin is low while all the clocks are.
    let (modelled, others): (Vec<&Element>, Vec<&Element>) = (network.elements().iter())
        .filter(|element| element.kind == StorageKind::FlipFlop)
        .partition(|element| low.value(element.clock) == Some(false));

    if clocks.any_idle() {
        // To take a flip-flop that holds its value as unknown would hide faults.
        let idle_high = clocks.mode_with_idle_high(network, setup.held);
        let is_on_idle_clock =
            |element: &&&Element| low.value(element.clock) != idle_high.value(element.clock);
        if let Some(element) = others.iter().find(is_on_idle_clock) {
            let cell = design.cell_name(element.cell);
            let cause = format!(
                "`{cell}` is on a test clock that does not pulse, and does not take its rising edge"
            );
            return Err(Error::unsupported(cause).remedy(REPLAY_INSTEAD));
        }
    }
    // With a scan plan, the other flip-flops are outside the test, and their unknowns are bounded.
    if let (Some(element), None) = (others.first(), &design.plan.scan) {
        let cell = design.cell_name(element.cell);
        let cause = format!("`{cell}` does not take the rising edge of an input");
        return Err(Error::unsupported(cause)
            .remedy("leave out --sequential, or give the design a self-test first"));
    }
    Ok(modelled)
}

/// A line that can have a fault: a whole net, or the branch of a net to one reader.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct FaultLine {
    net: NetId,
    reader: Option<Terminal>,
}

impl FaultLine {
    fn of(fault: &Fault) -> Self {
        Self { net: fault.net, reader: fault.reader }
    }

    fn to_output(net: NetId, pin: PortBit) -> Self {
        Self { net, reader: Some(Terminal::Port(pin)) }
    }
}

/// For each node of the network, its wire in the graph.
struct NodeWires(Vec<Wire>);

impl NodeWires {
    fn get(&self, signal: Signal) -> Wire {
        self.0[signal.index()] ^ signal.is_inverted()
    }

    fn set(&mut self, node: NodeId, wire: Wire) {
        self.0[node.index()] = wire;
    }
}

struct CycleBuilder<'a> {
    design: &'a Design,
    graph: LogicGraph,
    /// The source that is always unknown.
    unknown: Wire,
    /// The wires of the nodes that have no fan-ins: inputs, stored values and cut nets.
    leaves: NodeWires,
    /// Every line that has a fault, with the buffer that carries its faults once that is made.
    fault_buffers: FxHashMap<FaultLine, Option<Wire>>,
    /// The output pins on each net.
    output_pins: FxHashMap<NetId, Vec<PortBit>>,
}

impl<'a> CycleBuilder<'a> {
    /// Starts with the sources.
    fn new(
        design: &'a Design,
        network: &Network,
        inputs: &[PortBit],
        flip_flops: &[&Element],
    ) -> Self {
        let mut graph = LogicGraph::with_capacity(2 * network.nodes().len());
        let input_wires: Vec<Wire> = inputs.iter().map(|_| graph.source()).collect();
        let unknown = graph.source();
        let mut leaves = NodeWires(vec![unknown; network.nodes().len()]);
        for (&pin, wire) in inputs.iter().zip(input_wires) {
            leaves.set(design.netlist.net_of(pin).into(), wire);
        }
        for element in flip_flops {
            leaves.set(element.state, graph.source());
        }

        let mut output_pins: FxHashMap<NetId, Vec<PortBit>> = FxHashMap::default();
        let inouts = design.netlist.port_bits(Direction::Inout);
        for (pin, net) in design.netlist.port_bits(Direction::Output).chain(inouts) {
            output_pins.entry(net).or_default().push(pin);
        }
        Self { design, graph, unknown, leaves, fault_buffers: FxHashMap::default(), output_pins }
    }

    /// Makes each flip-flop's output obey its set and reset, which act without waiting for a clock.
    fn apply_sets_and_resets(&mut self, low: &Mode, flip_flops: &[&Element]) {
        let controls = flip_flops.iter().flat_map(|element| [element.reset, element.set]);
        let wires = self.add_logic(low, controls);
        for element in flip_flops {
            let stored = self.leaves.get(element.state.into());
            let output = self.under_set_and_reset(element, stored, &wires);
            self.leaves.set(element.state, output);
        }
    }

    /// Adds the next value of each flip-flop. `wires` is the logic while the clocks are low.
    fn add_next_states(
        &mut self,
        high: &Mode,
        flip_flops: &[&Element],
        wires: &NodeWires,
    ) -> Vec<Wire> {
        // While the clocks are high, latches and clock gates keep the values that they had before.
        for element in high.network().elements() {
            match element.kind {
                StorageKind::FlipFlop => {}
                StorageKind::ClockGate => self.leaves.set(element.state, wires.get(element.next)),
                StorageKind::Latch => {
                    self.leaves.set(element.state, wires.get(element.state.into()))
                }
            }
        }
        let while_high = self.add_logic(high, flip_flops.iter().map(|element| element.clock));

        let mut next_states = Vec::with_capacity(flip_flops.len());
        for element in flip_flops {
            let data = wires.get(element.next);
            let next = match while_high.get(element.clock) {
                Wire::TRUE => data,
                is_clocked => {
                    self.graph.mux(is_clocked, self.leaves.get(element.state.into()), data)
                }
            };
            next_states.push(self.under_set_and_reset(element, next, wires));
        }
        next_states
    }

    /// `value`, overridden by an element's set and reset while they are active.
    fn under_set_and_reset(
        &mut self,
        element: &Element,
        mut value: Wire,
        wires: &NodeWires,
    ) -> Wire {
        // The control that wins is applied last.
        let forced_levels = if element.set_wins { [false, true] } else { [true, false] };
        for high in forced_levels {
            let is_active = wires.get(if high { element.set } else { element.reset });
            if is_active != Wire::FALSE {
                value = self.graph.and(&[value ^ high, !is_active]) ^ high;
            }
        }
        value
    }

    /// The wire on which a watched net is seen.
    fn watch(&mut self, watched: &WatchedNet, wires: &NodeWires) -> Wire {
        let wire = wires.get(watched.net.into());
        match watched.pin {
            Some(pin) => self.after_faults(FaultLine::to_output(watched.net, pin), wire),
            None => wire,
        }
    }

    /// If a line has faults, a buffer of `wire` that carries them. Otherwise `wire` itself.
    fn after_faults(&mut self, line: FaultLine, wire: Wire) -> Wire {
        match self.fault_buffers.get_mut(&line) {
            Some(buffer) => *buffer.get_or_insert_with(|| self.graph.buffer(wire)),
            None => wire,
        }
    }

    /// The wire on which a node sees the fan-in at this index.
    fn read(&mut self, network: &Network, node: NodeId, place: usize, wires: &NodeWires) -> Wire {
        let fanin = network.fanins(node)[place];
        let mut wire = wires.get(fanin);
        let (Some(net), Some(reader @ Terminal::Pin(cell, _))) =
            (network.net(fanin.node()), network.terminal(node, place))
        else {
            return wire;
        };
        if self.design.netlist[cell].role != Role::Bist {
            return self.after_faults(FaultLine { net, reader: Some(reader) }, wire);
        }
        // Self-test hardware watches an output at its pin, so it sees the faults on that branch.
        for pin in self.output_pins.get(&net).cloned().unwrap_or_default() {
            wire = self.after_faults(FaultLine::to_output(net, pin), wire);
        }
        wire
    }

    /// Adds the logic that these signals depend on in a mode.
    fn add_logic(&mut self, mode: &Mode, roots: impl Iterator<Item = Signal>) -> NodeWires {
        let network = mode.network();
        let constant_or_unknown =
            |node: NodeId| mode.value(node.into()).map_or(self.unknown, |high| Wire::FALSE ^ high);
        let mut wires = NodeWires(network.nodes().map(constant_or_unknown).collect());

        let (order, _) = mode.order(roots.map(Signal::node));
        for id in order {
            let node = &network[id];
            let mut wire = match (mode.value(id.into()), node.op, mode.fanins(id)) {
                (Some(high), ..) => Wire::FALSE ^ high,
                (_, Op::Zero, _) => Wire::FALSE ^ node.inverted,
                (_, Op::Bus, _) | (_, _, []) => self.leaves.get(id.into()),
                // A latch that is open in this mode.
                (_, Op::State(_), [data]) => wires.get(*data),
                _ => self.add_gate(network, id, &wires),
            };
            if let Some(net) = network.net(id) {
                wire = self.after_faults(FaultLine { net, reader: None }, wire);
            }
            wires.set(id, wire);
        }
        wires
    }

    /// Adds a gate with all its fan-ins, even those that the mode makes irrelevant, because a
    /// fault may make them matter.
    fn add_gate(&mut self, network: &Network, id: NodeId, wires: &NodeWires) -> Wire {
        let operands: Vec<Wire> = (0..network.fanins(id).len())
            .map(|place| self.read(network, id, place, wires))
            .collect();
        let function = match network[id].op {
            Op::Mux if network[id].user => self.exact_mux(operands[0], operands[1], operands[2]),
            Op::Mux => self.graph.mux(operands[0], operands[1], operands[2]),
            Op::Or => self.graph.or(&operands),
            Op::Xor => self.graph.xor(&operands),
            _ => self.graph.and(&operands),
        };
        function ^ network[id].inverted
    }

    /// A multiplexer whose output is known, even under an unknown select, if its inputs agree.
    fn exact_mux(&mut self, select: Wire, low: Wire, high: Wire) -> Wire {
        let selected = self.graph.mux(select, low, high);
        let consensus = self.graph.and(&[low, high]);
        self.graph.or(&[selected, consensus])
    }
}
