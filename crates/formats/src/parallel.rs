//! Tells whether gates may drive one net in parallel, and joins such gates for a writer.
//!
//! In the IR only the first of these gates drives the net, and the stages see only that one. A
//! stage may therefore move the first gate's inputs and leave the others behind. On the chip the
//! gates would then fight, so [`joined`] makes the others follow.

use std::borrow::Cow;

use bistro_ir::library::Behaviour;
use bistro_ir::{
    CellId, CellKind, Connectivity, Design, Direction, Function, GateKind, NetId, Terminal,
};
use rustc_hash::FxHashMap;

/// The most inputs of a gate that is compared. Its truth table then fits in one word.
const MOST_INPUTS: usize = 6;

/// A pin of a cell, and the net on it.
#[derive(Clone, Copy)]
pub(crate) struct Connection {
    pub(crate) pin: usize,
    net: NetId,
}

/// A gate with one output that never floats, whether it is generic or from the library.
pub(crate) struct PlainGate {
    pub(crate) cell: CellId,
    inputs: Vec<Connection>,
    pub(crate) output: Connection,
    /// The truth table, in which input `n` is [`Function::variable`] `n`.
    table: u64,
}

impl PlainGate {
    pub(crate) fn of(design: &Design, id: CellId) -> Option<Self> {
        let cell = &design.netlist[id];
        let mut inputs = Vec::new();
        let mut outputs = Vec::new();
        for (pin, direction, net) in cell.pins(&design.library) {
            let list = if direction == Direction::Input { &mut inputs } else { &mut outputs };
            list.push(Connection { pin, net });
        }
        let [output] = outputs[..] else { return None };
        if inputs.len() > MOST_INPUTS || cell.can_float(output.pin, &design.library) {
            return None;
        }

        let table = match &cell.kind {
            CellKind::Gate(gate) => generic_table(gate.kind, inputs.len())?,
            CellKind::Instance(instance) => {
                let kind = &design.library[instance.cell];
                let function = kind.pins[output.pin].function.as_ref();
                let position = |pin| inputs.partition_point(|input| input.pin < pin);
                let function = function.filter(|_| kind.behaviour == Behaviour::Logic)?;
                function.evaluate(|pin| Function::variable(position(pin)), 0)
            }
            CellKind::FlipFlop(_) | CellKind::Latch(_) => return None,
        };
        Some(Self { cell: id, inputs, output, table })
    }

    /// Whether two gates compute the same function of their inputs, taken in order.
    pub(crate) fn has_function_of(&self, other: &Self) -> bool {
        self.inputs.len() == other.inputs.len() && self.table == other.table
    }

    /// If the gate is a buffer or an inverter, its input and whether it inverts.
    fn repeated_input(&self) -> Option<Source> {
        let [input] = self.inputs[..] else { return None };
        let inverted = self.table == !Function::variable(0);
        (inverted || self.table == Function::variable(0))
            .then_some(Source { net: input.net, inverted })
    }
}

/// The truth table of a generic gate, unless its output can be unknown or can float.
fn generic_table(kind: GateKind, inputs: usize) -> Option<u64> {
    let columns = || (0..inputs).map(Function::variable);
    let and = columns().fold(u64::MAX, |all, column| all & column);
    let or = columns().fold(0, |any, column| any | column);
    let xor = columns().fold(0, |parity, column| parity ^ column);
    Some(match kind {
        GateKind::One | GateKind::Wire | GateKind::Buf | GateKind::And => and,
        GateKind::Not | GateKind::Nand => !and,
        GateKind::Zero | GateKind::Or => or,
        GateKind::Nor => !or,
        GateKind::Xor => xor,
        GateKind::Xnor => !xor,
        GateKind::Mux => {
            let [select, low, high] = [0, 1, 2].map(Function::variable);
            !select & low | select & high
        }
        GateKind::Unknown | GateKind::Tristate => return None,
    })
}

/// The net at which a signal starts, and whether it is inverted on the way.
#[derive(Clone, Copy)]
struct Source {
    net: NetId,
    inverted: bool,
}

