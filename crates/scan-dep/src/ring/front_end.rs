//! The gates in front of a flip-flop of the ring: Avra's figure 2-5b, and the shared forms of her
//! figure 4-4.
//!
//! | Scan enable | MISR | Her T1 T2 | Plain form | Shared forms |
//! | --- | --- | --- | --- | --- |
//! | 0 | 0 | 10 | Z | Z |
//! | 1 | 0 | 01 | Q | Q |
//! | 0 | 1 | 11 | Q + Z | Q + f |
//! | 1 | 1 | 00 | 0 | Q |
//!
//! Q is the flip-flop before, Z the user's function, f its residue, and + the sum modulo 2. Unlike
//! hers, our chains never invert, so a case 1 with an inverter is built as a case 3.

use bistro_ir::{NetId, Role};
use bistro_logic::formula::{Formula, Value};
use bistro_logic::network::{NodeId, Signal};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Dependence;
use super::logic::{Function, Logic};

#[derive(Clone, Copy)]
pub(super) struct Controls {
    pub(super) shift: Value,
    pub(super) misr: Value,
    /// Her T2: the sum of the two.
    pub(super) linked: Value,
}

/// The value of a net that shows a stored bit, or its inverse.
pub(super) fn stored(formula: &mut Formula, (net, inverted): (NetId, bool)) -> Value {
    formula.net(net) ^ inverted
}

/// The data pin of a flip-flop that does not depend on `before`.
pub(super) fn plain(
    formula: &mut Formula,
    controls: Controls,
    logic: &Logic,
    before: Value,
    to: usize,
) -> Value {
    let (_, data, inverted) = logic.nets[to].data;
    let own = stored(formula, (data, inverted));
    let terms = [formula.and(&[!controls.shift, own]), formula.and(&[controls.linked, before])];
    formula.xor(terms[0], terms[1]) ^ inverted
}

/// A flip-flop as the one before another in the ring.
pub(super) struct Sender<'a> {
    logic: &'a Logic<'a>,
    from: usize,
    reached: FxHashSet<NodeId>,
}

impl<'a> Sender<'a> {
    pub(super) fn new(logic: &'a Logic<'a>, from: usize) -> Self {
        Self { logic, from, reached: logic.reached_from(from).into_iter().collect() }
    }

    /// Whether only buffers and pairs of inverters lie between this and another flip-flop.
    pub(super) fn is_wired_to(&self, to: usize) -> bool {
        self.logic.mode.origin(self.logic.next(to)) == self.logic.states[self.from].into()
    }

    /// The data pin of a flip-flop that depends on this one, if they can share logic.
    pub(super) fn shared(
        &self,
        formula: &mut Formula,
        controls: Controls,
        to: usize,
        dependence: Dependence,
    ) -> Option<Value> {
        let (_, data, inverted) =
            Some(self.logic.nets[to].data).filter(|_| self.logic.is_unrepaired(to))?;
        let before = stored(formula, self.logic.nets[self.from].output);
        let added = match dependence {
            Dependence::Copy { .. } if self.is_wired_to(to) => return Some(formula.net(data)),
            Dependence::Copy { inverted } => Value::FALSE ^ inverted,
            Dependence::Sum => self.residue(formula, to, false),
            Dependence::Decides { at, to: decided } => {
                let residue = self.residue(formula, to, !at) ^ !at;
                return Some(
                    decided_by(formula, controls, before ^ !at, residue, decided == at)
                        ^ !at
                        ^ inverted,
                );
            }
            Dependence::Independent | Dependence::Other | Dependence::Undecided => return None,
        };
        let added = formula.and(&[!controls.shift, added]);
        Some(formula.xor(before, added) ^ inverted)
    }

    /// The next state of `to` while this flip-flop holds `level`. Only the gates between the two
    /// are copied, and what is left of them is the user's logic from then on.
    fn residue(&self, formula: &mut Formula, to: usize, level: bool) -> Value {
        let (logic, root) = (self.logic, self.logic.next(to));
        let kept =
            |node: NodeId| logic.mode.network().net(node).filter(|_| !self.reached.contains(&node));
        let mut values = FxHashMap::<NodeId, Value>::default();
        let of = |values: &FxHashMap<NodeId, Value>, signal: Signal| {
            values[&signal.node()] ^ signal.is_inverted()
        };
        formula.enter(Role::User);
        for node in logic.behind(root.node(), |node| kept(node).is_some()) {
            let value = match kept(node).map(|net| (net, logic.inverse_of(net))) {
                Some((net, Some(inverse))) => formula.net_with_inverse(net, inverse),
                Some((net, None)) => formula.net(net),
                None => {
                    let (function, inverted) = logic.function(node);
                    let operands = Vec::from_iter(
                        logic.mode.fanins(node).iter().map(|&fanin| of(&values, fanin)),
                    );
                    (match function {
                        Function::Constant(high) => Value::FALSE ^ high,
                        // Any other leaf is reached through a net.
                        Function::Leaf => Value::FALSE ^ level,
                        Function::And => formula.and(&operands),
                        Function::Or => formula.or(&operands),
                        Function::Xor => operands
                            .into_iter()
                            .fold(Value::FALSE, |sum, next| formula.xor(sum, next)),
                        Function::Mux => formula.mux(operands[0], operands[1], operands[2]),
                    }) ^ inverted
                }
            };
            values.insert(node, value);
        }
        formula.enter(Role::Scan);
        of(&values, root)
    }
}

/// Case 2, which in normal use is `q OR f` if `keeps`, and else `NOT q AND f`. An exclusive OR
/// with `q` would be no larger, but a reset through `f` would then leave an unknown in simulation.
fn decided_by(formula: &mut Formula, controls: Controls, q: Value, f: Value, keeps: bool) -> Value {
    let gated = formula.and(&[!controls.shift, f]);
    if keeps {
        let (either, both) = (formula.or(&[q, gated]), formula.and(&[controls.misr, q, gated]));
        formula.and(&[either, !both])
    } else {
        let passes = formula.or(&[controls.shift, controls.misr]);
        let terms = [formula.and(&[!q, gated]), formula.and(&[passes, q, !gated])];
        formula.or(&terms)
    }
}
