//! A SAT solver with a deterministic effort limit, behind an interface of our own.

use std::ops::{BitXor, Not};

use batsat::{Callbacks, ClauseKind, SolverInterface, SolverOpts, lbool};

/// A variable of a [`Solver`], or its inverse.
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

/// The answer to a question put to a [`Solver`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Answer {
    /// There is a solution; [`Solver::value`] reads it.
    Satisfiable,
    /// There is none.
    Unsatisfiable,
    /// The effort ran out.
    Undecided,
}

/// Stops the search after so many conflicts.
struct Effort(u64);

impl Callbacks for Effort {
    fn on_new_clause(&mut self, _: &[batsat::Lit], _: ClauseKind) {
        self.0 = self.0.saturating_sub(1);
    }

    fn stop(&self) -> bool {
        self.0 == 0
    }
}

/// An incremental SAT solver.
pub struct Solver {
    solver: batsat::Solver<Effort>,
    clause: Vec<batsat::Lit>,
}

impl Default for Solver {
    fn default() -> Self {
        Self { solver: batsat::Solver::new(SolverOpts::default(), Effort(0)), clause: Vec::new() }
    }
}

impl Solver {
    /// A new variable.
    pub fn variable(&mut self) -> Lit {
        Lit(batsat::Lit::new(self.solver.new_var_default(), true))
    }

    /// Requires one of these to hold.
    pub fn clause(&mut self, literals: &[Lit]) {
        self.clause.clear();
        self.clause.extend(literals.iter().map(|literal| literal.0));
        self.solver.add_clause_reuse(&mut self.clause);
    }

    /// A new variable that equals `a` AND `b`.
    pub fn and(&mut self, a: Lit, b: Lit) -> Lit {
        let both = self.variable();
        self.clause(&[!both, a]);
        self.clause(&[!both, b]);
        self.clause(&[both, !a, !b]);
        both
    }

    /// A new variable that equals `a` XOR `b`.
    pub fn xor(&mut self, a: Lit, b: Lit) -> Lit {
        let sum = self.variable();
        for (x, y) in [(false, false), (false, true), (true, false), (true, true)] {
            self.clause(&[a ^ x, b ^ y, sum ^ (x == y)]);
        }
        sum
    }

    /// Looks for a solution in which the assumptions hold, through at most `conflicts` conflicts.
    pub fn solve(&mut self, assumptions: &[Lit], conflicts: u64) -> Answer {
        self.solver.cb_mut().0 = conflicts;
        let assumptions: Vec<batsat::Lit> = assumptions.iter().map(|literal| literal.0).collect();
        match self.solver.solve_limited(&assumptions) {
            answer if answer == lbool::TRUE => Answer::Satisfiable,
            answer if answer == lbool::FALSE => Answer::Unsatisfiable,
            _ => Answer::Undecided,
        }
    }

    /// A literal's value in the last solution.
    pub fn value(&self, literal: Lit) -> bool {
        self.solver.value_lit(literal.0) == lbool::TRUE
    }
}
