//! Names the nets of a design for the `.bench` and BLIF writers.
//!
//! Both formats know only one-bit signals in a single name space, and a port is simply the signal
//! that has its name. The IR is freer: a port and its net may have different names, and wire gates
//! give one value several nets. So nets that wires join become one signal, and an output whose
//! signal has another name gets a buffer.

use bistro_ir::{
    Cell, CellId, CellKind, Design, Direction, Error, GateKind, Namer, NetId, Netlist, Result,
};
use cranelift_entity::EntityRef;
use rustc_hash::{FxHashMap, FxHashSet};

/// Which names a format can hold.
pub(crate) struct NameRules {
    /// What messages call the format.
    pub(crate) format: &'static str,
    /// Whether the format can hold a name at all.
    pub(crate) is_legal: fn(&str) -> bool,
    /// Whether a legal name may be given only to an input.
    pub(crate) is_only_for_inputs: fn(&str) -> bool,
}

/// A buffer that gives an output its name, because the output's signal has another.
pub(crate) struct OutputBuffer {
    pub(crate) input: NetId,
    pub(crate) output: String,
}

/// The signals of a design, with their names.
pub(crate) struct Signals {
    /// For each net, the net that drives it through wire gates, or else the net itself. Each net
    /// that is its own root is a signal.
    roots: Vec<NetId>,
    /// The name of each root.
    names: Vec<String>,
    pub(crate) inputs: Vec<String>,
    pub(crate) outputs: Vec<String>,
    pub(crate) output_buffers: Vec<OutputBuffer>,
    /// The signals that are read but never driven. A writer drives them with 0.
    pub(crate) undriven: Vec<NetId>,
    /// Makes the names of any further signals that a writer needs.
    pub(crate) namer: Namer,
}

/// The error for a cell that a format cannot write. `reason` is a clause such as "it is a latch".
pub(crate) fn inexpressible(design: &Design, format: &str, cell: CellId, reason: &str) -> Error {
    Error::unsupported(format!("{format} cannot express `{}`: {reason}", design.cell_name(cell)))
        .remedy("write Verilog instead")
}

/// Refuses a design that has something which neither `.bench` nor BLIF can express.
pub(crate) fn require_generic_cells(design: &Design, format: &str) -> Result<()> {
    if let Some((bit, _)) = design.netlist.port_bits(Direction::Inout).next() {
        let name = &design.netlist[bit.port].name;
        return Err(Error::unsupported(format!("{format} cannot express the inout port `{name}`"))
            .remedy("write Verilog instead"));
    }
    for (id, cell) in design.netlist.cells() {
        let reason = match &cell.kind {
            CellKind::Gate(gate) if gate.kind == GateKind::Tristate => "it is a tri-state driver",
            CellKind::FlipFlop(flip_flop) if flip_flop.reset.or(flip_flop.set).is_some() => {
                "it has an asynchronous set or reset"
            }
            CellKind::Instance(instance) if design.library[instance.cell].is_black_box() => {
                "it is a black box"
            }
            CellKind::Instance(_) => "it is a library cell",
            _ => continue,
        };
        return Err(inexpressible(design, format, id, reason));
    }
    Ok(())
}

/// For each net, the net where a walk backwards through one-input gates of these kinds ends.
///
/// In a loop of such gates, the walk ends at one of the loop's nets.
pub(crate) fn trace_back(netlist: &Netlist, through: &[GateKind]) -> Vec<NetId> {
    let mut predecessors = vec![None; netlist.nets().len()];
    for (_, cell) in netlist.cells() {
        if let CellKind::Gate(gate) = &cell.kind
            && through.contains(&gate.kind)
        {
            predecessors[gate.output.index()] = Some(gate.inputs[0]);
        }
    }

    // A walk removes each step that it takes. So it stops in a loop, and a later walk stops at the
    // first net whose origin is known.
    let mut origins: Vec<NetId> = netlist.nets().map(|(id, _)| id).collect();
    let mut walked = Vec::new();
    for (mut net, _) in netlist.nets() {
        while let Some(predecessor) = predecessors[net.index()].take() {
            walked.push(net);
            net = predecessor;
        }
        let origin = origins[net.index()];
        for net in walked.drain(..) {
            origins[net.index()] = origin;
        }
    }
    origins
}

fn is_gate(cell: &Cell, kind: GateKind) -> bool {
    matches!(&cell.kind, CellKind::Gate(gate) if gate.kind == kind)
}

/// Which signals are read and which are driven. Both tables are indexed by net.
struct Usage {
    is_read: Vec<bool>,
    is_driven: Vec<bool>,
}

impl Usage {
    /// If the clock is implied, the clock pin of a flip-flop is not written, so it reads nothing.
    fn find(design: &Design, roots: &[NetId], clock_is_implied: bool) -> Self {
        let Design { netlist, library, .. } = design;
        let mut is_read = vec![false; roots.len()];
        let mut is_driven = vec![false; roots.len()];

        for (_, cell) in netlist.cells().filter(|(_, cell)| !is_gate(cell, GateKind::Wire)) {
            // The clock is the first input of a flip-flop.
            let skips_clock = clock_is_implied && cell.is_flip_flop(library);
            for net in cell.inputs(library).skip(usize::from(skips_clock)) {
                is_read[roots[net.index()].index()] = true;
            }
            for net in cell.outputs(library) {
                is_driven[net.index()] = true;
            }
        }
        for (_, net) in netlist.port_bits(Direction::Input) {
            is_driven[net.index()] = true;
        }
        for (_, net) in netlist.port_bits(Direction::Output) {
            is_read[roots[net.index()].index()] = true;
        }
        Self { is_read, is_driven }
    }
}

