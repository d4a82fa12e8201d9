//! An incremental SAT solver. It wraps the `batsat` crate, so that no other code depends on that.
//!
//! The effort of a search is limited by a count of conflicts and never by time, so a question gets
//! the same answer on every machine.
//!
//! ```
//! use bistro_logic::sat::{Answer, Solver};
//!
//! let mut solver = Solver::default();
//! let a = solver.variable();
//! let b = solver.variable();
//! let both = solver.and(a, b);
//! let differ = solver.xor(a, b);
//! assert_eq!(solver.solve(&[both, differ], 100), Answer::Unsatisfiable);
//! assert_eq!(solver.solve(&[a, differ], 100), Answer::Satisfiable);
//! assert!(!solver.value(b));
//! ```

use std::ops::{BitXor, Not};

use batsat::{Callbacks, ClauseKind, SolverInterface, SolverOpts, lbool};

/// A literal: a variable of a [`Solver`], or the inverse of that variable.
///
/// `!literal` is the inverse of a literal, and `literal ^ invert` is the inverse if `invert` is
/// true.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Lit(batsat::Lit);

impl Not for Lit {
    type Output = Self;

    fn not(self) -> Self {
        Self(!self.0)
    }
}

impl BitXor<bool> for Lit {
    type Output = Self;

    fn bitxor(self, invert: bool) -> Self {
        if invert { !self } else { self }
    }
}

/// The result of [`Solver::solve`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Answer {
    /// There is a solution, which [`Solver::value`] reads.
    Satisfiable,
    /// It is proved that there is no solution.
    Unsatisfiable,
    /// The search reached its limit of conflicts.
    Undecided,
}

/// Stops the search after a number of conflicts. It counts learnt clauses, one for each conflict.
struct ConflictLimit {
    conflicts_left: u64,
}

impl Callbacks for ConflictLimit {
    fn on_new_clause(&mut self, _: &[batsat::Lit], _: ClauseKind) {
        self.conflicts_left = self.conflicts_left.saturating_sub(1);
    }

    fn stop(&self) -> bool {
        self.conflicts_left == 0
    }
}

/// An incremental SAT solver: clauses can be added between one question and the next.
pub struct Solver {
    solver: batsat::Solver<ConflictLimit>,
    /// A buffer that saves an allocation for each new clause.
    clause: Vec<batsat::Lit>,
}

impl Default for Solver {
    fn default() -> Self {
        let limit = ConflictLimit { conflicts_left: 0 };
        Self { solver: batsat::Solver::new(SolverOpts::default(), limit), clause: Vec::new() }
    }
}

impl Solver {
    /// Adds a variable, and returns its positive literal.
    pub fn variable(&mut self) -> Lit {
        Lit(batsat::Lit::new(self.solver.new_var_default(), true))
    }

    /// Adds a clause: at least one of the literals must be true in every solution.
    pub fn clause(&mut self, literals: &[Lit]) {
        self.clause.clear();
        self.clause.extend(literals.iter().map(|&Lit(literal)| literal));
        self.solver.add_clause_reuse(&mut self.clause);
    }

    /// Adds a variable that equals `a` AND `b`.
    pub fn and(&mut self, a: Lit, b: Lit) -> Lit {
        let output = self.variable();
        self.clause(&[!output, a]);
        self.clause(&[!output, b]);
        self.clause(&[output, !a, !b]);
        output
    }

    /// Adds a variable that equals `a` XOR `b`.
    pub fn xor(&mut self, a: Lit, b: Lit) -> Lit {
        let output = self.variable();
        // One clause for each row of the truth table: the inputs differ from the row, or the output
        // is the row's.
        for a_level in [false, true] {
            for b_level in [false, true] {
                self.clause(&[a ^ a_level, b ^ b_level, output ^ (a_level == b_level)]);
            }
        }
        output
    }

    /// Looks for a solution in which all the assumptions are true, and gives up after `conflicts`
    /// conflicts. The assumptions do not apply to later questions.
    pub fn solve(&mut self, assumptions: &[Lit], conflicts: u64) -> Answer {
        self.solver.cb_mut().conflicts_left = conflicts;
        let assumptions: Vec<_> = assumptions.iter().map(|&Lit(literal)| literal).collect();
        let answer = self.solver.solve_limited(&assumptions);
        if answer == lbool::TRUE {
            Answer::Satisfiable
        } else if answer == lbool::FALSE {
            Answer::Unsatisfiable
        } else {
            Answer::Undecided
        }
    }

    /// A literal's value in the last solution.
    pub fn value(&self, literal: Lit) -> bool {
        self.solver.value_lit(literal.0) == lbool::TRUE
    }
}
