//! A merger says which states of several aligned machines become one state of the merged machine.

use std::cmp::Reverse;

use bistro_logic::fsm::{Fsm, Mode, StateId, Transition};
use cranelift_entity::EntityRef;

use crate::align::made_distinct;

/// A mapping of every machine's states to merged states.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Merger {
    /// For each machine, the *host* of each of its states: the merged state that it becomes. Two
    /// states of one machine never have the same host.
    ///
    /// During a search, a machine's list may be empty or may cover only its first states.
    pub(crate) hosts: Vec<Vec<usize>>,
}

impl Merger {
    /// A merger of so many machines in which no state has a host yet.
    pub(crate) fn empty(machines: usize) -> Self {
        Self { hosts: vec![Vec::new(); machines] }
    }

    /// The baseline that merges all first states, all second states, and so on.
    pub(crate) fn first_with_first(machines: &[Fsm]) -> Self {
        Self { hosts: machines.iter().map(|fsm| (0..fsm.states.len()).collect()).collect() }
    }

    /// The number of merged states.
    pub(crate) fn states(&self) -> usize {
        self.hosts.iter().flatten().max().map_or(0, |last| last + 1)
    }

    /// The merged machine. It has one mode for each machine, with that machine's rows.
    pub(crate) fn merged_machine(&self, machines: &[Fsm]) -> Fsm {
        let mut merged =
            Fsm::new("merged", machines[0].inputs.clone(), machines[0].outputs.clone());
        merged.states = self.state_names(machines).into_iter().collect();

        for (mode, (fsm, hosts)) in machines.iter().zip(&self.hosts).enumerate() {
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

    /// Names each merged state after the state that the largest machine has there.
    fn state_names(&self, machines: &[Fsm]) -> Vec<String> {
        let mut names = vec![String::new(); self.states()];
        for machine in largest_first(machines).into_iter().rev() {
            for (&host, name) in self.hosts[machine].iter().zip(machines[machine].states.values()) {
                names[host].clone_from(name);
            }
        }
        made_distinct(names)
    }
}

/// The indices of some machines, from the one with the most states to the one with the fewest.
pub(crate) fn largest_first(machines: &[Fsm]) -> Vec<usize> {
    let mut order: Vec<_> = (0..machines.len()).collect();
    order.sort_by_key(|&machine| Reverse(machines[machine].states.len()));
    order
}
