//! Generates patterns one at a time, with dynamic compaction.
//!
//! Each pattern starts as a test cube for the hardest fault that is left, its *primary* fault. The
//! cube is extended to detect as many *secondary* faults as fit. Its unspecified bits are then
//! filled in several random ways, and the fill that detects the most is kept.

use std::cmp::Reverse;

use bistro_logic::Random;
use bistro_sim::search::{Attempt, Search, Verdict, random_block};
use bistro_sim::{Circuit, Coverage, Grader, Lanes};

use crate::pattern::Pattern;

/// The conflicts that the structural search may spend on a primary fault, before SAT takes over.
const PRIMARY_CONFLICTS: usize = 100;
/// The conflicts that the structural search may spend on a secondary fault. They are few, because a
/// fault that does not fit easily can wait for a later pattern.
const SECONDARY_CONFLICTS: usize = 6;
/// A cube is closed once this much [work](Search::work) has added no fault to it. The unit is one
/// pass over the circuit.
const FRUITLESS_WORK: f64 = 2.0;
/// The number of random fills that are simulated for each cube.
const FILLS: usize = 64;
/// In the score of a fill, a fault weighs 1 plus the logarithm of its resistance to random
/// patterns. This caps the logarithm, for the faults that no random pattern detected.
const MOST_EXTRA_WEIGHT: u32 = 16;

/// Generates patterns for the faults of one circuit.
pub(crate) struct Generator<'a> {
    pub(crate) circuit: &'a Circuit,
    /// The search, which holds the test cube that is being built.
    pub(crate) search: Search<'a>,
    /// For each fault, whether it has a test.
    pub(crate) verdicts: Vec<Verdict>,
    pub(crate) random: Random,
    /// Whether the cube of some primary fault has left a bit unspecified. If none has, as with one
    /// very wide gate, no pattern has room for another's faults.
    pub(crate) has_left_bits_free: bool,
    /// For each fault, the number of the first random pattern that detects it, or `u32::MAX`.
    resistance: Vec<u32>,
    /// The conflicts that SAT may spend on one fault.
    effort: u64,
}

impl<'a> Generator<'a> {
    /// A generator that takes a fault to be the harder, the later `random_coverage` first detects
    /// it. A fault that the random patterns missed is hardest.
    pub(crate) fn new(
        circuit: &'a Circuit,
        random_coverage: &Coverage,
        verdicts: Vec<Verdict>,
        effort: u64,
        random: Random,
    ) -> Self {
        let first_detections = random_coverage.first_detections();
        let resistance = first_detections.iter().map(|first| first.unwrap_or(u32::MAX)).collect();
        let search = Search::new(circuit);
        Self { circuit, search, verdicts, random, has_left_bits_free: false, resistance, effort }
    }

    /// The testable faults, starting with those that resist random patterns longest.
    pub(crate) fn hardest_first(&self) -> Vec<usize> {
        let mut faults: Vec<usize> = (0..self.verdicts.len())
            .filter(|&fault| matches!(self.verdicts[fault], Verdict::Testable(_)))
            .collect();
        // Ties are shuffled, because neighbours in the fault list seldom fit in one pattern.
        faults.sort_by_cached_key(|&fault| {
            (Reverse(self.resistance[fault]), Random::new(0).word_at(fault as u64))
        });
        faults
    }

    /// Generates patterns for the `undetected` faults, which are targeted in the given order.
    pub(crate) fn cover(&mut self, mut undetected: Vec<usize>) -> Vec<Pattern> {
        let total = undetected.len();
        let mut is_wanted = vec![false; self.circuit.faults()];
        for &fault in &undetected {
            is_wanted[fault] = true;
        }
        let mut grader = Grader::new(self.circuit, |fault| is_wanted[fault]);

        let mut patterns = Vec::new();
        while let Some((&primary, secondaries)) = undetected.split_first() {
            // A primary fault gets one attempt, whether or not that finds a test.
            is_wanted[primary] = false;
            if self.start_cube(primary) {
                if self.search.cube().0.len() < self.circuit.sources() {
                    self.has_left_bits_free = true;
                    self.add_secondaries(secondaries);
                }
                let (pattern, detected) = self.best_fill(&mut grader);
                for fault in detected {
                    is_wanted[fault] = false;
                }
                patterns.push(pattern);
            }

            undetected.retain(|&fault| is_wanted[fault]);
            grader.retain(|fault| is_wanted[fault]);
            let done = total - undetected.len();
            tracing::trace!(target: "progress", task = "test generation", done, total);
        }
        patterns
    }

    /// Tries to extend the cube so that it detects `fault` too. Returns whether that succeeded.
    pub(crate) fn add_fault(&mut self, fault: usize) -> bool {
        match self.search.extend(fault, SECONDARY_CONFLICTS) {
            Attempt::Detected => true,
            Attempt::Impossible => false,
            Attempt::Undecided => self.merge_stored_cube(fault),
        }
    }

    /// Starts a new cube that detects `fault`. Returns whether a test was found.
    fn start_cube(&mut self, fault: usize) -> bool {
        self.search.clear();
        if self.verdicts[fault] == Verdict::Testable(None) {
            if self.search.extend(fault, PRIMARY_CONFLICTS) == Attempt::Detected {
                return true;
            }
            self.verdicts[fault] = self.search.solve(fault, self.effort);
        }
        self.merge_stored_cube(fault)
    }

    /// Adds the cube that SAT found for `fault`, if there is one and it agrees with the present
    /// cube. Returns whether it was added.
    fn merge_stored_cube(&mut self, fault: usize) -> bool {
        match &self.verdicts[fault] {
            Verdict::Testable(Some(cube)) => self.search.merge(cube),
            _ => false,
        }
    }

    /// Extends the cube for each of `faults` that fits, until the search stops paying.
    fn add_secondaries(&mut self, faults: &[usize]) {
        let mut work_at_last_gain = self.search.work();
        for &fault in faults {
            if self.add_fault(fault) {
                work_at_last_gain = self.search.work();
            } else if self.search.work() > work_at_last_gain + FRUITLESS_WORK {
                break;
            }
        }
    }

    /// Simulates random fills of the cube, one in each lane. Returns the best fill, and those of
    /// the grader's faults that it detects. Hard faults count for more than easy ones.
    fn best_fill(&mut self, grader: &mut Grader) -> (Pattern, Vec<usize>) {
        let mut sources = random_block(self.circuit.sources(), &mut self.random);
        self.search.cube().impose(&mut sources, Lanes::ALL);

        let mut scores = [0; FILLS];
        let mut detections = Vec::new();
        grader.detect(&sources, FILLS, |fault, lanes| {
            // A fault that every fill detects cannot change which fill is best.
            if lanes != Lanes::first(FILLS) {
                let weight = 1 + self.resistance[fault].max(1).ilog2().min(MOST_EXTRA_WEIGHT);
                for lane in lanes.iter() {
                    scores[lane] += weight;
                }
            }
            detections.push((fault, lanes));
        });

        let best_lane = (0..FILLS).max_by_key(|&lane| scores[lane]).unwrap_or_default();
        let pattern = sources.iter().map(|source| source.get(best_lane)).collect();
        let detected = detections
            .into_iter()
            .filter(|(_, lanes)| lanes.get(best_lane))
            .map(|(fault, _)| fault)
            .collect();
        (pattern, detected)
    }
}
