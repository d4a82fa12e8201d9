//! Static compaction: reduces the number of patterns in a finished test without losing a fault.
//!
//! A fault is *essential* to a pattern if no other pattern detects it. A pattern with no essential
//! fault is simply dropped. Each round then tries to do without more patterns:
//!
//! 1. The patterns with the fewest essential faults are given up.
//! 2. Each other pattern is relaxed to the test cube that its own essential faults need.
//! 3. That cube is extended for as many of the lost faults as fit.
//! 4. The faults that are still missing get new patterns.
//!
//! A round's result is kept only if it has no more patterns and detects no fewer faults.

use bistro_sim::search::{Attempt, Cube};
use bistro_sim::{Circuit, Grader, Instructions, Lanes};

use crate::generate::Generator;
use crate::pattern::{Pattern, to_vectors};

/// One pattern in this many is given up in a round.
const SHARE_GIVEN_UP: usize = 5;
/// The conflicts that the search may spend to find which bits of a pattern a fault needs. They are
/// few, because the search follows a pattern that is known to detect the fault.
const RELAXING_CONFLICTS: usize = 6;
/// The most patterns that are recorded for one fault. A fault with this many is unlikely to become
/// essential, so it is simulated no further.
const MOST_DETECTIONS: usize = 8;

/// Compacts `patterns` in the given number of rounds.
pub(crate) fn shrink(
    generator: &mut Generator,
    patterns: Vec<Pattern>,
    rounds: usize,
) -> Vec<Pattern> {
    let mut best = DetectionTable::new(generator.circuit, patterns).without_needless_patterns();
    for round in 1..=rounds {
        let patterns = redistribute(generator, &best);
        let next = DetectionTable::new(generator.circuit, patterns).without_needless_patterns();
        tracing::debug!("{} patterns after round {round}", next.patterns.len());
        if next.patterns.len() <= best.patterns.len() && next.detected() >= best.detected() {
            best = next;
        }
        tracing::trace!(
            target: "progress",
            task = "static compaction",
            done = round,
            total = rounds
        );
    }
    best.patterns
}

/// A set of patterns, with a record of which patterns detect which faults.
struct DetectionTable {
    patterns: Vec<Pattern>,
    /// For each fault, the numbers of the first [`MOST_DETECTIONS`] patterns that detect it.
    detections: Vec<Vec<u32>>,
}

impl DetectionTable {
    /// Simulates every fault on the patterns.
    fn new(circuit: &Circuit, patterns: Vec<Pattern>) -> Self {
        let mut detections: Vec<Vec<u32>> = vec![Vec::new(); circuit.faults()];
        let mut grader = Grader::new(circuit, |_| true);
        for (block, chunk) in patterns.chunks(Lanes::COUNT).enumerate() {
            let vectors = to_vectors(circuit, chunk);
            grader.detect(vectors.block(0), chunk.len(), |fault, lanes| {
                let room = MOST_DETECTIONS - detections[fault].len();
                let numbers = lanes.iter().map(|lane| (block * Lanes::COUNT + lane) as u32);
                detections[fault].extend(numbers.take(room));
            });
            grader.retain(|fault| detections[fault].len() < MOST_DETECTIONS);
        }
        Self { patterns, detections }
    }

    /// The number of faults that some pattern detects.
    fn detected(&self) -> usize {
        self.detections.iter().filter(|patterns| !patterns.is_empty()).count()
    }

    /// For each pattern, the faults for which it is recorded.
    fn faults_by_pattern(&self) -> Vec<Vec<usize>> {
        let mut faults = vec![Vec::new(); self.patterns.len()];
        for (fault, patterns) in self.detections.iter().enumerate() {
            for &pattern in patterns {
                faults[pattern as usize].push(fault);
            }
        }
        faults
    }