/// The names that have been given out so far.
struct NameSpace<'a> {
    rules: &'a NameRules,
    taken: FxHashSet<String>,
    /// The signal name of each port bit, by the bit's name and signal. An output that has the name
    /// and the signal of another port is the same signal, and needs no second name.
    ports: FxHashMap<(String, NetId), String>,
    /// How many port bits could not keep their names.
    renamed_ports: usize,
}

impl NameSpace<'_> {
    /// Takes the wanted name if it is legal and free, and otherwise a fresh one.
    ///
    /// `port` is the direction of the port that wants the name, or `None` for an internal net.
    fn claim(&mut self, wanted: &str, port: Option<Direction>, namer: &mut Namer) -> String {
        let is_barred = port != Some(Direction::Input) && (self.rules.is_only_for_inputs)(wanted);
        if (self.rules.is_legal)(wanted) && !is_barred && self.taken.insert(wanted.to_owned()) {
            return wanted.to_owned();
        }
        if port.is_some() {
            self.renamed_ports += 1;
        }
        namer.fresh(wanted)
    }
}

impl Signals {
    /// Names every signal, and warns of what the format loses.
    ///
    /// `implied_clock` is the clock that the writer will not mention on its flip-flops. It is left
    /// out of the inputs, unless something else reads it.
    pub(crate) fn new(design: &Design, rules: &NameRules, implied_clock: Option<NetId>) -> Self {
        let netlist = &design.netlist;
        let roots = trace_back(netlist, &[GateKind::Wire]);
        let usage = Usage::find(design, &roots, implied_clock.is_some());
        let is_undriven = |net: &NetId| usage.is_read[net.index()] && !usage.is_driven[net.index()];
        let mut signals = Self {
            names: vec![String::new(); roots.len()],
            roots,
            inputs: Vec::new(),
            outputs: Vec::new(),
            output_buffers: Vec::new(),
            undriven: netlist.nets().map(|(id, _)| id).filter(is_undriven).collect(),
            namer: Namer::new(netlist),
        };

        // Where names clash, an input wins over an output, and an output over an internal net.
        let mut space = NameSpace {
            rules,
            taken: FxHashSet::default(),
            ports: FxHashMap::default(),
            renamed_ports: 0,
        };
        let omitted_clock = implied_clock.filter(|clock| !usage.is_read[clock.index()]);
        signals.name_inputs(netlist, omitted_clock, &mut space);
        signals.name_outputs(netlist, &mut space);
        signals.name_internal_nets(netlist, &mut space);

        let unknowns = netlist.cells().filter(|(_, cell)| is_gate(cell, GateKind::Unknown)).count();
        warn_of_losses(rules.format, space.renamed_ports, unknowns + signals.undriven.len());
        signals
    }

    /// The name of the signal that a net is part of.
    pub(crate) fn name(&self, net: NetId) -> &str {
        &self.names[self.roots[net.index()].index()]
    }

    fn name_inputs(&mut self, netlist: &Netlist, omitted: Option<NetId>, space: &mut NameSpace) {
        for (bit, net) in netlist.port_bits(Direction::Input) {
            if Some(net) == omitted {
                continue;
            }
            let wanted = netlist.bit_name(bit);
            let name = space.claim(&wanted, Some(Direction::Input), &mut self.namer);
            space.ports.insert((wanted, net), name.clone());
            self.inputs.push(name.clone());
            self.names[net.index()] = name;
        }
    }

    fn name_outputs(&mut self, netlist: &Netlist, space: &mut NameSpace) {
        for (bit, net) in netlist.port_bits(Direction::Output) {
            let root = self.roots[net.index()];
            let wanted = netlist.bit_name(bit);
            if let Some(name) = space.ports.get(&(wanted.clone(), root)) {
                self.outputs.push(name.clone());
                continue;
            }

            // The signal takes the port's name, unless the user has another name for the signal.
            let name = space.claim(&wanted, Some(Direction::Output), &mut self.namer);
            let may_take_name = netlist[root].added || netlist[root].to_string() == wanted;
            if may_take_name && self.names[root.index()].is_empty() {
                self.names[root.index()].clone_from(&name);
            } else {
                self.output_buffers.push(OutputBuffer { input: root, output: name.clone() });
            }
            space.ports.insert((wanted, root), name.clone());
            self.outputs.push(name);
        }
    }

    fn name_internal_nets(&mut self, netlist: &Netlist, space: &mut NameSpace) {
        for (id, net) in netlist.nets() {
            if self.roots[id.index()] == id && self.names[id.index()].is_empty() {
                self.names[id.index()] = space.claim(&net.to_string(), None, &mut self.namer);
            }
        }
    }
}

fn warn_of_losses(format: &str, renamed_ports: usize, unknown_nets: usize) {
    if renamed_ports > 0 {
        tracing::warn!(
            "{format} cannot hold the names of {renamed_ports} of the ports; \
             they now start with `dft_`"
        );
    }
    if unknown_nets > 0 {
        tracing::warn!(
            "{format} has no unknown value: \
             0 stands for `x` or for no driver on {unknown_nets} of the nets"
        );
    }
}
