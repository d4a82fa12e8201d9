//! Fault coverage: which faults a list of patterns detects, and how soon.

/// For each fault of a list, the first pattern that detects it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Coverage {
    /// For each fault, the first pattern that detects it, counted from 0.
    pub(crate) first: Vec<Option<u32>>,
    /// The number of patterns that were applied.
    pub(crate) patterns: usize,
}

/// `part` of `whole` as a percentage, to three decimals. If `whole` is 0, the result is 100.
pub fn percentage(part: usize, whole: usize) -> f64 {
    if whole == 0 { 100.0 } else { (1e5 * part as f64 / whole as f64).round() / 1e3 }
}

impl Coverage {
    /// The coverage of `patterns` patterns that detect none of `faults` faults.
    pub(crate) fn undetected(faults: usize, patterns: usize) -> Self {
        Self { first: vec![None; faults], patterns }
    }

    /// For each fault, the first pattern that detects it, counted from 0.
    pub fn first_detections(&self) -> &[Option<u32>] {
        &self.first
    }

    /// The coverage of these patterns followed by those of `later`.
    ///
    /// Both must be coverages of the same fault list, because faults are matched by their indices.
    #[must_use]
    pub fn then(mut self, later: &Self) -> Self {
        let offset = self.patterns as u32;
        for (first, later) in self.first.iter_mut().zip(&later.first) {
            *first = first.or(later.map(|pattern| pattern + offset));
        }
        self.patterns += later.patterns;
        self
    }

    /// The indices in the fault list of the faults that are not detected, in ascending order.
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

    /// Detected faults, as a percentage of all faults.
    pub fn fault_coverage(&self) -> f64 {
        percentage(self.detected(), self.faults())
    }

    /// The fault coverage after 1, 2, 4... patterns, and after the last pattern. Each point is a
    /// number of patterns and a percentage.
    pub fn curve(&self) -> Vec<(usize, f64)> {
        // A pattern is among the first 2^n exactly if its number has at most n binary digits.
        let mut detected_by_digits = [0; u32::BITS as usize + 1];
        for pattern in self.first.iter().flatten() {
            detected_by_digits[(u32::BITS - pattern.leading_zeros()) as usize] += 1;
        }

        let mut curve = Vec::new();
        let mut detected = 0;
        for (digits, newly_detected) in detected_by_digits.into_iter().enumerate() {
            let patterns = 1_u64 << digits;
            if patterns >= self.patterns as u64 {
                break;
            }
            detected += newly_detected;
            curve.push((patterns as usize, percentage(detected, self.faults())));
        }
        curve.push((self.patterns, self.fault_coverage()));
        curve
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_curve_has_a_point_at_each_power_of_two_and_at_the_end() {
        let coverage = Coverage { first: vec![Some(0), Some(2), Some(4), None], patterns: 5 };
        assert_eq!(coverage.curve(), [(1, 25.0), (2, 25.0), (4, 50.0), (5, 75.0)]);
    }

    #[test]
    fn later_patterns_are_numbered_after_the_earlier_ones() {
        let earlier = Coverage { first: vec![Some(1), None], patterns: 3 };
        let later = Coverage { first: vec![Some(0), Some(1)], patterns: 2 };
        assert_eq!(earlier.then(&later), Coverage { first: vec![Some(1), Some(4)], patterns: 5 });
    }
}
