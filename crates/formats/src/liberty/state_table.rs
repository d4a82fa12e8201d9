//! Recognises a flip-flop or a latch in a Liberty `statetable` that has one stored bit.
//!
//! Each row of such a table is `inputs : stored bit : next value`. A table may have a second node,
//! which is the inverse of the first. The table does not say which input is the clock or the reset,
//! so that is found by trying every case:
//!
//! 1. An input level that forces the stored bit to one value is an asynchronous set or reset. The
//!    cases in which it is active are set aside, and the search repeats.
//! 2. If the rows name an edge, that is a flip-flop's clock. Otherwise, a latch's enable is the
//!    input at whose other level the stored bit always holds.
//! 3. The cases that remain, with the clock active, give the next-state function.

use bistro_ir::library::{Storage, StorageKind};
use bistro_ir::{Function, Term};

use super::expression;
use super::group::{Attribute, Group};
use super::unmodelled::Unmodelled;

/// The most inputs of a table that is examined. The work grows eightfold with each further input.
const MOST_INPUTS: usize = 7;

/// What a row requires of one input, or of the stored bit.
#[derive(Clone, Copy, PartialEq)]
enum Condition {
    Any,
    Level { high: bool },
    Edge { rising: bool },
    NoEdge,
}

/// What a row makes of the stored bit.
#[derive(Clone, Copy, PartialEq)]
enum Next {
    Level { high: bool },
    Unchanged,
    Unknown,
}

struct Row {
    /// One condition for each input, and then one for the stored bit.
    conditions: Vec<Condition>,
    next: Next,
}

/// A level for every column of the table. Bit `n` is input `n`, and the stored bit comes last.
type Case = usize;

fn level_in(case: Case, column: usize) -> bool {
    case >> column & 1 == 1
}

/// One column of the table at one level.
#[derive(Clone, Copy, PartialEq)]
struct Literal {
    column: usize,
    high: bool,
}

impl Literal {
    fn holds_in(self, case: Case) -> bool {
        level_in(case, self.column) == self.high
    }
}

/// A product of literals.
struct Implicant {
    /// The columns that the product mentions, one bit each.
    mask: usize,
    /// The levels that it requires of those columns.
    levels: Case,
}

impl Implicant {
    fn holds_in(&self, case: Case) -> bool {
        case & self.mask == self.levels
    }

    /// Whether this product holds wherever another does.
    fn covers(&self, other: &Self) -> bool {
        self.mask & !other.mask == 0 && self.holds_in(other.levels)
    }
}

/// The asynchronous controls of a cell.
#[derive(Default)]
struct Controls {
    reset: Option<Literal>,
    set: Option<Literal>,
    set_wins: bool,
}

struct StateTable {
    /// The number of the cell's pin for each input column.
    pins: Vec<u16>,
    rows: Vec<Row>,
}

/// The flip-flop or latch that a `statetable` group describes, if it is one bit with one clock.
///
/// `input_map` names the pins that stand for the table's inputs, if those have other names.
/// `input_named` gives the number of the cell's input pin with a name.
pub(super) fn storage(
    group: &Group,
    input_map: Option<&str>,
    input_named: &dyn Fn(&str) -> Option<u16>,
) -> Result<Storage, Unmodelled> {
    let ([inputs, nodes], Some(table)) = (&group.names[..], group.attribute("table")) else {
        return Err(unsupported("lacks its inputs, its nodes or its rows"));
    };
    let mut renamed = input_map.unwrap_or_default().split_whitespace();
    let mut pins = Vec::new();
    for input in inputs.split_whitespace() {
        let name = renamed.next().unwrap_or(input);
        let no_input = || unsupported(&format!("reads `{name}`, which is no input"));
        pins.push(input_named(name).ok_or_else(no_input)?);
    }
    if pins.len() > MOST_INPUTS {
        return Err(unsupported(&format!("has more than {MOST_INPUTS} inputs")));
    }

    let mut rows = Vec::new();
    for row in parse_rows(table, pins.len(), nodes.split_whitespace().count())? {
        rows.push(row.of_first_node().ok_or_else(|| unsupported("stores more than one bit"))?);
    }
    let recognised = StateTable { pins, rows }.recognise();
    recognised.ok_or_else(|| unsupported("is no flip-flop or latch with one clock"))
}

/// The reason for a black box. `problem` completes "its state table ...".
fn unsupported(problem: &str) -> Unmodelled {
    Unmodelled::because(format!("its `statetable` {problem}"))
}

/// A row as the library gives it, with a column for each node.
struct WrittenRow {
    inputs: Vec<Condition>,
    present: Vec<Condition>,
    next: Vec<Next>,
}

