//! Random designs for the other tests. The same seed always gives the same design.
//!
//! A clean design obeys every test design rule, and is small enough for a truth table. An unruly
//! design may break any of the rules.

use bistro_ir::library::{Behaviour, LibraryCell, Pin};
use bistro_ir::{
    Cell, CellKind, Control, Design, Direction, Edge, FlipFlop, GateKind, Instance, Latch, Net,
    NetId, Netlist, Port,
};
use bistro_logic::Random;

/// The kinds that a random gate is drawn from. NAND is listed twice, to make it likelier.
const GATES: [GateKind; 11] = {
    use GateKind::{And, Buf, Mux, Nand, Nor, Not, Or, Wire, Xnor, Xor};
    [And, Nand, Nand, Or, Nor, Xor, Xnor, Not, Buf, Mux, Wire]
};

/// The numbers of inputs that are drawn from, for a kind of gate that takes any number.
const FAN_INS: [usize; 8] = [1, 2, 2, 2, 2, 3, 3, 5];

/// The most data inputs of a design.
const MOST_INPUTS: usize = 5;
/// The most outputs of a design.
const MOST_OUTPUTS: usize = 12;
/// How many of the newest nets count as recent when an input is picked for a cell.
const RECENT_NETS: usize = 4;

/// A design under construction.
struct Generator {
    random: Random,
    design: Design,
    /// The nets that a cell may read, oldest first.
    pool: Vec<NetId>,
}

/// A design with one clock, and at most 9 data inputs and flip-flops together.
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

/// A design with a random mix of several clocks and edges, asynchronous sets and resets, latches,
/// a combinational loop, a tristate bus, a black box and unknown values.
pub(crate) fn unruly(seed: u64) -> Design {
    let mut generator = Generator::new(seed);
    let clock = generator.port("clk", Direction::Input);
    let second_clock = generator.port("clk2", Direction::Input);
    let buffered_clock = generator.gate(GateKind::Buf, vec![clock]);
    let inverted_clock = generator.gate(GateKind::Not, vec![buffered_clock]);
    let clocks = [clock, second_clock, buffered_clock, inverted_clock];

    let states = generator.states(8);
    let feedback = generator.net();
    let latched = generator.states(2);

    // Logic that reads one of these nets may break a test design rule.
    let undriven = generator.net();
    let unknown = generator.gate(GateKind::Unknown, vec![]);
    for net in [feedback, clock, buffered_clock, undriven, unknown] {
        if generator.one_in(4) {
            generator.pool.push(net);
        }
    }

    generator.gates(10);
    generator.maybe_bus();
    generator.maybe_black_box();
    generator.gates(20);

    // This gate closes a combinational loop, if the picked net depends on `feedback`.
    let inputs = [generator.pick(), generator.pool[0]];
    generator.design.netlist.add_cell(Cell::gate(GateKind::Nand, inputs, feedback));

    for output in latched {
        let enable = generator.control(&clocks);
        let data = generator.pick();
        generator.cell(CellKind::Latch(Latch::new(enable, data, output)));
    }
    for state in states {
        generator.unruly_flip_flop(&clocks, state);
    }
    generator.finish()
}

impl Generator {
    /// Starts a design that has only its data inputs.
    fn new(seed: u64) -> Self {
        let mut generator = Self {
            random: Random::new(seed),
            design: Design::new(Netlist::new("random")),
            pool: vec![],
        };
        for input in 0..=generator.random.below(MOST_INPUTS) {
            let net = generator.port(&format!("in{input}"), Direction::Input);
            generator.pool.push(net);
        }
        generator
    }

    /// True with a chance of one in `odds`.
    fn one_in(&mut self, odds: usize) -> bool {
        self.random.below(odds) == 0
    }

    /// Picks a net from the pool. Recent nets are likelier, which makes the logic deep.
    fn pick(&mut self) -> NetId {
        let count = self.pool.len();
        let reach = if self.one_in(2) { count } else { count.min(RECENT_NETS) };
        self.pool[count - 1 - self.random.below(reach)]
    }

