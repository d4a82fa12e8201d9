//! The graph of a formula, the operators that add to it, and measures of its size.

use bistro_ir::{NetId, Role};
use cranelift_entity::{EntityRef, PrimaryMap, entity_impl};
use rustc_hash::FxHashMap;

use crate::literal::Literal;

/// The most inputs of one gate. Few cell libraries have wider gates.
pub(super) const MOST_INPUTS: usize = 4;
/// The two-input ANDs and ORs that make an XOR or a multiplexer.
const GATES_PER_XOR_OR_MUX: usize = 3;

/// Names a node of a [`Formula`].
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FormulaNode(u32);
entity_impl!(FormulaNode, "f");

/// An expression: a node of a [`Formula`], inverted or not.
pub type Value = Literal<FormulaNode>;

/// What a node computes. An OR is an AND with its operands and its result inverted.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Operator {
    Zero,
    Net {
        net: NetId,
        /// Another net that is known to carry the inverse.
        inverse: Option<NetId>,
    },
    /// Two to [`MOST_INPUTS`] operands, in ascending order.
    And(Vec<Value>),
    Xor([Value; 2]),
    /// The select, the input that passes at 0, and the input that passes at 1.
    Mux([Value; 3]),
}

impl Operator {
    pub(super) fn operands(&self) -> &[Value] {
        match self {
            Self::Zero | Self::Net { .. } => &[],
            Self::And(operands) => operands,
            Self::Xor(operands) => operands,
            Self::Mux(operands) => operands,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Node {
    pub(super) operator: Operator,
    /// The role of the gates that will compute the node.
    pub(super) role: Role,
}

/// Expressions that share their equal parts. Constants are folded as the expressions are written.
#[derive(Clone, Debug)]
pub struct Formula {
    /// Each node comes after its operands.
    pub(super) nodes: PrimaryMap<FormulaNode, Node>,
    /// Finds a node that has been written before.
    known: FxHashMap<Node, Value>,
    /// The role of new nodes.
    role: Role,
}

impl Formula {
    /// An empty formula, whose gates will have this role.
    pub fn new(role: Role) -> Self {
        let constant = Node { operator: Operator::Zero, role };
        Self { nodes: [constant].into_iter().collect(), known: FxHashMap::default(), role }
    }

    /// Gives another role to the expressions that are written from here on. Expressions of
    /// different roles are never shared or merged, so no gate does the work of two roles.
    pub fn enter(&mut self, role: Role) {
        self.role = role;
    }

    /// The node of this operator in the present role, which is added if it is new.
    fn add(&mut self, operator: Operator) -> Value {
        let entry = self.known.entry(Node { operator, role: self.role });
        *entry.or_insert_with_key(|node| self.nodes.push(node.clone()).into())
    }

    /// The value that a net carries.
    pub fn net(&mut self, net: NetId) -> Value {
        self.add(Operator::Net { net, inverse: None })
    }

    /// The value that `net` carries, where the net `inverse` carries its inverse. The inverted
    /// value then needs no inverter.
    pub fn net_with_inverse(&mut self, net: NetId, inverse: NetId) -> Value {
        self.add(Operator::Net { net, inverse: Some(inverse) })
    }

    /// The AND of any number of values.
    pub fn and(&mut self, values: &[Value]) -> Value {
        let mut operands: Vec<Value> =
            values.iter().copied().filter(|&value| value != Value::TRUE).collect();
        // Sorting puts the constant 0 first, and each value next to its inverse.
        operands.sort_unstable();
        operands.dedup();
        match operands[..] {
            [] => Value::TRUE,
            [Value::FALSE, ..] => Value::FALSE,
            [only] => only,
            _ if operands.windows(2).any(|pair| pair[0] == !pair[1]) => Value::FALSE,
            _ if operands.len() <= MOST_INPUTS => self.add(Operator::And(operands)),
            _ => {
                let groups: Vec<Value> =
                    operands.chunks(MOST_INPUTS).map(|group| self.and(group)).collect();
                self.and(&groups)
            }
        }
    }

    /// The OR of any number of values.
    pub fn or(&mut self, values: &[Value]) -> Value {
        let inverses: Vec<Value> = values.iter().map(|&value| !value).collect();
        !self.and(&inverses)
    }

    /// The XOR of two values.
    pub fn xor(&mut self, a: Value, b: Value) -> Value {
        // Inversions move to the result, so that an XOR and an XNOR of two nodes are one node.
        let first = Value::from(a.node().min(b.node()));
        let second = Value::from(a.node().max(b.node()));
        let of_nodes = if first == second {
            Value::FALSE
        } else if first == Value::FALSE {
            second
        } else {
            self.add(Operator::Xor([first, second]))
        };
        of_nodes ^ a.is_inverted() ^ b.is_inverted()
    }

    /// A multiplexer: `high` while `select` is 1, and else `low`.
    pub fn mux(&mut self, select: Value, low: Value, high: Value) -> Value {
        if let Some(selects_high) = select.as_constant() {
            if selects_high { high } else { low }
        } else if low == high {
            low
        } else if let Some(level) = low.as_constant() {
            // With a constant input, a multiplexer is an AND if that is 0, and an OR if it is 1.
            self.and(&[select, high ^ level]) ^ level
        } else if let Some(level) = high.as_constant() {
            self.and(&[!select, low ^ level]) ^ level
        } else {
            self.add(Operator::Mux([select, low, high]))
        }
    }

    /// The number of literals in these values, written as factored forms. A shared subexpression is
    /// written once and given a name, and each use of that name is a literal.
    pub fn literals(&self, roots: &[Value]) -> usize {
        let fanouts = self.fanouts(roots);
        let is_literal = |operand: &&Value| {
            let is_net = matches!(self.nodes[operand.node()].operator, Operator::Net { .. });
            is_net || fanouts[operand.index()] > 1
        };
        let literals = |operator: &Operator| {
            let literal_operands = operator.operands().iter().filter(is_literal).count();
            match operator {
                // `a !b + !a b` has each operand twice.
                Operator::Xor(_) => 2 * literal_operands,
                // `!s a + s b` has the select twice.
                Operator::Mux(_) => 1 + literal_operands,
                _ => literal_operands,
            }
        };
        self.used_operators(&fanouts).map(literals).sum()
    }

    /// The number of two-input ANDs and ORs that compute these values. Inverters are not counted.
    pub fn two_input_gates(&self, roots: &[Value]) -> usize {
        let gates = |operator: &Operator| match operator {
            Operator::Xor(_) | Operator::Mux(_) => GATES_PER_XOR_OR_MUX,
            _ => operator.operands().len().saturating_sub(1),
        };
        self.used_operators(&self.fanouts(roots)).map(gates).sum()
    }

    /// For each node, how many times it is read by the roots and by the nodes that they depend on.
    pub(super) fn fanouts(&self, roots: &[Value]) -> Vec<u32> {
        let mut fanouts = vec![0u32; self.nodes.len()];
        for root in roots {
            fanouts[root.index()] += 1;
        }
        for (id, node) in self.nodes.iter().rev() {
            if fanouts[id.index()] > 0 {
                for operand in node.operator.operands() {
                    fanouts[operand.index()] += 1;
                }
            }
        }
        fanouts
    }

    /// The operators of the nodes that something reads.
    fn used_operators(&self, fanouts: &[u32]) -> impl Iterator<Item = &Operator> {
        let nodes = self.nodes.values().zip(fanouts);
        nodes.filter(|&(_, &fanout)| fanout > 0).map(|(node, _)| &node.operator)
    }
}