fn parse_rows(
    table: &Attribute,
    inputs: usize,
    nodes: usize,
) -> bistro_ir::Result<Vec<WrittenRow>> {
    let mut rows = Vec::new();
    for text in table.values.iter().flat_map(|value| value.split(',')) {
        let words: Vec<&str> =
            text.split([':', ' ', '\t', '\n', '\\']).filter(|word| !word.is_empty()).collect();
        if words.is_empty() {
            continue;
        }
        // A row with `L/H` or `H/L` in it stands for two rows: one for each side of the slashes.
        for side in 0..2 {
            let symbols: Vec<&str> =
                words.iter().map(|word| word.split('/').nth(side).unwrap_or(word)).collect();
            let Some(row) = WrittenRow::parse(&symbols, inputs, nodes) else {
                let cause = format!("`{}` is not a row of this table", text.trim());
                return Err(table.syntax_error(&cause));
            };
            rows.push(row);
        }
    }
    Ok(rows)
}

impl WrittenRow {
    fn parse(symbols: &[&str], inputs: usize, nodes: usize) -> Option<Self> {
        if symbols.len() != inputs + 2 * nodes {
            return None;
        }
        let condition = |&symbol: &&str| match symbol {
            "-" => Some(Condition::Any),
            "L" | "H" => Some(Condition::Level { high: symbol == "H" }),
            "F" | "R" => Some(Condition::Edge { rising: symbol == "R" }),
            "~F" | "~R" => Some(Condition::NoEdge),
            _ => None,
        };
        let next_value = |&symbol: &&str| match symbol {
            "L" | "H" => Some(Next::Level { high: symbol == "H" }),
            "N" => Some(Next::Unchanged),
            "X" | "-" => Some(Next::Unknown),
            _ => None,
        };
        let (inputs, of_nodes) = symbols.split_at(inputs);
        let (present, next) = of_nodes.split_at(nodes);
        Some(Self {
            inputs: inputs.iter().map(condition).collect::<Option<_>>()?,
            present: present.iter().map(condition).collect::<Option<_>>()?,
            next: next.iter().map(next_value).collect::<Option<_>>()?,
        })
    }

    /// The row in terms of the first node alone, if any other node is the inverse of that one.
    fn of_first_node(self) -> Option<Row> {
        let (present, next) = match (&self.present[..], &self.next[..]) {
            (&[present], &[next]) => (present, next),
            (&[first, second], &[next, second_next]) if second_next == next.inverse() => {
                (first.together_with_inverse(second)?, next)
            }
            _ => return None,
        };
        let mut conditions = self.inputs;
        conditions.push(present);
        Some(Row { conditions, next })
    }
}

impl Condition {
    /// What a row requires of a node, if it requires this of the node and `other` of its inverse.
    fn together_with_inverse(self, other: Self) -> Option<Self> {
        match (self, other) {
            (_, Self::Any) => Some(self),
            (Self::Any, Self::Level { high }) => Some(Self::Level { high: !high }),
            (Self::Level { high }, Self::Level { high: other }) if high != other => Some(self),
            _ => None,
        }
    }
}

impl Next {
    /// What becomes of the inverse of a node.
    fn inverse(self) -> Self {
        match self {
            Self::Level { high } => Self::Level { high: !high },
            Self::Unchanged | Self::Unknown => self,
        }
    }
}

impl Row {
    /// Whether the row applies in a case, either at the clock's edge or between edges.
    fn applies(&self, case: Case, at_edge: bool) -> bool {
        self.conditions.iter().enumerate().all(|(column, condition)| match *condition {
            Condition::Any => true,
            Condition::Level { high } => level_in(case, column) == high,
            Condition::Edge { .. } => at_edge,
            Condition::NoEdge => !at_edge,
        })
    }
}

impl StateTable {
    /// Takes the three steps of the module's outline.
    fn recognise(&self) -> Option<Storage> {
        let mut cases: Vec<Case> = (0..1 << self.column_count()).collect();
        let controls = self.remove_controls(&mut cases)?;
        let (kind, clock) = self.find_clock(&cases)?;
        cases.retain(|&case| clock.holds_in(case));

        let mut storage = Storage::new(kind, self.function(clock), self.next_state(&cases)?);
        storage.reset = controls.reset.map(|reset| self.function(reset));
        storage.set = controls.set.map(|set| self.function(set));
        storage.set_wins = controls.set_wins;
        Some(storage)
    }

    /// The number of inputs, plus one for the stored bit.
    fn column_count(&self) -> usize {
        self.pins.len() + 1
    }

    fn stored_value(&self, case: Case) -> bool {
        level_in(case, self.pins.len())
    }

