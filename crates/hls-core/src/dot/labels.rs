//! What the label of a node means. The labels are those that published benchmark graphs use.

use bistro_ir::data_path::Operation;
use bistro_ir::{Error, Result};

use super::parse::Vertex;

/// What a node does.
#[derive(Clone, Copy)]
pub(super) enum Meaning {
    /// An operation on two operands.
    Binary(Binary),
    /// Subtracts its operand from 0.
    Negate,
    /// Inverts every bit of its operand.
    Not,
    /// An input port. If the node has an operand, that is an address, and becomes an output port.
    Load,
    /// An output port for each operand.
    Store,
}

/// An operation of the data path. With two flags, `<` and `=` give all six comparisons.
#[derive(Clone, Copy)]
pub(super) struct Binary {
    pub(super) operation: Operation,
    pub(super) swaps_operands: bool,
    pub(super) inverts_result: bool,
}

impl Binary {
    pub(super) fn plain(operation: Operation) -> Self {
        Self { operation, swaps_operands: false, inverts_result: false }
    }

    fn swapped(self) -> Self {
        Self { swaps_operands: true, ..self }
    }

    fn inverted(self) -> Self {
        Self { inverts_result: true, ..self }
    }
}

impl Meaning {
    /// The meaning of a node's label, in any case.
    pub(super) fn of_node(node: &Vertex) -> Result<Self> {
        let name = &node.name;
        let cause = match &node.label {
            Some(label) => match Self::of_label(&label.trim().to_lowercase()) {
                Some(meaning) => return Ok(meaning),
                None => {
                    format!(
                        "the label `{label}` of node `{name}` is no operation that Bistro knows"
                    )
                }
            },
            None => format!("node `{name}` has no label"),
        };
        Err(Error::invalid(cause)
            .at_line(node.line)
            .remedy("label it add, sub, mul, lod or str; docs/hls.md lists the rest"))
    }

    fn of_label(label: &str) -> Option<Self> {
        use Operation::*;
        let binary = match label {
            "neg" => return Some(Self::Negate),
            "not" => return Some(Self::Not),
            "lod" | "load" | "memr" | "imp" | "in" | "input" => return Some(Self::Load),
            "str" | "store" | "memw" | "exp" | "out" | "output" => return Some(Self::Store),
            "add" | "+" => Binary::plain(Add),
            "sub" | "-" => Binary::plain(Sub),
            "mul" | "mult" | "*" => Binary::plain(Mul),
            "div" | "/" => Binary::plain(Div),
            "rem" | "mod" | "%" => Binary::plain(Rem),
            "and" | "&" => Binary::plain(And),
            "or" | "|" => Binary::plain(Or),
            "xor" | "^" => Binary::plain(Xor),
            "lsl" | "shl" | "<<" => Binary::plain(Shl),
            "lsr" | "shr" | ">>" => Binary::plain(Shr),
            "asr" | "sra" => Binary::plain(Sra),
            "les" | "lt" | "blt" | "cmp" | "<" => Binary::plain(SignedLess),
            "bge" | "ge" | ">=" => Binary::plain(SignedLess).inverted(),
            "bgt" | "gt" | ">" => Binary::plain(SignedLess).swapped(),
            "ble" | "le" | "<=" => Binary::plain(SignedLess).swapped().inverted(),
            "beq" | "eq" | "==" => Binary::plain(Equal),
            "bne" | "ne" | "!=" => Binary::plain(Equal).inverted(),
            _ => return None,
        };
        Some(Self::Binary(binary))
    }

    /// The operands that the node must have. Each that no edge supplies becomes an input port.
    pub(super) fn fewest_operands(self) -> usize {
        match self {
            Self::Binary(_) => 2,
            Self::Negate | Self::Not => 1,
            Self::Load | Self::Store => 0,
        }
    }

    /// The operands that the node can take. Any further edge into it only orders it.
    pub(super) fn most_operands(self) -> usize {
        match self {
            Self::Binary(_) | Self::Store => 2,
            Self::Negate | Self::Not | Self::Load => 1,
        }
    }
}
