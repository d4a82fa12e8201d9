//! Chooses generic gates for a formula, and the polarity of each net between them.
//!
//! Inverting gates are the smallest, so it pays to choose in which polarity each node is computed.
//! The method is that of a technology mapper, in three passes:
//!
//! 1. From the inputs, find the cheapest gate for both polarities of each node. Cost is *area
//!    flow*: the area of the gate and of all below it, with shared logic divided among its readers.
//! 2. From the roots, find which polarities the chosen gates really read.
//! 3. From the inputs again, list the gates of those polarities.

use std::ops::{Index, IndexMut};

use bistro_ir::{GateKind, NetId, Role};

use super::expression::{Formula, MOST_INPUTS, Node, Operator, Value};
use super::gates::{Gate, Gates, Operand};

/// The area of an inverter. All areas are in transistors, as the generic area model counts them.
const INVERTER_AREA: f32 = 2.0;
/// The area of a NAND or a NOR, for each of its inputs. An AND or an OR has an inverter more.
const AREA_PER_INPUT: f32 = 2.0;
/// The area of an XOR or an XNOR of two inputs.
const XOR_AREA: f32 = 10.0;
/// The area of a multiplexer of two inputs.
const MUX_AREA: f32 = 12.0;

/// A table with an entry for both polarities of each node, indexed by a [`Value`].
struct ByValue<T>(Vec<[T; 2]>);

impl<T> Index<Value> for ByValue<T> {
    type Output = T;

    fn index(&self, value: Value) -> &T {
        &self.0[value.index()][usize::from(value.is_inverted())]
    }
}

impl<T> IndexMut<Value> for ByValue<T> {
    fn index_mut(&mut self, value: Value) -> &mut T {
        &mut self.0[value.index()][usize::from(value.is_inverted())]
    }
}

/// What drives one polarity of a node.
enum Driver {
    /// A net of the design carries the value already.
    Net(NetId),
    /// A gate of this kind computes the value from these other values.
    Gate(GateKind, Vec<Value>),
}

/// The cheapest driver of one polarity of a node.
struct Choice {
    driver: Driver,
    area_flow: f32,
}

impl Formula {
    /// Chooses gates that compute these values.
    pub fn gates(&self, roots: &[Value]) -> Gates {
        let mut chooser = Chooser {
            formula: self,
            fanouts: self.fanouts(roots),
            choices: ByValue(Vec::with_capacity(self.nodes.len())),
        };
        chooser.choose_drivers();
        let needed = chooser.needed_values(roots);
        chooser.list_gates(&needed, roots)
    }
}

struct Chooser<'a> {
    formula: &'a Formula,
    /// The number of readers of each node.
    fanouts: Vec<u32>,
    choices: ByValue<Choice>,
}

