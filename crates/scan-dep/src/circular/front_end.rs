//! The gates in front of each flip-flop of a circular BIST path, which give it four modes.
//!
//! The *plain* form is that of Avra's figure 2-5b, for a flip-flop that does not depend on the one
//! before it. The *shared* forms are those of Avra's figure 4-4, for the cases 1 to 3 of scan
//! dependence. In this table, Q is the flip-flop before, Z is the next state in normal mode, and f
//! is what Z combines with Q.
//!
//! | Scan enable | MISR | Avra's T1 T2 | The plain form stores | A shared form stores |
//! | --- | --- | --- | --- | --- |
//! | 0 | 0 | 10 | Z | Z |
//! | 1 | 0 | 01 | Q | Q |
//! | 0 | 1 | 11 | Q XOR Z | Q XOR f |
//! | 1 | 1 | 00 | 0 | Q |
//!
//! Unlike Avra's, these chains never invert. So a case 1 with an inverter is built as a case 3
//! whose f is the constant 1.

use bistro_ir::Role;
use bistro_logic::formula::{Formula, Value};
use bistro_logic::network::{NodeId, Signal};
use rustc_hash::FxHashMap;

use super::dependence::Dependence;
use super::logic::{Fanout, FlipFlop, Logic, Operator};
use crate::pins::NetLiteral;

/// The signals that select the mode of every flip-flop.
#[derive(Clone, Copy)]
pub(super) struct Controls {
    /// Scan enable.
    pub(super) shift: Value,
    /// The input `dft_misr`.
    pub(super) misr: Value,
    /// The XOR of the other two, which is Avra's T2. While it is 1, the plain form takes in Q.
    pub(super) takes_predecessor: Value,
}

/// A value that a net carries, as a value of a formula.
pub(super) fn value_of(formula: &mut Formula, literal: NetLiteral) -> Value {
    formula.net(literal.net) ^ literal.inverted
}

/// The plain form: the value for the data pin of a flip-flop that follows the bit `before`.
pub(super) fn plain(
    formula: &mut Formula,
    controls: Controls,
    before: Value,
    flip_flop: &FlipFlop,
) -> Value {
    let next_state = value_of(formula, flip_flop.data);
    let captured = formula.and(&[!controls.shift, next_state]);
    let shifted = formula.and(&[controls.takes_predecessor, before]);
    formula.xor(captured, shifted) ^ flip_flop.data.inverted
}

/// A flip-flop in the part of Q: it comes just before a flip-flop that depends on it.
pub(super) struct Predecessor<'a> {
    logic: &'a Logic<'a>,
    flip_flop: usize,
    fanout: Fanout,
}

impl<'a> Predecessor<'a> {
    pub(super) fn new(logic: &'a Logic<'a>, flip_flop: usize) -> Self {
        Self { logic, flip_flop, fanout: logic.fanout(flip_flop) }
    }

    /// The bit that this flip-flop stores.
    pub(super) fn output(&self) -> NetLiteral {
        self.logic.flip_flops[self.flip_flop].output
    }

    /// Whether the flip-flop `to` stores this one through nothing but buffers and pairs of
    /// inverters.
    pub(super) fn is_wired_to(&self, to: usize) -> bool {
        self.logic.mode.origin(self.logic.next_state(to)) == self.fanout.state.into()
    }

    /// The shared form: the value for the data pin of the flip-flop `to`, which depends on this
    /// one.
    ///
    /// There is none unless the dependence is of the cases 1 to 3. Nor is there one if a repair
    /// acts on the logic of `to`, because the dependence was proved only for test mode.
    pub(super) fn shared(
        &self,
        formula: &mut Formula,
        controls: Controls,
        to: usize,
        dependence: Dependence,
    ) -> Option<Value> {
        if !self.logic.is_unrepaired(to) {
            return None;
        }
        let data = self.logic.flip_flops[to].data;
        let q = value_of(formula, self.output());

        let stored = match dependence {
            // The user's own wire is the scan path, and no gate is needed.
            Dependence::Copy { .. } if self.is_wired_to(to) => return Some(formula.net(data.net)),
            Dependence::Copy { inverted } => {
                xor_form(formula, controls, q, Value::FALSE ^ inverted)
            }
            Dependence::Sum => {
                let f = self.residue(formula, to, false);
                xor_form(formula, controls, q, f)
            }
            Dependence::Decides { at, to: decided } => {
                // The forms are written for a Q that decides at 1. If it decides at 0, they serve
                // with their inputs and their output inverted.
                let invert = !at;
                let f = self.residue(formula, to, !at);
                let form = if decided == at { or_form } else { and_form };
                form(formula, controls, q ^ invert, f ^ invert) ^ invert
            }
            Dependence::Independent | Dependence::Other | Dependence::Undecided => return None,
        };
        Some(stored ^ data.inverted)
    }

