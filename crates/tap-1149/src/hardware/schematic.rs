//! Logic as one formula between flip-flops and nets, so that constants fold and equal parts are shared.

use bistro_ir::{Builder, CellKind, Control, Design, Edge, GateKind, NetId, Role, Terminal};
use bistro_logic::cover::Cover;
use bistro_logic::factor::Factored;
use bistro_logic::formula::{Formula, Value};

/// The output of a flip-flop that may not be there yet.
#[derive(Clone, Copy)]
pub(super) struct Bit {
    pub(super) net: NetId,
    pub(super) value: Value,
}

/// The edge of a clock, and what clears a flip-flop while it is 0.
#[derive(Clone, Copy)]
pub(super) struct Trigger {
    clock: Value,
    edge: Edge,
    keep: Option<Value>,
}

impl Trigger {
    pub(super) fn rising(clock: Value) -> Self {
        Self { clock, edge: Edge::Rising, keep: None }
    }

    pub(super) fn falling(clock: Value) -> Self {
        Self { clock, edge: Edge::Falling, keep: None }
    }

    pub(super) fn cleared_unless(self, keep: Value) -> Self {
        Self { keep: Some(keep), ..self }
    }
}

enum Sink {
    Net(NetId),
    Terminal(Terminal),
}

pub(super) struct Schematic<'a> {
    pub(super) builder: Builder<'a>,
    formula: Formula,
    sinks: Vec<(Sink, Value)>,
}

impl std::ops::Deref for Schematic<'_> {
    type Target = Formula;

    fn deref(&self) -> &Formula {
        &self.formula
    }
}

impl std::ops::DerefMut for Schematic<'_> {
    fn deref_mut(&mut self) -> &mut Formula {
        &mut self.formula
    }
}

impl<'a> Schematic<'a> {
    pub(super) fn new(design: &'a mut Design) -> Self {
        Self {
            builder: Builder::new(design, Role::Tap, "tap"),
            formula: Formula::new(Role::Tap),
            sinks: Vec::new(),
        }
    }

    pub(super) fn bit(&mut self, hint: &str) -> Bit {
        let net = self.builder.net(hint);
        Bit { net, value: self.net(net) }
    }

    pub(super) fn word(&mut self, hint: &str, width: usize) -> Vec<Bit> {
        (0..width).map(|place| self.bit(&format!("{hint}_{place}"))).collect()
    }

    pub(super) fn drive(&mut self, net: NetId, value: Value) {
        self.sinks.push((Sink::Net(net), value));
    }

    pub(super) fn connect(&mut self, terminal: Terminal, value: Value) {
        self.sinks.push((Sink::Terminal(terminal), value));
    }

    /// Adds the flip-flop of a bit.
    pub(super) fn store(&mut self, bit: Bit, trigger: Trigger, next: Value) {
        let cell = self.builder.flip_flop(bit.net, bit.net, bit.net);
        if let CellKind::FlipFlop(flip_flop) = &mut self.builder.design_mut().netlist[cell].kind {
            (flip_flop.edge, flip_flop.reset) =
                (trigger.edge, trigger.keep.map(|_| Control { net: bit.net, active_high: false }));
        }
        let pins =
            [(0, trigger.clock), (1, next)].into_iter().chain(trigger.keep.map(|keep| (3, keep)));
        pins.for_each(|(pin, value)| self.connect(Terminal::Pin(cell, pin), value));
    }

    /// A value through a new flip-flop.
    pub(super) fn delayed(&mut self, hint: &str, trigger: Trigger, value: Value) -> Value {
        let bit = self.bit(hint);
        self.store(bit, trigger, value);
        bit.value
    }

    pub(super) fn equals(&mut self, word: &[Value], constant: &[bool]) -> Value {
        self.and(&Vec::from_iter(word.iter().zip(constant).map(|(&bit, &high)| bit ^ !high)))
    }

    pub(super) fn sum(&mut self, terms: impl IntoIterator<Item = Value>) -> Value {
        terms.into_iter().fold(Value::FALSE, |sum, term| self.xor(sum, term))
    }

    /// A cover, factored.
    pub(super) fn logic(&mut self, cover: &Cover, inputs: &[Value]) -> Vec<Value> {
        Factored::new(cover).write(&mut self.formula, inputs)
    }

    /// The cell of figure 4.3: it loads, or else shifts, or else holds.
    pub(super) fn cell(
        &mut self,
        [shift, load]: [Value; 2],
        [own, before, data]: [Value; 3],
    ) -> Value {
        let kept = self.mux(shift, own, before);
        self.mux(load, kept, data)
    }

    /// Builds the gates.
    pub(super) fn finish(mut self) {
        let roots = Vec::from_iter(self.sinks.iter().map(|sink| sink.1));
        let nets = self.formula.gates(&roots).build(&mut self.builder, "tap");
        for ((sink, _), net) in self.sinks.into_iter().zip(nets) {
            match sink {
                Sink::Net(driven) => self.builder.drive(driven, GateKind::Wire, &[net]),
                Sink::Terminal(terminal) => {
                    self.builder.design_mut().netlist.connect(terminal, net)
                }
            }
        }
    }
}
