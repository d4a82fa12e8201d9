//! Finds seeds whose patterns detect the faults that the pseudo-random patterns miss, by
//! Koenemann's method of LFSR reseeding.
//!
//! Every bit of a pattern is the XOR of some bits of the seed. So each specified bit of a test cube
//! is a linear equation over GF(2), and a solution of all the equations is a seed for that cube.
//! Each seed is made for one primary fault. It takes in the cubes of further faults for as long as
//! the equations keep a solution.

use std::cmp::Reverse;

use bistro_ir::Bits;
use bistro_logic::{LinearSystem, Random};
use bistro_sim::search::{Attempt, Cube, DEFAULT_EFFORT, Search, Verdict};
use bistro_sim::{Circuit, Coverage, Grader, SelfTest};

/// The conflicts after which the structural search gives up on a test cube. It is low because the
/// search is tried on every missed fault for every seed, and SAT backs it up for a primary fault.
const MOST_CONFLICTS: usize = 20;
/// The test cubes that are tried for one primary fault. A cube may have no seed, or its errors may
/// cancel in the space compactor.
const CUBES_PER_FAULT: usize = 12;
/// The solutions of one system of equations that are simulated. The best becomes the seed.
const CANDIDATE_SEEDS: usize = 64;

/// A pseudo-random session, and what is known of the faults that it misses.
pub(super) struct Problem<'a> {
    pub(super) simulation: &'a SelfTest<'a>,
    /// The logic under test without the space compactor, on which test cubes are searched.
    pub(super) circuit: &'a Circuit,
    pub(super) coverage: &'a Coverage,
    /// For each fault, whether it has a test.
    pub(super) verdicts: &'a [Verdict],
    /// The stages of the PRPG.
    pub(super) width: usize,
    /// The number of capture groups. A run from a seed has one pattern for each.
    pub(super) capture_groups: usize,
}

/// The outcome of reseeding.
pub(super) struct Seeds {
    pub(super) seeds: Vec<Bits>,
    /// The bits of the largest test cube for which no seed was found.
    pub(super) unsolved_bits: Option<usize>,
}

/// Finds seeds for the testable faults that the pseudo-random session misses.
pub(super) fn find_seeds(problem: &Problem, random_seed: u64) -> Seeds {
    let detections = problem.coverage.first_detections();
    let mut is_target: Vec<bool> = (detections.iter().zip(problem.verdicts))
        .map(|(detection, verdict)| detection.is_none() && matches!(verdict, Verdict::Testable(_)))
        .collect();
    let mut solver = Solver {
        simulation: problem.simulation,
        search: Search::new(problem.circuit),
        grader: Grader::new(problem.simulation.circuit(), |fault| is_target[fault]),
        width: problem.width,
        seed_bits: (0..problem.capture_groups).map(|group| seed_bits(problem, group)).collect(),
        random: Random::new(random_seed),
    };

    // The largest cubes go first, because small cubes can still fit in beside them.
    let mut targets: Vec<usize> = (0..is_target.len()).filter(|&fault| is_target[fault]).collect();
    targets.sort_by_cached_key(|&fault| {
        Reverse(solver.structural_cube(fault, 0).map_or(usize::MAX, |Cube(bits)| bits.len()))
    });

    let total = targets.len();
    let mut seeds = Vec::new();
    let mut unsolved_bits = None;
    while let Some((&primary, others)) = targets.split_first() {
        match solver.seed_for(primary, others, &problem.verdicts[primary]) {
            Outcome::Found(candidate) => {
                seeds.push(Bits::from_number(candidate.seed, problem.width));
                for fault in candidate.detected {
                    is_target[fault] = false;
                }
            }
            Outcome::Unsolvable { cube_bits } => unsolved_bits = unsolved_bits.max(Some(cube_bits)),
            Outcome::Missed => {}
        }
        is_target[primary] = false;
        targets.retain(|&fault| is_target[fault]);
        solver.grader.retain(|fault| is_target[fault]);

        let done = total - targets.len();
        tracing::trace!(target: "progress", task = "solving for seeds", done, total);
    }
    Seeds { seeds, unsolved_bits }
}

/// For each bit of the pattern that captures in `group`, a mask of the bits of the seed whose XOR
/// it is. The PRPG is linear, so running it from each seed with a single 1 finds them.
fn seed_bits(problem: &Problem, group: usize) -> Vec<u128> {
    let unit_seeds: Vec<u128> = (0..problem.width).map(|bit| 1 << bit).collect();
    let pattern_bits = problem.simulation.patterns_from(&unit_seeds, group);
    pattern_bits
        .into_iter()
        .map(|lanes| lanes.iter().filter_map(|lane| unit_seeds.get(lane)).sum())
        .collect()
}

/// A seed, with the target faults that it detects.
struct Candidate {
    seed: u128,
    detected: Vec<usize>,
}

/// How the search for one primary fault's seed has ended.
enum Outcome {
    Found(Candidate),
    /// None of the fault's test cubes has a seed, so a wider PRPG may help. The smallest cube has
    /// `cube_bits` specified bits.
    Unsolvable {
        cube_bits: usize,
    },
    /// No test cube was found, or the errors cancel under every seed that was tried.
    Missed,
}