/// Traces nets back through buffers and inverters, as the branches of a clock mesh need.
pub(crate) struct Sources<'a> {
    design: &'a Design,
    connectivity: &'a Connectivity,
    known: FxHashMap<NetId, Source>,
}

impl<'a> Sources<'a> {
    pub(crate) fn new(design: &'a Design, connectivity: &'a Connectivity) -> Self {
        Self { design, connectivity, known: FxHashMap::default() }
    }

    /// Whether two gates read the same sources, and always have the same output.
    pub(crate) fn agree(&mut self, first: &PlainGate, second: &PlainGate) -> bool {
        let mut variables = Vec::new();
        let first_table = self.table_over_sources(first, &mut variables);
        let first_sources = variables.len();
        let second_table = self.table_over_sources(second, &mut variables);
        first_table.is_some() && first_table == second_table && variables.len() == first_sources
    }

    /// A gate's truth table over the nets in `variables`, to which its own sources are added.
    fn table_over_sources(&mut self, gate: &PlainGate, variables: &mut Vec<NetId>) -> Option<u64> {
        let mut columns = Vec::new();
        for input in &gate.inputs {
            let Source { net, inverted } = self.source(input.net);
            if !variables.contains(&net) {
                variables.push(net);
            }
            let position = variables.iter().take(MOST_INPUTS).position(|&other| other == net)?;
            let column = Function::variable(position);
            columns.push(if inverted { !column } else { column });
        }

        let value_in = |row: u32| {
            let gate_row =
                columns.iter().rev().fold(0, |bits, column| bits << 1 | column >> row & 1);
            gate.table >> gate_row & 1
        };
        Some((0..u64::BITS).fold(0, |table, row| table | value_in(row) << row))
    }

    fn source(&mut self, start: NetId) -> Source {
        // Each net on the way is first taken for its own source, which ends a walk round a loop.
        let mut way = Vec::new();
        let mut net = start;
        while !self.known.contains_key(&net) {
            self.known.insert(net, Source { net, inverted: false });
            let Some(input) = self.repeated_input(net) else { break };
            way.push((net, input.inverted));
            net = input.net;
        }

        let mut source = self.known[&net];
        for (net, inverts) in way.into_iter().rev() {
            source.inverted ^= inverts;
            self.known.insert(net, source);
        }
        source
    }

    /// The input of the net's first driver, if that is a buffer or an inverter.
    fn repeated_input(&self, net: NetId) -> Option<Source> {
        let &Terminal::Pin(cell, _) = self.connectivity.drivers(net).first()? else { return None };
        PlainGate::of(self.design, cell)?.repeated_input()
    }
}

/// The design as the chip has it, in which gates in parallel drive one net.
///
/// A gate whose inputs no longer agree with those of the first gate takes the first gate's inputs.
/// If a stage has changed the function of either gate, the two stay apart.
pub(crate) fn joined(design: &Design) -> Cow<'_, Design> {
    let links = design.netlist.cells().filter_map(|(id, cell)| Some((cell.parallel_to?, id)));
    let links: Vec<(CellId, CellId)> = links.collect();
    if links.is_empty() {
        return Cow::Borrowed(design);
    }

    let connectivity = Connectivity::new(design);
    let mut sources = Sources::new(design, &connectivity);
    let mut chip = design.clone();
    for (first, second) in links {
        let gates = PlainGate::of(design, first).zip(PlainGate::of(design, second));
        let Some((first, second)) = gates else { continue };
        if !first.has_function_of(&second) || !connectivity.readers(second.output.net).is_empty() {
            continue;
        }
        let cell = &mut chip.netlist[second.cell];
        cell.connect(second.output.pin, first.output.net);
        if !sources.agree(&first, &second) {
            for (own, wanted) in second.inputs.iter().zip(&first.inputs) {
                cell.connect(own.pin, wanted.net);
            }
        }
    }
    Cow::Owned(chip)
}
