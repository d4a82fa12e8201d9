//! Turns the cone of a capture into a graph of two-input gates, and lists the faults on it.
//!
//! Faults lie on every net that the user's logic or inputs drive, and on every branch of a net with
//! several readers. An output and a flip-flop count as readers. A fault that decides the output of
//! the one cell that sees it is left out, because the fault on that output stands for it.
//!
//! Many nodes only repeat another, such as a scan multiplexer while scan enable is off. A node and
//! all that repeat it form one *line*, whose readers are counted together.

use bistro_ir::{CellId, Error, NetId, PortBit, Result, Terminal};
use bistro_logic::network::{NodeId, Op, Signal};
use cranelift_entity::EntityRef;
use rustc_hash::FxHashMap;

use super::collapse::{Collapser, Levels};
use super::cone::{Cone, LoadedFlipFlop};
use super::listing::{GivenLines, Listing};
use super::logic::{Capture, CapturedFlipFlop};
use crate::circuit::{FaultSite, LogicGraph, Wire};
use crate::faults::{Fault, Model};

/// What the lowering knows about one node of the network.
#[derive(Clone, Copy)]
struct Lowered {
    /// The start of the node's line: the node itself, unless it only repeats another.
    line: Signal,
    /// Whether the node is one of the user's nets, with faults of its own.
    has_faults: bool,
    /// For the start of a line, the number of its readers.
    readers: u32,
    /// The levels whose faults are collapsed into the output of the line's one reader.
    collapsed: Levels,
    /// The node's wire in the graph. It is the constant 0 until the node is lowered.
    wire: Wire,
    /// If the node's value is unknown, the node at which that unknown starts.
    unknown_from: Option<NodeId>,
}

struct Lowering<'a> {
    cone: &'a Cone<'a>,
    model: Model,
    collapser: Collapser<'a>,
    /// The faults, if they are given and need not be listed.
    given: Option<GivenLines>,
    nodes: Vec<Lowered>,
    graph: LogicGraph,
    faults: Vec<Fault>,
    sites: Vec<FaultSite>,
    branches: Vec<(Terminal, Wire)>,
}

/// The logic of one capture cycle, with its faults under this model.
pub(super) fn lower(cone: &Cone, model: Model, listing: Listing) -> Result<Capture> {
    let groups = cone.groups;
    let mut lowering = Lowering::new(cone, model, listing);

    // The sources are made in the order of a pattern's bits.
    for line in &cone.inputs {
        lowering.add_source(line.net.into());
    }
    for flip_flop in &cone.flip_flops {
        lowering.add_source(flip_flop.element.state);
    }
    let is_group_clocked = add_group_decoder(&mut lowering.graph, groups);
    if let Some(net) = cone.initialise {
        lowering.add_source(net.into());
    }
    for &node in &cone.free {
        lowering.add_source(node);
    }

    lowering.find_lines();
    let mut operands = Vec::new();
    for &node in &cone.order {
        lowering.lower_node(node, &mut operands);
    }
    let outputs = lowering.lower_outputs()?;
    let flip_flops = lowering.lower_flip_flops(&is_group_clocked)?;
    let sinks = cone.sinks.iter().map(|sink| lowering.read(sink.signal, sink.reader)).collect();
    let nets = match lowering.given.take() {
        Some(given) => lowering.place_given_faults(given.faults),
        None => lowering.list_stem_faults(),
    };

    let places: FxHashMap<CellId, usize> =
        flip_flops.iter().map(|flip_flop| flip_flop.cell).zip(0..).collect();
    Ok(Capture {
        graph: lowering.graph,
        inputs: cone.inputs.clone(),
        flip_flops,
        outputs,
        faults: lowering.faults,
        sites: lowering.sites,
        nets,
        branches: lowering.branches,
        unscanned: cone.unscanned.iter().map(|cell| places[cell]).collect(),
        model,
        groups,
        free_sources: cone.free.len(),
        sinks,
    })
}

