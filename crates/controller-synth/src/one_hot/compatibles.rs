//! Which states may share a flip-flop, and the largest sets of them.

use bistro_logic::fsm::{Fsm, compatible};

use crate::budget::{Budget, Spent};

/// The most prime compatibles that are listed.
const MOST_PRIMES: usize = 30_000;

/// The states of all plans, numbered through from the largest plan on.
pub(super) struct Chart {
    /// The plan and the place in it of each.
    pub(super) states: Vec<(usize, usize)>,
    pub(super) compatible: Vec<Vec<bool>>,
}

impl Chart {
    pub(super) fn new(plans: &[Fsm]) -> Self {
        let order = crate::merger::largest_first(plans).into_iter();
        let states = Vec::from_iter(
            order.flat_map(|plan| (0..plans[plan].states.len()).map(move |state| (plan, state))),
        );
        let outputs = |(plan, state): (usize, usize)| &plans[plan].transitions[state].outputs;
        let row = |&a: &(usize, usize)| {
            states.iter().map(|&b| a.0 != b.0 && compatible(outputs(a), outputs(b))).collect()
        };
        Self { compatible: states.iter().map(row).collect(), states }
    }

    pub(super) fn admits(&self, members: &[usize], state: usize) -> bool {
        members.iter().all(|&member| self.compatible[state][member])
    }

    /// No compatible implies another, so the primes are the maximal cliques of the chart.
    pub(super) fn primes(&self, budget: &mut Budget) -> Result<Vec<Vec<usize>>, Spent> {
        let mut primes = Vec::new();
        self.extend(Vec::new(), (0..self.states.len()).collect(), Vec::new(), &mut primes, budget)?;
        Ok(primes)
    }

    /// Bron and Kerbosch's recursion, with a pivot.
    fn extend(
        &self,
        clique: Vec<usize>,
        mut open: Vec<usize>,
        mut closed: Vec<usize>,
        primes: &mut Vec<Vec<usize>>,
        budget: &mut Budget,
    ) -> Result<(), Spent> {
        budget.spend(20 + open.len() * (open.len() + closed.len()) / 4)?;
        let near = |state: usize, among: &[usize]| {
            Vec::from_iter(among.iter().copied().filter(|&other| self.compatible[state][other]))
        };
        let Some(&pivot) =
            open.iter().chain(&closed).max_by_key(|&&state| near(state, &open).len())
        else {
            primes.push(clique);
            return if primes.len() > MOST_PRIMES { Err(Spent) } else { Ok(()) };
        };
        for state in open.clone().into_iter().filter(|&state| !self.compatible[pivot][state]) {
            self.extend(
                [&clique[..], &[state]].concat(),
                near(state, &open),
                near(state, &closed),
                primes,
                budget,
            )?;
            open.retain(|&other| other != state);
            closed.push(state);
        }
        Ok(())
    }
}