    /// The next value of the stored bit, by the first row that applies. `None` is unknown.
    fn next_value(&self, case: Case, at_edge: bool) -> Option<bool> {
        match self.rows.iter().find(|row| row.applies(case, at_edge))?.next {
            Next::Level { high } => Some(high),
            Next::Unchanged => Some(self.stored_value(case)),
            Next::Unknown => None,
        }
    }

    /// Whether the stored bit keeps its value in a case, between clock edges.
    fn holds_value(&self, case: Case) -> bool {
        self.next_value(case, false) == Some(self.stored_value(case))
    }

    /// Each input at each level.
    fn input_literals(&self) -> impl Iterator<Item = Literal> + use<> {
        (0..self.pins.len()).flat_map(|column| [true, false].map(|high| Literal { column, high }))
    }

    /// A literal as a function of the cell's pins and stored bit.
    fn function(&self, literal: Literal) -> Function {
        let term = self.pins.get(literal.column).map_or(Term::State, |&pin| Term::Pin(pin));
        expression::literal(term, literal.high)
    }

    /// Finds the set and the reset, and removes the cases in which either is active.
    ///
    /// The control that is found first has priority. Returns `None` if there are two of one kind.
    fn remove_controls(&self, cases: &mut Vec<Case>) -> Option<Controls> {
        let mut controls = Controls::default();
        while let Some((control, forces_high)) = self.find_forcing_input(cases) {
            controls.set_wins |= !forces_high && controls.set.is_some();
            let slot = if forces_high { &mut controls.set } else { &mut controls.reset };
            if slot.replace(control).is_some() {
                return None;
            }
            cases.retain(|&case| !control.holds_in(case));
        }
        Some(controls)
    }

    /// An input level at which every known next value is the same, together with that value.
    fn find_forcing_input(&self, cases: &[Case]) -> Option<(Literal, bool)> {
        self.input_literals().find_map(|literal| {
            let mut known_values = cases
                .iter()
                .filter(|&&case| literal.holds_in(case))
                .flat_map(|&case| [self.next_value(case, false), self.next_value(case, true)])
                .flatten();
            let first = known_values.next()?;
            known_values.all(|value| value == first).then_some((literal, first))
        })
    }

    /// Finds the clock of a flip-flop or the enable of a latch, as the level at which it is active.
    fn find_clock(&self, cases: &[Case]) -> Option<(StorageKind, Literal)> {
        let conditions = self.rows.iter().flat_map(|row| row.conditions.iter().enumerate());
        let mut edges = conditions.filter_map(|(column, condition)| match *condition {
            Condition::Edge { rising } => Some(Literal { column, high: rising }),
            _ => None,
        });

        if let Some(clock) = edges.next() {
            let has_one_clock = edges.all(|edge| edge == clock);
            let holds_between_edges = cases.iter().all(|&case| self.holds_value(case));
            return (has_one_clock && holds_between_edges)
                .then_some((StorageKind::FlipFlop, clock));
        }

        let enable = self.input_literals().find(|literal| {
            let mut closed = cases.iter().filter(|&&case| !literal.holds_in(case)).peekable();
            closed.peek().is_some() && closed.all(|&case| self.holds_value(case))
        })?;
        Some((StorageKind::Latch, enable))
    }

    /// The next value as a function, or `None` if it is unknown in any of these cases.
    ///
    /// The function is the sum of all its prime implicants. So in simulation, an unknown input
    /// makes the result unknown only where that input matters.
    fn next_state(&self, cases: &[Case]) -> Option<Function> {
        let mut off_set = Vec::new();
        for &case in cases {
            if !self.next_value(case, true)? {
                off_set.push(case);
            }
        }

        // A product comes after every product that has only some of its literals. So one that no
        // earlier implicant covers is prime.
        let mut primes: Vec<Implicant> = Vec::new();
        for mask in 0..1 << self.column_count() {
            for &case in cases {
                let product = Implicant { mask, levels: case & mask };
                if !primes.iter().any(|prime| prime.covers(&product))
                    && !off_set.iter().any(|&off| product.holds_in(off))
                {
                    primes.push(product);
                }
            }
        }
        Some(join(primes.iter().map(|prime| self.product_function(prime)), Term::Or))
    }

    fn product_function(&self, product: &Implicant) -> Function {
        let literals = (0..self.column_count())
            .filter(|&column| level_in(product.mask, column))
            .map(|column| Literal { column, high: level_in(product.levels, column) });
        join(literals.map(|literal| self.function(literal)), Term::And)
    }
}

/// The AND or the OR of some functions. An AND of none is 1, and an OR of none is 0.
fn join(operands: impl Iterator<Item = Function>, operator: Term) -> Function {
    let joined = operands
        .reduce(|Function(left), Function(right)| Function([left, right, vec![operator]].concat()));
    joined.unwrap_or(Function(vec![Term::Constant(operator == Term::And)]))
}
