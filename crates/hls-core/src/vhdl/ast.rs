//! The syntax tree of Bistro's subset of VHDL.
//!
//! VHDL ignores case, so names are kept in lower case. A field called `spelling` keeps a name as it
//! was written, because the hardware's module and ports are named from it.

use std::collections::BTreeSet;

use bistro_ir::Direction;

/// All the design units of a file.
#[derive(Default)]
pub(super) struct File {
    /// The declarations of all packages together. They are visible without a `use` clause.
    pub(super) declarations: Vec<Declaration>,
    /// Every name in a `library` or `use` clause.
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
    /// The name of the entity that it implements.
    pub(super) entity: String,
    pub(super) declarations: Vec<Declaration>,
    pub(super) processes: Vec<Process>,
}

/// A process, or a concurrent assignment as the process that it stands for.
#[derive(Default)]
pub(super) struct Process {
    pub(super) line: usize,
    /// The sensitivity list, or `None` if the process has `wait` statements instead. An empty list
    /// means every signal that the process reads.
    pub(super) sensitivity: Option<Vec<String>>,
    /// Whether it was written as a concurrent assignment.
    pub(super) is_assignment: bool,
    pub(super) declarations: Vec<Declaration>,
    pub(super) body: Vec<Statement>,
    /// The number of its `wait` statements.
    pub(super) waits: usize,
    /// Every name that it reads or is sensitive to, whether that is a signal or not.
    pub(super) reads: BTreeSet<String>,
    /// The signals that it assigns.
    pub(super) writes: BTreeSet<String>,
}

/// The class of an object. A generic and a function's parameter are constants.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Class {
    Constant,
    Variable,
    /// A port with its direction, or an internal signal.
    Signal(Option<Direction>),
}

/// The declaration of one constant, variable, signal, generic, port or parameter.
#[derive(Clone)]
pub(super) struct Object {
    pub(super) spelling: String,
    pub(super) class: Class,
    pub(super) subtype: Subtype,
    /// The expression after `:=`.
    pub(super) value: Option<Expression>,
}

/// A type's name with an optional constraint, as in `integer range 0 to 7` or `unsigned(7 downto
/// 0)`.
#[derive(Clone)]
pub(super) struct Subtype {
    pub(super) line: usize,
    pub(super) name: String,
    pub(super) range: Option<Expression>,
}

pub(super) enum Declaration {
    Object(Object),
    /// A subtype, or an integer type.
    Subtype {
        name: String,
        subtype: Subtype,
    },
    /// An array type. An unconstrained one has no range.
    Array {
        name: String,
        range: Option<Expression>,
        element: Subtype,
    },
    Enumeration {
        name: String,
        literals: Vec<String>,
    },
    Function(Function),
}

pub(super) struct Function {
    pub(super) name: String,
    pub(super) parameters: Vec<Object>,
    pub(super) result: Subtype,
    pub(super) declarations: Vec<Declaration>,
    pub(super) body: Vec<Statement>,
}

/// A sequential statement.
pub(super) struct Statement {
    pub(super) line: usize,
    pub(super) action: Action,
}

/// What a statement does.
pub(super) enum Action {
    /// `target <= value` for a signal, or `target := value` for a variable.
    Assign {
        target: Expression,
        is_signal: bool,
        value: Expression,
    },
    /// Each arm is guarded by its condition. An `else` arm has none.
    If(Vec<Arm<Option<Expression>>>),
    /// Each arm is guarded by its choices.
    Case {
        selector: Expression,
        arms: Vec<Arm<Vec<Expression>>>,
    },
    Loop(Loop),
    Jump(Jump),
    Return(Expression),
    Wait(Wait),
    /// `null`, `assert` or `report`, which make no hardware.
    Nothing,
}

/// One branch of an `if` or a `case`.
pub(super) struct Arm<Guard> {
    pub(super) guard: Guard,
    pub(super) body: Vec<Statement>,
}

/// An `exit` or a `next` statement.
pub(super) struct Jump {
    pub(super) is_exit: bool,
    /// The label of the loop, or `None` for the innermost loop.
    pub(super) label: Option<String>,
    pub(super) when: Option<Expression>,
}

/// `wait on SIGNALS until CONDITION`, where either part may be missing.
pub(super) struct Wait {
    pub(super) on: Vec<String>,
    pub(super) until: Option<Expression>,
}

pub(super) struct Loop {
    pub(super) label: Option<String>,
    pub(super) scheme: Scheme,
    pub(super) body: Vec<Statement>,
    /// Whether there is a `wait` anywhere in the body.
    pub(super) has_wait: bool,
}

/// The iteration scheme of a loop.
pub(super) enum Scheme {
    /// A bare `loop`, which only an `exit` or a `return` ends.
    Forever,
    While(Expression),
    For {
        index: String,
        range: Expression,
    },
}

/// An expression, or a range or `others` where the grammar allows those in its place.
#[derive(Clone)]
pub(super) struct Expression {
    pub(super) line: usize,
    pub(super) form: Box<Form>,
}

/// An operator as VHDL spells it, such as `+` or `mod`.
pub(super) type Operator = &'static str;

#[derive(Clone)]
pub(super) enum Form {
    Integer(u128),
    Character(char),
    /// A string literal. A bit string such as `x"2a"` has been written out in binary.
    Text(String),
    Name(String),
    /// `prefix(arguments)`: an index, a slice, a call or a conversion. The syntax does not tell
    /// which.
    Apply {
        prefix: Expression,
        arguments: Vec<Expression>,
    },
    /// `prefix'name`
    Attribute {
        prefix: Expression,
        name: String,
    },
    /// `type_mark'(value)`
    Qualified {
        type_mark: Expression,
        value: Expression,
    },
    /// `left to right`, or `left downto right`.
    Range {
        left: Expression,
        right: Expression,
        ascends: bool,
    },
    Aggregate(Vec<Association>),
    Others,
    Unary {
        operator: Operator,
        operand: Expression,
    },
    /// Binary operators of one precedence, applied from the left. Being a list, a long sum does not
    /// make the tree deep.
    Chain {
        first: Expression,
        rest: Vec<(Operator, Expression)>,
    },
}

/// One item of an aggregate: `choices => value`, or with no choices a positional `value`.
#[derive(Clone)]
pub(super) struct Association {
    pub(super) choices: Vec<Expression>,
    pub(super) value: Expression,
}

impl Expression {
    pub(super) fn new(line: usize, form: Form) -> Self {
        Self { line, form: Box::new(form) }
    }
}
