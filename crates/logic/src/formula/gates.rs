//! Chooses generic gates for a formula, and the polarity of each net between them, by area flow.

use bistro_ir::{Builder, GateKind, NetId, Role};

use super::{Formula, Node, Value, WIDEST};

/// Transistors, as the generic area model counts them.
const INVERTER: f32 = 2.0;
const PER_INPUT: f32 = 2.0;
const EXCLUSIVE_OR: f32 = 10.0;
const MULTIPLEXER: f32 = 12.0;

#[derive(Clone, Copy, Debug)]
enum Operand {
    Net(NetId),
    Gate(usize),
}

/// Gates that are not in a netlist yet, each after those that it reads.
#[derive(Clone, Debug, Default)]
pub struct Gates {
    gates: Vec<(GateKind, Vec<Operand>, Role)>,
    roots: Vec<Operand>,
}

/// One way to make one polarity of a node.
#[derive(Clone)]
enum Way {
    Net(NetId),
    Gate(GateKind, Vec<Value>),
}

impl Node {
    fn operands(&self) -> &[Value] {
        match self {
            Self::Zero | Self::Net(..) => &[],
            Self::And(operands) => operands,
            Self::Xor(operands) => operands,
            Self::Mux(operands) => operands,
        }
    }
}

fn at<T>(table: &[[T; 2]], value: Value) -> &T {
    &table[value.index()][usize::from(value.is_inverted())]
}

impl Formula {
    /// The gates that compute these values.
    pub fn gates(&self, roots: &[Value]) -> Gates {
        let mut ways = self.ways(roots);
        let mut needed = vec![[false; 2]; ways.len()];
        let need = |needed: &mut [[bool; 2]], value: &Value| {
            needed[value.index()][usize::from(value.is_inverted())] = true;
        };
        roots.iter().for_each(|root| need(&mut needed, root));
        let mut order = Vec::new();
        for (id, (node, _)) in self.nodes.iter().rev() {
            let plain = Value::from(id);
            let cheap = plain ^ (at(&ways, !plain).0 < at(&ways, plain).0);
            if needed[plain.index()] == [true; 2] && !node.operands().is_empty() {
                ways[plain.index()][usize::from(!cheap.is_inverted())].1 =
                    Way::Gate(GateKind::Not, vec![cheap]);
            }
            for value in [!cheap, cheap] {
                if *at(&needed, value) {
                    order.push(value);
                    if let Way::Gate(_, operands) = &at(&ways, value).1 {
                        operands.iter().for_each(|operand| need(&mut needed, operand));
                    }
                }
            }
        }

        let (mut gates, mut made) = (Gates::default(), vec![[Operand::Gate(0); 2]; ways.len()]);
        for value in order.into_iter().rev() {
            made[value.index()][usize::from(value.is_inverted())] = match &at(&ways, value).1 {
                Way::Net(net) => Operand::Net(*net),
                Way::Gate(kind, operands) => {
                    let operands = operands.iter().map(|&operand| *at(&made, operand)).collect();
                    gates.gates.push((*kind, operands, self.nodes[value.node()].1));
                    Operand::Gate(gates.gates.len() - 1)
                }
            };
        }
        gates.roots = roots.iter().map(|&root| *at(&made, root)).collect();
        gates
    }

    /// The literals of these values as factored forms, in which a shared part is written once and named.
    pub fn literals(&self, roots: &[Value]) -> usize {
        let readers = self.readers(roots);
        let is_named = |value: &&Value| {
            readers[value.index()] > 1 || matches!(self.nodes[value.node()].0, Node::Net(..))
        };
        let used = self.nodes.values().zip(&readers).filter(|(_, readers)| **readers > 0);
        let literals = |node: &Node| match node {
            Node::Xor(operands) => 2 * operands.iter().filter(is_named).count(),
            Node::Mux(operands) => 1 + operands.iter().filter(is_named).count(),
            _ => node.operands().iter().filter(is_named).count(),
        };
        used.map(|((node, _), _)| literals(node)).sum()
    }

