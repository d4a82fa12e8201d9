//! The nodes that an event-driven simulation has yet to evaluate.

/// A set of small numbers that gives up its lowest first. A second level of bits, one for each
/// word of the first, lets it skip long empty stretches.
#[derive(Clone, Debug)]
pub(crate) struct Agenda {
    words: Vec<u64>,
    occupied: Vec<u64>,
}

impl Agenda {
    pub(crate) fn new(capacity: usize) -> Self {
        Self { words: vec![0; capacity / 64 + 1], occupied: vec![0; capacity / 4096 + 1] }
    }

    #[inline(always)]
    pub(crate) fn insert(&mut self, item: usize) {
        self.insert_if(item, true);
    }

    /// Without a branch, for a condition that could not be predicted.
    #[inline(always)]
    pub(crate) fn insert_if(&mut self, item: usize, condition: bool) {
        self.words[item / 64] |= u64::from(condition) << (item % 64);
        self.occupied[item / 4096] |= u64::from(condition) << (item / 64 % 64);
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

    /// Removes the lowest item. `floor` is a hint: no item may be lower.
    #[inline(always)]
    pub(crate) fn pop(&mut self, floor: usize) -> Option<usize> {
        let mut index = floor / 64;
        if self.words[index] == 0 {
            let group =
                floor / 4096 + self.occupied[floor / 4096..].iter().position(|&bits| bits != 0)?;
            index = 64 * group + self.occupied[group].trailing_zeros() as usize;
        }
        let word = self.words[index];
        self.words[index] = word & (word - 1);
        self.occupied[index / 64] &= !(u64::from(word & (word - 1) == 0) << (index % 64));
        Some(64 * index + word.trailing_zeros() as usize)
    }
}
