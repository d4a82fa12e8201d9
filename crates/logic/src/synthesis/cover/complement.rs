//! Computes the complement of a set of cubes by recursive splitting. This gives the off-set of a
//! function that is known by its on-set and its don't-cares.

use std::collections::BTreeMap;

use super::cube::Cube;
use super::split::{OutOfEffort, STEP_COST, Worker};

impl Worker<'_> {
    /// Cubes that contain exactly the points that are in none of `cubes`.
    pub(super) fn complement(&mut self, cubes: &[Cube]) -> Result<Vec<Cube>, OutOfEffort> {
        let space = self.space;
        let cubes: Vec<&Cube> = cubes.iter().collect();
        let outputs = space.mask(space.output_variable());

        // Each output is complemented alone. Cubes with the same inputs are then joined.
        let mut by_inputs = BTreeMap::<Cube, Cube>::new();
        for output in 0..space.outputs() {
            let region = space.cube([], &[], [output]);
            for cube in self.complement_in(region, &cubes)? {
                let joined = by_inputs.entry(&cube - &outputs).or_insert_with(|| cube.clone());
                *joined |= &cube;
            }
        }
        Ok(by_inputs.into_values().collect())
    }

    /// The points of `region` that are in none of `cubes`.
    fn complement_in(&mut self, region: Cube, cubes: &[&Cube]) -> Result<Vec<Cube>, OutOfEffort> {
        let space = self.space;
        self.spend(STEP_COST * cubes.len())?;
        let cubes: Vec<&Cube> =
            cubes.iter().copied().filter(|cube| space.meet(cube, &region)).collect();
        if cubes.is_empty() {
            return Ok(vec![region]);
        }
        if cubes.iter().any(|cube| cube.contains(&region)) {
            return Ok(Vec::new());
        }

        // All of the region outside the cubes' supercube is in the complement. Only if there is
        // nothing outside does the region have to be split.
        let supercube = cubes.iter().fold(space.empty(), |all, cube| &all | &(*cube & &region));
        let mut complement = Vec::new();
        let parts = if supercube == region {
            self.halves(&region, cubes.iter().copied()).to_vec()
        } else {
            complement = self.outside(&region, &supercube);
            vec![supercube]
        };

        for part in parts {
            let in_part = self.complement_in(part.clone(), &cubes)?;
            self.spend(in_part.len() * cubes.len())?;

            // A cube is widened from the part to the whole region if it still meets no given cube.
            // Otherwise each split would double the number of cubes.
            let beyond_part = &region - &part;
            for cube in in_part {
                let widened = &cube | &beyond_part;
                let is_blocked = cubes.iter().any(|given| space.meet(&widened, given));
                complement.push(if is_blocked { cube } else { widened });
            }
        }
        self.maximal(complement)
    }
}