    /// The two-input gates of these values, if inverters are free.
    pub fn two_input_gates(&self, roots: &[Value]) -> usize {
        let readers = self.readers(roots);
        let used = self.nodes.values().zip(&readers).filter(|(_, readers)| **readers > 0);
        let gates = |node: &Node| match node {
            Node::Xor(_) | Node::Mux(_) => 3,
            _ => node.operands().len().saturating_sub(1),
        };
        used.map(|((node, _), _)| gates(node)).sum()
    }

    fn readers(&self, roots: &[Value]) -> Vec<u32> {
        let mut readers = vec![0u32; self.nodes.len()];
        roots.iter().for_each(|root| readers[root.index()] += 1);
        for (id, (node, _)) in self.nodes.iter().rev() {
            if readers[Value::from(id).index()] > 0 {
                node.operands().iter().for_each(|operand| readers[operand.index()] += 1);
            }
        }
        readers
    }

    /// For both polarities of each node, the cheapest way, with one reader's share of its area.
    fn ways(&self, roots: &[Value]) -> Vec<[(f32, Way); 2]> {
        let readers = self.readers(roots);
        let mut ways: Vec<[(f32, Way); 2]> = Vec::with_capacity(readers.len());
        for (id, (node, role)) in self.nodes.iter() {
            let gate = |area: f32, kind, operands: Vec<Value>| {
                let below: f32 = operands.iter().map(|&operand| at(&ways, operand).0).sum();
                (area + below, Way::Gate(kind, operands))
            };
            let cheap = |value: Value| value ^ (at(&ways, !value).0 < at(&ways, value).0);
            let way = |inverted: bool| match *node {
                Node::Zero => {
                    gate(0.0, [GateKind::Zero, GateKind::One][usize::from(inverted)], Vec::new())
                }
                Node::Net(net, inverse) => match if inverted { inverse } else { Some(net) } {
                    Some(net) => (0.0, Way::Net(net)),
                    None => (INVERTER, Way::Gate(GateKind::Not, vec![id.into()])),
                },
                Node::And(ref operands) => {
                    let plain = self.merged(operands, *role, &readers);
                    let (area, inverse) = (
                        PER_INPUT * plain.len() as f32,
                        plain.iter().map(|&value| !value).collect(),
                    );
                    let (bare, buffered) = match inverted {
                        true => (
                            gate(area, GateKind::Nand, plain),
                            gate(area + INVERTER, GateKind::Or, inverse),
                        ),
                        false => (
                            gate(area, GateKind::Nor, inverse),
                            gate(area + INVERTER, GateKind::And, plain),
                        ),
                    };
                    if bare.0 <= buffered.0 { bare } else { buffered }
                }
                Node::Xor(operands) => {
                    let [a, b] = operands.map(cheap);
                    let kind = [GateKind::Xor, GateKind::Xnor]
                        [usize::from(inverted ^ a.is_inverted() ^ b.is_inverted())];
                    gate(EXCLUSIVE_OR, kind, vec![a, b])
                }
                Node::Mux([select, low, high]) => {
                    let (low, high) =
                        if cheap(select) == select { (low, high) } else { (high, low) };
                    gate(
                        MULTIPLEXER,
                        GateKind::Mux,
                        vec![cheap(select), low ^ inverted, high ^ inverted],
                    )
                }
            };
            let share = readers[Value::from(id).index()].max(1) as f32;
            let both = [false, true].map(way).map(|(area, way)| (area / share, way));
            ways.push(both);
        }
        ways
    }

    /// An AND's operands, with those of the ANDs that only it reads, as far as one gate takes them.
    fn merged(&self, operands: &[Value], role: Role, readers: &[u32]) -> Vec<Value> {
        let (mut merged, mut place) = (operands.to_vec(), 0);
        while let Some(&value) = merged.get(place) {
            match &self.nodes[value.node()] {
                (Node::And(inner), own)
                    if *own == role
                        && !value.is_inverted()
                        && readers[value.index()] == 1
                        && merged.len() + inner.len() - 1 <= WIDEST =>
                {
                    merged.splice(place..=place, inner.iter().copied());
                }
                _ => place += 1,
            }
        }
        merged
    }
}

