//! Finds which cubes cover which parts of a region, by splitting the region into pieces until each
//! cube either contains a piece or misses it.
//!
//! This one recursion answers the minimiser's questions about containment: whether some cubes cover
//! a region, which part they miss, and what the rows of a covering table are.

use std::cmp::Reverse;
use std::ops::ControlFlow;

use super::cube::Cube;
use super::space::Space;

/// The effort of taking one cube through one step of a recursion, in comparisons of cubes.
pub(super) const STEP_COST: usize = 4;
/// One unit of effort compares this many words. Wider cubes cost in proportion.
const WORDS_PER_COMPARISON: usize = 4;
/// The tests of containment that count as one comparison. Most of them fail at the first word.
const CONTAINMENTS_PER_COMPARISON: usize = 8;

/// The error of an operation whose [`Worker`] has no effort left.
#[derive(Debug)]
pub(super) struct OutOfEffort;

/// Does the costly operations on the cubes of one space, within a limit of effort. The limit counts
/// work and not time, so a result is the same on every machine.
pub(super) struct Worker<'a> {
    pub(super) space: &'a Space,
    /// The comparisons of cubes that may still be made.
    pub(super) effort: usize,
}

/// Some of the cubes of a list.
#[derive(Clone, Copy)]
pub(super) struct Subset<'a> {
    pub(super) cubes: &'a [Cube],
    /// The members, as indices into `cubes`.
    pub(super) members: &'a [usize],
}

/// A part of a region that is being split.
struct Piece {
    region: Cube,
    /// The cubes that may cover some of the piece, and that are not known to contain it.
    partial: Vec<usize>,
    /// The cubes that are known to contain the piece.
    containing: Vec<usize>,
}

impl Worker<'_> {
    /// Takes the cost of so many comparisons from the effort that is left.
    pub(super) fn spend(&mut self, comparisons: usize) -> Result<(), OutOfEffort> {
        let width_factor = self.space.full.words.len().div_ceil(WORDS_PER_COMPARISON);
        let cost = (comparisons + 1) * width_factor;
        self.effort = self.effort.checked_sub(cost).ok_or(OutOfEffort)?;
        Ok(())
    }

    /// Splits a region, and calls `visit` with each piece and the cubes of `subset` that contain
    /// the piece. Returns the value with which `visit` breaks off, if it does.
    ///
    /// The pieces need not fill the region, because only the parts that are hardest to cover
    /// matter: any choice of cubes that covers all the pieces covers the whole region. A piece is
    /// passed over if it lies in a cube for which `settles` is true.
    pub(super) fn visit_pieces<T>(
        &mut self,
        subset: Subset,
        region: Cube,
        settles: impl Fn(usize) -> bool,
        mut visit: impl FnMut(Cube, Vec<usize>) -> ControlFlow<T>,
    ) -> Result<Option<T>, OutOfEffort> {
        let space = self.space;
        let cubes = subset.cubes;
        let whole = Piece { region, partial: subset.members.to_vec(), containing: Vec::new() };
        let mut pending = vec![whole];
        while let Some(Piece { region, mut partial, mut containing }) = pending.pop() {
            self.spend(STEP_COST * partial.len())?;
            partial.retain(|&cube| space.meet(&cubes[cube], &region));
            containing.extend(partial.extract_if(.., |&mut cube| cubes[cube].contains(&region)));

            if containing.iter().any(|&cube| settles(cube)) {
                continue;
            }
            if partial.is_empty() {
                match visit(region, containing) {
                    ControlFlow::Break(found) => return Ok(Some(found)),
                    ControlFlow::Continue(()) => continue,
                }
            }

            let partial_cubes = partial.iter().map(|&cube| &cubes[cube]);
            if let Some(hardest) = self.hardest_part(&region, partial_cubes.clone()) {
                pending.push(Piece { region: hardest, partial, containing });
            } else {
                let [first, second] = self.halves(&region, partial_cubes);
                pending.push(Piece {
                    region: first,
                    partial: partial.clone(),
                    containing: containing.clone(),
                });
                pending.push(Piece { region: second, partial, containing });
            }
        }
        Ok(None)
    }

    /// Some part of a region that no cube of `subset` meets, or `None` if they cover the region.
    pub(super) fn uncovered(
        &mut self,
        subset: Subset,
        region: Cube,
    ) -> Result<Option<Cube>, OutOfEffort> {
        self.visit_pieces(subset, region, |_| true, |piece, _| ControlFlow::Break(piece))
    }

    /// Espresso's unate reduction, which narrows a region without a split.
    ///
    /// Suppose that every cube which tests some variable lacks one value of it. Then only the cubes
    /// that ignore the variable can cover that value, and they cover the other values as well. So
    /// only the part of the region that has such values needs a look. Returns that part, if any.
    fn hardest_part<'c>(
        &self,
        region: &Cube,
        cubes: impl Iterator<Item = &'c Cube>,
    ) -> Option<Cube> {
        let space = self.space;
        let mut tested = space.empty();
        let mut allowed = space.empty();
        for cube in cubes {
            let tested_by_cube = space.whole_variables(&(region - cube));
            allowed |= &(cube & &tested_by_cube);
            tested |= &tested_by_cube;
        }

        let hardest_values = &(region & &tested) - &allowed;
        if hardest_values.is_clear() {
            return None;
        }
        let other_variables = region - &space.whole_variables(&hardest_values);
        Some(&other_variables | &hardest_values)
    }

    /// Splits a region in two, by the variable that most of the cubes test. Each of the cubes must
    /// meet the region, and none may contain it.
    pub(super) fn halves<'c>(
        &self,
        region: &Cube,
        cubes: impl Iterator<Item = &'c Cube> + Clone,
    ) -> [Cube; 2] {
        let mut testers = vec![0u32; self.space.output_variable() + 1];
        for cube in cubes.clone() {
            for variable in self.space.variables(&(region - cube)) {
                testers[variable] += 1;
            }
        }
        let variable = (0..testers.len()).max_by_key(|&variable| testers[variable]);
        let mask = self.space.mask(variable.unwrap_or_default());

        // The first cube that tests the variable divides its values, so it misses the second half.
        let lacked = cubes
            .map(|cube| &(region - cube) & &mask)
            .find(|lacked| !lacked.is_clear())
            .expect("some cube depends on the variable");
        [region - &lacked, &(region - &mask) | &lacked]
    }

    /// The sharp product: the points of `region` outside `cube`, as one cube for each variable in
    /// which the region reaches further. Those cubes overlap.
    pub(super) fn outside(&self, region: &Cube, cube: &Cube) -> Vec<Cube> {
        let lacked = region - cube;
        self.space
            .variables(&lacked)
            .map(|variable| region - &(&self.space.mask(variable) & cube))
            .collect()
    }

    /// Drops each cube that another cube contains, and returns the rest, largest first.
    pub(super) fn maximal(&mut self, mut cubes: Vec<Cube>) -> Result<Vec<Cube>, OutOfEffort> {
        self.spend(cubes.len() * cubes.len() / CONTAINMENTS_PER_COMPARISON)?;
        cubes.sort_by_cached_key(|cube| Reverse(cube.size()));
        let mut kept: Vec<Cube> = Vec::with_capacity(cubes.len());
        for cube in cubes {
            if !kept.iter().any(|larger| larger.contains(&cube)) {
                kept.push(cube);
            }
        }
        Ok(kept)
    }
}
