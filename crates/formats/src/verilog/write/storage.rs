//! The behavioural modules that stand for generic flip-flops and latches.

use bistro_ir::{Control, Edge, FlipFlop, Latch, NetId};

use crate::text::emit;

/// All that sets one such module apart. A control is present with the level at which it acts.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Model {
    trigger: Trigger,
    reset: Option<bool>,
    set: Option<bool>,
    scan: bool,
    initial: Option<bool>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Trigger {
    Edge(Edge),
    Level(bool),
}

impl Model {
    /// The model of a flip-flop, and its nets in the order of [`Model::pins`].
    pub(super) fn of_flip_flop(ff: &FlipFlop) -> (Self, Vec<NetId>) {
        let level = |control: Option<Control>| control.map(|control| control.active_high);
        let model = Self {
            trigger: Trigger::Edge(ff.edge),
            reset: level(ff.reset),
            set: level(ff.set),
            scan: ff.scan.is_some(),
            initial: ff.initial,
        };
        let mut nets = vec![ff.clock, ff.data];
        nets.extend(ff.reset.iter().chain(&ff.set).map(|control| control.net));
        nets.extend(ff.scan.iter().flat_map(|scan| [scan.enable, scan.input]));
        nets.push(ff.output);
        (model, nets)
    }

    /// The model of a latch, and its nets in the order of [`Model::pins`].
    pub(super) fn of_latch(latch: &Latch) -> (Self, Vec<NetId>) {
        let trigger = Trigger::Level(latch.enable.active_high);
        let model = Self { trigger, reset: None, set: None, scan: false, initial: latch.initial };
        (model, vec![latch.enable.net, latch.data, latch.output])
    }

    /// Its inputs, then its output.
    pub(super) fn pins(self) -> Vec<&'static str> {
        let mut pins = vec![if let Trigger::Edge(_) = self.trigger { "CK" } else { "G" }, "D"];
        pins.extend(self.controls().map(|control| control.0));
        pins.extend(self.scan.then_some(["SE", "SI"]).into_iter().flatten());
        pins.push("Q");
        pins
    }

    /// The pin, the active level and the stored value of the reset and then of the set.
    fn controls(self) -> impl Iterator<Item = (&'static str, bool, u8)> {
        let reset = self.reset.map(|high| (if high { "R" } else { "RN" }, high, 0));
        reset.into_iter().chain(self.set.map(|high| (if high { "S" } else { "SN" }, high, 1)))
    }

    /// The end of its module's name.
    pub(super) fn suffix(self) -> String {
        let mut suffix = String::from(if self.scan { "s" } else { "" });
        suffix += match self.trigger {
            Trigger::Edge(Edge::Rising) => "dff",
            Trigger::Edge(Edge::Falling) => "dffn",
            Trigger::Level(true) => "latch",
            Trigger::Level(false) => "latchn",
        };
        suffix.extend(self.controls().map(|control| format!("_{}", control.0.to_lowercase())));
        suffix.extend(self.initial.map(|high| format!("_init{}", u8::from(high))));
        suffix
    }

    /// Every assignment is non-blocking, so that a clock that comes through gates still arrives
    /// before any stored value changes.
    pub(super) fn define(self, name: &str, text: &mut String) {
        let pins = self.pins();
        emit!(text, "\nmodule {name} ({});", pins.join(", "));
        emit!(text, "  input {};\n  output Q;\n  reg Q;", pins[..pins.len() - 1].join(", "));
        if let Some(high) = self.initial {
            emit!(text, "  initial Q = 1'b{};", u8::from(high));
        }
        let edge = |rising| if rising { "posedge" } else { "negedge" };
        let not = |high| if high { "" } else { "!" };
        match self.trigger {
            Trigger::Level(high) => {
                emit!(text, "  // verilator lint_off COMBDLY\n  // verilator lint_off LATCH");
                emit!(text, "  always @(G or D)\n    if ({}G) Q <= D;", not(high));
                emit!(text, "  // verilator lint_on LATCH\n  // verilator lint_on COMBDLY");
            }
            Trigger::Edge(clock) => {
                let (mut events, mut body) = (String::new(), String::new());
                for (pin, high, value) in self.controls() {
                    events += &format!(" or {} {pin}", edge(high));
                    body += &format!("if ({}{pin}) Q <= 1'b{value};\n    else ", not(high));
                }
                emit!(text, "  always @({} CK{events})", edge(clock == Edge::Rising));
                emit!(text, "    {body}Q <= {};", if self.scan { "SE ? SI : D" } else { "D" });
            }
        }
        emit!(text, "endmodule");
    }
}
