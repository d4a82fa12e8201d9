//! The minimiser.
//!
//! It repeats Espresso's three steps: reduce, expand, and drop what is redundant. Its last step
//! differs: it covers the on-set afresh from the old primes and two sets of new ones, so a round
//! never loses. It needs no list of don't-cares. A function with few primes is covered from them all.

use std::ops::ControlFlow;

use super::split::{Spent, Worker};
use super::{Bound, Cube, Effort, Function};
use crate::Random;
use crate::covering::fewest_columns;

/// The comparisons of cubes in one minimisation, and in the search for all primes.
const EFFORT: usize = 4_000_000_000;
const PRIMES_EFFORT: usize = 40_000_000;
/// A function of more outputs has too many primes to list.
const PRIMES_OUTPUTS: usize = 64;
const COVERING_EFFORT: usize = 300_000;
/// A thorough minimisation ends after this many rounds in a row with no gain.
const PATIENCE: usize = 4;

pub(super) struct Minimiser<'a> {
    worker: Worker<'a>,
    function: &'a Function,
    random: Random,
    /// It covers the function at all times.
    pub(super) cubes: Vec<Cube>,
    pub(super) is_minimum: bool,
}

impl<'a> Minimiser<'a> {
    pub(super) fn new(function: &'a Function, cubes: Vec<Cube>) -> Self {
        let worker = Worker { space: &function.space, effort: EFFORT };
        Self { worker, function, random: Random::new(1), cubes, is_minimum: false }
    }

    pub(super) fn run(&mut self, effort: Effort) -> Result<(), Spent> {
        let everything = &self.function.space.full;
        let mut uses = vec![0u64; 64 * everything.0.len()];
        self.cubes.iter().flat_map(Cube::bits).for_each(|bit| uses[bit] += 1);
        // The cubes that are least like the rest go first, since no other is likely to take them in.
        self.cubes.sort_by_cached_key(|cube| cube.bits().map(|bit| uses[bit]).sum::<u64>());
        self.cubes = self.expand_all(self.cubes.clone(), everything)?;
        self.cubes = self.choose(self.cubes.clone(), 0)?.0;

        if effort == Effort::Thorough && self.function.space.outputs() <= PRIMES_OUTPUTS {
            self.try_all_primes();
        }
        let mut stale = 0;
        while !self.is_minimum && stale < if effort == Effort::Thorough { PATIENCE } else { 1 } {
            let before = self.cubes.len();
            self.improve(effort)?;
            stale = if self.cubes.len() < before { 0 } else { stale + 1 };
        }
        self.make_sparse()
    }

    fn try_all_primes(&mut self) {
        let left = std::mem::replace(&mut self.worker.effort, PRIMES_EFFORT);
        if let Ok((cubes, proved)) =
            self.primes().and_then(|primes| self.choose(primes, COVERING_EFFORT))
            && cubes.len() <= self.cubes.len()
        {
            (self.cubes, self.is_minimum) = (cubes, proved);
        }
        self.worker.effort = left;
    }

    /// Every prime that meets the on-set, by cutting each cube of the off-set out of the whole space.
    fn primes(&mut self) -> Result<Vec<Cube>, Spent> {
        let (Function { space, on, bound: Bound::Off(off) }, worker) =
            (self.function, &mut self.worker)
        else {
            return Err(Spent);
        };
        let mut primes = vec![space.full.clone()];
        for off in off {
            let cut = Vec::from_iter(primes.extract_if(.., |prime| space.meet(prime, off)));
            let mut parts = Vec::from_iter(cut.iter().flat_map(|prime| worker.outside(prime, off)));
            worker.spend(primes.len() + parts.len() * (primes.len() + on.len()) / 2)?;
            parts.retain(|part| {
                !primes.iter().any(|prime| prime.contains(part))
                    && on.iter().any(|on| space.meet(on, part))
            });
            primes.extend(worker.maximal(parts)?);
        }
        worker.maximal(primes)
    }

    fn improve(&mut self, effort: Effort) -> Result<(), Spent> {
        let (everything, mut old) = (&self.function.space.full, self.cubes.clone());
        (1..old.len()).for_each(|place| old.swap(place, self.random.below(place + 1)));
        let mut reduced = old.clone();
        for place in 0..reduced.len() {
            reduced[place] = self.reduce(&reduced, place)?;
        }
        reduced.retain(|cube| !cube.is_clear());
        reduced.sort_by_cached_key(Cube::size);
        let mut pool = self.expand_all(reduced, everything)?;
        if effort == Effort::Thorough {
            let least = (0..old.len())
                .map(|place| self.reduce(&old, place))
                .collect::<Result<Vec<_>, _>>()?;
            let least = Vec::from_iter(least.iter().filter(|cube| !cube.is_clear()));
            for cube in &least {
                pool.push(self.worker.expand(
                    cube,
                    everything,
                    &least,
                    &self.function.bound,
                    &mut self.random,
                )?);
            }
        }
        pool.extend(old);
        let (chosen, _) = self.choose(pool, 0)?;
        if chosen.len() <= self.cubes.len() {
            self.cubes = chosen;
        }
        Ok(())
    }

