//! Static compaction: drops the patterns that others make needless, and makes more of them so.
//!
//! A fault is essential to a pattern if no other detects it. In each round the patterns with the
//! fewest essential faults are given up. Each of the rest is cut back to the bits that its own
//! essential faults need, and takes in what it can of the faults that were lost. Whatever is then
//! still missing gets new patterns, and the round counts only if the total has fallen.

use bistro_sim::search::Attempt;
use bistro_sim::{Grader, Lanes};

use crate::generate::Generator;
use crate::{Pattern, to_vectors};

/// One pattern in this many is given up in a round.
const SHARE_GIVEN_UP: usize = 5;
const RELAXING_CONFLICTS: usize = 6;

pub(crate) fn shrink(
    generator: &mut Generator,
    patterns: Vec<Pattern>,
    rounds: usize,
) -> Vec<Pattern> {
    let mut best = Matrix::new(generator, patterns).without_needless();
    for round in 0..rounds {
        let next = redistribute(generator, &best).without_needless();
        tracing::debug!("{} patterns after round {}", next.patterns.len(), round + 1);
        if next.patterns.len() <= best.patterns.len() && next.detected() >= best.detected() {
            best = next;
        }
        tracing::trace!(target: "progress", task = "static compaction", done = round + 1, total = rounds);
    }
    best.patterns
}

/// Which patterns detect which faults.
struct Matrix {
    patterns: Vec<Pattern>,
    /// For each fault, its first few patterns. One that has them all is taken to be safe.
    detections: Vec<Vec<u32>>,
}

const MOST_DETECTIONS: usize = 8;

impl Matrix {
    fn new(generator: &Generator, patterns: Vec<Pattern>) -> Self {
        let circuit = generator.circuit;
        let mut detections: Vec<Vec<u32>> = vec![Vec::new(); circuit.faults()];
        let mut grader = Grader::new(circuit, |_| true);
        for (block, chunk) in patterns.chunks(Lanes::COUNT).enumerate() {
            grader.detect(
                to_vectors(circuit.sources(), chunk).block(0),
                chunk.len(),
                |fault, lanes| {
                    let room = MOST_DETECTIONS - detections[fault].len();
                    detections[fault].extend(
                        lanes.iter().take(room).map(|lane| (block * Lanes::COUNT + lane) as u32),
                    );
                },
            );
            grader.retain(|fault| detections[fault].len() < MOST_DETECTIONS);
        }
        Self { patterns, detections }
    }

    fn detected(&self) -> usize {
        self.detections.iter().filter(|patterns| !patterns.is_empty()).count()
    }

    /// The faults of each pattern.
    fn by_pattern(&self) -> Vec<Vec<usize>> {
        let mut faults = vec![Vec::new(); self.patterns.len()];
        for (fault, patterns) in self.detections.iter().enumerate() {
            patterns.iter().for_each(|&pattern| faults[pattern as usize].push(fault));
        }
        faults
    }

    fn remove(&mut self, pattern: usize, faults: &[usize]) {
        faults
            .iter()
            .for_each(|&fault| self.detections[fault].retain(|&other| other as usize != pattern));
    }

    fn without_needless(mut self) -> Self {
        let (faults, mut places, mut kept) = (self.by_pattern(), Vec::new(), Vec::new());
        for (number, pattern) in std::mem::take(&mut self.patterns).into_iter().enumerate() {
            places.push(kept.len() as u32);
            if faults[number].iter().all(|&fault| self.detections[fault].len() > 1) {
                self.remove(number, &faults[number]);
            } else {
                kept.push(pattern);
            }
        }
        self.detections
            .iter_mut()
            .flatten()
            .for_each(|pattern| *pattern = places[*pattern as usize]);
        Self { patterns: kept, ..self }
    }
}

fn redistribute(generator: &mut Generator, old: &Matrix) -> Matrix {
    let (circuit, order, faults) = (generator.circuit, generator.hardest_first(), old.by_pattern());
    let mut counts: Vec<usize> = old.detections.iter().map(Vec::len).collect();
    let mut numbers: Vec<usize> = (0..old.patterns.len()).collect();
    numbers.sort_by_cached_key(|&number| {
        (
            faults[number].iter().filter(|&&fault| counts[fault] == 1).count(),
            generator.random.word(),
        )
    });
    let (given_up, kept) = numbers.split_at(numbers.len().div_ceil(SHARE_GIVEN_UP));
    given_up.iter().flat_map(|&number| &faults[number]).for_each(|&fault| counts[fault] -= 1);

    let mut lost: Vec<usize> = order.iter().copied().filter(|&fault| counts[fault] == 0).collect();
    let mut patterns = Vec::new();
    for &number in kept {
        let mut pattern = old.patterns[number].clone();
        generator.search.follow(&pattern);
        for &fault in &faults[number] {
            if counts[fault] > 1 {
                counts[fault] -= 1;
            } else if generator.search.extend(fault, RELAXING_CONFLICTS) != Attempt::Detected
                && !generator.add(fault)
            {
                lost.push(fault);
            }
        }
        generator.search.unfollow();
        lost.retain(|&fault| !generator.add(fault));
        generator.search.cube().0.into_iter().for_each(|(source, high)| pattern[source] = high);
        patterns.push(pattern);
    }
    let coverage =
        circuit.grade(&to_vectors(circuit.sources(), &patterns), bistro_sim::Instructions::Auto);
    patterns.extend(generator.cover(
        order.into_iter().filter(|&fault| coverage.first_detections()[fault].is_none()).collect(),
    ));
    Matrix::new(generator, patterns)
}
