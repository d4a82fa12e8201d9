//! Two-level minimisation, with multiple-valued inputs, several outputs and don't-cares.

mod cube;
mod expand;
mod minimise;
mod split;

pub use cube::{Cube, Space};

use self::minimise::Minimiser;
use self::split::Worker;

/// The comparisons of cubes that finding an off-set may take.
const COMPLEMENT_EFFORT: usize = 100_000_000;

/// A function that may be left unspecified in places.
#[derive(Clone, Debug)]
pub struct Function {
    space: Space,
    on: Vec<Cube>,
    bound: Bound,
}

/// How far a cube may grow.
#[derive(Clone, Debug)]
enum Bound {
    Off(Vec<Cube>),
    /// The on-set and the don't-cares, where the off-set is too large to list.
    Within(Vec<Cube>),
}

/// How hard to try. Either way the work is bounded, and the same every time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Effort {
    /// For comparing many variants of a function.
    Quick,
    /// Exact if the function has few primes.
    Thorough,
}

/// A sum of products for each output.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Cover {
    /// The variables.
    pub space: Space,
    /// The products.
    pub cubes: Vec<Cube>,
    /// Whether it is proved that no fewer products would do.
    pub is_minimum: bool,
}

impl Function {
    /// It is 1 in `on`, 0 in `off`, and free elsewhere. The two must not meet.
    pub fn with_off_set(space: Space, mut on: Vec<Cube>, mut off: Vec<Cube>) -> Self {
        [&mut on, &mut off]
            .into_iter()
            .for_each(|cubes| cubes.retain(|cube| space.meet(cube, cube)));
        Self { space, on, bound: Bound::Off(off) }
    }

    /// It is 1 in `on`, free in the rest of `free`, and 0 elsewhere.
    pub fn with_dont_cares(space: Space, mut on: Vec<Cube>, free: Vec<Cube>) -> Self {
        on.retain(|cube| space.meet(cube, cube));
        let allowed = [on.clone(), free].concat();
        let off = Worker { space: &space, effort: COMPLEMENT_EFFORT }.complement(&allowed);
        Self { space, on, bound: off.map_or(Bound::Within(allowed), Bound::Off) }
    }

    /// Its variables.
    pub fn space(&self) -> &Space {
        &self.space
    }

    /// The cubes in which it is 1, as they were given.
    pub fn on_set(&self) -> &[Cube] {
        &self.on
    }

    /// A cover with few products.
    pub fn minimise(&self, effort: Effort) -> Cover {
        self.minimise_from(Vec::new(), effort)
    }

    /// The same, starting from those of `hints` that lie where the function may be 1.
    pub fn minimise_from(&self, mut hints: Vec<Cube>, effort: Effort) -> Cover {
        let Self { space, on, bound } = self;
        let is_allowed = |hint: &Cube| matches!(bound, Bound::Off(off) if !off.iter().any(|off| space.meet(off, hint)));
        hints.retain(|hint| space.meet(hint, hint) && is_allowed(hint));
        let (mut worker, all) =
            (Worker { space, effort: COMPLEMENT_EFFORT }, Vec::from_iter(0..hints.len()));
        let rest = Vec::from_iter(
            on.iter()
                .filter(|&on| !matches!(worker.uncovered((&hints, &all), on.clone()), Ok(None)))
                .cloned(),
        );
        let mut minimiser = Minimiser::new(self, [hints, rest].concat());
        if minimiser.run(effort).is_err() {
            tracing::debug!(
                "the minimiser has spent its effort, at {} products",
                minimiser.cubes.len()
            );
        }
        Cover { space: space.clone(), cubes: minimiser.cubes, is_minimum: minimiser.is_minimum }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Random;
    use crate::covering::fewest_columns;

    /// Two binary inputs, one of three values, and two outputs.
    fn points(space: &Space) -> Vec<Cube> {
        (0..24)
            .map(|n| space.cube([Some(n & 1 == 1), Some(n & 2 == 2)], &[Some(n / 8)], [n >> 2 & 1]))
            .collect()
    }

    fn every_cube(space: &Space) -> impl Iterator<Item = Cube> {
        (0..1 << 9)
            .map(|bits| Cube([bits].into_iter().collect()))
            .filter(|cube| space.meet(cube, cube))
    }

    #[test]
    fn covers_are_right_and_thorough_ones_are_the_smallest() {
        let (space, mut random) = (Space::new(2, &[3], 2), Random::new(1));
        for _ in 0..400 {
            let mut sets = [(); 3].map(|()| Vec::new());
            points(&space).into_iter().for_each(|point| sets[random.below(5) / 2].push(point));
            let [on, off, free] = sets;
            let allowed = Vec::from_iter(
                every_cube(&space).filter(|cube| !off.iter().any(|off| cube.contains(off))),
            );
            let rows = on
                .iter()
                .map(|on| (0..allowed.len()).filter(|&cube| allowed[cube].contains(on)).collect());
            let fewest = fewest_columns(rows.collect(), usize::MAX).columns.len();
            let listed = [
                Function::with_off_set(space.clone(), on.clone(), off.clone()),
                Function::with_dont_cares(space.clone(), on.clone(), free.clone()),
            ];
            let unlisted = Function {
                space: space.clone(),
                on: on.clone(),
                bound: Bound::Within([on.clone(), free].concat()),
            };
            for cover in listed.iter().map(|function| function.minimise(Effort::Thorough)) {
                assert_eq!((cover.cubes.len(), cover.is_minimum), (fewest, true));
            }
            for function in listed.iter().chain([&unlisted]) {
                for cover in
                    [Effort::Quick, Effort::Thorough].map(|effort| function.minimise(effort))
                {
                    let has = |point: &Cube| cover.cubes.iter().any(|cube| cube.contains(point));
                    assert!(on.iter().all(has) && !off.iter().any(has));
                }
            }
        }
    }

    #[test]
    fn an_off_set_too_large_to_list_is_done_without() {
        let space = Space::new(80, &[], 1);
        let pair = |first: usize, third| {
            (0..80).map(move |input| {
                if input / 2 == first {
                    Some(true)
                } else if input == (2 * first + 2) % 80 {
                    Some(third)
                } else {
                    None
                }
            })
        };
        let on = (0..80).map(|cube| space.cube(pair(cube / 2, cube % 2 == 0), &[], [0])).collect();
        assert_eq!(
            Function::with_dont_cares(space.clone(), on, Vec::new())
                .minimise(Effort::Thorough)
                .cubes
                .len(),
            40
        );
    }
}
