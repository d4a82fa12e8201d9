//! Boolean expressions over a design's nets, which can be priced as gates before they are built.

mod gates;

use bistro_ir::{NetId, Role};
use cranelift_entity::{PrimaryMap, entity_impl};
use rustc_hash::FxHashMap;

pub use gates::Gates;

use crate::Literal;

/// The most inputs of one gate.
const WIDEST: usize = 4;

/// A node of a [`Formula`].
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FormulaNode(u32);
entity_impl!(FormulaNode, "f");

/// A node of a [`Formula`], inverted or not.
pub type Value = Literal<FormulaNode>;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Node {
    Zero,
    /// A net, and one that is known to carry its inverse.
    Net(NetId, Option<NetId>),
    And(Vec<Value>),
    Xor([Value; 2]),
    /// Select, low and high.
    Mux([Value; 3]),
}

/// Expressions that share their equal parts. Constants are folded as they are written.
#[derive(Clone, Debug)]
pub struct Formula {
    nodes: PrimaryMap<FormulaNode, (Node, Role)>,
    known: FxHashMap<(Node, Role), Value>,
    role: Role,
}

impl Formula {
    /// An empty formula, whose gates will have this role.
    pub fn new(role: Role) -> Self {
        Self {
            nodes: [(Node::Zero, role)].into_iter().collect(),
            known: FxHashMap::default(),
            role,
        }
    }

    /// Goes on with another role. No gate does the work of two roles.
    pub fn enter(&mut self, role: Role) {
        self.role = role;
    }

    fn add(&mut self, node: Node) -> Value {
        *self
            .known
            .entry((node, self.role))
            .or_insert_with_key(|key| self.nodes.push(key.clone()).into())
    }

    /// What a net carries.
    pub fn net(&mut self, net: NetId) -> Value {
        self.add(Node::Net(net, None))
    }

    /// The same, for a net whose inverse is to be had without a gate.
    pub fn net_with_inverse(&mut self, net: NetId, inverse: NetId) -> Value {
        self.add(Node::Net(net, Some(inverse)))
    }

    /// The AND of any number of values.
    pub fn and(&mut self, values: &[Value]) -> Value {
        let mut values: Vec<Value> =
            values.iter().copied().filter(|&value| value != Value::TRUE).collect();
        values.sort_unstable();
        values.dedup();
        match values[..] {
            [] => Value::TRUE,
            [Value::FALSE, ..] => Value::FALSE,
            [value] => value,
            _ if values.windows(2).any(|pair| pair[0] == !pair[1]) => Value::FALSE,
            _ if values.len() <= WIDEST => self.add(Node::And(values)),
            _ => {
                let parts: Vec<Value> = values.chunks(WIDEST).map(|part| self.and(part)).collect();
                self.and(&parts)
            }
        }
    }

    /// The OR of any number of values.
    pub fn or(&mut self, values: &[Value]) -> Value {
        !self.and(&Vec::from_iter(values.iter().map(|&value| !value)))
    }

    /// The sum of two values modulo 2.
    pub fn xor(&mut self, a: Value, b: Value) -> Value {
        let [low, high] = [a.min(b), a.max(b)].map(|value| Value::from(value.node()));
        let sum = match low {
            _ if low == high => Value::FALSE,
            Value::FALSE => high,
            _ => self.add(Node::Xor([low, high])),
        };
        sum ^ a.is_inverted() ^ b.is_inverted()
    }

    /// `high` while `select` is 1, else `low`.
    pub fn mux(&mut self, select: Value, low: Value, high: Value) -> Value {
        match [select, low, high].map(Value::as_constant) {
            [Some(level), ..] => [low, high][usize::from(level)],
            _ if low == high => low,
            [_, Some(level), _] => self.and(&[select, high ^ level]) ^ level,
            [_, _, Some(level)] => self.and(&[!select, low ^ level]) ^ level,
            _ => self.add(Node::Mux([select, low, high])),
        }
    }
}
