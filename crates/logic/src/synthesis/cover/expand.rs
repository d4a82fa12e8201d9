//! Espresso's expand step: grows a cube into a prime that contains as many other cubes of the cover
//! as it can, so that those can be dropped.
//!
//! To *raise* a bit is to set it, so that the cube allows one more value of a variable.

use super::cube::Cube;
use super::function::Bound;
use super::split::{OutOfEffort, STEP_COST, Subset, Worker};
use crate::random::Random;

/// The most cubes that are weighed against each other as the next to take in. Weighing each takes a
/// pass over the off-set, so only the nearest are weighed.
const MOST_RIVALS: usize = 48;
/// The tests of whether a cube can be taken in that count as one comparison. A test ends at the
/// first cube of the off-set that is in the way.
const FEASIBILITY_TESTS_PER_COMPARISON: usize = 4;
/// The distance beyond which all cubes of the off-set are equally little in the way. Up to here,
/// each step nearer doubles the penalty of raising a bit towards such a cube.
const FARTHEST_DISTANCE: u32 = 10;
/// The reward for raising a bit that another cube of the cover has. It outweighs all penalties.
const SHARED_BIT_REWARD: i64 = 1 << 32;

impl Worker<'_> {
    /// Grows `cube` as far as `bound` allows, and towards `others`. Only the bits in `raisable` may
    /// be raised.
    pub(super) fn expand(
        &mut self,
        cube: &Cube,
        raisable: &Cube,
        others: &[&Cube],
        bound: &Bound,
        random: &mut Random,
    ) -> Result<Cube, OutOfEffort> {
        match bound {
            Bound::Off(off) => {
                let off = off.iter().collect();
                self.expand_against(cube.clone(), raisable - cube, others.to_vec(), off, random)
            }
            Bound::Within(allowed) => self.expand_within(cube.clone(), raisable, allowed),
        }
    }

    /// Expands without an off-set: raises each bit in turn, if `allowed` covers what that adds.
    fn expand_within(
        &mut self,
        mut cube: Cube,
        raisable: &Cube,
        allowed: &[Cube],
    ) -> Result<Cube, OutOfEffort> {
        let members: Vec<usize> = (0..allowed.len()).collect();
        let allowed = Subset { cubes: allowed, members: &members };
        for bit in (raisable - &cube).bits() {
            let added = self.space.with_only_value(&cube, bit);
            if self.uncovered(allowed, added)?.is_none() {
                cube.insert(bit);
            }
        }
        Ok(cube)
    }

    /// Expands against an off-set. Each round takes in one more of `others` or, if none can be
    /// taken in, raises some of the `free` bits, which are those that are still undecided.
    fn expand_against(
        &mut self,
        mut cube: Cube,
        mut free: Cube,
        mut others: Vec<&Cube>,
        mut off: Vec<&Cube>,
        random: &mut Random,
    ) -> Result<Cube, OutOfEffort> {
        let space = self.space;
        // The cubes that can still be taken in. The list is made in the first round that needs it.
        let mut feasible: Option<Vec<&Cube>> = None;
        loop {
            self.spend(STEP_COST * off.len() + others.len())?;
            free = &(&free - &cube) - &self.barred_bits(&cube, &off);

            // Whatever lies beyond the cube with all its free bits raised no longer matters.
            let largest = &cube | &free;
            off.retain(|off| space.meet(off, &largest));
            if off.is_empty() || free.is_clear() {
                return Ok(largest);
            }
            others.retain(|other| largest.contains(other) && !cube.contains(other));

            let feasible = feasible.get_or_insert_with(|| others.clone());
            self.spend(feasible.len() * off.len() / FEASIBILITY_TESTS_PER_COMPARISON)?;
            feasible.retain(|other| {
                let joined = &cube | other;
                largest.contains(other)
                    && joined != cube
                    && !off.iter().any(|off| space.meet(&joined, off))
            });

            match self.best_to_take_in(&cube, feasible, &off)? {
                Some(other) => cube |= other,
                None => self.raise_free_bits(&mut cube, &free, &others, &off, random),
            }
        }
    }

    /// The bits that a cube can never raise, because it would then meet the off-set. If the cube
    /// meets the off-set already, that is every bit.
    fn barred_bits(&self, cube: &Cube, off: &[&Cube]) -> Cube {
        let mut barred = self.space.empty();
        for off in off {
            match self.space.distance(cube, off) {
                0 => return self.space.full.clone(),
                // Only one variable keeps the two cubes apart.
                1 => barred |= &(*off & &self.space.conflicts(cube, off)),
                _ => {}
            }
        }
        barred
    }

    /// Of the nearest feasible cubes, the one whose taking in rules out the fewest of the rest.
    fn best_to_take_in<'c>(
        &mut self,
        cube: &Cube,
        feasible: &mut [&'c Cube],
        off: &[&Cube],
    ) -> Result<Option<&'c Cube>, OutOfEffort> {
        feasible.sort_by_cached_key(|other| (*other - cube).size());
        let rivals = &feasible[..feasible.len().min(MOST_RIVALS)];
        self.spend(rivals.len() * off.len())?;

        Ok(rivals.iter().copied().min_by_key(|&other| {
            let barred = self.barred_bits(&(cube | other), off);
            rivals.iter().filter(|rival| rival.shares_bits(&barred)).count()
        }))
    }

    /// Raises all the free bits that bring the cube no nearer to the off-set. If there are none, it
    /// raises one bit: the bit that most of `others` have, and then the bit that the off-set
    /// hinders least.
    fn raise_free_bits(
        &self,
        cube: &mut Cube,
        free: &Cube,
        others: &[&Cube],
        off: &[&Cube],
        random: &mut Random,
    ) {
        let space = self.space;
        let mut merits = vec![0i64; cube.capacity()];
        let mut contested = space.empty();
        for off in off {
            let towards_off = &(*off & free) & &space.conflicts(cube, off);
            let penalty = 1 << FARTHEST_DISTANCE.saturating_sub(space.distance(cube, off));
            for bit in towards_off.bits() {
                merits[bit] -= penalty;
            }
            contested |= &towards_off;
        }
        if contested != *free {
            *cube |= &(free - &contested);
            return;
        }

        for other in others {
            for bit in (*other & free).bits() {
                merits[bit] += SHARED_BIT_REWARD;
            }
        }
        // Ties are broken at random, so that a later round of the minimiser finds other primes.
        let tie_breaker = random.word();
        let merit = |&bit: &usize| (merits[bit], tie_breaker.rotate_left(bit as u32));
        if let Some(bit) = free.bits().max_by_key(merit) {
            cube.insert(bit);
        }
    }
}