    /// Expands each cube in turn, and drops those that it takes in.
    fn expand_all(&mut self, mut cubes: Vec<Cube>, free: &Cube) -> Result<Vec<Cube>, Spent> {
        cubes.reverse();
        let mut primes = Vec::new();
        while let Some(cube) = cubes.pop() {
            let prime = self.worker.expand(
                &cube,
                free,
                &Vec::from_iter(&cubes),
                &self.function.bound,
                &mut self.random,
            )?;
            cubes.retain(|other| !prime.contains(other));
            primes.push(prime);
        }
        Ok(primes)
    }

    /// The other cubes that meet one.
    fn neighbours(&mut self, cubes: &[Cube], place: usize) -> Result<Vec<usize>, Spent> {
        self.worker.spend(cubes.len() + self.function.on.len())?;
        Ok((0..cubes.len())
            .filter(|&other| {
                other != place && self.function.space.meet(&cubes[other], &cubes[place])
            })
            .collect())
    }

    /// The smallest cube that has all of the on-set that only this one covers. It is clear if that is nothing.
    fn reduce(&mut self, cubes: &[Cube], place: usize) -> Result<Cube, Spent> {
        let (space, near) = (&self.function.space, self.neighbours(cubes, place)?);
        let mut needed = space.empty();
        for on in self.function.on.iter().filter(|on| space.meet(on, &cubes[place])) {
            let region = on & &cubes[place];
            if needed.contains(&region) {
                continue;
            }
            let Some(piece) = self.worker.uncovered((cubes, &near), region.clone())? else {
                continue;
            };
            needed |= &piece;
            for bit in (&region - &needed).bits() {
                if !needed.has(bit) {
                    let mut slice = &region - &space.mask(space.variable_of(bit));
                    slice.insert(bit);
                    self.worker
                        .uncovered((cubes, &near), slice)?
                        .iter()
                        .for_each(|piece| needed |= piece);
                }
            }
        }
        Ok(needed)
    }

    /// Whether some of the on-set in `region` lies outside these cubes.
    fn misses(&mut self, cubes: (&[Cube], &[usize]), region: &Cube) -> Result<bool, Spent> {
        for on in self.function.on.iter().filter(|on| self.function.space.meet(on, region)) {
            if self.worker.uncovered(cubes, on & region)?.is_some() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Few of these cubes that cover the on-set, and whether they are the fewest.
    fn choose(&mut self, mut pool: Vec<Cube>, effort: usize) -> Result<(Vec<Cube>, bool), Spent> {
        let mut known = rustc_hash::FxHashSet::default();
        pool.retain(|cube| known.insert(cube.clone()));
        let (all, mut rows) = (Vec::from_iter(0..pool.len()), Vec::new());
        let essential = vec![std::cell::Cell::new(false); pool.len()];
        for on in &self.function.on {
            self.worker.pieces(
                (&pool, &all),
                on.clone(),
                |cube| essential[cube].get(),
                |_, row| {
                    essential[row[0]].update(|essential| essential || row.len() == 1);
                    rows.push(row);
                    ControlFlow::<()>::Continue(())
                },
            )?;
        }
        self.worker.spend(100 * rows.iter().map(Vec::len).sum::<usize>())?;
        let choice = fewest_columns(rows, effort);
        Ok((choice.columns.into_iter().map(|column| pool[column].clone()).collect(), choice.proved))
    }

    /// Takes from each cube the outputs that it is not needed for, which may free more inputs.
    fn make_sparse(&mut self) -> Result<(), Spent> {
        let (space, mut cubes) = (&self.function.space, self.cubes.clone());
        let outputs = space.mask(space.output_variable());
        for place in 0..cubes.len() {
            let near = self.neighbours(&cubes, place)?;
            for bit in (&cubes[place] & &outputs).bits() {
                let mut one = &cubes[place] - &outputs;
                one.insert(bit);
                if !self.misses((&cubes, &near), &one)? {
                    cubes[place] = &cubes[place] - &(&one & &outputs);
                }
            }
        }
        cubes.retain(|cube| cube.shares_bits(&outputs));
        self.cubes = self.expand_all(cubes, &(&space.full - &outputs))?;
        Ok(())
    }
}
