//! The one way to add hardware: gates, multiplexers and registers, named and labelled.

use crate::plan::{Level, Line};
use crate::{
    Cell, CellId, CellKind, Control, Design, Direction, Edge, FlipFlop, GateKind, Latch, Namer,
    Net, NetId, Origin, Port, Role,
};

/// The most inputs that the builder gives an AND or an OR gate.
const WIDEST_GATE: usize = 4;

/// Adds generic cells to a design. A word is a slice of nets, bit 0 first.
#[derive(Debug)]
pub struct Builder<'a> {
    design: &'a mut Design,
    namer: Namer,
    role: Role,
    scope: String,
    /// The gates that have been discarded, each with its output net. New gates take their places.
    spare: Vec<(CellId, NetId)>,
}

impl<'a> Builder<'a> {
    /// A builder whose cells have this role, and whose nets are named after `scope`.
    pub fn new(design: &'a mut Design, role: Role, scope: &str) -> Self {
        Self {
            namer: Namer::new(&design.netlist),
            design,
            role,
            scope: scope.into(),
            spare: Vec::new(),
        }
    }

    /// Changes the role of the cells, and the name of the nets, that are added from here on.
    pub fn enter(&mut self, role: Role, scope: &str) {
        self.role = role;
        scope.clone_into(&mut self.scope);
    }

    /// The design so far.
    pub fn design(&self) -> &Design {
        self.design
    }

    /// The design so far, to rewire it.
    pub fn design_mut(&mut self) -> &mut Design {
        self.design
    }

    /// A fresh name: see [`Namer::fresh`].
    pub fn name(&mut self, hint: &str) -> String {
        self.namer.fresh(hint)
    }

    /// A new net that nothing drives yet.
    pub fn net(&mut self, hint: &str) -> NetId {
        let name = self.name(hint);
        self.design.netlist.add_net(Net::added(name))
    }

    /// A word of new nets that nothing drives yet.
    pub fn word(&mut self, hint: &str, width: usize) -> Vec<NetId> {
        (0..width).map(|bit| self.net(&format!("{hint}_{bit}"))).collect()
    }

    /// A new test input, which rests at 0 in normal use.
    pub fn input(&mut self, hint: &str) -> Line {
        let line = self.port(hint, Direction::Input);
        self.design.plan.normal_mode.push(Level::new(line.pin, false));
        line
    }

    /// A new test output that shows `net`.
    pub fn output(&mut self, hint: &str, net: NetId) -> Line {
        let line = self.port(hint, Direction::Output);
        self.drive(line.net, GateKind::Wire, &[net]);
        line
    }

    fn port(&mut self, hint: &str, direction: Direction) -> Line {
        let net = self.net(hint);
        let netlist = &mut self.design.netlist;
        let mut port = Port::new(netlist[net].name.clone(), direction, net);
        port.origin = Origin::Test;
        Line { net, pin: netlist.add_port(port).into() }
    }

    /// Cuts a test input's pin from its net, so that the caller can drive `line.net` with logic.
    /// Returns the new net that is on the pin.
    pub fn take_over(&mut self, line: Line) -> NetId {
        let inner = self.name(&format!("{}_inner", self.design.netlist[line.net]));
        let netlist = &mut self.design.netlist;
        let outer = std::mem::replace(&mut netlist[line.net], Net::added(inner));
        let outer = netlist.add_net(outer);
        netlist[line.pin.port].nets[line.pin.offset as usize] = outer;
        outer
    }

    /// A new cell of any kind. It is named after `hint`, unless that is empty.
    pub fn cell(&mut self, hint: &str, kind: CellKind) -> CellId {
        let name = if hint.is_empty() { String::new() } else { self.name(hint) };
        let mut cell = Cell::new(name, kind);
        cell.role = self.role;
        self.design.netlist.add_cell(cell)
    }

    /// A gate that drives an existing net.
    pub fn drive(&mut self, output: NetId, kind: GateKind, inputs: &[NetId]) {
        self.cell("", Cell::gate(kind, inputs, output).kind);
    }

    /// A gate that drives a new net.
    pub fn gate(&mut self, kind: GateKind, inputs: &[NetId]) -> NetId {
        if let Some((cell, output)) = self.spare.pop() {
            self.overwrite(cell, Cell::gate(kind, inputs, output));
            return output;
        }
        let output = self.net(&self.scope.clone());
        self.drive(output, kind, inputs);
        output
    }

    /// Removes a gate whose output will have no reader.
    ///
    /// No id may change, so a later gate reuses the ids of this gate and of its output net. Until
    /// then the gate is a wire from `any`, which may be any net.
    pub fn discard(&mut self, cell: CellId, any: NetId) {
        let first = self.design.netlist[cell].outputs(&self.design.library).next();
        if let Some(output) = first {
            self.design.netlist[output] = Net::added(self.name(&self.scope.clone()));
            self.overwrite(cell, Cell::gate(GateKind::Wire, [any], output));
            self.spare.push((cell, output));
        }
    }

