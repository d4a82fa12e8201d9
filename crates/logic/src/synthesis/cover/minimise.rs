//! The main loop of the two-level minimiser.
//!
//! It repeats the three steps of Espresso:
//!
//! 1. *Reduce* shrinks each cube to what only that cube covers.
//! 2. *Expand* grows each reduced cube into a prime again, perhaps a different one.
//! 3. *Irredundant* drops the cubes that are not needed.
//!
//! The third step differs from Espresso's. It covers the on-set afresh, choosing from the old
//! primes as well as the new ones, so that a round does not lose what an earlier round found. No
//! step needs a list of the don't-cares. A function that has few primes is covered from all of
//! them, which can prove the result minimum.

use std::cell::Cell;
use std::ops::ControlFlow;

use rustc_hash::FxHashSet;

use super::cube::Cube;
use super::function::{Bound, Cover, Function};
use super::split::{OutOfEffort, Subset, Worker};
use crate::random::Random;
use crate::synthesis::covering::fewest_columns;

/// The comparisons of cubes in one minimisation. This bounds the time that a huge function takes.
const EFFORT: usize = 4_000_000_000;
/// The comparisons of cubes for finding which cubes of the on-set the hints cover already.
const HINTS_EFFORT: usize = 100_000_000;
/// The comparisons of cubes for listing all primes and covering from them. It is small, because it
/// is wasted on a function that has too many primes.
const ALL_PRIMES_EFFORT: usize = 40_000_000;
/// A function with more outputs than this is taken to have too many primes to list.
const MOST_OUTPUTS_FOR_ALL_PRIMES: usize = 64;
/// The entries of the covering table that branch and bound may look at, when covering from all
/// primes. Other coverings prove nothing about the function, and take only the local search.
const BRANCH_AND_BOUND_EFFORT: usize = 300_000;
/// What solving a covering table costs for each of its entries, in comparisons of cubes.
const COST_PER_TABLE_ENTRY: usize = 100;
/// A thorough minimisation ends after this many rounds in a row with no gain. Each round takes the
/// cubes in a new random order, so a round may gain where the one before did not.
const THOROUGH_PATIENCE: usize = 4;

/// How hard the minimiser tries. Either way its work is bounded, and is the same in every run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Effort {
    /// Stops at the first round with no gain. This is for comparing many variants of a function.
    Quick,
    /// Goes on for longer, and finds a minimum cover if the function has few primes.
    Thorough,
}

impl Function {
    /// A cover of the function with few product terms.
    pub fn minimise(&self, effort: Effort) -> Cover {
        self.minimise_from(Vec::new(), effort)
    }

    /// Like [`Function::minimise`], but starts from `hints`: cubes that are likely to be in a good
    /// cover. A hint that meets the off-set is ignored, and so are all hints if the off-set is too
    /// large to list.
    pub fn minimise_from(&self, hints: Vec<Cube>, effort: Effort) -> Cover {
        let mut minimiser = Minimiser {
            worker: Worker { space: &self.space, effort: EFFORT },
            function: self,
            random: Random::new(1),
            cubes: self.first_cover(hints),
            is_minimum: false,
        };
        if minimiser.run(effort).is_err() {
            let products = minimiser.cubes.len();
            tracing::debug!("the minimiser has spent its effort, at {products} products");
        }
        let Minimiser { cubes, is_minimum, .. } = minimiser;
        Cover { space: self.space.clone(), cubes, is_minimum }
    }

    /// The valid hints, and then each cube of the on-set that they are not known to cover.
    fn first_cover(&self, mut hints: Vec<Cube>) -> Vec<Cube> {
        let space = &self.space;
        hints.retain(|hint| match &self.bound {
            Bound::Off(off) => {
                space.has_points(hint) && !off.iter().any(|off| space.meet(off, hint))
            }
            Bound::Within(_) => false,
        });

        let mut worker = Worker { space, effort: HINTS_EFFORT };
        let members: Vec<usize> = (0..hints.len()).collect();
        let all_hints = Subset { cubes: &hints, members: &members };
        let mut cover = hints.clone();
        for on in &self.on {
            let is_covered = matches!(worker.uncovered(all_hints, on.clone()), Ok(None));
            if !is_covered {
                cover.push(on.clone());
            }
        }
        cover
    }
}

/// One minimisation in progress.
struct Minimiser<'a> {
    worker: Worker<'a>,
    function: &'a Function,
    random: Random,
    /// The best cover so far. It is valid at all times, because the effort can run out at any step.
    cubes: Vec<Cube>,
    is_minimum: bool,
}

/// The cubes that the irredundant step chose.
struct Chosen {
    cubes: Vec<Cube>,
    /// Whether it is proved that no fewer of the offered cubes cover the on-set.
    proved: bool,
}

