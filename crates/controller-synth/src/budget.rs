//! Bounds the work of a search.
//!
//! Work is counted in steps and not in seconds, so a search that is cut short gives the same result
//! on every machine. Each search estimates its own steps, so that a step takes about the same time
//! in all of them.

/// The steps that a search may still take.
pub(crate) struct Budget {
    steps_left: u64,
}

/// The error by which a search stops when its budget has run out.
#[derive(Debug)]
pub(crate) struct OutOfBudget;

impl Budget {
    pub(crate) fn new(steps: u64) -> Self {
        Self { steps_left: steps }
    }

    /// Grants more steps, on top of those that an earlier phase of the search left over.
    pub(crate) fn add(&mut self, steps: u64) {
        self.steps_left += steps;
    }

    /// Takes some steps, and one more so that no call is free. A failure empties the budget.
    pub(crate) fn spend(&mut self, steps: usize) -> Result<(), OutOfBudget> {
        let left = self.steps_left.checked_sub(steps as u64 + 1);
        self.steps_left = left.unwrap_or(0);
        if left.is_some() { Ok(()) } else { Err(OutOfBudget) }
    }
}
