//! What is found by splitting a region until no cube covers only part of a piece: uncovered points,
//! covering tables and complements.

use std::ops::ControlFlow;

use super::{Cube, Space};

/// The effort has run out.
#[derive(Debug)]
pub(super) struct Spent;

/// A space, and the comparisons of cubes that may still be made in it.
pub(super) struct Worker<'a> {
    pub(super) space: &'a Space,
    pub(super) effort: usize,
}

impl Worker<'_> {
    pub(super) fn spend(&mut self, effort: usize) -> Result<(), Spent> {
        let words = self.space.full.0.len().div_ceil(4);
        self.effort = self.effort.checked_sub((effort + 1) * words).ok_or(Spent)?;
        Ok(())
    }

    /// Visits pieces of a region, each with the cubes that contain it. Whatever cubes contain a
    /// point of the region, they include those of some piece. A piece inside a cube that `settles`
    /// it is passed over.
    pub(super) fn pieces<T>(
        &mut self,
        (cubes, among): (&[Cube], &[usize]),
        region: Cube,
        settles: impl Fn(usize) -> bool,
        mut visit: impl FnMut(Cube, Vec<usize>) -> ControlFlow<T>,
    ) -> Result<Option<T>, Spent> {
        let space = self.space;
        let mut pending = vec![(region, among.to_vec(), Vec::new())];
        while let Some((region, mut partial, mut whole)) = pending.pop() {
            self.spend(4 * partial.len())?;
            partial.retain(|&cube| space.meet(&cubes[cube], &region));
            whole.extend(partial.extract_if(.., |&mut cube| cubes[cube].contains(&region)));
            if whole.iter().any(|&cube| settles(cube)) {
                continue;
            } else if partial.is_empty() {
                match visit(region, whole) {
                    ControlFlow::Break(found) => return Ok(Some(found)),
                    ControlFlow::Continue(()) => continue,
                }
            }
            // A value that every cube which depends on its variable lacks is the hardest to cover.
            let (mut depended, mut offered) = (space.empty(), space.empty());
            for &cube in &partial {
                let variables = space.spread(&(&region - &cubes[cube]));
                offered |= &(&cubes[cube] & &variables);
                depended |= &variables;
            }
            let hardest = &(&region & &depended) - &offered;
            if hardest.is_clear() {
                let [first, second] =
                    self.halves(&region, partial.iter().map(|&cube| &cubes[cube]));
                pending.extend([(first, partial.clone(), whole.clone()), (second, partial, whole)]);
            } else {
                pending.push((&(&region - &space.spread(&hardest)) | &hardest, partial, whole));
            }
        }
        Ok(None)
    }

    /// Some part of a region that none of these cubes meets, if there is one.
    pub(super) fn uncovered(
        &mut self,
        cubes: (&[Cube], &[usize]),
        region: Cube,
    ) -> Result<Option<Cube>, Spent> {
        self.pieces(cubes, region, |_| true, |piece, _| ControlFlow::Break(piece))
    }

    /// Splits a region by the variable that most of these cubes depend on. Each meets the region,
    /// and none contains it.
    fn halves<'c>(
        &self,
        region: &Cube,
        cubes: impl Iterator<Item = &'c Cube> + Clone,
    ) -> [Cube; 2] {
        let mut counts = vec![0u32; self.space.output_variable() + 1];
        cubes.clone().for_each(|cube| {
            self.space.variables(&(region - cube)).for_each(|variable| counts[variable] += 1)
        });
        let mask = self
            .space
            .mask((0..counts.len()).max_by_key(|&variable| counts[variable]).unwrap_or_default());
        let lacked = cubes.map(|cube| &(region - cube) & &mask).find(|lacked| !lacked.is_clear());
        let lacked = lacked.expect("some cube depends on the variable");
        [region - &lacked, &(region - &mask) | &lacked]
    }

    /// The parts of `region` outside `cube`, one for each variable. They overlap.
    pub(super) fn outside(&self, region: &Cube, cube: &Cube) -> Vec<Cube> {
        let lacked = region - cube;
        self.space
            .variables(&lacked)
            .map(|variable| region - &(&self.space.mask(variable) & cube))
            .collect()
    }

    /// The points that none of the cubes has.
    pub(super) fn complement(&mut self, cubes: &[Cube]) -> Result<Vec<Cube>, Spent> {
        let (space, mut joined) = (self.space, std::collections::BTreeMap::<Cube, Cube>::new());
        let outputs = space.mask(space.output_variable());
        for output in 0..space.outputs() {
            for cube in self.complement_in(space.cube([], &[], [output]), &Vec::from_iter(cubes))? {
                *joined.entry(&cube - &outputs).or_insert_with(|| cube.clone()) |= &cube;
            }
        }
        Ok(joined.into_values().collect())
    }

    fn complement_in(&mut self, region: Cube, cubes: &[&Cube]) -> Result<Vec<Cube>, Spent> {
        let space = self.space;
        self.spend(4 * cubes.len())?;
        let cubes = Vec::from_iter(cubes.iter().copied().filter(|cube| space.meet(cube, &region)));
        let span = cubes.iter().fold(space.empty(), |span, cube| &span | &(*cube & &region));
        if cubes.is_empty() {
            return Ok(vec![region]);
        } else if cubes.iter().any(|cube| cube.contains(&region)) {
            return Ok(Vec::new());
        }
        let (mut found, parts) = match span == region {
            true => (Vec::new(), self.halves(&region, cubes.iter().copied()).to_vec()),
            false => (self.outside(&region, &span), vec![span]),
        };
        for part in parts {
            let (inside, rest) = (self.complement_in(part.clone(), &cubes)?, &region - &part);
            self.spend(inside.len() * cubes.len())?;
            let lift = |cube: Cube| {
                Some(&cube | &rest)
                    .filter(|lifted| !cubes.iter().any(|other| space.meet(lifted, other)))
                    .unwrap_or(cube)
            };
            found.extend(inside.into_iter().map(lift));
        }
        self.maximal(found)
    }

    /// Those of the cubes that no other contains, largest first.
    pub(super) fn maximal(&mut self, mut cubes: Vec<Cube>) -> Result<Vec<Cube>, Spent> {
        self.spend(cubes.len() * cubes.len() / 8)?;
        cubes.sort_by_cached_key(|cube| std::cmp::Reverse(cube.size()));
        let mut kept: Vec<Cube> = Vec::with_capacity(cubes.len());
        for cube in cubes {
            if !kept.iter().any(|larger| larger.contains(&cube)) {
                kept.push(cube);
            }
        }
        Ok(kept)
    }
}
