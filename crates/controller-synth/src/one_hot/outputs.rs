//! Output logic: each line is a flip-flop, or one OR or NOR of flip-flops. Section 8.6.3.
//!
//! Lines that agree, or are each other's inverse, wherever both are specified share a gate.

use bistro_logic::formula::{Formula, Value};
use bistro_logic::fsm::{Levels, combined, compatible};

/// The ways to share gates that are tried after the greedy one.
const TRIES: usize = 300;

/// The level of a gate in each state, and whether the next-state logic has it already.
#[derive(Clone)]
struct Gate {
    levels: Levels,
    exists: bool,
}

#[derive(Clone)]
struct Sharing {
    gates: Vec<Gate>,
    /// For each line so far, its gate and whether it is the inverse.
    lines: Vec<(usize, bool)>,
    cost: usize,
}

fn count(levels: &Levels, level: bool) -> usize {
    levels.iter().filter(|own| **own == Some(level)).count()
}

fn cost(levels: &Levels) -> usize {
    count(levels, false).min(count(levels, true)).saturating_sub(1)
}

impl Sharing {
    /// Each way to drive one more line, cheapest first.
    fn extended(&self, column: &Levels) -> Vec<Self> {
        let mut own = self.clone();
        own.lines.push((own.gates.len(), false));
        own.gates.push(Gate { levels: column.clone(), exists: false });
        own.cost += cost(column);
        let mut ways = Vec::new();
        for inverted in [false, true].into_iter().filter(|_| cost(column) > 0) {
            let column =
                Levels::from_iter(column.iter().map(|level| level.map(|level| level ^ inverted)));
            for (place, gate) in
                self.gates.iter().enumerate().filter(|gate| compatible(&gate.1.levels, &column))
            {
                let (mut shared, levels) = (self.clone(), combined(&gate.levels, &column));
                shared.cost += cost(&levels) - cost(&gate.levels);
                shared.gates[place].levels = levels;
                shared.lines.push((place, inverted));
                ways.push(shared);
            }
        }
        ways.push(own);
        ways.sort_by_key(|way| way.cost);
        ways
    }
}

/// The value of each line, given its level in each state and the sets of states that have an OR.
pub(super) fn write(
    formula: &mut Formula,
    columns: &[Levels],
    states: &[Value],
    sums: &[Vec<usize>],
) -> Vec<Value> {
    let existing = |sum: &Vec<usize>| Gate {
        levels: (0..states.len()).map(|state| Some(sum.contains(&state))).collect(),
        exists: true,
    };
    let mut open =
        vec![Sharing { gates: sums.iter().map(existing).collect(), lines: Vec::new(), cost: 0 }];
    let (mut best, mut tries) = (None::<Sharing>, 0);
    while let Some(sharing) = open.pop().filter(|_| tries < TRIES) {
        tries += usize::from(best.is_some());
        match columns.get(sharing.lines.len()) {
            _ if best.as_ref().is_some_and(|best| best.cost <= sharing.cost) => {}
            Some(column) => open.extend(sharing.extended(column).into_iter().rev()),
            None => best = Some(sharing),
        }
    }
    let line = |(Gate { levels, exists }, inverted): (&Gate, bool)| {
        let level = *exists || count(levels, true) <= count(levels, false);
        let members =
            states.iter().zip(levels).filter(|state| *state.1 == Some(level)).map(|state| *state.0);
        formula.or(&Vec::from_iter(members)) ^ !level ^ inverted
    };
    best.iter()
        .flat_map(|best| best.lines.iter().map(|&(gate, inverted)| (&best.gates[gate], inverted)))
        .map(line)
        .collect()
}
