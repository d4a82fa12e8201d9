//! OMEN, of Mukherjee's chapter 7, which merges a functional controller with a test controller.
//!
//! Each state of the smaller machine is [placed](crate::placement) on a state of the larger, for
//! the fewest added edges or literals. The cheapest few mergers are synthesised, and the smallest
//! is kept.
//!
//! Mukherjee's machines are Moore machines with inputs of their own. Bistro's may be Mealy
//! machines, and may share their inputs, which lets edges that test an input be merged too. Bistro
//! also tries the state codes that suit the larger machine alone, and under the literal cost the
//! mergers that keep the smaller machine's codes as well.

mod costs;
mod fanout;

use bistro_logic::encode::Codes;
use bistro_logic::fsm::{Encoding, Fsm};
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use serde::Serialize;

use crate::align::aligned;
use crate::budget::Budget;
use crate::candidate::Candidate;
use crate::merger::{Merger, largest_first};
use crate::options::Options;
use crate::placement::{Cheapest, cheapest};
use crate::report::{Baselines, Merged, MethodStats, OmenStats};
use crate::separate;

/// The mergers that are synthesised by default under the edge cost, which is exact.
const KEPT_FOR_EDGES: usize = 1;
/// The mergers that are synthesised by default under the literal cost, which is only an estimate.
const KEPT_FOR_LITERALS: usize = 5;

/// The cost that OMEN's search minimises.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Cost {
    /// The edges that the smaller machine adds, for two-level logic
    #[default]
    #[value(alias = "edge")]
    Edges,
    /// An estimate of the literals that the smaller machine adds, for multi-level logic
    #[value(alias = "literal")]
    Literals,
}

/// The options that only OMEN has.
#[derive(Clone, Debug, Default, clap::Args, Serialize)]
#[non_exhaustive]
pub struct OmenOptions {
    /// The cost that the search minimises
    #[arg(long, value_enum, default_value_t)]
    pub cost: Cost,
    /// Let the machines read the same input lines, matched by name or else by position
    #[arg(long)]
    pub share_inputs: bool,
}

/// Merges any two machines into one. Mode 0 runs the first machine, and mode 1 the second.
///
/// ```
/// use bistro_controller_synth::{OmenOptions, Options, omen};
/// use bistro_formats::{Source, read_kiss2};
///
/// let read = |kiss2: &str| read_kiss2(&Source::new(None, kiss2.into())?);
/// let functional = read(".i 1\n.o 2\n0 idle idle 00\n1 idle a 00\n- a b 01\n- b idle 10")?;
/// let tester = read(".i 0\n.o 2\nload check 01\ncheck load 10")?;
///
/// let merged = omen([&functional, &tester], &OmenOptions::default(), &Options::default());
/// assert_eq!((merged.stats.size.states, merged.stats.size.edges), (3, 5));
/// assert_eq!(merged.stats.machines[1].states["load"], "a");
/// # Ok::<(), bistro_ir::Error>(())
/// ```
pub fn omen(machines: [&Fsm; 2], omen_options: &OmenOptions, options: &Options) -> Merged {
    let machines = &aligned(&machines.map(Fsm::clone), omen_options.share_inputs);
    let order = largest_first(machines);
    let larger = order[0];
    let smaller = order[1];
    let (matrix, default_encoding, default_kept) = match omen_options.cost {
        Cost::Edges => {
            let matrix = costs::edge_costs(&machines[larger], &machines[smaller]);
            (matrix, Encoding::TwoLevel, KEPT_FOR_EDGES)
        }
        Cost::Literals => {
            let matrix = costs::literal_costs(&machines[larger], &machines[smaller]);
            (matrix, Encoding::MultiLevel, KEPT_FOR_LITERALS)
        }
    };
    let encoding = options.encoding.unwrap_or(default_encoding);
    let kept = options.keep_or(default_kept);

    let Cheapest { placements, is_optimal } =
        cheapest(&matrix, kept, &mut Budget::new(options.effort));
    let least_cost = placements[0].cost;

    let alone = separate::implement_each(machines, encoding, options.seed);
    let host_codes = &alone[larger].states;
    let mut trials: Vec<_> =
        placements.into_iter().map(|placement| Trial::searching_codes(placement.hosts)).collect();
    if omen_options.cost == Cost::Literals {
        let overlays = overlays(host_codes, &alone[smaller].states).take(kept);
        trials.extend(overlays.map(|hosts| Trial { hosts, searches_codes: false }));
    }

    let synthesiser = Synthesiser { machines, smaller, host_codes, encoding, seed: options.seed };
    let in_order = Trial::searching_codes((0..machines[smaller].states.len()).collect());
    let (best, first_with_first) =
        rayon::join(|| synthesiser.smallest(&trials), || synthesiser.synthesise(&in_order));

    let stats = MethodStats::Omen(OmenStats {
        cost: matrix.cost(&best.merger.hosts[smaller]),
        least_cost,
        candidates: trials.len(),
        matrix: matrix.optimistic_costs(),
    });
    let baselines = Baselines {
        separate: separate::multiplexed(machines, &alone),
        first_with_first: first_with_first.controller(),
    };
    Merged::new(best.controller(), best.originals(machines), is_optimal, stats, baselines)
}