    /// Picks a clock, enable, set or reset. Usually it is a `likely` net, and active high.
    fn control(&mut self, likely: &[NetId]) -> Control {
        let net = if likely.is_empty() || self.one_in(5) {
            self.pick()
        } else {
            likely[self.random.below(likely.len())]
        };
        Control { net, active_high: !self.one_in(4) }
    }

    /// Adds a net that has no driver yet.
    fn net(&mut self) -> NetId {
        let netlist = &mut self.design.netlist;
        netlist.add_net(Net::new(format!("n{}", netlist.nets().len())))
    }

    /// Adds a port of one bit, and returns its net.
    fn port(&mut self, name: &str, direction: Direction) -> NetId {
        let net = self.design.netlist.add_net(Net::new(name));
        self.design.netlist.add_port(Port::new(name, direction, net));
        net
    }

    /// Adds a cell with a name of its own.
    fn cell(&mut self, kind: CellKind) -> &mut Cell {
        let netlist = &mut self.design.netlist;
        let id = netlist.add_cell(Cell::new(format!("u{}", netlist.cells().len()), kind));
        &mut netlist[id]
    }

    /// Adds up to `most` nets to the pool, for flip-flops or latches to drive later.
    fn states(&mut self, most: usize) -> Vec<NetId> {
        let count = self.random.below(most + 1);
        let states: Vec<NetId> = (0..count).map(|_| self.net()).collect();
        self.pool.extend(&states);
        states
    }

    /// Adds a gate, and returns its output without putting it in the pool.
    fn gate(&mut self, kind: GateKind, inputs: Vec<NetId>) -> NetId {
        let output = self.net();
        self.design.netlist.add_cell(Cell::gate(kind, inputs, output));
        output
    }

    /// Adds from 1 to `most` random gates, and puts their outputs in the pool.
    fn gates(&mut self, most: usize) {
        for _ in 0..=self.random.below(most) {
            let constant = [GateKind::Zero, GateKind::One][self.random.below(2)];
            let kind =
                if self.one_in(40) { constant } else { GATES[self.random.below(GATES.len())] };
            let fan_in = FAN_INS[self.random.below(FAN_INS.len())];

            let inputs = (0..kind.arity().unwrap_or(fan_in)).map(|_| self.pick()).collect();
            let output = self.gate(kind, inputs);
            self.pool.push(output);
        }
    }

    /// Adds a flip-flop on a random clock and edge. It may have a reset or a set, and may be marked
    /// as not to be touched.
    fn unruly_flip_flop(&mut self, clocks: &[NetId], output: NetId) {
        let clock = self.control(clocks);
        let mut ff = FlipFlop::new(clock.net, self.pick(), output);
        ff.edge = if clock.active_high { Edge::Rising } else { Edge::Falling };
        ff.reset = self.one_in(3).then(|| self.control(&[]));
        ff.set = self.one_in(6).then(|| self.control(&[]));

        let dont_touch = self.one_in(12);
        self.cell(CellKind::FlipFlop(Box::new(ff))).dont_touch = dont_touch;
    }

    /// In half of the designs, adds a bus with one or two tristate drivers. It may be a port.
    fn maybe_bus(&mut self) {
        if !self.one_in(2) {
            return;
        }
        let bus = if self.one_in(2) { self.port("pad", Direction::Inout) } else { self.net() };
        self.pool.push(bus);
        for _ in 0..=self.random.below(2) {
            let inputs = [self.pick(), self.pick()];
            self.design.netlist.add_cell(Cell::gate(GateKind::Tristate, inputs, bus));
        }
    }

    /// In a third of the designs, adds a black box with one input and one output.
    fn maybe_black_box(&mut self) {
        if !self.one_in(3) {
            return;
        }
        let pins = vec![Pin::new("a", Direction::Input), Pin::new("y", Direction::Output)];
        let behaviour = Behaviour::BlackBox { parameters: String::new() };
        let cell = self.design.library.add(LibraryCell::new("macro", behaviour, pins));

        let input = self.pick();
        let output = self.net();
        self.pool.push(output);
        self.cell(CellKind::Instance(Instance { cell, nets: vec![input, output] }));
    }

    /// Adds the outputs and verifies the design. The first output is always a buffer of the first
    /// input, so every design has some logic to test.
    fn finish(mut self) -> Design {
        for output in 0..=self.random.below(MOST_OUTPUTS) {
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
