//! Gathers vectors into the fewest groups whose members agree wherever they are specified.
//!
//! Mukherjee has Espresso find the maximal compatibles. Here the graph of conflicts is coloured by
//! branch and bound, which is exact unless its effort runs out.

use std::cmp::Reverse;

use bistro_logic::fsm::{Levels, combined, compatible};

/// The comparisons of vectors after which a search settles for its best grouping so far.
const EFFORT: usize = 2_000_000;

pub(super) struct Grouping {
    /// For each group, the levels that its members specify between them.
    pub(super) groups: Vec<Levels>,
    /// The group of each vector.
    pub(super) group_of: Vec<usize>,
}

struct Search<'a> {
    /// The grouping with the fewest groups so far.
    best: Vec<Levels>,
    unplaced: Vec<&'a Levels>,
    effort_left: usize,
}

pub(super) fn fewest_groups(vectors: &[Levels]) -> Grouping {
    let mut order: Vec<usize> = (0..vectors.len()).collect();
    order.sort_by_key(|&place| Reverse(specified(&vectors[place])));

    // A vector that another one covers can always join that one's group, so it is not searched.
    let mut search = Search { best: Vec::new(), unplaced: Vec::new(), effort_left: EFFORT };
    for vector in order.iter().map(|&place| &vectors[place]) {
        if !search.unplaced.iter().any(|known| covers(known, vector)) {
            search.unplaced.push(vector);
        }
    }
    search.unplaced.reverse();
    search.extend(&mut Vec::new());
    assign_groups(vectors, order, &search.best)
}

/// Puts each vector in a group of `best`. The vectors with the fewest choices go first, and each
/// goes where it fills the fewest gaps, because a gap is a don't-care of the decoders.
fn assign_groups(vectors: &[Levels], mut order: Vec<usize>, best: &[Levels]) -> Grouping {
    let choices = |place: usize| -> Vec<usize> {
        (0..best.len()).filter(|&group| covers(&best[group], &vectors[place])).collect()
    };
    order.sort_by_cached_key(|&place| choices(place).len());

    let width = vectors.first().map_or(0, Vec::len);
    let mut groups = vec![vec![None; width]; best.len()];
    let mut group_of = vec![0; vectors.len()];
    for place in order {
        let joined = |group: usize| combined(&groups[group], &vectors[place]);
        let gaps_filled = |&group: &usize| specified(&joined(group)) - specified(&groups[group]);
        let group =
            choices(place).into_iter().min_by_key(gaps_filled).expect("some group covers it");
        groups[group] = joined(group);
        group_of[place] = group;
    }
    Grouping { groups, group_of }
}

fn specified(vector: &Levels) -> usize {
    vector.iter().flatten().count()
}

/// Whether `group` specifies every level that `vector` does, and alike.
fn covers(group: &Levels, vector: &Levels) -> bool {
    compatible(group, vector) && combined(group, vector) == *group
}

impl Search<'_> {
    /// Tries every way to place the remaining vectors. The one that fits the fewest groups is next.
    fn extend(&mut self, groups: &mut Vec<Levels>) {
        let cannot_improve = groups.len() >= self.best.len() || self.effort_left == 0;
        if !self.best.is_empty() && cannot_improve {
            return;
        }
        self.effort_left = self.effort_left.saturating_sub(groups.len() * self.unplaced.len());

        let fitting = |vector: &&Levels| -> Vec<usize> {
            (0..groups.len()).filter(|&group| compatible(&groups[group], vector)).collect()
        };
        let candidates = self.unplaced.iter().map(fitting).enumerate().rev();
        let Some((place, choices)) = candidates.min_by_key(|(_, choices)| choices.len()) else {
            return self.best.clone_from(groups);
        };

        let vector = self.unplaced.remove(place);
        for group in choices {
            let joined = combined(&groups[group], vector);
            let before = std::mem::replace(&mut groups[group], joined);
            self.extend(groups);
            groups[group] = before;
        }
        groups.push(vector.clone());
        self.extend(groups);
        groups.pop();
        self.unplaced.insert(place, vector);
    }
}

#[cfg(test)]
mod tests {
    use bistro_logic::Random;

    use super::*;

    const VECTORS: usize = 6;
    const WIDTH: usize = 6;

    fn random_vector(random: &mut Random) -> Levels {
        (0..WIDTH).map(|_| [Some(false), Some(true), None, None, None][random.below(5)]).collect()
    }

    /// Whether some assignment of the vectors to `count` groups has no conflict.
    fn fit_in(vectors: &[Levels], count: usize) -> bool {
        (0..count.pow(VECTORS as u32)).any(|assignment| {
            let group = |place: usize| assignment / count.pow(place as u32) % count;
            let agree = |a, b| group(a) != group(b) || compatible(&vectors[a], &vectors[b]);
            (0..VECTORS).all(|a| (0..a).all(|b| agree(a, b)))
        })
    }

    #[test]
    fn the_groups_are_as_few_as_those_of_an_enumeration() {
        let mut random = Random::new(1);
        for _ in 0..200 {
            let vectors: Vec<Levels> = (0..VECTORS).map(|_| random_vector(&mut random)).collect();
            let Grouping { groups, group_of } = fewest_groups(&vectors);
            assert_eq!(Some(groups.len()), (1..=VECTORS).find(|&count| fit_in(&vectors, count)));
            for (vector, group) in vectors.iter().zip(group_of) {
                let mut pairs = vector.iter().zip(&groups[group]);
                assert!(pairs.all(|(level, of_group)| level.is_none() || level == of_group));
            }
        }
    }
}
