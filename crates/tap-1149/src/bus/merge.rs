//! Gathers vectors into the fewest groups that agree wherever they are specified.
//!
//! Mukherjee has Espresso find the maximal compatibles. We colour the graph of conflicts by branch and
//! bound, which is exact unless its effort runs out.

use bistro_logic::fsm::{Levels, combined, compatible};

/// The comparisons of vectors in one search.
const EFFORT: usize = 2_000_000;

struct Search<'a> {
    best: Vec<Levels>,
    vectors: Vec<&'a Levels>,
    effort: usize,
}

/// The groups, and that of each vector. One that has a choice goes where it fills the fewest gaps.
pub(super) fn fewest_groups(vectors: &[Levels]) -> (Vec<Levels>, Vec<usize>) {
    let specified = |vector: &Levels| vector.iter().flatten().count();
    let mut order = Vec::from_iter(0..vectors.len());
    order.sort_by_key(|&place| std::cmp::Reverse(specified(&vectors[place])));
    let mut search = Search { best: Vec::new(), vectors: Vec::new(), effort: EFFORT };
    for vector in order.iter().map(|&place| &vectors[place]) {
        if !search
            .vectors
            .iter()
            .any(|known| compatible(known, vector) && combined(known, vector) == **known)
        {
            search.vectors.push(vector);
        }
    }
    search.vectors.reverse();
    search.extend(&mut Vec::new());

    let mut groups = vec![vec![None; vectors.first().map_or(0, Vec::len)]; search.best.len()];
    let (mut group_of, choices) = (vec![0; vectors.len()], |place: usize| {
        Vec::from_iter((0..search.best.len()).filter(|&group| {
            compatible(&search.best[group], &vectors[place])
                && combined(&search.best[group], &vectors[place]) == search.best[group]
        }))
    });
    order.sort_by_cached_key(|&place| choices(place).len());
    for place in order {
        let gain = |&group: &usize| {
            specified(&combined(&groups[group], &vectors[place])) - specified(&groups[group])
        };
        group_of[place] =
            choices(place).into_iter().min_by_key(gain).expect("the search has placed it");
        groups[group_of[place]] = combined(&groups[group_of[place]], &vectors[place]);
    }
    (groups, group_of)
}

impl Search<'_> {
    /// Places the vector that fits the fewest groups next.
    fn extend(&mut self, groups: &mut Vec<Levels>) {
        if !self.best.is_empty() && (groups.len() >= self.best.len() || self.effort == 0) {
            return;
        }
        self.effort = self.effort.saturating_sub(groups.len() * self.vectors.len());
        let fitting = |vector: &Levels| {
            Vec::from_iter((0..groups.len()).filter(|&group| compatible(&groups[group], vector)))
        };
        let Some((place, choices)) = self
            .vectors
            .iter()
            .map(|vector| fitting(vector))
            .enumerate()
            .rev()
            .min_by_key(|own| own.1.len())
        else {
            return self.best.clone_from(groups);
        };
        let vector = self.vectors.remove(place);
        for group in choices {
            let joined = combined(&groups[group], vector);
            let before = std::mem::replace(&mut groups[group], joined);
            self.extend(groups);
            groups[group] = before;
        }
        groups.push(vector.clone());
        self.extend(groups);
        groups.pop();
        self.vectors.insert(place, vector);
    }
}

#[cfg(test)]
mod tests {
    use bistro_logic::Random;

    use super::*;

    #[test]
    fn the_groups_are_as_few_as_those_of_an_enumeration() {
        let mut random = Random::new(1);
        for _ in 0..200 {
            let vectors = Vec::from_iter((0..6).map(|_| {
                Levels::from_iter(
                    (0..6).map(|_| [Some(false), Some(true), None, None, None][random.below(5)]),
                )
            }));
            let suffice = |count: usize| {
                (0..count.pow(6)).any(|choice| {
                    let group = |place: usize| choice / count.pow(place as u32) % count;
                    (0..6).all(|a| {
                        (0..a).all(|b| group(a) != group(b) || compatible(&vectors[a], &vectors[b]))
                    })
                })
            };
            let (groups, group_of) = fewest_groups(&vectors);
            assert_eq!(Some(groups.len()), (1..=6).find(|&count| suffice(count)));
            for (vector, group) in vectors.iter().zip(group_of) {
                assert!(
                    vector
                        .iter()
                        .zip(&groups[group])
                        .all(|(own, level)| own.is_none() || own == level)
                );
            }
        }
    }
}