/// Adds the sources that hold the number of a capture group, and a decoder for that number.
/// Returns, for each group, the wire that is 1 if the pattern clocks that group.
fn add_group_decoder(graph: &mut LogicGraph, groups: usize) -> Vec<Wire> {
    let bits: Vec<Wire> = (0..groups.next_power_of_two().ilog2()).map(|_| graph.source()).collect();
    let mut is_clocked = Vec::with_capacity(groups);
    for group in 0..groups - 1 {
        let literals: Vec<Wire> =
            bits.iter().enumerate().map(|(bit, &wire)| wire ^ (group >> bit & 1 == 0)).collect();
        is_clocked.push(graph.and(&literals));
    }
    // The last group takes all the other numbers.
    is_clocked.push(!graph.or(&is_clocked));
    is_clocked
}

impl<'a> Lowering<'a> {
    fn new(cone: &'a Cone<'a>, model: Model, listing: Listing) -> Self {
        let blank = |node: NodeId| Lowered {
            line: node.into(),
            has_faults: false,
            readers: 0,
            collapsed: Levels::NONE,
            wire: Wire::FALSE,
            unknown_from: None,
        };
        let size = cone.order.len();
        let given = match listing {
            Listing::Own => None,
            Listing::Given(faults) => Some(GivenLines::new(cone.design, &cone.inputs, faults)),
        };
        Self {
            cone,
            model,
            collapser: Collapser::new(cone.design),
            given,
            nodes: cone.mode.network().nodes().map(blank).collect(),
            graph: LogicGraph::with_capacity(3 * size),
            faults: Vec::with_capacity(2 * size),
            sites: Vec::with_capacity(2 * size),
            branches: Vec::with_capacity(size),
        }
    }

    fn add_source(&mut self, node: NodeId) {
        self.nodes[node.index()].wire = self.graph.source();
    }

    /// Whether a node's fan-ins are input pins of a cell that has faults.
    fn has_input_pins(&self, id: NodeId) -> bool {
        let network = self.cone.mode.network();
        let node = &network[id];
        let reads_pins = match node.op {
            Op::Pin(_) => true,
            Op::And | Op::Or | Op::Xor | Op::Mux => network.net(id).is_some(),
            _ => false,
        };
        match &self.given {
            Some(given) => reads_pins && node.owner.is_some_and(|cell| given.cells.contains(&cell)),
            None => reads_pins && node.user && !self.cone.is_control[id.index()],
        }
    }

    /// Whether a node is an output pin of one of the user's cells, other than a black box. If the
    /// faults are given, whether the node is a net that has one.
    fn is_output_pin(&self, id: NodeId) -> bool {
        let network = self.cone.mode.network();
        if let Some(given) = &self.given {
            return network.net(id).is_some_and(|net| given.stems.contains(&net));
        }
        let is_inside_cell = |fanin: &Signal| {
            network.net(fanin.node()).is_none() && network[fanin.node()].op != Op::Unknown
        };
        let is_driven_by_cell = match network[id].op {
            Op::Wire => network.fanins(id).iter().all(is_inside_cell),
            op => op != Op::Unknown,
        };
        is_driven_by_cell && network[id].user && network.net(id).is_some()
    }

    /// Finds the line of each node, and counts each line's readers.
    fn find_lines(&mut self) {
        let Cone { mode, order, is_control, inputs, outputs, flip_flops, .. } = self.cone;
        for line in inputs {
            self.nodes[NodeId::from(line.net).index()].has_faults = true;
        }
        for &node in order.iter().filter(|&&node| mode.value(node.into()).is_none()) {
            let is_user_net = self.nodes[node.index()].has_faults || self.is_output_pin(node);
            self.nodes[node.index()].has_faults = is_user_net && !is_control[node.index()];
            // One of the user's buffers starts a new line, though it repeats its input.
            let repeated =
                mode.repeats(node).filter(|_| !is_user_net && !self.has_input_pins(node));
            if let Some(signal) = repeated {
                self.nodes[node.index()].line = self.line(signal);
            } else {
                for &fanin in mode.fanins(node) {
                    self.count_reader(fanin);
                }
            }
        }
        for &(_, net) in outputs {
            self.count_reader(net.into());
        }
        for flip_flop in flip_flops {
            self.count_reader(flip_flop.element.next);
        }
        for sink in &self.cone.sinks {
            self.count_reader(sink.signal);
        }
    }

