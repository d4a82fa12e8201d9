//! Two-level minimisation in the manner of Espresso: finds a sum of few product terms for a
//! function that may have symbolic inputs, several outputs and don't-cares.
//!
//! A [`Space`] lists the variables, and a [`Cube`] is a product term over them. A [`Function`] has
//! an *on-set*, where it must be 1, and an *off-set*, where it must be 0. [`Function::minimise`]
//! gives a [`Cover`]: cubes that together contain the on-set and avoid the off-set. A *prime* is a
//! cube that cannot grow without meeting the off-set.
//!
//! ```
//! use bistro_logic::cover::{Effort, Function, Space};
//!
//! // One output, which is `a b` or `a !b`.
//! let space = Space::new(2, &[], 1);
//! let on = [true, false].map(|b| space.cube([Some(true), Some(b)], &[], [0]));
//! let function = Function::with_dont_cares(space.clone(), on.to_vec(), Vec::new());
//!
//! let cover = function.minimise(Effort::Thorough);
//! assert_eq!(cover.cubes, [space.cube([Some(true), None], &[], [0])]);
//! assert!(cover.is_minimum);
//! ```

mod complement;
mod cube;
mod expand;
mod function;
mod minimise;
mod space;
mod split;

pub use cube::Cube;
pub use function::{Cover, Function};
pub use minimise::Effort;
pub use space::Space;

#[cfg(test)]
mod tests {
    use super::function::Bound;
    use super::*;
    use crate::covering::fewest_columns;
    use crate::random::Random;

    /// Two binary inputs, a symbolic input of three values, and two outputs: nine bits in a cube.
    fn small_space() -> Space {
        Space::new(2, &[3], 2)
    }

    /// The 24 points of the small space.
    fn every_point(space: &Space) -> impl Iterator<Item = Cube> {
        (0..24).map(|number| {
            let binary = [Some(number & 1 == 1), Some(number & 2 == 2)];
            space.cube(binary, &[Some(number / 8)], [(number >> 2) & 1])
        })
    }

    /// The size of a minimum cover in the small space, chosen from all cubes that there are.
    fn fewest_cubes(space: &Space, on: &[Cube], off: &[Cube]) -> usize {
        let allowed: Vec<Cube> = (0..1 << 9)
            .map(|bits| Cube { words: [bits].into_iter().collect() })
            .filter(|cube| space.has_points(cube) && !off.iter().any(|point| cube.contains(point)))
            .collect();
        let row = |point| (0..allowed.len()).filter(|&at| allowed[at].contains(point)).collect();
        fewest_columns(on.iter().map(row).collect(), usize::MAX).columns.len()
    }

    #[test]
    fn covers_are_right_and_thorough_ones_are_the_smallest() {
        let space = small_space();
        let mut random = Random::new(1);
        for _ in 0..400 {
            let mut sets = [(); 3].map(|()| Vec::new());
            for point in every_point(&space) {
                sets[random.below(5) / 2].push(point);
            }
            let [on, off, free] = sets;

            let with_listed_off_set = [
                Function::with_off_set(space.clone(), on.clone(), off.clone()),
                Function::with_dont_cares(space.clone(), on.clone(), free.clone()),
            ];
            let fewest = fewest_cubes(&space, &on, &off);
            for function in &with_listed_off_set {
                let cover = function.minimise(Effort::Thorough);
                assert_eq!(cover.cubes.len(), fewest);
                assert!(cover.is_minimum);
            }

            let bound = Bound::Within([on.clone(), free].concat());
            let without_off_set = Function { space: space.clone(), on: on.clone(), bound };
            for function in with_listed_off_set.iter().chain([&without_off_set]) {
                for effort in [Effort::Quick, Effort::Thorough] {
                    let cubes = function.minimise(effort).cubes;
                    let is_covered = |point: &Cube| cubes.iter().any(|cube| cube.contains(point));
                    assert!(on.iter().all(is_covered));
                    assert!(!off.iter().any(is_covered));
                }
            }
        }
    }

    #[test]
    fn an_off_set_too_large_to_list_is_done_without() {
        // The OR of 40 ANDs of two inputs has 2^40 cubes in its off-set. Each AND is given as two
        // halves, split on a third input.
        let space = Space::new(80, &[], 1);
        let mut on = Vec::new();
        for first in (0..80).step_by(2) {
            for third_level in [true, false] {
                let mut levels = [None; 80];
                levels[first..first + 2].fill(Some(true));
                levels[(first + 2) % 80] = Some(third_level);
                on.push(space.cube(levels, &[], [0]));
            }
        }

        let function = Function::with_dont_cares(space, on, Vec::new());
        assert_eq!(function.minimise(Effort::Thorough).cubes.len(), 40);
    }
}