impl Gates {
    /// Each gate's kind, with the number of its inputs.
    pub fn kinds(&self) -> impl Iterator<Item = (GateKind, usize)> {
        self.gates.iter().map(|(kind, operands, _)| (*kind, operands.len()))
    }

    /// The nets that are read, once for each pin and for each root that is merely a net.
    pub fn nets(&self) -> impl Iterator<Item = NetId> {
        let operands = self.gates.iter().flat_map(|gate| &gate.1).chain(&self.roots);
        operands
            .filter_map(|operand| if let Operand::Net(net) = operand { Some(*net) } else { None })
    }

    /// Computes something of each root, from that of each net and of each gate's inputs.
    pub fn fold<T: Copy>(
        &self,
        net: impl Fn(NetId) -> T,
        mut gate: impl FnMut(GateKind, &[T], Role) -> T,
    ) -> Vec<T> {
        let mut results: Vec<T> = Vec::with_capacity(self.gates.len());
        let of = |results: &[T], operands: &[Operand]| {
            Vec::from_iter(operands.iter().map(|operand| match *operand {
                Operand::Net(id) => net(id),
                Operand::Gate(place) => results[place],
            }))
        };
        for (kind, operands, role) in &self.gates {
            results.push(gate(*kind, &of(&results, operands), *role));
        }
        of(&results, &self.roots)
    }

    /// Adds the gates, with nets that are named after `scope`, and returns the net of each root.
    pub fn build(&self, builder: &mut Builder, scope: &str) -> Vec<NetId> {
        self.fold(
            |net| net,
            |kind, inputs, role| {
                builder.enter(role, scope);
                builder.gate(kind, inputs)
            },
        )
    }
}

#[cfg(test)]
mod tests {
    use bistro_ir::Function;
    use cranelift_entity::EntityRef;

    use super::*;
    use crate::Random;

    fn evaluate(kind: GateKind, inputs: &[u64]) -> u64 {
        match kind {
            GateKind::Zero | GateKind::Or => inputs.iter().fold(0, |a, b| a | b),
            GateKind::One | GateKind::And => inputs.iter().fold(!0, |a, b| a & b),
            GateKind::Not | GateKind::Nand => !evaluate(GateKind::And, inputs),
            GateKind::Nor => !evaluate(GateKind::Or, inputs),
            GateKind::Xor => inputs[0] ^ inputs[1],
            GateKind::Xnor => !(inputs[0] ^ inputs[1]),
            _ => !inputs[0] & inputs[1] | inputs[0] & inputs[2],
        }
    }

    #[test]
    fn the_gates_of_random_formulas_have_their_truth_tables() {
        let mut random = Random::new(1);
        for _ in 0..500 {
            let mut formula = Formula::new(Role::User);
            let mut all = Vec::from_iter(
                (0..6).map(|net| (formula.net(NetId::new(net)), Function::variable(net))),
            );
            all.push((Value::FALSE, 0));
            for _ in 0..12 {
                let (kind, count) = [
                    (GateKind::And, 2),
                    (GateKind::Or, 1 + random.below(6)),
                    (GateKind::Xor, 2),
                    (GateKind::Mux, 3),
                ][random.below(4)];
                let pick = |_| {
                    let ((value, table), invert) =
                        (all[random.below(all.len())], random.below(2) == 1);
                    (value ^ invert, if invert { !table } else { table })
                };
                let (values, tables): (Vec<Value>, Vec<u64>) = (0..count).map(pick).unzip();
                let value = match kind {
                    GateKind::And => formula.and(&values),
                    GateKind::Or => formula.or(&values),
                    GateKind::Xor => formula.xor(values[0], values[1]),
                    _ => formula.mux(values[0], values[1], values[2]),
                };
                all.push((value, evaluate(kind, &tables)));
            }
            let (roots, tables): (Vec<Value>, Vec<u64>) = all[15..].iter().copied().unzip();
            let found = formula.gates(&roots).fold(
                |net| Function::variable(net.index()),
                |kind, inputs, _| evaluate(kind, inputs),
            );
            assert_eq!(found, tables);
        }
    }
}
