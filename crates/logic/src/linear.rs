//! Systems of linear equations over GF(2), in up to 128 unknowns.

/// Equations that have a solution. Each is a mask of unknowns and their sum.
#[derive(Clone, Debug, Default)]
pub struct LinearSystem {
    /// No row has the lowest unknown of an earlier one.
    rows: Vec<(u128, bool)>,
}

fn lowest(mask: u128) -> u128 {
    mask & mask.wrapping_neg()
}

impl LinearSystem {
    /// The number of independent equations.
    pub fn rank(&self) -> usize {
        self.rows.len()
    }

    /// Adds all of these equations, or none if there would then be no solution.
    pub fn add_all(&mut self, equations: impl IntoIterator<Item = (u128, bool)>) -> bool {
        let rank = self.rank();
        for equation in equations {
            let reduce = |(mask, sum), row: &(u128, bool)| {
                if mask & lowest(row.0) == 0 { (mask, sum) } else { (mask ^ row.0, sum ^ row.1) }
            };
            match self.rows.iter().fold(equation, reduce) {
                (0, false) => {}
                (0, true) => {
                    self.rows.truncate(rank);
                    return false;
                }
                row => self.rows.push(row),
            }
        }
        true
    }

    /// The solution in which the free unknowns are as in `free`.
    pub fn solve(&self, free: u128) -> u128 {
        self.rows.iter().rev().fold(free, |values, &(mask, sum)| {
            if ((values & mask).count_ones() % 2 == 1) == sum {
                values
            } else {
                values ^ lowest(mask)
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Random;

    #[test]
    fn a_system_takes_exactly_the_equations_that_leave_a_solution() {
        let mut random = Random::new(1);
        for _ in 0..200 {
            let (mut system, mut solutions) = (LinearSystem::default(), Vec::from_iter(0..64u128));
            for _ in 0..6 {
                let equations = [(); 2].map(|()| (random.below(64) as u128, random.below(2) == 1));
                let holds = |values: &u128| {
                    equations
                        .iter()
                        .all(|&(mask, sum)| ((values & mask).count_ones() % 2 == 1) == sum)
                };
                assert_eq!(system.add_all(equations), solutions.iter().any(holds));
                if solutions.iter().any(holds) {
                    solutions.retain(holds);
                }
                assert_eq!(solutions.len(), 64 >> system.rank());
                assert!(solutions.contains(&system.solve(random.below(64) as u128)));
            }
        }
    }
}
