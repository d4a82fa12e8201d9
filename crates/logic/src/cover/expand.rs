//! Grows a cube into a prime that takes in as many other cubes as it can.

use super::split::{Spent, Worker};
use super::{Bound, Cube};
use crate::Random;

/// The cubes that are weighed against each other as the next to take in.
const RIVALS: usize = 48;

impl Worker<'_> {
    /// Only the values in `free` may be added.
    pub(super) fn expand(
        &mut self,
        cube: &Cube,
        free: &Cube,
        others: &[&Cube],
        bound: &Bound,
        random: &mut Random,
    ) -> Result<Cube, Spent> {
        match bound {
            Bound::Off(off) => self.expand_against(
                cube.clone(),
                free - cube,
                others.to_vec(),
                off.iter().collect(),
                random,
            ),
            Bound::Within(allowed) => self.expand_within(cube.clone(), free, allowed),
        }
    }

    fn expand_within(
        &mut self,
        mut cube: Cube,
        free: &Cube,
        allowed: &[Cube],
    ) -> Result<Cube, Spent> {
        let all = Vec::from_iter(0..allowed.len());
        for bit in (free - &cube).bits() {
            let mut added = &cube - &self.space.mask(self.space.variable_of(bit));
            added.insert(bit);
            if self.uncovered((allowed, &all), added)?.is_none() {
                cube.insert(bit);
            }
        }
        Ok(cube)
    }

    /// The values that a cube can never gain, or none if it meets the off-set already.
    fn barred(&self, cube: &Cube, off: &[&Cube]) -> Option<Cube> {
        let mut barred = self.space.empty();
        for off in off {
            match self.space.distance(cube, off) {
                0 => return None,
                1 => barred |= &(*off & &self.space.conflicts(cube, off)),
                _ => {}
            }
        }
        Some(barred)
    }

    fn expand_against(
        &mut self,
        mut cube: Cube,
        mut free: Cube,
        mut others: Vec<&Cube>,
        mut off: Vec<&Cube>,
        random: &mut Random,
    ) -> Result<Cube, Spent> {
        let (space, mut feasible) = (self.space, None::<Vec<&Cube>>);
        loop {
            self.spend(4 * off.len() + others.len())?;
            free =
                &(&free - &cube) - &self.barred(&cube, &off).unwrap_or_else(|| space.full.clone());
            let utmost = &cube | &free;
            off.retain(|off| space.meet(off, &utmost));
            if off.is_empty() || free.is_clear() {
                return Ok(utmost);
            }
            others.retain(|other| utmost.contains(other) && !cube.contains(other));

            let feasible = feasible.get_or_insert_with(|| others.clone());
            self.spend(feasible.len() * off.len() / 4)?;
            feasible.retain(|other| {
                let both = &cube | other;
                utmost.contains(other)
                    && both != cube
                    && !off.iter().any(|off| space.meet(&both, off))
            });
            feasible.sort_by_cached_key(|other| (*other - &cube).size());
            let rivals = &feasible[..feasible.len().min(RIVALS)];
            self.spend(rivals.len() * off.len())?;
            let lost = |other: &&&Cube| {
                let barred =
                    self.barred(&(&cube | other), &off).unwrap_or_else(|| space.full.clone());
                rivals.iter().filter(|rival| rival.shares_bits(&barred)).count()
            };
            if let Some(other) = rivals.iter().min_by_key(lost) {
                cube |= other;
                continue;
            }

            // Towards the cubes that are left, and else wherever the off-set is least in the way.
            let (mut merits, mut contested) = (vec![0i64; 64 * cube.0.len()], space.empty());
            for off in &off {
                let conflicts = space.conflicts(&cube, off);
                let (threatened, nearness) =
                    (&(*off & &free) & &conflicts, 1024 >> space.distance(&cube, off).min(10));
                threatened.bits().for_each(|bit| merits[bit] -= nearness);
                contested |= &threatened;
            }
            if contested != free {
                cube |= &(&free - &contested);
                continue;
            }
            others
                .iter()
                .for_each(|other| (*other & &free).bits().for_each(|bit| merits[bit] += 1 << 32));
            let turn = random.word();
            let bit = free.bits().max_by_key(|&bit| (merits[bit], turn.rotate_left(bit as u32)));
            bit.into_iter().for_each(|bit| cube.insert(bit));
        }
    }
}
