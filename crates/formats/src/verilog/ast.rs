//! The syntax tree of the subset of Verilog that is read.

use bistro_ir::{BusRange, Direction, Edge, GateKind};
use rustc_hash::FxHashSet;

use super::number::Number;
use crate::hierarchy::{Outline, Refusal};

/// A module or a user-defined primitive.
pub(super) struct Definition<'a> {
    pub(super) name: &'a str,
    pub(super) line: usize,
    pub(super) contents: Result<Contents<'a>, Refusal>,
    pub(super) outline: Outline<'a>,
}

#[derive(Default)]
pub(super) struct Contents<'a> {
    /// The header: each port's name, which may be empty, and what it is inside.
    pub(super) ports: Vec<(&'a str, Expression<'a>)>,
    pub(super) parameters: FxHashSet<&'a str>,
    pub(super) declarations: Vec<Declaration<'a>>,
    /// Each with its line.
    pub(super) statements: Vec<(usize, Statement<'a>)>,
}

#[derive(Clone, Copy)]
pub(super) struct Declaration<'a> {
    pub(super) name: &'a str,
    pub(super) line: usize,
    pub(super) direction: Option<Direction>,
    pub(super) range: Option<BusRange>,
    pub(super) signed: bool,
}

pub(super) enum Statement<'a> {
    Assign {
        target: Expression<'a>,
        value: Expression<'a>,
    },
    /// A net that is declared `supply0` or `supply1`.
    Supply {
        name: &'a str,
        high: bool,
    },
    Initial {
        target: Expression<'a>,
        value: Expression<'a>,
    },
    /// With no edges, it is sensitive to levels.
    Always {
        edges: Vec<(Edge, Expression<'a>)>,
        body: Procedure<'a>,
    },
    Gate(Primitive, Instantiation<'a>),
    Instance {
        module: &'a str,
        parameters: &'a str,
        instance: Instantiation<'a>,
    },
}

#[derive(Clone, Copy)]
pub(super) enum Primitive {
    Logic(GateKind),
    Tristate { inverts: bool, active_high: bool },
}

pub(super) struct Instantiation<'a> {
    /// Empty if it has none.
    pub(super) name: &'a str,
    pub(super) array: Option<BusRange>,
    pub(super) dont_touch: bool,
    /// Each pin's name unless it goes by position, and its value unless it is open.
    pub(super) connections: Vec<(Option<&'a str>, Option<Expression<'a>>)>,
}

/// The body of an `always`.
pub(super) enum Procedure<'a> {
    Assign { target: Expression<'a>, value: Expression<'a> },
    If { condition: Expression<'a>, then: Box<Self>, otherwise: Option<Box<Self>> },
}

pub(super) enum Expression<'a> {
    Name(&'a str),
    Select(&'a str, BusRange),
    Number(Number<'a>),
    /// A concatenation, this many times over.
    Concatenation(usize, Vec<Self>),
    /// `~`, or `!` if `logical`.
    Not {
        logical: bool,
        operand: Box<Self>,
    },
    /// A run of `&`, of `|`, or of `^` and `~^`.
    Gate(GateKind, Vec<Self>),
    /// The condition, then the values for 1 and for 0.
    Choice(Box<[Self; 3]>),
}

impl Expression<'_> {
    /// Whether it takes gates, rather than only naming bits.
    pub(super) fn is_operation(&self) -> bool {
        matches!(self, Self::Not { .. } | Self::Gate(..) | Self::Choice(_))
    }
}