    fn overwrite(&mut self, id: CellId, cell: Cell) {
        self.design.netlist[id] = Cell { role: self.role, ..cell };
    }

    /// A constant.
    pub fn constant(&mut self, high: bool) -> NetId {
        self.gate(if high { GateKind::One } else { GateKind::Zero }, &[])
    }

    /// The inverse of a net.
    pub fn not(&mut self, net: NetId) -> NetId {
        self.gate(GateKind::Not, &[net])
    }

    /// The AND of any number of nets.
    pub fn and(&mut self, nets: &[NetId]) -> NetId {
        self.tree(GateKind::And, WIDEST_GATE, nets)
    }

    /// The OR of any number of nets.
    pub fn or(&mut self, nets: &[NetId]) -> NetId {
        self.tree(GateKind::Or, WIDEST_GATE, nets)
    }

    /// The XOR of any number of nets.
    pub fn xor(&mut self, nets: &[NetId]) -> NetId {
        self.tree(GateKind::Xor, 2, nets)
    }

    /// A tree of gates of one kind, each with at most `width` inputs.
    fn tree(&mut self, kind: GateKind, width: usize, nets: &[NetId]) -> NetId {
        match nets {
            [] => self.constant(kind == GateKind::And),
            [net] => *net,
            _ if nets.len() <= width => self.gate(kind, nets),
            _ => {
                let level: Vec<NetId> =
                    nets.chunks(width).map(|chunk| self.tree(kind, width, chunk)).collect();
                self.tree(kind, width, &level)
            }
        }
    }

    /// `high` while `select` is 1, else `low`.
    pub fn mux(&mut self, select: NetId, low: NetId, high: NetId) -> NetId {
        self.gate(GateKind::Mux, &[select, low, high])
    }

    /// A multiplexer for each bit of two words.
    pub fn mux_word(&mut self, select: NetId, low: &[NetId], high: &[NetId]) -> Vec<NetId> {
        low.iter().zip(high).map(|(&low, &high)| self.mux(select, low, high)).collect()
    }

    /// `word` while `pass` is 1, else the constant `rest`, even if `word` is unknown.
    pub fn pass_or(&mut self, pass: NetId, word: &[NetId], rest: &[bool]) -> Vec<NetId> {
        let mut inverted_pass = None;
        let mut outputs = Vec::new();
        for (&net, &rests_high) in word.iter().zip(rest) {
            if rests_high {
                let blocked = *inverted_pass.get_or_insert_with(|| self.not(pass));
                outputs.push(self.or(&[blocked, net]));
            } else {
                outputs.push(self.and(&[pass, net]));
            }
        }
        outputs
    }

    /// Whether a word holds a constant.
    pub fn equals(&mut self, word: &[NetId], value: &[bool]) -> NetId {
        let nets_at = |level: bool| -> Vec<NetId> {
            word.iter()
                .zip(value)
                .filter(|&(_, &high)| high == level)
                .map(|(&net, _)| net)
                .collect()
        };
        let mut terms = nets_at(true);
        for zeros in nets_at(false).chunks(WIDEST_GATE) {
            let kind = if zeros.len() == 1 { GateKind::Not } else { GateKind::Nor };
            terms.push(self.gate(kind, zeros));
        }
        self.and(&terms)
    }

    /// A rising-edge flip-flop that drives the existing net `output`.
    pub fn flip_flop(&mut self, clock: NetId, data: NetId, output: NetId) -> CellId {
        let hint = format!("{}_ff", self.design.netlist[output]);
        self.cell(&hint, CellKind::FlipFlop(Box::new(FlipFlop::new(clock, data, output))))
    }

    /// A flip-flop that drives the existing net `output`, on the edge that takes `clock` to its
    /// active level.
    pub fn flip_flop_on(&mut self, clock: Control, data: NetId, output: NetId) -> CellId {
        let id = self.flip_flop(clock.net, data, output);
        if let CellKind::FlipFlop(flip_flop) = &mut self.design.netlist[id].kind {
            flip_flop.edge = if clock.active_high { Edge::Rising } else { Edge::Falling };
        }
        id
    }

    /// A flip-flop for each bit of the existing word `state`.
    pub fn register(&mut self, clock: NetId, next: &[NetId], state: &[NetId]) {
        for (&data, &output) in next.iter().zip(state) {
            self.flip_flop(clock, data, output);
        }
    }

    /// `data` through a latch that is open while `clock` is low. It keeps a value that changes
    /// on a rising edge steady for half a cycle more.
    pub fn hold_while_high(&mut self, hint: &str, clock: NetId, data: NetId) -> NetId {
        let output = self.net(hint);
        let latch = Latch::new(Control { net: clock, active_high: false }, data, output);
        self.cell(&format!("{}_latch", self.design.netlist[output]), CellKind::Latch(latch));
        output
    }
}
