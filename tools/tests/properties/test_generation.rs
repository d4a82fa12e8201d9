//! Test generation and its proofs, against brute force and against cycle simulation.

use bistro_atpg::{Options, generate_tests};
use bistro_ir::Design;
use bistro_ir::program::Program;
use bistro_sim::search::{Attempt, Cube, Search, Verdict};
use bistro_sim::{Capture, Chip, Model, Patterns};
use proptest::prelude::*;

use crate::brute_force::{detects_transition, respond, sources};
use crate::libraries::mapped;
use crate::{cases, random_design};

/// For each fault and each pattern, whether the one is detected by the other.
fn detections(design: &Design, capture: &Capture, model: Model) -> Vec<Vec<bool>> {
    let patterns = 0..1 << sources(design).len();
    let detects = |pattern, fault| match model {
        Model::Stuck => respond(design, pattern, None) != respond(design, pattern, Some(fault)),
        _ => detects_transition(design, pattern, fault),
    };
    let faults = capture.faults().iter().map(|fault| (fault.net, fault.reader, fault.high));
    faults.map(|fault| patterns.clone().map(|pattern| detects(pattern, fault)).collect()).collect()
}

/// What the patterns that fit a cube detect.
fn fills<'a>(cube: &'a Cube, row: &'a [bool]) -> impl Iterator<Item = bool> + 'a {
    (0..row.len())
        .filter(|pattern| cube.0.iter().all(|&(source, high)| (pattern >> source & 1 == 1) == high))
        .map(|pattern| row[pattern])
}

fn options(model: Model, seed: u64) -> Options {
    let mut options = Options::default();
    (options.model, options.seed) = (model, seed);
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
        let (mut alone, mut growing) = (Search::new(&circuit), Search::new(&circuit));
        for (fault, row) in detections(&design, &capture, model).iter().enumerate() {
            let site = format!("{}\n{design}", capture.faults()[fault].site(&design));
            match alone.solve(fault, u64::MAX) {
                Verdict::Testable(cube) => prop_assert!(fills(&cube.unwrap(), row).all(|detects| detects), "{}", site),
                verdict => prop_assert!(verdict == Verdict::Redundant && !row.contains(&true), "{}", site),
            }
            if fault % 5 == 0 {
                growing.clear();
            }
            match growing.extend(fault, 20) {
                Attempt::Detected => prop_assert!(fills(&growing.cube(), row).all(|detects| detects), "{}", site),
                Attempt::Impossible => prop_assert!(!fills(&growing.cube(), row).any(|detects| detects), "{}", site),
                Attempt::Undecided => {}
            }
        }
    }

    #[test]
    fn the_patterns_detect_every_fault_that_has_a_test(seed: u64, model in any_model()) {
        let design = random_design::clean(seed);
        let rows = detections(&design, &Capture::for_model(&design, model, false).unwrap(), model);
        let tests = generate_tests(&mut design.clone(), &options(model, seed)).unwrap();
        let bits = |pattern| (0..sources(&design).len()).map(|source| usize::from(tests.vectors.get(pattern, source)) << source).sum::<usize>();
        let detected = rows.iter().filter(|row| (0..tests.vectors.count()).any(|pattern| row[bits(pattern)])).count();
        let (stats, testable) = (&tests.outcome.stats, rows.iter().filter(|row| row.contains(&true)).count());
        prop_assert_eq!((detected, stats.detected), (testable, testable), "{}", design);
        prop_assert_eq!(stats.proof.map(|proof| (proof.redundant, proof.aborted)), Some((rows.len() - testable, 0)));
    }

    #[test]
    fn a_tester_passes_the_good_chip_and_fails_the_faulty(seed: u64, model in any_model(), on_library: bool) {
        let mut design = random_design::unruly(seed);
        if on_library {
            design = mapped(&design, seed);
        }
        bistro_scan_dep::insert_scan(&mut design, &Default::default()).unwrap();
        let mut options = options(model, seed);
        options.launch_inputs = model == Model::Transition && seed.is_multiple_of(2);
        let list = generate_tests(&mut design, &options).unwrap().outcome.fault_list(&design, true);
        let program = Program::of(&Design::from_bytes(&design.to_bytes().unwrap()).unwrap());
        prop_assert_eq!(Chip::new(&design).run(&program), Ok(()), "{}", design);

        let capture = Capture::new(&design).unwrap();
        let stuck = capture.faults().iter().zip(list.lines()).filter(|_| model == Model::Stuck);
        for (fault, line) in stuck.filter(|(fault, line)| fault.reader.is_none() && line.contains("\tdetected")) {
            let mut chip = Chip::new(&design);
            chip.force(fault.net, fault.high);
            prop_assert!(chip.run(&program).is_err(), "{}\n{}", line, design);
        }
    }
}