impl Chooser<'_> {
    /// The first pass: fills in the choice for both polarities of every node.
    fn choose_drivers(&mut self) {
        for (id, node) in self.formula.nodes.iter() {
            let plain = Value::from(id);
            let readers = self.fanouts[plain.index()].max(1) as f32;
            let both = [plain, !plain].map(|value| {
                let choice = self.cheapest_driver(node, value);
                Choice { area_flow: choice.area_flow / readers, ..choice }
            });
            self.choices.0.push(both);
        }
    }

    /// The cheapest driver of `value`, which is one polarity of `node`.
    fn cheapest_driver(&self, node: &Node, value: Value) -> Choice {
        let inverted = value.is_inverted();
        match node.operator {
            Operator::Zero => {
                let kind = if inverted { GateKind::One } else { GateKind::Zero };
                self.gate(kind, 0.0, Vec::new())
            }
            Operator::Net { net, inverse } => {
                let carrier = if inverted { inverse } else { Some(net) };
                match carrier {
                    Some(net) => Choice { driver: Driver::Net(net), area_flow: 0.0 },
                    None => Choice { driver: inverter_from(!value), area_flow: INVERTER_AREA },
                }
            }
            Operator::And(ref operands) => {
                self.cheapest_and(self.widened(operands, node.role), inverted)
            }
            Operator::Xor(operands) => {
                // An XOR and an XNOR are the same size, so the operands may have either polarity.
                let [a, b] = operands.map(|operand| self.cheaper_polarity(operand));
                let inverts = inverted ^ a.is_inverted() ^ b.is_inverted();
                let kind = if inverts { GateKind::Xnor } else { GateKind::Xor };
                self.gate(kind, XOR_AREA, vec![a, b])
            }
            Operator::Mux([select, low, high]) => {
                let mut inputs =
                    vec![self.cheaper_polarity(select), low ^ inverted, high ^ inverted];
                if inputs[0] != select {
                    inputs.swap(1, 2);
                }
                self.gate(GateKind::Mux, MUX_AREA, inputs)
            }
        }
    }

    /// The cheaper of the two gates that give an AND, or its inverse. By De Morgan's laws, one gate
    /// reads the operands and the other reads their inverses.
    fn cheapest_and(&self, operands: Vec<Value>, inverted: bool) -> Choice {
        let area = AREA_PER_INPUT * operands.len() as f32;
        let inverses = operands.iter().map(|&operand| !operand).collect();
        let inverting;
        let non_inverting;
        if inverted {
            inverting = self.gate(GateKind::Nand, area, operands);
            non_inverting = self.gate(GateKind::Or, area + INVERTER_AREA, inverses);
        } else {
            inverting = self.gate(GateKind::Nor, area, inverses);
            non_inverting = self.gate(GateKind::And, area + INVERTER_AREA, operands);
        }
        if inverting.area_flow <= non_inverting.area_flow { inverting } else { non_inverting }
    }

    /// A gate of this area as a choice, with the area flow of its inputs added.
    fn gate(&self, kind: GateKind, area: f32, inputs: Vec<Value>) -> Choice {
        let below: f32 = inputs.iter().map(|&input| self.choices[input].area_flow).sum();
        Choice { driver: Driver::Gate(kind, inputs), area_flow: area + below }
    }

    /// `value`, or its inverse if that is cheaper.
    fn cheaper_polarity(&self, value: Value) -> Value {
        value ^ (self.choices[!value].area_flow < self.choices[value].area_flow)
    }

    /// The operands of an AND, after it has absorbed the ANDs of its role that only it reads, as
    /// far as one gate has inputs for them.
    fn widened(&self, operands: &[Value], role: Role) -> Vec<Value> {
        let mut widened = operands.to_vec();
        let mut position = 0;
        while let Some(&operand) = widened.get(position) {
            let below = &self.formula.nodes[operand.node()];
            if let Operator::And(inner) = &below.operator
                && below.role == role
                && !operand.is_inverted()
                && self.fanouts[operand.index()] == 1
                && widened.len() + inner.len() - 1 <= MOST_INPUTS
            {
                widened.splice(position..=position, inner.iter().copied());
            } else {
                position += 1;
            }
        }
        widened
    }

    /// The second pass: the values that must be computed, each after those that its driver reads.
    fn needed_values(&mut self, roots: &[Value]) -> Vec<Value> {
        let mut is_needed = ByValue(vec![[false; 2]; self.formula.nodes.len()]);
        for &root in roots {
            is_needed[root] = true;
        }

        let mut needed = Vec::new();
        for (id, node) in self.formula.nodes.iter().rev() {
            // If both polarities of a gate are needed, the dearer one takes just an inverter.
            let cheaper = self.cheaper_polarity(id.into());
            if is_needed[cheaper] && is_needed[!cheaper] && !node.operator.operands().is_empty() {
                self.choices[!cheaper].driver = inverter_from(cheaper);
            }

            for value in [!cheaper, cheaper] {
                if !is_needed[value] {
                    continue;
                }
                needed.push(value);
                if let Driver::Gate(_, inputs) = &self.choices[value].driver {
                    for &input in inputs {
                        is_needed[input] = true;
                    }
                }
            }
        }
        needed.reverse();
        needed
    }

    /// The third pass: the gates of the needed values, in the same order.
    fn list_gates(&self, needed: &[Value], roots: &[Value]) -> Gates {
        // Each entry is set before it is read, so the first contents do not matter.
        let mut carriers = ByValue(vec![[Operand::Gate(0); 2]; self.formula.nodes.len()]);
        let mut gates = Vec::new();
        for &value in needed {
            carriers[value] = match &self.choices[value].driver {
                Driver::Net(net) => Operand::Net(*net),
                Driver::Gate(kind, inputs) => {
                    let inputs = inputs.iter().map(|&input| carriers[input]).collect();
                    let role = self.formula.nodes[value.node()].role;
                    gates.push(Gate { kind: *kind, inputs, role });
                    Operand::Gate(gates.len() - 1)
                }
            };
        }
        Gates { gates, roots: roots.iter().map(|&root| carriers[root]).collect() }
    }
}