    /// The next state of `to` while this flip-flop holds `level`.
    ///
    /// Only the gates between the two flip-flops are copied. What is left of them after constants
    /// are folded replaces the user's logic, so it has the user's role, and its faults count.
    fn residue(&self, formula: &mut Formula, to: usize, level: bool) -> Value {
        let logic = self.logic;
        let root = logic.next_state(to);
        // A net that does not depend on this flip-flop is used as it is.
        let reused_net = |node: NodeId| {
            logic.mode.network().net(node).filter(|_| !self.fanout.nodes.contains(&node))
        };

        formula.enter(Role::User);
        let mut copies = Copies::default();
        for node in logic.fanin_cone(root.node(), |node| reused_net(node).is_some()) {
            let value = match reused_net(node) {
                Some(net) => match logic.inverse_of(net) {
                    Some(inverse) => formula.net_with_inverse(net, inverse),
                    None => formula.net(net),
                },
                None => self.copy_node(formula, &copies, node, level),
            };
            copies.values.insert(node, value);
        }
        formula.enter(Role::Scan);
        copies.value(root)
    }

    /// Writes one node of a residue, whose fan-ins have been copied already.
    fn copy_node(
        &self,
        formula: &mut Formula,
        copies: &Copies,
        node: NodeId,
        level: bool,
    ) -> Value {
        let (operator, inverted) = self.logic.operator(node);
        let operands: Vec<Value> =
            self.logic.mode.fanins(node).iter().map(|&fanin| copies.value(fanin)).collect();
        let value = match operator {
            Operator::Constant(high) => Value::FALSE ^ high,
            // This leaf is the flip-flop itself, since every other lies behind a reused net.
            Operator::Leaf => Value::FALSE ^ level,
            Operator::And => formula.and(&operands),
            Operator::Or => formula.or(&operands),
            Operator::Xor => operands.into_iter().fold(Value::FALSE, |a, b| formula.xor(a, b)),
            Operator::Mux => formula.mux(operands[0], operands[1], operands[2]),
        };
        value ^ inverted
    }
}

/// The value in a formula of each node that has been copied there.
#[derive(Default)]
struct Copies {
    values: FxHashMap<NodeId, Value>,
}

impl Copies {
    fn value(&self, signal: Signal) -> Value {
        self.values[&signal.node()] ^ signal.is_inverted()
    }
}

/// Case 3, where Z is `q XOR f`. That is the MISR function already, so only shifting needs a gate.
fn xor_form(formula: &mut Formula, controls: Controls, q: Value, f: Value) -> Value {
    let gated_f = formula.and(&[!controls.shift, f]);
    formula.xor(q, gated_f)
}

/// Case 2, where Z is `q OR f`. In MISR mode the OR is made exclusive.
///
/// Both forms of case 2 could be built around an XOR with `q`, and would be no larger. But a reset
/// that acts through `f` would then not clear an unknown `q` in simulation.
fn or_form(formula: &mut Formula, controls: Controls, q: Value, f: Value) -> Value {
    let gated_f = formula.and(&[!controls.shift, f]);
    let either = formula.or(&[q, gated_f]);
    let cancels = formula.and(&[controls.misr, q, gated_f]);
    formula.and(&[either, !cancels])
}

/// Case 2, where Z is `NOT q AND f`. That is one half of an XOR, and a test switches in the other
/// half.
fn and_form(formula: &mut Formula, controls: Controls, q: Value, f: Value) -> Value {
    let gated_f = formula.and(&[!controls.shift, f]);
    let is_testing = formula.or(&[controls.shift, controls.misr]);
    let only_f = formula.and(&[!q, gated_f]);
    let only_q = formula.and(&[is_testing, q, !gated_f]);
    formula.or(&[only_f, only_q])
}