impl Minimiser<'_> {
    fn run(&mut self, effort: Effort) -> Result<(), OutOfEffort> {
        let space = &self.function.space;
        self.sort_outliers_first();
        self.cubes = self.expand_all(self.cubes.clone(), &space.full)?;
        self.cubes = self.irredundant(self.cubes.clone(), 0)?.cubes;

        if effort == Effort::Thorough && space.outputs() <= MOST_OUTPUTS_FOR_ALL_PRIMES {
            self.try_all_primes();
        }

        let patience = if effort == Effort::Thorough { THOROUGH_PATIENCE } else { 1 };
        let mut rounds_without_gain = 0;
        while !self.is_minimum && rounds_without_gain < patience {
            let before = self.cubes.len();
            self.improve(effort)?;
            if self.cubes.len() < before {
                rounds_without_gain = 0;
            } else {
                rounds_without_gain += 1;
            }
        }
        self.make_sparse()
    }

    /// Puts first the cubes that are least like the rest, since no other cube's expansion is likely
    /// to take them in.
    fn sort_outliers_first(&mut self) {
        let mut uses = vec![0u64; self.function.space.full.capacity()];
        for bit in self.cubes.iter().flat_map(Cube::bits) {
            uses[bit] += 1;
        }
        self.cubes.sort_by_cached_key(|cube| cube.bits().map(|bit| uses[bit]).sum::<u64>());
    }

    /// Tries exact minimisation. It has an effort of its own, so a failure costs the main loop
    /// nothing.
    fn try_all_primes(&mut self) {
        let main_effort = std::mem::replace(&mut self.worker.effort, ALL_PRIMES_EFFORT);
        if let Ok(primes) = self.all_primes()
            && let Ok(chosen) = self.irredundant(primes, BRANCH_AND_BOUND_EFFORT)
            && chosen.cubes.len() <= self.cubes.len()
        {
            self.cubes = chosen.cubes;
            self.is_minimum = chosen.proved;
        }
        self.worker.effort = main_effort;
    }

    /// Every prime that meets the on-set. They are found by cutting each cube of the off-set out of
    /// the whole space, so this fails for a function whose off-set is not listed.
    fn all_primes(&mut self) -> Result<Vec<Cube>, OutOfEffort> {
        let Function { space, on, bound: Bound::Off(off) } = self.function else {
            return Err(OutOfEffort);
        };
        let worker = &mut self.worker;

        let mut primes = vec![space.full.clone()];
        for off in off {
            let mut parts: Vec<Cube> = primes
                .extract_if(.., |prime| space.meet(prime, off))
                .flat_map(|prime| worker.outside(&prime, off))
                .collect();
            worker.spend(primes.len() + parts.len() * (primes.len() + on.len()) / 2)?;
            parts.retain(|part| {
                !primes.iter().any(|prime| prime.contains(part))
                    && on.iter().any(|on| space.meet(on, part))
            });
            primes.extend(worker.maximal(parts)?);
        }
        worker.maximal(primes)
    }

    /// One round of reduce, expand and irredundant.
    fn improve(&mut self, effort: Effort) -> Result<(), OutOfEffort> {
        // What reduce finds depends on the order of the cubes, so each round shuffles them.
        let mut old = self.cubes.clone();
        for index in 1..old.len() {
            old.swap(index, self.random.below(index + 1));
        }

        let mut reduced = old.clone();
        for index in 0..reduced.len() {
            reduced[index] = self.reduce(&reduced, index)?;
        }
        reduced.retain(|cube| !cube.is_clear());
        reduced.sort_by_cached_key(Cube::size);

        let mut candidates = self.expand_all(reduced, &self.function.space.full)?;
        if effort == Effort::Thorough {
            candidates.extend(self.last_gasp_primes(&old)?);
        }
        candidates.extend(old);

        let chosen = self.irredundant(candidates, 0)?.cubes;
        if chosen.len() <= self.cubes.len() {
            self.cubes = chosen;
        }
        Ok(())
    }

    /// More primes to choose from, as in Espresso's last gasp. Each cube is reduced against the
    /// unreduced others, which makes it as small as it can be, and is then expanded.
    fn last_gasp_primes(&mut self, cover: &[Cube]) -> Result<Vec<Cube>, OutOfEffort> {
        let mut reduced = Vec::new();
        for index in 0..cover.len() {
            reduced.push(self.reduce(cover, index)?);
        }
        let reduced: Vec<&Cube> = reduced.iter().filter(|cube| !cube.is_clear()).collect();

        let everything = &self.function.space.full;
        reduced.iter().map(|cube| self.expand(cube, everything, &reduced)).collect()
    }

    /// Grows one cube towards `others`, raising only the bits in `raisable`.
    fn expand(
        &mut self,
        cube: &Cube,
        raisable: &Cube,
        others: &[&Cube],
    ) -> Result<Cube, OutOfEffort> {
        self.worker.expand(cube, raisable, others, &self.function.bound, &mut self.random)
    }

    /// Expands each cube in turn, and drops the later cubes that it takes in.
    fn expand_all(
        &mut self,
        mut cubes: Vec<Cube>,
        raisable: &Cube,
    ) -> Result<Vec<Cube>, OutOfEffort> {
        cubes.reverse();
        let mut primes = Vec::new();
        while let Some(cube) = cubes.pop() {
            let others: Vec<&Cube> = cubes.iter().collect();
            let prime = self.expand(&cube, raisable, &others)?;
            cubes.retain(|other| !prime.contains(other));
            primes.push(prime);
        }
        Ok(primes)
    }

    /// The indices of the other cubes that meet `cubes[index]`.
    fn neighbours(&mut self, cubes: &[Cube], index: usize) -> Result<Vec<usize>, OutOfEffort> {
        // This also pays for the pass over the on-set that each caller makes next.
        self.worker.spend(cubes.len() + self.function.on.len())?;
        let space = &self.function.space;
        let is_neighbour =
            |&other: &usize| other != index && space.meet(&cubes[other], &cubes[index]);
        Ok((0..cubes.len()).filter(is_neighbour).collect())
    }

    /// The smallest cube that contains all of the on-set that only `cubes[index]` covers. The
    /// result is clear if the other cubes make that cube redundant.
    fn reduce(&mut self, cubes: &[Cube], index: usize) -> Result<Cube, OutOfEffort> {
        let space = &self.function.space;
        let neighbours = Subset { cubes, members: &self.neighbours(cubes, index)? };

        let mut needed = space.empty();
        for on in self.function.on.iter().filter(|on| space.meet(on, &cubes[index])) {
            let region = on & &cubes[index];
            if needed.contains(&region) {
                continue;
            }
            let Some(piece) = self.worker.uncovered(neighbours, region.clone())? else { continue };
            needed |= &piece;

            // Each further value is needed only if some uncovered point has that value.
            for bit in (&region - &needed).bits() {
                if needed.has(bit) {
                    continue;
                }
                let slice = space.with_only_value(&region, bit);
                if let Some(piece) = self.worker.uncovered(neighbours, slice)? {
                    needed |= &piece;
                }
            }
        }
        Ok(needed)
    }

    /// Whether the cubes of `subset` cover all of the on-set that lies in `region`.
    fn covers_on_set(&mut self, subset: Subset, region: &Cube) -> Result<bool, OutOfEffort> {
        for on in self.function.on.iter().filter(|on| self.function.space.meet(on, region)) {
            if self.worker.uncovered(subset, on & region)?.is_some() {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Chooses few of the candidates that cover the on-set, by solving a covering table. The table
    /// has a column for each candidate, and a row for each piece of the on-set.
    fn irredundant(
        &mut self,
        mut candidates: Vec<Cube>,
        branch_and_bound_effort: usize,
    ) -> Result<Chosen, OutOfEffort> {
        let mut seen = FxHashSet::default();
        candidates.retain(|cube| seen.insert(cube.clone()));
        let members: Vec<usize> = (0..candidates.len()).collect();
        let all = Subset { cubes: &candidates, members: &members };

        // A candidate that alone covers some piece is essential. It is sure to be chosen, so the
        // other pieces in it need no rows.
        let essential = vec![Cell::new(false); candidates.len()];
        let is_essential = |candidate: usize| essential[candidate].get();
        let mut rows = Vec::new();
        for on in &self.function.on {
            self.worker.visit_pieces(all, on.clone(), is_essential, |_, row| {
                if let [only] = row[..] {
                    essential[only].set(true);
                }
                rows.push(row);
                ControlFlow::<()>::Continue(())
            })?;
        }

        let entries: usize = rows.iter().map(Vec::len).sum();
        self.worker.spend(COST_PER_TABLE_ENTRY * entries)?;
        let choice = fewest_columns(rows, branch_and_bound_effort);
        let cubes = choice.columns.iter().map(|&column| candidates[column].clone()).collect();
        Ok(Chosen { cubes, proved: choice.proved })
    }

    /// Espresso's last step, which saves literals. It takes from each cube the outputs that the
    /// cube is not needed for, and then expands the cube's inputs, which that may have freed.
    fn make_sparse(&mut self) -> Result<(), OutOfEffort> {
        let space = &self.function.space;
        let outputs = space.mask(space.output_variable());

        let mut cubes = self.cubes.clone();
        for index in 0..cubes.len() {
            let members = self.neighbours(&cubes, index)?;
            for output_bit in (&cubes[index] & &outputs).bits() {
                let on_one_output = space.with_only_value(&cubes[index], output_bit);
                let neighbours = Subset { cubes: &cubes, members: &members };
                if self.covers_on_set(neighbours, &on_one_output)? {
                    cubes[index].remove(output_bit);
                }
            }
        }
        cubes.retain(|cube| cube.shares_bits(&outputs));

        self.cubes = self.expand_all(cubes, &(&space.full - &outputs))?;
        Ok(())
    }
}
