//! Solves for the seeds whose patterns catch what the random ones missed, after Koenemann.
//!
//! Every bit of a pattern is a sum of bits of the seed, so a test cube is a system of linear
//! equations. A seed takes in the cubes of further faults for as long as its system has a solution.

use bistro_ir::plan::Stumps;
use bistro_ir::{Bits, Design};
use bistro_logic::{LinearSystem, Random};
use bistro_sim::search::{Attempt, Cube, DEFAULT_EFFORT, Search, Verdict};
use bistro_sim::{Circuit, Coverage, Grader, SelfTest};

const CONFLICTS: usize = 20;
/// The cubes that are tried for one fault. One can lack a seed, or cancel in the compactor.
const CUBES: usize = 12;
/// The solutions of a system that are simulated, of which the best is kept.
const SOLUTIONS: usize = 64;

pub(super) struct Seeded {
    /// The test from the seeds, if there are any. It has no signature yet.
    pub(super) session: Option<Stumps>,
    /// The bits of the largest test for which no seed was found.
    pub(super) unsolved_bits: Option<usize>,
}

struct Solver<'a> {
    test: &'a SelfTest<'a>,
    search: Search<'a>,
    grader: Grader<'a>,
    width: usize,
    /// For each capture group's pattern and each source, the bits of the seed that it is the sum of.
    sums: Vec<Vec<u128>>,
    random: Random,
}

/// `circuit` is that of the test's capture.
pub(super) fn find(
    design: &Design,
    stumps: &Stumps,
    (test, circuit): (&SelfTest, &Circuit),
    (coverage, verdicts): (&Coverage, &[Verdict]),
    seed: u64,
) -> Seeded {
    let mut is_open: Vec<bool> = coverage
        .first_detections()
        .iter()
        .zip(verdicts)
        .map(|(first, verdict)| first.is_none() && matches!(verdict, Verdict::Testable(_)))
        .collect();
    let (width, groups) = (
        stumps.seeds[0].len(),
        design.plan.scan.as_ref().map_or(0, |scan| scan.capture.len()).max(1),
    );
    let units: Vec<u128> = (0..width).map(|bit| 1 << bit).collect();
    let sums = |group| {
        test.patterns_from(&units, group)
            .into_iter()
            .map(|lanes| lanes.iter().filter(|&lane| lane < width).map(|lane| units[lane]).sum())
            .collect()
    };
    let grader = Grader::new(test.circuit(), |fault| is_open[fault]);
    let mut solver = Solver {
        test,
        search: Search::new(circuit),
        grader,
        width,
        sums: (0..groups).map(sums).collect(),
        random: Random::new(seed),
    };

    let mut open: Vec<usize> = (0..is_open.len()).filter(|&fault| is_open[fault]).collect();
    open.sort_by_cached_key(|&fault| {
        std::cmp::Reverse(solver.cube(fault, 0).map_or(usize::MAX, |cube| cube.0.len()))
    });
    let (mut seeds, mut unsolved_bits, total) = (Vec::new(), None, open.len());
    while let Some((&primary, others)) = open.split_first() {
        match solver.seed_for(primary, others, &verdicts[primary]) {
            Ok((seed, detected)) => {
                seeds.push(Bits::from_number(seed, width));
                detected.into_iter().for_each(|fault| is_open[fault] = false);
            }
            Err(bits) => unsolved_bits = unsolved_bits.max(bits),
        }
        is_open[primary] = false;
        open.retain(|&fault| is_open[fault]);
        solver.grader.retain(|fault| is_open[fault]);
        tracing::trace!(target: "progress", task = "solving for seeds", done = total - open.len(), total);
    }
    let mut session = stumps.clone();
    (session.patterns, session.seeds) = (groups as u64, seeds);
    Seeded { session: Some(session).filter(|session| !session.seeds.is_empty()), unsolved_bits }
}

impl Solver<'_> {
    /// A cube by the structural search. Each `variant` after the first is likely to be another.
    fn cube(&mut self, fault: usize, variant: usize) -> Option<Cube> {
        if variant == 0 {
            self.search.clear()
        } else {
            self.search.shuffle(&mut self.random)
        }
        (self.search.extend(fault, CONFLICTS) == Attempt::Detected).then(|| self.search.cube())
    }

    /// A seed that detects `primary`, with all that it detects. Failing that, the bits of the
    /// smallest cube if no cube had a seed.
    fn seed_for(
        &mut self,
        primary: usize,
        others: &[usize],
        verdict: &Verdict,
    ) -> Result<(u128, Vec<usize>), Option<usize>> {
        let mut by_sat = verdict.clone();
        let (mut fewest_bits, mut solvable) = (None::<usize>, false);
        for variant in 0..CUBES {
            let cube = self.cube(primary, variant).or_else(|| {
                if by_sat == Verdict::Testable(None) {
                    by_sat = self.search.solve(primary, DEFAULT_EFFORT);
                }
                if let Verdict::Testable(cube) = &by_sat { cube.clone() } else { None }
            });
            let Some(cube) = cube else { break };
            fewest_bits = fewest_bits.into_iter().chain([cube.0.len()]).min();
            // Other faults' bits may be what makes this one cancel, so the later tries go without.
            let Some((group, system)) = self.system(&cube, if solvable { &[] } else { others })
            else {
                continue;
            };
            solvable = true;
            if let Some(found) = self.best_solution(primary, group, &system) {
                return Ok(found);
            }
        }
        Err(fewest_bits.filter(|_| !solvable))
    }

    /// The equations of a cube and of the others that fit, and the group whose pattern they are for.
    fn system(&mut self, cube: &Cube, others: &[usize]) -> Option<(usize, LinearSystem)> {
        let (capture, mut system) = (self.test.capture(), LinearSystem::default());
        let (group, numbering) =
            (capture.group_of(|source| cube.0.contains(&(source, true))), capture.group_sources());
        let mut bits =
            Cube(cube.0.iter().copied().filter(|bit| !numbering.contains(&bit.0)).collect());
        let sums = &self.sums[group];
        let add = |system: &mut LinearSystem, cube: &Cube| {
            system.add_all(cube.0.iter().map(|&(source, high)| (sums[source], high)))
        };
        if !add(&mut system, &bits) {
            return None;
        }
        bits.0.extend(numbering.enumerate().map(|(bit, source)| (source, group >> bit & 1 == 1)));
        self.search.clear();
        self.search.merge(&bits);
        for &fault in others {
            if system.rank() == self.width {
                break;
            }
            self.search.extend_if(fault, CONFLICTS, |more| add(&mut system, more));
        }
        Some((group, system))
    }

    /// Of some solutions that detect `primary`, the one that detects the most.
    fn best_solution(
        &mut self,
        primary: usize,
        group: usize,
        system: &LinearSystem,
    ) -> Option<(u128, Vec<usize>)> {
        let mut draw = || {
            (u128::from(self.random.word()) << 64 | u128::from(self.random.word()))
                >> (128 - self.width)
        };
        let seeds: Vec<u128> = (0..SOLUTIONS).map(|_| system.solve(draw())).collect();
        let mut detected = vec![Vec::new(); SOLUTIONS];
        let sources = self.test.patterns_from(&seeds, group);
        self.grader.detect(&sources, SOLUTIONS, |fault, lanes| {
            lanes.iter().for_each(|lane| detected[lane].push(fault))
        });
        seeds
            .into_iter()
            .zip(detected)
            .filter(|(_, faults)| faults.contains(&primary))
            .max_by_key(|(_, faults)| faults.len())
    }
}
