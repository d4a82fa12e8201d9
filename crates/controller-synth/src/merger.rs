//! Which states of several aligned machines become one, and the machine that results.

use bistro_logic::fsm::{Fsm, Mode, StateId, Transition};
use cranelift_entity::EntityRef;

use crate::align::distinct;

/// For each machine, the merged state of each of its states.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Merger(pub(crate) Vec<Vec<usize>>);

impl Merger {
    pub(crate) fn first_with_first(machines: &[Fsm]) -> Self {
        Self(machines.iter().map(|fsm| (0..fsm.states.len()).collect()).collect())
    }

    pub(crate) fn states(&self) -> usize {
        self.0.iter().flatten().max().map_or(0, |last| last + 1)
    }

    /// Every row of every machine, under that machine's mode. A state is named after its member of
    /// the largest machine.
    pub(crate) fn machine(&self, machines: &[Fsm]) -> Fsm {
        let mut merged =
            Fsm::new("merged", machines[0].inputs.clone(), machines[0].outputs.clone());
        let mut names = vec![String::new(); self.states()];
        for mode in largest_first(machines).into_iter().rev() {
            self.0[mode]
                .iter()
                .zip(machines[mode].states.values())
                .for_each(|(&host, name)| names[host].clone_from(name));
        }
        merged.states = distinct(names).into_iter().collect();
        for (mode, (fsm, hosts)) in machines.iter().zip(&self.0).enumerate() {
            let host = |state: StateId| StateId::new(hosts[state.index()]);
            merged.modes.push(Mode { name: fsm.name.clone(), start: host(fsm.modes[0].start) });
            merged.transitions.extend(fsm.transitions.iter().map(|row| Transition {
                mode: Some(mode),
                from: host(row.from),
                to: row.to.map(host),
                ..row.clone()
            }));
        }
        merged.transitions.sort_by_key(|row| row.from);
        merged
    }
}

pub(crate) fn largest_first(machines: &[Fsm]) -> Vec<usize> {
    let mut order = Vec::from_iter(0..machines.len());
    order.sort_by_key(|&machine| std::cmp::Reverse(machines[machine].states.len()));
    order
}
