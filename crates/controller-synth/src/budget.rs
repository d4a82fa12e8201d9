//! The work that a search may still do, counted so that it is the same on every machine.

pub(crate) struct Budget(pub(crate) u64);

/// The budget has run out.
#[derive(Debug)]
pub(crate) struct Spent;

impl Budget {
    pub(crate) fn spend(&mut self, work: usize) -> Result<(), Spent> {
        let left = self.0.checked_sub(work as u64 + 1);
        self.0 = left.unwrap_or(0);
        left.map(drop).ok_or(Spent)
    }
}
