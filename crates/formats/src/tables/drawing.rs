//! Draws a state machine as a Graphviz graph.

use std::collections::BTreeMap;

use bistro_logic::fsm::{Fsm, StateId, Transition};

use super::levels::spell_levels;
use crate::text::{dot_string, emit};

/// Renders a state machine in Graphviz's DOT language.
///
/// A state in which some mode starts has a double outline. All the rows that lead from one state to
/// another share an arrow, and each is a line `inputs/outputs` of its label.
pub fn draw_machine(fsm: &Fsm) -> String {
    let mut text = format!("digraph {} {{\n", dot_string(&fsm.name));
    for (state, name) in fsm.states.iter() {
        let is_start = fsm.modes.iter().any(|mode| mode.start == state);
        let outlines = if is_start { 2 } else { 1 };
        emit!(text, "  {state} [label={}, peripheries={outlines}];", dot_string(name));
    }

    let mut arrows: BTreeMap<(StateId, StateId), Vec<String>> = BTreeMap::new();
    for row in &fsm.transitions {
        if let Some(to) = row.to {
            arrows.entry((row.from, to)).or_default().push(row_label(fsm, row));
        }
    }
    for ((from, to), labels) in arrows {
        emit!(text, "  {from} -> {to} [label={}];", dot_string(&labels.join("\n")));
    }
    text + "}\n"
}

/// A row as `inputs/outputs`, after the name of its mode if it holds in only one.
fn row_label(fsm: &Fsm, row: &Transition) -> String {
    let inputs = spell_levels(row.when.iter().copied());
    let outputs = spell_levels(row.outputs.iter().copied());
    match row.mode {
        Some(mode) => format!("{}: {inputs}/{outputs}", fsm.modes[mode].name),
        None => format!("{inputs}/{outputs}"),
    }
}
