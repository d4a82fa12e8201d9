//! What every controller needs: flip-flops, some of them at the head of the chain, and their logic.

use bistro_ir::plan::{Line, RegisterTest};
use bistro_ir::{Bits, Builder, CellId, Design, Error, GateKind, NetId, Result, Role};
use bistro_logic::formula::{Formula, Value};

pub(super) struct Wiring<'a> {
    pub(super) builder: Builder<'a>,
    pub(super) formula: Formula,
    pub(super) clock: NetId,
    /// The end of the new part of the chain.
    pub(super) last: Value,
    driven: Vec<(NetId, Value)>,
}

impl<'a> Wiring<'a> {
    /// The chain's pin now leads to the new part. Returns the net that the old part starts from.
    pub(super) fn new(design: &'a mut Design, test: &mut RegisterTest) -> (Self, NetId) {
        let clock = design.netlist.net_of(design.plan.clock.expect("a session has a clock"));
        let (mut builder, mut formula, old) = (
            Builder::new(design, Role::Bist, "controller"),
            Formula::new(Role::Bist),
            test.input.net,
        );
        test.input.net = builder.take_over(test.input);
        (
            Self { last: formula.net(test.input.net), builder, formula, clock, driven: Vec::new() },
            old,
        )
    }

    pub(super) fn drive(&mut self, net: NetId, value: Value) {
        self.driven.push((net, value));
    }

    /// New nets for the outputs of flip-flops, with their values.
    pub(super) fn declare(&mut self, name: &str, width: usize) -> (Vec<NetId>, Vec<Value>) {
        let nets = self.builder.word(name, width);
        (nets.clone(), nets.into_iter().map(|net| self.formula.net(net)).collect())
    }

    pub(super) fn store(&mut self, output: NetId, next: Value) -> CellId {
        let data = self.builder.net("next");
        self.drive(data, next);
        self.builder.flip_flop(self.clock, data, output)
    }

    /// Flip-flops that take `next`, or else shift as part of the chain.
    pub(super) fn chain(&mut self, shifts: Value, outputs: &[NetId], next: &[Value]) {
        for (&output, &next) in outputs.iter().zip(next) {
            let (own, before) = (self.formula.net(output), self.last);
            let next = self.formula.mux(shifts, next, before);
            self.store(output, next);
            self.last = own;
        }
    }

    /// A register that keeps what was shifted in.
    pub(super) fn setting(&mut self, shifts: Value, name: &str, width: usize) -> Vec<Value> {
        let (nets, values) = self.declare(name, width);
        self.chain(shifts, &nets, &values);
        values
    }

    pub(super) fn finish(mut self) {
        let (nets, values): (Vec<NetId>, Vec<Value>) = self.driven.into_iter().unzip();
        let made = self.formula.gates(&values).build(&mut self.builder, "controller");
        self.builder.enter(Role::Bist, "controller");
        nets.into_iter()
            .zip(made)
            .for_each(|(net, made)| self.builder.drive(net, GateKind::Wire, &[made]));
    }
}

/// Puts each session's own bits before its seed, in the place of so many, and forgets the table.
pub(super) fn prefix_seeds(
    test: &mut RegisterTest,
    replaced: usize,
    bits: impl Fn(usize) -> Vec<bool>,
) {
    for (session, plan) in test.plans.iter_mut().enumerate() {
        plan.seed =
            Bits::from_iter(bits(session).into_iter().chain(plan.seed[replaced..].iter().copied()));
        plan.rows.iter_mut().for_each(Vec::clear);
        test.length = plan.seed.len() as u32;
    }
    (test.lines, test.controllers) = (Vec::new(), None);
}

/// Takes away the pins of lines that the controller now drives.
pub(super) fn remove_pins(design: &mut Design, lines: &[Line]) -> Result<()> {
    let ports = Vec::from_iter(design.netlist.ports().map(|port| port.0));
    if !ports.ends_with(&Vec::from_iter(lines.iter().map(|line| line.pin.port))) {
        return Err(Error::new("a stage has added ports since the self-test was built")
            .remedy("run `bistro ctrl` straight after `bistro bist`"));
    }
    if let Some(first) = lines.first() {
        design.netlist.remove_ports_from(first.pin.port);
        design.plan.normal_mode.retain(|level| level.pin.port < first.pin.port);
    }
    Ok(())
}
