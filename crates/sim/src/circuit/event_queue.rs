//! The nodes that an event-driven simulation has yet to evaluate.
//!
//! Nodes are numbered in topological order. So a simulator that always takes the lowest pending
//! node evaluates each node only after all its inputs.

/// The items that one word of the second level covers: 64 words of 64 bits.
const GROUP: usize = 64 * 64;

/// A set of small numbers that gives up its lowest first.
#[derive(Clone, Debug)]
pub(crate) struct EventQueue {
    /// One bit for each item.
    words: Vec<u64>,
    /// A second level, with one bit for each of `words` that is not 0. It lets a search skip long
    /// empty stretches.
    occupied: Vec<u64>,
}

impl EventQueue {
    /// An empty queue for the items up to `capacity`.
    pub(crate) fn new(capacity: usize) -> Self {
        Self { words: vec![0; capacity / 64 + 1], occupied: vec![0; capacity / GROUP + 1] }
    }

    #[inline(always)]
    pub(crate) fn insert(&mut self, item: usize) {
        self.insert_if(item, true);
    }

    /// Inserts an item if the condition holds. It takes no branch, so it suits a condition that
    /// the processor could not predict.
    #[inline(always)]
    pub(crate) fn insert_if(&mut self, item: usize, condition: bool) {
        self.words[item / 64] |= u64::from(condition) << (item % 64);
        self.occupied[item / GROUP] |= u64::from(condition) << (item / 64 % 64);
    }

    #[inline]
    pub(crate) fn clear(&mut self) {
        for (group, bits) in self.occupied.iter_mut().enumerate() {
            while *bits != 0 {
                self.words[64 * group + bits.trailing_zeros() as usize] = 0;
                *bits &= *bits - 1;
            }
        }
    }

    /// Removes the lowest item. The search starts at `floor`, so no item may be lower than that.
    #[inline(always)]
    pub(crate) fn pop(&mut self, floor: usize) -> Option<usize> {
        let mut index = floor / 64;
        if self.words[index] == 0 {
            let first_group = floor / GROUP;
            let skipped = self.occupied[first_group..].iter().position(|&bits| bits != 0)?;
            let group = first_group + skipped;
            index = 64 * group + self.occupied[group].trailing_zeros() as usize;
        }
        let word = self.words[index];
        let without_lowest = word & (word - 1);
        self.words[index] = without_lowest;
        self.occupied[index / 64] &= !(u64::from(without_lowest == 0) << (index % 64));
        Some(64 * index + word.trailing_zeros() as usize)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn items_come_out_lowest_first_and_once_each() {
        let mut queue = EventQueue::new(10_000);
        for item in [9_000, 3, 70, 3] {
            queue.insert(item);
        }
        let popped: Vec<usize> = std::iter::from_fn(|| queue.pop(0)).collect();
        assert_eq!(popped, [3, 70, 9_000]);
    }
}