    /// Drops, from first to last, each pattern that has no essential fault.
    fn without_needless_patterns(self) -> Self {
        let faults_by_pattern = self.faults_by_pattern();
        let Self { patterns, mut detections } = self;

        let mut kept = Vec::new();
        let mut new_numbers = Vec::new();
        for (number, pattern) in patterns.into_iter().enumerate() {
            new_numbers.push(kept.len() as u32);
            let faults = &faults_by_pattern[number];
            if faults.iter().all(|&fault| detections[fault].len() > 1) {
                for &fault in faults {
                    detections[fault].retain(|&other| other as usize != number);
                }
            } else {
                kept.push(pattern);
            }
        }

        for number in detections.iter_mut().flatten() {
            *number = new_numbers[*number as usize];
        }
        Self { patterns: kept, detections }
    }
}

/// One round of compaction: gives up some patterns, and moves their faults into the others.
fn redistribute(generator: &mut Generator, table: &DetectionTable) -> Vec<Pattern> {
    let hardest_first = generator.hardest_first();
    let faults_by_pattern = table.faults_by_pattern();
    // For each fault, the number of patterns that are still relied on to detect it.
    let mut counts: Vec<usize> = table.detections.iter().map(Vec::len).collect();

    let mut numbers: Vec<usize> = (0..table.patterns.len()).collect();
    numbers.sort_by_cached_key(|&number| {
        let essential = faults_by_pattern[number].iter().filter(|&&fault| counts[fault] == 1);
        // The random word breaks ties, so that each round gives up different patterns.
        (essential.count(), generator.random.word())
    });
    let (given_up, kept) = numbers.split_at(numbers.len().div_ceil(SHARE_GIVEN_UP));
    for &fault in given_up.iter().flat_map(|&number| &faults_by_pattern[number]) {
        counts[fault] -= 1;
    }

    let mut lost: Vec<usize> =
        hardest_first.iter().copied().filter(|&fault| counts[fault] == 0).collect();
    let mut patterns = Vec::new();
    for &number in kept {
        let mut pattern = table.patterns[number].clone();
        relax(generator, &pattern, &faults_by_pattern[number], &mut counts, &mut lost);
        lost.retain(|&fault| !generator.add_fault(fault));

        // The bits outside the cube keep their values, so they still detect many faults by luck.
        let Cube(bits) = generator.search.cube();
        for (source, high) in bits {
            pattern[source] = high;
        }
        patterns.push(pattern);
    }

    let circuit = generator.circuit;
    let coverage = circuit.grade(&to_vectors(circuit, &patterns), Instructions::Auto);
    let mut missing = hardest_first;
    missing.retain(|&fault| coverage.first_detections()[fault].is_none());
    patterns.extend(generator.cover(missing));
    patterns
}

/// Leaves the generator with a cube for those of a pattern's `faults` that are essential to it.
///
/// The other faults are left to other patterns, so their `counts` fall. An essential fault that
/// does not fit in the cube joins the `lost` faults.
fn relax(
    generator: &mut Generator,
    pattern: &Pattern,
    faults: &[usize],
    counts: &mut [usize],
    lost: &mut Vec<usize>,
) {
    generator.search.follow(pattern);
    for &fault in faults {
        if counts[fault] > 1 {
            counts[fault] -= 1;
            continue;
        }
        let fits = generator.search.extend(fault, RELAXING_CONFLICTS) == Attempt::Detected
            || generator.add_fault(fault);
        if !fits {
            lost.push(fault);
        }
    }
    generator.search.unfollow();
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn of_two_patterns_with_the_same_faults_only_the_later_is_kept() {
        let table = DetectionTable {
            patterns: vec![vec![false, false], vec![false, true], vec![true, true]],
            detections: vec![vec![0, 1], vec![2], Vec::new()],
        };
        let table = table.without_needless_patterns();
        assert_eq!(table.patterns, [[false, true], [true, true]]);
        assert_eq!(table.detections, [vec![0], vec![1], Vec::new()]);
        assert_eq!(table.detected(), 2);
    }
}
