//! Brings machines into the common form in which they are merged.
//!
//! Aligned machines all have the same inputs and outputs, and a machine leaves unspecified the
//! lines that are not its own. Each has its states in the order in which they are reached, with its
//! start state first. Rows that can be one row are joined, so that counting edges means something.

use bistro_logic::fsm::{Fsm, Levels, Mode, StateId, Transition, combined, numbered};
use cranelift_entity::{EntityRef, SecondaryMap};
use rustc_hash::FxHashSet;

/// A state with more rows than this keeps them as they are, because joining compares every pair.
const MOST_JOINED_ROWS: usize = 200;

/// The inputs, or the outputs, of all machines together.
struct CommonLines {
    names: Vec<String>,
    /// For each machine, the index in `names` of each of its own lines.
    indices: Vec<Vec<usize>>,
}

/// Aligns some machines.
///
/// Their outputs are matched by name if every machine names them, and otherwise by position. With
/// `share_inputs` the inputs are matched in the same way. Without it each machine keeps its own.
pub(crate) fn aligned(machines: &[Fsm], share_inputs: bool) -> Vec<Fsm> {
    let names = made_distinct(machines.iter().map(|fsm| fsm.name.clone()));
    let outputs: Vec<_> = machines.iter().map(|fsm| &fsm.outputs[..]).collect();
    let outputs = CommonLines::new('o', &outputs, true);
    let inputs: Vec<_> = machines.iter().map(|fsm| &fsm.inputs[..]).collect();
    let inputs = CommonLines::new('i', &inputs, share_inputs);

    let mut result = Vec::new();
    for (number, (fsm, name)) in machines.iter().zip(names).enumerate() {
        let mut aligned = Fsm::new(&name, inputs.names.clone(), outputs.names.clone());
        aligned.modes.push(Mode { name, start: StateId::new(0) });

        let order = depth_first_order(fsm);
        let mut new_ids = SecondaryMap::with_default(StateId::new(0));
        for &state in &order {
            new_ids[state] = aligned.states.push(fsm.states[state].clone());
        }

        let rows_by_state = fsm.rows_by_state();
        for state in order {
            let rows = rows_by_state[state].iter().map(|row| Transition {
                mode: None,
                when: inputs.widen(number, &row.when),
                from: new_ids[state],
                to: row.to.map(|to| new_ids[to]),
                outputs: outputs.widen(number, &row.outputs),
            });
            aligned.transitions.extend(join_rows(rows.collect()));
        }
        result.push(aligned);
    }
    result
}

/// The names, with `_2`, `_3` or the like added to each that has come before.
pub(crate) fn made_distinct(names: impl IntoIterator<Item = String>) -> Vec<String> {
    let mut taken = FxHashSet::default();
    let mut distinct = Vec::new();
    for base in names {
        let mut name = base.clone();
        let mut number = 1;
        while !taken.insert(name.clone()) {
            number += 1;
            name = format!("{base}_{number}");
        }
        distinct.push(name);
    }
    distinct
}

impl CommonLines {
    /// Matches the lines of several machines, or puts them side by side if they are not `shared`.
    ///
    /// A machine that does not name its lines has the default names: `prefix` and a number.
    fn new(prefix: char, machines: &[&[String]], shared: bool) -> Self {
        let default_name = |index: usize| format!("{prefix}{index}");
        let has_names = |lines: &[String]| lines != numbered(prefix, lines.len());
        let by_name = machines.iter().all(|lines| lines.is_empty() || has_names(lines));

        let mut names = Vec::<String>::new();
        let mut indices = Vec::new();
        for &lines in machines {
            let is_named = has_names(lines);
            let mut line_indices = Vec::new();
            for (position, name) in lines.iter().enumerate() {
                let matching = if !shared {
                    None
                } else if by_name {
                    names.iter().position(|known| known == name)
                } else {
                    (position < names.len()).then_some(position)
                };
                let index = matching.unwrap_or(names.len());
                if matching.is_none() {
                    names.push(default_name(index));
                }
                // A line is called what the first machine that names it calls it.
                if is_named && names[index] == default_name(index) {
                    names[index].clone_from(name);
                }
                line_indices.push(index);
            }
            indices.push(line_indices);
        }
        Self { names: made_distinct(names), indices }
    }

