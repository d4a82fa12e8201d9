//! Recognises a flip-flop or a latch in a `statetable` with one node.

use bistro_ir::library::{Storage, StorageKind};
use bistro_ir::{Function, Result, Term};

use super::syntax::{Attribute, Group};

const MOST_INPUTS: usize = 7;

/// What a row asks of one input or of the stored bit.
#[derive(Clone, Copy, PartialEq)]
enum Demand {
    Any,
    Level(bool),
    /// An edge towards this level.
    Edge(bool),
    NoEdge,
}

#[derive(Clone, Copy)]
enum Next {
    Level(bool),
    Same,
    Unknown,
}

/// One value of every input, a bit each, and then of the stored bit.
type Case = usize;

struct StateTable {
    /// The pin of each input.
    pins: Vec<u16>,
    rows: Vec<(Vec<Demand>, Next)>,
}

/// The storage that a table describes, unless it is more than one bit with one clock.
pub(super) fn storage(group: &Group, pin: &dyn Fn(&str) -> Option<u16>) -> Result<Option<Storage>> {
    let ([inputs, nodes], Some(table)) = (&group.names[..], group.get("table")) else {
        return Ok(None);
    };
    let pins: Option<Vec<u16>> = inputs.split_whitespace().map(pin).collect();
    let simple =
        |pins: &Vec<u16>| pins.len() <= MOST_INPUTS && nodes.split_whitespace().count() == 1;
    let Some(pins) = pins.filter(simple) else { return Ok(None) };
    Ok(StateTable { rows: rows(table, pins.len())?, pins }.recognise())
}

/// A row with `L/H` or `H/L` in it stands for two.
fn rows(table: &Attribute, inputs: usize) -> Result<Vec<(Vec<Demand>, Next)>> {
    let mut rows = Vec::new();
    for row in table.values.iter().flat_map(|value| value.split(',')) {
        let wrong = || table.wrong(&format!("`{}` is not a row of this table", row.trim()));
        let words = row.split([':', ' ', '\t', '\n', '\\']).filter(|word| !word.is_empty());
        for half in [0, 1].into_iter().filter(|_| words.clone().next().is_some()) {
            let words: Vec<&str> =
                words.clone().map(|word| word.split('/').nth(half).unwrap_or(word)).collect();
            let (next, demands) =
                words.split_last().filter(|_| words.len() == inputs + 2).ok_or_else(wrong)?;
            let demand = |&word: &&str| match word {
                "-" => Ok(Demand::Any),
                "L" | "H" => Ok(Demand::Level(word == "H")),
                "F" | "R" => Ok(Demand::Edge(word == "R")),
                "~F" | "~R" => Ok(Demand::NoEdge),
                _ => Err(wrong()),
            };
            let next = match *next {
                "L" | "H" => Next::Level(*next == "H"),
                "N" => Next::Same,
                "X" | "-" => Next::Unknown,
                _ => return Err(wrong()),
            };
            rows.push((demands.iter().map(demand).collect::<Result<_>>()?, next));
        }
    }
    Ok(rows)
}

fn bit(case: Case, place: usize) -> bool {
    case >> place & 1 == 1
}

impl StateTable {
    fn stored(&self, case: Case) -> bool {
        bit(case, self.pins.len())
    }

    /// The first row that fits decides.
    fn next(&self, case: Case, edge: bool) -> Option<bool> {
        let fits = |(place, demand): (usize, &Demand)| match *demand {
            Demand::Any => true,
            Demand::Level(high) => bit(case, place) == high,
            Demand::Edge(_) => edge,
            Demand::NoEdge => !edge,
        };
        match self.rows.iter().find(|row| row.0.iter().enumerate().all(fits))?.1 {
            Next::Level(high) => Some(high),
            Next::Same => Some(self.stored(case)),
            Next::Unknown => None,
        }
    }

    fn literals(&self) -> impl Iterator<Item = (usize, bool)> + use<> {
        (0..self.pins.len()).flat_map(|place| [(place, true), (place, false)])
    }

