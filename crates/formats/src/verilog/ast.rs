//! The syntax tree of the subset of Verilog that Bistro reads. Its names borrow from the file.

use bistro_ir::{BusRange, Direction, Edge, GateKind};
use rustc_hash::FxHashSet;

use super::number::Number;
use crate::hierarchy::{Outline, Refusal};

/// The definition of a module or of a user-defined primitive.
pub(super) struct Definition<'a> {
    pub(super) name: &'a str,
    pub(super) line: usize,
    /// The syntax tree, or why the module could not be parsed.
    pub(super) contents: Result<Contents<'a>, Refusal>,
    pub(super) outline: Outline<'a>,
}

/// Everything between a module's name and its `endmodule`.
#[derive(Default)]
pub(super) struct Contents<'a> {
    pub(super) ports: Vec<HeaderPort<'a>>,
    /// The names of the module's parameters. Their values are not kept: a module that uses one is
    /// RTL.
    pub(super) parameters: FxHashSet<&'a str>,
    pub(super) declarations: Vec<Declaration<'a>>,
    /// Each statement after the number of its line.
    pub(super) statements: Vec<(usize, Statement<'a>)>,
}

/// A port in a module's header, such as `a` or `.pair({a, b})`.
pub(super) struct HeaderPort<'a> {
    /// The name outside the module. It is empty for a bare expression such as `{a, b}`.
    pub(super) name: &'a str,
    /// The nets inside the module.
    pub(super) inside: Expression<'a>,
}

/// The declaration of one name, as a port, as a net or as both.
#[derive(Clone, Copy)]
pub(super) struct Declaration<'a> {
    pub(super) name: &'a str,
    pub(super) line: usize,
    /// `None` unless this declares a port.
    pub(super) direction: Option<Direction>,
    pub(super) range: Option<BusRange>,
    pub(super) signed: bool,
    /// Whether the declaration has the attribute `dont_touch`.
    pub(super) dont_touch: bool,
    /// The value of the attribute `init`, in which Yosys gives a power-up value. It may be empty.
    pub(super) init: &'a str,
}

/// A module item that drives a net or gives it a power-up value.
pub(super) enum Statement<'a> {
    /// A continuous assignment, by `assign` or in a net's declaration.
    Assign(Assignment<'a>),
    /// A net that is declared `supply1` if `high`, and otherwise `supply0`.
    Supply { name: &'a str, high: bool },
    /// A power-up value, from `initial` or from a `reg`'s declaration.
    Initial(Assignment<'a>),
    /// An `always` block. With no edges, it is sensitive to levels.
    Always { edges: Vec<(Edge, Expression<'a>)>, body: Procedure<'a> },
    /// An instance of a gate primitive.
    Gate(Primitive, Instantiation<'a>),
    /// An instance of a module or a library cell. `parameters` is the text within `#(...)`.
    Instance { module: &'a str, parameters: &'a str, instance: Instantiation<'a> },
}

/// `target = value`.
pub(super) struct Assignment<'a> {
    pub(super) target: Expression<'a>,
    pub(super) value: Expression<'a>,
}

/// One of Verilog's built-in gates.
#[derive(Clone, Copy)]
pub(super) enum Primitive {
    Logic(GateKind),
    Tristate { inverts: bool, active_high: bool },
}

impl Primitive {
    /// The gate that a keyword names, if it names one that Bistro reads.
    pub(super) fn named(keyword: &str) -> Option<Self> {
        Some(match keyword {
            "and" => Self::Logic(GateKind::And),
            "nand" => Self::Logic(GateKind::Nand),
            "or" => Self::Logic(GateKind::Or),
            "nor" => Self::Logic(GateKind::Nor),
            "xor" => Self::Logic(GateKind::Xor),
            "xnor" => Self::Logic(GateKind::Xnor),
            "buf" => Self::Logic(GateKind::Buf),
            "not" => Self::Logic(GateKind::Not),
            "bufif0" => Self::Tristate { inverts: false, active_high: false },
            "bufif1" => Self::Tristate { inverts: false, active_high: true },
            "notif0" => Self::Tristate { inverts: true, active_high: false },
            "notif1" => Self::Tristate { inverts: true, active_high: true },
            _ => return None,
        })
    }
}

/// The name and the connections of one instance, or of one array of instances.
pub(super) struct Instantiation<'a> {
    /// Empty if the instance has no name.
    pub(super) name: &'a str,
    pub(super) array: Option<BusRange>,
    pub(super) dont_touch: bool,
    pub(super) connections: Vec<PinConnection<'a>>,
}

/// One entry in an instance's list of connections.
pub(super) struct PinConnection<'a> {
    /// `None` for a connection by position.
    pub(super) pin: Option<&'a str>,
    /// `None` if the pin is left open.
    pub(super) value: Option<Expression<'a>>,
}

/// The body of an `always` or `initial` block.
pub(super) enum Procedure<'a> {
    Assign(Assignment<'a>),
    If { condition: Expression<'a>, then: Box<Self>, otherwise: Option<Box<Self>> },
}

/// A value, or the target of an assignment.
pub(super) enum Expression<'a> {
    /// A whole net or bus.
    Name(&'a str),
    /// One bit or a slice of a bus.
    Select(&'a str, BusRange),
    /// A constant.
    Number(Number<'a>),
    /// `{a, b}`, or with several copies `{3{a, b}}`.
    Concatenation { copies: usize, parts: Vec<Self> },
    /// `!` if `logical`, and otherwise `~`.
    Not { logical: bool, operand: Box<Self> },
    /// Operands that are all joined by `&`, all by `|`, or all by `^` and `~^`, as one gate.
    Gate(GateKind, Vec<Self>),
    /// The conditional operator.
    Choice(Box<Choice<'a>>),
}

/// `condition ? high : low`.
pub(super) struct Choice<'a> {
    pub(super) condition: Expression<'a>,
    pub(super) high: Expression<'a>,
    pub(super) low: Expression<'a>,
}

impl Expression<'_> {
    /// Whether the expression needs a gate, as opposed to only naming bits.
    pub(super) fn is_operation(&self) -> bool {
        matches!(self, Self::Not { .. } | Self::Gate(..) | Self::Choice(_))
    }

    /// Whether the expression is made of nets only, so that it can be driven.
    pub(super) fn is_assignable(&self) -> bool {
        match self {
            Self::Name(_) | Self::Select(..) => true,
            Self::Concatenation { copies: 1, parts } => parts.iter().all(Self::is_assignable),
            _ => false,
        }
    }
}
