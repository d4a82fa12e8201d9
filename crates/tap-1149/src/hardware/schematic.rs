//! Describes logic as one formula between flip-flops and nets, and makes its gates at the end.
//!
//! In a formula, constants fold and equal parts are shared. So the code that describes a register
//! can pass `Value::FALSE` for a control that the register lacks, and no gate is spent on it.

use bistro_ir::{Builder, CellKind, Control, Design, Edge, GateKind, NetId, Role, Terminal};
use bistro_logic::cover::Cover;
use bistro_logic::factor::Factored;
use bistro_logic::formula::{Formula, Value};

/// The numbers of a generic flip-flop's pins.
const CLOCK_PIN: u32 = 0;
const DATA_PIN: u32 = 1;
const RESET_PIN: u32 = 3;

/// The output of a flip-flop, which can be used before the flip-flop is added.
#[derive(Clone, Copy)]
pub(super) struct Bit {
    pub(super) net: NetId,
    pub(super) value: Value,
}

/// The clock edge of a flip-flop, and its asynchronous reset.
#[derive(Clone, Copy)]
pub(super) struct Trigger {
    clock: Value,
    edge: Edge,
    /// The flip-flop is cleared while this is 0.
    keep: Option<Value>,
}

impl Trigger {
    pub(super) fn rising(clock: Value) -> Self {
        Self { clock, edge: Edge::Rising, keep: None }
    }

    pub(super) fn falling(clock: Value) -> Self {
        Self { clock, edge: Edge::Falling, keep: None }
    }

    /// The same edge, for a flip-flop that is cleared while `keep` is 0.
    pub(super) fn cleared_unless(self, keep: Value) -> Self {
        Self { keep: Some(keep), ..self }
    }
}

/// The controls of a register's cells. A load overrides a shift, and with neither a cell holds.
#[derive(Clone, Copy)]
pub(super) struct ShiftOrLoad {
    pub(super) shift: Value,
    pub(super) load: Value,
}

/// What a cell can take.
#[derive(Clone, Copy)]
pub(super) struct CellInputs {
    pub(super) held: Value,
    pub(super) shifted: Value,
    pub(super) loaded: Value,
}

/// Something that a value of the formula will drive.
enum Sink {
    Net(NetId),
    Terminal(Terminal),
}

/// A design, and the formula that is being added to it. The formula's operators, such as `and` and
/// `mux`, can be called on the schematic.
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

    /// A new net that is named after `hint`, and that nothing drives yet.
    pub(super) fn bit(&mut self, hint: &str) -> Bit {
        let net = self.builder.net(hint);
        Bit { net, value: self.net(net) }
    }

    pub(super) fn word(&mut self, hint: &str, width: usize) -> Vec<Bit> {
        (0..width).map(|place| self.bit(&format!("{hint}_{place}"))).collect()
    }

    /// Drives a net that has no driver yet.
    pub(super) fn drive(&mut self, net: NetId, value: Value) {
        self.sinks.push((Sink::Net(net), value));
    }

    /// Moves an input pin of a cell to a value.
    pub(super) fn connect(&mut self, terminal: Terminal, value: Value) {
        self.sinks.push((Sink::Terminal(terminal), value));
    }

    /// Adds the flip-flop of a bit, which takes `next`.
    pub(super) fn store(&mut self, bit: Bit, trigger: Trigger, next: Value) {
        // Every input of the flip-flop is on its own output until the gates are made.
        let cell = self.builder.flip_flop(bit.net, bit.net, bit.net);
        if let CellKind::FlipFlop(flip_flop) = &mut self.builder.design_mut().netlist[cell].kind {
            flip_flop.edge = trigger.edge;
            flip_flop.reset = trigger.keep.map(|_| Control { net: bit.net, active_high: false });
        }
        self.connect(Terminal::Pin(cell, CLOCK_PIN), trigger.clock);
        self.connect(Terminal::Pin(cell, DATA_PIN), next);
        if let Some(keep) = trigger.keep {
            self.connect(Terminal::Pin(cell, RESET_PIN), keep);
        }
    }

    /// A value after it has passed a new flip-flop.
    pub(super) fn delayed(&mut self, hint: &str, trigger: Trigger, value: Value) -> Value {
        let bit = self.bit(hint);
        self.store(bit, trigger, value);
        bit.value
    }

    /// Whether a word holds a constant.
    pub(super) fn equals(&mut self, word: &[Value], constant: &[bool]) -> Value {
        let matches: Vec<Value> =
            word.iter().zip(constant).map(|(&bit, &high)| bit ^ !high).collect();
        self.and(&matches)
    }

    /// The XOR of any number of values.
    pub(super) fn parity(&mut self, terms: impl IntoIterator<Item = Value>) -> Value {
        terms.into_iter().fold(Value::FALSE, |parity, term| self.xor(parity, term))
    }

    /// The outputs of a two-level cover, factored.
    pub(super) fn logic(&mut self, cover: &Cover, inputs: &[Value]) -> Vec<Value> {
        Factored::new(cover).write(&mut self.formula, inputs)
    }

    /// The next value of the cell of Mukherjee's figure 4.3, which loads, shifts or holds.
    pub(super) fn cell(&mut self, controls: ShiftOrLoad, inputs: CellInputs) -> Value {
        let unless_loading = self.mux(controls.shift, inputs.held, inputs.shifted);
        self.mux(controls.load, unless_loading, inputs.loaded)
    }

    /// Makes the gates, and connects them.
    pub(super) fn finish(mut self) {
        let values: Vec<Value> = self.sinks.iter().map(|&(_, value)| value).collect();
        let nets = self.formula.gates(&values).build(&mut self.builder, "tap");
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
