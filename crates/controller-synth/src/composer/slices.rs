//! A slice is the rows of one merged state. COMPOSER's cost is the sum of their least covers.

use bistro_logic::cover::{Effort, Function, Space};
use bistro_logic::fsm::Fsm;
use cranelift_entity::EntityRef;
use rustc_hash::FxHashMap;

use crate::merger::Merger;
use crate::placement::{Entry, Hope, Table};

/// The work of looking a slice up, and of minimising one for each pair of its rows.
const LOOK_UP: usize = 20;
const MINIMISE: usize = 150;

/// A state of a plan, and the merged state that follows it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Row {
    plan: usize,
    state: usize,
    to: Option<usize>,
}

/// Plans that have no hosts yet have an empty list in the mergers that it is given.
pub(super) struct Slices<'a> {
    plans: &'a [Fsm],
    hosts: usize,
    known: FxHashMap<Vec<Row>, usize>,
    /// The work that has not been paid for yet.
    pub(super) work: usize,
}

impl<'a> Slices<'a> {
    pub(super) fn new(plans: &'a [Fsm]) -> Self {
        let hosts = plans.iter().map(|plan| plan.states.len()).max().unwrap_or(0);
        Self { plans, hosts, known: FxHashMap::default(), work: 0 }
    }

    fn next(&self, plan: usize, state: usize) -> Option<usize> {
        self.plans[plan].transitions[state].to.map(EntityRef::index)
    }

    fn of(&self, merger: &Merger) -> Vec<Vec<Row>> {
        let mut slices = vec![Vec::new(); self.hosts];
        for (plan, hosts) in merger.0.iter().enumerate() {
            for (state, &host) in hosts.iter().enumerate() {
                slices[host].push(Row {
                    plan,
                    state,
                    to: self.next(plan, state).map(|next| hosts[next]),
                });
            }
        }
        slices
    }

    /// The upper bound of theorem 6.2.
    pub(super) fn cost(&mut self, merger: &Merger) -> usize {
        self.of(merger).into_iter().map(|slice| self.products(slice)).sum()
    }

    fn products(&mut self, mut slice: Vec<Row>) -> usize {
        // Only which rows have the same next state matters.
        slice.sort_unstable();
        let nexts = Vec::from_iter(slice.iter().map(|row| row.to));
        slice
            .iter_mut()
            .for_each(|row| row.to = row.to.and(nexts.iter().position(|to| *to == row.to)));
        self.work += LOOK_UP;
        *self.known.entry(slice).or_insert_with_key(|slice| {
            self.work += MINIMISE * (slice.len() * (1 + self.plans[0].outputs.len() / 64)).pow(2);
            let space = Space::new(0, &[slice.len()], slice.len() + self.plans[0].outputs.len());
            let cubes = |level: bool| {
                Vec::from_iter(slice.iter().enumerate().map(|(mode, row)| {
                    let next = (0..slice.len()).map(|next| row.to.map(|to| to == next));
                    let outputs = next
                        .chain(self.plans[row.plan].transitions[row.state].outputs.iter().copied());
                    space.cube(
                        [],
                        &[Some(mode)],
                        outputs
                            .enumerate()
                            .filter(|output| output.1 == Some(level))
                            .map(|output| output.0),
                    )
                }))
            };
            let (on, off) = (cubes(true), cubes(false));
            Function::with_off_set(space, on, off).minimise(Effort::Thorough).cubes.len()
        })
    }

    /// What each state of a plan would add to each slice of the others: section 6.6.1.
    pub(super) fn table(&mut self, others: &Merger, plan: usize) -> Table {
        let slices = self.of(others);
        let states = 0..self.plans[plan].states.len();
        Table(
            states
                .map(|state| slices.iter().map(|slice| self.entry(slice, plan, state)).collect())
                .collect(),
        )
    }

    fn entry(&mut self, slice: &[Row], plan: usize, state: usize) -> Entry {
        let (before, next) = (self.products(slice.to_vec()), self.next(plan, state));
        let mut added =
            |to| self.products([slice, &[Row { plan, state, to }]].concat()).saturating_sub(before);
        let alone = added(next.map(|_| usize::MAX));
        let hosts = Vec::from_iter(
            slice.iter().filter_map(|row| next.and(row.to)).filter(|&to| added(Some(to)) < alone),
        );
        match next.filter(|_| !hosts.is_empty()) {
            Some(guest) => {
                Entry { cost: alone - 1, hopes: vec![Hope { guest, hosts, penalty: 1 }] }
            }
            None => Entry { cost: alone, hopes: Vec::new() },
        }
    }
}