/// The equations for one seed.
struct Equations {
    system: LinearSystem,
    /// The capture group whose pattern the equations specify.
    group: usize,
}

struct Solver<'a> {
    simulation: &'a SelfTest<'a>,
    search: Search<'a>,
    /// Simulates the remaining target faults, through the space compactor.
    grader: Grader<'a>,
    /// The stages of the PRPG.
    width: usize,
    /// For each capture group, the result of [`seed_bits`].
    seed_bits: Vec<Vec<u128>>,
    random: Random,
}

impl Solver<'_> {
    /// A test cube from the structural search. Each `attempt` after the first shuffles the search's
    /// choices, and so is likely to give another cube.
    fn structural_cube(&mut self, fault: usize, attempt: usize) -> Option<Cube> {
        if attempt == 0 {
            self.search.clear();
        } else {
            self.search.shuffle(&mut self.random);
        }
        let is_found = self.search.extend(fault, MOST_CONFLICTS) == Attempt::Detected;
        is_found.then(|| self.search.cube())
    }

    /// The test cube from SAT. `verdict` is what is known of the fault, and keeps the cube for the
    /// next call.
    fn sat_cube(&mut self, fault: usize, verdict: &mut Verdict) -> Option<Cube> {
        if *verdict == Verdict::Testable(None) {
            *verdict = self.search.solve(fault, DEFAULT_EFFORT);
        }
        if let Verdict::Testable(cube) = verdict { cube.clone() } else { None }
    }

    /// Looks for a seed that detects `primary`, and as many of the `others` as it can.
    fn seed_for(&mut self, primary: usize, others: &[usize], verdict: &Verdict) -> Outcome {
        let mut verdict = verdict.clone();
        let mut fewest_bits: Option<usize> = None;
        let mut was_solvable = false;
        for attempt in 0..CUBES_PER_FAULT {
            let cube = self.structural_cube(primary, attempt);
            let Some(cube) = cube.or_else(|| self.sat_cube(primary, &mut verdict)) else { break };
            let Cube(bits) = &cube;
            fewest_bits = Some(fewest_bits.map_or(bits.len(), |fewest| fewest.min(bits.len())));

            // If an earlier cube had seeds and yet failed, the bits of other faults may be what
            // made its errors cancel. So the later attempts leave those faults out.
            let others = if was_solvable { &[] } else { others };
            let Some(equations) = self.equations(&cube, others) else { continue };
            was_solvable = true;
            if let Some(candidate) = self.best_solution(primary, &equations) {
                return Outcome::Found(candidate);
            }
        }
        match fewest_bits {
            Some(cube_bits) if !was_solvable => Outcome::Unsolvable { cube_bits },
            _ => Outcome::Missed,
        }
    }

    /// The equations of a test cube, and of the cubes of all the `others` that fit in with it.
    /// Returns `None` if the first cube alone has no seed.
    fn equations(&mut self, Cube(specified): &Cube, others: &[usize]) -> Option<Equations> {
        // Some bits of a cube number its capture group. They come from the sequencer, not the PRPG.
        let logic = self.simulation.capture();
        let group = logic.group_of(|source| specified.contains(&(source, true)));
        let group_sources = logic.group_sources();
        let mut bits = specified.clone();
        bits.retain(|(source, _)| !group_sources.contains(source));

        let seed_bits = &self.seed_bits[group];
        let add_equations = |system: &mut LinearSystem, bits: &[(usize, bool)]| {
            system.add_all(bits.iter().map(|&(source, high)| (seed_bits[source], high)))
        };
        let mut system = LinearSystem::default();
        if !add_equations(&mut system, &bits) {
            return None;
        }

        // The other faults must be detected by the same pattern, and so in the same capture group.
        bits.extend(group_sources.enumerate().map(|(bit, source)| (source, group >> bit & 1 == 1)));
        self.search.clear();
        self.search.merge(&Cube(bits));
        for &fault in others {
            if system.rank() == self.width {
                break;
            }
            self.search
                .extend_if(fault, MOST_CONFLICTS, |Cube(more)| add_equations(&mut system, more));
        }
        Some(Equations { system, group })
    }

    /// Simulates some random solutions. Of those that detect `primary`, returns the one that
    /// detects the most faults.
    fn best_solution(&mut self, primary: usize, equations: &Equations) -> Option<Candidate> {
        let seeds: Vec<u128> =
            (0..CANDIDATE_SEEDS).map(|_| equations.system.solve(self.random_state())).collect();

        let patterns = self.simulation.patterns_from(&seeds, equations.group);
        let mut detected = vec![Vec::new(); CANDIDATE_SEEDS];
        self.grader.detect(&patterns, CANDIDATE_SEEDS, |fault, lanes| {
            for lane in lanes.iter() {
                detected[lane].push(fault);
            }
        });

        (seeds.into_iter().zip(detected))
            .map(|(seed, detected)| Candidate { seed, detected })
            .filter(|candidate| candidate.detected.contains(&primary))
            .max_by_key(|candidate| candidate.detected.len())
    }

    /// A random bit for each stage of the PRPG, to fill what the equations leave free.
    fn random_state(&mut self) -> u128 {
        let high = u128::from(self.random.word());
        let low = u128::from(self.random.word());
        (high << 64 | low) >> (128 - self.width)
    }
}