    /// The levels of one machine's lines as levels of the common lines.
    fn widen(&self, machine: usize, levels: &Levels) -> Levels {
        let mut widened = vec![None; self.names.len()];
        for (&index, &level) in self.indices[machine].iter().zip(levels) {
            widened[index] = level;
        }
        widened
    }
}

/// All states, depth first from the start state, and then from each state that is left over.
fn depth_first_order(fsm: &Fsm) -> Vec<StateId> {
    let rows = fsm.rows_by_state();
    let start = fsm.modes.first().map(|mode| mode.start);
    let mut stack: Vec<_> = fsm.states.keys().rev().chain(start).collect();
    let mut is_seen = SecondaryMap::<StateId, bool>::new();
    let mut order = Vec::new();
    while let Some(state) = stack.pop() {
        if !is_seen[state] {
            is_seen[state] = true;
            order.push(state);
            stack.extend(rows[state].iter().rev().filter_map(|row| row.to));
        }
    }
    order
}

/// Joins pairs of one state's rows for as long as any pair can be joined.
fn join_rows(mut rows: Vec<Transition>) -> Vec<Transition> {
    while rows.len() <= MOST_JOINED_ROWS {
        let mut pairs =
            (0..rows.len()).flat_map(|second| (0..second).map(move |first| (first, second)));
        let joinable = pairs.find_map(|(first, second)| {
            Some((first, second, joined(&rows[first], &rows[second], &rows)?))
        });
        let Some((first, second, row)) = joinable else { break };
        rows[first] = row;
        rows.remove(second);
    }
    rows
}

/// One row in place of two that differ in at most one input and agree in all else.
///
/// The new row may specify more outputs than either, so it must not contradict any of `all_rows`.
fn joined(a: &Transition, b: &Transition, all_rows: &[Transition]) -> Option<Transition> {
    let differing_inputs = a.when.iter().zip(&b.when).filter(|(a, b)| a != b).count();
    if differing_inputs > 1 || a.to != b.to || !a.agrees_with(b) {
        return None;
    }
    let row = Transition {
        when: a.when.iter().zip(&b.when).map(|(&a, &b)| if a == b { a } else { None }).collect(),
        outputs: combined(&a.outputs, &b.outputs),
        ..a.clone()
    };
    all_rows.iter().all(|other| !row.overlaps(other) || row.agrees_with(other)).then_some(row)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::test_machines::machine;

    #[test]
    fn named_outputs_are_matched_by_name() {
        let first = machine(".i 0\n.o 2\n.ob load shift\na a 10\n");
        let second = machine(".i 0\n.o 2\n.ob hold load\na a 01\n");
        let machines = aligned(&[first, second], true);
        assert_eq!(machines[1].outputs, ["load", "shift", "hold"]);
        assert_eq!(machines[1].transitions[0].outputs, [Some(true), None, Some(false)]);
    }

    #[test]
    fn inputs_are_shared_only_on_request() {
        let fsm = machine(".i 2\n.o 1\n01 a a 1\n");
        let machines = [fsm.clone(), fsm];
        assert_eq!(aligned(&machines, true)[0].inputs.len(), 2);
        assert_eq!(aligned(&machines, false)[0].inputs.len(), 4);
    }

    #[test]
    fn rows_that_differ_in_one_input_are_joined() {
        let machines = aligned(&[machine(".i 2\n.o 2\n01 a a 1-\n11 a a -0\n")], true);
        let [row] = &machines[0].transitions[..] else { panic!("there should be one row") };
        assert_eq!(row.when, [None, Some(true)]);
        assert_eq!(row.outputs, [Some(true), Some(false)]);
    }
}