/// A merger that is to be synthesised.
struct Trial {
    /// The state of the larger machine that hosts each state of the smaller.
    hosts: Vec<usize>,
    /// Whether to search for new state codes, besides trying those of the larger machine.
    searches_codes: bool,
}

impl Trial {
    fn searching_codes(hosts: Vec<usize>) -> Self {
        Self { hosts, searches_codes: true }
    }
}

struct Synthesiser<'a> {
    machines: &'a [Fsm],
    /// The index of the smaller machine.
    smaller: usize,
    /// The state codes that suit the larger machine alone. They are often hard to beat.
    host_codes: &'a Codes,
    encoding: Encoding,
    seed: u64,
}

impl Synthesiser<'_> {
    fn smallest(&self, trials: &[Trial]) -> Candidate {
        trials
            .par_iter()
            .map(|trial| self.synthesise(trial))
            .min_by_key(|candidate| candidate.logic.cost(self.encoding))
            .expect("there is at least one placement")
    }

    fn synthesise(&self, trial: &Trial) -> Candidate {
        let Self { machines, encoding, .. } = *self;
        let mut merger = Merger::first_with_first(machines);
        merger.hosts[self.smaller].clone_from(&trial.hosts);
        let mut fsm = merger.merged_machine(machines);
        fanout::fuse_twins(&mut fsm);

        let mode_codes = Codes::in_order(machines.len());
        let mut logic = fsm.implement_with(&mode_codes, self.host_codes, Vec::new(), encoding);
        if trial.searches_codes {
            let searched = fsm.implement(encoding, self.seed);
            if searched.cost(encoding) <= logic.cost(encoding) {
                logic = searched;
            }
        }
        Candidate { merger, fsm, logic }
    }
}

/// The placements under which the smaller machine keeps its own codes, in some adjacent bits of the
/// larger machine's codes and perhaps with some bits inverted.
///
/// Such a merger shares little logic, but it spoils the logic of neither machine.
fn overlays(host_codes: &Codes, guest_codes: &Codes) -> impl Iterator<Item = Vec<usize>> {
    let host_with_code: FxHashMap<_, _> =
        host_codes.iter().enumerate().map(|(host, code)| (code.to_number(), host)).collect();
    let overlay = move |(inversions, shift): (u128, usize)| {
        let moved_codes = guest_codes.iter().map(|code| code.to_number() << shift ^ inversions);
        moved_codes.map(|code| host_with_code.get(&code).copied()).collect()
    };

    // Codes are handled as numbers, so wide one-hot codes get no overlays.
    let fits_in_a_number = host_codes.width() < u128::BITS as usize;
    let ways = host_codes.iter().filter(move |_| fits_in_a_number).flat_map(|code| {
        (0..=host_codes.width() - guest_codes.width()).map(|shift| (code.to_number(), shift))
    });
    ways.filter_map(overlay)
}

#[cfg(test)]
mod tests {
    use bistro_logic::Random;

    use super::*;
    use crate::test_machines::{all_placements, random_machine};

    const HOSTS: usize = 5;

    /// The edges of the merged machine, with the states of `machines[1]` on these hosts.
    fn merged_edges(machines: &[Fsm], hosts: Vec<usize>) -> usize {
        let merger = Merger { hosts: vec![(0..HOSTS).collect(), hosts] };
        let mut fsm = merger.merged_machine(machines);
        fanout::fuse_twins(&mut fsm);
        fsm.transitions.len()
    }

    #[test]
    fn the_edge_search_finds_as_few_edges_as_building_every_merger_does() {
        let random = &mut Random::new(1);
        let mut saved_with_own_inputs = 0;
        let mut saved_with_shared_inputs = 0;
        for case in 0..120 {
            let guests = 1 + case / 2 % 4;
            let share_inputs = case % 2 == 1;
            let machines = [HOSTS, guests].map(|states| random_machine(states, random));
            let machines = aligned(&machines, share_inputs);
            let all = all_placements(guests, HOSTS).into_iter();
            let fewest = all.map(|hosts| merged_edges(&machines, hosts)).min();

            let matrix = costs::edge_costs(&machines[0], &machines[1]);
            let best = cheapest(&matrix, 1, &mut Budget::new(u64::MAX)).placements.remove(0);
            assert_eq!(Some(machines[0].transitions.len() + best.cost), fewest);
            assert_eq!(Some(merged_edges(&machines, best.hosts)), fewest);

            let saved = machines[1].transitions.len() - best.cost;
            if share_inputs {
                saved_with_shared_inputs += saved;
            } else {
                saved_with_own_inputs += saved;
            }
        }
        assert!(0 < saved_with_own_inputs && saved_with_own_inputs < saved_with_shared_inputs);
    }
}
