//! Brings machines into the form in which they are merged: common lines, few rows, and states in
//! the order in which they are reached.

use bistro_logic::fsm::{Fsm, Levels, Mode, StateId, Transition, combined, numbered};
use cranelift_entity::{EntityRef, SecondaryMap};

/// A state with more rows than this keeps them as they are.
const MOST_ROWS: usize = 200;

/// The same machines, each with the lines of all. Outputs are matched by name if every machine names
/// them, and else by position. So are inputs, if they are shared.
pub(crate) fn aligned(machines: &[Fsm], share_inputs: bool) -> Vec<Fsm> {
    let names = distinct(machines.iter().map(|fsm| fsm.name.clone()));
    let (outputs, output_places) =
        matched('o', &Vec::from_iter(machines.iter().map(|fsm| &fsm.outputs)), true);
    let (inputs, input_places) =
        matched('i', &Vec::from_iter(machines.iter().map(|fsm| &fsm.inputs)), share_inputs);
    let spread = |levels: &Levels, places: &[usize], width| {
        let mut spread = vec![None; width];
        places.iter().zip(levels).for_each(|(&place, &level)| spread[place] = level);
        spread
    };
    let align = |(number, fsm): (usize, &Fsm)| {
        let mut aligned = Fsm::new(&names[number], inputs.clone(), outputs.clone());
        let (mut ids, rows) = (SecondaryMap::with_default(StateId::new(0)), fsm.rows_by_state());
        let order = reached(fsm);
        order.iter().for_each(|&state| ids[state] = aligned.states.push(fsm.states[state].clone()));
        aligned.modes.push(Mode { name: names[number].clone(), start: StateId::new(0) });
        for state in order {
            let rows = rows[state].iter().map(|row| Transition {
                mode: None,
                when: spread(&row.when, &input_places[number], inputs.len()),
                from: ids[state],
                to: row.to.map(|to| ids[to]),
                outputs: spread(&row.outputs, &output_places[number], outputs.len()),
            });
            aligned.transitions.extend(coalesced(rows.collect()));
        }
        aligned
    };
    machines.iter().enumerate().map(align).collect()
}

/// A name that has come before gets a number.
pub(crate) fn distinct(names: impl IntoIterator<Item = String>) -> Vec<String> {
    let mut taken = rustc_hash::FxHashSet::default();
    let fresh = |name: String| {
        let numbered = (2..).map(|number| format!("{name}_{number}"));
        std::iter::once(name.clone()).chain(numbered).find(|name| taken.insert(name.clone()))
    };
    names.into_iter().filter_map(fresh).collect()
}

/// The names of all lines, and where each machine's lie among them.
fn matched(prefix: char, lists: &[&Vec<String>], shared: bool) -> (Vec<String>, Vec<Vec<usize>>) {
    let is_named = |list: &&Vec<String>| **list != numbered(prefix, list.len());
    let by_name = lists.iter().all(|list| list.is_empty() || is_named(list));
    let (mut names, mut places) = (Vec::<String>::new(), Vec::new());
    for list in lists {
        let place = |(position, name): (usize, &String)| {
            let known =
                if by_name { names.iter().position(|known| known == name) } else { Some(position) };
            let place = known.filter(|&place| shared && place < names.len()).unwrap_or(names.len());
            names.resize(names.len().max(place + 1), format!("{prefix}{place}"));
            if is_named(list) && names[place] == format!("{prefix}{place}") {
                names[place].clone_from(name);
            }
            place
        };
        places.push(list.iter().enumerate().map(place).collect());
    }
    (distinct(names), places)
}

/// Depth first from the start, and then from each state that is left.
fn reached(fsm: &Fsm) -> Vec<StateId> {
    let (rows, mut order, mut seen) =
        (fsm.rows_by_state(), Vec::new(), SecondaryMap::<StateId, bool>::new());
    let mut pending =
        Vec::from_iter(fsm.states.keys().rev().chain(fsm.modes.first().map(|mode| mode.start)));
    while let Some(state) = pending.pop() {
        if !std::mem::replace(&mut seen[state], true) {
            order.push(state);
            pending.extend(rows[state].iter().rev().filter_map(|row| row.to));
        }
    }
    order
}

/// Joins the rows of one state that differ in one input and could be one.
fn coalesced(mut rows: Vec<Transition>) -> Vec<Transition> {
    let joined = |rows: &[Transition], [a, b]: [&Transition; 2]| {
        let differing = a.when.iter().zip(&b.when).filter(|(a, b)| a != b).count();
        let row = (differing <= 1 && a.to == b.to && a.agrees_with(b)).then(|| Transition {
            when: a.when.iter().zip(&b.when).map(|(a, b)| a.filter(|_| a == b)).collect(),
            outputs: combined(&a.outputs, &b.outputs),
            ..a.clone()
        })?;
        rows.iter().all(|other| !row.overlaps(other) || row.agrees_with(other)).then_some(row)
    };
    while rows.len() <= MOST_ROWS {
        let mut pairs =
            (0..rows.len()).flat_map(|second| (0..second).map(move |first| [first, second]));
        let Some(([first, second], row)) =
            pairs.find_map(|pair| Some((pair, joined(&rows, pair.map(|place| &rows[place]))?)))
        else {
            break;
        };
        rows[first] = row;
        rows.remove(second);
    }
    rows
}