    fn literal(&self, (place, high): (usize, bool)) -> Function {
        let term = self.pins.get(place).map_or(Term::State, |&pin| Term::Pin(pin));
        Function([term].into_iter().chain((!high).then_some(Term::Not)).collect())
    }

    /// Peels off the inputs that force the stored bit, and then the clock.
    fn recognise(&self) -> Option<Storage> {
        let mut cases: Vec<Case> = (0..2 << self.pins.len()).collect();
        let (mut forces, mut set_wins) = ([None, None], false);
        while let Some((control, high)) = self.forcing(&cases) {
            set_wins |= high && forces[0].is_none();
            if forces[usize::from(high)].replace(self.literal(control)).is_some() {
                return None;
            }
            cases.retain(|&case| bit(case, control.0) != control.1);
        }

        let demands = self.rows.iter().flat_map(|row| row.0.iter().enumerate());
        let mut edges = demands.filter_map(|(place, demand)| match *demand {
            Demand::Edge(high) => Some((place, high)),
            _ => None,
        });
        let holds = |&case: &Case| self.next(case, false) == Some(self.stored(case));
        let (kind, clock) = match edges.next() {
            Some(clock) if edges.all(|edge| edge == clock) && cases.iter().all(holds) => {
                (StorageKind::FlipFlop, clock)
            }
            Some(_) => return None,
            None => {
                let opens = |&(place, high): &(usize, bool)| {
                    let mut shut =
                        cases.iter().filter(|&&case| bit(case, place) != high).peekable();
                    shut.peek().is_some() && shut.all(holds)
                };
                (StorageKind::Latch, self.literals().find(opens)?)
            }
        };
        cases.retain(|&case| bit(case, clock.0) == clock.1);
        let mut storage = Storage::new(kind, self.literal(clock), self.sum_of_primes(&cases)?);
        storage.set_wins = set_wins && forces[0].is_some();
        [storage.reset, storage.set] = forces;
        Some(storage)
    }

    /// An input and its level under which the stored bit is never but one value, with that value.
    fn forcing(&self, cases: &[Case]) -> Option<((usize, bool), bool)> {
        self.literals().find_map(|(place, level)| {
            let active = cases.iter().filter(|&&case| bit(case, place) == level);
            let mut values =
                active.flat_map(|&case| [false, true].map(|edge| self.next(case, edge))).flatten();
            let first = values.next()?;
            values.all(|value| value == first).then_some(((place, level), first))
        })
    }

    /// The next value in these cases. With every prime implicant in the sum, an unknown input
    /// makes it unknown only where that input matters.
    fn sum_of_primes(&self, cases: &[Case]) -> Option<Function> {
        let values: Vec<(Case, bool)> = cases
            .iter()
            .map(|&case| Some((case, self.next(case, true)?)))
            .collect::<Option<_>>()?;
        let mut primes: Vec<(usize, Case)> = Vec::new();
        for mask in 0..2usize << self.pins.len() {
            for &(case, _) in &values {
                let implies =
                    || values.iter().all(|&(other, high)| high || (other ^ case) & mask != 0);
                let within =
                    |&(fewer, levels): &(usize, Case)| fewer & !mask == 0 && case & fewer == levels;
                if !primes.iter().any(within) && implies() {
                    primes.push((mask, case & mask));
                }
            }
        }
        let product = |&(mask, levels): &(usize, Case)| {
            let places = (0..=self.pins.len()).filter(|&place| bit(mask, place));
            join(places.map(|place| self.literal((place, bit(levels, place)))), Term::And)
        };
        Some(join(primes.iter().map(product), Term::Or))
    }
}

fn join(parts: impl Iterator<Item = Function>, operator: Term) -> Function {
    let joined = parts.reduce(|a, b| Function([a.0, b.0, vec![operator]].concat()));
    joined.unwrap_or(Function(vec![Term::Constant(operator == Term::And)]))
}
