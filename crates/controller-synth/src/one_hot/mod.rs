//! SOHOT, of Mukherjee's chapter 8: merges test plans into a Moore machine with one flip-flop for
//! each state. It is entered from Head and left for Tail, which belong to a common controller.
//!
//! He branches on prime compatibles and prunes with equations 8.8 to 8.11, whose correction for
//! further states is an estimate. We take only the fewest states from the primes, branch on states,
//! and prune with the gates that the arcs so far must have, so that a finished search is a proof.

mod compatibles;
mod graph;
mod hardware;
mod outputs;
mod search;

use std::collections::BTreeMap;

use bistro_ir::{Error, Result};
use bistro_logic::encode::Codes;
use bistro_logic::formula::{Formula, Value};
use bistro_logic::fsm::{Fsm, StateId, combined, compatible};
use cranelift_entity::EntityRef;
use serde::Serialize;

use crate::Options;
use crate::merger::Merger;
use crate::plan::plans;
use crate::report::{Merged, Method, OneHotStats, originals};

/// The most states in all plans together.
const MOST_STATES: usize = 1024;

/// What the best case would cost, in which any two states of different plans are compatible.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Bounds {
    /// Proposition 8.1.
    states: usize,
    /// Theorem 8.1.
    arcs: usize,
    /// Equation 8.7.
    next_state_gates: usize,
    /// Proposition 8.2.
    output_gates: usize,
}

/// Merges test plans, each a cycle, into one machine with an input for each.
pub fn one_hot(machines: &[Fsm], options: &Options) -> Result<Merged> {
    merge(machines, options).map(|found| found.0)
}

/// The logic of a merged machine, for use within a design.
pub(crate) struct Logic(Vec<Fsm>, Merger);

impl Logic {
    /// The next states, the arc to Tail, and the outputs. `lines` are `head`, `sc`, `tc` and one for each plan.
    pub(crate) fn write(
        &self,
        formula: &mut Formula,
        lines: &[Value],
        states: &[Value],
    ) -> Vec<Value> {
        hardware::write(formula, &self.0, &self.1, lines, states)
    }
}

pub(crate) fn merge(machines: &[Fsm], options: &Options) -> Result<(Merged, Logic)> {
    let plans = plans(machines, graph::Plans::BITS as usize)?;
    check(&plans)?;
    let (merger, optimal, prime_compatibles) = search::search(&plans, options.effort, options.seed);
    let controller = hardware::controller(&plans, &merger, "merged");
    let baselines = [(apart(&plans), "separate"), (first_with_first(&plans), "merged")]
        .map(|(merger, name)| hardware::controller(&plans, &merger, name));
    let [modes, states] = [plans.len(), merger.states()].map(Codes::one_hot);
    let originals = originals(&plans, &merger, &merger.machine(&plans), &modes, &states);
    let stats =
        OneHotStats { arcs: controller.size.edges, prime_compatibles, bounds: Bounds::new(&plans) };
    Ok((
        Merged::new(controller, originals, optimal, Method::OneHot(stats), baselines),
        Logic(plans, merger),
    ))
}

fn check(plans: &[Fsm]) -> Result<()> {
    if plans.iter().map(|plan| plan.states.len()).sum::<usize>() > MOST_STATES {
        return Err(Error::new(format!(
            "more than {MOST_STATES} states in one-hot plans is beyond Bistro's limit"
        ))
        .remedy("use `bistro ctrl composer`"));
    }
    plans.iter().try_for_each(|plan| {
        match plan
            .transitions
            .iter()
            .find(|row| row.to != Some(StateId::new((row.from.index() + 1) % plan.states.len())))
        {
            None => Ok(()),
            Some(row) => Err(Error::new(format!(
                "`{}` is not one cycle through all its states: it leaves that at `{}`",
                plan.name, plan.states[row.from]
            ))
            .remedy("lead its last state back to its first, or use `bistro ctrl composer`")),
        }
    })
}

/// Figure 8.6. The ORs of the outputs do the work of a multiplexer.
fn apart(plans: &[Fsm]) -> Merger {
    let mut hosts = 0..;
    Merger(plans.iter().map(|plan| hosts.by_ref().take(plan.states.len()).collect()).collect())
}

/// A state joins the first of those at its own place in their plans whose outputs allow it.
fn first_with_first(plans: &[Fsm]) -> Merger {
    let mut states = Vec::<(StateId, Vec<Option<bool>>)>::new();
    let mut host = |row: &bistro_logic::fsm::Transition| {
        let known = states
            .iter()
            .position(|state| state.0 == row.from && compatible(&state.1, &row.outputs));
        states.extend(known.is_none().then(|| (row.from, row.outputs.clone())));
        let host = known.unwrap_or(states.len() - 1);
        states[host].1 = combined(&states[host].1, &row.outputs);
        host
    };
    Merger(plans.iter().map(|plan| plan.transitions.iter().map(&mut host).collect()).collect())
}

impl Bounds {
    fn new(plans: &[Fsm]) -> Self {
        let mut groups = BTreeMap::<usize, usize>::new();
        plans.iter().for_each(|plan| *groups.entry(plan.states.len()).or_default() += 1);
        let (states, count) = (Merger::first_with_first(plans).states(), groups.len());
        let mut sizes = Vec::from_iter(groups.into_values());
        sizes.sort_unstable();
        sizes.pop();
        let forks = sizes
            .iter()
            .map(|&size| size + 2 - usize::from(size == 1))
            .sum::<usize>()
            .min(plans.len());
        let output_gates = plans.iter().map(hardware::output_gates).max().unwrap_or(0);
        Self { states, arcs: states + count + 1, next_state_gates: forks + count + 3, output_gates }
    }
}
