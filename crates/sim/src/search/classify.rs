//! Decides, for every fault that a test misses, whether it is testable or redundant.

use bistro_logic::Random;
use rayon::prelude::*;

use super::justify::Attempt;
use super::structural::Search;
use crate::circuit::Circuit;
use crate::combinational::Grader;
use crate::faults::{Coverage, Cube, Verdict};
use crate::lanes::Lanes;

/// The number of conflicts after which SAT gives up on a fault, unless the user says otherwise.
pub const DEFAULT_EFFORT: u64 = 1_000_000;

/// The number of conflicts after which the structural search hands a fault over to SAT.
const STRUCTURAL_CONFLICTS: usize = 100;

/// The fewest faults in one task of a thread, since each task sets up a search of its own.
const FAULTS_PER_TASK: usize = 8;

/// A block of random patterns for this many sources.
pub fn random_block(sources: usize, random: &mut Random) -> Vec<Lanes> {
    (0..sources).map(|_| Lanes::from_words(|_| random.word())).collect()
}

impl Circuit {
    /// A verdict on every fault. The faults that `coverage` has as detected need no search.
    /// `effort` is the number of conflicts that SAT may spend on one fault.
    ///
    /// Faults are decided in rounds of at most one block. Within a round each fault is searched on
    /// its own, so the number of threads does not change the result. The round's tests are then
    /// simulated, which settles many other faults.
    pub fn classify(&self, coverage: &Coverage, effort: u64) -> Vec<Verdict> {
        let mut verdicts: Vec<Option<Verdict>> =
            coverage.first.iter().map(|first| first.map(|_| Verdict::Testable(None))).collect();
        let mut undecided = coverage.missed();
        let total = undecided.len();
        let mut grader = Grader::new(self, |fault| verdicts[fault].is_none());
        let mut random = Random::new(1);

        while !undecided.is_empty() {
            // Faults that are far apart in the list are less likely to share their tests.
            let stride = undecided.len().div_ceil(Lanes::COUNT);
            let round: Vec<usize> = undecided.iter().copied().step_by(stride).collect();
            let decisions: Vec<(Verdict, Cube)> = round
                .par_iter()
                .with_min_len(FAULTS_PER_TASK)
                .map_init(|| Search::new(self), |search, &fault| decide(search, fault, effort))
                .collect();

            // Each cube gets a lane, in which its free bits are random.
            let mut patterns = random_block(self.sources, &mut random);
            for (lane, (&fault, (verdict, cube))) in round.iter().zip(decisions).enumerate() {
                cube.impose(&mut patterns, Lanes::first(lane + 1) & !Lanes::first(lane));
                verdicts[fault] = Some(verdict);
            }
            grader.retain(|fault| matches!(verdicts[fault], None | Some(Verdict::Aborted)));
            grader.detect(&patterns, Lanes::COUNT, |fault, _| {
                verdicts[fault] = Some(Verdict::Testable(None));
            });

            undecided.retain(|&fault| verdicts[fault].is_none());
            let done = total - undecided.len();
            tracing::trace!(target: "progress", task = "deciding faults", done, total);
        }
        verdicts.into_iter().flatten().collect()
    }
}

/// The verdict on one fault, with its test cube. The cube is empty if no test was found.
fn decide(search: &mut Search, fault: usize, effort: u64) -> (Verdict, Cube) {
    search.clear();
    match search.extend(fault, STRUCTURAL_CONFLICTS) {
        Attempt::Detected => (Verdict::Testable(None), search.cube()),
        Attempt::Impossible => (Verdict::Redundant, Cube::default()),
        Attempt::Undecided => {
            let verdict = search.solve(fault, effort);
            let cube = match &verdict {
                Verdict::Testable(Some(cube)) => cube.clone(),
                Verdict::Testable(None) | Verdict::Redundant | Verdict::Aborted => Cube::default(),
            };
            (verdict, cube)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::capture::Capture;
    use crate::lanes::Instructions;
    use crate::patterns::Vectors;
    use crate::test_designs::bench;

    /// y = a + ab, in which b has no effect.
    const ABSORPTION: &str = "INPUT(a)\nINPUT(b)\nOUTPUT(y)\nn = AND(a, b)\ny = OR(a, n)\n";

    #[test]
    fn the_redundant_faults_are_those_that_no_pattern_detects() {
        let circuit = Capture::new(&bench(ABSORPTION)).unwrap().circuit();
        let every_pattern = Vectors::parse("00\n01\n10\n11\n", 2, &[]).unwrap();
        let untestable = circuit.grade(&every_pattern, Instructions::Auto).missed();
        assert!(!untestable.is_empty());

        let verdicts = circuit.classify(&Coverage::undetected(circuit.faults(), 0), DEFAULT_EFFORT);
        let mut search = Search::new(&circuit);
        for (fault, verdict) in verdicts.iter().enumerate() {
            let is_redundant = untestable.contains(&fault);
            assert_eq!(*verdict == Verdict::Redundant, is_redundant);
            assert_eq!(search.solve(fault, DEFAULT_EFFORT) == Verdict::Redundant, is_redundant);
        }
    }
}
