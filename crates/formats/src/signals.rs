//! A design of generic cells as `.bench` and BLIF see it: one-bit signals in one name space, where
//! a port is the signal of its name.

use bistro_ir::{
    CellId, CellKind, Design, Direction, Error, GateKind, Namer, NetId, Netlist, Result,
};
use rustc_hash::{FxHashMap, FxHashSet};

/// What sets the two formats apart here.
pub(crate) struct Syntax {
    pub(crate) format: &'static str,
    /// Whether an input can have this name.
    pub(crate) holds: fn(&str) -> bool,
    /// Whether a name that an input can have is closed to other signals.
    pub(crate) reserves: fn(&str) -> bool,
}

pub(crate) struct Signals {
    /// For each net, the net of which it is only another name.
    roots: Vec<NetId>,
    names: Vec<String>,
    pub(crate) inputs: Vec<String>,
    pub(crate) outputs: Vec<String>,
    /// The outputs that need a buffer to give them their name.
    pub(crate) buffers: Vec<(String, NetId)>,
    /// The nets that are read but never driven, which are written as 0.
    pub(crate) undriven: Vec<NetId>,
    pub(crate) namer: Namer,
}

fn index(net: NetId) -> usize {
    net.as_u32() as usize
}

/// The error for a cell that a format has no way to write.
pub(crate) fn inexpressible(design: &Design, format: &str, cell: CellId, what: &str) -> Error {
    Error::new(format!("{format} cannot express `{}`: {what}", design.cell_name(cell)))
        .remedy("write Verilog instead")
}

/// Refuses what neither format has.
pub(crate) fn check_generic(design: &Design, format: &str) -> Result<()> {
    if let Some((bit, _)) = design.netlist.port_bits(Direction::Inout).next() {
        let name = &design.netlist[bit.port].name;
        return Err(Error::new(format!("{format} cannot express the inout port `{name}`"))
            .remedy("write Verilog instead"));
    }
    for (id, cell) in design.netlist.cells() {
        let what = match &cell.kind {
            CellKind::Gate(gate) if gate.kind == GateKind::Tristate => "it is a tri-state driver",
            CellKind::FlipFlop(ff) if ff.reset.or(ff.set).is_some() => {
                "it has an asynchronous set or reset"
            }
            CellKind::Instance(instance) if design.library[instance.cell].is_black_box() => {
                "it is a black box"
            }
            CellKind::Instance(_) => "it is a library cell",
            _ => continue,
        };
        return Err(inexpressible(design, format, id, what));
    }
    Ok(())
}

/// For each net, the net that it comes from through gates of these kinds. A ring of such gates
/// ends at one of its own nets.
pub(crate) fn sources(netlist: &Netlist, through: &[GateKind]) -> Vec<NetId> {
    let mut from = vec![None; netlist.nets().len()];
    for (_, cell) in netlist.cells() {
        if let CellKind::Gate(gate) = &cell.kind
            && through.contains(&gate.kind)
        {
            from[index(gate.output)] = Some(gate.inputs[0]);
        }
    }
    let mut sources: Vec<NetId> = netlist.nets().map(|(id, _)| id).collect();
    let mut path = Vec::new();
    for (mut net, _) in netlist.nets() {
        while let Some(next) = from[index(net)].take() {
            path.push(net);
            net = next;
        }
        let source = sources[index(net)];
        path.drain(..).for_each(|net| sources[index(net)] = source);
    }
    sources
}

impl Signals {
    /// `implied_clock` is left out of the inputs, unless it is more than a clock.
    pub(crate) fn new(design: &Design, syntax: &Syntax, implied_clock: Option<NetId>) -> Self {
        let netlist = &design.netlist;
        let roots = sources(netlist, &[GateKind::Wire]);
        let (mut read, mut driven) = (vec![false; roots.len()], vec![false; roots.len()]);
        let mut unknowns = 0;
        for (_, cell) in netlist.cells() {
            let is_gate = |kind| matches!(&cell.kind, CellKind::Gate(gate) if gate.kind == kind);
            unknowns += usize::from(is_gate(GateKind::Unknown));
            let skips_clock = implied_clock.is_some() && cell.is_flip_flop(&design.library);
            if !is_gate(GateKind::Wire) {
                let inputs = cell.inputs(&design.library).skip(usize::from(skips_clock));
                inputs.for_each(|net| read[index(roots[index(net)])] = true);
                cell.outputs(&design.library).for_each(|net| driven[index(net)] = true);
            }
        }
        netlist.port_bits(Direction::Input).for_each(|(_, net)| driven[index(net)] = true);
        let outputs = netlist.port_bits(Direction::Output);
        outputs.for_each(|(_, net)| read[index(roots[index(net)])] = true);

        let nets = netlist.nets().map(|(id, _)| id);
        let mut signals = Self {
            names: vec![String::new(); roots.len()],
            roots,
            inputs: Vec::new(),
            outputs: Vec::new(),
            buffers: Vec::new(),
            undriven: nets.filter(|&net| read[index(net)] && !driven[index(net)]).collect(),
            namer: Namer::new(netlist),
        };
        signals.give_names(netlist, syntax, implied_clock.filter(|&net| !read[index(net)]));
        let count = unknowns + signals.undriven.len();
        if count > 0 {
            let format = syntax.format;
            tracing::warn!(
                "{format} has no unknown value: 0 stands for `x` or for no driver on {count} of the nets"
            );
        }
        signals
    }

    /// Inputs choose first, then outputs, then the other nets.
    fn give_names(&mut self, netlist: &Netlist, syntax: &Syntax, left_out: Option<NetId>) {
        let mut taken = FxHashSet::default();
        let mut renamed = 0;
        let mut claim = |name: &str, direction: Option<Direction>| {
            let reserved = direction != Some(Direction::Input) && (syntax.reserves)(name);
            if (syntax.holds)(name) && !reserved && taken.insert(name.to_owned()) {
                return name.to_owned();
            }
            renamed += usize::from(direction.is_some());
            self.namer.fresh(name)
        };
        let mut ports = FxHashMap::default();
        for (bit, net) in netlist.port_bits(Direction::Input).filter(|bit| Some(bit.1) != left_out)
        {
            let wanted = netlist.bit_name(bit);
            let name = claim(&wanted, Some(Direction::Input));
            ports.insert((wanted, net), name.clone());
            self.inputs.push(name.clone());
            self.names[index(net)] = name;
        }
        for (bit, net) in netlist.port_bits(Direction::Output) {
            let net = self.roots[index(net)];
            let name =
                ports.entry((netlist.bit_name(bit), net)).or_insert_with_key(|(wanted, _)| {
                    let name = claim(wanted, Some(Direction::Output));
                    let is_own = netlist[net].added || netlist[net].to_string() == *wanted;
                    if is_own && self.names[index(net)].is_empty() {
                        self.names[index(net)].clone_from(&name);
                    } else {
                        self.buffers.push((name.clone(), net));
                    }
                    name
                });
            self.outputs.push(name.clone());
        }
        for (id, net) in netlist.nets().filter(|&(id, _)| self.roots[index(id)] == id) {
            if self.names[index(id)].is_empty() {
                self.names[index(id)] = claim(&net.to_string(), None);
            }
        }
        if renamed > 0 {
            let format = syntax.format;
            tracing::warn!(
                "{format} cannot hold the names of {renamed} of the ports; they now start with `dft_`"
            );
        }
    }

    pub(crate) fn name(&self, net: NetId) -> &str {
        &self.names[index(self.roots[index(net)])]
    }
}
