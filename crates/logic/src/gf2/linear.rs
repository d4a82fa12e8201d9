//! Solves systems of linear equations over GF(2), in up to 128 unknowns, by Gaussian elimination.
//!
//! Each bit that an LFSR puts out is the XOR of some bits of its seed. So the seed that makes an
//! LFSR produce a given test cube is the solution of such a system.

/// A system of XOR equations that is known to have a solution. It grows a few equations at a time.
///
/// ```
/// use bistro_logic::LinearSystem;
///
/// let mut system = LinearSystem::default();
/// assert!(system.add_all([(0b011, true), (0b010, true)]));
/// assert!(!system.add_all([(0b001, true)]));
/// assert_eq!(system.solve(0b100), 0b110);
/// ```
#[derive(Clone, Debug, Default)]
pub struct LinearSystem {
    /// The independent equations. No row contains the pivot of an earlier row.
    rows: Vec<Row>,
}

/// The equation that the XOR of some unknowns equals `parity`.
#[derive(Clone, Copy, Debug)]
struct Row {
    /// A mask with one bit for each unknown.
    unknowns: u128,
    parity: bool,
}

impl Row {
    /// The row's lowest unknown, as a mask. The row decides the value of this unknown.
    fn pivot(self) -> u128 {
        self.unknowns & self.unknowns.wrapping_neg()
    }

    fn holds_for(self, values: u128) -> bool {
        ((values & self.unknowns).count_ones() % 2 == 1) == self.parity
    }
}

impl LinearSystem {
    /// The number of independent equations.
    pub fn rank(&self) -> usize {
        self.rows.len()
    }

    /// Adds some equations, each given as a mask of unknowns and the value of their XOR.
    ///
    /// Returns `false`, and adds none of them, if the system would then have no solution.
    pub fn add_all(&mut self, equations: impl IntoIterator<Item = (u128, bool)>) -> bool {
        let rank_before = self.rank();
        for (unknowns, parity) in equations {
            let row = self.eliminate_pivots(Row { unknowns, parity });
            if row.unknowns != 0 {
                self.rows.push(row);
            } else if row.parity {
                // The equation has become 0 = 1.
                self.rows.truncate(rank_before);
                return false;
            }
        }
        true
    }

    /// A solution, with one bit for each unknown. An unknown that the equations leave free takes
    /// its value from `free`.
    pub fn solve(&self, free: u128) -> u128 {
        // Going backwards, flipping a pivot cannot spoil the rows that hold already.
        let mut values = free;
        for row in self.rows.iter().rev() {
            if !row.holds_for(values) {
                values ^= row.pivot();
            }
        }
        values
    }

    /// Adds rows of the system to a new row until it contains none of their pivots.
    fn eliminate_pivots(&self, mut new: Row) -> Row {
        for row in &self.rows {
            if new.unknowns & row.pivot() != 0 {
                new.unknowns ^= row.unknowns;
                new.parity ^= row.parity;
            }
        }
        new
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Random;

    #[test]
    fn a_system_takes_exactly_the_equations_that_leave_a_solution() {
        let mut random = Random::new(1);
        for _ in 0..200 {
            let mut system = LinearSystem::default();
            let mut solutions: Vec<u128> = (0..64).collect();
            for _ in 0..6 {
                let equations = [(); 2].map(|()| (random.below(64) as u128, random.below(2) == 1));
                let is_solution = |values: &u128| {
                    equations.iter().all(|&(unknowns, parity)| {
                        ((values & unknowns).count_ones() % 2 == 1) == parity
                    })
                };

                let is_solvable = solutions.iter().any(is_solution);
                assert_eq!(system.add_all(equations), is_solvable);
                if is_solvable {
                    solutions.retain(is_solution);
                }
                assert_eq!(solutions.len(), 64 >> system.rank());
                assert!(solutions.contains(&system.solve(random.below(64) as u128)));
            }
        }
    }
}
