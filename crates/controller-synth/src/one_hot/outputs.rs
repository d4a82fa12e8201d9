//! The output logic of a one-hot machine (Mukherjee's section 8.6.3).
//!
//! An output is the OR of the flip-flops of the states in which it is 1, or the NOR of those in
//! which it is 0, whichever are fewer. Two outputs share one gate if they agree, or are each
//! other's inverse, in all states that specify both. A short depth-first search decides which
//! outputs do.

use bistro_logic::formula::{Formula, Value};
use bistro_logic::fsm::{Levels, combined, compatible};

/// The nodes that the search may visit after it has found its first, greedy solution.
const MOST_EXTRA_NODES: usize = 300;

/// An OR or a NOR of flip-flops.
#[derive(Clone)]
struct Gate {
    /// The level that it must have in each state.
    levels: Levels,
    /// Whether the next-state logic has this gate already, as an OR.
    exists: bool,
}

/// What drives one output.
#[derive(Clone, Copy)]
struct Driver {
    gate: usize,
    is_inverted: bool,
}

/// The gates of the first few outputs.
#[derive(Clone)]
struct Sharing {
    gates: Vec<Gate>,
    drivers: Vec<Driver>,
    /// The two-input gates that must be added.
    cost: usize,
}

/// Writes the output logic into a formula, and returns the value of each output.
///
/// `outputs` has each output's level in each state. `ored_states` are the sets of states for which
/// the next-state logic has an OR.
pub(super) fn write(
    formula: &mut Formula,
    outputs: &[Levels],
    flip_flops: &[Value],
    ored_states: &[Vec<usize>],
) -> Vec<Value> {
    let existing_gate = |members: &Vec<usize>| Gate {
        levels: (0..flip_flops.len()).map(|state| Some(members.contains(&state))).collect(),
        exists: true,
    };
    let Sharing { gates, drivers, .. } =
        cheapest_sharing(outputs, ored_states.iter().map(existing_gate).collect());
    let value = |driver: Driver| gates[driver.gate].write(formula, flip_flops) ^ driver.is_inverted;
    drivers.into_iter().map(value).collect()
}

fn cheapest_sharing(outputs: &[Levels], existing: Vec<Gate>) -> Sharing {
    let mut stack = vec![Sharing { gates: existing, drivers: Vec::new(), cost: 0 }];
    let mut best = None::<Sharing>;
    let mut extra_nodes = 0;
    while extra_nodes < MOST_EXTRA_NODES
        && let Some(sharing) = stack.pop()
    {
        if let Some(best) = &best {
            extra_nodes += 1;
            if best.cost <= sharing.cost {
                continue;
            }
        }
        match outputs.get(sharing.drivers.len()) {
            Some(output) => stack.extend(sharing.ways_to_drive(output).into_iter().rev()),
            None => best = Some(sharing),
        }
    }
    best.expect("the first descent always ends in a solution")
}

impl Sharing {
    /// Each way to drive one more output, cheapest first.
    fn ways_to_drive(&self, output: &Levels) -> Vec<Self> {
        let mut ways = Vec::new();
        // An output that is a constant or a single flip-flop gains nothing by sharing.
        if two_input_gates(output) > 0 {
            for is_inverted in [false, true] {
                let wanted: Levels =
                    output.iter().map(|level| level.map(|high| high ^ is_inverted)).collect();
                for (gate, Gate { levels, .. }) in self.gates.iter().enumerate() {
                    if compatible(levels, &wanted) {
                        ways.push(self.with_shared_gate(Driver { gate, is_inverted }, &wanted));
                    }
                }
            }
        }
        ways.push(self.with_new_gate(output));
        ways.sort_by_key(|way| way.cost);
        ways
    }

    /// Drives the next output from a gate that is there already, which must now have these levels
    /// too.
    fn with_shared_gate(&self, driver: Driver, wanted: &Levels) -> Self {
        let mut sharing = self.clone();
        let gate = &mut sharing.gates[driver.gate];
        let levels = combined(&gate.levels, wanted);
        sharing.cost += two_input_gates(&levels) - two_input_gates(&gate.levels);
        gate.levels = levels;
        sharing.drivers.push(driver);
        sharing
    }

    fn with_new_gate(&self, output: &Levels) -> Self {
        let mut sharing = self.clone();
        sharing.drivers.push(Driver { gate: sharing.gates.len(), is_inverted: false });
        sharing.gates.push(Gate { levels: output.clone(), exists: false });
        sharing.cost += two_input_gates(output);
        sharing
    }
}

impl Gate {
    fn write(&self, formula: &mut Formula, flip_flops: &[Value]) -> Value {
        let is_or = self.exists || count(&self.levels, true) <= count(&self.levels, false);
        let inputs: Vec<_> = (flip_flops.iter().zip(&self.levels))
            .filter(|&(_, &level)| level == Some(is_or))
            .map(|(&flip_flop, _)| flip_flop)
            .collect();
        formula.or(&inputs) ^ !is_or
    }
}

/// The number of states in which a line has this level.
fn count(levels: &Levels, high: bool) -> usize {
    levels.iter().filter(|&&level| level == Some(high)).count()
}

/// The two-input gates of the smaller of the OR and the NOR that have these levels.
fn two_input_gates(levels: &Levels) -> usize {
    count(levels, false).min(count(levels, true)).saturating_sub(1)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn levels(text: &str) -> Levels {
        text.chars().map(|symbol| (symbol != '-').then_some(symbol == '1')).collect()
    }

    #[test]
    fn an_output_shares_the_gate_of_its_inverse() {
        let sharing = cheapest_sharing(&[levels("1100-"), levels("00111")], Vec::new());
        assert_eq!((sharing.gates.len(), sharing.cost), (1, 1));
        assert!(sharing.drivers[1].is_inverted);
    }
}
