//! A state machine as a Graphviz drawing.

use std::collections::BTreeMap;

use bistro_logic::fsm::Fsm;

use super::symbols;
use crate::text::{dot_string, emit};

/// One arrow for each pair of states, labelled with its rows. A start has a double ring.
pub fn draw_machine(fsm: &Fsm) -> String {
    let mut text = format!("digraph {} {{\n", dot_string(&fsm.name));
    for (state, name) in fsm.states.iter() {
        let rings = 1 + usize::from(fsm.modes.iter().any(|mode| mode.start == state));
        emit!(text, "  {state} [label={}, peripheries={rings}];", dot_string(name));
    }
    let mut arrows = BTreeMap::<_, Vec<String>>::new();
    for (row, to) in fsm.transitions.iter().filter_map(|row| Some((row, row.to?))) {
        let mode = row.mode.map(|mode| format!("{}: ", fsm.modes[mode].name)).unwrap_or_default();
        let [when, outputs] =
            [&row.when, &row.outputs].map(|levels| symbols(levels.iter().copied()));
        arrows.entry((row.from, to)).or_default().push(format!("{mode}{when}/{outputs}"));
    }
    for ((from, to), rows) in arrows {
        emit!(text, "  {from} -> {to} [label={}];", dot_string(&rows.join("\n")));
    }
    text + "}\n"
}
