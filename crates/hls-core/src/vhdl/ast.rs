//! The syntax of the subset. Names are in lower case, but where a spelling is kept.

use std::collections::BTreeSet;

use bistro_ir::Direction;

#[derive(Default)]
pub(super) struct File {
    /// Those of every package.
    pub(super) declarations: Vec<Declaration>,
    /// Each name in a `use` clause.
    pub(super) used: Vec<String>,
    pub(super) entities: Vec<Entity>,
    pub(super) architectures: Vec<Architecture>,
}

pub(super) struct Entity {
    pub(super) spelling: String,
    pub(super) line: usize,
    pub(super) generics: Vec<Object>,
    pub(super) ports: Vec<Object>,
    pub(super) declarations: Vec<Declaration>,
}

pub(super) struct Architecture {
    pub(super) entity: String,
    pub(super) declarations: Vec<Declaration>,
    pub(super) processes: Vec<Process>,
}

/// A concurrent assignment is one too.
#[derive(Default)]
pub(super) struct Process {
    pub(super) line: usize,
    /// None if it has waits instead. Empty for all that it reads.
    pub(super) sensitivity: Option<Vec<String>>,
    pub(super) is_assignment: bool,
    pub(super) declarations: Vec<Declaration>,
    pub(super) body: Vec<Statement>,
    pub(super) waits: usize,
    /// Every name in its expressions, and the signals that it assigns.
    pub(super) reads: BTreeSet<String>,
    pub(super) writes: BTreeSet<String>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Class {
    Constant,
    Variable,
    Signal(Option<Direction>),
}

#[derive(Clone)]
pub(super) struct Object {
    pub(super) spelling: String,
    pub(super) class: Class,
    pub(super) subtype: Subtype,
    pub(super) value: Option<Expression>,
}

#[derive(Clone)]
pub(super) struct Subtype {
    pub(super) line: usize,
    pub(super) name: String,
    pub(super) range: Option<Expression>,
}

pub(super) enum Declaration {
    Object(Object),
    Subtype(String, Subtype),
    /// With its range if it has one, and its elements.
    Array(String, Option<Expression>, Subtype),
    Enumeration(String, Vec<String>),
    Function(Function),
}

pub(super) struct Function {
    pub(super) name: String,
    pub(super) parameters: Vec<Object>,
    pub(super) result: Subtype,
    pub(super) declarations: Vec<Declaration>,
    pub(super) body: Vec<Statement>,
}

pub(super) struct Statement {
    pub(super) line: usize,
    pub(super) action: Action,
}

pub(super) enum Action {
    Assign {
        target: Expression,
        is_signal: bool,
        value: Expression,
    },
    /// The last arm may have no condition.
    If(Vec<(Option<Expression>, Vec<Statement>)>),
    Case(Expression, Vec<(Vec<Expression>, Vec<Statement>)>),
    Loop(Loop),
    Leave {
        label: Option<String>,
        is_exit: bool,
        when: Option<Expression>,
    },
    Return(Expression),
    Wait(Wait),
    Nothing,
}

#[derive(Default)]
pub(super) struct Wait {
    pub(super) on: Vec<String>,
    pub(super) until: Option<Expression>,
}

pub(super) struct Loop {
    pub(super) label: Option<String>,
    pub(super) scheme: Scheme,
    pub(super) body: Vec<Statement>,
    pub(super) waits: bool,
}

pub(super) enum Scheme {
    Always,
    While(Expression),
    For(String, Expression),
}

#[derive(Clone)]
pub(super) struct Expression {
    pub(super) line: usize,
    pub(super) form: Box<Form>,
}

#[derive(Clone)]
pub(super) enum Form {
    Integer(u128),
    Character(char),
    Text(String),
    Name(String),
    /// An index, a slice, a call or a conversion.
    Apply(Expression, Vec<Expression>),
    Attribute(Expression, String),
    Qualified(Expression, Expression),
    /// With whether it ascends.
    Range(Expression, bool, Expression),
    /// Each value with its choices, if it has any.
    Aggregate(Vec<(Vec<Expression>, Expression)>),
    Others,
    Unary(String, Expression),
    /// Operators of one rank, from the left.
    Chain(Expression, Vec<(String, Expression)>),
}
