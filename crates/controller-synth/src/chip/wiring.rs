//! The steps that all three kinds of test controller share: adding flip-flops and logic to the
//! design, and updating the self-test.
//!
//! A controller's settings are flip-flops at the start of the self-test's scan chain. So the seed
//! that a tester shifts in before each session also tells the controller what to do in that
//! session.

use bistro_ir::plan::{Line, RegisterTest};
use bistro_ir::{Builder, CellId, Design, Error, GateKind, NetId, Result, Role};
use bistro_logic::formula::{Formula, Value};

/// The scope in which a controller's nets and cells are named.
pub(super) const SCOPE: &str = "controller";

/// A controller under construction. Its logic is collected in one formula, and built at the end.
pub(super) struct Wiring<'a> {
    pub(super) builder: Builder<'a>,
    pub(super) formula: Formula,
    pub(super) clock: NetId,
    /// The output of the last flip-flop that was added to the chain, or at first the chain's pin.
    pub(super) chain_end: Value,
    /// The net from which the chain's old flip-flops shift. The caller must drive it.
    pub(super) old_chain_start: NetId,
    /// The nets that the formula is to drive.
    driven: Vec<(NetId, Value)>,
}

/// The outputs of some flip-flops, which may be read before the flip-flops are added.
pub(super) struct Register {
    pub(super) nets: Vec<NetId>,
    /// Those nets as values of the formula.
    pub(super) values: Vec<Value>,
}

impl<'a> Wiring<'a> {
    /// Cuts the scan chain from its input pin, so that the controller's flip-flops can go first.
    pub(super) fn new(design: &'a mut Design, test: &mut RegisterTest) -> Self {
        let clock = design.netlist.net_of(design.plan.clock.expect("a session has a clock"));
        let mut builder = Builder::new(design, Role::Bist, SCOPE);
        let mut formula = Formula::new(Role::Bist);

        let old_chain_start = test.input.net;
        test.input.net = builder.take_over(test.input);
        let chain_end = formula.net(test.input.net);
        Self { builder, formula, clock, chain_end, old_chain_start, driven: Vec::new() }
    }

    /// The value that is 1 while a tester shifts the chain.
    pub(super) fn shift_line(&mut self, test: &RegisterTest) -> Value {
        test.shift.map_or(Value::FALSE, |line| self.formula.net(line.net))
    }

    /// Drives a net from a value, once the logic is built.
    pub(super) fn drive(&mut self, net: NetId, value: Value) {
        self.driven.push((net, value));
    }

    /// Joins the end of the controller's part of the chain to the old part.
    pub(super) fn rejoin_chain(&mut self) {
        self.drive(self.old_chain_start, self.chain_end);
    }

    /// Adds the output nets of a register that has no flip-flops yet.
    pub(super) fn declare(&mut self, name: &str, width: usize) -> Register {
        let nets = self.builder.word(name, width);
        let values = nets.iter().map(|&net| self.formula.net(net)).collect();
        Register { nets, values }
    }

    /// Adds a flip-flop that drives `output` and takes `next`.
    pub(super) fn add_flip_flop(&mut self, output: NetId, next: Value) -> CellId {
        let data = self.builder.net("next");
        self.drive(data, next);
        self.builder.flip_flop(self.clock, data, output)
    }

    /// Adds a register's flip-flops as the next cells of the chain. While `shift` is 0, they take
    /// `next`.
    pub(super) fn add_to_chain(&mut self, shift: Value, register: &Register, next: &[Value]) {
        for ((&net, &value), &next) in register.nets.iter().zip(&register.values).zip(next) {
            let data = self.formula.mux(shift, next, self.chain_end);
            self.add_flip_flop(net, data);
            self.chain_end = value;
        }
    }

    /// Adds a register to the chain that holds what was shifted into it, and returns its outputs.
    pub(super) fn add_setting(&mut self, shift: Value, name: &str, width: usize) -> Vec<Value> {
        let register = self.declare(name, width);
        self.add_to_chain(shift, &register, &register.values);
        register.values
    }

    /// Builds the gates of the formula, and drives the nets from them.
    pub(super) fn finish(mut self) {
        let (nets, values): (Vec<NetId>, Vec<Value>) = self.driven.into_iter().unzip();
        let gate_outputs = self.formula.gates(&values).build(&mut self.builder, SCOPE);
        self.builder.enter(Role::Bist, SCOPE);
        for (net, gate_output) in nets.into_iter().zip(gate_outputs) {
            self.builder.drive(net, GateKind::Wire, &[gate_output]);
        }
    }
}

/// Updates a self-test for its new controller, and empties its control table.
///
/// Each session's seed loses its first `removed_cells` bits, whose flip-flops are gone. It then
/// starts with `controller_bits` of that session's index, which the controller's flip-flops take.
pub(super) fn hand_over(
    test: &mut RegisterTest,
    removed_cells: usize,
    controller_bits: impl Fn(usize) -> Vec<bool>,
) {
    for (session, plan) in test.plans.iter_mut().enumerate() {
        let kept_bits = plan.seed[removed_cells..].iter().copied();
        plan.seed = controller_bits(session).into_iter().chain(kept_bits).collect();
        test.length = plan.seed.len() as u32;
        for row in &mut plan.rows {
            row.clear();
        }
    }
    test.lines.clear();
    test.controllers = None;
}

/// The pin and the net of each column of a self-test's control table.
pub(super) fn control_lines(test: &RegisterTest) -> Vec<Line> {
    test.lines.iter().map(|column| column.line).collect()
}

/// Removes the pins of lines that the controller is to drive. They must be the design's last ports.
pub(super) fn remove_pins(design: &mut Design, lines: &[Line]) -> Result<()> {
    let ports: Vec<_> = design.netlist.ports().map(|(id, _)| id).collect();
    let removed: Vec<_> = lines.iter().map(|line| line.pin.port).collect();
    if !ports.ends_with(&removed) {
        return Err(Error::stage_order("a stage has added ports since the self-test was built")
            .remedy("run `bistro ctrl` straight after `bistro bist`"));
    }
    if let Some(&first) = removed.first() {
        design.netlist.remove_ports_from(first);
        design.plan.normal_mode.retain(|level| level.pin.port < first);
    }
    Ok(())
}
