//! Defines the behavioural modules that stand for generic flip-flops and latches.
//!
//! Verilog has no primitive for a flip-flop. So each one is written as an instance of a small
//! module, its model, and all the flip-flops with the same features share a model.

use bistro_ir::{Control, Edge, FlipFlop, Latch, NetId};

use crate::text::emit;

/// The features of a flip-flop or a latch that its module depends on.
///
/// The order of the fields is the order in which the modules are written.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Model {
    trigger: Trigger,
    /// If there is an asynchronous reset, whether it is active high.
    reset: Option<bool>,
    /// If there is an asynchronous set, whether it is active high.
    set: Option<bool>,
    has_scan: bool,
    /// The power-up value.
    initial: Option<bool>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Trigger {
    Edge(Edge),
    Level { active_high: bool },
}

/// An asynchronous set or reset of a model.
struct AsynchronousPin {
    name: &'static str,
    active_high: bool,
    /// The value that it stores, 0 or 1.
    value: u8,
}

/// A flip-flop or a latch as an instance of its model.
pub(super) struct ModelInstance {
    pub(super) model: Model,
    /// The net on each of [`Model::pins`].
    pub(super) nets: Vec<NetId>,
}

impl ModelInstance {
    pub(super) fn of_flip_flop(flip_flop: &FlipFlop) -> Self {
        let polarity = |control: Option<Control>| control.map(|control| control.active_high);
        let model = Model {
            trigger: Trigger::Edge(flip_flop.edge),
            reset: polarity(flip_flop.reset),
            set: polarity(flip_flop.set),
            has_scan: flip_flop.scan.is_some(),
            initial: flip_flop.initial,
        };

        let mut nets = vec![flip_flop.clock, flip_flop.data];
        nets.extend(flip_flop.reset.iter().chain(&flip_flop.set).map(|control| control.net));
        if let Some(scan) = flip_flop.scan {
            nets.extend([scan.enable, scan.input]);
        }
        nets.push(flip_flop.output);
        Self { model, nets }
    }

    pub(super) fn of_latch(latch: &Latch) -> Self {
        let model = Model {
            trigger: Trigger::Level { active_high: latch.enable.active_high },
            reset: None,
            set: None,
            has_scan: false,
            initial: latch.initial,
        };
        Self { model, nets: vec![latch.enable.net, latch.data, latch.output] }
    }
}

impl Model {
    /// The names of the module's pins: its inputs, and then its output `Q`.
    pub(super) fn pins(self) -> Vec<&'static str> {
        let clock = match self.trigger {
            Trigger::Edge(_) => "CK",
            Trigger::Level { .. } => "G",
        };
        let mut pins = vec![clock, "D"];
        pins.extend(self.asynchronous_pins().map(|pin| pin.name));
        if self.has_scan {
            pins.extend(["SE", "SI"]);
        }
        pins.push("Q");
        pins
    }

    /// The reset and then the set, as far as the model has them. The first has priority.
    fn asynchronous_pins(self) -> impl Iterator<Item = AsynchronousPin> {
        let reset = self.reset.map(|active_high| {
            let name = if active_high { "R" } else { "RN" };
            AsynchronousPin { name, active_high, value: 0 }
        });
        let set = self.set.map(|active_high| {
            let name = if active_high { "S" } else { "SN" };
            AsynchronousPin { name, active_high, value: 1 }
        });
        reset.into_iter().chain(set)
    }

    /// The end of the module's name, which spells out its features, as `sdff_rn_init0` does.
    pub(super) fn suffix(self) -> String {
        let mut suffix = String::from(if self.has_scan { "s" } else { "" });
        suffix += match self.trigger {
            Trigger::Edge(Edge::Rising) => "dff",
            Trigger::Edge(Edge::Falling) => "dffn",
            Trigger::Level { active_high: true } => "latch",
            Trigger::Level { active_high: false } => "latchn",
        };
        for pin in self.asynchronous_pins() {
            suffix += &format!("_{}", pin.name.to_lowercase());
        }
        if let Some(high) = self.initial {
            suffix += &format!("_init{}", u8::from(high));
        }
        suffix
    }

    /// Appends the definition of the module, under this name.
    ///
    /// Every assignment is non-blocking, even a latch's. So a clock that passes through gates still
    /// arrives before any stored value changes.
    pub(super) fn define(self, name: &str, text: &mut String) {
        let pins = self.pins();
        let inputs = &pins[..pins.len() - 1];
        emit!(text, "\nmodule {name} ({});", pins.join(", "));
        emit!(text, "  input {};", inputs.join(", "));
        emit!(text, "  output Q;");
        emit!(text, "  reg Q;");
        if let Some(high) = self.initial {
            emit!(text, "  initial Q = 1'b{};", u8::from(high));
        }
        match self.trigger {
            Trigger::Edge(edge) => self.write_flip_flop_block(edge, text),
            Trigger::Level { active_high } => write_latch_block(active_high, text),
        }
        emit!(text, "endmodule");
    }

    fn write_flip_flop_block(self, clock_edge: Edge, text: &mut String) {
        let mut events = format!("{} CK", edge_keyword(clock_edge == Edge::Rising));
        let mut overrides = String::new();
        for AsynchronousPin { name, active_high, value } in self.asynchronous_pins() {
            events += &format!(" or {} {name}", edge_keyword(active_high));
            let condition = is_active(name, active_high);
            overrides += &format!("if ({condition}) Q <= 1'b{value};\n    else ");
        }
        let data = if self.has_scan { "SE ? SI : D" } else { "D" };
        emit!(text, "  always @({events})");
        emit!(text, "    {overrides}Q <= {data};");
        if let [reset, set] = &self.asynchronous_pins().collect::<Vec<_>>()[..] {
            write_set_after_reset(reset, set, text);
        }
    }
}

/// Makes a set that is still active take over when the reset ends, as it does in hardware.
///
/// The main block wakes only when a control becomes active. Without this second block, a set that
/// holds the reset off through a gate would lose its race with that gate. Synthesis infers the
/// right cell from the main block alone, and would take the second for another driver.
fn write_set_after_reset(reset: &AsynchronousPin, set: &AsynchronousPin, text: &mut String) {
    emit!(text, "`ifndef SYNTHESIS");
    emit!(text, "  // verilator lint_off MULTIDRIVEN");
    emit!(text, "  always @({} {})", edge_keyword(!reset.active_high), reset.name);
    emit!(text, "    if ({}) Q <= 1'b1;", is_active(set.name, set.active_high));
    emit!(text, "  // verilator lint_on MULTIDRIVEN");
    emit!(text, "`endif");
}

/// Verilator would warn both of the latch and of its non-blocking assignment, which are intended.
fn write_latch_block(active_high: bool, text: &mut String) {
    emit!(text, "  // verilator lint_off COMBDLY");
    emit!(text, "  // verilator lint_off LATCH");
    emit!(text, "  always @(G or D)");
    emit!(text, "    if ({}) Q <= D;", is_active("G", active_high));
    emit!(text, "  // verilator lint_on LATCH");
    emit!(text, "  // verilator lint_on COMBDLY");
}

fn edge_keyword(rising: bool) -> &'static str {
    if rising { "posedge" } else { "negedge" }
}

/// The Verilog condition that a pin is at its active level.
fn is_active(pin: &str, active_high: bool) -> String {
    if active_high { pin.into() } else { format!("!{pin}") }
}