    /// The start of a signal's line, with the polarity that makes it equal to the signal.
    fn line(&self, signal: Signal) -> Signal {
        self.nodes[signal.index()].line ^ signal.is_inverted()
    }

    fn count_reader(&mut self, signal: Signal) {
        let line = self.line(signal);
        self.nodes[line.index()].readers += 1;
    }

    /// Adds the gates of one node. `operands` is working memory.
    fn lower_node(&mut self, id: NodeId, operands: &mut Vec<Wire>) {
        let mode = &self.cone.mode;
        if let Some(high) = mode.value(id.into()) {
            self.nodes[id.index()].wire = Wire::FALSE ^ high;
            return;
        }
        let node = &mode.network()[id];
        let fanins = mode.fanins(id);
        let Lowered { line, has_faults, wire, .. } = self.nodes[id.index()];
        let is_source = wire != Wire::FALSE;

        let is_unknown = node.op == Op::Bus || fanins.is_empty() && node.op != Op::Zero;
        self.nodes[id.index()].unknown_from = if is_unknown && !is_source {
            Some(id)
        } else {
            fanins.iter().find_map(|fanin| self.nodes[fanin.index()].unknown_from)
        };
        if is_source || line.node() != id {
            return;
        }

        operands.clear();
        let owner = node.owner.filter(|_| self.has_input_pins(id));
        for (place, &fanin) in (0..).zip(fanins) {
            let pin = if let Op::Pin(pin) = node.op { pin.into() } else { place };
            operands.push(self.read(fanin, owner.map(|cell| Terminal::Pin(cell, pin))));
        }
        let size_before = self.graph.nodes.len();
        let function = match (node.op, &operands[..]) {
            (Op::Bus, _) | (_, []) => Wire::FALSE,
            (Op::Mux, &[select, low, high]) => self.graph.mux(select, low, high),
            (Op::Or, _) => self.graph.or(operands),
            (Op::Xor, _) => self.graph.xor(operands),
            _ => self.graph.and(operands),
        };
        let wire = function ^ node.inverted;

        // A net with faults needs a node of its own, which a buffer or a constant does not get.
        let needs_buffer = has_faults && self.graph.nodes.len() == size_before;
        self.nodes[id.index()].wire = if needs_buffer { self.graph.buffer(wire) } else { wire };
    }

    /// The wire of each output that is known.
    fn lower_outputs(&mut self) -> Result<Vec<(PortBit, Wire)>> {
        let design = self.cone.design;
        let mut outputs = Vec::new();
        for &(pin, net) in &self.cone.outputs {
            let wire = self.read(net.into(), Some(Terminal::Port(pin)));
            match self.nodes[NodeId::from(net).index()].unknown_from {
                None => outputs.push((pin, wire)),
                // A scan test does not compare an output that is unknown.
                Some(_) if design.plan.scan.is_some() => {}
                // Nor could scan insertion do anything for an output that is the unknown itself.
                Some(start) if self.cone.mode.origin(net.into()).node() == start => {}
                Some(start) => return Err(self.unknown_error(start, &design.netlist.bit_name(pin))),
            }
        }
        Ok(outputs)
    }

    /// The wires of each flip-flop. `is_group_clocked` has a wire for each capture group.
    fn lower_flip_flops(&mut self, is_group_clocked: &[Wire]) -> Result<Vec<CapturedFlipFlop>> {
        let mut flip_flops = Vec::new();
        for &LoadedFlipFlop { element, group } in &self.cone.flip_flops {
            if let Some(start) = self.nodes[element.next.index()].unknown_from {
                return Err(self.unknown_error(start, &self.cone.design.netlist[element.cell].name));
            }
            let loaded = self.nodes[element.state.index()].wire;
            let next = self.read(element.next, None);
            let response = match group {
                Some(group) if is_group_clocked.len() > 1 => {
                    self.graph.mux(is_group_clocked[group], loaded, next)
                }
                _ => next,
            };
            let cell = element.cell;
            flip_flops.push(CapturedFlipFlop { cell, loaded, launched: None, response });
        }
        Ok(flip_flops)
    }

