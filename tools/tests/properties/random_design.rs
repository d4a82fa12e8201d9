//! Random designs, clean or breaking every test design rule.

use bistro_ir::library::{Behaviour, LibraryCell, Pin};
use bistro_ir::{
    Cell, CellKind, Control, Design, Direction, Edge, FlipFlop, GateKind, Instance, Latch, Net,
    NetId, Netlist, Port,
};
use bistro_logic::Random;

const GATES: [GateKind; 11] = {
    use GateKind::{And, Buf, Mux, Nand, Nor, Not, Or, Wire, Xnor, Xor};
    [And, Nand, Nand, Or, Nor, Xor, Xnor, Not, Buf, Mux, Wire]
};

struct Generator {
    random: Random,
    design: Design,
    /// The nets that a gate may read.
    pool: Vec<NetId>,
}

/// One clock, and at most 9 inputs and flip-flops together.
pub(crate) fn clean(seed: u64) -> Design {
    let mut generator = Generator::new(seed);
    let clock = generator.port("clk", Direction::Input);
    let states = generator.states(4);
    generator.gates(30);
    for state in states {
        let data = generator.pick();
        generator.cell(CellKind::FlipFlop(Box::new(FlipFlop::new(clock, data, state))));
    }
    generator.finish()
}

/// Several clocks and edges, resets, latches, loops, buses, black boxes and unknowns, at random.
pub(crate) fn unruly(seed: u64) -> Design {
    let mut generator = Generator::new(seed);
    let mut clocks = ["clk", "clk2"].map(|name| generator.port(name, Direction::Input)).to_vec();
    clocks.push(generator.gate(GateKind::Buf, vec![clocks[0]]));
    clocks.push(generator.gate(GateKind::Not, vec![clocks[2]]));
    let states = generator.states(8);
    let (feedback, latched) = (generator.net(), generator.states(2));
    let hazards = [
        feedback,
        clocks[0],
        clocks[2],
        generator.net(),
        generator.gate(GateKind::Unknown, vec![]),
    ];
    for net in hazards {
        if generator.one_in(4) {
            generator.pool.push(net);
        }
    }
    generator.gates(10);
    generator.bus();
    generator.black_box();
    generator.gates(20);

    let looped = generator.pick();
    generator.design.netlist.add_cell(Cell::gate(
        GateKind::Nand,
        [looped, generator.pool[0]],
        feedback,
    ));
    for output in latched {
        let (enable, data) = (generator.control(&clocks), generator.pick());
        generator.cell(CellKind::Latch(Latch::new(enable, data, output)));
    }
    for state in states {
        let clock = generator.control(&clocks);
        let mut ff = FlipFlop::new(clock.net, generator.pick(), state);
        ff.edge = if clock.active_high { Edge::Rising } else { Edge::Falling };
        ff.reset = generator.one_in(3).then(|| generator.control(&[]));
        ff.set = generator.one_in(6).then(|| generator.control(&[]));
        let dont_touch = generator.one_in(12);
        generator.cell(CellKind::FlipFlop(Box::new(ff))).dont_touch = dont_touch;
    }
    generator.finish()
}

impl Generator {
    fn new(seed: u64) -> Self {
        let mut generator = Self {
            random: Random::new(seed),
            design: Design::new(Netlist::new("random")),
            pool: vec![],
        };
        for input in 0..=generator.random.below(5) {
            let net = generator.port(&format!("in{input}"), Direction::Input);
            generator.pool.push(net);
        }
        generator
    }

    fn one_in(&mut self, odds: usize) -> bool {
        self.random.below(odds) == 0
    }

    /// Recent nets are likelier, which makes the logic deep.
    fn pick(&mut self) -> NetId {
        let reach = if self.one_in(2) { self.pool.len() } else { self.pool.len().min(4) };
        self.pool[self.pool.len() - 1 - self.random.below(reach)]
    }

    fn control(&mut self, likely: &[NetId]) -> Control {
        let net = if likely.is_empty() || self.one_in(5) {
            self.pick()
        } else {
            likely[self.random.below(likely.len())]
        };
        Control { net, active_high: !self.one_in(4) }
    }

    fn net(&mut self) -> NetId {
        let netlist = &mut self.design.netlist;
        netlist.add_net(Net::new(format!("n{}", netlist.nets().len())))
    }

    fn port(&mut self, name: &str, direction: Direction) -> NetId {
        let net = self.design.netlist.add_net(Net::new(name));
        self.design.netlist.add_port(Port::new(name, direction, net));
        net
    }

    fn cell(&mut self, kind: CellKind) -> &mut Cell {
        let netlist = &mut self.design.netlist;
        let id = netlist.add_cell(Cell::new(format!("u{}", netlist.cells().len()), kind));
        &mut netlist[id]
    }

    fn states(&mut self, most: usize) -> Vec<NetId> {
        let states: Vec<NetId> = (0..self.random.below(most + 1)).map(|_| self.net()).collect();
        self.pool.extend(&states);
        states
    }

    fn gate(&mut self, kind: GateKind, inputs: Vec<NetId>) -> NetId {
        let output = self.net();
        self.design.netlist.add_cell(Cell::gate(kind, inputs, output));
        output
    }

    fn gates(&mut self, most: usize) {
        for _ in 0..=self.random.below(most) {
            let constant = [GateKind::Zero, GateKind::One][self.random.below(2)];
            let kind =
                if self.one_in(40) { constant } else { GATES[self.random.below(GATES.len())] };
            let count = kind.arity().unwrap_or([1, 2, 2, 2, 2, 3, 3, 5][self.random.below(8)]);
            let inputs = (0..count).map(|_| self.pick()).collect();
            let output = self.gate(kind, inputs);
            self.pool.push(output);
        }
    }

    fn bus(&mut self) {
        if self.one_in(2) {
            let bus = if self.one_in(2) { self.port("pad", Direction::Inout) } else { self.net() };
            self.pool.push(bus);
            for _ in 0..=self.random.below(2) {
                let inputs = [self.pick(), self.pick()];
                self.design.netlist.add_cell(Cell::gate(GateKind::Tristate, inputs, bus));
            }
        }
    }

    fn black_box(&mut self) {
        if self.one_in(3) {
            let pins = vec![Pin::new("a", Direction::Input), Pin::new("y", Direction::Output)];
            let behaviour = Behaviour::BlackBox { parameters: String::new() };
            let cell = self.design.library.add(LibraryCell::new("macro", behaviour, pins));
            let nets = vec![self.pick(), self.net()];
            self.pool.push(nets[1]);
            self.cell(CellKind::Instance(Instance { cell, nets }));
        }
    }

    fn finish(mut self) -> Design {
        for output in 0..=self.random.below(12) {
            let net = if output == 0 {
                self.gate(GateKind::Buf, vec![self.pool[0]])
            } else {
                self.pick()
            };
            self.design.netlist.add_port(Port::new(format!("out{output}"), Direction::Output, net));
        }
        self.design.verify().unwrap();
        self.design
    }
}
