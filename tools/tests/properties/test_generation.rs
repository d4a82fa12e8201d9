//! Tests of ATPG: its test cubes, its proofs of redundancy and its patterns.
//!
//! The references are a brute-force table of which patterns detect which faults, and a cycle
//! simulation of the test program on good and faulty chips.

use bistro_atpg::{Options, generate_tests};
use bistro_ir::Design;
use bistro_ir::program::Program;
use bistro_sim::search::{Attempt, Cube, Search, Verdict};
use bistro_sim::{Capture, Chip, Model, Patterns};
use proptest::prelude::*;

use crate::brute_force::{detects_transition, respond, sources};
use crate::libraries::mapped;
use crate::{cases, random_design};

/// A shared test cube is cleared after it has been offered this many faults.
const FAULTS_PER_CUBE: usize = 5;

/// A table with a row for each fault and a column for each possible pattern. An entry is true if
/// the pattern detects the fault.
fn detections(design: &Design, capture: &Capture, model: Model) -> Vec<Vec<bool>> {
    let patterns = 0..1 << sources(design).len();
    let detects = |pattern, fault| match model {
        Model::Stuck => respond(design, pattern, None) != respond(design, pattern, Some(fault)),
        _ => detects_transition(design, pattern, fault),
    };
    let faults = capture.faults().iter().map(|fault| (fault.net, fault.reader, fault.high));
    faults.map(|fault| patterns.clone().map(|pattern| detects(pattern, fault)).collect()).collect()
}

/// For each way to fill the unspecified bits of a cube, whether that pattern detects the fault of
/// this row of [`detections`].
fn fills(cube: &Cube, row: &[bool]) -> Vec<bool> {
    let Cube(specified) = cube;
    let fits = |pattern: usize| {
        specified.iter().all(|&(source, high)| (pattern >> source & 1 == 1) == high)
    };
    (0..row.len()).filter(|&pattern| fits(pattern)).map(|pattern| row[pattern]).collect()
}

fn options(model: Model, seed: u64) -> Options {
    let mut options = Options::default();
    options.model = model;
    options.seed = seed;
    options
}

fn any_model() -> impl Strategy<Value = Model> {
    prop_oneof![Just(Model::Stuck), Just(Model::Transition)]
}

proptest! {
    #![proptest_config(cases(50))]

    #[test]
    fn every_fill_of_a_cube_detects_and_no_proof_is_wrong(seed: u64, model in any_model()) {
        let design = random_design::clean(seed);
        let capture = Capture::for_model(&design, model, false).unwrap();
        let circuit = capture.circuit();
        let mut alone = Search::new(&circuit);
        let mut shared = Search::new(&circuit);

        for (fault, row) in detections(&design, &capture, model).iter().enumerate() {
            let site = format!("{}\n{design}", capture.faults()[fault].site(&design));

            // With unlimited effort, a fault gets either a test cube or a proof of redundancy.
            match alone.solve(fault, u64::MAX) {
                Verdict::Testable(cube) => {
                    prop_assert!(!fills(&cube.unwrap(), row).contains(&false), "{}", site);
                }
                verdict => {
                    prop_assert!(verdict == Verdict::Redundant && !row.contains(&true), "{}", site);
                }
            }

            // With little effort, the search extends a cube that earlier faults have part filled.
            if fault % FAULTS_PER_CUBE == 0 {
                shared.clear();
            }
            match shared.extend(fault, 20) {
                Attempt::Detected => {
                    prop_assert!(!fills(&shared.cube(), row).contains(&false), "{}", site);
                }
                Attempt::Impossible => {
                    prop_assert!(!fills(&shared.cube(), row).contains(&true), "{}", site);
                }
                Attempt::Undecided => {}
            }
        }
    }

    #[test]
    fn the_patterns_detect_every_fault_that_has_a_test(seed: u64, model in any_model()) {
        let design = random_design::clean(seed);
        let capture = Capture::for_model(&design, model, false).unwrap();
        let rows = detections(&design, &capture, model);
        let testable = rows.iter().filter(|row| row.contains(&true)).count();

        let tests = generate_tests(&mut design.clone(), &options(model, seed)).unwrap();
        let width = sources(&design).len();
        let pattern = |vector| -> usize {
            (0..width).map(|source| usize::from(tests.vectors.get(vector, source)) << source).sum()
        };
        let patterns: Vec<usize> = (0..tests.vectors.count()).map(pattern).collect();
        let detected =
            rows.iter().filter(|row| patterns.iter().any(|&pattern| row[pattern])).count();

        let stats = &tests.outcome.stats;
        prop_assert_eq!(detected, testable, "{}", design);
        prop_assert_eq!(stats.detected, testable, "{}", design);
        let proof = stats.proof.unwrap();
        prop_assert_eq!(proof.redundant + proof.blocked, rows.len() - testable);
        prop_assert_eq!(proof.aborted, 0);

        // All that blocks a fault of a clean design is that a tester holds the inputs still.
        let mut with_free_inputs = options(model, seed);
        with_free_inputs.launch_inputs = model == Model::Transition;
        let stats = generate_tests(&mut design.clone(), &with_free_inputs).unwrap().outcome.stats;
        prop_assert_eq!(proof.redundant, stats.faults - stats.detected, "{}", design);
    }

    #[test]
    fn a_tester_passes_the_good_chip_and_fails_the_faulty(
        seed: u64,
        model in any_model(),
        on_library: bool
    ) {
        let mut design = random_design::unruly(seed);
        if on_library {
            design = mapped(&design, seed);
        }
        bistro_scan_dep::insert_scan(&mut design, &Default::default()).unwrap();

        let mut options = options(model, seed);
        options.launch_inputs = model == Model::Transition && seed.is_multiple_of(2);
        let tests = generate_tests(&mut design, &options).unwrap();
        let fault_list = tests.outcome.fault_list(&design, true);

        // The program comes from a reloaded design, so the IR file must carry the patterns.
        let reloaded = Design::from_bytes(&design.to_bytes().unwrap()).unwrap();
        let program = Program::of(&reloaded);
        prop_assert_eq!(Chip::new(&design).run(&program), Ok(()), "{}", design);

        // Only a stuck-at fault on a whole net can be forced in the simulated chip.
        let capture = Capture::new(&design).unwrap();
        for (fault, line) in capture.faults().iter().zip(fault_list.lines()) {
            if model == Model::Stuck && fault.reader.is_none() && line.contains("\tdetected") {
                let mut chip = Chip::new(&design);
                chip.force(fault.net, fault.high);
                prop_assert!(chip.run(&program).is_err(), "{}\n{}", line, design);
            }
        }
    }
}