fn inverter_from(input: Value) -> Driver {
    Driver::Gate(GateKind::Not, vec![input])
}

#[cfg(test)]
mod tests {
    use bistro_ir::Function;
    use cranelift_entity::EntityRef;

    use super::*;
    use crate::random::Random;

    /// A value, with its truth table over six nets.
    #[derive(Clone, Copy)]
    struct Known {
        value: Value,
        table: u64,
    }

    /// The truth table of a gate's output, from those of its inputs.
    fn evaluate(kind: GateKind, inputs: &[u64]) -> u64 {
        match kind {
            GateKind::Zero | GateKind::Or => inputs.iter().fold(0, |a, b| a | b),
            GateKind::One | GateKind::And => inputs.iter().fold(!0, |a, b| a & b),
            GateKind::Not | GateKind::Nand => !evaluate(GateKind::And, inputs),
            GateKind::Nor => !evaluate(GateKind::Or, inputs),
            GateKind::Xor => inputs[0] ^ inputs[1],
            GateKind::Xnor => !(inputs[0] ^ inputs[1]),
            _ => (!inputs[0] & inputs[1]) | (inputs[0] & inputs[2]),
        }
    }

    /// Applies a random operator to random earlier values, each inverted or not.
    fn random_expression(formula: &mut Formula, earlier: &[Known], random: &mut Random) -> Known {
        let or_inputs = 1 + random.below(6);
        let operators =
            [(GateKind::And, 2), (GateKind::Or, or_inputs), (GateKind::Xor, 2), (GateKind::Mux, 3)];
        let (kind, inputs) = operators[random.below(operators.len())];

        let mut values = Vec::new();
        let mut tables = Vec::new();
        for _ in 0..inputs {
            let operand = earlier[random.below(earlier.len())];
            let invert = random.below(2) == 1;
            values.push(operand.value ^ invert);
            tables.push(if invert { !operand.table } else { operand.table });
        }

        let value = match kind {
            GateKind::And => formula.and(&values),
            GateKind::Or => formula.or(&values),
            GateKind::Xor => formula.xor(values[0], values[1]),
            _ => formula.mux(values[0], values[1], values[2]),
        };
        Known { value, table: evaluate(kind, &tables) }
    }

    #[test]
    fn the_gates_of_random_formulas_have_their_truth_tables() {
        let mut random = Random::new(1);
        for _ in 0..500 {
            let mut formula = Formula::new(Role::User);
            let mut known = Vec::new();
            for net in 0..6 {
                let value = formula.net(NetId::new(net));
                known.push(Known { value, table: Function::variable(net) });
            }
            known.push(Known { value: Value::FALSE, table: 0 });
            for _ in 0..12 {
                known.push(random_expression(&mut formula, &known, &mut random));
            }

            let last_four = &known[known.len() - 4..];
            let roots: Vec<Value> = last_four.iter().map(|known| known.value).collect();
            let expected: Vec<u64> = last_four.iter().map(|known| known.table).collect();
            let tables = formula.gates(&roots).fold(
                |net| Function::variable(net.index()),
                |kind, inputs, _| evaluate(kind, inputs),
            );
            assert_eq!(tables, expected);
        }
    }
}
