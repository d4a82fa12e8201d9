//! What a list of patterns detects.

/// For each fault, the first pattern that detects it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Coverage {
    pub(crate) first: Vec<Option<u32>>,
    pub(crate) patterns: usize,
}

/// `part` of `whole` as a percentage, to three decimals. All of nothing is 100%.
pub fn percentage(part: usize, whole: usize) -> f64 {
    if whole == 0 { 100.0 } else { (1e5 * part as f64 / whole as f64).round() / 1e3 }
}

impl Coverage {
    /// For each fault, the first pattern that detects it, counted from 0.
    pub fn first_detections(&self) -> &[Option<u32>] {
        &self.first
    }

    /// The coverage of these patterns followed by others.
    #[must_use]
    pub fn then(mut self, later: &Self) -> Self {
        let offset = self.patterns as u32;
        self.first
            .iter_mut()
            .zip(&later.first)
            .for_each(|(first, later)| *first = first.or(later.map(|later| later + offset)));
        Self { patterns: self.patterns + later.patterns, ..self }
    }

    /// The faults that are not detected, ascending.
    pub fn missed(&self) -> Vec<usize> {
        (0..self.first.len()).filter(|&fault| self.first[fault].is_none()).collect()
    }

    /// The number of patterns.
    pub fn patterns(&self) -> usize {
        self.patterns
    }

    /// The number of faults.
    pub fn faults(&self) -> usize {
        self.first.len()
    }

    /// The number of faults that are detected.
    pub fn detected(&self) -> usize {
        self.first.iter().flatten().count()
    }

    /// Detected faults over all faults, as a percentage.
    pub fn fault_coverage(&self) -> f64 {
        percentage(self.detected(), self.faults())
    }

    /// The fault coverage after 1, 2, 4... patterns, and after the last.
    pub fn curve(&self) -> Vec<(usize, f64)> {
        let powers =
            (0..usize::BITS).map(|bit| 1 << bit).take_while(|&count| count < self.patterns);
        let mut found = [0; u32::BITS as usize + 1];
        self.first
            .iter()
            .flatten()
            .for_each(|first| found[(u32::BITS - first.leading_zeros()) as usize] += 1);
        let after = |(step, count)| (count, percentage(found[..=step].iter().sum(), self.faults()));
        let last = (self.patterns, self.fault_coverage());
        powers.enumerate().map(after).chain([last]).collect()
    }
}
