//! Turns the dependence graph into chains. It cuts a cheap cycle into pieces, and decides for each
//! pair of neighbours whether they share logic or need a test-only flip-flop between them.

use super::cycle::{Graph, cheap_cycle};
use super::dependence::{Dependence, Dependences, RingStats};
use super::weights::AVOIDED;

/// A flip-flop's place in a chain.
#[derive(Clone, Copy)]
pub(super) struct Slot {
    pub(super) flip_flop: usize,
    /// How the flip-flop depends on the one before it, if the scan path is to share that logic.
    pub(super) shared: Option<Dependence>,
    /// Whether a test-only flip-flop follows, to keep the next flip-flop from depending on its
    /// predecessor.
    pub(super) has_spacer: bool,
}

/// The chains of a circular BIST path, before any hardware is built.
pub(super) struct Layout {
    pub(super) chains: Vec<Vec<Slot>>,
    pub(super) stats: RingStats,
}

impl Layout {
    /// Chains in which no error cancels: neighbours with scan dependence either share logic, or are
    /// kept apart.
    pub(super) fn new(graph: &Graph, dependences: &Dependences, chain_count: usize) -> Self {
        let cycle = cheap_cycle(graph);
        let starts = chain_starts(cycle.len(), chain_count);
        let mut slots = plain_slots(&cycle);
        let mut stats = dependences.count_pairs();

        for DependentPair { before, after, dependence } in dependent_pairs(&cycle, dependences) {
            // The first flip-flop of a chain reads a pin, so it cannot share logic with the last
            // flip-flop of the chain before.
            let starts_chain = starts.binary_search(&after).is_ok();
            if starts_chain || graph.weight(cycle[before], cycle[after]) == AVOIDED {
                slots[before].has_spacer = true;
            } else {
                slots[after].shared = Some(dependence);
                stats.beneficial += 1;
            }
        }
        Self { chains: cut(&slots, &starts), stats }
    }

    /// Chains in which nothing is done about scan dependence.
    pub(super) fn ignoring_dependence(
        graph: &Graph,
        dependences: &Dependences,
        chain_count: usize,
    ) -> Self {
        let cycle = cheap_cycle(graph);
        let dependent = dependent_pairs(&cycle, dependences).count();
        Self {
            chains: cut(&plain_slots(&cycle), &chain_starts(cycle.len(), chain_count)),
            stats: RingStats { dependent, ..dependences.count_pairs() },
        }
    }

    /// Turns a layout of the columns of an orthogonal scan path into the layout of their
    /// flip-flops. Within a column, each flip-flop shares logic with the one before it.
    pub(super) fn expand_columns(self, columns: &[Vec<usize>], dependences: &Dependences) -> Self {
        let expand = |chain: &Vec<Slot>| {
            let mut slots = Vec::new();
            for of_column in chain {
                let column = &columns[of_column.flip_flop];
                for (position, &flip_flop) in column.iter().enumerate() {
                    let before = column[..position].last();
                    slots.push(Slot {
                        flip_flop,
                        shared: before.and_then(|&before| dependences.get(before, flip_flop)),
                        has_spacer: of_column.has_spacer && position + 1 == column.len(),
                    });
                }
            }
            slots
        };

        let beneficial = dependences.flip_flop_count() - columns.len();
        Self {
            chains: self.chains.iter().map(expand).collect(),
            stats: RingStats { beneficial, ..dependences.count_pairs() },
        }
    }
}

/// Two neighbours in a cycle, of which the second depends on the first, or may do so.
struct DependentPair {
    /// The position of the first in the cycle.
    before: usize,
    /// The position of the second in the cycle.
    after: usize,
    dependence: Dependence,
}

fn dependent_pairs(
    cycle: &[usize],
    dependences: &Dependences,
) -> impl Iterator<Item = DependentPair> {
    (0..cycle.len()).filter_map(|after| {
        let before = (after + cycle.len() - 1) % cycle.len();
        let dependence = dependences.get(cycle[before], cycle[after])?;
        (dependence != Dependence::Independent).then_some(DependentPair {
            before,
            after,
            dependence,
        })
    })
}

fn plain_slots(cycle: &[usize]) -> Vec<Slot> {
    cycle.iter().map(|&flip_flop| Slot { flip_flop, shared: None, has_spacer: false }).collect()
}

/// The position in the cycle at which each chain starts, and then the end of the last chain.
fn chain_starts(flip_flops: usize, chains: usize) -> Vec<usize> {
    (0..=chains).map(|chain| (chain * flip_flops).div_ceil(chains)).collect()
}

fn cut(slots: &[Slot], starts: &[usize]) -> Vec<Vec<Slot>> {
    starts.windows(2).map(|ends| slots[ends[0]..ends[1]].to_vec()).collect()
}
