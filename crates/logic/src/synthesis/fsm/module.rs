//! Builds a small synchronous design, such as a controller, from ports, registers and a formula.

use bistro_ir::{
    Builder, CellKind, Control, Design, Direction, GateKind, Net, NetId, Netlist, Port, Role,
};
use rustc_hash::FxHashSet;

use crate::synthesis::formula::{Formula, Value};

/// A new design whose logic is written as a formula. [`Module::finish`] turns it into gates.
#[derive(Debug)]
pub struct Module {
    /// The ports and the named nets so far. It has no cells until the end.
    design: Design,
    /// The combinational logic of the design.
    pub formula: Formula,
    outputs: Vec<Output>,
    state_bits: Vec<StateBit>,
    /// The input that clears every flip-flop asynchronously.
    clear: Option<NetId>,
    /// The names of all nets so far.
    names: FxHashSet<String>,
}

/// An output port that has no driver yet.
#[derive(Debug)]
struct Output {
    net: NetId,
    value: Value,
}

/// A flip-flop that is not built yet.
#[derive(Debug)]
struct StateBit {
    output: NetId,
    next: Value,
    /// The power-up value.
    initial: bool,
}

impl Module {
    /// A design of this name with nothing in it.
    pub fn new(name: &str) -> Self {
        Self {
            design: Design::new(Netlist::new(name)),
            formula: Formula::new(Role::User),
            outputs: Vec::new(),
            state_bits: Vec::new(),
            clear: None,
            names: FxHashSet::default(),
        }
    }

    /// Adds a net. If its name is taken, underscores are appended until it is not.
    fn add_net(&mut self, name: &str) -> NetId {
        let mut name = name.to_owned();
        while !self.names.insert(name.clone()) {
            name.push('_');
        }
        self.design.netlist.add_net(Net::new(name))
    }

    /// Adds a port of one bit, and returns its net.
    fn add_port(&mut self, name: &str, direction: Direction) -> NetId {
        let net = self.add_net(name);
        let unique_name = self.design.netlist[net].name.clone();
        self.design.netlist.add_port(Port::new(unique_name, direction, net));
        net
    }

    /// Adds an input for each name, and returns their values.
    pub fn inputs(&mut self, names: impl IntoIterator<Item: AsRef<str>>) -> Vec<Value> {
        let mut values = Vec::new();
        for name in names {
            let net = self.add_port(name.as_ref(), Direction::Input);
            values.push(self.formula.net(net));
        }
        values
    }

    /// Adds an input that clears every flip-flop asynchronously while it is 1.
    pub fn clear_input(&mut self, name: &str) {
        self.clear = Some(self.add_port(name, Direction::Input));
    }

    /// Adds an output for each name, which shows the value at the same position.
    pub fn outputs(&mut self, names: impl IntoIterator<Item: AsRef<str>>, values: &[Value]) {
        for (name, &value) in names.into_iter().zip(values) {
            let net = self.add_port(name.as_ref(), Direction::Output);
            self.outputs.push(Output { net, value });
        }
    }

    /// Adds a register that powers up as `initial`, and is as wide as that.
    ///
    /// `logic` gets the register's present value. It returns the next value, and anything else that
    /// it wants this method to return.
    pub fn register<T>(
        &mut self,
        name: &str,
        initial: &[bool],
        logic: impl FnOnce(&mut Formula, &[Value]) -> (Vec<Value>, T),
    ) -> T {
        let nets: Vec<NetId> =
            (0..initial.len()).map(|bit| self.add_net(&format!("{name}{bit}"))).collect();
        let present: Vec<Value> = nets.iter().map(|&net| self.formula.net(net)).collect();

        let (next, result) = logic(&mut self.formula, &present);
        for ((output, next), &initial) in nets.into_iter().zip(next).zip(initial) {
            self.state_bits.push(StateBit { output, next, initial });
        }
        result
    }

    /// Builds the gates and the flip-flops. A design with flip-flops gets the clock input `clk`.
    pub fn finish(mut self) -> Design {
        let is_sequential = !self.state_bits.is_empty();
        let clock = is_sequential.then(|| self.add_port("clk", Direction::Input));

        let output_values = self.outputs.iter().map(|output| output.value);
        let next_values = self.state_bits.iter().map(|bit| bit.next);
        let roots: Vec<Value> = output_values.chain(next_values).collect();
        let builder = &mut Builder::new(&mut self.design, Role::User, "n");
        let nets = self.formula.gates(&roots).build(builder, "n");
        let (output_nets, next_nets) = nets.split_at(self.outputs.len());

        for (output, &driver) in self.outputs.iter().zip(output_nets) {
            builder.drive(output.net, GateKind::Wire, &[driver]);
        }
        if let Some(clock) = clock {
            for (bit, &next) in self.state_bits.iter().zip(next_nets) {
                let cell = builder.flip_flop(clock, next, bit.output);
                if let CellKind::FlipFlop(added) = &mut builder.design_mut().netlist[cell].kind {
                    added.initial = Some(bit.initial);
                    added.reset = self.clear.map(|net| Control { net, active_high: true });
                }
            }
        }
        self.design
    }
}
