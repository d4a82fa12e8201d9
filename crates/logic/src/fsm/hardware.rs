//! A machine as gates and flip-flops, within a design or as one.

use bistro_ir::{
    Builder, CellKind, Control, Design, Direction, GateKind, Net, NetId, Netlist, Port, Role,
};
use cranelift_entity::EntityRef;

use super::{Fsm, Implementation};
use crate::formula::{Formula, Value};

/// A new design whose logic is written as a formula.
#[derive(Debug)]
pub struct Module {
    design: Design,
    /// Its logic.
    pub formula: Formula,
    outputs: Vec<(NetId, Value)>,
    /// Each flip-flop's output, its next value and its power-up value.
    states: Vec<(NetId, Value, bool)>,
    /// The input that clears every flip-flop at once.
    clear: Option<NetId>,
    /// The names that are taken.
    names: rustc_hash::FxHashSet<String>,
}

impl Module {
    /// A design with nothing in it.
    pub fn new(name: &str) -> Self {
        let (design, formula) = (Design::new(Netlist::new(name)), Formula::new(Role::User));
        let (outputs, states) = (Vec::new(), Vec::new());
        Self { design, formula, outputs, states, clear: None, names: Default::default() }
    }

    /// A new net. A name that is taken gets underscores.
    fn net(&mut self, name: &str) -> NetId {
        let mut name = name.to_owned();
        while !self.names.insert(name.clone()) {
            name.push('_');
        }
        self.design.netlist.add_net(Net::new(name))
    }

    fn port(&mut self, name: &str, direction: Direction) -> NetId {
        let net = self.net(name);
        self.design.netlist.add_port(Port::new(
            self.design.netlist[net].name.clone(),
            direction,
            net,
        ));
        net
    }

    /// A new input for each name.
    pub fn inputs(&mut self, names: impl IntoIterator<Item: AsRef<str>>) -> Vec<Value> {
        let nets = Vec::from_iter(
            names.into_iter().map(|name| self.port(name.as_ref(), Direction::Input)),
        );
        nets.into_iter().map(|net| self.formula.net(net)).collect()
    }

    /// A new input that clears every flip-flop, without a clock.
    pub fn clear_input(&mut self, name: &str) {
        self.clear = Some(self.port(name, Direction::Input));
    }

    /// A new output for each name.
    pub fn outputs(&mut self, names: impl IntoIterator<Item: AsRef<str>>, values: &[Value]) {
        for (name, &value) in names.into_iter().zip(values) {
            let net = self.port(name.as_ref(), Direction::Output);
            self.outputs.push((net, value));
        }
    }

    /// A register that powers up as `initial`. `logic` gets its value, and returns the next and
    /// whatever else it makes.
    pub fn register<T>(
        &mut self,
        name: &str,
        initial: &[bool],
        logic: impl FnOnce(&mut Formula, &[Value]) -> (Vec<Value>, T),
    ) -> T {
        let nets = Vec::from_iter((0..initial.len()).map(|bit| self.net(&format!("{name}{bit}"))));
        let values = Vec::from_iter(nets.iter().map(|&net| self.formula.net(net)));
        let (next, made) = logic(&mut self.formula, &values);
        self.states.extend(
            nets.into_iter()
                .zip(next)
                .zip(initial)
                .map(|((net, next), &initial)| (net, next, initial)),
        );
        made
    }

    /// Builds the gates. A design with flip-flops gets the input `clk`.
    pub fn finish(mut self) -> Design {
        let clock = (!self.states.is_empty()).then(|| self.port("clk", Direction::Input));
        let roots = Vec::from_iter(
            self.outputs
                .iter()
                .map(|output| output.1)
                .chain(self.states.iter().map(|state| state.1)),
        );
        let builder = &mut Builder::new(&mut self.design, Role::User, "n");
        let nets = self.formula.gates(&roots).build(builder, "n");
        self.outputs
            .iter()
            .zip(&nets)
            .for_each(|(output, &net)| builder.drive(output.0, GateKind::Wire, &[net]));
        for ((&(state, _, initial), &next), &clock) in
            self.states.iter().zip(&nets[self.outputs.len()..]).zip(clock.iter().cycle())
        {
            let cell = builder.flip_flop(clock, next, state);
            if let CellKind::FlipFlop(flip_flop) = &mut builder.design_mut().netlist[cell].kind {
                flip_flop.initial = Some(initial);
                flip_flop.reset = self.clear.map(|net| Control { net, active_high: true });
            }
        }
        self.design
    }
}

impl Implementation {
    /// The names of the inputs that choose a mode.
    pub fn mode_inputs(&self) -> impl Iterator<Item = String> {
        (0..self.modes.width()).map(|bit| format!("mode{bit}"))
    }

    /// The next state and the outputs. `inputs` are the mode's bits and then the machine's. While
    /// `reset` is 1, the next state is the one that the mode starts from.
    pub fn write(
        &self,
        formula: &mut Formula,
        reset: Value,
        inputs: &[Value],
        state: &[Value],
    ) -> (Vec<Value>, Vec<Value>) {
        let mut next = self.factored.write(formula, &[inputs, state].concat());
        let outputs = next.split_off(state.len());
        let is_mode = |code: &bistro_ir::Bits| {
            formula.and(&Vec::from_iter(
                inputs.iter().zip(code.iter()).map(|(&bit, &high)| bit ^ !high),
            ))
        };
        let modes = Vec::from_iter(self.modes.iter().map(is_mode));
        for (bit, next) in next.iter_mut().enumerate() {
            let starting =
                modes.iter().zip(&self.starts).filter(|(_, start)| self.states[start.index()][bit]);
            let starting = Vec::from_iter(starting.map(|(&mode, _)| mode));
            let start =
                if starting.len() == modes.len() { Value::TRUE } else { formula.or(&starting) };
            *next = formula.mux(reset, *next, start);
        }
        (next, outputs)
    }

    /// Adds the machine to a module, with a register of this name, and returns its outputs.
    pub fn add_to(
        &self,
        module: &mut Module,
        register: &str,
        reset: Value,
        inputs: &[Value],
    ) -> Vec<Value> {
        module.register(register, &self.states[self.starts[0].index()], |formula, state| {
            self.write(formula, reset, inputs, state)
        })
    }

    /// The machine as a design, with a synchronous `reset`.
    pub fn to_design(&self, fsm: &Fsm) -> Design {
        let mut module = Module::new(&fsm.name);
        let own = module.inputs(&fsm.inputs);
        let (modes, reset) = (module.inputs(self.mode_inputs()), module.inputs(["reset"])[0]);
        let outputs = self.add_to(&mut module, "state", reset, &[modes, own].concat());
        module.outputs(&fsm.outputs, &outputs);
        module.finish()
    }
}
