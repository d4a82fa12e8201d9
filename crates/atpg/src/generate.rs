//! Makes patterns one by one, with dynamic compaction.
//!
//! Each starts as a cube for the hardest fault that is left, and takes in every other fault that
//! it can. Its free bits are then filled in several random ways, and the best fill is kept.

use bistro_logic::Random;
use bistro_sim::search::{Attempt, Search, Verdict, random_block};
use bistro_sim::{Circuit, Coverage, Grader, Lanes};

use crate::Pattern;

/// The conflicts of the structural search for the first fault of a pattern, and for the others.
const PRIMARY_CONFLICTS: usize = 100;
const SECONDARY_CONFLICTS: usize = 6;
/// A pattern is closed once this many passes' worth of [work](Search::work) have added no fault.
const FRUITLESS_WORK: f64 = 2.0;
const FILLS: usize = 64;

pub(crate) struct Generator<'a> {
    pub(crate) circuit: &'a Circuit,
    pub(crate) search: Search<'a>,
    pub(crate) verdicts: Vec<Verdict>,
    /// For each fault, the first random pattern that detects it.
    resistance: Vec<u32>,
    effort: u64,
    pub(crate) random: Random,
}

impl<'a> Generator<'a> {
    pub(crate) fn new(
        circuit: &'a Circuit,
        random_coverage: &Coverage,
        verdicts: Vec<Verdict>,
        effort: u64,
        random: Random,
    ) -> Self {
        let resistance = random_coverage
            .first_detections()
            .iter()
            .map(|first| first.unwrap_or(u32::MAX))
            .collect();
        Self { circuit, search: Search::new(circuit), verdicts, resistance, effort, random }
    }

    /// The testable faults, those that resist random patterns longest first.
    pub(crate) fn hardest_first(&self) -> Vec<usize> {
        let mut faults: Vec<usize> = (0..self.verdicts.len())
            .filter(|&fault| matches!(self.verdicts[fault], Verdict::Testable(_)))
            .collect();
        // Ties are mixed, since neighbours in the list mostly exclude each other.
        faults.sort_by_cached_key(|&fault| {
            (std::cmp::Reverse(self.resistance[fault]), Random::new(0).word_at(fault as u64))
        });
        faults
    }

    /// Patterns for these faults, which are taken in order.
    pub(crate) fn cover(&mut self, mut open: Vec<usize>) -> Vec<Pattern> {
        let mut is_open = vec![false; self.circuit.faults()];
        open.iter().for_each(|&fault| is_open[fault] = true);
        let (mut grader, mut patterns, total) =
            (Grader::new(self.circuit, |fault| is_open[fault]), Vec::new(), open.len());
        while let Some((&primary, others)) = open.split_first() {
            is_open[primary] = false;
            if self.start(primary) {
                self.take_in(others);
                let (pattern, detected) = self.best_fill(&mut grader);
                detected.into_iter().for_each(|fault| is_open[fault] = false);
                patterns.push(pattern);
            }
            open.retain(|&fault| is_open[fault]);
            grader.retain(|fault| is_open[fault]);
            tracing::trace!(target: "progress", task = "test generation", done = total - open.len(), total);
        }
        patterns
    }

    /// Makes the cube one for this fault alone.
    fn start(&mut self, fault: usize) -> bool {
        self.search.clear();
        if self.verdicts[fault] == Verdict::Testable(None) {
            if self.search.extend(fault, PRIMARY_CONFLICTS) == Attempt::Detected {
                return true;
            }
            self.verdicts[fault] = self.search.solve(fault, self.effort);
        }
        matches!(&self.verdicts[fault], Verdict::Testable(Some(cube)) if self.search.merge(cube))
    }

    /// Adds to the cube those of the faults that fit.
    pub(crate) fn take_in(&mut self, faults: &[usize]) {
        let mut last_gain = self.search.work();
        for &fault in faults {
            if self.add(fault) {
                last_gain = self.search.work();
            } else if self.search.work() > last_gain + FRUITLESS_WORK {
                break;
            }
        }
    }

    pub(crate) fn add(&mut self, fault: usize) -> bool {
        match self.search.extend(fault, SECONDARY_CONFLICTS) {
            Attempt::Detected => true,
            Attempt::Impossible => false,
            Attempt::Undecided => {
                matches!(&self.verdicts[fault], Verdict::Testable(Some(cube)) if self.search.merge(cube))
            }
        }
    }

    /// The fill of the cube that detects the most live faults, with those faults.
    fn best_fill(&mut self, grader: &mut Grader) -> (Pattern, Vec<usize>) {
        let mut sources = random_block(self.circuit.sources(), &mut self.random);
        self.search.cube().impose(&mut sources, Lanes::ALL);
        let (mut scores, mut found) = ([0; FILLS], Vec::new());
        grader.detect(&sources, FILLS, |fault, lanes| {
            let worth = 1 + self.resistance[fault].max(1).ilog2().min(16);
            if lanes != Lanes::first(FILLS) {
                lanes.iter().for_each(|lane| scores[lane] += worth);
            }
            found.push((fault, lanes));
        });
        let best = (0..FILLS).max_by_key(|&lane| scores[lane]).unwrap_or_default();
        let detected =
            found.into_iter().filter(|(_, lanes)| lanes.get(best)).map(|(fault, _)| fault);
        (sources.iter().map(|source| source.get(best)).collect(), detected.collect())
    }
}
