//! Tests a synthesised data path through its ports, with no scan. It follows Flottes, Hammad and
//! Rouzeyre, *Improving Testability of Non-Scan Designs during Behavioral Synthesis*.
//!
//! 1. `access` lets the tester set the control lines and see the statuses, as in their figure 2.
//! 2. `moves` plans the cycles that carry test patterns to each unit and register, and carry the
//!    results to the outputs.
//! 3. `recording` simulates those cycles on a good chip, and keeps them as a session.
//! 4. A second session of normal use, on random inputs, tests the functional controller. The paper
//!    leaves the controller to another method.
//! 5. Sequential fault simulation grades both sessions.

mod access;
mod moves;
mod recording;

use bistro_ir::data_path::DataPath;
use bistro_ir::{Design, Error, Result};
use bistro_logic::Random;
use bistro_logic::data_path::{Splicer, controller_nets};
use bistro_sim::command::Outcome;
use bistro_sim::sequential::simulate_session;
use bistro_sim::{Capture, Coverage, Instructions, Model, percentage};

use self::recording::Recorder;
use crate::options::Options;
use crate::results::{PathStats, Tests};

/// The cycles of normal use for each state of the functional controllers.
const CYCLES_PER_STATE: usize = 64;
/// The most cycles of normal use, since sequential fault simulation is slow.
const MOST_NORMAL_CYCLES: usize = 4096;
/// The number of resets during normal use. Random inputs could otherwise keep a controller in one
/// loop for the whole session.
const RESETS: usize = 8;
/// The cycles for which each reset is held.
const RESET_CYCLES: usize = 2;

/// Adds the test's ports to the design and its two sessions to the plan, and grades the sessions.
pub(crate) fn generate(design: &mut Design, options: &Options) -> Result<Tests> {
    let splicer = Splicer::new(design)?;
    let Some(path) = design.data_path.clone().filter(|_| !design.plan.has_hardware()) else {
        return Err(Error::stage_order("the design has test hardware already")
            .remedy("run this straight after `bistro hls`"));
    };
    let access = access::add(design, &path, &splicer);
    bistro_logic::map_to_library(design)?;

    let random = &mut Random::new(options.seed);
    let moves = moves::plan(&path, &design.netlist, options, random)?;
    let mut recorder = Recorder::new(design, &path, &access);
    for test_move in &moves {
        recorder.play_move(test_move, random);
    }
    let path_session = recorder.finish_session("test paths");

    let normal_cycles = normal_cycles(&path);
    for cycle in 0..normal_cycles {
        let reset = cycle % (normal_cycles / RESETS) < RESET_CYCLES;
        recorder.play_normal_cycle(reset, random);
    }
    let normal_session = recorder.finish_session("normal use");
    let vectors = recorder.into_vectors();
    let instrument = design.add_self_test(vec![path_session, normal_session]);

    let capture = Capture::new(design)?;
    let mut coverages = Vec::new();
    let mut possibly_detected = Vec::new();
    for session in design.plan.sessions_of(instrument) {
        let simulated = simulate_session(design, session, capture.faults(), Instructions::Auto)?;
        possibly_detected.extend(simulated.possibly_detected());
        coverages.push(simulated.seen);
    }
    let Ok([along_paths, in_normal_use]) = <[Coverage; 2]>::try_from(coverages) else {
        unreachable!("the instrument has the two sessions that it was given");
    };

    let stats = PathStats {
        path_cycles: moves.len() as u64,
        path_coverage: data_path_coverage(design, &path, &capture, &along_paths),
        cycles: (moves.len() + normal_cycles) as u64,
    };
    let coverage = along_paths.then(&in_normal_use);
    let classes = capture.classify(design, &coverage, options.effort)?;
    let outcome = Outcome::classified(Model::Stuck, capture.faults(), coverage, Some(classes))
        .with_possibly_detected(&possibly_detected);
    Ok(Tests { vectors, outcome, paths: Some(stats) })
}

/// The length of the session of normal use.
fn normal_cycles(path: &DataPath) -> usize {
    let states: usize = path.controllers.iter().map(|controller| controller.states.len()).sum();
    (CYCLES_PER_STATE * states).min(MOST_NORMAL_CYCLES)
}

/// The fault coverage among the faults outside the functional controllers.
fn data_path_coverage(
    design: &Design,
    path: &DataPath,
    capture: &Capture,
    coverage: &Coverage,
) -> f64 {
    let controller = controller_nets(design, path);
    let mut faults = 0;
    let mut detected = 0;
    for (fault, first_detection) in capture.faults().iter().zip(coverage.first_detections()) {
        if !controller.contains(fault.first_net(design)) {
            faults += 1;
            detected += usize::from(first_detection.is_some());
        }
    }
    percentage(detected, faults)
}
