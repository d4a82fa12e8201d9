//! OMEN, of Mukherjee's chapter 7: merges a functional controller with a test controller.
//!
//! His machines are Moore machines with inputs of their own. Ours may be Mealy machines, and may
//! share inputs, which lets edges that depend on an input become one too. We also try the larger
//! machine's own codes, and under the literal cost the mergers that keep the smaller one's.

mod costs;

use bistro_logic::encode::Codes;
use bistro_logic::fsm::{Encoding, Fsm};
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use serde::Serialize;

use crate::align::aligned;
use crate::budget::Budget;
use crate::merger::{Merger, largest_first};
use crate::report::{Candidate, Controller, Merged, Method, OmenStats};
use crate::{Options, separate};

/// What OMEN's search counts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Cost {
    /// The edges that the smaller machine adds, for two-level logic
    #[default]
    #[value(alias = "edge")]
    Edges,
    /// An estimate of the literals that it adds, for multi-level logic
    #[value(alias = "literal")]
    Literals,
}

/// What only OMEN takes.
#[derive(Clone, Debug, Default, clap::Args, Serialize)]
#[non_exhaustive]
pub struct OmenOptions {
    /// What the search counts
    #[arg(long, value_enum, default_value_t)]
    pub cost: Cost,
    /// Let the machines read the same input lines, matched by name or else by position
    #[arg(long)]
    pub share_inputs: bool,
}

/// Merges two machines into one, in which the first is mode 0.
pub fn omen(machines: [&Fsm; 2], own: &OmenOptions, options: &Options) -> Merged {
    let machines = aligned(&machines.map(Fsm::clone), own.share_inputs);
    let (encoding, kept) = match own.cost {
        Cost::Edges => (Encoding::TwoLevel, 1),
        Cost::Literals => (Encoding::MultiLevel, 5),
    };
    let (encoding, kept, seed) = (
        options.encoding.unwrap_or(encoding),
        options.keep.map_or(kept, |keep| keep.get().into()),
        options.seed,
    );
    let (order, first) = (largest_first(&machines), Merger::first_with_first(&machines));
    let table = costs::table(&machines[order[0]], &machines[order[1]], own.cost);
    let (placements, optimal) = table.cheapest(kept, &mut Budget(options.effort));

    let parts = separate::implemented(&machines, encoding, seed);
    let (host, guest) = (&parts[order[0]], &parts[order[1]]);
    let merge = |hosts: &[usize]| {
        let mut merger = first.clone();
        merger.0[order[1]] = hosts.to_vec();
        let mut fsm = merger.machine(&machines);
        costs::fuse(&mut fsm);
        (merger, fsm)
    };
    // The codes that suit the larger machine by itself are often hard to beat.
    let synthesise = |hosts: &[usize], search: bool| {
        let (merger, fsm) = merge(hosts);
        let kept = fsm.implement_with(&Codes::in_order(2), &host.states, Vec::new(), encoding);
        let searched = search.then(|| fsm.implement(encoding, seed));
        let implementation =
            searched.filter(|found| found.cost(encoding) <= kept.cost(encoding)).unwrap_or(kept);
        Candidate { merger, fsm, implementation }
    };
    let mut mergers =
        Vec::from_iter(placements.iter().map(|placement| (placement.hosts.clone(), true)));
    if own.cost == Cost::Literals {
        mergers
            .extend(overlays(&host.states, &guest.states).take(kept).map(|hosts| (hosts, false)));
    }
    let candidates = mergers.par_iter().map(|(hosts, search)| synthesise(hosts, *search));
    let (best, first) = rayon::join(
        || {
            candidates
                .min_by_key(|found| found.implementation.cost(encoding))
                .expect("there is a placement")
        },
        || synthesise(&first.0[order[1]], true),
    );
    let cost = table.cost(&best.merger.0[order[1]]);

    let stats = OmenStats {
        cost,
        least_cost: placements[0].cost,
        candidates: mergers.len(),
        matrix: table.matrix(),
    };
    best.report(
        &machines,
        optimal,
        Method::Omen(stats),
        [separate::multiplexed(&machines, &parts), Controller::from(&first)],
    )
}

/// The mergers under which the smaller machine keeps its own codes, but for inversions, in adjacent
/// bits of the larger one's. They share little logic, but spoil none.
fn overlays(hosts: &Codes, guests: &Codes) -> impl Iterator<Item = Vec<usize>> {
    let places = FxHashMap::from_iter(
        hosts.iter().enumerate().map(|(place, code)| (code.to_number(), place)),
    );
    let ways = hosts.iter().flat_map(|mask| {
        (0..=hosts.width() - guests.width()).map(|shift| (mask.to_number(), shift))
    });
    ways.filter(|_| hosts.width() < 128).filter_map(move |(mask, shift)| {
        guests.iter().map(|code| places.get(&(code.to_number() << shift ^ mask)).copied()).collect()
    })
}

#[cfg(test)]
mod tests {
    use bistro_logic::Random;

    use super::*;
    use crate::placement::enumerate;
    use crate::tests::random_machine;

    #[test]
    fn the_edge_search_finds_as_few_edges_as_building_every_merger_does() {
        let (mut random, mut saved) = (Random::new(1), [0; 2]);
        for case in 0..120 {
            let machines = aligned(
                &[5, 1 + case / 2 % 4].map(|states| random_machine(states, &mut random)),
                case % 2 == 1,
            );
            let edges = |hosts| {
                let mut fsm = Merger(vec![(0..5).collect(), hosts]).machine(&machines);
                costs::fuse(&mut fsm);
                fsm.transitions.len()
            };
            let fewest = enumerate(machines[1].states.len(), 5).into_iter().map(edges).min();
            let (mut found, _) = costs::table(&machines[0], &machines[1], Cost::Edges)
                .cheapest(1, &mut Budget(u64::MAX));
            assert_eq!(Some(machines[0].transitions.len() + found[0].cost), fewest);
            saved[case % 2] += machines[1].transitions.len() - found[0].cost;
            assert_eq!(Some(edges(found.remove(0).hosts)), fewest);
        }
        assert!(0 < saved[0] && saved[0] < saved[1], "{saved:?}");
    }
}