    /// The wire on which a reader sees a signal. If the reader is a pin of the user's on a fan-out
    /// branch, this also lists the faults on that branch.
    fn read(&mut self, signal: Signal, reader: Option<Terminal>) -> Wire {
        let line = self.line(signal);
        let stem = &mut self.nodes[line.index()];
        let wire = stem.wire ^ line.is_inverted();
        let net = self.cone.mode.network().net(signal.node());
        let (Some(reader), Some(net), None) = (reader, net, self.cone.mode.value(signal)) else {
            return wire;
        };

        if let Some(given) = &self.given {
            if !given.branches.contains(&reader) {
                return wire;
            }
            let branch = self.graph.buffer(wire);
            self.branches.push((reader, branch));
            return branch;
        }

        let mut collapsed = self.collapser.controlling_values(reader);
        // A slow transition on one input of several is not equivalent to one on the output.
        if self.model == Model::Transition && collapsed != Levels::BOTH {
            collapsed = Levels::NONE;
        }
        if stem.has_faults && stem.readers == 1 {
            stem.collapsed = collapsed.inverted_if(line.is_inverted());
            return wire;
        }
        let branch = self.graph.buffer(wire);
        self.branches.push((reader, branch));
        self.list_faults(net, Some(reader), branch, collapsed);
        branch
    }

    /// Lists the faults of one stem or branch, except for those at the collapsed levels.
    fn list_faults(&mut self, net: NetId, reader: Option<Terminal>, wire: Wire, collapsed: Levels) {
        for high in [false, true] {
            if !collapsed.contains(high) {
                self.faults.push(Fault { net, reader, high });
                self.sites.push((wire ^ high).into());
            }
        }
    }

    /// Lists the faults on whole nets. Returns those of the nets that are known, with their wires.
    fn list_stem_faults(&mut self) -> Vec<(NetId, Wire)> {
        let network = self.cone.mode.network();
        let mut known_nets = Vec::with_capacity(self.cone.order.len());
        for (id, net) in self.cone.design.netlist.nets() {
            let node = NodeId::from(id);
            let Lowered { has_faults, readers, collapsed, wire, unknown_from, .. } =
                self.nodes[node.index()];
            // A cell's output that the user left unconnected has a net that the user never named.
            let is_unconnected = net.added && readers == 0 && network[node].op == Op::Wire;
            if !has_faults || is_unconnected {
                continue;
            }
            self.list_faults(id, None, wire, collapsed);
            if unknown_from.is_none() {
                known_nets.push((id, wire));
            }
        }
        known_nets
    }

    /// Finds the site of each given fault. Returns the known nets that have faults, with their
    /// wires.
    fn place_given_faults(&mut self, faults: Vec<Fault>) -> Vec<(NetId, Wire)> {
        let mut known_nets = Vec::new();
        for (net, _) in self.cone.design.netlist.nets() {
            let stem = self.nodes[NodeId::from(net).index()];
            if stem.has_faults && stem.unknown_from.is_none() {
                known_nets.push((net, stem.wire));
            }
        }

        let branches: FxHashMap<Terminal, Wire> = self.branches.iter().copied().collect();
        let nowhere = self.graph.buffer(Wire::FALSE);
        for fault in &faults {
            let stem = self.nodes[NodeId::from(fault.net).index()];
            let wire = match fault.reader {
                Some(reader) => branches.get(&reader).copied(),
                None => stem.has_faults.then_some(stem.wire),
            };
            self.sites.push((wire.unwrap_or(nowhere) ^ fault.high).into());
        }
        self.faults = faults;
        known_nets
    }

    /// The error for an unknown value that gets from `start` to the output or flip-flop `reached`.
    fn unknown_error(&self, start: NodeId, reached: &str) -> Error {
        let design = self.cone.design;
        let network = self.cone.mode.network();
        let start = if let Some(net) = network.net(start) {
            format!("net `{}`", design.netlist[net])
        } else {
            let cell = network[start].owner.map(|cell| design.cell_name(cell));
            format!("`{}`", cell.unwrap_or_default())
        };
        let cause = format!("an unknown value starts at {start} and reaches `{reached}`");
        if design.plan.scan.is_none() {
            Error::stage_order(cause)
                .remedy("run `bistro scan` first, which bounds unknown values in test mode")
        } else {
            Error::check_failed(cause)
                .remedy("`bistro check` lists the test design rules that the design breaks")
        }
    }
}
